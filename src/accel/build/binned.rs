//! The surface area heuristic (SAH), tried at the borders between a few bins along each axis.
//!
//! A ray that meets a box meets a smaller one inside it with a probability of their ratio of areas, so the best split
//! is the one with the least `area(left) · count(left) + area(right) · count(right)`.
//!
//! I. Wald, *On fast Construction of SAH-based Bounding Volume Hierarchies*, 2007.

use super::options::BuildOptions;
use super::partition::{CHUNK, Split, partition};
use super::top_down::Splitter;
use crate::accel::prim_ref::{CentGeomBounds, PrimRef, box_size, empty_box, half_areas};
use crate::base::par_map;
use crate::simd::{LANES, Vector};

pub struct Binned {
    bins: usize,
}

impl Binned {
    pub fn new(options: &BuildOptions) -> Self {
        Self { bins: options.bins }
    }

    /// `BINS` is the number of bins rounded up to whole vectors.
    #[inline(always)]
    fn split_with<V: Vector, const BINS: usize>(&self, prims: &mut [PrimRef], centers: V) -> Option<Split<V>> {
        let mapping = BinMapping::over(centers, self.bins.min(BINS));
        let bins: Bins<V, BINS> =
            if prims.len() <= 2 * CHUNK { Bins::of(prims, mapping) } else { Bins::of_many(prims, mapping) };
        let (axis, last_left) = bins.best_split(prims.len())?;
        let start = mapping.start.to_array()[axis];
        let scale = mapping.scale.to_array()[axis];
        let plane = (last_left + 1) as f32;
        // The same arithmetic as in binning, so that each primitive goes where it was counted.
        Some(partition(prims, move |prim| (prim.center_along(axis) - start) * scale < plane))
    }
}

impl Splitter for Binned {
    #[inline(always)]
    fn split<V: Vector>(&self, prims: &mut [PrimRef], _: usize, extent: CentGeomBounds<V>) -> Option<Split<V>> {
        // Few primitives cannot fill many bins, and small ranges are where most of the splits are.
        let useful = match prims.len() {
            ..=64 => 8,
            65..=255 => 16,
            _ => self.bins,
        };
        match self.bins.min(useful) {
            ..=8 => self.split_with::<V, 8>(prims, extent.centers),
            9..=16 => self.split_with::<V, 16>(prims, extent.centers),
            17..=32 => self.split_with::<V, 32>(prims, extent.centers),
            _ => self.split_with::<V, { BuildOptions::MAX_BINS }>(prims, extent.centers),
        }
    }
}

/// Maps a centre to its bin on each axis.
#[derive(Clone, Copy)]
struct BinMapping<V> {
    start: V,
    scale: V,
}

impl<V: Vector> BinMapping<V> {
    #[inline(always)]
    fn over(centers: V, bins: usize) -> Self {
        let size = box_size(centers);
        // A little under `bins`, so that the last centre falls in the last bin. A flat axis puts all in the first.
        let scale = (V::splat(bins as f32 * 0.9999) / size) & V::splat(1e-30).lt(size);
        Self { start: centers, scale }
    }
}

struct Bins<V, const BINS: usize> {
    bounds: [[V; BINS]; 3],
    counts: [[u32; BINS]; 3],
}

impl<V: Vector, const BINS: usize> Bins<V, BINS> {
    #[inline(always)]
    fn of(prims: &[PrimRef], mapping: BinMapping<V>) -> Self {
        let mut bins = Self { bounds: [[empty_box(); BINS]; 3], counts: [[0; BINS]; 3] };
        for prim in prims {
            let bin_ids = ((prim.center::<V>() - mapping.start) * mapping.scale).truncate();
            for (axis, bin_id) in bin_ids[..3].iter().enumerate() {
                let bin = *bin_id as usize % BINS;
                bins.bounds[axis][bin] = bins.bounds[axis][bin].min(prim.bounds());
                bins.counts[axis][bin] += 1;
            }
        }
        bins
    }

    #[inline(never)]
    fn of_many(prims: &[PrimRef], mapping: BinMapping<V>) -> Self {
        let bin = |chunk| {
            V::accelerated(
                #[inline(always)]
                || Box::new(Self::of(chunk, mapping)),
            )
        };
        let merge = |mut total: Box<Self>, part: Box<Self>| {
            for (axis, bin) in (0..3).flat_map(|axis| (0..BINS).map(move |bin| (axis, bin))) {
                total.bounds[axis][bin] = total.bounds[axis][bin].min(part.bounds[axis][bin]);
                total.counts[axis][bin] += part.counts[axis][bin];
            }
            total
        };
        *par_map(prims.chunks(CHUNK), bin).into_iter().reduce(merge).expect("there are many primitives")
    }

    /// The axis and the last bin on the left of the cheapest border that has primitives on both sides.
    #[inline(always)]
    fn best_split(&self, total: usize) -> Option<(usize, usize)> {
        let mut least_cost = V::splat(f32::INFINITY);
        let mut best = V::splat(0.0);
        for axis in 0..3 {
            let mut left = [empty_box::<V>(); BINS];
            let mut right = [empty_box::<V>(); BINS];
            let mut left_counts = [0.0; BINS];
            let mut count = 0;
            let mut left_bounds = empty_box::<V>();
            let mut right_bounds = empty_box::<V>();
            for bin in 0..BINS {
                count += self.counts[axis][bin];
                left_bounds = left_bounds.min(self.bounds[axis][bin]);
                (left[bin], left_counts[bin]) = (left_bounds, count as i32 as f32);
                right[BINS - 1 - bin] = right_bounds;
                right_bounds = right_bounds.min(self.bounds[axis][BINS - 1 - bin]);
            }
            for group in 0..BINS / LANES {
                let on_left = V::from_array(left_counts.as_chunks().0[group]);
                // An empty side has infinite area, so its cost is infinite or NaN and never the least.
                let cost = half_areas(left.as_chunks().0[group]) * on_left
                    + half_areas(right.as_chunks().0[group]) * (V::splat(total as f32) - on_left);
                let cheaper = cost.lt(least_cost);
                least_cost = cheaper.select(cost, least_cost);
                best = cheaper.select(V::splat((axis * BINS + group * LANES) as f32), best);
            }
        }
        let winners = least_cost.eq(least_cost.min_across()) & least_cost.lt(V::splat(f32::INFINITY));
        let lane = winners.bits().trailing_zeros() as usize;
        let plane = *best.to_array().get(lane)? as usize + lane;
        Some((plane / BINS, plane % BINS))
    }
}

#[cfg(test)]
mod tests {
    use glam::Vec3;

    use super::*;
    use crate::accel::pair::Pair;
    use crate::math::Aabb;

    #[test]
    fn every_number_of_bins_is_used_as_given() {
        // The best split of an even row is its middle. With b bins, b odd, the nearest planes miss it by 1 / 2b.
        let cube = |x: u32| Aabb { min: Vec3::X * x as f32, max: Vec3::X * x as f32 + 1.0 };
        let mut prims: Vec<PrimRef> = (0..10_000).map(|x| PrimRef::new(cube(x), Pair::single(x))).collect();
        for bins in (3..BuildOptions::MAX_BINS).step_by(2) {
            let binned = Binned::new(&BuildOptions { bins, ..BuildOptions::default() });
            let extent = CentGeomBounds::<crate::simd::portable::Portable>::of(&prims);
            let middle = binned.split(&mut prims, 0, extent).unwrap().middle;
            assert!((middle.abs_diff(5000) as f32 - 5000.0 / bins as f32).abs() < 3.0, "{bins} bins: {middle}");
        }
    }
}
