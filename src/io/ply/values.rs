//! The numbers after the header, from text or from bytes.

use crate::base::{Error, Result, bail};
use crate::io::number_type::{ByteOrder, NumberType};
use crate::io::text::CUT_SHORT_HELP;
use crate::io::text::{PART_BYTES, Scanner};

#[derive(Clone, Copy)]
pub struct PropertyType {
    /// The type of the list's length, if the property is a list.
    pub length: Option<NumberType>,
    pub value: NumberType,
}

/// A source of the numbers in the rows of a PLY file.
pub trait Values: Sized + Send {
    /// Readers for consecutive parts of the next `count` rows. Each part is only a guess at holding whole rows.
    fn parts(&self, row: &[PropertyType], count: usize) -> Vec<Self>;
    fn is_done(&mut self) -> bool;
    /// Continues from the place that one of this reader's parts has reached.
    fn take_over(&mut self, part: &Self);
    fn next(&mut self, number_type: NumberType) -> Result<f64>;
    /// Checks that the row has no further values.
    fn end_row(&mut self) -> Result<()>;
    /// The largest number of rows of these types that the rest of the file could hold.
    fn max_rows(&self, row: &[NumberType]) -> usize;
    /// Adds the current line to an error, if the file has lines.
    fn locate(&self, error: Error) -> Error;

    /// Reads the length of a list.
    #[inline(always)]
    fn length(&mut self, number_type: NumberType) -> Result<u32> {
        let length = self.next(number_type)?;
        if f64::from(length as u32) != length {
            bail!("a list cannot be {length} long");
        }
        Ok(length as u32)
    }
}

#[derive(Clone, Copy)]
pub struct Binary<'a> {
    /// The bytes that have not been read yet.
    pub bytes: &'a [u8],
    pub order: ByteOrder,
}

impl Binary<'_> {
    /// The size in bytes of the next row.
    fn row_size(&self, row: &[PropertyType]) -> Result<usize> {
        let mut reader = *self;
        for property in row {
            let length = property.length.map_or(Ok(1), |length_type| reader.length(length_type))?;
            for _ in 0..length {
                reader.next(property.value)?;
            }
        }
        Ok(self.bytes.len() - reader.bytes.len())
    }
}

impl Values for Binary<'_> {
    /// The guess is that all rows are as long as the first.
    fn parts(&self, row: &[PropertyType], count: usize) -> Vec<Self> {
        let Ok(row_size) = self.row_size(row) else { return Vec::new() };
        match self.bytes.get(..row_size.saturating_mul(count)) {
            Some(rows) if rows.len() > 2 * PART_BYTES => {
                rows.chunks(PART_BYTES.next_multiple_of(row_size)).map(|bytes| Self { bytes, ..*self }).collect()
            }
            _ => Vec::new(),
        }
    }

    fn is_done(&mut self) -> bool {
        self.bytes.is_empty()
    }

    fn take_over(&mut self, part: &Self) {
        self.bytes = &self.bytes[part.bytes.as_ptr().addr() - self.bytes.as_ptr().addr()..];
    }

    #[inline(always)]
    fn next(&mut self, number_type: NumberType) -> Result<f64> {
        let Some(rest) = self.bytes.get(number_type.size()..) else {
            return Err(Error::new("the data ends early").help(CUT_SHORT_HELP));
        };
        let number = number_type.decode(self.bytes, self.order);
        self.bytes = rest;
        Ok(number)
    }

    fn end_row(&mut self) -> Result<()> {
        Ok(())
    }

    fn max_rows(&self, row: &[NumberType]) -> usize {
        self.bytes.len() / row.iter().map(|number_type| number_type.size()).sum::<usize>()
    }

    fn locate(&self, error: Error) -> Error {
        error
    }
}

impl Values for Scanner<'_> {
    /// The guess is that each row is one line.
    fn parts(&self, _: &[PropertyType], count: usize) -> Vec<Self> {
        let mut parts = Vec::new();
        let mut lines = 0;
        for part in Scanner::parts(self) {
            lines += memchr::memchr_iter(b'\n', part.rest()).count();
            if lines > count {
                break;
            }
            parts.push(part);
        }
        parts
    }

    fn is_done(&mut self) -> bool {
        !self.has_more()
    }

    fn take_over(&mut self, part: &Self) {
        Scanner::take_over(self, part);
    }

    #[inline]
    fn next(&mut self, _: NumberType) -> Result<f64> {
        if !self.has_more() {
            return Err(self.missing_word("a number"));
        }
        self.try_number().ok_or_else(|| self.wrong_word("a number"))
    }

    fn end_row(&mut self) -> Result<()> {
        if self.has_word() {
            return Err(self.error("the line does not have the values that the header lists"));
        }
        Ok(())
    }

    /// A number takes at least one digit and one blank.
    fn max_rows(&self, row: &[NumberType]) -> usize {
        self.rest().len() / (2 * row.len())
    }

    fn locate(&self, error: Error) -> Error {
        Scanner::locate(self, error)
    }
}
