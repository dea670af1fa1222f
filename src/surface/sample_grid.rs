//! Meshing parametric surfaces: each is sampled on a grid, and the grids are stitched together wherever they share a
//! side.

use std::sync::Arc;

use glam::{DVec2, DVec3, UVec2, Vec2, Vec3};
use rustc_hash::FxHashMap;

use crate::base::{Result, bail, limits};
use crate::mesh::{Attribute, DisjointSets, Faces, Mesh, Semantic};

/// Where grids meet, normals are averaged if their cosine is above this one, of 20°. Steeper joins are meant as edges.
const SMOOTH_JOIN: f32 = 0.94;

/// The most normals at one vertex that are compared with one another.
const MAX_COMPARED: usize = 1024;

/// Two points on sides count as one if they are within this share of the model's size, or within rounding.
const TOLERANCE: f32 = 1e-6;

/// A point of a surface with its normal, which has unit length, or is zero if the surface has none there.
#[derive(Clone, Copy)]
pub struct OrientedPoint {
    pub position: DVec3,
    pub normal: DVec3,
}

/// An [`OrientedPoint`] with texture coordinates.
#[derive(Clone, Copy)]
pub struct SurfaceSample {
    pub position: DVec3,
    pub normal: DVec3,
    pub uv: Vec2,
}

/// Rows of samples. Faces look along (the direction of a row) × (the direction of a column).
pub struct SampleGrid {
    pub columns: usize,
    pub samples: Vec<SurfaceSample>,
}

/// A parametric surface over the unit square. `cells` cuts it into a coarse grid whose faces are about square.
#[derive(Clone)]
pub struct Sheet {
    pub cells: UVec2,
    pub point: Arc<dyn Fn(DVec2) -> SurfaceSample + Send + Sync>,
}

impl Sheet {
    pub(super) fn grid(&self) -> SampleGrid {
        let places = (0..=self.cells.y).flat_map(|y| (0..=self.cells.x).map(move |x| UVec2::new(x, y)));
        let samples = places.map(|at| (self.point)(at.as_dvec2() / self.cells.as_dvec2())).collect();
        SampleGrid { columns: self.cells.x as usize + 1, samples }
    }
}

impl SampleGrid {
    /// The samples along each of the four sides, if the grid's samples are numbered from `first`.
    fn sides(&self, first: usize) -> [Vec<u32>; 4] {
        let count = self.samples.len();
        let columns = self.columns;
        let line = |start: usize, end: usize, stride| {
            (start..end).step_by(stride).map(|sample| (first + sample) as u32).collect()
        };
        let first_row = line(0, columns, 1);
        let last_row = line(count - columns, count, 1);
        let first_column = line(0, count, columns);
        let last_column = line(columns - 1, count, columns);
        [first_row, last_row, first_column, last_column]
    }

    /// The samples at the corners of each cell, if the grid's samples are numbered from `first`.
    pub(super) fn quads(&self, first: usize) -> impl Iterator<Item = [u32; 4]> {
        let corners = (0..self.samples.len() - self.columns).filter(|sample| (sample + 1) % self.columns != 0);
        corners.map(move |at| [0, 1, self.columns + 1, self.columns].map(|step| (first + at + step) as u32))
    }
}

/// Refuses `grids` of `along` × `across` quads if they are none or too many.
pub fn check_size(grids: usize, along: u32, across: u32) -> Result<()> {
    if along == 0 || across == 0 {
        bail!("the resolution must be at least 1");
    }
    limits::check("triangles", 2 * grids as u128 * u128::from(along) * u128::from(across), limits::TRIANGLES, 120)
}

/// Grids in one mesh, but not yet joined.
struct Unstitched {
    mesh: Mesh,
    /// The vertices along each side of each grid.
    sides: Vec<Vec<u32>>,
}

impl Unstitched {
    fn new(grids: &[SampleGrid]) -> Result<Self> {
        let mut mesh = Mesh::default();
        let mut sides = Vec::new();
        for grid in grids {
            let first = mesh.positions.len();
            for quad in grid.quads(first) {
                mesh.faces.push(quad);
            }
            sides.extend(grid.sides(first));
            mesh.positions.extend(grid.samples.iter().map(|sample| sample.position.as_vec3()));
        }
        mesh.check_positions()?;
        Ok(Self { mesh, sides })
    }

