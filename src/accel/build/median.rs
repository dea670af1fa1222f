//! The baseline rule for splitting: half the primitives go to each side, along the longest axis.

use super::partition::Split;
use super::top_down::Splitter;
use crate::accel::prim_ref::{Extent, PrimRef, box_size};
use crate::simd::Vector;

pub struct Median;

impl Splitter for Median {
    const LARGE_LEAF: f32 = f32::INFINITY;

    #[inline(always)]
    fn split<V: Vector>(&self, prims: &mut [PrimRef], _first: usize, extent: Extent<V>) -> Option<Split<V>> {
        let axis = glam::Vec3::from_slice(&box_size(extent.centers).to_array()).max_position();
        let middle = prims.len() / 2;
        prims.select_nth_unstable_by_key(middle, |prim| prim.order_along(axis));
        Some(Split::at(prims, middle))
    }
}
