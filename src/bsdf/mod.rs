//! BSDFs: how a point of a surface scatters light.
//!
//! A BSDF is evaluated for a pair of directions, which light sampling needs, and sampled for a new direction, which
//! continues a path. Both also give the sampling pdf, so that multiple importance sampling can weigh one against the
//! other.
//!
//! - `microfacet` has the GGX distribution and Fresnel's equations, from which all rough lobes are built.
//!   `beckmann` has the other distribution, and `facets` chooses between the two.
//! - `bxdf` has the simple BSDFs, which are evaluated eight at a time.
//! - `principled` has glTF's full material, with `sheen` and `thin_film`. For exact Fresnel terms it has `conductor`
//!   and `coating`.
//! - `albedo` puts back the light that a microfacet model loses, from a `table`.

mod albedo;
mod beckmann;
mod bxdf;
mod coating;
mod conductor;
mod facets;
mod microfacet;
mod principled;
mod sample;
mod sheen;
mod table;
#[cfg(test)]
mod tests;
mod thin_film;

pub use albedo::Albedo;
pub use bxdf::{Bsdf, BsdfKind, Scattering};
pub use coating::Coating;
pub use conductor::ComplexIor;
pub use facets::Distribution;
pub use microfacet::{MIN_ALPHA, SHARP_ALPHA, Schlick, f0_of};
pub use principled::{BaseModel, ExactFresnel, PrincipledBsdf, PrincipledInputs, ShadingGeometry};
pub use sample::{BsdfEval, BsdfSample};
pub use thin_film::ThinFilm;
