//! The watertight ray-triangle test, for eight pairs of ray and triangle at once.
//!
//! The corners are moved and sheared so that the ray starts at the origin and runs along z. The ray then meets the
//! triangle if the origin lies inside its shadow on the xy plane. Triangles that share a corner compute the same
//! shadow for it, and those that share an edge exactly opposite values, so no ray slips between them.
//!
//! S. Woop, C. Benthin and I. Wald, *Watertight Ray/Triangle Intersection*, JCGT 2(1), 2013.

use glam::{DVec3, Vec3};

use crate::math::ROUNDOFF;
use crate::simd::Vector;

/// The axes that play x, y and z when the ray is longest along `major`.
#[inline(always)]
pub fn axes_around(major: usize) -> [usize; 3] {
    // Two bits for each of 1, 2, 0, 1, 2.
    let cycle = 0b10_01_00_10_01 >> (2 * major);
    [cycle & 3, cycle >> 2 & 3, major]
}

/// Triangles as their rays see them.
pub struct Sheared<V> {
    /// x, y and z of each corner.
    corners: [[V; 3]; 3],
    /// Twice the signed area between the origin and the edge opposite each corner: unscaled barycentrics.
    weights: [V; 3],
}

/// How far along z the rays meet their triangles.
pub struct Depth<V> {
    pub z: V,
    /// Lanes where rounding may have decided whether the ray is inside, or whether the hit lies ahead.
    pub doubtful: V,
}

impl<V: Vector> Sheared<V> {
    /// `corners` are relative to the ray's origin, and `slopes` are dx/dz and dy/dz of its direction.
    #[inline(always)]
    pub fn new(mut corners: [[V; 3]; 3], slopes: [V; 2]) -> Self {
        for [x, y, z] in &mut corners {
            (*x, *y) = (z.mul_sub(slopes[0], *x), z.mul_sub(slopes[1], *y));
        }
        let [a, b, c] = corners;
        // Never fused: both products must be rounded for a shared edge to give opposite values.
        Self { corners, weights: [b[0] * c[1] - b[1] * c[0], c[0] * a[1] - c[1] * a[0], a[0] * b[1] - a[1] * b[0]] }
    }

    /// Lanes whose ray's line passes through the triangle. Rounding can turn a weight into zero but never change its
    /// sign, so this errs only towards yes.
    #[inline(always)]
    pub fn inside(&self) -> V {
        let ([u, v, w], zero) = (self.weights, V::splat(0.0));
        zero.le(u.min(v).min(w)) | u.max(v).max(w).le(zero)
    }

    /// Lanes with a weight of zero, where [`Self::inside`] may have erred.
    #[inline(always)]
    pub fn on_edge(&self) -> V {
        let [u, v, w] = self.weights;
        u.abs().min(v.abs()).min(w.abs()).eq(V::splat(0.0))
    }

    /// The depth alone, which is enough when all three corners lie ahead.
    #[inline(always)]
    pub fn z(&self) -> V {
        let ([a, b, c], [u, v, w]) = (self.corners, self.weights);
        (u * a[2] + v * b[2] + w * c[2]) / (u + v + w)
    }

    #[inline(always)]
    pub fn depth(&self) -> Depth<V> {
        let ([a, b, c], [u, v, w]) = (self.corners, self.weights);
        let width = a[0].abs().max(a[1].abs()).max(b[0].abs().max(b[1].abs())).max(c[0].abs().max(c[1].abs()));
        let length = a[2].abs().max(b[2].abs()).max(c[2].abs());
        // Each x and y is off by a few u·(width + length), each weight by `width` times that, and the sum below by
        // `length` times that again.
        let error = V::splat(64.0 * ROUNDOFF) * (width + length) * width * length;
        let weighted = u * a[2] + v * b[2] + w * c[2];
        Depth { z: self.z(), doubtful: weighted.abs().le(error) | self.on_edge() }
    }

    /// The sheared corners of one lane.
    #[inline(always)]
    pub fn lane(&self, lane: usize) -> [Vec3; 3] {
        let mut corners = [Vec3::ZERO; 3];
        for (corner, [x, y, z]) in corners.iter_mut().zip(&self.corners) {
            *corner = Vec3::new(x.to_array()[lane], y.to_array()[lane], z.to_array()[lane]);
        }
        corners
    }
}

/// Settles a doubtful lane: the depth z of its hit, if there is one. All arguments have their axes in the ray's order.
///
/// Because the sign of the depth is exact, a ray that leaves a surface needs to start only a rounding error above it,
/// however large the triangle.
#[inline(always)]
pub fn settle(sheared: [Vec3; 3], corners: [Vec3; 3], origin: Vec3, slopes: [f32; 2]) -> Option<f32> {
    // Products of two `f32` are exact in `f64`, so these signs are too.
    let a = sheared[0].as_dvec3();
    let b = sheared[1].as_dvec3();
    let c = sheared[2].as_dvec3();
    let side = |p: DVec3, q: DVec3| p.x * q.y - p.y * q.x;
    let weights = DVec3::new(side(b, c), side(c, a), side(a, b));
    if weights.min_element() < 0.0 && weights.max_element() > 0.0 || weights == DVec3::ZERO {
        return None;
    }
    let depths = DVec3::new(a.z, b.z, c.z);
    let a = corners[0].as_dvec3();
    let b = corners[1].as_dvec3();
    let c = corners[2].as_dvec3();
    let normal = (b - a).cross(c - a);
    let z = normal.dot(a - origin.as_dvec3()) / normal.dot(DVec3::new(slopes[0].into(), slopes[1].into(), 1.0));
    // A triangle without area has no plane, yet may be what closes a gap. One seen edge-on has its plane met anywhere.
    let z = if z.is_finite() { z } else { weights.dot(depths) / weights.element_sum() };
    Some(z.max(depths.min_element()).min(depths.max_element()) as f32)
}

/// The barycentric coordinates of the point of a triangle at which a ray is known to hit it.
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
