//! The scene that a command works on: a file, changed by flags.

use std::path::PathBuf;

use toml::Value;

use super::context::Context;
use super::flags::{GivenFlags, scene_flags};
use crate::api::options::Scope;
use crate::base::{Result, printable};
use crate::io::{NumberedInput, NumberedPath, files};
use crate::scene::Scene;

/// The input file, and the flags that say how its models are read and modified.
#[derive(clap::Args)]
#[command(args = scene_flags(&[Scope::Models]))]
pub struct Input {
    /// A scene (.toml, Mitsuba's .xml or .pbrt), or a model: OBJ, PLY, STL, OFF, glTF, GLB, COLLADA, 3MF, PCD, a table of points or Bézier patches
    #[arg(value_name = "INPUT")]
    pub path: PathBuf,
    #[command(flatten)]
    flags: GivenFlags,
}

/// The arguments that only the commands which render a picture have.
#[derive(clap::Args)]
#[command(args = scene_flags(&[Scope::View, Scope::Normals, Scope::Picture]))]
pub struct PictureFlags {
    /// Further models, which stand in a row beside the first
    #[arg(value_name = "MODEL")]
    beside: Vec<PathBuf>,
}

/// Several input files, and the flags that say how their models are read and modified.
#[derive(clap::Args)]
#[command(args = scene_flags(&[Scope::Models]))]
pub struct Inputs {
    /// Scenes or models, of any kind that `render` takes
    #[arg(value_name = "INPUT", required = true)]
    pub paths: Vec<PathBuf>,
    #[command(flatten)]
    pub flags: GivenFlags,
}

impl Inputs {
    /// Each input as it is in its file, with its name. Files of one name are told apart by their folders.
    pub fn load(&self, context: &Context) -> Result<Vec<(String, Scene)>> {
        let name_of = |path: &PathBuf| {
            let is_unique = self.paths.iter().all(|other| other == path || other.file_name() != path.file_name());
            printable(
                &if is_unique { path.file_name().unwrap_or_default() } else { path.as_os_str() }.to_string_lossy(),
            )
        };
        self.paths.iter().map(|path| Ok((name_of(path), context.load_scene(path)?))).collect()
    }
}

impl PictureFlags {
    /// Loads the input, with the further models beside it, and applies all flags.
    pub fn load_scene(&self, input: &Input, context: &Context) -> Result<Scene> {
        input.scene_beside(&self.beside, context)
    }
}

impl Input {
    /// Loads the input and applies all flags. The files that the scene names are declared as inputs.
    pub fn scene(&self, context: &Context) -> Result<Scene> {
        self.scene_beside(&[], context)
    }

    fn scene_beside(&self, models: &[PathBuf], context: &Context) -> Result<Scene> {
        let mut scene = context.load_scene(&self.path)?;
        for model in models {
            scene.add_beside(model)?;
        }
        if !models.is_empty() {
            scene.widen_for_row();
        }

        // A file that a flag replaces is still the user's, so the files of every step are declared.
        let declare_files = |scene: &Scene| declare_files_of(scene, context);
        declare_files(&scene)?;
        self.flags.0.apply_in_steps(&mut scene, declare_files)?;
        Ok(scene)
    }

    /// The value of `--object`.
    pub fn object(&self) -> Option<&str> {
        self.flags.0.object()
    }

    /// The number of the mesh object that `--object` names, if that flag is given.
    pub fn chosen_mesh(&self, scene: &Scene) -> Result<Option<usize>> {
        self.object().map(|name| scene.pick_object(Some(name))).transpose()
    }

    /// Whether a flag sets this key of the scene.
    pub fn sets_key(&self, key: &str) -> bool {
        self.flags.0.sets_key(key)
    }

    /// The stem that default outputs are named after.
    pub fn stem(&self) -> String {
        files::stem_of_input(&self.path)
    }
}

/// Declares the files that a scene names as inputs, with every file of its sequences.
pub fn declare_files_of(scene: &Scene, context: &Context) -> Result<()> {
    let mut files = scene.files();
    for object in scene.objects() {
        if let Some(name) = object.get("file").and_then(Value::as_str)
            && let Some(NumberedInput { pattern, numbers }) = NumberedPath::of_input(&scene.folder.join(name))
        {
            files.extend(numbers.into_iter().map(|number| pattern.at(number)));
        }
    }
    context.declare_inputs(files)
}
