//! Following paths to their ends, to tell guiding what each vertex found.

use glam::Vec4;

use super::state::PathId;
use crate::accel::Hit;
use crate::guiding::TrainingSample;
use crate::math::luminance;

/// A rough vertex that a ray has left.
pub struct OpenVertex {
    pub path: PathId,
    /// Its `radiance` and `direct` hold the path's luminance after and before light sampling, until the path has ended.
    pub sample: TrainingSample,
    /// The luminance of the path's throughput, times the surface's colour, and along the ray.
    pub reflectance: f32,
    pub throughput: f32,
}

#[derive(Default)]
pub struct VertexRecorder {
    pub vertices: Vec<OpenVertex>,
    /// The first of those from the last bounce.
    newest: usize,
    /// One number for each path.
    scratch: Vec<f32>,
}

impl VertexRecorder {
    pub fn before_light_sampling(&mut self, colors: &[Vec4]) {
        for vertex in &mut self.vertices[self.newest..] {
            vertex.sample.direct = luminance(colors[vertex.path.index()].truncate());
        }
    }

    /// When the rays of these `paths` have been traced.
    pub fn after_tracing(&mut self, colors: &[Vec4], paths: &[PathId], hits: &[Hit]) {
        self.scratch.resize(colors.len(), 0.0);
        paths.iter().zip(hits).for_each(|(path, hit)| self.scratch[path.index()] = hit.t);
        for vertex in &mut self.vertices[self.newest..] {
            vertex.sample.radiance = luminance(colors[vertex.path.index()].truncate());
            vertex.sample.distance = self.scratch[vertex.path.index()];
        }
        self.newest = self.vertices.len();
    }

    /// When all paths have ended, with these colours.
    pub fn finish(self, colors: &[Vec4]) -> Vec<TrainingSample> {
        let mut counts = vec![0.0; colors.len()];
        let close = |&OpenVertex { path, sample, reflectance, throughput }: &OpenVertex| {
            counts[path.index()] += 1.0;
            let radiance = (luminance(colors[path.index()].truncate()) - sample.radiance) / throughput;
            let direct = (sample.radiance - sample.direct) / reflectance;
            let sample = TrainingSample { radiance, direct, vertices: counts[path.index()], ..sample };
            (sample.reflected() + direct + sample.position.length_squared()).is_finite().then_some(sample)
        };
        self.vertices.iter().rev().filter_map(close).collect()
    }
}
