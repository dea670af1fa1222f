//! The stream's step at the rarer kinds of child, which each ray visits alone: shapes, capsules, and the ways into and
//! out of an instance.

use super::state::Traversal;
use crate::accel::deforming::PosedTree;
use crate::accel::hit::{Hit, NO_INSTANCE};
use crate::accel::motion::EnteredInstance;
use crate::accel::node::{NodeKind, NodeRef};
use crate::accel::traverse::shear::PreparedRay;
use crate::accel::traverse::stats::{TraversalStats, Visits};
use crate::simd::Vector;

impl<'a, T: TraversalStats + ?Sized, const ANY: bool, const MOVING: bool> Traversal<'a, T, ANY, MOVING> {
    /// Pops and visits `child`, which is on top of a slot's stack. If the ray thereby enters a deforming mesh, returns
    /// that mesh's tree at the ray's time.
    #[inline(always)]
    pub fn visit_object<V: Vector>(&mut self, slot: usize, child: NodeRef) -> Option<PosedTree<'a>> {
        let bvh = self.bvh;
        let state = &mut self.states[slot];
        let ray = &self.rays[state.ray as usize];
        let top = self.tops[slot];
        self.tops[slot] -= 1;
        if child != NodeRef::LEAVE_INSTANCE {
            self.stats.add(state.ray, Visits { nodes: 0, leaves: 1, triangles: 0 });
        }

        match child.kind() {
            NodeKind::Shape(shape) => {
                let ray = &ray.until(state.t_max);
                let found =
                    if MOVING { bvh.intersect_shape(shape, ray) } else { bvh.shapes[shape as usize].intersect(ray) };
                if let Some(t) = found {
                    self.commit::<V>(slot, Hit::on_shape(t, shape));
                }
            }
            NodeKind::Capsules(block) => {
                let local_ray = bvh.enter(state.instance, &ray.until(state.t_max)).ray;
                if let Some(hit) = bvh.capsules.intersect::<V>(block, state.instance, &local_ray, ray.time()) {
                    self.commit::<V>(slot, hit);
                }
            }
            NodeKind::Instance(instance) => {
                let placed = &bvh.instances[instance as usize];
                let EnteredInstance { ray: local_ray, root, posed_tree } =
                    if MOVING { bvh.enter(instance, ray) } else { placed.enter_still(ray) };
                state.prepared = PreparedRay::new::<V>(&local_ray);
                state.instance = instance;

                // The mesh's root goes on top of a marker that takes the ray back out. If the ray has nothing else to
                // visit, it need not come out, and the root overwrites the marker.
                let must_return = top > state.bottom + 1;
                let new_top = top + u32::from(must_return);
                self.children[top as usize] = NodeRef::LEAVE_INSTANCE;
                self.entries[top as usize] = 0.0;
                self.children[new_top as usize] = root;
                self.tops[slot] = new_top;
                return posed_tree;
            }
            // The only other kind that comes here is `LeaveInstance`.
            _ => {
                state.prepared = PreparedRay::new::<V>(ray);
                state.instance = NO_INSTANCE;
            }
        }
        None
    }
}
