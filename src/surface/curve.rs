//! Curves made of Bézier pieces, evaluated by de Casteljau's algorithm.

use glam::DVec3;

use crate::base::limits;
use crate::base::{Result, bail};

/// A Bézier curve of any degree, or a spline of cubic ones.
///
/// The parameter t grows by 1 along each piece, so it runs from 0 to [`Self::pieces`]. Other values are clamped.
#[derive(Clone, Debug, PartialEq)]
pub struct Curve {
    /// The control points of each piece.
    pub(crate) pieces: Vec<Vec<DVec3>>,
}

/// One step of de Casteljau: n + 1 points become the n points (1 - t)Pᵢ + tPᵢ₊₁.
fn step(points: &mut Vec<DVec3>, t: f64) {
    for index in 1..points.len() {
        points[index - 1] = (1.0 - t) * points[index - 1] + t * points[index];
    }
    points.pop();
}

/// A point of a Bézier curve, with the curve's derivative there.
#[derive(Clone, Copy)]
pub(super) struct CurvePoint {
    pub point: DVec3,
    pub derivative: DVec3,
}

/// Evaluates the Bézier curve with two or more control points at t. `scratch` is working memory.
///
/// The last two points of the algorithm lie on the tangent, and the derivative is the degree times their difference.
pub(super) fn de_casteljau(points: &[DVec3], t: f64, scratch: &mut Vec<DVec3>) -> CurvePoint {
    points.clone_into(scratch);
    while scratch.len() > 2 {
        step(scratch, t);
    }
    let derivative = (points.len() - 1) as f64 * (scratch[1] - scratch[0]);
    step(scratch, t);
    CurvePoint { point: scratch[0], derivative }
}

/// A user's points as vectors, or an error for the first that is not finite or is too far out.
pub(super) fn checked_points(points: &[[f64; 3]]) -> Result<Vec<DVec3>> {
    let check = |&point: &[f64; 3]| {
        let point = DVec3::from(point);
        if limits::is_coordinate(point.as_vec3()) { Ok(point) } else { Err(limits::bad_position(point.as_vec3())) }
    };
    points.iter().map(check).collect()
}

impl Curve {
    /// The Bézier curve of degree n with these n + 1 control points.
    pub fn bezier(points: &[[f64; 3]]) -> Result<Self> {
        if !(2..=limits::BEZIER_DEGREE + 1).contains(&points.len()) {
            bail!("a Bézier curve has from 2 to {} control points, not {}", limits::BEZIER_DEGREE + 1, points.len());
        }
        Ok(Self { pieces: vec![checked_points(points)?] })
    }

    /// Cubic pieces through `points`, with the given derivative at each.
    pub fn hermite(points: &[[f64; 3]], tangents: &[[f64; 3]]) -> Result<Self> {
        if points.len() < 2 {
            bail!("a spline needs at least 2 points, not {}", points.len());
        }
        if tangents.len() != points.len() {
            bail!("there are {} points but {} tangents; give one tangent for each point", points.len(), tangents.len());
        }
        let points = checked_points(points)?;
        let tangents = checked_points(tangents)?;
        // A cubic Bézier curve's derivative at an end is three times the step to the next control point.
        let piece = |i: usize| {
            vec![points[i], points[i] + tangents[i] / 3.0, points[i + 1] - tangents[i + 1] / 3.0, points[i + 1]]
        };
        Ok(Self { pieces: (0..points.len() - 1).map(piece).collect() })
    }

    /// Hermite pieces through `points`, with the derivative (Pᵢ₊₁ - Pᵢ₋₁) / 2 at Pᵢ.
    ///
    /// If the last point repeats the first, the curve is a smooth loop. Otherwise each end heads for its neighbour.
    pub fn catmull_rom(points: &[[f64; 3]]) -> Result<Self> {
        let at = |i: usize| DVec3::from(points[i]);
        let last = points.len().saturating_sub(1);
        let is_loop = last > 2 && points[0] == points[last];
        let tangent = |i: usize| {
            if 0 < i && i < last {
                (at(i + 1) - at(i - 1)) / 2.0
            } else if is_loop {
                (at(1) - at(last - 1)) / 2.0
            } else {
                at((i + 1).min(last)) - at(i.saturating_sub(1))
            }
        };
        let tangents: Vec<[f64; 3]> = (0..points.len()).map(|i| tangent(i).into()).collect();
        Self::hermite(points, &tangents)
    }

    /// Straight pieces from point to point. A point that repeats the one before counts once.
    pub fn polyline(points: &[[f64; 3]]) -> Result<Self> {
        let mut points = checked_points(points)?;
        points.dedup();
        if points.len() < 2 {
            bail!("a polyline needs at least 2 different points, not {}", points.len());
        }
        Ok(Self { pieces: points.windows(2).map(<[DVec3]>::to_vec).collect() })
    }

    /// The curve with a parabola of about this `size` in each corner between straight pieces, for a tube to turn along.
    pub(super) fn with_round_corners(&self, size: f64) -> Self {
        let count = self.pieces.len();
        let mut pieces = Vec::new();
        for (number, piece) in self.pieces.iter().enumerate() {
            let shortened = pieces.push_mut(piece.clone());
            if let Some([_, _, end]) = self.parabola_after((number + count - 1) % count, size) {
                shortened[0] = end;
            }
            if let Some(parabola) = self.parabola_after(number, size) {
                shortened[piece.len() - 1] = parabola[0];
                pieces.push(parabola.into());
            }
        }
        Self { pieces }
    }

