//! A camera ray that meets half-transparent surfaces gets a path for each of them, weighted by its coverage.
//!
//! Picking one surface at random would put noise into alpha and into the denoiser's guides, where it looks like detail.

use super::denoiser_guides::DenoiserGuides;
use super::grouped_light::GroupedLight;
use crate::integrator::batch::Batch;
use crate::world::CoveringSurface;

/// The share that one path has of a sample.
#[derive(Clone, Copy)]
struct Share {
    sample: usize,
    weight: f32,
}

/// The samples of one batch that are split among several surfaces.
#[derive(Default)]
pub struct CoverageSplit {
    /// For each such sample, the share of the path that it had from the start.
    kept: Vec<Share>,
    /// The share of each path that was added to the batch.
    added: Vec<Share>,
}

impl CoverageSplit {
    /// Adds a path for each further surface to a batch whose camera rays are traced.
    pub fn split(&mut self, batch: &mut Batch<'_>) {
        self.kept.clear();
        self.added.clear();
        let world = batch.world();
        for sample in std::mem::take(&mut batch.tracer.partly_covered) {
            let ray = batch.rays[sample];
            let mut surfaces = batch.tracer.covering_surfaces(&ray, &batch.viewer(sample, 0));

            // At a contact, the order of the faces is decided later.
            let is_at_contact = world.features.contacts
                && surfaces.iter().filter(|surface| world.may_be_contact(&ray, &surface.hit)).count() > 1;
            if surfaces.len() == 1 || is_at_contact {
                continue;
            }

            // The sample keeps the hit that its image layers show.
            let shown_primitive = batch.hits[sample].primitive_key();
            let shown = surfaces.iter().position(|surface| surface.hit.primitive_key() == shown_primitive);
            let kept = surfaces.remove(shown.unwrap_or(0));
            batch.hits[sample] = kept.hit;
            self.kept.push(Share { sample, weight: kept.weight });

            for CoveringSurface { hit, weight } in surfaces {
                batch.add_sample_with_hit(sample, hit);
                self.added.push(Share { sample, weight });
            }
        }
    }

    /// Sums the paths of each sample, and takes the added ones out again. `guides` is empty if none were recorded.
    pub fn merge(&self, batch: &mut Batch<'_>, guides: &mut Vec<DenoiserGuides>, grouped_light: &mut GroupedLight) {
        for &Share { sample, weight } in &self.kept {
            batch.colors[sample] *= weight;
            grouped_light.scale(sample, weight);
            if let Some(guides) = guides.get_mut(sample) {
                *guides = guides.weighted(weight);
            }
        }

        let sample_count = batch.rays.len() - self.added.len();
        for (path, &Share { sample, weight }) in (sample_count..).zip(&self.added) {
            let color = batch.colors[path];
            batch.colors[sample] += weight * color;
            grouped_light.add_path(sample, path, weight);
            if let Some(&path_guides) = guides.get(path) {
                guides[sample].add(&path_guides.weighted(weight));
            }
        }
        keep_samples(sample_count, batch, guides, grouped_light);
    }
}

/// Takes out the paths that were added to a batch's first `count` samples.
pub fn keep_samples(count: usize, batch: &mut Batch<'_>, guides: &mut Vec<DenoiserGuides>, light: &mut GroupedLight) {
    batch.rays.truncate(count);
    batch.colors.truncate(count);
    guides.truncate(count);
    light.resize(count);
}
