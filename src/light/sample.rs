//! The inputs and the results of light sampling.

use crate::math::Rgb;
use crate::simd::{Real, Triple, soa};

soa! {
    /// A point that is being lit.
    pub struct LightSampleContext<R> {
        pub position: Triple<R>,
        /// The unit normal on the side that takes light, or zero if both sides do.
        pub normal: Triple<R>,
    }
}

soa! {
    /// A direction that was drawn towards a light, and the shadow ray that tests it.
    pub struct LightSample<R> {
        /// The unit direction towards the light.
        pub wi: Triple<R>,
        /// The incident radiance over the pdf.
        pub weight: Triple<R>,
        /// The pdf per steradian, which is infinite for a delta light. Unless it is above 0, there is no light.
        pub pdf: R,
        /// Where the shadow ray stops: at 1 for a ray to `end`, and at infinity for a ray along `wi`.
        pub t_max: R,
        /// For a local light, a point just clear of its surface.
        pub end: Triple<R>,
    }
}

/// The number of a light group. Any light whose group is not recorded is in group 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct LightGroupId(pub u8);

/// The light from a given direction.
#[derive(Clone, Copy)]
pub struct LightEval {
    pub radiance: Rgb,
    /// The pdf with which sampling the light picks that direction, per steradian.
    pub pdf: f32,
}

impl<R: Real> LightSample<R> {
    /// A sample that brings no light.
    #[inline(always)]
    pub fn none() -> Self {
        let zero = R::splat(0.0);
        let zeros = Triple::splat(zero);
        Self { wi: zeros, weight: zeros, pdf: zero, t_max: zero, end: zeros }
    }

    /// The sample with the probability of choosing its light taken into the pdf and the weight.
    #[inline(always)]
    pub fn chosen_with(self, pmf: R) -> Self {
        Self { weight: self.weight * pmf.inverse(), pdf: self.pdf * pmf, ..self }
    }
}
