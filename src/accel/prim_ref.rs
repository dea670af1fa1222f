//! What builders work on: a box and its primitive in one vector.

use bytemuck::{Pod, Zeroable};
use glam::{Vec3, Vec3A};

use super::pair::Pair;
use crate::math::Aabb;
use crate::simd::{LANES, Vector};

/// `[low x, y, z, first, -high x, y, z, link]`, with the two words of a [`Pair`]. With the high corner negated, a union
/// is one `min`.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C, align(32))]
pub struct PrimRef([f32; LANES]);

impl PrimRef {
    #[inline(always)]
    pub fn new(Aabb { min, max }: Aabb, Pair { first, link }: Pair) -> Self {
        Self([min.x, min.y, min.z, f32::from_bits(first), -max.x, -max.y, -max.z, f32::from_bits(link)])
    }

    #[inline(always)]
    pub fn of_corners([a, b, c, d]: [Vec3; 4], pair: Pair) -> Self {
        let a = Vec3A::from(a);
        let b = Vec3A::from(b);
        let c = Vec3A::from(c);
        let d = Vec3A::from(d);
        Self::new(Aabb { min: a.min(b).min(c.min(d)).into(), max: a.max(b).max(c.max(d)).into() }, pair)
    }

    #[inline(always)]
    pub fn pair(&self) -> Pair {
        Pair { first: self.0[3].to_bits(), link: self.0[7].to_bits() }
    }

    #[inline(always)]
    pub fn number(&self) -> u32 {
        self.pair().number(0)
    }

    #[inline(always)]
    pub fn start_leaf(&mut self, size: usize) {
        self.0[7] = f32::from_bits(self.pair().starting_leaf(size).link);
    }

    #[inline(always)]
    pub fn bounds<V: Vector>(&self) -> V {
        V::from_array(self.0)
    }

    /// low + high, twice the centre, as a box of one point.
    #[inline(always)]
    pub fn center<V: Vector>(&self) -> V {
        self.bounds::<V>() - self.bounds::<V>().swap_halves()
    }

    /// One coordinate of [`Self::center`].
    #[inline(always)]
    pub fn center_along(&self, axis: usize) -> f32 {
        self.0[axis & 3] - self.0[(axis & 3) + 4]
    }

    /// A key that orders primitives by their centres along an axis, and those with equal ones by number.
    #[inline(always)]
    pub fn order_along(&self, axis: usize) -> u64 {
        let bits = self.center_along(axis).to_bits();
        u64::from(bits ^ ((bits as i32 >> 31) as u32 | 1 << 31)) << 32 | u64::from(self.number())
    }

    #[inline(always)]
    pub fn aabb(&self) -> Aabb {
        Aabb { min: Vec3::from_slice(&self.0), max: -Vec3::from_slice(&self.0[4..]) }
    }
}

#[inline(always)]
pub fn empty_box<V: Vector>() -> V {
    V::splat(f32::INFINITY)
}

/// A box's size along each axis, in the low three lanes.
#[inline(always)]
pub fn box_size<V: Vector>(bounds: V) -> V {
    V::splat(0.0) - (bounds + bounds.swap_halves())
}

#[inline(always)]
pub fn half_area<V: Vector>(bounds: V) -> f32 {
    let [x, y, z, ..] = (bounds + bounds.swap_halves()).to_array();
    x * y + z * (x + y)
}

/// The half areas of eight boxes. An empty box gives infinity.
#[inline(always)]
pub fn half_areas<V: Vector>(boxes: [V; LANES]) -> V {
    let [low_x, low_y, low_z, _, high_x, high_y, high_z, _] = V::transpose(boxes);
    let x = low_x + high_x;
    let y = low_y + high_y;
    let z = low_z + high_z;
    x * y + z * (x + y)
}

pub fn to_aabb<V: Vector>(bounds: V) -> Aabb {
    PrimRef(bounds.to_array()).aabb()
}

/// The box around some primitives, and the box around their centres.
#[derive(Clone, Copy)]
pub struct CentGeomBounds<V> {
    pub bounds: V,
    pub centers: V,
}

impl<V: Vector> CentGeomBounds<V> {
    #[inline(always)]
    pub fn of(prims: &[PrimRef]) -> Self {
        let mut extent = Self { bounds: empty_box(), centers: empty_box() };
        for prim in prims {
            extent = extent.union(Self { bounds: prim.bounds(), centers: prim.center() });
        }
        extent
    }

    #[inline(always)]
    pub fn union(self, other: Self) -> Self {
        Self { bounds: self.bounds.min(other.bounds), centers: self.centers.min(other.centers) }
    }
}
