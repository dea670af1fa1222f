//! Loading and compiling a scene with one of its objects refined in different ways.

use glam::DAffine3;

use super::panels::{Method, PanelView};
use crate::base::{Error, Result, limits};
use crate::compile::{CompiledScene, Compiler};
use crate::framing::view_of;
use crate::geometry::{LimitSurface, PlacedObjects, PlacedScene, RefinedMesh};
use crate::image::canvas::Canvas;
use crate::image::colormap::{Colormap, ScalarFieldColors};
use crate::image::legend::Legend;
use crate::integrator::DebugIntegrator;
use crate::io::Loader;
use crate::load::Purpose;
use crate::mesh::Mesh;
use crate::render::{AnyIntegrator, Renderer};
use crate::scene::description::Studio;
use crate::scene::{Level, Scene};
use crate::surface::{Scheme, SubdividedPoints};
use crate::world::{SurfaceInteraction, View};

/// The reference for distances is tessellated finer than any panel, as long as it has no more triangles than this.
const MAX_REFERENCE_TRIANGLES: u128 = 1_500_000;

/// A cage with fewer faces is subdivided to find how far its surface bulges.
const MAX_FACES_TO_REFINE_FOR_FRAMING: usize = 5000;

/// One way to refine the compared object.
#[derive(Clone, Copy)]
pub struct Variant {
    pub method: Method,
    pub level: Level,
    /// Whether the vertices are moved to the limit surface.
    pub at_limit: bool,
}

impl Variant {
    /// A uniform level whose vertices stay where subdivision puts them.
    fn uniform(method: Method, level: u32) -> Self {
        Self { method, level: Level::Uniform(level), at_limit: false }
    }

    /// The scene with one of its objects refined in this way.
    pub fn applied_to(self, scene: &Scene, object: usize) -> Result<Scene> {
        let points = SubdividedPoints::on_limit_if(self.at_limit);
        match (self.method, self.level) {
            (Method::Subdivision(scheme), level) => scene.with_subdivision(object, scheme, level, points),
            (Method::Tessellation, Level::Auto) => {
                scene.with_subdivision(object, Scheme::default(), Level::Auto, points)
            }
            (Method::Tessellation, Level::Uniform(level)) => {
                let mut tessellated = scene.clone();
                tessellated.put(&["objects", &object.to_string(), "resolution"], 1_i64 << level.min(62))?;
                Ok(tessellated)
            }
        }
    }
}

/// The things that all panels of a comparison share.
pub struct Layout {
    pub methods: Vec<Method>,
    pub camera: View,
    /// The diagonal of the cage's bounding box, which distances are measured in.
    pub diagonal: f64,
}

/// Loads and compiles variants of one scene, and reads each of its files only once.
pub struct Variants<'a> {
    scene: &'a Scene,
    object: usize,
    compiler: Compiler,
    loader: &'a mut Loader,
}

impl<'a> Variants<'a> {
    /// `object` is the number of the compared object.
    pub fn new(scene: &'a Scene, object: usize, loader: &'a mut Loader) -> Self {
        Self { scene, object, compiler: Compiler::keeping_models().joining_parts(), loader }
    }

    /// Finds the methods that `schemes` stand for, and a camera that suits all of them up to the level `finest`.
    pub fn layout(&mut self, schemes: &[Scheme], finest: u32) -> Result<Layout> {
        let cage = self.load_auxiliary(self.scene, Variant::uniform(Method::Subdivision(Scheme::Linear), 0))?;
        let refined = self.mesh_of(&cage)?;
        let is_patches = refined.tessellation_time.is_some();
        let methods = match schemes {
            [] if is_patches => vec![Method::Tessellation],
            [] => vec![Method::Subdivision(Scheme::Loop), Method::Subdivision(Scheme::CatmullClark)],
            _ => schemes.iter().copied().map(Method::Subdivision).collect(),
        };
        let diagonal = f64::from(refined.mesh.bounds().size().length()).max(f64::MIN_POSITIVE);
        let camera = self.frame_all(cage, &methods, finest)?;
        Ok(Layout { methods, camera, diagonal })
    }

