//! Repairing meshes as files leave them: repeated corners, loose pieces and faces that look the wrong way.

use std::hash::Hash;

use glam::Vec3;
use rustc_hash::FxHashMap;

use super::Mesh;
use super::edges::{EdgeKind, Edges};
use super::equals::{DistinctKeys, number_equals};
use super::faces::{FaceTopology, Faces, Polygons};
use crate::base::{Result, bail, par_collect, par_ranges, par_update, stop_if_cancelled};
use crate::math::position_key;

/// The triangles that were dropped for having a repeated corner. With them, the others can still be numbered as in
/// their file.
#[derive(Clone, Debug, Default)]
pub struct DroppedTriangles {
    /// For each dropped triangle, the number of surviving triangles before it.
    places: Vec<u32>,
}

impl DroppedTriangles {
    pub fn number_in_file(&self, triangle: u32) -> u32 {
        triangle + self.places.partition_point(|&place| place <= triangle) as u32
    }
}

impl Mesh {
    /// Joins vertices no further apart than `distance`, so that a model saved in loose pieces becomes one surface.
    ///
    /// A vertex joins the first earlier one in reach, which stays where it is. Later numbers move down.
    pub fn weld(&mut self, distance: f64) -> Result<()> {
        if !(distance >= 0.0 && distance.is_finite()) {
            bail!("a weld's distance must be 0 or more, not {distance}");
        }
        let mut welded = self.clone();
        welded.drop_derived_attributes();
        welded.join_equal_vertices();
        if distance > 0.0 {
            welded.join_near_vertices(distance);
        }
        welded.drop_repeated_corners();
        if welded.faces.len() == 0 {
            bail!("welding at a distance of {distance} leaves no face");
        }
        *self = welded;
        Ok(())
    }

    /// Joins vertices that have the same position. Faces may be left with repeated corners.
    pub(crate) fn join_equal_vertices(&mut self) {
        self.join_equal_vertices_by(|_| ());
    }

    /// Joins vertices that have the same position and the same `key`.
    pub(crate) fn join_equal_vertices_by<Key: Eq + Hash>(&mut self, key: impl Fn(usize) -> Key + Sync) {
        let position_and_key = |vertex: usize| (position_key(self.positions[vertex]), key(vertex));
        if let Some(DistinctKeys { of_item, first_items }) = number_equals(self.positions.len(), position_and_key) {
            let kept = par_collect(first_items.len(), |number| self.position(first_items[number]));
            self.renumber(&of_item, kept);
        }
    }

    /// Joins each vertex to the first earlier one within `distance`, which a hash grid finds.
    pub(crate) fn join_near_vertices(&mut self, distance: f64) {
        // With cells twice the distance wide, all that is in reach lies in two cells along each axis.
        let width = 2.0 * distance.max(1e-15 * f64::from(self.bounds().max_abs()));
        let mut cells = FxHashMap::<[i64; 3], Vec<u32>>::default();
        self.join_vertices(|position, kept| {
            let in_cells = position.as_dvec3() / width;
            let [x, y, z] = (in_cells - 0.5).floor().to_array().map(|low| [low as i64, (low + 1.0) as i64]);
            let near_cells = (0..8).filter_map(|cell| cells.get(&[x[cell & 1], y[cell >> 1 & 1], z[cell >> 2]]));
            let is_in_reach =
                |&earlier: &u32| kept[earlier as usize].as_dvec3().distance(position.as_dvec3()) <= distance;
            if let Some(earlier) = near_cells.flatten().copied().filter(is_in_reach).min() {
                return earlier;
            }
            let number = kept.len() as u32;
            cells.entry(in_cells.floor().to_array().map(|low| low as i64)).or_default().push(number);
            number
        });
    }

    /// Renumbers the vertices in order. `choose` gets a vertex's position and those kept so far. It returns the number
    /// of a kept vertex to join, or the next number to keep this vertex as well.
    pub(crate) fn join_vertices(&mut self, mut choose: impl FnMut(Vec3, &[Vec3]) -> u32) {
        let mut kept = Vec::new();
        let mut numbers = Vec::with_capacity(self.positions.len());
        for &position in &self.positions {
            stop_if_cancelled();
            let number = choose(position, &kept);
            if number as usize == kept.len() {
                kept.push(position);
            }
            numbers.push(number);
        }
        if kept.len() < self.positions.len() {
            self.renumber(&numbers, kept);
        }
    }

    /// Replaces the positions by those that are `kept`. `numbers` has the new number of each old vertex.
    fn renumber(&mut self, numbers: &[u32], kept: Vec<Vec3>) {
        self.make_attributes_face_varying();
        self.positions = kept;
        par_update(&mut self.faces.corners, |_, vertex| *vertex = numbers[*vertex as usize]);
        self.tags = self.tags.renumbered(numbers);
    }

