//! What a scene is loaded for, which tells how much memory its triangles are going to take.

use super::Description;

/// A triangle's share of the normals, beside what the BVH takes.
const NORMAL_BYTES: u32 = 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    Tracing,
    Surveying,
    Writing,
}

impl Purpose {
    /// On top of the mesh itself.
    pub fn bytes_per_triangle(self, description: &Description) -> u32 {
        match self {
            Self::Tracing => description.render.builder.bytes_per_triangle() + NORMAL_BYTES,
            Self::Surveying => 100,
            Self::Writing => 20,
        }
    }
}
