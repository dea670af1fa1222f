//! The samples that one thread works on together.

use glam::Vec4;

use crate::accel::{Hit, Query};
use crate::math::{Ray, mix_bits};
use crate::sampling::Sampler;
use crate::world::{Camera, RayKind, SurfaceInteraction, World, WorldTracer};

pub struct Batch<'w> {
    pub tracer: WorldTracer<'w>,
    pub camera: Camera,
    pub samplers: Vec<Sampler>,
    /// The camera's rays, and what they hit.
    pub rays: Vec<Ray>,
    pub hits: Vec<Hit>,
    /// The results, premultiplied by their alpha.
    pub colors: Vec<Vec4>,
}

/// The sampler's dimension for the film and the lens. Integrators take those after it.
pub const CAMERA_DIMENSION: u32 = 0;

/// The number that decides whether a sample's ray meets a surface that is partly there. Each of the sample's rays has
/// its own `segment`, and each surface its own `key`, so each pair is stratified over the pixel's samples.
pub fn alpha_sample(sampler: Sampler, segment: u32, key: u64) -> f32 {
    sampler.get_4d(mix_bits(mix_bits(key) ^ u64::from(segment)) as u32)[0]
}

impl<'w> Batch<'w> {
    pub fn new(world: &'w World, camera: Camera) -> Self {
        Self {
            tracer: world.tracer(),
            camera,
            samplers: Vec::new(),
            rays: Vec::new(),
            hits: Vec::new(),
            colors: Vec::new(),
        }
    }

    pub fn trace_camera_rays(&mut self) {
        self.hits.resize(self.rays.len(), Hit::MISS);
        let uniform = |sample: usize, key| alpha_sample(self.samplers[sample], 0, key);
        self.tracer.trace(Query::Closest, RayKind::Camera, &self.rays, &mut self.hits, &uniform);
    }

    /// What a sample's camera ray met, with the material's normal maps applied.
    #[inline(always)]
    pub fn first_hit(&self, sample: usize) -> Option<SurfaceInteraction<'w>> {
        let cone_width = |point| self.camera.cone_width(point, self.samplers[sample].index());
        self.tracer.world.mapped_interaction(&self.rays[sample], &self.hits[sample], cone_width)
    }
}
