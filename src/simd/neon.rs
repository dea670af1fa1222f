//! The vector for 64-bit ARM processors: two of NEON's registers. Lanes move between them by table lookups.

use std::arch::aarch64::*;
use std::ops::{Add, BitAnd, BitOr, Div, Mul, Sub};

use super::vector::{PACKED_LANES, transposed};
use super::{LANE_INDICES, LANES, Lanes, Sorted, Vector};

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Neon([float32x4_t; 2]);

/// Calls intrinsics that touch no memory, and so need only the instructions to exist.
macro_rules! intrinsics {
    ($($body:tt)*) => {
        // SAFETY: every aarch64 processor has NEON.
        unsafe { $($body)* }
    };
}

macro_rules! operator {
    ($operator:ident, $method:ident, $operation:expr) => {
        impl $operator for Neon {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.zip(other, $operation)
            }
        }
    };
}

operator!(Add, add, |a, b| intrinsics!(vaddq_f32(a, b)));
operator!(Sub, sub, |a, b| intrinsics!(vsubq_f32(a, b)));
operator!(Mul, mul, |a, b| intrinsics!(vmulq_f32(a, b)));
operator!(Div, div, |a, b| intrinsics!(vdivq_f32(a, b)));
operator!(BitAnd, bitand, |a, b| bytemuck::cast(intrinsics!(vandq_u32(words(a), words(b)))));
operator!(BitOr, bitor, |a, b| bytemuck::cast(intrinsics!(vorrq_u32(words(a), words(b)))));

/// Reinterprets four floats as their bits.
#[inline(always)]
fn words(lanes: float32x4_t) -> uint32x4_t {
    bytemuck::cast(lanes)
}

impl Neon {
    #[inline(always)]
    fn map(self, operation: impl Fn(float32x4_t) -> float32x4_t) -> Self {
        Self([operation(self.0[0]), operation(self.0[1])])
    }

    #[inline(always)]
    fn zip(self, other: Self, operation: impl Fn(float32x4_t, float32x4_t) -> float32x4_t) -> Self {
        Self([operation(self.0[0], other.0[0]), operation(self.0[1], other.0[1])])
    }

    /// Zero-extends eight bytes to 32 bits each.
    #[inline(always)]
    fn widened(bytes: uint8x8_t) -> [uint32x4_t; 2] {
        intrinsics!([vmovl_u16(vget_low_u16(vmovl_u8(bytes))), vmovl_high_u16(vmovl_u8(bytes))])
    }
}

/// One layer of a sorting network: each lane meets its `partner`, and the lanes named by `smaller` keep the smaller
/// key.
#[inline(always)]
fn exchange(keys: Neon, partner: Neon, smaller: u32) -> Neon {
    let signed = bytemuck::cast::<float32x4_t, int32x4_t>;
    let least = keys.zip(partner, |a, b| bytemuck::cast(intrinsics!(vminq_s32(signed(a), signed(b)))));
    let most = keys.zip(partner, |a, b| bytemuck::cast(intrinsics!(vmaxq_s32(signed(a), signed(b)))));
    Neon::mask(smaller).select(least, most)
}

impl Lanes for Neon {
    const COUNT: usize = LANES;

    #[inline(always)]
    fn splat(value: f32) -> Self {
        Self([intrinsics!(vdupq_n_f32(value)); 2])
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, Self([low, high]): Self) -> Self {
        Self(intrinsics!([vfmaq_f32(low, self.0[0], factor.0[0]), vfmaq_f32(high, self.0[1], factor.0[1])]))
    }

    #[inline(always)]
    fn mul_sub(self, factor: Self, offset: Self) -> Self {
        self.mul_add(factor, offset.map(|half| intrinsics!(vnegq_f32(half))))
    }

    /// Uses `vminnmq`, because NEON's plain minimum would pass NaN on.
    #[inline(always)]
    fn min(self, other: Self) -> Self {
        self.zip(other, |a, b| intrinsics!(vminnmq_f32(a, b)))
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        self.zip(other, |a, b| intrinsics!(vmaxnmq_f32(a, b)))
    }

    #[inline(always)]
    fn lt(self, other: Self) -> Self {
        self.zip(other, |a, b| intrinsics!(vreinterpretq_f32_u32(vcltq_f32(a, b))))
    }

    #[inline(always)]
    fn le(self, other: Self) -> Self {
        self.zip(other, |a, b| intrinsics!(vreinterpretq_f32_u32(vcleq_f32(a, b))))
    }

    #[inline(always)]
    fn eq(self, other: Self) -> Self {
        self.zip(other, |a, b| intrinsics!(vreinterpretq_f32_u32(vceqq_f32(a, b))))
    }

    #[inline(always)]
    fn select(self, yes: Self, no: Self) -> Self {
        let half = |half: usize| intrinsics!(vbslq_f32(words(self.0[half]), yes.0[half], no.0[half]));
        Self([half(0), half(1)])
    }

