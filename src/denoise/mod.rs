//! The denoiser: small networks predict kernels, which average what was rendered.
//!
//! A picture is split into three signals: its surfaces' colour and glow, the direct light on them, and the indirect.
//! Light is divided by the albedo, so textures are never blurred with it. The signals are halved in size five times,
//! and then filtered from coarse to fine, each level drawing on its own pixels and on the result of the level above.
//! `training/` makes the weights.
//!
//! T. Vogels and others, *Denoising with Kernel Prediction and Asymmetric Loss Functions*, 2018.

pub mod cascade;
pub mod channels;
pub mod encode;
pub mod kernels;
pub mod network;
pub mod planes;
pub mod pyramid;
#[cfg(test)]
mod tests;
pub mod tile;

pub use cascade::{denoise, with_margin};
pub use channels::{Channels, GUIDE_CHANNELS};
