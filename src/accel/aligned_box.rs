//! A bounding box whose corners are SIMD registers, for the loops of the builders that handle one box at a time.

use glam::{Vec3A, Vec3Swizzles};

use crate::math::Aabb;

/// An [`Aabb`] with each corner padded to 16 bytes, so that a union takes two instructions.
#[derive(Clone, Copy)]
pub struct AlignedBox {
    pub min: Vec3A,
    pub max: Vec3A,
}

impl AlignedBox {
    pub const EMPTY: Self = Self { min: Vec3A::INFINITY, max: Vec3A::NEG_INFINITY };

    #[inline(always)]
    pub fn including(self, point: Vec3A) -> Self {
        Self { min: self.min.min(point), max: self.max.max(point) }
    }

    #[inline(always)]
    pub fn union(self, other: Self) -> Self {
        Self { min: self.min.min(other.min), max: self.max.max(other.max) }
    }

    /// Half the surface area of a box that is not empty.
    #[inline(always)]
    pub fn half_area(self) -> f32 {
        let size = self.max - self.min;
        size.dot(size.yzx())
    }

    #[inline(always)]
    pub fn to_aabb(self) -> Aabb {
        Aabb { min: self.min.into(), max: self.max.into() }
    }
}
