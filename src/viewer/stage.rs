//! One side of the wipe: a scene that is compiled again and again, and the last world that it gave.

use std::sync::Arc;

use glam::{DVec2, DVec3};

use super::screen::Screen;
use crate::accel::Query;
use crate::base::{Error, Result};
use crate::compile::{CompiledScene, Compiler, ObjectFacts};
use crate::io::{Asset, Loader};
use crate::math::Ray;
use crate::scene::Scene;
use crate::scene::description::{Integrator, Studio};
use crate::scene::values::Whole;
use crate::world::{Culling, View};

/// A larger picture is shown at this many pixels.
const MOST_PIXELS: f64 = 3840.0 * 2400.0;

pub struct Stage {
    pub compiler: Compiler,
    compiled: Option<Arc<CompiledScene>>,
    /// The size of the picture that the scene asks for.
    pub size: [u32; 2],
    pub objects: Vec<ObjectFacts>,
    /// The files that the last attempt read, even if it failed, and its warnings.
    pub assets: Vec<Asset>,
    pub warnings: Vec<String>,
}

/// A surface that is seen in the picture.
pub struct Sighting {
    pub point: DVec3,
    pub object: usize,
}

/// A picture's size, made smaller in proportion if it has more than `most` pixels.
pub fn within_pixels(size: [u32; 2], most: f64) -> [u32; 2] {
    let scale = (most / (f64::from(size[0]) * f64::from(size[1]))).sqrt().min(1.0);
    size.map(|side| (f64::from(side) * scale).round().max(1.0) as u32)
}

/// The size at which a picture is shown at rest.
pub fn shown_size(size: [u32; 2]) -> [u32; 2] {
    within_pixels(size.map(|side| side.max(1)), MOST_PIXELS)
}

impl Stage {
    pub fn new(compiler: Compiler) -> Self {
        Self { compiler, compiled: None, size: [1; 2], objects: Vec::new(), assets: Vec::new(), warnings: Vec::new() }
    }

    pub fn compiled(&self) -> Result<&Arc<CompiledScene>> {
        self.compiled.as_ref().ok_or_else(|| Error::new("the scene has an error, and must be mended first"))
    }

    /// Lets go of the world, so that the next frame of an animation can take over its trees.
    pub fn release(&mut self) {
        self.compiled = None;
    }

    /// Compiles a scene. With a `view`, the lights are set for that, and the geometry stays as the scene has it. If this
    /// fails, the last world stays.
    pub fn compile(&mut self, scene: &Scene, view: Option<View>) -> Result<()> {
        let mut loader = Loader::default();
        let compiled = match view {
            Some(view) => self.compiler.compile_seen_from(scene, view, &mut loader),
            None => self.compiler.compile(scene, &mut loader),
        };
        self.assets = loader.assets;
        self.warnings = loader.warnings.as_slice().to_vec();

        let mut compiled = compiled?;
        compiled.settings.denoise.get_or_insert(true);
        if compiled.settings.region.take().is_some() {
            self.warnings.push("the whole frame is shown, and not only `render.region`".to_owned());
        }
        self.size = compiled.settings.size();
        self.objects.clone_from(&compiled.facts.objects);
        self.compiled = Some(compiled.into());
        Ok(())
    }

    pub fn is_path_traced(&self) -> bool {
        self.compiled.as_ref().is_some_and(|compiled| compiled.integrator == Integrator::Path)
    }

    /// Whether the picture has a studio's lights, which go round with the camera.
    pub fn has_lights_on_camera(&self) -> bool {
        self.is_path_traced() && self.compiled.as_ref().is_some_and(|compiled| compiled.settings.studio != Studio::Off)
    }

    /// Changes the size of the picture and the camera, without compiling. No render may be in progress.
    pub fn aim(&mut self, view: Option<View>, size: [u32; 2]) {
        let Some(compiled) = self.compiled.as_mut().and_then(Arc::get_mut) else { return };
        if let Some(view) = view {
            compiled.view = view.transformed(&compiled.facts.turn);
            compiled.camera_motion = None;
        }
        let scale = size[1] as f32 / compiled.settings.size()[1] as f32;
        for style in compiled.world.lines.iter_mut().flatten() {
            style.width *= scale;
            style.bold_width *= scale;
        }
        compiled.settings.size = size.map(Whole);
    }
}

/// The surface that a camera sees at a place of the picture. A floor that only catches shadows is not seen.
pub fn sighting(compiled: &CompiledScene, screen: Screen, place: DVec2) -> Option<Sighting> {
    let world = &compiled.world;
    let line = screen.sight_line(place);
    let ray = Ray::new((line.origin - world.geometry.origin).as_vec3(), line.direction.normalize().as_vec3());
    let hits = world.trace_all(Query::Closest, Culling::Backs, &[ray]);
    let surface = world.interaction_of(&ray, &hits[0]).filter(|surface| !surface.material.is_catcher)?;
    Some(Sighting { point: surface.position + world.geometry.origin, object: surface.object })
}
