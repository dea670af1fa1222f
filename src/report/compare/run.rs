//! Refining, measuring and rendering each panel of a comparison.

use glam::DAffine3;

use super::distance::{LimitSurface, grid_probes};
use super::panels::{Comparison, DISTANCES, Method, Panel, PanelView};
use crate::base::{Error, Result};
use crate::compile::{CompiledScene, Compiler, LoadedObjects, MemoryBudget, RefinedMesh};
use crate::image::canvas::Canvas;
use crate::integrator::DebugIntegrator;
use crate::io::Loader;
use crate::render::{AnyIntegrator, Renderer};
use crate::scene::description::{Integrator, SceneDesc};
use crate::scene::{Level, Scene};
use crate::surface::Scheme;
use crate::world::{SurfaceInteraction, View};

/// The limit surface is tessellated one level finer than any panel, as long as that stays below this.
const MAX_REFERENCE_TRIANGLES: u128 = 1_500_000;

pub struct Request {
    pub title: String,
    pub object: usize,
    /// Without any, patches are tessellated, and meshes get Loop and Catmull-Clark.
    pub schemes: Vec<Scheme>,
    pub levels: Vec<Level>,
    pub views: Vec<PanelView>,
    /// Whether each level's vertices are moved to the limit surface.
    pub limit: bool,
}

/// The scene's variants.
struct Variants<'a> {
    scene: &'a Scene,
    object: usize,
    compiler: Compiler,
    loader: &'a mut Loader,
}

impl Variants<'_> {
    fn load(
        &mut self,
        method: Method,
        level: Level,
        limit: bool,
        budget: MemoryBudget,
    ) -> Result<(SceneDesc, LoadedObjects)> {
        let mut scene = self.scene.clone();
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
    fn subject<'l>(&self, objects: &'l LoadedObjects) -> Result<(&'l RefinedMesh, DAffine3)> {
        let placement = objects.placements.iter().find(|placement| placement.object == self.object);
        let no_copies =
            || self.scene.explain(Error::new("the object has no copies").under(self.object).under("objects"));
        placement.map(|placement| (&objects.meshes[placement.mesh], placement.transforms[0])).ok_or_else(no_copies)
    }

    /// The one view of all panels. Some surfaces bulge beyond their cage, so it frames a rough version of each too.
    fn view(&mut self, (desc, cage): (SceneDesc, LoadedObjects), methods: &[Method], finest: u32) -> Result<View> {
        let (mesh, mut framed) = (&self.subject(&cage)?.0.mesh, Vec::new());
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

    fn limit_surface(&mut self, method: Method, finest: u32) -> Result<LimitSurface> {
        let (_, coarsest) = self.load_aside(method, 0, false)?;
        let cage = &self.subject(&coarsest)?.0.mesh;
        let size = |level: u32| match method {
            Method::Subdivision(scheme) => scheme.triangle_count(cage, level),
            Method::Tessellation => Scheme::Loop.triangle_count(cage, level),
        };
        let levels = (0..=(finest + 1).max(5)).take_while(|&level| size(level) <= MAX_REFERENCE_TRIANGLES);
        let (_, objects) = self.load_aside(method, levels.last().unwrap_or(0).max(finest.min(2)), true)?;
        LimitSurface::new(self.subject(&objects)?.0.mesh.clone())
    }
}

