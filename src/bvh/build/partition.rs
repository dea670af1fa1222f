//! Dividing records in two, in place and in parallel.

use rayon::prelude::*;

use super::record::{Extent, Record};
use crate::simd::Vector;

/// Records that one task handles. It is fixed, so that the order they end in does not depend on the thread count.
pub const CHUNK: usize = 8192;

/// Records divided into `..middle` and `middle..`.
#[derive(Clone, Copy)]
pub struct Halves<V> {
    pub middle: usize,
    pub extents: [Extent<V>; 2],
}

impl<V: Vector> Halves<V> {
    #[inline(always)]
    pub fn at(records: &[Record], middle: usize) -> Self {
        Self { middle, extents: [measure(&records[..middle]), measure(&records[middle..])] }
    }
}

pub fn measure<V: Vector>(records: &[Record]) -> Extent<V> {
    let measure = |chunk| {
        V::accelerated(
            #[inline(always)]
            || Extent::of(chunk),
        )
    };
    if records.len() <= 2 * CHUNK {
        return measure(records);
    }
    records.par_chunks(CHUNK).map(measure).reduce(|| Extent::of(&[]), Extent::union)
}

/// Moves the records that `goes_left` to the front.
#[inline(always)]
pub fn partition<V: Vector>(records: &mut [Record], goes_left: impl Fn(&Record) -> bool + Sync + Copy) -> Halves<V> {
    if records.len() <= 2 * CHUNK { partition_serially(records, goes_left) } else { in_parallel(records, goes_left) }
}

#[inline(always)]
fn partition_serially<V: Vector>(records: &mut [Record], goes_left: impl Fn(&Record) -> bool) -> Halves<V> {
    // Swapping every record costs less than a branch that is wrong half the time.
    let mut middle = 0;
    for index in 0..records.len() {
        let left = goes_left(&records[index]);
        records.swap(index, middle);
        middle += usize::from(left);
    }
    Halves { middle, extents: [Extent::of(&records[..middle]), Extent::of(&records[middle..])] }
}

/// Partitions each chunk by itself, then exchanges the runs that lie on the wrong side of the middle.
#[inline(never)]
fn in_parallel<V: Vector>(records: &mut [Record], goes_left: impl Fn(&Record) -> bool + Sync + Copy) -> Halves<V> {
    let partition_chunk = |chunk: &mut [Record]| {
        V::accelerated(
            #[inline(always)]
            || partition_serially(chunk, goes_left),
        )
    };
    let chunks: Vec<Halves<V>> = records.par_chunks_mut(CHUNK).map(partition_chunk).collect();
    let middle: usize = chunks.iter().map(|chunk| chunk.middle).sum();

    let (mut too_early, mut too_late) = (Vec::new(), Vec::new());
    for (index, (chunk, halves)) in records.chunks_mut(CHUNK).zip(&chunks).enumerate() {
        let boundary = middle.saturating_sub(index * CHUNK).min(chunk.len());
        if halves.middle < boundary {
            too_early.push(&mut chunk[halves.middle..boundary]);
        } else if boundary < halves.middle {
            too_late.push(&mut chunk[boundary..halves.middle]);
        }
    }
    let mut exchanges = Vec::new();
    while let (Some(early), Some(late)) = (too_early.pop(), too_late.pop()) {
        let length = early.len().min(late.len());
        let (early, early_rest) = early.split_at_mut(length);
        let (late, late_rest) = late.split_at_mut(length);
        exchanges.push((early, late));
        too_early.extend(Some(early_rest).filter(|rest| !rest.is_empty()));
        too_late.extend(Some(late_rest).filter(|rest| !rest.is_empty()));
    }
    exchanges.into_par_iter().for_each(|(early, late)| early.swap_with_slice(late));

    let extent = |side: usize| chunks.iter().map(|chunk| chunk.extents[side]).fold(Extent::of(&[]), Extent::union);
    Halves { middle, extents: [extent(0), extent(1)] }
}
