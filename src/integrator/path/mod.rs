//! A wavefront path tracer.
//!
//! All paths of a batch advance together. Each stage empties one queue and fills others, so rays are traced as one
//! stream, and BSDFs are evaluated eight of a kind at a time. `wavefront.rs` has the loop over the stages, `paths.rs`
//! has the state that a path carries, and `vertex.rs` has the points at which it scatters.
//!
//! S. Laine, T. Karras and T. Aila, *Megakernels Considered Harmful*, 2013; pbrt, 4th edition, chapter 15.

mod bsdf_lanes;
mod catcher;
mod clamp;
mod coverage;
mod denoiser_guides;
mod flights;
mod grouped_light;
mod guide_recorder;
mod guided;
mod haze;
mod hits;
mod integrator;
mod mis;
mod paths;
mod proposal;
mod queues;
mod radiance;
mod regularization;
mod scatter;
mod shading;
mod shadow_rays;
mod solid_walks;
mod state;
mod subsurface;
mod thin_panes;
mod training;
mod vertex;
mod vertex_lanes;
mod walks;
mod wavefront;

pub use denoiser_guides::DenoiserGuides;
pub use guide_recorder::Recording;
pub use integrator::PathIntegrator;
#[cfg(test)]
pub use mis::MisStrategy;
pub use wavefront::Wavefront;
