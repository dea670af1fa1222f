//! A few points that stand for all that the objects sweep out over time, for framing that.

use glam::{DAffine3, DVec3, Vec3, Vec4};

use crate::accel::shape::{Shape, ShapeKind};
use crate::base::par_map;
use crate::geometry::{Extent, PlacedObjects, PointSet, box_support};
use crate::graph::Motion;
use crate::math::Aabb;

/// With this many directions, a sphere comes out less than 1% too small.
const DIRECTIONS: usize = 300;
/// The angle from one direction to the next on Fibonacci's spiral.
const GOLDEN_ANGLE: f64 = 2.399_963;
/// If a mesh has more copies than this, each is taken by its box.
const MOST_COPIES: usize = 1000;
/// Points and shapes are searched in chunks of this many, each of which has a box.
const CHUNK: usize = 64;

/// The furthest point in each of some directions, among which are the axes and the up direction.
#[derive(Clone, Default)]
pub struct Hull {
    directions: Vec<DVec3>,
    points: Vec<Option<DVec3>>,
}

/// The point that lies furthest in one direction, of those seen so far.
struct Furthest {
    direction: DVec3,
    point: Option<DVec3>,
}

impl Furthest {
    fn reach(&self) -> f64 {
        self.point.map_or(f64::NEG_INFINITY, |point| point.dot(self.direction))
    }

    /// Considers a thing under a `map`, given its furthest point for any direction in its own coordinates.
    fn consider(&mut self, map: &DAffine3, furthest_in: impl FnOnce(DVec3) -> DVec3) {
        let point = map.transform_point3(furthest_in(map.matrix3.transpose() * self.direction));
        if point.dot(self.direction) > self.reach() {
            self.point = Some(point);
        }
    }
}

impl Hull {
    pub fn new(up: DVec3) -> Self {
        let spiral = (0..DIRECTIONS).map(|step| {
            let y = 1.0 - (2 * step + 1) as f64 / DIRECTIONS as f64;
            let (sin, cos) = (GOLDEN_ANGLE * step as f64).sin_cos();
            DVec3::new(cos, 0.0, sin) * (1.0 - y * y).sqrt() + y * DVec3::Y
        });
        let axes = DVec3::AXES.into_iter().chain([up]).flat_map(|axis| [axis, -axis]);
        let directions: Vec<DVec3> = axes.chain(spiral).collect();
        Self { points: vec![None; directions.len()], directions }
    }

    /// Takes in the shapes, and the meshes that have at least some `motion`.
    pub fn include(&mut self, objects: &PlacedObjects, motion: Motion) {
        let clouds = par_map(&objects.meshes, |refined| {
            (refined.motion >= motion).then(|| Cloud::new(&PointSet::of_refined(refined)))
        });
        let shape_chunks: Vec<(Aabb, &[Shape])> =
            objects.shapes.chunks(CHUNK).map(|shapes| (padded_bounds(shapes), shapes)).collect();

        self.points = par_map(self.directions.iter().zip(&self.points), |(&direction, &earlier)| {
            let mut furthest = Furthest { direction, point: None };
            for placement in &objects.placements {
                let Some(cloud) = &clouds[placement.mesh] else { continue };
                let is_boxed = placement.transforms.len() > MOST_COPIES;
                for map in &placement.transforms {
                    furthest.consider(
                        map,
                        |local| if is_boxed { corner(cloud.bounds, local) } else { cloud.furthest(local) },
                    );
                }
            }
            consider_shapes(&mut furthest, &shape_chunks);
            match earlier {
                Some(earlier) if earlier.dot(direction) >= furthest.reach() => Some(earlier),
                _ => furthest.point,
            }
        });
    }

    /// The extent that the hull sweeps out when it turns about a unit `axis` through a point.
    pub fn turning(&self, center: DVec3, axis: DVec3) -> impl Extent {
        Turning { hull: self, center, axis }
    }

    fn greatest(&self, value: impl Fn(DVec3) -> f64) -> f64 {
        self.points.iter().flatten().map(|&point| value(point)).fold(f64::NEG_INFINITY, f64::max)
    }
}

/// A box around the bounded ones of some shapes, with room for rounding.
fn padded_bounds(shapes: &[Shape]) -> Aabb {
    let bounds = shapes.iter().filter_map(Shape::bounds).fold(Aabb::EMPTY, Aabb::union);
    if bounds.is_empty() { bounds } else { bounds.padded(4.0 * f32::EPSILON * bounds.max_abs()) }
}

