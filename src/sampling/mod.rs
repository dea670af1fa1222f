//! Sample points, and the warps and distributions that turn them into positions and directions.

#[cfg(test)]
pub mod chi_square;
mod sampler;
pub mod warp;

pub use sampler::Sampler;
