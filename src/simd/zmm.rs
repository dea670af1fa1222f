//! A register of sixteen lanes, for the ray packets of processors with AVX-512.

use std::arch::x86_64::*;
use std::ops::{Add, BitAnd, BitOr, Div, Mul, Sub};

use super::{LANES, Lanes};

/// Sixteen lanes in a 512-bit register. Masks are written as vectors here, but the compiler keeps them in mask
/// registers and leaves out the conversions.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub struct Zmm(__m512);

macro_rules! intrinsics {
    ($($body:tt)*) => {
        // SAFETY: `Zmm` is named only as the widest of `Avx<true>`, which proves that the processor has AVX-512.
        unsafe { $($body)* }
    };
}

macro_rules! operator {
    ($operator:ident, $method:ident, $intrinsic:ident) => {
        impl $operator for Zmm {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(intrinsics!($intrinsic(self.0, other.0)))
            }
        }
    };
}

operator!(Add, add, _mm512_add_ps);
operator!(Sub, sub, _mm512_sub_ps);
operator!(Mul, mul, _mm512_mul_ps);
operator!(Div, div, _mm512_div_ps);
operator!(BitAnd, bitand, _mm512_and_ps);
operator!(BitOr, bitor, _mm512_or_ps);

impl Zmm {
    #[inline(always)]
    fn compare<const PREDICATE: i32>(self, other: Self) -> Self {
        Self::mask(intrinsics!(_mm512_cmp_ps_mask::<PREDICATE>(self.0, other.0)).into())
    }
}

impl Lanes for Zmm {
    const COUNT: usize = 16;

    #[inline(always)]
    fn splat(value: f32) -> Self {
        Self(intrinsics!(_mm512_set1_ps(value)))
    }

    /// Transposes 16 rows of 8 in three rounds. Each round parts the even lanes from the odd ones, which moves one bit
    /// of a value's column index into the index of its register.
    #[inline(always)]
    fn columns(rows: &[[f32; LANES]]) -> [Self; LANES] {
        const EVEN: [u32; 16] = [0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30];
        let mut registers: [__m512; LANES] = bytemuck::pod_read_unaligned(bytemuck::cast_slice(&rows[..Self::COUNT]));
        let even = bytemuck::cast(EVEN);
        let odd = bytemuck::cast(EVEN.map(|lane| lane + 1));
        for _ in 0..3 {
            let before = registers;
            for (pair, &[a, b]) in before.as_chunks().0.iter().enumerate() {
                registers[pair] = intrinsics!(_mm512_permutex2var_ps(a, even, b));
                registers[pair + LANES / 2] = intrinsics!(_mm512_permutex2var_ps(a, odd, b));
            }
        }
        bytemuck::cast(registers)
    }

    #[inline(always)]
    fn mul_sub(self, factor: Self, offset: Self) -> Self {
        Self(intrinsics!(_mm512_fmsub_ps(self.0, factor.0, offset.0)))
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, offset: Self) -> Self {
        Self(intrinsics!(_mm512_fmadd_ps(self.0, factor.0, offset.0)))
    }

    #[inline(always)]
    fn min(self, other: Self) -> Self {
        Self(intrinsics!(_mm512_min_ps(self.0, other.0)))
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        Self(intrinsics!(_mm512_max_ps(self.0, other.0)))
    }

    #[inline(always)]
    fn int_min(self, other: Self) -> Self {
        Self(bytemuck::cast(intrinsics!(_mm512_min_epi32(bytemuck::cast(self), bytemuck::cast(other)))))
    }

    #[inline(always)]
    fn int_max(self, other: Self) -> Self {
        Self(bytemuck::cast(intrinsics!(_mm512_max_epi32(bytemuck::cast(self), bytemuck::cast(other)))))
    }

    #[inline(always)]
    fn min_across(self) -> Self {
        let halves = self.min(Self(intrinsics!(_mm512_shuffle_f32x4::<0b01_00_11_10>(self.0, self.0))));
        let quarters = halves.min(Self(intrinsics!(_mm512_shuffle_f32x4::<0b10_11_00_01>(halves.0, halves.0))));
        let pairs = quarters.min(Self(intrinsics!(_mm512_permute_ps::<0b01_00_11_10>(quarters.0))));
        pairs.min(Self(intrinsics!(_mm512_permute_ps::<0b10_11_00_01>(pairs.0))))
    }

    #[inline(always)]
    fn lt(self, other: Self) -> Self {
        self.compare::<_CMP_LT_OQ>(other)
    }

    #[inline(always)]
    fn le(self, other: Self) -> Self {
        self.compare::<_CMP_LE_OQ>(other)
    }

    #[inline(always)]
    fn eq(self, other: Self) -> Self {
        self.compare::<_CMP_EQ_OQ>(other)
    }

    #[inline(always)]
    fn select(self, yes: Self, no: Self) -> Self {
        Self(intrinsics!(_mm512_mask_blend_ps(self.bits() as u16, no.0, yes.0)))
    }

    #[inline(always)]
    fn bits(self) -> u32 {
        intrinsics!(_mm512_movepi32_mask(bytemuck::cast(self))).into()
    }

    #[inline(always)]
    fn mask(bits: u32) -> Self {
        Self(bytemuck::cast(intrinsics!(_mm512_movm_epi32(bits as u16))))
    }

    #[inline(always)]
    fn assign(self, slot: &mut Self, value: Self) {
        *slot = self.select(value, *slot);
    }
}
