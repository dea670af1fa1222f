//! Mixing a BSDF's own directions with those that lead to where light is expected.

use super::bsdf_lanes::{BsdfLanes, Scattered};
use crate::medium::SeenHaloes;
use crate::simd::{Real, Triple, Vector, Wide};

/// A distribution of directions for each of eight vertices.
pub trait Proposal<V> {
    /// The share of a diffuse vertex's rays that are drawn from it.
    fn share(&self) -> Wide<V>;

    fn sample(&self, u: [Wide<V>; 2]) -> Triple<Wide<V>>;

    fn pdf(&self, wi: Triple<Wide<V>>) -> Wide<V>;
}

impl<V: Vector> Proposal<V> for SeenHaloes<Wide<V>> {
    #[inline(always)]
    fn share(&self) -> Wide<V> {
        self.share
    }

    #[inline(always)]
    fn sample(&self, u: [Wide<V>; 2]) -> Triple<Wide<V>> {
        SeenHaloes::sample(self, u)
    }

    #[inline(always)]
    fn pdf(&self, wi: Triple<Wide<V>>) -> Wide<V> {
        SeenHaloes::pdf(self, wi)
    }
}

impl<V: Vector> BsdfLanes<'_, V> {
    /// Samples either a `proposal` or the BSDF, and divides by the pdf of the two together (the balance heuristic).
    #[inline(always)]
    pub fn sample_mixed(&self, proposal: &impl Proposal<V>, [u, v]: [Wide<V>; 2], uc: Wide<V>) -> Scattered<V> {
        let proposed_share = proposal.share() * self.diffuseness();
        let bsdf_share = proposed_share.complement();
        let is_proposed = u.lt(proposed_share);
        let is_mixed = proposed_share.is_positive();

        // `u` has picked the technique, and is stretched to be used again within it.
        let from_bsdf = self.sample([((u - proposed_share) / bsdf_share).max(Wide::splat(0.0)), v], uc);
        if is_mixed.bits() == 0 {
            return from_bsdf;
        }
        let proposed_wi = proposal.sample([u / proposed_share, v]);
        let proposed = self.eval(proposed_wi);

        let wi = Triple::select(is_proposed, proposed_wi, from_bsdf.wi);
        let bsdf_pdf = Wide::select(is_proposed, proposed.pdf, from_bsdf.bsdf_pdf);
        let pdf = proposed_share * proposal.pdf(wi).only_if(is_mixed) + bsdf_share * bsdf_pdf;

        // A specular lobe's infinite pdf cancels.
        let pdf_ratio = Wide::select(bsdf_pdf.lt(Wide::splat(f32::INFINITY)), bsdf_pdf / pdf, bsdf_share.inverse());
        let bsdf_weight = from_bsdf.weight * Wide::select(is_mixed, pdf_ratio, Wide::splat(1.0));
        Scattered {
            wi,
            weight: Triple::select(is_proposed, proposed.f_cos * pdf.inverse(), bsdf_weight),
            pdf,
            bsdf_pdf,
            is_transmitted: is_proposed.select(proposed.is_transmitted, from_bsdf.is_transmitted),
        }
    }
}
