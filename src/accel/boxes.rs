//! The boxes of a BVH at one depth, for those who want to look at them.

use glam::{DAffine3, DVec3};

use super::bvh::Bvh;
use super::node::{Child, NodeKind, NodeRef};
use crate::simd::portable::Portable;

/// A box's corners. Bit 0, 1 or 2 of a corner's number is set if it is at the high end along X, Y or Z.
pub type BoxCorners = [DVec3; 8];

/// A child, with the transform of the instance that it lies in.
#[derive(Clone, Copy)]
struct PlacedChild {
    child: Child,
    to_world: DAffine3,
}

impl PlacedChild {
    fn corners(&self) -> BoxCorners {
        self.child.bounds.corners().map(|corner| self.to_world.transform_point3(corner.as_dvec3()))
    }
}

impl Bvh {
    /// The boxes that lie `depth` nodes below the root, with the leaves that end above them. A box that is not wanted is
    /// left out with all below it. Returns `None` if there are more than `most`.
    pub fn boxes_at(
        &self,
        depth: u32,
        most: usize,
        is_wanted: impl Fn(&BoxCorners) -> bool,
    ) -> Option<Vec<BoxCorners>> {
        let roots = [(self.root, self.bounds), (self.moving.root, self.moving.bounds)];
        let roots = roots.map(|(reference, bounds)| Child { reference, bounds });
        let mut level = Vec::from(roots.map(|child| PlacedChild { child, to_world: DAffine3::IDENTITY }));
        let is_shown = |placed: &PlacedChild| !placed.child.bounds.is_empty() && is_wanted(&placed.corners());
        level.retain(is_shown);
        for _ in 0..depth.min(self.depth) {
            let below = |&placed: &PlacedChild| {
                self.children_of(placed.child.reference, placed.to_world).unwrap_or(vec![placed])
            };
            level = level.iter().flat_map(below).filter(is_shown).collect();
            if level.len() > most {
                return None;
            }
        }
        Some(level.iter().map(PlacedChild::corners).collect())
    }

    /// Returns `None` for a leaf.
    fn children_of(&self, reference: NodeRef, to_world: DAffine3) -> Option<Vec<PlacedChild>> {
        let node = match reference.kind() {
            NodeKind::Node(node) => self.nodes[node as usize],
            NodeKind::GridNode => self.grids.node::<Portable>(reference),
            NodeKind::Instance(instance) => {
                let instance = &self.instances[instance as usize];
                return self.children_of(instance.root, instance.transform.to_f64());
            }
            _ => return None,
        };
        Some(node.entries().map(|child| PlacedChild { child, to_world }).collect())
    }
}
