//! Scheduling samples: on threads by tile, over time by pass and checkpoint, and on several machines by shard.

mod black;
mod camera_files;
mod camera_rays;
pub mod checkpoint;
#[cfg(any(test, fuzzing))]
pub mod fuzzing;
mod identity;
mod layers;
pub mod merge;
mod meter;
pub mod migration;
pub mod progressive;
mod renderer;
pub mod shard;
mod shard_header;
mod share;
#[cfg(test)]
mod tests;
mod training;

pub use camera_files::CameraFiles;
pub use camera_rays::trace_samples;
pub use identity::{Identity, Settings, VERSION};
pub use renderer::{AnyIntegrator, Renderer};
pub use shard_header::ShardHeader;
pub use share::Shard;
