//! The baseline: half the records on each side, along the longest axis.

use super::partition::Halves;
use super::record::{Extent, Record, box_size};
use super::top_down::Splitter;
use crate::simd::Vector;

pub struct Median;

impl Splitter for Median {
    #[inline(always)]
    fn split<V: Vector>(&self, records: &mut [Record], _: usize, extent: Extent<V>) -> Option<Halves<V>> {
        let axis = glam::Vec3::from_slice(&box_size(extent.centers).to_array()).max_position();
        let middle = records.len() / 2;
        records.select_nth_unstable_by_key(middle, |record| record.order_along(axis));
        Some(Halves::at(records, middle))
    }
}
