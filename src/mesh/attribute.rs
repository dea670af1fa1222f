//! Values at the vertices or corners of a mesh: what glTF calls attributes, and OpenSubdiv primvars.
//!
//! An attribute is plain floats. Operations that cut, join, edit or subdivide a mesh go through its list of them,
//! so a new [`Semantic`] needs no change there.

use std::hash::Hash;

use bytemuck::Pod;
use rustc_hash::FxHashMap;

use super::faces::Faces;

/// The meaning of an attribute's values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Semantic {
    /// The file's normals, or the exact ones of the surface that was tessellated. Zero where there is none.
    Normal,
    /// The direction in which u grows, and the sign that makes normal × tangent that of v. Zero where there is none.
    Tangent,
    /// How a face without stored normals is shaded, as a [`Smoothing`](super::Smoothing).
    Smoothing,
    /// One of the sets of texture coordinates, with v upward.
    TexCoord(u8),
    /// Linear red, green and blue.
    Color,
    /// Coverage, from 0 to 1.
    Alpha,
    /// The value of a scalar field, or NaN where the field has none.
    ScalarField,
    /// 1 at the corners of a face that is a hole, and otherwise 0.
    Hole,
    /// Where a point of a posed mesh lies at rest. Noise is looked up there, so that it stays on the surface.
    RestPosition,
    /// The number of the named part of its mesh that a face belongs to, at each of the face's corners.
    Part,
}

impl Semantic {
    /// The number of floats in one value.
    pub fn width(self) -> usize {
        match self {
            Self::Tangent => 4,
            Self::Normal | Self::Color | Self::RestPosition => 3,
            Self::TexCoord(_) => 2,
            Self::Smoothing | Self::Alpha | Self::ScalarField | Self::Hole | Self::Part => 1,
        }
    }

    /// Whether the attribute is computed from the shape, and so must be dropped when the shape changes. All other
    /// attributes are interpolated.
    pub fn is_derived(self) -> bool {
        matches!(self, Self::Normal | Self::Tangent | Self::Smoothing)
    }

    /// The float that fills a value which has no effect: 1 for factors such as colour, and otherwise 0.
    pub fn neutral(self) -> f32 {
        if matches!(self, Self::Color | Self::Alpha) { 1.0 } else { 0.0 }
    }
}

/// How a corner finds its value. The names are OpenSubdiv's.
#[derive(Clone, Debug, PartialEq)]
pub enum Interpolation {
    /// A corner has the value with its vertex's number, so there are no seams.
    Vertex,
    /// Each corner has an index into the values, so the faces at a vertex may differ.
    FaceVarying(Vec<u32>),
}

impl Interpolation {
    /// The index of each corner's value.
    #[inline]
    pub fn indices<'a>(&'a self, faces: &'a Faces) -> &'a [u32] {
        match self {
            Self::Vertex => &faces.corners,
            Self::FaceVarying(indices) => indices,
        }
    }

    /// Makes the indices independent of the vertices' numbers, so that vertices can be renumbered, and returns them.
    pub fn make_face_varying(&mut self, faces: &Faces) -> &mut Vec<u32> {
        if *self == Self::Vertex {
            *self = Self::FaceVarying(faces.corners.clone());
        }
        let Self::FaceVarying(indices) = self else { unreachable!("it was just made so") };
        indices
    }
}

/// One quantity over a mesh, such as its normals or one set of texture coordinates.
#[derive(Clone, Debug, PartialEq)]
pub struct Attribute {
    pub semantic: Semantic,
    /// The values one after another, with [`Semantic::width`] floats for each.
    pub floats: Vec<f32>,
    pub interpolation: Interpolation,
}

/// Distinct values, and for each corner the index of its value.
pub struct Indexed<T> {
    pub values: Vec<T>,
    pub indices: Vec<u32>,
}

/// Turns a key and a value for each corner into distinct values and an index for each corner. Corners with equal keys
/// share the value of the first of them.
pub fn deduplicate<Key: Eq + Hash, T>(corners: impl Iterator<Item = (Key, T)>) -> Indexed<T> {
    let mut values = Vec::new();
    let mut index_of_key = FxHashMap::default();
    let index = |(key, value)| {
        *index_of_key.entry(key).or_insert_with(|| {
            values.push(value);
            values.len() as u32 - 1
        })
    };
    let indices = corners.map(index).collect();
    Indexed { values, indices }
}

/// Floats as the key of a hash map. Two keys are equal if their bits are.
#[derive(Clone, Copy)]
pub struct FloatKey<'a>(pub &'a [f32]);

impl FloatKey<'_> {
    fn bits(&self) -> &[u32] {
        bytemuck::cast_slice(self.0)
    }
}

impl PartialEq for FloatKey<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.bits() == other.bits()
    }
}

impl Eq for FloatKey<'_> {}

impl Hash for FloatKey<'_> {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        for bits in self.bits() {
            bits.hash(state);
        }
    }
}

