//! One survey for all the meshes of a scene.

use glam::DAffine3;
use rayon::prelude::*;

use super::Layout;
use crate::math::area_normal;
use crate::mesh::{Mesh, Survey};

impl Layout {
    /// Every copy counts. The bounds take in analytic shapes as well.
    pub fn survey(&self) -> Survey {
        let surveys: Vec<Survey> = self.geometries.par_iter().map(|geometry| geometry.mesh.survey()).collect();
        let mut total = Survey { genus: Some(0), volume: Some(0.0), ..Survey::default() };
        for part in &self.parts {
            let own = &surveys[part.geometry];
            let copies = part.transforms.len();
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
            let swelling: f64 = part.transforms.iter().map(|map| map.matrix3.determinant().abs()).sum();
            total.volume = total.volume.zip(own.volume).map(|(sum, volume)| sum + swelling * volume);
            total.area += area_of_copies(&self.geometries[part.geometry].mesh, own.area, &part.transforms);
        }
        total.bounds = self.bounds().unwrap_or_default().map(|corner| corner.as_vec3().into());
        total
    }
}

/// A copy that is only moved, turned and evenly scaled needs no look at the triangles.
fn area_of_copies(mesh: &Mesh, area: f64, transforms: &[DAffine3]) -> f64 {
    let cut = std::cell::LazyCell::new(|| mesh.clone().triangulated());
    let of_copy = |map: &DAffine3| {
        let [x, y, z] = [0, 1, 2].map(|axis| map.matrix3.col(axis));
        let cofactors = glam::DMat3::from_cols(y.cross(z), z.cross(x), x.cross(y));
        match crate::math::uniform_scale(&map.matrix3) {
            Some(scale) => area * scale * scale,
            None => (0..cut.faces.len())
                .map(|triangle| (cofactors * area_normal(cut.triangle(triangle))).length() / 2.0)
                .sum(),
        }
    };
    transforms.iter().map(of_copy).sum()
}
