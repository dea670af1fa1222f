//! One survey for all the meshes of a scene.

use glam::{DMat3, DVec3};
use rustc_hash::FxHashMap;

use super::extent::Extent;
use super::objects::LoadedObjects;
use crate::base::par_map;
use crate::math::{area_normal, uniform_scale};
use crate::mesh::{Capsules, Mesh, Survey};

impl LoadedObjects {
    /// Every copy counts. The bounds take in analytic shapes as well.
    pub fn survey(&self) -> Survey {
        let surveys: Vec<Survey> = par_map(&self.meshes, |refined| refined.mesh.survey());
        let mut total = Survey { genus: Some(0), volume: Some(0.0), ..Survey::default() };
        let mut areas: Vec<_> =
            self.meshes.iter().zip(&surveys).map(|(refined, survey)| Areas::new(&refined.mesh, survey.area)).collect();
        for placement in &self.placements {
            let own = &surveys[placement.mesh];
            let copies = placement.transforms.len();
            for (sum, count) in [
                (&mut total.vertices, own.vertices),
                (&mut total.unused_vertices, own.unused_vertices),
                (&mut total.edges, own.edges),
                (&mut total.faces, own.faces),
                (&mut total.triangles, own.triangles),
                (&mut total.extraordinary_vertices, own.extraordinary_vertices),
                (&mut total.components, own.components),
                (&mut total.boundary_edges, own.boundary_edges),
                (&mut total.boundary_loops, own.boundary_loops),
                (&mut total.non_manifold_edges, own.non_manifold_edges),
                (&mut total.non_manifold_vertices, own.non_manifold_vertices),
                (&mut total.flipped_faces, own.flipped_faces),
                (&mut total.degenerate_triangles, own.degenerate_triangles),
            ] {
                *sum += copies * count;
            }
            for (sums, counts) in [(&mut total.face_sizes, &own.face_sizes), (&mut total.valences, &own.valences)] {
                counts.iter().for_each(|(&key, count)| *sums.entry(key).or_default() += copies * count);
            }
            total.euler_number += copies as i64 * own.euler_number;
            total.genus = total.genus.zip(own.genus).map(|(sum, genus)| sum + copies * genus);
            let volume_scale: f64 = placement.transforms.iter().map(|map| map.matrix3.determinant().abs()).sum();
            total.volume = total.volume.zip(own.volume).map(|(sum, volume)| sum + volume_scale * volume);
            total.area += placement.transforms.iter().map(|map| areas[placement.mesh].under(&map.matrix3)).sum::<f64>();
        }
        total.bounds = self.corners().unwrap_or_default().map(|corner| corner.as_vec3().into());
        total
    }

    /// How many points and how many segments of lines there are, with every copy counted.
    pub fn count_loose(&self) -> [usize; 2] {
        let mut counts = [0; 2];
        for placement in &self.placements {
            let Some(capsules) = &self.meshes[placement.mesh].capsules else { continue };
            let segments = capsules.loose.segments.iter().flatten().filter(|[from, to]| from != to).count();
            counts[0] += placement.transforms.len() * (capsules.loose.len() - segments);
            counts[1] += placement.transforms.len() * segments;
        }
        counts
    }

    /// Makes the bounds those of the faces, or without any those of the points and lines themselves, and not of their
    /// balls and tubes.
    pub fn bound_as_in_file(&mut self) {
        let has_faces = |mesh: usize| self.meshes[mesh].capsules.is_none();
        if self.placements.iter().any(|placement| has_faces(placement.mesh)) {
            self.placements.retain(|placement| has_faces(placement.mesh));
        }
        for capsules in self.meshes.iter_mut().filter_map(|refined| refined.capsules.as_mut()) {
            *capsules = Capsules { loose: capsules.loose.clone(), radius: 0.0, order: Vec::new() }.into();
        }
    }
}

/// A mesh's area under linear maps.
struct Areas<'a> {
    mesh: &'a Mesh,
    area: f64,
    /// Each triangle's area vector, found when first needed.
    normals: Vec<DVec3>,
    /// By MᵀM, which is all that the area depends on.
    known: FxHashMap<[u32; 9], f64>,
}

impl<'a> Areas<'a> {
    fn new(mesh: &'a Mesh, area: f64) -> Self {
        Self { mesh, area, normals: Vec::new(), known: FxHashMap::default() }
    }

    fn under(&mut self, linear: &DMat3) -> f64 {
        if let Some(scale) = uniform_scale(linear) {
            return self.area * scale * scale;
        }
        if self.normals.is_empty() {
            let triangles = self.mesh.clone().triangulated();
            self.normals =
                (0..triangles.faces.len()).map(|triangle| area_normal(triangles.triangle(triangle)) / 2.0).collect();
        }
        // Rounding noise off the diagonal must not tell turned copies apart.
        let metric = linear.transpose() * linear;
        let noise = 1e-12 * metric.diagonal().min_element();
        let key = metric.to_cols_array().map(|entry| if entry.abs() < noise { 0 } else { (entry as f32).to_bits() });
        let [x, y, z] = [0, 1, 2].map(|axis| linear.col(axis));
        let cofactors = DMat3::from_cols(y.cross(z), z.cross(x), x.cross(y));
        *self.known.entry(key).or_insert_with(|| self.normals.iter().map(|&normal| (cofactors * normal).length()).sum())
    }
}
