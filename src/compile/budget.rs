//! What a scene is loaded for, which tells how much memory its triangles are going to take.

use crate::scene::description::SceneDesc;

/// A triangle's share of the normals, beside what the BVH takes.
const NORMAL_BYTES: u32 = 10;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum MemoryBudget {
    #[default]
    Tracing,
    /// The same with no grids, for measuring the BVH's builders.
    TracingPlainTriangles,
    Surveying,
    Writing,
}

impl MemoryBudget {
    pub fn is_for_rays(self) -> bool {
        matches!(self, Self::Tracing | Self::TracingPlainTriangles)
    }

    /// On top of the mesh itself.
    pub fn bytes_per_triangle(self, desc: &SceneDesc) -> u32 {
        let has_hard_angle = desc.objects.iter().any(|object| object.hard_angle.is_some());
        let own = match self {
            Self::Tracing | Self::TracingPlainTriangles => desc.render.builder.bytes_per_triangle() + NORMAL_BYTES,
            Self::Surveying => 100,
            Self::Writing => 20,
        };
        // Finding the folds takes a list of all edges, which is gone again before the rest.
        if has_hard_angle { own.max(120) } else { own }
    }
}
