//! The watertight ray-triangle test, for a pair of ray and triangle in each lane.
//!
//! The corners are moved and sheared so that the ray starts at the origin and runs along z. The ray then meets the
//! triangle if the origin lies inside its projection on the xy plane. Triangles that share a corner compute the same
//! projection for it, and those that share an edge exactly opposite values, so no ray slips between them.
//!
//! S. Woop, C. Benthin and I. Wald, *Watertight Ray/Triangle Intersection*, JCGT 2(1), 2013.

use glam::{DVec3, Vec3};

use crate::math::ROUNDOFF;
use crate::simd::{Lanes, lanes_of};

/// Triangles, each in the sheared space of its ray. The lanes may share a ray or a triangle.
pub struct Sheared<V> {
    /// x, y and z of each corner.
    corners: [[V; 3]; 3],
    /// The edge functions: twice the signed area between the origin and the edge opposite each corner.
    edges: [V; 3],
}

/// Where rays meet their triangles.
#[derive(Clone, Copy)]
pub struct Intersections<V> {
    /// Infinite for a miss.
    pub t: V,
    /// The barycentric coordinates of the second and third corner.
    pub u: V,
    pub v: V,
}

/// One ray and one triangle before shearing, with their axes in the ray's order.
pub struct Unsheared {
    pub corners: [Vec3; 3],
    pub origin: Vec3,
    pub slopes: [f32; 2],
}

impl<V: Lanes> Sheared<V> {
    /// `corners` are relative to the ray's origin, and `slopes` are dx/dz and dy/dz of its direction.
    #[inline(always)]
    pub fn new(mut corners: [[V; 3]; 3], slopes: [V; 2]) -> Self {
        for [x, y, z] in &mut corners {
            (*x, *y) = (z.mul_sub(slopes[0], *x), z.mul_sub(slopes[1], *y));
        }
        let [a, b, c] = corners;
        // Never fused: both products must be rounded for a shared edge to give opposite values.
        Self { corners, edges: [b[0] * c[1] - b[1] * c[0], c[0] * a[1] - c[1] * a[0], a[0] * b[1] - a[1] * b[0]] }
    }

    /// `yes` in the lanes of a mask, and `no` in the others. They must have the same first corners.
    #[inline(always)]
    pub fn select(mask: V, yes: Self, mut no: Self) -> Self {
        for part in 0..3 {
            no.corners[1][part] = mask.select(yes.corners[1][part], no.corners[1][part]);
            no.corners[2][part] = mask.select(yes.corners[2][part], no.corners[2][part]);
            no.edges[part] = mask.select(yes.edges[part], no.edges[part]);
        }
        no
    }

    /// Lanes whose ray's line passes through the triangle. Rounding can turn an edge function into zero but never
    /// change its sign, so this errs only towards yes.
    #[inline(always)]
    pub fn inside(&self) -> V {
        let [e0, e1, e2] = self.edges;
        let zero = V::splat(0.0);
        zero.le(e0.int_min(e1).int_min(e2)) | e0.int_max(e1).int_max(e2).le(zero)
    }

    /// The leaf kernel, which every traversal calls: the hits at t > 0 among lanes that are [`Self::inside`].
    ///
    /// `is_ahead` tells that all corners lie ahead of the origin, which spares an error bound. Lanes that rounding may
    /// have decided are redone in `f64`, from what `unsheared` gives for them.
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
                let [z, u, v] = intersect_f64(sheared, unsheared(lane)).unwrap_or_default();
                let own = V::mask(1 << lane);
                hits.t = own.select(V::splat(z) * t_per_depth, hits.t);
                (hits.u, hits.v) = (own.select(V::splat(u), hits.u), own.select(V::splat(v), hits.v));
            }
        }
        Intersections { t: (inside & V::splat(0.0).lt(hits.t)).select(hits.t, V::splat(f32::INFINITY)), ..hits }
    }

    /// Each x and y is off by a few u·(width + length), each edge function by `width` times that, and their sum
    /// weighted by z by `length` times that again.
    #[inline(always)]
    fn scaled_z_error(&self) -> V {
        let [a, b, c] = self.corners;
        let width = a[0]
            .abs()
            .int_max(a[1].abs())
            .int_max(b[0].abs().int_max(b[1].abs()))
            .int_max(c[0].abs().int_max(c[1].abs()));
        let length = a[2].abs().int_max(b[2].abs()).int_max(c[2].abs());
        V::splat(64.0 * ROUNDOFF) * (width + length) * width * length
    }
}

