//! Analytic shapes: a unit shape under any affine map. They are solved in `f64`, so hits are exact to an `f32`.

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use glam::{DAffine3, DVec2, DVec3, Vec3};

use super::Quadric;
use crate::math::{Aabb, Ray, uniform_scale};

/// A unit shape in object space. The flat shapes lie in the plane y = 0 and face +Y.
#[derive(Clone, Debug, PartialEq)]
pub enum ShapeKind {
    Plane,
    /// The points with x and z from 0 to 1.
    Square,
    /// The points with x² + z² ≤ 1.
    Disk,
    /// The points with |p| = 1.
    Sphere,
    Quadric(Arc<Quadric>),
}

/// A [`ShapeKind`] placed in the world.
#[derive(Clone, Debug)]
pub struct Shape {
    pub kind: ShapeKind,
    pub to_world: DAffine3,
    pub to_local: DAffine3,
    /// The unit normal in world space, which has a meaning only for a flat shape.
    flat_normal: DVec3,
    /// A summary in `f32`, which shading loads as one vector: the centre, the normal if the shape is flat, and the
    /// radius if the shape is an undistorted sphere. Entries that do not apply are zero.
    pub shading_summary: [f32; 8],
}

/// A point that lies on a shape to the precision of an `f64`.
#[derive(Clone, Copy, Debug)]
pub struct ShapePoint {
    /// The point in object space.
    pub local: DVec3,
    /// The point in world space.
    pub position: DVec3,
    /// The unit normal in world space, on the front side.
    pub normal: DVec3,
}

impl ShapeKind {
    pub fn is_flat(&self) -> bool {
        matches!(self, Self::Plane | Self::Square | Self::Disk)
    }

    /// The least t above 0 at which a ray meets the unit shape, or infinity. `to_local` takes the ray to object space.
    #[inline(always)]
    pub fn distance(&self, to_local: &DAffine3, ray: &Ray) -> f32 {
        let origin = to_local.transform_point3(ray.origin.as_dvec3());
        let direction = to_local.transform_vector3(ray.direction.as_dvec3());
        let ahead_or = |t: f64, otherwise: f32| if t as f32 > 0.0 { t as f32 } else { otherwise };
        // A ray along the plane gives an infinite or NaN t, and so misses.
        let flat = |contains: fn(DVec3) -> bool| {
            let t = -origin.y / direction.y;
            if contains(origin + t * direction) { ahead_or(t, f32::INFINITY) } else { f32::INFINITY }
        };
        match self {
            Self::Plane => flat(|_| true),
            Self::Square => flat(|p| (p.x >= 0.0) & (p.z >= 0.0) & (p.x <= 1.0) & (p.z <= 1.0)),
            Self::Disk => flat(|p| p.x * p.x + p.z * p.z <= 1.0),
            Self::Sphere => {
                let [near, far] = sphere_roots(origin, direction);
                ahead_or(near, ahead_or(far, f32::INFINITY))
            }
            Self::Quadric(quadric) => {
                quadric.crossings(origin, direction).map(|t| t as f32).find(|&t| t > 0.0).unwrap_or(f32::INFINITY)
            }
        }
    }
}

/// The two values of t at which a line meets the unit sphere, or NaN for a miss.
///
/// The roots lie half a chord to either side of the line's closest approach to the centre. Unlike the quadratic
/// formula, this form stays accurate for a small sphere far away.
#[inline(always)]
fn sphere_roots(origin: DVec3, direction: DVec3) -> [f64; 2] {
    let scale = direction.length_squared().recip();
    let closest = -origin.dot(direction) * scale;
    let half_chord = ((1.0 - (origin + closest * direction).length_squared()) * scale).sqrt();
    [closest - half_chord, closest + half_chord]
}

/// The unit normal in world space for a gradient in object space. A cone's tip has no gradient, and gets +Y.
#[inline(always)]
fn normal_to_world(to_local: &DAffine3, gradient: DVec3) -> DVec3 {
    (to_local.matrix3.transpose() * gradient).normalize_or(DVec3::Y)
}

