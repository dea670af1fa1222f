//! The loop that takes all paths of a batch through the stages, one bounce at a time.

use glam::Vec3;

use super::coverage::CoverageSplit;
use super::denoiser_guides::DenoiserGuides;
use super::flights::{FlightSettings, FlightStage, Passage};
use super::guide_recorder::{GuideRecorder, Recording};
use super::haze::HazeSplit;
use super::hits::{HitLists, HitStage};
use super::mis::MisStrategy;
use super::paths::{OptionalParts, Paths};
use super::queues::{EmissionQueues, EmitterHit, RayQueues, WorkQueue};
use super::radiance::PathRadiance;
use super::scatter::{Purpose, ScatterSettings, ScatterStage, Split};
use super::shadow_rays::{Origin, ShadowStage};
use super::solid_walks::{SolidWalkStage, SolidWalks};
use super::state::{Depth, PathId, Transport};
use super::subsurface::SubsurfaceWalks;
use super::training::VertexRecorder;
use super::vertex::{VertexKind, VertexQueue, VertexQueues};
use crate::accel::{Hit, Query};
use crate::bsdf::Scattering;
use crate::guiding::GuidingField;
use crate::integrator::batch::Batch;
use crate::light::EscapedRay;
use crate::math::{Ray, Rgb};
use crate::world::{Media, Surroundings};

/// The settings that all paths of a render share.
#[derive(Clone)]
pub struct PathSettings {
    /// The most scattering events along a path.
    pub max_depth: Depth,
    /// From this depth on, a diffuse vertex leaves all light to light sampling, and sends no ray to look for lights.
    pub light_sampling_only_depth: Depth,
    pub mis: MisStrategy,
    pub scattering: Scattering,
    /// The volumes that the camera is in.
    pub camera_surroundings: Surroundings,
    pub flights: FlightSettings,
    pub parts: OptionalParts,
}

/// The choices that differ from one batch to another.
pub struct Tracing<'a> {
    pub guiding_field: Option<&'a GuidingField>,
    pub recording: Recording,
    /// The recorder of the vertices, if the paths are traced to train guiding.
    pub trainer: Option<&'a mut VertexRecorder>,
}

/// One thread's paths and queues.
#[derive(Default)]
pub struct Wavefront {
    pub(super) paths: Paths,
    pub(super) guide_recorder: GuideRecorder,
    pub(super) coverage: CoverageSplit,
    pub(super) haze: HazeSplit,
    /// What becomes of each of the paths' rays in participating media.
    pub(super) passages: Vec<Option<Passage>>,
    /// The points of those rays that sample a light.
    lit_points: VertexQueue,
    subsurface_walks: SubsurfaceWalks,
    solid_walks: SolidWalks,
    media: Media,
    rays: RayQueues,
    emission: EmissionQueues,
    vertices: VertexQueues,
    /// The hits of the paths' rays, and those of the shadow rays.
    hits: Vec<Hit>,
    shadow_hits: Vec<Hit>,
    hit_lists: HitLists,
    /// How many times rays have been traced since the camera's, counting shadow rays.
    segment: u32,
    /// The vertices of one queue that guiding wants to split, and the copies that are made of them.
    splits: Vec<Split>,
    copies: VertexQueue,
}

impl Wavefront {
    /// The denoiser's guides for each sample of the last batch, or none if they were not recorded.
    pub fn denoiser_guides(&mut self) -> &mut [DenoiserGuides] {
        &mut self.guide_recorder.guides
    }

    /// For each sample of the last batch, the light of each light group.
    pub fn grouped_light(&self) -> &[Rgb] {
        self.paths.grouped_light.as_slice()
    }

