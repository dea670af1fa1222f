//! Smooth surfaces over a triangle mesh, which can be evaluated anywhere.

mod evaluate;
mod jet;
mod loop_limit;
mod pn;
mod pps;
mod rings;
mod sampling;
#[cfg(test)]
mod tests;

pub use evaluate::{SmoothSurface, SurfaceKind, SurfacePoint};
