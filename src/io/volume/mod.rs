//! Grids of densities: NumPy's .npy, Mitsuba's .vol, OpenVDB's .vdb and NanoVDB's .nvdb.
//!
//! OpenVDB is read here, and not by the `vdb-rs` crate, since that needs a C compiler and panics on damaged files.

mod blosc;
mod dense;
mod detect;
mod grid_choice;
mod model;
mod nanovdb;
mod placed_grid;
mod sparse_tree;
mod vdb;
mod vdb_stream;
mod vdb_tree;

pub use dense::{VolFile, index_by_x};
pub use detect::read;
pub use model::read_model;
pub use placed_grid::{PlacedGrid, box_mesh};
