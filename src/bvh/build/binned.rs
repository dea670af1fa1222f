//! The surface area heuristic (SAH), tried at the borders between a few bins along each axis.
//!
//! A ray that meets a box meets a smaller one inside it with a chance of their ratio of areas, so the best split is the
//! one with the least `area(left) · leaves(left) + area(right) · leaves(right)`.
//!
//! I. Wald, *On fast Construction of SAH-based Bounding Volume Hierarchies*, 2007.

use rayon::prelude::*;

use super::BuildOptions;
use super::partition::{CHUNK, Halves, partition};
use super::record::{Extent, Record, box_size, empty_box, half_areas};
use super::top_down::Splitter;
use crate::simd::{LANES, Vector};

pub struct Binned {
    bins: usize,
    leaf_size: usize,
}

impl Binned {
    pub fn new(options: &BuildOptions) -> Self {
        Self { bins: options.bins, leaf_size: options.leaf_size }
    }

    #[inline(always)]
    pub fn leaf_size(&self) -> usize {
        self.leaf_size
    }

    /// `ROOM` is the number of bins rounded up to whole vectors.
    #[inline(always)]
    fn split_with<V: Vector, const ROOM: usize>(&self, records: &mut [Record], centers: V) -> Option<Halves<V>> {
        let grid = Grid::over(centers, self.bins.min(ROOM));
        let bins: Bins<V, ROOM> =
            if records.len() <= 2 * CHUNK { Bins::of(records, grid) } else { Bins::of_many(records, grid) };
        let (axis, last_left) = bins.best_border(records.len(), self.leaf_size as i32 as f32)?;
        let start = grid.start.to_array()[axis];
        let scale = grid.scale.to_array()[axis];
        let border = (last_left + 1) as f32;
        // The same arithmetic as in binning, so that each record goes where it was counted.
        Some(partition(records, move |record| (record.center_along(axis) - start) * scale < border))
    }
}

impl Splitter for Binned {
    #[inline(always)]
    fn split<V: Vector>(&self, records: &mut [Record], _: usize, extent: Extent<V>) -> Option<Halves<V>> {
        // Few records cannot fill many bins, and small ranges are where most of the splits are.
        match records.len().min(8 * self.bins) {
            ..=64 => self.split_with::<V, 8>(records, extent.centers),
            65..=255 => self.split_with::<V, 16>(records, extent.centers),
            256 => self.split_with::<V, 32>(records, extent.centers),
            _ => self.split_with::<V, { BuildOptions::MOST_BINS }>(records, extent.centers),
        }
    }
}

/// Maps a centre to its bin on each axis.
#[derive(Clone, Copy)]
struct Grid<V> {
    start: V,
    scale: V,
}

impl<V: Vector> Grid<V> {
    #[inline(always)]
    fn over(centers: V, bins: usize) -> Self {
        let size = box_size(centers);
        // A little under `bins`, so that the last centre falls in the last bin. A flat axis puts all in the first.
        let scale = (V::splat(bins as f32 * 0.9999) / size) & V::splat(1e-30).lt(size);
        Self { start: centers, scale }
    }
}

struct Bins<V, const ROOM: usize> {
    bounds: [[V; ROOM]; 3],
    counts: [[u32; ROOM]; 3],
}

impl<V: Vector, const ROOM: usize> Bins<V, ROOM> {
    #[inline(always)]
    fn of(records: &[Record], grid: Grid<V>) -> Self {
        let mut bins = Self { bounds: [[empty_box(); ROOM]; 3], counts: [[0; ROOM]; 3] };
        for record in records {
            let places = ((record.center::<V>() - grid.start) * grid.scale).truncate();
            for (axis, place) in places[..3].iter().enumerate() {
                let bin = *place as usize % ROOM;
                bins.bounds[axis][bin] = bins.bounds[axis][bin].min(record.bounds());
                bins.counts[axis][bin] += 1;
            }
        }
        bins
    }

    #[inline(never)]
    fn of_many(records: &[Record], grid: Grid<V>) -> Self {
        let bin = |chunk| {
            V::accelerated(
                #[inline(always)]
                || Box::new(Self::of(chunk, grid)),
            )
        };
        let merge = |mut total: Box<Self>, part: Box<Self>| {
            for (axis, bin) in (0..3).flat_map(|axis| (0..ROOM).map(move |bin| (axis, bin))) {
                total.bounds[axis][bin] = total.bounds[axis][bin].min(part.bounds[axis][bin]);
                total.counts[axis][bin] += part.counts[axis][bin];
            }
            total
        };
        *records.par_chunks(CHUNK).map(bin).reduce_with(merge).expect("there are many records")
    }

    /// The axis and the last bin on the left of the cheapest border that has records on both sides.
    #[inline(always)]
    fn best_border(&self, total: usize, leaf_size: f32) -> Option<(usize, usize)> {
        let mut least_cost = V::splat(f32::INFINITY);
        let mut best = V::splat(0.0);
        for axis in 0..3 {
            let mut left = [empty_box::<V>(); ROOM];
            let mut right = [empty_box::<V>(); ROOM];
            let (mut left_counts, mut count) = ([0.0; ROOM], 0);
            let mut left_bounds = empty_box::<V>();
            let mut right_bounds = empty_box::<V>();
            for bin in 0..ROOM {
                count += self.counts[axis][bin];
                left_bounds = left_bounds.min(self.bounds[axis][bin]);
                (left[bin], left_counts[bin]) = (left_bounds, count as i32 as f32);
                right[ROOM - 1 - bin] = right_bounds;
                right_bounds = right_bounds.min(self.bounds[axis][ROOM - 1 - bin]);
            }
            for group in 0..ROOM / LANES {
                let on_left = V::from_array(left_counts.as_chunks().0[group]);
                // An empty side has infinite area, so its cost is infinite or NaN and never the least.
                let cost = half_areas(left.as_chunks().0[group]) * leaves(on_left, leaf_size)
                    + half_areas(right.as_chunks().0[group]) * leaves(V::splat(total as f32) - on_left, leaf_size);
                let cheaper = cost.lt(least_cost);
                least_cost = cheaper.select(cost, least_cost);
                best = cheaper.select(V::splat((axis * ROOM + group * LANES) as f32), best);
            }
        }
        let winners = least_cost.eq(least_cost.min_across()) & least_cost.lt(V::splat(f32::INFINITY));
        let lane = winners.bits().trailing_zeros() as usize;
        let border = *best.to_array().get(lane)? as usize + lane;
        Some((border / ROOM, border % ROOM))
    }
}

/// ⌈count / leaf_size⌉. Pricing whole leaves, not triangles, favours splits that fill them.
#[inline(always)]
fn leaves<V: Vector>(count: V, leaf_size: f32) -> V {
    // Adding 2²³ to a smaller float rounds it to a whole number.
    let whole = V::splat(8_388_608.0);
    (count + V::splat(leaf_size / 2.0 - 0.5)) * V::splat(leaf_size.recip()) + whole - whole
}
