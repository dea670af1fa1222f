//! The reasons for which a scene is loaded.

/// What is going to be done with a scene's meshes. It decides how they are stored, and how much memory they will take.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Purpose {
    #[default]
    Tracing,
    /// Tracing with no surface stored as grids, for measuring the BVH builders or the fine mesh itself.
    TracingPlainTriangles,
    /// Counting and measuring.
    Surveying,
    /// Writing a mesh file, which may be surveyed as well.
    Exporting { is_surveyed: bool },
}

impl Purpose {
    pub fn is_tracing(self) -> bool {
        matches!(self, Self::Tracing | Self::TracingPlainTriangles)
    }

    pub fn is_exporting(self) -> bool {
        matches!(self, Self::Exporting { .. })
    }

    pub fn allows_grids(self) -> bool {
        self == Self::Tracing
    }
}
