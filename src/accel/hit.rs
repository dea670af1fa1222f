//! What traversal reports. Positions, normals and materials are worked out afterwards, for the nearest hit alone.

use crate::math::SkipPrim;

/// What to find out about a ray.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Query {
    /// The nearest hit.
    Closest,
    /// Any hit, which is enough to know that a light is blocked.
    Any,
}

#[derive(Clone, Copy, Debug, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Hit {
    /// Infinite for a miss.
    pub t: f32,
    /// The barycentric coordinates of a triangle's second and third corner.
    pub u: f32,
    pub v: f32,
    /// A tagged triangle number, or `SHAPE_TAG` and a shape number.
    pub(super) primitive: u32,
    pub(super) instance: u32,
}

/// The thing hit. Numbers follow the order of the [`BvhInput`](super::BvhInput) that the BVH was built from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Primitive {
    Triangle { number: u32, instance: Option<u32> },
    Shape(u32),
}

/// Set in every stored triangle number. It makes the bits an ordinary float: as a denormal, a number that strays into a
/// masked lane would slow some processors a hundredfold.
pub(super) const TRIANGLE_TAG: u32 = 1 << 30;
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

    /// Meaningless unless it is instanced.
    #[inline(always)]
    pub fn instance(&self) -> u32 {
        self.instance
    }

    /// Of its triangle or shape.
    #[inline(always)]
    pub fn number(&self) -> u32 {
        self.primitive & !(SHAPE_TAG | TRIANGLE_TAG)
    }

    /// For a ray that starts here and moves away. An instance's triangle stands in other places too, so it gives none.
    #[inline(always)]
    pub fn skip_prim(&self) -> SkipPrim {
        let is_unique = !self.is_instanced() & !self.is_shape();
        SkipPrim(f32::from_bits(self.primitive * u32::from(is_unique)))
    }

    /// Equal for the hits on one primitive, and for no others.
    pub fn primitive_key(&self) -> u64 {
        u64::from(self.instance) << 32 | u64::from(self.primitive)
    }

    pub fn primitive(&self) -> Option<Primitive> {
        (!self.is_miss()).then(|| match self.is_shape() {
            true => Primitive::Shape(self.number()),
            false => {
                Primitive::Triangle { number: self.number(), instance: self.is_instanced().then_some(self.instance) }
            }
        })
    }
}
