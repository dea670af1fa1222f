//! A tight box around an instance. The box of a turned box is mostly empty, so each side is sought in the mesh's tree.

use glam::{Affine3A, Vec3A};

use super::node::{Node, NodeRef, PADDING, Tree};
use crate::math::Aabb;
use crate::simd::portable::Portable;
use crate::simd::{Lanes, lanes_of};

/// A side may lie this share of the box's size beyond the furthest leaf. Without it, all along a flat face would be asked.
const TOLERANCE: f32 = 0.02;

/// Around a tree under each of the `maps`, and within a `loose` box that holds it too.
pub fn instance_bounds(tree: &Tree, nodes: &[Node], maps: &[Affine3A], loose: Aabb) -> Aabb {
    let is_upright = |map: &Affine3A| map.matrix3.to_cols_array().iter().filter(|&&part| part != 0.0).count() <= 3;
    if !tree.root.is_node() || maps.iter().all(is_upright) {
        return loose;
    }
    let mut bounds = Aabb::EMPTY;
    let tolerance = TOLERANCE * loose.size();
    for (map, axis) in maps.iter().flat_map(|map| [0, 1, 2].map(|axis| (map, axis))) {
        let along = map.matrix3.row(axis);
        let shift = map.translation[axis];
        let margin = tolerance[axis] + PADDING * (along.abs().element_sum() * tree.bounds.max_abs() + shift.abs());
        let reach = |direction: Vec3A| support(nodes, tree.root, direction, tolerance[axis], f32::MIN) + margin;
        bounds.min[axis] = bounds.min[axis].min(shift - reach(-along));
        bounds.max[axis] = bounds.max[axis].max(shift + reach(along));
    }
    Aabb { min: loose.min.max(bounds.min), max: loose.max.min(bounds.max) }
}

/// How far the leaves under a node reach in a direction, if that is beyond the `best` so far. It is a branch and bound.
fn support(nodes: &[Node], node: NodeRef, direction: Vec3A, tolerance: f32, mut best: f32) -> f32 {
    let node = &nodes[node.as_node()];
    let mut reaches = Portable::splat(0.0);
    for (rows, part) in node.planes.as_chunks::<2>().0.iter().zip(direction.to_array()) {
        reaches += Portable::from_array(rows[usize::from(part > 0.0)]) * Portable::splat(part);
    }
    // An unused lane is NaN or -∞. The furthest child goes first, and mostly rules the others out.
    let behind = Lanes::min(Portable::splat(0.0) - reaches, Portable::splat(f32::MAX));
    let furthest = Lanes::eq(behind, behind.min_across()).bits();
    for lane in lanes_of(furthest).chain(lanes_of(Lanes::lt(Portable::splat(best), reaches).bits() & !furthest)) {
        let child = node.children[lane];
        let reach = reaches.lane(lane);
        if reach > best + tolerance {
            best = if child.is_node() { support(nodes, child, direction, tolerance, best) } else { reach };
        }
    }
    best
}
