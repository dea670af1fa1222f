//! The primitive references that builders sort, and arithmetic on packed boxes.
//!
//! A *packed box* is one vector with the lanes `[low x, y, z, _, -high x, y, z, _]`. Because the high corner is
//! negated, the union of two boxes is a single `min`. The two spare lanes may hold anything.

use bytemuck::{Pod, Zeroable};
use glam::{Vec3, Vec3A};

use super::pair::Pair;
use crate::math::Aabb;
use crate::simd::{LANES, Vector};

/// A primitive as builders see it: a packed box, with the two words of a [`Pair`] in the spare lanes.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C, align(32))]
pub struct PrimRef([f32; LANES]);

impl PrimRef {
    #[inline(always)]
    pub fn new(Aabb { min, max }: Aabb, Pair { first, link }: Pair) -> Self {
        Self([min.x, min.y, min.z, f32::from_bits(first), -max.x, -max.y, -max.z, f32::from_bits(link)])
    }

    /// The reference for a pair with these four corners.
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

    /// The number of the pair's first triangle. In a top tree, this is the index of the child.
    #[inline(always)]
    pub fn number(&self) -> u32 {
        self.pair().number(0)
    }

    /// Marks this primitive as the first of a leaf with `size` primitives.
    #[inline(always)]
    pub fn start_leaf(&mut self, size: usize) {
        self.0[7] = f32::from_bits(self.pair().starting_leaf(size).link);
    }

    /// The primitive's packed box.
    #[inline(always)]
    pub fn bounds<V: Vector>(&self) -> V {
        V::from_array(self.0)
    }

    /// Twice the centre, low + high, as the packed box of one point. Builders only compare centres, so they never halve
    /// this sum.
    #[inline(always)]
    pub fn center<V: Vector>(&self) -> V {
        self.bounds::<V>() - self.bounds::<V>().swap_halves()
    }

    /// One coordinate of [`Self::center`].
    #[inline(always)]
    pub fn center_along(&self, axis: usize) -> f32 {
        self.0[axis & 3] - self.0[(axis & 3) + 4]
    }

    /// A key that orders primitives by their centres along an axis, and by number where the centres are equal.
    #[inline(always)]
    pub fn order_along(&self, axis: usize) -> u64 {
        // Floats order as unsigned integers once a negative one has all bits flipped, and a positive one its sign bit.
        let bits = self.center_along(axis).to_bits();
        let flipped = (bits as i32 >> 31) as u32 | 1 << 31;
        u64::from(bits ^ flipped) << 32 | u64::from(self.number())
    }

    #[inline(always)]
    pub fn aabb(&self) -> Aabb {
        Aabb { min: Vec3::from_slice(&self.0), max: -Vec3::from_slice(&self.0[4..]) }
    }
}

/// The packed box that holds nothing.
#[inline(always)]
pub fn empty_box<V: Vector>() -> V {
    V::splat(f32::INFINITY)
}

/// A packed box's size along each axis, in the low three lanes.
#[inline(always)]
pub fn box_size<V: Vector>(bounds: V) -> V {
    V::splat(0.0) - (bounds + bounds.swap_halves())
}

/// Half the surface area of a packed box.
#[inline(always)]
pub fn half_area<V: Vector>(bounds: V) -> f32 {
    let [x, y, z, ..] = (bounds + bounds.swap_halves()).to_array();
    x * y + z * (x + y)
}

/// The half areas of eight packed boxes. An empty box gives infinity.
#[inline(always)]
pub fn half_areas<V: Vector>(boxes: [V; LANES]) -> V {
    let [low_x, low_y, low_z, _, minus_high_x, minus_high_y, minus_high_z, _] = V::transpose(boxes);
    // These are the negated sizes, whose signs cancel in the products.
    let x = low_x + minus_high_x;
    let y = low_y + minus_high_y;
    let z = low_z + minus_high_z;
    x * y + z * (x + y)
}

/// Unpacks a packed box.
pub fn to_aabb<V: Vector>(bounds: V) -> Aabb {
    PrimRef(bounds.to_array()).aabb()
}

#[inline(always)]
pub fn packed_box<V: Vector>(bounds: Aabb) -> V {
    PrimRef::new(bounds, Pair::single(0)).bounds()
}

/// The extent of some primitives, as two packed boxes.
#[derive(Clone, Copy)]
pub struct Extent<V> {
    /// The box around the primitives, which gives their cost under the surface area heuristic.
    pub bounds: V,
    /// The box around the primitives' [centres](PrimRef::center), which is the range that a split can divide.
    pub centers: V,
}

impl<V: Vector> Extent<V> {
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