    /// Follows a path from each of the batch's camera hits to its end.
    pub(super) fn trace_paths(&mut self, settings: &PathSettings, mut tracing: Tracing<'_>, batch: &mut Batch<'_>) {
        self.start_paths(settings, &tracing, batch);
        while !self.rays.path_rays.is_empty() || self.solid_walks.has_arrivals() {
            if batch.world().features.participating_media {
                self.cross_media(settings, batch);
                self.solid_walks.hand_over(&mut self.rays.path_rays, &mut self.hits);
            }
            self.sort_hits(settings, batch);
            if !self.subsurface_walks.entries.is_empty() {
                self.subsurface_walks.run(batch, &mut self.paths, &mut self.vertices, self.segment);
                self.rays.make_room(self.paths.count());
            }

            self.add_infinite_lights(settings.mis, batch);
            self.add_area_lights(settings.mis, batch);
            self.paths.after_emission();
            self.guide_recorder.record(&mut self.vertices, &mut self.paths);

            self.scatter_at_catchers(settings, batch);
            self.walk_in_solids(settings, batch);
            self.scatter_at_materials(settings, &mut tracing, batch);

            if let Some(trainer) = &mut tracing.trainer {
                trainer.before_light_sampling(self.paths.radiances());
            }
            self.segment += 1;
            self.trace_shadow_rays(Origin::Vertices, settings.max_depth, self.segment, batch);

            self.segment += 1;
            trace(batch, Query::Closest, &mut self.rays.path_rays, &mut self.hits, self.segment);
            if let Some(trainer) = &mut tracing.trainer {
                trainer.after_tracing(self.paths.radiances(), self.rays.path_rays.paths(), &self.hits);
            }
        }
    }

    fn start_paths(&mut self, settings: &PathSettings, tracing: &Tracing<'_>, batch: &mut Batch<'_>) {
        std::mem::swap(&mut self.hits, &mut batch.hits);
        for (&ray, number) in batch.rays.iter().zip(0..) {
            self.rays.path_rays.push(PathId(number), ray);
        }
        self.segment = 0;

        let has_backdrop = batch.world().has_backdrop;
        let radiances = self
            .hits
            .iter()
            .map(|hit| if hit.is_miss() && !has_backdrop { PathRadiance::TRANSPARENT } else { PathRadiance::BLACK });
        // Guiding learns the light as it is, so in training a catcher is a surface like any other.
        let catcher_visit = settings.parts.catcher_visit && tracing.trainer.is_none();
        let parts = OptionalParts { catcher_visit, ..settings.parts };
        self.paths.start(radiances, settings.camera_surroundings.medium, parts);
        self.media.reset_to(&settings.camera_surroundings.media);

        self.rays.make_room(self.paths.count());
        self.guide_recorder.start(tracing.recording, self.paths.count());
    }

    /// Adds the light that media give to the rays, and takes out the rays that scatter or end in them.
    fn cross_media(&mut self, settings: &PathSettings, batch: &mut Batch<'_>) {
        let Self { paths, media, passages, segment, .. } = self;
        let mut stage = FlightStage { settings: &settings.flights, segment: *segment, batch, paths, media, passages };
        stage.fly(&self.rays.path_rays, &self.hits);

        self.guide_recorder.before_media(self.rays.path_rays.paths(), stage.paths.radiances());
        stage.gather_light(&self.rays.path_rays, &mut self.lit_points.vertices);
        if !self.lit_points.is_empty() {
            self.light_media(settings, batch);
        }
        self.guide_recorder.after_media(self.paths.radiances());

        let Self { paths, media, passages, segment, .. } = self;
        let mut stage = FlightStage { settings: &settings.flights, segment: *segment, batch, paths, media, passages };
        stage.end_rays(&mut self.rays.path_rays, &mut self.hits, &mut self.vertices);
    }

    /// Samples a light from each of the lit points, and adds what arrives.
    fn light_media(&mut self, settings: &PathSettings, batch: &mut Batch<'_>) {
        let Self { paths, rays, lit_points, .. } = self;
        lit_points.kind = VertexKind::Medium;
        ScatterStage::new(settings.for_scattering(None), batch, paths, rays, Purpose::DirectLight).run(lit_points);
        lit_points.clear();
        let max_depth = settings.max_depth - settings.flights.bounces_per_collision();
        // These rays count from the far end, so that no other has their index.
        self.trace_shadow_rays(Origin::Media, max_depth, !self.segment, batch);
    }

