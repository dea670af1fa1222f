//! Surfaces swept from a curve: turned on a lathe, or thickened into a tube.

use std::f64::consts::TAU;
use std::sync::Arc;

use glam::{DQuat, DVec2, DVec3, UVec2, Vec2};

use super::curve::{Curve, de_casteljau};
use super::grid::{Grid, GridPoint, Sheet, check_size, stitch};
use crate::base::{Result, bail};
use crate::mesh::Mesh;

/// A tube turns round a polyline's corner within this share of its radius.
const CORNER: f64 = 0.01;

/// A point of a curve with its unit direction, and how far along it is from 0 to 1.
#[derive(Clone, Copy)]
struct CurveSample {
    point: DVec3,
    tangent: DVec3,
    progress: f32,
}

/// A point so many turns round a sweep. `place` gives the position and normal at an angle.
fn on_ring(turns: f64, progress: f32, place: impl Fn(f64) -> [DVec3; 2]) -> GridPoint {
    let [position, normal] = place(TAU * turns.fract());
    GridPoint { position, normal, uv: Vec2::new(turns as f32, progress) }
}

/// One row of a grid.
fn ring(segments: u32, progress: f32, place: impl Fn(f64) -> [DVec3; 2]) -> impl Iterator<Item = GridPoint> {
    (0..=segments).map(move |step| on_ring(f64::from(step) / f64::from(segments), progress, &place))
}

/// A point of a profile and its normal, turned about the Y axis.
fn turned(CurveSample { point, tangent, .. }: CurveSample, angle: f64) -> [DVec3; 2] {
    [point.with_z(0.0), DVec3::new(tangent.y, -tangent.x, 0.0)].map(|vector| DQuat::from_rotation_y(angle) * vector)
}

/// A point of a tube and its normal. On a cap, that is `facing` along the curve or against it.
fn around_curve(sample: CurveSample, side: DVec3, angle: f64, radius: f64, facing: Option<f64>) -> [DVec3; 2] {
    let outward = DQuat::from_axis_angle(sample.tangent, angle) * side;
    [sample.point + radius * outward, facing.map_or(outward, |sign| sign * sample.tangent)]
}

impl Curve {
    /// Turns the curve about the Y axis, reading x as the radius and y as the height. Where it rises, faces look away
    /// from the axis. There are `resolution` faces along each piece, and `segments` around.
    pub fn lathe(&self, resolution: u32, segments: u32) -> Result<Mesh> {
        self.check_sweep(resolution, segments)?;
        let turn = |sample: CurveSample| ring(segments, sample.progress, move |angle| turned(sample, angle));
        let samples = |piece| self.curve_samples(piece, resolution).flat_map(turn).collect();
        let grid = |piece| Grid { columns: segments as usize + 1, samples: samples(piece) };
        stitch(&(0..self.pieces()).map(grid).collect::<Vec<_>>())
    }

    /// A tube of `radius` around the curve, with `resolution` faces along each piece and `segments` around.
    /// With `caps`, its ends are closed unless they meet.
    pub fn tube(&self, radius: f64, resolution: u32, segments: u32, caps: bool) -> Result<Mesh> {
        self.check_sweep(resolution, segments)?;
        if radius.is_nan() || radius <= 0.0 {
            bail!("a tube's radius must be above 0, not {radius}");
        }
        let (curve_samples, is_loop) = self.with_round_corners(CORNER * radius).stations(resolution);
        let sideways = rotation_minimizing_frames(&curve_samples, is_loop);
        let circle = |index: usize, radius: f64, facing: Option<f64>| {
            let sample = curve_samples[index];
            let side = sideways[index];
            ring(segments, sample.progress, move |angle| around_curve(sample, side, angle, radius, facing))
        };
        let columns = segments as usize + 1;
        let end = curve_samples.len() - 1;
        let mut grids =
            vec![Grid { columns, samples: (0..=end).flat_map(|index| circle(index, radius, None)).collect() }];
        if caps && !is_loop {
            for (index, radii, sign) in [(0, [0.0, radius], -1.0), (end, [radius, 0.0], 1.0)] {
                grids.push(Grid {
                    columns,
                    samples: radii.iter().flat_map(|&radius| circle(index, radius, Some(sign))).collect(),
                });
            }
        }
        stitch(&grids)
    }

