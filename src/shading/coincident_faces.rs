//! Finding the triangles that may coincide with one that faces the other way, as the two sides of a leaf do.
//!
//! A ray meets either of two such faces by chance, so it has to look again where that matters. The search hashes each
//! triangle's plane, and looks for the opposite plane in a Bloom filter.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use glam::{DVec3, Vec3};

use crate::base::{par_collect, par_extend, par_ranges};
use crate::math::{Aabb, area_normal, mix_bits};
use crate::mesh::Mesh;
use crate::world::World;

/// A direction that no face is likely to be perpendicular to, and no tube to run along.
pub const SKEW: DVec3 = DVec3::new(0.539, 0.613, 0.577);
/// The cells that each part of a normal, and a plane's offset across the meshes, are rounded to. Both are primes, so
/// that round numbers fall well inside cells.
const NORMAL_CELLS: f64 = 251.0;
const OFFSET_CELLS: f64 = 997.0;

impl World {
    /// For each triangle, whether its plane also holds one that faces the other way. The list ends after the last such.
    pub(super) fn find_coincident_faces(&self) -> Vec<bool> {
        let meshes = self.meshes_whose_sides_differ();
        // The fixed meshes share the world's space. Any other has its own.
        let (fixed, shared) = meshes.split_at(meshes.partition_point(|&mesh| mesh < self.geometry.fixed_count));
        let mut is_coincident = Vec::new();
        for group in shared.chunks(1).chain([fixed]) {
            for triangle in self.coincident_triangles(group) {
                is_coincident.resize(is_coincident.len().max(triangle + 1), false);
                is_coincident[triangle] = true;
            }
        }
        is_coincident
    }

    /// The meshes for which it matters which of two faces is hit: those whose faces differ, and those of volumes.
    fn meshes_whose_sides_differ(&self) -> Vec<usize> {
        let of_volumes = self.uses_with(|material| material.volume.is_some());
        let mut meshes: Vec<usize> = of_volumes.iter().map(|mesh_use| mesh_use.mesh).collect();
        for mesh_use in &self.geometry.uses {
            let materials = self.bound_to(mesh_use);
            if materials.len() > 1 || materials[0].needs_texture_context() {
                meshes.push(mesh_use.mesh);
            }
        }
        meshes.sort_unstable();
        meshes.dedup();
        meshes
    }

    /// The numbers of the triangles in a `group` of meshes whose opposite plane is in that group too.
    fn coincident_triangles(&self, group: &[usize]) -> impl Iterator<Item = usize> {
        // Grids are left out, since rounding to their lattices has parted the faces that coincided.
        let with_first_triangle = |&mesh: &usize| {
            let mesh = &self.geometry.meshes[mesh];
            Some((mesh.indexed()?, mesh.first_triangle as usize))
        };
        let meshes: Vec<(&Mesh, usize)> = group.iter().filter_map(with_first_triangle).collect();
        let bounds = meshes.iter().map(|(mesh, _)| mesh.bounds()).fold(Aabb::EMPTY, Aabb::union);
        let center = bounds.center().as_dvec3();
        let cell_size = f64::from(bounds.size().max_element()) / OFFSET_CELLS;

        let mut planes = Vec::new();
        for (mesh, _) in &meshes {
            par_extend(&mut planes, mesh.faces.len(), |triangle| plane_key(mesh.triangle(triangle), center, cell_size));
        }
        let known_planes = BloomFilter::new(&planes);
        let has_opposite = par_collect(planes.len(), |entry| known_planes.may_contain(opposite_key(planes[entry])));
        let triangles = meshes.into_iter().flat_map(|(mesh, first)| first..first + mesh.faces.len());
        triangles.zip(has_opposite).filter_map(|(triangle, has_opposite)| has_opposite.then_some(triangle))
    }
}

/// A hash of a unit normal and of an `offset` along it. Its lowest bit alone tells it from that of the opposite normal.
pub fn direction_key(normal: DVec3, offset: f64) -> u64 {
    let sign = normal.dot(SKEW).signum();
    let cells = ((NORMAL_CELLS * normal).extend(offset) * sign + 0.5).floor();
    let hash = cells.to_array().iter().fold(0, |hash, &cell| mix_bits(hash ^ cell as i64 as u64));
    hash << 1 | u64::from(sign < 0.0)
}

pub fn opposite_key(key: u64) -> u64 {
    key ^ 1
}

fn plane_key(corners: [Vec3; 3], center: DVec3, cell_size: f64) -> u64 {
    let normal = area_normal(corners).normalize_or_zero();
    direction_key(normal, normal.dot(corners[0].as_dvec3() - center) / cell_size)
}

/// A Bloom filter of keys. A false positive costs only a little time.
struct BloomFilter(Vec<AtomicU64>);

impl BloomFilter {
    fn new(keys: &[u64]) -> Self {
        let filter = Self(par_collect(keys.len().next_power_of_two().max(1 << 10), |_| AtomicU64::new(0)));
        par_ranges(keys.len(), |range| {
            for &key in &keys[range] {
                let (word, bits) = filter.bits_of(key);
                word.fetch_or(bits, Relaxed);
            }
        });
        filter
    }

    /// A key's five bits. All are in one word, so that a key takes one trip to memory.
    fn bits_of(&self, key: u64) -> (&AtomicU64, u64) {
        let hash = mix_bits(key);
        let word = &self.0[hash as usize & (self.0.len() - 1)];
        let bits = (0..5).fold(0, |bits, probe| bits | 1 << (hash >> (34 + 6 * probe) & 63));
        (word, bits)
    }

    fn may_contain(&self, key: u64) -> bool {
        let (word, bits) = self.bits_of(key);
        word.load(Relaxed) & bits == bits
    }
}