    /// Sorts the ends of the rays into the queues of emission and of vertices.
    fn sort_hits(&mut self, settings: &PathSettings, batch: &mut Batch<'_>) {
        let mut stage = HitStage {
            world: batch.world(),
            max_depth: settings.max_depth,
            segment: self.segment,
            batch,
            paths: &mut self.paths,
            media: &mut self.media,
            emission: &mut self.emission,
            vertices: &mut self.vertices,
            subsurface_entries: &mut self.subsurface_walks.entries,
        };
        stage.run(&self.rays.path_rays, &mut self.hits, &mut self.hit_lists);
        self.rays.path_rays.clear();
    }

    /// Adds the environment and the suns to the paths that have left the scene.
    fn add_infinite_lights(&mut self, mis: MisStrategy, batch: &Batch<'_>) {
        let lights = &batch.world().lights;
        for (id, &direction) in self.emission.escaped.iter() {
            let path = self.paths.get(id);
            let Transport { beta, bsdf_pdf, previous, .. } = path.state.transport;
            let ray = EscapedRay {
                direction,
                time: batch.time(id.index()),
                mollifies: path.regularization.is_some_and(|regularization| regularization.mollifies_suns),
                is_from_camera: path.state.depth == 0 && path.state.transport.is_specular(),
            };
            let mis_weight = |light_pdf| mis.bsdf_weight(bsdf_pdf, light_pdf);
            // A transparent sample shows no environment.
            let weight = path.radiance.alpha() * Vec3::from(beta);
            path.radiance.add(weight * lights.escaped_radiance(ray, &previous, mis_weight));
            if self.paths.grouped_light.has_groups() {
                let credit = |group, radiance| self.paths.credit(id, group, weight * radiance);
                lights.visit_escaped_light(ray, &previous, mis_weight, credit);
            }
        }
        self.emission.escaped.clear();
    }

    /// Adds the emission of the surfaces that the rays have hit.
    fn add_area_lights(&mut self, mis: MisStrategy, batch: &Batch<'_>) {
        let lights = &batch.world().lights;
        for EmitterHit { path: id, light, object, position, normal, radiance } in self.emission.emitter_hits.drain(..) {
            let path = self.paths.get(id);
            if path.catcher_visit.is_some_and(|visit| visit.has_landed()) {
                continue;
            }
            let transport = &path.state.transport;
            let light_pdf = match light {
                Some(light) => lights.pdf(light, &transport.previous, position, normal, batch.time(id.index())),
                None => 0.0,
            };
            let mis_weight = mis.bsdf_weight(transport.bsdf_pdf, light_pdf);
            let arriving = Vec3::from(transport.beta) * radiance * mis_weight;
            path.radiance.add(arriving);
            if self.paths.grouped_light.has_groups() {
                self.paths.credit(id, batch.world().light_groups.of_objects[object], arriving);
            }
        }
    }

