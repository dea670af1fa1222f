//! The result of a path: the light that it has gathered.

use glam::{Vec3A, Vec4};

use crate::math::Rgb;

/// The radiance that a path brings to the camera, and its sample's alpha.
///
/// The value is private, so [`Self::add`] is the only way by which light enters a picture.
#[derive(Clone, Copy)]
pub struct PathRadiance(Vec4);

impl PathRadiance {
    /// The start of a path whose camera ray sees nothing.
    pub const TRANSPARENT: Self = Self(Vec4::ZERO);
    /// The start of any other path.
    pub const BLACK: Self = Self(Vec4::W);

    /// Adds light that is already weighted by the path's throughput and by multiple importance sampling.
    #[inline(always)]
    pub fn add(&mut self, light: impl Into<Vec3A>) {
        self.0 += light.into().extend(0.0);
    }

    /// Notes that the camera's ray has met a medium, even if it would have hit nothing.
    #[inline(always)]
    pub fn make_opaque(&mut self) {
        self.0.w = 1.0;
    }

    #[inline(always)]
    pub fn rgb(self) -> Rgb {
        self.0.truncate()
    }

    #[inline(always)]
    pub fn alpha(self) -> f32 {
        self.0.w
    }

    #[inline(always)]
    pub fn rgba(self) -> Vec4 {
        self.0
    }
}
