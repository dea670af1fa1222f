//! Lights, and sampling them for next-event estimation.

mod bounds;
mod environment;
mod infinite;
mod instance;
mod local;
mod sample;
mod sampler;
mod shape;
#[cfg(test)]
mod tests;
mod tree;

pub use environment::EnvironmentMap;
pub use infinite::InfiniteLight;
pub use instance::LightInstance;
pub use local::{Emitter, Light};
pub use sample::LightSampleContext;
pub use sampler::{LightId, LightSampler, LocalLights};
