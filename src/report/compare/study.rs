//! Loading the scenes of a comparison, and finding what their panels must share.
//!
//! All panels are loaded once before any is rendered. That also refuses a mistake in the last before the first has taken
//! any time.

use glam::DVec3;

use super::ranges::FieldRanges;
use super::request::{Request, Source};
use super::variants::{Method, Variant};
use super::views::{PanelView, Setup};
use crate::base::{Error, Result};
use crate::compile::{CompiledScene, Compiler};
use crate::framing::{Hull, view_of};
use crate::geometry::{Extent, LimitSurface, NormalRule, PlacedScene, Placement};
use crate::graph::Motion;
use crate::image::legend::Legend;
use crate::io::Loader;
use crate::load::Purpose;
use crate::mesh::Mesh;
use crate::resolve::Aim;
use crate::scene::{Level, Scene};
use crate::surface::Scheme;
use crate::world::View;

/// The reference for distances is tessellated finer than any panel, as long as it has no more triangles than this.
const MAX_REFERENCE_TRIANGLES: u128 = 1_500_000;
/// The uniform level that stands in for `auto` where the reference surface is chosen.
const STAND_IN_FOR_AUTO: u32 = 2;
/// The scale of curvatures is that of this level, which lies between the smoothed-out values of the cage and the spikes
/// that fine levels have at extraordinary vertices.
const LEVEL_OF_CURVATURES: u32 = 2;
/// Two files are taken for one model if the corners of their boxes are closer than this share of the diagonal.
const SAME_BOX: f64 = 0.2;

/// A panel's scene, refined and placed.
pub struct Loaded {
    pub scene: Scene,
    pub placed: PlacedScene,
    /// The number of the source.
    source: usize,
}

/// What has been found out about the panels of one source.
#[derive(Default)]
struct Survey {
    hull: Option<Hull>,
    /// The meshes that look machined in any panel.
    machined: Vec<usize>,
    /// The ranges that the fields of the panels would have by themselves.
    legends: Vec<Legend>,
    /// The first source that shows the same model.
    model: usize,
}

pub struct Study<'a> {
    pub request: &'a Request,
    /// The methods that the request's schemes stand for.
    pub methods: Vec<Method>,
    pub loader: &'a mut Loader,
    compiler: Compiler,
    surveys: Vec<Survey>,
    ranges: FieldRanges,
}

impl Loaded {
    /// The first copies of the compared object.
    pub fn placement(&self, request: &Request) -> Result<&Placement> {
        let object = self.scene.pick_object(request.sources[self.source].object.as_deref())?;
        let found = self.placed.objects.placements.iter().find(|placement| placement.object == object);
        let no_copies = || Error::new("the object has no copies to compare").under(object).under("objects");
        found.ok_or_else(|| self.scene.explain(no_copies()))
    }
}

impl<'a> Study<'a> {
    /// Surveys all panels, and calls `begin_step` before each source.
    pub fn new(request: &'a Request, loader: &'a mut Loader, begin_step: &dyn Fn()) -> Result<Self> {
        let mut study = Self {
            request,
            methods: request.usual_methods(),
            loader,
            compiler: Compiler::keeping_models().joining_parts(),
            surveys: request.sources.iter().map(|_| Survey::default()).collect(),
            ranges: FieldRanges::default(),
        };
        if request.refinement.as_ref().is_some_and(|refinement| refinement.schemes.is_empty())
            && study.are_all_patches()?
        {
            study.methods = vec![Method::Tessellation];
        }
        for source in 0..request.sources.len() {
            begin_step();
            study.silently(|study| study.survey(source))?;
            let model = study.model_like(source);
            let survey = &mut study.surveys[source];
            survey.model = model;
            survey.legends.iter().for_each(|legend| study.ranges.include(legend, model));
        }
        Ok(study)
    }

