//! Guided scattering: the guiding field decides how many rays leave a vertex, and helps to choose their directions.
//!
//! A. Rath and others, *EARS: Efficiency-Aware Russian Roulette and Splitting*, 2022.

use super::proposal::Proposal;
use crate::guiding::{GuidingField, Mixture, RegionLight};
use crate::simd::{LANES, Real, Triple, Vector, Wide, to_soa};

/// The least chance that a path survives roulette.
const LEAST_RAYS: f32 = 0.1;
/// The most rays that leave a vertex.
const MOST_RAYS: f32 = 4.0;
/// The most rays that leave a path's first rough vertex.
const MOST_FIRST_RAYS: f32 = 3.0;

/// The regions of the guiding field in which eight vertices lie.
pub struct GuidedLanes<'a, V> {
    guiding_field: &'a GuidingField,
    position: Triple<Wide<V>>,
    light: RegionLight<Wide<V>>,
    mixtures: [&'a Mixture; LANES],
}

impl<'a, V: Vector> GuidedLanes<'a, V> {
    #[inline(always)]
    pub fn new(guiding_field: &'a GuidingField, position: Triple<Wide<V>>, normal: Triple<Wide<V>>) -> Self {
        let regions = guiding_field.regions_at(position, normal);
        let mut mixtures = [&regions[0].mixture; LANES];
        for (mixture, region) in mixtures.iter_mut().zip(regions) {
            *mixture = &region.mixture;
        }
        let light = to_soa::<V, _>(
            #[inline(always)]
            |lane| &regions[lane].light,
        );
        Self { guiding_field, position, light, mixtures }
    }

    /// The brightness that a pixel's error is measured against, if this vertex is its path's first rough one and
    /// reflects by `throughput`.
    #[inline(always)]
    pub fn pixel_brightness(&self, throughput: Wide<V>) -> Wide<V> {
        throughput * self.light.mean + self.guiding_field.dark_level
    }

    /// The number of rays that gives the least noise for its cost. Below 1 it is the chance that one ray leaves.
    #[inline(always)]
    pub fn ray_count(&self, relative_throughput: Wide<V>, is_first_rough: V) -> Wide<V> {
        let one = Wide::splat(1.0);
        let scale = relative_throughput * self.guiding_field.efficiency_scale;
        let by_roulette = (scale * self.light.roulette).min(one);
        let by_splitting = (scale * self.light.splitting).min(Wide::splat(MOST_RAYS));
        let count = by_roulette.max(by_splitting);

        let first_count = count.max(one).min(Wide::splat(MOST_FIRST_RAYS));
        Wide::select(is_first_rough, first_count, count.max(Wide::splat(LEAST_RAYS)))
    }
}

impl<V: Vector> Proposal<V> for GuidedLanes<'_, V> {
    #[inline(always)]
    fn share(&self) -> Wide<V> {
        self.light.guided_share
    }

    #[inline(always)]
    fn sample(&self, u: [Wide<V>; 2]) -> Triple<Wide<V>> {
        Mixture::sample(&self.mixtures, self.position, u)
    }

    #[inline(always)]
    fn pdf(&self, wi: Triple<Wide<V>>) -> Wide<V> {
        Mixture::pdf(&self.mixtures, self.position, wi)
    }
}
