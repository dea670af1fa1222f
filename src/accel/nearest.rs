//! The nearest point of the triangles to a given point.

use glam::Vec3;

use super::bvh::Bvh;
use super::leaf::{Axes, LaneTriangles};
use super::node::NodeKind;
use crate::accel::shape::triangle::nearest_weights;
use crate::simd::LANES;

impl Bvh {
    /// The number of the nearest triangle, and the barycentrics of its nearest point.
    /// Instances, shapes and grids do not count.
    pub fn nearest(&self, point: Vec3) -> Option<(u32, Vec3)> {
        let mut best = None;
        let mut least = f32::INFINITY;
        // Squared distances to boxes, the nearest on top.
        let mut pending = Vec::with_capacity(64);
        pending.push((0.0, self.root));
        while let Some((distance, child)) = pending.pop() {
            match child.kind() {
                _ if distance >= least => {}
                NodeKind::Node(node) => {
                    let node = &self.nodes[node as usize];
                    let first = pending.len();
                    let mut distances = [0.0; LANES];
                    for (axis, [low, high]) in node.planes.as_chunks().0.iter().enumerate() {
                        for (lane, distance) in distances.iter_mut().enumerate() {
                            *distance += (low[lane] - point[axis]).max(point[axis] - high[lane]).max(0.0).powi(2);
                        }
                    }
                    pending.extend(distances.into_iter().zip(node.children).filter(|&(distance, _)| distance < least));
                    pending[first..].sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
                }
                NodeKind::Leaf(leaf) => {
                    let rows = self.triangles.leaf(leaf, Axes::XYZ);
                    for (lane, half) in (0..leaf.count as usize).flat_map(|lane| [(lane, 0), (lane, 1)]) {
                        let pair = rows.pair(lane);
                        let mut corners = rows.triangle(half, lane).map(|corner| corner - point);
                        corners.rotate_right(pair.turn(half));
                        let [a, b, c] = corners;
                        let weights = nearest_weights(corners);
                        let distance = (weights.x * a + weights.y * b + weights.z * c).length_squared();
                        if distance < least && !(half == 1 && pair.is_single()) {
                            (best, least) = (Some((pair.number(half), weights)), distance);
                        }
                    }
                }
                _ => {}
            }
        }
        best
    }
}
