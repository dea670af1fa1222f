//! `halflight render`.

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
pub use loaded::{Loaded, warn_of_idle_output_keys};
pub use summary::warn_of_non_finite;
