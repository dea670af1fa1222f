//! Reads TOML values into serde types, strictly, and with errors that know their key.
//!
//! Serde's own tagged enums and flattened fields buffer their input and lose its place, and TOML's own reader lets four
//! numbers fill three. So there are three conventions here instead:
//! - a table read as an enum picks its variant by its `type` key, in any letter case as every choice;
//! - a struct's field called `type` is such an enum, made of all the keys that are not the struct's own;
//! - an enum whose variants are called `number`, `text`, `list` or `table` takes whichever the value is, and
//!   its variant `other` takes the rest.

use std::fmt::Display;

use serde::de::{self, DeserializeOwned, DeserializeSeed, IntoDeserializer, Visitor};
use toml::{Table, Value};

use crate::base::limits;
use crate::base::{Error, Result, printable, suggest};

const TAG: &str = "type";
const KINDS: [&str; 5] = ["number", "text", "list", "table", "other"];

pub fn read<T: DeserializeOwned>(value: &Value) -> Result<T> {
    T::deserialize(ValueDeserializer { value, outer: &[] }).map_err(|DeError(error)| error)
}

#[derive(Debug)]
struct DeError(Error);

type Outcome<T> = Result<T, DeError>;

impl Display for DeError {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0.fmt(f)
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

fn under<T>(key: impl ToString, outcome: Outcome<T>) -> Outcome<T> {
    outcome.map_err(|DeError(error)| DeError(error.under(key)))
}

#[derive(Clone, Copy)]
struct ValueDeserializer<'a> {
    value: &'a Value,
    /// The keys of this table that are taken already.
    outer: &'a [&'a str],
}

impl<'a> ValueDeserializer<'a> {
    fn new(value: &'a Value) -> Self {
        Self { value, outer: &[] }
    }

