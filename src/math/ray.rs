//! The ray, which is eight floats so that traversal can load one as a single vector.

use bytemuck::{Pod, Zeroable};
use glam::Vec3;

/// The points `origin + t · direction` for `0 < t < t_max`. The direction may have any length.
#[derive(Clone, Copy, Debug, PartialEq, Zeroable)]
#[repr(C)]
pub struct Ray {
    pub(crate) origin: Vec3,
    pub(crate) direction: Vec3,
    pub(crate) t_max: f32,
    /// The triangle that the ray leaves, or else the ray's time: see [`Self::set_time`].
    pub(crate) skip_prim: SkipPrim,
}

/// A triangle that a ray is known to move away from, and that traversal may therefore skip. The ray starts so near that
/// triangle that testing it would take exact arithmetic.
///
/// The value is the triangle's number as leaves store it, in the bits of a float, so that it can travel in a vector's
/// lane.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(transparent)]
pub struct SkipPrim(pub f32);

impl SkipPrim {
    pub const NONE: Self = Self(0.0);
}

impl Ray {
    /// A ray without end.
    #[inline(always)]
    pub fn new(origin: impl Into<[f32; 3]>, direction: impl Into<[f32; 3]>) -> Self {
        let origin = origin.into().into();
        let direction = direction.into().into();
        Self { origin, direction, t_max: f32::INFINITY, skip_prim: SkipPrim::NONE }
    }

    /// The origin, the direction, `t_max` and `skip_prim`, to be loaded as one vector.
    #[inline(always)]
    pub(crate) fn row(&self) -> &[f32; 8] {
        &Self::rows(std::slice::from_ref(self))[0]
    }

    /// The [`Self::row`] of each ray.
    #[inline(always)]
    #[allow(unsafe_code)]
    pub(crate) fn rows(rays: &[Self]) -> &[[f32; 8]] {
        const { assert!(size_of::<Self>() == size_of::<[f32; 8]>()) };
        // SAFETY: a ray is these eight floats. It is not `Pod`, which would make its layout public.
        unsafe { std::slice::from_raw_parts(rays.as_ptr().cast(), rays.len()) }
    }

    /// A copy of this ray that ends at `t_max`.
    #[must_use]
    #[inline(always)]
    pub fn until(self, t_max: f32) -> Self {
        Self { t_max, ..self }
    }

    /// Sets the ray's time, from 0 when the shutter opens to 1 when it closes.
    ///
    /// The time replaces `skip_prim`, so that rays are no larger in scenes where nothing moves. The two cannot be
    /// confused, because a triangle's number, read as a float, is at least 2.
    #[inline(always)]
    pub(crate) fn set_time(&mut self, time: f32) {
        self.skip_prim = SkipPrim(time);
    }

    #[inline(always)]
    pub(crate) fn at_time(mut self, time: f32) -> Self {
        self.set_time(time);
        self
    }

    /// The time given by [`Self::set_time`], or 0 if the ray has none.
    #[inline(always)]
    pub(crate) fn time(&self) -> f32 {
        if self.skip_prim.0 < 2.0 { self.skip_prim.0 } else { 0.0 }
    }

    /// The point at `t`.
    pub fn at(&self, t: f32) -> [f32; 3] {
        (self.origin + t * self.direction).into()
    }
}
