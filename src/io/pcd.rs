//! The Point Cloud Library's PCD: `ascii`, `binary` and `binary_compressed`.
//!
//! Its `VIEWPOINT` is where the sensor stood, and does not move the points.

use glam::{DVec3, DVec4};

use super::cloud::{Cloud, full_scale};
use super::text::{self, Scanner};
use crate::base::units::grouped;
use crate::base::{Error, Result, bail, limits, printable, stop_if_cancelled, suggest};

#[derive(Clone, Copy, PartialEq)]
enum NumberKind {
    Signed,
    Unsigned,
    Float,
}

/// One of the `FIELDS`, which has `count` numbers of `size` bytes in each point.
struct Channel {
    name: String,
    kind: NumberKind,
    size: usize,
    count: usize,
}

#[derive(Clone, Copy, PartialEq)]
enum Encoding {
    Ascii,
    Binary,
    Compressed,
}

struct Header {
    channels: Vec<Channel>,
    points: usize,
    encoding: Encoding,
}

impl Channel {
    /// Whether its 32 bits are 0xAARRGGBB, whatever its type.
    fn is_packed_color(&self) -> bool {
        self.size == 4 && (self.name == "rgb" || self.name == "rgba")
    }

    /// Its first number, from little-endian bytes. A packed colour gives its bits.
    fn decode(&self, bytes: &[u8]) -> f64 {
        let bits = bytes[..self.size].iter().rev().fold(0, |bits: u64, &byte| bits << 8 | u64::from(byte));
        let unused = 64 - 8 * self.size;
        match self.kind {
            _ if self.is_packed_color() => bits as f64,
            NumberKind::Unsigned => bits as f64,
            NumberKind::Signed => ((bits << unused) as i64 >> unused) as f64,
            NumberKind::Float if self.size == 4 => f32::from_bits(bits as u32).into(),
            NumberKind::Float => f64::from_bits(bits),
        }
    }

    /// The same from text, where a packed colour is either a whole number or the float that has its bits.
    fn parse(&self, scanner: &mut Scanner<'_>) -> Result<f64> {
        let number: f64 = scanner.number("a number")?;
        Ok(match scanner.last_word().parse::<i64>() {
            _ if !self.is_packed_color() => number,
            Ok(whole) => f64::from(whole as u32),
            Err(_) => f64::from((number as f32).to_bits()),
        })
    }
}

impl Header {
    fn parse(scanner: &mut Scanner<'_>) -> Result<Self> {
        let mut names = Vec::new();
        let mut kinds = Vec::new();
        let mut sizes = Vec::new();
        let mut counts = Vec::new();
        let mut width = None;
        let mut height = 1;
        let mut points = None;
        let encoding = loop {
            let keyword = scanner.next_word().ok_or_else(|| scanner.expected("`DATA`", false))?;
            match keyword.to_ascii_uppercase().as_str() {
                "FIELDS" | "COLUMNS" => names = std::iter::from_fn(|| scanner.word()).map(str::to_lowercase).collect(),
                "TYPE" => kinds = rest_of_line(scanner, read_kind)?,
                "SIZE" => sizes = rest_of_line(scanner, |scanner| scanner.count("a size in bytes"))?,
                "COUNT" => counts = rest_of_line(scanner, |scanner| scanner.count("a count"))?,
                "WIDTH" => width = Some(scanner.count("the width")?),
                "HEIGHT" => height = scanner.count("the height")?,
                "POINTS" => points = Some(scanner.count("the number of points")?),
                "VERSION" | "VIEWPOINT" => {}
                "DATA" => break read_encoding(scanner)?,
                _ => return Err(scanner.expected("a keyword of a PCD header, such as `FIELDS`", true)),
            }
            scanner.skip_line();
        };
        if [kinds.len(), sizes.len(), counts.len()].iter().any(|&length| length != 0 && length != names.len()) {
            bail!("`SIZE`, `TYPE` and `COUNT` must each have an entry for each of the {} `FIELDS`", names.len());
        }
        let channel = |(number, name): (usize, String)| {
            let kind = kinds.get(number).copied().unwrap_or(NumberKind::Float);
            let size = sizes.get(number).copied().unwrap_or(4);
            let count = counts.get(number).copied().unwrap_or(1);
            let has_sound_size =
                matches!((kind, size), (_, 4 | 8) | (NumberKind::Signed | NumberKind::Unsigned, 1 | 2));
            if !has_sound_size || count > 1 << 20 {
                bail!("the field `{}` cannot be {count} numbers of {size} bytes", printable(&name));
            }
            Ok(Channel { name, kind, size, count })
        };
        let channels = names.into_iter().enumerate().map(channel).collect::<Result<_>>()?;
        let points = points.or(width.map(|width| width.saturating_mul(height)));
        Ok(Self { channels, points: points.ok_or_else(|| Error::new("the header has no `POINTS`"))?, encoding })
    }

