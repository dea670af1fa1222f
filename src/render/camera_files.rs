//! The files that tell other programs the cameras of a dataset: NeRF's `transforms.json`, and a COLMAP model.

use std::io::{Read, Write};
use std::path::{Path, PathBuf, absolute};

use serde_json::{Value, json};

use super::layers::Masks;
use crate::accel::Query;
use crate::base::{Error, Result, Warnings, printable};
use crate::compile::{CompiledScene, Dataset};
use crate::film::ImageFormat;
use crate::io::cameras::colmap::{self, ColoredPoint};
use crate::io::cameras::{self, CalibratedCamera, nerf};
use crate::io::{Loader, NumberedPath, files};
use crate::math::linear_to_srgb;
use crate::sampling::Sampler;
use crate::scene::description::Layer;
use crate::world::{Camera, Culling};

/// The folder of the COLMAP model, where Gaussian splatting and nerfstudio look for it.
const MODEL_FOLDER: &str = "sparse/0";
/// This stands near the start of each file, and tells it from one that must not be overwritten.
const SIGNATURE: &str = "written by halflight";
/// The rays that all views together send to find points of the surfaces.
const POINT_RAYS: usize = 30_000;

/// The camera files for some outputs. They lie in the folder of the views' pictures.
pub struct CameraFiles {
    /// The pictures that the cameras are said to have taken.
    pictures: NumberedPath,
    /// The other files of each view, by their keys in a frame of `transforms.json`.
    companions: Vec<(String, NumberedPath)>,
    folder: PathBuf,
}

impl CameraFiles {
    /// Returns `None` if no output is numbered. The first PNG or JPEG of the picture is preferred to an EXR.
    pub fn new(outputs: &[PathBuf], layers: &[Layer]) -> Option<Self> {
        let layer_in = |path: &Path| Layer::named_by(path).filter(|layer| layers.contains(layer));
        let is_exr = |path: &Path| ImageFormat::of(path).is_ok_and(|format| format == ImageFormat::Exr);
        let numbered = || outputs.iter().filter(|path| NumberedPath::of(path).is_some());
        let pictures = numbered().min_by_key(|path| (layer_in(path).is_some(), is_exr(path)))?;

        let mut companions = Vec::new();
        for path in numbered().filter(|&path| path != pictures) {
            let key = match layer_in(path) {
                Some(layer) => format!("{}_file_path", layer.name().replace('-', "_")),
                None if is_exr(path) => "exr_file_path".to_owned(),
                None => continue,
            };
            companions.push((key, NumberedPath::of(path)?));
        }
        Some(Self { pictures: NumberedPath::of(pictures)?, companions, folder: files::folder_of(pictures).to_owned() })
    }

    /// The paths of `transforms.json`, and of COLMAP's cameras, images and points.
    pub fn paths(&self) -> [PathBuf; 4] {
        let in_model = |name| self.folder.join(MODEL_FOLDER).join(name);
        [
            self.folder.join(nerf::FILE_NAME),
            in_model(colmap::CAMERAS),
            in_model(colmap::IMAGES),
            in_model(colmap::POINTS),
        ]
    }

    /// Makes the folders. It refuses to replace the files of another program or of other pictures, since the user has
    /// not named them.
    pub fn prepare(&self, warnings: &mut Warnings) -> Result<()> {
        for path in self.paths() {
            let mut start = Vec::new();
            let exists = std::fs::File::open(&path).and_then(|file| file.take(100).read_to_end(&mut start)).is_ok();
            if exists && memchr::memmem::find(&start, SIGNATURE.as_bytes()).is_none() {
                let error =
                    Error::new("the cameras of the views would replace this file, which halflight did not write");
                return Err(error.in_file(&path).help("write the views to another folder, or move the file away"));
            }
        }
        if let Some(name) = self.picture_of_other_dataset() {
            let error = Error::new(format!("this holds the cameras of other pictures, such as `{}`", printable(&name)));
            let help = "write the views to another folder, or name those pictures as an output too";
            return Err(error.in_file(&self.folder.join(nerf::FILE_NAME)).help(help));
        }
        if self.name_of(&self.pictures, 0).contains(char::is_whitespace) {
            warnings.push("COLMAP cuts a picture's name at a space, so leave that out of the name of the views");
        }
        files::make_folder(&self.folder.join(MODEL_FOLDER))
    }

    /// The first picture that the folder's `transforms.json` names, if that is still there and is none of the outputs.
    fn picture_of_other_dataset(&self) -> Option<String> {
        let earlier: Value = serde_json::from_slice(&std::fs::read(self.folder.join(nerf::FILE_NAME)).ok()?).ok()?;
        let name = earlier["frames"][0]["file_path"].as_str()?;
        let is_output = self.keys_of_frame(0).as_object()?.values().any(|output| output == name);
        (!is_output && self.folder.join(name).is_file()).then(|| name.to_owned())
    }

