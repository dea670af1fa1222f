//! The vector for x86-64 processors with AVX2 or AVX-512.
//!
//! Both use 256-bit registers, which match the eight-wide nodes. With AVX-512 the compiler has twice the registers,
//! and packets get [`Zmm`].

use std::arch::x86_64::*;
use std::ops::{Add, BitAnd, BitOr, Div, Mul, Sub};

use super::vector::{PACKED_LANES, transposed};
use super::zmm::Zmm;
use super::{LANE_INDICES, LANES, Lanes, Sorted, Vector};

#[target_feature(enable = "avx2,fma,bmi1,bmi2,lzcnt,popcnt")]
fn with_avx2<R>(kernel: impl FnOnce() -> R) -> R {
    kernel()
}

#[target_feature(enable = "avx2,fma,bmi1,bmi2,lzcnt,popcnt,avx512f,avx512vl,avx512dq,avx512bw")]
fn with_avx512<R>(kernel: impl FnOnce() -> R) -> R {
    kernel()
}

/// Eight lanes in a 256-bit register. `AVX512` tells which instructions the kernels are compiled with.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub struct Avx<const AVX512: bool>(__m256);

/// Calls intrinsics that touch no memory, and so need only the instructions to exist.
macro_rules! intrinsics {
    ($($body:tt)*) => {
        // SAFETY: `Avx` is named only by `with_vector!`, for an instruction set that `detect` has found.
        unsafe { $($body)* }
    };
}

macro_rules! operator {
    ($operator:ident, $method:ident, $intrinsic:ident) => {
        impl<const AVX512: bool> $operator for Avx<AVX512> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(intrinsics!($intrinsic(self.0, other.0)))
            }
        }
    };
}

operator!(Add, add, _mm256_add_ps);
operator!(Sub, sub, _mm256_sub_ps);
operator!(Mul, mul, _mm256_mul_ps);
operator!(Div, div, _mm256_div_ps);
operator!(BitAnd, bitand, _mm256_and_ps);
operator!(BitOr, bitor, _mm256_or_ps);

/// One layer of a sorting network: each lane meets its `partner`, and the lanes in `SMALLER` keep the smaller key.
#[inline(always)]
fn exchange<const SMALLER: i32>(keys: __m256i, partner: __m256i) -> __m256i {
    intrinsics!(_mm256_blend_epi32::<SMALLER>(_mm256_max_epi32(keys, partner), _mm256_min_epi32(keys, partner)))
}

/// The sign bit of each lane. This is inline assembly because, through the intrinsic, the compiler treats a mask as
/// booleans and takes many instructions to pack them into bytes and back.
#[inline]
#[target_feature(enable = "avx")]
fn sign_bits(lanes: __m256) -> u32 {
    let bits: u32;
    // SAFETY: this is one instruction on registers, which sets a bit for each of the eight lanes.
    unsafe {
        std::arch::asm!("vmovmskps {:e}, {}", out(reg) bits, in(ymm_reg) lanes, options(pure, nomem, nostack, preserves_flags));
        std::hint::assert_unchecked(bits <= 0xff);
    }
    bits
}

impl<const AVX512: bool> Lanes for Avx<AVX512> {
    const COUNT: usize = LANES;

    #[inline(always)]
    fn splat(value: f32) -> Self {
        Self(intrinsics!(_mm256_set1_ps(value)))
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, offset: Self) -> Self {
        Self(intrinsics!(_mm256_fmadd_ps(self.0, factor.0, offset.0)))
    }

    #[inline(always)]
    fn mul_sub(self, factor: Self, offset: Self) -> Self {
        Self(intrinsics!(_mm256_fmsub_ps(self.0, factor.0, offset.0)))
    }

    #[inline(always)]
    fn min(self, other: Self) -> Self {
        Self(intrinsics!(_mm256_min_ps(self.0, other.0)))
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        Self(intrinsics!(_mm256_max_ps(self.0, other.0)))
    }

    #[inline(always)]
    fn int_min(self, other: Self) -> Self {
        Self(bytemuck::cast(intrinsics!(_mm256_min_epi32(bytemuck::cast(self.0), bytemuck::cast(other.0)))))
    }

