//! Curves and curved surfaces, and the meshes that they make.

mod curve;
mod grid;
mod masks;
mod patch;
pub(crate) mod smooth;
mod subdivide;
mod sweep;

pub use curve::Curve;
pub use patch::Patch;
pub use subdivide::Scheme;
