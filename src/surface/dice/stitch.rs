//! Sampling each tile of a tiling, and joining the tiles into one watertight surface.
//!
//! The first pass samples each tile alone, stores it compressed, and keeps its border in full precision. The second
//! gives each tile the border vertices of their owners, rounded so that every tile which shares one can store it
//! exactly.

use std::ops::Range;

use glam::{DAffine3, DVec3, Mat3A, Vec3, Vec3A};

use super::diceable::Diceable;
use super::parts::Samples;
use super::tiling::{BorderSource, Tiling};
use super::walk::Walk;
use crate::base::{par_for_each, par_map};
use crate::math::Aabb;
use crate::mesh::Semantic;
use crate::mesh::grid::{AttributeFit, GridAttribute, GridLayout, GridMesh, Lattice, Octahedral, Tile};
use crate::simd::memory::large_zeroed;
use crate::surface::subdivide::VertexNormals;

const TILES_PER_JOB: usize = 64;

/// One job's share of the arrays of a [`GridMesh`].
struct Share<'a> {
    /// The numbers of the job's tiles.
    numbers: Range<usize>,
    tiles: &'a mut [Tile],
    offsets: &'a mut [[u16; 3]],
    normals: &'a mut [Octahedral],
    attributes: Vec<AttributeShare<'a>>,
}

/// A part of the arrays of a [`GridAttribute`].
struct AttributeShare<'a> {
    width: usize,
    fits: &'a mut [AttributeFit],
    residuals: &'a mut [i8],
}

impl<'a> AttributeShare<'a> {
    fn new(attribute: &'a mut GridAttribute) -> Self {
        Self { width: attribute.semantic.width(), fits: &mut attribute.fits, residuals: &mut attribute.residuals }
    }

    /// Splits off the part for the first so many tiles and vertices.
    fn take(&mut self, tiles: usize, vertices: usize) -> Self {
        let width = self.width;
        Self {
            width,
            fits: take(&mut self.fits, width * tiles),
            residuals: take(&mut self.residuals, width * vertices),
        }
    }

    /// Compresses the values of the next tile.
    fn store(&mut self, layout: &GridLayout, values: &[Vec3A]) {
        let Self { width, fits, residuals } = self.take(1, values.len());
        for (axis, fit) in fits.iter_mut().enumerate() {
            let keep = |vertex, residual| residuals[width * vertex + axis] = residual;
            *fit = AttributeFit::new(layout, |vertex| values[vertex][axis], keep);
        }
    }
}

/// Splits off the first `count` items. An array that the mesh does not have is empty, and yields none.
fn take<'a, T>(items: &mut &'a mut [T], count: usize) -> &'a mut [T] {
    items.split_off_mut(..count.min(items.len())).unwrap_or_default()
}

fn share_among_jobs<'a>(mesh: &'a mut GridMesh, tiling: &Tiling) -> Vec<Share<'a>> {
    let mut tiles = &mut mesh.tiles[..];
    let mut offsets = &mut mesh.offsets[..];
    let mut normals = &mut mesh.normals[..];
    let mut attributes: Vec<_> = mesh.attributes.iter_mut().map(AttributeShare::new).collect();
    let share = |first: usize| {
        let numbers = first..tiling.tile_count().min(first + TILES_PER_JOB);
        let tile_count = numbers.len();
        let vertex_count = numbers.clone().map(|tile| tiling.layout(tile).points.len()).sum();
        Share {
            numbers,
            tiles: take(&mut tiles, tile_count),
            offsets: take(&mut offsets, vertex_count),
            normals: take(&mut normals, vertex_count),
            attributes: attributes.iter_mut().map(|attribute| attribute.take(tile_count, vertex_count)).collect(),
        }
    };
    (0..tiling.tile_count()).step_by(TILES_PER_JOB).map(share).collect()
}

/// The vertices of all tiles' borders as they were sampled, before any rounding.
struct Borders {
    points: Vec<Vec3>,
    /// Where each tile's border starts among the `points`, and where the last one ends.
    starts: Vec<usize>,
}

impl Borders {
    fn zeroed(tiling: &Tiling) -> Self {
        let mut starts = Vec::with_capacity(tiling.tile_count() + 1);
        let mut count = 0;
        for tile in 0..tiling.tile_count() {
            starts.push(count);
            count += tiling.layout(tile).border.len();
        }
        starts.push(count);
        Self { points: large_zeroed(count), starts }
    }

    #[inline]
    fn point(&self, source: BorderSource) -> Vec3 {
        self.points[self.starts[source.tile] + source.index]
    }
}

