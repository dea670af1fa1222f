//! The loop over the stages, and those stages that take one path at a time.

use glam::{Vec3, Vec4};

use super::catcher::{Catch, composite};
use super::clamp::{SparedLight, clamped};
use super::features::{FeatureRecorder, FeatureSample, Recording};
use super::hits::{HitLists, HitStage};
use super::layers::LayeredSamples;
use super::mis::MisStrategy;
use super::queues::{AreaLightWork, HitQueues, MaterialWork, RayQueues, WorkQueue};
use super::regularization::Regularization;
use super::scatter::{Purpose, ScatterStage, Split};
use super::state::{PathId, PathState};
use super::training::VertexRecorder;
use super::windows::{ShadowWalk, WindowPassage};
use crate::accel::{Hit, Query};
use crate::bsdf::{BsdfKind, PrincipledBsdf, Scattering};
use crate::guiding::{GuidingField, TrainingSample};
use crate::integrator::batch::Batch;
use crate::light::{EscapedRay, Unshadowed};
use crate::material::Material;
use crate::math::{Ray, Rgb};
use crate::scene::description::RenderSettings;
use crate::scene::values::Whole;
use crate::world::{Camera, Media, MediumId, World};

#[derive(Clone)]
pub struct PathIntegrator {
    /// Infinite where only Russian roulette ends a path.
    max_depth: f32,
    /// The most indirect light that a sample may have.
    clamp: Option<f32>,
    pub mis: MisStrategy,
    scattering: Scattering,
    regularizes: bool,
    /// From this depth on a diffuse vertex leaves all light to light sampling, and sends no ray to look for lights.
    last_depth: f32,
    /// The volumes that the camera is in.
    camera_media: (Media, MediumId),
    /// For shadow catchers.
    unshadowed: Unshadowed,
    background: Option<Rgb>,
}

/// One thread's paths and queues.
#[derive(Default)]
pub struct Wavefront {
    states: Vec<PathState<f32>>,
    passages: Vec<WindowPassage>,
    regularizations: Vec<Regularization>,
    catches: Vec<Catch>,
    spared: Vec<SparedLight>,
    layered: LayeredSamples,
    media: Media,
    rays: RayQueues,
    sorted: HitQueues,
    hits: Vec<Hit>,
    lists: HitLists,
    /// How many times the paths' rays have been traced.
    segment: u32,
    features: FeatureRecorder,
    splits: Vec<Split>,
    copies: (WorkQueue<MaterialWork<f32>>, Vec<PrincipledBsdf>),
    /// The path that each copy was split from. Copies are numbered on from the camera's paths.
    parents: Vec<PathId>,
}

impl PathIntegrator {
    /// `background` is the colour that the picture is meant to lie on, if that is known.
    pub fn new(settings: &RenderSettings, background: Option<Rgb>, world: &World, camera: &Camera) -> Self {
        Self {
            max_depth: settings.max_bounces.map_or(f32::INFINITY, |bounces| bounces.0 as f32),
            background,
            clamp: settings.clamp.map(|clamp| clamp.0 as f32),
            mis: MisStrategy::Both,
            scattering: settings.scattering(),
            regularizes: settings.regularizes(),
            last_depth: match settings.max_bounces {
                Some(Whole(bounces @ 3..))
                    if world.lights.suffice_for_diffuse()
                        && !world.has_motion()
                        && world.geometry.capsules() == 0
                        && !world.materials.iter().any(Material::is_unlit) =>
                {
                    (bounces - 1) as f32
                }
                _ => f32::INFINITY,
            },
            unshadowed: if world.features.catchers { Unshadowed::new(&world.lights) } else { Unshadowed::default() },
            // An orthographic camera's rays start all over.
            camera_media: if camera.is_orthographic() {
                Default::default()
            } else {
                Media::around(world, camera.position())
            },
        }
    }

