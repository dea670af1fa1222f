//! Builders. Each turns a list of boxes into a tree of wide nodes.

mod binned;
mod collapse;
mod median;
mod morton;
mod partition;
mod record;
mod reinsert;
mod spatial;
mod sweep;
mod top_down;

pub use record::Record;

use super::group::Group;
use super::node::{Child, Node};
use crate::math::Aabb;
use crate::simd::{LANES, Simd, with_vector};

/// A way to build a BVH.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Deserialize, serde::Serialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Builder {
    /// Halves the triangles along the longest axis. It is the baseline, and no good for anything else.
    Median,
    /// Sorts along a Morton curve: the quickest build, for few rays.
    Fast,
    /// The surface area heuristic over bins: a good tree, quickly.
    #[default]
    Sah,
    /// The surface area heuristic at every possible split.
    Sweep,
    /// Spatial splits and reinsertion: a slow build and more memory, for many rays or long thin triangles.
    Best,
}

impl Builder {
    pub const ALL: [Self; 5] = [Self::Median, Self::Fast, Self::Sah, Self::Sweep, Self::Best];

    pub fn name(self) -> &'static str {
        ["median", "fast", "sah", "sweep", "best"][self as usize]
    }

    /// About the most memory that building takes for each triangle.
    pub fn bytes_per_triangle(self) -> u32 {
        if self == Self::Best { 500 } else { 100 }
    }
}

/// A builder with its settings.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BuildOptions {
    pub builder: Builder,
    /// The most bins along an axis, from 2 to [`Self::MOST_BINS`].
    pub bins: usize,
    /// The most triangles in a leaf, from 1 to 8.
    pub leaf_size: usize,
}

impl BuildOptions {
    pub const MOST_BINS: usize = 64;
}

impl Default for BuildOptions {
    fn default() -> Self {
        // Eight triangles are tested for the price of one.
        Self { builder: Builder::default(), bins: 32, leaf_size: LANES }
    }
}

/// Nodes that refer to one another, and whose leaves refer to ranges of the builder's records.
pub struct Tree {
    pub nodes: Vec<Node>,
    pub root: Child,
    pub bounds: Aabb,
    pub depth: u32,
}

/// Builds a tree, puts `records` in the order of its leaves, and marks the first record of each leaf.
/// The tree depends on the records alone, never on how threads share the work.
///
/// If the records are of `triangles`, those come with the share by which cutting them may add to the records.
pub fn tree(
    records: &mut Vec<Record>,
    triangles: Option<(&Group<'_>, f32)>,
    options: &BuildOptions,
    simd: Simd,
) -> Tree {
    if records.is_empty() {
        return Tree { nodes: Vec::new(), root: Child::NONE, bounds: Aabb::EMPTY, depth: 0 };
    }
    let leaf_size = options.leaf_size;
    with_vector!(simd, V => match (options.builder, triangles) {
        (Builder::Median, _) => top_down::build::<V>(records, &median::Median, leaf_size),
        (Builder::Fast, Some((triangles, _))) => {
            let splitter = morton::Morton::sort::<V>(records, triangles, options);
            top_down::build::<V>(records, &splitter, leaf_size)
        }
        (Builder::Sah, _) | (Builder::Fast | Builder::Best, None) => {
            top_down::build::<V>(records, &binned::Binned::new(options), leaf_size)
        }
        (Builder::Sweep, _) => top_down::build::<V>(records, &sweep::Sweep { leaf_size }, leaf_size),
        (Builder::Best, Some((triangles, spare))) => {
            let binary = spatial::Spatial::build::<V>(std::mem::take(records), triangles, spare, options);
            let mut linked = reinsert::LinkedTree::new(binary);
            linked.improve();
            collapse::collapse::<V>(&linked, leaf_size, records)
        }
    })
}
