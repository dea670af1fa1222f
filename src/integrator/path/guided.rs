//! What a guiding field changes at a vertex: how many rays leave it, and where they go.
//!
//! A. Rath and others, *EARS: Efficiency-Aware Russian Roulette and Splitting*, 2022.

use super::lanes::{BsdfLanes, Scattered};
use crate::guiding::{GuidingField, Mixture, RegionLight};
use crate::simd::{LANES, Real, Triple, Vector, Wide, to_soa};

/// The regions of eight vertices.
pub struct GuidedLanes<'a, V> {
    field: &'a GuidingField,
    position: Triple<Wide<V>>,
    light: RegionLight<Wide<V>>,
    mixtures: [&'a Mixture; LANES],
}

/// The least chance that a path goes on, and the most rays that leave a vertex, or a path's first.
const LEAST_RAYS: f32 = 0.1;
const MOST_RAYS: f32 = 4.0;
const MOST_FIRST_RAYS: f32 = 3.0;

impl<'a, V: Vector> GuidedLanes<'a, V> {
    #[inline(always)]
    pub fn new(field: &'a GuidingField, position: Triple<Wide<V>>, normal: Triple<Wide<V>>) -> Self {
        let regions = field.regions_at(position, normal);
        let mut mixtures = [&regions[0].mixture; LANES];
        for (mixture, region) in mixtures.iter_mut().zip(regions) {
            *mixture = &region.mixture;
        }
        let light = to_soa::<V, _>(
            #[inline(always)]
            |lane| &regions[lane].light,
        );
        Self { field, position, light, mixtures }
    }

    /// What a pixel's error is relative to, if this is its first rough vertex and reflects by `throughput`.
    #[inline(always)]
    pub fn brightness(&self, throughput: Wide<V>) -> Wide<V> {
        throughput * self.light.mean + self.field.dark_level
    }

    /// The number of rays that give the least noise for their cost. Below 1 it is the chance of one.
    #[inline(always)]
    pub fn ray_count(&self, relative_throughput: Wide<V>, is_first: V) -> Wide<V> {
        let scale = relative_throughput * self.field.efficiency_scale;
        let one = Wide::splat(1.0);
        let count =
            (scale * self.light.roulette).min(one).max((scale * self.light.splitting).min(Wide::splat(MOST_RAYS)));
        Wide::select(is_first, count.max(one).min(Wide::splat(MOST_FIRST_RAYS)), count.max(Wide::splat(LEAST_RAYS)))
    }

    /// Samples either the mixture or the BSDF, and divides by the pdf of the two together (the balance heuristic).
    #[inline(always)]
    pub fn sample(&self, bsdf: &BsdfLanes<'_, V>, [u, v]: [Wide<V>; 2], uc: Wide<V>) -> Scattered<V> {
        let share = self.light.guided_share * bsdf.diffuseness();
        let is_guided = u.lt(share);
        let is_mixed = share.is_positive();
        let own = bsdf.sample([((u - share) / share.complement()).max(Wide::splat(0.0)), v], uc);
        if is_mixed.bits() == 0 {
            return own;
        }
        let guided = Mixture::sample(&self.mixtures, self.position, [u / share, v]);
        let (eval, is_transmitted) = bsdf.eval(guided);
        let wi = Triple::select(is_guided, guided, own.wi);
        let bsdf_pdf = Wide::select(is_guided, eval.pdf, own.bsdf_pdf);
        let pdf =
            share * Mixture::pdf(&self.mixtures, self.position, wi).only_if(is_mixed) + share.complement() * bsdf_pdf;
        // A specular lobe's infinite pdf cancels.
        let factor =
            Wide::select(bsdf_pdf.lt(Wide::splat(f32::INFINITY)), bsdf_pdf / pdf, share.complement().inverse());
        Scattered {
            wi,
            weight: Triple::select(
                is_guided,
                eval.f_cos * pdf.inverse(),
                own.weight * Wide::select(is_mixed, factor, Wide::splat(1.0)),
            ),
            pdf,
            bsdf_pdf,
            is_transmitted: is_guided.select(is_transmitted, own.is_transmitted),
        }
    }
}
