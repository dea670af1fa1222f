//! How a point of a surface scatters light.

mod bxdf;
mod microfacet;

pub use bxdf::{Bsdf, BsdfEval, BsdfKind};
