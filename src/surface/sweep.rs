//! Surfaces swept from a curve: turned on a lathe, or thickened into a tube.

use std::f64::consts::TAU;
use std::sync::Arc;

use glam::{DQuat, DVec2, DVec3, UVec2, Vec2};

use super::curve::{Curve, CurvePoint, de_casteljau};
use super::sample_grid::{OrientedPoint, SampleGrid, Sheet, SurfaceSample, check_size, stitch};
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

/// A circle on the surface that a curve sweeps.
#[derive(Clone, Copy)]
enum Circle {
    /// A point of a profile, turned about the Y axis.
    Lathe(CurveSample),
    /// A circle around a point of a curve. `side` is the direction across the curve at which the circle starts.
    Tube { center: CurveSample, side: DVec3, radius: f64, part: TubePart },
}

#[derive(Clone, Copy)]
enum TubePart {
    Wall,
    StartCap,
    EndCap,
}

impl Circle {
    fn point(self, angle: f64) -> OrientedPoint {
        match self {
            Self::Lathe(CurveSample { point, tangent, .. }) => {
                let rotation = DQuat::from_rotation_y(angle);
                OrientedPoint {
                    position: rotation * point.with_z(0.0),
                    normal: rotation * DVec3::new(tangent.y, -tangent.x, 0.0),
                }
            }
            Self::Tube { center, side, radius, part } => {
                let outward = DQuat::from_axis_angle(center.tangent, angle) * side;
                let normal = match part {
                    TubePart::Wall => outward,
                    TubePart::StartCap => -center.tangent,
                    TubePart::EndCap => center.tangent,
                };
                OrientedPoint { position: center.point + radius * outward, normal }
            }
        }
    }

    /// The sample at `turns` from 0 to 1. A whole turn gives exactly the first position again, so the circle closes.
    fn sample(self, turns: f64) -> SurfaceSample {
        let (Self::Lathe(on_curve) | Self::Tube { center: on_curve, .. }) = self;
        let OrientedPoint { position, normal } = self.point(TAU * turns.fract());
        SurfaceSample { position, normal, uv: Vec2::new(turns as f32, on_curve.progress) }
    }
}

/// A grid with one row for each circle.
fn grid_of_circles(circles: impl IntoIterator<Item = Circle>, segments: u32) -> SampleGrid {
    let row = |circle: Circle| (0..=segments).map(move |step| circle.sample(f64::from(step) / f64::from(segments)));
    SampleGrid { columns: segments as usize + 1, samples: circles.into_iter().flat_map(row).collect() }
}

/// Samples along a whole curve, each with a direction across the curve that twists as little as possible.
struct Stations {
    samples: Vec<CurveSample>,
    sides: Vec<DVec3>,
    /// Whether the curve closes smoothly.
    is_loop: bool,
}

impl Stations {
    fn new(curve: &Curve, resolution: u32) -> Self {
        let of_piece = |piece| curve.curve_samples(piece, resolution).skip(usize::from(piece > 0));
        let samples: Vec<CurveSample> = (0..curve.pieces()).flat_map(of_piece).collect();
        let first = samples[0];
        let last = samples[samples.len() - 1];
        let is_loop = first.point == last.point && first.tangent.dot(last.tangent) > 1.0 - 1e-12;
        Self { sides: rotation_minimizing_frames(&samples, is_loop), samples, is_loop }
    }

    /// The direction across the curve at a sample between two stations, whose fractional number is `station`.
    /// It is a blend of the two stations' directions, each carried to the sample.
    fn side_between(&self, station: f64, sample: CurveSample) -> DVec3 {
        let before = (station as usize).min(self.samples.len() - 2);
        let carried =
            |index: usize| DQuat::from_rotation_arc(self.samples[index].tangent, sample.tangent) * self.sides[index];
        let from = carried(before);
        from.lerp(carried(before + 1), station - before as f64).normalize_or(from)
    }
}

impl Curve {
    /// Turns the curve about the Y axis, reading x as the radius and y as the height. Where it rises, faces look away
    /// from the axis. There are `resolution` faces along each piece, and `segments` around.
    pub fn lathe(&self, resolution: u32, segments: u32) -> Result<Mesh> {
        self.check_sweep(resolution, segments)?;
        let grid = |piece| grid_of_circles(self.curve_samples(piece, resolution).map(Circle::Lathe), segments);
        stitch(&(0..self.pieces()).map(grid).collect::<Vec<_>>())
    }

    /// A tube of `radius` around the curve, with `resolution` faces along each piece and `segments` around.
    /// With `caps`, its ends are closed unless they meet.
    pub fn tube(&self, radius: f64, resolution: u32, segments: u32, caps: bool) -> Result<Mesh> {
        self.check_sweep(resolution, segments)?;
        if radius.is_nan() || radius <= 0.0 {
            bail!("a tube's radius must be above 0, not {radius}");
        }
        let stations = Stations::new(&self.with_round_corners(CORNER * radius), resolution);
        let circle = |station: usize, radius: f64, part: TubePart| Circle::Tube {
            center: stations.samples[station],
            side: stations.sides[station],
            radius,
            part,
        };
        let last = stations.samples.len() - 1;
        let mut grids =
            vec![grid_of_circles((0..=last).map(|station| circle(station, radius, TubePart::Wall)), segments)];
        if caps && !stations.is_loop {
            grids.push(grid_of_circles([0.0, radius].map(|radius| circle(0, radius, TubePart::StartCap)), segments));
            grids.push(grid_of_circles([radius, 0.0].map(|radius| circle(last, radius, TubePart::EndCap)), segments));
        }
        stitch(&grids)
    }

