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

use super::mesh_group::MeshGroup;
use super::node::{NodeRef, Tree};
use super::prim_ref::{PrimRef, to_aabb};
use crate::math::Aabb;
use crate::simd::{Simd, with_vector};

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
    let leaf_size = options.leaf_size;
    with_vector!(simd, V => match (options.builder, triangles) {
        (Builder::Median, _) => top_down::build::<V, _>(prims, &median::Median, leaf_size),
        (Builder::Fast, _) => {
            let splitter = morton::Morton::sort::<V>(prims, options);
            top_down::build::<V, _>(prims, &splitter, leaf_size)
        }
        (Builder::Sah, _) | (Builder::Best, None) => {
            top_down::build::<V, _>(prims, &binned::Binned::new(options), leaf_size)
        }
        (Builder::Sweep, _) => {
            // The best split at each step need not make the better tree.
            let mut others = prims.clone();
            let binned = top_down::build::<V, _>(&mut others, &binned::Binned::new(options), leaf_size);
            let swept = top_down::build::<V, _>(prims, &sweep::Sweep, leaf_size);
            if swept.area() <= binned.area() {
                return swept;
            }
            *prims = others;
            binned
        }
        (Builder::Best, Some((triangles, split_factor))) => {
            let bounds = to_aabb(partition::measure::<V>(prims).bounds);
            *prims = presplit::presplit(prims, triangles, bounds, split_factor);
            reinsert::reinserted::<V>(top_down::build::<V, _>(prims, &binned::Binned::new(options), leaf_size), prims)
        }
    })
}
