//! An environment map in latitude and longitude, importance sampled by its luminance.

use std::f32::consts::{PI, TAU};
use std::sync::Arc;

use glam::{Vec2, Vec3};

use crate::base::par_map;
use crate::image::{Bitmap, ColorEncoding, WrapMode};
use crate::math::{Rgb, direction_of_map, luminance};
use crate::sampling::PiecewiseConstant1D;

/// +Y is in row 0, -Z in the middle and +X at three quarters.
#[derive(Clone)]
pub struct EnvironmentMap {
    bitmap: Arc<Bitmap>,
    tint: Rgb,
    /// How far the map is turned about +Y, in whole turns.
    turn: f32,
    pub mean_luminance: f32,
    rows: Arc<PiecewiseConstant1D>,
    columns: Arc<[PiecewiseConstant1D]>,
}

impl EnvironmentMap {
    pub fn new(bitmap: Arc<Bitmap>, tint: Rgb) -> Self {
        let [width, height] = bitmap.size;
        let row = |y: usize| {
            // Blending spreads each texel over its neighbours, by 1/8, 3/4 and 1/8 along each axis.
            let blur = |values: [f32; 3]| (values[0] + 6.0 * values[1] + values[2]) / 8.0;
            let rows = [y.saturating_sub(1), y, (y + 1).min(height - 1)];
            let tall: Vec<f32> = (0..width)
                .map(|x| {
                    blur(rows.map(|y| luminance(tint * bitmap.texel(y * width + x, ColorEncoding::Srgb).truncate())))
                })
                .collect();
            (0..width).map(|x| blur([x + width - 1, x, x + 1].map(|x| tall[x % width]))).collect::<Vec<f32>>()
        };
        let (luminances, sine) =
            (par_map(0..height, row), |y: usize| f64::from((PI * (y as f32 + 0.5) / height as f32).sin()));
        let sum = |(y, row): (usize, &Vec<f32>)| row.iter().copied().map(f64::from).sum::<f64>() * sine(y);
        let mean_luminance =
            (luminances.iter().enumerate().map(sum).sum::<f64>() / (width * height) as f64) as f32 * PI / 2.0;
        // MIS compensation (Karlík and others, 2019): the BSDF finds what is no brighter than the mean as well.
        let excess = |luminance: f32| f64::from((luminance - mean_luminance).max(0.05 * luminance));
        let columns = par_map(luminances, |row| PiecewiseConstant1D::new(row.into_iter().map(excess).collect()));
        let weight = |(y, row): (usize, &PiecewiseConstant1D)| row.mean * sine(y);
        Self {
            rows: PiecewiseConstant1D::new(columns.iter().enumerate().map(weight).collect()).into(),
            columns: columns.into(),
            mean_luminance,
            bitmap,
            tint,
            turn: 0.0,
        }
    }

    /// By so many degrees about +Y.
    pub fn turned(self, degrees: f32) -> Self {
        Self { turn: (degrees / 360.0).rem_euclid(1.0), ..self }
    }

    pub fn is_of(&self, bitmap: &Arc<Bitmap>, tint: Rgb) -> bool {
        Arc::ptr_eq(&self.bitmap, bitmap) && self.tint == tint
    }

    pub fn sample(&self, u: Vec2) -> Vec3 {
        let (row, v) = self.rows.sample(u.x);
        let (_, u) = self.columns[row].sample(u.y);
        direction_of_map(Vec2::new(u - self.turn, v))
    }

    /// The radiance from a unit direction, and the pdf of sampling that.
    pub fn eval(&self, direction: Vec3) -> (Rgb, f32) {
        let sine = Vec2::new(direction.x, direction.z).length();
        let uv =
            Vec2::new((direction.x.atan2(-direction.z) / TAU + 0.5 + self.turn).fract(), sine.atan2(direction.y) / PI);
        let row = self.rows.cell(uv.y);
        let radiance = self.bitmap.bilinear(uv, ColorEncoding::Srgb, [WrapMode::Repeat, WrapMode::Clamp]);
        let pdf = self.rows.pdf(row) * self.columns[row].pdf(self.columns[row].cell(uv.x));
        (self.tint * radiance.truncate(), pdf / (TAU * PI * sine.max(1e-9)))
    }
}
