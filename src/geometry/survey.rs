//! One survey for all the meshes of a scene.

use glam::{DMat3, DVec3};
use rustc_hash::FxHashMap;

use super::extent::Extent;
use super::placed_objects::PlacedObjects;
use crate::base::par_map;
use crate::math::{area_normal, uniform_scale};
use crate::mesh::{Capsules, Mesh, Survey};

#[derive(Default)]
pub struct LooseCounts {
    pub points: usize,
    pub line_segments: usize,
}

impl PlacedObjects {
    /// Counts and measures the meshes, with every copy counted. The bounds take in analytic shapes as well.
    pub fn survey(&self) -> Survey {
        let surveys: Vec<Survey> = par_map(&self.meshes, |refined| refined.mesh.survey());
        let mut total = Survey { genus: Some(0), volume: Some(0.0), ..Survey::default() };
        let mut areas: Vec<_> =
            self.meshes.iter().zip(&surveys).map(|(refined, survey)| Areas::new(&refined.mesh, survey.area)).collect();
        for placement in &self.placements {
            let of_mesh = &surveys[placement.mesh];
            let copies = placement.transforms.len();
            for (sum, count) in [
                (&mut total.vertices, of_mesh.vertices),
                (&mut total.unused_vertices, of_mesh.unused_vertices),
                (&mut total.edges, of_mesh.edges),
                (&mut total.faces, of_mesh.faces),
                (&mut total.triangles, of_mesh.triangles),
                (&mut total.extraordinary_vertices, of_mesh.extraordinary_vertices),
                (&mut total.components, of_mesh.components),
                (&mut total.boundary_edges, of_mesh.boundary_edges),
                (&mut total.boundary_loops, of_mesh.boundary_loops),
                (&mut total.non_manifold_edges, of_mesh.non_manifold_edges),
                (&mut total.non_manifold_vertices, of_mesh.non_manifold_vertices),
                (&mut total.flipped_faces, of_mesh.flipped_faces),
                (&mut total.degenerate_triangles, of_mesh.degenerate_triangles),
            ] {
                *sum += copies * count;
            }
            for (sums, counts) in
                [(&mut total.face_sizes, &of_mesh.face_sizes), (&mut total.valences, &of_mesh.valences)]
            {
                for (&key, count) in counts {
                    *sums.entry(key).or_default() += copies * count;
                }
            }
            total.euler_number += copies as i64 * of_mesh.euler_number;
            total.genus = total.genus.zip(of_mesh.genus).map(|(sum, genus)| sum + copies * genus);
            let volume_scale: f64 = placement.transforms.iter().map(|map| map.matrix3.determinant().abs()).sum();
            total.volume = total.volume.zip(of_mesh.volume).map(|(sum, volume)| sum + volume_scale * volume);
            total.area += placement.transforms.iter().map(|map| areas[placement.mesh].under(&map.matrix3)).sum::<f64>();
        }
        total.bounds = self.corners().unwrap_or_default().map(|corner| corner.as_vec3().into());
        total
    }

    /// How many points and how many segments of lines there are, with every copy counted.
    pub fn count_loose(&self) -> LooseCounts {
        let mut counts = LooseCounts::default();
        for placement in &self.placements {
            let Some(capsules) = &self.meshes[placement.mesh].capsules else { continue };
            let segments = capsules.loose.segments.iter().flatten().filter(|[from, to]| from != to).count();
            counts.points += placement.transforms.len() * (capsules.loose.segment_count() - segments);
            counts.line_segments += placement.transforms.len() * segments;
        }
        counts
    }

    /// Prepares for bounds as the model's file has them: those of the faces, or without any those of the points and lines
    /// themselves, and not of their balls and tubes.
    pub fn bound_as_in_file(&mut self) {
        let has_faces = |mesh: usize| self.meshes[mesh].capsules.is_none();
        if self.placements.iter().any(|placement| has_faces(placement.mesh)) {
            self.placements.retain(|placement| has_faces(placement.mesh));
        }
        for capsules in self.meshes.iter_mut().filter_map(|refined| refined.capsules.as_mut()) {
            *capsules = Capsules { loose: capsules.loose.clone(), radius: 0.0, sorted_segments: Vec::new() }.into();
        }
    }
}

/// A mesh's area under linear maps.
struct Areas<'a> {
    mesh: &'a Mesh,
    area: f64,
    /// Each triangle's area vector, found when first needed.
    normals: Vec<DVec3>,
    /// The areas found so far, by MᵀM, which is all of a map M that they depend on.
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
