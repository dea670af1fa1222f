//! Which hits count. Alpha takes some away, the camera misses the backs of one-sided faces, and of two coincident
//! opposite faces (twins) the one that faces the ray is met.
//!
//! Rays are first traced as if every hit counted. Only one whose hit does not is traced again, with a filter.

use glam::Vec3;

use super::interaction::SurfaceInteraction;
use super::surfaces::World;
use crate::accel::{Hit, Query, Tracer};
use crate::base::share_out;
use crate::material::{BackFace, MaterialId};
use crate::math::{ROUNDOFF, Ray, mix_bits};
use crate::sampling::Sampler;

/// Of more layers than this, the last stands for the rest, and is picked among them at random.
const MOST_LAYERS: usize = 6;

/// Which one-sided faces a ray passes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Culling {
    /// All that it meets from behind, and all that are hidden, as the camera's rays do.
    Backs,
    /// None. They cast shadows and show in mirrors, or light would leak into a room from all sides.
    None,
    /// Those of a material that face along a direction. The camera has looked through one of these that way, and what
    /// it sees there should not lie in the shadow of what it does not see.
    Unseen(MaterialId, Vec3),
}

/// Whose ray it is.
#[derive(Clone, Copy)]
pub struct Viewer {
    pub sampler: Sampler,
    /// Another for each of the sample's rays.
    pub segment: u32,
    pub culling: Culling,
}

impl Viewer {
    /// Each ray and surface have a dimension of their own, so that coverage is stratified over a pixel's samples.
    fn uniform(&self, surface: u64) -> f32 {
        self.sampler.get_4d(mix_bits(mix_bits(surface) ^ u64::from(self.segment)) as u32)[0]
    }
}

/// One thread's means of tracing rays through a world.
pub struct WorldTracer<'w> {
    pub world: &'w World,
    /// It meets every surface.
    pub unfiltered: Tracer<'w>,
    pub ray_count: u64,
    /// Of the rays last traced, those whose first hit was a hidden back, with its material.
    pub culled: Vec<(usize, MaterialId)>,
    /// Of the camera rays last traced, those that may have met a half-transparent surface.
    pub partly_covered: Vec<usize>,
    near_motion: Vec<u32>,
}

impl World {
    pub fn tracer(&self) -> WorldTracer<'_> {
        let unfiltered = Tracer::new(&self.geometry.bvh).with_shapes(self.floor.as_slice());
        WorldTracer {
            world: self,
            unfiltered,
            ray_count: 0,
            culled: Vec::new(),
            partly_covered: Vec::new(),
            near_motion: Vec::new(),
        }
    }

    pub fn trace_all(&self, query: Query, culling: Culling, rays: &[Ray]) -> Vec<Hit> {
        let mut hits = vec![Hit::MISS; rays.len()];
        self.trace_each(query, culling, &mut hits, |number| rays[number], |_, hit| *hit);
        hits
    }

    /// Traces a ray for each of the `results`, on all threads. A surface that is partly there stops that share of the
    /// rays, by a hash of each.
    pub fn trace_each<T: Send>(
        &self,
        query: Query,
        culling: Culling,
        results: &mut [T],
        ray: impl Fn(usize) -> Ray + Sync,
        result: impl Fn(&Ray, &Hit) -> T + Sync,
    ) {
        const BATCH: usize = 4096;
        share_out(
            results.chunks_mut(BATCH).enumerate(),
            || (self.tracer(), Vec::new(), Vec::new()),
            |(tracer, rays, hits): &mut (_, Vec<Ray>, Vec<Hit>), (batch, results)| {
                rays.clear();
                rays.extend((BATCH * batch..).take(results.len()).map(&ray));
                hits.resize(rays.len(), Hit::MISS);
                tracer.trace(query, culling != Culling::None, rays, hits, &|number| {
                    let seed = rays[number].row().iter().fold(0, |all, part| mix_bits(all ^ u64::from(part.to_bits())));
                    Viewer { sampler: Sampler::new(seed, [0; 2], 0), segment: 0, culling }
                });
                results.iter_mut().zip(rays.iter().zip(&*hits)).for_each(|(own, (ray, hit))| *own = result(ray, hit));
            },
        );
    }

    #[inline(never)]
    pub fn interaction_of(&self, ray: &Ray, hit: &Hit) -> Option<SurfaceInteraction<'_>> {
        self.interaction(ray, hit)
    }

    fn is_front(&self, ray: &Ray, hit: &Hit) -> bool {
        self.interaction_of(ray, hit).is_some_and(|interaction| interaction.is_front_face(ray))
    }

    fn presence(&self, ray: &Ray, hit: &Hit, culling: Culling) -> Presence {
        let Some(id) = hit.primitive().map(|primitive| self.material_id_at(primitive)) else { return Presence::Whole };
        let material = self.material(id);
        if material.parameters.is_hidden && culling == Culling::Backs {
            return Presence::Absent;
        }
        let view = match culling {
            Culling::Backs if material.parameters.back == BackFace::Hidden => Some(ray.direction),
            Culling::Unseen(unseen, direction) if unseen == id => Some(direction),
            _ => None,
        };
        if view.is_none() && !material.is_masked {
            return Presence::Whole;
        }
        let Some(interaction) = self.interaction(ray, hit) else { return Presence::Whole };
        if view.is_some_and(|view| view.dot(interaction.geometric_normal) >= 0.0) {
            return Presence::Culled(id);
        }
        // A coarser level of a mask would cover another share.
        let coverage = if material.is_masked { material.coverage(&interaction.texture_context(0.0)) } else { 1.0 };
        if coverage >= 1.0 {
            Presence::Whole
        } else if coverage > 0.0 {
            let surface = hit.primitive_key().rotate_left(1) ^ u64::from(interaction.is_front_face(ray));
            Presence::Partial { coverage, surface }
        } else {
            Presence::Absent
        }
    }

    /// Whether a surface is there for some of the rays that go this way.
    pub(super) fn may_count(&self, ray: &Ray, hit: &Hit, viewer: &Viewer) -> bool {
        self.presence(ray, hit, viewer.culling).coverage() > 0.0
    }

    /// Whether a surface is there for this ray. The answer is the same each time.
    pub(super) fn counts(&self, ray: &Ray, hit: &Hit, viewer: &Viewer) -> bool {
        self.presence(ray, hit, viewer.culling).stops(viewer)
    }
}

