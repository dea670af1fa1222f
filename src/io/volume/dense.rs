//! The formats that list every voxel: NumPy's .npy and Mitsuba's .vol.

use glam::{DAffine3, DMat3, DVec3, UVec3};

use super::placed_grid::PlacedGrid;
use crate::base::{Error, Result, Warnings, bail};
use crate::io::npy::Array;
use crate::io::number_type::{ByteOrder, NumberType};
use crate::io::text::CUT_SHORT_HELP;
use crate::medium::Grid;

/// The name of Mitsuba's format, and its version.
pub const VOL_MAGIC: &[u8] = b"VOL\x03";

/// The index of a voxel where x runs fastest.
pub fn index_by_x(voxel: UVec3, [nx, ny, _]: [usize; 3]) -> usize {
    (voxel.z as usize * ny + voxel.y as usize) * nx + voxel.x as usize
}

/// Reads the bytes after the magic ones.
pub fn read_npy(bytes: &[u8]) -> Result<PlacedGrid> {
    let array = Array::parse(bytes)?;
    let ([nx, ny, nz] | [nx, ny, nz, 1]) = array.shape[..] else {
        let error =
            Error::new(format!("a grid has the shape (nx, ny, nz), but this array has {}", array.shape_in_words()));
        return Err(error.help("reshape it; values for the vertices of a model are given by `--field FILE`"));
    };
    let index_of = |voxel: UVec3| match array.is_fortran_order {
        true => index_by_x(voxel, [nx, ny, nz]),
        false => index_by_x(UVec3::new(voxel.z, voxel.y, voxel.x), [nz, ny, nx]),
    };
    let grid = Grid::from_fn([nx, ny, nz].map(|side| side as u64), |voxel| array.element(index_of(voxel)) as f32)?;
    Ok(PlacedGrid::at_origin(grid))
}

/// One of Mitsuba's volume grids.
pub struct VolFile<'b> {
    pub size: [usize; 3],
    pub channels: usize,
    /// The least and the greatest corner of the box that the grid fills.
    corners: [DVec3; 2],
    number_type: NumberType,
    data: &'b [u8],
}

impl<'b> VolFile<'b> {
    pub fn parse(bytes: &'b [u8]) -> Result<Self> {
        let Some(rest) = bytes.strip_prefix(VOL_MAGIC) else {
            bail!("this is not one of Mitsuba's volume grids, of version 3")
        };
        let damaged = || Error::new("this volume grid is damaged").help(CUT_SHORT_HELP);
        let words: &[[u8; 4]; 11] = rest.as_chunks().0.first_chunk().ok_or_else(damaged)?;
        let data = &rest[size_of_val(words)..];
        let [encoding, nx, ny, nz, channels, ..] = words.map(|word| u32::from_le_bytes(word) as usize);
        let [_, _, _, _, _, corners @ ..] = words.map(|word| f64::from(f32::from_le_bytes(word)));
        let number_type = match encoding {
            1 => NumberType::Float,
            2 => NumberType::Half,
            3 => NumberType::Unsigned(1),
            _ => bail!("this volume grid has the encoding {encoding}, which holds no plain numbers"),
        };
        let byte_count = [nx, ny, nz, channels].into_iter().fold(number_type.size(), usize::saturating_mul);
        if byte_count != data.len() || byte_count == 0 {
            return Err(damaged());
        }
        Ok(Self { size: [nx, ny, nz], channels, corners: bytemuck::cast(corners), number_type, data })
    }

    /// One channel of a voxel. Bytes stand for the numbers from 0 to 1.
    pub fn value(&self, voxel: UVec3, channel: usize) -> f32 {
        let index = index_by_x(voxel, self.size) * self.channels + channel;
        let number =
            self.number_type.decode(&self.data[index * self.number_type.size()..], ByteOrder::LittleEndian) as f32;
        if self.number_type == NumberType::Unsigned(1) { number / 255.0 } else { number }
    }

    /// The mean of a channel over all voxels.
    pub fn mean(&self, channel: usize) -> f32 {
        let [nx, ny, nz] = self.size.map(|side| side as u32);
        let rows = (0..nz).flat_map(|z| (0..ny).map(move |y| [y, z]));
        let values = rows.flat_map(|[y, z]| (0..nx).map(move |x| f64::from(self.value(UVec3::new(x, y, z), channel))));
        (values.sum::<f64>() / self.size.iter().product::<usize>() as f64) as f32
    }

    pub fn to_grid(&self, warnings: &mut Warnings) -> Result<PlacedGrid> {
        if self.channels > 1 {
            warnings.push("a density has one channel, so the mean of the grid's channels stands for it");
        }
        let mean_at =
            |voxel| (0..self.channels).map(|channel| self.value(voxel, channel)).sum::<f32>() / self.channels as f32;
        let grid = Grid::from_fn(self.size.map(|side| side as u64), mean_at)?;
        let sides = self.corners[1] - self.corners[0];
        // Mitsuba's own writer states the unit cube, whatever the grid's proportions.
        if !(sides.is_finite() && sides.min_element() > 0.0) || self.corners == [DVec3::ZERO, DVec3::ONE] {
            return Ok(PlacedGrid::at_origin(grid));
        }
        Ok(PlacedGrid { grid, placement: self.stated_placement() })
    }

    /// The map from the unit cube to the box that the file states.
    pub fn stated_placement(&self) -> DAffine3 {
        DAffine3::from_mat3_translation(DMat3::from_diagonal(self.corners[1] - self.corners[0]), self.corners[0])
    }
}
