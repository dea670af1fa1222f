//! Writing the scene of another program as one of ours: a TOML document, and a file for each mesh.
//!
//! The document is put together as JSON, in which a key that is null is left out.

mod materials;
mod media;
mod objects;
mod output;
mod values;
mod view;

use std::path::Path;

use serde_json::json;

use crate::base::{Error, Result};
use crate::geometry::PlacedScene;
use crate::load::GraftedModel;
pub use output::Conversion;
use output::Output;

/// Converts a scene whose one object is a whole scene's file. The document is to be written at `path`.
pub fn convert(scene: &PlacedScene, path: &Path) -> Result<Conversion> {
    let resolved = &scene.resolved;
    let is_whole_scene = |model: &&GraftedModel| model.facts.settings.as_ref().is_some_and(|settings| !settings.is_usd);
    let (Some(model), [_]) = (resolved.objects.models.iter().find(is_whole_scene), &resolved.objects.list[..]) else {
        let error = Error::new("only a whole scene of Mitsuba's, pbrt's or a graphics course's can be converted");
        return Err(error.help("any scene can name a model as its `file`, and `halflight mesh` converts a model"));
    };

    let mut output = Output::beside(path);
    let (materials, names) = materials::convert_all(&model.materials, &mut output);
    let document = json!({
        "version": 1,
        "render": view::settings(resolved),
        "camera": view::camera(resolved, &mut output)?,
        "environment": view::environment(&model.facts.skies, &mut output),
        "fog": view::fog(model.facts.settings.as_ref().and_then(|settings| settings.fog), &mut output),
        "lights": view::lights(resolved)?,
        "objects": objects::convert_all(scene, &model.materials, &names, &mut output)?,
    });
    output.finish(document, materials)
}