    #[inline(always)]
    fn bits(self) -> u32 {
        let [low, high] = (self & Self::from_bits([1, 2, 4, 8, 16, 32, 64, 128])).0;
        intrinsics!(vaddvq_u32(vorrq_u32(words(low), words(high))))
    }

    #[inline(always)]
    fn min_across(self) -> Self {
        Self::splat(intrinsics!(vminnmvq_f32(vminnmq_f32(self.0[0], self.0[1]))))
    }

    #[inline(always)]
    fn columns(rows: &[[f32; LANES]]) -> [Self; LANES] {
        transposed(rows)
    }
}

impl Vector for Neon {
    type Widest = Self;

    #[inline(always)]
    fn accelerated<R>(kernel: impl FnOnce() -> R) -> R {
        kernel()
    }

    #[inline(always)]
    fn from_array(lanes: [f32; LANES]) -> Self {
        Self(bytemuck::cast(lanes))
    }

    #[inline(always)]
    fn from_bytes(lanes: &[u8; LANES]) -> Self {
        let [low, high] = Self::widened(bytemuck::cast(*lanes));
        Self(intrinsics!([vcvtq_f32_u32(low), vcvtq_f32_u32(high)]))
    }

    #[inline(always)]
    fn to_array(self) -> [f32; LANES] {
        bytemuck::cast(self.0)
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        self.map(|half| intrinsics!(vsqrtq_f32(half)))
    }

    #[inline(always)]
    fn truncate(self) -> [u32; LANES] {
        bytemuck::cast(intrinsics!([vcvtq_s32_f32(self.0[0]), vcvtq_s32_f32(self.0[1])]))
    }

    #[inline(always)]
    fn swap_halves(self) -> Self {
        Self([self.0[1], self.0[0]])
    }

    #[inline(always)]
    fn transpose(rows: [Self; LANES]) -> [Self; LANES] {
        let mut columns = rows;
        // Each of the four 4×4 blocks is transposed, and lands in the mirrored position.
        for (down, across) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
            let row = |number: usize| rows[4 * down + number].0[across];
            intrinsics! {
                let ac_low = vzip1q_f32(row(0), row(2));
                let ac_high = vzip2q_f32(row(0), row(2));
                let bd_low = vzip1q_f32(row(1), row(3));
                let bd_high = vzip2q_f32(row(1), row(3));
                columns[4 * across].0[down] = vzip1q_f32(ac_low, bd_low);
                columns[4 * across + 1].0[down] = vzip2q_f32(ac_low, bd_low);
                columns[4 * across + 2].0[down] = vzip1q_f32(ac_high, bd_high);
                columns[4 * across + 3].0[down] = vzip2q_f32(ac_high, bd_high);
            }
        }
        columns
    }

    #[inline(always)]
    fn permute(self, keys: Self) -> Self {
        let table = uint8x16x2_t(bytemuck::cast(self.0[0]), bytemuck::cast(self.0[1]));
        // Lane k is the bytes 4k to 4k + 3.
        (keys & Self::from_bits([7; LANES])).map(|keys| {
            let bytes = intrinsics!(vmlaq_n_u32(vdupq_n_u32(0x0302_0100), words(keys), 0x0404_0404));
            bytemuck::cast(intrinsics!(vqtbl2q_u8(table, bytemuck::cast(bytes))))
        })
    }

    #[inline(always)]
    fn compress(self, bits: u32) -> Self {
        self.permute(Self(bytemuck::cast(Self::widened(bytemuck::cast(PACKED_LANES[bits as u8 as usize])))))
    }

    #[inline(always)]
    fn sort_descending(self, mask: Self, values: Self) -> Sorted<Self> {
        let neighbors = |keys: Self| keys.map(|half| intrinsics!(vrev64q_f32(half)));
        let next_pairs = |keys: Self| keys.map(|half| intrinsics!(vextq_f32::<2>(half, half)));
        // Non-negative floats order as their bits do. Lanes outside the mask become -1, and so sink.
        let numbered = self & Self::from_bits([0x7fff_fff8; LANES]) | Self::from_bits(LANE_INDICES);
        let mut keys = mask.select(numbered, Self::from_bits([u32::MAX; LANES]));
        // Batcher's bitonic network.
        keys = exchange(keys, neighbors(keys), 0b1010_1010);
        keys = exchange(keys, neighbors(next_pairs(keys)), 0b1100_1100);
        keys = exchange(keys, neighbors(keys), 0b1010_1010);
        keys = exchange(keys, neighbors(next_pairs(keys)).swap_halves(), 0b1111_0000);
        keys = exchange(keys, next_pairs(keys), 0b1100_1100);
        keys = exchange(keys, neighbors(keys), 0b1010_1010);
        Sorted { keys, values: values.permute(keys) }
    }
}
