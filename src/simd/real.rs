//! Formulas written once for one number and for eight.
//!
//! Code over [`Real`] has no branches on values: it computes both sides and picks. Every function on the way must be
//! `#[inline(always)]`, closures too, or it is compiled without the vector's instructions.

use std::ops::{Add, BitAnd, BitOr, Div, Mul, Neg, Sub};

use glam::Vec3;

use super::{LANES, Vector};

/// An `f32`, or a [`Wide`] one.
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
    type Mask: Copy + BitAnd<Output = Self::Mask> + BitOr<Output = Self::Mask>;

    fn of(value: f32) -> Self;
    fn sqrt(self) -> Self;
    fn abs(self) -> Self;
    /// False for NaN.
    fn below(self, other: Self) -> Self::Mask;
    fn pick(mask: Self::Mask, yes: Self, no: Self) -> Self;

    #[inline(always)]
    fn is_positive(self) -> Self::Mask {
        Self::of(0.0).below(self)
    }

    /// `least` for NaN.
    #[inline(always)]
    fn at_least(self, least: Self) -> Self {
        Self::pick(least.below(self), self, least)
    }

    /// `most` for NaN.
    #[inline(always)]
    fn at_most(self, most: Self) -> Self {
        Self::pick(self.below(most), self, most)
    }

    /// 0 where the mask is false, whatever the value.
    #[inline(always)]
    fn only_if(self, mask: Self::Mask) -> Self {
        Self::pick(mask, self, Self::of(0.0))
    }

    /// -1 below zero, else 1.
    #[inline(always)]
    fn sign(self) -> Self {
        Self::pick(self.below(Self::of(0.0)), Self::of(-1.0), Self::of(1.0))
    }

    /// 1 - x
    #[inline(always)]
    fn complement(self) -> Self {
        Self::of(1.0) - self
    }

    #[inline(always)]
    fn inverse(self) -> Self {
        Self::of(1.0) / self
    }

    #[inline(always)]
    fn squared(self) -> Self {
        self * self
    }

    /// The square root, or 0 where rounding has left the value below zero.
    #[inline(always)]
    fn root(self) -> Self {
        self.at_least(Self::of(0.0)).sqrt()
    }
}

impl Real for f32 {
    type Mask = bool;

    #[inline(always)]
    fn of(value: f32) -> Self {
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
    fn below(self, other: Self) -> bool {
        self < other
    }

    #[inline(always)]
    fn pick(mask: bool, yes: Self, no: Self) -> Self {
        if mask { yes } else { no }
    }
}

/// Eight numbers, each of another ray.
#[derive(Clone, Copy)]
pub struct Wide<V>(pub V);

/// Eight numbers of one ray.
pub type Row = [f32; LANES];

impl<V: Vector> Wide<V> {
    #[inline(always)]
    pub fn new(lanes: [f32; LANES]) -> Self {
        Self(V::from_array(lanes))
    }

    #[inline(always)]
    pub fn lanes(self) -> [f32; LANES] {
        self.0.to_array()
    }

    /// From a row for each ray to a value for each column.
    #[inline(always)]
    pub fn gather<'a>(row: impl Fn(usize) -> &'a Row) -> [Self; LANES] {
        let mut rows = [V::splat(0.0); LANES];
        for (lane, own) in rows.iter_mut().enumerate() {
            *own = V::from_array(*row(lane));
        }
        let [a, b, c, d, e, f, g, h] = V::transpose(rows);
        [Self(a), Self(b), Self(c), Self(d), Self(e), Self(f), Self(g), Self(h)]
    }

    /// The way back.
    #[inline(always)]
    pub fn rows([a, b, c, d, e, f, g, h]: [Self; LANES]) -> [Row; LANES] {
        let mut rows = [[0.0; LANES]; LANES];
        for (row, own) in rows.iter_mut().zip(V::transpose([a.0, b.0, c.0, d.0, e.0, f.0, g.0, h.0])) {
            *row = own.to_array();
        }
        rows
    }
}

impl<V: Vector> Real for Wide<V> {
    type Mask = V;

    #[inline(always)]
    fn of(value: f32) -> Self {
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
    fn below(self, other: Self) -> V {
        self.0.lt(other.0)
    }

    #[inline(always)]
    fn pick(mask: V, yes: Self, no: Self) -> Self {
        Self(mask.select(yes.0, no.0))
    }
}

/// A vector or a colour of [`Real`] parts.
#[derive(Clone, Copy, Debug)]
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
                self.$method(Self::of(other))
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
        Self::of(0.0) - self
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
    pub fn of(vector: Vec3) -> Self {
        Self::new(R::of(vector.x), R::of(vector.y), R::of(vector.z))
    }

    #[inline(always)]
    pub fn pick(mask: R::Mask, yes: Self, no: Self) -> Self {
        Self::new(R::pick(mask, yes.x, no.x), R::pick(mask, yes.y, no.y), R::pick(mask, yes.z, no.z))
    }

    #[inline(always)]
    pub fn dot(self, other: Self) -> R {
        self.x * other.x + self.y * other.y + self.z * other.z
    }

    #[inline(always)]
    pub fn length_squared(self) -> R {
        self.dot(self)
    }

    #[inline(always)]
    pub fn normalized(self) -> Self {
        self * self.length_squared().sqrt().inverse()
    }

    /// The largest absolute value of a part.
    #[inline(always)]
    pub fn magnitude(self) -> R {
        self.x.abs().at_least(self.y.abs()).at_least(self.z.abs())
    }
}

impl<V: Vector> Triple<Wide<V>> {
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
