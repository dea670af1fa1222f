//! From camera rays to the colours of samples: the wavefront path tracer, and the views that show geometry.

mod batch;
mod cage;
mod debug;
mod first_hit;
mod lines;
mod path;

pub use batch::{Batch, CAMERA_DIMENSION, TRAINING_PIXEL_DIMENSION};
pub use debug::DebugIntegrator;
pub use first_hit::FirstHit;
pub use lines::{Ink, Lines};
#[cfg(test)]
pub use path::MisStrategy;
pub use path::{DenoiserGuides, PathIntegrator, Recording, Wavefront};