    /// Gives each of the batch's camera rays, which are traced already, its radiance.
    pub fn integrate<'w>(
        &self,
        world: &'w World,
        field: Option<&GuidingField>,
        batch: &mut Batch<'w>,
        wavefront: &mut Wavefront,
        recording: Recording,
    ) {
        wavefront.layered.split(batch);
        self.trace_paths(world, field, batch, wavefront, recording, None);
        let features = &mut wavefront.features;
        features.finish(&batch.colors);
        let mut spared =
            Vec::from_iter(wavefront.spared.iter().zip(&batch.colors).map(|(light, &color)| light.of(color)));
        for parent in wavefront.parents.drain(..).rev() {
            let color = batch.colors.pop().unwrap_or_default();
            batch.colors[parent.index()] += color.with_w(0.0);
            if let Some(light) = spared.pop() {
                spared[parent.index()] += light;
            }
        }
        if let Some(limit) = self.clamp {
            batch.colors.iter_mut().zip(spared).for_each(|(color, spared)| *color = clamped(*color, spared, limit));
            features
                .samples
                .iter_mut()
                .zip(&batch.colors)
                .for_each(|(sample, color)| sample.limit_to(color.truncate()));
        }
        composite(world, &self.unshadowed, self.background, &wavefront.catches, batch, &mut features.samples);
        wavefront.layered.merge(batch, &mut features.samples);
    }

    /// Traces the batch's paths for guiding to learn from.
    pub fn explore<'w>(
        &self,
        world: &'w World,
        field: Option<&GuidingField>,
        batch: &mut Batch<'w>,
    ) -> Vec<TrainingSample> {
        let mut recorder = VertexRecorder::default();
        self.trace_paths(world, field, batch, &mut Wavefront::default(), Recording::Color, Some(&mut recorder));
        recorder.finish(&batch.colors)
    }

    fn trace_paths<'w>(
        &self,
        world: &'w World,
        field: Option<&GuidingField>,
        batch: &mut Batch<'w>,
        wavefront: &mut Wavefront,
        recording: Recording,
        mut recorder: Option<&mut VertexRecorder>,
    ) {
        wavefront.start_paths(world, batch, &self.camera_media);
        wavefront.regularizations.clear();
        wavefront
            .regularizations
            .resize(if self.regularizes { batch.rays.len() } else { 0 }, Regularization::default());
        wavefront.catches.clear();
        // Guiding learns the light as it is.
        let may_catch = world.features.catchers && recorder.is_none();
        wavefront.catches.resize(if may_catch { batch.rays.len() } else { 0 }, Catch::default());
        wavefront.spared.clear();
        if self.clamp.is_some() {
            wavefront.spared.resize(batch.rays.len(), SparedLight::default());
        }
        wavefront.features.start(if recording == Recording::Color { 0 } else { batch.rays.len() });
        while !wavefront.rays.indirect.items().is_empty() {
            self.enqueue_hits(world, batch, wavefront);
            self.handle_escaped_rays(world, wavefront, &batch.times, &mut batch.colors);
            self.handle_area_lights(world, wavefront, &batch.times, &mut batch.colors);
            wavefront.spared.iter_mut().zip(&batch.colors).for_each(|(spared, &color)| spared.note(color));
            wavefront.features.record(recording, &wavefront.sorted, &mut wavefront.states, &batch.colors);
            self.leave_catchers(world, batch, wavefront);
            self.evaluate_materials(world, field, batch, wavefront, recorder.as_deref_mut());
            recorder.iter_mut().for_each(|recorder| recorder.before_light_sampling(&batch.colors));
            self.trace_shadow_rays(world, batch, wavefront);
            let Wavefront { rays: RayQueues { indirect, .. }, hits, segment, .. } = wavefront;
            trace(batch, Query::Closest, indirect, hits, segment);
            recorder.iter_mut().for_each(|recorder| recorder.after_tracing(&batch.colors, indirect.paths(), hits));
        }
    }

    fn enqueue_hits<'w>(&self, world: &'w World, batch: &mut Batch<'w>, wavefront: &mut Wavefront) {
        let Wavefront { states, passages, regularizations, catches, spared, media, rays, sorted, hits, lists, .. } =
            wavefront;
        let max_depth = self.max_depth;
        let segment = wavefront.segment;
        HitStage {
            world,
            max_depth,
            segment,
            batch,
            states,
            passages,
            regularizations,
            catches,
            spared,
            media,
            sorted,
        }
        .run(&rays.indirect, hits, lists);
        rays.indirect.clear();
    }

    /// Adds the light of the infinite lights to the paths that have left the scene.
    fn handle_escaped_rays(
        &self,
        world: &World,
        Wavefront { states, regularizations, sorted, .. }: &mut Wavefront,
        times: &[f32],
        colors: &mut [Vec4],
    ) {
        for (path, &direction) in sorted.escaped.iter() {
            let state = &states[path.index()];
            let color = &mut colors[path.index()];
            let mis_weight = |light_pdf| self.mis.bsdf_weight(state.bsdf_pdf, light_pdf);
            let mollifies = regularizations.get(path.index()).is_some_and(|own| own.mollifies);
            let time = times.get(path.index()).copied().unwrap_or(0.0);
            let ray = EscapedRay { direction, time, mollifies, is_from_camera: state.depth == 0.0 };
            let radiance = world.lights.escaped_radiance(ray, &state.previous, mis_weight);
            *color += (color.w * Vec3::from(state.beta) * radiance).extend(0.0);
        }
        sorted.escaped.clear();
    }

    /// Adds the emission that BSDF sampling, or the camera, has found.
    fn handle_area_lights(
        &self,
        world: &World,
        Wavefront { states, catches, sorted, .. }: &mut Wavefront,
        times: &[f32],
        colors: &mut [Vec4],
    ) {
        for AreaLightWork { path, light, position, normal, radiance } in sorted.area_lights.drain(..) {
            if catches.get(path.index()).is_some_and(Catch::has_landed) {
                continue;
            }
            let state = &states[path.index()];
            let time = times.get(path.index()).copied().unwrap_or(0.0);
            let light_pdf = light.map_or(0.0, |light| world.lights.pdf(light, &state.previous, position, normal, time));
            let mis_weight = self.mis.bsdf_weight(state.bsdf_pdf, light_pdf);
            colors[path.index()] += (Vec3::from(state.beta) * radiance * mis_weight).extend(0.0);
        }
    }

    fn scatter_stage<'a, 'p>(
        &self,
        world: &'a World,
        batch: &'a Batch<'_>,
        (states, rays): (&'a mut [PathState<f32>], &'a mut RayQueues),
        field: Option<&'a GuidingField>,
        purpose: Purpose<'p>,
    ) -> ScatterStage<'a, 'p> {
        let lights = &world.lights;
        let has_media = world.features.has_media();
        let &Self { mis, scattering, last_depth, .. } = self;
        let samplers = &batch.samplers;
        let times = &batch.times;
        ScatterStage { lights, mis, scattering, last_depth, has_media, samplers, times, states, rays, field, purpose }
    }

    /// Scatters the paths that have come to a shadow catcher, and notes what their rays would find in an empty scene.
    fn leave_catchers(&self, world: &World, batch: &Batch<'_>, wavefront: &mut Wavefront) {
        let Wavefront { states, catches, rays, sorted: HitQueues { catchers, .. }, .. } = wavefront;
        if catchers.items().is_empty() {
            return;
        }
        let stage = self.scatter_stage(world, batch, (states, rays), None, Purpose::Catching);
        stage.run(world.simd(), BsdfKind::Diffuse, catchers, &[]);
        catchers.clear();
        // They are the first in these queues.
        for path in rays.shadow.paths() {
            catches[path.index()].unshadowed[0] = rays.direct_light[path.index()].truncate();
        }
        for (path, ray) in rays.indirect.iter() {
            let state = &states[path.index()];
            let time = batch.times.get(path.index()).copied().unwrap_or(0.0);
            let ray = EscapedRay { direction: ray.direction, time, ..EscapedRay::default() };
            let mis_weight = |light_pdf| self.mis.bsdf_weight(state.bsdf_pdf, light_pdf);
            catches[path.index()].unshadowed[1] =
                Vec3::from(state.beta) * world.lights.escaped_radiance(ray, &state.previous, mis_weight);
        }
    }

    /// Gives each hit a shadow ray and the path's next ray.
    fn evaluate_materials(
        &self,
        world: &World,
        field: Option<&GuidingField>,
        batch: &mut Batch<'_>,
        Wavefront { states, passages, regularizations, catches, spared, rays, sorted, splits, copies, parents, .. }: &mut Wavefront,
        mut recorder: Option<&mut VertexRecorder>,
    ) {
        let simple = BsdfKind::ALL.into_iter().zip(&mut sorted.materials).map(|(kind, queue)| (kind, queue, &[][..]));
        for (kind, queue, principled) in
            simple.chain([(BsdfKind::Diffuse, &mut sorted.principled, &sorted.principled_bsdfs[..])])
        {
            let purpose = match &mut recorder {
                Some(recorder) => Purpose::Training(&mut recorder.vertices),
                None => Purpose::Picture(splits),
            };
            self.scatter_stage(world, batch, (states, rays), field, purpose).run(world.simd(), kind, queue, principled);
            for Split { place, copies: count, state } in splits.drain(..) {
                let parent = queue.paths()[place];
                for copy in 1..=count {
                    copies.0.push(PathId(states.len() as u32), queue.items()[place]);
                    copies.1.extend(principled.get(place));
                    states.push(state);
                    passages.extend(passages.get(parent.index()).copied());
                    regularizations.extend(regularizations.get(parent.index()).copied());
                    catches.extend(catches.first().map(|_| Catch::lost()));
                    spared.extend(spared.get(parent.index()).map(|light| light.for_copy()));
                    parents.push(parent);
                    batch.add_copy(parent.index(), state.dimension as u32, copy);
                }
            }
            if !copies.0.items().is_empty() {
                self.scatter_stage(world, batch, (states, rays), field, Purpose::Copies).run(
                    world.simd(),
                    kind,
                    &copies.0,
                    &copies.1,
                );
                copies.0.clear();
                copies.1.clear();
            }
            queue.clear();
        }
        sorted.principled_bsdfs.clear();
        rays.make_room(states.len());
    }

    /// Adds the direct light that nothing blocks.
    fn trace_shadow_rays(&self, world: &World, batch: &mut Batch<'_>, wavefront: &mut Wavefront) {
        let Wavefront {
            states,
            regularizations,
            catches,
            media,
            rays: RayQueues { shadow, direct_light, shadow_starts, .. },
            hits,
            segment,
            ..
        } = wavefront;
        let features = world.features;
        for (path, ray) in shadow.iter().take_while(|_| self.regularizes) {
            if regularizations[path.index()].mollifies
                && ray.t_max.is_infinite()
                && world.lights.is_mollified(ray.direction, batch.times.get(path.index()).copied().unwrap_or(0.0))
            {
                direct_light[path.index()] = Vec4::ZERO;
            }
        }
        trace(batch, if features.windows { Query::Closest } else { Query::Any }, shadow, hits, segment);
        for (path, hit) in shadow.paths().iter().zip(&*hits).take(catches.len()) {
            let is_catcher = |primitive| world.material(world.material_id_at(primitive)).is_catcher;
            if catches[path.index()].is_leaving() && hit.primitive().is_some_and(is_catcher) {
                catches[path.index()].unshadowed[0] = Vec3::ZERO;
            }
        }
        let needing_more = if features.has_media() { hits.len() } else { 0 };
        for ((path, ray), hit) in shadow.iter().zip(&hits[..needing_more]) {
            let radiance = &mut direct_light[path.index()];
            let start = shadow_starts[path.index()];
            if !features.windows && start.medium == MediumId::VACUUM {
                continue;
            }
            match hit.primitive() {
                // A ray that escapes from open glass is not absorbed, however it was found.
                None if start.medium != MediumId::VACUUM && ray.t_max.is_finite() => {
                    *radiance *= (-ray.direction.length() * media.sigma_a(world, start.medium)).exp().extend(0.0);
                    let viewer = batch.viewer(path.index(), *segment);
                    if features.contacts && !start.is_delta && batch.tracer.is_lamp_covered(ray, &viewer) {
                        *radiance = Vec4::ZERO;
                    }
                }
                Some(primitive)
                    if features.windows
                        && (world.material(world.material_id_at(primitive)).transmits()
                            || (features.contacts && world.may_be_contact(ray, hit))) =>
                {
                    let viewer = batch.viewer(path.index(), *segment);
                    let bounces = self.max_depth - states[path.index()].depth;
                    let walk = ShadowWalk { tracer: &mut batch.tracer, media, bounces, viewer };
                    if let Some(passed) = walk.transmittance(ray, *hit, start) {
                        batch.colors[path.index()] += *radiance * passed.extend(0.0);
                    }
                }
                _ => {}
            }
        }
        for (path, hit) in shadow.paths().iter().zip(&*hits) {
            batch.colors[path.index()] +=
                Vec4::select(glam::BVec4A::splat(hit.is_miss()), direct_light[path.index()], Vec4::ZERO);
        }
        shadow.clear();
    }
}

