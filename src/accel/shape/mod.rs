//! The intersection of a ray with one surface: a triangle, or an analytic shape that is never tessellated.

mod analytic;
mod quadric;
pub mod triangle;

pub use analytic::{Shape, ShapeKind, ShapePoint};
pub use quadric::Quadric;
pub use triangle::{Intersections, Sheared, Unsheared};