/// `begin` hears of each step before it starts, with the number of all steps.
pub fn compare_levels(
    scene: &Scene,
    request: Request,
    loader: &mut Loader,
    begin: &dyn Fn(&str, usize),
) -> Result<Comparison> {
    let Request { title, object, schemes, levels, views, limit } = request;
    let mut variants = Variants { scene, object, compiler: Compiler::keeping_models(), loader };
    let finest = levels.iter().map(|level| level.uniform().unwrap_or(2)).max().unwrap_or(0);
    let cage = variants.load_aside(Method::Subdivision(Scheme::Linear), 0, false)?;
    let subject = variants.subject(&cage.1)?.0;
    let methods: Vec<Method> = match (&schemes[..], subject.tessellation_time) {
        ([], Some(_)) => vec![Method::Tessellation],
        ([], None) => vec![Method::Subdivision(Scheme::Loop), Method::Subdivision(Scheme::CatmullClark)],
        _ => schemes.into_iter().map(Method::Subdivision).collect(),
    };
    let diagonal = f64::from(subject.mesh.bounds().size().length()).max(f64::MIN_POSITIVE);
    let camera_view = variants.view(cage, &methods, finest)?;

    let (steps, mut panels) = (methods.len() * (1 + levels.len() * (1 + views.len())), Vec::new());
    for &method in &methods {
        begin(&format!("{}, the limit surface", method.name()), steps);
        let surface = variants.limit_surface(method, finest)?;
        for &level in &levels {
            let begin = || begin(&format!("{}, level {level}", method.name()), steps);
            begin();
            let loaded = variants.load(method, level, limit, MemoryBudget::Tracing)?;
            let (RefinedMesh { mesh, fine, tessellation_time, modify_time, .. }, to_world) =
                variants.subject(&loaded.1)?;
            let refine_time =
                tessellation_time.filter(|_| method == Method::Tessellation && fine.is_none()).unwrap_or(*modify_time);
            let (faces, distance) = (mesh.faces.len(), fine.is_none().then(|| surface.greatest_distance(mesh)));
            let compiled = variants.compiler.compile_loaded(scene, loaded, camera_view, variants.loader)?;
            let (geometry, to_object) = (&compiled.world.geometry, to_world.inverse());
            let mesh_use = geometry.uses.iter().find(|mesh_use| mesh_use.object == object).expect("it has a copy");
            let (own, mut probes) = (&geometry.meshes[mesh_use.mesh], Vec::new());
            let triangles = own.triangle_count();
            let faces = own.grids().map_or(faces, |grids| triangles / (grids.domain.corners() - 2));
            if let Some(grids) = own.grids() {
                let from_baked = to_object * DAffine3::from_translation(geometry.origin);
                probes =
                    grid_probes(grids, if mesh_use.instances.is_empty() { &from_baked } else { &DAffine3::IDENTITY });
            }
            let distance = distance.unwrap_or_else(|| surface.greatest_among(&probes)) / diagonal;
            let heat = |interaction: &SurfaceInteraction<'_>| {
                let triangle = interaction.triangle().filter(|_| interaction.object == object)?;
                let baked = || to_object.transform_point3(interaction.position + geometry.origin);
                let point = triangle.within_instance(interaction.position).unwrap_or_else(baked);
                Some(DISTANCES.color(surface.distance(point.as_vec3()) / diagonal))
            };
            let pictures = views
                .iter()
                .inspect(|_| begin())
                .map(|&view| picture(&compiled, view, DebugIntegrator::FalseColor(&heat)))
                .collect();
            let time = refine_time + own.finishing_time;
            panels.push(Panel { method, level, faces, triangles, time, distance, pictures });
        }
    }
    Ok(Comparison { title, methods, levels, views, panels })
}

fn picture(scene: &CompiledScene, view: PanelView, heat: DebugIntegrator<'_>) -> Canvas {
    let (integrator, stand_in) = match view {
        PanelView::Wireframe => (Integrator::Wireframe, None),
        PanelView::Clay => (Integrator::Clay, None),
        PanelView::Smooth => (Integrator::Normal, None),
        PanelView::Flat => (Integrator::Normal, Some(DebugIntegrator::FlatNormal)),
        PanelView::ReflectionLines => (Integrator::ReflectionLines, None),
        PanelView::Distance => (Integrator::Clay, Some(heat)),
        PanelView::Tiles => (Integrator::Tiles, None),
    };
    let mut renderer = Renderer::showing(scene, integrator);
    if let Some(stand_in) = stand_in {
        renderer.integrator = AnyIntegrator::Debug(stand_in);
    }
    if view == PanelView::Distance {
        // Each sample costs a search, and the map has few edges to smooth.
        renderer.samples = renderer.samples.min(4);
    }
    renderer.render().to_canvas()
}
