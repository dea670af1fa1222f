//! The walks inside solids that no shadow ray can leave, such as jade and milk, from a collision to the next surface.

use super::flights::{DIMENSIONS_PER_COLLISION, FlightSettings, survival};
use super::paths::Paths;
use super::queues::WorkQueue;
use super::scatter::ROULETTE_THRESHOLD;
use super::state::{Depth, PathId};
use super::vertex::Vertex;
use super::walks::{Walk, WalkRules, Walks};
use crate::accel::Hit;
use crate::integrator::batch::Batch;
use crate::light::LightSampleContext;
use crate::math::{Aabb, Ray};
use crate::medium::Walker;
use crate::sampling::Sampler;
use crate::simd::Triple;
use crate::world::Media;

/// After so many steps a walk hands its path back, so that the few long walks do not hold up the rest of a batch.
const MOST_STEPS: u32 = 32;
/// This pdf gives a ray the whole weight against light sampling, without making it a specular one.
const UNRIVALLED_PDF: f32 = 1e30;

/// The facts about a walk that do not change.
struct Start {
    /// The box around the solid.
    bounds: Aabb,
    most_steps: u32,
    sampler: Sampler,
}

/// A walk's last ray, which has been traced.
struct Arrival {
    path: PathId,
    ray: Ray,
    hit: Hit,
}

/// One thread's walks inside solids.
#[derive(Default)]
pub struct SolidWalks {
    walks: Walks,
    starts: Vec<Start>,
    arrivals: Vec<Arrival>,
}

pub struct SolidWalkStage<'a> {
    pub settings: &'a FlightSettings,
    pub media: &'a Media,
    pub paths: &'a mut Paths,
    /// The rays of the paths, which those of the walks that are cut short are added to.
    pub path_rays: &'a mut WorkQueue<Ray>,
}

struct Rules<'a> {
    stage: SolidWalkStage<'a>,
    starts: &'a [Start],
    arrivals: &'a mut Vec<Arrival>,
}

impl SolidWalks {
    /// Walks on from each of the `collisions`. `segment` is that of the rays which have collided.
    pub fn run(
        &mut self,
        stage: SolidWalkStage<'_>,
        collisions: &WorkQueue<Vertex>,
        batch: &mut Batch<'_>,
        segment: u32,
    ) {
        let containers = &batch.world().containers;
        self.starts.clear();
        for (path, Vertex { shading, .. }) in collisions.iter() {
            let state = stage.paths.state(path);
            let Some(solid) = stage.media.filling(state.medium).map(|solid| solid.0 as usize) else { continue };
            let Some(filling) = &containers.of_solids[solid] else { continue };
            let position = shading.spawn_point.position.into();
            let walker = Walker {
                weight: state.transport.beta * shading.color,
                least_weight: ROULETTE_THRESHOLD / state.transport.eta_scale,
                turns: 1.0,
                ..Walker::new(&filling.medium.coefficients, position, shading.direction.into())
            };

            let sampler = batch.samplers[path.index()];
            let most_steps = stage.settings.collisions_left(state.depth + 1).min(MOST_STEPS);
            self.walks.push(Walk::new(path, self.starts.len(), walker, sampler, state.dimension));
            self.starts.push(Start { bounds: containers.bounds_of_solids[solid], most_steps, sampler });
        }
        self.walks.run(batch, segment + 2, &mut Rules { stage, starts: &self.starts, arrivals: &mut self.arrivals });
    }

    pub fn has_arrivals(&self) -> bool {
        !self.arrivals.is_empty()
    }

    /// Adds the last ray of each walk that has come to a surface, and its hit.
    pub fn hand_over(&mut self, path_rays: &mut WorkQueue<Ray>, hits: &mut Vec<Hit>) {
        for Arrival { path, ray, hit } in self.arrivals.drain(..) {
            path_rays.push(path, ray);
            hits.push(hit);
        }
    }
}

impl Rules<'_> {
    /// Brings a walk's path up to date, for a `ray` that leaves the last of so many `collisions`. Returns whether the path
    /// survives them.
    fn finish(&mut self, walk: &Walk, ray: &Ray, collisions: u32) -> bool {
        let state = self.stage.paths.get(walk.path).state;
        let earlier = state.dimension / DIMENSIONS_PER_COLLISION;
        let survival = survival(earlier, collisions - 1);
        state.depth += collisions as Depth * self.stage.settings.bounces_per_collision();
        state.dimension += collisions * DIMENSIONS_PER_COLLISION;

        let transport = &mut state.transport;
        transport.beta = walk.walker.weight * survival.recip();
        transport.previous = LightSampleContext { position: Triple::from_vec3(ray.origin), normal: Triple::splat(0.0) };
        transport.bsdf_pdf = UNRIVALLED_PDF;
        survival == 1.0 || self.starts[walk.number].sampler.get_4d(state.dimension - 1)[0] < survival
    }
}

impl WalkRules for Rules<'_> {
    #[inline(always)]
    fn next_ray(&mut self, walk: &Walk) -> Option<Ray> {
        let Start { bounds, most_steps, .. } = self.starts[walk.number];
        let ray = walk.ray();
        if walk.steps >= most_steps {
            // The walk has started at a collision, and each step has ended at another.
            if self.finish(walk, &ray, walk.steps + 1) {
                self.stage.path_rays.push(walk.path, ray.until(f32::INFINITY));
            }
            return None;
        }
        // A step out of the solid's box meets its surface first, or else has found a hole and must not scatter any more.
        let stays_inside = bounds.overlaps(Aabb::around([ray.origin + ray.t_max * ray.direction]));
        Some(if stays_inside { ray } else { ray.until(f32::INFINITY) })
    }

    #[inline(always)]
    fn meets(&self, _: &Walk, _: &Hit) -> bool {
        true
    }

    fn goes_on_after(&mut self, walk: &mut Walk, ray: &Ray, hit: &Hit) -> bool {
        if self.finish(walk, ray, walk.steps) {
            self.arrivals.push(Arrival { path: walk.path, ray: ray.until(f32::INFINITY), hit: *hit });
        }
        false
    }
}