/// The map that a surface is diced under, in the forms that its points and normals need.
struct Placement {
    map: DAffine3,
    linear: Mat3A,
    for_normals: Mat3A,
}

impl Placement {
    fn new(map: &DAffine3) -> Self {
        // The matrix of cofactors takes normals along even under a map that flattens, which has no inverse.
        let largest_entry = map.matrix3.abs().to_cols_array().into_iter().fold(1e-300, f64::max);
        let [x, y, z] = [0, 1, 2].map(|axis| map.matrix3.col(axis) / largest_entry);
        let for_normals = Mat3A::from_cols(y.cross(z).as_vec3a(), z.cross(x).as_vec3a(), x.cross(y).as_vec3a());
        Self { map: *map, linear: map.matrix3.as_mat3().into(), for_normals }
    }

    /// Maps points that are measured from `origin`. The origin's large part is added last, so that it is rounded only
    /// once.
    fn move_points(&self, origin: DVec3, points: &mut [Vec3A]) {
        let origin = self.map.transform_point3(origin);
        let rounded = origin.as_vec3a();
        let remainder = (origin - origin.as_vec3().as_dvec3()).as_vec3a();
        for point in points {
            *point = self.linear * *point + remainder + rounded;
        }
    }
}

/// Whether the triangles that snapping has collapsed count when a diced surface's triangles are numbered.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum CollapsedTriangles {
    Dropped,
    Numbered,
}

impl Diceable {
    /// The surface in tiles, moved by a `map` that must not mirror it.
    pub fn dice(&self, tiling: &Tiling, map: &DAffine3, collapsed: CollapsedTriangles) -> GridMesh {
        let mut mesh = self.zeroed_mesh(tiling);
        let mut borders = Borders::zeroed(tiling);
        let placement = Placement::new(map);
        let mut rest = &mut borders.points[..];
        let jobs = share_among_jobs(&mut mesh, tiling).into_iter().map(|share| {
            let count = borders.starts[share.numbers.end] - borders.starts[share.numbers.start];
            (share, take(&mut rest, count))
        });
        let bounds = par_map(jobs, |(share, borders)| self.sample_tiles(tiling, &placement, share, borders));

        // A joint's vertices must lie on the lattices of all its tiles, so they are rounded to the coarsest.
        let steps = lattice_steps(tiling, &borders, bounds);
        let joint_steps = tiling.greatest_at_joints(&steps);
        par_for_each(share_among_jobs(&mut mesh, tiling), |mut share| {
            let mut points = Vec::new();
            for (number, tile) in share.numbers.zip(share.tiles) {
                let layout = GridLayout::turned(self.domain, tile.level, tile.turns);
                let offsets = take(&mut share.offsets, layout.points.len());
                points.clear();
                points.extend(offsets.iter().map(|&offset| tile.lattice.decode(offset)));
                let mut index = 0;
                tiling.for_border(number, |source| {
                    let step = joint_steps[source.joint];
                    points[usize::from(layout.border[index])] =
                        (Vec3A::from(borders.point(source)) / step).round() * step;
                    index += 1;
                });
                tile.lattice = Lattice::new(bounds_of(&points), steps[number]);
                store_points(&points, tile.lattice, offsets);
                if collapsed == CollapsedTriangles::Dropped {
                    let triangles = 0..layout.triangles.len();
                    tile.collapsed =
                        triangles.filter(|&triangle| layout.is_collapsed(triangle, offsets)).count() as u16;
                }
            }
        });

        let mut collapsed = 0;
        for tile in &mut mesh.tiles {
            tile.first_kept = tile.first_triangle - collapsed;
            collapsed += u32::from(tile.collapsed);
        }
        mesh
    }

    /// A mesh with the tiling's tiles, and with room for their vertices.
    fn zeroed_mesh(&self, tiling: &Tiling) -> GridMesh {
        let mut tiles = Vec::with_capacity(tiling.tile_count());
        let mut tile_of = Vec::new();
        let mut vertices = 0;
        let mut triangles = 0;
        for (number, leaf) in tiling.tiles.iter().enumerate() {
            tiles.push(Tile {
                first_vertex: vertices as u32,
                first_triangle: triangles as u32,
                material: self.material(leaf.address.face as usize),
                level: tiling.level(number),
                ..Tile::default()
            });
            let layout = tiling.layout(number);
            vertices += layout.points.len();
            triangles += layout.triangles.len();
            tile_of.resize(triangles.div_ceil(256), number as u32);
        }

        let attribute = |semantic: Semantic| GridAttribute {
            semantic,
            fits: large_zeroed(semantic.width() * tiling.tile_count()),
            residuals: large_zeroed(semantic.width() * vertices),
        };
        GridMesh {
            convention: self.convention,
            domain: self.domain,
            tiles,
            offsets: large_zeroed(vertices + GridMesh::SPARE_VERTICES),
            normals: large_zeroed(if self.normals == VertexNormals::Skip { 0 } else { vertices }),
            attributes: self.stored_attributes().map(attribute).collect(),
            tile_of,
            first_level: self.first_level,
        }
    }

