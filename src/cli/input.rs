//! The scene that a command works on: a file, changed by flags. Every flag only sets a key that the file could have set.

use std::path::{Path, PathBuf};

use toml::Value;

use super::operations::Operations;
use super::parse;
use crate::error::{Error, Result};
use crate::format::files;
use crate::scene::Scene;
use crate::scene::description::{Integrator, Layer, Normals, Tone};

/// Where files go when no `-o` says otherwise.
const OUTPUT_FOLDER: &str = "output";

#[derive(clap::Args)]
pub struct Input {
    /// A scene (.toml), or a model: OBJ, PLY, STL, OFF, glTF, GLB, COLLADA or Bézier patches
    #[arg(value_name = "INPUT")]
    pub path: PathBuf,
    /// Set any key of the scene, such as camera.fov=30
    #[arg(long, value_name = "KEY=VALUE", value_parser = assignment)]
    set: Vec<(String, String)>,
    /// The mesh object that is meant, by name or by number from 0, if the scene has several
    #[arg(long, value_name = "NAME")]
    pub object: Option<String>,
    /// Segments along a Bézier patch's side [default: 16]
    #[arg(long, value_name = "N")]
    resolution: Option<u32>,
    #[command(flatten)]
    operations: Operations,
}

fn assignment(text: &str) -> Result<(String, String), String> {
    text.split_once('=')
        .map(|(key, value)| (key.to_owned(), value.to_owned()))
        .ok_or("write it like camera.fov=30".to_owned())
}

