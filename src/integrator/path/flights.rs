//! The stage that takes rays through participating media, before their hits are shaded.
//!
//! A ray in a medium samples a light from one of its points, whether it scatters or not. Thin fog then has no more noise
//! than a surface has.

use glam::Vec3A;

use super::paths::Paths;
use super::queues::WorkQueue;
use super::state::{Depth, PathId, PathState};
use super::vertex::{Vertex, VertexKind, VertexQueues};
use crate::accel::Hit;
use crate::integrator::batch::Batch;
use crate::material::{Material, MaterialId};
use crate::math::{Aabb, Ray, Rgb};
use crate::medium::{Collision, Flight, Lamp, Outcomes, lit_point};
use crate::sampling::RandomStream;
use crate::world::{Media, World};

/// A flight and the vertex at its end take this many of the sampler's dimensions, so those tell a path's length.
const DIMENSIONS_PER_COLLISION: u32 = 3;
/// From this many collisions on, a path survives the n-th with the chance n / (n + 1). Its weight grows only as n, and
/// even a medium that never lets it out takes a few thousand steps.
const ROULETTE_COLLISIONS: u32 = 512;
/// A bottomless medium that absorbs nothing returns less than 0.7% of its light after more collisions than this.
const MOST_COLLISIONS: u32 = 1 << 16;

/// What all flights of a render share.
#[derive(Clone, Default)]
pub struct FlightSettings {
    /// The limit on bounces, if scattering in a medium counts towards it.
    max_depth: Option<Depth>,
    lamps: Vec<Lamp>,
    /// For each material, whether no shadow ray can reach a light from inside its solids.
    is_enclosed: Vec<bool>,
}

/// What becomes of a ray in media. All weights are factors on the path's throughput at the ray's origin.
#[derive(Clone, Copy)]
pub struct Passage {
    pub emission: Vec3A,
    /// The object that the emission is credited to.
    pub emitter: Option<usize>,
    /// The point from which a light is sampled.
    pub lit_point: Option<Collision>,
    pub end: End,
}

#[derive(Clone, Copy)]
pub enum End {
    /// The ray reaches its hit, with this weight.
    Arrives(Vec3A),
    Scatters(Collision, VertexKind),
    Absorbed,
}

impl Passage {
    /// The passage of a ray that gets through, and finds no light on the way.
    pub fn clear(transmittance: Vec3A) -> Self {
        Self { emission: Vec3A::ZERO, emitter: None, lit_point: None, end: End::Arrives(transmittance) }
    }
}

/// A flight whose outcome is still open.
pub struct OpenFlight {
    pub transmittance: Vec3A,
    /// The passage if the ray does not get through.
    pub stopped: Passage,
    /// The uniform number that decides.
    u: f32,
    random: RandomStream,
}

impl FlightSettings {
    pub fn new(world: &World, max_depth: Option<Depth>) -> Self {
        if !world.features.participating_media {
            return Self::default();
        }
        let lamps = world.lights.lamps();
        let is_enclosed = |(material, &bounds): (&Material, &Aabb)| {
            let is_near = |lamp: &Lamp| bounds.padded(lamp.radius_squared.sqrt()).overlaps(Aabb::around([lamp.center]));
            !(lamps.iter().any(is_near) || (world.features.thin_panes && material.may_be_clear()))
        };
        let is_enclosed = world.materials.iter().zip(&world.containers.bounds_of_solids).map(is_enclosed).collect();
        Self { max_depth, lamps, is_enclosed }
    }

    /// The scattering events that a vertex in a medium takes from a path's limit.
    pub fn bounces_per_collision(&self) -> Depth {
        self.max_depth.is_some().into()
    }

    /// Flies a sample's ray up to its hit, or returns `None` if it meets no medium. `solid` is the one that it runs in.
    #[inline(always)]
    pub fn fly(
        &self,
        batch: &mut Batch<'_>,
        ray: &FlownRay<'_>,
        state: &PathState,
        outcomes: Outcomes,
    ) -> Option<OpenFlight> {
        let &FlownRay { sample, segment, solid, .. } = ray;
        let ray = ray.ray.until(ray.hit.t.min(ray.ray.t_max)).at_time(batch.time(sample));
        let viewer = batch.viewer(sample, segment);
        batch.spans.find(&mut batch.tracer, &ray, solid, viewer.culling);
        let spans = &batch.spans.spans[..];
        if spans.is_empty() {
            return None;
        }

        let beta = Vec3A::from(Rgb::from(state.transport.beta));
        let [u_distance, u, u_channel, u_lamp] = viewer.sampler.get_4d(state.dimension);
        let mut random = viewer.sampler.stream(state.dimension.into());
        let Flight { transmittance, emission, collision } =
            Flight::through(spans, beta, outcomes, [u_distance, u_channel], &mut random);

        let mut stopped = Passage { emission, emitter: batch.spans.emitter, lit_point: None, end: End::Absorbed };
        if let Some(collision) = collision.filter(|_| self.max_depth.is_none_or(|limit| state.depth < limit)) {
            if solid.is_some_and(|solid| self.is_enclosed[solid.0 as usize]) && ray.t_max.is_finite() {
                stopped.end = End::Scatters(collision, VertexKind::EnclosedMedium);
            } else {
                stopped.end = End::Scatters(collision, VertexKind::Medium);
                stopped.lit_point = lit_point(spans, &ray, collision, beta, &self.lamps, u_lamp, &mut random);
            }
        }
        Some(OpenFlight { transmittance, stopped, u, random })
    }
}