impl Shape {
    pub fn new(kind: ShapeKind, to_world: DAffine3) -> Self {
        let to_local = to_world.inverse();
        let flat_normal = normal_to_world(&to_local, DVec3::Y);
        let center = to_world.translation;
        let normal = if kind.is_flat() { flat_normal } else { DVec3::ZERO };
        let radius = if kind == ShapeKind::Sphere { uniform_scale(&to_world.matrix3).unwrap_or(0.0) } else { 0.0 };
        let summary = [center.x, center.y, center.z, normal.x, normal.y, normal.z, radius, 0.0];
        let shading_summary = summary.map(|value| value as f32);
        Self { kind, to_world, to_local, flat_normal, shading_summary }
    }

    /// The box around the shape, or `None` for a plane.
    pub fn bounds(&self) -> Option<Aabb> {
        let DAffine3 { matrix3: axes, translation: center } = self.to_world;
        // Along each axis, the half size of a mapped ball or disk is the length of that row of the matrix.
        let around = |half_size_squared: DVec3| Aabb::enclosing(center, half_size_squared.map(f64::sqrt));
        let equator = axes.x_axis * axes.x_axis + axes.z_axis * axes.z_axis;
        match &self.kind {
            ShapeKind::Plane => None,
            ShapeKind::Square => {
                Some(Aabb { min: Vec3::ZERO, max: Vec3::new(1.0, 0.0, 1.0) }.transformed(&self.to_world))
            }
            ShapeKind::Disk => Some(around(equator)),
            ShapeKind::Sphere => Some(around(equator + axes.y_axis * axes.y_axis)),
            ShapeKind::Quadric(quadric) => Some(quadric.clip.transformed(&self.to_world)),
        }
    }

    /// The least t in (0, `ray.t_max`) at which the ray meets the shape.
    #[inline]
    pub fn intersect(&self, ray: &Ray) -> Option<f32> {
        let t = self.kind.distance(&self.to_local, ray);
        if t < ray.t_max { Some(t) } else { None }
    }

    /// The values of t above 0 at which the ray meets the shape, nearest first and filled up with infinity.
    pub fn crossings(&self, ray: &Ray) -> [f32; 2] {
        let origin = self.to_local.transform_point3(ray.origin.as_dvec3());
        let direction = self.to_local.transform_vector3(ray.direction.as_dvec3());
        let far = match &self.kind {
            ShapeKind::Plane | ShapeKind::Square | ShapeKind::Disk => None,
            ShapeKind::Sphere => Some(sphere_roots(origin, direction)[1]),
            ShapeKind::Quadric(quadric) => quadric.crossings(origin, direction).last(),
        };
        let near = self.kind.distance(&self.to_local, ray);
        match far {
            Some(far) if far as f32 > near => [near, far as f32],
            _ => [near, f32::INFINITY],
        }
    }

    /// The point that `ray` hit at `t`, moved back onto the surface from where rounding t left it.
    #[inline(always)]
    pub fn point_hit(&self, ray: &Ray, t: f32) -> ShapePoint {
        let rough = self.to_local.transform_point3(ray.origin.as_dvec3() + f64::from(t) * ray.direction.as_dvec3());
        let local = match &self.kind {
            ShapeKind::Plane | ShapeKind::Square | ShapeKind::Disk => DVec3::new(rough.x, 0.0, rough.z),
            ShapeKind::Sphere => {
                // The normal is taken from the rough point, so that the two square roots need not wait for each other.
                let local = rough.normalize_or(DVec3::Y);
                let normal = normal_to_world(&self.to_local, rough);
                return ShapePoint { local, position: self.to_world.transform_point3(local), normal };
            }
            ShapeKind::Quadric(quadric) => quadric.project(rough),
        };
        self.point_at(local)
    }

    /// The point with the given coordinates in object space.
    #[inline(always)]
    pub fn point_at(&self, local: DVec3) -> ShapePoint {
        let normal = match &self.kind {
            ShapeKind::Plane | ShapeKind::Square | ShapeKind::Disk => self.flat_normal,
            ShapeKind::Sphere => normal_to_world(&self.to_local, local),
            ShapeKind::Quadric(quadric) => normal_to_world(&self.to_local, quadric.gradient(local)),
        };
        ShapePoint { local, position: self.to_world.transform_point3(local), normal }
    }

