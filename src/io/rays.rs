//! Files of rays and of their hits, little-endian, for comparing with other tracers.

use std::io::{self, Write};

use crate::base::units::with_thousands;
use crate::base::{Error, Result};
use crate::math::Ray;

/// Reads rays of seven `f32` each: the origin, the direction and t_max.
pub fn read(bytes: &[u8]) -> Result<Vec<Ray>> {
    let (records, rest) = bytes.as_chunks::<28>();
    if records.is_empty() || !rest.is_empty() {
        return Err(Error::new(format!("{} bytes do not make a whole number of rays", with_thousands(bytes.len())))
            .help("a ray is 7 little-endian f32: origin, direction, t_max"));
    }
    let ray = |record: &[u8; 28]| {
        let [x, y, z, dx, dy, dz, t_max] = std::array::from_fn(|index| f32::from_le_bytes(record.as_chunks().0[index]));
        Ray::new([x, y, z], [dx, dy, dz]).until(t_max)
    };
    Ok(records.iter().map(ray).collect())
}

/// The result of one ray in a file of hits.
pub struct HitRecord {
    /// The distance along the ray, which is infinite for a miss.
    pub t: f32,
    pub triangle: u32,
}

/// Writes each hit as an `f32` t and a `u32` triangle number.
pub fn write_hits(hits: impl Iterator<Item = HitRecord>, out: &mut impl Write) -> io::Result<()> {
    for HitRecord { t, triangle } in hits {
        out.write_all(&t.to_le_bytes())?;
        out.write_all(&triangle.to_le_bytes())?;
    }
    Ok(())
}
