//! Random walks through uniform media in which no light is sampled, as below skin and inside jade.
//!
//! A step's length is drawn before its ray is traced, so the rays are short. The walks go eight at a time, and leave their
//! paths alone until they end.

use glam::Vec3;

use super::state::PathId;
use crate::accel::{Hit, Query};
use crate::integrator::batch::Batch;
use crate::math::Ray;
use crate::medium::Walker;
use crate::sampling::{Sampler, WideSampler};
use crate::simd::{LANES, Lanes, Vector, Wide, accelerate, pad_to_lanes, to_aos, to_soa};

/// The number of the copy of a sampler that a walk draws from, which no split by guiding reaches.
const STEPPING_COPY: u32 = u32::MAX - 1;

pub struct Walk {
    pub path: PathId,
    /// The number by which the rules know this walk.
    pub number: usize,
    pub walker: Walker<f32>,
    /// The steps that have been taken.
    pub steps: u32,
    sampler: Sampler,
}

impl Walk {
    /// A walk of a path that has come to one of its `sampler`'s dimensions.
    pub fn new(path: PathId, number: usize, walker: Walker<f32>, sampler: Sampler, dimension: u32) -> Self {
        Self { path, number, walker, steps: 0, sampler: sampler.split(dimension, STEPPING_COPY) }
    }

    /// The ray of the next step.
    #[inline(always)]
    pub fn ray(&self) -> Ray {
        let Walker { position, direction, step_length, .. } = self.walker;
        Ray::new(Vec3::from(position), Vec3::from(direction)).until(step_length)
    }
}

/// What one kind of walk does besides scattering.
pub trait WalkRules {
    /// The ray to trace for the walk's next step, or `None` to end the walk. A ray without an end finds no collision.
    fn next_ray(&mut self, walk: &Walk) -> Option<Ray>;

    /// Whether the walk meets a surface, and does not pass it as if it were not there.
    fn meets(&self, walk: &Walk, hit: &Hit) -> bool;

    /// Whether the walk goes on after a ray that has found no collision.
    fn goes_on_after(&mut self, walk: &mut Walk, ray: &Ray, hit: &Hit) -> bool;
}

/// One thread's walks, with the ray and the hit of each one's latest step.
#[derive(Default)]
pub struct Walks {
    walks: Vec<Walk>,
    rays: Vec<Ray>,
    hits: Vec<Hit>,
}

impl Walks {
    pub fn push(&mut self, walk: Walk) {
        self.walks.push(walk);
    }

    /// Takes all walks to their ends. `segment` is the index of their rays along their paths.
    pub fn run(&mut self, batch: &mut Batch<'_>, segment: u32, rules: &mut impl WalkRules) {
        while !self.walks.is_empty() {
            self.plan_steps(batch);
            self.rays.clear();
            while let Some(walk) = self.walks.get(self.rays.len()) {
                match if walk.walker.has_ended() { None } else { rules.next_ray(walk) } {
                    Some(ray) => self.rays.push(ray),
                    None => drop(self.walks.swap_remove(self.rays.len())),
                }
            }

            self.trace_steps(batch, segment, rules);
            self.take_steps(batch);
            for (index, (ray, hit)) in self.rays.iter().zip(&self.hits).enumerate().rev() {
                if !collides(ray, hit) && !rules.goes_on_after(&mut self.walks[index], ray, hit) {
                    self.walks.swap_remove(index);
                }
            }
        }
    }

    fn plan_steps(&mut self, batch: &Batch<'_>) {
        accelerate!(batch.world().simd(), V => for walks in self.walks.chunks_mut(LANES) {
            let mut samplers = [walks[0].sampler; LANES];
            let mut dimensions = [0; LANES];
            for (lane, walk) in walks.iter().enumerate() {
                samplers[lane] = walk.sampler;
                dimensions[lane] = walk.steps;
            }
            let planned = load::<V>(walks).plan_step(WideSampler::new(&samplers).get_4d(dimensions));
            store(&planned, walks);
        });
    }

    fn trace_steps(&mut self, batch: &mut Batch<'_>, segment: u32, rules: &impl WalkRules) {
        let Self { walks, rays, hits } = self;
        hits.resize(rays.len(), Hit::MISS);
        batch.trace(Query::Closest, rays, hits, segment, |ray| walks[ray].path.index());
        for ((walk, ray), hit) in walks.iter().zip(&*rays).zip(hits) {
            if !hit.is_miss() && !rules.meets(walk, hit) {
                *hit = batch.tracer.unfiltered.trace_filtered(ray, &mut |hit| rules.meets(walk, hit));
            }
        }
    }

    fn take_steps(&mut self, batch: &Batch<'_>) {
        let Self { walks, rays, hits } = self;
        let steps = rays.chunks(LANES).zip(hits.chunks(LANES));
        accelerate!(batch.world().simd(), V => for (walks, (rays, hits)) in walks.chunks_mut(LANES).zip(steps) {
            let mut to_surface = [0.0; LANES];
            let mut colliding_lanes = 0;
            for (lane, walk) in walks.iter_mut().enumerate() {
                to_surface[lane] = hits[lane].t;
                colliding_lanes |= u32::from(collides(&rays[lane], &hits[lane])) << lane;
                walk.steps += 1;
            }
            store(&load::<V>(walks).take_step(Wide::new(to_surface), V::mask(colliding_lanes)), walks);
        });
    }
}

#[inline(always)]
fn collides(ray: &Ray, hit: &Hit) -> bool {
    hit.is_miss() & ray.t_max.is_finite()
}

#[inline(always)]
fn load<V: Vector>(walks: &[Walk]) -> Walker<Wide<V>> {
    let lanes = pad_to_lanes(walks);
    to_soa::<V, _>(
        #[inline(always)]
        |lane| &lanes[lane].walker,
    )
}

#[inline(always)]
fn store<V: Vector>(walkers: &Walker<Wide<V>>, walks: &mut [Walk]) {
    for (walk, walker) in walks.iter_mut().zip(&to_aos::<V, Walker<f32>>(walkers)) {
        walk.walker = *walker;
    }
}
