//! Where the vertices on a tile's border come from.
//!
//! A *joint* is an edge or a vertex of the tiling at which tiles meet. Its owner is the coarsest of them, and the
//! others copy the owner's vertices. A tile that is one level finer has twice as many, so it *snaps* each odd one onto
//! the even one before it. That collapses some of its triangles, and leaves no T-junction at which a crack could open.

use super::{Node, Tiling, Vertex};
use crate::mesh::grid::TILE_LEVELS;

/// Positions along an edge count in this many ticks, which is enough for the vertices of tiles on its two halves.
const TICKS: usize = 2 << TILE_LEVELS;

/// The vertex of an owner from which a vertex of a tile's border is copied.
#[derive(Clone, Copy)]
pub struct BorderSource {
    pub tile: usize,
    /// The vertex's index in that tile's border.
    pub index: usize,
    /// The joint that the vertex lies on. Edges have their own numbers, and vertices are numbered after all edges.
    pub joint: usize,
}

impl Tiling {
    /// Given a value for each tile, the greatest at each joint.
    pub(in crate::surface::dice) fn greatest_at_joints(&self, values: &[f32]) -> Vec<f32> {
        let mut greatest = vec![0.0_f32; self.edges.len() + self.vertices.len()];
        for (tile, &value) in values.iter().enumerate() {
            let Node { corners, sides, .. } = self.node_of(tile);
            for side in 0..self.domain.corner_count() {
                for joint in [self.joint_along(sides[side]) as usize, self.at_vertex(corners[side]).joint] {
                    greatest[joint] = greatest[joint].max(value);
                }
            }
        }
        greatest
    }

    /// The edge whose owner decides where the vertices along a tile's side are. It is the side's parent if a larger
    /// tile lies along that, and otherwise the side itself.
    fn joint_along(&self, side: u32) -> u32 {
        let parent = self.edges[side as usize].parent;
        if self.is_owned(parent) { parent } else { side }
    }

    /// Whether an edge exists, and is a whole side of some tile.
    fn is_owned(&self, edge: u32) -> bool {
        self.edges.get(edge as usize).is_some_and(|edge| edge.owner.exists())
    }

    /// Whether a side of a tile meets a coarser tile.
    pub(in crate::surface::dice) fn is_snapped(&self, tile: usize, side: usize) -> bool {
        let Node { sides, level, .. } = self.node_of(tile);
        let edge = &self.edges[self.joint_along(sides[side]) as usize];
        edge.owner.level < level && !edge.is_pole()
    }

    /// Calls `visit` with the source of each vertex of a tile's border, in order.
    #[inline]
    pub(in crate::surface::dice) fn for_border(&self, tile: usize, mut visit: impl FnMut(BorderSource)) {
        let Node { corners, sides, .. } = self.node_of(tile);
        let rate = self.layout(tile).rate;
        for side in 0..self.domain.corner_count() {
            let edge = &self.edges[sides[side] as usize];
            let joint = self.joint_along(sides[side]);
            let corner = self.at_vertex(corners[side]);

            // The side covers all of its joint, or the first or second half.
            let mut ticks = 0..TICKS;
            if joint != sides[side] {
                let is_first_half = sides[side] == self.edges[joint as usize].first_half;
                ticks = if is_first_half { 0..TICKS / 2 } else { TICKS / 2..TICKS };
            }
            let ticks_per_step = ticks.len() / rate;

            let is_snapped = self.is_snapped(tile, side);
            for vertex in 0..rate {
                let step = if is_snapped { vertex & !1 } else { vertex };
                let along = if edge.ends[0] == corners[side] { step } else { rate - step };
                let is_at_corner = step == 0 || edge.is_pole();
                visit(if is_at_corner { corner } else { self.on_edge(joint, ticks.start + along * ticks_per_step) });
            }
        }
    }

    /// The source of the vertex that lies `ticks` along an edge.
    #[inline]
    fn on_edge(&self, edge: u32, ticks: usize) -> BorderSource {
        let owner = self.edges[edge as usize].owner;
        let along_side = if owner.is_reversed { TICKS - ticks } else { ticks };
        let index = usize::from(owner.side) * owner.rate() + along_side * owner.rate() / TICKS;
        BorderSource { tile: owner.tile as usize, index, joint: edge as usize }
    }

    /// The source of a tile's corner, which may lie in the middle of a larger tile's side.
    fn at_vertex(&self, vertex: u32) -> BorderSource {
        let Vertex { parent, owner } = self.vertices[vertex as usize];
        if self.is_owned(parent) {
            return self.on_edge(parent, TICKS / 2);
        }
        let index = usize::from(owner.side) * owner.rate();
        BorderSource { tile: owner.tile as usize, index, joint: self.edges.len() + vertex as usize }
    }
}
