//! The builders that users choose between, and their settings.

use crate::simd::LANES;

/// A way to build a BVH.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Deserialize, serde::Serialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Builder {
    /// Splits the triangles in half along the longest axis. This is only a baseline for comparisons.
    Median,
    /// Sorts the triangles along a Morton curve. This is the quickest build, and suits renders with few rays.
    Fast,
    /// Uses the binned surface area heuristic, and splits the largest triangles. This builds a good tree quickly.
    #[default]
    Sah,
    /// Tries the surface area heuristic at every possible split, and keeps the tree of `sah` if that is cheaper.
    Sweep,
    /// Like `sah`, but also splits thin triangles and optimises the whole tree by reinsertion. This takes longer to
    /// build, and suits renders with many rays.
    Best,
}

impl Builder {
    pub const ALL: [Self; 5] = [Self::Median, Self::Fast, Self::Sah, Self::Sweep, Self::Best];

    pub fn name(self) -> &'static str {
        ["median", "fast", "sah", "sweep", "best"][self as usize]
    }

    pub fn uses_bins(self) -> bool {
        !matches!(self, Self::Median | Self::Sweep)
    }

    /// An estimate of the peak memory that building takes for each triangle.
    pub fn bytes_per_triangle(self) -> u32 {
        if self == Self::Best { 400 } else { 100 }
    }
}

/// A builder with its settings.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BuildOptions {
    pub builder: Builder,
    /// The most bins along an axis, from 2 to [`Self::MAX_BINS`].
    pub bins: usize,
    /// The most triangles or triangle pairs in a leaf, from 1 to 8.
    pub leaf_size: usize,
}

impl BuildOptions {
    pub const MAX_BINS: usize = 64;
}

impl Default for BuildOptions {
    fn default() -> Self {
        // A vector tests eight primitives for the price of one.
        Self { builder: Builder::default(), bins: 32, leaf_size: LANES }
    }
}
