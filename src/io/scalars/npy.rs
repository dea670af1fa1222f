//! NumPy's .npy format, for an array that is a plain list of numbers.

use crate::base::{Error, Result, bail, printable};
use crate::io::number_type::{ByteOrder, NumberType};

pub const MAGIC: &[u8] = b"\x93NUMPY";

fn damaged() -> Error {
    Error::new("the .npy file is damaged or cut short").help("save the array again with numpy.save")
}

/// Reads the bytes after [`MAGIC`]: a version, the header's length, a Python dictionary as the header, and the data.
pub fn read(bytes: &[u8]) -> Result<Vec<f64>> {
    let ([major_version, _], rest) = bytes.split_first_chunk().ok_or_else(damaged)?;
    let length_type = NumberType::Unsigned(if *major_version == 1 { 2 } else { 4 });
    let (length, rest) = rest.split_at_checked(length_type.size()).ok_or_else(damaged)?;
    let header_length = length_type.decode(length, ByteOrder::LittleEndian) as usize;
    let (header, data) = rest.split_at_checked(header_length).ok_or_else(damaged)?;
    let header = String::from_utf8_lossy(header);

    let count = element_count(entry(&header, "'shape'", ['(', ')']).ok_or_else(damaged)?)?;
    let dtype = entry(&header, "'descr'", ['\'', '\'']).ok_or_else(damaged)?;
    let Some(number_type) = number_type(dtype) else {
        bail!("a field is made of plain numbers, but this array has the dtype `{}`", printable(dtype));
    };
    let order = if dtype.starts_with('>') { ByteOrder::BigEndian } else { ByteOrder::LittleEndian };

    let data = data.get(..count.saturating_mul(number_type.size())).ok_or_else(damaged)?;
    Ok(data.chunks(number_type.size()).map(|number| number_type.decode(number, order)).collect())
}

/// The text between the first pair of `delimiters` after a key of the header.
fn entry<'a>(header: &'a str, key: &str, delimiters: [char; 2]) -> Option<&'a str> {
    let (_, after_key) = header.split_once(key)?;
    let (_, value) = after_key.split_once(delimiters[0])?;
    value.split(delimiters[1]).next()
}

/// The number of elements of a shape such as `8,` or `1, 8`. At most one side may be longer than 1.
fn element_count(shape: &str) -> Result<usize> {
    let words = shape.split(',').map(str::trim).filter(|side| !side.is_empty());
    let sides: Vec<usize> = words.map(|side| side.parse().map_err(|_| damaged())).collect::<Result<_>>()?;
    if sides.iter().filter(|&&side| side != 1).count() > 1 {
        bail!("a field has one number for each vertex or face, but this array has the shape ({})", printable(shape));
    }
    Ok(sides.into_iter().product())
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
