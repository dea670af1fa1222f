//! Sample points, and the warps and distributions that turn them into positions and directions.

#[cfg(test)]
pub mod chi_square;
mod distribution;
mod frame;
mod sampler;
mod stream;
pub mod warp;

pub use distribution::PiecewiseConstant1D;
pub use frame::Frame;
pub use sampler::{Sampler, WideSampler};
pub use stream::RandomStream;
