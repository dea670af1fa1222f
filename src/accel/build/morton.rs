//! The quick builder: primitives are sorted once along a space-filling curve, and every split is then just a search.
//!
//! A Morton code interleaves the bits of a centre's three coordinates. Cutting a sorted range where its highest
//! differing bit changes therefore cuts space in half.
//!
//! The sort is a radix sort of *keys*, which hold a 30-bit code above a primitive's index. First each *run* of
//! consecutive primitives is sorted by the code's top digit. Then each value of that digit gathers its *bucket* of keys
//! from all runs, and sorts the bucket by the other two digits. Both steps work in parallel, and within a thread's
//! cache.
//!
//! C. Lauterbach and others, *Fast BVH Construction on GPUs*, 2009.

use super::binned::Binned;
use super::options::BuildOptions;
use super::partition::{Split, measure};
use super::top_down::Splitter;
use crate::accel::prim_ref::{Extent, PrimRef, box_size};
use crate::base::{par_for_each, par_with_workers};
use crate::simd::memory::large_zeroed;
use crate::simd::{LANES, Vector};

/// A code has three digits of ten bits.
const DIGIT_BITS: u32 = 10;
const RADIX: usize = 1 << DIGIT_BITS;
/// The number of cells along each axis, which also takes ten bits.
const CELLS: usize = 1 << 10;
/// The number of primitives in a run.
const RUN: usize = 1 << 15;
/// The extent of each span of this many sorted primitives is kept, so that large ranges are measured without reading
/// them.
const SPAN: usize = 32;

/// The rule that splits sorted primitives by their codes.
pub struct Morton {
    /// The code of each primitive.
    codes: Vec<u32>,
    span_extents: Vec<StoredExtent>,
    /// The rule for primitives that crowd into one cell, and so share a code.
    fallback: Binned,
    leaf_size: usize,
}

/// An [`Extent`] that does not depend on the type of vector.
#[derive(Clone, Copy, Default)]
struct StoredExtent {
    bounds: [f32; LANES],
    centers: [f32; LANES],
}

/// Each ten-bit number, with two zeros put after every bit.
static SPREAD: [u32; CELLS] = {
    let mut table = [0; CELLS];
    let mut number = 1;
    while number < CELLS {
        table[number] = table[number >> 1] << 3 | number as u32 & 1;
        number += 1;
    }
    table
};

impl Morton {
    /// Puts the primitives in the order of their codes.
    pub fn sort<V: Vector>(prims: &mut Vec<PrimRef>, options: &BuildOptions) -> Self {
        let runs = SortedRuns::of::<V>(prims);
        let unsorted = std::mem::replace(prims, large_zeroed(runs.keys.len()));
        let codes = runs.sort_buckets(&unsorted, prims);
        let span_extents = measure_spans::<V>(prims);
        Self { codes, span_extents, fallback: Binned::new(options), leaf_size: options.leaf_size }
    }

    /// The extent of a range of the sorted primitives, which starts at the index `first`.
    #[inline(always)]
    fn extent<V: Vector>(&self, prims: &[PrimRef], first: usize) -> Extent<V> {
        if prims.len() < 2 * SPAN {
            return Extent::of(prims);
        }
        let whole_spans = first.div_ceil(SPAN)..(first + prims.len()) / SPAN;
        let head = &prims[..whole_spans.start * SPAN - first];
        let tail = &prims[whole_spans.end * SPAN - first..];
        let mut extent = Extent::of(head).union(Extent::of(tail));
        for &StoredExtent { bounds, centers } in &self.span_extents[whole_spans] {
            extent = extent.union(Extent { bounds: V::from_array(bounds), centers: V::from_array(centers) });
        }
        extent
    }
}

impl Splitter for Morton {
    const LARGE_LEAF: f32 = f32::INFINITY;

    #[inline(always)]
    fn split<V: Vector>(&self, prims: &mut [PrimRef], first: usize, extent: Extent<V>) -> Option<Split<V>> {
        let codes = &self.codes[first..first + prims.len()];
        let Some(highest_differing_bit) = (codes[0] ^ codes[codes.len() - 1]).checked_ilog2() else {
            return self.fallback.split(prims, first, extent);
        };
        let mut middle = codes.partition_point(|code| code >> highest_differing_bit & 1 == 0);

        // If the primitives fit two leaves, the cut is moved so that they do not need a third.
        if codes.len() <= 2 * self.leaf_size {
            middle = middle.clamp(codes.len() - self.leaf_size, self.leaf_size);
        }
        let extents = [self.extent(&prims[..middle], first), self.extent(&prims[middle..], first + middle)];
        Some(Split { middle, extents })
    }
}

/// The keys of all primitives, with each run sorted by the top digit.
struct SortedRuns {
    keys: Vec<u64>,
    /// For each run, the index in the run at which the keys with each value of the top digit end.
    digit_ends: Vec<[u32; RADIX]>,
}

/// The part of the output for the primitives whose codes have one top digit.
struct Bucket<'a> {
    top_digit: usize,
    prims: &'a mut [PrimRef],
    codes: &'a mut [u32],
}

/// One thread's working memory for sorting buckets.
#[derive(Default)]
struct BucketScratch {
    keys: Vec<u64>,
    spare: Vec<u64>,
}

