//! The header, which gives the order and type of everything after it.

use super::values::{PropertyType, Scalar, Values};
use crate::base::units::grouped;
use crate::base::{Result, par_map, printable, stop_if_cancelled};
use crate::io::text::Scanner;

/// The comment by which our own files say that no vertex was split at a seam.
pub const UNSPLIT: &str = "halflight: equal positions are distinct points";

pub struct Header {
    pub is_unsplit: bool,
    /// From `comment TextureFile`, as MeshLab writes it.
    pub textures: Vec<String>,
    pub encoding: Encoding,
    pub elements: Vec<Element>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Encoding {
    Ascii,
    Binary { is_big_endian: bool },
}

pub struct Element {
    pub name: String,
    pub count: usize,
    pub properties: Vec<Property>,
}

pub struct Property {
    name: String,
    kind: PropertyType,
}

/// The bytes up to and including the line `end_header`. The data after it may well start with a line feed's byte.
pub fn length(bytes: &[u8]) -> Option<usize> {
    let has_lone_returns = bytes.starts_with(b"ply\r") && !bytes.starts_with(b"ply\r\n");
    memchr::memmem::find_iter(bytes, b"end_header").find_map(|start| {
        let end = start + 10 + bytes[start + 10..].iter().take_while(|&&byte| byte == b' ').count();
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
            return Err(scanner.expected("`ply`", true));
        }
        let mut encoding = None;
        let mut is_unsplit = false;
        let mut textures = Vec::new();
        let mut elements = Vec::<Element>::new();
        loop {
            match scanner.next_word().map(str::to_ascii_lowercase).as_deref() {
                None => return Err(scanner.expected("`end_header`", false)),
                Some("end_header") => break,
                Some("format") => {
                    encoding = Some(match scanner.word().map(str::to_ascii_lowercase).as_deref() {
                        Some("ascii") => Encoding::Ascii,
                        Some("binary_little_endian") => Encoding::Binary { is_big_endian: false },
                        Some("binary_big_endian") => Encoding::Binary { is_big_endian: true },
                        word => {
                            return Err(scanner
                                .expected("`ascii`, `binary_little_endian` or `binary_big_endian`", word.is_some()));
                        }
                    });
                }
                Some("element") => {
                    let name = scanner.word().unwrap_or_default().to_ascii_lowercase();
                    elements.push(Element {
                        name,
                        count: scanner.count("the element's count")?,
                        properties: Vec::new(),
                    });
                }
                Some("property") => match elements.last_mut() {
                    Some(element) => element.properties.push(Property::parse(scanner)?),
                    None => return Err(scanner.error("a property comes before any element")),
                },
                Some("comment") => {
                    is_unsplit |= scanner.rest().trim_ascii_start().starts_with(UNSPLIT.as_bytes());
                    if scanner.word().is_some_and(|word| word.eq_ignore_ascii_case("TextureFile")) {
                        textures.push(scanner.whole_rest_of_line().trim_matches('"').to_owned());
                    }
                }
                // Other remarks, under their several keywords and sometimes none.
                Some(_) => {}
            }
            scanner.skip_line();
        }
        Ok(Self {
            is_unsplit,
            textures,
            encoding: encoding.ok_or_else(|| scanner.error("the header has no `format` line"))?,
            elements,
        })
    }
}

impl Property {
    fn parse(scanner: &mut Scanner<'_>) -> Result<Self> {
        let scalar = |scanner: &mut Scanner<'_>, word: Option<&str>| {
            word.and_then(Scalar::named)
                .ok_or_else(|| scanner.expected("a type such as `float` or `uchar`", word.is_some()))
        };
        let mut word = scanner.word();
        let mut length = None;
        if word.is_some_and(|word| word.eq_ignore_ascii_case("list")) {
            word = scanner.word();
            (length, word) = (Some(scalar(scanner, word)?), scanner.word());
        }
        Ok(Self {
            kind: PropertyType { length, value: scalar(scanner, word)? },
            name: scanner.rest_of_line().to_ascii_lowercase(),
        })
    }
}

