//! Refining, measuring and rendering each panel of a comparison.

use glam::{DAffine3, Vec3};

use super::panels::{Comparison, DISTANCES, Method, Panel, PanelView, Request};
use super::variants::{Layout, Variant, Variants};
use crate::base::Result;
use crate::compile::CompiledScene;
use crate::geometry::{LimitSurface, grid_probes};
use crate::image::canvas::Canvas;
use crate::image::legend::Legend;
use crate::integrator::DebugIntegrator;
use crate::io::Loader;
use crate::load::Purpose;
use crate::render::{AnyIntegrator, Renderer};
use crate::scene::Scene;
use crate::scene::description::Integrator;
use crate::world::{Geometry, MeshUse, SurfaceInteraction};

/// Each sample of the view `distance` costs a search for the nearest point, and the map has few edges to smooth.
const MAX_DISTANCE_SAMPLES: u32 = 4;

/// The uniform level that stands in for `auto` where the camera and the reference surface are chosen.
const STAND_IN_FOR_AUTO: u32 = 2;

/// Renders all panels. `begin_step` is called before each step, with the step's name and the number of all steps.
pub fn compare_levels(
    scene: &Scene,
    request: Request,
    loader: &mut Loader,
    begin_step: &dyn Fn(&str, usize),
) -> Result<Comparison> {
    let finest = request.levels.iter().map(|level| level.uniform().unwrap_or(STAND_IN_FOR_AUTO)).max().unwrap_or(0);
    let mut variants = Variants::new(scene, request.object, loader);
    let layout = variants.layout(&request.schemes, finest)?;
    let mut curvatures = None;
    if request.views.contains(&PanelView::Curvature) {
        curvatures = Some(variants.curvature_scale(layout.methods[0], finest, layout.camera)?);
    }

    let steps = layout.methods.len() * (1 + request.levels.len() * (1 + request.views.len()));
    let mut panels = Vec::new();
    for &method in &layout.methods {
        begin_step(&format!("{}, the limit surface", method.name()), steps);
        let limit_surface = variants.limit_surface(method, finest)?;
        let row = Row { request: &request, layout: &layout, limit_surface, curvatures: curvatures.as_ref() };
        for &level in &request.levels {
            let variant = Variant { method, level, at_limit: request.at_limit };
            let step = format!("{}, level {level}", method.name());
            panels.push(row.panel(&mut variants, variant, &|| begin_step(&step, steps))?);
        }
    }

    let Request { title, levels, views, .. } = request;
    Ok(Comparison { title, methods: layout.methods, levels, views, curvatures, panels })
}

/// The things that the panels of one method share.
struct Row<'a> {
    request: &'a Request,
    layout: &'a Layout,
    limit_surface: LimitSurface,
    curvatures: Option<&'a Legend>,
}

impl Row<'_> {
    fn panel(&self, variants: &mut Variants<'_>, variant: Variant, begin_step: &dyn Fn()) -> Result<Panel> {
        let Variant { method, level, .. } = variant;
        let Layout { camera, diagonal, .. } = *self.layout;
        let object = self.request.object;

        // Measure the polygons now, since compiling consumes them. A surface that is diced has none yet.
        begin_step();
        let loaded = variants.load(variant, Purpose::Tracing)?;
        let world_to_object = variants.object_to_world(&loaded)?.inverse();
        let refined = variants.mesh_of(&loaded)?;
        let is_diced = refined.fine.is_some();
        let refine_time = match refined.tessellation_time {
            Some(time) if method == Method::Tessellation && !is_diced => time,
            _ => refined.modify_time,
        };
        let distance_of_polygons =
            if is_diced { None } else { Some(self.limit_surface.greatest_distance(&refined.mesh)) };

        // Measure the triangles that rays see.
        let compiled = variants.compile(loaded, camera)?;
        let geometry = &compiled.world.geometry;
        let mesh_use = geometry.uses.iter().find(|mesh_use| mesh_use.object == object).expect("the object has a copy");
        let mesh = &geometry.meshes[mesh_use.mesh];
        let triangles = mesh.triangle_count();
        let faces = mesh.face_count;
        let distance = distance_of_polygons
            .unwrap_or_else(|| self.limit_surface.greatest_among(&probes_of(geometry, mesh_use, world_to_object)));

        let distance_color = |interaction: &SurfaceInteraction<'_>| {
            if interaction.object != object {
                return None;
            }
            let in_instance = interaction.triangle()?.within_instance(interaction.position);
            let point =
                in_instance.unwrap_or_else(|| world_to_object.transform_point3(interaction.position + geometry.origin));
            Some(DISTANCES.color(self.limit_surface.distance(point.as_vec3()) / diagonal))
        };
        let mut pictures = Vec::new();
        for &view in &self.request.views {
            begin_step();
            pictures.push(match (view, self.curvatures) {
                (PanelView::Path, _) => variants.path_traced(variant, camera)?,
                (PanelView::Curvature, Some(scale)) => variants.curvature(variant, scale, camera)?,
                (PanelView::Distance, _) => render_distances(&compiled, DebugIntegrator::FalseColor(&distance_color)),
                _ => render_view(&compiled, view),
            });
        }

        let time = refine_time + mesh.finishing_time;
        Ok(Panel { method, level, faces, triangles, time, distance: distance / diagonal, pictures })
    }
}

/// The points of a diced surface at which its distance is measured, in the object's space.
fn probes_of(geometry: &Geometry, mesh_use: &MeshUse, world_to_object: DAffine3) -> Vec<Vec3> {
    let Some(grids) = geometry.meshes[mesh_use.mesh].grids() else { return Vec::new() };
    let is_in_world_space = mesh_use.instances.is_empty();
    if is_in_world_space {
        grid_probes(grids, &(world_to_object * DAffine3::from_translation(geometry.origin)))
    } else {
        grid_probes(grids, &DAffine3::IDENTITY)
    }
}

fn render_distances(scene: &CompiledScene, heat_map: DebugIntegrator<'_>) -> Canvas {
    let mut renderer = Renderer::showing(scene, Integrator::Clay);
    renderer.integrator = AnyIntegrator::Debug(heat_map);
    renderer.samples = renderer.samples.min(MAX_DISTANCE_SAMPLES);
    renderer.render().to_canvas()
}

/// Renders a view that needs nothing but the compiled scene. Any other view comes out as plain clay.
pub fn render_view(scene: &CompiledScene, view: PanelView) -> Canvas {
    let integrator = match view {
        PanelView::Wireframe => Integrator::Wireframe,
        PanelView::Smooth => Integrator::Normal,
        PanelView::Flat => Integrator::FlatNormal,
        PanelView::ReflectionLines => Integrator::ReflectionLines,
        PanelView::Tiles => Integrator::Tiles,
        PanelView::Clay | PanelView::Distance | PanelView::Curvature | PanelView::Path => Integrator::Clay,
    };
    Renderer::showing(scene, integrator).render().to_canvas()
}