impl Attribute {
    pub fn new<T: Pod>(semantic: Semantic, values: Vec<T>, interpolation: Interpolation) -> Self {
        debug_assert_eq!(size_of::<T>(), semantic.width() * size_of::<f32>());
        Self { semantic, floats: bytemuck::cast_vec(values), interpolation }
    }

    pub fn per_vertex<T: Pod>(semantic: Semantic, values: Vec<T>) -> Self {
        Self::new(semantic, values, Interpolation::Vertex)
    }

    pub fn face_varying<T: Pod>(semantic: Semantic, values: Vec<T>, indices: Vec<u32>) -> Self {
        Self::new(semantic, values, Interpolation::FaceVarying(indices))
    }

    /// An attribute from the floats of each corner. Equal values are stored once.
    pub fn from_corners<'a>(semantic: Semantic, corners: impl Iterator<Item = &'a [f32]>) -> Self {
        let Indexed { values, indices } = deduplicate(corners.map(|value| (FloatKey(value), value)));
        Self { semantic, floats: values.concat(), interpolation: Interpolation::FaceVarying(indices) }
    }

    /// An attribute from one value for each face.
    pub fn per_face<T: Pod>(semantic: Semantic, values: &[T], faces: &Faces) -> Self {
        let of_faces = values.iter().map(|value| bytemuck::cast_slice(std::slice::from_ref(value)));
        let of_corners = of_faces.zip(faces.iter()).flat_map(|(value, face)| std::iter::repeat_n(value, face.len()));
        Self::from_corners(semantic, of_corners)
    }

    /// An attribute with a single value, all of whose components are `float`.
    pub fn constant(semantic: Semantic, float: f32, faces: &Faces) -> Self {
        let interpolation = Interpolation::FaceVarying(vec![0; faces.corners.len()]);
        Self { semantic, floats: vec![float; semantic.width()], interpolation }
    }

    pub(super) fn neutral(semantic: Semantic, faces: &Faces) -> Self {
        Self::constant(semantic, semantic.neutral(), faces)
    }

    /// The number of values.
    pub fn len(&self) -> usize {
        self.floats.len() / self.semantic.width()
    }

    /// The floats of each corner.
    pub fn corners<'a>(&'a self, faces: &'a Faces) -> impl Iterator<Item = &'a [f32]> {
        let width = self.semantic.width();
        self.interpolation.indices(faces).iter().map(move |&index| &self.floats[width * index as usize..][..width])
    }

    pub fn values_mut<T: Pod>(&mut self) -> &mut [T] {
        bytemuck::cast_slice_mut(&mut self.floats)
    }

    /// The values as vectors of type `T`, with the index of each corner's.
    #[inline]
    pub fn view<'a, T: Pod>(&'a self, faces: &'a Faces) -> AttributeView<'a, T> {
        debug_assert_eq!(size_of::<T>(), self.semantic.width() * size_of::<f32>());
        AttributeView { values: bytemuck::cast_slice(&self.floats), indices: self.interpolation.indices(faces) }
    }

    /// Adapts the attribute to new faces. For each new corner, `corners` names the old corner that it came from.
    pub(super) fn remap(&mut self, corners: &[u32]) {
        if let Interpolation::FaceVarying(indices) = &mut self.interpolation {
            *indices = corners.iter().map(|&corner| indices[corner as usize]).collect();
        }
    }

    /// Adds the values of another mesh, whose faces are about to follow `faces`.
    pub(super) fn append(&mut self, faces: &Faces, other: &Self, other_faces: &Faces) {
        let shift = self.len() as u32;
        let appended = other.interpolation.indices(other_faces).iter().map(|index| index + shift);
        self.interpolation.make_face_varying(faces).extend(appended);
        self.floats.extend(&other.floats);
    }
}

/// An attribute read as vectors.
#[derive(Clone, Copy)]
pub struct AttributeView<'a, T> {
    pub values: &'a [T],
    /// For each corner, the index of its value.
    pub indices: &'a [u32],
}

impl<T: Copy + Default + PartialEq> AttributeView<'_, T> {
    pub fn by_corner(self) -> impl Iterator<Item = T> {
        self.indices.iter().map(|&index| self.values[index as usize])
    }

    /// The value at each vertex, or `None` if the attribute has a seam.
    pub fn by_vertex(self, faces: &Faces, vertex_count: usize) -> Option<Vec<T>> {
        let mut values = vec![None; vertex_count];
        for (&vertex, value) in faces.corners.iter().zip(self.by_corner()) {
            if *values[vertex as usize].get_or_insert(value) != value {
                return None;
            }
        }
        Some(values.into_iter().map(Option::unwrap_or_default).collect())
    }

    #[inline]
    pub fn of_corner(self, corner: usize) -> T {
        self.values[self.indices[corner] as usize]
    }

    #[inline(always)]
    pub fn of_triangle(self, triangle: usize) -> [T; 3] {
        let [a, b, c] = self.indices.as_chunks().0[triangle];
        [self.values[a as usize], self.values[b as usize], self.values[c as usize]]
    }
}
