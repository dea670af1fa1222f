//! How strongly a medium scatters, absorbs and emits.

use glam::Vec3A;
use wide::f32x4;

use crate::math::Rgb;

/// The amounts for each unit of length in the world.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Coefficients {
    /// The scattering coefficient σₛ.
    pub sigma_s: Rgb,
    /// The absorption coefficient σₐ.
    pub sigma_a: Rgb,
    /// The radiance that is added along a ray.
    pub emission: Rgb,
    /// The g of the [phase function](super::HenyeyGreenstein).
    pub phase: f32,
}

impl Coefficients {
    /// A medium with the extinction σₜ, of which the share `albedo` is scattering.
    pub fn of_extinction(sigma_t: Rgb, albedo: Rgb) -> Self {
        Self { sigma_s: sigma_t * albedo, sigma_a: sigma_t * (1.0 - albedo), ..Self::default() }
    }

    /// The extinction coefficient σₜ.
    #[inline(always)]
    pub fn sigma_t(&self) -> Rgb {
        self.sigma_s + self.sigma_a
    }

    /// Whether the medium does more to a ray than to dim it.
    pub fn adds_light(&self) -> bool {
        self.sigma_s != Rgb::ZERO || self.emission != Rgb::ZERO
    }

    /// The same medium at another density.
    pub fn scaled(self, factor: f32) -> Self {
        let Self { sigma_s, sigma_a, emission, phase } = self;
        Self { sigma_s: sigma_s * factor, sigma_a: sigma_a * factor, emission: emission * factor, phase }
    }

    /// Thins each channel until its extinction is at most `most`, which keeps its albedo and its glow.
    pub fn no_denser_than(self, most: f32) -> Self {
        let Self { sigma_s, sigma_a, emission, phase } = self;
        let factor = (most / self.sigma_t()).min(Rgb::ONE);
        Self { sigma_s: sigma_s * factor, sigma_a: sigma_a * factor, emission: emission * factor, phase }
    }

    /// Brings every number into its range. Files hold anything, and NaN becomes 0.
    pub fn sanitized(self) -> Self {
        let usable = |color: Rgb| color.map(|channel| if channel > 0.0 { channel.min(1e20) } else { 0.0 });
        Self {
            sigma_s: usable(self.sigma_s),
            sigma_a: usable(self.sigma_a),
            emission: usable(self.emission),
            phase: if self.phase.is_nan() { 0.0 } else { self.phase.clamp(-0.99, 0.99) },
        }
    }
}

/// The Beer-Lambert law: the share e^(-τ) of each channel that gets through an optical depth τ.
#[inline(always)]
pub fn falloff(optical_depth: Vec3A) -> Vec3A {
    let exponents = (-optical_depth.min(Vec3A::splat(80.0))).extend(0.0);
    Vec3A::from_slice(&f32x4::from(exponents.to_array()).exp().to_array())
}
