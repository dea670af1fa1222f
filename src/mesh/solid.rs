//! Meshes that bound a solid, as a printer needs them.

use glam::DVec3;

use super::Mesh;
use super::edges::EdgeKind;

impl Mesh {
    /// The triangles as a closed, manifold surface that faces outward, or `None` if they bound no solid.
    ///
    /// If need be, seams are joined, faces are turned over, and pieces that touch along an edge are parted.
    pub(crate) fn to_solid(&self) -> Option<Self> {
        let mut solid = self.clone();
        if !solid.is_closed() {
            solid.join_equal_vertices();
            solid.drop_repeated_corners();
            solid.orient(&solid.edges());
            solid.part_fans();
            if !solid.is_closed() {
                return None;
            }
        }

        // The signed volumes of the tetrahedra from any point to the faces add up to less than 0 if they face inward.
        let center = solid.bounds().center().as_dvec3();
        let signed_volume = |triangle| {
            let [a, b, c] = solid.triangle(triangle).map(|corner| corner.as_dvec3() - center);
            DVec3::dot(a, b.cross(c))
        };
        if (0..solid.faces.len()).map(signed_volume).sum::<f64>() < 0.0 {
            solid.reverse_faces(|_| true);
        }
        Some(solid)
    }

    /// Whether every edge is an interior one. Two triangles back to back do not count as closed.
    fn is_closed(&self) -> bool {
        self.faces.len() >= 4 && self.edges().list.iter().all(|edge| edge.kind == EdgeKind::Interior)
    }

    /// Gives each fan of faces around a vertex a vertex of its own.
    fn part_fans(&mut self) {
        let fans = self.edges().fans(&self.faces, |_| true);
        let mut positions = vec![Default::default(); fans.count];
        for (&fan, &vertex) in fans.set_of.iter().zip(&self.faces.corners) {
            positions[fan as usize] = self.position(vertex);
        }
        self.make_attributes_face_varying();
        self.positions = positions;
        self.faces.corners = fans.set_of;
        self.tags = Default::default();
    }
}

#[cfg(test)]
mod tests {
    use glam::DAffine3;

    use crate::mesh::fixtures::{cube, grid};

    #[test]
    fn cubes_that_touch_along_an_edge_and_face_inward_become_solid_and_a_sheet_does_not() {
        let mut pair = cube().triangulated();
        let size = pair.bounds().size().as_dvec3();
        let mut shifted = pair.clone();
        shifted.transform(&DAffine3::from_translation(size.with_z(0.0)));
        pair.append(&shifted);
        pair.join_equal_vertices();
        pair.reverse_faces(|face| face != 3);
        let survey = pair.to_solid().unwrap().survey();
        assert_eq!((survey.vertices, survey.non_manifold_edges, survey.flipped_faces), (16, 0, 0));
        let solid = pair.to_solid().unwrap();
        let outward = solid.face_normal(&solid.faces.as_triangles()[0]);
        assert!(outward.dot((solid.triangle(0)[0] - cube().bounds().center()).as_dvec3()) > 0.0);
        assert!(grid(2).triangulated().to_solid().is_none());
    }
}
