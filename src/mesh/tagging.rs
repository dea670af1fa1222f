//! Giving a mesh its corners, its holes and its rules of subdivision, and leaving the holes out.

use super::attribute::{Attribute, Interpolation, Semantic};
use super::creases::check_sharpness;
use super::edges::{EdgeKind, Edges};
use super::faces::Faces;
use super::polygon_mesh::Mesh;
use super::tags::SubdivisionRules;
use crate::base::{Result, bail};

impl Mesh {
    /// Makes vertices sharp for subdivision.
    /// Each level uses up 1 of `sharpness`; infinity stays, and 0 makes a vertex smooth again.
    pub fn sharpen_corners(&mut self, vertices: &[u32], sharpness: f32) -> Result<()> {
        check_sharpness(sharpness)?;
        if let Some(vertex) = vertices.iter().find(|&&vertex| vertex as usize >= self.positions.len()) {
            bail!("cannot sharpen vertex {vertex}: there are only {}, counted from 0", self.positions.len());
        }
        for &vertex in vertices {
            if sharpness > 0.0 {
                self.tags.corners.insert(vertex, sharpness);
            } else {
                self.tags.corners.remove(&vertex);
            }
        }
        Ok(())
    }

    /// Makes faces into holes, which shape their neighbours under subdivision but are not drawn.
    pub fn make_holes(&mut self, faces: &[u32]) -> Result<()> {
        if let Some(face) = faces.iter().find(|&&face| face as usize >= self.faces.len()) {
            bail!("cannot make a hole of face {face}: there are only {}, counted from 0", self.faces.len());
        }
        if faces.is_empty() {
            return Ok(());
        }
        let mut marks = vec![0.0_f32; self.faces.len()];
        for face in self.holes().into_iter().chain(faces.iter().copied()) {
            marks[face as usize] = 1.0;
        }
        self.set_attribute(Attribute::per_face(Semantic::Hole, &marks, &self.faces));
        Ok(())
    }

    /// The options by which the mesh is subdivided.
    pub fn subdivision_rules(&self) -> SubdivisionRules {
        self.tags.rules
    }

    /// Sets the options by which the mesh is subdivided.
    pub fn set_subdivision_rules(&mut self, rules: SubdivisionRules) {
        self.tags.rules = rules;
    }

    /// The numbers of the faces that are holes, in order.
    pub(crate) fn holes(&self) -> Vec<u32> {
        let Some(marks) = self.view::<f32>(Semantic::Hole) else { return Vec::new() };
        let is_hole = |&face: &u32| marks.of_corner(self.faces.range(face as usize).start) > 0.5;
        (0..self.faces.len() as u32).filter(is_hole).collect()
    }

    pub(crate) fn has_holes(&self) -> bool {
        self.attribute(Semantic::Hole).is_some()
    }

    /// Moves the holes behind all other faces, where they are no longer marked, and returns the number of the others.
    pub(crate) fn move_holes_last(&mut self) -> usize {
        let holes = self.holes();
        self.take_attribute(Semantic::Hole);
        let shown = (0..self.faces.len() as u32).filter(|face| holes.binary_search(face).is_err());
        self.pick_faces(&Vec::from_iter(shown.chain(holes.iter().copied())));
        self.faces.len() - holes.len()
    }

    pub(crate) fn remove_holes(&mut self) {
        let shown_count = self.move_holes_last();
        self.keep_first_faces(shown_count);
    }

    pub(crate) fn keep_first_faces(&mut self, count: usize) {
        if count >= self.faces.len() {
            return;
        }
        self.faces.truncate(count);
        self.materials.truncate(count);
        for attribute in &mut self.attributes {
            if let Interpolation::FaceVarying(indices) = &mut attribute.interpolation {
                indices.truncate(self.faces.corners.len());
            }
        }
    }

    fn pick_faces(&mut self, faces: &[u32]) {
        let mut picks = Faces::default();
        for &face in faces {
            picks.push(self.faces.range(face as usize).map(|corner| corner as u32));
        }
        self.pick_corners(picks, faces);
    }

    /// The faces that the boundary rule `None` makes into holes.
    pub(crate) fn faces_at_smooth_boundary(&self, edges: &Edges) -> Vec<u32> {
        let mut is_on_boundary = vec![false; self.positions.len()];
        for edge in &edges.list {
            if edge.kind == EdgeKind::Boundary && self.tags.creases.get(&edge.ends) != Some(&f32::INFINITY) {
                for end in edge.ends {
                    is_on_boundary[end as usize] = true;
                }
            }
        }
        let touches =
            |&face: &u32| self.faces.vertices(face as usize).iter().any(|&vertex| is_on_boundary[vertex as usize]);
        (0..self.faces.len() as u32).filter(touches).collect()
    }

    /// The creases that lie on an edge, for a file to state.
    pub(crate) fn creases_on_edges(&self) -> Vec<([u32; 2], f32)> {
        if self.tags.creases.is_empty() {
            return Vec::new();
        }
        let edges = self.edges();
        let creases = self.tags.creases.iter().map(|(&ends, &sharpness)| (ends, sharpness));
        creases.filter(|&(ends, _)| edges.find(ends).is_some()).collect()
    }
}
