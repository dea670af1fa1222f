//! Folds and creases. A fold is an edge whose two faces meet at an angle. A crease is an edge that is marked to stay
//! sharp under subdivision.

use glam::DVec3;

use super::Mesh;
use super::edges::{Edge, EdgeKind};
use super::faces::{FaceTopology, Polygons, edge_key};
use crate::base::{Result, bail, par_collect};

pub(super) fn check_sharpness(sharpness: f32) -> Result<()> {
    if sharpness.is_nan() || sharpness < 0.0 {
        bail!("sharpness must be 0 or more, not {sharpness}");
    }
    Ok(())
}

impl Mesh {
    /// A test for edges whose two faces' normals differ by more than `degrees`.
    pub(crate) fn folds(&self, degrees: f64) -> impl Fn(&Edge) -> bool {
        let cosine = self.fold_cosines();
        // The margin keeps rounding from folding a flat pair at 0°, or a right angle at 90°.
        let least_cosine = degrees.to_radians().cos() - 1e-12;
        move |edge| cosine(edge) < least_cosine
    }

    /// A function that gives the cosine between the normals of an edge's faces. The cosine is 1 unless the edge has
    /// exactly two faces, and both have an area.
    pub(super) fn fold_cosines(&self) -> impl Fn(&Edge) -> f64 {
        let normals =
            par_collect(self.faces.len(), |face| self.face_normal(self.faces.vertices(face)).normalize_or_zero());
        let polygons = Polygons::new(&self.faces);
        move |edge| {
            if !edge.has_two_faces() {
                return 1.0;
            }
            let [a, b] = edge.corners.map(|corner| normals[polygons.face(corner) as usize]);
            if a == DVec3::ZERO || b == DVec3::ZERO {
                1.0
            } else if edge.kind == EdgeKind::InconsistentWinding {
                -a.dot(b)
            } else {
                a.dot(b)
            }
        }
    }

    /// Makes edges sharp for subdivision.
    /// Each level uses up 1 of `sharpness`; infinity stays, and 0 takes a crease away.
    pub fn crease(&mut self, edges: &[[u32; 2]], sharpness: f32) -> Result<()> {
        let existing = self.edges();
        for &[a, b] in edges {
            if existing.find(edge_key(a, b)).is_none() {
                return Err(self.no_such_edge([a, b]).context(format!("cannot crease edge {a},{b}")));
            }
        }
        self.set_sharpness(edges.iter().map(|&[a, b]| edge_key(a, b)), sharpness)
    }

    /// Gives `sharpness` to every edge whose faces' normals differ by more than `degrees`.
    pub fn crease_by_angle(&mut self, degrees: f64, sharpness: f32) -> Result<()> {
        if !(0.0..=180.0).contains(&degrees) {
            bail!("a crease angle must be from 0 to 180 degrees, not {degrees}");
        }
        let folded: Vec<_> = self.edges().list.into_iter().filter(self.folds(degrees)).map(|edge| edge.ends).collect();
        self.set_sharpness(folded.into_iter(), sharpness)
    }

    fn set_sharpness(&mut self, keys: impl Iterator<Item = [u32; 2]>, sharpness: f32) -> Result<()> {
        check_sharpness(sharpness)?;
        self.tags.creases.extend(keys.map(|key| (key, sharpness)));
        self.tags.creases.retain(|_, sharpness| *sharpness > 0.0);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use crate::mesh::fixtures::cube;

    #[test]
    fn an_angle_creases_a_cubes_edges_but_not_its_diagonals() {
        let mut cube = cube().triangulated();
        cube.crease_by_angle(90.0, f32::INFINITY).unwrap();
        assert_eq!(cube.tags.creases.len(), 0);
        cube.crease_by_angle(0.0, f32::INFINITY).unwrap();
        assert_eq!(cube.tags.creases.len(), 12);
    }

    #[test]
    fn a_refused_crease_names_the_edge_and_changes_nothing() {
        let mut cube = cube();
        let error = cube.crease(&[[0, 1], [0, 7]], 1.0).unwrap_err();
        assert_eq!(error.cause(), "cannot crease edge 0,7: no edge joins vertices 0 and 7");
        assert!(cube.tags.creases.is_empty());
    }
}