fn trace(batch: &mut Batch<'_>, query: Query, rays: &mut WorkQueue<Ray>, hits: &mut Vec<Hit>, segment: &mut u32) {
    *segment += 1;
    hits.resize(rays.items().len(), Hit::MISS);
    let (paths, rays) = rays.paths_and_items();
    batch.trace(query, rays, hits, *segment, |ray| paths[ray].index());
}

impl Wavefront {
    /// One for each sample of the last batch, if they were recorded.
    pub fn features(&mut self) -> &mut [FeatureSample] {
        &mut self.features.samples
    }

    fn start_paths(&mut self, world: &World, batch: &mut Batch<'_>, (media, medium): &(Media, MediumId)) {
        let count = batch.rays.len();
        self.states.clear();
        self.states.resize(count, PathState::from_camera(*medium));
        self.passages.clear();
        self.passages.resize(if world.features.windows { count } else { 0 }, WindowPassage::NONE);
        self.media.reset_to(media);
        self.segment = 0;
        self.rays.make_room(count);
        batch.rays.iter().zip(0..).for_each(|(&ray, path)| self.rays.indirect.push(PathId(path), ray));
        std::mem::swap(&mut self.hits, &mut batch.hits);
        let black = |hit: &Hit| if hit.is_miss() && !world.has_backdrop { Vec4::ZERO } else { Vec4::W };
        batch.colors.extend(self.hits.iter().map(black));
    }
}
