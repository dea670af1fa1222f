//! Benchmarks of BVH builders, and their tables and charts.

pub mod chart;
mod measure;
mod rays;
pub mod tables;

pub use measure::{GRIDS, Run, find_payoffs, measure_builders};
pub use rays::RaySet;
