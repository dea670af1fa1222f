//! The surface area heuristic, tried between every two neighbouring primitives along each axis. This rule shows how
//! much binning gives away.
//!
//! J. D. MacDonald and K. S. Booth, *Heuristics for ray tracing using space subdivision*, 1990.

use super::partition::{CHUNK, Split};
use super::top_down::Splitter;
use crate::accel::prim_ref::{Extent, PrimRef, empty_box, half_area};
use crate::base::par_map;
use crate::simd::Vector;

pub struct Sweep;

/// A possible split, in which the first `middle` primitives along an axis go left.
struct Candidate {
    axis: usize,
    middle: usize,
    cost: f32,
}

impl Splitter for Sweep {
    fn split<V: Vector>(&self, prims: &mut [PrimRef], _first: usize, _extent: Extent<V>) -> Option<Split<V>> {
        let sweep = |axis: usize| cheapest_along::<V>(prims, axis);
        let candidates = if prims.len() > CHUNK { par_map(0..3, sweep) } else { (0..3).map(sweep).collect() };
        let cheapest = candidates.into_iter().min_by(|left, right| left.cost.total_cmp(&right.cost))?;

        prims.select_nth_unstable_by_key(cheapest.middle, |prim| prim.order_along(cheapest.axis));
        Some(V::accelerated(
            #[inline(always)]
            || Split::at(prims, cheapest.middle),
        ))
    }
}

fn cheapest_along<V: Vector>(prims: &[PrimRef], axis: usize) -> Candidate {
    let mut order: Vec<(u64, u32)> = prims.iter().map(|prim| prim.order_along(axis)).zip(0..).collect();
    order.sort_unstable_by_key(|&(key, _)| key);
    let count = prims.len();
    let mut right_costs = vec![0.0; count];
    V::accelerated(
        #[inline(always)]
        || {
            // A sweep from the right gives the cost of the right side of every split.
            let mut right_box = empty_box::<V>();
            for middle in (1..count).rev() {
                let (_, index) = order[middle];
                right_box = right_box.min(prims[index as usize].bounds());
                right_costs[middle] = half_area(right_box) * (count - middle) as f32;
            }

            // A sweep from the left adds the cost of the left side.
            let mut left_box = empty_box::<V>();
            let mut best = Candidate { axis, middle: count / 2, cost: f32::INFINITY };
            for middle in 1..count {
                let (_, index) = order[middle - 1];
                left_box = left_box.min(prims[index as usize].bounds());
                let cost = half_area(left_box) * middle as f32 + right_costs[middle];
                // Among equal boxes all splits cost the same, and the most even one keeps the tree shallow.
                if cost < best.cost || (cost == best.cost && 2 * middle <= count) {
                    best = Candidate { axis, middle, cost };
                }
            }
            best
        },
    )
}

#[cfg(test)]
mod tests {
    use glam::Vec3;

    use super::*;
    use crate::accel::pair::Pair;
    use crate::math::Aabb;
    use crate::simd::portable::Portable;

    #[test]
    fn the_split_falls_into_the_one_gap_of_a_row_along_any_axis() {
        for axis in Vec3::AXES {
            // Unit cubes stand in a row, with a wide gap after the first 13.
            let cube = |number: u32| {
                let min = axis * if number < 13 { number as f32 } else { number as f32 + 100.0 };
                PrimRef::new(Aabb { min, max: min + 1.0 }, Pair::single(1000 + (7 * number) % 40))
            };
            let mut prims = Vec::from_iter((0..40).rev().map(cube));
            let extent = Extent::<Portable>::of(&prims);
            assert_eq!(Sweep.split(&mut prims, 0, extent).unwrap().middle, 13);
            assert!(prims[..13].iter().all(|prim| prim.aabb().max.dot(axis) <= 13.0));
        }
    }
}