    fn check_sweep(&self, resolution: u32, segments: u32) -> Result<()> {
        if segments < 3 {
            bail!("a lathe or a tube needs at least 3 segments to go around, not {segments}");
        }
        check_size(self.pieces(), resolution, segments)
    }

    fn curve_samples(&self, piece: usize, resolution: u32) -> impl Iterator<Item = CurveSample> {
        (0..=resolution).map(move |step| self.sample(piece, f64::from(step) / f64::from(resolution)))
    }

    fn sample(&self, piece: usize, t: f64) -> CurveSample {
        let points = &self.pieces[piece];
        let mut scratch = Vec::new();
        let CurvePoint { point, derivative } = de_casteljau(points, t, &mut scratch);
        // A doubled control point stops the curve for an instant, but it still has a direction just beside it.
        let beside =
            || de_casteljau(points, t + 1e-4_f64.copysign(0.5 - t), &mut scratch).derivative.normalize_or(DVec3::Y);
        let tangent = derivative.try_normalize().unwrap_or_else(beside);
        CurveSample { point, tangent, progress: ((piece as f64 + t) / self.pieces() as f64) as f32 }
    }

    /// Each piece's length as the sum of 16 chords, which is near enough for choosing cells.
    fn lengths(&self) -> Vec<f64> {
        let point = |piece: usize, step: u32| self.sample(piece, f64::from(step) / 16.0).point;
        let length = |piece| (0..16).map(|step| point(piece, step).distance(point(piece, step + 1))).sum();
        (0..self.pieces()).map(length).collect()
    }

    /// The exact surface that [`Self::lathe`] approximates, for dicing.
    pub(crate) fn lathe_sheets(self) -> Vec<Sheet> {
        let samples = (0..self.pieces()).flat_map(|piece| self.curve_samples(piece, 8));
        let widest_radius = samples.map(|sample| sample.point.x.abs()).fold(0.0, f64::max);
        let cells = square_cells(TAU * widest_radius, &self.lengths(), 1);
        let curve = Arc::new(self);
        let mut sheets = Vec::new();
        for (piece, cells) in cells.into_iter().enumerate() {
            let curve = Arc::clone(&curve);
            let point = move |at: DVec2| Circle::Lathe(curve.sample(piece, at.y)).sample(at.x);
            sheets.push(Sheet { cells, point: Arc::new(point) });
        }
        sheets
    }

    /// The exact surface that [`Self::tube`] approximates, for dicing.
    pub(crate) fn tube_sheets(self, radius: f64, caps: bool) -> Vec<Sheet> {
        const STATIONS_PER_PIECE: u32 = 32;
        let curve = self.with_round_corners(CORNER * radius);
        let cells = square_cells(TAU * radius, &curve.lengths(), 2);
        let stations = Stations::new(&curve, STATIONS_PER_PIECE);
        let has_caps = caps && !stations.is_loop;
        let circle = Arc::new(move |piece: usize, t: f64, radius: f64, part: TubePart| {
            let center = curve.sample(piece, t);
            let side = stations.side_between((piece as f64 + t) * f64::from(STATIONS_PER_PIECE), center);
            Circle::Tube { center, side, radius, part }
        });

        let mut sheets = Vec::new();
        for (piece, &cells) in cells.iter().enumerate() {
            let circle = Arc::clone(&circle);
            let point = move |at: DVec2| circle(piece, at.y, radius, TubePart::Wall).sample(at.x);
            sheets.push(Sheet { cells, point: Arc::new(point) });
        }
        if has_caps {
            for (part, piece, t) in [(TubePart::StartCap, 0, 0.0), (TubePart::EndCap, cells.len() - 1, 1.0)] {
                let circle = Arc::clone(&circle);
                let point = move |at: DVec2| circle(piece, t, radius * (at.y - t).abs(), part).sample(at.x);
                sheets.push(Sheet { cells: cells[piece].with_y(1), point: Arc::new(point) });
            }
        }
        sheets
    }
}

/// For each piece of a sweep, the cells around it and along it that make them about square. All pieces have the same
/// number around their `girth`, and at least `least` along.
fn square_cells(girth: f64, lengths: &[f64], least: u32) -> Vec<UVec2> {
    let mean_cell_length = lengths.iter().sum::<f64>() / lengths.len() as f64 / f64::from(least);
    let around = ((girth / mean_cell_length) as u32).clamp(6, 64);
    let along = |length: f64| ((length / girth * f64::from(around)).round() as u32).clamp(least, 4096);
    lengths.iter().map(|&length| UVec2::new(around, along(length))).collect()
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
