//! OpenVDB's files: their list of grids, and each grid's place in the world.

use glam::{DAffine3, DMat3, DMat4, DVec3};

use super::grid_choice::choose;
use super::placed_grid::PlacedGrid;
use super::sparse_tree::Meaning;
use super::vdb_stream::{Encoding, Stream, damaged};
use super::vdb_tree::read_tree;
use crate::base::{Error, Result, Warnings, bail, printable};
use crate::io::number_type::NumberType;

pub const MAGIC: &[u8] = b" BDV\0\0\0\0";
/// The version of the format that OpenVDB has written since 2013.
const OLDEST_VERSION: u32 = 222;
const UUID_LENGTH: usize = 36;

/// One entry of the file's list of grids.
struct Descriptor<'b> {
    /// The name as it is stored, which has a number after a separator if another grid has the same.
    unique_name: &'b [u8],
    name: String,
    /// The type of the values, unless they are no real numbers.
    number_type: Option<NumberType>,
    is_half: bool,
    /// The unique name of the grid whose tree this one shares, or nothing.
    parent: &'b [u8],
    content: Stream<'b>,
}

/// What a grid states before its tree.
struct Preamble<'b> {
    compression: u32,
    meaning: Meaning,
    tree: Stream<'b>,
}

fn descriptors(bytes: &[u8]) -> Result<Vec<Descriptor<'_>>> {
    let mut stream = Stream(&bytes[MAGIC.len()..]);
    let version = stream.count()?;
    if version < OLDEST_VERSION {
        let error = Error::new(format!(
            "this OpenVDB file has the version {version}, and the oldest that is read is {OLDEST_VERSION}"
        ));
        return Err(error.help("save it again with a newer program"));
    }
    let _library_version = stream.bytes(8)?;
    let has_offsets = stream.byte()? != 0;
    stream.bytes(UUID_LENGTH)?;
    stream.metadata()?;

    let mut descriptors = Vec::new();
    for _ in 0..stream.count()? {
        let unique_name = stream.text()?;
        let kind = stream.text()?;
        let parent = stream.text()?;
        let _offsets_of_start_and_leaves = stream.bytes(2 * size_of::<i64>())?;
        let end = stream.long()?;
        let full_kind = kind.strip_suffix(b"_HalfFloat");
        descriptors.push(Descriptor {
            unique_name,
            name: String::from_utf8_lossy(unique_name).split('\x1e').next().unwrap_or_default().to_owned(),
            number_type: match full_kind.unwrap_or(kind) {
                b"Tree_float_5_4_3" => Some(NumberType::Float),
                b"Tree_double_5_4_3" => Some(NumberType::Double),
                _ => None,
            },
            is_half: full_kind.is_some(),
            parent,
            content: stream,
        });
        // Without offsets, the grids after the first could be found only by reading all before them.
        if !has_offsets {
            break;
        }
        let rest = bytes.get(end as usize..).filter(|rest| rest.len() <= stream.0.len());
        stream = Stream(rest.ok_or_else(damaged)?);
    }
    Ok(descriptors)
}

impl<'b> Descriptor<'b> {
    fn preamble(&self) -> Result<Preamble<'b>> {
        let mut stream = self.content;
        let compression = stream.count()?;
        let is_level_set = stream.metadata()?.contains(&[b"class", b"level set"]);
        let meaning = Meaning { is_level_set, to_world: read_map(&mut stream)? };
        Ok(Preamble { compression, meaning, tree: stream })
    }
}

fn read_map(stream: &mut Stream<'_>) -> Result<DAffine3> {
    // A scale is followed by four vectors that are derived from it.
    let read_scale = |stream: &mut Stream<'_>| -> Result<DMat3> {
        let scale = stream.vector()?;
        stream.bytes(4 * size_of::<DVec3>())?;
        Ok(DMat3::from_diagonal(scale))
    };
    Ok(match stream.text()? {
        b"ScaleMap" | b"UniformScaleMap" => DAffine3::from_mat3(read_scale(stream)?),
        b"TranslationMap" => DAffine3::from_translation(stream.vector()?),
        b"ScaleTranslateMap" | b"UniformScaleTranslateMap" => {
            DAffine3 { translation: stream.vector()?, matrix3: read_scale(stream)? }
        }
        b"AffineMap" | b"UnitaryMap" => {
            let entries = (0..16).map(|_| stream.number(NumberType::Double)).collect::<Result<Vec<_>>>()?;
            DAffine3::from_mat4(DMat4::from_cols_slice(&entries))
        }
        other => bail!("a grid that is placed by a `{}` is not supported", printable(&String::from_utf8_lossy(other))),
    })
}

/// Reads the grid with a `name`, or the usual one.
pub fn read(bytes: &[u8], name: Option<&str>, warnings: &mut Warnings) -> Result<PlacedGrid> {
    let descriptors = descriptors(bytes)?;
    let scalars = descriptors.iter().filter_map(|grid| Some((grid.name.as_str(), (grid, grid.number_type?))));
    let (chosen, number_type) = choose(scalars.collect(), name, warnings)?;

    let is_parent = |grid: &&Descriptor<'_>| !chosen.parent.is_empty() && grid.unique_name == chosen.parent;
    let owner = descriptors.iter().find(is_parent).unwrap_or(chosen);
    let Preamble { compression, mut tree, .. } = owner.preamble()?;
    let encoding = Encoding { compression, number_type, is_half: owner.is_half, background: 0.0 };
    read_tree(&mut tree, encoding, chosen.preamble()?.meaning)
}
