//! Checking every link of a half-edge mesh.

use rustc_hash::FxHashSet;

use super::{HalfEdgeId, HalfEdgeMesh, VertexState};
use crate::base::{Result, bail};

impl HalfEdgeMesh {
    /// Succeeds if all links agree with one another and the mesh is an oriented manifold, with or without boundaries.
    pub fn validate(&self) -> Result<()> {
        let mut directed = FxHashSet::default();
        let mut corner_counts = vec![0; self.vertices.len()];
        for face in self.faces() {
            // The bound ends the walk even if the links never return to the start.
            let sides: Vec<HalfEdgeId> = self.sides(face).take(self.half_edges.len() + 1).collect();
            if sides.len() < 3 || sides.len() > self.half_edges.len() {
                bail!("the sides of {face:?} are not a cycle of three or more");
            }
            for side in sides {
                let from = self.origin(side);
                let to = self.target(side);
                if self.face(side) != face || self.prev(self.next(side)) != side {
                    bail!("{side:?} is not linked into {face:?}");
                }
                if from == to || !directed.insert((from, to)) {
                    bail!("{side:?} from {from:?} to {to:?} is a loop, or another half-edge has the same ends");
                }
                if self.twin(side).is_some_and(|twin| self.twin(twin) != Some(side) || self.origin(twin) != to) {
                    bail!("{side:?} and its twin do not match");
                }
                corner_counts[from.0 as usize] += 1;
            }
        }

        // A half-edge has a twin exactly if another runs the opposite way.
        for side in self.faces().flat_map(|face| self.sides(face)) {
            if self.twin(side).is_some() != directed.contains(&(self.target(side), self.origin(side))) {
                bail!("{side:?} is not linked to the face across it");
            }
        }
        if directed.len() + self.spare.len() != self.half_edges.len() {
            bail!("some half-edges belong to no face");
        }

        // One sweep around a vertex must reach all of its corners.
        for (vertex, corners) in (0..).map(super::VertexId).zip(corner_counts) {
            let fan = self.outgoing(vertex).take(corners + 1).filter(|&spoke| self.origin(spoke) == vertex).count();
            if fan != corners || (self.vertex(vertex).state != VertexState::Manifold && corners > 0) {
                bail!("the faces at {vertex:?} are not one fan");
            }
        }
        Ok(())
    }
}
