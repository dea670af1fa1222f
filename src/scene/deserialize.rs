//! Reads TOML values into serde types, strictly, and with errors that know their key.
//!
//! Serde's own tagged enums and flattened fields buffer their input and lose its place, and TOML's own reader lets four
//! numbers fill three. So the types of a description follow these conventions instead:
//! - A table that is read as an enum picks the variant by its `type` key. Like every choice, that has any letter case.
//! - A struct's field whose name starts with `..` is a *part*: another struct that takes its keys from the same table.
//! - A struct's field called `type` is an enum that takes all keys of the table that no struct has claimed. It reports
//!   the unknown keys, so the part that has it comes last. Without one, the outermost struct does.
//! - An enum whose variants are called `number`, `text`, `list` or `table` takes whichever kind the value is, and its
//!   variant `other` takes the remaining kinds.

use std::cell::RefCell;
use std::fmt::Display;

use serde::de::{self, DeserializeOwned, DeserializeSeed, IntoDeserializer, Visitor};
use toml::{Table, Value};

use crate::base::{Error, Result, limits, printable, suggest};

const TAG: &str = "type";
const PART_PREFIX: &str = "..";
const KINDS: [&str; 5] = ["number", "text", "list", "table", "other"];
/// What a value is told that has a fraction where none is allowed.
pub const WHOLE_NUMBER: &str = "a whole number";

pub fn read<T: DeserializeOwned>(value: &Value) -> Result<T> {
    T::deserialize(ValueDeserializer::new(value)).map_err(|DeError(error)| error)
}

/// The keys that a struct and its parts take from a table.
pub fn keys_of<T: DeserializeOwned>() -> Vec<&'static str> {
    let claimed = ClaimedKeys::default();
    // A struct claims its keys before it looks for them, so an empty table will do.
    _ = T::deserialize(ValueDeserializer { value: &Table::new().into(), role: Role::Part(&claimed) });
    claimed.into_inner()
}

#[derive(Debug)]
struct DeError(Error);

type DeResult<T> = Result<T, DeError>;

impl Display for DeError {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0.fmt(formatter)
    }
}

impl std::error::Error for DeError {}

impl de::Error for DeError {
    fn custom<T: Display>(cause: T) -> Self {
        Self(Error::new(cause.to_string()))
    }

    fn missing_field(field: &'static str) -> Self {
        Self(Error::new(format!("the key `{field}` is missing")))
    }
}

fn under<T>(key: impl ToString, result: DeResult<T>) -> DeResult<T> {
    result.map_err(|DeError(error)| DeError(error.under(key)))
}

fn unknown_key<'a>(key: &str, known: impl IntoIterator<Item = &'a str>) -> DeError {
    DeError(Error::new("this key is unknown").help(suggest(key, known)).under(key))
}

/// The keys of one table that the structs read from it so far have taken.
type ClaimedKeys = RefCell<Vec<&'static str>>;

/// How much of its table a type is read from.
#[derive(Clone, Copy)]
enum Role<'a> {
    /// All of the value.
    Whole,
    /// Its own keys, beside those of other parts.
    Part(&'a ClaimedKeys),
    /// All keys but `type` and those that parts have claimed.
    Variant(Option<&'a ClaimedKeys>),
}

#[derive(Clone, Copy)]
struct ValueDeserializer<'a> {
    value: &'a Value,
    role: Role<'a>,
}

impl<'a> ValueDeserializer<'a> {
    fn new(value: &'a Value) -> Self {
        Self { value, role: Role::Whole }
    }

