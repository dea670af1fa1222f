//! Independent random numbers, for work that needs more of them than can be foreseen.

use crate::math::mix_bits;

/// A SplitMix64 generator.
#[derive(Clone, Copy, Debug)]
pub struct RandomStream(u64);

impl RandomStream {
    #[inline(always)]
    pub fn new(seed: u64) -> Self {
        Self(mix_bits(seed))
    }

    /// A number from 0 up to but excluding 1.
    #[inline(always)]
    pub fn uniform(&mut self) -> f32 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        (mix_bits(self.0) >> 40) as i32 as f32 / (1 << 24) as f32
    }
}
