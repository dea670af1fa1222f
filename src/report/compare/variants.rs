//! A scene with one of its objects refined in different ways.

use std::borrow::Cow;

use glam::DAffine3;

use super::panels::{Method, PanelView};
use crate::base::{Error, Result, limits};
use crate::compile::{CompiledScene, Compiler, LimitSurface, LoadedObjects, MemoryBudget, RefinedMesh};
use crate::image::canvas::Canvas;
use crate::image::colormap::{Colormap, FieldColors};
use crate::image::legend::Legend;
use crate::integrator::DebugIntegrator;
use crate::io::Loader;
use crate::render::{AnyIntegrator, Renderer};
use crate::scene::description::{SceneDesc, Studio};
use crate::scene::{Level, Scene};
use crate::surface::Scheme;
use crate::world::{SurfaceInteraction, View};

/// The limit surface is tessellated one level finer than any panel, as long as that stays below this.
const MAX_REFERENCE_TRIANGLES: u128 = 1_500_000;

type Load<'l> = &'l mut dyn FnMut(&mut Variants<'_>) -> Result<(SceneDesc, LoadedObjects)>;

pub struct Variants<'a> {
    scene: Cow<'a, Scene>,
    object: usize,
    pub compiler: Compiler,
    pub loader: &'a mut Loader,
}

impl<'a> Variants<'a> {
    pub fn new(scene: &'a Scene, object: usize, loader: &'a mut Loader) -> Self {
        Self { scene: Cow::Borrowed(scene), object, compiler: Compiler::keeping_models(), loader }
    }

    /// The methods that some `schemes` stand for, the view of all panels, and the cage's diagonal.
    pub fn prepare(&mut self, schemes: Vec<Scheme>, finest: u32) -> Result<(Vec<Method>, View, f64)> {
        let cage = self.load_aside(Method::Subdivision(Scheme::Linear), 0, false)?;
        let subject = self.subject(&cage.1)?.0;
        let methods: Vec<Method> = match (&schemes[..], subject.tessellation_time) {
            ([], Some(_)) => vec![Method::Tessellation],
            ([], None) => vec![Method::Subdivision(Scheme::Loop), Method::Subdivision(Scheme::CatmullClark)],
            _ => schemes.into_iter().map(Method::Subdivision).collect(),
        };
        let diagonal = f64::from(subject.mesh.bounds().size().length()).max(f64::MIN_POSITIVE);
        self.view(cage, &methods, finest).map(|view| (methods, view, diagonal))
    }

    pub fn load(
        &mut self,
        method: Method,
        level: Level,
        limit: bool,
        budget: MemoryBudget,
    ) -> Result<(SceneDesc, LoadedObjects)> {
        let mut scene = Scene::clone(&self.scene);
        match (method, level) {
            (Method::Tessellation, Level::Uniform(level)) => {
                scene.put(&["objects", &self.object.to_string(), "resolution"], 1_i64 << level.min(62))?
            }
            (Method::Tessellation, Level::Auto) => {
                scene = scene.with_subdivision(self.object, Scheme::default(), level, limit)?
            }
            (Method::Subdivision(scheme), _) => scene = scene.with_subdivision(self.object, scheme, level, limit)?,
        }
        self.compiler.load(&scene, budget, self.loader)
    }

    /// A level that only serves to frame or to measure the others. It is never grids, and needs no warnings.
    fn load_aside(&mut self, method: Method, level: u32, limit: bool) -> Result<(SceneDesc, LoadedObjects)> {
        let warnings = std::mem::take(&mut self.loader.warnings);
        let loaded = self.load(method, Level::Uniform(level), limit, MemoryBudget::TracingPlainTriangles);
        self.loader.warnings = warnings;
        loaded
    }

