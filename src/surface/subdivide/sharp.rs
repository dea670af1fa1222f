//! Boundaries, creases and corners, by OpenSubdiv's rules.
//!
//! T. DeRose, M. Kass and T. Truong, *Subdivision Surfaces in Character Animation*, 1998.

use glam::Vec3;
use rustc_hash::FxHashMap;

use super::level::{Level, SharpEdge, SharpSource, SharpVertex};
use crate::mesh::{CreaseRule, NONE};

/// A sharp edge as seen from one of its ends, or the sharpness of that vertex itself.
#[derive(Clone, Copy)]
pub struct SharpSpoke {
    pub vertex: u32,
    /// The edge's other end, or [`NONE`] for the vertex itself.
    neighbor: u32,
    sharpness: f32,
    /// Whether the spoke is still sharp at the next level.
    lasts: bool,
    is_boundary: bool,
}

/// The level whose sharp edges decide the rule of a vertex.
#[derive(Clone, Copy, PartialEq)]
pub enum RuleOf {
    ThisLevel,
    NextLevel,
}

/// The rule that moves a vertex. It depends on how many sharp edges meet there.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum VertexRule {
    /// With fewer than two sharp edges, the scheme's usual mask applies.
    Smooth,
    /// With two sharp edges, which lead to these neighbours, the vertex follows the cubic B-spline along them. Its mask
    /// is (1, 6, 1) / 8.
    Crease([u32; 2]),
    /// With three or more sharp edges, or if it is sharp itself or pinned, the vertex stays where it is.
    Corner,
}

/// Sets the sharpness of the edges' halves by Chaikin's rule: each takes a quarter of the mean sharpness of the other
/// finite creases at its vertex.
pub fn smooth_sharpness(edges: &mut [SharpEdge], vertices: &mut [SharpVertex]) {
    // Each crease at each of its vertices, with its sharpness and the place for that of the next level.
    let mut ends: Vec<(u32, f32, &mut f32)> = Vec::new();
    for SharpEdge { ends: [from, to], sharpness, halves: [first, second], .. } in edges {
        ends.extend([(*from, *sharpness, first), (*to, *sharpness, second)]);
    }
    for outer in vertices.iter_mut().filter(|vertex| vertex.source != SharpSource::Corner) {
        ends.push((outer.vertex, outer.sharpness, &mut outer.next));
    }
    ends.retain(|(_, sharpness, _)| sharpness.is_finite());

    let mut at_vertices = FxHashMap::<u32, Vec<f32>>::default();
    for &(vertex, sharpness, _) in &ends {
        at_vertices.entry(vertex).or_default().push(sharpness);
    }
    for (vertex, sharpness, next) in ends {
        let all = &at_vertices[&vertex];
        if all.len() > 1 {
            let mean_of_others = (all.iter().sum::<f32>() - sharpness) / (all.len() - 1) as f32;
            *next = (0.75 * sharpness + 0.25 * mean_of_others - 1.0).max(0.0);
        }
    }
}

impl Level {
    /// Both ends of every sharp edge, and every sharp vertex, grouped by vertex.
    pub fn sharp_spokes(&self) -> Vec<SharpSpoke> {
        let both_ends = |&SharpEdge { ends, sharpness, halves, is_boundary, .. }: &SharpEdge| {
            [0, 1].map(|end| SharpSpoke {
                vertex: ends[end],
                neighbor: ends[1 - end],
                sharpness,
                lasts: halves[end] > 0.0,
                is_boundary,
            })
        };
        let of_vertex = |&SharpVertex { vertex, sharpness, next, .. }: &SharpVertex| SharpSpoke {
            vertex,
            neighbor: NONE,
            sharpness,
            lasts: next > 0.0,
            is_boundary: false,
        };
        let mut spokes: Vec<SharpSpoke> = self.sharp.iter().flat_map(both_ends).collect();
        let holding =
            self.sharp_vertices.iter().filter(|sharp| sharp.source != SharpSource::OuterCrease { holds: false });
        spokes.extend(holding.map(of_vertex));
        spokes.sort_unstable_by_key(|spoke| (spoke.vertex, spoke.neighbor));
        spokes
    }

