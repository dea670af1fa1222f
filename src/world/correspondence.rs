//! Following a point of a surface into the geometry of another frame.

use glam::{DAffine3, DVec3, Vec3};

use super::geometry::Geometry;
use super::triangle_mesh::TriangleMesh;
use crate::accel::Primitive;

impl Geometry {
    /// Where a `point` of one of this geometry's primitives lies in a `later` one. Each is measured from its geometry's
    /// origin. Returns `None` if the later geometry has other primitives there, so that nothing corresponds.
    pub fn follow(&self, primitive: Primitive, point: DVec3, barycentrics: Vec3, later: &Self) -> Option<DVec3> {
        match primitive {
            Primitive::Shape(number) => {
                let number = number as usize;
                let is_same = later.shape_objects.len() == self.shape_objects.len()
                    && later.shape_objects.get(number)? == self.shape_objects.get(number)?;
                let map = later.bvh.shapes()[number].to_world * self.bvh.shapes()[number].to_local;
                is_same.then(|| map.transform_point3(point))
            }
            Primitive::Triangle { number, instance } => {
                let use_index = self.use_of(number, instance);
                let mesh_use = &self.uses[use_index];
                let later_use = later.uses.get(use_index)?;
                let mesh = &self.meshes[mesh_use.mesh];
                let later_mesh = &later.meshes[later_use.mesh];
                let has_same_copies = later_use.object == mesh_use.object && later_use.instances == mesh_use.instances;
                if !has_same_copies || later_mesh.triangle_numbers() != mesh.triangle_numbers() {
                    return None;
                }

                let triangle = (number - mesh.first_triangle) as usize;
                let corners = mesh.corners(triangle).into_iter().zip(later_corners(mesh, later_mesh, triangle)?);
                let moves = corners.zip(barycentrics.to_array()).map(|((now, later), weight)| weight * (later - now));
                let in_mesh = self.copy_to_world(instance).inverse().transform_point3(point);
                Some(later.copy_to_world(instance).transform_point3(in_mesh + moves.sum::<Vec3>().as_dvec3()))
            }
        }
    }

    fn copy_to_world(&self, instance: Option<u32>) -> DAffine3 {
        instance.map_or(DAffine3::IDENTITY, |instance| self.bvh.instance_transform(instance).to_f64())
    }
}

/// Where the corners of a triangle have gone. A polygon that deforms may be cut along another diagonal later, so
/// corners are followed by their vertices.
fn later_corners(mesh: &TriangleMesh, later: &TriangleMesh, triangle: usize) -> Option<[Vec3; 3]> {
    let Some((mesh, later)) = mesh.indexed().zip(later.indexed()) else { return Some(later.corners(triangle)) };
    let vertices = mesh.faces.as_triangles()[triangle];
    // Any two triangles of a quad share two corners, and those of a mesh that is numbered anew hardly ever do.
    let shared_count = later.faces.as_triangles()[triangle].iter().filter(|vertex| vertices.contains(vertex)).count();
    let has_same_vertices = mesh.positions.len() == later.positions.len() && shared_count >= 2;
    has_same_vertices.then(|| vertices.map(|vertex| later.position(vertex)))
}
