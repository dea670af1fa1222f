//! Lights so far away that only their direction matters.

use std::f32::consts::{PI, TAU};

use glam::{Mat3, Vec3};

use super::environment::EnvironmentMap;
use super::sample::LightSample;
use crate::math::{AnimatedTransform, Rgb, luminance};
use crate::sampling::{Frame, warp};
use crate::simd::Triple;

pub enum InfiniteLight {
    /// A disk that covers a cap of `height` = 1 - cos(its angular radius), and gives `irradiance` to a surface facing
    /// it.
    Sun {
        towards: Vec3,
        height: f32,
        irradiance: Rgb,
    },
    EnvironmentMap(EnvironmentMap),
}

/// An infinite light, and how it turns while the shutter is open.
pub struct TurningLight {
    pub light: InfiniteLight,
    pub motion: Option<AnimatedTransform>,
    /// To the camera.
    pub is_visible: bool,
}

impl From<InfiniteLight> for TurningLight {
    fn from(light: InfiniteLight) -> Self {
        Self { light, motion: None, is_visible: true }
    }
}

impl TurningLight {
    /// The direction that, when the shutter opens, shows what this one does at a `time`.
    #[inline]
    pub fn at_rest(&self, direction: Vec3, time: f32) -> Vec3 {
        self.motion.as_ref().map_or(direction, |motion| motion.turn_back(direction, time))
    }
}

/// Of the cap of the unit sphere that a sun is spread over.
const MOLLIFIED_HEIGHT: f32 = 0.25;

impl InfiniteLight {
    /// `angle` is the disk's width in degrees.
    pub fn sun(towards: Vec3, angle: f32, irradiance: Rgb) -> Self {
        let height = 2.0 * (angle.to_radians() / 4.0).sin().powi(2);
        // Directions cannot resolve a narrower disk.
        Self::Sun { towards, height: if height < 1e-8 { 0.0 } else { height }, irradiance }
    }

    /// What it would bring to a surface with nothing in the way.
    pub fn irradiance(&self) -> f32 {
        match self {
            Self::Sun { irradiance, .. } => luminance(*irradiance),
            Self::EnvironmentMap(map) => PI * map.mean_luminance,
        }
    }

    pub fn sample(&self, u: [f32; 2]) -> LightSample<f32> {
        let (wi, weight, pdf) = match self {
            // A disk of radiance L gives π L sin² θ = π L h (2 - h).
            &Self::Sun { towards, height, irradiance } => {
                let wi = Frame::around(Triple::from_vec3(towards)).to_world(warp::cap(u, height));
                (wi, irradiance / (1.0 - height / 2.0), (TAU * height).recip())
            }
            Self::EnvironmentMap(map) => {
                let wi = map.sample(u.into());
                let (radiance, pdf) = map.eval(wi);
                (Triple::from_vec3(wi), radiance / pdf, pdf)
            }
        };
        LightSample { wi, weight: Triple::from_vec3(weight), pdf, t_max: f32::INFINITY, ..LightSample::none() }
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

    /// The radiance from a unit direction, and the pdf of sampling that.
    pub fn eval(&self, direction: Vec3) -> Option<(Rgb, f32)> {
        match self {
            &Self::Sun { towards, height, irradiance } => (direction.distance_squared(towards) < 2.0 * height)
                .then(|| (irradiance / (PI * height * (2.0 - height)), (TAU * height).recip())),
            Self::EnvironmentMap(map) => Some(map.eval(direction)),
        }
    }

    /// Not a map, a sun that is broad already, or one without size, which no ray finds.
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
