//! The builders that users choose between, and their settings.

use crate::simd::LANES;

/// A way to build a BVH.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Deserialize, serde::Serialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Builder {
    /// Halves the triangles along the longest axis. It is the baseline, and no good for anything else.
    Median,
    /// Sorts along a Morton curve: the quickest build, for few rays.
    Fast,
    /// The surface area heuristic over bins, with the largest triangles cut up: a good tree, quickly.
    #[default]
    Sah,
    /// The surface area heuristic at every possible split, or `sah`'s tree if that is cheaper.
    Sweep,
    /// The same as `sah` with thin triangles cut up too, and with reinsertion throughout: a slower build, for many rays.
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

    /// About the most memory that building takes for each triangle.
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
    /// The most triangles or pairs of them in a leaf, from 1 to 8.
    pub leaf_size: usize,
}

impl BuildOptions {
    pub const MAX_BINS: usize = 64;
}

impl Default for BuildOptions {
    fn default() -> Self {
        // Eight are tested for the price of one.
        Self { builder: Builder::default(), bins: 32, leaf_size: LANES }
    }
}
