//! Sampling each tile of a tiling, and joining them into one watertight surface.

use std::ops::Range;

use glam::{DAffine3, Mat3A, Vec3, Vec3A};

use super::diceable::{Diceable, Samples};
use super::tiling::{BorderSource, Tiling};
use super::walk::Walk;
use crate::base::{par_for_each, par_map};
use crate::math::Aabb;
use crate::mesh::grid::{AttributeFit, GridAttribute, GridLayout, GridMesh, Lattice, Octahedral, Tile};
use crate::simd::memory::large_zeroed;
use crate::surface::subdivide::VertexNormals;

/// So many tiles make one job.
const JOB_TILES: usize = 64;

/// What one job sampled of its tiles, beside what it stored.
#[derive(Default)]
struct Outlines {
    bounds: Vec<Aabb>,
    /// Where each tile's starts among the `borders`, which are not rounded yet.
    starts: Vec<usize>,
}

/// One job's share of the arrays.
struct Room<'a> {
    numbers: Range<usize>,
    tiles: &'a mut [Tile],
    offsets: &'a mut [[u16; 3]],
    normals: &'a mut [Octahedral],
    attributes: Vec<(&'a mut [AttributeFit], &'a mut [i8])>,
}

fn take<'a, T>(items: &mut &'a mut [T], count: usize) -> &'a mut [T] {
    items.split_off_mut(..count.min(items.len())).unwrap_or_default()
}

fn rooms<'a>(mesh: &'a mut GridMesh, tiling: &Tiling) -> Vec<Room<'a>> {
    let mut tiles = &mut mesh.tiles[..];
    let mut offsets = &mut mesh.offsets[..];
    let mut normals = &mut mesh.normals[..];
    let mut attributes: Vec<_> = mesh
        .attributes
        .iter_mut()
        .map(|own| (own.semantic.width(), &mut own.fits[..], &mut own.residuals[..]))
        .collect();
    let room = |first: usize| {
        let numbers = first..tiling.tile_count().min(first + JOB_TILES);
        let count = numbers.len();
        let vertices = numbers.clone().map(|tile| tiling.layout(tile).points.len()).sum();
        let attributes = attributes
            .iter_mut()
            .map(|(width, fits, residuals)| (take(fits, *width * count), take(residuals, *width * vertices)));
        Room {
            numbers,
            tiles: take(&mut tiles, count),
            offsets: take(&mut offsets, vertices),
            normals: take(&mut normals, vertices),
            attributes: attributes.collect(),
        }
    };
    (0..tiling.tile_count()).step_by(JOB_TILES).map(room).collect()
}

fn bounds_of(points: &[Vec3A]) -> Aabb {
    let (min, max) = points
        .iter()
        .fold((Vec3A::INFINITY, Vec3A::NEG_INFINITY), |(min, max), &point| (min.min(point), max.max(point)));
    Aabb { min: min.into(), max: max.into() }
}

fn store(points: &[Vec3A], lattice: Lattice, offsets: &mut [[u16; 3]]) {
    offsets.iter_mut().zip(points).for_each(|(offset, &point)| *offset = lattice.encode(point));
}

impl Diceable {
    /// The surface, moved by a `map` that does not mirror it. Unless it `drops_collapsed` triangles, all are numbered.
    pub fn dice(&self, tiling: &Tiling, map: &DAffine3, drops_collapsed: bool) -> GridMesh {
        let mut mesh = self.room_for(tiling);
        let mut borders: Vec<Vec3> =
            large_zeroed((0..tiling.tile_count()).map(|tile| tiling.layout(tile).border.len()).sum());
        let mut rest = &mut borders[..];
        let mut first = 0;
        let jobs = rooms(&mut mesh, tiling).into_iter().map(|room| {
            let count = room.numbers.clone().map(|tile| tiling.layout(tile).border.len()).sum();
            first += count;
            (room, take(&mut rest, count), first - count)
        });
        let outlines = par_map(jobs, |(room, borders, first)| self.sample_tiles(tiling, map, room, borders, first));
        let point =
            |BorderSource { tile, place, .. }| borders[outlines[tile / JOB_TILES].starts[tile % JOB_TILES] + place];

        // A seam's vertices must lie on the lattices of all its tiles, so they are rounded to the coarsest.
        let bounds = par_map(outlines.iter().zip((0..).step_by(JOB_TILES)), |(own, first)| {
            let mut all = own.bounds.clone();
            for (bounds, tile) in all.iter_mut().zip(first..) {
                tiling.for_border(tile, |source| *bounds = bounds.including(point(source)));
            }
            all
        });
        let margin = 2.0 * bounds.iter().flatten().map(|&bounds| Lattice::step_for(bounds, 0.0)).fold(0.0, f32::max);
        let steps: Vec<f32> = bounds.into_iter().flatten().map(|bounds| Lattice::step_for(bounds, margin)).collect();
        let seam_steps = tiling.greatest_at_seams(&steps);
        par_for_each(rooms(&mut mesh, tiling), |Room { numbers, tiles, mut offsets, .. }| {
            let mut points = Vec::new();
            for (number, tile) in numbers.zip(tiles) {
                let layout = GridLayout::turned(self.domain, tile.level, tile.turns);
                let offsets = take(&mut offsets, layout.points.len());
                let mut border = layout.border.iter();
                points.clear();
                points.extend(offsets.iter().map(|&offset| tile.lattice.decode(offset)));
                tiling.for_border(number, |source| {
                    let step = seam_steps[source.seam];
                    let vertex = border.next().map_or(0, |&own| usize::from(own));
                    points[vertex] = (Vec3A::from(point(source)) / step).round() * step;
                });
                tile.lattice = Lattice::new(bounds_of(&points), steps[number]);
                store(&points, tile.lattice, offsets);
                let places = 0..if drops_collapsed { layout.triangles.len() } else { 0 };
                tile.collapsed = places.filter(|&place| layout.is_collapsed(place, offsets)).count() as u16;
            }
        });
        let mut collapsed = 0;
        for tile in &mut mesh.tiles {
            tile.first_kept = tile.first_triangle - collapsed;
            collapsed += u32::from(tile.collapsed);
        }
        mesh
    }

