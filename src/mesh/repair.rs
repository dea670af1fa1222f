//! Repairing meshes as files leave them: repeated corners, loose pieces and faces that look the wrong way.

use std::hash::Hash;

use glam::Vec3;
use rustc_hash::FxHashMap;

use super::Mesh;
use super::edges::{EdgeKind, Edges};
use super::equals::number_equals;
use super::faces::{FaceTopology, Faces, NONE, Polygons, edge_key};
use crate::base::{Result, bail, par_collect, par_ranges, par_update, stop_if_cancelled};
use crate::math::position_key;

/// The triangles that went with repeated corners, kept so that the others can still be named as in their file.
#[derive(Clone, Debug, Default)]
pub struct DroppedTriangles {
    /// For each, how many surviving triangles come before it.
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

    /// Faces may be left with repeated corners.
    pub(crate) fn join_equal_vertices(&mut self) {
        self.join_equal_vertices_by(|_| ());
    }

    /// The same for those that also have an equal `key`.
    pub(crate) fn join_equal_vertices_by<Key: Eq + Hash>(&mut self, key: impl Fn(usize) -> Key + Sync) {
        let both = |vertex: usize| (position_key(self.positions[vertex]), key(vertex));
        if let Some((numbers, firsts)) = number_equals(self.positions.len(), both) {
            let kept = par_collect(firsts.len(), |number| self.position(firsts[number]));
            self.renumber(&numbers, kept);
        }
    }

    pub(crate) fn join_near_vertices(&mut self, distance: f64) {
        // With cells twice the distance wide, all that is in reach lies in two cells along each axis.
        let width = 2.0 * distance.max(1e-15 * f64::from(self.bounds().max_abs()));
        let mut cells = FxHashMap::<[i64; 3], Vec<u32>>::default();
        self.join_vertices(|position, kept| {
            let place = position.as_dvec3() / width;
            let [x, y, z] = (place - 0.5).floor().to_array().map(|low| [low as i64, (low + 1.0) as i64]);
            let around = (0..8).filter_map(|cell| cells.get(&[x[cell & 1], y[cell >> 1 & 1], z[cell >> 2]]));
            let in_reach = |&other: &u32| kept[other as usize].as_dvec3().distance(position.as_dvec3()) <= distance;
            around.flatten().copied().filter(in_reach).min().unwrap_or_else(|| {
                cells.entry(place.floor().to_array().map(|low| low as i64)).or_default().push(kept.len() as u32);
                kept.len() as u32
            })
        });
    }

    /// `choose` gives each vertex the number of one kept so far, or the next number to keep it as well.
    pub(crate) fn join_vertices(&mut self, mut choose: impl FnMut(Vec3, &[Vec3]) -> u32) {
        let mut kept = Vec::new();
        let number = |&position: &Vec3| {
            stop_if_cancelled();
            let number = choose(position, &kept);
            if number as usize == kept.len() {
                kept.push(position);
            }
            number
        };
        let numbers: Vec<u32> = self.positions.iter().map(number).collect();
        if kept.len() < self.positions.len() {
            self.renumber(&numbers, kept);
        }
    }

    fn renumber(&mut self, numbers: &[u32], kept: Vec<Vec3>) {
        self.attributes.iter_mut().for_each(|attribute| _ = attribute.interpolation.make_face_varying(&self.faces));
        self.positions = kept;
        par_update(&mut self.faces.corners, |_, vertex| *vertex = numbers[*vertex as usize]);
        let renumber =
            |(&[a, b], &sharpness): (&[u32; 2], &f32)| (edge_key(numbers[a as usize], numbers[b as usize]), sharpness);
        self.creases = self.creases.iter().map(renumber).filter(|([a, b], _)| a != b).collect();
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
            let left = distinct().count().saturating_sub(2);
            if left > 0 {
                picks.push(distinct().map(|i| (range.start + i) as u32));
                sources.push(face);
            }
            triangles += left as u32;
            dropped.places.extend(std::iter::repeat_n(triangles, range.len() - 2 - left));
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
        let mut turned: Vec<Option<bool>> = vec![None; self.faces.len()];
        for seed in 0..self.faces.len() {
            if turned[seed].is_some() {
                continue;
            }
            turned[seed] = Some(false);
            let mut piece = vec![seed];
            let mut visited = 0;
            while let Some(&face) = piece.get(visited) {
                visited += 1;
                for corner in self.faces.range(face) {
                    let edge = &edges.list[edges.of_corner[corner] as usize];
                    let across = edge.corners[usize::from(edge.corners[0] as usize == corner)];
                    if across != NONE && edge.has_two_faces() && turned[polygons.face(across) as usize].is_none() {
                        let neighbor = polygons.face(across) as usize;
                        turned[neighbor] =
                            turned[face].map(|turned| turned != (edge.kind == EdgeKind::InconsistentWinding));
                        piece.push(neighbor);
                    }
                }
            }
            if 2 * piece.iter().filter(|&&face| turned[face] == Some(true)).count() > piece.len() {
                piece.iter().for_each(|&face| turned[face] = turned[face].map(|turned| !turned));
            }
        }
        self.reverse_faces(|face| turned[face] == Some(true));
        turned.iter().filter(|&&turned| turned == Some(true)).count()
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
        let mut mesh = crate::mesh::fixtures::cube();
        assert!(mesh.weld(100.0).is_err() && mesh == crate::mesh::fixtures::cube());
    }
}
