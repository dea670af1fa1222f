//! How far objects extend, for framing them and for putting a floor under them.

use std::borrow::Cow;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use glam::{DAffine3, DVec3, Vec3};

use super::refined_mesh::RefinedMesh;
use crate::accel::shape::{Shape, ShapeKind};
use crate::base::{par_collect, par_map, par_ranges};
use crate::math::Aabb;
use crate::mesh::grid::GridMesh;
use crate::mesh::{Capsules, Mesh};
use crate::world::{Geometry, MeshSource, Storage};

/// Beyond this many corners in one object's copies of a mesh, its extent is taken from its box.
const MAX_MEASURED_CORNERS: usize = 200_000_000;
const CHUNK_POINTS: usize = 256;

pub trait Extent {
    /// The support function: for each direction, the greatest dot product with any point of the bounded objects, or -∞
    /// if there is none.
    fn support(&self, directions: &[DVec3]) -> Vec<f64>;

    /// The least and greatest corner of the bounded objects.
    fn corners(&self) -> Option<[DVec3; 2]> {
        let support = self.support(&[-DVec3::X, -DVec3::Y, -DVec3::Z, DVec3::X, DVec3::Y, DVec3::Z]);
        support[0].is_finite().then(|| [DVec3::ZERO - DVec3::from_slice(&support), DVec3::from_slice(&support[3..])])
    }

    /// The middle of those corners, or the origin if there are no bounded objects.
    fn center(&self) -> DVec3 {
        self.corners().map_or(DVec3::ZERO, |[min, max]| min.midpoint(max))
    }
}

impl Extent for Aabb {
    fn support(&self, directions: &[DVec3]) -> Vec<f64> {
        if self.is_empty() {
            return vec![f64::NEG_INFINITY; directions.len()];
        }
        directions.iter().map(|&direction| box_support(*self, direction)).collect()
    }
}

impl<T: Extent> Extent for Vec<&T> {
    fn support(&self, directions: &[DVec3]) -> Vec<f64> {
        let mut greatest = vec![f64::NEG_INFINITY; directions.len()];
        for part in self {
            for (greatest, of_part) in greatest.iter_mut().zip(part.support(directions)) {
                *greatest = greatest.max(of_part);
            }
        }
        greatest
    }
}

impl Extent for Geometry {
    fn support(&self, directions: &[DVec3]) -> Vec<f64> {
        ChosenObjects { geometry: self, object: None }.support(directions)
    }
}

/// One `object` of a geometry, or without one all of them.
pub struct ChosenObjects<'a> {
    pub geometry: &'a Geometry,
    pub object: Option<usize>,
}

impl Extent for ChosenObjects<'_> {
    fn support(&self, directions: &[DVec3]) -> Vec<f64> {
        let geometry = self.geometry;
        let is_chosen = |object: usize| self.object.is_none_or(|chosen| chosen == object);
        let meshes = par_map(&geometry.meshes, |mesh| match &mesh.storage {
            Storage::Indexed(indexed) => PointSet::new(indexed, &mesh.source),
            Storage::Grids(grids) => PointSet::of_grids(grids, &mesh.source),
            Storage::Capsules(capsules) => PointSet::of_capsules(capsules),
        });
        let uses = || geometry.uses.iter().filter(|mesh_use| is_chosen(mesh_use.object));
        let placements = || uses().map(|mesh_use| (mesh_use.mesh, geometry.transforms(mesh_use)));
        let mut shapes = Cow::Borrowed(geometry.bvh.shapes());
        if self.object.is_some() {
            let chosen = shapes.iter().zip(&geometry.shape_objects).filter(|&(_, &object)| is_chosen(object));
            shapes = chosen.map(|(shape, _)| shape.clone()).collect();
        }
        let local = support(directions, &meshes, placements, &shapes);
        local.iter().zip(directions).map(|(support, direction)| support + direction.dot(geometry.origin)).collect()
    }
}

