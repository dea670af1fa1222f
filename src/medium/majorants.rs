//! A coarse grid of upper bounds on a fine one, so that rays take long steps where a medium is thin.

use glam::{UVec3, Vec3A};

use crate::base::par_map;

const LEAST_CELL_SIDE: u32 = 4;
const MOST_CELLS_ACROSS: u32 = 64;
/// A cell is looked up this many voxels further along the ray, so that a ray on a wall is in the cell ahead.
const NUDGE: f32 = 0.01;

#[derive(Default)]
pub struct Majorants {
    /// The side of a cell in voxels.
    cell_side: f32,
    counts: UVec3,
    /// The greatest magnitude that interpolation gives in each cell.
    maxima: Vec<f32>,
}

/// The cell that a ray is in.
pub struct Cell {
    pub greatest: f32,
    /// How far the ray goes on in the cell, in units of its direction.
    pub remaining: f32,
}

/// All points from `first` to `last`, both included, with z running fastest.
pub fn points_between(first: UVec3, last: UVec3) -> impl Iterator<Item = UVec3> {
    let columns = (first.x..=last.x).flat_map(move |x| (first.y..=last.y).map(move |y| [x, y]));
    columns.flat_map(move |[x, y]| (first.z..=last.z).map(move |z| UVec3::new(x, y, z)))
}

impl Majorants {
    /// The bounds for a grid of some `size`. `greatest_between` gives the greatest magnitude from one voxel to another.
    pub fn new(size: UVec3, greatest_between: impl Fn(UVec3, UVec3) -> f32 + Sync) -> Self {
        let side = size.max_element().div_ceil(MOST_CELLS_ACROSS).max(LEAST_CELL_SIDE);
        let counts = size.map(|voxels| voxels.div_ceil(side));
        // Interpolation reaches one voxel beyond the cell.
        let greatest_in =
            |cell: UVec3| greatest_between((cell * side).saturating_sub(UVec3::ONE), ((cell + 1) * side).min(size - 1));
        let slice =
            |x: u32| Vec::from_iter(points_between(UVec3::ZERO.with_x(x), (counts - 1).with_x(x)).map(greatest_in));
        Self { cell_side: side as f32, counts, maxima: par_map(0..counts.x, slice).concat() }
    }

    /// The cell at a `point` of a ray. Both it and the ray's `direction` are in voxels.
    #[inline(always)]
    pub fn cell_at(&self, point: Vec3A, direction: Vec3A) -> Cell {
        let nudge = NUDGE / direction.abs().max_element();
        let ahead = (point + nudge * direction) / self.cell_side;
        let cell = ahead.max(Vec3A::ZERO).as_ivec3().as_uvec3().min(self.counts - 1);
        let is_rising = direction.cmpge(Vec3A::ZERO);
        let walls = (cell.as_vec3a() + Vec3A::select(is_rising, Vec3A::ONE, Vec3A::ZERO)) * self.cell_side;
        let to_walls = (walls - point) / direction;
        // A wall lies behind the ray only if rounding has taken the ray out of the grid.
        let to_walls = Vec3A::select(to_walls.cmpgt(Vec3A::ZERO), to_walls, Vec3A::INFINITY);
        Cell {
            greatest: self.maxima[((cell.x * self.counts.y + cell.y) * self.counts.z + cell.z) as usize],
            remaining: to_walls.min_element().max(nudge),
        }
    }
}
