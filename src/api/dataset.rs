//! Rendering all views of a scene to files.

use std::path::{Path, PathBuf};

use super::progress::Progress;
use crate::base::{Error, Result, Warnings, bail};
use crate::compile::Compiler;
use crate::film::ImageFormat;
use crate::io::{Loader, NumberedPath, files};
use crate::render::{CameraFiles, Renderer};
use crate::scene::Scene;
use crate::scene::description::Layer;

/// Renders each of a scene's `views`, and writes their cameras as `transforms.json` and as a COLMAP model.
///
/// In the name of each output, `####` stands for the view's number. Folders are made as needed. Returns the path of
/// `transforms.json`, or `None` if the `progress` was cancelled.
pub fn render_dataset(
    scene: &Scene,
    outputs: &[PathBuf],
    progress: &Progress,
    warnings: &mut Warnings,
) -> Result<Option<PathBuf>> {
    if !scene.has_views() {
        return Err(Error::new("the scene has no views").help("give it some with `--views`"));
    }
    let mut scene = scene.clone();
    scene.choose_picture(0)?;
    let (mut compiled, assets) =
        Loader::with(warnings, |loader| Ok((Compiler::default().compile(&scene, loader)?, loader.assets.clone())))?;
    for warning in &compiled.settings_without_effect {
        warnings.push(warning);
    }

    let layers = &compiled.output.layers;
    let patterns = outputs.iter().map(|path| numbered_output(path, layers)).collect::<Result<Vec<_>>>()?;
    let Some(camera_files) = CameraFiles::new(outputs, layers) else { bail!("there is no file to write the views to") };
    let [transforms, ..] = camera_files.paths();
    let inputs = Vec::from_iter(assets.iter().filter_map(|asset| asset.path.canonicalize().ok()));
    let is_input = |path: &PathBuf| path.canonicalize().is_ok_and(|path| inputs.contains(&path));
    let view_count = compiled.dataset.as_ref().map_or(0, |dataset| dataset.views.len() as u32);
    let pictures = patterns.iter().flat_map(|pattern| (0..view_count).map(|view| pattern.at(view)));
    if let Some(path) = pictures.chain(camera_files.paths()).find(is_input) {
        return Err(Error::new("this is a file that the scene reads").in_file(&path).help("choose another folder"));
    }
    camera_files.prepare(warnings)?;
    camera_files.write(&compiled)?;

    for view in 0..view_count {
        compiled.show_view(view);
        let Some(picture) = progress.render(&Renderer::new(&compiled), view, view_count) else { return Ok(None) };
        for path in patterns.iter().map(|pattern| pattern.at(view)) {
            if let Some(warning) = picture.warning_for(&path) {
                warnings.push(warning);
            }
            picture.save(path)?;
        }
    }
    Ok(Some(transforms))
}

/// Checks an output's name, and makes its folder.
fn numbered_output(path: &Path, layers: &[Layer]) -> Result<NumberedPath> {
    ImageFormat::of(path)?;
    let Some(pattern) = NumberedPath::of(path) else {
        return Err(Error::new("the name needs #### in place of each view's number").in_file(path));
    };
    if let Some(layer) = Layer::named_by(path).filter(|layer| layers.contains(layer)) {
        layer.check_fits_png(path)?;
    }
    files::make_folder(files::folder_of(path))?;
    Ok(pattern)
}
