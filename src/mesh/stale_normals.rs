//! Stored normals that no longer belong to their surface, as when a program has turned the positions alone.

use glam::{DVec3, Vec3};

use super::Mesh;
use super::attribute::{Attribute, Indexed, Semantic, deduplicate};
use super::sets::{DisjointSets, Partition};
use crate::math::position_key;

/// A normal strays if it is more than 60° from its face's, and more than 45° from the mean at its vertex, which on a
/// pointed shape is far from every face's. Its sign does not count, since faces may be wound either way.
const FACE_COSINE: f64 = 0.5;
const VERTEX_COSINE: f64 = std::f64::consts::FRAC_1_SQRT_2;

/// A piece's normals are stale if they stray on this share of its area. A ball's do on 71% after a quarter turn, and
/// on 37% after half a turn or a mirroring.
const STALE_SHARE: f64 = 0.3;

/// About this many faces are sampled first. The rest are examined only if the `SUSPECT_SHARE` of the sample has a
/// stored normal far from the face's.
const SAMPLED_FACES: usize = 4096;
const SUSPECT_SHARE: f64 = 0.01;

/// Whether a normal is far from the line along `direction`. Zero and NaN stand for no normal, and are never far.
fn is_far(normal: Vec3, direction: DVec3, least_cosine: f64) -> bool {
    let normal = normal.as_dvec3();
    normal.dot(direction).abs() < least_cosine * normal.length() * direction.length()
}

impl Mesh {
    /// Computes new normals for each connected piece whose stored ones are stale. Edges stay hard where the stored
    /// normals made them so. Returns whether there was such a piece.
    pub(crate) fn renew_stale_normals(&mut self) -> bool {
        let Some(is_stale) = self.vertices_with_stale_normals() else { return false };
        let Some(stored) = self.normals() else { return false };

        // Corners that shared a vertex and a stored normal share the new one.
        let key = |corner: usize| (self.faces.corners[corner], position_key(stored.of_corner(corner)));
        let Indexed { values: first_corners, indices } =
            deduplicate((0..self.faces.corners.len()).map(|corner| (key(corner), corner)));
        let mut normals = self.area_weighted(&indices, first_corners.len());
        for (normal, corner) in normals.iter_mut().zip(first_corners) {
            if !is_stale[self.faces.corners[corner] as usize] {
                *normal = stored.of_corner(corner);
            }
        }
        self.set_attribute(Attribute::face_varying(Semantic::Normal, normals, indices));
        self.take_attribute(Semantic::Tangent);
        true
    }

    /// For each vertex, whether its piece has stale normals, or `None` if no piece has.
    fn vertices_with_stale_normals(&self) -> Option<Vec<bool>> {
        let stored = self.normals()?;
        let face_normal = |face: usize| self.face_normal(self.faces.vertices(face));
        let sample = (0..self.faces.len()).step_by((self.faces.len() / SAMPLED_FACES) | 1);
        let is_suspect = |&face: &usize| {
            let normal = face_normal(face);
            self.faces.range(face).any(|corner| is_far(stored.of_corner(corner), normal, FACE_COSINE))
        };
        if sample.clone().filter(is_suspect).count() as f64 <= SUSPECT_SHARE * sample.len() as f64 {
            return None;
        }

        let pieces = DisjointSets::new(self.positions.len());
        self.faces.par_for_each_half_edge(|_, [from, to]| pieces.join(from, to));
        let Partition { set_of: piece_of_vertex, count: piece_count } = pieces.into_partition();
        let vertex_normals = self.area_weighted(&self.faces.corners, self.positions.len());
        let mut areas = vec![0.0; piece_count];
        let mut stray_areas = vec![0.0; piece_count];
        for (face, corners) in self.faces.ranges().enumerate() {
            let normal = face_normal(face);
            let corner_area = normal.length() / corners.len() as f64;
            for corner in corners {
                let vertex = self.faces.corners[corner] as usize;
                let piece = piece_of_vertex[vertex] as usize;
                areas[piece] += corner_area;
                if is_far(stored.of_corner(corner), normal, FACE_COSINE)
                    && is_far(stored.of_corner(corner), vertex_normals[vertex].as_dvec3(), VERTEX_COSINE)
                {
                    stray_areas[piece] += corner_area;
                }
            }
        }
        let is_stale = |&piece: &u32| stray_areas[piece as usize] > STALE_SHARE * areas[piece as usize];
        let stale: Vec<bool> = piece_of_vertex.iter().map(is_stale).collect();
        stale.contains(&true).then_some(stale)
    }
}

#[cfg(test)]
mod tests {
    use glam::Quat;

    use super::*;
    use crate::mesh::fixtures::{cube, tetrahedron, torus};

    fn with_normals(mut mesh: Mesh, hard_angle: Option<f64>) -> Mesh {
        mesh.compute_normals(hard_angle);
        mesh
    }

    fn with_turned_normals(mut mesh: Mesh, turn: Quat) -> Mesh {
        for normal in mesh.values_mut::<Vec3>(Semantic::Normal) {
            *normal = turn * *normal;
        }
        mesh
    }

    fn have_equal_normals(first: &Mesh, second: &Mesh) -> bool {
        let mut pairs = first.corner_normals().unwrap().zip(second.corner_normals().unwrap());
        pairs.all(|(first, second)| Vec3::from(first).abs_diff_eq(second.into(), 1e-5))
    }

    #[test]
    fn only_the_stale_piece_is_renewed_and_it_keeps_its_hard_edges() {
        let bent = with_turned_normals(with_normals(torus(12, 8), None), Quat::from_rotation_x(0.4));
        for sound in [with_normals(cube(), Some(30.0)), with_normals(torus(16, 12), None)] {
            let mut found = with_turned_normals(sound.clone(), Quat::from_rotation_x(std::f32::consts::FRAC_PI_2));
            let mut wanted = sound;
            found.append(&bent);
            wanted.append(&bent);
            assert!(found.renew_stale_normals() && have_equal_normals(&found, &wanted));
        }
    }

    #[test]
    fn smooth_normals_of_a_pointed_shape_and_reversed_ones_stay() {
        let mut reversed = with_normals(torus(12, 8), None);
        reversed.reverse_faces(|_| true);
        for mut mesh in [with_normals(tetrahedron(), None), with_normals(cube().triangulated(), None), reversed] {
            assert!(!mesh.renew_stale_normals());
        }
    }
}
