//! Measuring and rendering each panel of a comparison.

use glam::{DAffine3, DVec3, Vec3};

use super::grid::Grid;
use super::panels::{Comparison, Measurements, Panel};
use super::request::Request;
use super::scales::{DISTANCES, Scale};
use super::shot::{self, Detail, Shot};
use super::study::{Loaded, Study};
use super::style::Style;
use super::variants::{Method, Variant};
use super::views::{PanelView, Setup};
use crate::base::units::counted;
use crate::base::{Result, bail};
use crate::compile::CompiledScene;
use crate::film::Picture;
use crate::geometry::{LimitSurface, Placement, grid_probes};
use crate::integrator::DebugIntegrator;
use crate::io::Loader;
use crate::load::Purpose;
use crate::mesh::Mesh;
use crate::render::{AnyIntegrator, Renderer};
use crate::report::Watcher;
use crate::scene::description::Integrator;
use crate::world::{Geometry, MeshUse, SurfaceInteraction};

/// Each sample of the view `distance` costs a search for the nearest point, and the map has few edges to smooth.
const MAX_DISTANCE_SAMPLES: u32 = 4;
/// A picture has a corner for each inset.
const MOST_INSETS: usize = 4;

/// Renders all panels.
pub fn compare(request: &Request, style: Style, loader: &mut Loader, watcher: Watcher<'_>) -> Result<Comparison> {
    let steps = request.sources.len() + request.most_pictures() as usize;
    let mut study = Study::new(request, loader, &|| (watcher.begin_step)("framing", steps))?;
    let dimensions = request.dimensions(&study.methods);
    let grid = style.arrangement.grid(&dimensions)?;
    check_insets(request, &grid)?;

    let begin_picture = || (watcher.begin_step)("rendering", steps);
    let mut panels = Vec::new();
    let mut models = Vec::new();
    for source in 0..request.sources.len() {
        let vertices = numbered_vertices(&mut study, source)?;
        let mut reference: Option<Reference> = None;
        for variant in study.variants() {
            if let Some(Variant { method, .. }) = variant
                && reference.as_ref().is_none_or(|reference| reference.method != method)
            {
                reference = Some(Reference::new(&mut study, source, method)?);
            }
            let job = PanelJob {
                source,
                variant,
                number: panels.len(),
                grid: &grid,
                vertices: &vertices,
                reference: reference.as_ref(),
                watcher,
            };
            panels.push(job.run(&mut study, &|_, _| Ok(()), &begin_picture)?);
            // A given exposure is left as it is.
            let is_given = request.sources[source].scene.value("output.exposure").is_some_and(|stops| !stops.is_str());
            models.push((!is_given).then(|| study.model_of(source)));
        }
    }
    share_exposures(&mut panels, &models);
    Ok(Comparison { dimensions, panels, grid, style })
}

fn check_insets(request: &Request, grid: &Grid) -> Result<()> {
    if let Some(row) = request.insets.iter().filter_map(|inset| inset.row).find(|&row| row >= grid.rows()) {
        bail!("an inset is for row {row}, and the sheet has {}, counted from 0", counted(grid.rows(), "row"));
    }
    let count_in = |row: usize| request.insets.iter().filter(|inset| inset.row.is_none_or(|only| only == row)).count();
    if (0..grid.rows()).any(|row| count_in(row) > MOST_INSETS) {
        bail!("a picture has room for {MOST_INSETS} insets");
    }
    Ok(())
}

/// Gives the path-traced pictures of one model the lowest exposure that any of them was found to need.
fn share_exposures(panels: &mut [Panel], models: &[Option<usize>]) {
    for model in 0..panels.len() {
        let of_model = panels.iter_mut().zip(models).filter(|(_, of_panel)| **of_panel == Some(model));
        let shots = of_model.flat_map(|(panel, _)| &mut panel.shots);
        let pictures =
            shots.flat_map(|shot| shot.details.iter_mut().map(|detail| &mut detail.picture).chain([&mut shot.picture]));
        let lit: Vec<&mut Picture> =
            pictures.filter(|picture| picture.encoding.integrator == Integrator::Path).collect();
        let lowest = lit.iter().map(|picture| picture.encoding.exposure).fold(f32::INFINITY, f32::min);
        for picture in lit {
            picture.encoding.exposure = lowest;
        }
    }
}

/// The vertices of a source's cage where they stand, if they are to be numbered.
pub(super) fn numbered_vertices(study: &mut Study<'_>, source: usize) -> Result<Vec<DVec3>> {
    if !study.request.numbers_vertices {
        return Ok(Vec::new());
    }
    let cage = study.cage(source)?;
    let Placement { mesh, transforms, .. } = cage.placement(study.request)?;
    let positions = cage.placed.objects.meshes[*mesh].mesh.positions.iter();
    Ok(positions.map(|position| transforms[0].transform_point3(position.as_dvec3())).collect())
}

