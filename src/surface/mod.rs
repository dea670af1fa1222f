//! Curves and curved surfaces, and the meshes that they make.

mod curve;
mod masks;
mod patch;
mod sheet;
pub(crate) mod smooth;
mod subdivide;
mod sweep;

pub use curve::Curve;
pub use patch::Patch;
pub use subdivide::Scheme;
