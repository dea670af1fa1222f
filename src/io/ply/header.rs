//! The header of a PLY file, which gives the order and the type of everything after it.

use super::values::{PropertyType, Values};
use crate::base::Result;
use crate::io::number_type::{ByteOrder, NumberType};
use crate::io::text::Scanner;

/// The comment by which halflight's files say that no vertex was split at a seam.
pub const UNSPLIT: &str = "halflight: equal positions are distinct points";

/// The names under which exporters write one property.
pub type Names = &'static [&'static str];

pub struct Header {
    /// Whether the header has the comment [`UNSPLIT`].
    pub is_unsplit: bool,
    /// The images that `comment TextureFile` names, as MeshLab writes it.
    pub textures: Vec<String>,
    pub encoding: Encoding,
    pub elements: Vec<Element>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Encoding {
    Ascii,
    Binary(ByteOrder),
}

const ENCODINGS: [(&str, Encoding); 3] = [
    ("ascii", Encoding::Ascii),
    ("binary_little_endian", Encoding::Binary(ByteOrder::LittleEndian)),
    ("binary_big_endian", Encoding::Binary(ByteOrder::BigEndian)),
];

/// A table of the file, such as its vertices or its faces. Names are in lower case.
pub struct Element {
    pub name: String,
    /// The number of rows.
    pub count: usize,
    pub properties: Vec<Property>,
}

pub struct Property {
    pub name: String,
    pub kind: PropertyType,
}

/// The number of bytes up to and including the line `end_header`.
///
/// Binary data may start with the byte of a line feed, so the first line tells whether a lone CR ends a line.
pub fn length(bytes: &[u8]) -> Option<usize> {
    const KEYWORD: &[u8] = b"end_header";
    let has_lone_returns = bytes.starts_with(b"ply\r") && !bytes.starts_with(b"ply\r\n");
    memchr::memmem::find_iter(bytes, KEYWORD).find_map(|start| {
        let spaces = bytes[start + KEYWORD.len()..].iter().take_while(|&&byte| byte == b' ').count();
        let end = start + KEYWORD.len() + spaces;
        match (&bytes[..start], &bytes[end..]) {
            ([.., b'\n' | b'\r'], [b'\r', b'\n', ..]) if !has_lone_returns => Some(end + 2),
            ([.., b'\n' | b'\r'], [b'\n' | b'\r', ..]) => Some(end + 1),
            _ => None,
        }
    })
}

impl Header {
    pub fn parse(scanner: &mut Scanner<'_>) -> Result<Self> {
        if !scanner.next_word().is_some_and(|word| word.eq_ignore_ascii_case("ply")) {
            return Err(scanner.wrong_word("`ply`"));
        }
        let mut encoding = None;
        let mut is_unsplit = false;
        let mut textures = Vec::new();
        let mut elements = Vec::<Element>::new();
        loop {
            let keyword = scanner.next_word().ok_or_else(|| scanner.missing_word("`end_header`"))?;
            match keyword.to_ascii_lowercase().as_str() {
                "end_header" => break,
                "format" => encoding = Some(scanner.choice(&ENCODINGS)?),
                "element" => {
                    let name = scanner.word().unwrap_or_default().to_ascii_lowercase();
                    let count = scanner.count("the element's count")?;
                    elements.push(Element { name, count, properties: Vec::new() });
                }
                "property" => match elements.last_mut() {
                    Some(element) => element.properties.push(Property::parse(scanner)?),
                    None => return Err(scanner.error("a property comes before any element")),
                },
                "comment" => {
                    is_unsplit |= scanner.rest().trim_ascii_start().starts_with(UNSPLIT.as_bytes());
                    if scanner.word().is_some_and(|word| word.eq_ignore_ascii_case("TextureFile")) {
                        textures.push(scanner.whole_rest_of_line().trim_matches('"').to_owned());
                    }
                }
                // A no-break space or a byte order mark would otherwise turn a declaration into a remark.
                word if !word.is_ascii()
                    && ["format", "element", "property"].iter().any(|known| word.contains(known)) =>
                {
                    return Err(scanner.wrong_word("a keyword such as `element` or `property`"));
                }
                // Exporters write other remarks under several keywords, and sometimes under none.
                _ => {}
            }
            scanner.skip_line();
        }
        let encoding = encoding.ok_or_else(|| scanner.error("the header has no `format` line"))?;
        Ok(Self { is_unsplit, textures, encoding, elements })
    }
}

fn read_number_type(scanner: &mut Scanner<'_>) -> Result<NumberType> {
    const WANTED: &str = "a type such as `float` or `uchar`";
    Ok(match scanner.required_word(WANTED)?.to_ascii_lowercase().as_str() {
        "char" | "int8" => NumberType::Signed(1),
        "short" | "int16" => NumberType::Signed(2),
        "int" | "int32" => NumberType::Signed(4),
        "int64" => NumberType::Signed(8),
        "uchar" | "uint8" => NumberType::Unsigned(1),
        "ushort" | "uint16" => NumberType::Unsigned(2),
        "uint" | "uint32" => NumberType::Unsigned(4),
        "uint64" => NumberType::Unsigned(8),
        "float" | "float32" => NumberType::Float,
        "double" | "float64" => NumberType::Double,
        _ => return Err(scanner.wrong_word(WANTED)),
    })
}

impl Property {
    /// Parses `TYPE NAME` or `list LENGTH_TYPE TYPE NAME`.
    fn parse(scanner: &mut Scanner<'_>) -> Result<Self> {
        let mut length = None;
        if scanner.clone().word().is_some_and(|word| word.eq_ignore_ascii_case("list")) {
            scanner.word();
            length = Some(read_number_type(scanner)?);
        }
        let value = read_number_type(scanner)?;
        Ok(Self { kind: PropertyType { length, value }, name: scanner.rest_of_line().to_ascii_lowercase() })
    }

    pub fn is_named(&self, names: &[&str]) -> bool {
        names.contains(&self.name.as_str())
    }

    fn is_list(&self) -> bool {
        self.kind.length.is_some()
    }
}

impl Element {
    /// How many rows the rest of the file could hold, if all their lists were empty.
    pub fn max_count(&self, values: &impl Values) -> usize {
        let shortest_row: Vec<NumberType> =
            self.properties.iter().map(|property| property.kind.length.unwrap_or(property.kind.value)).collect();
        values.max_rows(&shortest_row)
    }

    /// The value that stands for 1 in a colour channel, if its type tells. For floats only the values can tell.
    pub fn full_scale(&self, names: Names) -> Option<f64> {
        match self.properties.iter().find(|property| property.is_named(names))?.kind.value {
            NumberType::Unsigned(2) => Some(65535.0),
            NumberType::Unsigned(_) | NumberType::Signed(_) => Some(255.0),
            NumberType::Half | NumberType::Float | NumberType::Double => None,
        }
    }

    /// The names of the properties that are single numbers.
    pub fn number_names(&self) -> impl Iterator<Item = &str> {
        self.properties.iter().filter(|property| !property.is_list()).map(|property| property.name.as_str())
    }

    pub fn has_number(&self, names: &[&str]) -> bool {
        self.number_names().any(|name| names.contains(&name))
    }

    pub fn has_list(&self, names: Names) -> bool {
        self.properties.iter().any(|property| property.is_list() && property.is_named(names))
    }
}
