//! The stream's step at leaves: each ray pops its leaf, and is tested against the leaf's triangles.

use super::state::{RAYS_IN_FLIGHT, RaySet, Traversal};
use crate::accel::hit::Hit;
use crate::accel::leaf::{Axes, LaneTriangles};
use crate::accel::node::NodeRef;
use crate::accel::traverse::stats::{TraversalStats, Visits};
use crate::simd::{LANES, Vector, lanes_of};

impl<T: TraversalStats + ?Sized, const ANY: bool, const MOVING: bool> Traversal<'_, T, ANY, MOVING> {
    /// Visits the current leaf of each of the `rays`. With each visit, the leaf of one more ray in `to_prefetch` is
    /// prefetched.
    ///
    /// This is never inlined, so that its loops have all registers to themselves.
    #[inline(never)]
    pub fn visit_leaves<V: Vector, L: LaneTriangles>(
        &mut self,
        rays: RaySet,
        mut to_prefetch: RaySet,
        leaf_at: impl Fn(usize, NodeRef, Axes) -> L,
    ) {
        V::accelerated(
            #[inline(always)]
            move || {
                let states = &mut self.states;

                // Find the triangles that each ray's line crosses. Most rays cross none.
                let mut with_crossings: RaySet = 0;
                for slot in lanes_of(rays) {
                    if to_prefetch != 0 {
                        std::hint::cold_path();
                        let later_slot = to_prefetch.trailing_zeros() as usize;
                        leaf_at(later_slot, self.current[later_slot], Axes::XYZ).prefetch();
                        to_prefetch &= to_prefetch - 1;
                    }
                    let leaf = leaf_at(slot, self.current[slot], states[slot].prepared.shear.axes());
                    let state = &mut states[slot];
                    self.tops[slot] -= 1;
                    let triangles = (L::HALVES * leaf.count()) as u32;
                    self.stats.add(state.ray, Visits { nodes: 0, leaves: 1, triangles });
                    state.crossed = state.prepared.shear.crossed::<V, L>(leaf);
                    with_crossings |= u64::from(state.crossed != 0) << slot;
                }

                // Find the distances of those crossings, eight at a time, and keep each ray's nearest.
                let mut shortened: RaySet = 0;
                while with_crossings != 0 {
                    let mut count = 0;
                    while with_crossings != 0 && count < LANES {
                        let slot = with_crossings.trailing_zeros() as usize;
                        let state = &mut states[slot];
                        let shear = &state.prepared.shear;
                        let leaf = leaf_at(slot, self.current[slot], shear.axes());
                        self.crossings.take_next(count, slot, shear, state.t_max, leaf, &mut state.crossed);
                        with_crossings ^= u64::from(state.crossed == 0) << slot;
                        count += 1;
                    }
                    for (slot, hit) in self.crossings.hits::<V>(count) {
                        let state = &mut states[slot % RAYS_IN_FLIGHT];
                        if hit.t < state.t_max {
                            self.hits[state.ray as usize] = Hit { instance: state.instance, ..hit };
                            state.t_max = hit.t;
                            shortened |= 1 << slot;
                        }
                    }
                }

                for slot in lanes_of(shortened) {
                    self.cull::<V>(slot);
                }
            },
        );
    }
}