    /// The control points that round the corner at the end of a piece, if it and the next piece are straight.
    fn parabola_after(&self, piece: usize, size: f64) -> Option<[DVec3; 3]> {
        let count = self.pieces.len();
        let [before, corner] = self.pieces[piece][..] else { return None };
        let [next_start, after] = self.pieces[(piece + 1) % count][..] else { return None };
        if corner != next_start || count == 1 {
            return None;
        }
        let cut = size.min(corner.distance(before).min(corner.distance(after)) / 4.0);
        Some([before, corner, after].map(|end| corner + cut * (end - corner).normalize_or_zero()))
    }

    /// How many Bézier pieces there are.
    pub fn pieces(&self) -> usize {
        self.pieces.len()
    }

    /// The point at `t`.
    pub fn point(&self, t: f64) -> [f64; 3] {
        let (piece, t) = self.locate(t);
        de_casteljau(piece, t, &mut Vec::new()).point.into()
    }

    /// The derivative at `t`.
    pub fn tangent(&self, t: f64) -> [f64; 3] {
        let (piece, t) = self.locate(t);
        de_casteljau(piece, t, &mut Vec::new()).derivative.into()
    }

    /// De Casteljau's levels at `t`: the control points of its piece, then one point fewer each, down to the curve's.
    pub fn levels(&self, t: f64) -> Vec<Vec<[f64; 3]>> {
        let (piece, t) = self.locate(t);
        let mut points = piece.to_vec();
        let mut levels = Vec::new();
        while !points.is_empty() {
            levels.push(points.iter().map(|&point| point.into()).collect());
            step(&mut points, t);
        }
        levels
    }

    /// The control points of the piece that holds `t`, and the parameter within that piece.
    fn locate(&self, t: f64) -> (&[DVec3], f64) {
        let piece = (t as usize).min(self.pieces.len() - 1);
        (&self.pieces[piece], (t - piece as f64).clamp(0.0, 1.0))
    }
}

#[cfg(test)]
mod tests {
    use glam::{DAffine3, DMat3};
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn a_parabola_has_the_textbook_levels() {
        let parabola = Curve::bezier(&[[0.0, 0.0, 0.0], [2.0, 4.0, 0.0], [4.0, 0.0, 0.0]]).unwrap();
        assert_eq!(parabola.levels(0.25)[1..], [vec![[0.5, 1.0, 0.0], [2.5, 3.0, 0.0]], vec![[1.0, 1.5, 0.0]]]);
        assert_eq!(parabola.tangent(0.25), [4.0, 4.0, 0.0]);
    }

    #[test]
    fn a_hermite_piece_is_the_cubic_with_its_ends() {
        // (t, t², t³)
        let cubic = Curve::hermite(&[[0.0; 3], [1.0; 3]], &[[1.0, 0.0, 0.0], [1.0, 2.0, 3.0]]).unwrap();
        assert!(DVec3::from(cubic.point(0.3)).distance(DVec3::new(0.3, 0.09, 0.027)) < 1e-15);
    }

    #[test]
    fn catmull_rom_passes_through_its_points_and_closes_smoothly() {
        let points = [[0.0, 0.0, 0.0], [3.0, 0.0, 0.0], [6.0, 6.0, 0.0], [0.0, 0.0, 12.0], [0.0, 0.0, 0.0]];
        let ring = Curve::catmull_rom(&points).unwrap();
        assert_eq!([0.0, 1.0, 2.0, 3.0, 4.0].map(|t| ring.point(t)), points);
        assert_eq!([0.0, 1.0, 4.0].map(|t| ring.tangent(t)), [[1.5, 0.0, -6.0], [3.0, 3.0, 0.0], [1.5, 0.0, -6.0]]);
    }

    proptest! {
        #![proptest_config(crate::base::testing::seeded(64))]

        #[test]
        fn de_casteljau_is_the_bernstein_sum_and_commutes_with_affine_maps(
            points in prop::collection::vec(prop::array::uniform3(-1.0..1.0), 2..12),
            t in 0.0..1.0_f64,
            matrix in prop::array::uniform9(-2.0..2.0),
        ) {
            let degree = points.len() as i32 - 1;
            let binomial = |i: i32| (0..i).map(|k| f64::from(degree - k) / f64::from(k + 1)).product::<f64>();
            let bernstein = |i: i32| binomial(i) * t.powi(i) * (1.0 - t).powi(degree - i);
            let term = |(i, &point): (i32, &[f64; 3])| bernstein(i) * DVec3::from(point);
            let expected: DVec3 = (0..).zip(&points).map(term).sum();
            prop_assert!(expected.distance(Curve::bezier(&points).unwrap().point(t).into()) < 1e-12);

            let map = DAffine3::from_mat3_translation(DMat3::from_cols_array(&matrix), DVec3::ONE);
            let moved: Vec<[f64; 3]> = points.iter().map(|&point| map.transform_point3(point.into()).into()).collect();
            let found = Curve::bezier(&moved).unwrap().point(t);
            prop_assert!(map.transform_point3(expected).distance(found.into()) < 1e-12);
        }
    }
}
