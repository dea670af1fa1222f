//! Tracing rays through a world, so that they meet only the surfaces that count for them.
//!
//! Rays are first traced as if every hit counted. Only a ray whose hit does not count is traced again, with a filter.
//! Of two coincident faces with opposite normals, a ray meets the one that faces it.

use super::surfaces::World;
use super::visibility::{Culling, Presence, Viewer};
use crate::accel::{Hit, Query, Tracer};
use crate::base::par_with_workers;
use crate::material::MaterialId;
use crate::math::{ROUNDOFF, Ray, mix_bits};
use crate::sampling::Sampler;

/// A ray is shared among at most this many surfaces. The last stands for the rest, and is picked among them at random.
const MOST_COVERING_SURFACES: usize = 6;
/// After this many faint surfaces, the next one counts as solid.
const MOST_PASSED_SURFACES: usize = 64;
/// The number of rays that a thread takes at a time when a list of them is traced.
const RAYS_PER_JOB: usize = 4096;

/// One thread's means of tracing rays through a world.
pub struct WorldTracer<'w> {
    pub world: &'w World,
    /// The tracer that meets every surface.
    pub unfiltered: Tracer<'w>,
    pub ray_count: u64,
    /// The rays of the latest call whose first hit was a hidden back.
    pub culled: Vec<CulledRay>,
    /// The indices of the camera rays of the latest call that may have met a half-transparent surface.
    pub partly_covered: Vec<usize>,
    /// The indices of the rays that come near something that moves.
    near_motion: Vec<u32>,
}

/// A ray that has looked through the back of a one-sided face.
#[derive(Clone, Copy)]
pub struct CulledRay {
    pub index: usize,
    pub material: MaterialId,
}

/// One of the surfaces that a ray sees through the half-transparent ones before it, or the miss behind all of them.
pub struct CoveringSurface {
    pub hit: Hit,
    /// The share of the ray that ends here.
    pub weight: f32,
}

/// One thread's working memory for tracing a list of rays.
struct ListWorker<'w> {
    tracer: WorldTracer<'w>,
    rays: Vec<Ray>,
    hits: Vec<Hit>,
}

impl World {
    pub fn tracer(&self) -> WorldTracer<'_> {
        WorldTracer {
            world: self,
            unfiltered: Tracer::new(&self.geometry.bvh).with_extra_shapes(self.floor.as_slice()),
            ray_count: 0,
            culled: Vec::new(),
            partly_covered: Vec::new(),
            near_motion: Vec::new(),
        }
    }

    /// The hit of each ray, found on all threads.
    pub fn trace_all(&self, query: Query, culling: Culling, rays: &[Ray]) -> Vec<Hit> {
        let mut hits = vec![Hit::MISS; rays.len()];
        self.trace_each(query, culling, &mut hits, |index| rays[index], |_, hit| *hit);
        hits
    }

    /// Traces one ray for each of the `results`, on all threads. A half-transparent surface stops its share of the
    /// rays, which are chosen by a hash of each ray.
    pub fn trace_each<T: Send>(
        &self,
        query: Query,
        culling: Culling,
        results: &mut [T],
        ray_of: impl Fn(usize) -> Ray + Sync,
        result_of: impl Fn(&Ray, &Hit) -> T + Sync,
    ) {
        let new_worker = || ListWorker { tracer: self.tracer(), rays: Vec::new(), hits: Vec::new() };
        par_with_workers(results.chunks_mut(RAYS_PER_JOB).enumerate(), new_worker, |worker, (job, results)| {
            let ListWorker { tracer, rays, hits } = worker;
            rays.clear();
            rays.extend((RAYS_PER_JOB * job..).take(results.len()).map(&ray_of));
            hits.resize(rays.len(), Hit::MISS);

            tracer.trace(query, culling, rays, hits);
            for ((result, ray), hit) in results.iter_mut().zip(&*rays).zip(&*hits) {
                *result = result_of(ray, hit);
            }
        });
    }

    fn is_front(&self, ray: &Ray, hit: &Hit) -> bool {
        self.interaction_of(ray, hit).is_some_and(|interaction| interaction.is_front_face(ray))
    }
}