    /// Frames the cage and a rough version of each method's surface, since some surfaces bulge beyond their cage.
    fn frame_all(&mut self, cage: PlacedScene, methods: &[Method], finest: u32) -> Result<View> {
        let mesh = &self.mesh_of(&cage)?.mesh;
        let rough_level = if mesh.faces.len() < MAX_FACES_TO_REFINE_FOR_FRAMING { finest.min(2) } else { 0 };
        let mut framed = Vec::new();
        for &method in methods {
            // Loading a very fine level now refuses it, if need be, before any other panel is rendered.
            if let Method::Subdivision(scheme) = method
                && scheme.triangle_count(mesh, finest) > MAX_REFERENCE_TRIANGLES
            {
                self.load(Variant::uniform(method, finest), Purpose::Tracing)?;
            }
            framed.push(self.load_auxiliary(self.scene, Variant::uniform(method, rough_level))?.objects);
        }

        let extent: Vec<&PlacedObjects> = framed.iter().chain([&cage.objects]).collect();
        let plan = cage.resolved.camera_at(cage.resolved.objects.time());
        plan.and_then(|plan| view_of(&plan, &extent)).map_err(|error| self.scene.explain(error))
    }

    pub fn load(&mut self, variant: Variant, purpose: Purpose) -> Result<PlacedScene> {
        self.load_from(self.scene, variant, purpose)
    }

    fn load_from(&mut self, scene: &Scene, variant: Variant, purpose: Purpose) -> Result<PlacedScene> {
        self.compiler.place(&variant.applied_to(scene, self.object)?, purpose, self.loader)
    }

    /// Loads a variant that only serves to frame or to measure the panels. It is plain triangles, and warns of nothing.
    fn load_auxiliary(&mut self, scene: &Scene, variant: Variant) -> Result<PlacedScene> {
        let warnings = std::mem::take(&mut self.loader.warnings);
        let loaded = self.load_from(scene, variant, Purpose::TracingPlainTriangles);
        self.loader.warnings = warnings;
        loaded
    }

    pub fn compile(&mut self, loaded: PlacedScene, camera: View) -> Result<CompiledScene> {
        self.compile_as(self.scene, loaded, camera)
    }

    fn compile_as(&mut self, scene: &Scene, loaded: PlacedScene, camera: View) -> Result<CompiledScene> {
        self.compiler.compile_placed(scene, loaded, camera, self.loader)
    }

    /// The place of the compared object among the placements.
    fn placement_index(&self, loaded: &PlacedScene) -> Result<usize> {
        let index = loaded.objects.placements.iter().position(|placement| placement.object == self.object);
        let no_copies = || Error::new("the object has no copies to compare").under(self.object).under("objects");
        index.ok_or_else(|| self.scene.explain(no_copies()))
    }

