//! An environment map in latitude and longitude, importance sampled by its luminance.

use std::f32::consts::{PI, TAU};
use std::sync::Arc;

use glam::{DMat3, Mat3, Vec2, Vec3};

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
    /// From its own axes to the world's, if they differ.
    frame: Option<Mat3>,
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
        let luminances = par_map(0..height, row);
        let sine = |y: usize| f64::from((PI * (y as f32 + 0.5) / height as f32).sin());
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
            frame: None,
        }
    }

    /// By so many degrees about +Y.
    pub fn turned(self, degrees: f32) -> Self {
        Self { turn: (degrees / 360.0).rem_euclid(1.0), ..self }
    }

    /// With its own axes along those of a rotation.
    pub fn in_frame(self, frame: Mat3) -> Self {
        Self { frame: (frame != Mat3::IDENTITY).then_some(frame), ..self }
    }

    pub fn is_of(&self, bitmap: &Arc<Bitmap>, tint: Rgb) -> bool {
        Arc::ptr_eq(&self.bitmap, bitmap) && self.tint == tint
    }

    pub fn sample(&self, u: Vec2) -> Vec3 {
        let (row, v) = self.rows.sample(u.x);
        let (_, u) = self.columns[row].sample(u.y);
        self.direction(Vec2::new(u, v))
    }

    #[inline]
    fn direction(&self, uv: Vec2) -> Vec3 {
        let own = direction_of_map(uv - Vec2::X * self.turn);
        self.frame.map_or(own, |frame| frame * own)
    }

    /// For each cell of a coarse grid, ∫ L ω dω of red, green and blue.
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

    /// The radiance from a unit direction, and the pdf of sampling that.
    pub fn eval(&self, direction: Vec3) -> (Rgb, f32) {
        let direction = self.frame.map_or(direction, |frame| frame.transpose() * direction);
        let sine = Vec2::new(direction.x, direction.z).length();
        let uv =
            Vec2::new((direction.x.atan2(-direction.z) / TAU + 0.5 + self.turn).fract(), sine.atan2(direction.y) / PI);
        let row = self.rows.cell(uv.y);
        let pdf = self.rows.pdf(row) * self.columns[row].pdf(self.columns[row].cell(uv.x));
        (self.radiance(uv), pdf / (TAU * PI * sine.max(1e-9)))
    }
}