/// The viewer of a ray that belongs to no sample.
fn hashed_viewer(ray: &Ray, culling: Culling) -> Viewer {
    let seed = ray.row().iter().fold(0, |hash, part| mix_bits(hash ^ u64::from(part.to_bits())));
    Viewer { sampler: Sampler::new(seed, [0; 2], 0), segment: 0, culling }
}

impl WorldTracer<'_> {
    /// Traces rays that belong to no sample, and that have their times already.
    pub fn trace(&mut self, query: Query, culling: Culling, rays: &[Ray], hits: &mut [Hit]) {
        self.unfiltered.trace(query, rays, hits);
        if self.world.geometry.bvh.has_motion() {
            self.unfiltered.find_near_motion(rays, &mut self.near_motion);
            self.unfiltered.trace_moving(query, &mut self.near_motion, rays, hits);
        }
        let may_cull = culling != Culling::None;
        self.retrace_refused(query, may_cull, rays, hits, &|index| hashed_viewer(&rays[index], culling));
    }

    /// Traces the rays of samples. `viewer_of` and `time_of` are asked by a ray's index, and the time only for a ray
    /// that comes near something that moves. `may_cull` is false only if no viewer culls anything, which saves asking.
    pub fn trace_timed(
        &mut self,
        query: Query,
        may_cull: bool,
        rays: &mut [Ray],
        hits: &mut [Hit],
        viewer_of: &dyn Fn(usize) -> Viewer,
        time_of: impl Fn(usize) -> f32,
    ) {
        self.unfiltered.trace(query, rays, hits);
        if self.world.geometry.bvh.has_motion() {
            self.unfiltered.find_near_motion(rays, &mut self.near_motion);
            for &index in &self.near_motion {
                rays[index as usize].set_time(time_of(index as usize));
            }
            self.unfiltered.trace_moving(query, &mut self.near_motion, rays, hits);
        }
        self.retrace_refused(query, may_cull, rays, hits, viewer_of);
    }

    /// Traces again each ray whose hit does not count, or may have to yield to a coincident face.
    fn retrace_refused(
        &mut self,
        query: Query,
        may_cull: bool,
        rays: &[Ray],
        hits: &mut [Hit],
        viewer_of: &dyn Fn(usize) -> Viewer,
    ) {
        self.ray_count += rays.len() as u64;
        self.culled.clear();
        self.partly_covered.clear();

        let world = self.world;
        let may_refuse = world.features.masks || (world.features.hidden_backs && may_cull);
        let may_swap_faces = query == Query::Closest && !world.has_coincident_face.is_empty();
        if !may_refuse && !may_swap_faces {
            return;
        }

        for (index, (ray, hit)) in rays.iter().zip(hits).enumerate() {
            let Some(primitive) = hit.primitive() else { continue };
            let may_yield = world.may_have_coincident_face(primitive)
                && (query == Query::Closest || world.material(world.material_id_at(primitive)).is_masked)
                && !world.is_front(ray, hit);
            let presence =
                if may_refuse { world.presence(ray, hit, viewer_of(index).culling) } else { Presence::Whole };
            if !may_yield && matches!(presence, Presence::Whole) {
                continue;
            }

            let viewer = viewer_of(index);
            if world.features.blends && viewer.culling == Culling::Backs {
                self.partly_covered.push(index);
            }
            if may_yield || !presence.stops(&viewer) {
                let refused = std::mem::replace(hit, self.trace_one(ray, &viewer));
                // Where a coincident face takes the place of a culled one, nothing was looked through.
                if let Presence::Culled(material) = presence
                    && hit.t > 1.0001 * refused.t
                {
                    self.culled.push(CulledRay { index, material });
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
        let is_opaque = |hit: &Hit| world.material_at(hit).is_some_and(|material| !material.transmits());
        self.nearest(ray, &|hit| is_opaque(hit) && world.counts(ray, hit, viewer))
    }

    /// All surfaces that a ray sees, from the front. Their weights add up to 1.
    pub fn covering_surfaces(&mut self, ray: &Ray, viewer: &Viewer) -> Vec<CoveringSurface> {
        let world = self.world;
        let coverage = |hit: &Hit| world.presence(ray, hit, viewer.culling).coverage();
        let mut surfaces: Vec<CoveringSurface> = Vec::new();
        let mut uncovered = 1.0;
        while uncovered > 0.0 {
            let is_last = surfaces.len() + 1 == MOST_COVERING_SURFACES;
            let hit = self.nearest(ray, &|hit| {
                let is_there = if is_last { world.counts(ray, hit, viewer) } else { coverage(hit) > 0.0 };
                is_there && surfaces.iter().all(|surface| surface.hit != *hit)
            });
            let weight = if is_last { uncovered } else { uncovered * coverage(&hit) };
            surfaces.push(CoveringSurface { hit, weight });
            uncovered -= weight;
        }
        surfaces
    }

    /// The one surface that stands for all that a camera ray sees. That is the one by which half of the ray has been
    /// stopped, and so does not depend on chance.
    pub fn median_surface(&mut self, ray: &Ray) -> Hit {
        let world = self.world;
        let coverage = |hit: &Hit| world.presence(ray, hit, Culling::Backs).coverage();
        let mut passed: Vec<Hit> = Vec::new();
        let mut uncovered = 1.0;
        loop {
            let hit = self.nearest(ray, &|hit| coverage(hit) > 0.0 && !passed.contains(hit));
            uncovered *= 1.0 - coverage(&hit);
            if uncovered <= 0.5 || passed.len() == MOST_PASSED_SURFACES {
                return hit;
            }
            passed.push(hit);
        }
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

    /// The nearest hit for which `counts` is true. A back face yields to a front face that coincides with it.
    fn nearest(&mut self, ray: &Ray, counts: &dyn Fn(&Hit) -> bool) -> Hit {
        let world = self.world;
        let mut passed_t = 0.0;
        loop {
            let hit = self.unfiltered.trace_filtered(ray, &mut |hit| hit.t > passed_t && counts(hit));
            let may_yield = hit.primitive().is_some_and(|primitive| world.may_have_coincident_face(primitive))
                && !world.is_front(ray, &hit);
            if !may_yield {
                return hit;
            }
            match self.coincident_face(ray, &hit) {
                None => return hit,
                Some(front) if counts(&front) => return front,
                // A sheet with two faces is one surface, and the ray has passed it.
                Some(front) => passed_t = hit.t.max(front.t),
            }
        }
    }

    /// The opposite face that coincides with the one that was hit, if there is one.
    fn coincident_face(&mut self, ray: &Ray, hit: &Hit) -> Option<Hit> {
        let world = self.world;
        let face = world.interaction_of(ray, hit)?;
        let normal = face.geometric_normal;

        // How far along the ray rounding may have parted the two faces.
        let corners = face.triangle()?.corners();
        let size = corners.iter().map(|corner| corner.distance(face.position) as f32).fold(0.0, f32::max);
        let reach = (face.p_error + 16.0 * ROUNDOFF * size) / normal.dot(ray.direction).abs() + 16.0 * ROUNDOFF * hit.t;

        let is_opposite = |candidate: &Hit| {
            world.interaction_of(ray, candidate).is_some_and(|found| found.geometric_normal.dot(normal) < -0.999)
        };
        let probe = ray.until((hit.t + reach).min(ray.t_max));
        let found = self
            .unfiltered
            .trace_filtered(&probe, &mut |candidate| candidate.t >= hit.t - reach && is_opposite(candidate));
        (!found.is_miss()).then_some(found)
    }
}