    /// A warning, if the folder's `transforms.json` states another camera for the one view that a scene shows.
    pub fn warning_if_contradicted(&self, scene: &CompiledScene) -> Option<String> {
        let dataset = scene.dataset.as_ref()?;
        let view = dataset.shown? as usize;
        let own = dataset.cameras(scene.settings.region)[view];
        let path = self.folder.join(nerf::FILE_NAME);
        let stated = cameras::read(&path, own.size, &mut Loader::default()).ok()?;
        let tolerance = 1e-6 * (1.0 + own.to_world.translation.length());
        let is_same = |stated: &CalibratedCamera| {
            stated.to_world.abs_diff_eq(own.to_world, tolerance)
                && stated.focal_length.abs_diff_eq(own.focal_length, 1e-3)
        };
        let warning = || format!("{} states another camera for view {view}; render all views again", path.display());
        (!stated.get(view).is_some_and(is_same)).then(warning)
    }

    /// Writes the files, if the scene is a dataset.
    pub fn write(&self, scene: &CompiledScene) -> Result<()> {
        let Some(dataset) = &scene.dataset else { return Ok(()) };
        let cameras = dataset.cameras(scene.settings.region);
        let [transforms, lenses, poses, points] = self.paths();
        let content = nerf::to_json(&cameras, |view| self.keys_of_frame(view), leading_keys(scene));
        files::write_atomically(&transforms, |out| Ok(serde_json::to_writer_pretty(out, &content)?))?;

        let write_text = |path: &Path, write: &dyn Fn(&mut dyn Write) -> std::io::Result<()>| {
            files::write_atomically(path, |out| writeln!(out, "# This file was {SIGNATURE}.").and_then(|()| write(out)))
        };
        write_text(&lenses, &|out| colmap::write_cameras(&cameras, out))?;
        write_text(&poses, &|out| colmap::write_images(&cameras, |view| self.name_of(&self.pictures, view), out))?;
        write_text(&points, &|out| colmap::write_points(&surface_points(scene, dataset), out))
    }

    /// The path of a view's file from the folder, with `/` between its parts on every system.
    fn name_of(&self, files: &NumberedPath, view: usize) -> String {
        let [file, folder] =
            [&files.at(view as u32), &self.folder].map(|path| absolute(Path::new(".").join(path)).unwrap_or_default());
        let path = pathdiff::diff_paths(&file, folder).unwrap_or(file);
        path.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/")
    }

    fn keys_of_frame(&self, view: usize) -> Value {
        let mut keys = json!({ "file_path": self.name_of(&self.pictures, view) });
        for (key, files) in &self.companions {
            keys[key] = self.name_of(files, view).into();
        }
        keys
    }
}

/// The signature, the scale of the depths, and the names of the masks' numbers.
fn leading_keys(scene: &CompiledScene) -> Value {
    let mut keys = json!({ "comment": SIGNATURE });
    if let Some(scale) = scene.depth_scale {
        keys["depth_unit_scale_factor"] = scale.into();
    }
    let masks = Masks::new(&scene.world, &scene.output.layers);
    for &layer in &scene.output.layers {
        if let Some(names) = masks.names(layer) {
            keys["names"][layer.name()] = json!(names);
        }
    }
    keys
}

/// Points of the surfaces that the views see, with the colours of their materials.
fn surface_points(scene: &CompiledScene, dataset: &Dataset) -> Vec<ColoredPoint> {
    let world = &scene.world;
    let origin = world.geometry.origin;
    let mut rays = Vec::new();
    for (sized, view) in dataset.views.iter().zip(0..) {
        let camera = Camera::new(&sized.view, origin, sized.size);
        for sample in 0..POINT_RAYS.div_ceil(dataset.views.len()) as u32 {
            let [u, v, ..] = Sampler::new(0, [view, 0], sample).get_4d(0);
            rays.push(camera.ray_through([(u * camera.size().x) as u32, (v * camera.size().y) as u32]));
        }
    }

    let hits = world.trace_all(Query::Closest, Culling::Backs, &rays);
    let surfaces = rays.iter().zip(&hits).filter_map(|(ray, hit)| world.interaction_of(ray, hit));
    let points = surfaces.filter(|surface| !surface.material.is_catcher).map(|surface| {
        let color = surface.material.color(&surface.texture_context(0.0)).map(linear_to_srgb);
        ColoredPoint {
            position: origin + surface.position,
            srgb: color.to_array().map(|part| (255.0 * part + 0.5) as u8),
        }
    });
    points.collect()
}