    #[inline(always)]
    fn int_max(self, other: Self) -> Self {
        Self(bytemuck::cast(intrinsics!(_mm256_max_epi32(bytemuck::cast(self.0), bytemuck::cast(other.0)))))
    }

    #[inline(always)]
    fn lt(self, other: Self) -> Self {
        Self(intrinsics!(_mm256_cmp_ps::<_CMP_LT_OQ>(self.0, other.0)))
    }

    #[inline(always)]
    fn le(self, other: Self) -> Self {
        Self(intrinsics!(_mm256_cmp_ps::<_CMP_LE_OQ>(self.0, other.0)))
    }

    #[inline(always)]
    fn eq(self, other: Self) -> Self {
        Self(intrinsics!(_mm256_cmp_ps::<_CMP_EQ_OQ>(self.0, other.0)))
    }

    #[inline(always)]
    fn select(self, yes: Self, no: Self) -> Self {
        Self(intrinsics!(_mm256_blendv_ps(no.0, yes.0, self.0)))
    }

    #[inline(always)]
    fn bits(self) -> u32 {
        intrinsics!(sign_bits(self.0))
    }

    #[inline(always)]
    fn mask(bits: u32) -> Self {
        Self(intrinsics! {
            let lane_bits = _mm256_setr_epi32(1, 2, 4, 8, 16, 32, 64, 128);
            _mm256_castsi256_ps(_mm256_cmpeq_epi32(_mm256_and_si256(_mm256_set1_epi32(bits as i32), lane_bits), lane_bits))
        })
    }

    #[inline(always)]
    fn min_across(self) -> Self {
        let pairs = self.min(Self(intrinsics!(_mm256_permute_ps::<0b10_11_00_01>(self.0))));
        let halves = pairs.min(Self(intrinsics!(_mm256_permute_ps::<0b01_00_11_10>(pairs.0))));
        halves.min(Self(intrinsics!(_mm256_permute2f128_ps::<1>(halves.0, halves.0))))
    }

    #[inline(always)]
    fn columns(rows: &[[f32; LANES]]) -> [Self; LANES] {
        bytemuck::cast(transposed::<Avx<false>>(rows))
    }
}

/// Chooses [`Vector::Widest`] by the constant parameter of [`Avx`].
pub trait HasWidest {
    type Widest: Lanes;
}

impl HasWidest for Avx<false> {
    type Widest = Self;
}

impl HasWidest for Avx<true> {
    type Widest = Zmm;
}

