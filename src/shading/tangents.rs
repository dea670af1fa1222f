//! Generating the tangents that normal maps and anisotropy need, where a mesh's file has none.

use std::collections::BTreeSet;

use crate::base::par_map;
use crate::mesh::Semantic;
use crate::world::{MeshUse, World};

/// The tangents at the corners of each triangle of one mesh. The fourth part is the sign of the bitangent, and is 0 for
/// a triangle without tangents.
pub type Tangents = Vec<[[f32; 4]; 3]>;

fn is_set(corners: &[[f32; 4]; 3]) -> bool {
    corners[0][3] != 0.0
}

impl World {
    /// The generated tangents of each mesh. The list is empty if no mesh needs any.
    pub(super) fn generate_tangents(&self) -> Vec<Tangents> {
        let uv_sets: Vec<Option<u8>> = self.materials.iter().map(|material| material.tangent_set).collect();
        // Tangents follow a set of UVs, so a mesh takes one job for each set that its materials use.
        let mut jobs = Vec::new();
        for mesh_use in self.uses_with(|material| material.tangent_set.is_some()) {
            let sets: BTreeSet<u8> =
                uv_sets[self.bindings[mesh_use.object].materials.clone()].iter().flatten().copied().collect();
            jobs.extend(sets.into_iter().map(|set| (mesh_use, set)));
        }
        if jobs.is_empty() {
            return Vec::new();
        }

        let generate = |&(mesh_use, set): &(&MeshUse, u8)| {
            let Some(mesh) = self.geometry.meshes[mesh_use.mesh].indexed() else { return Vec::new() };
            let material_of = self.materials_of(mesh_use);
            let stored = mesh.view::<[f32; 4]>(Semantic::Tangent);
            let is_stored = |triangle| stored.is_some_and(|stored| is_set(&stored.of_triangle(triangle)));
            let uses_set = |triangle| uv_sets[material_of(triangle).0 as usize] == Some(set);
            mesh.generate_tangents(set, |triangle| uses_set(triangle) && !is_stored(triangle))
        };
        let mut of_meshes = vec![Tangents::new(); self.geometry.meshes.len()];
        for ((mesh_use, _), generated) in jobs.iter().zip(par_map(&jobs, generate)) {
            merge(&mut of_meshes[mesh_use.mesh], generated);
        }
        of_meshes
    }
}

fn merge(tangents: &mut Tangents, more: Tangents) {
    if tangents.is_empty() {
        *tangents = more;
        return;
    }
    for (earlier, corners) in tangents.iter_mut().zip(more) {
        if is_set(&corners) {
            *earlier = corners;
        }
    }
}
