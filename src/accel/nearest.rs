//! Finds the point of the triangles that is nearest to a given point.
//!
//! The search is a branch and bound: it visits nearer boxes first, and skips any box that is further away than the best
//! triangle so far.

use glam::Vec3;

use super::bvh::Bvh;
use super::leaf::{Axes, LaneTriangles, LeafTriangles};
use super::node::{Node, NodeKind, NodeRef};
use crate::accel::shape::triangle::nearest_weights;
use crate::simd::LANES;

/// The result of [`Bvh::nearest_point`].
pub struct NearestPoint {
    /// The number of the triangle that holds the point.
    pub triangle: u32,
    /// The point's barycentric coordinates.
    pub weights: Vec3,
}

/// A child that is still to be visited.
struct Pending {
    child: NodeRef,
    distance_squared: f32,
}

/// The nearest point found so far.
struct Best {
    distance_squared: f32,
    triangle: Option<u32>,
    weights: Vec3,
}

impl Bvh {
    /// The point of the triangles that is nearest to `point`. Instances, shapes and grids are not searched.
    pub fn nearest_point(&self, point: Vec3) -> Option<NearestPoint> {
        let mut best = Best { distance_squared: f32::INFINITY, triangle: None, weights: Vec3::ZERO };
        let mut stack = Vec::with_capacity(64);
        stack.push(Pending { child: self.root, distance_squared: 0.0 });
        while let Some(Pending { child, distance_squared }) = stack.pop() {
            if distance_squared >= best.distance_squared {
                continue;
            }
            match child.kind() {
                NodeKind::Node(node) => push_children(&self.nodes[node as usize], point, &best, &mut stack),
                NodeKind::Leaf(leaf) => search_leaf(self.triangles.leaf(leaf, Axes::XYZ), point, &mut best),
                _ => {}
            }
        }
        Some(NearestPoint { triangle: best.triangle?, weights: best.weights })
    }
}

/// Pushes the children whose boxes are nearer than the best point so far, with the nearest on top.
#[inline(always)]
fn push_children(node: &Node, point: Vec3, best: &Best, stack: &mut Vec<Pending>) {
    let mut distances_squared = [0.0; LANES];
    for (axis, [low, high]) in node.planes.as_chunks().0.iter().enumerate() {
        for (lane, distance_squared) in distances_squared.iter_mut().enumerate() {
            let gap = (low[lane] - point[axis]).max(point[axis] - high[lane]).max(0.0);
            *distance_squared += gap.powi(2);
        }
    }

    let first_pushed = stack.len();
    for (child, distance_squared) in node.children.into_iter().zip(distances_squared) {
        if distance_squared < best.distance_squared {
            stack.push(Pending { child, distance_squared });
        }
    }
    stack[first_pushed..].sort_unstable_by(|left, right| right.distance_squared.total_cmp(&left.distance_squared));
}

#[inline(always)]
fn search_leaf(leaf: LeafTriangles<'_>, point: Vec3, best: &mut Best) {
    for lane in 0..leaf.count() {
        let pair = leaf.pair(lane);
        for half in 0..pair.triangle_count() {
            let mut corners = leaf.triangle(half, lane).map(|corner| corner - point);
            corners.rotate_right(pair.rotation(half));
            let [a, b, c] = corners;
            let weights = nearest_weights(corners);
            let distance_squared = (weights.x * a + weights.y * b + weights.z * c).length_squared();
            if distance_squared < best.distance_squared {
                *best = Best { distance_squared, triangle: Some(pair.number(half)), weights };
            }
        }
    }
}
