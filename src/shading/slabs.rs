//! Finding out whether a world has panes of clear glass, through which shadow rays are then followed.

use glam::DVec3;
use rustc_hash::FxHashMap;

use super::coincident_faces::{direction_key, opposite_key};
use crate::material::Material;
use crate::math::area_normal;
use crate::world::{MeshUse, World, is_flat_shaded};

/// The share of a glass's area that must be in pairs of parallel faces, for it to be worth following shadow rays.
const LEAST_SLAB_SHARE: f64 = 0.05;
/// A fair sample of this many triangles of a diced surface tells as much as all.
const SAMPLED_GRID_TRIANGLES: usize = 100_000;

impl World {
    /// Whether any clear surface leaves a ray's direction as it is: a thin wall, or a solid slab with parallel faces.
    pub(super) fn has_thin_panes(&self) -> bool {
        let is_thin_wall = |material: &Material| material.may_be_clear() && material.volume.is_none();
        if self.materials.iter().any(is_thin_wall) || self.flat_shapes_make_a_slab() {
            return true;
        }
        let is_clear: Vec<bool> = self.materials.iter().map(Material::may_be_clear).collect();
        self.uses_with(Material::may_be_clear).into_iter().any(|mesh_use| self.mesh_has_slab(mesh_use, &is_clear))
    }

    fn flat_shapes_make_a_slab(&self) -> bool {
        let mut areas = FaceAreas::default();
        for (shape, number) in self.geometry.bvh.shapes().iter().zip(0..) {
            if shape.kind.is_flat() && self.material(self.material_of_shape(number)).may_be_clear() {
                areas.add_flat(shape.point_at(DVec3::ZERO).normal);
            }
        }
        areas.has_slab()
    }

    /// `is_clear` says for each material of the world whether it may be clear.
    fn mesh_has_slab(&self, mesh_use: &MeshUse, is_clear: &[bool]) -> bool {
        let mesh = &self.geometry.meshes[mesh_use.mesh];
        let material_of = self.materials_of(mesh_use);
        let stride = if mesh.grids().is_some() { (mesh.triangle_numbers() / SAMPLED_GRID_TRIANGLES) | 1 } else { 1 };
        let mut areas = FaceAreas::default();
        for triangle in (0..mesh.triangle_numbers()).step_by(stride) {
            if !is_clear[material_of(triangle).0 as usize] {
                continue;
            }
            let normal = area_normal(mesh.corners(triangle));
            if is_flat_shaded(mesh.normals(triangle), normal.normalize_or_zero().as_vec3()) {
                areas.add_flat(normal);
            } else {
                areas.total += normal.length();
            }
        }
        areas.has_slab()
    }
}

/// The area of a glass's flat faces by their direction, and that of all its faces.
#[derive(Default)]
struct FaceAreas {
    flat: FxHashMap<u64, f64>,
    total: f64,
}

impl FaceAreas {
    /// Adds a flat face, whose normal is as long as its area is large.
    fn add_flat(&mut self, area_normal: DVec3) {
        self.total += area_normal.length();
        *self.flat.entry(direction_key(area_normal.normalize_or_zero(), 0.0)).or_default() += area_normal.length();
    }

    fn has_slab(&self) -> bool {
        let paired_area = |(&key, &area): (&u64, &f64)| {
            self.flat.get(&opposite_key(key)).map_or(0.0, |&opposite_area| area.min(opposite_area))
        };
        self.flat.iter().map(paired_area).sum::<f64>() > LEAST_SLAB_SHARE * self.total
    }
}
