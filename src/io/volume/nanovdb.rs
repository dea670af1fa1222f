//! NanoVDB's files. A grid is an image of its memory, in which nodes find their children by offsets in bytes.

use std::borrow::Cow;

use glam::{DAffine3, DMat3, IVec3};

use super::grid_choice::choose;
use super::placed_grid::PlacedGrid;
use super::sparse_tree::{Cube, LEAF_VOXELS, Meaning, Topology};
use super::vdb_stream::{Stream, damaged, unpack_blosc, unpack_zip};
use crate::base::{Result, Warnings, bail, limits, stop_if_cancelled};
use crate::io::number_type::NumberType;
use crate::medium::Brick;

/// A digit follows these letters.
pub const MAGIC: &[u8] = b"NanoVDB";
const MAJOR_VERSION: u32 = 32;
const FLOAT_GRID: u32 = 1;
const LEVEL_SET: u32 = 1;
const ZIP: u8 = 1;
const BLOSC: u8 = 2;
/// Blosc packs at most this many bytes at a time.
const LONGEST_CHUNK: usize = 1 << 30;
/// Neither compressor shrinks bytes by more than this factor.
const MOST_COMPRESSION: usize = 1100;

/// The sizes of the format's structures and the offsets of their fields, in bytes.
mod layout {
    pub const FILE_HEADER_SIZE: usize = 16;
    pub const FILE_VERSION: usize = 8;
    pub const FILE_GRID_COUNT: usize = 12;
    pub const FILE_CODEC: usize = 14;

    pub const ENTRY_SIZE: usize = 176;
    pub const ENTRY_GRID_TYPE: usize = 32;
    pub const ENTRY_NAME_SIZE: usize = 136;

    pub const GRID_MATRIX: usize = 384;
    pub const GRID_TRANSLATION: usize = 528;
    pub const GRID_CLASS: usize = 632;
    pub const GRID_TREE: usize = 672;
    pub const TREE_ROOT_OFFSET: usize = 24;

    pub const ROOT_TILE_COUNT: usize = 24;
    pub const ROOT_BACKGROUND: usize = 28;
    pub const ROOT_TILES: usize = 64;
    pub const TILE_SIZE: usize = 32;
    pub const TILE_CHILD: usize = 8;
    pub const TILE_VALUE: usize = 20;

    /// A node has this, its masks of active entries and of children, its statistics, and then its entries.
    pub const NODE_HEADER_SIZE: usize = 32;
    pub const NODE_STATISTICS_SIZE: usize = 32;
    pub const LEAF_VALUES: usize = 96;
}

/// One entry of the file's lists of grids.
struct Entry<'b> {
    name: String,
    holds_floats: bool,
    /// The grid's length in memory.
    length: usize,
    codec: u8,
    stored: &'b [u8],
}

/// A file is a row of segments, each with a list of grids and then their bytes.
fn entries(bytes: &[u8]) -> Result<Vec<Entry<'_>>> {
    if bytes.starts_with(b"NanoVDB1") {
        bail!("this is a bare NanoVDB buffer; save it as a file with a header, as `nanovdb_convert` does");
    }
    let mut stream = Stream(bytes);
    let mut entries = Vec::new();
    while stream.0.starts_with(MAGIC) {
        let header = Stream(stream.bytes(layout::FILE_HEADER_SIZE)?);
        let version = header.at(layout::FILE_VERSION)?.count()? >> 21;
        if version != MAJOR_VERSION {
            bail!("this NanoVDB file has the version {version}, and only {MAJOR_VERSION} is read");
        }
        let codec = header.at(layout::FILE_CODEC)?.byte()?;

        let mut listed = Vec::new();
        for _ in 0..header.at(layout::FILE_GRID_COUNT)?.number(NumberType::Unsigned(2))? as u32 {
            let fields = Stream(stream.bytes(layout::ENTRY_SIZE)?);
            let name = stream.bytes(fields.at(layout::ENTRY_NAME_SIZE)?.count()? as usize)?;
            listed.push((String::from_utf8_lossy(name).trim_end_matches('\0').to_owned(), fields));
        }
        for (name, mut fields) in listed {
            let holds_floats = fields.at(layout::ENTRY_GRID_TYPE)?.count()? == FLOAT_GRID;
            let length = fields.long()? as usize;
            let stored = stream.bytes(fields.long()? as usize)?;
            entries.push(Entry { name, holds_floats, length, codec, stored });
        }
    }
    Ok(entries)
}

