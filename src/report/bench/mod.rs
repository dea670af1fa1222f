//! Benchmarks of BVH builders, and their tables and charts.

#[cfg(feature = "cli")]
pub mod chart;
mod keys;
mod measure;
mod rays;
mod room;
mod run;
pub mod tables;

pub use measure::{GRIDS, Run};
pub use run::{RayFile, Sweep};
