//! Deciding which meshes are moved into world space, and which are stored once and instanced.

use std::sync::Arc;

use glam::{DAffine3, DMat3};
use rustc_hash::FxHashMap;

use super::placed_objects::{Placement, is_invertible};
use super::refined_mesh::RefinedMesh;
use crate::accel::Instance;
use crate::graph::Motion;
use crate::math::{AnimatedTransform, Transform};
use crate::world::MeshUse;

/// A copy that moves stays an instance even while it is scaled to nothing, so it gets a trace of a size.
fn thickened(map: DAffine3) -> DAffine3 {
    if is_invertible(&map) {
        return map;
    }
    let trace = 1e-7 * map.matrix3.abs().to_cols_array().into_iter().fold(1e-2, f64::max);
    DAffine3 { matrix3: map.matrix3 + DMat3::IDENTITY * trace, ..map }
}

/// A mesh on its way into the BVH.
pub struct PendingMesh {
    pub refined: RefinedMesh,
    /// The transform that is baked into the mesh's vertices.
    pub baked: DAffine3,
}

/// The meshes, divided into the fixed ones, which are moved into world space, and those that instances share.
#[derive(Default)]
pub struct Instancing {
    pub fixed: Vec<PendingMesh>,
    /// The shared meshes. Those that deform come last, so that the trees before theirs can be kept from frame to frame.
    pub shared: Vec<PendingMesh>,
    /// One use for each fixed mesh, then those of the shared meshes, which are numbered on from the fixed ones.
    pub uses: Vec<MeshUse>,
    pub instances: Vec<Instance>,
    /// The motion of each instance that moves while the shutter is open, by its number.
    pub motions: FxHashMap<u32, AnimatedTransform>,
}

/// How the copies of one mesh may be stored.
#[derive(Clone, Copy)]
struct Storage {
    copy_count: usize,
    /// What moves must be an instance. So must capsules, since a transform may stretch their balls.
    is_never_baked: bool,
    /// Polishing needs the surface's own coordinates, and a baked copy has no way back to them.
    is_polished: bool,
    /// Grids cannot be turned over, as the faces of a mirrored mesh must be.
    is_grids: bool,
    deforms: bool,
}

impl Storage {
    fn of(refined: &RefinedMesh) -> Self {
        Self {
            copy_count: 0,
            is_never_baked: refined.motion > Motion::Still || refined.capsules.is_some(),
            is_polished: refined.source.polish.is_some(),
            is_grids: refined.fine.is_some(),
            deforms: refined.motion == Motion::Deforming,
        }
    }

    fn is_instance(self, map: &DAffine3) -> bool {
        let is_mirrored_grid = self.is_grids && map.matrix3.determinant() < 0.0;
        let prefers_instance = self.copy_count > 1 || self.is_polished || is_mirrored_grid;
        self.is_never_baked || (prefers_instance && is_invertible(map))
    }
}

impl Instancing {
    /// `to_local` takes the scene's coordinates to those of the geometry.
    pub fn new(meshes: Vec<RefinedMesh>, mut placements: Vec<Placement>, to_local: DAffine3) -> Self {
        let mut storages: Vec<Storage> = meshes.iter().map(Storage::of).collect();
        for placement in &placements {
            storages[placement.mesh].copy_count += placement.transforms.len();
        }
        placements.sort_by_key(|placement| storages[placement.mesh].deforms);

        let copy_count = storages.iter().map(|storage| storage.copy_count).sum();
        let mut instancing = Self { instances: Vec::with_capacity(copy_count), ..Self::default() };
        let mut meshes: Vec<Option<RefinedMesh>> = meshes.into_iter().map(Some).collect();
        // The meshes that are shared, in order, and for each mesh its number among those.
        let mut shared = Vec::new();
        let mut shared_numbers = vec![None; meshes.len()];
        let mut instanced_uses = Vec::new();
        for Placement { mesh, object, transforms, moving, node_names } in placements {
            let storage = storages[mesh];
            let localize = |map: DAffine3| to_local * if storage.is_never_baked { thickened(map) } else { map };
            let first_instance = instancing.instances.len() as u32;
            let mut names_of_instances = Vec::new();
            for (copy, map) in transforms.into_iter().map(localize).enumerate() {
                let node_name = node_names.get(copy).cloned();
                if storage.is_instance(&map) {
                    names_of_instances.extend(node_name);
                    let number = *shared_numbers[mesh].get_or_insert_with(|| {
                        shared.push(mesh);
                        shared.len() as u32 - 1
                    });
                    instancing.instances.push(Instance { mesh: number, transform: Transform::new(&map) });
                } else {
                    let refined = if storage.copy_count == 1 { meshes[mesh].take() } else { meshes[mesh].clone() };
                    instancing.bake(refined.expect("only a mesh's one copy takes it"), map, object, node_name);
                }
            }

            // All copies of a mesh that moves are instances, so the numbers of the two agree.
            for copy in moving.into_iter().filter(|copy| !copy.keys.is_empty()) {
                let motion = AnimatedTransform::new(copy.keys.into_iter().map(localize));
                instancing.motions.insert(first_instance + copy.number as u32, motion);
            }
            let instances = first_instance..instancing.instances.len() as u32;
            if let Some(number) = shared_numbers[mesh]
                && !instances.is_empty()
            {
                instanced_uses.push(MeshUse {
                    mesh: number as usize,
                    object,
                    instances,
                    baked: DAffine3::IDENTITY,
                    node_names: names_of_instances,
                });
            }
        }

        let fixed_count = instancing.fixed.len();
        let after_fixed = |mesh_use: MeshUse| MeshUse { mesh: fixed_count + mesh_use.mesh, ..mesh_use };
        instancing.uses.extend(instanced_uses.into_iter().map(after_fixed));
        let shared = shared.into_iter().filter_map(|mesh| meshes[mesh].take());
        instancing.shared = shared.map(|refined| PendingMesh { refined, baked: DAffine3::IDENTITY }).collect();
        instancing
    }

    fn bake(&mut self, mut refined: RefinedMesh, map: DAffine3, object: usize, node_name: Option<Arc<str>>) {
        refined.source.polish = None;
        self.uses.push(MeshUse {
            mesh: self.fixed.len(),
            object,
            instances: 0..0,
            baked: map,
            node_names: Vec::from_iter(node_name),
        });
        self.fixed.push(PendingMesh { refined, baked: map });
    }
}