    fn kind(self) -> &'static str {
        match self.value {
            Value::Integer(_) | Value::Float(_) => "number",
            Value::String(_) => "text",
            Value::Array(_) => "list",
            Value::Table(_) => "table",
            Value::Boolean(_) | Value::Datetime(_) => "other",
        }
    }

    fn mismatch<T>(self, expected: &str) -> Outcome<T> {
        Err(self.mismatch_error(expected))
    }

    fn mismatch_error(self, expected: &str) -> DeError {
        let (found, help) = match self.value {
            Value::String(text) => (
                format!("the text \"{}\"", printable(text)),
                text.parse::<f64>().is_ok().then_some("leave the quotes out"),
            ),
            Value::Array(_) => {
                ("a list".to_owned(), (expected == "a table").then_some("write the heading with single brackets"))
            }
            Value::Table(_) => (
                "a table".to_owned(),
                (expected == "a list").then_some("write the heading with double brackets, as in [[objects]]"),
            ),
            Value::Float(number) => (number.to_string(), None),
            Value::Integer(number) => (number.to_string(), None),
            Value::Boolean(truth) => (truth.to_string(), None),
            Value::Datetime(date) => (date.to_string(), None),
        };
        let error = Error::new(format!("must be {expected}, not {found}"));
        DeError(help.into_iter().fold(error, Error::help))
    }

    fn table(self) -> Outcome<&'a Table> {
        self.value.as_table().map_or_else(|| self.mismatch("a table"), Ok)
    }

    /// The entries of a struct. This and `variant` stand apart from the visitors so that they are compiled once.
    fn fields(self, fields: &'static [&'static str]) -> Outcome<Vec<(&'a str, Self)>> {
        let table = self.table()?;
        let is_open = fields.contains(&TAG);
        let known = || fields.iter().chain(self.outer).copied();
        if let Some(key) = table.keys().find(|key| !is_open && !known().any(|field| field == *key)) {
            return Err(DeError(Error::new("this key is unknown").help(suggest(key, known())).under(key)));
        }
        let own = table.iter().filter(|(key, _)| *key != TAG && fields.contains(&key.as_str()));
        let rest = is_open.then_some((TAG, ValueDeserializer { value: self.value, outer: fields }));
        Ok(rest.into_iter().chain(own.map(|(key, value)| (key.as_str(), ValueDeserializer::new(value)))).collect())
    }

    fn variant(self, variants: &'static [&'static str]) -> Outcome<Variant<'a>> {
        let choices = || variants.iter().copied();
        if choices().all(|variant| KINDS.contains(&variant)) {
            let expected = || {
                choices()
                    .map(|kind| if kind == "text" { kind.to_owned() } else { format!("a {kind}") })
                    .collect::<Vec<_>>()
                    .join(" or ")
            };
            let kind = [self.kind(), "other"].into_iter().find(|kind| variants.contains(kind));
            return kind.map_or_else(|| self.mismatch(&expected()), |kind| Ok(Variant(kind, self)));
        }
        let choose = |name: ValueDeserializer<'_>| match name.value.as_str() {
            None => name.mismatch(&format!("one of \"{}\"", variants.join("\", \""))),
            Some(name) => choices().find(|variant| variant.eq_ignore_ascii_case(name)).ok_or_else(|| {
                DeError(Error::new(format!("there is no `{}`", printable(name))).help(suggest(name, choices())))
            }),
        };
        let variant = match self.value.as_table().map(|table| (table.get(TAG), table.keys())) {
            None if self.value.is_array() => {
                return self.mismatch(&format!("a name or a table such as {{ type = \"{}\", … }}", variants[0]));
            }
            None => choose(self)?,
            Some((Some(name), _)) => under(TAG, choose(ValueDeserializer::new(name)))?,
            Some((None, mut keys)) => {
                return Err(DeError(
                    match keys.find(|key| strsim::damerau_levenshtein(&key.to_lowercase(), TAG) <= 1) {
                        Some(key) => Error::new("this key is unknown").help(suggest(key, [TAG])).under(key),
                        None => Error::new("the key `type` is missing").help(suggest("", choices())),
                    },
                ));
            }
        };
        Ok(Variant(
            variant,
            ValueDeserializer { outer: if self.outer.is_empty() { &[TAG] } else { self.outer }, ..self },
        ))
    }

    fn whole<'de, V: Visitor<'de>>(self, min: i64, max: i64, visitor: V) -> Outcome<V::Value> {
        let number = match *self.value {
            Value::Integer(number) => number,
            Value::Float(number) if number.fract() == 0.0 => number as i64,
            _ => return self.mismatch("a whole number"),
        };
        if (min..=max).contains(&number) {
            visitor.visit_i64(number)
        } else {
            self.mismatch(&format!("from {min} to {max}"))
        }
    }
}

impl<'de> de::Deserializer<'de> for ValueDeserializer<'_> {
    type Error = DeError;

    serde::forward_to_deserialize_any! {
        i8 i16 i32 u8 u16 f32 char str bytes byte_buf unit unit_struct tuple_struct identifier ignored_any
    }

    fn deserialize_any<V: Visitor<'de>>(self, _: V) -> Outcome<V::Value> {
        self.mismatch("something else")
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        self.value.as_bool().map_or_else(|| self.mismatch("true or false"), |truth| visitor.visit_bool(truth))
    }

    fn deserialize_i64<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        self.whole(i64::MIN, i64::MAX, visitor)
    }

    fn deserialize_u32<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        self.whole(0, u32::MAX.into(), visitor)
    }

    fn deserialize_u64<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        self.whole(0, i64::MAX, visitor)
    }

    fn deserialize_f64<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        match self.value.as_float().or(self.value.as_integer().map(|number| number as f64)) {
            None => self.mismatch("a number"),
            Some(number) if !number.is_finite() => self.mismatch("a finite number"),
            Some(number) if (number as f32).abs() > limits::COORDINATE => {
                Err(de::Error::custom(format!("must be within the limit of {:e}, not {number:e}", limits::COORDINATE)))
            }
            Some(number) => visitor.visit_f64(number),
        }
    }

    fn deserialize_string<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        self.value.as_str().map_or_else(|| self.mismatch("text in quotes"), |text| visitor.visit_str(text))
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        visitor.visit_some(self)
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, name: &'static str, visitor: V) -> Outcome<V::Value> {
        match *self.value {
            Value::Float(number) if name == "MayBeInfinite" => visitor.visit_newtype_struct(number.into_deserializer()),
            Value::Integer(number) if name == "MayBeInfinite" => {
                visitor.visit_newtype_struct((number as f64).into_deserializer())
            }
            _ => visitor.visit_newtype_struct(self),
        }
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        self.value
            .as_array()
            .map_or_else(|| self.mismatch("a list"), |items| visitor.visit_seq(Items(items.iter().enumerate())))
    }

    fn deserialize_tuple<V: Visitor<'de>>(self, length: usize, visitor: V) -> Outcome<V::Value> {
        match self.value.as_array().map(Vec::len) {
            Some(found) if found == length => self.deserialize_seq(visitor),
            Some(found) => Err(de::Error::custom(format!("must be a list of {length} values, not {found}"))),
            None => self.mismatch(&format!("a list of {length} values")),
        }
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        visitor.visit_map(Entries::new(
            self.table()?.iter().map(|(key, value)| (key.as_str(), ValueDeserializer::new(value))),
        ))
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Outcome<V::Value> {
        visitor.visit_map(Entries::new(self.fields(fields)?.into_iter()))
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Outcome<V::Value> {
        visitor.visit_enum(self.variant(variants)?)
    }
}

