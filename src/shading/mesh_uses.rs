//! Picking out the meshes of a world that have some kind of material.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::material::Material;
use crate::world::{MeshUse, World};

impl World {
    /// The uses of meshes that have a material that passes a `test`. Of those with the same mesh and the same materials,
    /// only the first is listed.
    pub(super) fn uses_with(&self, test: impl Fn(&Material) -> bool) -> Vec<&MeshUse> {
        // A binding is known by its first material.
        let mut binding_passes = FxHashMap::default();
        let mut seen = FxHashSet::default();
        let mut uses = Vec::new();
        for mesh_use in &self.geometry.uses {
            let binding = self.bindings[mesh_use.object].materials.start;
            let passes = *binding_passes.entry(binding).or_insert_with(|| self.bound_to(mesh_use).iter().any(&test));
            if passes && seen.insert((mesh_use.mesh, binding)) {
                uses.push(mesh_use);
            }
        }
        uses
    }
}
