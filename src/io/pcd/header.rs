//! The header of a PCD file, which lists the channels of each point.

use crate::base::{Error, Result, bail, printable};
use crate::io::number_type::NumberType;
use crate::io::text::Scanner;

/// The most numbers that one channel may have in each point. Feature histograms have up to a few thousand.
const MAX_COUNT: usize = 1 << 20;

/// One of the header's `FIELDS`. The word "field" is kept for the scalar field that colours a model.
pub struct Channel {
    /// The name in lower case.
    pub name: String,
    pub number_type: NumberType,
    /// How many numbers the channel has in each point.
    pub count: usize,
}

impl Channel {
    /// Whether the channel's 32 bits are `0xAARRGGBB`, whatever its type.
    pub fn is_packed_color(&self) -> bool {
        self.number_type.size() == 4 && (self.name == "rgb" || self.name == "rgba")
    }

    /// Whether the channel only aligns the others in binary data.
    pub fn is_padding(&self) -> bool {
        self.name == "_"
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Encoding {
    Ascii,
    Binary,
    Compressed,
}

const ENCODINGS: [(&str, Encoding); 3] =
    [("ascii", Encoding::Ascii), ("binary", Encoding::Binary), ("binary_compressed", Encoding::Compressed)];
const KINDS: [(&str, char); 3] = [("I", 'i'), ("U", 'u'), ("F", 'f')];

pub struct Header {
    pub channels: Vec<Channel>,
    pub point_count: usize,
    pub encoding: Encoding,
}

/// The header's four lists that describe the channels. All but the names may be left out.
#[derive(Default)]
struct ChannelLists {
    names: Vec<String>,
    kinds: Vec<char>,
    sizes: Vec<usize>,
    counts: Vec<usize>,
}

impl ChannelLists {
    fn into_channels(self) -> Result<Vec<Channel>> {
        let Self { names, kinds, sizes, counts } = self;
        if [kinds.len(), sizes.len(), counts.len()].iter().any(|&length| length != 0 && length != names.len()) {
            bail!("`SIZE`, `TYPE` and `COUNT` must each have an entry for each of the {} `FIELDS`", names.len());
        }
        let mut channels = Vec::new();
        for (index, name) in names.into_iter().enumerate() {
            let kind = kinds.get(index).copied().unwrap_or('f');
            let size = sizes.get(index).copied().unwrap_or(4);
            let count = counts.get(index).copied().unwrap_or(1);
            match NumberType::of_kind(kind, size) {
                Some(number_type) if count <= MAX_COUNT => channels.push(Channel { name, number_type, count }),
                _ => bail!("the field `{}` cannot be {count} numbers of {size} bytes", printable(&name)),
            }
        }
        Ok(channels)
    }
}

/// The number of bytes up to the end of the line that starts with `DATA`.
pub fn length(bytes: &[u8]) -> Option<usize> {
    let mut length = 0;
    for line in bytes.split_inclusive(|&byte| byte == b'\n') {
        length += line.len();
        if line.trim_ascii_start().get(..4).is_some_and(|start| start.eq_ignore_ascii_case(b"DATA")) {
            return Some(length);
        }
    }
    None
}

fn read_list<T>(scanner: &mut Scanner<'_>, read_entry: impl Fn(&mut Scanner<'_>) -> Result<T>) -> Result<Vec<T>> {
    let mut entries = Vec::new();
    while scanner.has_word() {
        entries.push(read_entry(scanner)?);
    }
    Ok(entries)
}

impl Header {
    pub fn parse(scanner: &mut Scanner<'_>) -> Result<Self> {
        let mut lists = ChannelLists::default();
        let mut width = None;
        let mut height = 1;
        let mut point_count = None;
        let encoding = loop {
            let keyword = scanner.next_word().ok_or_else(|| scanner.missing_word("`DATA`"))?;
            match keyword.to_ascii_uppercase().as_str() {
                "FIELDS" | "COLUMNS" => {
                    lists.names = read_list(scanner, |scanner| Ok(scanner.required_word("a name")?.to_lowercase()))?
                }
                "TYPE" => lists.kinds = read_list(scanner, |scanner| scanner.choice(&KINDS))?,
                "SIZE" => lists.sizes = read_list(scanner, |scanner| scanner.count("a size in bytes"))?,
                "COUNT" => lists.counts = read_list(scanner, |scanner| scanner.count("a count"))?,
                "WIDTH" => width = Some(scanner.count("the width")?),
                "HEIGHT" => height = scanner.count("the height")?,
                "POINTS" => point_count = Some(scanner.count("the number of points")?),
                "VERSION" | "VIEWPOINT" => {}
                "DATA" => break scanner.choice(&ENCODINGS)?,
                _ => return Err(scanner.wrong_word("a keyword of a PCD header, such as `FIELDS`")),
            }
            scanner.skip_line();
        };

        let channels = lists.into_channels()?;
        let point_count = point_count.or(width.map(|width| width.saturating_mul(height)));
        let point_count = point_count.ok_or_else(|| Error::new("the header has no `POINTS`"))?;
        Ok(Self { channels, point_count, encoding })
    }

    /// The index of the channel with this name, if it holds any numbers.
    pub fn find(&self, name: &str) -> Option<usize> {
        self.channels.iter().position(|channel| channel.name == name && channel.count > 0 && !channel.is_padding())
    }
}