    /// Runs work that only frames or measures the panels, and so warns of nothing.
    pub fn silently<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let warnings = std::mem::take(&mut self.loader.warnings);
        let result = work(self);
        self.loader.warnings = warnings;
        result
    }

    /// The ways in which each source is refined, method by method. Without a refinement there is one `None`.
    pub fn variants(&self) -> Vec<Option<Variant>> {
        let Some(refinement) = &self.request.refinement else { return vec![None] };
        let at_limit = refinement.at_limit;
        let of_method =
            |&method: &Method| refinement.levels.iter().map(move |&level| Some(Variant { method, level, at_limit }));
        self.methods.iter().flat_map(of_method).collect()
    }

    /// The number that all sources of one model share.
    pub fn model_of(&self, source: usize) -> usize {
        self.surveys[source].model
    }

    fn finest_level(&self) -> u32 {
        let levels = self.request.refinement.iter().flat_map(|refinement| &refinement.levels);
        levels.map(|level| level.uniform().unwrap_or(STAND_IN_FOR_AUTO)).max().unwrap_or(0)
    }

    fn are_all_patches(&mut self) -> Result<bool> {
        for source in 0..self.request.sources.len() {
            let cage = self.cage(source)?;
            if cage.placed.objects.meshes[cage.placement(self.request)?.mesh].tessellation_time.is_none() {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// A source whose compared object is without the subdivision that ends its modifiers.
    pub fn cage(&mut self, source: usize) -> Result<Loaded> {
        self.load_to_measure(source, Variant::uniform(Method::Subdivision(Scheme::Linear), 0))
    }

    fn load_to_measure(&mut self, source: usize, variant: Variant) -> Result<Loaded> {
        self.silently(|study| study.load(source, Some(variant), Setup::Normals, Purpose::TracingPlainTriangles))
    }

    pub fn load(&mut self, source: usize, variant: Option<Variant>, setup: Setup, purpose: Purpose) -> Result<Loaded> {
        let Source { scene, object, .. } = &self.request.sources[source];
        let mut scene = setup.applied_to(scene, object.as_deref())?;
        if let Some(variant) = variant {
            scene = variant.applied_to(&scene, scene.pick_object(object.as_deref())?)?;
        }
        let placed = self.compiler.place(&scene, purpose, self.loader)?;
        Ok(Loaded { scene, placed, source })
    }

    fn survey(&mut self, source: usize) -> Result<()> {
        let views = &self.request.views;
        let setups = Vec::from_iter(views.iter().map(|view| view.setup()));
        // Only some setups show the scene's own fields and lines, and any shows the geometry.
        let setup = [Setup::Render, Setup::Path].into_iter().find(|setup| setups.contains(setup));
        let draws_cage = views.contains(&PanelView::Wireframe);

        for variant in self.variants() {
            let mut loaded = self.load(source, variant, setup.unwrap_or(Setup::Lifelike), Purpose::Tracing)?;
            let PlacedScene { resolved, objects } = &mut loaded.placed;
            for refined in &mut objects.meshes {
                refined.source.shows_cage |= draws_cage;
            }
            let survey = &mut self.surveys[source];
            survey.hull.get_or_insert_with(|| Hull::new(DVec3::Y)).include(objects, Motion::Still);
            survey.machined.extend(objects.machined_meshes(resolved.geometry.machined_edges));
            if setup.is_some() {
                self.note_ranges(loaded)?;
            }
        }
        if setups.contains(&Setup::Curvature) {
            let level = self.finest_level().min(LEVEL_OF_CURVATURES);
            let variant = self.methods.first().map(|&method| Variant::uniform(method, level));
            let loaded = self.load(source, variant, Setup::Curvature, Purpose::TracingPlainTriangles)?;
            self.note_ranges(loaded)?;
        }
        Ok(())
    }

    /// Notes the ranges of a panel's fields. Some fields are known only once their surface is diced.
    fn note_ranges(&mut self, mut loaded: Loaded) -> Result<()> {
        let mut fields =
            Vec::from_iter(loaded.placed.resolved.shading.appearances.iter_mut().flat_map(|look| &mut look.field));
        if fields.iter().all(|field| field.range.is_some()) {
            return Ok(());
        }
        for field in &mut fields {
            field.draws_legend = field.range.is_none();
        }
        loaded.placed.resolved.shading.lighting = None;
        let view = self.view_of(&loaded, &loaded.placed.objects)?;
        let compiled = self.compiler.compile_placed(&loaded.scene, loaded.placed, view, self.loader)?;
        // The legend of a field that is the same all over has been widened, which must not widen those of others.
        let mut ranges = compiled.world.geometry.meshes.iter().filter_map(|mesh| mesh.source.field_range);
        let varies = ranges.any(|[low, high]| high - low > 1e-6 * high.abs());
        for mut legend in compiled.legends {
            if !varies {
                legend.range = [legend.range[0].midpoint(legend.range[1]); 2];
            }
            self.surveys[loaded.source].legends.push(legend);
        }
        Ok(())
    }

    /// The model of the first source that has the same files or about the same box, which may be this one.
    fn model_like(&self, source: usize) -> usize {
        let files_of = |source: usize| {
            let Source { scene, input, .. } = &self.request.sources[source];
            (*input, Vec::from_iter(scene.objects().iter().map(|object| object.get("file"))))
        };
        let box_of = |source: usize| self.surveys[source].hull.as_ref()?.corners();
        let has_same_box = |earlier: &usize| {
            let Some(([min, max], [other_min, other_max])) = box_of(source).zip(box_of(*earlier)) else { return false };
            min.distance(other_min).max(max.distance(other_max)) <= SAME_BOX * min.distance(max)
        };
        let with_same_files = (0..source).find(|&earlier| files_of(earlier) == files_of(source));
        with_same_files.or_else(|| (0..source).find(has_same_box)).map_or(source, |earlier| self.model_of(earlier))
    }

    fn surveys_like(&self, source: usize) -> impl Iterator<Item = &Survey> {
        self.surveys.iter().filter(move |survey| survey.model == self.model_of(source))
    }

    /// The view of a panel's camera. The legends stand beside the panels, so it leaves no room for them.
    fn view_of(&self, loaded: &Loaded, extent: &dyn Extent) -> Result<View> {
        let resolved = &loaded.placed.resolved;
        let view = resolved.camera_at(resolved.objects.time()).and_then(|mut plan| {
            if let Aim::Framing(framing) = &mut plan.aim {
                framing.free_strip = 0.0;
            }
            view_of(&plan, extent)
        });
        view.map_err(|error| loaded.scene.explain(error))
    }

    /// Compiles a panel with the camera, the hard edges and the ranges that it shares with others.
    pub fn compile(&mut self, mut loaded: Loaded, setup: Setup) -> Result<CompiledScene> {
        let hulls = Vec::from_iter(self.surveys_like(loaded.source).filter_map(|survey| survey.hull.as_ref()));
        let view = self.view_of(&loaded, &hulls)?;

        if setup != Setup::Normals && !loaded.placed.resolved.integrator.shows_normals() {
            self.harden(&mut loaded)?;
        }
        let source = loaded.source;
        for field in loaded.placed.resolved.shading.appearances.iter_mut().flat_map(|look| &mut look.field) {
            let Some(range) = self.ranges.shared(&field.legend, self.model_of(source)) else { continue };
            if field.range.is_none() && range.is_of_one_model {
                let input = &self.request.varied[0].captions[self.request.sources[self.model_of(source)].input];
                field.legend.label = format!("{} ({input})", field.legend.label);
            }
            field.range.get_or_insert(range.ends);
        }
        self.compiler.compile_placed(&loaded.scene, loaded.placed, view, self.loader)
    }

    /// Keeps the sharp edges of each mesh that looks machined in any panel of its model. So it does for an object that is
    /// refined, whose coarse levels are to be seen as the polyhedra that they are.
    fn harden(&self, loaded: &mut Loaded) -> Result<()> {
        let mut meshes = Vec::from_iter(self.surveys_like(loaded.source).flat_map(|survey| &survey.machined).copied());
        if self.request.refinement.is_some() {
            meshes.push(loaded.placement(self.request)?.mesh);
        }
        let objects = &mut loaded.placed.objects;
        for &mesh in &meshes {
            // A modifier alone must not give its panel another rule than the others have.
            if let Some(refined) = objects.meshes.get_mut(mesh)
                && refined.normals == (NormalRule::OfMesh { hard_angle: None })
            {
                refined.normals = NormalRule::Unstated;
            }
        }
        objects.harden(&meshes);
        Ok(())
    }

    /// The polygons of a source's compared object at a uniform level.
    pub fn polygons(&mut self, source: usize, variant: Variant) -> Result<Mesh> {
        let loaded = self.load_to_measure(source, variant)?;
        Ok(Mesh::clone(&loaded.placed.objects.meshes[loaded.placement(self.request)?.mesh].mesh))
    }

    /// A fine tessellation of a method's limit surface, from which the panels' distances are measured.
    pub fn limit_surface(&mut self, source: usize, method: Method) -> Result<LimitSurface> {
        let cage = self.polygons(source, Variant::uniform(method, 0))?;
        let triangle_count = |level: u32| match method {
            Method::Subdivision(scheme) => scheme.triangle_count(&cage, level),
            // Each level has four times the triangles, as under Loop's scheme.
            Method::Tessellation => Scheme::Loop.triangle_count(&cage, level),
        };
        let finest = self.finest_level();
        let wanted = (finest + 1).max(5);
        let affordable = (0..=wanted).take_while(|&level| triangle_count(level) <= MAX_REFERENCE_TRIANGLES).last();
        let level = Level::Uniform(affordable.unwrap_or(0).max(finest.min(2)));
        LimitSurface::new(self.polygons(source, Variant { method, level, at_limit: true })?)
    }
}