/// The depth z and the barycentrics of one lane's hit, if there is one.
///
/// Because the sign of the depth is exact, a ray that leaves a surface needs to start only a rounding error above it,
/// however large the triangle.
#[inline(always)]
fn intersect_f64(sheared: [Vec3; 3], Unsheared { corners, origin, slopes }: Unsheared) -> Option<[f32; 3]> {
    // Products of two `f32` are exact in `f64`, so these signs are too.
    let a = sheared[0].as_dvec3();
    let b = sheared[1].as_dvec3();
    let c = sheared[2].as_dvec3();
    let side = |p: DVec3, q: DVec3| p.x * q.y - p.y * q.x;
    let weights = DVec3::new(side(b, c), side(c, a), side(a, b));
    if weights.min_element() < 0.0 && weights.max_element() > 0.0 || weights == DVec3::ZERO {
        return None;
    }
    let weights = weights / weights.element_sum();
    let depths = DVec3::new(a.z, b.z, c.z);
    let a = corners[0].as_dvec3();
    let b = corners[1].as_dvec3();
    let c = corners[2].as_dvec3();
    let normal = (b - a).cross(c - a);
    let z = normal.dot(a - origin.as_dvec3()) / normal.dot(DVec3::new(slopes[0].into(), slopes[1].into(), 1.0));
    // A triangle without area has no plane, yet may be what closes a gap. One seen edge-on has its plane met anywhere.
    let z = if z.is_finite() { z } else { weights.dot(depths) };
    Some([z.max(depths.min_element()).min(depths.max_element()) as f32, weights.y as f32, weights.z as f32])
}

/// The barycentric coordinates of a known hit in `f64`, for where those of the kernel are too coarse.
#[inline(always)]
pub fn barycentrics([a, b, c]: [DVec3; 3], origin: DVec3, direction: DVec3) -> DVec3 {
    let across = direction.cross(a - origin);
    let scale = direction.dot((b - a).cross(c - a)).recip();
    // The hit was found in `f32`, so the exact ray may pass a hair outside. NaN, from a triangle without area, gives 0.
    let within = |weight: f64, most: f64| if weight > 0.0 { if weight < most { weight } else { most } } else { 0.0 };
    let v = within(-across.dot(c - a) * scale, 1.0);
    let w = within(across.dot(b - a) * scale, 1.0 - v);
    DVec3::new(1.0 - v - w, v, w)
}

/// The barycentric coordinates of the point of a triangle that is nearest to the origin.
#[inline]
pub fn nearest_weights(corners @ [a, b, c]: [Vec3; 3]) -> Vec3 {
    let normal = (b - a).cross(c - a).normalize_or_zero();
    let areas = Vec3::new(b.cross(c - b).dot(normal), c.cross(a - c).dot(normal), a.cross(b - a).dot(normal));
    if areas.min_element() > 0.0 {
        return areas / areas.element_sum();
    }
    let on_side = |i: usize| {
        let from = corners[i];
        let along = corners[(i + 1) % 3] - corners[i];
        let share = (-from.dot(along) / along.length_squared().max(f32::MIN_POSITIVE)).clamp(0.0, 1.0);
        ((from + share * along).length_squared(), Vec3::AXES[i].lerp(Vec3::AXES[(i + 1) % 3], share))
    };
    (1..3).map(on_side).fold(on_side(0), |best, other| if other.0 < best.0 { other } else { best }).1
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn barycentrics_rebuild_the_point_aimed_at() {
        let corners = [DVec3::new(1.0, 0.0, 2.0), DVec3::new(4.0, 1.0, 2.5), DVec3::new(0.0, 3.0, 1.0)];
        let origin = DVec3::new(-1.0, 2.0, 9.0);
        let target = 0.2 * corners[0] + 0.5 * corners[1] + 0.3 * corners[2];
        assert!(barycentrics(corners, origin, target - origin).distance(DVec3::new(0.2, 0.5, 0.3)) < 1e-14);
    }
}
