//! The samples that one thread works on together.

use glam::Vec4;

use crate::accel::{Hit, Query};
use crate::math::{AnimatedTransform, Ray};
use crate::sampling::{Sampler, WideSampler};
use crate::simd::{LANES, accelerate};
use crate::world::{Camera, Culling, SurfaceInteraction, Viewer, World, WorldTracer};

pub struct Batch<'w> {
    pub tracer: WorldTracer<'w>,
    pub camera: Camera,
    sightlines: Sightlines,
    pub samplers: Vec<Sampler>,
    /// For each sample its share of the open shutter, or none without motion blur.
    pub times: Vec<f32>,
    /// The camera's rays, and what they hit.
    pub rays: Vec<Ray>,
    pub hits: Vec<Hit>,
    /// The results, premultiplied by their alpha.
    pub colors: Vec<Vec4>,
}

/// The sampler's dimension for the film and the lens. Integrators take those after it.
pub const CAMERA_DIMENSION: u32 = 0;

/// The one for the time, which no bounce reaches.
const TIME_DIMENSION: u32 = u32::MAX - 2;

/// What each sample's later rays pass, by what its camera ray looked through. Empty if none did.
#[derive(Default)]
struct Sightlines(Vec<Culling>);

impl Sightlines {
    fn viewer(&self, sampler: Sampler, sample: usize, segment: u32) -> Viewer {
        Viewer { sampler, segment, culling: self.0.get(sample).copied().unwrap_or(Culling::None) }
    }
}

impl<'w> Batch<'w> {
    pub fn new(world: &'w World, camera: Camera) -> Self {
        Self {
            tracer: world.tracer(),
            camera,
            sightlines: Sightlines::default(),
            samplers: Vec::new(),
            times: Vec::new(),
            rays: Vec::new(),
            hits: Vec::new(),
            colors: Vec::new(),
        }
    }

    /// `motion` takes rays from where the camera is when the shutter opens.
    pub fn trace_camera_rays(&mut self, motion: Option<&AnimatedTransform>) {
        self.times.clear();
        if motion.is_some() || self.tracer.world.has_motion() {
            accelerate!(self.tracer.world.simd(), V => for samplers in self.samplers.as_chunks().0 {
                self.times.extend(WideSampler::new(samplers).get_4d::<V>([TIME_DIMENSION; LANES])[0].lanes());
            });
        }
        if let Some(motion) = motion {
            for (ray, &time) in self.rays.iter_mut().zip(&self.times) {
                let map = motion.map_at(time);
                (ray.origin, ray.direction) =
                    (map.transform_point3(ray.origin), map.transform_vector3(ray.direction).normalize());
            }
        }
        self.hits.resize(self.rays.len(), Hit::MISS);
        let viewer = |sample: usize| Viewer { sampler: self.samplers[sample], segment: 0, culling: Culling::Backs };
        self.tracer
            .trace_timed(Query::Closest, true, &mut self.rays, &mut self.hits, &viewer, |sample| self.times[sample]);
        self.sightlines.0.clear();
        // Light sampling finds a lamp whoever looks, so rays must too.
        for &(sample, material) in
            self.tracer.culled.iter().filter(|culled| !self.tracer.world.material(culled.1).emits)
        {
            self.sightlines.0.resize(self.rays.len(), Culling::None);
            self.sightlines.0[sample] = Culling::Unseen(material, self.rays[sample].direction);
        }
    }

    /// Traces later rays. `segment` counts those of a sample from 1, and `sample_of` tells whose each is.
    pub fn trace(
        &mut self,
        query: Query,
        rays: &mut [Ray],
        hits: &mut [Hit],
        segment: u32,
        sample_of: impl Fn(usize) -> usize,
    ) {
        let viewer = |ray| self.sightlines.viewer(self.samplers[sample_of(ray)], sample_of(ray), segment);
        self.tracer
            .trace_timed(query, !self.sightlines.0.is_empty(), rays, hits, &viewer, |ray| self.times[sample_of(ray)]);
    }

    /// Adds a path that is split from another at a dimension. It has its own numbers and colour.
    pub fn add_copy(&mut self, parent: usize, dimension: u32, copy: u32) {
        self.samplers.push(self.samplers[parent].split(dimension, copy));
        self.colors.push(Vec4::W);
        self.times.extend(self.times.get(parent).copied());
        self.sightlines.0.extend(self.sightlines.0.get(parent).copied());
    }

    /// Adds a sample that is like another, but for the surface that its camera ray ends on.
    pub fn add_layer(&mut self, sample: usize, hit: Hit) {
        self.rays.push(self.rays[sample]);
        self.hits.push(hit);
        self.samplers.push(self.samplers[sample]);
        self.times.extend(self.times.get(sample).copied());
        self.sightlines.0.extend(self.sightlines.0.get(sample).copied());
    }

    /// For one of a sample's rays. The camera's is segment 0.
    pub fn viewer(&self, sample: usize, segment: u32) -> Viewer {
        let viewer = self.sightlines.viewer(self.samplers[sample], sample, segment);
        if segment == 0 { Viewer { culling: Culling::Backs, ..viewer } } else { viewer }
    }

    /// What a sample's camera ray met, with the material's normal maps applied.
    #[inline(always)]
    pub fn first_hit(&self, sample: usize) -> Option<SurfaceInteraction<'w>> {
        let cone_width = |point| self.camera.cone_width(point, self.samplers[sample].index());
        self.tracer.world.mapped_interaction(&self.rays[sample], &self.hits[sample], cone_width)
    }
}
