//! The surface area heuristic (SAH), tried at the borders between a few bins along each axis.
//!
//! A ray that meets a box meets a smaller one inside it with a probability of their ratio of areas, so the best split
//! is the one with the least `area(left) · count(left) + area(right) · count(right)`.
//!
//! I. Wald, *On fast Construction of SAH-based Bounding Volume Hierarchies*, 2007.

use super::options::BuildOptions;
use super::partition::{CHUNK, Split, is_worth_threads, partition};
use super::top_down::Splitter;
use crate::accel::prim_ref::{Extent, PrimRef, box_size, empty_box, half_areas};
use crate::base::par_map;
use crate::simd::{LANES, Vector};

/// The rule that splits at the cheapest border between bins.
pub struct Binned {
    /// The most bins along an axis.
    bins: usize,
}

impl Binned {
    pub fn new(options: &BuildOptions) -> Self {
        Self { bins: options.bins }
    }

    /// `BINS` is the number of bins, rounded up to whole vectors.
    #[inline(always)]
    fn split_with<V: Vector, const BINS: usize>(&self, prims: &mut [PrimRef], centers: V) -> Option<Split<V>> {
        let mapping = BinMapping::over(centers, self.bins.min(BINS));
        let bins: Bins<V, BINS> =
            if is_worth_threads(prims) { Bins::fill_in_parallel(prims, mapping) } else { Bins::fill(prims, mapping) };
        let Border { axis, last_left_bin } = bins.cheapest_border(prims.len())?;

        // This repeats the arithmetic of binning, so that each primitive goes to the side where it was counted.
        let start = mapping.start.to_array()[axis];
        let scale = mapping.scale.to_array()[axis];
        let first_right_bin = (last_left_bin + 1) as f32;
        Some(partition(prims, move |prim| (prim.center_along(axis) - start) * scale < first_right_bin))
    }
}

impl Splitter for Binned {
    #[inline(always)]
    fn split<V: Vector>(&self, prims: &mut [PrimRef], _first: usize, extent: Extent<V>) -> Option<Split<V>> {
        // Few primitives cannot fill many bins, and small ranges are where most of the splits are.
        let useful_bins = match prims.len() {
            ..=64 => 8,
            65..=255 => 16,
            _ => self.bins,
        };
        match self.bins.min(useful_bins) {
            ..=8 => self.split_with::<V, 8>(prims, extent.centers),
            9..=16 => self.split_with::<V, 16>(prims, extent.centers),
            17..=32 => self.split_with::<V, 32>(prims, extent.centers),
            _ => self.split_with::<V, { BuildOptions::MAX_BINS }>(prims, extent.centers),
        }
    }
}

/// Maps a primitive's centre to its bin on each axis, as `(centre - start) · scale`.
#[derive(Clone, Copy)]
struct BinMapping<V> {
    start: V,
    scale: V,
}

impl<V: Vector> BinMapping<V> {
    #[inline(always)]
    fn over(centers: V, bins: usize) -> Self {
        let size = box_size(centers);
        // The factor is a little under `bins`, so that the last centre falls into the last bin. On an axis without
        // extent, the mask makes the scale zero.
        let scale = (V::splat(bins as f32 * 0.9999) / size) & V::splat(1e-30).lt(size);
        Self { start: centers, scale }
    }
}

/// For each axis and each bin, the packed box around the primitives whose centres fall into the bin, and their number.
struct Bins<V, const BINS: usize> {
    bounds: [[V; BINS]; 3],
    counts: [[u32; BINS]; 3],
}

/// A plane between two neighbouring bins.
struct Border {
    axis: usize,
    last_left_bin: usize,
}

impl<V: Vector, const BINS: usize> Bins<V, BINS> {
    #[inline(always)]
    fn fill(prims: &[PrimRef], mapping: BinMapping<V>) -> Self {
        let mut bins = Self { bounds: [[empty_box(); BINS]; 3], counts: [[0; BINS]; 3] };
        for prim in prims {
            let bin_by_axis = ((prim.center::<V>() - mapping.start) * mapping.scale).truncate();
            for (axis, bin) in bin_by_axis[..3].iter().enumerate() {
                let bin = *bin as usize % BINS;
                bins.bounds[axis][bin] = bins.bounds[axis][bin].min(prim.bounds());
                bins.counts[axis][bin] += 1;
            }
        }
        bins
    }

    #[inline(never)]
    fn fill_in_parallel(prims: &[PrimRef], mapping: BinMapping<V>) -> Self {
        let fill_chunk = |chunk| {
            V::accelerated(
                #[inline(always)]
                || Box::new(Self::fill(chunk, mapping)),
            )
        };
        let mut parts = par_map(prims.chunks(CHUNK), fill_chunk).into_iter();
        let mut total = parts.next().expect("there are many primitives");
        for part in parts {
            for axis in 0..3 {
                for bin in 0..BINS {
                    total.bounds[axis][bin] = total.bounds[axis][bin].min(part.bounds[axis][bin]);
                    total.counts[axis][bin] += part.counts[axis][bin];
                }
            }
        }
        *total
    }

    /// The cheapest border that has primitives on both sides, if there is any.
    #[inline(always)]
    fn cheapest_border(&self, prim_count: usize) -> Option<Border> {
        // Borders are numbered axis · BINS + last left bin, and costed eight at a time. Each lane keeps the least cost
        // that it has seen, and the number of the first border of those eight.
        let mut least_costs = V::splat(f32::INFINITY);
        let mut first_borders = V::splat(0.0);
        for axis in 0..3 {
            // A sweep from each end gives the box on either side of every border.
            let mut left_boxes = [empty_box::<V>(); BINS];
            let mut right_boxes = [empty_box::<V>(); BINS];
            let mut left_counts = [0.0; BINS];
            let mut left_count = 0;
            let mut left_box = empty_box::<V>();
            let mut right_box = empty_box::<V>();
            for bin in 0..BINS {
                left_count += self.counts[axis][bin];
                left_box = left_box.min(self.bounds[axis][bin]);
                left_boxes[bin] = left_box;
                left_counts[bin] = left_count as i32 as f32;

                right_boxes[BINS - 1 - bin] = right_box;
                right_box = right_box.min(self.bounds[axis][BINS - 1 - bin]);
            }

            for group in 0..BINS / LANES {
                let on_left = V::from_array(left_counts.as_chunks().0[group]);
                let on_right = V::splat(prim_count as f32) - on_left;
                // An empty side has an infinite area, so its cost is infinite or NaN, and never the least.
                let costs = half_areas(left_boxes.as_chunks().0[group]) * on_left
                    + half_areas(right_boxes.as_chunks().0[group]) * on_right;
                let is_cheaper = costs.lt(least_costs);
                least_costs = is_cheaper.select(costs, least_costs);
                first_borders = is_cheaper.select(V::splat((axis * BINS + group * LANES) as f32), first_borders);
            }
        }

        let winners = least_costs.eq(least_costs.min_across()) & least_costs.lt(V::splat(f32::INFINITY));
        // Without a winner, the lane is out of range.
        let lane = winners.bits().trailing_zeros() as usize;
        let border = *first_borders.to_array().get(lane)? as usize + lane;
        Some(Border { axis: border / BINS, last_left_bin: border % BINS })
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
            let extent = Extent::<crate::simd::portable::Portable>::of(&prims);
            let middle = binned.split(&mut prims, 0, extent).unwrap().middle;
            assert!((middle.abs_diff(5000) as f32 - 5000.0 / bins as f32).abs() < 3.0, "{bins} bins: {middle}");
        }
    }
}
