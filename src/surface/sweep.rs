//! Surfaces swept from a curve: turned on a lathe, or thickened into a tube.

use std::f64::consts::TAU;

use glam::{DQuat, DVec3, Vec2};

use super::curve::{Curve, de_casteljau};
use super::grid::{Grid, GridPoint, check_size, stitch};
use crate::base::{Result, bail};
use crate::mesh::Mesh;

/// A point of a curve with its unit direction, and how far along it is from 0 to 1.
#[derive(Clone, Copy)]
struct CurveSample {
    point: DVec3,
    tangent: DVec3,
    progress: f32,
}

/// One row of a grid. `place` gives the position and normal at an angle.
fn ring(segments: u32, progress: f32, place: impl Fn(f64) -> [DVec3; 2]) -> impl Iterator<Item = GridPoint> {
    (0..=segments).map(move |step| {
        let [position, normal] = place(TAU * f64::from(step % segments) / f64::from(segments));
        GridPoint { position, normal, uv: Vec2::new(step as f32 / segments as f32, progress) }
    })
}

impl Curve {
    /// Turns the curve about the Y axis, reading x as the radius and y as the height. Where it rises, faces look away
    /// from the axis. There are `resolution` faces along each piece, and `segments` around.
    pub fn lathe(&self, resolution: u32, segments: u32) -> Result<Mesh> {
        self.check_sweep(resolution, segments)?;
        let turn = |sample: CurveSample| {
            let profile = [sample.point.with_z(0.0), DVec3::new(sample.tangent.y, -sample.tangent.x, 0.0)];
            ring(segments, sample.progress, move |angle| profile.map(|vector| DQuat::from_rotation_y(angle) * vector))
        };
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
        let of_piece = |piece| self.curve_samples(piece, resolution).skip(usize::from(piece > 0));
        let curve_samples: Vec<CurveSample> = (0..self.pieces()).flat_map(of_piece).collect();
        let (first, last) = (curve_samples[0], curve_samples[curve_samples.len() - 1]);
        let is_loop = first.point == last.point && first.tangent.dot(last.tangent) > 1.0 - 1e-12;
        let sideways = rotation_minimizing_frames(&curve_samples, is_loop);

        let circle = |index: usize, radius: f64, facing: Option<f64>| {
            let CurveSample { point, tangent, progress } = curve_samples[index];
            let side = sideways[index];
            ring(segments, progress, move |angle| {
                let outward = DQuat::from_axis_angle(tangent, angle) * side;
                [point + radius * outward, facing.map_or(outward, |sign| sign * tangent)]
            })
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
        let (points, mut scratch) = (&self.pieces[piece], Vec::new());
        (0..=resolution).map(move |step| {
            let t = f64::from(step) / f64::from(resolution);
            let [point, tangent] = de_casteljau(points, t, &mut scratch);
            // A doubled control point stops the curve for an instant, but it still has a direction just beside it.
            let beside =
                || de_casteljau(points, t + 1e-4_f64.copysign(0.5 - t), &mut scratch)[1].normalize_or(DVec3::Y);
            let tangent = tangent.try_normalize().unwrap_or_else(beside);
            CurveSample { point, tangent, progress: ((piece as f64 + t) / self.pieces() as f64) as f32 }
        })
    }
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
        let (first, last) = (sides[0], sides[sides.len() - 1]);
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