    fn find(&self, name: &str) -> Option<usize> {
        self.channels.iter().position(|channel| channel.name == name && channel.count > 0)
    }

    fn cut_short(&self) -> Error {
        Error::new(format!("the header claims {} points, more than the rest of the file holds", grouped(self.points)))
            .help("it may have been cut short")
    }

    /// For each channel, its first number in every point, or nothing if it is not `wanted`.
    fn read_text(&self, scanner: &mut Scanner<'_>, wanted: &[usize]) -> Result<Vec<Vec<f64>>> {
        let mut values = vec![Vec::new(); self.channels.len()];
        for _ in 0..self.points {
            stop_if_cancelled();
            if !scanner.has_more() {
                return Err(self.cut_short());
            }
            // Padding is named `_`, and is left out of text.
            for (number, channel) in self.channels.iter().enumerate().filter(|(_, channel)| channel.name != "_") {
                for element in 0..channel.count {
                    let value = channel.parse(scanner)?;
                    values[number].extend((element == 0 && wanted.contains(&number)).then_some(value));
                }
            }
            // Some programs write it all the same, at the end.
            if scanner.has_word() && self.channels.last().is_some_and(|channel| channel.name != "_") {
                return Err(scanner.error("the line has more values than the header lists"));
            }
            scanner.skip_line();
        }
        if scanner.has_more() {
            return Err(scanner.error(format!("there are more points than the header's {}", grouped(self.points))));
        }
        Ok(values)
    }

    /// The same from bytes. They run point by point, but once unpacked channel by channel.
    fn read_binary(&self, data: &[u8], wanted: &[usize]) -> Result<Vec<Vec<f64>>> {
        let is_compressed = self.encoding == Encoding::Compressed;
        let length_of =
            |channel: &Channel| if is_compressed && channel.name == "_" { 0 } else { channel.size * channel.count };
        let point_length: usize = self.channels.iter().map(length_of).sum();
        let length = point_length.saturating_mul(self.points);
        let unpacked = is_compressed.then(|| unpack(data, length)).transpose()?;
        let data = unpacked.as_deref().unwrap_or(data).get(..length).ok_or_else(|| self.cut_short())?;
        let mut values = vec![Vec::new(); self.channels.len()];
        for &number in wanted {
            let channel = &self.channels[number];
            let offset: usize = self.channels[..number].iter().map(length_of).sum();
            let (start, stride) =
                if is_compressed { (offset * self.points, length_of(channel)) } else { (offset, point_length) };
            values[number] = (0..self.points).map(|point| channel.decode(&data[start + point * stride..])).collect();
        }
        Ok(values)
    }
}

fn rest_of_line<T>(scanner: &mut Scanner<'_>, read: impl Fn(&mut Scanner<'_>) -> Result<T>) -> Result<Vec<T>> {
    std::iter::from_fn(|| scanner.has_word().then(|| read(scanner))).collect()
}

fn read_kind(scanner: &mut Scanner<'_>) -> Result<NumberKind> {
    match scanner.word() {
        Some("I" | "i") => Ok(NumberKind::Signed),
        Some("U" | "u") => Ok(NumberKind::Unsigned),
        Some("F" | "f") => Ok(NumberKind::Float),
        _ => Err(scanner.expected("`I`, `U` or `F`", true)),
    }
}

fn read_encoding(scanner: &mut Scanner<'_>) -> Result<Encoding> {
    match scanner.word().map(str::to_ascii_lowercase).as_deref() {
        Some("ascii") => Ok(Encoding::Ascii),
        Some("binary") => Ok(Encoding::Binary),
        Some("binary_compressed") => Ok(Encoding::Compressed),
        word => Err(scanner.expected("`ascii`, `binary` or `binary_compressed`", word.is_some())),
    }
}

/// The bytes up to the end of the line that starts with `DATA`.
fn header_length(bytes: &[u8]) -> Option<usize> {
    let mut length = 0;
    bytes.split_inclusive(|&byte| byte == b'\n').find_map(|line| {
        length += line.len();
        line.trim_ascii_start().get(..4)?.eq_ignore_ascii_case(b"DATA").then_some(length)
    })
}

