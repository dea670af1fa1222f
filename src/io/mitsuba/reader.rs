//! What is known while the plugins of a scene are translated.

use std::path::PathBuf;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::document::{Plugin, PluginId};
use crate::base::{Result, printable};
use crate::io::loader::Loader;
use crate::io::whole_scene::media::FileMedium;
use crate::io::whole_scene::{GroupId, SceneBuilder};

/// References may form a circle, or stand for billions of plugins. One material may take in this many, this deep.
const MOST_PLUGINS_IN_MATERIAL: usize = 1000;
const DEEPEST_MATERIAL: usize = 24;

/// All that decides the material of a shape.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct MaterialKey {
    pub bsdf: Option<PluginId>,
    pub emitter: Option<PluginId>,
    /// The interior medium, the exterior one, and the subsurface scattering.
    pub media: [Option<PluginId>; 3],
    /// Whether the green of a normal map points against our v, which runs up the image where Mitsuba's runs down.
    pub flips_green: bool,
}

pub struct Reader<'l> {
    pub builder: SceneBuilder,
    pub loader: &'l mut Loader,
    /// Whether the camera looks through the lamps and does not see the sky.
    pub hides_emitters: bool,
    pub materials: FxHashMap<MaterialKey, u32>,
    pub media: FxHashMap<PluginId, FileMedium>,
    /// For each medium that a shape holds, how many others lie around it.
    pub nestings: FxHashMap<PluginId, u32>,
    pub shape_groups: FxHashMap<PluginId, GroupId>,
    /// The files of several meshes each, which are read only once.
    pub serialized_files: FxHashMap<PathBuf, Arc<Vec<u8>>>,
    /// How many plugins the material at hand has taken in, and how many of those are still open.
    plugins_in_material: usize,
    depth_in_material: usize,
}

impl<'l> Reader<'l> {
    pub fn new(loader: &'l mut Loader) -> Self {
        Self {
            builder: SceneBuilder::default(),
            loader,
            hides_emitters: false,
            materials: FxHashMap::default(),
            media: FxHashMap::default(),
            nestings: FxHashMap::default(),
            shape_groups: FxHashMap::default(),
            serialized_files: FxHashMap::default(),
            plugins_in_material: 0,
            depth_in_material: 0,
        }
    }

    /// Translates a BSDF or a texture, unless it holds itself or too many others.
    pub fn nested<T>(&mut self, plugin: Plugin<'_>, translate: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.depth_in_material == 0 {
            self.plugins_in_material = 0;
        }
        self.plugins_in_material += 1;
        if self.depth_in_material == DEEPEST_MATERIAL || self.plugins_in_material > MOST_PLUGINS_IN_MATERIAL {
            return Err(plugin.place().error("this refers to itself, or to too many other BSDFs and textures"));
        }
        self.depth_in_material += 1;
        let translated = translate(self).map_err(|error| plugin.place().locate(error));
        self.depth_in_material -= 1;
        plugin.warn_of_unread();
        translated
    }

    /// The file that a plugin's `filename` names, or `None` if it is not there.
    pub fn look_for_file(&mut self, plugin: Plugin<'_>) -> Result<Option<PathBuf>> {
        let name = plugin.required_text("filename")?;
        plugin.document().look_for(name, plugin.place(), self.loader)
    }

    pub fn required_file(&mut self, plugin: Plugin<'_>) -> Result<PathBuf> {
        let name = printable(plugin.required_text("filename")?);
        let missing = || plugin.place_of("filename").error(format!("there is no file `{name}`"));
        self.look_for_file(plugin)?.ok_or_else(|| missing().help("paths are relative to the scene file"))
    }
}
