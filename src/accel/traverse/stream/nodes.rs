//! The stream's step at nodes: the node on top of each ray's stack is replaced by the children that the ray enters.

use super::state::{LANE_BITS, RaySet, Traversal};
use crate::accel::node::{Boxes, NodeRef};
use crate::accel::traverse::stats::{TraversalStats, Visits};
use crate::simd::{LANE_INDICES, LANES, Vector};

impl<T: TraversalStats + ?Sized, const ANY: bool, const MOVING: bool> Traversal<'_, T, ANY, MOVING> {
    /// Visits the current node of each of the `rays`. With each visit, the node of one more ray in `to_prefetch` is
    /// prefetched.
    ///
    /// A ray that seeks the closest hit must get its children with the nearest on top, and those are sorted for eight
    /// rays at once. A ray that seeks any hit takes them in the node's order.
    ///
    /// This is never inlined, so that its loop has all registers to itself.
    #[inline(never)]
    pub fn visit_nodes<V: Vector, N: Boxes>(
        &mut self,
        mut rays: RaySet,
        mut to_prefetch: RaySet,
        node_at: impl Fn(usize, NodeRef) -> N,
    ) {
        V::accelerated(
            #[inline(always)]
            move || {
                let stack_children = self.children.as_mut_ptr().cast::<f32>();
                let stack_entries = self.entries.as_mut_ptr();
                let states = &mut self.states;
                // Each of up to eight rays leaves its sort keys, its children and its stack's top in one row of these.
                let mut keys = [V::splat(0.0); LANES];
                let mut unsorted = [V::splat(0.0); LANES];
                while rays != 0 {
                    // The unused rows write to index 0, where the spare entries are.
                    let mut tops = [0_u32; LANES];
                    let mut row = 0;
                    while rays != 0 && (ANY || row < LANES) {
                        let slot = rays.trailing_zeros() as usize;
                        rays &= rays - 1;
                        if to_prefetch != 0 {
                            std::hint::cold_path();
                            let later_slot = to_prefetch.trailing_zeros() as usize;
                            node_at(later_slot, self.current[later_slot]).prefetch();
                            to_prefetch &= to_prefetch - 1;
                        }

                        // Test the eight boxes.
                        let state = &mut states[slot];
                        let node = node_at(slot, self.current[slot]);
                        self.stats.add(state.ray, Visits { nodes: 1, leaves: 0, triangles: 0 });
                        let entry = state.prepared.trav_ray.entry::<V>(&node);
                        let children = V::from_array(bytemuck::cast(node.children()));
                        let entered = entry.le(state.prepared.trav_ray.exit(&node, state.t_max));

                        // A whole vector is always written over the node's entry. The new top decides how much of it
                        // counts.
                        let top = self.tops[slot];
                        self.tops[slot] = top + entered.bits().count_ones() - 1;
                        if ANY {
                            // SAFETY: a stack has room for a whole vector past its top.
                            unsafe { children.compress(entered.bits()).store(stack_children.add(top as usize)) };
                        } else {
                            keys[row] = sort_keys(entry, entered);
                            unsorted[row] = children;
                            tops[row] = top;
                            row += 1;
                        }
                    }

                    if !ANY {
                        for ((keys, children), top) in sort_each_descending(keys).into_iter().zip(&unsorted).zip(tops) {
                            // SAFETY: a stack has room for a whole vector past its top, and so have the spare entries.
                            unsafe {
                                children.permute(keys).store(stack_children.add(top as usize));
                                keys.store(stack_entries.add(top as usize));
                            }
                        }
                    }
                }
            },
        );
    }
}

/// The entry distances with each child's lane in the low bits, so that the sorted keys are also the permutation that
/// sorts the children. A child that is not entered gets -1, and sinks to the end.
#[inline(always)]
fn sort_keys<V: Vector>(entry: V, entered: V) -> V {
    let numbered = entry & V::from_bits([!LANE_BITS; LANES]) | V::from_bits(LANE_INDICES);
    entered.select(numbered, V::splat(-1.0))
}

/// Sorts the lanes within each of eight vectors, by Batcher's odd-even merge network. Once the vectors are transposed,
/// each of the network's 19 comparisons serves all eight with one `min` and one `max`.
#[inline(always)]
fn sort_each_descending<V: Vector>(rows: [V; LANES]) -> [V; LANES] {
    let mut columns = V::transpose(rows);
    macro_rules! compare_and_swap {
        ($($a:literal $b:literal),*) => {$(
            (columns[$a], columns[$b]) = (columns[$a].int_max(columns[$b]), columns[$a].int_min(columns[$b]));
        )*};
    }
    // Sort the pairs, merge them into fours, and merge the two fours.
    compare_and_swap!(0 1, 2 3, 4 5, 6 7);
    compare_and_swap!(0 2, 1 3, 4 6, 5 7, 1 2, 5 6);
    compare_and_swap!(0 4, 1 5, 2 6, 3 7, 2 4, 3 5, 1 2, 3 4, 5 6);
    V::transpose(columns)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::{Simd, with_vector};

    /// A wrong order would only make rays slower, so no test of their hits can notice it.
    #[test]
    fn the_network_sorts_every_row_of_zeros_and_ones() {
        // By the zero-one principle, such a network sorts any numbers.
        for simd in Simd::available() {
            for pattern in 0..256_u32 {
                let row = LANE_INDICES.map(|lane| (pattern >> lane & 1) as f32);
                let expected = LANE_INDICES.map(|lane| f32::from(lane < pattern.count_ones()));
                let sorted =
                    with_vector!(simd, V => sort_each_descending([V::from_array(row); LANES]).map(Vector::to_array));
                assert_eq!(sorted, [expected; LANES], "{simd:?}");
            }
        }
    }
}
