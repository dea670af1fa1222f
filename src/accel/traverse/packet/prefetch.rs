//! Prefetches the rays and hits of the packet that comes next.
//!
//! In a large batch those come from main memory. Prefetching them all at once would stall the processor, so each step
//! of the current packet prefetches a part.

use super::rows::SIZE;
use crate::accel::hit::Hit;
use crate::math::Ray;
use crate::simd::memory::prefetch_lines;

/// The number of rays that one step prefetches.
const PART: usize = 16;

/// The memory that follows a packet's rays and hits. It may lie past the end of the batch, which does a prefetch no
/// harm.
pub struct NextPacket {
    rays: *const Ray,
    hits: *const Hit,
    /// The number of rays that have been prefetched.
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
