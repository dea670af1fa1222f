//! A surface's tiles, and reading their triangles.

use glam::{DVec3, Vec3, Vec3A};

use super::domain::Domain;
use super::encoding::{AttributeFit, Lattice, Octahedral};
use super::layout::GridLayout;
use crate::mesh::{Convention, Semantic};

/// A regular grid over one face, or over a part of one. Its vertices are in the arrays of its [`GridMesh`].
#[derive(Clone, Copy, Default)]
pub struct Tile {
    pub lattice: Lattice,
    pub first_vertex: u32,
    pub first_triangle: u32,
    /// The number of the tile's first triangle when `collapsed` triangles are not counted.
    pub first_kept: u32,
    /// The material of the tile's face.
    pub material: u32,
    /// The number of the tile's triangles that have lost a side, where it meets a coarser tile or a pole.
    pub collapsed: u16,
    /// How often the edges of the tile's face are halved.
    pub level: u8,
    /// The corner at which the rows of a triangular tile start. See [`GridLayout::turned`].
    pub turns: u8,
}

/// An attribute of a [`GridMesh`], compressed.
pub struct GridAttribute {
    pub semantic: Semantic,
    /// For each tile, one fit for each of the attribute's [`Semantic::width`] components.
    pub fits: Vec<AttributeFit>,
    /// For each vertex, one residual for each component.
    pub residuals: Vec<i8>,
}

/// A diced surface.
pub struct GridMesh {
    /// The convention of the mesh that was diced.
    pub convention: Option<Convention>,
    pub domain: Domain,
    /// The tiles, in the order in which subdivision numbers faces.
    pub tiles: Vec<Tile>,
    /// Each vertex's position on its tile's lattice. Spare entries follow, so that a whole vector can be loaded
    /// anywhere.
    pub offsets: Vec<[u16; 3]>,
    /// Each vertex's normal. The list is empty if the surface is shaded flat.
    pub normals: Vec<Octahedral>,
    pub attributes: Vec<GridAttribute>,
    /// For every 256th triangle, its tile.
    pub tile_of: Vec<u32>,
    /// The levels of subdivision that the faces had before they were diced.
    pub first_level: u8,
}

/// A triangle with its tile.
#[derive(Clone, Copy)]
pub struct GridTriangle<'a> {
    mesh: &'a GridMesh,
    tile_number: usize,
    pub tile: &'a Tile,
    pub layout: &'static GridLayout,
    /// The triangle's number within its tile's layout.
    place: usize,
}

impl GridMesh {
    pub const SPARE_VERTICES: usize = 8;

    #[inline(always)]
    pub fn layout(&self, tile: &Tile) -> &'static GridLayout {
        GridLayout::turned(self.domain, tile.level, tile.turns)
    }

    /// The number of triangles, collapsed ones included.
    pub fn triangle_count(&self) -> usize {
        self.tiles.last().map_or(0, |last| last.first_triangle as usize + self.layout(last).triangles.len())
    }

    pub fn collapsed_count(&self) -> usize {
        let Some(last) = self.tiles.last() else { return 0 };
        (last.first_triangle - last.first_kept) as usize + usize::from(last.collapsed)
    }

    #[inline]
    pub fn points(&self, tile: &Tile) -> impl ExactSizeIterator<Item = Vec3A> + use<'_> {
        let offsets = &self.offsets[tile.first_vertex as usize..];
        let lattice = tile.lattice;
        offsets[..self.layout(tile).points.len()].iter().map(move |&offset| lattice.decode(offset))
    }

    #[inline(always)]
    pub fn triangle(&self, triangle: usize) -> GridTriangle<'_> {
        let mut number = self.tile_of[triangle >> 8] as usize;
        while self.tiles.get(number + 1).is_some_and(|next| next.first_triangle as usize <= triangle) {
            number += 1;
        }
        let tile = &self.tiles[number];
        GridTriangle {
            mesh: self,
            tile_number: number,
            tile,
            layout: self.layout(tile),
            place: triangle - tile.first_triangle as usize,
        }
    }

    /// The greatest dot product of a vertex with a direction. Tiles that cannot beat `floor` are passed over.
    pub fn support_above(&self, floor: f64, direction: DVec3) -> f64 {
        let range = |tile: &Tile| {
            let at_anchor = direction.dot(tile.lattice.anchor.as_dvec3());
            let spans = direction * f64::from(tile.lattice.bounds().size().max_element());
            [spans.min(DVec3::ZERO), spans.max(DVec3::ZERO)].map(|spans| at_anchor + spans.element_sum())
        };
        let floor = self.tiles.iter().map(|tile| range(tile)[0]).fold(floor, f64::max);
        let mut best = f64::NEG_INFINITY;
        for tile in &self.tiles {
            let [_, highest] = range(tile);
            if highest >= best.max(floor) {
                best = self.points(tile).map(|point| direction.dot(point.as_dvec3())).fold(best, f64::max);
            }
        }
        best
    }

    /// The floats of an attribute at a vertex of a tile.
    #[inline(always)]
    pub(super) fn floats<'a>(
        &self,
        attribute: &'a GridAttribute,
        tile_number: usize,
        vertex: u16,
    ) -> impl Iterator<Item = f32> + use<'a> {
        let width = attribute.semantic.width();
        let tile = &self.tiles[tile_number];
        let point = self.layout(tile).points[usize::from(vertex)];
        let fits = &attribute.fits[width * tile_number..][..width];
        let residuals = &attribute.residuals[width * (tile.first_vertex as usize + usize::from(vertex))..];
        fits.iter().zip(residuals).map(move |(fit, &residual)| fit.decode(point, residual))
    }
}

