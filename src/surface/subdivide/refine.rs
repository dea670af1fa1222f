//! From one level to the next.

use super::level::{Level, Topology, with_face_topology};
use super::numbering::{FaceSplit, Numbering};
use crate::surface::masks::SmoothScheme;

/// Whether a step builds the topology of the level that it makes. Only a further step and the limit need that.
#[derive(Clone, Copy)]
pub enum ChildTopology {
    Build,
    Skip,
}

impl Level {
    /// One step of subdivision. Without a `rule`, faces are only cut up.
    pub fn refined(self, split: FaceSplit, rule: Option<SmoothScheme>, child_topology: ChildTopology) -> Self {
        with_face_topology!(&self.faces, face_topology => {
            let mut points = self.smooth_points(face_topology, split, rule);
            if rule.is_some() {
                self.sharpen(&mut points);
            }
            let topology = match child_topology {
                ChildTopology::Build => self.child_topology(face_topology, split),
                ChildTopology::Skip => Topology::default(),
            };
            let (sharp, sharp_vertices) = self.child_sharpness();
            let Numbering { vertex_count, edge_count, .. } = self.numbering(face_topology);
            // Freed first, these make room for the faces. Touching new memory takes longer than filling it.
            drop((self.points, self.topology.twins, self.topology.edge_corners, self.topology.vertex_corners));
            let vertices = &self.faces.corners[..];
            let edges = &self.topology.edges[..];
            let faces = Numbering { face_topology, vertices, edges, vertex_count, edge_count }.child_faces(split);
            Self { points, faces, topology, sharp, sharp_vertices, rules: self.rules }
        })
    }
}
