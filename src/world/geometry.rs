//! A scene's surfaces and their BVH, which need not be made again for another camera, material or light.

use std::ops::Range;
use std::sync::Arc;

use glam::{DAffine3, DVec3, Vec3};

use super::triangle_mesh::TriangleMesh;
use crate::accel::shape::Shape;
use crate::accel::{Bvh, BvhInput, Instance, MotionInput};
use crate::math::Ray;

/// One object's use of one mesh.
pub struct MeshUse {
    pub mesh: usize,
    pub object: usize,
    /// The BVH's instances that the use makes, or none if the mesh is in world space.
    pub instances: Range<u32>,
    /// The transform that has taken a mesh in world space there. For instances it is the identity.
    pub baked: DAffine3,
    /// The name of each copy's node, if a mask needs those.
    pub node_names: Vec<Arc<str>>,
}

/// A part of the world that has a box of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Piece {
    Shape(u32),
    FixedMesh(u32),
    Instance(u32),
}

/// An edge of a subdivision cage, where it stands.
#[derive(Clone, Copy)]
pub struct CageEdge {
    pub ends: [Vec3; 2],
    pub sharpness: f32,
}

impl MeshUse {
    pub fn copies(&self) -> usize {
        self.instances.len().max(1)
    }
}

pub struct Geometry {
    pub bvh: Bvh,
    /// First the fixed meshes, which were moved into world space, then those that instances share.
    pub meshes: Vec<TriangleMesh>,
    pub fixed_count: usize,
    /// One use for each fixed mesh, then the others in the order of their instances.
    pub uses: Vec<MeshUse>,
    /// The object of each of the BVH's shapes.
    pub shape_objects: Vec<usize>,
    /// The number of each shape's material among its object's, as a face has one.
    pub shape_materials: Vec<u32>,
    /// The name of each shape's node, if a mask needs those.
    pub shape_node_names: Vec<Arc<str>>,
    /// The point of the scene that coordinates in here are measured from.
    pub origin: DVec3,
}

impl Geometry {
    /// The index in `uses` of what a ray hit.
    #[inline(always)]
    pub fn use_of(&self, triangle: u32, instance: Option<u32>) -> usize {
        match instance {
            Some(instance) => self.uses.partition_point(|mesh_use| mesh_use.instances.end <= instance),
            None => self.mesh_holding(triangle),
        }
    }

    #[inline(always)]
    fn mesh_holding(&self, triangle: u32) -> usize {
        self.meshes.partition_point(|mesh| mesh.first_triangle <= triangle) - 1
    }

    /// A triangle's number as it would be if no file's degenerate triangles had been dropped.
    pub fn number_in_file(&self, triangle: u32) -> u32 {
        let mesh = &self.meshes[self.mesh_holding(triangle)];
        mesh.first_triangle + mesh.number_in_file((triangle - mesh.first_triangle) as usize)
    }

    /// Where each copy of a mesh stands.
    pub fn transforms(&self, mesh_use: &MeshUse) -> impl ExactSizeIterator<Item = DAffine3> + use<'_> {
        let is_fixed = mesh_use.instances.is_empty();
        let first = mesh_use.instances.start;
        (0..mesh_use.copies() as u32).map(move |copy| {
            if is_fixed { DAffine3::IDENTITY } else { self.bvh.instance_transform(first + copy).to_f64() }
        })
    }

    /// The number of triangles in memory.
    pub fn stored_triangles(&self) -> usize {
        self.meshes.iter().map(TriangleMesh::triangle_count).sum()
    }

    /// The number of triangles that are seen, with every instance counted.
    pub fn triangles(&self) -> usize {
        self.uses.iter().map(|mesh_use| mesh_use.copies() * self.meshes[mesh_use.mesh].triangle_count()).sum()
    }

    /// The number of balls and pieces of tube that are seen.
    pub fn capsules(&self) -> usize {
        let count =
            |mesh_use: &MeshUse| Some(mesh_use.copies() * self.meshes[mesh_use.mesh].capsules()?.loose.segment_count());
        self.uses.iter().filter_map(count).sum()
    }

    /// What the BVH was built from, for building it again.
    pub fn bvh_input(&self) -> BvhInput<'_> {
        let mut instances = Vec::new();
        for mesh_use in &self.uses[self.fixed_count..] {
            let mesh = (mesh_use.mesh - self.fixed_count) as u32;
            let instance = |number| Instance { mesh, transform: *self.bvh.instance_transform(number) };
            instances.extend(mesh_use.instances.clone().map(instance));
        }
        bvh_input(&self.meshes, self.fixed_count, instances, self.bvh.shapes().to_vec(), self.bvh.rigid_motion())
    }

    /// The edges of the `chosen` objects' cages, where they stand.
    pub fn cage_edges(&self, chosen: impl Fn(usize) -> bool) -> impl Iterator<Item = CageEdge> {
        let source = |mesh_use: &MeshUse| &self.meshes[mesh_use.mesh].source;
        let has_cage = move |mesh_use: &&MeshUse| chosen(mesh_use.object) && !source(mesh_use).cage.is_empty();
        let uses = self.uses.iter().filter(has_cage);
        let copies = uses.flat_map(move |mesh_use| self.transforms(mesh_use).map(move |map| (source(mesh_use), map)));
        copies.flat_map(|(source, map)| {
            source.cage.iter().enumerate().map(move |(edge, ends)| CageEdge {
                ends: ends.map(|end| map.transform_point3(end.as_dvec3()).as_vec3()),
                sharpness: source.cage_sharpness.get(edge).copied().unwrap_or(0.0),
            })
        })
    }

    /// Takes a ray from the scene's coordinates to those in here.
    #[inline]
    pub fn to_local(&self, ray: Ray) -> Ray {
        Ray { origin: ray.origin - self.origin.as_vec3(), ..ray }
    }
}

/// The input of a BVH whose first `fixed_count` meshes are fixed, and whose others are shared. The meshes that deform are
/// added to the `rigid` motion.
pub fn bvh_input<'a>(
    meshes: &'a [TriangleMesh],
    fixed_count: usize,
    instances: Vec<Instance>,
    shapes: Vec<Shape>,
    rigid: MotionInput<'a>,
) -> BvhInput<'a> {
    let mut fixed: Vec<_> = meshes.iter().map(TriangleMesh::for_bvh).collect();
    let later = (0..).zip(&meshes[fixed_count..]).map(|(number, mesh)| (number, &mesh.later_positions[..]));
    let motion = MotionInput { meshes: later.filter(|(_, positions)| !positions.is_empty()).collect(), ..rigid };
    BvhInput { shared: fixed.split_off(fixed_count), fixed, instances, shapes, motion }
}
