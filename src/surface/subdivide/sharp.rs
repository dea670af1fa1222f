//! Boundaries and creases, by OpenSubdiv's uniform rule.
//!
//! T. DeRose, M. Kass and T. Truong, *Subdivision Surfaces in Character Animation*, 1998.

use glam::Vec3;

use super::level::{Level, SharpEdge};
use crate::mesh::NONE;

/// A sharp edge as seen from one of its ends.
#[derive(Clone, Copy)]
pub struct Spoke {
    pub vertex: u32,
    pub neighbor: u32,
    pub sharpness: f32,
    is_boundary: bool,
}

/// What its sharp edges make of a vertex.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum VertexRule {
    /// On fewer than two.
    Smooth,
    /// On two, which lead to these neighbours.
    Crease([u32; 2]),
    /// On three or more, or held in place.
    Corner,
}

impl Level {
    /// Both ends of every sharp edge, grouped by vertex.
    pub fn spokes(&self) -> Vec<Spoke> {
        let both_ends = |&SharpEdge { ends: [a, b], sharpness, is_boundary, .. }: &SharpEdge| {
            [(a, b), (b, a)].map(|(vertex, neighbor)| Spoke { vertex, neighbor, sharpness, is_boundary })
        };
        let mut spokes: Vec<Spoke> = self.sharp.iter().flat_map(both_ends).collect();
        spokes.sort_unstable_by_key(|spoke| (spoke.vertex, spoke.neighbor));
        spokes
    }

    /// The rule for the vertex of `spokes`, counting those sharper than `spent`.
    pub fn vertex_rule(&self, spokes: &[Spoke], spent: f32) -> VertexRule {
        let is_pinned = self.topology.vertex_corners.get(spokes[0].vertex as usize) == Some(&NONE);
        let mut sharp = spokes.iter().filter(|spoke| spoke.sharpness > spent).map(|spoke| spoke.neighbor);
        match (sharp.next(), sharp.next(), sharp.next()) {
            _ if is_pinned || (self.has_linear_boundaries && spokes.iter().any(|spoke| spoke.is_boundary)) => {
                VertexRule::Corner
            }
            (_, None, _) => VertexRule::Smooth,
            (Some(a), Some(b), None) => VertexRule::Crease([a, b]),
            _ => VertexRule::Corner,
        }
    }

    /// Corrects the next level's smooth points along sharp edges.
    pub fn sharpen(&self, points: &mut [Vec3]) {
        let (of_vertices, of_edges) = points.split_at_mut(self.points.len());
        let at = |vertex: u32| self.points[vertex as usize];
        for &SharpEdge { edge, ends: [a, b], sharpness, .. } in &self.sharp {
            let point = &mut of_edges[edge as usize];
            let middle = at(a).midpoint(at(b));
            *point = middle + (1.0 - sharpness).max(0.0) * (*point - middle);
        }
        for spokes in self.spokes().chunk_by(|a, b| a.vertex == b.vertex) {
            let old = at(spokes[0].vertex);
            let point = &mut of_vertices[spokes[0].vertex as usize];
            let [now, next] = [0.0, 1.0].map(|spent| match self.vertex_rule(spokes, spent) {
                VertexRule::Smooth => *point,
                VertexRule::Crease([a, b]) => old + ((at(a) - old) + (at(b) - old)) / 8.0,
                VertexRule::Corner => old,
            });
            // Edges that turn smooth at this level blend the two rules by their mean sharpness.
            let fading = || spokes.iter().map(|spoke| spoke.sharpness).filter(|&sharpness| sharpness <= 1.0);
            *point = next + fading().sum::<f32>() / fading().count().max(1) as f32 * (now - next);
        }
    }

    pub fn child_sharp_edges(&self) -> Vec<SharpEdge> {
        let halves = |&SharpEdge { edge, ends, sharpness, is_boundary }: &SharpEdge| {
            let middle = self.points.len() as u32 + edge;
            [0, 1].map(|half| SharpEdge {
                edge: 2 * edge + half,
                ends: [ends[half as usize], middle],
                sharpness: sharpness - 1.0,
                is_boundary,
            })
        };
        self.sharp.iter().filter(|edge| edge.sharpness > 1.0).flat_map(halves).collect()
    }
}
