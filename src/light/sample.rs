//! What light sampling takes and gives.

use crate::simd::{Real, Triple, soa};

soa! {
    /// A point that is being lit.
    pub struct LightSampleContext<R> {
        pub position: Triple<R>,
        /// The side that takes light, or zero if both do.
        pub normal: Triple<R>,
    }
}

soa! {
    pub struct LightSample<R> {
        /// Of unit length, towards the light.
        pub wi: Triple<R>,
        /// Lᵢ / pdf
        pub weight: Triple<R>,
        /// Per steradian, and infinite for a delta light. Unless it is above 0, there is no light.
        pub pdf: R,
        /// The shadow ray's: 1 for a ray to `end`, and infinite for an infinite light.
        pub t_max: R,
        /// Just clear of the light.
        pub end: Triple<R>,
    }
}

impl<R: Real> LightSample<R> {
    #[inline(always)]
    pub fn none() -> Self {
        let zero = R::splat(0.0);
        let zeros = Triple::splat(R::splat(0.0));
        Self { wi: zeros, weight: zeros, pdf: zero, t_max: zero, end: zeros }
    }

    /// Takes in the probability with which the light was chosen.
    #[inline(always)]
    pub fn chosen_with(self, pmf: R) -> Self {
        Self { weight: self.weight * pmf.inverse(), pdf: self.pdf * pmf, ..self }
    }
}
