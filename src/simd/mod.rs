//! One vector of eight floats, in portable, NEON, AVX2 and AVX-512 versions, chosen at run time.
//!
//! A kernel is written once, generic over [`Vector`] and `#[inline(always)]`. [`with_vector!`] picks the type, and
//! [`Vector::accelerated`] compiles all code that is inlined into it with that type's instructions. A function or
//! closure that is not inlined is compiled without them, and each vector operation in it becomes a call. This is why
//! kernels use plain loops in place of `map` and `from_fn`, and mark their closures `#[inline(always)]`.
//!
//! Three traits build on one another:
//!
//! - [`Lanes`] has the arithmetic and the masks, for a register of eight or sixteen lanes.
//! - [`Vector`] adds the operations that move values between exactly eight lanes.
//! - [`Real`] is for formulas that should serve one `f32` as well as eight.
#![allow(unsafe_code)]

mod dispatch;
mod lanes;
pub mod memory;
#[cfg(target_arch = "aarch64")]
pub mod neon;
pub mod portable;
mod real;
mod soa;
#[cfg(test)]
pub mod testing;
#[cfg(test)]
mod tests;
mod vector;
#[cfg(target_arch = "x86_64")]
pub mod x86;
#[cfg(target_arch = "x86_64")]
mod zmm;

pub use dispatch::{Isa, Simd};
pub(crate) use dispatch::{accelerate, with_vector};
pub use lanes::{LANE_INDICES, LANES, Lanes, lanes_of};
pub use real::{Real, Triple, Wide};
pub(crate) use soa::soa;
pub use soa::{Soa, pad_to_lanes, to_aos, to_soa};
pub use vector::{Sorted, Vector};
