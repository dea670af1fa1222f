//! The samples that one thread works on together.

use glam::Vec4;

use crate::accel::{Hit, Query, Tracer};
use crate::math::Ray;
use crate::sampling::Sampler;
use crate::world::World;

pub struct Batch<'w> {
    pub tracer: CountingTracer<'w>,
    pub samplers: Vec<Sampler>,
    /// The camera's rays, and what they hit.
    pub rays: Vec<Ray>,
    pub hits: Vec<Hit>,
    /// The results, premultiplied by their alpha.
    pub colors: Vec<Vec4>,
}

/// The sampler's dimension for the film and the lens. Integrators take those after it.
pub const CAMERA_DIMENSION: u32 = 0;

pub struct CountingTracer<'w> {
    pub inner: Tracer<'w>,
    pub ray_count: u64,
}

impl CountingTracer<'_> {
    pub fn trace(&mut self, query: Query, rays: &[Ray], hits: &mut Vec<Hit>) {
        hits.resize(rays.len(), Hit::MISS);
        self.inner.trace(query, rays, hits);
        self.ray_count += rays.len() as u64;
    }
}

impl<'w> Batch<'w> {
    pub fn new(world: &'w World) -> Self {
        let tracer = CountingTracer { inner: world.tracer(), ray_count: 0 };
        Self { tracer, samplers: Vec::new(), rays: Vec::new(), hits: Vec::new(), colors: Vec::new() }
    }
}