/// Searches the chunks whose boxes reach furthest first, which rules most of the others out.
fn consider_shapes(furthest: &mut Furthest, chunks: &[(Aabb, &[Shape])]) {
    let bounded = chunks.iter().filter(|(bounds, _)| !bounds.is_empty());
    let mut by_reach: Vec<(f64, &[Shape])> =
        bounded.map(|&(bounds, shapes)| (box_support(bounds, furthest.direction), shapes)).collect();
    by_reach.sort_by(|(first, _), (second, _)| second.total_cmp(first));

    for (reach, shapes) in by_reach {
        if reach < furthest.reach() {
            break;
        }
        for shape in shapes.iter().filter(|shape| shape.kind != ShapeKind::Plane) {
            furthest.consider(&shape.to_world, |local| match &shape.kind {
                ShapeKind::Quadric(quadric) => corner(quadric.clip, local),
                ShapeKind::Square => corner(Aabb { min: Vec3::ZERO, max: Vec3::new(1.0, 0.0, 1.0) }, local),
                ShapeKind::Disk => local.with_y(0.0).normalize_or_zero(),
                ShapeKind::Sphere | ShapeKind::Plane => local.normalize_or_zero(),
            });
        }
    }
}

/// The corner of a box that lies furthest in a direction.
fn corner(bounds: Aabb, direction: DVec3) -> DVec3 {
    DVec3::select(direction.cmpgt(DVec3::ZERO), bounds.max.as_dvec3(), bounds.min.as_dvec3())
}

/// A mesh's points, laid out for finding the furthest in many directions.
struct Cloud {
    chunks: Vec<PointChunk>,
    bounds: Aabb,
    /// The radius of the ball at each point.
    radius: f32,
}

/// Points with their coordinates apart, so that their dot products are vectorised. The last point fills the chunk up.
struct PointChunk {
    bounds: Aabb,
    coordinates: [[f32; CHUNK]; 3],
}

impl Cloud {
    fn new(set: &PointSet<'_>) -> Self {
        let chunk = |points: &[Vec3]| {
            let along = |axis: usize| std::array::from_fn(|point| points[point.min(points.len() - 1)][axis]);
            PointChunk { bounds: Aabb::around(points.iter().copied()), coordinates: [0, 1, 2].map(along) }
        };
        Self {
            chunks: set.points.chunks(CHUNK).map(chunk).collect(),
            bounds: set.bounds.padded(set.radius),
            radius: set.radius,
        }
    }

    fn furthest(&self, direction: DVec3) -> DVec3 {
        let unit = direction.normalize_or_zero().as_vec3();
        let mut best_reach = f32::NEG_INFINITY;
        let mut best_point = Vec3::ZERO;
        for PointChunk { bounds, coordinates: [xs, ys, zs] } in &self.chunks {
            if (unit * bounds.min).max(unit * bounds.max).element_sum() <= best_reach {
                continue;
            }
            let four_dots = |group: usize| {
                let load = |values: &[f32; CHUNK]| Vec4::from_slice(&values[4 * group..]);
                unit.x * load(xs) + unit.y * load(ys) + unit.z * load(zs)
            };
            let reach = (0..CHUNK / 4).map(four_dots).fold(Vec4::NEG_INFINITY, Vec4::max).max_element();
            if reach > best_reach
                && let Some(point) = (0..CHUNK).find(|point| four_dots(point / 4)[point % 4] == reach)
            {
                best_reach = reach;
                best_point = Vec3::new(xs[point], ys[point], zs[point]);
            }
        }
        (best_point + self.radius * unit).as_dvec3()
    }
}

impl Extent for Hull {
    fn support(&self, directions: &[DVec3]) -> Vec<f64> {
        directions.iter().map(|direction| self.greatest(|point| direction.dot(point))).collect()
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
        // Each point goes round a circle, whose support is that of its middle plus its radius across the direction.
        let of_circle = |direction: DVec3, arm: DVec3| {
            direction.dot(center + arm.project_onto_normalized(axis))
                + arm.cross(axis).length() * direction.cross(axis).length()
        };
        directions.iter().map(|&direction| hull.greatest(|point| of_circle(direction, point - center))).collect()
    }
}