impl GridLayout {
    /// Whether two corners of a triangle are the same point. `offsets` must start at the tile's first vertex.
    #[inline]
    pub fn is_collapsed(&self, place: usize, offsets: &[[u16; 3]]) -> bool {
        let [a, b, c] = self.triangles[place].map(|corner| offsets[usize::from(corner)]);
        a == b || b == c || c == a
    }
}

impl GridTriangle<'_> {
    #[inline(always)]
    fn vertices(&self) -> [usize; 3] {
        let [a, b, c] = self.layout.triangles[self.place];
        let first = self.tile.first_vertex as usize;
        [first + usize::from(a), first + usize::from(b), first + usize::from(c)]
    }

    #[inline(always)]
    pub fn corners(&self) -> [Vec3; 3] {
        let [a, b, c] = self.vertices();
        let offsets = &self.mesh.offsets;
        let lattice = self.tile.lattice;
        [lattice.decode(offsets[a]).into(), lattice.decode(offsets[b]).into(), lattice.decode(offsets[c]).into()]
    }

    #[inline(always)]
    pub fn normals(&self) -> Option<[Vec3; 3]> {
        let [a, b, c] = self.encoded_normals()?;
        Some([a.decode().into(), b.decode().into(), c.decode().into()])
    }

    #[inline(always)]
    pub fn encoded_normals(&self) -> Option<[Octahedral; 3]> {
        let [a, b, c] = self.vertices();
        let normals = &self.mesh.normals;
        Some([*normals.get(a)?, normals[b], normals[c]])
    }

    /// An attribute's value at each corner, if the mesh has the attribute.
    pub fn values<T: bytemuck::Pod>(&self, semantic: Semantic) -> Option<[T; 3]> {
        let attribute = self.mesh.attributes.iter().find(|attribute| attribute.semantic == semantic)?;
        let mut values = [T::zeroed(); 3];
        for (value, vertex) in values.iter_mut().zip(self.layout.triangles[self.place]) {
            let slots = bytemuck::cast_slice_mut::<T, f32>(std::slice::from_mut(value));
            for (slot, float) in slots.iter_mut().zip(self.mesh.floats(attribute, self.tile_number, vertex)) {
                *slot = float;
            }
        }
        Some(values)
    }

    /// The column and row of each corner.
    pub fn grid_coordinates(&self) -> [glam::IVec2; 3] {
        self.layout.triangles[self.place].map(|corner| self.layout.points[usize::from(corner)])
    }

    /// The triangle's number in the triangulation of [`GridMesh::to_mesh`], which leaves out collapsed triangles.
    pub fn number_in_mesh(&self) -> u32 {
        let numbers = &self.layout.numbers;
        let offsets = &self.mesh.offsets[self.tile.first_vertex as usize..];
        let is_dropped =
            |&place: &usize| numbers[place] < numbers[self.place] && self.layout.is_collapsed(place, offsets);
        let dropped = if self.tile.collapsed == 0 { 0 } else { (0..numbers.len()).filter(is_dropped).count() };
        self.tile.first_kept + u32::from(numbers[self.place]) - dropped as u32
    }
}
