//! Scheduling samples: on threads by tile, over time by pass and checkpoint, and on several machines by shard.

mod black;
pub mod checkpoint;
#[cfg(any(test, fuzzing))]
pub mod fuzzing;
mod identity;
pub mod merge;
pub mod migration;
pub mod progressive;
mod renderer;
pub mod shard;
mod shard_header;
mod share;
#[cfg(test)]
mod tests;
mod training;

pub use identity::{Identity, Settings, VERSION};
pub use renderer::{AnyIntegrator, Renderer};
pub use shard_header::ShardHeader;
pub use share::Shard;