    fn check_sweep(&self, resolution: u32, segments: u32) -> Result<()> {
        if segments < 3 {
            bail!("it takes at least 3 segments to go around, not {segments}");
        }
        check_size(self.pieces(), resolution, segments)
    }

    fn curve_samples(&self, piece: usize, resolution: u32) -> impl Iterator<Item = CurveSample> {
        (0..=resolution).map(move |step| self.sample(piece, f64::from(step) / f64::from(resolution)))
    }

    fn sample(&self, piece: usize, t: f64) -> CurveSample {
        let points = &self.pieces[piece];
        let mut scratch = Vec::new();
        let [point, tangent] = de_casteljau(points, t, &mut scratch);
        // A doubled control point stops the curve for an instant, but it still has a direction just beside it.
        let beside = || de_casteljau(points, t + 1e-4_f64.copysign(0.5 - t), &mut scratch)[1].normalize_or(DVec3::Y);
        let tangent = tangent.try_normalize().unwrap_or_else(beside);
        CurveSample { point, tangent, progress: ((piece as f64 + t) / self.pieces() as f64) as f32 }
    }

    /// Each piece's length, near enough to choose cells by.
    fn lengths(&self) -> Vec<f64> {
        let length = |piece| {
            (0..16)
                .map(|step| {
                    self.sample(piece, f64::from(step) / 16.0)
                        .point
                        .distance(self.sample(piece, f64::from(step + 1) / 16.0).point)
                })
                .sum()
        };
        (0..self.pieces()).map(length).collect()
    }

    /// The true surface of [`Self::lathe`].
    pub(crate) fn lathe_sheets(self) -> Vec<Sheet> {
        let radii =
            (0..self.pieces()).flat_map(|piece| self.curve_samples(piece, 8)).map(|sample| sample.point.x.abs());
        let (around, along) = square_cells(TAU * radii.fold(0.0, f64::max), &self.lengths(), 1);
        let curve = Arc::new(self);
        let sheet = |(piece, along)| {
            let curve = Arc::clone(&curve);
            let point = move |at: DVec2| {
                let sample = curve.sample(piece, at.y);
                on_ring(at.x, sample.progress, |angle| turned(sample, angle))
            };
            Sheet { cells: UVec2::new(around, along), point: Box::new(point) }
        };
        along.into_iter().enumerate().map(sheet).collect()
    }

    /// The true surface of [`Self::tube`].
    pub(crate) fn tube_sheets(mut self, radius: f64, caps: bool) -> Vec<Sheet> {
        const STEPS: u32 = 32;
        self = self.with_round_corners(CORNER * radius);
        let (around, along) = square_cells(TAU * radius, &self.lengths(), 2);
        let (stations, is_loop) = self.stations(STEPS);
        let pieces = self.pieces();
        let sides = rotation_minimizing_frames(&stations, is_loop);
        let circle = Arc::new(move |piece: usize, t: f64, turn: f64, radius: f64, facing: Option<f64>| {
            // Between stations the frame is a blend of theirs, each carried to here.
            let sample = self.sample(piece, t);
            let place = (piece as f64 + t) * f64::from(STEPS);
            let before = (place as usize).min(stations.len() - 2);
            let [from, to] = [before, before + 1]
                .map(|own| DQuat::from_rotation_arc(stations[own].tangent, sample.tangent) * sides[own]);
            let side = from.lerp(to, place - before as f64).normalize_or(from);
            on_ring(turn, sample.progress, |angle| around_curve(sample, side, angle, radius, facing))
        });
        let mut sheets = Vec::new();
        for (piece, along) in along.into_iter().enumerate() {
            let circle = Arc::clone(&circle);
            sheets.push(Sheet {
                cells: UVec2::new(around, along),
                point: Box::new(move |at| circle(piece, at.y, at.x, radius, None)),
            });
        }
        for (piece, end) in [(0, 0.0), (pieces - 1, 1.0)].into_iter().filter(|_| caps && !is_loop) {
            let circle = Arc::clone(&circle);
            let point = move |at: DVec2| circle(piece, end, at.x, radius * (at.y - end).abs(), Some(2.0 * end - 1.0));
            sheets.push(Sheet { cells: UVec2::new(around, 1), point: Box::new(point) });
        }
        sheets
    }

