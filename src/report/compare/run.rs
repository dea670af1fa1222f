//! Refining, measuring and rendering each panel of a comparison.

use std::time::Duration;

use glam::DAffine3;

use super::distance::LimitSurface;
use super::panels::{Comparison, DISTANCES, Method, Panel, PanelView};
use crate::base::{Error, Result};
use crate::compile::{CompiledScene, Compiler, LoadedObjects, MemoryBudget, RefinedMesh};
use crate::image::canvas::Canvas;
use crate::integrator::DebugIntegrator;
use crate::io::Loader;
use crate::render::{AnyIntegrator, Renderer};
use crate::scene::Scene;
use crate::scene::description::{Integrator, SceneDesc};
use crate::surface::Scheme;
use crate::world::{SurfaceInteraction, View};

/// The limit surface is tessellated one level finer than any panel, as long as that stays below this.
const MAX_REFERENCE_TRIANGLES: u128 = 1_500_000;

pub struct Request {
    pub title: String,
    pub object: usize,
    /// Without any, patches are tessellated, and meshes get Loop and Catmull-Clark.
    pub schemes: Vec<Scheme>,
    pub levels: Vec<u32>,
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
    fn load(&mut self, method: Method, level: u32, limit: bool) -> Result<(SceneDesc, LoadedObjects)> {
        let mut scene = self.scene.clone();
        match method {
            Method::Subdivision(scheme) => scene = scene.with_subdivision(self.object, scheme, level, limit)?,
            Method::Tessellation => {
                scene.put(&["objects", &self.object.to_string(), "resolution"], 1_i64 << level.min(62))?
            }
        }
        self.compiler.load(&scene, MemoryBudget::Tracing, self.loader)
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
            if let Method::Subdivision(scheme) = method {
                let later_bytes = MemoryBudget::Tracing.bytes_per_triangle(&desc);
                mesh.check_subdivision(scheme, finest, true, later_bytes).map_err(|error| self.scene.explain(error))?;
            }
            framed.push(self.load(method, finest.min(if mesh.faces.len() < 5000 { 2 } else { 0 }), false)?.1);
        }
        let hints = cage.hints.clone();
        framed.push(cage);
        View::new(&desc, &hints, &framed).map_err(|error| self.scene.explain(error))
    }

    fn limit_surface(&mut self, method: Method, finest: u32) -> Result<LimitSurface> {
        let (_, coarsest) = self.load(method, 0, false)?;
        let cage = &self.subject(&coarsest)?.0.mesh;
        let size = |level: u32| match method {
            Method::Subdivision(scheme) => scheme.triangle_count(cage, level),
            Method::Tessellation => Scheme::Loop.triangle_count(cage, level),
        };
        let levels = (finest..=(finest + 1).max(5)).take_while(|&level| size(level) <= MAX_REFERENCE_TRIANGLES);
        let (_, objects) = self.load(method, levels.last().unwrap_or(finest), true)?;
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
    let finest = levels.iter().copied().max().unwrap_or(0);
    let cage = variants.load(Method::Subdivision(Scheme::Linear), 0, false)?;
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
            let loaded = variants.load(method, level, limit)?;
            let (RefinedMesh { mesh, tessellation_time, modify_time, .. }, to_world) = variants.subject(&loaded.1)?;
            let refine_time = tessellation_time.filter(|_| method == Method::Tessellation).unwrap_or(*modify_time);
            let (faces, triangles, distance) =
                (mesh.faces.len(), mesh.triangle_count(), surface.greatest_distance(mesh) / diagonal);

            let compiled = variants.compiler.compile_loaded(scene, loaded, camera_view, variants.loader)?;
            let (geometry, to_object) = (&compiled.world.geometry, to_world.inverse());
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
            let own = geometry.uses.iter().find(|mesh_use| mesh_use.object == object);
            let time = refine_time + own.map_or(Duration::ZERO, |own| geometry.meshes[own.mesh].normals_time);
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
