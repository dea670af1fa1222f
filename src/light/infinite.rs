//! Lights so far away that only their direction matters.

use std::f32::consts::{PI, TAU};

use glam::{Mat3, Vec3};

use super::environment::EnvironmentMap;
use super::sample::{LightEval, LightGroupId, LightSample};
use crate::math::{AnimatedTransform, Rgb, luminance};
use crate::sampling::{Frame, warp};
use crate::simd::Triple;

/// A light that is infinitely far away.
pub enum InfiniteLight {
    /// A disk of even radiance.
    Sun {
        /// The unit direction to the disk's centre.
        towards: Vec3,
        /// The height of the cap of the unit sphere that the disk covers: 1 - cos(its angular radius).
        height: f32,
        /// The irradiance on a surface that faces the disk.
        irradiance: Rgb,
    },
    EnvironmentMap(EnvironmentMap),
}

/// An infinite light, and how it turns while the shutter is open.
pub struct TurningLight {
    pub light: InfiniteLight,
    pub motion: Option<AnimatedTransform>,
    /// Whether the camera sees the light directly.
    pub is_visible: bool,
    pub group: LightGroupId,
}

impl From<InfiniteLight> for TurningLight {
    fn from(light: InfiniteLight) -> Self {
        Self { light, motion: None, is_visible: true, group: LightGroupId::default() }
    }
}

impl TurningLight {
    /// The direction that shows, when the shutter opens, the part of the light that `direction` shows at `time`.
    #[inline]
    pub fn at_rest(&self, direction: Vec3, time: f32) -> Vec3 {
        self.motion.as_ref().map_or(direction, |motion| motion.turn_back(direction, time))
    }
}

/// The height of the cap that a sun is spread over for regularised paths. Those find a sun only by chance, through
/// sharp BSDFs, and a broad dim one makes no fireflies.
const MOLLIFIED_HEIGHT: f32 = 0.25;

impl InfiniteLight {
    /// A sun whose disk is `angle` degrees wide.
    pub fn sun(towards: Vec3, angle: f32, irradiance: Rgb) -> Self {
        let height = 2.0 * (angle.to_radians() / 4.0).sin().powi(2);
        // Directions cannot resolve a narrower disk.
        Self::Sun { towards, height: if height < 1e-8 { 0.0 } else { height }, irradiance }
    }

    /// About the luminous irradiance that the light would bring to a surface with nothing in the way.
    pub fn irradiance(&self) -> f32 {
        match self {
            Self::Sun { irradiance, .. } => luminance(*irradiance),
            Self::EnvironmentMap(map) => PI * map.mean_luminance,
        }
    }

    /// Draws a direction towards the light.
    pub fn sample(&self, u: [f32; 2]) -> LightSample<f32> {
        let unbounded = LightSample { t_max: f32::INFINITY, ..LightSample::none() };
        match self {
            &Self::Sun { towards, height, irradiance } => {
                // A disk of radiance L gives the irradiance π L sin² θ = π L h (2 - h), and its solid angle is 2π h.
                let wi = Frame::around(Triple::from_vec3(towards)).to_world(warp::cap(u, height));
                let weight = Triple::from_vec3(irradiance / (1.0 - height / 2.0));
                LightSample { wi, weight, pdf: (TAU * height).recip(), ..unbounded }
            }
            Self::EnvironmentMap(map) => {
                let wi = map.sample(u.into());
                let LightEval { radiance, pdf } = map.eval(wi);
                LightSample { wi: Triple::from_vec3(wi), weight: Triple::from_vec3(radiance / pdf), pdf, ..unbounded }
            }
        }
    }

    /// Matrices whose products with a normal, where they are positive, add up to the irradiance there.
    pub fn irradiance_vectors(&self) -> Vec<Mat3> {
        let of_sample = |step: u16| {
            // A Fibonacci spiral over the disk.
            let LightSample { wi, weight, .. } =
                self.sample([(f32::from(step) + 0.5) / 128.0, (f32::from(step) * 0.618_034).fract()]);
            let power = Vec3::from(weight) / 128.0;
            Mat3::from_cols(power * wi.x, power * wi.y, power * wi.z)
        };
        match self {
            Self::Sun { .. } => (0..128).map(of_sample).collect(),
            Self::EnvironmentMap(map) => map.irradiance_vectors(),
        }
    }

    /// The light that arrives from a unit direction, if there is any.
    pub fn eval(&self, direction: Vec3) -> Option<LightEval> {
        match self {
            &Self::Sun { towards, height, irradiance } => {
                // Between unit vectors, the squared distance is 2 (1 - cos θ), and is more exact than the cosine.
                let is_in_disk = direction.distance_squared(towards) < 2.0 * height;
                is_in_disk.then(|| LightEval {
                    radiance: irradiance / (PI * height * (2.0 - height)),
                    pdf: (TAU * height).recip(),
                })
            }
            Self::EnvironmentMap(map) => Some(map.eval(direction)),
        }
    }

    /// Whether regularised paths see the light spread out. That holds for a sun, unless it is broad already, or has no
    /// size and so is found by no ray.
    pub fn is_mollified(&self) -> bool {
        matches!(self, &Self::Sun { height, .. } if 0.0 < height && height < MOLLIFIED_HEIGHT / 2.0)
    }

    /// The radiance of a sun that [`Self::is_mollified`]: its light is spread over a broad cap, fading to the rim.
    pub fn mollified_radiance(&self, direction: Vec3) -> Option<Rgb> {
        match self {
            &Self::Sun { towards, height, irradiance } if self.is_mollified() => {
                let fading = (1.0 - direction.distance_squared(towards) / (2.0 * MOLLIFIED_HEIGHT)).max(0.0);
                Some(irradiance / (1.0 - height / 2.0) * fading / (PI * MOLLIFIED_HEIGHT))
            }
            _ => None,
        }
    }
}