/// A ray that has been traced, with what its flight needs to know of its path.
pub struct FlownRay<'a> {
    pub ray: &'a Ray,
    pub hit: &'a Hit,
    pub sample: usize,
    pub segment: u32,
    pub solid: Option<MaterialId>,
}

impl OpenFlight {
    /// Lets the ray scatter or arrive, in proportion to the throughput that each would leave the path.
    #[inline(always)]
    fn decide(mut self, state: &PathState) -> Passage {
        let beta = Vec3A::from(Rgb::from(state.transport.beta));
        let arriving = beta.dot(self.transmittance);
        let scattered =
            if let End::Scatters(collision, _) = self.stopped.end { beta.dot(collision.weight) } else { 0.0 };
        let total = arriving + scattered;
        let end = match self.stopped.end {
            End::Scatters(collision, kind) if self.u * total < scattered => {
                let survival = survival_at(state.dimension / DIMENSIONS_PER_COLLISION);
                let weight = collision.weight * (total / scattered / survival);
                let survives = survival == 1.0 || self.random.uniform() < survival;
                if survives { End::Scatters(Collision { weight, ..collision }, kind) } else { End::Absorbed }
            }
            _ if arriving > 1e-30 => End::Arrives(self.transmittance * (total / arriving)),
            _ => End::Absorbed,
        };
        Passage { end, ..self.stopped }
    }
}

/// The chance that a path survives its n-th collision.
#[inline(always)]
fn survival_at(collisions: u32) -> f32 {
    match collisions {
        ..ROULETTE_COLLISIONS => 1.0,
        MOST_COLLISIONS.. => 0.0,
        _ => 1.0 - (collisions as f32 + 1.0).recip(),
    }
}

pub struct FlightStage<'a, 'w> {
    pub settings: &'a FlightSettings,
    /// The index of these rays along their paths, where the camera's ray has index 0.
    pub segment: u32,
    pub batch: &'a mut Batch<'w>,
    pub paths: &'a mut Paths,
    pub media: &'a Media,
    /// The passage of each ray, or `None` for one that meets no medium.
    pub passages: &'a mut Vec<Option<Passage>>,
}

impl FlightStage<'_, '_> {
    /// Decides what becomes of each ray. The passages of the camera's rays may have been decided already.
    pub fn fly(&mut self, rays: &WorkQueue<Ray>, hits: &[Hit]) {
        if !self.passages.is_empty() {
            return;
        }
        for ((id, ray), hit) in rays.iter().zip(hits) {
            let state = self.paths.state(id);
            let flown = FlownRay {
                ray,
                hit,
                sample: id.index(),
                segment: self.segment,
                solid: self.media.filling(state.medium),
            };
            let flight = self.settings.fly(self.batch, &flown, state, Outcomes::Either);
            self.passages.push(flight.map(|flight| flight.decide(state)));
        }
    }

    /// Adds the emission along the rays, and queues the points from which they sample a light.
    pub fn gather_light(&mut self, rays: &WorkQueue<Ray>, lit_points: &mut WorkQueue<Vertex>) {
        for ((id, ray), passage) in rays.iter().zip(&*self.passages) {
            let Some(Passage { emission, emitter, lit_point, .. }) = passage else { continue };
            let path = self.paths.get(id);
            path.state.dimension += 1;
            if let Some(point) = lit_point {
                lit_points.push(id, Vertex::in_medium(ray, point, path.state.medium));
            }
            if *emission != Vec3A::ZERO {
                let light = Rgb::from(path.state.transport.beta) * Rgb::from(*emission);
                path.radiance.add(light);
                if self.paths.grouped_light.has_groups() {
                    let group = emitter.map(|object| self.batch.world().light_groups.of_objects[object]);
                    self.paths.credit(id, group.unwrap_or_default(), light);
                }
            }
        }
    }

    /// Queues a vertex for each ray that scatters, and keeps only those rays, with their `hits`, that arrive.
    pub fn end_rays(&mut self, rays: &mut WorkQueue<Ray>, hits: &mut Vec<Hit>, vertices: &mut VertexQueues) {
        let mut kept_hits = 0;
        rays.retain(|index, id, ray| {
            let arrives = match self.passages[index] {
                None => true,
                Some(Passage { end, .. }) => self.end_ray(id, ray, end, vertices),
            };
            hits[kept_hits] = hits[index];
            kept_hits += usize::from(arrives);
            arrives
        });
        hits.truncate(kept_hits);
        self.passages.clear();
    }

    /// Returns whether the ray arrives at its hit.
    #[inline(always)]
    fn end_ray(&mut self, id: PathId, ray: &Ray, end: End, vertices: &mut VertexQueues) -> bool {
        let path = self.paths.get(id);
        if let End::Arrives(weight) = end {
            path.state.transport.attenuate(weight.into());
            return true;
        }
        path.radiance.make_opaque();
        path.arrive(self.batch.world(), ray, &Hit::MISS);
        if let End::Scatters(collision, kind) = end {
            let path = self.paths.get(id);
            if self.settings.max_depth.is_none() {
                path.state.waive_bounce();
            }
            vertices.of_kind(kind).vertices.push(id, Vertex::in_medium(ray, &collision, path.state.medium));
            path.diffuse();
        }
        false
    }
}
