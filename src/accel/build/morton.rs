//! The quick builder: primitives are sorted once along a space-filling curve, and every split is then just a search.
//!
//! A Morton code interleaves the bits of a centre's coordinates, so cutting a range where its highest differing bit
//! changes cuts space in half. C. Lauterbach and others, *Fast BVH Construction on GPUs*, 2009.

use super::binned::Binned;
use super::options::BuildOptions;
use super::partition::{Split, measure};
use super::top_down::Splitter;
use crate::accel::prim_ref::{CentGeomBounds, PrimRef, box_size};
use crate::base::{par_for_each, share_out};
use crate::simd::Vector;
use crate::simd::memory::large_zeroed;

/// Each of the three digits of a code has ten bits.
const DIGITS: usize = 1 << 10;
/// Primitives that are sorted by their top digit within one thread's cache.
const RUN: usize = 1 << 15;
/// Primitives whose extent is kept, so that large ranges are measured without reading them.
const BLOCK: usize = 32;

pub struct Morton {
    codes: Vec<u32>,
    /// The box around each block's primitives, and the box around their centres.
    blocks: Vec<[[f32; 8]; 2]>,
    /// For primitives that crowd into one cell of the grid.
    fallback: Binned,
    leaf_size: usize,
}

/// Each ten-bit number with two zeros after every bit.
static SPREAD: [u32; DIGITS] = {
    let mut table = [0; DIGITS];
    let mut number = 1;
    while number < DIGITS {
        table[number] = table[number >> 1] << 3 | number as u32 & 1;
        number += 1;
    }
    table
};

/// A stable counting sort by one digit of the keys' upper halves. Returns where each digit's keys end.
fn sort_by_digit(keys: &[u64], sorted: &mut [u64], digit: u32) -> [u32; DIGITS] {
    let of = |key: u64| (key >> (32 + 10 * digit)) as usize % DIGITS;
    let mut ends = [0; DIGITS];
    keys.iter().for_each(|&key| ends[of(key)] += 1);
    ends.iter_mut().fold(0, |start, count| start + std::mem::replace(count, start));
    for &key in keys {
        sorted[ends[of(key)] as usize] = key;
        ends[of(key)] += 1;
    }
    ends
}

