//! What has to be found in the geometry once its materials are known: tangents, twins and windows.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use glam::{DVec3, Vec3};
use rustc_hash::FxHashMap;

use crate::base::{par_collect, par_extend, par_map, par_ranges};
use crate::material::Material;
use crate::math::{Aabb, area_normal, mix_bits};
use crate::mesh::Semantic;
use crate::world::{MeshUse, World, is_flat_shaded};

/// The share of a glass's area that must be in pairs of parallel faces, for it to be worth following shadow rays.
const MIN_SLAB_SHARE: f64 = 0.05;

/// No face is likely to be perpendicular to this, so it tells a normal from its opposite.
const SKEW: DVec3 = DVec3::new(0.539, 0.613, 0.577);

/// A world's tangents and twins, which hold for as long as its meshes and materials do.
#[derive(Clone, Default)]
pub struct KeptFindings {
    /// A hash of the materials.
    key: Option<u128>,
    tangents: Arc<[Vec<[[f32; 4]; 3]>]>,
    has_twin: Arc<[bool]>,
}

impl World {
    pub(super) fn find_features(&mut self, key: u128, kept: &mut KeptFindings) {
        if kept.key != Some(key) {
            let tangents = self.generate_tangents().into();
            let has_twin = self.find_twins().into();
            *kept = KeptFindings { key: Some(key), tangents, has_twin };
        }
        (self.tangents, self.has_twin) = (kept.tangents.clone(), kept.has_twin.clone());
        let is_pane = |material: &Material| material.may_be_clear() && material.volume.is_none();
        self.features.windows = self.materials.iter().any(is_pane) || self.has_slabs();
    }

    /// The first use of each mesh with each set of materials, of those that have a material that passes the `test`.
    pub(super) fn uses_with(&self, test: impl Fn(&Material) -> bool) -> Vec<&MeshUse> {
        let mut seen = rustc_hash::FxHashSet::default();
        let mut passes = FxHashMap::default();
        let is_wanted = |mesh_use: &&MeshUse| {
            let first = self.bindings[mesh_use.object].0.start;
            *passes.entry(first).or_insert_with(|| self.bound_to(mesh_use).iter().any(&test))
                && seen.insert((mesh_use.mesh, first))
        };
        self.geometry.uses.iter().filter(is_wanted).collect()
    }

    fn generate_tangents(&self) -> Vec<Vec<[[f32; 4]; 3]>> {
        let sets: Vec<Option<u8>> = self.materials.iter().map(Material::tangent_set).collect();
        let mut jobs = Vec::new();
        for mesh_use in self.uses_with(|material| material.tangent_set().is_some()) {
            let own = sets[self.bindings[mesh_use.object].0.clone()].iter().flatten();
            jobs.extend(own.collect::<std::collections::BTreeSet<_>>().into_iter().map(|&set| (mesh_use, set)));
        }
        let generate = |&(mesh_use, set): &(&MeshUse, u8)| {
            let Some(mesh) = self.geometry.meshes[mesh_use.mesh].indexed() else { return Vec::new() };
            let material = self.materials_of(mesh_use);
            let stored = mesh.view::<[f32; 4]>(Semantic::Tangent);
            let is_stored = |triangle| stored.is_some_and(|stored| stored.of_triangle(triangle)[0][3] != 0.0);
            mesh.generate_tangents(set, |triangle| {
                sets[material(triangle).0 as usize] == Some(set) && !is_stored(triangle)
            })
        };
        let mut all = vec![Vec::new(); if jobs.is_empty() { 0 } else { self.geometry.meshes.len() }];
        for ((mesh_use, _), tangents) in jobs.iter().zip(par_map(&jobs, generate)) {
            match &mut all[mesh_use.mesh] {
                earlier if earlier.is_empty() => *earlier = tangents,
                earlier => earlier
                    .iter_mut()
                    .zip(tangents)
                    .filter(|(_, new)| new[0][3] != 0.0)
                    .for_each(|(old, new)| *old = new),
            }
        }
        all
    }

