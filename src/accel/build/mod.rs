//! The builders, which turn a list of boxes into a tree of wide nodes.
//!
//! Every builder runs [`top_down`], which splits the primitives in two again and again, and [`collapse`]s the binary
//! tree into an eight-wide one. They differ in the rule that chooses a split:
//!
//! | Builder | Rule | Before and after |
//! | --- | --- | --- |
//! | `median` | [`median`] | |
//! | `fast` | [`morton`] | |
//! | `sah` | [`binned`] | A little [`presplit`] and [`reinsert`], if some triangles are very large |
//! | `sweep` | [`sweep`], or [`binned`] if its tree is cheaper | As for `sah` |
//! | `best` | [`binned`] | Much of both |

mod binned;
mod collapse;
mod median;
mod morton;
mod options;
mod partition;
mod presplit;
mod reinsert;
mod sweep;
mod top_down;

pub use options::{BuildOptions, Builder};
use presplit::presplit;
use reinsert::{Effort, reinserted};

use super::mesh_group::MeshGroup;
use super::node::{NodeRef, Tree};
use super::prim_ref::PrimRef;
use crate::math::Aabb;
use crate::simd::{Simd, Vector, with_vector};

/// `sah` presplits the boxes that have more than this many times the mean area.
const SAH_SPLIT_THRESHOLD: f32 = 16.0;
/// `sah` adds at most this many pieces for each primitive.
const SAH_SPLIT_BUDGET: f32 = 0.1;
/// `best` presplits all but the smallest boxes.
const BEST_SPLIT_THRESHOLD: f32 = 0.25;

/// The triangles behind a list of primitives, which let a builder cut large primitives into pieces.
#[derive(Clone, Copy)]
pub struct Splittable<'a> {
    pub meshes: &'a MeshGroup<'a>,
    /// The most pieces that cutting may add, as a share of the number of primitives.
    pub budget: f32,
}

/// Builds a tree, puts `prims` in the order of the tree's leaves, and marks the first primitive of each leaf.
///
/// The tree depends on the primitives alone, and never on how threads share the work.
pub fn tree(prims: &mut Vec<PrimRef>, triangles: Option<Splittable<'_>>, options: &BuildOptions, simd: Simd) -> Tree {
    if prims.is_empty() {
        return Tree { nodes: Vec::new(), root: NodeRef::NONE, bounds: Aabb::EMPTY, depth: 0 };
    }
    with_vector!(simd, V => match options.builder {
        Builder::Median => top_down::build::<V, _>(prims, &median::Median, options.leaf_size),
        Builder::Fast => {
            let splitter = morton::Morton::sort::<V>(prims, options);
            top_down::build::<V, _>(prims, &splitter, options.leaf_size)
        }
        Builder::Sah | Builder::Sweep | Builder::Best => build_by_sah::<V>(prims, triangles, options),
    })
}

/// Builds a tree by the surface area heuristic.
///
/// Splitting from the top goes wrong where sizes differ much, as in a furnished room. So large primitives are cut up
/// before the build, and the top of the tree is improved by reinsertion afterwards.
fn build_by_sah<V: Vector>(
    prims: &mut Vec<PrimRef>,
    triangles: Option<Splittable<'_>>,
    options: &BuildOptions,
) -> Tree {
    let is_best = options.builder == Builder::Best;
    let has_large_prims = match triangles {
        Some(Splittable { meshes, budget }) if is_best => presplit::<V>(prims, meshes, BEST_SPLIT_THRESHOLD, budget),
        Some(Splittable { meshes, budget }) => {
            presplit::<V>(prims, meshes, SAH_SPLIT_THRESHOLD, budget.min(SAH_SPLIT_BUDGET))
        }
        None => false,
    };
    let improved = |tree: Tree| {
        if is_best {
            reinserted::<V>(tree, Effort { opened_nodes: usize::MAX, rounds: 6, tries_one_in: 20 })
        } else if has_large_prims {
            let opened_nodes = (tree.nodes.len() / 8).min(256);
            reinserted::<V>(tree, Effort { opened_nodes, rounds: 2, tries_one_in: 4 })
        } else {
            tree
        }
    };

    let binned = binned::Binned::new(options);
    if options.builder != Builder::Sweep {
        return improved(top_down::build::<V, _>(prims, &binned, options.leaf_size));
    }

    // The best split at each step need not make the better tree, so `sweep` builds both trees and keeps the cheaper.
    let mut swept_prims = prims.clone();
    let binned_tree = improved(top_down::build::<V, _>(prims, &binned, options.leaf_size));
    let swept_tree = improved(top_down::build::<V, _>(&mut swept_prims, &sweep::Sweep, options.leaf_size));
    if binned_tree.total_half_area() < swept_tree.total_half_area() {
        return binned_tree;
    }
    *prims = swept_prims;
    swept_tree
}