/// How much of a surface is there, where a ray meets it.
#[derive(Clone, Copy)]
enum Presence {
    Whole,
    /// `surface` tells its side from all others.
    Partial {
        coverage: f32,
        surface: u64,
    },
    Absent,
    Culled(MaterialId),
}

impl Presence {
    fn coverage(self) -> f32 {
        match self {
            Self::Whole => 1.0,
            Self::Partial { coverage, .. } => coverage,
            Self::Absent | Self::Culled(_) => 0.0,
        }
    }

    fn stops(self, viewer: &Viewer) -> bool {
        match self {
            Self::Whole => true,
            Self::Partial { coverage, surface } => viewer.uniform(surface) < coverage,
            Self::Absent | Self::Culled(_) => false,
        }
    }
}

/// One of the surfaces that a ray sees through those before it, or the miss behind all of them.
pub struct Layer {
    pub hit: Hit,
    /// The share of the ray that ends here.
    pub weight: f32,
}

impl WorldTracer<'_> {
    /// `viewer` is asked by a ray's place in `rays`. Unless it `may_cull`, none of them does.
    pub fn trace(
        &mut self,
        query: Query,
        may_cull: bool,
        rays: &[Ray],
        hits: &mut [Hit],
        viewer: &dyn Fn(usize) -> Viewer,
    ) {
        self.unfiltered.trace(query, rays, hits);
        if self.world.geometry.bvh.has_motion() {
            self.unfiltered.find_near_motion(rays, &mut self.near_motion);
        }
        self.go_on(query, may_cull, rays, hits, viewer);
    }

    /// The same for rays that get their `time`, by their place too, once they have met all that is still.
    pub fn trace_timed(
        &mut self,
        query: Query,
        may_cull: bool,
        rays: &mut [Ray],
        hits: &mut [Hit],
        viewer: &dyn Fn(usize) -> Viewer,
        time: impl Fn(usize) -> f32,
    ) {
        self.unfiltered.trace(query, rays, hits);
        if self.world.geometry.bvh.has_motion() {
            self.unfiltered.find_near_motion(rays, &mut self.near_motion);
            self.near_motion.iter().for_each(|&ray| rays[ray as usize].set_time(time(ray as usize)));
        }
        self.go_on(query, may_cull, rays, hits, viewer);
    }

    fn go_on(
        &mut self,
        query: Query,
        may_cull: bool,
        rays: &[Ray],
        hits: &mut [Hit],
        viewer: &dyn Fn(usize) -> Viewer,
    ) {
        if self.world.geometry.bvh.has_motion() {
            self.unfiltered.trace_moving(query, &mut self.near_motion, rays, hits);
        }
        self.ray_count += rays.len() as u64;
        self.culled.clear();
        self.partly_covered.clear();
        let world = self.world;
        let features = self.world.features;
        let may_refuse = features.masks || (features.hidden_backs && may_cull);
        if !(may_refuse || (query == Query::Closest && !world.has_twin.is_empty())) {
            return;
        }
        for (number, (ray, hit)) in rays.iter().zip(hits).enumerate() {
            let Some(primitive) = hit.primitive() else { continue };
            let is_in_doubt = world.may_have_twin(primitive)
                && (query == Query::Closest || world.material(world.material_id_at(primitive)).is_masked)
                && !world.is_front(ray, hit);
            let presence = if may_refuse { world.presence(ray, hit, viewer(number).culling) } else { Presence::Whole };
            if !is_in_doubt && matches!(presence, Presence::Whole) {
                continue;
            }
            let viewer = viewer(number);
            if features.blends && viewer.culling == Culling::Backs {
                self.partly_covered.push(number);
            }
            if is_in_doubt || !presence.stops(&viewer) {
                let first = std::mem::replace(hit, self.trace_one(ray, &viewer));
                // Where a twin takes its place, nothing was looked through.
                if let Presence::Culled(material) = presence
                    && hit.t > 1.0001 * first.t
                {
                    self.culled.push((number, material));
                }
            }
        }
    }

    /// The nearest hit that counts.
    pub fn trace_one(&mut self, ray: &Ray, viewer: &Viewer) -> Hit {
        let world = self.world;
        self.nearest(ray, &|hit| world.counts(ray, hit, viewer))
    }

    /// The nearest hit that counts and lets no light through.
    pub fn trace_through_glass(&mut self, ray: &Ray, viewer: &Viewer) -> Hit {
        let world = self.world;
        let is_opaque = |primitive| !world.material(world.material_id_at(primitive)).transmits();
        self.nearest(ray, &|hit| hit.primitive().is_some_and(is_opaque) && world.counts(ray, hit, viewer))
    }

    /// All that a ray sees, from the front. The weights add up to 1.
    pub fn layers(&mut self, ray: &Ray, viewer: &Viewer) -> Vec<Layer> {
        let world = self.world;
        let coverage = |hit: &Hit| world.presence(ray, hit, viewer.culling).coverage();
        let mut layers: Vec<Layer> = Vec::new();
        let mut uncovered = 1.0;
        while uncovered > 0.0 {
            let is_last = layers.len() + 1 == MOST_LAYERS;
            let hit = self.nearest(ray, &|hit| {
                let is_there = if is_last { world.counts(ray, hit, viewer) } else { coverage(hit) > 0.0 };
                is_there && layers.iter().all(|layer| layer.hit != *hit)
            });
            let weight = if is_last { uncovered } else { uncovered * coverage(&hit) };
            layers.push(Layer { hit, weight });
            uncovered -= weight;
        }
        layers
    }

    /// Every surface that a ray meets, whether it counts or not, from the front.
    pub fn all_hits(&mut self, ray: &Ray) -> Vec<Hit> {
        let mut hits = Vec::new();
        self.unfiltered.trace_filtered(ray, &mut |hit| {
            hits.push(*hit);
            false
        });
        hits.sort_by(|first, second| {
            first.t.total_cmp(&second.t).then(first.primitive_key().cmp(&second.primitive_key()))
        });
        hits.dedup();
        hits
    }

    fn nearest(&mut self, ray: &Ray, counts: &dyn Fn(&Hit) -> bool) -> Hit {
        let world = self.world;
        let mut passed = 0.0;
        loop {
            let hit = self.unfiltered.trace_filtered(ray, &mut |hit| hit.t > passed && counts(hit));
            let may_yield =
                hit.primitive().is_some_and(|primitive| world.may_have_twin(primitive)) && !world.is_front(ray, &hit);
            match may_yield.then(|| self.twin(ray, &hit)).flatten() {
                None => return hit,
                Some(front) if counts(&front) => return front,
                // A sheet with two faces is one surface, and the ray has passed it.
                Some(front) => passed = hit.t.max(front.t),
            }
        }
    }

    /// The opposite face that coincides with the one that was hit, if there is one.
    fn twin(&mut self, ray: &Ray, hit: &Hit) -> Option<Hit> {
        let world = self.world;
        let own = world.interaction_of(ray, hit)?;
        let size =
            own.triangle()?.corners().iter().map(|corner| corner.distance(own.position) as f32).fold(0.0, f32::max);
        let normal: Vec3 = own.geometric_normal;
        let reach = (own.p_error + 16.0 * ROUNDOFF * size) / normal.dot(ray.direction).abs() + 16.0 * ROUNDOFF * hit.t;
        let twin = self.unfiltered.trace_filtered(&ray.until((hit.t + reach).min(ray.t_max)), &mut |other| {
            other.t >= hit.t - reach
                && world.interaction_of(ray, other).is_some_and(|other| other.geometric_normal.dot(normal) < -0.999)
        });
        (!twin.is_miss()).then_some(twin)
    }
}
