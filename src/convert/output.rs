//! The files of a converted scene, and what else is gathered while it is written.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashSet;
use serde_json::{Map, Value, json};

use crate::base::{Error, Result, Warnings};
use crate::graph::{FileSettings, ImageSource, Time};
use crate::io::files;
use crate::mesh::Mesh;

/// A motion is written as so many straight steps.
const MOTION_STEPS: u32 = 16;

/// All that is to be written.
#[derive(Default)]
pub struct Conversion {
    pub text: String,
    /// The folder of the meshes, and of the images and grids that have no file yet.
    pub folder: PathBuf,
    pub meshes: Vec<(PathBuf, Mesh)>,
    pub images: Vec<(PathBuf, Arc<[u8]>)>,
    pub warnings: Warnings,
}

/// Hands out names, each only once, in any letter case.
#[derive(Default)]
pub struct Names(FxHashSet<String>);

impl Names {
    /// A name like the `wanted` one, of characters that need no quotes in a key or a path. It is never a number.
    pub fn unique(&mut self, wanted: &str) -> String {
        let plain = |letter: char| if letter.is_ascii_alphanumeric() || letter == '-' { letter } else { '_' };
        let mut name: String = wanted.chars().take(60).map(plain).collect();
        if !name.starts_with(char::is_alphabetic) {
            name.insert_str(0, "part_");
        }
        while !self.0.insert(name.to_lowercase()) {
            name += &format!("_{}", self.0.len());
        }
        name
    }
}

pub struct Output {
    conversion: Conversion,
    /// The folder of the document, and the name there of the folder for its files.
    scene_folder: PathBuf,
    folder_name: String,
    pub object_names: Names,
    /// The names of the materials that some object has.
    pub used_materials: FxHashSet<String>,
    tracks: Vec<Value>,
}

impl Output {
    pub fn beside(document: &Path) -> Self {
        let scene_folder = files::folder_of(document).to_owned();
        let folder_name = format!("{}-files", document.file_stem().unwrap_or_default().to_string_lossy());
        Self {
            conversion: Conversion { folder: scene_folder.join(&folder_name), ..Conversion::default() },
            scene_folder,
            folder_name,
            object_names: Names::default(),
            used_materials: FxHashSet::default(),
            tracks: Vec::new(),
        }
    }

    pub fn warn(&mut self, warning: impl Into<String>) {
        self.conversion.warnings.push(warning);
    }

    /// Adds a mesh's file, and returns its path from the document.
    pub fn add_mesh(&mut self, name: &str, mesh: Mesh) -> String {
        let path = format!("{}/{name}.ply", self.folder_name);
        self.conversion.meshes.push((self.scene_folder.join(&path), mesh));
        path
    }

    /// The path from the document to an image, which stays where it is if it is a file.
    pub fn path_of(&mut self, image: &ImageSource) -> String {
        match image {
            ImageSource::File(path) => {
                files::relative_to(&self.scene_folder, path).to_string_lossy().replace('\\', "/")
            }
            // The only images that whole scenes embed are the skies that their readers make.
            ImageSource::Embedded(bytes, _) => self.add_file("sky", "pfm", Arc::clone(bytes)),
        }
    }

    /// Adds a file that is to be written as it is, and returns its path from the document.
    pub fn add_file(&mut self, stem: &str, extension: &str, bytes: Arc<[u8]>) -> String {
        let path = format!("{}/{stem}_{}.{extension}", self.folder_name, self.conversion.images.len());
        self.conversion.images.push((self.scene_folder.join(&path), bytes));
        path
    }

    /// Adds a track for a key, if its value changes during the exposure.
    pub fn add_track(&mut self, key: String, mut value_at: impl FnMut(Time) -> Result<Value>) -> Result<()> {
        let times = (0..=MOTION_STEPS).map(|step| FileSettings::EXPOSURE.at(f64::from(step) / f64::from(MOTION_STEPS)));
        let values: Vec<Value> = times.clone().map(&mut value_at).collect::<Result<_>>()?;
        if values.iter().any(|value| *value != values[0]) {
            self.tracks
                .push(json!({ "key": key, "times": Vec::from_iter(times.map(Time::seconds)), "values": values }));
        }
        Ok(())
    }

    /// Completes the `document` by its tracks and by those of the `materials` that are used.
    pub fn finish(self, mut document: Value, mut materials: Map<String, Value>) -> Result<Conversion> {
        materials.retain(|name, _| self.used_materials.contains(name));
        document["materials"] = materials.into();
        if !self.tracks.is_empty() {
            document["animation"] = json!({ "frame": 0, "shutter": 1, "tracks": self.tracks });
        }
        drop_empty_keys(&mut document);
        let text =
            toml::to_string(&document).map_err(|error| Error::new(format!("cannot write the scene: {error}")))?;
        Ok(Conversion { text, ..self.conversion })
    }
}

fn drop_empty_keys(value: &mut Value) {
    match value {
        Value::Object(table) => {
            table.retain(|_, value| !value.is_null() && value.as_array().is_none_or(|list| !list.is_empty()));
            table.values_mut().for_each(drop_empty_keys);
        }
        Value::Array(list) => list.iter_mut().for_each(drop_empty_keys),
        _ => {}
    }
}
