//! The services that every layer uses: errors and warnings, limits on a job's size, parallel loops, and units.

mod error;
pub mod limits;
mod memory;
mod pools;
#[cfg(test)]
pub mod testing;
mod threads;
pub mod units;
mod warnings;
mod workers;

pub use error::{Error, Result};
pub(crate) use error::{bail, printable, suggest};
pub use pools::{new_pool, start_global_pool};
pub use threads::{
    par_append, par_collect, par_extend, par_find, par_for_each, par_map, par_ranges, par_update, par_with_workers,
};
pub use warnings::Warnings;
pub use workers::{Workers, catch_panic, stop_if_cancelled};