/// The packed and the unpacked length as 32 bits each, and then LZF: runs of literal bytes and of earlier output.
fn unpack(data: &[u8], length: usize) -> Result<Vec<u8>> {
    let damaged = || Error::new("the compressed points are damaged or cut short");
    let (packed_length, data) = data.split_first_chunk().ok_or_else(damaged)?;
    let (unpacked_length, data) = data.split_first_chunk().ok_or_else(damaged)?;
    let mut packed = data.get(..u32::from_le_bytes(*packed_length) as usize).ok_or_else(damaged)?;
    if u32::from_le_bytes(*unpacked_length) as usize != length {
        bail!("the compressed points are not as many as the header claims");
    }
    limits::check("unpacked bytes", length as u128, limits::UNPACKED_BYTES, 4)?;
    let mut bytes = Vec::new();
    while let Some(&control) = packed.split_off_first().filter(|_| bytes.len() <= length) {
        let control = usize::from(control);
        if control < 32 {
            bytes.extend(packed.split_off(..control + 1).ok_or_else(damaged)?);
            continue;
        }
        let mut next = || packed.split_off_first().map(|&byte| usize::from(byte)).ok_or_else(damaged);
        let run = 2 + (control >> 5) + if control >> 5 == 7 { next()? } else { 0 };
        let distance = 1 + ((control & 31) << 8) + next()?;
        let start = bytes.len().checked_sub(distance).ok_or_else(damaged)?;
        // A run may overlap what it writes.
        (start..start + run).for_each(|earlier| bytes.push(bytes[earlier]));
    }
    if bytes.len() == length { Ok(bytes) } else { Err(damaged()) }
}

/// `field` is the name of one of its `FIELDS` that is wanted as a field.
pub fn read(bytes: &[u8], field: Option<&str>) -> Result<Cloud> {
    let (header_bytes, data) = bytes.split_at(header_length(bytes).unwrap_or(bytes.len()));
    let header = Header::parse(&mut Scanner::new(&text::decode(header_bytes)))?;
    let [Some(x), Some(y), Some(z)] = ["x", "y", "z"].map(|name| header.find(name)) else {
        bail!("the points lack the field `x`, `y` or `z`");
    };
    let packed = header.channels.iter().position(|channel| channel.is_packed_color() && channel.count > 0);
    let separate =
        [["r", "red"], ["g", "green"], ["b", "blue"]].map(|names| names.iter().find_map(|name| header.find(name)));
    let find_field = |name: &str| {
        header.find(&name.to_lowercase()).filter(|_| name != "_").ok_or_else(|| {
            let help = suggest(name, header.channels.iter().map(|channel| channel.name.as_str()));
            Error::new(format!("its points have no field `{}`", printable(name))).help(printable(&help))
        })
    };
    let field = field.map(find_field).transpose()?;
    let wanted: Vec<usize> =
        [x, y, z].into_iter().chain(packed).chain(separate.into_iter().flatten()).chain(field).collect();
    let values = if header.encoding == Encoding::Ascii {
        let text = text::decode(bytes);
        let mut scanner = Scanner::new(&text);
        Header::parse(&mut scanner)?.read_text(&mut scanner, &wanted)?
    } else {
        header.read_binary(data, &wanted)?
    };

    let vectors = |channels: [usize; 3]| {
        let values = &values;
        (0..header.points).map(move |point| DVec3::from(channels.map(|channel| values[channel][point])))
    };
    // PCL takes a point for a gap unless it is finite.
    let positions =
        vectors([x, y, z]).map(|position| if position.is_finite() { position } else { DVec3::NAN }).collect();
    let colors = match (packed, separate) {
        (Some(packed), _) => {
            let has_alpha = header.channels[packed].name == "rgba";
            let unpack_color = |&bits: &f64| {
                let [alpha, red, green, blue] = (bits as u32).to_be_bytes().map(|byte| f64::from(byte) / 255.0);
                DVec4::new(red, green, blue, if has_alpha { alpha } else { 1.0 })
            };
            values[packed].iter().map(unpack_color).collect()
        }
        (None, [Some(red), Some(green), Some(blue)]) => {
            let most = vectors([red, green, blue]).fold(0.0, |most, color| color.max_element().max(most));
            vectors([red, green, blue]).map(|color| (color / full_scale(most)).extend(1.0)).collect()
        }
        _ => Vec::new(),
    };
    Ok(Cloud { positions, colors, field: field.map(|field| values[field].clone()) })
}
