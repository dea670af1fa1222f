//! Dividing primitives in two, in place and in parallel.

use crate::accel::prim_ref::{CentGeomBounds, PrimRef};
use crate::base::{par_for_each, par_map};
use crate::simd::Vector;

/// Primitives that one task handles. It is fixed, so that the order they end in does not depend on the thread count.
pub const CHUNK: usize = 8192;

/// Primitives divided into `..middle` and `middle..`.
#[derive(Clone, Copy)]
pub struct Split<V> {
    pub middle: usize,
    pub extents: [CentGeomBounds<V>; 2],
}

impl<V: Vector> Split<V> {
    #[inline(always)]
    pub fn at(prims: &[PrimRef], middle: usize) -> Self {
        Self { middle, extents: [measure(&prims[..middle]), measure(&prims[middle..])] }
    }
}

pub fn measure<V: Vector>(prims: &[PrimRef]) -> CentGeomBounds<V> {
    let measure = |chunk| {
        V::accelerated(
            #[inline(always)]
            || CentGeomBounds::of(chunk),
        )
    };
    if prims.len() <= 2 * CHUNK {
        return measure(prims);
    }
    par_map(prims.chunks(CHUNK), measure).into_iter().fold(CentGeomBounds::of(&[]), CentGeomBounds::union)
}

/// Moves the primitives that `goes_left` to the front.
#[inline(always)]
pub fn partition<V: Vector>(prims: &mut [PrimRef], goes_left: impl Fn(&PrimRef) -> bool + Sync + Copy) -> Split<V> {
    if prims.len() <= 2 * CHUNK { partition_serially(prims, goes_left) } else { in_parallel(prims, goes_left) }
}

#[inline(always)]
fn partition_serially<V: Vector>(prims: &mut [PrimRef], goes_left: impl Fn(&PrimRef) -> bool) -> Split<V> {
    // Swapping every primitive costs less than a branch that is wrong half the time.
    let mut middle = 0;
    for index in 0..prims.len() {
        let left = goes_left(&prims[index]);
        prims.swap(index, middle);
        middle += usize::from(left);
    }
    Split { middle, extents: [CentGeomBounds::of(&prims[..middle]), CentGeomBounds::of(&prims[middle..])] }
}

/// Partitions each chunk by itself, then exchanges the runs that lie on the wrong side of the middle.
#[inline(never)]
fn in_parallel<V: Vector>(prims: &mut [PrimRef], goes_left: impl Fn(&PrimRef) -> bool + Sync + Copy) -> Split<V> {
    let partition_chunk = |chunk: &mut [PrimRef]| {
        V::accelerated(
            #[inline(always)]
            || partition_serially(chunk, goes_left),
        )
    };
    let chunks: Vec<Split<V>> = par_map(prims.chunks_mut(CHUNK), partition_chunk);
    let middle: usize = chunks.iter().map(|chunk| chunk.middle).sum();

    let mut too_early = Vec::new();
    let mut too_late = Vec::new();
    for (index, (chunk, halves)) in prims.chunks_mut(CHUNK).zip(&chunks).enumerate() {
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
    par_for_each(exchanges, |(early, late)| early.swap_with_slice(late));

    let extent = |side: usize| {
        chunks.iter().map(|chunk| chunk.extents[side]).fold(CentGeomBounds::of(&[]), CentGeomBounds::union)
    };
    Split { middle, extents: [extent(0), extent(1)] }
}
