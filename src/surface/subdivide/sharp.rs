//! Boundaries and creases, by OpenSubdiv's uniform rule.
//!
//! T. DeRose, M. Kass and T. Truong, *Subdivision Surfaces in Character Animation*, 1998.

use glam::Vec3;

use super::level::{Level, SharpEdge};
use crate::mesh::NONE;

/// A sharp edge as seen from one of its ends.
#[derive(Clone, Copy)]
pub struct SharpSpoke {
    pub vertex: u32,
    pub neighbor: u32,
    pub sharpness: f32,
    is_boundary: bool,
}

/// The rule that moves a vertex. It depends on how many sharp edges meet there.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum VertexRule {
    /// With fewer than two sharp edges, the scheme's usual mask applies.
    Smooth,
    /// With two sharp edges, which lead to these neighbours, the vertex follows the cubic B-spline along them. Its mask
    /// is (1, 6, 1) / 8.
    Crease([u32; 2]),
    /// With three or more sharp edges, or if it is pinned, the vertex stays where it is.
    Corner,
}

impl Level {
    /// Both ends of every sharp edge, grouped by vertex.
    pub fn sharp_spokes(&self) -> Vec<SharpSpoke> {
        let both_ends = |&SharpEdge { ends: [a, b], sharpness, is_boundary, .. }: &SharpEdge| {
            [(a, b), (b, a)].map(|(vertex, neighbor)| SharpSpoke { vertex, neighbor, sharpness, is_boundary })
        };
        let mut spokes: Vec<SharpSpoke> = self.sharp.iter().flat_map(both_ends).collect();
        spokes.sort_unstable_by_key(|spoke| (spoke.vertex, spoke.neighbor));
        spokes
    }

    /// The rule for the vertex that all these `spokes` leave. Only those sharper than `spent` count.
    pub fn vertex_rule(&self, spokes: &[SharpSpoke], spent: f32) -> VertexRule {
        let is_pinned = self.topology.vertex_corners.get(spokes[0].vertex as usize) == Some(&NONE);
        let is_on_linear_boundary = self.has_linear_boundaries && spokes.iter().any(|spoke| spoke.is_boundary);
        if is_pinned || is_on_linear_boundary {
            return VertexRule::Corner;
        }
        let mut sharp = spokes.iter().filter(|spoke| spoke.sharpness > spent).map(|spoke| spoke.neighbor);
        match (sharp.next(), sharp.next(), sharp.next()) {
            (_, None, _) => VertexRule::Smooth,
            (Some(a), Some(b), None) => VertexRule::Crease([a, b]),
            _ => VertexRule::Corner,
        }
    }

    /// Corrects the next level's smooth points along sharp edges.
    pub fn sharpen(&self, points: &mut [Vec3]) {
        let (of_vertices, of_edges) = points.split_at_mut(self.points.len());
        let at = |vertex: u32| self.points[vertex as usize];

        // A sharp edge's point is its midpoint. With a sharpness below 1, that is blended with the smooth point.
        for &SharpEdge { edge, ends: [a, b], sharpness, .. } in &self.sharp {
            let point = &mut of_edges[edge as usize];
            let middle = at(a).midpoint(at(b));
            *point = middle + (1.0 - sharpness).max(0.0) * (*point - middle);
        }
        for spokes in self.sharp_spokes().chunk_by(|a, b| a.vertex == b.vertex) {
            let old = at(spokes[0].vertex);
            let point = &mut of_vertices[spokes[0].vertex as usize];
            let by_rule = |spent: f32| match self.vertex_rule(spokes, spent) {
                VertexRule::Smooth => *point,
                VertexRule::Crease([a, b]) => old + ((at(a) - old) + (at(b) - old)) / 8.0,
                VertexRule::Corner => old,
            };
            let by_this_level = by_rule(0.0);
            let by_next_level = by_rule(1.0);
            // Edges that turn smooth at this level blend the two rules by their mean sharpness.
            let fading = || spokes.iter().map(|spoke| spoke.sharpness).filter(|&sharpness| sharpness <= 1.0);
            let mean_sharpness = fading().sum::<f32>() / fading().count().max(1) as f32;
            *point = by_next_level + mean_sharpness * (by_this_level - by_next_level);
        }
    }

    /// The two halves of each edge that is still sharp at the next level, where its sharpness is 1 less.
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