/// What the levels of one method are measured against.
pub(super) struct Reference {
    method: Method,
    limit_surface: LimitSurface,
    /// The diagonal of the cage's bounding box, which distances are measured in.
    diagonal: f64,
}

impl Reference {
    fn new(study: &mut Study<'_>, source: usize, method: Method) -> Result<Self> {
        let cage = study.cage(source)?;
        let bounds = cage.placed.objects.meshes[cage.placement(study.request)?.mesh].mesh.bounds();
        let diagonal = f64::from(bounds.size().length()).max(f64::MIN_POSITIVE);
        Ok(Self { method, limit_surface: study.limit_surface(source, method)?, diagonal })
    }
}

/// One panel that is to be rendered.
pub(super) struct PanelJob<'a> {
    pub source: usize,
    pub variant: Option<Variant>,
    /// The panel's number among all of the comparison.
    pub number: usize,
    pub grid: &'a Grid,
    pub vertices: &'a [DVec3],
    /// Without one, nothing is measured.
    pub reference: Option<&'a Reference>,
    pub watcher: Watcher<'a>,
}

/// The object that a comparison refines.
#[derive(Clone, Copy)]
struct Subject<'a> {
    object: usize,
    world_to_object: DAffine3,
    reference: &'a Reference,
}

/// A change to a panel's polygons, before they are compiled.
type Reshape<'a> = &'a dyn Fn(&mut Study<'_>, &mut Loaded) -> Result<()>;

impl PanelJob<'_> {
    /// Compiles the panel once for each setup that its views need.
    pub fn run(&self, study: &mut Study<'_>, reshape: Reshape<'_>, begin_picture: &dyn Fn()) -> Result<Panel> {
        let views = &study.request.views;
        let purpose = if self.reference.is_some() || self.variant.is_none() {
            Purpose::Tracing
        } else {
            Purpose::TracingPlainTriangles
        };
        let mut panel = Panel::default();
        let mut shots: Vec<Option<Shot>> = views.iter().map(|_| None).collect();
        while let Some(first_open) = shots.iter().position(Option::is_none) {
            let setup = views[first_open].setup();
            let mut loaded = study.load(self.source, self.variant, setup, purpose)?;
            reshape(study, &mut loaded)?;
            let subject = self.subject(study.request, &loaded)?;
            if first_open == 0 {
                panel.measurements = self.measure_polygons(study.request, &loaded)?;
            }

            let mut compiled = study.compile(loaded, setup)?;
            if first_open == 0 {
                panel.camera = compiled.camera_keys();
                panel.triangles = compiled.world.geometry.triangles();
                if let Some(subject) = subject {
                    subject.measure_triangles(&compiled.world.geometry, &mut panel);
                }
            }
            // A scene file's settings are meant for another picture, but a bare model has only those of flags.
            let shows_settings = views.iter().any(|view| matches!(view.setup(), Setup::Render | Setup::Path));
            let is_bare_model = study.request.sources[self.source].scene.bare_model().is_some();
            if setup == Setup::Render || (is_bare_model && !shows_settings && setup != Setup::Curvature) {
                compiled.settings_without_effect.iter().for_each(|warning| study.loader.warnings.push(warning));
            }
            for view in (first_open..views.len()).filter(|&view| views[view].setup() == setup) {
                begin_picture();
                shots[view] = Some(self.shoot(study.request, view, &mut compiled, subject)?);
            }
        }
        Ok(Panel { shots: shots.into_iter().flatten().collect(), ..panel })
    }

    fn subject(&self, request: &Request, loaded: &Loaded) -> Result<Option<Subject<'_>>> {
        let Some(reference) = self.reference else { return Ok(None) };
        let Placement { object, transforms, .. } = loaded.placement(request)?;
        Ok(Some(Subject { object: *object, world_to_object: transforms[0].inverse(), reference }))
    }

    /// Measures the polygons, which compiling consumes. A surface that is to be diced has none yet.
    fn measure_polygons(&self, request: &Request, loaded: &Loaded) -> Result<Option<Measurements>> {
        let Some((variant, reference)) = self.variant.zip(self.reference) else { return Ok(None) };
        let refined = &loaded.placed.objects.meshes[loaded.placement(request)?.mesh];
        let is_diced = refined.fine.is_some();
        let time = match refined.tessellation_time {
            Some(time) if variant.method == Method::Tessellation && !is_diced => time,
            _ => refined.modify_time,
        };
        let mut measurements = Measurements { variant, faces: 0, face_noun: "face", time, distance: 0.0 };
        if !is_diced {
            measurements.face_noun = face_noun(&refined.mesh);
            measurements.distance = reference.limit_surface.greatest_distance(&refined.mesh) / reference.diagonal;
        }
        Ok(Some(measurements))
    }

    fn shoot(
        &self,
        request: &Request,
        view_number: usize,
        scene: &mut CompiledScene,
        subject: Option<Subject<'_>>,
    ) -> Result<Shot> {
        let view = request.views[view_number];
        let render = |scene: &CompiledScene| self.render(view, scene, subject);
        let picture = render(scene)?;

        let row = self.grid.row_of(self.number, view_number);
        let mut details = Vec::new();
        for (number, &inset) in request.insets.iter().enumerate() {
            if inset.row.is_none_or(|only| only == row) {
                details.push(Detail::render(inset, number, scene, render)?);
            }
        }
        let scales = scales_of(view, picture.encoding.integrator, scene);
        Ok(Shot { picture, details, labels: shot::labels(self.vertices, scene), scales })
    }

    fn render(&self, view: PanelView, scene: &CompiledScene, subject: Option<Subject<'_>>) -> Result<Picture> {
        let distance_color = |interaction: &SurfaceInteraction<'_>| {
            Some(DISTANCES.color(subject?.distance_at(interaction, &scene.world.geometry)?))
        };
        let mut renderer = Renderer::showing(scene, view.integrator().unwrap_or(scene.integrator));
        // An inset joins no other region.
        renderer.has_margin = false;
        if view == PanelView::Distance {
            renderer.integrator = AnyIntegrator::Debug(DebugIntegrator::FalseColor(&distance_color));
            renderer.samples = renderer.samples.min(MAX_DISTANCE_SAMPLES);
        }
        let mut film = renderer.film(None);
        renderer.advance(&mut film, renderer.samples, self.watcher.should_stop, &|_| {});
        if (self.watcher.should_stop)() {
            bail!("the comparison was cancelled");
        }
        Ok(renderer.develop(&film))
    }
}

