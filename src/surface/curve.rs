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

/// The point and derivative at t of the Bézier curve with two or more control points. `scratch` is working memory.
pub(super) fn de_casteljau(points: &[DVec3], t: f64, scratch: &mut Vec<DVec3>) -> [DVec3; 2] {
    points.clone_into(scratch);
    while scratch.len() > 2 {
        step(scratch, t);
    }
    let derivative = (points.len() - 1) as f64 * (scratch[1] - scratch[0]);
    step(scratch, t);
    [scratch[0], derivative]
}

pub(super) fn checked_points(points: &[[f64; 3]]) -> Result<Vec<DVec3>> {
    let check = |&point: &[f64; 3]| match DVec3::from(point) {
        point if limits::is_coordinate(point.as_vec3()) => Ok(point),
        point => Err(limits::bad_position(point.as_vec3())),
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
            bail!("there are {} points but {} tangents", points.len(), tangents.len());
        }
        let points = checked_points(points)?;
        let tangents = checked_points(tangents)?;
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
        let tangent = |i: usize| match i {
            _ if 0 < i && i < last => (at(i + 1) - at(i - 1)) / 2.0,
            _ if last > 2 && points[0] == points[last] => (at(1) - at(last - 1)) / 2.0,
            _ => at((i + 1).min(last)) - at(i.saturating_sub(1)),
        };
        Self::hermite(points, &(0..points.len()).map(|i| tangent(i).into()).collect::<Vec<_>>())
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

    /// The same with a parabola of about this `size` in each corner between straight pieces, for a tube to turn along.
    pub(super) fn with_round_corners(&self, size: f64) -> Self {
        let count = self.pieces.len();
        let corner = |piece: usize| match (&self.pieces[piece][..], &self.pieces[(piece + 1) % count][..]) {
            (&[before, point], &[start, after]) if point == start && count > 1 => {
                let cut = size.min(point.distance(before).min(point.distance(after)) / 4.0);
                Some([before, point, after].map(|end| point + cut * (end - point).normalize_or_zero()))
            }
            _ => None,
        };
        let mut pieces = Vec::new();
        for (number, piece) in self.pieces.iter().enumerate() {
            let own = pieces.push_mut(piece.clone());
            let last = piece.len() - 1;
            own[0] = corner((number + count - 1) % count).map_or(own[0], |corner| corner[2]);
            own[last] = corner(number).map_or(own[last], |corner| corner[0]);
            pieces.extend(corner(number).map(Vec::from));
        }
        Self { pieces }
    }

    /// How many Bézier pieces there are.
    pub fn pieces(&self) -> usize {
        self.pieces.len()
    }

    /// The point at `t`.
    pub fn point(&self, t: f64) -> [f64; 3] {
        let (piece, t) = self.locate(t);
        de_casteljau(piece, t, &mut Vec::new())[0].into()
    }

    /// The derivative at `t`.
    pub fn tangent(&self, t: f64) -> [f64; 3] {
        let (piece, t) = self.locate(t);
        de_casteljau(piece, t, &mut Vec::new())[1].into()
    }

    /// De Casteljau's levels at `t`: the control points of its piece, then one point fewer each, down to the curve's.
    pub fn levels(&self, t: f64) -> Vec<Vec<[f64; 3]>> {
        let (piece, t) = self.locate(t);
        let mut points = piece.to_vec();
        let level = |_| {
            let level = points.iter().map(|&point| point.into()).collect();
            step(&mut points, t);
            level
        };
        (0..piece.len()).map(level).collect()
    }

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
