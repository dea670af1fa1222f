//! Values at the corners of faces, such as texture coordinates.

use std::hash::Hash;

use rustc_hash::FxHashMap;

use super::{Faces, Mesh};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Attribute<T> {
    pub values: Vec<T>,
    /// Which value each corner has. Without them there is a value for each vertex, and no seam.
    pub indices: Option<Vec<u32>>,
}

impl<T: Copy + Default> Attribute<T> {
    pub fn per_vertex(values: Vec<T>) -> Self {
        Self { values, indices: None }
    }

    pub fn indexed(values: Vec<T>, indices: Vec<u32>) -> Self {
        Self { values, indices: Some(indices) }
    }

    /// From a key and a value for each corner. Corners with equal keys share the first one's value.
    pub fn shared_by_key<Key: Eq + Hash>(corners: impl Iterator<Item = (Key, T)>) -> Self {
        let mut values = Vec::new();
        let mut known = FxHashMap::default();
        let index = |(key, value)| {
            *known.entry(key).or_insert_with(|| {
                values.push(value);
                values.len() as u32 - 1
            })
        };
        let indices = corners.map(index).collect();
        Self::indexed(values, indices)
    }

    #[inline]
    pub fn indices<'a>(&'a self, faces: &'a Faces) -> &'a [u32] {
        self.indices.as_deref().unwrap_or(&faces.corners)
    }

    pub fn by_corner<'a>(&'a self, faces: &'a Faces) -> impl Iterator<Item = T> {
        self.indices(faces).iter().map(|&index| self.values[index as usize])
    }

    /// One value for each vertex, unless there is a seam.
    pub fn by_vertex(&self, mesh: &Mesh) -> Option<Vec<T>>
    where
        T: PartialEq,
    {
        let mut values = vec![None; mesh.positions.len()];
        let mut corners = mesh.faces.corners.iter().zip(self.by_corner(&mesh.faces));
        let is_seamless = corners.all(|(&vertex, value)| *values[vertex as usize].get_or_insert(value) == value);
        is_seamless.then(|| values.into_iter().map(Option::unwrap_or_default).collect())
    }

    #[inline]
    pub fn of_triangle(&self, faces: &Faces, triangle: usize) -> [T; 3] {
        let [a, b, c] = self.indices(faces).as_chunks().0[triangle];
        [self.values[a as usize], self.values[b as usize], self.values[c as usize]]
    }

    /// The indices, made independent of the vertices' numbers.
    pub fn own_indices(&mut self, faces: &Faces) -> &mut Vec<u32> {
        self.indices.get_or_insert_with(|| faces.corners.clone())
    }

    pub(super) fn pick(&mut self, corners: &[u32]) {
        if let Some(indices) = &mut self.indices {
            *indices = corners.iter().map(|&corner| indices[corner as usize]).collect();
        }
    }

    /// Joins the attributes of two meshes. The corners of one that has none get the default value.
    pub(super) fn append(first: &mut Option<Self>, first_faces: &Faces, second: Option<&Self>, second_faces: &Faces) {
        if first.is_none() && second.is_none() {
            return;
        }
        let blank = |faces: &Faces| Self::indexed(vec![T::default()], vec![0; faces.corners.len()]);
        let first = first.get_or_insert_with(|| blank(first_faces));
        let second = second.cloned().unwrap_or_else(|| blank(second_faces));
        let shift = first.values.len() as u32;
        first.own_indices(first_faces).extend(second.indices(second_faces).iter().map(|index| index + shift));
        first.values.extend(second.values);
    }
}