impl Element {
    /// How many rows the rest of the file could hold, if all their lists were empty.
    pub fn max_count(&self, values: &impl Values) -> usize {
        let row: Vec<Scalar> =
            self.properties.iter().map(|property| property.kind.length.unwrap_or(property.kind.value)).collect();
        values.max_rows(&row)
    }

    /// The value that stands for 1 in a colour of this name, unless only the colours themselves can tell.
    pub fn full_scale(&self, names: &[&str]) -> Option<f64> {
        match self.properties.iter().find(|property| names.contains(&property.name.as_str()))?.kind.value {
            Scalar::Unsigned(2) => Some(65535.0),
            Scalar::Unsigned(_) | Scalar::Signed(_) => Some(255.0),
            Scalar::Float | Scalar::Double => None,
        }
    }

    pub fn single_properties(&self) -> impl Iterator<Item = &str> {
        self.properties.iter().filter(|property| property.kind.length.is_none()).map(|property| property.name.as_str())
    }

    pub fn has(&self, names: &[&str], is_list: bool) -> bool {
        self.properties
            .iter()
            .any(|property| names.contains(&property.name.as_str()) && property.kind.length.is_some() == is_list)
    }

    /// Calls `take` for each row with its single values and its lists, each at the place of its name in `wanted`.
    /// The value of the property `last` is also in the last place.
    ///
    /// Parts of the file are read on all threads. From the first that does not hold whole and sound rows, one goes on.
    pub fn read_rows<V: Values, T: Rows>(
        &self,
        values: &mut V,
        wanted: &[&[&str]],
        last: Option<&str>,
        take: impl Fn(&mut T, &[f64; 13], &[Vec<f64>; 3]) -> Result<()> + Sync,
    ) -> Result<T> {
        let place = |property: &Property| wanted.iter().position(|names| names.contains(&property.name.as_str()));
        let mut places: Vec<usize> =
            self.properties.iter().map(|property| place(property).unwrap_or(usize::MAX)).collect();
        let last = self.properties.iter().position(|property| Some(property.name.as_str()) == last).map_or(12, |own| {
            places[own] = places[own].min(12);
            places[own]
        });
        let read_row = |values: &mut V, (rows, numbers, lists): &mut (T, [f64; 13], [Vec<f64>; 3])| {
            for (property, &place) in self.properties.iter().zip(&places) {
                let Some(length) = property.kind.length else {
                    let number = Values::next(values, property.kind.value)?;
                    if let Some(slot) = numbers.get_mut(place) {
                        *slot = number;
                    }
                    continue;
                };
                let mut list = lists.get_mut(place);
                list.iter_mut().for_each(|list| list.clear());
                for _ in 0..Values::length(values, length)? {
                    let number = Values::next(values, property.kind.value)?;
                    list.iter_mut().for_each(|list| list.push(number));
                }
            }
            numbers[12] = numbers[last];
            take(rows, numbers, lists).and_then(|()| values.end_row())
        };
        let kinds = Vec::from_iter(self.properties.iter().map(|property| property.kind));
        let parts = par_map(values.parts(&kinds, self.count), |mut part| {
            let mut own = Default::default();
            let mut count = 0;
            while !part.is_done() {
                read_row(&mut part, &mut own).ok()?;
                count += 1;
            }
            Some((part, own.0, count))
        });
        let (mut all, mut done): ((T, _, _), _) = (Default::default(), 0);
        for (part, rows, count) in parts.into_iter().map_while(|part| part) {
            if done + count > self.count {
                break;
            }
            all.0.append(rows);
            values.take_over(&part);
            done += count;
        }
        for row in done..self.count {
            stop_if_cancelled();
            let place = || format!("{} {} of {}", printable(&self.name), grouped(row), grouped(self.count));
            read_row(values, &mut all).map_err(|error| values.place(error.context(place())))?;
        }
        Ok(all.0)
    }
}

/// What some rows of an element hold.
pub trait Rows: Default + Send {
    fn append(&mut self, later: Self);
}