impl Entry<'_> {
    fn unpacked(&self) -> Result<Cow<'_, [u8]>> {
        if ![ZIP, BLOSC].contains(&self.codec) {
            return Ok(self.stored.into());
        }
        if self.length / MOST_COMPRESSION > self.stored.len() {
            return Err(damaged());
        }
        limits::check("voxels", (self.length / size_of::<f32>()) as u128, limits::VOXELS, 2 * size_of::<f32>() as u32)?;

        let mut stream = Stream(self.stored);
        let mut bytes = Vec::new();
        while bytes.len() < self.length {
            let packed_size = stream.long()? as usize;
            let packed = stream.bytes(packed_size)?;
            bytes.append(&mut match self.codec {
                ZIP => unpack_zip(packed, self.length)?,
                _ => unpack_blosc(packed, LONGEST_CHUNK.min(self.length - bytes.len()))?,
            });
        }
        Ok(bytes.into())
    }
}

/// The nodes of one grid, as far as they have been visited.
struct Visit<'b> {
    topology: Topology,
    /// The bytes of each of the topology's leaves.
    leaves: Vec<Stream<'b>>,
    /// The bytes that the nodes which are still to come can take up. Damaged offsets could lead to a node without end.
    bytes_left: usize,
}

impl<'b> Visit<'b> {
    /// Visits the child that lies `offset` bytes after its `parent`, and all below it.
    fn descend(&mut self, parent: Stream<'b>, offset: i64, cube: Cube) -> Result<()> {
        let node = parent.at(offset as usize)?;
        let least_size = cube.entry_count().map_or(size_of::<Brick>(), |count| count * size_of::<i64>());
        self.bytes_left = self.bytes_left.checked_sub(least_size).ok_or_else(damaged)?;
        let Some(entry_count) = cube.entry_count() else {
            self.topology.leaves.push(cube);
            self.leaves.push(node);
            return Ok(());
        };

        stop_if_cancelled();
        let mut fields = node.at(layout::NODE_HEADER_SIZE)?;
        let _active = fields.mask(entry_count)?;
        let children = fields.mask(entry_count)?;
        fields.bytes(layout::NODE_STATISTICS_SIZE)?;
        for entry in 0..entry_count {
            let mut slot = Stream(fields.bytes(size_of::<i64>())?);
            if children.has(entry) {
                self.descend(node, slot.long()?, cube.entry(entry))?;
            } else {
                self.topology.add_tile(cube.entry(entry), slot.number(NumberType::Float)? as f32)?;
            }
        }
        Ok(())
    }
}

/// The first voxel of a tile of the root, whose key holds the top bits of x, y and z in 21 bits each.
fn first_voxel(key: &[u8]) -> IVec3 {
    let key: u64 = u64::from_le(bytemuck::pod_read_unaligned(key));
    IVec3::from([42, 21, 0].map(|shift| ((key >> shift) << 12) as i32))
}

fn meaning(grid: Stream<'_>) -> Result<Meaning> {
    let mut rows = grid.at(layout::GRID_MATRIX)?;
    let matrix3 = DMat3::from_cols(rows.vector()?, rows.vector()?, rows.vector()?).transpose();
    let to_world = DAffine3 { matrix3, translation: grid.at(layout::GRID_TRANSLATION)?.vector()? };
    Ok(Meaning { is_level_set: grid.at(layout::GRID_CLASS)?.count()? == LEVEL_SET, to_world })
}

/// Reads the grid with a `name`, or the usual one.
pub fn read(bytes: &[u8], name: Option<&str>, warnings: &mut Warnings) -> Result<PlacedGrid> {
    let entries = entries(bytes)?;
    let scalars = entries.iter().filter(|entry| entry.holds_floats).map(|entry| (entry.name.as_str(), entry));
    let bytes = choose(scalars.collect(), name, warnings)?.unpacked()?;

    let grid = Stream(&bytes);
    let tree = grid.at(layout::GRID_TREE)?;
    let root = tree.at(tree.at(layout::TREE_ROOT_OFFSET)?.long()? as usize)?;
    let background = root.at(layout::ROOT_BACKGROUND)?.number(NumberType::Float)? as f32;
    let mut visit = Visit { topology: Topology::new(background), leaves: Vec::new(), bytes_left: bytes.len() };
    let mut tiles = root.at(layout::ROOT_TILES)?;
    for _ in 0..root.at(layout::ROOT_TILE_COUNT)?.count()? {
        let tile = Stream(tiles.bytes(layout::TILE_SIZE)?);
        let cube = Cube::of_root(first_voxel(&tile.0[..layout::TILE_CHILD]));
        match tile.at(layout::TILE_CHILD)?.long()? {
            0 => visit.topology.add_tile(cube, tile.at(layout::TILE_VALUE)?.number(NumberType::Float)? as f32)?,
            offset => visit.descend(root, offset, cube)?,
        }
    }

    visit.topology.to_grid(meaning(grid)?, |leaf| {
        let values = visit.leaves[leaf].at(layout::LEAF_VALUES)?.bytes(size_of::<Brick>())?;
        Ok(bytemuck::pod_read_unaligned::<[[u8; 4]; LEAF_VOXELS]>(values).map(f32::from_le_bytes))
    })
}
