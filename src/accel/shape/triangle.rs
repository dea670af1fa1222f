//! The watertight ray-triangle test, for one ray and one triangle in each lane.
//!
//! A test is *watertight* if no ray can slip between two triangles that share an edge. This one has three steps:
//!
//! 1. [`Sheared::new`] moves and shears the corners, so that the ray starts at the origin and runs along z. The problem
//!    is then flat: the ray's line meets the triangle if the point (0, 0) lies inside the triangle's projection on the
//!    xy plane.
//! 2. [`Sheared::inside`] decides that by the signs of three *edge functions*. The edge from p to q has the function
//!    `p.x · q.y - p.y · q.x`, and the point is inside if all three have one sign.
//! 3. [`Sheared::intersect`] divides the edge functions by their sum, which gives the barycentric coordinates, and
//!    interpolates the corners' z with those to find the distance.
//!
//! Each corner is sheared by itself, so triangles that share a corner get the same bits for it. Triangles that share an
//! edge then compute exactly opposite values for that edge. Whichever way the rounding goes, the ray is on the inner
//! side of the edge for one of the two.
//!
//! S. Woop, C. Benthin and I. Wald, *Watertight Ray/Triangle Intersection*, JCGT 2(1), 2013.

use glam::{DVec3, Vec3};

use crate::math::ROUNDOFF;
use crate::simd::{Lanes, lanes_of};

/// Triangles, each in the sheared space of its ray. The lanes may share a ray or a triangle.
pub struct Sheared<V> {
    /// The x, y and z of each corner.
    corners: [[V; 3]; 3],
    /// The edge functions: twice the signed area between the origin and the edge opposite each corner.
    edges: [V; 3],
}

/// The places where rays meet their triangles.
#[derive(Clone, Copy)]
pub struct Intersections<V> {
    /// The rays' parameters, which are infinite for misses.
    pub t: V,
    /// The barycentric coordinates of the second and third corner.
    pub u: V,
    pub v: V,
}

/// One ray and one triangle before shearing, with their coordinates in the order of the ray's axes.
pub struct Unsheared {
    pub corners: [Vec3; 3],
    pub origin: Vec3,
    pub slopes: [f32; 2],
}

/// One hit that was decided in `f64`. A miss has a depth of zero.
#[derive(Default)]
struct ExactHit {
    /// The distance from the ray's origin along z.
    depth: f32,
    u: f32,
    v: f32,
}

/// Twice the signed area of the triangle between the origin, p and q, in the xy plane.
///
/// This must never use a fused multiply-add. Only if both products are rounded does exchanging p and q give exactly the
/// opposite value.
#[inline(always)]
fn edge_function<V: Lanes>(p: [V; 3], q: [V; 3]) -> V {
    p[0] * q[1] - p[1] * q[0]
}

impl<V: Lanes> Sheared<V> {
    /// `corners` are relative to the ray's origin, and `slopes` are dx/dz and dy/dz of its direction.
    #[inline(always)]
    pub fn new(mut corners: [[V; 3]; 3], slopes: [V; 2]) -> Self {
        // This gives z · slope - x, the negated offset from the ray. Negating both x and y changes no edge function.
        for [x, y, z] in &mut corners {
            *x = z.mul_sub(slopes[0], *x);
            *y = z.mul_sub(slopes[1], *y);
        }
        let [a, b, c] = corners;
        Self { corners, edges: [edge_function(b, c), edge_function(c, a), edge_function(a, b)] }
    }

    /// Takes `yes` in the lanes of a mask, and `no` in the other lanes. The two must have the same first corners, as
    /// the halves of a pair do.
    #[inline(always)]
    pub fn select(mask: V, yes: Self, mut no: Self) -> Self {
        for index in 0..3 {
            no.corners[1][index] = mask.select(yes.corners[1][index], no.corners[1][index]);
            no.corners[2][index] = mask.select(yes.corners[2][index], no.corners[2][index]);
            no.edges[index] = mask.select(yes.edges[index], no.edges[index]);
        }
        no
    }

    /// The mask of the lanes whose ray's line passes through the triangle, from either side.
    ///
    /// Rounding can turn an edge function into zero, but can never change its sign. So this test may accept a near
    /// miss, and never rejects a hit.
    #[inline(always)]
    pub fn inside(&self) -> V {
        let [e0, e1, e2] = self.edges;
        let zero = V::splat(0.0);
        zero.le(e0.int_min(e1).int_min(e2)) | e0.int_max(e1).int_max(e2).le(zero)
    }

