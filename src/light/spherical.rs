//! Sampling a triangle or a parallelogram uniformly over the solid angle that it covers.
//!
//! By area, a near light's samples differ widely in what they bring, and without bound where it touches a surface.
//!
//! J. Arvo, *Stratified Sampling of Spherical Triangles*, 1995, in the form of C. Peters, *BRDF Importance Sampling for
//! Polygonal Lights*, 2021.

use std::f32::consts::{FRAC_PI_2, PI, TAU};

use crate::sampling::warp;
use crate::simd::{Real, Triple};

/// The least and the greatest solid angle that are sampled. Outside them, rounding spoils the samples.
const SOLID_ANGLES: [f32; 2] = [0.01, 6.2];

/// A flat light as seen from a point: two triangles on the unit sphere, which fan out from its corner.
pub struct SphericalPolygon<R> {
    /// The direction to the light's first corner.
    apex: Triple<R>,
    /// The directions to the other corners in order. A triangle repeats its last one.
    rim: [Triple<R>; 3],
    /// The solid angles of the two triangles. The second is 0 for a triangular light.
    areas: [R; 2],
}

/// The angle of (x, y) for y ≥ 0, by Hastings' polynomial for the arctangent.
#[inline(always)]
fn angle_of<R: Real>(x: R, y: R) -> R {
    let ratio = y.min(x.abs()) / y.max(x.abs());
    let mut series = R::splat(0.002_866_225_7);
    for coefficient in
        [-0.016_165_737, 0.042_909_615, -0.075_289_64, 0.106_562_64, -0.142_089, 0.199_935_51, -0.333_331_45, 1.0]
    {
        series = series * ratio.squared() + coefficient;
    }
    let acute = R::select(x.abs().lt(y), R::splat(FRAC_PI_2) - series * ratio, series * ratio);
    R::select(x.is_positive(), acute, R::splat(PI) - acute)
}

/// The area of the spherical triangle between three unit vectors: tan(Ω/2) = |a · (b × c)| / (1 + a·b + b·c + a·c).
///
/// A. van Oosterom and J. Strackee, *The Solid Angle of a Plane Triangle*, 1983.
#[inline(always)]
fn solid_angle<R: Real>(a: Triple<R>, b: Triple<R>, c: Triple<R>) -> R {
    angle_of(a.dot(b) + b.dot(c) + a.dot(c) + 1.0, a.dot(b.cross(c)).abs()) * 2.0
}

/// Whether a light is near enough for its solid angle to matter. `corner` is measured from the point that is lit.
#[inline(always)]
pub fn is_near<R: Real>(corner: Triple<R>, [u, v]: [Triple<R>; 2]) -> R::Mask {
    (corner + (u + v) * R::splat(0.5)).length_squared().lt(u.length_squared() + v.length_squared())
}

impl<R: Real> SphericalPolygon<R> {
    /// The light with these edges, whose `corner` is measured from the point that is lit.
    #[inline(always)]
    pub fn new(corner: Triple<R>, [u, v]: [Triple<R>; 2], is_triangle: R::Mask) -> Self {
        let apex = corner.normalized();
        let last = (corner + v).normalized();
        let rim = [(corner + u).normalized(), Triple::select(is_triangle, last, (corner + u + v).normalized()), last];
        let second = R::select(is_triangle, R::splat(0.0), solid_angle(rim[1], apex, rim[2]));
        Self { apex, rim, areas: [solid_angle(rim[0], apex, rim[1]), second] }
    }

    /// The pdf of [`Self::sample`], or 0 if the solid angle is such that the light must be sampled by area.
    #[inline(always)]
    pub fn pdf(&self) -> R {
        let area = self.areas[0] + self.areas[1];
        let [least, most] = SOLID_ANGLES;
        area.inverse().only_if(R::splat(least).lt(area) & area.lt(R::splat(most)))
    }

    /// Draws a unit direction, uniformly over the polygon.
    #[inline(always)]
    pub fn sample(&self, [u, v]: [R; 2]) -> Triple<R> {
        // `u` chooses one of the triangles, and an area within it.
        let area = u * (self.areas[0] + self.areas[1]);
        let is_second = self.areas[0].lt(area);
        let area = area - self.areas[0].only_if(is_second);
        let apex = self.apex;
        let from = Triple::select(is_second, self.rim[1], self.rim[0]);
        let to = Triple::select(is_second, self.rim[2], self.rim[1]);
        // `end` is the point of the rim that cuts off this area. It is the mirror image of `from` about `halfway`.
        let [cosine, sine] = warp::circle(area * (0.5 / TAU) + 0.5);
        let halfway = from * (from.dot(apex.cross(to)).abs() * cosine - (from.dot(to) + apex.dot(to)) * sine)
            + to * ((from.dot(apex) + 1.0) * sine);
        let end = halfway * (halfway.dot(from) * 2.0 / halfway.length_squared()) - from;
        // Along the arc from the apex to there, 1 - cos θ is uniform.
        let whole = (end - apex).length_squared() * 0.5;
        let drop = v * whole;
        let across = (v * (R::splat(2.0) - drop) / (R::splat(2.0) - whole)).safe_sqrt();
        apex * (drop.complement() - across * whole.complement()) + end * across
    }
}

#[cfg(test)]
mod tests {
    use glam::Vec3;

    use super::*;
    use crate::sampling::chi_square::assert_samples_follow;

    fn assert_even(polygon: &SphericalPolygon<f32>, solid_angle: f32, contains: fn(Vec3) -> bool) {
        assert!((polygon.pdf() * solid_angle - 1.0).abs() < 1e-6);
        let sample = |random: &mut fastrand::Rng| Some(polygon.sample([random.f32(), random.f32()]).into());
        assert_samples_follow("polygon", sample, |w| solid_angle.recip().only_if(contains(w)));
    }
    #[test]
    fn a_cubes_face_and_an_octant_have_their_solid_angles_and_are_sampled_evenly() {
        let face_edges = [2.0 * Vec3::X, 2.0 * Vec3::Y].map(Triple::from_vec3);
        let face = SphericalPolygon::new(Triple::new(-1.0, -1.0, 1.0), face_edges, false);
        assert_even(&face, TAU / 3.0, |w| w.z > w.x.abs().max(w.y.abs()));

        let octant_edges = [Vec3::Z - Vec3::X, 3.0 * Vec3::Y - Vec3::X].map(Triple::from_vec3);
        let octant = SphericalPolygon::new(Triple::new(1.0, 0.0, 0.0), octant_edges, true);
        assert_even(&octant, FRAC_PI_2, |w| w.min_element() > 0.0);
    }
}
