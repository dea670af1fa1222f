//! A restricted quadtree over each face, and who owns each vertex along its leaves' borders.
//!
//! A leaf is a tile. Up to level 4 it is a whole face, and each level beyond splits it in four.

use super::diceable::Diceable;
use super::walk::Address;
use crate::base::Result;
use crate::mesh::NONE;
use crate::mesh::edges::Edges;
use crate::mesh::grid::{Domain, GridLayout, TILE_LEVELS};

/// Places along an edge count in so many parts, which is enough for those of its halves.
const PARTS: usize = 2 << TILE_LEVELS;

pub struct Tiling {
    /// The [`Diceable::faces_key`] of the surfaces that it fits.
    pub faces_key: u64,
    domain: Domain,
    /// The faces come first.
    nodes: Vec<Node>,
    faces: u32,
    edges: Vec<Edge>,
    vertices: Vec<Vertex>,
    /// Each with its node, in the order in which subdivision numbers faces.
    pub(super) tiles: Vec<(u32, Address)>,
}

#[derive(Clone, Copy)]
struct Node {
    corners: [u32; 4],
    /// The edge that leaves each corner.
    sides: [u32; 4],
    first_child: u32,
    level: u8,
}

/// At a pole its ends are one vertex, and it is its own halves.
#[derive(Clone, Copy)]
struct Edge {
    ends: [u32; 2],
    parent: u32,
    /// Both run as it does.
    first_half: u32,
    /// The highest level along any part of it.
    finest: u8,
    /// The coarsest tile that has all of it for a side.
    owner: Owner,
}

#[derive(Clone, Copy)]
struct Vertex {
    /// The edge that it halves.
    parent: u32,
    owner: Owner,
}

/// A tile, and one of its sides or corners.
#[derive(Clone, Copy)]
#[repr(C, packed)]
struct Owner {
    tile: u32,
    side: u8,
    level: u8,
    is_reversed: bool,
}

impl Owner {
    const NONE: Self = Self { tile: NONE, side: 0, level: u8::MAX, is_reversed: false };

    fn exists(self) -> bool {
        self.level != u8::MAX
    }

    fn rate(self) -> usize {
        1 << self.level.min(TILE_LEVELS)
    }
}

/// Where a vertex of a tile's border comes from.
#[derive(Clone, Copy)]
pub struct BorderSource {
    pub tile: usize,
    /// In that tile's border.
    pub place: usize,
    /// The edge that it lies on, or its vertex, numbered after all edges.
    pub seam: usize,
}