    /// Finds the hits at t > 0 among the lanes of the mask `inside`. Every kind of traversal ends in this kernel.
    ///
    /// `t_per_depth` is 1 / dz for each ray. `is_ahead` promises that all corners lie ahead of the ray's origin, which
    /// spares an error bound. Lanes whose result may hang on rounding are redone in `f64`, with the data that
    /// `unsheared` returns for the lane.
    #[inline(always)]
    pub fn intersect(
        &self,
        inside: V,
        t_per_depth: V,
        is_ahead: bool,
        unsheared: impl Fn(usize) -> Unsheared,
    ) -> Intersections<V> {
        let [a, b, c] = self.corners;
        let [e0, e1, e2] = self.edges;
        let scaled_z = e0.mul_add(a[2], e1.mul_add(b[2], e2 * c[2]));
        let inverse_det = V::splat(1.0) / (e0 + e1 + e2);
        let mut hits =
            Intersections { t: scaled_z * inverse_det * t_per_depth, u: e1 * inverse_det, v: e2 * inverse_det };

        // A lane is uncertain if an edge function may have been rounded to zero, or if the depth may have the wrong
        // sign.
        let mut uncertain = e0.abs().int_min(e1.abs()).int_min(e2.abs()).lt(V::splat(f32::MIN_POSITIVE));
        if !is_ahead {
            uncertain = uncertain | scaled_z.abs().le(self.scaled_z_error());
        }
        let uncertain = (inside & uncertain).bits();
        if uncertain != 0 {
            std::hint::cold_path();
            // A copy is read by lane, so that the original can stay in registers.
            let corners = self.corners;
            for lane in lanes_of(uncertain) {
                let sheared = corners.map(|[x, y, z]| Vec3::new(x.lane(lane), y.lane(lane), z.lane(lane)));
                let ExactHit { depth, u, v } = intersect_f64(sheared, unsheared(lane)).unwrap_or_default();
                let this_lane = V::mask(1 << lane);
                hits.t = this_lane.select(V::splat(depth) * t_per_depth, hits.t);
                hits.u = this_lane.select(V::splat(u), hits.u);
                hits.v = this_lane.select(V::splat(v), hits.v);
            }
        }

        let is_hit = inside & V::splat(0.0).lt(hits.t);
        Intersections { t: is_hit.select(hits.t, V::splat(f32::INFINITY)), ..hits }
    }

    /// A bound on the rounding error of the corners' z weighted by the edge functions.
    ///
    /// With u for the unit roundoff, each sheared x and y is off by a few u · (width + length). Each edge function is
    /// off by `width` times that, and the weighted sum by `length` times that again.
    #[inline(always)]
    fn scaled_z_error(&self) -> V {
        let [a, b, c] = self.corners;
        let width_of_a = a[0].abs().int_max(a[1].abs());
        let width_of_b = b[0].abs().int_max(b[1].abs());
        let width_of_c = c[0].abs().int_max(c[1].abs());
        let width = width_of_a.int_max(width_of_b).int_max(width_of_c);
        let length = a[2].abs().int_max(b[2].abs()).int_max(c[2].abs());
        V::splat(64.0 * ROUNDOFF) * (width + length) * width * length
    }
}

/// Redoes one lane's test in `f64`.
///
/// Because this finds the sign of the depth exactly, a ray that leaves a surface needs to start only a rounding error
/// above it, however large the triangle is.
#[inline(always)]
fn intersect_f64(sheared: [Vec3; 3], Unsheared { corners, origin, slopes }: Unsheared) -> Option<ExactHit> {
    // The product of two `f32` is exact in `f64`, so the signs of these edge functions are exact too.
    let a = sheared[0].as_dvec3();
    let b = sheared[1].as_dvec3();
    let c = sheared[2].as_dvec3();
    let edge = |p: DVec3, q: DVec3| p.x * q.y - p.y * q.x;
    let edges = DVec3::new(edge(b, c), edge(c, a), edge(a, b));
    let is_outside = edges.min_element() < 0.0 && edges.max_element() > 0.0;
    if is_outside || edges == DVec3::ZERO {
        return None;
    }
    let weights = edges / edges.element_sum();
    let corner_depths = DVec3::new(a.z, b.z, c.z);

    // The depth comes from the plane of the original corners, which shearing has not rounded.
    let a = corners[0].as_dvec3();
    let b = corners[1].as_dvec3();
    let c = corners[2].as_dvec3();
    let normal = (b - a).cross(c - a);
    let direction = DVec3::new(slopes[0].into(), slopes[1].into(), 1.0);
    let plane_depth = normal.dot(a - origin.as_dvec3()) / normal.dot(direction);

    // A triangle without area has no plane, yet it may be the one that closes a gap.
    let depth = if plane_depth.is_finite() { plane_depth } else { weights.dot(corner_depths) };
    // A ray that sees a triangle edge-on may meet its plane anywhere, so the depth is kept between the corners.
    let depth = depth.max(corner_depths.min_element()).min(corner_depths.max_element());
    Some(ExactHit { depth: depth as f32, u: weights.y as f32, v: weights.z as f32 })
}

