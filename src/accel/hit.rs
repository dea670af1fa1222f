//! The queries that traversal answers, and the hits that it reports.
//!
//! A hit is small. Positions, normals and materials are worked out afterwards, and for the nearest hit alone.

use crate::math::SkipPrim;

/// The question that is asked about a ray.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Query {
    /// The nearest hit.
    Closest,
    /// Any hit, which is enough to know that a light is blocked.
    Any,
}

/// The place where a ray meets a primitive, or a miss.
#[derive(Clone, Copy, Debug, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Hit {
    /// The ray's parameter at the hit, which is infinite for a miss.
    pub t: f32,
    /// The barycentric coordinates of a triangle's second and third corner.
    pub u: f32,
    pub v: f32,
    /// A triangle's number with [`TRIANGLE_TAG`], or a shape's number with [`SHAPE_TAG`].
    pub(super) primitive: u32,
    /// The instance's number, or [`NO_INSTANCE`].
    pub(super) instance: u32,
}

/// The primitive that a ray hit. Numbers follow the order of the [`BvhInput`](super::BvhInput) that the BVH was built
/// from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Primitive {
    Triangle { number: u32, instance: Option<u32> },
    Shape(u32),
}

/// A bit that is set in every stored triangle number. Numbers travel in vectors among floats, and this bit makes them
/// ordinary floats. Without it they would be denormals, which slow some processors a hundredfold.
pub(super) const TRIANGLE_TAG: u32 = 1 << 30;
/// A bit that tells a shape's number from a triangle's.
pub(super) const SHAPE_TAG: u32 = 1 << 31;
pub(super) const NO_INSTANCE: u32 = u32::MAX;

impl Hit {
    pub const MISS: Self = Self { t: f32::INFINITY, u: 0.0, v: 0.0, primitive: 0, instance: NO_INSTANCE };

    pub(super) fn on_shape(t: f32, shape: u32) -> Self {
        Self { t, primitive: SHAPE_TAG | shape, ..Self::MISS }
    }

    pub fn is_miss(&self) -> bool {
        self.t == f32::INFINITY
    }

    #[inline(always)]
    pub fn is_shape(&self) -> bool {
        self.primitive & SHAPE_TAG != 0
    }

    #[inline(always)]
    pub fn is_instanced(&self) -> bool {
        self.instance != NO_INSTANCE
    }

    /// The instance's number, which is meaningless unless the hit [is instanced](Self::is_instanced).
    #[inline(always)]
    pub fn instance(&self) -> u32 {
        self.instance
    }

    /// The number of the triangle or shape that was hit.
    #[inline(always)]
    pub fn primitive_number(&self) -> u32 {
        self.primitive & !(SHAPE_TAG | TRIANGLE_TAG)
    }

    /// The triangle to skip for a ray that leaves this hit. An instanced triangle is never skipped, because the ray may
    /// meet the same triangle in another instance.
    #[inline(always)]
    pub fn skip_prim(&self) -> SkipPrim {
        let is_unique = !self.is_instanced() & !self.is_shape();
        SkipPrim(f32::from_bits(self.primitive * u32::from(is_unique)))
    }

    /// A key that is equal for two hits exactly if they are on one primitive of one instance.
    pub fn primitive_key(&self) -> u64 {
        u64::from(self.instance) << 32 | u64::from(self.primitive)
    }

    /// The primitive that was hit, or `None` for a miss.
    pub fn primitive(&self) -> Option<Primitive> {
        if self.is_miss() {
            None
        } else if self.is_shape() {
            Some(Primitive::Shape(self.primitive_number()))
        } else {
            let instance = self.is_instanced().then_some(self.instance);
            Some(Primitive::Triangle { number: self.primitive_number(), instance })
        }
    }
}
