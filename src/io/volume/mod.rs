//! Grids of densities: NumPy's .npy, Mitsuba's .vol and OpenVDB's .vdb.
//!
//! OpenVDB is read here, and not by the `vdb-rs` crate, since that needs a C compiler and panics on damaged files.

mod blosc;
mod dense;
mod detect;
mod model;
mod placed_grid;
mod vdb;
mod vdb_stream;
mod vdb_tree;

pub use dense::VolFile;
pub use detect::read;
pub use model::read_model;
pub use placed_grid::{PlacedGrid, box_mesh};
