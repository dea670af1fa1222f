//! The types of the numbers in binary PLY, PCD and NumPy files.

use exr::prelude::f16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ByteOrder {
    LittleEndian,
    BigEndian,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NumberType {
    /// An integer of 1 to 8 bytes.
    Signed(usize),
    Unsigned(usize),
    Half,
    Float,
    Double,
}

impl NumberType {
    /// The type of `size` bytes whose kind is the letter `i`, `u` or `f`, as PCD and NumPy name it.
    pub fn of_kind(kind: char, size: usize) -> Option<Self> {
        match (kind.to_ascii_lowercase(), size) {
            ('i', 1 | 2 | 4 | 8) => Some(Self::Signed(size)),
            ('u', 1 | 2 | 4 | 8) => Some(Self::Unsigned(size)),
            ('f', 2) => Some(Self::Half),
            ('f', 4) => Some(Self::Float),
            ('f', 8) => Some(Self::Double),
            _ => None,
        }
    }

    /// The size in bytes.
    #[inline(always)]
    pub fn size(self) -> usize {
        match self {
            Self::Signed(size) | Self::Unsigned(size) => size,
            Self::Half => 2,
            Self::Float => 4,
            Self::Double => 8,
        }
    }

    /// Decodes the number at the start of `bytes`, which must hold all of it.
    #[inline(always)]
    pub fn decode(self, bytes: &[u8], order: ByteOrder) -> f64 {
        let size = self.size();
        // Loading eight bytes at once is faster than loading just the number's.
        let mut word = [0; 8];
        match bytes.first_chunk() {
            Some(eight_bytes) => word = *eight_bytes,
            None => word[..size].copy_from_slice(&bytes[..size]),
        }

        // With the value in the high bytes, a shift brings it down and extends its sign.
        let unused_bits = 64 - 8 * size as u32;
        let high = match order {
            ByteOrder::BigEndian => u64::from_be_bytes(word),
            ByteOrder::LittleEndian => u64::from_le_bytes(word) << unused_bits,
        };
        match self {
            Self::Signed(_) => (high as i64 >> unused_bits) as f64,
            Self::Unsigned(_) => (high >> unused_bits) as f64,
            Self::Half => f16::from_bits((high >> 48) as u16).to_f64_const(),
            Self::Float => f32::from_bits((high >> 32) as u32).into(),
            Self::Double => f64::from_bits(high),
        }
    }
}