    /// Marks the triangles whose plane also holds one that faces the other way. It looks only where it matters which of
    /// two is hit: in a mesh whose faces differ, and between volumes.
    fn find_twins(&self) -> Vec<bool> {
        let geometry = &*self.geometry;
        let mut meshes: Vec<usize> =
            self.uses_with(|material| material.volume.is_some()).iter().map(|mesh_use| mesh_use.mesh).collect();
        let differs = |mesh_use: &&MeshUse| {
            let materials = self.bound_to(mesh_use);
            materials.len() > 1 || materials[0].varies()
        };
        meshes.extend(geometry.uses.iter().filter(differs).map(|mesh_use| mesh_use.mesh));
        meshes.sort_unstable();
        meshes.dedup();

        // The fixed meshes share the world's space. Any other has its own.
        let (fixed, shared) = meshes.split_at(meshes.partition_point(|&mesh| mesh < geometry.fixed_count));
        let mut has_twin = Vec::new();
        for group in shared.chunks(1).chain([fixed]) {
            // Rounding to their lattices has parted the faces of grids that coincided.
            let own =
                |&mesh: &usize| Some((geometry.meshes[mesh].indexed()?, geometry.meshes[mesh].first_triangle as usize));
            let group = || group.iter().filter_map(own);
            let bounds = group().map(|(mesh, _)| mesh.bounds()).fold(Aabb::EMPTY, Aabb::union);
            let center = bounds.center().as_dvec3();
            let step = f64::from(bounds.size().max_element()) / 997.0;
            let mut planes = Vec::new();
            group().for_each(|(own, _)| {
                par_extend(&mut planes, own.faces.len(), |triangle| plane_key(own.triangle(triangle), center, step))
            });
            let known = BloomFilter::new(&planes);
            let numbers = group().flat_map(|(mesh, first)| first..first + mesh.faces.len());
            let found = par_collect(planes.len(), |own| known.has_opposite(planes[own]));
            for (number, _) in numbers.zip(found).filter(|own| own.1) {
                has_twin.resize(has_twin.len().max(number + 1), false);
                has_twin[number] = true;
            }
        }
        has_twin
    }

    fn has_slabs(&self) -> bool {
        let is_clear = |material: &Material| material.may_be_clear();
        let mut shapes = FaceAreas::default();
        for (shape, &object) in self.geometry.bvh.shapes().iter().zip(&self.geometry.shape_objects) {
            if shape.kind.is_flat() && is_clear(self.material(self.bindings[object].material(None))) {
                shapes.add(shape.point_at(DVec3::ZERO).normal, true);
            }
        }
        let clear: Vec<bool> = self.materials.iter().map(is_clear).collect();
        let has_slab = |mesh_use: &MeshUse| {
            let mesh = &self.geometry.meshes[mesh_use.mesh];
            let material = self.materials_of(mesh_use);
            let mut areas = FaceAreas::default();
            // A fair sample of a grid's triangles tells as much as all.
            let stride = mesh.grids().map_or(1, |_| (mesh.triangle_numbers() / 100_000) | 1);
            for triangle in
                (0..mesh.triangle_numbers()).step_by(stride).filter(|&triangle| clear[material(triangle).0 as usize])
            {
                let normal = area_normal(mesh.corners(triangle));
                let normals = mesh.normals(triangle);
                areas.add(normal, is_flat_shaded(normals, normal.normalize_or_zero().as_vec3()));
            }
            areas.has_slab()
        };
        shapes.has_slab() || self.uses_with(is_clear).into_iter().any(has_slab)
    }
}

/// A hash of a normal's direction and of `more`, whose lowest bit alone tells it from that of the opposite normal.
fn direction_key(unit: DVec3, more: f64) -> u64 {
    let sign = unit.dot(SKEW).signum();
    let cells = (251.0 * unit).extend(more) * sign + 0.5;
    cells.floor().to_array().iter().fold(0, |all, &cell| mix_bits(all ^ cell as i64 as u64)) << 1
        | u64::from(sign < 0.0)
}

fn plane_key(corners: [Vec3; 3], center: DVec3, step: f64) -> u64 {
    let normal = area_normal(corners).normalize_or_zero();
    direction_key(normal, normal.dot(corners[0].as_dvec3() - center) / step)
}

/// A Bloom filter of keys. A false positive costs only a little time.
struct BloomFilter(Vec<AtomicU64>);

impl BloomFilter {
    fn new(keys: &[u64]) -> Self {
        let filter = Self(par_collect(keys.len().next_power_of_two().max(1 << 10), |_| AtomicU64::new(0)));
        par_ranges(keys.len(), |range| {
            for (word, bits) in keys[range].iter().map(|&key| filter.place(key)) {
                filter.0[word].fetch_or(bits, Relaxed);
            }
        });
        filter
    }

    /// All of a key's bits are in one word, so that it takes one trip to memory.
    fn place(&self, key: u64) -> (usize, u64) {
        let hash = mix_bits(key);
        (hash as usize & (self.0.len() - 1), (0..5).fold(0, |bits, probe| bits | 1 << (hash >> (34 + 6 * probe) & 63)))
    }

    fn has_opposite(&self, key: u64) -> bool {
        let (word, bits) = self.place(key ^ 1);
        self.0[word].load(Relaxed) & bits == bits
    }
}

/// The area of a glass's flat faces by their direction, and of all of it.
#[derive(Default)]
struct FaceAreas {
    flat: FxHashMap<u64, f64>,
    total: f64,
}

impl FaceAreas {
    fn add(&mut self, area_normal: DVec3, is_flat: bool) {
        self.total += area_normal.length();
        if is_flat {
            *self.flat.entry(direction_key(area_normal.normalize_or_zero(), 0.0)).or_default() += area_normal.length();
        }
    }

    fn has_slab(&self) -> bool {
        let paired =
            self.flat.iter().map(|(key, &area)| self.flat.get(&(key ^ 1)).map_or(0.0, |&other| area.min(other)));
        paired.sum::<f64>() > MIN_SLAB_SHARE * self.total
    }
}
