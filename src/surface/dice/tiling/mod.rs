//! A restricted quadtree over each face: one whose neighbouring leaves differ by at most one level.
//!
//! A leaf is a tile. Up to level 4 a tile is a whole face, and each level beyond that splits it in four. The trees
//! share their edges and vertices, which is how a leaf learns of its neighbours on other faces.

mod borders;

use super::diceable::Diceable;
use super::walk::Address;
use crate::base::Result;
use crate::mesh::NONE;
use crate::mesh::edges::Edges;
use crate::mesh::grid::{Domain, GridLayout, TILE_LEVELS};
pub use borders::BorderSource;

/// How a surface is cut into tiles.
pub struct Tiling {
    /// The [`Diceable::faces_key`] of the surfaces that the tiling fits.
    pub faces_key: u64,
    domain: Domain,
    /// The nodes of all trees. The roots come first, and have the numbers of their faces.
    nodes: Vec<Node>,
    face_count: u32,
    edges: Vec<Edge>,
    vertices: Vec<Vertex>,
    /// The leaves, in the order in which subdivision numbers faces.
    pub(super) tiles: Vec<Leaf>,
}

/// A node without children, and the part of the surface that it stands for.
#[derive(Clone, Copy)]
pub struct Leaf {
    pub node: u32,
    pub address: Address,
}

impl Leaf {
    pub fn of_face(face: u32) -> Self {
        Self { node: face, address: Address::of_face(face) }
    }

    /// The leaves that replace this one once it is split.
    pub fn children(self, first_child: u32) -> impl DoubleEndedIterator<Item = Self> {
        (0..4).map(move |child| Self { node: first_child + child, address: self.address.child(child) })
    }
}

#[derive(Clone, Copy)]
struct Node {
    /// The vertex at each corner. A triangle repeats one as its fourth, here and in `sides`.
    corners: [u32; 4],
    /// The edge that leaves each corner.
    sides: [u32; 4],
    /// The first of four neighbouring nodes, or [`NONE`] in a leaf.
    first_child: u32,
    /// How often the face's edges are halved in this node's tile.
    level: u8,
}

/// A side of one or more nodes. At a pole both ends are one vertex, and the edge stands for its own halves.
#[derive(Clone, Copy)]
struct Edge {
    ends: [u32; 2],
    /// The edge of which this is a half, or [`NONE`].
    parent: u32,
    /// The first of two neighbouring edges, which run in this edge's direction, or [`NONE`].
    first_half: u32,
    /// The highest level of any tile along any part of the edge.
    finest: u8,
    /// The coarsest tile that has the whole edge for a side.
    owner: Owner,
}

#[derive(Clone, Copy)]
struct Vertex {
    /// The edge whose middle this is, or [`NONE`].
    parent: u32,
    /// The coarsest tile that has the vertex for a corner.
    owner: Owner,
}

/// The tile that decides where an edge or a vertex lies.
#[derive(Clone, Copy)]
#[repr(C, packed)]
struct Owner {
    tile: u32,
    /// Which of the tile's sides the edge is, or which of its corners the vertex.
    side: u8,
    level: u8,
    /// Whether that side runs against the edge.
    is_reversed: bool,
}

impl Owner {
    const NONE: Self = Self { tile: NONE, side: 0, level: u8::MAX, is_reversed: false };

    fn exists(self) -> bool {
        self.level != u8::MAX
    }

    /// The number of segments along a side of the tile.
    fn rate(self) -> usize {
        1 << self.level.min(TILE_LEVELS)
    }
}

/// A side of a node, cut in two.
#[derive(Clone, Copy)]
struct HalvedSide {
    /// The half at the corner that the side leaves.
    first: u32,
    /// The vertex between the halves.
    middle: u32,
    second: u32,
}

impl Tiling {
    /// A tiling in which each face is one leaf of level 1. It has no `tiles` until it is finished.
    pub(super) fn new(surface: &Diceable) -> Self {
        let domain = surface.domain;
        let faces = &surface.faces;
        let vertex_count = faces.corners.iter().max().map_or(0, |&last| last as usize + 1);
        let edges = Edges::new(faces, vertex_count);
        let four = |numbers: &[u32]| std::array::from_fn(|corner| numbers[corner % numbers.len()]);
        let node = |range: std::ops::Range<usize>| Node {
            corners: four(&faces.corners[range.clone()]),
            sides: four(&edges.of_corner[range]),
            first_child: NONE,
            level: 1,
        };
        Self {
            faces_key: surface.faces_key(),
            domain,
            nodes: faces.ranges().map(node).collect(),
            face_count: faces.len() as u32,
            edges: edges.list.iter().map(|edge| Edge::new(edge.ends, NONE)).collect(),
            vertices: vec![Vertex { parent: NONE, owner: Owner::NONE }; vertex_count],
            tiles: Vec::new(),
        }
    }

    /// A tiling with the same level everywhere. `levels` counts from the cage, and must be above the surface's
    /// `first_level`.
    pub fn uniform(surface: &Diceable, levels: u32) -> Result<Self> {
        let level = levels - u32::from(surface.first_level);
        surface.check_size(surface.uniform_size(levels))?;
        let mut tiling = Self::new(surface);
        let mut node = 0;
        while node < tiling.nodes.len() as u32 {
            tiling.raise(node, level as u8);
            node += 1;
        }
        Ok(tiling.with_owners())
    }

