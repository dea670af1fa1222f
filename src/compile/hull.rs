//! A few points that stand for all that objects sweep out over time, for framing that.

use glam::{DAffine3, DVec3, Vec3};

use super::extent::{Extent, PointSet};
use super::objects::LoadedObjects;
use crate::accel::shape::ShapeKind;
use crate::base::par_map;
use crate::math::Aabb;

/// With so many, a sphere comes out less than 1% too small.
const DIRECTIONS: usize = 300;
/// Of more copies of a mesh, each is taken by its box.
const MOST_COPIES: usize = 1000;

/// The furthest point in each of some directions, among which are the axes and up.
#[derive(Clone)]
pub struct Hull {
    directions: Vec<DVec3>,
    points: Vec<Option<DVec3>>,
}

impl Hull {
    pub fn new(up: DVec3) -> Self {
        // Fibonacci's spiral.
        let spiral = (0..DIRECTIONS).map(|step| {
            let (y, (sin, cos)) =
                (1.0 - (2 * step + 1) as f64 / DIRECTIONS as f64, (2.399_963 * step as f64).sin_cos());
            DVec3::new(cos, 0.0, sin) * (1.0 - y * y).sqrt() + y * DVec3::Y
        });
        let directions: Vec<_> =
            DVec3::AXES.into_iter().chain([up]).flat_map(|axis| [axis, -axis]).chain(spiral).collect();
        Self { points: vec![None; directions.len()], directions }
    }

    pub fn include(&mut self, objects: &LoadedObjects) {
        let sets = par_map(&objects.meshes, |refined| PointSet::new(&refined.mesh));
        self.points = par_map(self.directions.iter().zip(&self.points), |(&direction, &earlier)| {
            let placed = |map: &DAffine3, furthest: &dyn Fn(DVec3) -> DVec3| {
                map.transform_point3(furthest(map.matrix3.transpose() * direction))
            };
            let of_meshes = objects.placements.iter().flat_map(|placement| {
                let (set, is_boxed) = (&sets[placement.mesh], placement.transforms.len() > MOST_COPIES);
                let furthest = move |local| if is_boxed { corner(set.bounds, local) } else { set.furthest(local) };
                placement.transforms.iter().map(move |map| placed(map, &furthest))
            });
            let of_shapes = objects.shapes.iter().filter(|shape| shape.bounds().is_some()).map(|shape| {
                placed(&shape.to_world, &|local| match &shape.kind {
                    ShapeKind::Quadric(quadric) => corner(quadric.clip, local),
                    ShapeKind::Square => corner(Aabb { min: Vec3::ZERO, max: Vec3::new(1.0, 0.0, 1.0) }, local),
                    ShapeKind::Disk => local.with_y(0.0).normalize_or_zero(),
                    ShapeKind::Sphere | ShapeKind::Plane => local.normalize_or_zero(),
                })
            });
            of_meshes.chain(of_shapes).chain(earlier).max_by(|a, b| a.dot(direction).total_cmp(&b.dot(direction)))
        });
    }

    /// What it sweeps out when it turns about a unit axis through a point.
    pub fn turning(&self, center: DVec3, axis: DVec3) -> impl Extent {
        Turning { hull: self, center, axis }
    }
}

fn corner(bounds: Aabb, direction: DVec3) -> DVec3 {
    DVec3::select(direction.cmpgt(DVec3::ZERO), bounds.max.as_dvec3(), bounds.min.as_dvec3())
}

fn greatest(hull: &Hull, value: impl Fn(DVec3) -> f64) -> f64 {
    hull.points.iter().flatten().map(|&point| value(point)).fold(f64::NEG_INFINITY, f64::max)
}

impl Extent for Hull {
    fn support(&self, directions: &[DVec3]) -> Vec<f64> {
        directions.iter().map(|direction| greatest(self, |point| direction.dot(point))).collect()
    }
}

struct Turning<'a> {
    hull: &'a Hull,
    center: DVec3,
    axis: DVec3,
}

impl Extent for Turning<'_> {
    fn support(&self, directions: &[DVec3]) -> Vec<f64> {
        let Self { hull, center, axis } = *self;
        let of_circle = |direction: DVec3, arm: DVec3| {
            direction.dot(center + arm.project_onto_normalized(axis))
                + arm.cross(axis).length() * direction.cross(axis).length()
        };
        directions.iter().map(|&direction| greatest(hull, |point| of_circle(direction, point - center))).collect()
    }
}