    fn room_for(&self, tiling: &Tiling) -> GridMesh {
        let mut tiles = Vec::with_capacity(tiling.tile_count());
        let mut tile_of = Vec::new();
        let mut vertices = 0;
        let mut triangles = 0;
        for (number, (_, address)) in tiling.tiles.iter().enumerate() {
            let layout = tiling.layout(number);
            let level = tiling.level(number);
            let material = self.material(address.face as usize);
            tiles.push(Tile {
                first_vertex: vertices as u32,
                first_triangle: triangles as u32,
                material,
                level,
                ..Tile::default()
            });
            (vertices, triangles) = (vertices + layout.points.len(), triangles + layout.triangles.len());
            tile_of.resize(triangles.div_ceil(256), number as u32);
        }
        let attribute = |semantic: crate::mesh::Semantic| GridAttribute {
            semantic,
            fits: large_zeroed(semantic.width() * tiling.tile_count()),
            residuals: large_zeroed(semantic.width() * vertices),
        };
        GridMesh {
            convention: self.convention,
            domain: self.domain,
            tiles,
            offsets: large_zeroed(vertices + GridMesh::SPARE_VERTICES),
            normals: large_zeroed(if self.normals == VertexNormals::None { 0 } else { vertices }),
            attributes: self.stored_attributes().map(attribute).collect(),
            tile_of,
            first_level: self.first_level,
        }
    }

    /// Stores each tile on a lattice of its own. `first` is where `borders` start among all.
    fn sample_tiles(
        &self,
        tiling: &Tiling,
        map: &DAffine3,
        mut room: Room<'_>,
        borders: &mut [Vec3],
        first: usize,
    ) -> Outlines {
        let mut walk = Walk::new(self, tiling.tiles[room.numbers.start].1.face);
        let mut samples = Samples::default();
        let linear = Mat3A::from(map.matrix3.as_mat3());
        let mut outlines = Outlines::default();
        let mut done = 0;
        let mut spare = Vec::new();
        // The cofactors take normals along, also under a map that flattens.
        let [x, y, z] = [0, 1, 2]
            .map(|axis| map.matrix3.col(axis) / map.matrix3.abs().to_cols_array().into_iter().fold(1e-300, f64::max));
        let for_normals = Mat3A::from_cols(y.cross(z).as_vec3a(), z.cross(x).as_vec3a(), x.cross(y).as_vec3a());
        for (number, tile) in room.numbers.zip(room.tiles) {
            let layout = tiling.layout(number);
            self.sample(walk.to(tiling.tiles[number].1), layout, &mut samples);
            let Samples { origin, points, normals, attributes, .. } = &mut samples;
            for side in (0..self.domain.corners()).filter(|&side| tiling.is_snapped(number, side)) {
                attributes.iter_mut().chain([&mut *normals]).for_each(|values| snap(layout, side, values));
            }

            let origin = map.transform_point3(*origin);
            let count = points.len();
            let rounded = origin.as_vec3a();
            let rest = (origin - origin.as_vec3().as_dvec3()).as_vec3a();
            points.iter_mut().for_each(|point| *point = linear * *point + rest + rounded);
            tile.turns = layout.best_turns(points);
            let layout = GridLayout::turned(self.domain, tile.level, tile.turns);
            for values in attributes.iter_mut().chain([&mut *points, &mut *normals]).filter(|_| tile.turns > 0) {
                spare.clear();
                spare.extend(layout.unturned.iter().map(|&vertex| values[usize::from(vertex)]));
                std::mem::swap(values, &mut spare);
            }
            let bounds = bounds_of(points);
            tile.lattice = Lattice::new(bounds, Lattice::step_for(bounds, 0.0));
            store(points, tile.lattice, take(&mut room.offsets, count));
            borders[done..]
                .iter_mut()
                .zip(&layout.border)
                .for_each(|(slot, &vertex)| *slot = points[usize::from(vertex)].into());
            outlines.bounds.push(bounds);
            outlines.starts.push(first + done);
            done += layout.border.len();

            take(&mut room.normals, count)
                .iter_mut()
                .zip(&*normals)
                .for_each(|(slot, &normal)| *slot = Octahedral::new(for_normals * normal));
            for (((semantic, _), values), (fits, residuals)) in
                self.attributes.iter().zip(&*attributes).zip(&mut room.attributes)
            {
                let width = semantic.width();
                let residuals = take(residuals, semantic.width() * count);
                for (axis, fit) in take(fits, width).iter_mut().enumerate() {
                    *fit = AttributeFit::new(
                        layout,
                        |vertex| values[vertex][axis],
                        |vertex, own| residuals[width * vertex + axis] = own,
                    );
                }
            }
        }
        outlines
    }
}

fn snap(layout: &GridLayout, side: usize, values: &mut [Vec3A]) {
    for &[even, odd] in layout.border[side * layout.rate..][..layout.rate].as_chunks().0 {
        values[usize::from(odd)] = values[usize::from(even)];
    }
}
