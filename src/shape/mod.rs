//! Where a ray meets one surface: a triangle, or an analytic shape that is never tessellated.

mod analytic;
mod quadric;
pub mod triangle;

pub use analytic::{Form, Shape, ShapePoint};
pub use quadric::Quadric;
