//! The scene that a command works on: a file, changed by flags.

use std::path::PathBuf;

use toml::Value;

use super::context::Context;
use super::operations::Operations;
use super::parse;
use crate::base::Result;
use crate::io::{DecimalMark, NumberedPath};
use crate::scene::Scene;

#[derive(clap::Args)]
pub struct Input {
    /// A scene (.toml), or a model: OBJ, PLY, STL, OFF, glTF, GLB, COLLADA, 3MF, PCD, a table of points or Bézier patches
    #[arg(value_name = "INPUT")]
    pub path: PathBuf,
    /// Set any key of the scene, such as camera.fov=30, or add to a list, as with objects.+={type="box"}
    #[arg(long, value_name = "KEY=VALUE", value_parser = assignment)]
    set: Vec<(String, String)>,
    /// The mesh object that is meant, by name or by number from 0, if there are several
    #[arg(long, value_name = "NAME")]
    pub object: Option<String>,
    /// Show the scene at this frame of its tracks and its models' animations
    #[arg(long, value_name = "N", help_heading = "Animation")]
    pub frame: Option<u32>,
    /// The animation of a glTF file that is played, by name or by number from 0 [default: the first]
    #[arg(long, value_name = "NAME", help_heading = "Animation")]
    clip: Option<String>,
    /// Frames in a second [default: 24]
    #[arg(long, value_name = "N", help_heading = "Animation")]
    fps: Option<f64>,
    /// Segments along a Bézier patch's side [default: 16]
    #[arg(long, value_name = "N")]
    resolution: Option<u32>,
    /// Name the columns of a table of points, such as id,x,y,z,r,g,b
    #[arg(long, value_name = "NAMES", value_delimiter = ',', help_heading = "Tables")]
    columns: Option<Vec<String>>,
    /// The decimal mark in tables: point or comma [default: whichever their numbers show]
    #[arg(long, value_name = "MARK", value_parser = parse::name::<DecimalMark>, help_heading = "Tables")]
    decimal: Option<String>,
    #[command(flatten)]
    operations: Operations,
}

fn assignment(text: &str) -> Result<(String, String), String> {
    text.split_once('=')
        .map(|(key, value)| (key.to_owned(), value.to_owned()))
        .ok_or("write it like camera.fov=30".to_owned())
}

/// A key of the scene, and what a flag sets it to. `object` stands for those that are meant, and `objects` also for
/// all of a scene's but its planes.
pub type Change = ([&'static str; 2], Option<Value>);

pub fn change(table: &'static str, key: &'static str, value: Option<impl Into<Value>>) -> Change {
    ([table, key], value.map(Into::into))
}

/// The files that a scene names, with every file of its sequences.
fn named_files(scene: &Scene) -> Vec<PathBuf> {
    let objects = scene.value("objects").and_then(Value::as_array).into_iter().flatten();
    let names = objects.filter_map(|object| object.get("file")?.as_str());
    let sequences = names.filter_map(|name| NumberedPath::of_input(&scene.folder.join(name)));
    let members = sequences.flat_map(|(sequence, numbers)| numbers.into_iter().map(move |number| sequence.at(number)));
    members.chain(scene.files()).collect()
}

impl Input {
    pub fn scene(&self, context: &Context, changes: impl IntoIterator<Item = Change>) -> Result<Scene> {
        self.scene_beside(&[], context, |_| changes.into_iter().collect())
    }

    /// With further models in a row. It also declares the files that the scene names as inputs.
    pub fn scene_beside(
        &self,
        models: &[PathBuf],
        context: &Context,
        changes: impl FnOnce(&Scene) -> Vec<Change>,
    ) -> Result<Scene> {
        let mut scene = context.load_scene(&self.path)?;
        let chosen = self.object.as_deref();
        models.iter().try_for_each(|model| scene.add_beside(model))?;
        // A file that a flag replaces is still the user's, so files are declared before each change too.
        context.inputs(named_files(&scene))?;
        for (key, value) in &self.set {
            scene.set(key, value)?;
            context.inputs(named_files(&scene))?;
        }
        let own = [
            change("object", "resolution", self.resolution),
            change("object", "columns", self.columns.clone()),
            change("object", "decimal", self.decimal.clone()),
            change("object", "clip", self.clip.clone()),
            change("animation", "frame", self.frame),
            change("animation", "fps", self.fps),
        ];
        let changes: Vec<Change> = changes(&scene).into_iter().chain(own).filter(|own| own.1.is_some()).collect();
        let is_used = |table: &str| changes.iter().any(|own| own.0[0] == table);
        // They are picked before any change, since a scene may be unsound between two.
        let needs_meshes = is_used("object") || !self.operations.0.is_empty() || chosen.is_some();
        let meshes = if needs_meshes { scene.pick_objects(chosen)? } else { Vec::new() };
        let all = if is_used("objects") { scene.bounded_objects()? } else { Vec::new() };
        for ([table, key], value) in changes.into_iter().filter_map(|(keys, value)| Some((keys, value?))) {
            let Some(objects) = [("object", &meshes), ("objects", &all)].into_iter().find(|own| own.0 == table) else {
                scene.put(&[table, key], value)?;
                continue;
            };
            for number in objects.1.iter().map(usize::to_string) {
                scene.put(&Vec::from_iter(["objects", &number].into_iter().chain(key.split('.'))), value.clone())?;
            }
        }
        for &object in meshes.iter().filter(|_| !self.operations.0.is_empty() || chosen.is_some()) {
            scene.edit_modifiers(object, |modifiers| {
                modifiers.extend(self.operations.0.iter().cloned().map(Value::Table))
            })?;
        }
        context.inputs(named_files(&scene))?;
        Ok(scene)
    }

    pub fn sets(&self, key: &str) -> bool {
        self.set.iter().any(|(own, _)| own.trim() == key)
    }

    pub fn name(&self) -> String {
        crate::base::printable(&self.path.file_name().unwrap_or_default().to_string_lossy())
    }

    pub fn stem(&self) -> String {
        let stem = self.path.file_stem().unwrap_or_default().to_string_lossy();
        if self.path.exists() {
            stem.into_owned()
        } else {
            stem.replace('#', "").trim_end_matches(['_', '.', '-']).to_owned()
        }
    }
}