    /// For each sample of each side in turn, a number that only samples at the same place have.
    fn places_along_sides(&self) -> Vec<u32> {
        let bounds = self.mesh.bounds();
        let distance = (TOLERANCE * bounds.size().max_element()).max(f32::EPSILON * bounds.max_abs()).max(1e-30);
        // Welding a mesh with one corner for each sample leaves those numbers at its corners.
        let positions: Vec<Vec3> = self.sides.iter().flatten().map(|&sample| self.mesh.position(sample)).collect();
        let faces = Faces::uniform(1, (0..positions.len() as u32).collect());
        let mut welded = Mesh { faces, positions, ..Mesh::default() };
        welded.join_near_vertices(distance.into());
        welded.faces.corners
    }

    /// The vertex of each sample once equal sides are joined. The sides' points are compared, not their control points,
    /// so that patches of different degrees join too.
    fn joined_vertices(&self) -> Vec<u32> {
        let joined = DisjointSets::new(self.mesh.positions.len());
        let mut side_with_places = FxHashMap::default();
        let mut remaining_places = self.places_along_sides().into_iter();
        for side in &self.sides {
            let mut side = side.clone();
            let mut places: Vec<u32> = remaining_places.by_ref().take(side.len()).collect();
            let is_pole = places.iter().all(|&place| place == places[0]);
            if is_pole {
                for &sample in &side {
                    joined.join(sample, side[0]);
                }
            }
            // A side may be met in either direction, so it is looked up in the one that sorts first.
            if places.iter().rev().lt(&places) {
                places.reverse();
                side.reverse();
            }
            let earlier = side_with_places.entry(places).or_insert_with(|| side.clone());
            for (&sample, &earlier_sample) in side.iter().zip(&*earlier) {
                joined.join(sample, earlier_sample);
            }
        }
        joined.into_partition().set_of
    }
}

/// The vertex that [`stitch`] makes of each sample.
pub fn shared_vertices(grids: &[SampleGrid]) -> Result<Vec<u32>> {
    Ok(Unstitched::new(grids)?.joined_vertices())
}

/// Joins grids into one mesh. Grids that only touch at a point stay apart. A side that is collapsed to a point, a
/// *pole*, turns its quads into triangles.
pub fn stitch(grids: &[SampleGrid]) -> Result<Mesh> {
    let unstitched = Unstitched::new(grids)?;
    let vertices = unstitched.joined_vertices();
    let Unstitched { mut mesh, sides } = unstitched;
    let samples = || grids.iter().flat_map(|grid| &grid.samples);
    let mut normals: Vec<Vec3> = samples().map(|sample| sample.normal.as_vec3()).collect();
    blend_along_sides(&mut normals, &sides, &vertices);

    mesh.set_attribute(Attribute::per_vertex(Semantic::Normal, normals));
    mesh.set_attribute(Attribute::per_vertex(Semantic::TexCoord(0), samples().map(|sample| sample.uv).collect()));
    let mut numbers = vertices.into_iter();
    mesh.join_vertices(|_, _| numbers.next().expect("each sample has a number"));
    mesh.drop_repeated_corners();
    if mesh.faces.len() == 0 {
        bail!("the surface has no area");
    }
    Ok(mesh)
}

/// Averages the normals of the samples that have become one vertex, as far as they are alike.
fn blend_along_sides(normals: &mut [Vec3], sides: &[Vec<u32>], vertices: &[u32]) {
    let mut on_sides: Vec<usize> = sides.iter().flatten().map(|&sample| sample as usize).collect();
    on_sides.sort_unstable_by_key(|&sample| (vertices[sample], sample));
    on_sides.dedup();
    for at_vertex in on_sides.chunk_by(|&a, &b| vertices[a] == vertices[b]) {
        // Comparing takes quadratic time, so at a crowded pole an even selection of the normals stands for them all.
        let selected = at_vertex.iter().step_by(at_vertex.len().div_ceil(MAX_COMPARED));
        let originals: Vec<Vec3> = selected.map(|&sample| normals[sample]).collect();
        for &sample in at_vertex {
            let alike = originals.iter().filter(|original| original.dot(normals[sample]) > SMOOTH_JOIN);
            normals[sample] = alike.sum::<Vec3>().normalize_or_zero();
        }
    }
}