    fn kind(self) -> &'static str {
        match self.value {
            Value::Integer(_) | Value::Float(_) => "number",
            Value::String(_) | Value::Datetime(_) => "text",
            Value::Array(_) => "list",
            Value::Table(_) => "table",
            Value::Boolean(_) => "other",
        }
    }

    /// The error for a value that is not what was `expected`.
    fn mismatch(self, expected: &str) -> DeError {
        let found = match self.value {
            Value::String(text) => format!("the text \"{}\"", printable(text)),
            Value::Array(_) => "a list".to_owned(),
            Value::Table(_) => "a table".to_owned(),
            Value::Float(number) => number.to_string(),
            Value::Integer(number) => number.to_string(),
            Value::Boolean(truth) => truth.to_string(),
            Value::Datetime(date) => date.to_string(),
        };
        let error = Error::new(format!("must be {expected}, not {found}"));
        DeError(match (self.value, expected) {
            (Value::String(text), _) if text.parse::<f64>().is_ok() => error.help("leave the quotes out"),
            (Value::Array(_), "a table") => error.help("write the heading with single brackets"),
            (Value::Table(_), "a list") => error.help("write the heading with double brackets, as in [[objects]]"),
            _ => error,
        })
    }

    fn table(self) -> DeResult<&'a Table> {
        self.value.as_table().ok_or_else(|| self.mismatch("a table"))
    }

    /// The entries that a struct with these `fields` is read from. If the struct has parts but is none itself, they
    /// claim their keys in `fresh`.
    ///
    /// This and `variant` stand apart from the generic visitors so that they are compiled once.
    fn entries(self, fields: &'static [&'static str], fresh: &'a ClaimedKeys) -> DeResult<Vec<(&'a str, Self)>> {
        let table = self.table()?;
        let shares_table = |field: &&str| *field == TAG || field.starts_with(PART_PREFIX);
        let claimed = match self.role {
            Role::Part(claimed) => Some(claimed),
            Role::Whole if fields.iter().any(shares_table) => Some(fresh),
            Role::Whole | Role::Variant(_) => None,
        };
        match claimed {
            Some(claimed) => claimed.borrow_mut().extend(fields.iter().filter(|field| !field.starts_with(PART_PREFIX))),
            None => self.refuse_unknown_keys(table, fields)?,
        }

        let plain = table.iter().filter(|(key, _)| fields.contains(&key.as_str()) && !shares_table(&key.as_str()));
        let mut entries: Vec<_> = plain.map(|(key, value)| (key.as_str(), Self::new(value))).collect();
        if let Some(claimed) = claimed {
            let part = Self { value: self.value, role: Role::Part(claimed) };
            entries.extend(fields.iter().copied().filter(shares_table).map(|field| (field, part)));
        }
        Ok(entries)
    }

    fn refuse_unknown_keys(self, table: &Table, fields: &[&'static str]) -> DeResult<()> {
        let mut known = fields.to_vec();
        if let Role::Variant(claimed) = self.role {
            match claimed {
                Some(claimed) => known.extend_from_slice(&claimed.borrow()),
                None => known.push(TAG),
            }
        }
        match table.keys().find(|key| !known.contains(&key.as_str())) {
            Some(key) => Err(unknown_key(key, known)),
            None => Ok(()),
        }
    }

    fn variant(self, variants: &'static [&'static str]) -> DeResult<Variant<'a>> {
        if variants.iter().all(|variant| KINDS.contains(variant)) {
            return self.variant_by_kind(variants);
        }
        let name = match self.value {
            Value::Table(table) => match table.get(TAG) {
                Some(tag) => under(TAG, Self::new(tag).choice(variants))?,
                None => return Err(missing_tag(table, variants)),
            },
            Value::Array(_) => {
                return Err(self.mismatch(&format!("a name or a table such as {{ type = \"{}\", … }}", variants[0])));
            }
            _ => self.choice(variants)?,
        };
        let claimed = if let Role::Part(claimed) = self.role { Some(claimed) } else { None };
        Ok(Variant { name, content: Self { value: self.value, role: Role::Variant(claimed) } })
    }

    fn variant_by_kind(self, kinds: &'static [&'static str]) -> DeResult<Variant<'a>> {
        if let Some(name) = [self.kind(), "other"].into_iter().find(|kind| kinds.contains(kind)) {
            return Ok(Variant { name, content: self });
        }
        let with_article = |&kind: &&str| if kind == "text" { kind.to_owned() } else { format!("a {kind}") };
        Err(self.mismatch(&kinds.iter().map(with_article).collect::<Vec<_>>().join(" or ")))
    }

    /// The one of the `choices` that the value names, in any letter case.
    fn choice(self, choices: &'static [&'static str]) -> DeResult<&'static str> {
        let Some(name) = self.value.as_str() else {
            return Err(self.mismatch(&format!("one of \"{}\"", choices.join("\", \""))));
        };
        choices.iter().copied().find(|choice| choice.eq_ignore_ascii_case(name)).ok_or_else(|| {
            let error = Error::new(format!("there is no `{}`", printable(name)));
            DeError(error.help(suggest(name, choices.iter().copied())))
        })
    }

    fn whole_number(self, min: i64, max: i64) -> DeResult<i64> {
        let number = match *self.value {
            Value::Integer(number) => number,
            Value::Float(number) if number.fract() == 0.0 => number as i64,
            _ => return Err(self.mismatch(WHOLE_NUMBER)),
        };
        if (min..=max).contains(&number) { Ok(number) } else { Err(self.mismatch(&format!("from {min} to {max}"))) }
    }

    fn number(self) -> Option<f64> {
        self.value.as_float().or(self.value.as_integer().map(|number| number as f64))
    }
}

