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
    near_motion: Vec<u32>,
}

impl World {
    pub fn tracer(&self) -> WorldTracer<'_> {
        let unfiltered = Tracer::new(&self.geometry.bvh).with_shapes(self.floor.as_slice());
        WorldTracer { world: self, unfiltered, ray_count: 0, culled: Vec::new(), near_motion: Vec::new() }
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

    /// Whether a surface is there for this ray. The answer is the same each time.
    fn verdict(&self, ray: &Ray, hit: &Hit, viewer: &Viewer) -> Verdict {
        let Some(id) = hit.primitive().map(|primitive| self.material_id_at(primitive)) else { return Verdict::Met };
        let material = self.material(id);
        if material.parameters.is_hidden && viewer.culling == Culling::Backs {
            return Verdict::Uncovered;
        }
        let view = match viewer.culling {
            Culling::Backs if material.parameters.back == BackFace::Hidden => Some(ray.direction),
            Culling::Unseen(unseen, direction) if unseen == id => Some(direction),
            _ => None,
        };
        if view.is_none() && !material.is_masked {
            return Verdict::Met;
        }
        let Some(interaction) = self.interaction(ray, hit) else { return Verdict::Met };
        if view.is_some_and(|view| view.dot(interaction.geometric_normal) >= 0.0) {
            return Verdict::Culled(id);
        }
        // A coarser level of a mask would cover another share.
        let coverage = if material.is_masked { material.coverage(&interaction.texture_context(0.0)) } else { 1.0 };
        let surface = hit.primitive_key().rotate_left(1) ^ u64::from(interaction.is_front_face(ray));
        if coverage >= 1.0 || (coverage > 0.0 && viewer.uniform(surface) < coverage) {
            Verdict::Met
        } else {
            Verdict::Uncovered
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Verdict {
    Met,
    Uncovered,
    Culled(MaterialId),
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
        let (world, features) = (self.world, self.world.features);
        let may_refuse = features.masks || (features.hidden_backs && may_cull);
        if !(may_refuse || (query == Query::Closest && !world.has_twin.is_empty())) {
            return;
        }
        for (number, (ray, hit)) in rays.iter().zip(hits).enumerate() {
            let Some(primitive) = hit.primitive() else { continue };
            let is_in_doubt = world.may_have_twin(primitive)
                && (query == Query::Closest || world.material(world.material_id_at(primitive)).is_masked)
                && !world.is_front(ray, hit);
            let verdict = if may_refuse { world.verdict(ray, hit, &viewer(number)) } else { Verdict::Met };
            if is_in_doubt || verdict != Verdict::Met {
                let first = std::mem::replace(hit, self.trace_one(ray, &viewer(number)));
                // Where a twin takes its place, nothing was looked through.
                if let Verdict::Culled(material) = verdict
                    && hit.t > 1.0001 * first.t
                {
                    self.culled.push((number, material));
                }
            }
        }
    }

    /// The nearest hit that counts.
    pub fn trace_one(&mut self, ray: &Ray, viewer: &Viewer) -> Hit {
        let (world, mut passed) = (self.world, 0.0);
        let counts = |hit: &Hit| world.verdict(ray, hit, viewer) == Verdict::Met;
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
    pub fn twin(&mut self, ray: &Ray, hit: &Hit) -> Option<Hit> {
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