    /// Texture coordinates: along the edges of a flat shape, and around and along the Y axis of a curved one.
    #[inline]
    pub fn uv(&self, local: DVec3) -> DVec2 {
        let around = || local.x.atan2(local.z) / TAU + 0.5;
        match &self.kind {
            ShapeKind::Plane => DVec2::new(local.x, -local.z),
            ShapeKind::Square => DVec2::new(local.z, local.x),
            ShapeKind::Disk => DVec2::new(local.x, -local.z) / 2.0 + 0.5,
            ShapeKind::Sphere => DVec2::new(around(), local.y.clamp(-1.0, 1.0).asin() / PI + 0.5),
            ShapeKind::Quadric(quadric) => {
                DVec2::new(around(), (local.y - f64::from(quadric.clip.min.y)) / f64::from(quadric.clip.size().y))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use glam::DQuat;

    use super::*;

    const WIDE: Aabb = Aabb { min: Vec3::splat(-9.0), max: Vec3::splat(9.0) };

    #[test]
    fn the_worked_ellipsoid_is_met_at_two_minus_and_plus_root_four_fifths() {
        // (x - 2)²/4 + (y - 2)² + z²/4 = 1, as a stretched sphere and multiplied out.
        let placed =
            DAffine3::from_scale_rotation_translation([2., 1., 2.].into(), DQuat::IDENTITY, [2., 2., 0.].into());
        let expanded = Quadric::new([0.25, 1.0, 0.25, 0.0, 0.0, 0.0, -1.0, -4.0, 0.0, 4.0], WIDE);
        for shape in
            [Shape::new(ShapeKind::Sphere, placed), Shape::new(ShapeKind::Quadric(expanded.into()), DAffine3::IDENTITY)]
        {
            let outside = shape.intersect(&Ray::new([0.0; 3], [1.0, 1.0, 0.0])).unwrap();
            let inside = shape.intersect(&Ray::new([2.0, 2.0, 0.0], [1.0, 1.0, 0.0])).unwrap();
            assert!((outside - (2.0 - 0.8_f32.sqrt())).abs() < 1e-6);
            assert!((inside - 0.8_f32.sqrt()).abs() < 1e-6);
            // The gradient there is ((x - 2)/2, 2(y - 2), 0), with x = y.
            let normal = shape.point_hit(&Ray::new([0.0; 3], [1.0, 1.0, 0.0]), outside).normal;
            assert!(normal.distance(DVec3::new(-1.0, -4.0, 0.0).normalize()) < 1e-6);
        }
    }

    #[test]
    fn a_plane_is_missed_behind_and_along_the_ray() {
        let plane = Shape::new(ShapeKind::Plane, DAffine3::from_translation(DVec3::Y));
        assert_eq!(plane.intersect(&Ray::new([0.0, 4.0, 0.0], [1.0, -2.0, 0.0])), Some(1.5));
        assert_eq!(plane.intersect(&Ray::new([0.0, 4.0, 0.0], [1.0, 2.0, 0.0])), None);
        assert_eq!(plane.intersect(&Ray::new([0.0, 4.0, 0.0], [1.0, 0.0, 0.0])), None);
        assert_eq!(plane.intersect(&Ray::new([0.0, 1.0, 0.0], [1.0, 0.0, 0.0])), None);
    }

    #[test]
    fn the_far_root_counts_when_the_near_one_is_clipped() {
        let tube = Shape::new(ShapeKind::Quadric(Quadric::of_revolution([1.0, 0.0, 0.0]).into()), DAffine3::IDENTITY);
        assert_eq!(tube.intersect(&Ray::new([-2.0, 2.0, 0.0], [1.0, -0.5, 0.0])), Some(3.0));
    }

    #[test]
    fn a_ray_along_a_paraboloids_axis_has_one_root() {
        let bowl = Shape::new(ShapeKind::Quadric(Quadric::of_revolution([0.0, 1.0, 0.0]).into()), DAffine3::IDENTITY);
        assert_eq!(bowl.intersect(&Ray::new([0.5, 2.0, 0.0], [0.0, -1.0, 0.0])), Some(1.75));
    }

    #[test]
    fn a_tiny_far_sphere_keeps_its_outline() {
        let sphere = Shape::new(ShapeKind::Sphere, DAffine3::from_scale(DVec3::splat(1e-3)));
        assert!(sphere.intersect(&Ray::new([0.999e-3, 0.0, 1e6], [0.0, 0.0, -1.0])).is_some());
        assert!(sphere.intersect(&Ray::new([1.001e-3, 0.0, 1e6], [0.0, 0.0, -1.0])).is_none());
    }
}