impl Tiling {
    /// Each face is one tile of level 1.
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
            faces: faces.len() as u32,
            edges: edges.list.iter().map(|edge| Edge::new(edge.ends, NONE)).collect(),
            vertices: vec![Vertex { parent: NONE, owner: Owner::NONE }; vertex_count],
            tiles: Vec::new(),
        }
    }

    /// `levels` counts from the cage, and must be above the surface's first.
    pub fn uniform(surface: &Diceable, levels: u32) -> Result<Self> {
        let own = levels - u32::from(surface.first_level);
        let [triangles, tiles] = surface.uniform_size(levels);
        surface.check_size(triangles, tiles)?;
        let mut tiling = Self::new(surface);
        let mut node = 0;
        while node < tiling.nodes.len() as u32 {
            tiling.raise(node, own as u8);
            node += 1;
        }
        Ok(tiling.with_owners())
    }

    /// Brings a leaf to a level, or if that is too high for one tile, splits it once and returns its first child.
    pub(super) fn raise(&mut self, node: u32, level: u8) -> Option<u32> {
        let most = self.nodes[node as usize].level.max(TILE_LEVELS);
        if level > most {
            return Some(self.split(node, most + 1));
        }
        let Node { level: own, sides, .. } = &mut self.nodes[node as usize];
        *own = level.max(*own);
        for mut edge in *sides {
            while let Some(own) = self.edges.get_mut(edge as usize).filter(|own| own.finest < level && !own.is_pole()) {
                (own.finest, edge) = (level, own.parent);
            }
        }
        None
    }

    fn split(&mut self, node: u32, level: u8) -> u32 {
        let Node { corners, sides, .. } = self.nodes[node as usize];
        let count = self.domain.corners();
        let first = self.nodes.len() as u32;
        // For each side: its half at its corner, its middle, and its other half.
        let halves: [[u32; 3]; 4] = std::array::from_fn(|side| self.halve(sides[side % count], corners[side % count]));
        let center = self.vertices.len() as u32;
        self.vertices.extend((self.domain == Domain::Quad).then_some(Vertex { parent: NONE, owner: Owner::NONE }));
        let inner = self.edges.len() as u32;
        let before = |side: usize| (side + count - 1) % count;
        for side in 0..count {
            let [leaving, middle, _] = halves[side];
            let [_, previous, arriving] = halves[before(side)];
            let own = inner + side as u32;
            let other = inner + before(side) as u32;
            let (end, corners, sides) = match self.domain {
                Domain::Triangle => {
                    (previous, [corners[side], middle, previous, middle], [leaving, own, arriving, own])
                }
                Domain::Quad => (center, [corners[side], middle, center, previous], [leaving, own, other, arriving]),
            };
            self.edges.push(Edge::new([middle, end], NONE));
            self.nodes.push(Node { corners, sides, first_child: NONE, level });
        }
        if self.domain == Domain::Triangle {
            let corners = halves.map(|halves| halves[1]);
            let sides = [1, 2, 0, 1].map(|side| inner + side);
            self.nodes.push(Node { corners, sides, first_child: NONE, level });
        }
        self.nodes[node as usize].first_child = first;
        (first..first + 4).for_each(|child| _ = self.raise(child, level));
        first
    }

    /// The half of an edge at one of its ends, its middle, and the other half.
    fn halve(&mut self, number: u32, start: u32) -> [u32; 3] {
        let edge = self.edges[number as usize];
        if edge.is_pole() {
            return [number, start, number];
        }
        if edge.first_half == NONE {
            let middle = self.vertices.len() as u32;
            self.vertices.push(Vertex { parent: number, owner: Owner::NONE });
            self.edges[number as usize].first_half = self.edges.len() as u32;
            self.edges.extend([[edge.ends[0], middle], [middle, edge.ends[1]]].map(|ends| Edge::new(ends, number)));
        }
        let first = self.edges[number as usize].first_half;
        let is_reversed = u32::from(edge.ends[0] != start);
        [first + is_reversed, self.edges[first as usize].ends[1], first + 1 - is_reversed]
    }

    /// Raises tiles until none is more than a level coarser than a neighbour.
    pub(super) fn balanced(mut self) -> Self {
        let mut is_settled = false;
        while !std::mem::replace(&mut is_settled, true) {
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

    fn with_owners(mut self) -> Self {
        let mut pending: Vec<_> = (0..self.faces).rev().map(|face| (face, Address::of_face(face))).collect();
        while let Some((number, address)) = pending.pop() {
            let Node { corners, sides, first_child, level } = self.nodes[number as usize];
            if first_child != NONE {
                pending.extend((0..4).rev().map(|child| (first_child + child, address.child(child))));
                continue;
            }
            for side in 0..self.domain.corners() {
                let edge = &mut self.edges[sides[side] as usize];
                let own = Owner {
                    tile: self.tiles.len() as u32,
                    side: side as u8,
                    level,
                    is_reversed: edge.ends[0] != corners[side],
                };
                for owner in [&mut edge.owner, &mut self.vertices[corners[side] as usize].owner] {
                    *owner = if level < owner.level { own } else { *owner };
                }
            }
            self.tiles.push((number, address));
        }
        self
    }

    pub(super) fn level(&self, tile: usize) -> u8 {
        self.nodes[self.tiles[tile].0 as usize].level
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

    /// For each seam, the greatest value of the tiles that touch it.
    pub(super) fn greatest_at_seams(&self, values: &[f32]) -> Vec<f32> {
        let mut greatest = vec![0.0_f32; self.edges.len() + self.vertices.len()];
        for (&(node, _), &value) in self.tiles.iter().zip(values) {
            let Node { corners, sides, .. } = self.nodes[node as usize];
            for side in 0..self.domain.corners() {
                for seam in [self.seam(sides[side]) as usize, self.at_vertex(corners[side]).seam] {
                    greatest[seam] = greatest[seam].max(value);
                }
            }
        }
        greatest
    }

    /// The edge of which a tile's side is all or half, and whose owner says where its vertices are.
    fn seam(&self, side: u32) -> u32 {
        let parent = self.edges[side as usize].parent;
        if self.edges.get(parent as usize).is_some_and(|parent| parent.owner.exists()) { parent } else { side }
    }

    /// Whether a side meets a coarser tile. Every other vertex along it is then the one before it.
    pub(super) fn is_snapped(&self, tile: usize, side: usize) -> bool {
        let Node { sides, level, .. } = self.nodes[self.tiles[tile].0 as usize];
        let edge = &self.edges[self.seam(sides[side]) as usize];
        edge.owner.level < level && !edge.is_pole()
    }

    /// Calls `visit` for each vertex of a tile's border, in order.
    #[inline]
    pub(super) fn for_border(&self, tile: usize, mut visit: impl FnMut(BorderSource)) {
        let Node { corners, sides, .. } = self.nodes[self.tiles[tile].0 as usize];
        let rate = self.layout(tile).rate;
        for side in 0..self.domain.corners() {
            let edge = &self.edges[sides[side] as usize];
            let seam = self.seam(sides[side]);
            let corner = self.at_vertex(corners[side]);
            let snapped = usize::from(self.is_snapped(tile, side));
            let (parts, first) = match sides[side].checked_sub(self.edges[seam as usize].first_half) {
                Some(half) if seam != sides[side] => (PARTS / 2, half as usize * PARTS / 2),
                _ => (PARTS, 0),
            };
            let shift = (parts / rate).ilog2();
            for step in (0..rate).map(|step| step & !snapped) {
                let along = if edge.ends[0] == corners[side] { step } else { rate - step };
                visit(if step == 0 || edge.is_pole() { corner } else { self.on_edge(seam, first + (along << shift)) });
            }
        }
    }

    #[inline]
    fn on_edge(&self, edge: u32, parts: usize) -> BorderSource {
        let owner = self.edges[edge as usize].owner;
        let step = if owner.is_reversed { PARTS - parts } else { parts } * owner.rate() / PARTS;
        BorderSource {
            tile: owner.tile as usize,
            place: usize::from(owner.side) * owner.rate() + step,
            seam: edge as usize,
        }
    }

    fn at_vertex(&self, vertex: u32) -> BorderSource {
        let Vertex { parent, owner } = self.vertices[vertex as usize];
        if self.edges.get(parent as usize).is_some_and(|edge| edge.owner.exists()) {
            return self.on_edge(parent, PARTS / 2);
        }
        let place = usize::from(owner.side) * owner.rate();
        BorderSource { tile: owner.tile as usize, place, seam: self.edges.len() + vertex as usize }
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
