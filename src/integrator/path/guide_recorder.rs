//! Filling in the [`DenoiserGuides`] while the paths of a batch advance.

use glam::Vec3;

use super::denoiser_guides::{DenoiserGuides, SeenSurface};
use super::paths::Paths;
use super::radiance::PathRadiance;
use super::state::{PathId, Transport};
use super::vertex::{VertexKind, VertexQueue, VertexQueues, VertexShading};
use crate::bsdf::{BsdfKind, SHARP_ALPHA, Schlick};
use crate::math::Rgb;
use crate::simd::Real;

/// The results that are wanted of each sample.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Recording {
    #[default]
    Color,
    ColorAndGuides,
    /// Paths end as soon as the denoiser's guides are complete, so their colours mean nothing.
    Guides,
}

/// How far a path has come in its search for a rough surface.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Progress {
    FromCamera,
    PastSharpSurface,
    AtRoughSurface,
    Complete,
}

/// The look of a vertex, as far as the denoiser cares.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Finish {
    Diffuse,
    Glossy,
    /// The vertex shows a clear image of other surfaces, as a mirror or clear glass does.
    Sharp,
}

impl Finish {
    #[inline(always)]
    fn of(queue: &VertexQueue, index: usize) -> Self {
        let shading = &queue.vertices.items()[index].shading;
        let is_sharp = match queue.kind {
            VertexKind::DIFFUSE | VertexKind::ShadowCatcher | VertexKind::Medium | VertexKind::StartOfWalk => {
                return Self::Diffuse;
            }
            VertexKind::Simple(BsdfKind::Layered) if shading.metallic < 0.9 => false,
            VertexKind::Simple(_) => shading.alpha < SHARP_ALPHA,
            VertexKind::Principled => queue.principled_bsdfs[index].is_sharp(),
        };
        if is_sharp { Self::Sharp } else { Self::Glossy }
    }
}

/// One thread's guides for a batch.
#[derive(Default)]
pub struct GuideRecorder {
    /// The guides of each path from the camera, or none if they are not recorded.
    pub guides: Vec<DenoiserGuides>,
    progress: Vec<Progress>,
    recording: Recording,
    /// The paths that have just left their rough surface.
    scattered: Vec<PathId>,
    /// The light of each searching path before its ray went through media.
    before_media: Vec<(PathId, Rgb)>,
    /// Whether any path has yet to reach a rough surface.
    is_searching: bool,
}

impl GuideRecorder {
    pub fn start(&mut self, recording: Recording, path_count: usize) {
        let count = if recording == Recording::Color { 0 } else { path_count };
        self.guides.clear();
        self.guides.resize(count, DenoiserGuides::default());
        self.progress.clear();
        self.progress.resize(count, Progress::FromCamera);
        self.scattered.clear();
        self.recording = recording;
        self.is_searching = count > 0;
    }

    /// Records a bounce, after the emission at its vertices has been added and before they scatter.
    pub fn record(&mut self, vertices: &mut VertexQueues, paths: &mut Paths) {
        for id in self.scattered.drain(..) {
            let path = paths.get(id);
            complete(&mut self.guides[id.index()], &mut self.progress[id.index()], path.radiance.rgb());
            if self.recording == Recording::Guides {
                path.state.transport.extinguish();
            }
        }

        if std::mem::take(&mut self.is_searching) {
            for queue in vertices.of_materials() {
                self.record_queue(queue, paths);
            }
        }
    }

    fn record_queue(&mut self, queue: &VertexQueue, paths: &Paths) {
        for (index, (id, vertex)) in queue.vertices.iter().enumerate() {
            // The copies of a split path have no guides.
            let Some(progress) = self.progress.get_mut(id.index()) else { continue };
            if *progress == Progress::Complete {
                continue;
            }

            let guides = &mut self.guides[id.index()];
            let finish = Finish::of(queue, index);
            meet_surface(guides, *progress, &vertex.shading, finish, &paths.state(id).transport);
            if finish == Finish::Sharp {
                *progress = Progress::PastSharpSurface;
                self.is_searching = true;
            } else {
                *progress = Progress::AtRoughSurface;
                guides.emitted = paths.radiances()[id.index()].rgb() - guides.direct;
                self.scattered.push(id);
            }
        }
    }

    /// Together with [`Self::after_media`], this books the light that media add in between as direct light. It is
    /// noisy, unlike that of the lamps and skies which are seen.
    pub fn before_media(&mut self, ids: &[PathId], radiances: &[PathRadiance]) {
        self.before_media.clear();
        if self.is_searching {
            let is_searching = |id: &&PathId| {
                matches!(self.progress.get(id.index()), Some(Progress::FromCamera | Progress::PastSharpSurface))
            };
            self.before_media.extend(ids.iter().filter(is_searching).map(|&id| (id, radiances[id.index()].rgb())));
        }
    }

    pub fn after_media(&mut self, radiances: &[PathRadiance]) {
        for &(id, before) in &self.before_media {
            self.guides[id.index()].direct += radiances[id.index()].rgb() - before;
        }
    }

    /// Completes all guides, once every path has ended.
    pub fn finish(&mut self, radiances: &[PathRadiance]) {
        for ((guides, progress), radiance) in self.guides.iter_mut().zip(&mut self.progress).zip(radiances) {
            complete(guides, progress, radiance.rgb());
            guides.opacity = radiance.alpha();
        }
    }
}

/// Makes the guides describe the surface that a path has come to.
#[inline(always)]
fn meet_surface(
    guides: &mut DenoiserGuides,
    progress: Progress,
    shading: &VertexShading<f32>,
    finish: Finish,
    transport: &Transport<f32>,
) {
    let color = Rgb::from(shading.color);
    let normal = Vec3::from(shading.normal);
    let throughput = transport.unrefracted_beta();

    if progress == Progress::PastSharpSurface {
        guides.seen_through = Some(SeenSurface { albedo: (throughput * color).min(Rgb::ONE), normal });
    }
    guides.normal = normal * normal.dot(shading.spawn_point.normal.into()).sign();
    guides.distance += shading.t;

    match finish {
        Finish::Diffuse => guides.albedo = throughput * color,
        Finish::Glossy => {
            // Schlick's Fresnel term whitens a surface at grazing angles, and less so the rougher it is.
            let cos_theta = normal.dot(shading.direction.into()).abs();
            let grazing = Schlick::weight(cos_theta) * (1.0 - shading.alpha.sqrt());
            guides.albedo = throughput * color.lerp(Rgb::ONE, 0.04 + 0.96 * grazing);
        }
        Finish::Sharp => {}
    }
}

/// Books the light that a path has gathered since its guides were last updated.
#[inline(always)]
fn complete(guides: &mut DenoiserGuides, progress: &mut Progress, gathered: Rgb) {
    match *progress {
        Progress::FromCamera | Progress::PastSharpSurface => guides.emitted = gathered - guides.direct,
        Progress::AtRoughSurface => guides.direct = gathered - guides.emitted,
        Progress::Complete => {}
    }
    *progress = Progress::Complete;
}
