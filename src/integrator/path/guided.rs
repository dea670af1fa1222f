//! Guided scattering: the guiding field decides how many rays leave a vertex, and helps to choose their directions.
//!
//! A. Rath and others, *EARS: Efficiency-Aware Russian Roulette and Splitting*, 2022.

use super::bsdf_lanes::{BsdfLanes, Scattered};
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

    /// Samples either the mixture or the BSDF, and divides by the pdf of the two together (the balance heuristic).
    #[inline(always)]
    pub fn sample(&self, bsdf: &BsdfLanes<'_, V>, [u, v]: [Wide<V>; 2], uc: Wide<V>) -> Scattered<V> {
        let guided_share = self.light.guided_share * bsdf.diffuseness();
        let bsdf_share = guided_share.complement();
        let is_guided = u.lt(guided_share);
        let is_mixed = guided_share.is_positive();

        // `u` has picked the technique, and is stretched to be used again within it.
        let from_bsdf = bsdf.sample([((u - guided_share) / bsdf_share).max(Wide::splat(0.0)), v], uc);
        if is_mixed.bits() == 0 {
            return from_bsdf;
        }
        let guided_wi = Mixture::sample(&self.mixtures, self.position, [u / guided_share, v]);
        let guided = bsdf.eval(guided_wi);

        let wi = Triple::select(is_guided, guided_wi, from_bsdf.wi);
        let bsdf_pdf = Wide::select(is_guided, guided.pdf, from_bsdf.bsdf_pdf);
        let mixture_pdf = Mixture::pdf(&self.mixtures, self.position, wi).only_if(is_mixed);
        let pdf = guided_share * mixture_pdf + bsdf_share * bsdf_pdf;

        // A specular lobe's infinite pdf cancels.
        let pdf_ratio = Wide::select(bsdf_pdf.lt(Wide::splat(f32::INFINITY)), bsdf_pdf / pdf, bsdf_share.inverse());
        let bsdf_weight = from_bsdf.weight * Wide::select(is_mixed, pdf_ratio, Wide::splat(1.0));
        Scattered {
            wi,
            weight: Triple::select(is_guided, guided.f_cos * pdf.inverse(), bsdf_weight),
            pdf,
            bsdf_pdf,
            is_transmitted: is_guided.select(guided.is_transmitted, from_bsdf.is_transmitted),
        }
    }
}
