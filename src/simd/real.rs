//! Formulas written once for one number and for eight.
//!
//! Code over [`Real`] has no branches on values: it computes both sides and selects. Every function on the way must be
//! `#[inline(always)]`, closures too, or it is compiled without the vector's instructions.

use std::f32::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};
use std::ops::{Add, BitAnd, BitOr, Div, Mul, Neg, Sub};

use glam::Vec3;

use super::{LANES, Vector};
use crate::math::LUMINANCE;

/// A number in a formula: one `f32`, or eight in a [`Wide`].
pub trait Real:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Add<f32, Output = Self>
    + Sub<f32, Output = Self>
    + Mul<f32, Output = Self>
    + Neg<Output = Self>
{
    /// The result of a comparison: a `bool`, or a mask of lanes.
    type Mask: Copy + BitAnd<Output = Self::Mask> + BitOr<Output = Self::Mask>;

    fn splat(value: f32) -> Self;
    fn sqrt(self) -> Self;
    fn abs(self) -> Self;
    /// Whether `self` is less than `other`, which is false if either is NaN.
    fn lt(self, other: Self) -> Self::Mask;
    fn select(mask: Self::Mask, yes: Self, no: Self) -> Self;

    #[inline(always)]
    fn is_positive(self) -> Self::Mask {
        Self::splat(0.0).lt(self)
    }

    /// The greater of the two numbers, or `low` if `self` is NaN.
    #[inline(always)]
    fn max(self, low: Self) -> Self {
        Self::select(low.lt(self), self, low)
    }

    /// The lesser of the two numbers, or `high` if `self` is NaN.
    #[inline(always)]
    fn min(self, high: Self) -> Self {
        Self::select(self.lt(high), self, high)
    }

    /// This value where the mask holds, and 0 elsewhere, even if the value is NaN.
    #[inline(always)]
    fn only_if(self, mask: Self::Mask) -> Self {
        Self::select(mask, self, Self::splat(0.0))
    }

    /// -1 for a number below zero, and otherwise 1.
    #[inline(always)]
    fn sign(self) -> Self {
        Self::select(self.lt(Self::splat(0.0)), Self::splat(-1.0), Self::splat(1.0))
    }

    /// The complement 1 - x.
    #[inline(always)]
    fn complement(self) -> Self {
        Self::splat(1.0) - self
    }

    #[inline(always)]
    fn inverse(self) -> Self {
        Self::splat(1.0) / self
    }

    #[inline(always)]
    fn squared(self) -> Self {
        self * self
    }

    /// The square root, or 0 where rounding has left the value below zero.
    #[inline(always)]
    fn safe_sqrt(self) -> Self {
        self.max(Self::splat(0.0)).sqrt()
    }
}

impl Real for f32 {
    type Mask = bool;

    #[inline(always)]
    fn splat(value: f32) -> Self {
        value
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        self.sqrt()
    }

    #[inline(always)]
    fn abs(self) -> Self {
        self.abs()
    }

    #[inline(always)]
    fn lt(self, other: Self) -> bool {
        self < other
    }

    #[inline(always)]
    fn select(mask: bool, yes: Self, no: Self) -> Self {
        if mask { yes } else { no }
    }
}

/// Eight numbers, usually one for each of eight rays.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Wide<V>(pub V);

impl<V: Vector> Wide<V> {
    #[inline(always)]
    pub fn new(lanes: [f32; LANES]) -> Self {
        Self(V::from_array(lanes))
    }

    #[inline(always)]
    pub fn lanes(self) -> [f32; LANES] {
        self.0.to_array()
    }

    /// The sum of the lanes.
    #[inline(always)]
    pub fn sum(self) -> f32 {
        let [a, b, c, d, ..] = (self.0 + self.0.swap_halves()).to_array();
        (a + c) + (b + d)
    }

    /// eˣ for x from -60 to 60, within 1 part in 100,000. With x = n ln 2 + r, the result is 2ⁿ times the Taylor series
    /// of eʳ.
    #[inline(always)]
    pub fn exp(self) -> Self {
        // Adding this constant leaves the nearest whole number in the low bits of a float.
        const ROUNDER: f32 = 1.5 * (1 << 23) as f32;
        let x = self.0.max(V::splat(-60.0));
        let rounded = Self(x.mul_add(V::splat(LOG2_E), V::splat(ROUNDER)));
        let rest = (rounded - ROUNDER).0.mul_add(V::splat(-LN_2), x);
        let mut series = Self::splat(1.0 / 120.0);
        for coefficient in [1.0 / 24.0, 1.0 / 6.0, 0.5, 1.0, 1.0] {
            series = Self(series.0.mul_add(rest, V::splat(coefficient)));
        }
        // Adding n to the exponent's bits multiplies by 2ⁿ.
        let mut bits = series.0.to_bits();
        for (bits, whole) in bits.iter_mut().zip(rounded.0.to_bits()) {
            *bits = bits.wrapping_add(whole << 23);
        }
        Self(V::from_bits(bits))
    }

