//! Curves and curved surfaces, and the meshes that they make.

mod curve;
pub(crate) mod dice;
pub(crate) mod displace;
mod grid;
mod masks;
mod noise;
mod patch;
pub(crate) mod smooth;
mod subdivide;
mod sweep;

pub use curve::Curve;
pub(crate) use grid::Sheet;
pub(crate) use noise::FractalNoise;
pub use patch::Patch;
pub use subdivide::Scheme;
pub(crate) use subdivide::{VertexNormals, too_many_levels};
