//! The Point Cloud Library's PCD: `ascii`, `binary` and `binary_compressed`.
//!
//! The header's `VIEWPOINT` is where the sensor stood, and does not move the points.

mod data;
mod header;

use glam::{DVec3, DVec4};

use super::cloud::{Cloud, full_scale};
use super::number_type::NumberType;
use super::text::{self, Scanner};
use crate::base::{Error, Result, bail, printable, suggest};
use data::Columns;
use header::{Encoding, Header};

/// `field` is the name of the channel that is wanted as a scalar field.
pub fn read(bytes: &[u8], field: Option<&str>) -> Result<Cloud> {
    let (header_bytes, data) = bytes.split_at(header::length(bytes).unwrap_or(bytes.len()));
    let header = Header::parse(&mut Scanner::new(&text::decode(header_bytes)))?;
    let [Some(x), Some(y), Some(z)] = ["x", "y", "z"].map(|name| header.find(name)) else {
        bail!("the points lack the field `x`, `y` or `z`");
    };
    let color_channels = ColorChannels::find(&header);
    let field = field.map(|name| find_field(&header, name)).transpose()?;

    let wanted = [&[x, y, z], color_channels.indices(), field.as_slice()].concat();
    let columns = if header.encoding == Encoding::Ascii {
        // The header is read again, so that errors have the lines of the whole file.
        let text = text::decode(bytes);
        let mut scanner = Scanner::new(&text);
        data::read_ascii(&Header::parse(&mut scanner)?, &mut scanner, &wanted)?
    } else {
        data::read_binary(&header, data, &wanted)?
    };

    // PCL takes a point for a gap unless it is finite.
    let positions =
        vectors(&columns, [x, y, z]).map(|position| if position.is_finite() { position } else { DVec3::NAN });
    Ok(Cloud {
        positions: positions.collect(),
        colors: color_channels.colors(&header, &columns),
        field: field.map(|channel| columns[channel].clone()),
    })
}

fn find_field(header: &Header, name: &str) -> Result<usize> {
    let Some(index) = header.find(&name.to_lowercase()) else {
        let help = suggest(name, header.channels.iter().map(|channel| channel.name.as_str()));
        return Err(Error::new(format!("its points have no field `{}`", printable(name))).help(printable(&help)));
    };
    let count = header.channels[index].count;
    if count > 1 {
        bail!("`{}` has {count} numbers in each point, but a scalar field needs just one", printable(name));
    }
    Ok(index)
}

/// The values of three channels in each point.
fn vectors(columns: &Columns, channels: [usize; 3]) -> impl Iterator<Item = DVec3> {
    (0..columns[channels[0]].len()).map(move |point| DVec3::from(channels.map(|channel| columns[channel][point])))
}

/// The indices of the channels that hold the points' colours.
enum ColorChannels {
    None,
    Packed(usize),
    Separate([usize; 3]),
}

impl ColorChannels {
    fn find(header: &Header) -> Self {
        if let Some(index) = header.channels.iter().position(|channel| channel.is_packed_color() && channel.count > 0) {
            return Self::Packed(index);
        }
        let find = |names: [&str; 2]| names.into_iter().find_map(|name| header.find(name));
        match [["r", "red"], ["g", "green"], ["b", "blue"]].map(find) {
            [Some(red), Some(green), Some(blue)] => Self::Separate([red, green, blue]),
            _ => Self::None,
        }
    }

    fn indices(&self) -> &[usize] {
        match self {
            Self::None => &[],
            Self::Packed(index) => std::slice::from_ref(index),
            Self::Separate(indices) => indices,
        }
    }

    /// The sRGB colour and alpha of each point, from 0 to 1.
    fn colors(&self, header: &Header, columns: &Columns) -> Vec<DVec4> {
        match *self {
            Self::None => Vec::new(),
            Self::Packed(index) => {
                let has_alpha = header.channels[index].name == "rgba";
                let unpack = |&bits: &f64| {
                    let [alpha, red, green, blue] = (bits as u32).to_be_bytes().map(|byte| f64::from(byte) / 255.0);
                    DVec4::new(red, green, blue, if has_alpha { alpha } else { 1.0 })
                };
                columns[index].iter().map(unpack).collect()
            }
            Self::Separate(indices) => {
                // Bytes run to 255 however dark they are. For any other type only the values can tell.
                let scale = match header.channels[indices[0]].number_type {
                    NumberType::Unsigned(1) => 255.0,
                    _ => full_scale(vectors(columns, indices).map(DVec3::max_element).fold(0.0, f64::max)),
                };
                vectors(columns, indices).map(|color| (color / scale).extend(1.0)).collect()
            }
        }
    }
}
