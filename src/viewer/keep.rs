//! A scene in the forms that the user can keep: as a command, as a scene file beside a model, and as a mesh.

use std::path::{Path, PathBuf};

use glam::{DQuat, DVec3, EulerRot};

use super::merge::{Change, changes};
use super::protocol::DownloadFormat;
use super::viewpoint::direction_value;
use crate::base::{Error, Result};
use crate::compile::{CompiledScene, Compiler, ExportRequest};
use crate::io::{Loader, MeshFormat, files};
use crate::scene::Scene;
use crate::scene::description::Integrator;

/// The scene with what the viewer adds to it after compiling: a path trace is denoised, unless the scene says otherwise.
pub fn with_denoising(mut scene: Scene, compiled: &CompiledScene) -> Result<Scene> {
    if compiled.integrator == Integrator::Path && scene.value("render.denoise").is_none() {
        scene.put(&["render", "denoise"], true)?;
    }
    Ok(scene)
}

/// The command that renders `scene`, given what its `file` holds.
pub fn command(path: &Path, file: &Scene, scene: &Scene) -> String {
    let mut words = vec!["halflight".to_owned(), "render".to_owned(), path.to_string_lossy().into_owned()];
    for Change { keys, value } in changes(&file.table, &scene.table) {
        words.extend(match value {
            Some(value) => ["--set".to_owned(), format!("{}={value}", keys.join("."))],
            None => ["--unset".to_owned(), keys.join(".")],
        });
    }
    // Only a NUL cannot be quoted, and neither a path nor TOML holds one.
    shlex::try_join(words.iter().map(String::as_str)).unwrap_or_default()
}

/// The scene of a bare model, with all spelled out that is done for a bare model and not for a scene file.
pub fn spelled_out(mut scene: Scene, compiled: &CompiledScene) -> Result<Scene> {
    let facts = &compiled.facts;
    if facts.up != DVec3::Y {
        scene.put(&["camera", "up"], direction_value(facts.up))?;
    }
    for (number, object) in facts.objects.iter().enumerate() {
        let key_of = |key: &str| format!("objects.{number}.{key}");
        let is_mesh = scene.value(&key_of("type")).is_some_and(|kind| kind.as_str() == Some("mesh"));
        let mut put_unless_given = |key: &str, value: toml::Value| match scene.value(&key_of(key)) {
            Some(_) => Ok(()),
            None => scene.put(&["objects", &number.to_string(), key], value),
        };
        if is_mesh && object.has_points_or_lines {
            put_unless_given("loose", true.into())?;
        }
        if let (Some(dimming), true) = (facts.dimming, object.has_lights) {
            put_unless_given("light_scale", f64::from(dimming).into())?;
        }
        if let Some(turn) = facts.row.as_ref().map(|row| row.turns[number]).filter(|&turn| turn != DQuat::IDENTITY) {
            let (x, y, z) = turn.to_euler(EulerRot::XYZEx);
            put_unless_given("rotate", direction_value(DVec3::new(x, y, z).map(f64::to_degrees)))?;
        }
    }
    Ok(scene)
}

/// The first of `bunny.toml`, `bunny-2.toml` and so on that does not exist beside a model.
pub fn free_scene_path(model: &Path) -> PathBuf {
    let stem = files::stem_of_input(model);
    let mut path = model.with_file_name(format!("{stem}.toml"));
    let mut number = 1;
    while path.symlink_metadata().is_ok() {
        number += 1;
        path = model.with_file_name(format!("{stem}-{number}.toml"));
    }
    path
}

/// The bytes of a file that holds one object's mesh. It names other files as if it lay beside the scene.
pub fn mesh_file(
    compiler: Compiler,
    scene: &Scene,
    object: usize,
    format: DownloadFormat,
    loader: &mut Loader,
) -> Result<Vec<u8>> {
    let scratch =
        tempfile::tempdir().map_err(|error| Error::new(format!("cannot make a temporary folder: {error}")))?;
    let path = scratch.path().join("mesh").with_extension(format.extension());
    let format = MeshFormat::of(&path)?;
    let request = ExportRequest { object: Some(object), formats: &[format], is_surveyed: false };
    let joined = compiler.export(scene, request, loader)?;
    format.write_for_folder(joined.as_export(), &path, &scene.folder, &mut loader.warnings)?;
    files::read(&path)
}
