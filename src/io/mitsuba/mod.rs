//! Mitsuba's XML scenes, of version 3 and in the older spelling of 0.5 and 0.6.
//!
//! `parse` turns the files into a `document` of plugins with their properties. The other modules translate the plugins
//! of one category each.

mod basic_shapes;
mod bsdfs;
mod distance_grid;
mod document;
mod emitters;
mod media;
mod mesh_files;
mod parse;
mod reader;
mod sensors;
mod shapes;
mod textures;
mod values;

use std::path::Path;

use super::loader::Loader;
use super::whole_scene::GroupId;
use crate::base::Result;
use crate::graph::SceneGraph;
use reader::Reader;

/// `defines` are the names and values of the parameters that the user has set.
pub fn read(bytes: &[u8], path: &Path, defines: &[(String, String)], loader: &mut Loader) -> Result<SceneGraph> {
    let document = parse::parse(bytes, path, defines, loader)?;
    let scene = document.scene();
    let mut reader = Reader::new(loader);
    for integrator in scene.children("integrator") {
        reader.read_integrator(integrator)?;
    }
    for sensor in scene.children("sensor") {
        reader.read_sensor(sensor)?;
    }
    for emitter in scene.children("emitter") {
        reader.read_emitter(emitter)?;
    }
    for shape in scene.children("shape") {
        reader.read_shape(shape, GroupId::WORLD)?;
    }
    if let Some(sensor) = scene.child("sensor") {
        reader.fill_space(sensor)?;
    }

    let graph = reader.builder.finish(reader.loader)?;
    loader.warnings.extend(&document.into_warnings());
    Ok(graph)
}
