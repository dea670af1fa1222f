//! Giving a mesh its texture coordinates, normals, colours and values.

use bytemuck::Pod;

use crate::base::{Result, bail};
use crate::mesh::{Attribute, Mesh, Semantic};

/// Each of these methods takes a value for every vertex, or else for every corner, face after face, or else for every
/// face.
impl Mesh {
    /// Gives the mesh texture coordinates, whose v runs upward.
    pub fn with_uvs(self, uvs: &[[f32; 2]]) -> Result<Self> {
        self.with(Semantic::TexCoord(0), "UVs", uvs)
    }

    /// Gives the mesh shading normals. They may have any length, and a zero one is computed.
    pub fn with_normals(self, normals: &[[f32; 3]]) -> Result<Self> {
        self.with(Semantic::Normal, "normals", normals)
    }

    /// Gives the mesh linear colours from 0 to 1.
    pub fn with_colors(self, colors: &[[f32; 3]]) -> Result<Self> {
        self.with(Semantic::Color, "colours", colors)
    }

    /// Gives the mesh the numbers that an object shows with `field = { type = "values" }`. NaN is a missing value.
    pub fn with_values(self, values: &[f32]) -> Result<Self> {
        self.with(Semantic::ScalarField, "values", values)
    }

    fn with<T: Pod>(mut self, semantic: Semantic, name: &str, values: &[T]) -> Result<Self> {
        let floats: &[f32] = bytemuck::cast_slice(values);
        let width = semantic.width();
        let is_sound = |float: &f32| float.is_finite() || (semantic == Semantic::ScalarField && float.is_nan());
        if let Some(place) = floats.iter().position(|float| !is_sound(float)) {
            bail!("number {} of the {name} is {}, and must be finite", place / width, floats[place]);
        }

        let vertices = self.positions.len();
        let corners = self.faces.corners.len();
        let faces = self.faces.len();
        self.set_attribute(match values.len() {
            count if count == vertices => Attribute::per_vertex(semantic, values.to_vec()),
            count if count == corners => Attribute::from_corners(semantic, floats.chunks(width)),
            count if count == faces => Attribute::per_face(semantic, values, &self.faces),
            count => bail!("there are {count} {name}, but {vertices} vertices, {corners} corners and {faces} faces"),
        });
        Ok(self)
    }
}