    /// The rule for the vertex that all these `spokes` leave.
    pub fn vertex_rule(&self, spokes: &[SharpSpoke], level: RuleOf) -> VertexRule {
        let is_pinned = self.topology.vertex_corners.get(spokes[0].vertex as usize) == Some(&NONE);
        let is_on_linear_boundary = self.rules.has_linear_boundaries && spokes.iter().any(|spoke| spoke.is_boundary);
        if is_pinned || is_on_linear_boundary {
            return VertexRule::Corner;
        }
        let mut sharp =
            spokes.iter().filter(|spoke| level == RuleOf::ThisLevel || spoke.lasts).map(|spoke| spoke.neighbor);
        match (sharp.next(), sharp.next(), sharp.next()) {
            (Some(NONE), ..) | (_, Some(NONE), _) | (.., Some(_)) => VertexRule::Corner,
            (Some(a), Some(b), None) => VertexRule::Crease([a, b]),
            _ => VertexRule::Smooth,
        }
    }

    /// Corrects the next level's smooth points along sharp edges and at sharp vertices.
    pub fn sharpen(&self, points: &mut [Vec3]) {
        let (of_vertices, of_edges) = points.split_at_mut(self.points.len());
        let at = |vertex: u32| self.points[vertex as usize];

        // A sharp edge's point is its midpoint. If the edge turns smooth, that is blended with the smooth point.
        for &SharpEdge { edge, ends: [a, b], sharpness, halves, .. } in &self.sharp {
            let point = &mut of_edges[edge as usize];
            let middle = at(a).midpoint(at(b));
            let smooth_share = if halves[0] > 0.0 && halves[1] > 0.0 { 0.0 } else { 1.0 - sharpness };
            *point = middle + smooth_share * (*point - middle);
        }
        for spokes in self.sharp_spokes().chunk_by(|a, b| a.vertex == b.vertex) {
            let old = at(spokes[0].vertex);
            let point = &mut of_vertices[spokes[0].vertex as usize];
            let by_rule = |level: RuleOf| match self.vertex_rule(spokes, level) {
                VertexRule::Smooth => *point,
                VertexRule::Crease([a, b]) => old + ((at(a) - old) + (at(b) - old)) / 8.0,
                VertexRule::Corner => old,
            };
            let by_this_level = by_rule(RuleOf::ThisLevel);
            let by_next_level = by_rule(RuleOf::NextLevel);
            // Spokes that turn smooth at this level blend the two rules by their mean sharpness.
            let fading = || spokes.iter().filter(|spoke| !spoke.lasts).map(|spoke| spoke.sharpness);
            let mean_sharpness = fading().sum::<f32>() / fading().count().max(1) as f32;
            let share = if self.is_held_for_whole_level(spokes[0].vertex) { 1.0 } else { mean_sharpness.min(1.0) };
            *point = by_next_level + share * (by_this_level - by_next_level);
        }
    }

    /// OpenSubdiv does not blend a value that follows a crease beyond its seam, while a crease on the seam lasts.
    fn is_held_for_whole_level(&self, value: u32) -> bool {
        let sharpness = self.sharpness_at(value);
        let follows = |sharp: &SharpVertex| sharp.source == SharpSource::OuterCrease { holds: true };
        let lasts_on_seam =
            |sharp: &SharpVertex| sharp.source == SharpSource::OuterCrease { holds: false } && sharp.next > 0.0;
        sharpness.iter().any(follows) && sharpness.iter().any(lasts_on_seam)
    }

    /// What is still sharp at the next level: halves of edges, and vertices, which keep their numbers.
    pub fn child_sharpness(&self) -> (Vec<SharpEdge>, Vec<SharpVertex>) {
        let halves = |&SharpEdge { edge, ends, halves, is_boundary, .. }: &SharpEdge| {
            let middle = self.points.len() as u32 + edge;
            [0, 1].map(|half| SharpEdge::new(2 * edge + half as u32, [ends[half], middle], halves[half], is_boundary))
        };
        let mut edges: Vec<SharpEdge> =
            self.sharp.iter().flat_map(halves).filter(|half| half.sharpness > 0.0).collect();
        let lasting = self.sharp_vertices.iter().filter(|sharp| sharp.next > 0.0);
        let mut vertices =
            Vec::from_iter(lasting.map(|sharp| SharpVertex::new(sharp.vertex, sharp.next, sharp.source)));
        if self.rules.creasing == CreaseRule::Chaikin {
            smooth_sharpness(&mut edges, &mut vertices);
        }
        (edges, vertices)
    }

    /// The entries of one vertex among the sharp ones.
    pub fn sharpness_at(&self, vertex: u32) -> &[SharpVertex] {
        let start = self.sharp_vertices.partition_point(|sharp| sharp.vertex < vertex);
        let count = self.sharp_vertices[start..].iter().take_while(|sharp| sharp.vertex == vertex).count();
        &self.sharp_vertices[start..start + count]
    }
}
