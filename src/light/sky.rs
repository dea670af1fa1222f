//! An environment map in latitude and longitude, sampled by its brightness.

use std::f32::consts::{PI, TAU};
use std::sync::Arc;

use glam::{Vec2, Vec3};
use rayon::prelude::*;

use crate::image::{Bitmap, ColorEncoding, WrapMode};
use crate::math::{Rgb, luminance};

/// +Y is in row 0, -Z in the middle and +X at three quarters.
pub struct EnvironmentMap {
    bitmap: Arc<Bitmap>,
    tint: Rgb,
    /// How far the map is turned about +Y, in whole turns.
    turn: f32,
    rows: PiecewiseConstant1D,
    columns: Vec<PiecewiseConstant1D>,
}

/// A density on 0 to 1 that is constant within each of some equal cells.
struct PiecewiseConstant1D {
    /// The chance of all cells before each, and last 1.
    below: Vec<f32>,
    mean: f64,
}

impl PiecewiseConstant1D {
    fn new(weights: Vec<f64>) -> Self {
        let (total, mut sum) = (weights.iter().sum::<f64>(), 0.0);
        let share = |weight: &f64| {
            sum += if total > 0.0 { weight / total } else { 1.0 / weights.len() as f64 };
            sum as f32
        };
        Self {
            below: std::iter::once(0.0).chain(weights.iter().map(share)).collect(),
            mean: total / weights.len() as f64,
        }
    }

    fn cells(&self) -> usize {
        self.below.len() - 1
    }

    fn cell(&self, place: f32) -> usize {
        ((place * self.cells() as f32) as usize).min(self.cells() - 1)
    }

    fn density(&self, cell: usize) -> f32 {
        (self.below[cell + 1] - self.below[cell]) * self.cells() as f32
    }

    /// Inverting the running sum keeps well-spread numbers well spread.
    fn sample(&self, uniform: f32) -> (usize, f32) {
        let cell = self.below[1..self.cells()].partition_point(|&below| below <= uniform);
        let within = (uniform - self.below[cell]) / (self.below[cell + 1] - self.below[cell]);
        // The margin keeps rounding from carrying the sample into a cell of another density.
        (cell, (cell as f32 + within.clamp(0.005, 0.995)) / self.cells() as f32)
    }
}

impl EnvironmentMap {
    pub fn new(bitmap: Arc<Bitmap>, tint: Rgb, degrees: f32) -> Self {
        let [width, height] = bitmap.size;
        let row = |y: usize| {
            // Blending spreads each texel over its neighbours, by 1/8, 3/4 and 1/8 along each axis.
            let blur = |values: [f32; 3]| (values[0] + 6.0 * values[1] + values[2]) / 8.0;
            let rows = [y.saturating_sub(1), y, (y + 1).min(height - 1)];
            let tall: Vec<f32> = (0..width)
                .map(|x| blur(rows.map(|y| luminance(tint * bitmap.texel(y * width + x, ColorEncoding::Srgb)))))
                .collect();
            PiecewiseConstant1D::new(
                (0..width).map(|x| blur([x + width - 1, x, x + 1].map(|x| tall[x % width])).into()).collect(),
            )
        };
        let columns: Vec<PiecewiseConstant1D> = (0..height).into_par_iter().map(row).collect();
        let weight = |(y, row): (usize, &PiecewiseConstant1D)| {
            row.mean * f64::from((PI * (y as f32 + 0.5) / height as f32).sin())
        };
        Self {
            rows: PiecewiseConstant1D::new(columns.iter().enumerate().map(weight).collect()),
            columns,
            bitmap,
            tint,
            turn: (degrees / 360.0).rem_euclid(1.0),
        }
    }

    pub fn mean_luminance(&self) -> f32 {
        self.rows.mean as f32 * PI / 2.0
    }

    pub fn sample(&self, square: Vec2) -> Vec3 {
        let (row, v) = self.rows.sample(square.x);
        let (_, u) = self.columns[row].sample(square.y);
        let around = Vec2::from_angle(TAU * (u - 0.5 - self.turn));
        let down = Vec2::from_angle(PI * v);
        Vec3::new(down.y * around.y, down.x, -down.y * around.x)
    }

    /// The radiance from a unit direction, and the density of sampling that.
    pub fn seen(&self, direction: Vec3) -> (Rgb, f32) {
        let sine = Vec2::new(direction.x, direction.z).length();
        let place =
            Vec2::new((direction.x.atan2(-direction.z) / TAU + 0.5 + self.turn).fract(), sine.atan2(direction.y) / PI);
        let row = self.rows.cell(place.y);
        let radiance = self.bitmap.bilinear(place, ColorEncoding::Srgb, [WrapMode::Repeat, WrapMode::Clamp]);
        let density = self.rows.density(row) * self.columns[row].density(self.columns[row].cell(place.x));
        (self.tint * radiance, density / (TAU * PI * sine.max(1e-9)))
    }
}