impl Morton {
    /// Puts the primitives in the order of their codes.
    pub fn sort<V: Vector>(prims: &mut Vec<PrimRef>, options: &BuildOptions) -> Self {
        // The cells are cubes, or a flat model would be cut into slices.
        let centers = measure::<V>(prims).centers;
        let scale = (DIGITS as f32 - 0.01)
            / box_size(centers).to_array()[..3].iter().fold(1e-30, |widest: f32, &size| widest.max(size));
        let mut keys = large_zeroed(prims.len());
        let sort_run = |unsorted: &mut Vec<u64>, ((run, keys), ends): ((usize, &mut [u64]), &mut [u32; DIGITS])| {
            let prims = &prims[run * RUN..][..keys.len()];
            unsorted.resize(prims.len(), 0);
            V::accelerated(
                #[inline(always)]
                || {
                    for ((prim, key), index) in prims.iter().zip(&mut *unsorted).zip(run * RUN..) {
                        let [x, y, z, ..] = ((prim.center::<V>() - centers) * V::splat(scale)).truncate();
                        let code = SPREAD[x as usize % DIGITS] << 2
                            | SPREAD[y as usize % DIGITS]
                            | SPREAD[z as usize % DIGITS] << 1;
                        *key = u64::from(code) << 32 | index as u64;
                    }
                },
            );
            *ends = sort_by_digit(unsorted, keys, 2);
        };
        let mut ends = vec![[0; DIGITS]; prims.len().div_ceil(RUN)];
        share_out(keys.chunks_mut(RUN).enumerate().zip(&mut ends), Vec::new, sort_run);

        // Each top digit gathers its keys from all runs, and sorts them by the other two.
        let stretches = |digit: usize| {
            keys.chunks(RUN).zip(&ends).map(move |(run, ends)| {
                &run[digit.checked_sub(1).map_or(0, |last| ends[last]) as usize..ends[digit] as usize]
            })
        };
        let mut codes = large_zeroed::<u32>(prims.len());
        let unsorted = std::mem::replace(prims, large_zeroed(keys.len()));
        let mut records_left = prims.as_mut_slice();
        let mut codes_left = codes.as_mut_slice();
        let room = |digit: usize| {
            let count = Some(stretches(digit).map(<[u64]>::len).sum()).filter(|&count| count > 0)?;
            Some((digit, records_left.split_off_mut(..count)?, codes_left.split_off_mut(..count)?))
        };
        let buckets: Vec<_> = (0..DIGITS).filter_map(room).collect();
        share_out(buckets.into_iter(), <(Vec<u64>, Vec<u64>)>::default, |(own, spare), (digit, sorted, codes)| {
            own.clear();
            stretches(digit).for_each(|stretch| own.extend_from_slice(stretch));
            if own.len() < DIGITS / 8 {
                own.sort_unstable();
            } else {
                spare.resize(own.len(), 0);
                sort_by_digit(own, spare, 0);
                sort_by_digit(spare, own, 1);
            }
            for ((prim, code), &key) in sorted.iter_mut().zip(codes).zip(&*own) {
                (*prim, *code) = (unsorted[key as u32 as usize], (key >> 32) as u32);
            }
        });

        let mut blocks = vec![[[0.0; 8]; 2]; prims.len() / BLOCK];
        par_for_each(blocks.chunks_mut(RUN / BLOCK).zip(prims.chunks(RUN)), |(blocks, prims)| {
            V::accelerated(
                #[inline(always)]
                || {
                    for (block, prims) in blocks.iter_mut().zip(prims.as_chunks::<BLOCK>().0) {
                        let CentGeomBounds::<V> { bounds, centers } = CentGeomBounds::of(prims);
                        *block = [bounds.to_array(), centers.to_array()];
                    }
                },
            );
        });
        Self { codes, blocks, fallback: Binned::new(options), leaf_size: options.leaf_size }
    }

    /// The extent of the primitives that start at `first`.
    #[inline(always)]
    fn extent<V: Vector>(&self, prims: &[PrimRef], first: usize) -> CentGeomBounds<V> {
        if prims.len() < 2 * BLOCK {
            return CentGeomBounds::of(prims);
        }
        let whole = first.div_ceil(BLOCK)..(first + prims.len()) / BLOCK;
        let mut extent = CentGeomBounds::of(&prims[..whole.start * BLOCK - first])
            .union(CentGeomBounds::of(&prims[whole.end * BLOCK - first..]));
        for &[bounds, centers] in &self.blocks[whole] {
            extent = extent.union(CentGeomBounds { bounds: V::from_array(bounds), centers: V::from_array(centers) });
        }
        extent
    }
}

impl Splitter for Morton {
    const LARGE_LEAF: f32 = f32::INFINITY;

    #[inline(always)]
    fn split<V: Vector>(&self, prims: &mut [PrimRef], first: usize, extent: CentGeomBounds<V>) -> Option<Split<V>> {
        let codes = &self.codes[first..first + prims.len()];
        let Some(bit) = (codes[0] ^ codes[codes.len() - 1]).checked_ilog2() else {
            return self.fallback.split(prims, first, extent);
        };
        let mut middle = codes.partition_point(|code| code >> bit & 1 == 0);
        // A cut that makes one more leaf than there need be is moved until it does not.
        let leaf_size = self.leaf_size;
        if codes.len() <= 2 * leaf_size {
            middle = middle.clamp(codes.len() - leaf_size, leaf_size);
        }
        Some(Split {
            middle,
            extents: [self.extent(&prims[..middle], first), self.extent(&prims[middle..], first + middle)],
        })
    }
}
