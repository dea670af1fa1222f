//! Telling the formats of grids apart, by their first bytes.

use super::placed_grid::PlacedGrid;
use super::{dense, nanovdb, vdb};
use crate::base::{Error, Result, Warnings};
use crate::io::npy;

/// Reads a file of any of the formats. `name` chooses among its grids, if the format can have several.
pub fn read(bytes: &[u8], name: Option<&str>, warnings: &mut Warnings) -> Result<PlacedGrid> {
    if bytes.starts_with(vdb::MAGIC) {
        return vdb::read(bytes, name, warnings);
    }
    if bytes.starts_with(nanovdb::MAGIC) {
        return nanovdb::read(bytes, name, warnings);
    }
    if let Some(after_magic) = bytes.strip_prefix(npy::MAGIC) {
        dense::read_npy(after_magic)
    } else if bytes.starts_with(dense::VOL_MAGIC) {
        dense::VolFile::parse(bytes)?.to_grid(warnings)
    } else {
        Err(Error::new("this is no grid of densities")
            .help("the formats are NumPy's .npy, Mitsuba's .vol, OpenVDB's .vdb and NanoVDB's .nvdb"))
    }
}
