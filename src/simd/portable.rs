//! The vector for any processor: `wide` maps it to SSE2, NEON or plain arithmetic at compile time.

use wide::f32x8;

use super::vector::transposed;
use super::{LANES, Lanes, Sorted, Vector, lanes_of};

pub type Portable = f32x8;

impl Lanes for Portable {
    const COUNT: usize = LANES;

    #[inline(always)]
    fn splat(value: f32) -> Self {
        f32x8::splat(value)
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, offset: Self) -> Self {
        self * factor + offset
    }

    #[inline(always)]
    fn mul_sub(self, factor: Self, offset: Self) -> Self {
        self * factor - offset
    }

    #[inline(always)]
    fn min(self, other: Self) -> Self {
        if cfg!(target_arch = "x86_64") { self.fast_min(other) } else { self.simd_lt(other).bitselect(self, other) }
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        if cfg!(target_arch = "x86_64") { self.fast_max(other) } else { other.simd_lt(self).bitselect(self, other) }
    }

    #[inline(always)]
    fn lt(self, other: Self) -> Self {
        self.simd_lt(other)
    }

    #[inline(always)]
    fn le(self, other: Self) -> Self {
        self.simd_le(other)
    }

    #[inline(always)]
    fn eq(self, other: Self) -> Self {
        self.simd_eq(other)
    }

    #[inline(always)]
    fn select(self, yes: Self, no: Self) -> Self {
        self.bitselect(yes, no)
    }

    #[inline(always)]
    fn bits(self) -> u32 {
        self.to_bitmask()
    }

    #[inline(always)]
    fn min_across(self) -> Self {
        f32x8::splat(self.fast_reduce_min())
    }

    #[inline(always)]
    fn columns(rows: &[[f32; LANES]]) -> [Self; LANES] {
        transposed::<Self>(rows)
    }
}

impl Vector for Portable {
    type Widest = Self;

    #[inline(always)]
    fn accelerated<R>(kernel: impl FnOnce() -> R) -> R {
        kernel()
    }

    #[inline(always)]
    fn from_array(lanes: [f32; LANES]) -> Self {
        bytemuck::cast(lanes)
    }

    #[inline(always)]
    fn to_array(self) -> [f32; LANES] {
        bytemuck::cast(self)
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        f32x8::sqrt(self)
    }

    #[inline(always)]
    fn permute(self, keys: Self) -> Self {
        Vector::from_array(Vector::to_bits(keys).map(|key| Vector::to_array(self)[key as usize % LANES]))
    }

    #[inline(always)]
    fn truncate(self) -> [u32; LANES] {
        bytemuck::cast(self.fast_trunc_int())
    }

    #[inline(always)]
    fn swap_halves(self) -> Self {
        let [low, high]: [wide::f32x4; 2] = bytemuck::cast(self);
        bytemuck::cast([high, low])
    }

    #[inline(always)]
    fn transpose(rows: [Self; LANES]) -> [Self; LANES] {
        f32x8::transpose(rows)
    }

    #[inline(always)]
    fn compress(self, bits: u32) -> Self {
        let lanes = Vector::to_array(self);
        let mut packed = [0.0; LANES];
        let mut count = 0;
        for (lane, value) in lanes.into_iter().enumerate() {
            packed[count % LANES] = value;
            count += (bits >> lane & 1) as usize;
        }
        Vector::from_array(packed)
    }

    #[inline(always)]
    fn sort_descending(self, mask: Self, values: Self) -> Sorted<Self> {
        let unsorted_keys = Vector::to_bits(self);
        let values = Vector::to_array(values);
        let mut keys = [0; LANES];
        let mut sorted = [0.0; LANES];
        // An insertion sort is enough, since a ray seldom enters more than three children of a node.
        for (count, lane) in lanes_of(mask.bits()).enumerate() {
            let key = unsorted_keys[lane] & 0x7fff_fff8 | lane as u32;
            let mut place = count;
            while place > 0 && keys[place - 1] < key {
                keys[place] = keys[place - 1];
                sorted[place] = sorted[place - 1];
                place -= 1;
            }
            keys[place] = key;
            sorted[place] = values[lane];
        }
        Sorted { keys: Vector::from_bits(keys), values: Vector::from_array(sorted) }
    }
}