/// [`Extent::support`] of shapes, and of meshes that are each placed by some transforms.
///
/// It is a branch and bound: a copy, or a chunk of its points, is passed over if its box cannot beat the best so far.
pub fn support<Placements, Transforms>(
    directions: &[DVec3],
    point_sets: &[PointSet<'_>],
    placements: impl Fn() -> Placements + Sync,
    shapes: &[Shape],
) -> Vec<f64>
where
    Placements: Iterator<Item = (usize, Transforms)>,
    Transforms: ExactSizeIterator<Item = DAffine3>,
{
    let along = |&direction: &DVec3| {
        let mut best = shapes.iter().map(|shape| shape_support(shape, direction)).fold(f64::NEG_INFINITY, f64::max);
        // One point of each copy gives a bound that rules most copies out.
        for is_first_pass in [true, false] {
            for (mesh, transforms) in placements() {
                let set = &point_sets[mesh];
                let is_boxed = set.cost.saturating_mul(transforms.len()) > MAX_MEASURED_CORNERS;
                for map in transforms {
                    let local = map.matrix3.transpose() * direction;
                    let shift = direction.dot(map.translation) + f64::from(set.radius) * local.length();
                    let found = if is_boxed {
                        box_support(set.bounds, local)
                    } else if is_first_pass {
                        local.dot(set.points[0].as_dvec3())
                    } else {
                        set.support_above(best - shift, local)
                    };
                    best = best.max(found + shift);
                }
            }
        }
        best
    };
    par_map(directions, along)
}

/// The vertices that a mesh's faces use, with a box around each chunk of them.
pub struct PointSet<'a> {
    /// The grids of a diced surface, which are searched in place of the points. `points` then has only one of theirs.
    grids: Option<&'a GridMesh>,
    /// The cost of measuring one copy, as a number of corners.
    cost: usize,
    pub points: Cow<'a, [Vec3]>,
    chunks: Vec<Aabb>,
    pub bounds: Aabb,
    /// The radius of the ball at each point.
    pub radius: f32,
}

impl<'a> PointSet<'a> {
    fn of_points(mut points: Cow<'a, [Vec3]>, cost: usize, source: Option<&MeshSource>) -> Self {
        if let Some(source) = source.filter(|source| source.shows_cage) {
            points.to_mut().extend(source.cage.as_flattened());
        }
        let chunks: Vec<Aabb> = par_map(points.chunks(CHUNK_POINTS), |chunk| Aabb::around(chunk.iter().copied()));
        let bounds = chunks.iter().copied().fold(Aabb::EMPTY, Aabb::union);
        Self { grids: None, cost, points, chunks, bounds, radius: 0.0 }
    }

    fn of_grids(grids: &'a GridMesh, source: &MeshSource) -> Self {
        let points = grids.points(&grids.tiles[0]).take(1).map(Vec3::from).collect();
        let set = Self::of_points(points, grids.tiles.len(), Some(source));
        let bounds = grids.tiles.iter().fold(set.bounds, |bounds, tile| bounds.union(tile.lattice.bounds()));
        Self { grids: Some(grids), bounds, ..set }
    }

    fn of_capsules(capsules: &'a Capsules) -> Self {
        let Capsules { loose, radius, .. } = capsules;
        let points = match loose.segments {
            Some(_) => (0..loose.segment_count()).flat_map(|segment| loose.positions(segment)).collect(),
            None => loose.vertices.positions[..].into(),
        };
        Self { radius: *radius, ..Self::of_points(points, loose.segment_count(), None) }
    }

    fn new(mesh: &'a Mesh, source: &MeshSource) -> Self {
        let is_used = par_collect(mesh.positions.len(), |_| AtomicBool::new(false));
        par_ranges(mesh.faces.corners.len(), |corners| {
            for &vertex in &mesh.faces.corners[corners] {
                is_used[vertex as usize].store(true, Relaxed);
            }
        });
        let used = mesh.positions.iter().zip(&is_used).filter_map(|(&point, flag)| flag.load(Relaxed).then_some(point));
        let points =
            if is_used.iter().all(|flag| flag.load(Relaxed)) { mesh.positions[..].into() } else { used.collect() };
        Self::of_points(points, mesh.faces.corners.len(), Some(source))
    }

    pub fn of_refined(refined: &'a RefinedMesh) -> Self {
        refined.capsules.as_deref().map_or_else(|| Self::new(&refined.mesh, &refined.source), Self::of_capsules)
    }

    /// The support in a direction, or -∞ if that is not above `floor`.
    fn support_above(&self, floor: f64, direction: DVec3) -> f64 {
        let mut best = f64::NEG_INFINITY;
        if box_support(self.bounds, direction) > floor {
            best = self.grids.map_or(best, |grids| grids.support_above(floor, direction));
            for (points, &bounds) in self.points.chunks(CHUNK_POINTS).zip(&self.chunks) {
                if box_support(bounds, direction) > best.max(floor) {
                    best = points.iter().map(|point| direction.dot(point.as_dvec3())).fold(best, f64::max);
                }
            }
        }
        best
    }
}

pub fn box_support(bounds: Aabb, direction: DVec3) -> f64 {
    (direction * bounds.min.as_dvec3()).max(direction * bounds.max.as_dvec3()).element_sum()
}

fn shape_support(shape: &Shape, direction: DVec3) -> f64 {
    let local = shape.to_world.matrix3.transpose() * direction;
    let of_unit_shape = match &shape.kind {
        ShapeKind::Plane => f64::NEG_INFINITY,
        ShapeKind::Sphere => local.length(),
        ShapeKind::Disk => local.with_y(0.0).length(),
        ShapeKind::Square => local.x.max(0.0) + local.z.max(0.0),
        ShapeKind::Quadric(quadric) => box_support(quadric.clip, local),
    };
    of_unit_shape + direction.dot(shape.to_world.translation)
}
