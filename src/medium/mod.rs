//! Participating media: what fills a space and scatters, absorbs or emits light there, such as fog, smoke and milk.
//!
//! A [`Medium`] has coefficients, which a [`Grid`] of densities may multiply. A ray's way through media is a list of
//! [`Span`]s, over which a [`Flight`] finds how much light gets through and where the rest scatters. This folder knows
//! nothing of what bounds a medium.
//!
//! J. Novák and others, *Monte Carlo Methods for Volumetric Light Transport Simulation*, 2018.

pub mod albedo;
mod coefficients;
mod density;
mod equiangular;
mod flight;
mod grid;
mod halo;
mod majorants;
mod phase;
mod span;
#[cfg(test)]
mod tests;
mod transmittance;
mod walker;

pub use coefficients::{Coefficients, falloff};
pub use density::{Density, DensitySource, NEGATIVE_ROUNDING, NoiseField};
pub use equiangular::{Lamp, lit_point};
pub use flight::{Collision, Flight, Outcomes};
pub use grid::{BRICK_SIDE, Brick, Grid, GridBuilder};
pub use halo::{Halo, SeenHaloes};
pub use phase::HenyeyGreenstein;
pub use span::{Medium, Span, is_signed_range};
pub use transmittance::transmittance;
pub use walker::Walker;