    /// Brings a leaf up to a level. If that is too high for one tile, this splits the leaf once and returns its first
    /// child.
    pub(super) fn raise(&mut self, node: u32, level: u8) -> Option<u32> {
        let most = self.nodes[node as usize].level.max(TILE_LEVELS);
        if level > most {
            return Some(self.split(node, most + 1));
        }
        let leaf = &mut self.nodes[node as usize];
        leaf.level = level.max(leaf.level);
        for side in leaf.sides {
            // The edge and all its ancestors learn of the level, so that `balanced` sees it from the other side.
            let mut number = side;
            while let Some(edge) = self.edges.get_mut(number as usize)
                && edge.finest < level
                && !edge.is_pole()
            {
                edge.finest = level;
                number = edge.parent;
            }
        }
        None
    }

    /// Gives a leaf four children of this level, in the order of [`Domain::child`], and returns the first.
    fn split(&mut self, node: u32, level: u8) -> u32 {
        let Node { corners, sides, .. } = self.nodes[node as usize];
        let count = self.domain.corner_count();
        let first_child = self.nodes.len() as u32;
        let halves: [HalvedSide; 4] =
            std::array::from_fn(|side| self.halve(sides[side % count], corners[side % count]));
        let center = self.vertices.len() as u32;
        if self.domain == Domain::Quad {
            self.vertices.push(Vertex { parent: NONE, owner: Owner::NONE });
        }

        // Each corner keeps a child, and brings one inner edge from the middle of the side that leaves it.
        let first_inner = self.edges.len() as u32;
        for side in 0..count {
            let before = (side + count - 1) % count;
            let HalvedSide { first: leaving, middle, .. } = halves[side];
            let HalvedSide { second: arriving, middle: middle_before, .. } = halves[before];
            let inner = first_inner + side as u32;
            let (corners, sides) = match self.domain {
                Domain::Triangle => ([corners[side], middle, middle_before, middle], [leaving, inner, arriving, inner]),
                Domain::Quad => (
                    [corners[side], middle, center, middle_before],
                    [leaving, inner, first_inner + before as u32, arriving],
                ),
            };
            self.edges.push(Edge::new([corners[1], corners[2]], NONE));
            self.nodes.push(Node { corners, sides, first_child: NONE, level });
        }
        if self.domain == Domain::Triangle {
            let corners = halves.map(|side| side.middle);
            let sides = [1, 2, 0, 1].map(|side| first_inner + side);
            self.nodes.push(Node { corners, sides, first_child: NONE, level });
        }

        self.nodes[node as usize].first_child = first_child;
        for child in first_child..first_child + 4 {
            self.raise(child, level);
        }
        first_child
    }

    /// The halves of an edge as seen from its end `start`. They are made unless the node on the other side has done so.
    fn halve(&mut self, number: u32, start: u32) -> HalvedSide {
        let edge = self.edges[number as usize];
        if edge.is_pole() {
            return HalvedSide { first: number, middle: start, second: number };
        }
        if edge.first_half == NONE {
            let middle = self.vertices.len() as u32;
            self.vertices.push(Vertex { parent: number, owner: Owner::NONE });
            self.edges[number as usize].first_half = self.edges.len() as u32;
            self.edges.extend([[edge.ends[0], middle], [middle, edge.ends[1]]].map(|ends| Edge::new(ends, number)));
        }
        let first = self.edges[number as usize].first_half;
        let middle = self.edges[first as usize].ends[1];
        if edge.ends[0] == start {
            HalvedSide { first, middle, second: first + 1 }
        } else {
            HalvedSide { first: first + 1, middle, second: first }
        }
    }

    /// Finishes the tiling, after raising leaves until none is more than a level coarser than a neighbour.
    pub(super) fn balanced(mut self) -> Self {
        let mut is_settled = false;
        while !is_settled {
            is_settled = true;
            for number in 0..self.nodes.len() {
                let Node { sides, first_child, level, .. } = self.nodes[number];
                let finest = sides.iter().fold(0, |finest, &side| self.edges[side as usize].finest.max(finest));
                if first_child == NONE && level + 1 < finest {
                    self.raise(number as u32, finest - 1);
                    is_settled = false;
                }
            }
        }
        self.with_owners()
    }

    /// Lists the tiles depth first, and gives each edge and vertex the first of its coarsest tiles for an owner.
    fn with_owners(mut self) -> Self {
        let mut pending: Vec<Leaf> = (0..self.face_count).rev().map(Leaf::of_face).collect();
        while let Some(leaf) = pending.pop() {
            let Node { corners, sides, first_child, level } = self.nodes[leaf.node as usize];
            if first_child != NONE {
                pending.extend(leaf.children(first_child).rev());
                continue;
            }
            for side in 0..self.domain.corner_count() {
                let edge = &mut self.edges[sides[side] as usize];
                let is_reversed = edge.ends[0] != corners[side];
                let claim = Owner { tile: self.tiles.len() as u32, side: side as u8, level, is_reversed };
                for owner in [&mut edge.owner, &mut self.vertices[corners[side] as usize].owner] {
                    if level < owner.level {
                        *owner = claim;
                    }
                }
            }
            self.tiles.push(leaf);
        }
        self
    }

    fn node_of(&self, tile: usize) -> Node {
        self.nodes[self.tiles[tile].node as usize]
    }

    pub(super) fn level(&self, tile: usize) -> u8 {
        self.node_of(tile).level
    }

    pub(super) fn layout(&self, tile: usize) -> &'static GridLayout {
        GridLayout::of(self.domain, self.level(tile))
    }

    pub fn tile_count(&self) -> usize {
        self.tiles.len()
    }

    pub fn triangle_count(&self) -> usize {
        (0..self.tiles.len()).map(|tile| self.layout(tile).triangles.len()).sum()
    }
}

impl Edge {
    fn new(ends: [u32; 2], parent: u32) -> Self {
        Self { ends, parent, first_half: NONE, finest: 0, owner: Owner::NONE }
    }

    fn is_pole(&self) -> bool {
        self.ends[0] == self.ends[1]
    }
}