impl<const AVX512: bool> Vector for Avx<AVX512>
where
    Self: HasWidest,
{
    type Widest = <Self as HasWidest>::Widest;

    #[inline(always)]
    fn accelerated<R>(kernel: impl FnOnce() -> R) -> R {
        intrinsics!(if AVX512 { with_avx512(kernel) } else { with_avx2(kernel) })
    }

    #[inline(always)]
    fn from_array(lanes: [f32; LANES]) -> Self {
        Self(bytemuck::cast(lanes))
    }

    #[inline(always)]
    fn from_bytes(lanes: &[u8; LANES]) -> Self {
        Self(intrinsics!(_mm256_cvtepi32_ps(_mm256_cvtepu8_epi32(_mm_cvtsi64_si128(i64::from_le_bytes(*lanes))))))
    }

    #[inline(always)]
    fn from_words_in_turn([a, b, c]: [&[u16; LANES]; 3]) -> Self {
        let two = intrinsics!(_mm_blend_epi16::<0b1001_0010>(bytemuck::cast(*a), bytemuck::cast(*b)));
        let words = intrinsics!(_mm_blend_epi16::<0b0010_0100>(two, bytemuck::cast(*c)));
        Self(intrinsics!(_mm256_cvtepi32_ps(_mm256_cvtepu16_epi32(words))))
    }

    #[inline(always)]
    fn to_array(self) -> [f32; LANES] {
        bytemuck::cast(self.0)
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        Self(intrinsics!(_mm256_sqrt_ps(self.0)))
    }

    #[inline(always)]
    fn permute(self, keys: Self) -> Self {
        Self(intrinsics!(_mm256_permutevar8x32_ps(self.0, _mm256_castps_si256(keys.0))))
    }

    #[inline(always)]
    fn truncate(self) -> [u32; LANES] {
        bytemuck::cast(intrinsics!(_mm256_cvttps_epi32(self.0)))
    }

    #[inline(always)]
    fn swap_halves(self) -> Self {
        Self(intrinsics!(_mm256_permute2f128_ps::<1>(self.0, self.0)))
    }

    #[inline(always)]
    fn transpose(rows: [Self; LANES]) -> [Self; LANES] {
        let mut columns = rows;
        intrinsics! {
            // Transpose the four 4×4 blocks in place, then exchange the two off the diagonal.
            let mut blocks = [_mm256_setzero_ps(); LANES];
            for first in [0, 4] {
                let a = rows[first].0;
                let b = rows[first + 1].0;
                let c = rows[first + 2].0;
                let d = rows[first + 3].0;
                let ab_low = _mm256_unpacklo_ps(a, b);
                let ab_high = _mm256_unpackhi_ps(a, b);
                let cd_low = _mm256_unpacklo_ps(c, d);
                let cd_high = _mm256_unpackhi_ps(c, d);
                blocks[first] = _mm256_shuffle_ps::<0b01_00_01_00>(ab_low, cd_low);
                blocks[first + 1] = _mm256_shuffle_ps::<0b11_10_11_10>(ab_low, cd_low);
                blocks[first + 2] = _mm256_shuffle_ps::<0b01_00_01_00>(ab_high, cd_high);
                blocks[first + 3] = _mm256_shuffle_ps::<0b11_10_11_10>(ab_high, cd_high);
            }
            for column in 0..4 {
                columns[column].0 = _mm256_permute2f128_ps::<0x20>(blocks[column], blocks[column + 4]);
                columns[column + 4].0 = _mm256_permute2f128_ps::<0x31>(blocks[column], blocks[column + 4]);
            }
        }
        columns
    }

    #[inline(always)]
    fn compress(self, bits: u32) -> Self {
        let lanes = PACKED_LANES[bits as u8 as usize] as i64;
        // AVX-512 has an instruction for this, which is slower.
        Self(intrinsics!(_mm256_permutevar8x32_ps(self.0, _mm256_cvtepu8_epi32(_mm_cvtsi64_si128(lanes)))))
    }

    #[inline(always)]
    fn sort_descending(self, mask: Self, values: Self) -> Sorted<Self> {
        const NEIGHBOR: i32 = 0b10_11_00_01;
        const NEXT_PAIR: i32 = 0b01_00_11_10;
        const MIRROR: i32 = 0b00_01_10_11;
        // Non-negative floats order as their bits do. Lanes outside the mask become -1, and so sink.
        let numbered = self & Self::from_bits([0x7fff_fff8; LANES]) | Self::from_bits(LANE_INDICES);
        intrinsics! {
            let outside = _mm256_xor_si256(_mm256_castps_si256(mask.0), _mm256_set1_epi32(-1));
            let mut keys = _mm256_or_si256(_mm256_castps_si256(numbered.0), outside);
            // Batcher's bitonic network.
            keys = exchange::<0b1010_1010>(keys, _mm256_shuffle_epi32::<NEIGHBOR>(keys));
            keys = exchange::<0b1100_1100>(keys, _mm256_shuffle_epi32::<MIRROR>(keys));
            keys = exchange::<0b1010_1010>(keys, _mm256_shuffle_epi32::<NEIGHBOR>(keys));
            let mirrored = _mm256_shuffle_epi32::<MIRROR>(keys);
            keys = exchange::<0b1111_0000>(keys, _mm256_permute2x128_si256::<1>(mirrored, mirrored));
            keys = exchange::<0b1100_1100>(keys, _mm256_shuffle_epi32::<NEXT_PAIR>(keys));
            keys = exchange::<0b1010_1010>(keys, _mm256_shuffle_epi32::<NEIGHBOR>(keys));
            // A permutation reads only the low three bits of each index, which hold the lane that the key came from.
            Sorted { keys: Self(_mm256_castsi256_ps(keys)), values: Self(_mm256_permutevar8x32_ps(values.0, keys)) }
        }
    }
}
