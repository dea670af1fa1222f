//! Scheduling samples: tiles on threads, passes in time, checkpoints, and shards on machines.

mod black;
pub mod checkpoint;
#[cfg(any(test, fuzzing))]
pub mod fuzzing;
mod identity;
pub mod progressive;
mod renderer;
pub mod shard;
mod share;
#[cfg(test)]
mod tests;
mod training;

pub use identity::Identity;
pub use renderer::{AnyIntegrator, Renderer};
pub use share::Shard;
