//! A few points that stand for all that objects sweep out over time, for framing that.

use glam::{DAffine3, DVec3, Vec3, Vec4};

use super::extent::{Extent, PointSet};
use super::objects::LoadedObjects;
use crate::accel::shape::ShapeKind;
use crate::base::par_map;
use crate::io::Motion;
use crate::math::Aabb;

/// With so many, a sphere comes out less than 1% too small.
const DIRECTIONS: usize = 300;
/// Of more copies of a mesh, each is taken by its box.
const MOST_COPIES: usize = 1000;
const CHUNK_POINTS: usize = 64;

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
            let y = 1.0 - (2 * step + 1) as f64 / DIRECTIONS as f64;
            let (sin, cos) = (2.399_963 * step as f64).sin_cos();
            DVec3::new(cos, 0.0, sin) * (1.0 - y * y).sqrt() + y * DVec3::Y
        });
        let directions: Vec<_> =
            DVec3::AXES.into_iter().chain([up]).flat_map(|axis| [axis, -axis]).chain(spiral).collect();
        Self { points: vec![None; directions.len()], directions }
    }

    /// Takes in the shapes, and the meshes that have at least this `motion`.
    pub fn include(&mut self, objects: &LoadedObjects, motion: Motion) {
        let sets = par_map(&objects.meshes, |refined| {
            (refined.motion >= motion).then(|| Cloud::new(&PointSet::of_refined(refined)))
        });
        self.points = par_map(self.directions.iter().zip(&self.points), |(&direction, &earlier)| {
            let placed = |map: &DAffine3, furthest: &dyn Fn(DVec3) -> DVec3| {
                map.transform_point3(furthest(map.matrix3.transpose() * direction))
            };
            let of_meshes = objects.placements.iter().filter_map(|own| Some((own, sets[own.mesh].as_ref()?))).flat_map(
                |(placement, set)| {
                    let is_boxed = placement.transforms.len() > MOST_COPIES;
                    let furthest = move |local| if is_boxed { corner(set.bounds, local) } else { set.furthest(local) };
                    placement.transforms.iter().map(move |map| placed(map, &furthest))
                },
            );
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

/// A mesh's points in chunks, each with its box and its coordinates apart, so that their dot products are vectorised.
struct Cloud {
    chunks: Vec<(Aabb, [[f32; CHUNK_POINTS]; 3])>,
    bounds: Aabb,
    radius: f32,
}

impl Cloud {
    fn new(&PointSet { ref points, bounds, radius, .. }: &PointSet<'_>) -> Self {
        let chunk = |points: &[Vec3]| {
            let along = |axis: usize| std::array::from_fn(|point| points[point.min(points.len() - 1)][axis]);
            (Aabb::around(points.iter().copied()), [0, 1, 2].map(along))
        };
        let bounds = Aabb { min: bounds.min - radius, max: bounds.max + radius };
        Self { chunks: points.chunks(CHUNK_POINTS).map(chunk).collect(), bounds, radius }
    }

    fn furthest(&self, direction: DVec3) -> DVec3 {
        let unit = direction.normalize_or_zero().as_vec3();
        let mut best = f32::NEG_INFINITY;
        let mut found = Vec3::ZERO;
        for (bounds, [xs, ys, zs]) in &self.chunks {
            if (unit * bounds.min).max(unit * bounds.max).element_sum() > best {
                let dots = |four: usize| {
                    let load = |values: &[f32; CHUNK_POINTS]| Vec4::from_slice(&values[4 * four..]);
                    unit.x * load(xs) + unit.y * load(ys) + unit.z * load(zs)
                };
                let most = (0..CHUNK_POINTS / 4).map(dots).fold(Vec4::NEG_INFINITY, Vec4::max).max_element();
                if most > best
                    && let Some(point) = (0..CHUNK_POINTS).find(|point| dots(point / 4)[point % 4] == most)
                {
                    (best, found) = (most, Vec3::new(xs[point], ys[point], zs[point]));
                }
            }
        }
        (found + self.radius * unit).as_dvec3()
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
