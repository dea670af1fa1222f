//! Rays.

use bytemuck::{Pod, Zeroable};
use glam::Vec3;

/// The points `origin + t · direction` for `0 < t < t_max`. The direction may have any length.
#[derive(Clone, Copy, Debug, PartialEq, Zeroable)]
#[repr(C)]
pub struct Ray {
    pub(crate) origin: Vec3,
    pub(crate) direction: Vec3,
    pub(crate) t_max: f32,
    pub(crate) skip_prim: SkipPrim,
}

/// A triangle that a ray is known to move away from. The ray starts so near it that testing it would take exact
/// arithmetic, so it may be passed over.
///
/// It is the triangle's number as leaves store it, in the bits of a float, so that it can travel in a vector's lane.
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

    /// Origin, direction, `t_max` and `skip_prim`, to be loaded as one vector.
    #[inline(always)]
    pub(crate) fn row(&self) -> &[f32; 8] {
        &Self::rows(std::slice::from_ref(self))[0]
    }

    #[inline(always)]
    #[allow(unsafe_code)]
    pub(crate) fn rows(rays: &[Self]) -> &[[f32; 8]] {
        const { assert!(size_of::<Self>() == size_of::<[f32; 8]>()) };
        // SAFETY: a ray is these eight floats. It is not `Pod`, which would make its layout public.
        unsafe { std::slice::from_raw_parts(rays.as_ptr().cast(), rays.len()) }
    }

    /// The same ray, ending at `t_max`.
    #[must_use]
    #[inline(always)]
    pub fn until(self, t_max: f32) -> Self {
        Self { t_max, ..self }
    }

    /// A time is a share of the open shutter. It takes the place of `skip_prim`, whose numbers are floats from 2
    /// on, so rays are no larger where nothing moves.
    #[inline(always)]
    pub(crate) fn set_time(&mut self, time: f32) {
        self.skip_prim = SkipPrim(time);
    }

    #[inline(always)]
    pub(crate) fn at_time(mut self, time: f32) -> Self {
        self.set_time(time);
        self
    }

    #[inline(always)]
    pub(crate) fn time(&self) -> f32 {
        if self.skip_prim.0 < 2.0 { self.skip_prim.0 } else { 0.0 }
    }

    /// The point at `t`.
    pub fn at(&self, t: f32) -> [f32; 3] {
        (self.origin + t * self.direction).into()
    }
}
