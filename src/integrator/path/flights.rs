//! The stage that takes rays through participating media, before their hits are shaded.
//!
//! A ray in a medium samples a light from one of its points, whether it scatters or not. Thin fog then has no more noise
//! than a surface has.

use glam::{Vec3, Vec3A};

use super::paths::Paths;
use super::queues::WorkQueue;
use super::state::{Depth, PathId, PathState};
use super::vertex::{Vertex, VertexKind, VertexQueues};
use crate::accel::Hit;
use crate::integrator::batch::Batch;
use crate::light::LightGroupId;
use crate::material::MaterialId;
use crate::math::{Aabb, Ray, Rgb};
use crate::medium::{Collision, Flight, Halo, Lamp, Outcomes, lit_point};
use crate::sampling::RandomStream;
use crate::world::{Culling, Media, SpanFinder, World};

/// A flight and the vertex at its end take this many of the sampler's dimensions, so those tell a path's length.
pub const DIMENSIONS_PER_COLLISION: u32 = 3;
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
    pub haloes: Vec<Halo>,
    /// For each material, whether its solids are left to [`SolidWalks`](super::solid_walks::SolidWalks).
    is_walked: Vec<bool>,
}

/// What becomes of a ray in media. All weights are factors on the path's throughput at the ray's origin.
#[derive(Clone, Copy)]
pub struct Passage {
    pub emission: Vec3A,
    /// How far the ray has been flown.
    length: f32,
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
        Self { emission: Vec3A::ZERO, length: 0.0, lit_point: None, end: End::Arrives(transmittance) }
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
        let haloes = lamps.iter().filter_map(|&lamp| halo_of(lamp, world)).collect();
        let materials = (0..world.materials.len() as u32).map(MaterialId);
        let is_walked = materials.map(|material| can_be_walked(material, &lamps, world)).collect();
        Self { max_depth, lamps, haloes, is_walked }
    }

    /// How many more times a path at this `depth` may scatter in media.
    pub fn collisions_left(&self, depth: Depth) -> u32 {
        self.max_depth.map_or(u32::MAX, |limit| limit.saturating_sub(depth).max(0) as u32)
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

        let mut stopped = Passage { emission, length: ray.t_max, lit_point: None, end: End::Absorbed };
        if let Some(collision) = collision
            && self.collisions_left(state.depth) > 0
        {
            if solid.is_some_and(|solid| self.is_walked[solid.0 as usize]) && ray.t_max.is_finite() {
                stopped.end = End::Scatters(collision, VertexKind::StartOfWalk);
            } else {
                stopped.end = End::Scatters(collision, VertexKind::Medium);
                stopped.lit_point = lit_point(spans, &ray, collision, beta, &self.lamps, u_lamp, &mut random);
            }
        }
        Some(OpenFlight { transmittance, stopped, u, random })
    }
}

/// The halo of a lamp, if uniform media scatter its light.
fn halo_of(lamp: Lamp, world: &World) -> Option<Halo> {
    let mut finder = SpanFinder::default();
    finder.find(&mut world.tracer(), &Ray::new(lamp.center, Vec3::X), None, Culling::None);
    let around_lamp = finder.spans.iter().filter(|span| span.start <= 0.0 && span.medium.is_uniform());
    let sigma_s = around_lamp.map(|span| span.medium.coefficients.sigma_s).sum::<Rgb>().max_element();
    (sigma_s > 0.0).then_some(Halo { lamp, sigma_s })
}

/// Whether a material's solids hold one uniform medium and no source of light, and let no shadow ray out.
fn can_be_walked(material: MaterialId, lamps: &[Lamp], world: &World) -> bool {
    let containers = &world.containers;
    let Some(filling) = &containers.of_solids[material.0 as usize] else { return false };
    let bounds = containers.bounds_of_solids[material.0 as usize];
    let is_near = |lamp: &Lamp| bounds.padded(lamp.radius_squared.sqrt()).overlaps(Aabb::around([lamp.center]));
    let may_be_pane = world.features.thin_panes && world.material(material).may_be_clear();
    filling.medium.is_uniform()
        && filling.medium.coefficients.emission == Rgb::ZERO
        && !containers.has_fog_in(material)
        && !lamps.iter().any(is_near)
        && !may_be_pane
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
                let survival = survival(state.dimension / DIMENSIONS_PER_COLLISION, 1);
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

/// The chance that a path which has had some `earlier` collisions survives `further` ones.
#[inline(always)]
pub fn survival(earlier: u32, further: u32) -> f32 {
    match earlier + further {
        ..=ROULETTE_COLLISIONS => 1.0,
        MOST_COLLISIONS.. => 0.0,
        total => earlier.max(ROULETTE_COLLISIONS) as f32 / total as f32,
    }
}

/// The light group of each medium that glows along a sample's ray, with its share of the emission.
#[cold]
fn shares_of_emission(
    batch: &mut Batch<'_>,
    ray: &Ray,
    solid: Option<MaterialId>,
    sample: usize,
    segment: u32,
) -> Vec<(LightGroupId, Rgb)> {
    let groups = &batch.world().light_groups;
    let viewer = batch.viewer(sample, segment);
    batch.spans.find(&mut batch.tracer, ray, solid, viewer.culling);
    let SpanFinder { spans, emitters, .. } = &mut batch.spans;

    let mut shares = Vec::new();
    for emitter in emitters.iter() {
        for span in spans.iter_mut() {
            span.glows = std::ptr::eq(span.medium, &*emitter.medium);
        }
        let flight = Flight::through(spans, Vec3A::ONE, Outcomes::Both, [0.5; 2], &mut viewer.sampler.stream(0));
        // A medium in which this flight has found nothing keeps a trace, so that the shares still add up to 1.
        let emission = Rgb::from(flight.emission) + 1e-12 * emitter.medium.coefficients.emission + 1e-30;
        shares.push((emitter.object.map_or_else(LightGroupId::default, |object| groups.of_objects[object]), emission));
    }
    let total: Rgb = shares.iter().map(|&(_, emission)| emission).sum();
    shares.into_iter().map(|(group, emission)| (group, emission / total)).collect()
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
            let Some(Passage { emission, length, lit_point, .. }) = passage else { continue };
            let path = self.paths.get(id);
            path.state.dimension += 1;
            if let Some(point) = lit_point {
                lit_points.push(id, Vertex::in_medium(ray, point, path.state.medium));
            }
            if *emission != Vec3A::ZERO {
                let light = Rgb::from(path.state.transport.beta) * Rgb::from(*emission);
                path.radiance.add(light);
                if self.paths.grouped_light.has_groups() {
                    let solid = self.media.filling(self.paths.state(id).medium);
                    let ray = ray.until(*length).at_time(self.batch.time(id.index()));
                    for (group, share) in shares_of_emission(self.batch, &ray, solid, id.index(), self.segment) {
                        self.paths.credit(id, group, light * share);
                    }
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
            if self.settings.max_depth.is_none() && kind == VertexKind::Medium {
                path.state.waive_bounce();
            }
            vertices.of_kind(kind).vertices.push(id, Vertex::in_medium(ray, &collision, path.state.medium));
            path.diffuse();
        }
        false
    }
}
