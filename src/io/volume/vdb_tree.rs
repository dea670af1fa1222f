//! OpenVDB's tree. Below its root are nodes of 32³ entries, then nodes of 16³, then leaves of 8³ voxels. An entry is a
//! child, or else a tile with one value.
//!
//! K. Museth, *VDB: High-Resolution Sparse Volumes with Dynamic Topology*, 2013.

use glam::{DVec3, IVec3};

use super::vdb_stream::{Encoding, Stream, damaged};
use crate::base::{Result, bail, limits, stop_if_cancelled};
use crate::medium::{BRICK_SIDE, Brick, Grid, GridBuilder};

/// The entries along a side of the upper nodes, and of the lower ones.
const NODE_SIDES: [i32; 2] = [32, 16];
const LEAF_VOXELS: usize = BRICK_SIDE.pow(3) as usize;

/// A cube of one value. All places and sides here are counted in leaves.
struct Tile {
    corner: IVec3,
    side: i32,
    value: f32,
}

/// The part of a tree that comes before the values of its leaves.
struct Topology {
    encoding: Encoding,
    leaves: Vec<IVec3>,
    /// The tiles that differ from the background.
    tiles: Vec<Tile>,
    /// The voxels of all those tiles.
    tiled_voxels: u128,
}

pub struct Tree {
    pub grid: Grid,
    /// The index of the grid's first voxel.
    pub first_voxel: DVec3,
}

impl Topology {
    fn read(stream: &mut Stream<'_>, mut encoding: Encoding) -> Result<Self> {
        let _buffer_count = stream.count()?;
        encoding.background = stream.number(encoding.number_type)? as f32;
        let mut topology = Self { encoding, leaves: Vec::new(), tiles: Vec::new(), tiled_voxels: 0 };
        let [tile_count, child_count] = [stream.count()?, stream.count()?];
        for _ in 0..tile_count {
            let corner = stream.coordinates()? / BRICK_SIDE as i32;
            let value = stream.number(encoding.number_type)? as f32;
            let _is_active = stream.byte()?;
            topology.add_tile(Tile { corner, side: NODE_SIDES.iter().product(), value })?;
        }
        for _ in 0..child_count {
            let corner = stream.coordinates()? / BRICK_SIDE as i32;
            topology.read_node(stream, corner, &NODE_SIDES)?;
        }
        Ok(topology)
    }

    fn add_tile(&mut self, tile: Tile) -> Result<()> {
        if tile.value == self.encoding.background {
            return Ok(());
        }
        self.tiled_voxels += (tile.side as u128).pow(3) * LEAF_VOXELS as u128;
        self.tiles.push(tile);
        limits::check("voxels", self.tiled_voxels, limits::VOXELS, 0)
    }

    /// Reads a node and all below it. `sides` are those of the nodes from its level down.
    fn read_node(&mut self, stream: &mut Stream<'_>, corner: IVec3, sides: &[i32]) -> Result<()> {
        let Some((&side, lower_sides)) = sides.split_first() else {
            stream.mask(LEAF_VOXELS)?;
            self.leaves.push(corner);
            return Ok(());
        };
        stop_if_cancelled();
        let entries = side.pow(3) as usize;
        let [children, active] = [stream.mask(entries)?, stream.mask(entries)?];
        let entry_side = lower_sides.iter().product();
        for (value, entry) in stream.values(active, self.encoding)?.into_iter().zip(0..) {
            let corner = corner + entry_side * IVec3::new(entry / side / side, entry / side % side, entry % side);
            if children.has(entry as usize) {
                self.read_node(stream, corner, lower_sides)?;
            } else {
                self.add_tile(Tile { corner, side: entry_side, value })?;
            }
        }
        Ok(())
    }

    /// The first and the last place of the box around all leaves and tiles.
    fn bounds(&self) -> Option<[IVec3; 2]> {
        let of_tiles = self.tiles.iter().map(|tile| [tile.corner, tile.corner + tile.side - 1]);
        let boxes = self.leaves.iter().map(|&leaf| [leaf; 2]).chain(of_tiles);
        boxes.reduce(|[first, last], [other_first, other_last]| [first.min(other_first), last.max(other_last)])
    }
}

impl Tree {
    /// Reads a tree. A level set, whose values are distances, becomes a density that is 1 inside.
    pub fn read(stream: &mut Stream<'_>, encoding: Encoding, is_level_set: bool) -> Result<Self> {
        let topology = Topology::read(stream, encoding)?;
        let background = topology.encoding.background;
        let density = |value: f32| if is_level_set { (0.5 - value / background).clamp(0.0, 1.0) } else { value };
        let Some([first, last]) = topology.bounds() else { bail!("the grid is empty") };
        // A margin of background lets the outermost voxels fade out.
        let first = first - 1;
        let size = (last + 2 - first).to_array().map(|leaves| leaves as u64 * u64::from(BRICK_SIDE));
        let mut builder = GridBuilder::new(size, density(background))?;

        let place_of = |corner: IVec3| (corner - first).as_uvec3();
        for &Tile { corner, side, value } in &topology.tiles {
            builder.fill(place_of(corner), place_of(corner + side - 1), density(value))?;
        }
        for &leaf in &topology.leaves {
            let active = stream.mask(LEAF_VOXELS)?;
            let values = Brick::try_from(stream.values(active, topology.encoding)?).map_err(|_| damaged())?;
            builder.set_brick(place_of(leaf), &values.map(density))?;
        }
        Ok(Self { grid: builder.finish()?, first_voxel: first.as_dvec3() * f64::from(BRICK_SIDE) })
    }
}
