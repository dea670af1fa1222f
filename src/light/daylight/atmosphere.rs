//! The light in the atmosphere, for a sun with the irradiance 1.

use std::f32::consts::PI;

use glam::{Vec2, Vec3, Vec3A};

use super::air::{AEROSOL_PHASE, Air, EARTH_RADIUS, SkyRay, TOP, horizon_cosine};
use crate::base::par_map;
use crate::graph::Daylight;
use crate::math::Rgb;
use crate::medium::{HenyeyGreenstein, falloff};
use crate::sampling::warp;

/// The height of whoever looks at the sky.
const VIEWER_HEIGHT: f32 = 0.05;
/// With the sun's cosine below this, it is night.
const NIGHT_COSINE: f32 = -0.35;
const GATHERED_DIRECTIONS: u32 = 32;

/// A function over the unit square, sampled on a grid.
struct Table(Vec<Vec<Vec3A>>);

impl Table {
    fn new([rows, columns]: [usize; 2], value_at: impl Fn(Vec2) -> Vec3A + Sync) -> Self {
        let point =
            |row: usize, column: usize| Vec2::new(row as f32 / (rows - 1) as f32, column as f32 / (columns - 1) as f32);
        Self(par_map(0..rows, |row| (0..columns).map(|column| value_at(point(row, column))).collect()))
    }

    fn at(&self, point: Vec2) -> Vec3A {
        let last = Vec2::new((self.0.len() - 1) as f32, (self.0[0].len() - 1) as f32);
        let position = point.clamp(Vec2::ZERO, Vec2::splat(0.999_99)) * last;
        let [row, column] = position.to_array().map(|index| index as usize);
        let share = position - Vec2::new(row as f32, column as f32);
        let in_row = |row: usize| self.0[row][column].lerp(self.0[row][column + 1], share.y);
        in_row(row).lerp(in_row(row + 1), share.x)
    }
}

pub struct Atmosphere {
    haze: f32,
    ground: Vec3A,
    /// The optical depth towards the sun, by the square roots of the height and of the cosine's excess over the horizon's.
    optical_depths: Table,
    /// The mean radiance of the light that has been scattered before, by the square root of the height and the sun's cosine.
    diffuse_light: Table,
}

/// The light that a ray gathers.
#[derive(Default)]
struct Gathered {
    radiance: Vec3A,
    /// The radiance that the air would add if even light of radiance 1 shone on it.
    feedback: Vec3A,
}

impl Atmosphere {
    pub fn new(haze: f32, ground: Rgb) -> Self {
        let optical_depths = Table::new([32, 48], |point| {
            let height = TOP * point.x * point.x;
            let horizon = horizon_cosine(height);
            let ray = SkyRay { height, cosine: horizon + (1.0 - horizon) * point.y * point.y };
            ray.steps(48).map(|step| step.length * Air::at(step.height, haze).extinction).sum()
        });
        let unlit = Table::new([2, 2], |_| Vec3A::ZERO);
        let once = Self { haze, ground: ground.into(), optical_depths, diffuse_light: unlit };
        let diffuse_light = Table::new([10, 40], |point| {
            once.scattered_before(TOP * point.x * point.x, NIGHT_COSINE + (1.0 - NIGHT_COSINE) * point.y)
        });
        Self { diffuse_light, ..once }
    }

    /// The share of the sun's light that reaches a height, where the sun has this cosine with the zenith.
    fn sunlight(&self, height: f32, cosine: f32) -> Vec3A {
        let horizon = horizon_cosine(height);
        let risen_share = (0.5 + (cosine - horizon) / Daylight::SUN_ANGLE.to_radians()).min(1.0);
        if risen_share <= 0.0 {
            return Vec3A::ZERO;
        }
        let excess = ((cosine - horizon) / (1.0 - horizon)).max(0.0);
        risen_share * falloff(self.optical_depths.at(Vec2::new((height / TOP).sqrt(), excess.sqrt())))
    }

    pub fn sunlight_on_ground(&self, cosine: f32) -> Rgb {
        self.sunlight(VIEWER_HEIGHT, cosine).into()
    }

    /// The sky's radiance in a direction.
    pub fn radiance(&self, direction: Vec3, to_sun: Vec3) -> Rgb {
        let cosine = direction.dot(to_sun);
        let phases = [3.0 / (16.0 * PI) * (1.0 + cosine * cosine), HenyeyGreenstein(AEROSOL_PHASE).eval(cosine)];
        self.gather(VIEWER_HEIGHT, direction, to_sun, phases, 20).radiance.into()
    }

    /// All orders of scattering from the second on, if each is taken to be the same in all directions and places nearby.
    /// They then form a geometric series.
    fn scattered_before(&self, height: f32, sun_cosine: f32) -> Vec3A {
        let to_sun = Vec3::new((1.0 - sun_cosine * sun_cosine).max(0.0).sqrt(), sun_cosine, 0.0);
        let mut mean = Gathered::default();
        for number in 0..GATHERED_DIRECTIONS {
            let spiral = warp::fibonacci_sphere(number, GATHERED_DIRECTIONS);
            let direction = Vec3::new(spiral.x, spiral.z, spiral.y);
            let gathered = self.gather(height, direction, to_sun, [0.25 / PI; 2], 10);
            mean.radiance += gathered.radiance / GATHERED_DIRECTIONS as f32;
            mean.feedback += gathered.feedback / GATHERED_DIRECTIONS as f32;
        }
        mean.radiance / (1.0 - mean.feedback)
    }

    /// Marches along a ray. `phases` are the values of the phase functions of the molecules and of the aerosols.
    fn gather(&self, height: f32, direction: Vec3, to_sun: Vec3, phases: [f32; 2], step_count: u32) -> Gathered {
        let ray = SkyRay { height, cosine: direction.y };
        let sun_cosine_at = |distance: f32, height_there: f32| {
            ((EARTH_RADIUS + height) * to_sun.y + distance * direction.dot(to_sun)) / (EARTH_RADIUS + height_there)
        };
        let mut gathered = Gathered::default();
        let mut transmittance = Vec3A::ONE;
        for step in ray.steps(step_count) {
            let Air { rayleigh, mie, extinction } = Air::at(step.height, self.haze);
            let sun_cosine = sun_cosine_at(step.distance, step.height);
            let place = Vec2::new((step.height / TOP).sqrt(), (sun_cosine - NIGHT_COSINE) / (1.0 - NIGHT_COSINE));
            let direct = (rayleigh * phases[0] + mie * phases[1]) * self.sunlight(step.height, sun_cosine);
            let diffuse = (rayleigh + mie) * self.diffuse_light.at(place);

            let passing = falloff(extinction * step.length);
            let reach = transmittance * (1.0 - passing) / extinction;
            gathered.radiance += reach * (direct + diffuse);
            gathered.feedback += reach * (rayleigh + mie);
            transmittance *= passing;
        }
        if ray.hits_ground() {
            let sun_cosine = sun_cosine_at(ray.length(), 0.0).max(0.0);
            gathered.radiance += transmittance * self.ground * self.sunlight(0.0, sun_cosine) * sun_cosine / PI;
            gathered.feedback += transmittance * self.ground;
        }
        gathered
    }
}
