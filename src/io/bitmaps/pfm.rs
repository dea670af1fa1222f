//! The Portable Float Map, which is a short header and then rows of floats from the bottom up.

use crate::base::{Error, Result, limits};
use crate::image::{Bitmap, TexelLayout, Texels, check_image_size};
use crate::io::text::CUT_SHORT_HELP;

pub fn is_pfm(bytes: &[u8]) -> bool {
    matches!(bytes, [b'P', b'F' | b'f', blank, ..] if blank.is_ascii_whitespace())
}

pub fn read(bytes: &[u8]) -> Result<Bitmap> {
    let layout = if bytes.starts_with(b"PF") { TexelLayout::Rgb } else { TexelLayout::Grey };
    let damaged = || Error::new("the header of this PFM image is damaged");
    let mut rest = &bytes[2..];
    let mut next_number = || {
        rest = rest.trim_ascii_start();
        let (word, after) = rest.split_at(rest.iter().position(u8::is_ascii_whitespace).ok_or_else(damaged)?);
        rest = &after[1..];
        fast_float2::parse::<f32, _>(word).map_err(|_| damaged())
    };
    let width = next_number()? as usize;
    let height = next_number()? as usize;
    // The scale's sign gives the byte order.
    let scale = next_number()?;
    check_image_size(width, height, limits::TEXELS, 12)?;

    let row_bytes = 4 * width * layout as usize;
    let Some(rows) = rest.get(..row_bytes * height) else {
        return Err(Error::new("this PFM image has fewer pixels than its header says").help(CUT_SHORT_HELP));
    };
    let decode = if scale < 0.0 { f32::from_le_bytes } else { f32::from_be_bytes };
    let values = rows.rchunks(row_bytes).flat_map(|row| row.as_chunks().0).map(|&value| decode(value) * scale.abs());
    Ok(Bitmap { size: [width, height], layout, texels: Texels::Floats(values.collect()) })
}

/// A grey image that is one pixel wide, from its values from the top down.
pub fn encode_column(values: &[f32]) -> Vec<u8> {
    let header = format!("Pf\n1 {}\n-1\n", values.len());
    header.bytes().chain(values.iter().rev().flat_map(|value| value.to_le_bytes())).collect()
}