struct Items<'a>(std::iter::Enumerate<std::slice::Iter<'a, Value>>);

impl<'de> de::SeqAccess<'de> for Items<'_> {
    type Error = DeError;

    fn next_element_seed<T: DeserializeSeed<'de>>(&mut self, seed: T) -> Outcome<Option<T::Value>> {
        self.0.next().map(|(index, object)| under(index, seed.deserialize(ValueDeserializer::new(object)))).transpose()
    }
}

struct Entries<'a, I> {
    entries: I,
    current: Option<(&'a str, ValueDeserializer<'a>)>,
}

impl<I> Entries<'_, I> {
    fn new(entries: I) -> Self {
        Self { entries, current: None }
    }
}

impl<'a, 'de, I: Iterator<Item = (&'a str, ValueDeserializer<'a>)>> de::MapAccess<'de> for Entries<'a, I> {
    type Error = DeError;

    fn next_key_seed<K: DeserializeSeed<'de>>(&mut self, seed: K) -> Outcome<Option<K::Value>> {
        self.current = self.entries.next();
        self.current.map(|(key, _)| seed.deserialize(key.into_deserializer())).transpose()
    }

    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Outcome<V::Value> {
        let (key, reader) = self.current.take().expect("serde asks for a key before its value");
        if reader.outer.is_empty() { under(key, seed.deserialize(reader)) } else { seed.deserialize(reader) }
    }
}

struct Variant<'a>(&'static str, ValueDeserializer<'a>);

impl<'de> de::EnumAccess<'de> for Variant<'_> {
    type Error = DeError;
    type Variant = Self;

    fn variant_seed<V: DeserializeSeed<'de>>(self, seed: V) -> Outcome<(V::Value, Self)> {
        Ok((seed.deserialize(IntoDeserializer::<DeError>::into_deserializer(self.0))?, self))
    }
}

impl<'de> de::VariantAccess<'de> for Variant<'_> {
    type Error = DeError;

    fn unit_variant(self) -> Outcome<()> {
        if self.1.value.is_str() { Ok(()) } else { self.1.mismatch("text in quotes") }
    }

    fn newtype_variant_seed<T: DeserializeSeed<'de>>(self, seed: T) -> Outcome<T::Value> {
        seed.deserialize(self.1)
    }

    fn tuple_variant<V: Visitor<'de>>(self, length: usize, visitor: V) -> Outcome<V::Value> {
        de::Deserializer::deserialize_tuple(self.1, length, visitor)
    }

    fn struct_variant<V: Visitor<'de>>(self, fields: &'static [&'static str], visitor: V) -> Outcome<V::Value> {
        de::Deserializer::deserialize_struct(self.1, "", fields, visitor)
    }
}
