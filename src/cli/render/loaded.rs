//! Loading a scene for a render, with the warnings that are due before a long wait.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use crate::base::Result;
use crate::cli::console::Console;
use crate::cli::context::Context;
use crate::compile::{CompiledScene, Compiler};
use crate::film::ImageFormat;
use crate::io::Asset;
use crate::render::Renderer;
use crate::scene::Scene;

/// A scene that is ready to render.
pub struct Loaded {
    pub scene: Scene,
    pub compiled: CompiledScene,
    pub load_time: Duration,
}

impl Loaded {
    /// `start` is when reading the scene began. `assets` gets the files that were read, even if that ended in an error.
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
            compiled.inspect(|compiled| {
                compiled.settings_without_effect.iter().for_each(|warning| loader.warnings.push(warning))
            })
        })?;
        if compiled.world.geometry.uses.is_empty() && compiled.world.shape_count() == 0 {
            context.console.warn("nothing is visible, since the scene has no objects; add some under [[objects]]");
        } else if !Renderer::new(&compiled).sees_anything() {
            let fix = match compiled.world.features.hidden_backs {
                true => "the camera may look past the objects, or at the backs of one-sided faces",
                false => "a camera without a `position` frames the scene",
            };
            context.console.warn(&format!("nothing is visible in the frame; {fix}"));
        }
        Ok(Self { load_time: start.elapsed().saturating_sub(compiled.build_time), scene, compiled })
    }

    /// The width and height of the picture that is written.
    pub fn size(&self) -> [u32; 2] {
        let [_, _, width, height] = self.compiled.settings.window();
        [width, height]
    }
}

/// A scene file may serve for every format, so only the keys that flags set are warned of.
pub fn warn_of_idle_output_keys(scene: &Scene, compiled: &CompiledScene, outputs: &[PathBuf], console: &Console) {
    use ImageFormat::{Exr, Jpeg, Png};
    let writes = |formats: &[ImageFormat]| {
        outputs.iter().flat_map(|path| ImageFormat::of(path)).any(|own| formats.contains(&own))
    };
    if !compiled.output.layers.is_empty() && !writes(&[Exr]) {
        console.warn("only an .exr file can hold the layers; add one with -o");
    }
    if compiled.settings.transparent && writes(&[Jpeg]) && !writes(&[Png, Exr]) {
        console.warn("a JPEG has no alpha, so it shows `output.background`; write a .png to keep the transparency");
    }
    for (keys, formats, extensions) in [
        (&["exposure", "tone", "background"][..], &[Png, Jpeg][..], ".png and .jpg"),
        (&["png_bits"], &[Png], ".png"),
        (&["jpeg_quality"], &[Jpeg], ".jpg"),
        (&["exr_bits"], &[Exr], ".exr"),
    ] {
        for key in keys.iter().filter(|key| scene.was_set(&format!("output.{key}")) && !writes(formats)) {
            console.warn(&format!("`output.{key}` has no effect, since it is for {extensions} files"));
        }
    }
}
