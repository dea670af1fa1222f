//! Lights, and sampling them for next-event estimation.
//!
//! To light a point, the [`LightSampler`] first chooses one light, and then one direction towards it. The sample's pdf
//! is the product of the two choices'. When a BSDF's ray hits a light instead, the sampler gives the pdf with which it
//! would have chosen that direction, for multiple importance sampling.
//!
//! - `sampler` chooses between each `infinite` light (a sun or an `environment` map) and the local lights as a whole.
//! - `tree` chooses among the local lights, by the importance of their `bounds`.
//! - `local` samples a light that has a position, with the help of `spherical`, `tube` and `shape`.
//! - `instance` and `posed` place lights that are shared or that move.

mod bounds;
mod daylight;
mod emitter;
mod environment;
mod infinite;
mod instance;
mod local;
mod posed;
mod sample;
mod sampler;
mod shape;
mod spherical;
#[cfg(test)]
mod tests;
mod tree;
mod tube;
mod unshadowed;

pub use daylight::BakedDaylight;
pub use emitter::{Emitter, EmitterPoint};
pub use environment::EnvironmentMap;
pub use infinite::{InfiniteLight, TurningLight};
pub use instance::LightInstance;
pub use local::{Light, SpotCone};
pub use sample::{LightGroupId, LightSampleContext};
pub use sampler::{EscapedRay, LightId, LightSampler, LocalLights};
pub use unshadowed::Unshadowed;