/// A key of the scene, and what a flag sets it to. `object` stands for the one that is meant.
pub type Change = ([&'static str; 2], Option<Value>);

pub fn change(table: &'static str, key: &'static str, value: Option<impl Into<Value>>) -> Change {
    ([table, key], value.map(Into::into))
}

impl Input {
    pub fn scene(&self, changes: impl IntoIterator<Item = Change>) -> Result<Scene> {
        let mut scene = Scene::load(&self.path)?;
        self.set.iter().try_for_each(|(key, value)| scene.set(key, value).map(drop))?;
        for ([table, key], value) in changes.into_iter().chain([change("object", "resolution", self.resolution)]) {
            match value {
                Some(value) if table == "object" => {
                    scene.put(&["objects", &scene.pick_object(self.object.as_deref())?.to_string(), key], value)?
                }
                Some(value) => scene.put(&[table, key], value)?,
                None => {}
            }
        }
        if !self.operations.0.is_empty() || self.object.is_some() {
            let object = scene.pick_object(self.object.as_deref())?;
            scene.edit_modifiers(object, |modifiers| {
                modifiers.extend(self.operations.0.iter().cloned().map(Value::Table))
            })?;
        }
        Ok(scene)
    }

    pub fn name(&self) -> String {
        crate::error::printable(&self.path.file_name().unwrap_or_default().to_string_lossy())
    }

    pub fn stem(&self) -> String {
        self.path.file_stem().unwrap_or_default().to_string_lossy().into_owned()
    }
}

/// The files to write, or else `usual` in the output folder. All are known to be writable, and `format` takes them.
pub fn outputs<T>(given: &[PathBuf], usual: &str, format: impl Fn(&Path) -> Result<T>) -> Result<Vec<(PathBuf, T)>> {
    let usual = [Path::new(OUTPUT_FOLDER).join(usual)];
    if given.is_empty() {
        std::fs::create_dir_all(OUTPUT_FOLDER)
            .map_err(|error| Error::io("make the folder", Path::new(OUTPUT_FOLDER), &error))?;
    }
    let check = |path: &PathBuf| {
        Ok((path.clone(), format(path).and_then(|format| files::check_writable(path).map(|()| format))?))
    };
    if given.is_empty() { &usual } else { given }.iter().map(check).collect()
}

/// `a.png`, or `a.png and a.exr`.
pub fn listed<'a>(paths: impl IntoIterator<Item = &'a PathBuf>) -> String {
    paths.into_iter().map(|path| path.display().to_string()).collect::<Vec<_>>().join(" and ")
}

/// How an object is seen.
#[derive(clap::Args)]
pub struct ViewFlags {
    /// Width and height in pixels, such as 800x600
    #[arg(long, value_name = "WxH", value_parser = parse::size)]
    pub size: Option<[u32; 2]>,
    /// The side that a framed model is seen from, such as 0,0,1 for the front
    #[arg(long, value_name = "X,Y,Z", allow_hyphen_values = true, value_parser = |text: &str| parse::numbers::<f64, 3>(text, "1,0.5,-1"))]
    from: Option<[f64; 3]>,
    /// The axis that points up [default: y, or z for a bare patch file]
    #[arg(long, value_name = "AXIS", value_parser = ["x", "y", "z"])]
    up: Option<String>,
    /// Shade a mesh with smooth, flat or file normals
    #[arg(long, value_name = "KIND", value_parser = parse::name::<Normals>)]
    normals: Option<String>,
    /// Keep shading hard across edges that fold by more than this
    #[arg(long, value_name = "DEGREES")]
    hard_angle: Option<f64>,
}

impl ViewFlags {
    pub fn changes(&self) -> Vec<Change> {
        vec![
            change("render", "size", self.size.map(Vec::from)),
            change("camera", "from", self.from.map(Vec::from)),
            change(
                "camera",
                "up",
                self.up.as_ref().map(|up| ["x", "y", "z"].map(|axis| u32::from(axis == up)).to_vec()),
            ),
            change("object", "normals", self.normals.clone()),
            change("object", "hard_angle", self.hard_angle),
        ]
    }
}

/// How a picture is rendered and written.
#[derive(clap::Args)]
pub struct PictureFlags {
    #[command(flatten)]
    view: ViewFlags,
    /// What pixels show: normal, path, ao, clay, wireframe, reflection-lines or cost
    #[arg(long, short, value_name = "NAME", value_parser = parse::name::<Integrator>)]
    integrator: Option<String>,
    /// Samples in each pixel
    #[arg(long, short, value_name = "N")]
    pub samples: Option<u32>,
    /// Stop sampling wherever the relative noise is below this, such as 0.02
    #[arg(long, value_name = "SHARE")]
    noise: Option<f64>,
    /// Another seed gives other noise
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(i64).range(0..))]
    seed: Option<i64>,
    /// Render only this part of the picture, in pixels
    #[arg(long, value_name = "LEFT,TOP,W,H", value_parser = |text: &str| parse::numbers::<u32, 4>(text, "100,50,320,240"))]
    region: Option<[u32; 4]>,
    /// Brighten a path-traced PNG by this many stops
    #[arg(long, value_name = "STOPS", allow_negative_numbers = true)]
    exposure: Option<f64>,
    /// The tone curve of a path-traced PNG: none, soft, reinhard or filmic
    #[arg(long, value_name = "NAME", value_parser = parse::name::<Tone>)]
    tone: Option<String>,
    /// Leave the background out
    #[arg(long)]
    transparent: bool,
    /// Further channels for EXR: albedo, normal, depth, object
    #[arg(long, value_name = "NAMES", value_delimiter = ',', value_parser = parse::name::<Layer>)]
    layers: Option<Vec<String>>,
}

impl PictureFlags {
    pub fn changes(&self) -> impl Iterator<Item = Change> {
        self.view.changes().into_iter().chain([
            change("render", "integrator", self.integrator.clone()),
            change("render", "samples", self.samples),
            change("render", "noise", self.noise),
            change("render", "seed", self.seed),
            change("render", "region", self.region.map(Vec::from)),
            change("render", "transparent", self.transparent.then_some(true)),
            change("output", "exposure", self.exposure),
            change("output", "tone", self.tone.clone()),
            change("output", "layers", self.layers.clone()),
        ])
    }
}
