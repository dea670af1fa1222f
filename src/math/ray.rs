//! Rays.

use glam::Vec3;

/// The points `origin + t · direction` for `0 < t < t_max`. The direction may have any length.
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(C)]
pub struct Ray {
    pub(crate) origin: Vec3,
    pub(crate) direction: Vec3,
    pub(crate) t_max: f32,
}

impl Ray {
    /// A ray without end.
    #[inline(always)]
    pub fn new(origin: impl Into<[f32; 3]>, direction: impl Into<[f32; 3]>) -> Self {
        Self { origin: origin.into().into(), direction: direction.into().into(), t_max: f32::INFINITY }
    }

    /// The same ray, ending at `t_max`.
    #[must_use]
    #[inline(always)]
    pub fn until(self, t_max: f32) -> Self {
        Self { t_max, ..self }
    }

    /// The point at `t`.
    pub fn at(&self, t: f32) -> [f32; 3] {
        (self.origin + t * self.direction).into()
    }
}
