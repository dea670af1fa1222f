//! Results that are made for people to read: comparison sheets and pages, benchmark tables and charts, and drawings of curves.

pub mod bench;
mod colors;
pub mod compare;
#[cfg(feature = "cli")]
pub mod curve;
pub mod table;
mod watcher;

pub use watcher::Watcher;
