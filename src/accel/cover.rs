//! A tight box around an instance. The box of a turned box is mostly empty, so a few dozen small ones are turned instead.

use glam::{Affine3A, Vec3A};

use super::node::{Node, PADDING, Tree};
use crate::math::Aabb;
use crate::simd::LANES;

const MAX_BOXES: usize = 64;

/// Boxes that together hold a tree, each as its centre and half its size.
pub struct Cover(Vec<[Vec3A; 2]>);

impl Cover {
    /// Opens the largest nodes first.
    pub fn new(tree: &Tree, nodes: &[Node]) -> Self {
        let mut open = vec![(tree.root, tree.bounds)];
        while open.len() + LANES - 1 <= MAX_BOXES {
            let inner = (0..open.len()).filter(|&own| open[own].0.is_node());
            let Some(largest) = inner.max_by_key(|&own| open[own].1.half_area().to_bits()) else { break };
            let node = open.swap_remove(largest).0;
            open.extend(nodes[node.as_node()].entries());
        }
        Self(open.iter().map(|(_, own)| [own.center().into(), (own.size() / 2.0).into()]).collect())
    }

    /// Around the tree under each of the `maps`, and within a `loose` box that holds it too.
    pub fn placed(&self, maps: &[Affine3A], loose: Aabb) -> Aabb {
        let (mut low, mut high) = (Vec3A::INFINITY, Vec3A::NEG_INFINITY);
        for map in maps {
            let sizes = map.matrix3.abs();
            for &[center, half] in &self.0 {
                let rounding = PADDING * (sizes * (center.abs() + half) + map.translation.abs());
                let (center, half) = (map.transform_point3a(center), sizes * half + rounding);
                (low, high) = (low.min(center - half), high.max(center + half));
            }
        }
        Aabb { min: loose.min.max(low.into()), max: loose.max.min(high.into()) }
    }
}
