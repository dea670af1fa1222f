//! Grids of surface points, stitched into one mesh wherever they share a side.

use glam::{DVec2, DVec3, UVec2, Vec2, Vec3};
use rustc_hash::FxHashMap;

use crate::base::{Result, bail, limits};
use crate::mesh::{Attribute, DisjointSets, Faces, Mesh, Semantic};

/// Normals of grids that meet at less than this angle's cosine (20°) are averaged. Steeper joins are meant as edges.
const SMOOTH_JOIN: f32 = 0.94;

/// Normals at one vertex that are told apart.
const MAX_COMPARED: usize = 1024;

/// Points of sides are the same within this share of the model's size, and within rounding.
const TOLERANCE: f32 = 1e-6;

#[derive(Clone, Copy)]
pub struct GridPoint {
    pub position: DVec3,
    /// Of unit length, or zero if the surface has none.
    pub normal: DVec3,
    pub uv: Vec2,
}

/// Rows of samples. Faces look along (the direction of a row) × (the direction of a column).
pub struct Grid {
    pub columns: usize,
    pub samples: Vec<GridPoint>,
}

/// A surface over the unit square, with the `cells` that make it a coarse grid of about square faces.
pub struct Sheet {
    pub cells: UVec2,
    pub point: Box<dyn Fn(DVec2) -> GridPoint + Send + Sync>,
}

impl Sheet {
    pub(super) fn grid(&self) -> Grid {
        let places = (0..=self.cells.y).flat_map(|y| (0..=self.cells.x).map(move |x| UVec2::new(x, y)));
        let samples = places.map(|at| (self.point)(at.as_dvec2() / self.cells.as_dvec2())).collect();
        Grid { columns: self.cells.x as usize + 1, samples }
    }
}

impl Grid {
    /// The samples along each side, numbered from `first`.
    fn sides(&self, first: usize) -> [Vec<u32>; 4] {
        let count = self.samples.len();
        let columns = self.columns;
        let line =
            |start: usize, end: usize, stride| (first + start..first + end).step_by(stride).map(|i| i as u32).collect();
        [
            line(0, columns, 1),
            line(count - columns, count, 1),
            line(0, count, columns),
            line(columns - 1, count, columns),
        ]
    }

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

/// The grids' quads, still apart, and their sides.
fn side_by_side(grids: &[Grid]) -> Result<(Mesh, Vec<Vec<u32>>)> {
    let mut mesh = Mesh::default();
    let mut sides = Vec::new();
    for grid in grids {
        let first = mesh.positions.len();
        grid.quads(first).for_each(|quad| mesh.faces.push(quad));
        sides.extend(grid.sides(first));
        mesh.positions.extend(grid.samples.iter().map(|sample| sample.position.as_vec3()));
    }
    mesh.check_positions().map(|()| (mesh, sides))
}

/// The vertex that [`stitch`] makes of each sample.
pub fn shared_vertices(grids: &[Grid]) -> Result<Vec<u32>> {
    side_by_side(grids).map(|(mesh, sides)| join_sides(&mesh, &sides).into_partition().set_of)
}

/// Grids that only touch at a point stay apart, and a side collapsed to a point turns its quads into triangles.
pub fn stitch(grids: &[Grid]) -> Result<Mesh> {
    let (mut mesh, sides) = side_by_side(grids)?;
    let samples = || grids.iter().flat_map(|grid| &grid.samples);
    let vertices = join_sides(&mesh, &sides).into_partition().set_of;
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

/// Compares the sides' points, not their control points, so that patches of different degrees join too.
fn join_sides(mesh: &Mesh, sides: &[Vec<u32>]) -> DisjointSets {
    let positions: Vec<Vec3> = sides.iter().flatten().map(|&sample| mesh.position(sample)).collect();
    let mut places =
        Mesh { faces: Faces::uniform(1, (0..positions.len() as u32).collect()), positions, ..Mesh::default() };
    let bounds = mesh.bounds();
    places.join_near_vertices(
        (TOLERANCE * bounds.size().max_element()).max(f32::EPSILON * bounds.max_abs()).max(1e-30).into(),
    );

    let joined = DisjointSets::new(mesh.positions.len());
    let mut known = FxHashMap::default();
    let mut places = places.faces.corners.into_iter();
    for side in sides {
        let (mut side, mut key): (Vec<u32>, Vec<u32>) = side.iter().zip(&mut places).unzip();
        if key.iter().all(|&place| place == key[0]) {
            side.iter().for_each(|&sample| joined.join(sample, side[0]));
        }
        if key.iter().rev().lt(&key) {
            key.reverse();
            side.reverse();
        }
        let first = known.entry(key).or_insert_with(|| side.clone());
        side.iter().zip(&*first).for_each(|(&a, &b)| joined.join(a, b));
    }
    joined
}

fn blend_along_sides(normals: &mut [Vec3], sides: &[Vec<u32>], vertices: &[u32]) {
    let mut on_sides: Vec<(u32, usize)> =
        sides.iter().flatten().map(|&at| (vertices[at as usize], at as usize)).collect();
    on_sides.sort_unstable();
    on_sides.dedup();
    for meeting in on_sides.chunk_by(|a, b| a.0 == b.0) {
        // Each is compared with all, so at a crowded pole an even choice stands for them.
        let chosen = meeting.iter().step_by(meeting.len().div_ceil(MAX_COMPARED));
        let given: Vec<Vec3> = chosen.map(|&(_, sample)| normals[sample]).collect();
        for &(_, sample) in meeting {
            let alike = given.iter().filter(|other| other.dot(normals[sample]) > SMOOTH_JOIN);
            normals[sample] = alike.sum::<Vec3>().normalize_or_zero();
        }
    }
}
