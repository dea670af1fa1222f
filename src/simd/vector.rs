//! The operations that each instruction set provides.

use std::ops::{Add, BitAnd, BitOr, Div, Mul, Sub};

pub const LANES: usize = 8;

/// Eight `f32` lanes. Comparisons give masks: all ones in the lanes where they hold, and zero elsewhere.
pub trait Vector:
    Copy
    + Send
    + Sync
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + BitAnd<Output = Self>
    + BitOr<Output = Self>
    + 'static
{
    /// Runs `kernel`, which must be an `#[inline(always)]` closure, with this type's instructions enabled.
    fn accelerated<R>(kernel: impl FnOnce() -> R) -> R;

    fn splat(value: f32) -> Self;
    fn from_array(lanes: [f32; LANES]) -> Self;
    fn to_array(self) -> [f32; LANES];

    /// `self · factor - offset`, rounded once where the processor can.
    fn mul_sub(self, factor: Self, offset: Self) -> Self;
    /// `self · factor + offset`, likewise.
    fn mul_add(self, factor: Self, offset: Self) -> Self;
    fn sqrt(self) -> Self;
    /// `other` if this is NaN, and either if that is.
    fn min(self, other: Self) -> Self;
    /// `other` if this is NaN, and either if that is.
    fn max(self, other: Self) -> Self;

    fn lt(self, other: Self) -> Self;
    fn le(self, other: Self) -> Self;
    fn eq(self, other: Self) -> Self;
    /// `yes` in the lanes of this mask, `no` in the others.
    fn select(self, yes: Self, no: Self) -> Self;
    /// A mask's lanes as the low eight bits.
    fn bits(self) -> u32;

    /// Rounds towards zero. Lanes beyond the range of an `i32` give any value.
    fn truncate(self) -> [u32; LANES];
    /// Lanes 4 to 7, then lanes 0 to 3.
    fn swap_halves(self) -> Self;
    /// The least lane, in every lane.
    fn min_across(self) -> Self;
    fn transpose(rows: [Self; LANES]) -> [Self; LANES];
    /// Each lane takes the one that the low three bits of its key name.
    fn permute(self, keys: Self) -> Self;
    /// Packs the lanes named by `bits` into the low lanes, in order. The other lanes hold any value.
    fn compress(self, bits: u32) -> Self;
    /// Packs the lanes of `mask` into the low lanes, the largest of these non-negative keys first, and `values` alike.
    /// The keys lose their low three bits, which break ties.
    fn sort_descending(self, mask: Self, values: Self) -> (Self, Self);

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
    fn from_bits(lanes: [u32; LANES]) -> Self {
        Self::from_array(bytemuck::cast(lanes))
    }

    #[inline(always)]
    fn from_bytes(lanes: &[u8; LANES]) -> Self {
        Self::from_array(lanes.map(f32::from))
    }

    /// Lane i comes from row i mod 3.
    #[inline(always)]
    fn from_words_in_turn(rows: [&[u16; LANES]; 3]) -> Self {
        Self::from_array(std::array::from_fn(|lane| rows[lane % 3][lane].into()))
    }

    /// Read from memory, which for a lane that varies is quicker than from a register.
    #[inline(always)]
    fn lane(&self, lane: usize) -> f32 {
        const { assert!(size_of::<Self>() == size_of::<[f32; LANES]>()) };
        // SAFETY: every vector is its eight lanes in order.
        unsafe { *std::ptr::from_ref(self).cast::<f32>().add(lane % LANES) }
    }

    #[inline(always)]
    fn to_bits(self) -> [u32; LANES] {
        bytemuck::cast(self.to_array())
    }

    /// The mask of the lanes named by `bits`.
    #[inline(always)]
    fn mask(bits: u32) -> Self {
        let mut lanes = [0; LANES];
        for (lane, mask) in lanes.iter_mut().enumerate() {
            *mask = if bits & 1 << lane == 0 { 0 } else { u32::MAX };
        }
        Self::from_bits(lanes)
    }

    #[inline(always)]
    fn abs(self) -> Self {
        self & Self::from_bits([0x7fff_ffff; LANES])
    }

    /// # Safety
    /// Eight floats must be readable at `source`, which need not be aligned.
    #[inline(always)]
    unsafe fn load(source: *const f32) -> Self {
        // SAFETY: the caller's promise.
        Self::from_array(unsafe { source.cast::<[f32; LANES]>().read() })
    }

    /// # Safety
    /// Eight floats must be writable at `target`, which need not be aligned.
    #[inline(always)]
    unsafe fn store(self, target: *mut f32) {
        // SAFETY: the caller's promise.
        unsafe { target.cast::<[f32; LANES]>().write(self.to_array()) }
    }
}

/// The numbers of the set bits, lowest first.
#[inline(always)]
pub fn lanes_of(mut bits: u32) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (bits != 0).then(|| bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        lane
    })
}

/// For each set of lanes, their numbers in order, one to a byte.
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
pub static PACKED_LANES: [u64; 256] = {
    let mut table = [0; 256];
    let mut bits = 1_usize;
    while bits < 256 {
        table[bits] = table[bits & (bits - 1)] << 8 | bits.trailing_zeros() as u64;
        bits += 1;
    }
    table
};
