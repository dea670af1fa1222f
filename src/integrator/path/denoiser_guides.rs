//! The denoiser's guides: the facts about a sample that the denoiser is given beside its colour.
//!
//! They describe the first rough surface that the path meets, through any mirrors and glass, and the light that had
//! been found by then.

use glam::{Vec3, Vec4};

use crate::math::Rgb;

#[derive(Clone, Copy, Default)]
pub struct DenoiserGuides {
    /// An estimate of the share of light that the rough surface sends to the camera. It is zero if there is none.
    pub albedo: Rgb,
    /// The shading normal of the last surface met, up to the rough one, on the side that the path came from.
    pub normal: Vec3,
    /// The length of the path up to that surface.
    pub distance: f32,
    /// The light of the lamps and skies that are seen.
    pub emitted: Rgb,
    /// The light that the rough surface reflects straight from lamps and skies.
    pub direct: Rgb,
    /// The share of the sample that shows an object, and neither a catcher nor clear glass in front of one.
    pub opacity: f32,
    /// The last surface met, if it is seen in a mirror or through glass. The image layers show it.
    pub seen_through: Option<SeenSurface>,
}

#[derive(Clone, Copy)]
pub struct SeenSurface {
    pub albedo: Rgb,
    pub normal: Vec3,
}

impl DenoiserGuides {
    /// One over the distance, or 0 if nothing was hit. Unlike the distance it can be averaged across an outline.
    #[inline(always)]
    pub fn nearness(&self) -> f32 {
        if self.distance > 0.0 { self.distance.recip() } else { 0.0 }
    }

    fn set_nearness(&mut self, nearness: f32) {
        self.distance = if nearness > 0.0 { nearness.recip() } else { 0.0 };
    }

    /// The guides of a path that has only this share of its sample.
    pub(super) fn weighted(self, weight: f32) -> Self {
        Self {
            albedo: weight * self.albedo,
            normal: weight * self.normal,
            // It is the nearness that is weighted.
            distance: self.distance / weight,
            emitted: weight * self.emitted,
            direct: weight * self.direct,
            opacity: weight * self.opacity,
            seen_through: self.seen_through,
        }
    }

    /// Adds the guides of another path of the same sample. Both must be [weighted](Self::weighted).
    pub(super) fn add(&mut self, addend: &Self) {
        self.albedo += addend.albedo;
        self.normal += addend.normal;
        self.emitted += addend.emitted;
        self.direct += addend.direct;
        self.opacity += addend.opacity;
        self.set_nearness(self.nearness() + addend.nearness());
    }

    /// Adds the guides of the path that scatters in a medium of some `opacity`. The light and the albedo of both paths
    /// have been dimmed by the medium already.
    pub(super) fn cover_with_medium(&mut self, medium: &Self, opacity: f32) {
        self.set_nearness((1.0 - opacity) * self.nearness() + opacity * medium.nearness());
        self.normal = self.normal.lerp(medium.normal, opacity);
        self.albedo += medium.albedo;
        self.emitted += medium.emitted;
        self.direct += medium.direct;
        self.opacity = self.opacity.max(opacity);
    }

    /// Leaves the guides no more light than the sample's `color` has after clamping.
    pub(super) fn limit_to(&mut self, color: Rgb) {
        self.emitted = self.emitted.min(color);
        self.direct = self.direct.min(color - self.emitted);
    }

    /// Lays premultiplied ink over the sample. It counts as a surface that glows, so the denoiser leaves it sharp.
    pub(crate) fn cover_with(&mut self, ink: Vec4) {
        let uncovered = 1.0 - ink.w;
        self.albedo *= uncovered;
        self.direct *= uncovered;
        self.emitted = self.emitted * uncovered + ink.truncate();
        self.opacity = ink.w + self.opacity * uncovered;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_guides_of_a_clamped_sample_hold_no_more_light_than_it_does() {
        let mut guides = DenoiserGuides { emitted: Rgb::new(1.0, 1.0, 9.0), direct: Rgb::ONE, ..Default::default() };
        guides.limit_to(Rgb::new(5.0, 1.5, 2.0));
        assert_eq!([guides.emitted, guides.direct], [Rgb::new(1.0, 1.0, 2.0), Rgb::new(1.0, 0.5, 0.0)]);
    }
}
