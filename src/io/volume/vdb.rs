//! OpenVDB's files: their list of grids, and each grid's place in the world.

use glam::{DAffine3, DMat3, DMat4, DVec3};

use super::placed_grid::PlacedGrid;
use super::vdb_stream::{Encoding, Stream, damaged};
use super::vdb_tree::Tree;
use crate::base::{Error, Result, Warnings, bail, printable, suggest};
use crate::io::number_type::NumberType;

pub const MAGIC: &[u8] = b" BDV\0\0\0\0";
pub const USUAL_NAME: &str = "density";
/// The version of the format that OpenVDB has written since 2013.
const OLDEST_VERSION: u32 = 222;
const UUID_LENGTH: usize = 36;
/// The names of the grids that make a simulation's fire glow.
const GLOWING_NAMES: [&str; 4] = ["flame", "flames", "temperature", "heat"];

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
    is_level_set: bool,
    /// The map from the indices of voxels to the world.
    to_world: DAffine3,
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
        let [unique_name, kind, parent] = [stream.text()?, stream.text()?, stream.text()?];
        let [_start, _leaves, end] = [stream.long()?, stream.long()?, stream.long()?];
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
        Ok(Preamble { compression, is_level_set, to_world: read_map(&mut stream)?, tree: stream })
    }
}

fn read_map(stream: &mut Stream<'_>) -> Result<DAffine3> {
    // A scale is followed by four vectors that are derived from it.
    let read_scale = |stream: &mut Stream<'_>| -> Result<DMat3> {
        let scale = stream.vector()?;
        stream.bytes(4 * size_of::<DVec3>())?;
        Ok(DMat3::from_diagonal(scale))
    };
    let map = match stream.text()? {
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
    };
    if map.is_finite() && map.inverse().is_finite() { Ok(map) } else { Err(damaged()) }
}

/// Reads the grid with a `name`. Without one, that is `density`, or else the first that holds numbers.
pub fn read(bytes: &[u8], name: Option<&str>, warnings: &mut Warnings) -> Result<PlacedGrid> {
    let descriptors = descriptors(bytes)?;
    let scalars = || descriptors.iter().filter_map(|grid| Some((grid, grid.number_type?)));
    let named = scalars().find(|(grid, _)| grid.name.eq_ignore_ascii_case(name.unwrap_or(USUAL_NAME)));
    let Some((chosen, number_type)) = named.or_else(|| scalars().next().filter(|_| name.is_none())) else {
        let Some(name) = name else { bail!("this OpenVDB file has no grid of floats or doubles") };
        let error = Error::new(format!("there is no grid of numbers called `{}`", printable(name)));
        return Err(error.help(printable(&suggest(name, scalars().map(|(grid, _)| grid.name.as_str())))));
    };
    let glowing = scalars().find(|(grid, _)| grid.name != chosen.name && GLOWING_NAMES.contains(&grid.name.as_str()));
    if let (None, Some((glowing, _))) = (name, glowing) {
        let [shown, other] = [&chosen.name, &glowing.name].map(|name| printable(name));
        warnings
            .push(format!("only the grid `{shown}` is shown; `--field {other}` or a density's `name` shows `{other}`"));
    }

    let Preamble { to_world, is_level_set, .. } = chosen.preamble()?;
    let owner = descriptors
        .iter()
        .find(|grid| !chosen.parent.is_empty() && grid.unique_name == chosen.parent)
        .unwrap_or(chosen);
    let Preamble { compression, mut tree, .. } = owner.preamble()?;
    let encoding = Encoding { compression, number_type, is_half: owner.is_half, background: 0.0 };
    let Tree { grid, first_voxel } = Tree::read(&mut tree, encoding, is_level_set)?;
    // A voxel's index is that of its centre.
    let to_indices = DAffine3::from_mat3_translation(DMat3::from_diagonal(grid.size().as_dvec3()), first_voxel - 0.5);
    Ok(PlacedGrid { grid, placement: to_world * to_indices })
}
