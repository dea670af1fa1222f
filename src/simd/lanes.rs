//! The vector operations that do not depend on the number of lanes.

use std::ops::{Add, BitAnd, BitOr, Div, Mul, Sub};

/// The number of lanes of a [`Vector`](super::Vector).
pub const LANES: usize = 8;

/// Each lane's index.
pub const LANE_INDICES: [u32; LANES] = [0, 1, 2, 3, 4, 5, 6, 7];

/// A register of `f32` lanes, laid out in memory in their order.
///
/// A comparison gives a *mask*, whose lanes have all bits set where the comparison holds, and none elsewhere.
pub trait Lanes:
    bytemuck::Pod
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + BitAnd<Output = Self>
    + BitOr<Output = Self>
{
    /// The number of lanes, which is 8 or 16.
    const COUNT: usize;

    /// Puts one value into every lane.
    fn splat(value: f32) -> Self;
    /// Transposes the first [`Self::COUNT`] rows, so that each row gets a lane in the eight results. With eight lanes,
    /// missing rows count as zero. With sixteen, none may be missing.
    fn columns(rows: &[[f32; LANES]]) -> [Self; LANES];

    /// `self · factor - offset`, rounded once where the processor can.
    fn mul_sub(self, factor: Self, offset: Self) -> Self;
    /// `self · factor + offset`, rounded once where the processor can.
    fn mul_add(self, factor: Self, offset: Self) -> Self;
    /// The minimum of each lane. Gives `other` where `self` is NaN, and either operand where `other` is NaN.
    fn min(self, other: Self) -> Self;
    /// The maximum of each lane, with NaN treated as in [`Self::min`].
    fn max(self, other: Self) -> Self;
    /// The least of all lanes, in every lane.
    fn min_across(self) -> Self;

    fn lt(self, other: Self) -> Self;
    fn le(self, other: Self) -> Self;
    fn eq(self, other: Self) -> Self;
    /// Takes `yes` in the lanes of this mask, and `no` in the other lanes.
    fn select(self, yes: Self, no: Self) -> Self;
    /// This mask as an integer, with one bit for each lane.
    fn bits(self) -> u32;

    /// A [`Self::min`] that may give either of two negative numbers, counting -0 as negative. The bits can then be
    /// compared as integers, for which some processors have more execution units.
    #[inline(always)]
    fn int_min(self, other: Self) -> Self {
        self.min(other)
    }

    /// A [`Self::max`] with the same freedom as [`Self::int_min`].
    #[inline(always)]
    fn int_max(self, other: Self) -> Self {
        self.max(other)
    }

    #[inline(always)]
    fn splat_bits(bits: u32) -> Self {
        Self::splat(f32::from_bits(bits))
    }

    #[inline(always)]
    fn abs(self) -> Self {
        self & Self::splat_bits(0x7fff_ffff)
    }

    /// The mask of the lanes whose bits are set. This is the inverse of [`Self::bits`].
    #[inline(always)]
    fn mask(bits: u32) -> Self {
        let mut lanes = Self::zeroed();
        for (lane, mask) in bytemuck::cast_slice_mut(std::slice::from_mut(&mut lanes)).iter_mut().enumerate() {
            *mask = if bits & 1 << lane == 0 { 0 } else { u32::MAX };
        }
        lanes
    }

    /// The value of one lane. It is read through memory, which is quicker than a shuffle when the index varies.
    #[inline(always)]
    fn lane(&self, lane: usize) -> f32 {
        bytemuck::cast_slice(std::slice::from_ref(self))[lane % Self::COUNT]
    }

    /// Copies `value` to `slot` in the lanes of this mask.
    #[inline(always)]
    fn assign(self, slot: &mut Self, value: Self) {
        // SAFETY: a reference is valid for writing. The compiler would turn a plain store into AVX's masked one, which
        // takes AMD processors dozens of cycles.
        unsafe { std::ptr::from_mut(slot).write_volatile(self.select(value, *slot)) }
    }
}

/// The indices of the set bits, lowest first.
#[inline(always)]
pub fn lanes_of(bits: impl Into<u64>) -> impl Iterator<Item = usize> {
    let mut bits = bits.into();
    std::iter::from_fn(
        #[inline(always)]
        move || {
            if bits == 0 {
                return None;
            }
            let lane = bits.trailing_zeros() as usize;
            bits &= bits - 1;
            Some(lane)
        },
    )
}
