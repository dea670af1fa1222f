//! Daylight, computed from the constants of the earth's atmosphere.
//!
//! The sky is baked into an environment map, and the sun stays a light of its own.
//!
//! S. Hillaire, *A Scalable and Production Ready Sky and Atmosphere Rendering Technique*, 2020.

mod air;
mod atmosphere;

use std::f32::consts::{PI, TAU};
use std::sync::Arc;

use glam::{Vec2, Vec3};

use super::environment::EnvironmentMap;
use crate::base::par_map;
use crate::graph::Daylight;
use crate::image::{Bitmap, TexelLayout, Texels};
use crate::math::{Rgb, equirectangular_direction};
use atmosphere::Atmosphere;

/// The sun's irradiance above the atmosphere, at which white ground under a high sun has about the radiance 1.
const SOLAR_IRRADIANCE: f32 = 3.7;
/// The sky changes fastest towards the horizon, so the map has more rows than columns.
const WIDTH: usize = 192;
const HEIGHT: usize = 256;
/// The ground has half faded into the haze at about this many radians below the horizon.
const HAZY_DEPRESSION: f32 = 0.02;

#[derive(Clone)]
pub struct BakedDaylight {
    /// The sky and the ground, with the sun above -Z.
    pub sky: EnvironmentMap,
    /// The irradiance on a surface that faces the sun.
    pub sun: Rgb,
}

impl BakedDaylight {
    /// All light is multiplied by the `tint`.
    pub fn new(daylight: &Daylight, tint: Rgb) -> Self {
        let atmosphere = Atmosphere::new(daylight.haze, daylight.ground);
        let sine = daylight.to_sun.y.clamp(-1.0, 1.0) as f32;
        let to_sun = Vec3::new(0.0, sine, -(1.0 - sine * sine).sqrt());
        let direction_at = |x: usize, y: usize| {
            equirectangular_direction(Vec2::new((x as f32 + 0.5) / WIDTH as f32, (y as f32 + 0.5) / HEIGHT as f32))
        };

        // The sky is the same on both sides of the sun.
        let mut rows = par_map(0..HEIGHT / 2, |y| {
            let left = Vec::from_iter((0..WIDTH / 2).map(|x| atmosphere.radiance(direction_at(x, y), to_sun)));
            Vec::from_iter(left.iter().chain(left.iter().rev()).copied())
        });

        let sun = atmosphere.sunlight_on_ground(sine);
        let irradiance_of = |(y, row): (usize, &Vec<Rgb>)| {
            let cosine = direction_at(0, y).y;
            let solid_angle = TAU * PI * (1.0 - cosine * cosine).sqrt() / (WIDTH * HEIGHT) as f32;
            row.iter().sum::<Rgb>() * cosine * solid_angle
        };
        let on_ground = sun * sine.max(0.0) + rows.iter().enumerate().map(irradiance_of).sum::<Rgb>();
        let ground = daylight.ground * on_ground / PI;
        for y in HEIGHT / 2..HEIGHT {
            let clearness = (HAZY_DEPRESSION / direction_at(0, y).y).exp2();
            rows.push(rows[HEIGHT / 2 - 1].iter().map(|horizon| horizon.lerp(ground, clearness)).collect());
        }

        let texels = rows.iter().flatten().flat_map(|radiance| radiance.to_array()).collect();
        let bitmap = Bitmap { size: [WIDTH, HEIGHT], layout: TexelLayout::Rgb, texels: Texels::Floats(texels) };
        let scale = SOLAR_IRRADIANCE * tint;
        Self { sky: EnvironmentMap::new(Arc::new(bitmap), scale), sun: daylight.sun_strength * scale * sun }
    }
}
