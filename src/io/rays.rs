//! Files of rays and of their hits, little-endian, for comparing with other tracers.

use std::io::{self, Write};

use crate::base::units::grouped;
use crate::base::{Error, Result};
use crate::math::Ray;

/// Each ray is seven `f32`: origin, direction and t_max.
pub fn read(bytes: &[u8]) -> Result<Vec<Ray>> {
    let (records, rest) = bytes.as_chunks::<28>();
    if records.is_empty() || !rest.is_empty() {
        return Err(Error::new(format!("{} bytes are no list of rays", grouped(bytes.len())))
            .help("a ray is 7 little-endian f32: origin, direction, t_max"));
    }
    let ray = |record: &[u8; 28]| {
        let [x, y, z, dx, dy, dz, t_max] = std::array::from_fn(|index| f32::from_le_bytes(record.as_chunks().0[index]));
        Ray::new([x, y, z], [dx, dy, dz]).until(t_max)
    };
    Ok(records.iter().map(ray).collect())
}

/// Each hit is an `f32` t, infinite for a miss, and a `u32` triangle number.
pub fn write_hits(mut hits: impl Iterator<Item = (f32, u32)>, out: &mut impl Write) -> io::Result<()> {
    hits.try_for_each(|(t, triangle)| out.write_all([t.to_le_bytes(), triangle.to_le_bytes()].as_flattened()))
}
