//! The operations on eight lanes that each instruction set provides.

use super::{LANES, Lanes};

/// The result of [`Vector::sort_descending`].
pub struct Sorted<V> {
    /// The sorted keys. The low three bits of each are replaced by the lane that it came from, which breaks ties.
    pub keys: V,
    pub values: V,
}

/// A register of eight `f32` lanes.
pub trait Vector: Lanes + Send + Sync + 'static {
    /// The widest register of the same instruction set, which ray packets use.
    type Widest: Lanes;

    /// Runs `kernel`, which must be an `#[inline(always)]` closure, with this type's instructions enabled.
    fn accelerated<R>(kernel: impl FnOnce() -> R) -> R;

    fn from_array(lanes: [f32; LANES]) -> Self;
    fn to_array(self) -> [f32; LANES];

    fn sqrt(self) -> Self;
    /// Rounds towards zero. Lanes beyond the range of an `i32` give any value.
    fn truncate(self) -> [u32; LANES];
    /// Lanes 4 to 7, then lanes 0 to 3.
    fn swap_halves(self) -> Self;
    fn transpose(rows: [Self; LANES]) -> [Self; LANES];
    /// Gives each lane the value of the lane that is named by the low three bits of its key.
    fn permute(self, keys: Self) -> Self;
    /// Packs the lanes named by `bits` into the low lanes, in order. The other lanes hold any value.
    fn compress(self, bits: u32) -> Self;
    /// Sorts the lanes of `mask` into the low lanes, by the non-negative keys in `self` and with the largest first. The
    /// `values` move with their keys.
    fn sort_descending(self, mask: Self, values: Self) -> Sorted<Self>;

    /// A vector whose lanes have these bit patterns.
    #[inline(always)]
    fn from_bits(lanes: [u32; LANES]) -> Self {
        Self::from_array(bytemuck::cast(lanes))
    }

    /// Converts eight integers to floats.
    #[inline(always)]
    fn from_bytes(lanes: &[u8; LANES]) -> Self {
        Self::from_array(lanes.map(f32::from))
    }

    /// Converts eight integers to floats, taking lane i from row i mod 3.
    #[inline(always)]
    fn from_words_in_turn(rows: [&[u16; LANES]; 3]) -> Self {
        Self::from_array(std::array::from_fn(|lane| rows[lane % 3][lane].into()))
    }

    #[inline(always)]
    fn to_bits(self) -> [u32; LANES] {
        bytemuck::cast(self.to_array())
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

/// The permutations for [`Vector::compress`]: for each set of lanes, the lanes' indices in order, one to a byte.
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

/// Implements [`Lanes::columns`] for any [`Vector`].
#[inline(always)]
pub fn transposed<V: Vector>(rows: &[[f32; LANES]]) -> [V; LANES] {
    let mut vectors = [V::splat(0.0); LANES];
    for (vector, row) in vectors.iter_mut().zip(rows) {
        *vector = V::from_array(*row);
    }
    V::transpose(vectors)
}
