//! A hit on a triangle, and the mesh's attributes at that point.

use std::ops::{Add, Mul};

use glam::{DVec3, Vec2, Vec3};

use super::triangle_mesh::TriangleMesh;
use crate::accel::Bvh;
use crate::math::{Ray, Transform};
use crate::mesh::Semantic;
use crate::surface::displace::uv_tangents;

/// A point of a triangle that was hit.
#[derive(Clone, Copy)]
pub struct TriangleHit<'w> {
    pub(super) mesh: &'w TriangleMesh,
    pub(super) mesh_number: usize,
    /// The triangle's number in its mesh.
    pub(super) triangle: usize,
    /// The BVH that holds the instances.
    pub(super) bvh: &'w Bvh,
    pub(super) instance: Option<u32>,
    /// The time of the ray.
    pub(super) time: f32,
    pub barycentrics: Vec3,
}

/// A hit on the true surface that a tessellation stands for.
pub(super) struct PolishedHit {
    pub t: f32,
    pub normal: Vec3,
}

/// The place of a triangle in a tile of a diced surface.
pub struct PlaceInTile {
    /// How often the edges of the cage were halved for the tile.
    pub level: u8,
    /// Whether each side of the triangle lies on the tile's border.
    pub is_on_border: [bool; 3],
}

impl TriangleHit<'_> {
    /// The transform of the instance that was hit, if it was one.
    #[inline(always)]
    pub(super) fn transform(&self) -> Option<Transform> {
        self.instance.map(
            #[inline(always)]
            |instance| self.bvh.instance_at(instance, self.time),
        )
    }

    /// The corners in world space.
    #[inline(always)]
    pub fn corners(&self) -> [DVec3; 3] {
        let [a, b, c] = self.mesh.corners_at(self.triangle, self.time);
        let a = a.as_dvec3();
        let b = b.as_dvec3();
        let c = c.as_dvec3();
        let Some(transform) = self.transform() else { return [a, b, c] };
        let map = transform.to_f64();
        [map.transform_point3(a), map.transform_point3(b), map.transform_point3(c)]
    }

    /// The normals at the corners in world space, or `None` if the mesh is shaded flat.
    #[inline(always)]
    pub(super) fn normals(&self) -> Option<[Vec3; 3]> {
        let [a, b, c] = self.mesh.normals_at(self.triangle, self.time)?;
        let Some(transform) = self.transform() else { return Some([a, b, c]) };
        let to_world = |normal: Vec3| transform.normal_to_world(normal).normalize_or_zero();
        Some([to_world(a), to_world(b), to_world(c)])
    }

    /// A point in the coordinates of the instance that was hit, if it was one.
    pub fn within_instance(&self, point: DVec3) -> Option<DVec3> {
        Some(self.transform()?.to_f64().inverse().transform_point3(point))
    }

    /// An attribute at the three corners.
    #[inline(always)]
    pub(super) fn values<T: bytemuck::Pod + Default + PartialEq>(&self, semantic: Semantic) -> Option<[T; 3]> {
        self.mesh.values(semantic, self.triangle)
    }

    #[inline(always)]
    pub(super) fn interpolate<T: Add<Output = T> + Mul<f32, Output = T>>(&self, [a, b, c]: [T; 3]) -> T {
        a * self.barycentrics.x + b * self.barycentrics.y + c * self.barycentrics.z
    }

    /// The values of the mesh's scalar field at the corners.
    pub fn scalars(&self) -> Option<[f32; 3]> {
        self.values(Semantic::ScalarField)
    }

    /// The number of the named part of its mesh that the triangle belongs to.
    pub fn part(&self) -> usize {
        self.values::<f32>(Semantic::Part).map_or(0, |[part, ..]| part.round() as usize)
    }

    /// The hit on the true surface, if the mesh keeps one. Further rays still start from the tessellation.
    pub(super) fn polished(self, ray: &Ray, barycentrics: DVec3) -> Option<PolishedHit> {
        let (surface, levels) = self.mesh.source.polish.as_ref()?;
        let transform = self.transform()?;
        let to_local = transform.to_f64().inverse();
        let origin = to_local.transform_point3(ray.origin.as_dvec3());
        let direction = to_local.transform_vector3(ray.direction.as_dvec3());
        let frame = surface.polish(*levels, self.triangle, barycentrics, origin, direction)?;
        let t = (frame.position - origin).dot(direction) / direction.length_squared();
        let normal = transform.normal_to_world(frame.normal().as_vec3()).try_normalize()?;
        Some(PolishedHit { t: t as f32, normal })
    }

    /// Whether the side from a corner to the next is an edge of the polygon, and not a diagonal.
    pub fn is_edge(&self, side: usize) -> bool {
        self.mesh.is_edge(self.triangle, side)
    }

    /// The triangle's number among those of its mesh, as the file counts them.
    pub fn number_in_file(&self) -> u32 {
        self.mesh.number_in_file(self.triangle)
    }

    /// Returns `None` unless the triangle belongs to a grid.
    pub fn place_in_tile(&self) -> Option<PlaceInTile> {
        let grids = self.mesh.grids()?;
        let triangle = grids.triangle(self.triangle);
        let coordinates = triangle.grid_coordinates();
        let is_on_border = |side: usize| {
            let from = coordinates[side];
            let to = coordinates[(side + 1) % 3];
            // A side is on the border if the neighbour across it would have a corner outside the tile.
            !triangle.layout.contains(from + to - coordinates[(side + 2) % 3])
        };
        Some(PlaceInTile { level: grids.first_level + triangle.tile.level, is_on_border: [0, 1, 2].map(is_on_border) })
    }

    /// The spacing of the lattice that a grid's vertices are rounded to. It is 0 for other meshes.
    pub(super) fn lattice_step(&self) -> f32 {
        let Some(grids) = self.mesh.grids() else { return 0.0 };
        let scale = self.transform().map_or(1.0, |transform| (transform.linear.abs() * Vec3::ONE).max_element());
        scale * grids.triangle(self.triangle).tile.lattice.step
    }

    /// The tangent of a grid's triangle with its handedness, for all three corners. Such triangles are too many to
    /// keep tangents for, and so small that one tangent serves.
    pub(super) fn flat_tangents(&self, set: u8) -> Option<[[f32; 4]; 3]> {
        let triangle = self.mesh.grids()?.triangle(self.triangle);
        let [a, b, c] = triangle.corners();
        let [uv_a, uv_b, uv_c] = triangle.values::<Vec2>(Semantic::TexCoord(set))?;
        let uv_edges = [uv_b - uv_a, uv_c - uv_a];
        let [tangent, _] = uv_tangents([(b - a).into(), (c - a).into()], uv_edges);
        let handedness = uv_edges[0].perp_dot(uv_edges[1]).signum();
        Some([tangent.as_dvec3().normalize_or_zero().as_vec3().extend(handedness).into(); 3])
    }
}
