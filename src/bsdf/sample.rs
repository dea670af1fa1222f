//! The results of evaluating and of sampling a BSDF.

use crate::simd::Triple;

/// A BSDF's value for one pair of directions. Where the pdf is 0, the value means nothing.
#[derive(Clone, Copy, Debug)]
pub struct BsdfEval<R> {
    /// f(wo, wi) · |cos θᵢ|
    pub f_cos: Triple<R>,
    /// The pdf with which sampling the BSDF picks `wi`, per steradian.
    pub pdf: R,
}

/// A direction that was drawn from a BSDF.
#[derive(Clone, Copy, Debug)]
pub struct BsdfSample<R> {
    pub wi: Triple<R>,
    /// f · |cos θᵢ| / pdf, which is the factor on the path's throughput.
    pub weight: Triple<R>,
    /// The pdf per steradian. It is infinite for a specular sample. Unless it is above 0, the light is absorbed.
    pub pdf: R,
}
