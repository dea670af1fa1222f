//! The tree that OpenVDB and NanoVDB have in common. Below its root are nodes of 32³ entries, then nodes of 16³, then
//! leaves of 8³ voxels. An entry is a child, or else a tile with one value.
//!
//! K. Museth, *VDB: High-Resolution Sparse Volumes with Dynamic Topology*, 2013.

use glam::{DAffine3, DMat3, IVec3};

use super::placed_grid::PlacedGrid;
use crate::base::{Result, bail, limits};
use crate::medium::{BRICK_SIDE, Brick, GridBuilder};

/// The entries along a side of the upper nodes, and of the lower ones.
const NODE_SIDES: [i32; 2] = [32, 16];
pub const LEAF_VOXELS: usize = BRICK_SIDE.pow(3) as usize;

/// The part of space that one entry of a node covers.
#[derive(Clone, Copy)]
pub struct Cube {
    /// The least corner, counted in leaves.
    corner: IVec3,
    /// The entries along a side of each node from here down to the leaves.
    sides: &'static [i32],
}

impl Cube {
    /// The entry of the root that starts at a voxel.
    pub fn of_root(first_voxel: IVec3) -> Self {
        Self { corner: first_voxel / BRICK_SIDE as i32, sides: &NODE_SIDES }
    }

    /// The number of entries of the node that fills the cube, or `None` if a leaf does.
    pub fn entry_count(self) -> Option<usize> {
        self.sides.first().map(|side| side.pow(3) as usize)
    }

    /// The part that one of those entries covers.
    pub fn entry(self, entry: usize) -> Self {
        let side = self.sides[0];
        let entry = entry as i32;
        let place = IVec3::new(entry / side / side, entry / side % side, entry % side);
        let part = Self { sides: &self.sides[1..], ..self };
        Self { corner: self.corner + part.leaves_across() * place, ..part }
    }

    fn leaves_across(self) -> i32 {
        self.sides.iter().product()
    }

    fn last_leaf(self) -> IVec3 {
        self.corner + self.leaves_across() - 1
    }
}

/// A tree without the values of its leaves.
pub struct Topology {
    background: f32,
    pub leaves: Vec<Cube>,
    /// The tiles that differ from the background, with their values.
    tiles: Vec<(Cube, f32)>,
    /// The voxels of all those tiles.
    tiled_voxels: u128,
}

/// What the values of a tree mean.
#[derive(Clone, Copy)]
pub struct Meaning {
    /// Whether they are distances from a surface. They then become a density that is 1 inside.
    pub is_level_set: bool,
    /// The map from the indices of voxels to the world.
    pub to_world: DAffine3,
}

impl Topology {
    pub fn new(background: f32) -> Self {
        Self { background, leaves: Vec::new(), tiles: Vec::new(), tiled_voxels: 0 }
    }

    pub fn add_tile(&mut self, cube: Cube, value: f32) -> Result<()> {
        if value == self.background {
            return Ok(());
        }
        self.tiled_voxels += (cube.leaves_across() as u128).pow(3) * LEAF_VOXELS as u128;
        self.tiles.push((cube, value));
        limits::check("voxels", self.tiled_voxels, limits::VOXELS, 0)
    }

    /// The first and the last leaf of the box around all leaves and tiles.
    fn bounds(&self) -> Option<[IVec3; 2]> {
        let cubes = self.leaves.iter().chain(self.tiles.iter().map(|(cube, _)| cube));
        let boxes = cubes.map(|cube| [cube.corner, cube.last_leaf()]);
        boxes.reduce(|[first, last], [other_first, other_last]| [first.min(other_first), last.max(other_last)])
    }

    /// The grid, for which `read_leaf` is asked for the values of each leaf in turn.
    pub fn to_grid(&self, meaning: Meaning, mut read_leaf: impl FnMut(usize) -> Result<Brick>) -> Result<PlacedGrid> {
        let Meaning { is_level_set, to_world } = meaning;
        let density = |value: f32| if is_level_set { (0.5 - value / self.background).clamp(0.0, 1.0) } else { value };
        let Some([first, last]) = self.bounds() else { bail!("the grid is empty") };
        if !(to_world.is_finite() && to_world.inverse().is_finite()) {
            bail!("the grid's transform is damaged, and gives its voxels no size");
        }
        // A margin of background lets the outermost voxels fade out.
        let first = first - 1;
        let size = (last + 2 - first).to_array().map(|leaves| leaves as u64 * u64::from(BRICK_SIDE));
        let mut builder = GridBuilder::new(size, density(self.background))?;

        let place_of = |leaf: IVec3| (leaf - first).as_uvec3();
        for &(cube, value) in &self.tiles {
            builder.fill(place_of(cube.corner), place_of(cube.last_leaf()), density(value))?;
        }
        for (number, leaf) in self.leaves.iter().enumerate() {
            builder.set_brick(place_of(leaf.corner), &read_leaf(number)?.map(density))?;
        }

        let grid = builder.finish()?;
        // A voxel's index is that of its centre.
        let corner = first.as_dvec3() * f64::from(BRICK_SIDE) - 0.5;
        let to_indices = DAffine3::from_mat3_translation(DMat3::from_diagonal(grid.size().as_dvec3()), corner);
        Ok(PlacedGrid { grid, placement: to_world * to_indices })
    }
}
