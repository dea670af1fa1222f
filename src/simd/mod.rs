//! One vector of eight floats, in portable, NEON, AVX2 and AVX-512 versions, chosen at run time.
//!
//! A kernel is written once, generic over [`Vector`] and `#[inline(always)]`. [`with_vector!`] picks the type, and
//! [`Vector::accelerated`] compiles what is inlined into it with that type's instructions.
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
mod vector;
#[cfg(target_arch = "x86_64")]
pub mod x86;
#[cfg(target_arch = "x86_64")]
mod zmm;

pub use dispatch::{Isa, Simd};
pub(crate) use dispatch::{accelerate, with_vector};
pub use lanes::{LANES, Lanes, lanes_of};
pub use real::{Real, Triple, Wide};
pub(crate) use soa::soa;
pub use soa::{Soa, pad, to_aos, to_soa};
pub use vector::Vector;