    /// The natural logarithm of a positive number. With x = 2ⁿ m, the result is n ln 2 + 2 artanh((m - 1) / (m + 1)).
    #[inline(always)]
    pub fn ln(self) -> Self {
        // The mantissa m is taken from √½ to √2, where the series converges fastest.
        let mut mantissas = self.0.to_bits();
        let mut exponents = [0.0; LANES];
        for (bits, exponent) in mantissas.iter_mut().zip(&mut exponents) {
            let whole = bits.wrapping_sub(FRAC_1_SQRT_2.to_bits()) as i32 >> 23;
            *bits = bits.wrapping_sub((whole << 23) as u32);
            *exponent = whole as f32;
        }
        let mantissa = Self(V::from_bits(mantissas));
        let ratio = (mantissa - 1.0) / (mantissa + 1.0);
        let square = ratio.squared();
        ratio * (((square * (2.0 / 7.0) + 0.4) * square + 2.0 / 3.0) * square + 2.0) + Self::new(exponents) * LN_2
    }
}

impl<V: Vector> Real for Wide<V> {
    type Mask = V;

    #[inline(always)]
    fn splat(value: f32) -> Self {
        Self(V::splat(value))
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        Self(self.0.sqrt())
    }

    #[inline(always)]
    fn abs(self) -> Self {
        Self(self.0.abs())
    }

    #[inline(always)]
    fn lt(self, other: Self) -> V {
        self.0.lt(other.0)
    }

    #[inline(always)]
    fn select(mask: V, yes: Self, no: Self) -> Self {
        Self(mask.select(yes.0, no.0))
    }
}

/// A vector or a colour with three [`Real`] components.
#[derive(Clone, Copy, Debug, bytemuck::Zeroable)]
#[repr(C)]
pub struct Triple<R> {
    pub x: R,
    pub y: R,
    pub z: R,
}

macro_rules! operators {
    ($($operator:ident $method:ident),*) => {$(
        impl<V: Vector> $operator for Wide<V> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0.$method(other.0))
            }
        }

        impl<V: Vector> $operator<f32> for Wide<V> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: f32) -> Self {
                self.$method(Self::splat(other))
            }
        }

        impl<R: Real> $operator for Triple<R> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self::new(self.x.$method(other.x), self.y.$method(other.y), self.z.$method(other.z))
            }
        }
    )*};
}

operators!(Add add, Sub sub, Mul mul, Div div);

impl<V: Vector> Neg for Wide<V> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self::splat(0.0) - self
    }
}

impl<R: Real> Mul<R> for Triple<R> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: R) -> Self {
        self * Self::splat(factor)
    }
}

impl<R: Real> Neg for Triple<R> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self::new(-self.x, -self.y, -self.z)
    }
}

impl<R: Real> Triple<R> {
    #[inline(always)]
    pub fn new(x: R, y: R, z: R) -> Self {
        Self { x, y, z }
    }

    #[inline(always)]
    pub fn splat(value: R) -> Self {
        Self::new(value, value, value)
    }

    #[inline(always)]
    pub fn from_vec3(vector: Vec3) -> Self {
        Self::new(R::splat(vector.x), R::splat(vector.y), R::splat(vector.z))
    }

    #[inline(always)]
    pub fn select(mask: R::Mask, yes: Self, no: Self) -> Self {
        Self::new(R::select(mask, yes.x, no.x), R::select(mask, yes.y, no.y), R::select(mask, yes.z, no.z))
    }

    #[inline(always)]
    pub fn dot(self, other: Self) -> R {
        self.x * other.x + self.y * other.y + self.z * other.z
    }

    #[inline(always)]
    pub fn cross(self, Self { x, y, z }: Self) -> Self {
        Self::new(self.y * z - self.z * y, self.z * x - self.x * z, self.x * y - self.y * x)
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        Self::new(self.x.abs(), self.y.abs(), self.z.abs())
    }

    /// The sum of the components.
    #[inline(always)]
    pub fn sum(self) -> R {
        self.x + self.y + self.z
    }

    #[inline(always)]
    pub fn luminance(self) -> R {
        self.dot(Self::from_vec3(LUMINANCE))
    }

    #[inline(always)]
    pub fn length_squared(self) -> R {
        self.dot(self)
    }

    #[inline(always)]
    pub fn normalized(self) -> Self {
        self * self.length_squared().sqrt().inverse()
    }

    /// The largest absolute value of a component.
    #[inline(always)]
    pub fn max_abs(self) -> R {
        self.x.abs().max(self.y.abs()).max(self.z.abs())
    }
}

impl<V: Vector> Triple<Wide<V>> {
    #[inline(always)]
    pub fn set_lane(&mut self, lane: usize, value: Vec3) {
        *self = Self::select(V::mask(1 << lane), Self::from_vec3(value), *self);
    }

    #[inline(always)]
    pub fn lane(self, lane: usize) -> Vec3 {
        Vec3::new(self.x.lanes()[lane], self.y.lanes()[lane], self.z.lanes()[lane])
    }
}

impl From<Triple<f32>> for Vec3 {
    #[inline(always)]
    fn from(Triple { x, y, z }: Triple<f32>) -> Self {
        Self::new(x, y, z)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::{Simd, with_vector};

    #[test]
    fn exponentials_and_logarithms_follow_the_standard_librarys() {
        for simd in Simd::available() {
            for step in -600..=600 {
                let x = step as f32 * 0.0999;
                with_vector!(simd, V => {
                    assert!((Wide::<V>::splat(x).exp().lanes()[3] / x.exp() - 1.0).abs() < 1e-5, "{x}");
                    assert!((Wide::<V>::splat(x.exp()).ln().lanes()[3] - x).abs() < 3e-7 * (1.0 + x.abs()), "{x}");
                });
            }
        }
    }
}
