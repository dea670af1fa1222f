//! The numbers after the header, from text or from bytes.

use crate::base::{Error, Result, bail};
use crate::io::text::{PART, Scanner};

#[derive(Clone, Copy, Debug)]
pub enum Scalar {
    Signed(usize),
    Unsigned(usize),
    Float,
    Double,
}

impl Scalar {
    pub fn named(name: &str) -> Option<Self> {
        Some(match name.to_ascii_lowercase().as_str() {
            "char" | "int8" => Self::Signed(1),
            "short" | "int16" => Self::Signed(2),
            "int" | "int32" => Self::Signed(4),
            "int64" => Self::Signed(8),
            "uchar" | "uint8" => Self::Unsigned(1),
            "ushort" | "uint16" => Self::Unsigned(2),
            "uint" | "uint32" => Self::Unsigned(4),
            "uint64" => Self::Unsigned(8),
            "float" | "float32" => Self::Float,
            "double" | "float64" => Self::Double,
            _ => return None,
        })
    }

    fn size(self) -> usize {
        match self {
            Self::Signed(size) | Self::Unsigned(size) => size,
            Self::Float => 4,
            Self::Double => 8,
        }
    }
}

#[derive(Clone, Copy)]
pub struct PropertyType {
    /// The type of its length, if it is a list.
    pub length: Option<Scalar>,
    pub value: Scalar,
}

pub trait Values: Sized + Send {
    /// Readers for one stretch after another of what is left, each of which may well hold whole rows of an element.
    fn parts(&self, row: &[PropertyType], count: usize) -> Vec<Self>;
    fn is_done(&mut self) -> bool;
    /// Goes on from the end of its next part.
    fn take_over(&mut self, part: &Self);
    fn next(&mut self, scalar: Scalar) -> Result<f64>;
    fn end_row(&mut self) -> Result<()>;
    /// How many rows of these types could be left.
    fn max_rows(&self, row: &[Scalar]) -> usize;
    /// Adds the current line to an error, if there are lines.
    fn place(&self, error: Error) -> Error;

    #[inline(always)]
    fn length(&mut self, scalar: Scalar) -> Result<u32> {
        match self.next(scalar)? {
            length if f64::from(length as u32) == length => Ok(length as u32),
            length => bail!("a list cannot be {length} long"),
        }
    }
}

#[derive(Clone, Copy)]
pub struct Binary<'a> {
    pub bytes: &'a [u8],
    pub is_big_endian: bool,
}

impl Values for Binary<'_> {
    /// It guesses that all rows are as long as the first.
    fn parts(&self, row: &[PropertyType], count: usize) -> Vec<Self> {
        let mut first = *self;
        let skipped = row.iter().try_for_each(|property| {
            let length = property.length.map_or(Ok(1), |length| first.length(length))?;
            (0..length).try_for_each(|_| first.next(property.value).map(drop))
        });
        let size = self.bytes.len() - first.bytes.len();
        let all = self.bytes.get(..size.saturating_mul(count)).filter(|all| skipped.is_ok() && all.len() > 2 * PART);
        let parts = all.into_iter().flat_map(|all| all.chunks(PART.next_multiple_of(size)));
        parts.map(|bytes| Self { bytes, ..*self }).collect()
    }

    fn is_done(&mut self) -> bool {
        self.bytes.is_empty()
    }

    fn take_over(&mut self, part: &Self) {
        self.bytes = &self.bytes[part.bytes.as_ptr().addr() - self.bytes.as_ptr().addr()..];
    }

    #[inline(always)]
    fn next(&mut self, scalar: Scalar) -> Result<f64> {
        let size = scalar.size();
        let mut word = [0; 8];
        match self.bytes.first_chunk() {
            Some(whole) => word = *whole,
            None if self.bytes.len() >= size => word[..size].copy_from_slice(&self.bytes[..size]),
            None => return Err(Error::new("the data ends early").help("the file may have been cut short")),
        }
        self.bytes = &self.bytes[size..];
        // With the value in the high bytes, a shift brings it down and extends its sign.
        let unused = 64 - 8 * size as u32;
        let high = if self.is_big_endian { u64::from_be_bytes(word) } else { u64::from_le_bytes(word) << unused };
        Ok(match scalar {
            Scalar::Signed(_) => (high as i64 >> unused) as f64,
            Scalar::Unsigned(_) => (high >> unused) as f64,
            Scalar::Float => f32::from_bits((high >> 32) as u32).into(),
            Scalar::Double => f64::from_bits(high),
        })
    }

    fn end_row(&mut self) -> Result<()> {
        Ok(())
    }

    fn max_rows(&self, row: &[Scalar]) -> usize {
        self.bytes.len() / row.iter().map(|scalar| scalar.size()).sum::<usize>()
    }

    fn place(&self, error: Error) -> Error {
        error
    }
}

impl Values for Scanner<'_> {
    fn parts(&self, _: &[PropertyType], count: usize) -> Vec<Self> {
        let mut parts = Scanner::parts(self);
        let mut lines = 0;
        parts.retain(|part| {
            lines += if lines > count { 0 } else { memchr::memchr_iter(b'\n', part.rest()).count() };
            lines <= count
        });
        parts
    }

    fn is_done(&mut self) -> bool {
        !self.has_more()
    }

    fn take_over(&mut self, part: &Self) {
        Scanner::take_over(self, part);
    }

    #[inline]
    fn next(&mut self, _: Scalar) -> Result<f64> {
        let is_present = self.has_more();
        self.try_number().ok_or_else(|| self.expected("a number", is_present))
    }

    fn end_row(&mut self) -> Result<()> {
        if self.has_word() {
            Err(self.error("the line does not have the values that the header lists"))
        } else {
            Ok(())
        }
    }

    fn max_rows(&self, row: &[Scalar]) -> usize {
        self.rest().len() / (2 * row.len())
    }

    fn place(&self, error: Error) -> Error {
        Scanner::place(self, error)
    }
}