    /// Samples along the whole curve, and whether it closes smoothly.
    fn stations(&self, resolution: u32) -> (Vec<CurveSample>, bool) {
        let of_piece = |piece| self.curve_samples(piece, resolution).skip(usize::from(piece > 0));
        let stations: Vec<CurveSample> = (0..self.pieces()).flat_map(of_piece).collect();
        let first = stations[0];
        let last = stations[stations.len() - 1];
        (stations, first.point == last.point && first.tangent.dot(last.tangent) > 1.0 - 1e-12)
    }
}

/// The cells around a sweep of this `girth`, and the `least` or more along each piece, that make them about square.
fn square_cells(girth: f64, lengths: &[f64], least: u32) -> (u32, Vec<u32>) {
    let usual = lengths.iter().sum::<f64>() / lengths.len() as f64 / f64::from(least);
    let around = ((girth / usual) as u32).clamp(6, 64);
    (
        around,
        lengths.iter().map(|length| ((length / girth * f64::from(around)).round() as u32).clamp(least, 4096)).collect(),
    )
}

/// A unit vector across the curve at each station, turned no more than the curve itself turns.
/// Around a loop it comes back rotated, and that twist is undone evenly along the way.
fn rotation_minimizing_frames(curve_samples: &[CurveSample], is_loop: bool) -> Vec<DVec3> {
    let mut sides = vec![curve_samples[0].tangent.any_orthonormal_vector()];
    for (index, pair) in curve_samples.windows(2).enumerate() {
        let carried = DQuat::from_rotation_arc(pair[0].tangent, pair[1].tangent) * sides[index];
        sides.push(carried.reject_from_normalized(pair[1].tangent).normalize());
    }
    if is_loop {
        let first = sides[0];
        let last = sides[sides.len() - 1];
        let twist = last.cross(first).dot(curve_samples[0].tangent).atan2(last.dot(first));
        for (side, sample) in sides.iter_mut().zip(curve_samples) {
            *side = DQuat::from_axis_angle(sample.tangent, twist * f64::from(sample.progress)) * *side;
        }
    }
    sides
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;

    #[test]
    fn a_lathe_encloses_the_volume_of_revolution() {
        // r = 2t(1 - t) and y = t, so the volume is π ∫ r² dy = 2π/15.
        let spindle = Curve::bezier(&[[0.0, 0.0, 0.0], [1.0, 0.5, 0.0], [0.0, 1.0, 0.0]]).unwrap();
        let survey = spindle.lathe(128, 128).unwrap().survey();
        assert_eq!((survey.genus, survey.boundary_edges), (Some(0), 0));
        assert!((survey.volume.unwrap() / (2.0 * PI / 15.0) - 1.0).abs() < 1e-3);
    }

    #[test]
    fn a_capped_straight_tube_is_a_prism() {
        let line = Curve::bezier(&[[0.0; 3], [1.0, 2.0, 2.0]]).unwrap();
        assert!((line.tube(1.0, 2, 4, true).unwrap().survey().volume.unwrap() - 6.0).abs() < 1e-5);
        assert_eq!(line.tube(1.0, 2, 4, false).unwrap().survey().boundary_loops, 2);
    }

    #[test]
    fn a_tube_around_a_twisted_loop_closes_into_a_torus() {
        let points = [[0., 0., 0.], [4., 0., 1.], [5., 3., -2.], [1., 5., 3.], [-2., 2., 0.], [0., 0., 0.]];
        let survey = Curve::catmull_rom(&points).unwrap().tube(0.2, 16, 8, true).unwrap().survey();
        assert_eq!((survey.genus, survey.boundary_edges), (Some(1), 0));
    }
}
