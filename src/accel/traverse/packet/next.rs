//! Prefetching the rays and hits that follow a packet's. Those of a large batch come from memory, and asking for all at
//! once would stall the processor, so each step of a packet asks for a part.

use super::rows::SIZE;
use crate::accel::hit::Hit;
use crate::math::Ray;
use crate::simd::memory::prefetch_lines;

const PART: usize = 16;

pub struct NextPacket {
    rays: *const Ray,
    hits: *const Hit,
    /// The rays that have been asked for.
    count: usize,
}

impl NextPacket {
    #[inline(always)]
    pub fn after(rays: &[Ray; SIZE], hits: &[Hit; SIZE]) -> Self {
        Self { rays: rays.as_ptr_range().end, hits: hits.as_ptr_range().end, count: 0 }
    }

    #[inline(always)]
    pub fn prefetch_part(&mut self) {
        if self.count < SIZE {
            prefetch_lines::<{ PART * size_of::<Ray>() / 64 }, _>(self.rays.wrapping_add(self.count));
            prefetch_lines::<{ PART * size_of::<Hit>() / 64 }, _>(self.hits.wrapping_add(self.count));
            self.count += PART;
        }
    }

    #[inline(always)]
    pub fn prefetch_rest(&mut self) {
        while self.count < SIZE {
            self.prefetch_part();
        }
    }
}
