//! Loading a scene for a render, with the warnings that are due before a long wait.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use crate::base::Result;
use crate::cli::console::Console;
use crate::cli::context::Context;
use crate::compile::{CompiledScene, Compiler};
use crate::film::ImageFormat;
use crate::io::{Asset, files};
use crate::render::Renderer;
use crate::scene::Scene;
use crate::scene::description::Layer;

/// A scene that is ready to render.
pub struct Loaded {
    pub scene: Scene,
    pub compiled: CompiledScene,
    /// The time taken to read and refine the scene, without building its BVH.
    pub load_time: Duration,
}

impl Loaded {
    /// Compiles a scene whose reading began at `start`.
    ///
    /// The files that were read are added to `assets` even if compiling fails, so that `--watch` can wait for a fix.
    pub fn new(
        scene: Scene,
        start: Instant,
        compiler: &mut Compiler,
        assets: &mut Vec<Asset>,
        context: &Context,
    ) -> Result<Self> {
        let compiled = context.loading(|loader| {
            let compiled = compiler.compile(&scene, loader);
            assets.extend_from_slice(&loader.assets);
            let compiled = compiled?;
            for warning in &compiled.settings_without_effect {
                loader.warnings.push(warning);
            }
            Ok(compiled)
        })?;
        warn_if_nothing_is_visible(&compiled, &context.console);
        Ok(Self { load_time: start.elapsed().saturating_sub(compiled.build_time), scene, compiled })
    }

    /// Makes the picture that of another view of the dataset, which takes no loading or building.
    pub fn show_view(&mut self, number: u32) -> Result<()> {
        self.compiled.show_view(number);
        self.compiled.build_time = Duration::ZERO;
        self.load_time = Duration::ZERO;
        self.scene.choose_picture(number)
    }

    /// The width and height of the picture that is written.
    pub fn size(&self) -> [u32; 2] {
        let [_, _, width, height] = self.compiled.settings.region_or_whole();
        [width, height]
    }

    /// Refuses an output that cannot hold its layer, and returns the layers that no PNG is named after.
    pub fn check_files_of_layers(&self, outputs: &[PathBuf]) -> Result<Vec<Layer>> {
        let layers = &self.compiled.output.layers;
        let mut unwritten = layers.clone();
        for path in outputs {
            if let Some(layer) = Layer::named_by(path).filter(|layer| layers.contains(layer)) {
                layer.check_fits_png(path)?;
                unwritten.retain(|&other| other != layer);
            }
        }
        Ok(unwritten)
    }

    /// Refuses an output that cannot hold its layer, and warns of settings that none of the `outputs` can use.
    pub fn check_outputs(&self, outputs: &[PathBuf], console: &Console) -> Result<()> {
        let unwritten = self.check_files_of_layers(outputs)?;
        if let Some(layer) = unwritten.first()
            && !outputs.iter().any(|path| files::has_extension(path, "exr"))
        {
            let as_png = if layer.check_fits_png(&outputs[0]).is_ok() {
                format!(", or a .{}.png", layer.name())
            } else {
                String::new()
            };
            console.warn(&format!("only an .exr file can hold the layers; add one with -o{as_png}"));
        }
        warn_of_unused_output_settings(&self.scene, &self.compiled, outputs, console);
        Ok(())
    }
}

fn warn_if_nothing_is_visible(compiled: &CompiledScene, console: &Console) {
    let world = &compiled.world;
    if world.geometry.uses.is_empty() && world.shape_count() == 0 && !world.features.participating_media {
        console.warn("nothing is visible, since the scene has no objects; add some under [[objects]]");
    } else if !Renderer::new(compiled).sees_anything() {
        let has_unseen_volume =
            !world.features.participating_media && world.materials.iter().any(|material| material.is_fog);
        let hint = if has_unseen_volume {
            "a volume has no surface, so only the integrator `path` shows it, in a scene with a light"
        } else if world.features.hidden_backs {
            "the camera may look past the objects, or at the backs of one-sided faces"
        } else {
            "a camera without a `position` frames the scene"
        };
        console.warn(&format!("nothing is visible in the frame; {hint}"));
    }
}

/// Warns of output settings that none of the `outputs` can use.
///
/// One scene file may serve for every format, so most keys are only warned of if a flag has set them.
fn warn_of_unused_output_settings(scene: &Scene, compiled: &CompiledScene, outputs: &[PathBuf], console: &Console) {
    use ImageFormat::{Exr, Jpeg, Png};
    let written: Vec<ImageFormat> = outputs.iter().filter_map(|path| ImageFormat::of(path).ok()).collect();
    let writes_any = |formats: &[ImageFormat]| formats.iter().any(|format| written.contains(format));

    if compiled.settings.transparent && writes_any(&[Jpeg]) && !writes_any(&[Png, Exr]) {
        console.warn("a JPEG has no alpha, so it shows `output.background`; write a .png to keep the transparency");
    }

    let warn_unless_written = |key: &str, formats: &[ImageFormat], extensions: &str| {
        if scene.was_set(key) && !writes_any(formats) {
            console.warn(&format!("`{key}` has no effect, since it is for {extensions} files"));
        }
    };
    for key in ["output.exposure", "output.white_balance", "output.tone", "output.background"] {
        warn_unless_written(key, &[Png, Jpeg], ".png and .jpg");
    }
    warn_unless_written("output.png_bits", &[Png], ".png");
    warn_unless_written("output.jpeg_quality", &[Jpeg], ".jpg");
    warn_unless_written("output.exr_bits", &[Exr], ".exr");
}
