//! The BVH and the layers under it, which `.ci/arm` can build in a fraction of the whole library's time.
#![cfg(test)]
#![allow(unused, unexpected_cfgs)]

#[path = "../../src/accel/mod.rs"]
mod accel;
#[path = "../../src/base/mod.rs"]
mod base;
#[path = "../../src/math/mod.rs"]
mod math;
#[path = "../../src/mesh/mod.rs"]
mod mesh;
#[path = "../../src/simd/mod.rs"]
mod simd;
