//! The shape of the atmosphere, and what the air does to light at each height. Lengths are kilometres.
//!
//! Red, green and blue stand for light of 610, 550 and 465 nanometres.

use glam::Vec3A;

pub const EARTH_RADIUS: f32 = 6360.0;
pub const TOP: f32 = 80.0;

/// Rayleigh scattering by molecules at sea level, which goes by about λ⁻⁴, and the height over which it falls by e.
const RAYLEIGH: Vec3A = Vec3A::new(8.9e-3, 13.6e-3, 26.9e-3);
const RAYLEIGH_HEIGHT: f32 = 8.0;
/// Extinction by aerosols on a clear day. It gives the optical depth 0.06 in green, and goes by Ångström's λ^-1.3.
const AEROSOL: Vec3A = Vec3A::new(0.035, 0.04, 0.05);
const AEROSOL_HEIGHT: f32 = 1.5;
const AEROSOL_ALBEDO: f32 = 0.92;
/// The g of the aerosols' phase function.
pub const AEROSOL_PHASE: f32 = 0.72;
/// Absorption by ozone where its layer is densest, the height of that place, and half the layer's thickness.
const OZONE: Vec3A = Vec3A::new(2.5e-3, 1.88e-3, 0.23e-3);
const OZONE_HEIGHT: f32 = 25.0;
const OZONE_REACH: f32 = 15.0;

/// The coefficients at one height.
pub struct Air {
    pub rayleigh: Vec3A,
    /// The scattering by aerosols.
    pub mie: Vec3A,
    pub extinction: Vec3A,
}

impl Air {
    pub fn at(height: f32, haze: f32) -> Self {
        let rayleigh = RAYLEIGH * (-height / RAYLEIGH_HEIGHT).exp();
        let aerosol = AEROSOL * haze * (-height / AEROSOL_HEIGHT).exp();
        let ozone = OZONE * (1.0 - (height - OZONE_HEIGHT).abs() / OZONE_REACH).max(0.0);
        Self { rayleigh, mie: AEROSOL_ALBEDO * aerosol, extinction: rayleigh + aerosol + ozone }
    }
}

/// The cosine of the angle between the zenith and the horizon, seen from a height.
pub fn horizon_cosine(height: f32) -> f32 {
    -(height * (2.0 * EARTH_RADIUS + height)).sqrt() / (EARTH_RADIUS + height)
}

/// A ray from a height, whose direction has this cosine with the zenith.
#[derive(Clone, Copy)]
pub struct SkyRay {
    pub height: f32,
    pub cosine: f32,
}

/// One of the steps along a [`SkyRay`].
pub struct Step {
    /// The distance to the step's middle, and the height there.
    pub distance: f32,
    pub height: f32,
    pub length: f32,
}

impl SkyRay {
    pub fn hits_ground(self) -> bool {
        self.cosine < horizon_cosine(self.height)
    }

    /// The distance to the ground or to the top of the atmosphere.
    pub fn length(self) -> f32 {
        let along = (EARTH_RADIUS + self.height) * self.cosine;
        let half_chord = |level: f32| {
            (along * along + (level - self.height) * (2.0 * EARTH_RADIUS + level + self.height)).max(0.0).sqrt()
        };
        if self.hits_ground() { -along - half_chord(0.0) } else { half_chord(TOP) - along }
    }

    /// Steps that grow longer along the ray, since the air that matters is near.
    pub fn steps(self, count: u32) -> impl Iterator<Item = Step> {
        let radius = EARTH_RADIUS + self.height;
        let length = self.length();
        let distance_at = move |step: u32| length * (step as f32 / count as f32).powi(3);
        (0..count).map(move |step| {
            let [near, far] = [step, step + 1].map(distance_at);
            let distance = near.midpoint(far);
            let growth = distance * (distance + 2.0 * radius * self.cosine);
            let height = self.height + growth / (radius + (radius * radius + growth).sqrt());
            Step { distance, height: height.max(0.0), length: far - near }
        })
    }
}
