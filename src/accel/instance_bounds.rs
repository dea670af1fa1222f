//! Finds a tight box around an instance.
//!
//! The box around a rotated box is mostly empty. So each of the six sides is found as the mesh's *support* in that
//! side's direction, which is the furthest that the mesh reaches that way, by a search in the mesh's tree.

use glam::{Affine3A, Vec3A};

use super::node::{Node, NodeRef, PADDING, Tree};
use crate::math::Aabb;
use crate::simd::portable::Portable;
use crate::simd::{Lanes, lanes_of};

/// A side may lie this share of the box's size beyond the furthest leaf. Without a tolerance, the search would visit
/// every leaf of a flat face.
const TOLERANCE: f32 = 0.02;

/// A box that holds a tree under each of the `maps`. It lies within the `loose` box, which must hold the tree too.
pub fn instance_bounds(tree: &Tree, nodes: &[Node], maps: &[Affine3A], loose: Aabb) -> Aabb {
    if !tree.root.is_node() || maps.iter().all(keeps_boxes_aligned) {
        return loose;
    }

    let tolerances = TOLERANCE * loose.size();
    let mut bounds = Aabb::EMPTY;
    for map in maps {
        for axis in 0..3 {
            // In the mesh's space, this row of the matrix is the direction in which the world coordinate grows.
            let along = map.matrix3.row(axis);
            let shift = map.translation[axis];
            let tolerance = tolerances[axis];
            let rounding = PADDING * (along.abs().element_sum() * tree.bounds.max_abs() + shift.abs());
            let reach = |direction| support(nodes, tree.root, direction, tolerance, f32::MIN) + (tolerance + rounding);
            bounds.min[axis] = bounds.min[axis].min(shift - reach(-along));
            bounds.max[axis] = bounds.max[axis].max(shift + reach(along));
        }
    }
    loose.intersection(bounds)
}

/// Whether a map only scales and exchanges the axes, so that a mapped box is already tight.
fn keeps_boxes_aligned(map: &Affine3A) -> bool {
    map.matrix3.to_cols_array().iter().filter(|&&entry| entry != 0.0).count() <= 3
}

/// How far the leaves under a node reach in a direction, or the `best` reach so far if that is further. The search is a
/// branch and bound.
fn support(nodes: &[Node], node: NodeRef, direction: Vec3A, tolerance: f32, mut best: f32) -> f32 {
    let node = &nodes[node.as_node()];
    // A box reaches furthest at the corner that has the high plane on each axis where the direction is positive.
    let mut reaches = Portable::splat(0.0);
    for (low_and_high, component) in node.planes.as_chunks::<2>().0.iter().zip(direction.to_array()) {
        reaches += Portable::from_array(low_and_high[usize::from(component > 0.0)]) * Portable::splat(component);
    }

    // An unused lane has a reach of NaN or -∞, which the `min` replaces.
    let negated = Lanes::min(Portable::splat(0.0) - reaches, Portable::splat(f32::MAX));
    let furthest = Lanes::eq(negated, negated.min_across()).bits();
    let promising = Lanes::lt(Portable::splat(best), reaches).bits();

    // The furthest child goes first, because it usually rules the others out.
    for lane in lanes_of(furthest).chain(lanes_of(promising & !furthest)) {
        let child = node.children[lane];
        let reach = reaches.lane(lane);
        if reach > best + tolerance {
            best = if child.is_node() { support(nodes, child, direction, tolerance, best) } else { reach };
        }
    }
    best
}
