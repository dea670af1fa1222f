//! Fine surfaces as tiles of at most 16 × 16 quads, which need no indices.
//!
//! A tile's positions are 16-bit steps from its anchor, on a lattice whose step is a power of two. Decoding is exact,
//! and a shared vertex lies on the lattices of all its tiles, so they all get the same bits and no crack opens.
//!
//! C. Benthin, K. Vaidyanathan and S. Woop, *Ray Tracing Lossy Compressed Grid Primitives*, 2021.

mod domain;
mod encoding;
mod layout;
mod tiles;
mod to_mesh;

pub use domain::Domain;
pub use encoding::{AttributeFit, Lattice, Octahedral};
pub use layout::{Block, GridLayout, TILE_LEVELS};
pub use tiles::{GridAttribute, GridMesh, Tile};
