//! Builders. They see only boxes, and turn a list of them into a tree of wide nodes.

mod binned;
mod partition;
mod record;
mod top_down;

pub use record::Record;

use super::node::{Child, Node};
use crate::math::Aabb;
use crate::simd::{LANES, Simd, with_vector};

/// A way to build a BVH.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Deserialize, serde::Serialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Builder {
    /// The surface area heuristic over bins: a good tree, quickly.
    #[default]
    Sah,
}

impl Builder {
    pub const ALL: [Self; 1] = [Self::Sah];

    pub fn name(self) -> &'static str {
        ["sah"][self as usize]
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
pub fn tree(records: &mut [Record], options: &BuildOptions, simd: Simd) -> Tree {
    if records.is_empty() {
        return Tree { nodes: Vec::new(), root: Child::NONE, bounds: Aabb::EMPTY, depth: 0 };
    }
    with_vector!(simd, V => match options.builder {
        Builder::Sah => top_down::build::<V>(records, &binned::Binned::new(options), options.leaf_size),
    })
}