impl Subject<'_> {
    /// The distance from a point of the object to its limit surface, as a share of the diagonal.
    fn distance_at(self, interaction: &SurfaceInteraction<'_>, geometry: &Geometry) -> Option<f64> {
        let in_instance =
            interaction.triangle().filter(|_| interaction.object == self.object)?.within_instance(interaction.position);
        let point = in_instance
            .unwrap_or_else(|| self.world_to_object.transform_point3(interaction.position + geometry.origin));
        Some(self.reference.limit_surface.distance(point.as_vec3()) / self.reference.diagonal)
    }

    /// Completes a panel's measurements by the triangles that rays see.
    fn measure_triangles(self, geometry: &Geometry, panel: &mut Panel) {
        let mesh_use = geometry.uses.iter().find(|mesh_use| mesh_use.object == self.object);
        let Some((mesh_use, measurements)) = mesh_use.zip(panel.measurements.as_mut()) else { return };
        let mesh = &geometry.meshes[mesh_use.mesh];
        panel.triangles = mesh.triangle_count();
        measurements.faces = mesh.face_count;
        measurements.time += mesh.finishing_time;
        if mesh.grids().is_some() {
            let Reference { limit_surface, diagonal, .. } = self.reference;
            measurements.distance = limit_surface.greatest_among(&self.probes_of(geometry, mesh_use)) / diagonal;
            measurements.face_noun = if mesh.face_count == panel.triangles { "triangle" } else { "quad" };
        }
    }

    /// The points of a diced surface at which its distance is measured, in the object's space.
    fn probes_of(self, geometry: &Geometry, mesh_use: &MeshUse) -> Vec<Vec3> {
        let Some(grids) = geometry.meshes[mesh_use.mesh].grids() else { return Vec::new() };
        let is_in_world_space = mesh_use.instances.is_empty();
        if is_in_world_space {
            grid_probes(grids, &(self.world_to_object * DAffine3::from_translation(geometry.origin)))
        } else {
            grid_probes(grids, &DAffine3::IDENTITY)
        }
    }
}

fn face_noun(mesh: &Mesh) -> &'static str {
    let all_have = |corners: usize| mesh.faces.ranges().all(|face| face.len() == corners);
    [(3, "triangle"), (4, "quad")].into_iter().find(|&(corners, _)| all_have(corners)).map_or("face", |(_, noun)| noun)
}

/// The scales that the colours of a picture stand for.
fn scales_of(view: PanelView, integrator: Integrator, scene: &CompiledScene) -> Vec<Scale> {
    let mut scales = vec![if view == PanelView::Distance { Scale::Distance } else { Scale::Of(integrator) }];
    scales.extend(scene.legends.iter().cloned().map(Scale::Field));

    let world = &scene.world;
    let has_cage_lines = |object: usize| {
        world.lines.get(object).copied().flatten().is_some_and(|style| style.cage && style.color.is_none())
    };
    let draws_cage = |object: usize| integrator == Integrator::Wireframe || has_cage_lines(object);
    if world.geometry.cage_edges(draws_cage).any(|edge| edge.sharpness > 0.0) {
        scales.push(Scale::Sharpness);
    }
    scales
}
