//! An environment map in latitude and longitude, importance sampled by its luminance.
//!
//! A row is drawn first, and then a texel within that row. Rows near the poles cover less of the sphere, so their
//! weights are multiplied by sin θ, and a pdf over the map becomes one over solid angle when it is divided by 2π² sin
//! θ.

use std::f32::consts::{PI, TAU};
use std::sync::Arc;

use glam::{DMat3, Mat3, Vec2, Vec3};

use super::sample::LightEval;
use crate::base::par_map;
use crate::image::{Bitmap, ColorEncoding, WrapMode};
use crate::math::{Rgb, equirectangular_direction, luminance};
use crate::sampling::PiecewiseConstant1D;

/// The radiance from all directions. +Y is in row 0, -Z in the middle and +X at three quarters.
#[derive(Clone)]
pub struct EnvironmentMap {
    bitmap: Arc<Bitmap>,
    tint: Rgb,
    /// How far the map is turned about +Y, in whole turns.
    turn: f32,
    /// The rotation from the map's own axes to the world's, if they differ.
    frame: Option<Mat3>,
    /// The mean over all directions.
    pub mean_luminance: f32,
    /// The marginal distribution of the rows.
    rows: Arc<PiecewiseConstant1D>,
    /// For each row, the conditional distribution of its texels.
    columns: Arc<[PiecewiseConstant1D]>,
}

/// The luminance of each texel of a row, as bilinear filtering spreads it: by 1/8, 3/4 and 1/8 along each axis.
/// Without that, a black texel beside a bright one would have light, and no chance of being sampled.
fn blurred_luminances(bitmap: &Bitmap, tint: Rgb, y: usize) -> Vec<f32> {
    let [width, height] = bitmap.size;
    let blur = |values: [f32; 3]| (values[0] + 6.0 * values[1] + values[2]) / 8.0;
    let luminance_at =
        |x: usize, y: usize| luminance(tint * bitmap.texel(y * width + x, ColorEncoding::Srgb).truncate());
    let rows = [y.saturating_sub(1), y, (y + 1).min(height - 1)];
    let across_rows: Vec<f32> = (0..width).map(|x| blur(rows.map(|y| luminance_at(x, y)))).collect();
    (0..width).map(|x| blur([x + width - 1, x, x + 1].map(|x| across_rows[x % width]))).collect()
}
impl EnvironmentMap {
    pub fn new(bitmap: Arc<Bitmap>, tint: Rgb) -> Self {
        let [width, height] = bitmap.size;
        let luminances = par_map(0..height, |y| blurred_luminances(&bitmap, tint, y));
        let sine = |y: usize| f64::from((PI * (y as f32 + 0.5) / height as f32).sin());
        let row_sum = |y: usize| luminances[y].iter().copied().map(f64::from).sum::<f64>() * sine(y);
        // The mean of sin θ over the rows is 2/π.
        let mean_luminance = ((0..height).map(row_sum).sum::<f64>() / (width * height) as f64) as f32 * PI / 2.0;

        // MIS compensation (Karlík and others, 2019): sampling the BSDF finds the light up to the mean just as well, so
        // samples go by the excess over it.
        let excess = |luminance: f32| f64::from((luminance - mean_luminance).max(0.05 * luminance));
        let columns = par_map(luminances, |row| PiecewiseConstant1D::new(row.into_iter().map(excess).collect()));
        let row_weights = (0..height).map(|y| columns[y].mean * sine(y)).collect();
        Self {
            rows: PiecewiseConstant1D::new(row_weights).into(),
            columns: columns.into(),
            mean_luminance,
            bitmap,
            tint,
            turn: 0.0,
            frame: None,
        }
    }

    /// The map turned by so many degrees about +Y.
    pub fn turned(self, degrees: f32) -> Self {
        Self { turn: (degrees / 360.0).rem_euclid(1.0), ..self }
    }

    /// The map with its own axes along those of a rotation.
    pub fn in_frame(self, frame: Mat3) -> Self {
        Self { frame: (frame != Mat3::IDENTITY).then_some(frame), ..self }
    }

    /// Draws a direction. [`Self::eval`] gives its radiance and pdf.
    pub fn sample(&self, u: Vec2) -> Vec3 {
        let row = self.rows.sample(u.x);
        let column = self.columns[row.cell].sample(u.y);
        self.direction(Vec2::new(column.position, row.position))
    }

    #[inline]
    fn direction(&self, uv: Vec2) -> Vec3 {
        let local = equirectangular_direction(uv - Vec2::X * self.turn);
        self.frame.map_or(local, |frame| frame * local)
    }

    /// For each cell of a coarse grid over the map, the vector irradiance ∫ L ω dω. A matrix has one row for each of
    /// red, green and blue.
    pub fn irradiance_vectors(&self) -> Vec<Mat3> {
        const CELLS: [usize; 2] = [48, 24];
        let [width, height] = [0, 1].map(|axis| self.bitmap.size[axis].max(2 * CELLS[axis]));
        let row = |row: usize| {
            let mut cells = [DMat3::ZERO; CELLS[0]];
            for y in row * height / CELLS[1]..(row + 1) * height / CELLS[1] {
                let v = (y as f32 + 0.5) / height as f32;
                let solid_angle = TAU * PI * (PI * v).sin() / (width * height) as f32;
                for x in 0..width {
                    let uv = Vec2::new((x as f32 + 0.5) / width as f32, v);
                    let power = (self.radiance(uv) * solid_angle).as_dvec3();
                    let direction = self.direction(uv).as_dvec3();
                    cells[x * CELLS[0] / width] +=
                        DMat3::from_cols(power * direction.x, power * direction.y, power * direction.z);
                }
            }
            cells.map(|cell| cell.as_mat3())
        };
        par_map(0..CELLS[1], row).concat()
    }

    #[inline]
    fn radiance(&self, uv: Vec2) -> Rgb {
        self.tint * self.bitmap.bilinear(uv, ColorEncoding::Srgb, [WrapMode::Repeat, WrapMode::Clamp]).truncate()
    }

    /// The light that arrives from a unit direction.
    pub fn eval(&self, direction: Vec3) -> LightEval {
        let direction = self.frame.map_or(direction, |frame| frame.transpose() * direction);
        let sine = Vec2::new(direction.x, direction.z).length();
        let u = (direction.x.atan2(-direction.z) / TAU + 0.5 + self.turn).fract();
        let v = sine.atan2(direction.y) / PI;
        let row = self.rows.cell_of(v);
        let pdf_over_map = self.rows.pdf(row) * self.columns[row].pdf(self.columns[row].cell_of(u));
        LightEval { radiance: self.radiance(Vec2::new(u, v)), pdf: pdf_over_map / (TAU * PI * sine.max(1e-9)) }
    }
}