impl SortedRuns {
    fn of<V: Vector>(prims: &[PrimRef]) -> Self {
        // The cells are cubes, or a flat model would be cut into slices.
        let centers = measure::<V>(prims).centers;
        let widest = box_size(centers).to_array()[..3].iter().copied().fold(1e-30, f32::max);
        let cells_per_unit = (CELLS as f32 - 0.01) / widest;

        let mut keys = large_zeroed(prims.len());
        let mut digit_ends = vec![[0; RADIX]; prims.len().div_ceil(RUN)];
        let jobs = keys.chunks_mut(RUN).zip(&mut digit_ends).enumerate();
        par_with_workers(jobs, Vec::new, |unsorted, (run, (keys, digit_ends))| {
            let first = run * RUN;
            let prims = &prims[first..][..keys.len()];
            unsorted.resize(prims.len(), 0);
            V::accelerated(
                #[inline(always)]
                || {
                    for ((prim, key), index) in prims.iter().zip(&mut *unsorted).zip(first..) {
                        let [x, y, z, ..] = ((prim.center::<V>() - centers) * V::splat(cells_per_unit)).truncate();
                        *key = u64::from(morton_code(x, y, z)) << 32 | index as u64;
                    }
                },
            );
            *digit_ends = sort_by_digit(unsorted, keys, 2);
        });
        Self { keys, digit_ends }
    }

    /// The keys with one value of the top digit, as a slice from each run.
    fn keys_with(&self, top_digit: usize) -> impl Iterator<Item = &[u64]> {
        self.keys.chunks(RUN).zip(&self.digit_ends).map(move |(run, ends)| {
            let start = if top_digit == 0 { 0 } else { ends[top_digit - 1] };
            &run[start as usize..ends[top_digit] as usize]
        })
    }

    /// Finishes the sort. Copies the `unsorted` primitives to `sorted` in order, and returns their codes.
    fn sort_buckets(&self, unsorted: &[PrimRef], mut sorted: &mut [PrimRef]) -> Vec<u32> {
        let mut codes = large_zeroed::<u32>(unsorted.len());
        let mut unfilled_codes = codes.as_mut_slice();
        let mut buckets = Vec::new();
        for top_digit in 0..RADIX {
            let count = self.keys_with(top_digit).map(<[u64]>::len).sum();
            if count > 0 {
                let prims = sorted.split_off_mut(..count).expect("there is a primitive for each key");
                let codes = unfilled_codes.split_off_mut(..count).expect("there is a code for each key");
                buckets.push(Bucket { top_digit, prims, codes });
            }
        }

        par_with_workers(buckets.into_iter(), BucketScratch::default, |BucketScratch { keys, spare }, bucket| {
            keys.clear();
            for run_keys in self.keys_with(bucket.top_digit) {
                keys.extend_from_slice(run_keys);
            }
            // A small bucket is not worth clearing two tables of counts.
            if keys.len() < RADIX / 8 {
                keys.sort_unstable();
            } else {
                spare.resize(keys.len(), 0);
                sort_by_digit(keys, spare, 0);
                sort_by_digit(spare, keys, 1);
            }
            for ((prim, code), &key) in bucket.prims.iter_mut().zip(bucket.codes).zip(&*keys) {
                *prim = unsorted[key as u32 as usize];
                *code = (key >> 32) as u32;
            }
        });
        codes
    }
}

#[inline(always)]
fn morton_code(x: u32, y: u32, z: u32) -> u32 {
    SPREAD[x as usize % CELLS] << 2 | SPREAD[z as usize % CELLS] << 1 | SPREAD[y as usize % CELLS]
}

/// A stable counting sort by one digit of the keys' codes. Returns the index at which the keys with each value of the
/// digit end.
fn sort_by_digit(keys: &[u64], sorted: &mut [u64], digit: u32) -> [u32; RADIX] {
    let value_of = |key: u64| (key >> (32 + DIGIT_BITS * digit)) as usize % RADIX;
    let mut cursors = [0; RADIX];
    for &key in keys {
        cursors[value_of(key)] += 1;
    }

    // A prefix sum turns each value's count into the index at which its keys start.
    let mut start = 0;
    for cursor in &mut cursors {
        start += std::mem::replace(cursor, start);
    }

    for &key in keys {
        sorted[cursors[value_of(key)] as usize] = key;
        cursors[value_of(key)] += 1;
    }
    cursors
}

/// The extent of each whole [`SPAN`] of primitives.
fn measure_spans<V: Vector>(prims: &[PrimRef]) -> Vec<StoredExtent> {
    let mut extents = vec![StoredExtent::default(); prims.len() / SPAN];
    par_for_each(extents.chunks_mut(RUN / SPAN).zip(prims.chunks(RUN)), |(extents, prims)| {
        V::accelerated(
            #[inline(always)]
            || {
                for (extent, span) in extents.iter_mut().zip(prims.as_chunks::<SPAN>().0) {
                    let Extent::<V> { bounds, centers } = Extent::of(span);
                    *extent = StoredExtent { bounds: bounds.to_array(), centers: centers.to_array() };
                }
            },
        );
    });
    extents
}
