//! `halflight render`, which renders a still, a shard or a range of frames. It starts in `command.rs`.

mod arguments;
mod checkpoints;
mod command;
mod loaded;
mod progress;
mod range;
mod resume;
mod summary;
mod task;
mod watch;

pub use arguments::Arguments;
pub use loaded::Loaded;
pub use resume::{Resumer, StoredFiles};
pub use summary::warn_of_non_finite;
