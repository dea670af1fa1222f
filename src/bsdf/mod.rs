//! How a point of a surface scatters light.

mod albedo;
mod bxdf;
mod microfacet;
mod principled;
mod sheen;
#[cfg(test)]
mod tests;
mod thin_film;

pub use albedo::Albedo;
pub use bxdf::{Bsdf, BsdfEval, BsdfKind, BsdfSample, Scattering};
pub use microfacet::{MIN_ALPHA, SHARP_ALPHA, Schlick, f0_of};
pub use principled::{PrincipledBsdf, PrincipledInputs, ShadingGeometry};
pub use thin_film::ThinFilm;
