//! A tree as OpenVDB stores it: first all nodes, depth first, and then the values of the leaves.

use super::placed_grid::PlacedGrid;
use super::sparse_tree::{Cube, LEAF_VOXELS, Meaning, Topology};
use super::vdb_stream::{Encoding, Stream, damaged};
use crate::base::{Result, stop_if_cancelled};
use crate::medium::Brick;

pub fn read_tree(stream: &mut Stream<'_>, mut encoding: Encoding, meaning: Meaning) -> Result<PlacedGrid> {
    let _buffer_count = stream.count()?;
    encoding.background = stream.number(encoding.number_type)? as f32;
    let mut topology = Topology::new(encoding.background);
    let tile_count = stream.count()?;
    let child_count = stream.count()?;
    for _ in 0..tile_count {
        let cube = Cube::of_root(stream.coordinates()?);
        let value = stream.number(encoding.number_type)? as f32;
        let _is_active = stream.byte()?;
        topology.add_tile(cube, value)?;
    }
    for _ in 0..child_count {
        let cube = Cube::of_root(stream.coordinates()?);
        read_node(stream, cube, encoding, &mut topology)?;
    }

    topology.to_grid(meaning, |_| {
        let active = stream.mask(LEAF_VOXELS)?;
        Brick::try_from(stream.values(active, encoding)?).map_err(|_| damaged())
    })
}

/// Reads a node and all below it.
fn read_node(stream: &mut Stream<'_>, cube: Cube, encoding: Encoding, topology: &mut Topology) -> Result<()> {
    let Some(entry_count) = cube.entry_count() else {
        stream.mask(LEAF_VOXELS)?;
        topology.leaves.push(cube);
        return Ok(());
    };
    stop_if_cancelled();
    let children = stream.mask(entry_count)?;
    let active = stream.mask(entry_count)?;
    for (entry, value) in stream.values(active, encoding)?.into_iter().enumerate() {
        if children.has(entry) {
            read_node(stream, cube.entry(entry), encoding, topology)?;
        } else {
            topology.add_tile(cube.entry(entry), value)?;
        }
    }
    Ok(())
}
