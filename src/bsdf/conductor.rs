//! Fresnel's equations for a metal.

use glam::Vec3;

use crate::math::Rgb;

/// A metal's complex index of refraction η + ik, for red, green and blue.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ComplexIor {
    pub eta: Rgb,
    pub k: Rgb,
}

impl ComplexIor {
    /// The metal with η = 1 that reflects this colour head-on.
    pub fn of_reflectance(color: Rgb) -> Self {
        let color = color.clamp(Rgb::ZERO, Rgb::splat(0.9999));
        Self { eta: Rgb::ONE, k: 2.0 * (color / (1.0 - color)).map(f32::sqrt) }
    }

    /// The same metal below a medium with this index of refraction.
    pub fn below(self, ior: f32) -> Self {
        Self { eta: self.eta / ior, k: self.k / ior }
    }

    /// The share of unpolarised light that the metal reflects. With a + ib = √((η + ik)² - sin² θ), the two
    /// polarisations reflect Rs = |a + ib - cos θ|² / |a + ib + cos θ|², and Rs times the same ratio with
    /// sin θ tan θ in place of cos θ.
    pub fn reflectance(self, cos_theta: f32) -> Rgb {
        let cosine = cos_theta.clamp(1e-6, 1.0);
        let sine_squared = 1.0 - cosine * cosine;
        let real_part = self.eta * self.eta - self.k * self.k - sine_squared;
        let imaginary_part = 2.0 * self.eta * self.k;
        let norm = (real_part * real_part + imaginary_part * imaginary_part).map(f32::sqrt);
        let a = (0.5 * (norm + real_part)).max(Vec3::ZERO).map(f32::sqrt);

        let ratio = |x: f32| (norm + x * x - 2.0 * a * x) / (norm + x * x + 2.0 * a * x).max(Vec3::splat(1e-20));
        (0.5 * ratio(cosine) * (1.0 + ratio(sine_squared / cosine))).clamp(Rgb::ZERO, Rgb::ONE)
    }
}
