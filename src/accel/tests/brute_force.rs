//! The reference for hits: every ray against every triangle, by another algorithm (Möller and Trumbore's) and in `f64`.

use std::ops::RangeInclusive;

use super::*;

/// Rounding decides a hit that is within this share of a triangle's size from its edge.
const EDGE_MARGIN: f64 = 1e-3;
/// The error that is allowed in the distance to a hit.
const DISTANCE_TOLERANCE: f64 = 2e-4;

/// The t at which a ray hits a triangle that is grown by `margin` of its size, or infinity.
fn distance(ray: &Ray, [a, b, c]: [DVec3; 3], margin: f64) -> f64 {
    let from_a = ray.origin.as_dvec3() - a;
    let direction = ray.direction.as_dvec3();
    let p = direction.cross(c - a);
    let q = from_a.cross(b - a);
    let determinant = (b - a).dot(p);
    let u = from_a.dot(p) / determinant;
    let v = direction.dot(q) / determinant;
    let t = (c - a).dot(q) / determinant;
    let is_inside = u >= -margin && v >= -margin && u + v <= 1.0 + margin;
    if is_inside && t > 0.0 && t < ray.t_max.into() { t } else { f64::INFINITY }
}

/// For each ray, the range that the t of its nearest hit must lie in.
pub fn expected_ranges(rays: &[Ray], triangles: &[[DVec3; 3]], shapes: &[Shape]) -> Vec<RangeInclusive<f64>> {
    let nearest = |ray: &Ray, margin| {
        let on_triangles = triangles.iter().map(|&corners| distance(ray, corners, margin));
        let on_shapes = shapes.iter().filter_map(|shape| shape.intersect(ray)).map(f64::from);
        on_triangles.chain(on_shapes).fold(f64::INFINITY, f64::min)
    };
    let range = |ray: &Ray| {
        let slack = DISTANCE_TOLERANCE / f64::from(ray.direction.length());
        nearest(ray, EDGE_MARGIN) - slack..=nearest(ray, -EDGE_MARGIN) + slack
    };
    rays.iter().map(range).collect()
}

/// Checks every traversal against the `expected` ranges. `corners_of` gives the world-space corners for a triangle's
/// number and its instance.
pub fn assert_agrees(
    bvh: &Bvh,
    rays: &[Ray],
    expected: &[RangeInclusive<f64>],
    corners_of: impl Fn(u32, Option<u32>) -> [DVec3; 3],
) {
    let closest_hits = trace(bvh, Query::Closest, rays);
    let any_hits = trace(bvh, Query::Any, rays);
    let mut tracer = Tracer::new(bvh);
    for (index, (ray, range)) in rays.iter().zip(expected).enumerate() {
        let hit = closest_hits[index];
        assert!(range.contains(&hit.t.into()), "{ray:?}: {hit:?} is not within {range:?}");
        assert_eq!(any_hits[index].is_miss(), hit.is_miss(), "{ray:?}");

        // A filter that takes everything finds the same hit, and one that refuses that hit goes on past it.
        let unfiltered = tracer.trace_filtered(ray, &mut |_| true);
        assert!(range.contains(&unfiltered.t.into()), "{ray:?}: {unfiltered:?} is not within {range:?}");
        assert!(hit.is_miss() || tracer.trace_filtered(ray, &mut |offered| offered.t > hit.t).t > hit.t);

        // The hit names the triangle at that distance, and its barycentric coordinates give the point.
        if let Some(Primitive::Triangle { number, instance }) = hit.primitive() {
            let corners @ [a, b, c] = corners_of(number, instance);
            let error = (distance(ray, corners, EDGE_MARGIN) - f64::from(hit.t)).abs();
            assert!(error * f64::from(ray.direction.length()) < DISTANCE_TOLERANCE, "{ray:?}: {hit:?}");
            let point = a + f64::from(hit.u) * (b - a) + f64::from(hit.v) * (c - a);
            assert!(point.as_vec3().distance(ray.at(hit.t).into()) < 5e-4, "{ray:?}: {hit:?}");
        }
    }
}
