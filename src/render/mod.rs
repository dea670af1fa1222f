//! Scheduling samples: tiles on threads, passes in time, checkpoints, and shards on machines.

mod black;
pub mod checkpoint;
mod estimator;
#[cfg(any(test, fuzzing))]
pub mod fuzzing;
mod identity;
mod migration;
pub mod progressive;
mod renderer;
pub mod shard;
mod share;
#[cfg(test)]
mod tests;
mod training;

pub use identity::{EARLIER_MAX_BOUNCES, Identity};
pub use renderer::{AnyIntegrator, Renderer};
pub use share::Shard;
