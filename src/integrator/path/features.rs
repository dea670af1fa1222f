//! What the denoiser is told of a sample beside its colour: the first rough surface that the path meets, through any
//! mirrors and glass, and the light that had been found by then.

use glam::{Vec3, Vec4};

use super::queues::{HitQueues, MaterialWork};
use super::state::{PathId, PathState};
use crate::bsdf::{BsdfKind, SHARP_ALPHA, Schlick};
use crate::math::Rgb;
use crate::simd::{Real, Triple};

#[derive(Clone, Copy, Default)]
pub struct FeatureSample {
    /// About what the rough surface reflects towards the camera, and zero if there is none.
    pub albedo: Rgb,
    /// On the camera's side of the last surface met, up to the rough one.
    pub normal: Vec3,
    /// How far the path has come to that surface.
    pub distance: f32,
    /// The light of lamps and skies that are seen, and that which the rough surface reflects straight from them.
    pub emitted: Rgb,
    pub direct: Rgb,
    /// The share of it that shows an object, and neither a catcher nor clear glass that one may be seen through.
    pub opacity: f32,
    /// That surface's own colour and normal, if it is seen in a mirror or through glass.
    pub seen_through: Option<(Rgb, Vec3)>,
    progress: Progress,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Progress {
    #[default]
    FromCamera,
    PastSharpSurface,
    AtRoughSurface,
    Complete,
}

/// How much is found out about each sample.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Recording {
    Color,
    ColorAndFeatures,
    /// Paths end early, so their colours mean nothing.
    Features,
}

/// One thread's features for a batch.
#[derive(Default)]
pub struct FeatureRecorder {
    pub samples: Vec<FeatureSample>,
    /// The paths that have just left their rough surface.
    scattered: Vec<PathId>,
    /// Whether any path has yet to reach one.
    is_searching: bool,
}

impl FeatureRecorder {
    pub fn start(&mut self, paths: usize) {
        self.samples.clear();
        self.samples.resize(paths, FeatureSample::default());
        self.scattered.clear();
        self.is_searching = paths > 0;
    }

    /// Call it when the hits' emission is in `colors`, and before they scatter.
    pub fn record(&mut self, recording: Recording, hits: &HitQueues, states: &mut [PathState<f32>], colors: &[Vec4]) {
        for path in self.scattered.drain(..) {
            self.samples[path.index()].complete(colors[path.index()].truncate());
            if recording == Recording::Features {
                states[path.index()].beta = Triple::splat(0.0);
            }
        }
        if !std::mem::take(&mut self.is_searching) {
            return;
        }
        let mut visit = |path: PathId, work: &MaterialWork<f32>, is_diffuse: bool, is_sharp: bool| {
            let is_open = |sample: &&mut FeatureSample| sample.progress != Progress::Complete;
            let Some(sample) = self.samples.get_mut(path.index()).filter(is_open) else { return };
            sample.meet(work, &states[path.index()], is_diffuse, is_sharp);
            if is_sharp {
                self.is_searching = true;
            } else {
                sample.emitted = colors[path.index()].truncate();
                self.scattered.push(path);
            }
        };
        for (kind, queue) in BsdfKind::ALL.into_iter().zip(&hits.materials) {
            for (path, work) in queue.iter() {
                let has_base = kind == BsdfKind::Diffuse || (kind == BsdfKind::Layered && work.metallic < 0.9);
                visit(path, work, kind == BsdfKind::Diffuse, !has_base && work.alpha < SHARP_ALPHA);
            }
        }
        for ((path, work), bsdf) in hits.principled.iter().zip(&hits.principled_bsdfs) {
            visit(path, work, false, bsdf.is_sharp());
        }
    }

    /// When every path has ended.
    pub fn finish(&mut self, colors: &[Vec4]) {
        for (sample, color) in self.samples.iter_mut().zip(colors) {
            sample.complete(color.truncate());
            sample.opacity = color.w;
        }
    }
}

impl FeatureSample {
    #[inline(always)]
    fn meet(&mut self, work: &MaterialWork<f32>, state: &PathState<f32>, is_diffuse: bool, is_sharp: bool) {
        let color = Rgb::from(work.color);
        let normal = Vec3::from(work.shading_normal);
        let throughput = Rgb::from(state.beta) * state.eta_scale;
        if self.progress == Progress::PastSharpSurface {
            self.seen_through = Some(((throughput * color).min(Rgb::ONE), normal));
        }
        self.normal = normal * normal.dot(work.spawn_point.normal.into()).sign();
        self.distance += work.t;
        self.progress = if is_sharp { Progress::PastSharpSurface } else { Progress::AtRoughSurface };
        if !is_sharp {
            let grazing = Schlick::weight(normal.dot(work.direction.into()).abs()) * (1.0 - work.alpha.sqrt());
            self.albedo = throughput * if is_diffuse { color } else { color.lerp(Rgb::ONE, 0.04 + 0.96 * grazing) };
        }
    }

    /// As one layer of a sample, which has this share of it.
    pub(super) fn weighted(self, weight: f32) -> Self {
        Self {
            albedo: weight * self.albedo,
            normal: weight * self.normal,
            // The film sums its inverse.
            distance: self.distance / weight,
            emitted: weight * self.emitted,
            direct: weight * self.direct,
            opacity: weight * self.opacity,
            ..self
        }
    }

    /// Both are [weighted](Self::weighted).
    pub(super) fn add_layer(&mut self, layer: &Self) {
        self.albedo += layer.albedo;
        self.normal += layer.normal;
        self.emitted += layer.emitted;
        self.direct += layer.direct;
        self.opacity += layer.opacity;
        let distances = [self.distance, layer.distance].into_iter().filter(|&distance| distance > 0.0);
        let nearness: f32 = distances.map(f32::recip).sum();
        self.distance = if nearness > 0.0 { nearness.recip() } else { 0.0 };
    }

    /// Leaves it no more light than the sample's `color` has, after that was clamped.
    pub(super) fn limit_to(&mut self, color: Rgb) {
        self.emitted = self.emitted.min(color);
        self.direct = self.direct.min(color - self.emitted);
    }

    /// With the light that is emitted, and that which is direct.
    pub(super) fn replace(&mut self, albedo: Rgb, normal: Vec3, distance: f32, [emitted, direct]: [Rgb; 2]) {
        *self = Self {
            albedo,
            normal,
            distance,
            emitted,
            direct,
            seen_through: None,
            progress: Progress::Complete,
            ..*self
        };
    }

    fn complete(&mut self, color: Rgb) {
        match std::mem::replace(&mut self.progress, Progress::Complete) {
            Progress::FromCamera | Progress::PastSharpSurface => self.emitted = color,
            Progress::AtRoughSurface => self.direct = color - self.emitted,
            Progress::Complete => {}
        }
    }
}
