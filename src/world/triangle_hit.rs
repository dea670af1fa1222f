//! What a mesh holds at a point of one of its triangles.

use std::ops::{Add, Mul};

use glam::{DVec3, Vec3};

use super::triangle_mesh::TriangleMesh;
use crate::accel::Bvh;
use crate::math::{Ray, Transform};
use crate::mesh::Semantic;
use crate::surface::displace::uv_tangents;

/// A triangle that was hit, and where.
#[derive(Clone, Copy)]
pub struct TriangleHit<'w> {
    pub(super) mesh: &'w TriangleMesh,
    pub(super) mesh_number: usize,
    pub(super) triangle: usize,
    pub(super) instance: Option<(&'w Bvh, u32)>,
    /// The ray's.
    pub(super) time: f32,
    pub barycentrics: Vec3,
}

impl TriangleHit<'_> {
    #[inline(always)]
    pub(super) fn transform(&self) -> Option<Transform> {
        self.instance.map(
            #[inline(always)]
            |(bvh, instance)| bvh.instance_at(instance, self.time),
        )
    }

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

    #[inline(always)]
    pub(super) fn normals(&self) -> Option<[Vec3; 3]> {
        let normals = self.mesh.normals_at(self.triangle, self.time)?;
        Some(
            self.transform().map_or(normals, |transform| {
                normals.map(|normal| transform.normal_to_world(normal).normalize_or_zero())
            }),
        )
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
        self.values(Semantic::Scalar)
    }

    /// The distance and the normal of the true surface. Further rays still start from the tessellation.
    pub(super) fn polished(self, ray: &Ray, barycentrics: DVec3) -> Option<(f32, Vec3)> {
        let (surface, levels) = self.mesh.source.polish.as_ref()?;
        let transform = self.transform()?;
        let to_local = transform.to_f64().inverse();
        let origin = to_local.transform_point3(ray.origin.as_dvec3());
        let direction = to_local.transform_vector3(ray.direction.as_dvec3());
        let frame = surface.polish(*levels, self.triangle, barycentrics, [origin, direction])?;
        let t = (frame.position - origin).dot(direction) / direction.length_squared();
        Some((t as f32, transform.normal_to_world(frame.normal().as_vec3()).try_normalize()?))
    }

    /// Whether the side from a corner to the next is an edge of the polygon, and not a diagonal.
    pub fn is_edge(&self, side: usize) -> bool {
        self.mesh.is_edge(self.triangle, side)
    }

    /// The triangle's number among those of its mesh, as the file counts them.
    pub fn number_in_file(&self) -> u32 {
        self.mesh.number_in_file(self.triangle)
    }

    /// Of a triangle of a grid: how often its cage's edges were halved, and which of its sides lie on its tile's border.
    pub fn in_tile(&self) -> Option<(u8, [bool; 3])> {
        let grids = self.mesh.grids()?;
        let triangle = grids.triangle(self.triangle);
        let places = triangle.places();
        let is_on_border = |side: usize| {
            let from = places[side];
            let to = places[(side + 1) % 3];
            !triangle.layout.contains(from + to - places[(side + 2) % 3])
        };
        Some((grids.first_level + triangle.tile.level, [0, 1, 2].map(is_on_border)))
    }

    /// How far apart the points are that a grid's vertices are rounded to. Other meshes have no such lattice.
    pub(super) fn lattice_step(&self) -> f32 {
        let Some(grids) = self.mesh.grids() else { return 0.0 };
        let scale = self.transform().map_or(1.0, |transform| (transform.linear.abs() * Vec3::ONE).max_element());
        scale * grids.triangle(self.triangle).tile.lattice.step
    }

    /// A grid's triangles are too many to keep tangents for, and so small that their own serve.
    pub(super) fn own_tangents(&self, set: u8) -> Option<[[f32; 4]; 3]> {
        let triangle = self.mesh.grids()?.triangle(self.triangle);
        let [a, b, c] = triangle.corners();
        let [s, t, u] = triangle.values::<glam::Vec2>(Semantic::TexCoord(set))?;
        let [tangent, _] = uv_tangents([(b - a).into(), (c - a).into()], [t - s, u - s]);
        Some([tangent.as_dvec3().normalize_or_zero().as_vec3().extend((t - s).perp_dot(u - s).signum()).into(); 3])
    }
}
