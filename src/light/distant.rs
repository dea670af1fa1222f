//! Lights so far away that only their direction matters.

use std::f32::consts::{PI, TAU};

use glam::Vec3;

use super::EnvironmentMap;
use crate::math::{Rgb, luminance};
use crate::sampling::warp;
use crate::sampling::warp::Basis;
use crate::simd::Triple;

pub enum Distant {
    /// A disk that covers a cap of `height` = 1 - cos(its angular radius), and gives `irradiance` to a surface facing
    /// it.
    Sun {
        towards: Vec3,
        height: f32,
        irradiance: Rgb,
    },
    EnvironmentMap(EnvironmentMap),
}

impl Distant {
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
            Self::EnvironmentMap(sky) => PI * sky.mean_luminance(),
        }
    }

    /// A direction, the radiance from there over its density, and that density.
    pub fn sample(&self, square: [f32; 2]) -> (Vec3, Rgb, f32) {
        match self {
            // A disk of radiance L gives π L sin² θ = π L h (2 - h).
            &Self::Sun { towards, height, irradiance } => {
                let direction = Basis::around(Triple::from_vec3(towards)).to_world(warp::cap(square, height));
                (direction.into(), irradiance / (1.0 - height / 2.0), (TAU * height).recip())
            }
            Self::EnvironmentMap(sky) => {
                let direction = sky.sample(square.into());
                let (radiance, density) = sky.seen(direction);
                (direction, radiance / density, density)
            }
        }
    }

    /// The radiance from a unit direction, and the density of sampling that.
    pub fn seen(&self, direction: Vec3) -> Option<(Rgb, f32)> {
        match self {
            &Self::Sun { towards, height, irradiance } => (direction.distance_squared(towards) < 2.0 * height)
                .then(|| (irradiance / (PI * height * (2.0 - height)), (TAU * height).recip())),
            Self::EnvironmentMap(sky) => Some(sky.seen(direction)),
        }
    }
}