    /// Scatters the paths that have come to a shadow catcher, and notes what their rays would find in an empty scene.
    fn scatter_at_catchers(&mut self, settings: &PathSettings, batch: &Batch<'_>) {
        let queue = self.vertices.of_kind(VertexKind::ShadowCatcher);
        if queue.is_empty() {
            return;
        }
        let purpose = Purpose::Picture(&mut self.splits);
        ScatterStage::new(settings.for_scattering(None), batch, &mut self.paths, &mut self.rays, purpose).run(queue);
        queue.clear();

        // No other vertex has scattered yet, so all rays in the queues are from catchers.
        for &id in self.rays.shadow.paths() {
            if let Some(visit) = self.paths.get(id).catcher_visit {
                visit.unshadowed_direct = self.rays.direct_light[id.index()].into();
            }
        }
        for (id, ray) in self.rays.path_rays.iter() {
            let path = self.paths.get(id);
            let transport = &path.state.transport;
            let ray = EscapedRay { direction: ray.direction, time: batch.time(id.index()), ..EscapedRay::default() };
            let mis_weight = |light_pdf| settings.mis.bsdf_weight(transport.bsdf_pdf, light_pdf);
            let radiance = batch.world().lights.escaped_radiance(ray, &transport.previous, mis_weight);
            if let Some(visit) = path.catcher_visit {
                visit.unshadowed_indirect = Vec3::from(transport.beta) * radiance;
            }
        }
    }

    /// Walks on from the collisions inside solids.
    fn walk_in_solids(&mut self, settings: &PathSettings, batch: &mut Batch<'_>) {
        let Self { paths, media, rays, vertices, solid_walks, segment, .. } = self;
        let queue = vertices.of_kind(VertexKind::StartOfWalk);
        if !queue.is_empty() {
            let stage = SolidWalkStage { settings: &settings.flights, media, paths, path_rays: &mut rays.path_rays };
            solid_walks.run(stage, &queue.vertices, batch, *segment);
            queue.clear();
        }
    }

    /// Gives every other vertex a shadow ray and its path's next ray, and splits the paths that guiding asks for.
    fn scatter_at_materials(&mut self, settings: &PathSettings, tracing: &mut Tracing<'_>, batch: &mut Batch<'_>) {
        let Self { paths, rays, vertices, splits, copies, .. } = self;
        let settings = settings.for_scattering(tracing.guiding_field);
        for queue in vertices.of_materials() {
            let purpose = match &mut tracing.trainer {
                Some(trainer) => Purpose::Training(&mut trainer.vertices),
                None => Purpose::Picture(splits),
            };
            ScatterStage::new(settings, batch, paths, rays, purpose).run(queue);

            for Split { index, copy_count, state } in splits.drain(..) {
                let parent = queue.vertices.paths()[index];
                for copy_number in 1..=copy_count {
                    copies.push_copy(paths.split(parent, state), queue, index);
                    batch.add_split_path(parent.index(), state.dimension, copy_number);
                }
            }
            if !copies.is_empty() {
                ScatterStage::new(settings, batch, paths, rays, Purpose::Copies).run(copies);
                copies.clear();
            }
            queue.clear();
        }
        rays.make_room(paths.count());
    }

    /// Adds the direct light that nothing blocks.
    fn trace_shadow_rays(&mut self, origin: Origin, max_depth: Depth, segment: u32, batch: &mut Batch<'_>) {
        trace(batch, ShadowStage::query(batch.world()), &mut self.rays.shadow, &mut self.shadow_hits, segment);
        let stage = ShadowStage {
            origin,
            max_depth,
            segment,
            batch,
            paths: &mut self.paths,
            media: &mut self.media,
            rays: &mut self.rays,
            hits: &self.shadow_hits,
        };
        stage.run();
        self.rays.shadow.clear();
    }
}

impl PathSettings {
    fn for_scattering<'a>(&'a self, guiding_field: Option<&'a GuidingField>) -> ScatterSettings<'a> {
        let &Self { mis, scattering, light_sampling_only_depth, .. } = self;
        ScatterSettings { mis, scattering, light_sampling_only_depth, guiding_field, haloes: &self.flights.haloes }
    }
}

/// Traces the rays of a queue, and leaves one hit for each in `hits`.
fn trace(batch: &mut Batch<'_>, query: Query, queue: &mut WorkQueue<Ray>, hits: &mut Vec<Hit>, segment: u32) {
    let (paths, rays) = queue.paths_and_items_mut();
    hits.resize(rays.len(), Hit::MISS);
    batch.trace(query, rays, hits, segment, |ray| paths[ray].index());
}
