//! Lights, and sampling them for next-event estimation.

mod bounds;
mod emitter;
mod environment;
mod infinite;
mod instance;
mod local;
mod sample;
mod sampler;
mod shape;
mod spherical;
#[cfg(test)]
mod tests;
mod tree;
mod tube;
mod unshadowed;

pub use emitter::{Emitter, EmitterPoint};
pub use environment::EnvironmentMap;
pub use infinite::{InfiniteLight, TurningLight};
pub use instance::LightInstance;
pub use local::Light;
pub use sample::LightSampleContext;
pub use sampler::{EscapedRay, LightId, LightSampler, LocalLights};
pub use unshadowed::Unshadowed;
