//! Builders. Each turns a list of boxes into a tree of wide nodes.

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
use reinsert::{Effort, reinserted};

use super::mesh_group::MeshGroup;
use super::node::{NodeRef, Tree};
use super::prim_ref::PrimRef;
use crate::math::Aabb;
use crate::simd::{Simd, Vector, with_vector};

/// `sah` cuts boxes with so many times the mean area, and adds at most this share of pieces.
const LARGE: f32 = 16.0;
const MAX_SHARE: f32 = 0.1;
/// `best` cuts all but the smallest.
const BEST_LARGE: f32 = 0.25;

/// Builds a tree, puts `prims` in the order of its leaves, and marks the first primitive of each leaf.
/// The tree depends on the primitives alone, never on how threads share the work.
///
/// If the primitives are of `triangles`, those come with the share by which cutting them may add to the primitives.
pub fn tree(
    prims: &mut Vec<PrimRef>,
    triangles: Option<(&MeshGroup<'_>, f32)>,
    options: &BuildOptions,
    simd: Simd,
) -> Tree {
    if prims.is_empty() {
        return Tree { nodes: Vec::new(), root: NodeRef::NONE, bounds: Aabb::EMPTY, depth: 0 };
    }
    with_vector!(simd, V => match options.builder {
        Builder::Median => top_down::build::<V, _>(prims, &median::Median, options.leaf_size),
        Builder::Fast => {
            let splitter = morton::Morton::sort::<V>(prims, options);
            top_down::build::<V, _>(prims, &splitter, options.leaf_size)
        }
        _ => by_sah::<V>(prims, triangles, options),
    })
}

/// Splitting from the top goes wrong where sizes differ much, as in a furnished room. So large primitives are cut up
/// before, and the top of the tree is mended after. `best` does far more of both.
fn by_sah<V: Vector>(
    prims: &mut Vec<PrimRef>,
    triangles: Option<(&MeshGroup<'_>, f32)>,
    options: &BuildOptions,
) -> Tree {
    let is_best = options.builder == Builder::Best;
    let is_uneven = triangles.is_some_and(|(triangles, share)| match is_best {
        true => presplit::presplit::<V>(prims, triangles, BEST_LARGE, share),
        false => presplit::presplit::<V>(prims, triangles, LARGE, share.min(MAX_SHARE)),
    });
    let mended = |tree: Tree| {
        let effort = match is_best {
            true => Effort { nodes: usize::MAX, rounds: 6, share_tried: 20 },
            false => Effort { nodes: (tree.nodes.len() / 8).min(256), rounds: 2, share_tried: 4 },
        };
        if is_uneven || is_best { reinserted::<V>(tree, effort) } else { tree }
    };
    let unsorted = (options.builder == Builder::Sweep).then(|| prims.clone());
    let binned = mended(top_down::build::<V, _>(prims, &binned::Binned::new(options), options.leaf_size));
    let Some(mut others) = unsorted else { return binned };
    // The best split at each step need not make the better tree.
    let swept = mended(top_down::build::<V, _>(&mut others, &sweep::Sweep, options.leaf_size));
    if binned.area() < swept.area() {
        return binned;
    }
    *prims = others;
    swept
}
