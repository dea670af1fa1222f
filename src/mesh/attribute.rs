//! Values at the vertices or corners of a mesh: what glTF calls attributes, and OpenSubdiv primvars.
//!
//! An attribute is plain floats. Operations that cut, join, edit or subdivide a mesh go through its list of them,
//! so a new [`Semantic`] needs no change there.

use std::hash::Hash;

use bytemuck::Pod;
use rustc_hash::FxHashMap;

use super::faces::Faces;

/// What an attribute means.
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
    /// The value of a scalar field. NaN where it has none.
    Scalar,
    /// Where a point of a posed mesh lies at rest. Noise is looked up there, so that it stays on the surface.
    RestPosition,
}

impl Semantic {
    /// The floats in one value.
    pub fn width(self) -> usize {
        match self {
            Self::Tangent => 4,
            Self::Normal | Self::Color | Self::RestPosition => 3,
            Self::TexCoord(_) => 2,
            Self::Smoothing | Self::Alpha | Self::Scalar => 1,
        }
    }

    /// Whether it follows from the shape, and so is wrong once that changes. The others are interpolated.
    pub fn is_derived(self) -> bool {
        matches!(self, Self::Normal | Self::Tangent | Self::Smoothing)
    }

    /// Each float of the value that is as good as none.
    pub fn neutral(self) -> f32 {
        if matches!(self, Self::Color | Self::Alpha) { 1.0 } else { 0.0 }
    }
}

/// Which value each corner has.
#[derive(Clone, Debug, PartialEq)]
pub enum Interpolation {
    /// That of its vertex, so there is no seam.
    Vertex,
    /// The one with the corner's own index.
    FaceVarying(Vec<u32>),
}

impl Interpolation {
    #[inline]
    pub fn indices<'a>(&'a self, faces: &'a Faces) -> &'a [u32] {
        match self {
            Self::Vertex => &faces.corners,
            Self::FaceVarying(indices) => indices,
        }
    }

    /// Makes the indices independent of the vertices' numbers.
    pub fn make_face_varying(&mut self, faces: &Faces) -> &mut Vec<u32> {
        if *self == Self::Vertex {
            *self = Self::FaceVarying(faces.corners.clone());
        }
        let Self::FaceVarying(indices) = self else { unreachable!("it was just made so") };
        indices
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Attribute {
    pub semantic: Semantic,
    /// [`Semantic::width`] of them for each value.
    pub floats: Vec<f32>,
    pub interpolation: Interpolation,
}

/// From a key and a value for each corner, the values and each corner's index. Equal keys share the first one's value.
pub fn deduplicate<Key: Eq + Hash, T>(corners: impl Iterator<Item = (Key, T)>) -> (Vec<T>, Vec<u32>) {
    let mut values = Vec::new();
    let mut known = FxHashMap::default();
    let index = |(key, value)| {
        *known.entry(key).or_insert_with(|| {
            values.push(value);
            values.len() as u32 - 1
        })
    };
    let indices = corners.map(index).collect();
    (values, indices)
}

/// Floats that hash, and are equal if their bits are.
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
        self.bits().iter().for_each(|bits| bits.hash(state));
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

    /// From the floats of each corner. Equal values are stored once.
    pub fn from_corners<'a>(semantic: Semantic, corners: impl Iterator<Item = &'a [f32]>) -> Self {
        let (values, indices) = deduplicate(corners.map(|value| (FloatKey(value), value)));
        Self { semantic, floats: values.concat(), interpolation: Interpolation::FaceVarying(indices) }
    }

    /// From a value for each face.
    pub fn per_face<T: Pod>(semantic: Semantic, values: &[T], faces: &Faces) -> Self {
        let floats = values.iter().map(|value| bytemuck::cast_slice(std::slice::from_ref(value)));
        Self::from_corners(
            semantic,
            floats.zip(faces.iter()).flat_map(|(value, face)| std::iter::repeat_n(value, face.len())),
        )
    }

    /// With `float` in every place.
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

    #[inline]
    pub fn view<'a, T: Pod>(&'a self, faces: &'a Faces) -> AttributeView<'a, T> {
        debug_assert_eq!(size_of::<T>(), self.semantic.width() * size_of::<f32>());
        AttributeView { values: bytemuck::cast_slice(&self.floats), indices: self.interpolation.indices(faces) }
    }

    /// Follows new faces, whose `corners` name the old corners that they came from.
    pub(super) fn remap(&mut self, corners: &[u32]) {
        if let Interpolation::FaceVarying(indices) = &mut self.interpolation {
            *indices = corners.iter().map(|&corner| indices[corner as usize]).collect();
        }
    }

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
    /// One for each corner.
    pub indices: &'a [u32],
}

impl<T: Copy + Default + PartialEq> AttributeView<'_, T> {
    pub fn by_corner(self) -> impl Iterator<Item = T> {
        self.indices.iter().map(|&index| self.values[index as usize])
    }

    /// One value for each of so many vertices, unless there is a seam.
    pub fn by_vertex(self, faces: &Faces, vertex_count: usize) -> Option<Vec<T>> {
        let mut values = vec![None; vertex_count];
        let mut corners = faces.corners.iter().zip(self.by_corner());
        let is_seamless = corners.all(|(&vertex, value)| *values[vertex as usize].get_or_insert(value) == value);
        is_seamless.then(|| values.into_iter().map(Option::unwrap_or_default).collect())
    }

    #[inline]
    pub fn of_triangle(self, triangle: usize) -> [T; 3] {
        let [a, b, c] = self.indices.as_chunks().0[triangle];
        [self.values[a as usize], self.values[b as usize], self.values[c as usize]]
    }
}
