//! A `Volume` prim, whose density is a grid of an OpenVDB file.

use std::path::Path;

use glam::Vec3;

use super::images::file_name;
use super::prim::{Prim, Stage};
use crate::base::{Result, bail, printable};
use crate::io::files;
use crate::io::loader::Loader;
use crate::io::volume::{self, PlacedGrid};
use crate::medium::Coefficients;

/// USD gives a volume no look of its own. Its densities are extinctions, and it is grey smoke unless it has a colour.
const USUAL_ALBEDO: f32 = 0.8;

/// The field that holds a volume's density: the one of that name, or else the first.
pub fn density_field<'s>(stage: &'s Stage, prim: &Prim) -> Result<&'s Prim> {
    let names = prim.relationships.keys().map(String::as_str).filter(|name| name.starts_with("field:"));
    match ["field:density"].into_iter().chain(names).find_map(|name| stage.target(prim, name)) {
        Some(field) if field.kind == "OpenVDBAsset" => Ok(field),
        _ => bail!("it has no field that is an `OpenVDBAsset`"),
    }
}

/// The grid of a field, placed in the field's own coordinates.
pub fn read_grid(field: &Prim, loader: &mut Loader) -> Result<PlacedGrid> {
    let at = field.at_rest();
    let asset = at.text("filePath").unwrap_or_default();
    let Some(path) = loader.look_for(files::folder_of(Path::new(asset)), file_name(asset))? else {
        bail!("its file `{}` is missing", printable(file_name(asset)));
    };
    let name = at.text("fieldName").filter(|name| !name.is_empty());
    loader.parse(&path, |bytes, _, loader| volume::read(bytes, name, &mut loader.warnings))
}

pub fn coefficients(prim: &Prim) -> Coefficients {
    let color = prim.at_rest().vector("primvars:displayColor");
    Coefficients::of_extinction(Vec3::ONE, color.map_or(Vec3::splat(USUAL_ALBEDO), |color| color.as_vec3().saturate()))
}
