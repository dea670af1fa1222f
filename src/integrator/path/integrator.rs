//! The path tracer's settings, and the steps from a batch of camera rays to its colours.

use super::catcher::Compositor;
use super::flights::FlightSettings;
use super::guide_recorder::Recording;
use super::mis::MisStrategy;
use super::paths::OptionalParts;
use super::state::{Depth, UNLIMITED_DEPTH};
use super::training::VertexRecorder;
use super::wavefront::{PathSettings, Tracing, Wavefront};
use crate::guiding::{GuidingField, TrainingSample};
use crate::integrator::batch::Batch;
use crate::math::Rgb;
use crate::scene::description::RenderSettings;
use crate::world::{Camera, Surroundings, World};

/// Under a lower limit on bounces, the last vertex gives so much of the picture that it needs both ways of sampling.
const LEAST_BOUNCES_TO_SKIP_LAST_RAY: Depth = 3;

#[derive(Clone)]
pub struct PathIntegrator {
    settings: PathSettings,
    /// The most indirect light that a sample may have.
    clamp: Option<f32>,
    compositor: Compositor,
}

impl PathIntegrator {
    /// `background` is the colour that the picture is meant to lie on, if that is known.
    pub fn new(settings: &RenderSettings, background: Option<Rgb>, world: &World, camera: &Camera) -> Self {
        let max_depth = settings.max_bounces.map_or(UNLIMITED_DEPTH, |bounces| bounces.0 as Depth);
        let clamp = settings.clamp.map(|clamp| clamp.0 as f32);

        let settings = PathSettings {
            max_depth,
            light_sampling_only_depth: light_sampling_only_depth(max_depth, world),
            mis: MisStrategy::Both,
            scattering: settings.scattering(),
            camera_surroundings: surroundings_of(camera, world),
            flights: FlightSettings::new(world, (settings.medium_bounces == Some(true)).then_some(max_depth)),
            parts: OptionalParts {
                thin_pane_passage: world.features.thin_panes,
                regularization: settings.regularizes(),
                catcher_visit: world.features.catchers,
                spared_light: clamp.is_some(),
                light_groups: world.light_groups.names.len(),
            },
        };
        Self { settings, clamp, compositor: Compositor::new(world, background) }
    }

    #[cfg(test)]
    pub fn set_mis_strategy(&mut self, strategy: MisStrategy) {
        self.settings.mis = strategy;
    }

    /// Fills in the colours of a batch whose camera rays are traced, and the denoiser's guides if they are recorded.
    pub fn integrate(
        &self,
        guiding_field: Option<&GuidingField>,
        batch: &mut Batch<'_>,
        wavefront: &mut Wavefront,
        recording: Recording,
    ) {
        let PathSettings { flights, camera_surroundings, .. } = &self.settings;
        wavefront.coverage.split(batch);
        wavefront.haze.split(flights, camera_surroundings, batch, &mut wavefront.passages);
        wavefront.trace_paths(&self.settings, Tracing { guiding_field, recording, trainer: None }, batch);

        let Wavefront { paths, guide_recorder, coverage, haze, .. } = wavefront;
        guide_recorder.finish(paths.radiances());
        paths.finish(self.clamp, &mut batch.colors);

        let guides = &mut guide_recorder.guides;
        if self.clamp.is_some() {
            for (guides, color) in guides.iter_mut().zip(&batch.colors) {
                guides.limit_to(color.truncate());
            }
        }
        self.compositor.composite(paths.catcher_visits(), batch, guides);
        haze.merge(batch, guides, &mut paths.grouped_light);
        coverage.merge(batch, guides, &mut paths.grouped_light);
    }

    /// Traces the batch's paths for guiding to learn from, and returns their vertices, the deepest first.
    pub fn explore(&self, guiding_field: Option<&GuidingField>, batch: &mut Batch<'_>) -> Vec<TrainingSample> {
        let mut recorder = VertexRecorder::default();
        let mut wavefront = Wavefront::default();
        let tracing = Tracing { guiding_field, recording: Recording::Color, trainer: Some(&mut recorder) };
        wavefront.trace_paths(&self.settings, tracing, batch);
        recorder.finish(wavefront.paths.radiances())
    }
}

/// The volumes that a camera is in. An orthographic one is in those that hold all corners of its frame.
fn surroundings_of(camera: &Camera, world: &World) -> Surroundings {
    let at_center = Surroundings::of(world, camera.position());
    let filling = |surroundings: &Surroundings| surroundings.media.filling(surroundings.medium);
    if !camera.is_orthographic() || filling(&at_center).is_none() {
        return at_center;
    }
    let [right, bottom] = camera.size().to_array().map(|side| side as u32 - 1);
    let at_corner = |pixel| Surroundings::of(world, camera.ray_through(pixel).origin);
    let corners = [[0, 0], [right, 0], [0, bottom], [right, bottom]].map(at_corner);
    if corners.iter().all(|corner| filling(corner) == filling(&at_center)) {
        at_center
    } else {
        Surroundings::default()
    }
}

/// The depth from which a diffuse vertex sends no ray of its own.
///
/// The ray from a path's last vertex can only find emission. It is left out if light sampling finds all of that, with
/// about as little noise.
fn light_sampling_only_depth(max_depth: Depth, world: &World) -> Depth {
    let can_skip_last_ray = (LEAST_BOUNCES_TO_SKIP_LAST_RAY..UNLIMITED_DEPTH).contains(&max_depth)
        && world.lights.suffices_for_diffuse()
        && !world.has_motion()
        && !world.features.participating_media
        && !world.may_have_unsampled_emitter();
    if can_skip_last_ray { max_depth - 1 } else { UNLIMITED_DEPTH }
}