/// The barycentric coordinates of a known hit in `f64`, for uses where the coordinates from traversal are too coarse.
#[inline(always)]
pub fn barycentrics([a, b, c]: [DVec3; 3], origin: DVec3, direction: DVec3) -> DVec3 {
    let across = direction.cross(a - origin);
    let scale = direction.dot((b - a).cross(c - a)).recip();
    let v = clamp_weight(-across.dot(c - a) * scale, 1.0);
    let w = clamp_weight(across.dot(b - a) * scale, 1.0 - v);
    DVec3::new(1.0 - v - w, v, w)
}

/// Clamps a barycentric coordinate, since the exact ray may pass just outside a triangle that was hit in `f32`. NaN,
/// which comes from a triangle without area, gives 0.
#[inline(always)]
fn clamp_weight(weight: f64, limit: f64) -> f64 {
    if weight > 0.0 { if weight < limit { weight } else { limit } } else { 0.0 }
}

/// The barycentric coordinates of the point of a triangle that is nearest to the origin.
#[inline]
pub fn nearest_weights(corners: [Vec3; 3]) -> Vec3 {
    // If the origin's projection on the plane lies inside the triangle, that projection is the nearest point.
    let [a, b, c] = corners;
    let normal = (b - a).cross(c - a).normalize_or_zero();
    let areas = Vec3::new(b.cross(c - b).dot(normal), c.cross(a - c).dot(normal), a.cross(b - a).dot(normal));
    if areas.min_element() > 0.0 {
        return areas / areas.element_sum();
    }

    // Otherwise the nearest point lies on an edge.
    let mut least_distance_squared = f32::INFINITY;
    let mut weights = Vec3::ZERO;
    for from in 0..3 {
        let to = (from + 1) % 3;
        let along = corners[to] - corners[from];
        let share = (-corners[from].dot(along) / along.length_squared().max(f32::MIN_POSITIVE)).clamp(0.0, 1.0);
        let distance_squared = (corners[from] + share * along).length_squared();
        if from == 0 || distance_squared < least_distance_squared {
            least_distance_squared = distance_squared;
            weights = Vec3::AXES[from].lerp(Vec3::AXES[to], share);
        }
    }
    weights
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::{Simd, with_vector};

    #[test]
    fn a_shared_edge_has_exactly_opposite_values_in_its_two_triangles() {
        let mut random = fastrand::Rng::with_seed(1);
        for simd in Simd::available() {
            for _ in 0..100 {
                let corners: [[f32; 3]; 4] = std::array::from_fn(|_| std::array::from_fn(|_| random.f32() - 0.5));
                with_vector!(simd, V => {
                    let [a, b, c, d] = corners.map(|corner| corner.map(<V as Lanes>::splat));
                    let slopes = [0.3, -0.7].map(<V as Lanes>::splat);
                    // The edge between a and c lies opposite b in the first triangle, and opposite d in the second.
                    let first = Sheared::new([a, b, c], slopes).edges[1];
                    let second = Sheared::new([a, c, d], slopes).edges[2];
                    assert_eq!(first.lane(0), -second.lane(0), "{simd:?}");
                });
            }
        }
    }

    #[test]
    fn barycentrics_rebuild_the_point_aimed_at() {
        let corners = [DVec3::new(1.0, 0.0, 2.0), DVec3::new(4.0, 1.0, 2.5), DVec3::new(0.0, 3.0, 1.0)];
        let origin = DVec3::new(-1.0, 2.0, 9.0);
        let target = 0.2 * corners[0] + 0.5 * corners[1] + 0.3 * corners[2];
        assert!(barycentrics(corners, origin, target - origin).distance(DVec3::new(0.2, 0.5, 0.3)) < 1e-14);
    }
}
