//! NumPy's .npy format, for arrays of plain numbers.

use super::number_type::{ByteOrder, NumberType};
use crate::base::{Error, Result, bail, printable};

pub const MAGIC: &[u8] = b"\x93NUMPY";

pub struct Array<'b> {
    pub shape: Vec<usize>,
    /// Whether the first index runs fastest, and not the last.
    pub is_fortran_order: bool,
    number_type: NumberType,
    order: ByteOrder,
    data: &'b [u8],
}

fn damaged() -> Error {
    Error::new("the .npy file is damaged or cut short").help("save the array again with numpy.save")
}

impl<'b> Array<'b> {
    /// Reads the bytes after [`MAGIC`]: a version, the header's length, a Python dictionary as the header, and the data.
    pub fn parse(bytes: &'b [u8]) -> Result<Self> {
        let ([major_version, _], rest) = bytes.split_first_chunk().ok_or_else(damaged)?;
        let length_type = NumberType::Unsigned(if *major_version == 1 { 2 } else { 4 });
        let (length, rest) = rest.split_at_checked(length_type.size()).ok_or_else(damaged)?;
        let header_length = length_type.decode(length, ByteOrder::LittleEndian) as usize;
        let (header, data) = rest.split_at_checked(header_length).ok_or_else(damaged)?;
        let header = String::from_utf8_lossy(header);

        let sides = entry(&header, "'shape'", ['(', ')']).ok_or_else(damaged)?.split(',').map(str::trim);
        let sides = sides.filter(|side| !side.is_empty()).map(|side| side.parse().map_err(|_| damaged()));
        let shape: Vec<usize> = sides.collect::<Result<_>>()?;
        let dtype = entry(&header, "'descr'", ['\'', '\'']).ok_or_else(damaged)?;
        let Some(number_type) = number_type(dtype) else {
            bail!("the array must be made of plain numbers, but it has the dtype `{}`", printable(dtype));
        };
        let byte_count = shape.iter().fold(number_type.size(), |product, &side| product.saturating_mul(side));
        Ok(Self {
            is_fortran_order: entry(&header, "'fortran_order'", [':', ',']).is_some_and(|truth| truth.trim() == "True"),
            number_type,
            order: if dtype.starts_with('>') { ByteOrder::BigEndian } else { ByteOrder::LittleEndian },
            data: data.get(..byte_count).ok_or_else(damaged)?,
            shape,
        })
    }

    /// The element with this index in the order of the file.
    #[inline]
    pub fn element(&self, index: usize) -> f64 {
        self.number_type.decode(&self.data[index * self.number_type.size()..], self.order)
    }

    /// The shape as a message gives it.
    pub fn shape_in_words(&self) -> String {
        format!("({})", Vec::from_iter(self.shape.iter().map(usize::to_string)).join(", "))
    }

    /// The elements of an array of which at most one side is longer than 1.
    pub fn to_list(&self) -> Result<Vec<f64>> {
        if self.shape.iter().filter(|&&side| side != 1).count() > 1 {
            bail!(
                "a field has one number for each vertex or face, but this array has the shape {}",
                self.shape_in_words()
            );
        }
        Ok((0..self.shape.iter().product()).map(|index| self.element(index)).collect())
    }
}

/// The file of an array with three sides, whose last index runs fastest.
pub fn encode([nx, ny, nz]: [u32; 3], elements: impl Iterator<Item = f32>) -> Vec<u8> {
    // The data starts at a multiple of 64 bytes.
    let header =
        format!("{:<117}\n", format!("{{'descr': '<f4', 'fortran_order': False, 'shape': ({nx}, {ny}, {nz}), }}"));
    let mut bytes = [MAGIC, &[1, 0], &(header.len() as u16).to_le_bytes(), header.as_bytes()].concat();
    bytes.extend(elements.flat_map(f32::to_le_bytes));
    bytes
}

/// The text between the first pair of `delimiters` after a key of the header.
fn entry<'a>(header: &'a str, key: &str, delimiters: [char; 2]) -> Option<&'a str> {
    let (_, after_key) = header.split_once(key)?;
    let (_, value) = after_key.split_once(delimiters[0])?;
    value.split(delimiters[1]).next()
}

/// The type that a dtype such as `<f8` names by its byte order, kind and size. A boolean counts as a byte.
fn number_type(dtype: &str) -> Option<NumberType> {
    match dtype.as_bytes() {
        [_, b'b', b'1'] => Some(NumberType::Unsigned(1)),
        &[_, kind @ (b'i' | b'u' | b'f'), size @ b'1'..=b'8'] => {
            NumberType::of_kind(kind.into(), usize::from(size - b'0'))
        }
        _ => None,
    }
}
