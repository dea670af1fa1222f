//! Preparing placed objects to be written as one mesh.

use std::time::Instant;

use super::placed_objects::PlacedObjects;
use super::refined_mesh::NormalRule;
use crate::graph::{MeshData, MeshId, PlacedMeshes};
use crate::mesh::Smoothing;

impl PlacedObjects {
    /// Drops all but the meshes of one object.
    pub fn keep_only(&mut self, object: usize) {
        self.placements.retain(|placement| placement.object == object);
        self.shapes.clear();
        self.shape_objects.clear();
        self.shape_materials.clear();
    }

    /// Gives each mesh the normals that its object asks for. A mesh that is to keep its own gets none that it lacks.
    pub fn apply_normals(&mut self) {
        for refined in &mut self.meshes {
            let start = Instant::now();
            match refined.normals {
                NormalRule::Unstated | NormalRule::OfMesh { .. } => {}
                NormalRule::AreaWeighted { hard_angle } => refined.mesh_mut().compute_normals(hard_angle),
                NormalRule::Flat => {
                    refined.mesh_mut().drop_derived_attributes();
                    refined.mesh_mut().set_smoothing(Smoothing::Flat);
                }
            }
            refined.modify_time += start.elapsed();
        }
    }

    /// The meshes where they stand, ready to be joined.
    pub fn into_placed_meshes(self) -> PlacedMeshes {
        let mut placements = Vec::new();
        for placement in self.placements {
            placements.extend(placement.transforms.into_iter().map(|map| (MeshId::new(placement.mesh), map)));
        }
        let meshes = self.meshes.into_iter().map(|refined| MeshData { polygons: refined.mesh, ..MeshData::default() });
        PlacedMeshes { meshes: meshes.collect(), placements }
    }
}
