//! The surface of a signed distance field in one of Mitsuba's `.vol` files, as a mesh.
//!
//! The mesh is a surface net: it has a vertex in each cell that the surface passes, and a quad around each edge that
//! the surface cuts. S. Gibson, *Constrained Elastic Surface Nets*, 1998.

use glam::{UVec3, Vec3};
use rustc_hash::FxHashMap;

use crate::base::{Result, bail, stop_if_cancelled};
use crate::io::volume::VolFile;
use crate::mesh::{Attribute, Mesh, Semantic};

/// A coarser grid has its cells split, so that the outline of its mesh is smooth.
const FEWEST_CELLS_ACROSS: u32 = 64;

/// Distances at the corners of cells that fill the unit cube. The index of x runs fastest.
struct DistanceGrid {
    cells: UVec3,
    distances: Vec<f32>,
}

/// The eight corners of a cell, from its lowest one.
fn corner_offsets() -> impl Iterator<Item = UVec3> {
    (0..8).map(|corner| UVec3::new(corner & 1, corner >> 1 & 1, corner >> 2))
}

impl DistanceGrid {
    fn parse(bytes: &[u8]) -> Result<Self> {
        let file = VolFile::parse(bytes)?;
        if file.channels != 1 || file.size.iter().any(|&side| side < 2) {
            bail!("a distance field needs one channel, and at least two values along each axis");
        }
        let cells = UVec3::from(file.size.map(|side| side as u32)) - 1;
        let distances = Vec::from_iter(Self::corners(cells).map(|corner| file.value(corner, 0)));
        if !distances.iter().all(|distance| distance.is_finite()) {
            bail!("this volume grid is damaged, since not all of its distances are finite");
        }
        Ok(Self { cells, distances })
    }

    fn at_corner(&self, corner: UVec3) -> f32 {
        let [x, y, z] = corner.to_array().map(|index| index as usize);
        let [width, height, _] = self.cells.to_array().map(|count| count as usize + 1);
        self.distances[(z * height + y) * width + x]
    }

    /// The distance at a point of the unit cube, by trilinear interpolation.
    fn at(&self, point: Vec3) -> f32 {
        let in_cells = point.clamp(Vec3::ZERO, Vec3::ONE) * self.cells.as_vec3();
        let cell = in_cells.as_uvec3().min(self.cells - 1);
        let within = in_cells - cell.as_vec3();
        let weight = |offset: UVec3| (1.0 - (within - offset.as_vec3()).abs()).element_product();
        corner_offsets().map(|offset| weight(offset) * self.at_corner(cell + offset)).sum()
    }

    /// Differences over the width of a cell make this continuous, which the interpolant's own gradient is not.
    fn gradient(&self, point: Vec3) -> Vec3 {
        let half_cell = 0.5 / self.cells.as_vec3();
        let differences = Vec3::AXES.map(|axis| self.at(point + axis * half_cell) - self.at(point - axis * half_cell));
        Vec3::from(differences) * self.cells.as_vec3()
    }

    fn corners(cells: UVec3) -> impl Iterator<Item = UVec3> {
        let rows = (0..=cells.z).flat_map(move |z| (0..=cells.y).map(move |y| [y, z]));
        rows.flat_map(move |[y, z]| (0..=cells.x).map(move |x| UVec3::new(x, y, z)))
    }

    /// The same field over smaller cells, if these are too few.
    fn refined(&self) -> Option<Self> {
        let cells = self.cells * FEWEST_CELLS_ACROSS.div_ceil(self.cells.max_element());
        let distances = Self::corners(cells).map(|corner| self.at(corner.as_vec3() / cells.as_vec3()));
        (cells != self.cells).then(|| Self { cells, distances: distances.collect() })
    }

    /// Where the surface cuts the edge from a corner along an axis, as a point of the unit cube.
    fn crossing(&self, corner: UVec3, axis: UVec3) -> Option<Vec3> {
        let [near, far] = [corner, corner + axis].map(|end| self.at_corner(end));
        let share = near / (near - far);
        ((near < 0.0) != (far < 0.0)).then(|| (corner.as_vec3() + share * axis.as_vec3()) / self.cells.as_vec3())
    }

    /// The mean of the points at which the surface cuts the edges of a cell.
    fn vertex_in(&self, cell: UVec3) -> Vec3 {
        let edges = corner_offsets().flat_map(|offset| UVec3::AXES.map(|axis| (offset, axis)));
        let edges_of_cell = edges.filter(|&(offset, axis)| offset.dot(axis) == 0);
        let crossings: Vec<Vec3> =
            edges_of_cell.filter_map(|(offset, axis)| self.crossing(cell + offset, axis)).collect();
        crossings.iter().sum::<Vec3>() / crossings.len() as f32
    }

    fn surface_net(&self) -> Mesh {
        let mut mesh = Mesh::default();
        let mut vertex_of_cell = FxHashMap::default();
        for corner in Self::corners(self.cells) {
            if corner.x == 0 {
                stop_if_cancelled();
            }
            for turn in 0..3 {
                let [axis, across, up] = [0, 1, 2].map(|step| UVec3::AXES[(turn + step) % 3]);
                let has_four_cells = corner.cmplt(self.cells).all() && corner.cmpge(across + up).all();
                if !has_four_cells || self.crossing(corner, axis).is_none() {
                    continue;
                }
                let mut quad = [corner, corner - across, corner - across - up, corner - up].map(|cell| {
                    *vertex_of_cell.entry(cell).or_insert_with(|| {
                        mesh.positions.push(self.vertex_in(cell));
                        mesh.positions.len() as u32 - 1
                    })
                });
                if self.at_corner(corner) >= 0.0 {
                    quad.reverse();
                }
                mesh.faces.push(quad);
            }
        }
        mesh
    }
}

pub fn read_distance_grid(bytes: &[u8]) -> Result<Mesh> {
    let grid = DistanceGrid::parse(bytes)?;
    let mut mesh = grid.refined().as_ref().unwrap_or(&grid).surface_net();
    let normals: Vec<Vec3> = mesh.positions.iter().map(|&point| grid.gradient(point).normalize_or_zero()).collect();
    mesh.set_attribute(Attribute::per_vertex(Semantic::Normal, normals));
    Ok(mesh)
}
