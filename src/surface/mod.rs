//! Curves and curved surfaces, and the meshes that they make.
//!
//! - `curve`, `patch` and `sweep` make Bézier curves and patches, lathes and tubes. `sample_grid` meshes them.
//! - `subdivide` refines a mesh, its *cage*, by Loop's or by Catmull and Clark's rules. `masks` has their weights.
//! - `smooth` evaluates PN triangles, the Loop limit surface and the PPS at any point.
//! - `dice` tessellates any of these as finely as a camera needs, and `displace` moves their points.

mod curve;
pub(crate) mod dice;
pub(crate) mod displace;
mod masks;
mod noise;
mod patch;
mod sample_grid;
pub(crate) mod smooth;
mod subdivide;
mod sweep;

pub use curve::Curve;
pub(crate) use noise::FractalNoise;
pub use patch::Patch;
pub(crate) use sample_grid::Sheet;
pub use subdivide::Scheme;
pub(crate) use subdivide::{Subdivided, SubdividedPoints, Subdivision, VertexNormals, too_many_levels};
