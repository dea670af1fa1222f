//! The samples that one thread works on together.

use glam::Vec4;

use crate::accel::{Hit, Query};
use crate::math::{AnimatedTransform, Ray};
use crate::sampling::{Sampler, WideSampler};
use crate::simd::{LANES, accelerate};
use crate::world::{Camera, CulledRay, Culling, SpanFinder, SurfaceInteraction, Viewer, World, WorldTracer};

/// The sampler's dimension for the film and the lens. Integrators count their bounces' dimensions on from it.
pub const CAMERA_DIMENSION: u32 = 0;

// Choices that a sample makes only once have their dimensions at the far end, which no bounce reaches.
/// The sampler's dimension that picks a path's band of the spectrum.
pub const BAND_DIMENSION: u32 = u32::MAX;
/// The sampler's dimension that picks the pixel of a path that trains guiding.
pub const TRAINING_PIXEL_DIMENSION: u32 = u32::MAX - 1;
/// The sampler's dimension that picks the time within the open shutter.
const TIME_DIMENSION: u32 = u32::MAX - 2;
/// The sampler's dimension for the light that a shadow catcher would get without shadows.
pub const UNSHADOWED_DIMENSION: u32 = u32::MAX - 3;
/// The sampler's dimension that turns the circle of rays which probe for outlines.
pub const PROBE_DIMENSION: u32 = u32::MAX - 4;

pub struct Batch<'w> {
    pub tracer: WorldTracer<'w>,
    pub spans: SpanFinder<'w>,
    pub camera: Camera,
    later_culling: LaterCulling,
    pub samplers: Vec<Sampler>,
    /// The time of each sample as a share of the open shutter, or none without motion blur.
    pub times: Vec<f32>,
    /// The camera ray of each sample.
    pub rays: Vec<Ray>,
    /// The hit of each camera ray.
    pub hits: Vec<Hit>,
    /// The colour of each sample, premultiplied by its alpha.
    pub colors: Vec<Vec4>,
    /// A copy of each ray that has followed the camera's, if a benchmark asks for those.
    pub recorded: Option<Vec<(Query, Ray)>>,
}

/// For each sample, the faces that its later rays pass because its camera ray looked through them. The list is empty
/// if no camera ray looked through a face.
#[derive(Default)]
struct LaterCulling(Vec<Culling>);

impl LaterCulling {
    fn of(&self, sample: usize) -> Culling {
        self.0.get(sample).copied().unwrap_or(Culling::None)
    }
}

impl<'w> Batch<'w> {
    pub fn new(world: &'w World, camera: Camera) -> Self {
        Self {
            tracer: world.tracer(),
            spans: SpanFinder::default(),
            camera,
            later_culling: LaterCulling::default(),
            samplers: Vec::new(),
            times: Vec::new(),
            rays: Vec::new(),
            hits: Vec::new(),
            colors: Vec::new(),
            recorded: None,
        }
    }

