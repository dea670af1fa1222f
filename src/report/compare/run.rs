//! Refining, measuring and rendering each panel of a comparison.

use glam::DAffine3;

use super::panels::{Comparison, DISTANCES, Method, Panel, PanelView};
use super::variants::Variants;
use crate::base::Result;
use crate::compile::{CompiledScene, MemoryBudget, RefinedMesh, grid_probes};
use crate::image::canvas::Canvas;
use crate::integrator::DebugIntegrator;
use crate::io::Loader;
use crate::render::{AnyIntegrator, Renderer};
use crate::scene::description::Integrator;
use crate::scene::{Level, Scene};
use crate::surface::Scheme;
use crate::world::SurfaceInteraction;

#[derive(Clone)]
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

/// `begin` hears of each step before it starts, with the number of all steps.
pub fn compare_levels(
    scene: &Scene,
    request: Request,
    loader: &mut Loader,
    begin: &dyn Fn(&str, usize),
) -> Result<Comparison> {
    let Request { title, object, schemes, levels, views, limit } = request;
    let finest = levels.iter().map(|level| level.uniform().unwrap_or(2)).max().unwrap_or(0);
    let mut variants = Variants::new(scene, object, loader);
    let (methods, camera_view, diagonal) = variants.prepare(schemes, finest)?;

    let steps = methods.len() * (1 + levels.len() * (1 + views.len()));
    let mut panels = Vec::new();
    let curvatures =
        views.contains(&PanelView::Curvature).then(|| variants.curvature_scale(methods[0], finest, camera_view));
    let curvatures = curvatures.transpose()?;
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
            let faces = mesh.faces.len();
            let distance = fine.is_none().then(|| surface.greatest_distance(mesh));
            let compiled = variants.compiler.compile_loaded(scene, loaded, camera_view, variants.loader)?;
            let geometry = &compiled.world.geometry;
            let to_object = to_world.inverse();
            let mesh_use = geometry.uses.iter().find(|mesh_use| mesh_use.object == object).expect("it has a copy");
            let own = &geometry.meshes[mesh_use.mesh];
            let mut probes = Vec::new();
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
            let picture = |&view: &PanelView| {
                begin();
                let mut load = |variants: &mut Variants<'_>| variants.load(method, level, limit, MemoryBudget::Tracing);
                match (view, &curvatures) {
                    (PanelView::Path, _) => variants.path_traced(camera_view, &mut load),
                    (PanelView::Curvature, Some(scale)) => variants.curvature(scale, camera_view, &mut load),
                    _ => Ok(picture(&compiled, view, DebugIntegrator::FalseColor(&heat))),
                }
            };
            let pictures = views.iter().map(picture).collect::<Result<_>>()?;
            let time = refine_time + own.finishing_time;
            panels.push(Panel { method, level, faces, triangles, time, distance, pictures });
        }
    }
    Ok(Comparison { title, methods, levels, views, curvatures, panels })
}

pub fn picture(scene: &CompiledScene, view: PanelView, heat: DebugIntegrator<'_>) -> Canvas {
    let (integrator, stand_in) = match view {
        PanelView::Wireframe => (Integrator::Wireframe, None),
        PanelView::Clay => (Integrator::Clay, None),
        PanelView::Smooth => (Integrator::Normal, None),
        PanelView::Flat => (Integrator::Normal, Some(DebugIntegrator::FlatNormal)),
        PanelView::ReflectionLines => (Integrator::ReflectionLines, None),
        PanelView::Distance | PanelView::Curvature => (Integrator::Clay, Some(heat)),
        PanelView::Path => (Integrator::Path, None),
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
