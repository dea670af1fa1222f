//! Builders. Each turns a list of boxes into a tree of wide nodes.

mod binned;
mod collapse;
mod median;
mod morton;
mod options;
mod partition;
mod reinsert;
mod spatial;
mod sweep;
mod top_down;

pub use options::{BuildOptions, Builder};

use super::mesh_group::MeshGroup;
use super::node::{NodeRef, Tree};
use super::prim_ref::PrimRef;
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
        (Builder::Median, _) => top_down::build::<V>(prims, &median::Median, leaf_size),
        (Builder::Fast, Some((triangles, _))) => {
            let splitter = morton::Morton::sort::<V>(prims, triangles, options);
            top_down::build::<V>(prims, &splitter, leaf_size)
        }
        (Builder::Sah, _) | (Builder::Fast | Builder::Best, None) => {
            top_down::build::<V>(prims, &binned::Binned::new(options), leaf_size)
        }
        (Builder::Sweep, _) => top_down::build::<V>(prims, &sweep::Sweep { leaf_size }, leaf_size),
        (Builder::Best, Some((triangles, split_factor))) => {
            let binary = spatial::Spatial::build::<V>(std::mem::take(prims), triangles, split_factor, options);
            let mut linked = reinsert::LinkedTree::new(binary);
            linked.improve();
            collapse::collapse::<V>(&linked, leaf_size, prims)
        }
    })
}
