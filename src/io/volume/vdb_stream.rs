//! The small parts that an OpenVDB file is made of: numbers, texts, metadata, masks, and the values of a node.

use std::io::Read;

use glam::{DVec3, IVec3};

use super::blosc;
use crate::base::{Error, Result};
use crate::io::number_type::{ByteOrder, NumberType};
use crate::io::text::CUT_SHORT_HELP;

/// The bits of a grid's compression.
const ZIP: u32 = 1;
const ONLY_ACTIVE_VALUES: u32 = 2;
const BLOSC: u32 = 4;

pub fn damaged() -> Error {
    Error::new("this VDB file is damaged").help(CUT_SHORT_HELP)
}

/// The bytes that are yet to be read.
#[derive(Clone, Copy)]
pub struct Stream<'b>(pub &'b [u8]);

/// One bit for each entry of a node.
#[derive(Clone, Copy)]
pub struct Mask<'b>(&'b [u8]);

impl Mask<'_> {
    pub fn has(self, entry: usize) -> bool {
        self.0[entry / 8] >> (entry % 8) & 1 == 1
    }

    fn count(self) -> usize {
        self.0.iter().map(|byte| byte.count_ones() as usize).sum()
    }
}

/// How a grid stores its values.
#[derive(Clone, Copy)]
pub struct Encoding {
    pub compression: u32,
    pub number_type: NumberType,
    /// Whether lists of values have 16 bits for each. Single values never have.
    pub is_half: bool,
    pub background: f32,
}

impl<'b> Stream<'b> {
    pub fn bytes(&mut self, count: usize) -> Result<&'b [u8]> {
        self.0.split_off(..count).ok_or_else(damaged)
    }

    pub fn number(&mut self, number_type: NumberType) -> Result<f64> {
        Ok(number_type.decode(self.bytes(number_type.size())?, ByteOrder::LittleEndian))
    }

    /// The bytes from an `offset` on.
    pub fn at(self, offset: usize) -> Result<Self> {
        self.0.get(offset..).map(Self).ok_or_else(damaged)
    }

    pub fn byte(&mut self) -> Result<u8> {
        Ok(self.bytes(1)?[0])
    }

    pub fn count(&mut self) -> Result<u32> {
        Ok(self.number(NumberType::Unsigned(4))? as u32)
    }

    pub fn long(&mut self) -> Result<i64> {
        Ok(self.number(NumberType::Signed(8))? as i64)
    }

    pub fn coordinates(&mut self) -> Result<IVec3> {
        Ok(IVec3::new(self.count()? as i32, self.count()? as i32, self.count()? as i32))
    }

    pub fn vector(&mut self) -> Result<DVec3> {
        Ok(DVec3::new(
            self.number(NumberType::Double)?,
            self.number(NumberType::Double)?,
            self.number(NumberType::Double)?,
        ))
    }

    /// Some bytes after their count, which is how texts are stored.
    pub fn text(&mut self) -> Result<&'b [u8]> {
        let length = self.count()?;
        self.bytes(length as usize)
    }

    /// The name and the value of each entry of a map of metadata.
    pub fn metadata(&mut self) -> Result<Vec<[&'b [u8]; 2]>> {
        let mut entries = Vec::new();
        for _ in 0..self.count()? {
            let [name, _kind, value] = [self.text()?, self.text()?, self.text()?];
            entries.push([name, value]);
        }
        Ok(entries)
    }

    pub fn mask(&mut self, entries: usize) -> Result<Mask<'b>> {
        self.bytes(entries / 8).map(Mask)
    }

    /// The value of each entry of a node. Inactive entries may have been left out, if they have at most two values.
    pub fn values(&mut self, active: Mask<'_>, encoding: Encoding) -> Result<Vec<f32>> {
        const HAS_ALL_VALUES: u8 = 6;
        let Encoding { background, number_type, .. } = encoding;
        let entries = 8 * active.0.len();
        let layout = self.byte()?;
        let mut stated = || self.number(number_type).map(|number| number as f32);
        let inactive = match layout {
            0 | HAS_ALL_VALUES => [background; 2],
            1 | 3 => [-background, background],
            2 | 4 => [stated()?, background],
            5 => [stated()?, stated()?],
            _ => return Err(damaged()),
        };
        let selection = matches!(layout, 3..=5).then(|| self.mask(entries)).transpose()?;
        if layout == HAS_ALL_VALUES || encoding.compression & ONLY_ACTIVE_VALUES == 0 {
            return self.list(entries, encoding);
        }

        let mut listed = self.list(active.count(), encoding)?.into_iter();
        let value_of = |entry| match active.has(entry) {
            true => listed.next().unwrap_or(background),
            false => inactive[usize::from(selection.is_some_and(|selection| selection.has(entry)))],
        };
        Ok((0..entries).map(value_of).collect())
    }

    fn list(&mut self, count: usize, encoding: Encoding) -> Result<Vec<f32>> {
        if encoding.is_half && count == 0 {
            return Ok(Vec::new());
        }
        let number_type = if encoding.is_half { NumberType::Half } else { encoding.number_type };
        let bytes = self.unpacked(count * number_type.size(), encoding.compression)?;
        Ok(bytes
            .chunks(number_type.size())
            .map(|number| number_type.decode(number, ByteOrder::LittleEndian) as f32)
            .collect())
    }

    fn unpacked(&mut self, length: usize, compression: u32) -> Result<Vec<u8>> {
        // Bytes that would not shrink are stored as they are, which a size of 0 or less says.
        let packed_size = if compression & (ZIP | BLOSC) == 0 { 0 } else { self.long()? };
        if packed_size <= 0 {
            return self.bytes(length).map(<[u8]>::to_vec);
        }
        let packed = self.bytes(packed_size as usize)?;
        if compression & BLOSC != 0 { unpack_blosc(packed, length) } else { unpack_zip(packed, length) }
    }
}

pub fn unpack_blosc(packed: &[u8], length: usize) -> Result<Vec<u8>> {
    blosc::decompress(packed, length).ok_or_else(damaged)
}

pub fn unpack_zip(packed: &[u8], length: usize) -> Result<Vec<u8>> {
    let mut bytes = vec![0; length];
    flate2::read::ZlibDecoder::new(packed).read_exact(&mut bytes).map_err(|_| damaged())?;
    Ok(bytes)
}
