//! A camera ray through a medium gets two paths: one that comes from beyond the medium, and one that scatters in it.
//!
//! Choosing one at random would put noise into alpha, into the surfaces behind a haze, and into the denoiser's guides.

use glam::Vec3A;

use super::coverage::keep_samples;
use super::denoiser_guides::DenoiserGuides;
use super::flights::{FlightSettings, FlownRay, Passage};
use super::grouped_light::GroupedLight;
use super::state::PathState;
use crate::accel::Hit;
use crate::integrator::batch::Batch;
use crate::medium::Outcomes;
use crate::world::Surroundings;

/// A sample that has a second path.
struct HazySample {
    sample: usize,
    /// The share of the sample that the media cover.
    opacity: f32,
}

/// The samples of one batch that look through media.
#[derive(Default)]
pub struct HazeSplit(Vec<HazySample>);

impl HazeSplit {
    /// Adds the paths that scatter to a batch whose camera rays are traced, and gives every path its passage.
    pub fn split(
        &mut self,
        settings: &FlightSettings,
        camera: &Surroundings,
        batch: &mut Batch<'_>,
        passages: &mut Vec<Option<Passage>>,
    ) {
        self.0.clear();
        if !batch.world().features.participating_media {
            return;
        }
        let state = PathState::from_camera(camera.medium);
        let solid = camera.media.filling(camera.medium);
        passages.resize(batch.rays.len(), None);
        for sample in 0..batch.rays.len() {
            let ray = batch.rays[sample];
            let hit = batch.hits[sample];
            let flown = FlownRay { ray: &ray, hit: &hit, sample, segment: 0, solid };
            let Some(flight) = settings.fly(batch, &flown, &state, Outcomes::Both) else { continue };
            if flight.transmittance == Vec3A::ONE && flight.stopped.emission == Vec3A::ZERO {
                continue;
            }
            passages[sample] = Some(Passage::clear(flight.transmittance));
            passages.push(Some(flight.stopped));
            batch.add_sample_with_hit(sample, Hit::MISS);
            self.0.push(HazySample { sample, opacity: 1.0 - flight.transmittance.element_sum() / 3.0 });
        }
    }

    /// Sums the two paths of each sample, and takes the added ones out again. `guides` is empty if none were recorded.
    pub fn merge(&self, batch: &mut Batch<'_>, guides: &mut Vec<DenoiserGuides>, grouped_light: &mut GroupedLight) {
        let sample_count = batch.rays.len() - self.0.len();
        for (path, &HazySample { sample, opacity }) in (sample_count..).zip(&self.0) {
            let beyond = batch.colors[sample];
            let is_backed = beyond.w != 0.0;
            // The alpha of a shadow catcher has taken in the media before it.
            let alpha = if is_backed { beyond.w } else { opacity };
            batch.colors[sample] = (beyond + batch.colors[path]).with_w(alpha);
            grouped_light.add_path(sample, path, 1.0);
            if let Some(&of_medium) = guides.get(path) {
                guides[sample].cover_with_medium(&of_medium, opacity);
            }
        }
        keep_samples(sample_count, batch, guides, grouped_light);
    }
}