    /// Makes `a b c c` a triangle, and drops faces left with fewer than three corners.
    pub(crate) fn drop_repeated_corners(&mut self) -> DroppedTriangles {
        let mut dropped = DroppedTriangles::default();
        let repeats = |faces| self.faces.half_edges_of(faces).any(|(_, [from, to])| from == to);
        if !par_ranges(self.faces.len(), repeats).contains(&true) {
            return dropped;
        }
        let mut picks = Faces::default();
        let mut sources = Vec::new();
        let mut triangles = 0;
        for (range, face) in self.faces.ranges().zip(0..) {
            let vertices = &self.faces.corners[range.clone()];
            let distinct = || (0..range.len()).filter(|&i| vertices[i] != vertices[(i + 1) % range.len()]);
            let surviving = distinct().count().saturating_sub(2);
            if surviving > 0 {
                picks.push(distinct().map(|i| (range.start + i) as u32));
                sources.push(face);
            }
            triangles += surviving as u32;
            dropped.places.extend(std::iter::repeat_n(triangles, range.len() - 2 - surviving));
        }
        self.pick_corners(picks, &sources);
        dropped
    }

    /// Turns over the faces that disagree with most of their piece, and returns how many those were.
    /// On a one-sided piece, such as a Möbius strip, some edges keep an inconsistent winding.
    pub(crate) fn orient(&mut self, edges: &Edges) -> usize {
        if edges.count(EdgeKind::InconsistentWinding) == 0 {
            return 0;
        }
        let polygons = Polygons::new(&self.faces);
        let mut is_reached = vec![false; self.faces.len()];
        let mut is_flipped = vec![false; self.faces.len()];
        for seed in 0..self.faces.len() {
            if is_reached[seed] {
                continue;
            }

            // A breadth-first search compares the winding of each face of the piece with the seed's.
            is_reached[seed] = true;
            let mut piece = vec![seed];
            let mut visited = 0;
            while let Some(&face) = piece.get(visited) {
                visited += 1;
                for corner in self.faces.range(face) {
                    let edge = &edges.list[edges.of_corner[corner] as usize];
                    if !edge.has_two_faces() {
                        continue;
                    }
                    let across = if edge.corners[0] as usize == corner { edge.corners[1] } else { edge.corners[0] };
                    let neighbor = polygons.face(across) as usize;
                    if !is_reached[neighbor] {
                        is_reached[neighbor] = true;
                        is_flipped[neighbor] = is_flipped[face] != (edge.kind == EdgeKind::InconsistentWinding);
                        piece.push(neighbor);
                    }
                }
            }

            // The majority is right, even if the seed is not among it.
            if 2 * piece.iter().filter(|&&face| is_flipped[face]).count() > piece.len() {
                for face in piece {
                    is_flipped[face] = !is_flipped[face];
                }
            }
        }
        self.reverse_faces(|face| is_flipped[face]);
        is_flipped.iter().filter(|&&is_flipped| is_flipped).count()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mesh::fixtures::cube;

    #[test]
    fn the_minority_of_faces_is_turned_over() {
        let mut spoilt = cube();
        spoilt.reverse_faces(|face| face == 0 || face == 3);
        assert_eq!(spoilt.orient(&spoilt.edges()), 2);
        assert_eq!(spoilt, cube());
    }

    #[test]
    fn welding_closes_a_cube_saved_face_by_face() {
        let cube = cube();
        let nudged = cube.faces.corners.iter().zip(0..).map(|(&vertex, n)| cube.position(vertex) + 1e-5 * n as f32);
        let mut loose =
            Mesh::new(nudged.map(Vec3::into), (0..6).map(|face| [0, 1, 2, 3].map(|i| 4 * face + i))).unwrap();
        loose.weld(1e-6).unwrap();
        assert_eq!(loose.survey().boundary_edges, 24);
        loose.weld(1e-3).unwrap();
        assert_eq!((loose.positions.len(), loose.survey().boundary_edges), (8, 0));
    }

    #[test]
    fn surviving_triangles_keep_their_numbers_in_the_file() {
        let mut mesh = Mesh { positions: vec![Vec3::ZERO; 4], ..Mesh::default() };
        for face in [&[0, 0, 1][..], &[0, 1, 2], &[0, 1, 3, 3], &[2, 2, 2], &[1, 2, 3]] {
            mesh.faces.push(face.iter().copied());
        }
        let dropped = mesh.drop_repeated_corners();
        assert_eq!(mesh.faces.corners, [0, 1, 2, 0, 1, 3, 1, 2, 3]);
        assert_eq!([0, 1, 2].map(|triangle| dropped.number_in_file(triangle)), [1, 2, 5]);
    }

    #[test]
    fn a_refused_weld_changes_nothing() {
        let mut mesh = cube();
        assert!(mesh.weld(100.0).is_err() && mesh == cube());
    }
}