    /// The first pass, for one job's tiles. It stores each tile on a lattice of its own, fills in their `borders`, and
    /// returns their boxes.
    fn sample_tiles(
        &self,
        tiling: &Tiling,
        placement: &Placement,
        mut share: Share<'_>,
        mut borders: &mut [Vec3],
    ) -> Vec<Aabb> {
        let mut walk = Walk::new(self, tiling.tiles[share.numbers.start].address.face);
        let mut samples = Samples::default();
        let mut scratch = Vec::new();
        let mut boxes = Vec::with_capacity(share.numbers.len());
        for (number, tile) in share.numbers.zip(share.tiles) {
            let layout = tiling.layout(number);
            self.sample(walk.to(tiling.tiles[number].address), layout, &mut samples);
            let Samples { origin, points, normals, attributes, .. } = &mut samples;
            placement.move_points(*origin, points);

            // Positions are snapped in the second pass, by copying the owner's.
            for side in 0..self.domain.corner_count() {
                if tiling.is_snapped(number, side) {
                    for values in attributes.iter_mut().chain([&mut *normals]) {
                        snap(layout, side, values);
                    }
                }
            }

            tile.turns = layout.best_turns(points);
            let layout = GridLayout::turned(self.domain, tile.level, tile.turns);
            if tile.turns > 0 {
                for values in attributes.iter_mut().chain([&mut *points, &mut *normals]) {
                    scratch.clear();
                    scratch.extend(layout.unturned.iter().map(|&vertex| values[usize::from(vertex)]));
                    std::mem::swap(values, &mut scratch);
                }
            }

            let bounds = bounds_of(points);
            boxes.push(bounds);
            tile.lattice = Lattice::new(bounds, Lattice::step_for(bounds, 0.0));
            store_points(points, tile.lattice, take(&mut share.offsets, points.len()));
            for (slot, &vertex) in take(&mut borders, layout.border.len()).iter_mut().zip(&layout.border) {
                *slot = points[usize::from(vertex)].into();
            }
            for (slot, &normal) in take(&mut share.normals, points.len()).iter_mut().zip(&*normals) {
                *slot = Octahedral::new(placement.for_normals * normal);
            }
            for (attribute, values) in share.attributes.iter_mut().zip(&*attributes) {
                attribute.store(layout, values);
            }
        }
        boxes
    }
}

/// For each tile, the step of a lattice that reaches over the tile's box and over the border that it will be given.
fn lattice_steps(tiling: &Tiling, borders: &Borders, boxes_by_job: Vec<Vec<Aabb>>) -> Vec<f32> {
    let boxes_by_job = par_map(boxes_by_job.into_iter().enumerate(), |(job, mut boxes)| {
        for (bounds, tile) in boxes.iter_mut().zip(job * TILES_PER_JOB..) {
            tiling.for_border(tile, |source| *bounds = bounds.including(borders.point(source)));
        }
        boxes
    });
    // Rounding a border to the coarsest lattice of all can move it out of its box by no more than this.
    let boxes = || boxes_by_job.iter().flatten();
    let margin = 2.0 * boxes().map(|&bounds| Lattice::step_for(bounds, 0.0)).fold(0.0, f32::max);
    boxes().map(|&bounds| Lattice::step_for(bounds, margin)).collect()
}

fn bounds_of(points: &[Vec3A]) -> Aabb {
    let mut min = Vec3A::INFINITY;
    let mut max = Vec3A::NEG_INFINITY;
    for &point in points {
        min = min.min(point);
        max = max.max(point);
    }
    Aabb { min: min.into(), max: max.into() }
}

fn store_points(points: &[Vec3A], lattice: Lattice, offsets: &mut [[u16; 3]]) {
    for (offset, &point) in offsets.iter_mut().zip(points) {
        *offset = lattice.encode(point);
    }
}

/// Gives each odd vertex along a side the value of the even one before it.
fn snap(layout: &GridLayout, side: usize, values: &mut [Vec3A]) {
    for &[even, odd] in layout.border[side * layout.rate..][..layout.rate].as_chunks().0 {
        values[usize::from(odd)] = values[usize::from(even)];
    }
}