    /// The object's mesh, and the transform of its first copy.
    pub fn subject<'l>(&self, objects: &'l LoadedObjects) -> Result<(&'l RefinedMesh, DAffine3)> {
        let placement = objects.placements.iter().find(|placement| placement.object == self.object);
        let no_copies =
            || self.scene.explain(Error::new("the object has no copies").under(self.object).under("objects"));
        placement.map(|placement| (&objects.meshes[placement.mesh], placement.transforms[0])).ok_or_else(no_copies)
    }

    /// The one view of all panels. Some surfaces bulge beyond their cage, so it frames a rough version of each too.
    fn view(&mut self, (desc, cage): (SceneDesc, LoadedObjects), methods: &[Method], finest: u32) -> Result<View> {
        let mesh = &self.subject(&cage)?.0.mesh;
        let mut framed = Vec::new();
        for &method in methods {
            // One that is too fine is refused before any other is rendered.
            if matches!(method, Method::Subdivision(scheme) if scheme.triangle_count(mesh, finest) > MAX_REFERENCE_TRIANGLES)
            {
                self.load(method, Level::Uniform(finest), false, MemoryBudget::Tracing)?;
            }
            framed.push(self.load_aside(method, finest.min(if mesh.faces.len() < 5000 { 2 } else { 0 }), false)?.1);
        }
        let hints = cage.hints.clone();
        framed.push(cage);
        View::new(&desc, &hints, &framed).map_err(|error| self.scene.explain(error))
    }

    /// Compiles what `load` gives while the scene has some keys set.
    fn compile_with(&mut self, keys: &[(&str, &str)], view: View, load: Load<'_>) -> Result<CompiledScene> {
        let mut changed = Scene::clone(&self.scene);
        keys.iter().try_for_each(|(key, value)| changed.set(key, value).map(drop))?;
        let own = std::mem::replace(&mut self.scene, Cow::Owned(changed));
        let compiled =
            load(self).and_then(|loaded| self.compiler.compile_loaded(&self.scene, loaded, view, self.loader));
        self.scene = own;
        compiled
    }

    pub fn path_traced(&mut self, view: View, load: Load<'_>) -> Result<Canvas> {
        let desc = self.scene.describe()?;
        // The other views' samples only smooth edges.
        let samples =
            desc.render.samples.map_or(1, |samples| samples.0).saturating_mul(4).min(limits::SAMPLES).to_string();
        let has_light = desc.environment.is_some() || !desc.lights.is_empty() || desc.summary.has_emission;
        let studio = (desc.render.studio == Studio::Off && !has_light).then_some(("render.studio", "softbox"));
        let keys = [("render.integrator", "path"), ("render.denoise", "true"), ("render.samples", &samples)];
        let compiled = self.compile_with(&Vec::from_iter(keys.into_iter().chain(studio)), view, load)?;
        Ok(Renderer::new(&compiled).render().to_canvas())
    }

    fn with_curvature(&mut self, view: View, load: Load<'_>) -> Result<CompiledScene> {
        self.compile_with(&[(&format!("objects.{}.field", self.object), "{ type = 'mean-curvature' }")], view, load)
    }

    /// It suits a middling level, between the smoothed-out cage and the spikes at extraordinary vertices.
    pub fn curvature_scale(&mut self, method: Method, finest: u32, view: View) -> Result<Legend> {
        let compiled = self.with_curvature(view, &mut |own| own.load_aside(method, finest.min(2), false))?;
        let geometry = &compiled.world.geometry;
        let mut uses = geometry.uses.iter().filter(|own| own.object == self.object);
        let range =
            uses.find_map(|own| geometry.meshes[own.mesh].source.field_range).filter(|range| range[0] < range[1]);
        Ok(Legend {
            origin: 0.0,
            label: PanelView::Curvature.label().to_owned(),
            colormap: Colormap::BlueRed,
            range: range.unwrap_or([-1.0, 1.0]),
        })
    }

    pub fn curvature(&mut self, scale: &Legend, view: View, load: Load<'_>) -> Result<Canvas> {
        let compiled = self.with_curvature(view, load)?;
        let colors = FieldColors::new(scale.colormap, scale.range);
        let object = self.object;
        let color = |interaction: &SurfaceInteraction<'_>| {
            let triangle = interaction.triangle().filter(|_| interaction.object == object)?;
            Some(colors.color(triangle.barycentrics.dot(triangle.scalars()?.into())))
        };
        let mut renderer = Renderer::new(&compiled);
        renderer.integrator = AnyIntegrator::Debug(DebugIntegrator::FalseColor(&color));
        Ok(renderer.render().to_canvas())
    }

    pub fn limit_surface(&mut self, method: Method, finest: u32) -> Result<LimitSurface> {
        let (_, coarsest) = self.load_aside(method, 0, false)?;
        let cage = &self.subject(&coarsest)?.0.mesh;
        let size = |level: u32| match method {
            Method::Subdivision(scheme) => scheme.triangle_count(cage, level),
            Method::Tessellation => Scheme::Loop.triangle_count(cage, level),
        };
        let levels = (0..=(finest + 1).max(5)).take_while(|&level| size(level) <= MAX_REFERENCE_TRIANGLES);
        let (_, objects) = self.load_aside(method, levels.last().unwrap_or(0).max(finest.min(2)), true)?;
        LimitSurface::new((*self.subject(&objects)?.0.mesh).clone())
    }
}
