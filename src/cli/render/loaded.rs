//! Loading a scene for a render, with the warnings that are due before a long wait.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use crate::base::Result;
use crate::cli::console::Console;
use crate::io::{Asset, check_apart, files};
use crate::render::Renderer;
use crate::scene::{Scene, World};

/// A scene that is ready to render.
pub struct Loaded {
    pub scene: Scene,
    pub world: World,
    pub load_time: Duration,
}

impl Loaded {
    /// `assets` gets the files that were read, even if that ended in an error.
    pub fn new(scene: Scene, outputs: &[PathBuf], assets: &mut Vec<Asset>, console: &Console) -> Result<Self> {
        let start = Instant::now();
        let world = console.loading(|loader| {
            let world = World::load(&scene, loader);
            assets.append(&mut loader.assets);
            world
        })?;
        check_apart(outputs, assets)?;
        if !world.output.layers.is_empty() && !outputs.iter().any(|path| files::has_extension(path, "exr")) {
            console.warn("only an .exr file can hold the layers");
        }
        if world.triangles() == [0; 2] && world.bvh.shapes().is_empty() {
            console.warn("nothing is visible, since the scene has no objects");
        } else if !Renderer::new(&world).sees_anything() {
            console.warn("nothing is visible in the frame; a camera without a `position` frames the scene");
        }
        Ok(Self { load_time: start.elapsed().saturating_sub(world.build_time), scene, world })
    }
}
