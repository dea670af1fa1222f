//! The cameras of a dataset, in NeRF's `transforms.json` and in COLMAP's text files.

mod camera;
pub mod colmap;
pub mod nerf;

use std::path::{Path, PathBuf};

pub use camera::CalibratedCamera;

use super::{Loader, files};
use crate::base::{Error, Result, limits};

/// Reads the cameras of a `transforms.json`, or of the COLMAP model that one of its text files belongs to. A camera
/// whose file states no size gets the `usual_size`.
pub fn read(path: &Path, usual_size: [u32; 2], loader: &mut Loader) -> Result<Vec<CalibratedCamera>> {
    let cameras = if files::has_extension(path, "json") {
        loader.parse(path, |bytes, _, loader| nerf::read(bytes, usual_size, &mut loader.warnings))?
    } else if files::has_extension(path, "txt") {
        colmap::read(files::folder_of(path), loader)?
    } else {
        let error = Error::new("cameras are read from a transforms.json, or from COLMAP's images.txt").in_file(path);
        return Err(error.help("`colmap model_converter --output_type TXT` turns a binary model into text"));
    };
    if cameras.is_empty() {
        return Err(Error::new("the file lists no camera").in_file(path));
    }
    limits::check("views", cameras.len() as u128, limits::VIEWS.into(), 0).map_err(|error| error.in_file(path))?;
    Ok(cameras)
}

/// The file of cameras that a dataset's folder has, if it has one.
pub fn file_in(folder: &Path) -> Option<PathBuf> {
    let names = [
        nerf::FILE_NAME,
        "images.txt",
        "sparse/0/images.txt",
        "sparse/images.txt",
        "images.bin",
        "sparse/0/images.bin",
    ];
    names.into_iter().map(|name| folder.join(name)).find(|path| path.is_file())
}
