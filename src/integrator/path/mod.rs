//! A wavefront path tracer.
//!
//! All paths of a batch advance together. Each stage empties one queue and fills others, so rays are traced as one
//! stream, and materials are evaluated eight of a kind at a time.
//!
//! S. Laine, T. Karras and T. Aila, *Megakernels Considered Harmful*, 2013; pbrt, 4th edition, chapter 15.

mod catcher;
mod clamp;
mod features;
mod guided;
mod hits;
mod lanes;
mod layers;
mod mis;
mod queues;
mod regularization;
mod scatter;
mod shading;
mod state;
mod training;
mod wavefront;
mod windows;

pub use features::{FeatureSample, Recording};
#[cfg(test)]
pub use mis::MisStrategy;
pub use wavefront::{PathIntegrator, Wavefront};
