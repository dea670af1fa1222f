//! Camera rays that meet half-transparent surfaces get a path for each layer, weighted by its coverage.
//!
//! Picking one layer at random would put noise into alpha and into the denoiser's features, where it looks like detail.

use glam::Vec4;

use super::features::FeatureSample;
use crate::integrator::batch::Batch;
use crate::world::Layer;

/// The samples of one batch that have several layers.
#[derive(Default)]
pub struct LayeredSamples {
    /// Each such sample, with the weight of the layer that it keeps for itself.
    samples: Vec<(usize, f32)>,
    /// For each path that was added to the batch, its sample and its weight.
    added: Vec<(usize, f32)>,
}

impl LayeredSamples {
    /// Adds the other layers to a batch whose camera rays are traced.
    pub fn split(&mut self, batch: &mut Batch<'_>) {
        self.samples.clear();
        self.added.clear();
        for sample in std::mem::take(&mut batch.tracer.partly_covered) {
            let mut layers = batch.tracer.layers(&batch.rays[sample], &batch.viewer(sample, 0));
            // At a contact, which face comes first is decided later.
            let world = batch.tracer.world;
            let is_at_contact = |layer: &Layer| world.may_be_contact(&batch.rays[sample], &layer.hit);
            if layers.len() == 1
                || (world.features.contacts && layers.iter().filter(|layer| is_at_contact(layer)).count() > 1)
            {
                continue;
            }
            // The sample keeps the hit that its image layers show.
            let is_own = |layer: &Layer| layer.hit.primitive_key() == batch.hits[sample].primitive_key();
            let kept = layers.remove(layers.iter().position(is_own).unwrap_or(0));
            batch.hits[sample] = kept.hit;
            self.samples.push((sample, kept.weight));
            for Layer { hit, weight } in layers {
                batch.add_layer(sample, hit);
                self.added.push((sample, weight));
            }
        }
    }

    /// Sums the layers of each sample, and takes the added ones out again. `features` is empty if none were recorded.
    pub fn merge(&self, batch: &mut Batch<'_>, features: &mut Vec<FeatureSample>) {
        let count = batch.rays.len() - self.added.len();
        for &(sample, weight) in &self.samples {
            batch.colors[sample] *= weight;
            if let Some(features) = features.get_mut(sample) {
                *features = features.weighted(weight);
            }
        }
        for (path, &(sample, weight)) in (count..).zip(&self.added) {
            let color: Vec4 = batch.colors[path];
            batch.colors[sample] += weight * color;
            if let Some(layer) = features.get(path).map(|layer| layer.weighted(weight)) {
                features[sample].add_layer(&layer);
            }
        }
        batch.rays.truncate(count);
        batch.colors.truncate(count);
        features.truncate(count);
    }
}
