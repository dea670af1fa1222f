//! The points of a PCD file in its three encodings.

use super::header::{Channel, Encoding, Header};
use crate::base::units::with_thousands;
use crate::base::{Error, Result, bail, limits, stop_if_cancelled};
use crate::io::number_type::{ByteOrder, NumberType};
use crate::io::text::{CUT_SHORT_HELP, Scanner};

/// For each channel that was wanted, its first number in every point. The other channels are empty.
/// The number of a packed colour is its 32 bits as an integer.
pub type Columns = Vec<Vec<f64>>;

fn too_few_points(header: &Header) -> Error {
    let claimed = with_thousands(header.point_count);
    Error::new(format!("the header claims {claimed} points, more than the rest of the file holds")).help(CUT_SHORT_HELP)
}

fn too_many_points(header: &Header) -> Error {
    Error::new(format!("there are more points than the header's {}", with_thousands(header.point_count)))
        .help("correct `POINTS` in the header")
}

pub fn read_ascii(header: &Header, scanner: &mut Scanner<'_>, wanted: &[usize]) -> Result<Columns> {
    let mut columns = vec![Vec::new(); header.channels.len()];
    for _ in 0..header.point_count {
        stop_if_cancelled();
        if !scanner.has_more() {
            return Err(too_few_points(header));
        }
        for (index, channel) in header.channels.iter().enumerate() {
            if channel.is_padding() {
                continue;
            }
            for element in 0..channel.count {
                let number = read_number(channel, scanner)?;
                if element == 0 && wanted.contains(&index) {
                    columns[index].push(number);
                }
            }
        }
        // Text has no padding, but some programs write the padding at a point's end all the same.
        if scanner.has_word() && !header.channels.last().is_some_and(Channel::is_padding) {
            return Err(scanner.error("the line has more values than the header lists"));
        }
        scanner.skip_line();
    }
    if scanner.has_more() {
        return Err(scanner.locate(too_many_points(header)));
    }
    Ok(columns)
}

/// In text, a packed colour is either a whole number or the float that has its bits.
fn read_number(channel: &Channel, scanner: &mut Scanner<'_>) -> Result<f64> {
    let number: f64 = scanner.number("a number")?;
    if !channel.is_packed_color() {
        return Ok(number);
    }
    let bits = scanner.last_word().parse::<i64>().map_or((number as f32).to_bits(), |whole| whole as u32);
    Ok(bits.into())
}

/// Plain binary data runs point by point. Compressed data runs channel by channel, and has no padding.
pub fn read_binary(header: &Header, data: &[u8], wanted: &[usize]) -> Result<Columns> {
    let is_compressed = header.encoding == Encoding::Compressed;
    let size_of = |channel: &Channel| {
        if is_compressed && channel.is_padding() { 0 } else { channel.number_type.size() * channel.count }
    };
    let point_size: usize = header.channels.iter().map(size_of).sum();
    let total_size = point_size.saturating_mul(header.point_count);

    let unpacked;
    let data = if is_compressed {
        unpacked = unpack(data, total_size)?;
        &unpacked
    } else {
        data
    };
    let (data, surplus) = data.split_at_checked(total_size).ok_or_else(|| too_few_points(header))?;
    // PCL pads its files with zeros.
    if surplus.len() >= point_size && surplus.iter().any(|&byte| byte != 0 && !byte.is_ascii_whitespace()) {
        return Err(too_many_points(header));
    }

    let mut columns = vec![Vec::new(); header.channels.len()];
    for &index in wanted {
        let channel = &header.channels[index];
        let number_type = if channel.is_packed_color() { NumberType::Unsigned(4) } else { channel.number_type };
        let offset_in_point: usize = header.channels[..index].iter().map(size_of).sum();
        let start = if is_compressed { offset_in_point * header.point_count } else { offset_in_point };
        let stride = if is_compressed { size_of(channel) } else { point_size };
        let number_at = |point| number_type.decode(&data[start + point * stride..], ByteOrder::LittleEndian);
        columns[index] = (0..header.point_count).map(number_at).collect();
    }
    Ok(columns)
}

/// Compressed data is its packed and its unpacked size as 32 bits each, followed by an LZF stream.
fn unpack(data: &[u8], expected_size: usize) -> Result<Vec<u8>> {
    let damaged = || Error::new("the compressed points are damaged or cut short").help("export the cloud again");
    let (packed_size, data) = data.split_first_chunk().ok_or_else(damaged)?;
    let (unpacked_size, data) = data.split_first_chunk().ok_or_else(damaged)?;
    let packed = data.get(..u32::from_le_bytes(*packed_size) as usize).ok_or_else(damaged)?;
    if u32::from_le_bytes(*unpacked_size) as usize != expected_size {
        bail!("the compressed points are not as many as the header claims");
    }
    limits::check("unpacked bytes", expected_size as u128, limits::UNPACKED_BYTES, 4)?;
    decompress_lzf(packed, expected_size).ok_or_else(damaged)
}

/// A control byte below 32 starts a run of literal bytes. Any other starts a copy of earlier output, and holds the
/// copy's length in its top three bits and the high bits of its distance in the other five.
fn decompress_lzf(mut packed: &[u8], size: usize) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    while bytes.len() <= size
        && let Some(&control) = packed.split_off_first()
    {
        let control = usize::from(control);
        if control < 32 {
            bytes.extend(packed.split_off(..control + 1)?);
            continue;
        }
        let mut length = control >> 5;
        if length == 7 {
            length += usize::from(*packed.split_off_first()?);
        }
        let distance = ((control & 31) << 8) + usize::from(*packed.split_off_first()?) + 1;
        let start = bytes.len().checked_sub(distance)?;
        // A copy may overlap the bytes that it writes, so it goes byte by byte.
        for earlier in start..start + length + 2 {
            bytes.push(bytes[earlier]);
        }
    }
    (bytes.len() == size).then_some(bytes)
}
