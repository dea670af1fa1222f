//! The surface area heuristic tried between every two neighbours along each axis. It shows what binning gives away.
//!
//! J. D. MacDonald and K. S. Booth, *Heuristics for ray tracing using space subdivision*, 1990.

use super::partition::{CHUNK, Split};
use super::top_down::Splitter;
use crate::accel::prim_ref::{CentGeomBounds, PrimRef, empty_box, half_area};
use crate::base::par_map;
use crate::simd::Vector;

pub struct Sweep;

impl Splitter for Sweep {
    fn split<V: Vector>(&self, prims: &mut [PrimRef], _: usize, _: CentGeomBounds<V>) -> Option<Split<V>> {
        let cheapest = |axis: usize| (self.cheapest::<V>(prims, axis), axis);
        let tried: Vec<_> = if prims.len() > CHUNK { par_map(0..3, cheapest) } else { (0..3).map(cheapest).collect() };
        let ((_, middle), axis) = tried.into_iter().min_by(|a, b| a.0.0.total_cmp(&b.0.0))?;
        prims.select_nth_unstable_by_key(middle, |prim| prim.order_along(axis));
        Some(V::accelerated(
            #[inline(always)]
            || Split::at(prims, middle),
        ))
    }
}

impl Sweep {
    /// The least cost along an axis, and how many primitives go left for it.
    fn cheapest<V: Vector>(&self, prims: &[PrimRef], axis: usize) -> (f32, usize) {
        let mut order: Vec<(u64, u32)> = prims.iter().map(|prim| prim.order_along(axis)).zip(0..).collect();
        order.sort_unstable_by_key(|&(key, _)| key);
        let count = prims.len();
        let mut right_costs = vec![0.0; prims.len()];
        V::accelerated(
            #[inline(always)]
            || {
                let mut left = empty_box::<V>();
                let mut right = empty_box::<V>();
                let mut best = (f32::INFINITY, count / 2);
                for middle in (1..count).rev() {
                    right = right.min(prims[order[middle].1 as usize].bounds());
                    right_costs[middle] = half_area(right) * (count - middle) as f32;
                }
                for middle in 1..count {
                    left = left.min(prims[order[middle - 1].1 as usize].bounds());
                    let cost = half_area(left) * middle as f32 + right_costs[middle];
                    // Among equal boxes all cuts cost alike, and the most even one keeps the tree shallow.
                    if cost < best.0 || (cost == best.0 && 2 * middle <= count) {
                        best = (cost, middle);
                    }
                }
                best
            },
        )
    }
}