fn missing_tag(table: &Table, variants: &[&str]) -> DeError {
    let misspelt = table.keys().find(|key| strsim::damerau_levenshtein(&key.to_lowercase(), TAG) <= 1);
    match misspelt {
        Some(key) => unknown_key(key, [TAG]),
        None => DeError(Error::new("the key `type` is missing").help(suggest("", variants.iter().copied()))),
    }
}

impl<'de> de::Deserializer<'de> for ValueDeserializer<'_> {
    type Error = DeError;

    serde::forward_to_deserialize_any! {
        i8 i16 i32 u8 u16 f32 char str bytes byte_buf unit unit_struct tuple_struct identifier ignored_any
    }

    fn deserialize_any<V: Visitor<'de>>(self, _: V) -> DeResult<V::Value> {
        Err(self.mismatch("something else"))
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> DeResult<V::Value> {
        visitor.visit_bool(self.value.as_bool().ok_or_else(|| self.mismatch("true or false"))?)
    }

    fn deserialize_i64<V: Visitor<'de>>(self, visitor: V) -> DeResult<V::Value> {
        visitor.visit_i64(self.whole_number(i64::MIN, i64::MAX)?)
    }

    fn deserialize_u32<V: Visitor<'de>>(self, visitor: V) -> DeResult<V::Value> {
        visitor.visit_i64(self.whole_number(0, u32::MAX.into())?)
    }

    fn deserialize_u64<V: Visitor<'de>>(self, visitor: V) -> DeResult<V::Value> {
        visitor.visit_i64(self.whole_number(0, i64::MAX)?)
    }

    fn deserialize_f64<V: Visitor<'de>>(self, visitor: V) -> DeResult<V::Value> {
        match self.number() {
            None => Err(self.mismatch("a number")),
            Some(number) if !number.is_finite() => Err(self.mismatch("a finite number")),
            Some(number) if (number as f32).abs() > limits::COORDINATE => {
                Err(de::Error::custom(format!("must be within the limit of {:e}, not {number:e}", limits::COORDINATE)))
            }
            Some(number) => visitor.visit_f64(number),
        }
    }

    fn deserialize_string<V: Visitor<'de>>(self, visitor: V) -> DeResult<V::Value> {
        match self.value {
            Value::String(text) => visitor.visit_str(text),
            Value::Datetime(date) => visitor.visit_string(date.to_string()),
            _ => Err(self.mismatch("text in quotes")),
        }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> DeResult<V::Value> {
        visitor.visit_some(self)
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, name: &'static str, visitor: V) -> DeResult<V::Value> {
        match self.number() {
            Some(number) if name == "MayBeInfinite" => visitor.visit_newtype_struct(number.into_deserializer()),
            _ => visitor.visit_newtype_struct(self),
        }
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> DeResult<V::Value> {
        let items = self.value.as_array().ok_or_else(|| self.mismatch("a list"))?;
        visitor.visit_seq(Items(items.iter().enumerate()))
    }

    fn deserialize_tuple<V: Visitor<'de>>(self, length: usize, visitor: V) -> DeResult<V::Value> {
        match self.value.as_array().map(Vec::len) {
            Some(found) if found == length => self.deserialize_seq(visitor),
            Some(found) => Err(de::Error::custom(format!("must be a list of {length} values, not {found}"))),
            None => Err(self.mismatch(&format!("a list of {length} values"))),
        }
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> DeResult<V::Value> {
        let entries = self.table()?.iter().map(|(key, value)| (key.as_str(), ValueDeserializer::new(value)));
        visitor.visit_map(Entries::new(entries))
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> DeResult<V::Value> {
        let claimed = ClaimedKeys::default();
        let entries = ValueDeserializer::entries(self, fields, &claimed)?;
        let read = visitor.visit_map(Entries::new(entries.into_iter()))?;
        let claimed = claimed.borrow();
        if !claimed.is_empty() && !claimed.contains(&TAG) {
            self.refuse_unknown_keys(self.table()?, &claimed)?;
        }
        Ok(read)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> DeResult<V::Value> {
        visitor.visit_enum(self.variant(variants)?)
    }
}

/// The items of a list, with their numbers for errors.
struct Items<'a>(std::iter::Enumerate<std::slice::Iter<'a, Value>>);

impl<'de> de::SeqAccess<'de> for Items<'_> {
    type Error = DeError;

    fn next_element_seed<T: DeserializeSeed<'de>>(&mut self, seed: T) -> DeResult<Option<T::Value>> {
        let Some((number, item)) = self.0.next() else { return Ok(None) };
        under(number, seed.deserialize(ValueDeserializer::new(item))).map(Some)
    }
}

