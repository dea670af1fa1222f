//! The operations that do not depend on how many lanes there are.

use std::ops::{Add, BitAnd, BitOr, Div, Mul, Sub};

/// Those of a [`Vector`](super::Vector).
pub const LANES: usize = 8;

/// A register of `f32`, which it holds in order. Comparisons give masks: all ones in the lanes where they hold, and zero
/// elsewhere.
pub trait Lanes:
    bytemuck::Pod
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + BitAnd<Output = Self>
    + BitOr<Output = Self>
{
    /// 8 or 16.
    const COUNT: usize;

    fn splat(value: f32) -> Self;
    /// Gives each of the first rows a lane. They must be enough if there are more than eight lanes, and else spare ones are zero.
    fn columns(rows: &[[f32; LANES]]) -> [Self; LANES];

    /// `self · factor - offset`, rounded once where the processor can.
    fn mul_sub(self, factor: Self, offset: Self) -> Self;
    /// `self · factor + offset`, likewise.
    fn mul_add(self, factor: Self, offset: Self) -> Self;
    /// `other` if this is NaN, and either if that is.
    fn min(self, other: Self) -> Self;
    /// `other` if this is NaN, and either if that is.
    fn max(self, other: Self) -> Self;
    /// The least lane, in every lane.
    fn min_across(self) -> Self;

    fn lt(self, other: Self) -> Self;
    fn le(self, other: Self) -> Self;
    fn eq(self, other: Self) -> Self;
    /// `yes` in the lanes of this mask, `no` in the others.
    fn select(self, yes: Self, no: Self) -> Self;
    /// A mask's lanes as the low bits.
    fn bits(self) -> u32;

    /// [`Self::min`] for where it does not matter which of two negative numbers it gives, counting -0 as one. The bits
    /// can then be compared as integers, for which some processors have more units.
    #[inline(always)]
    fn int_min(self, other: Self) -> Self {
        self.min(other)
    }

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

    /// The mask of the lanes named by the low `bits`.
    #[inline(always)]
    fn mask(bits: u32) -> Self {
        let mut lanes = Self::zeroed();
        for (lane, mask) in bytemuck::cast_slice_mut(std::slice::from_mut(&mut lanes)).iter_mut().enumerate() {
            *mask = if bits & 1 << lane == 0 { 0 } else { u32::MAX };
        }
        lanes
    }

    /// Read from memory, which for a lane that varies is quicker than from a register.
    #[inline(always)]
    fn lane(&self, lane: usize) -> f32 {
        bytemuck::cast_slice(std::slice::from_ref(self))[lane % Self::COUNT]
    }

    /// Changes the lanes of this mask in `slot`.
    #[inline(always)]
    fn assign(self, slot: &mut Self, value: Self) {
        // SAFETY: a reference is valid for writing. The compiler would turn a plain store into AVX's masked one, which
        // takes AMD processors dozens of cycles.
        unsafe { std::ptr::from_mut(slot).write_volatile(self.select(value, *slot)) }
    }
}

/// The numbers of the set bits, lowest first.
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