    #[inline(always)]
    pub fn world(&self) -> &'w World {
        self.tracer.world
    }

    /// The time of a sample, which is 0 without motion blur.
    #[inline(always)]
    pub fn time(&self, sample: usize) -> f32 {
        self.times.get(sample).copied().unwrap_or(0.0)
    }

    /// Gives each sample its time, and finds the hit of its camera ray. `camera_motion` carries the rays along from
    /// where the camera is when the shutter opens.
    pub fn trace_camera_rays(&mut self, camera_motion: Option<&AnimatedTransform>) {
        self.times.clear();
        if camera_motion.is_some() || self.world().has_motion() {
            accelerate!(self.world().simd(), V => for samplers in self.samplers.as_chunks().0 {
                self.times.extend(WideSampler::new(samplers).get_4d::<V>([TIME_DIMENSION; LANES])[0].lanes());
            });
        }
        if let Some(motion) = camera_motion {
            for (ray, &time) in self.rays.iter_mut().zip(&self.times) {
                let map = motion.map_at(time);
                ray.origin = map.transform_point3(ray.origin);
                ray.direction = map.transform_vector3(ray.direction).normalize();
            }
        }

        let mut rays = std::mem::take(&mut self.rays);
        let mut hits = std::mem::take(&mut self.hits);
        self.trace_from_camera(&mut rays, &mut hits);
        self.rays = rays;
        self.hits = hits;
        self.note_culled_faces();
    }

    /// Traces one ray for each sample as the camera sees the world, which is without the backs of one-sided faces.
    pub fn trace_from_camera(&mut self, rays: &mut [Ray], hits: &mut Vec<Hit>) {
        hits.resize(rays.len(), Hit::MISS);
        let viewer = |sample: usize| Viewer { sampler: self.samplers[sample], segment: 0, culling: Culling::Backs };
        let may_cull = true;
        self.tracer.trace_timed(Query::Closest, may_cull, rays, hits, &viewer, |sample| self.times[sample]);
    }

    /// Lets each sample's later rays pass the faces that its camera ray has just looked through.
    fn note_culled_faces(&mut self) {
        self.later_culling.0.clear();
        for &CulledRay { index, material } in &self.tracer.culled {
            // Light sampling finds a lamp whoever looks, so rays must find it too.
            if self.tracer.world.material(material).emits {
                continue;
            }
            self.later_culling.0.resize(self.rays.len(), Culling::None);
            self.later_culling.0[index] = Culling::Unseen(material, self.rays[index].direction);
        }
    }

    /// Traces rays that follow the camera's. `segment` counts a sample's later rays from 1, and `sample_of` gives the
    /// sample of a ray by its index.
    pub fn trace(
        &mut self,
        query: Query,
        rays: &mut [Ray],
        hits: &mut [Hit],
        segment: u32,
        sample_of: impl Fn(usize) -> usize,
    ) {
        let viewer = |ray| {
            let sample = sample_of(ray);
            Viewer { sampler: self.samplers[sample], segment, culling: self.later_culling.of(sample) }
        };
        let may_cull = !self.later_culling.0.is_empty();
        self.tracer.trace_timed(query, may_cull, rays, hits, &viewer, |ray| self.times[sample_of(ray)]);
        if let Some(recorded) = &mut self.recorded {
            recorded.extend(rays.iter().map(|&ray| (query, ray)));
        }
    }

    /// Adds a sampler for copy number `copy` of a path that is split at one of the sampler's dimensions.
    pub fn add_split_path(&mut self, parent: usize, dimension: u32, copy: u32) {
        self.add_like(parent, self.samplers[parent].split(dimension, copy));
    }

    /// Adds a sample that is like the `original`, except that its camera ray ends at another `hit`.
    pub fn add_sample_with_hit(&mut self, original: usize, hit: Hit) {
        self.rays.push(self.rays[original]);
        self.hits.push(hit);
        self.add_like(original, self.samplers[original]);
    }

    fn add_like(&mut self, original: usize, sampler: Sampler) {
        self.samplers.push(sampler);
        self.times.extend(self.times.get(original).copied());
        self.later_culling.0.extend(self.later_culling.0.get(original).copied());
    }

    /// The viewer for one of a sample's rays. The camera's ray is segment 0.
    pub fn viewer(&self, sample: usize, segment: u32) -> Viewer {
        let culling = if segment == 0 { Culling::Backs } else { self.later_culling.of(sample) };
        Viewer { sampler: self.samplers[sample], segment, culling }
    }

    /// The surface that a sample's camera ray met, with the material's normal maps applied.
    #[inline(always)]
    pub fn first_interaction(&self, sample: usize) -> Option<SurfaceInteraction<'w>> {
        let cone_width = |point| self.camera.cone_width(point, self.samplers[sample].index());
        self.world().mapped_interaction(&self.rays[sample], &self.hits[sample], cone_width)
    }
}