    /// The compared object's mesh.
    pub fn mesh_of<'l>(&self, loaded: &'l PlacedScene) -> Result<&'l RefinedMesh> {
        let mesh = loaded.objects.placements[self.placement_index(loaded)?].mesh;
        Ok(&loaded.objects.meshes[mesh])
    }

    pub fn mesh_of_mut<'l>(&self, loaded: &'l mut PlacedScene) -> Result<&'l mut Mesh> {
        let mesh = loaded.objects.placements[self.placement_index(loaded)?].mesh;
        Ok(loaded.objects.meshes[mesh].mesh_mut())
    }

    /// The transform of the compared object's first copy.
    pub fn object_to_world(&self, loaded: &PlacedScene) -> Result<DAffine3> {
        Ok(loaded.objects.placements[self.placement_index(loaded)?].transforms[0])
    }

    /// Renders the view `path`, in the studio unless the scene has a light.
    pub fn path_traced(&mut self, variant: Variant, camera: View) -> Result<Canvas> {
        let desc = self.scene.describe()?;
        // The scene's samples suit the other views, which only have edges to smooth.
        let samples = desc.render.samples.map_or(1, |samples| samples.0).saturating_mul(4).min(limits::SAMPLES);
        let has_emission = desc.objects.iter().any(|object| object.appearance.emission.is_some());
        let has_light = desc.environment.is_some() || !desc.lights.is_empty() || has_emission;

        let mut scene = self.scene.clone();
        scene.put(&["render", "integrator"], "path")?;
        scene.put(&["render", "denoise"], true)?;
        scene.put(&["render", "samples"], samples)?;
        if desc.render.studio == Studio::Off && !has_light {
            scene.put(&["render", "studio"], "softbox")?;
        }

        let loaded = self.load_from(&scene, variant, Purpose::Tracing)?;
        let compiled = self.compile_as(&scene, loaded, camera)?;
        Ok(Renderer::new(&compiled).render().to_canvas())
    }

    fn scene_with_curvature(&self) -> Result<Scene> {
        let mut scene = self.scene.clone();
        scene.put(&["objects", &self.object.to_string(), "field"], toml::toml! { type = "mean-curvature" })?;
        Ok(scene)
    }

    /// The colour scale of the view `curvature`. It is taken from a middling level, which lies between the smoothed-out
    /// values of the cage and the spikes that fine levels have at extraordinary vertices.
    pub fn curvature_scale(&mut self, method: Method, finest: u32, camera: View) -> Result<Legend> {
        let scene = self.scene_with_curvature()?;
        let loaded = self.load_auxiliary(&scene, Variant::uniform(method, finest.min(2)))?;
        let compiled = self.compile_as(&scene, loaded, camera)?;

        let geometry = &compiled.world.geometry;
        let mut uses = geometry.uses.iter().filter(|mesh_use| mesh_use.object == self.object);
        let range = match uses.find_map(|mesh_use| geometry.meshes[mesh_use.mesh].source.field_range) {
            Some([low, high]) if low < high => [low, high],
            _ => [-1.0, 1.0],
        };
        Ok(Legend { origin: 0.0, label: PanelView::Curvature.label().to_owned(), colormap: Colormap::BlueRed, range })
    }

    /// Renders the view `curvature`.
    pub fn curvature(&mut self, variant: Variant, scale: &Legend, camera: View) -> Result<Canvas> {
        let scene = self.scene_with_curvature()?;
        let loaded = self.load_from(&scene, variant, Purpose::Tracing)?;
        let compiled = self.compile_as(&scene, loaded, camera)?;

        let colors = ScalarFieldColors::new(scale.colormap, scale.range);
        let object = self.object;
        let color = |interaction: &SurfaceInteraction<'_>| {
            if interaction.object != object {
                return None;
            }
            let triangle = interaction.triangle()?;
            Some(colors.color(triangle.barycentrics.dot(triangle.scalars()?.into())))
        };
        let mut renderer = Renderer::new(&compiled);
        renderer.integrator = AnyIntegrator::Debug(DebugIntegrator::FalseColor(&color));
        Ok(renderer.render().to_canvas())
    }

    /// A fine tessellation of a method's limit surface, from which the panels' distances are measured.
    pub fn limit_surface(&mut self, method: Method, finest: u32) -> Result<LimitSurface> {
        let coarsest = self.load_auxiliary(self.scene, Variant::uniform(method, 0))?;
        let cage = &self.mesh_of(&coarsest)?.mesh;
        let triangle_count = |level: u32| match method {
            Method::Subdivision(scheme) => scheme.triangle_count(cage, level),
            // Each level has four times the triangles, as under Loop's scheme.
            Method::Tessellation => Scheme::Loop.triangle_count(cage, level),
        };
        let wanted = (finest + 1).max(5);
        let affordable = (0..=wanted).take_while(|&level| triangle_count(level) <= MAX_REFERENCE_TRIANGLES).last();
        let level = affordable.unwrap_or(0).max(finest.min(2));

        let reference =
            self.load_auxiliary(self.scene, Variant { at_limit: true, ..Variant::uniform(method, level) })?;
        LimitSurface::new(Mesh::clone(&self.mesh_of(&reference)?.mesh))
    }
}
