//! Divides primitives in two, in place, and in parallel if they are many.

use crate::accel::prim_ref::{Extent, PrimRef};
use crate::base::{par_for_each, par_map};
use crate::simd::Vector;

/// The number of primitives that one job handles. It is fixed, so that the primitives' final order does not depend on
/// the number of threads.
pub const CHUNK: usize = 8192;

#[inline(always)]
pub fn is_worth_threads(prims: &[PrimRef]) -> bool {
    prims.len() > 2 * CHUNK
}

/// A division of primitives into the ranges `..middle` and `middle..`, with the extent of each.
#[derive(Clone, Copy)]
pub struct Split<V> {
    pub middle: usize,
    pub extents: [Extent<V>; 2],
}

impl<V: Vector> Split<V> {
    /// Divides primitives that are already in order.
    #[inline(always)]
    pub fn at(prims: &[PrimRef], middle: usize) -> Self {
        Self { middle, extents: [measure(&prims[..middle]), measure(&prims[middle..])] }
    }
}

/// The extent of any number of primitives.
pub fn measure<V: Vector>(prims: &[PrimRef]) -> Extent<V> {
    let measure_serially = |prims| {
        V::accelerated(
            #[inline(always)]
            || Extent::of(prims),
        )
    };
    if !is_worth_threads(prims) {
        return measure_serially(prims);
    }
    par_map(prims.chunks(CHUNK), measure_serially).into_iter().fold(Extent::of(&[]), Extent::union)
}

/// Moves the primitives for which `goes_left` holds to the front.
#[inline(always)]
pub fn partition<V: Vector>(prims: &mut [PrimRef], goes_left: impl Fn(&PrimRef) -> bool + Sync + Copy) -> Split<V> {
    if is_worth_threads(prims) { partition_in_parallel(prims, goes_left) } else { partition_serially(prims, goes_left) }
}

/// Lomuto's partition without a branch. Swapping every primitive costs less than a branch that is mispredicted half the
/// time.
#[inline(always)]
fn partition_serially<V: Vector>(prims: &mut [PrimRef], goes_left: impl Fn(&PrimRef) -> bool) -> Split<V> {
    let mut middle = 0;
    for index in 0..prims.len() {
        let is_left = goes_left(&prims[index]);
        prims.swap(index, middle);
        middle += usize::from(is_left);
    }
    Split { middle, extents: [Extent::of(&prims[..middle]), Extent::of(&prims[middle..])] }
}

/// Partitions each chunk by itself, and then exchanges the runs that lie on the wrong side of the middle.
#[inline(never)]
fn partition_in_parallel<V: Vector>(
    prims: &mut [PrimRef],
    goes_left: impl Fn(&PrimRef) -> bool + Sync + Copy,
) -> Split<V> {
    let partition_chunk = |chunk: &mut [PrimRef]| {
        V::accelerated(
            #[inline(always)]
            || partition_serially(chunk, goes_left),
        )
    };
    let splits: Vec<Split<V>> = par_map(prims.chunks_mut(CHUNK), partition_chunk);
    let middle: usize = splits.iter().map(|split| split.middle).sum();

    // Runs that belong on the right but lie before the middle are too early, and their counterparts are too late.
    let mut too_early = Vec::new();
    let mut too_late = Vec::new();
    for (index, (chunk, split)) in prims.chunks_mut(CHUNK).zip(&splits).enumerate() {
        let boundary = middle.saturating_sub(index * CHUNK).min(chunk.len());
        if split.middle < boundary {
            too_early.push(&mut chunk[split.middle..boundary]);
        } else if boundary < split.middle {
            too_late.push(&mut chunk[boundary..split.middle]);
        }
    }
    exchange_runs(too_early, too_late);

    let extent = |side: usize| splits.iter().map(|split| split.extents[side]).fold(Extent::of(&[]), Extent::union);
    Split { middle, extents: [extent(0), extent(1)] }
}

/// Exchanges the contents of two lists of runs, which have the same total length.
fn exchange_runs<'a>(mut too_early: Vec<&'a mut [PrimRef]>, mut too_late: Vec<&'a mut [PrimRef]>) {
    let mut exchanges = Vec::new();
    while let Some(early) = too_early.pop()
        && let Some(late) = too_late.pop()
    {
        let length = early.len().min(late.len());
        let (early, early_rest) = early.split_at_mut(length);
        let (late, late_rest) = late.split_at_mut(length);
        exchanges.push((early, late));
        if !early_rest.is_empty() {
            too_early.push(early_rest);
        }
        if !late_rest.is_empty() {
            too_late.push(late_rest);
        }
    }
    par_for_each(exchanges, |(early, late)| early.swap_with_slice(late));
}
