//! The files beside a scene that hold its meshes, which may be gzipped.

use std::borrow::Cow;
use std::io::Read;
use std::path::Path;

use flate2::bufread::MultiGzDecoder;

use crate::base::{Error, Result, limits};
use crate::io::loader::Loader;
use crate::io::ply;
use crate::io::text::CUT_SHORT_HELP;
use crate::mesh::Mesh;

/// The content of a gzipped file, or the bytes of any other as they are.
pub fn unzipped(bytes: &[u8]) -> Result<Cow<'_, [u8]>> {
    if !bytes.starts_with(&[0x1f, 0x8b]) {
        return Ok(bytes.into());
    }
    let mut content = Vec::new();
    let read = MultiGzDecoder::new(bytes).take(limits::UNPACKED_BYTES + 1).read_to_end(&mut content);
    read.map_err(|error| Error::new(format!("cannot unpack this gzip file: {error}")).help(CUT_SHORT_HELP))?;
    limits::check("unpacked bytes", content.len() as u128, limits::UNPACKED_BYTES, 0)?;
    Ok(content.into())
}

pub fn read_ply(path: &Path, loader: &mut Loader) -> Result<Mesh> {
    loader.parse(path, |bytes, _, loader| {
        let mesh = ply::read_polygons(&unzipped(bytes)?, &mut loader.warnings)?;
        mesh.check_positions()?;
        Ok(mesh)
    })
}