/// The entries of a table.
struct Entries<'a, I> {
    entries: I,
    /// The entry whose key has been read, and whose value is next.
    current: Option<(&'a str, ValueDeserializer<'a>)>,
}

impl<I> Entries<'_, I> {
    fn new(entries: I) -> Self {
        Self { entries, current: None }
    }
}

impl<'a, 'de, I: Iterator<Item = (&'a str, ValueDeserializer<'a>)>> de::MapAccess<'de> for Entries<'a, I> {
    type Error = DeError;

    fn next_key_seed<K: DeserializeSeed<'de>>(&mut self, seed: K) -> DeResult<Option<K::Value>> {
        self.current = self.entries.next();
        self.current.map(|(key, _)| seed.deserialize(key.into_deserializer())).transpose()
    }

    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> DeResult<V::Value> {
        let (key, value) = self.current.take().expect("serde asks for a key before its value");
        match value.role {
            Role::Whole => under(key, seed.deserialize(value)),
            // A part's keys lie directly in the table, so its own name is not on the way to them.
            Role::Part(_) | Role::Variant(_) => seed.deserialize(value),
        }
    }
}

/// The chosen variant of an enum, and the value that its content is read from.
struct Variant<'a> {
    name: &'static str,
    content: ValueDeserializer<'a>,
}

impl<'de> de::EnumAccess<'de> for Variant<'_> {
    type Error = DeError;
    type Variant = Self;

    fn variant_seed<V: DeserializeSeed<'de>>(self, seed: V) -> DeResult<(V::Value, Self)> {
        let variant = seed.deserialize(IntoDeserializer::<DeError>::into_deserializer(self.name))?;
        Ok((variant, self))
    }
}

impl<'de> de::VariantAccess<'de> for Variant<'_> {
    type Error = DeError;

    fn unit_variant(self) -> DeResult<()> {
        if self.content.value.is_str() { Ok(()) } else { Err(self.content.mismatch("text in quotes")) }
    }

    fn newtype_variant_seed<T: DeserializeSeed<'de>>(self, seed: T) -> DeResult<T::Value> {
        seed.deserialize(self.content)
    }

    fn tuple_variant<V: Visitor<'de>>(self, length: usize, visitor: V) -> DeResult<V::Value> {
        de::Deserializer::deserialize_tuple(self.content, length, visitor)
    }

    fn struct_variant<V: Visitor<'de>>(self, fields: &'static [&'static str], visitor: V) -> DeResult<V::Value> {
        de::Deserializer::deserialize_struct(self.content, "", fields, visitor)
    }
}
