//! Recording the vertices of training paths, to tell guiding how much light each of them found.

use super::bsdf_lanes::Scattered;
use super::radiance::PathRadiance;
use super::state::PathId;
use super::vertex_lanes::VertexLanes;
use crate::accel::Hit;
use crate::guiding::TrainingSample;
use crate::math::luminance;
use crate::simd::{Real, Triple, Vector, Wide, lanes_of};

/// Only a BSDF that is more diffuse than this takes a fair sample of the light.
const LEAST_DIFFUSENESS: f32 = 0.1;

/// A rough vertex of a path that has not ended, so that the light along its ray is not known yet.
pub struct OpenVertex {
    path: PathId,
    /// The sample, so far without its light.
    sample: TrainingSample,
    /// The luminance of the arriving throughput times the surface's colour.
    reflectance: f32,
    /// The luminance of the throughput along the ray that leaves.
    throughput: f32,
    /// The luminance of the path's light before and after this vertex's shadow ray.
    before_light_sampling: f32,
    after_light_sampling: f32,
}

impl OpenVertex {
    /// Appends the vertices of the `survivors`, whose rays leave with the throughput `beta`.
    #[inline(always)]
    pub fn record<V: Vector>(
        lanes: &VertexLanes<'_, V>,
        scattered: &Scattered<V>,
        beta: Triple<Wide<V>>,
        survivors: u32,
        is_first_rough: V,
        vertices: &mut Vec<Self>,
    ) {
        let is_broad =
            Wide::splat(LEAST_DIFFUSENESS).lt(lanes.bsdf.diffuseness()) & scattered.pdf.lt(Wide::splat(f32::INFINITY));
        let reflectance = lanes.bsdf.reflectance(lanes.transport.beta);
        let to_pixel = reflectance.only_if(is_first_rough);
        let throughput = beta.luminance();

        for lane in lanes_of(survivors & is_broad.bits()) {
            let sample = TrainingSample {
                position: lanes.spawn_point.position.lane(lane),
                normal: lanes.bsdf.normal().lane(lane),
                direction: scattered.wi.lane(lane),
                pdf: scattered.pdf.lanes()[lane],
                to_pixel: to_pixel.lanes()[lane],
                ..TrainingSample::default()
            };
            vertices.push(Self {
                path: lanes.paths[lane],
                sample,
                reflectance: reflectance.lanes()[lane],
                throughput: throughput.lanes()[lane],
                before_light_sampling: 0.0,
                after_light_sampling: 0.0,
            });
        }
    }
}

/// The vertices of one batch of training paths.
#[derive(Default)]
pub struct VertexRecorder {
    pub vertices: Vec<OpenVertex>,
    /// The index of the first vertex of the current bounce.
    first_of_bounce: usize,
    /// The length of each path's latest ray.
    ray_lengths: Vec<f32>,
}

impl VertexRecorder {
    pub fn before_light_sampling(&mut self, radiances: &[PathRadiance]) {
        for vertex in &mut self.vertices[self.first_of_bounce..] {
            vertex.before_light_sampling = luminance(radiances[vertex.path.index()].rgb());
        }
    }

    /// Ends a bounce, once its shadow rays and the next rays of the `paths` have been traced.
    pub fn after_tracing(&mut self, radiances: &[PathRadiance], paths: &[PathId], hits: &[Hit]) {
        self.ray_lengths.resize(radiances.len(), 0.0);
        for (path, hit) in paths.iter().zip(hits) {
            self.ray_lengths[path.index()] = hit.t;
        }
        for vertex in &mut self.vertices[self.first_of_bounce..] {
            vertex.after_light_sampling = luminance(radiances[vertex.path.index()].rgb());
            vertex.sample.distance = self.ray_lengths[vertex.path.index()];
        }
        self.first_of_bounce = self.vertices.len();
    }

    /// The finite samples, the deepest first, once all paths have ended with these `radiances`.
    pub fn finish(self, radiances: &[PathRadiance]) -> Vec<TrainingSample> {
        let mut later_vertices = vec![0.0; radiances.len()];
        let mut samples = Vec::with_capacity(self.vertices.len());
        for vertex in self.vertices.iter().rev() {
            let path = vertex.path.index();
            later_vertices[path] += 1.0;
            let sample = TrainingSample {
                radiance: (luminance(radiances[path].rgb()) - vertex.after_light_sampling) / vertex.throughput,
                direct: (vertex.after_light_sampling - vertex.before_light_sampling) / vertex.reflectance,
                vertices: later_vertices[path],
                ..vertex.sample
            };
            if (sample.reflected() + sample.direct + sample.position.length_squared()).is_finite() {
                samples.push(sample);
            }
        }
        samples
    }
}
