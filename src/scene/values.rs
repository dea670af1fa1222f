//! Numbers and vectors that only take sensible values, so that a bad one is refused at its own line.

use std::borrow::Cow;

use glam::{DAffine3, DMat4, DVec3, Vec2, Vec3};
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Serialize, Serializer};

use crate::base::printable;
use crate::math::srgb_to_linear;

/// Declares a type that is read as `$raw` and checked or converted by `$convert`.
macro_rules! checked {
    ($($(#[$doc:meta])* $name:ident($inner:ty) from $raw:literal $raw_type:ty, $schema:tt, $convert:expr;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
        #[serde(try_from = $raw)]
        pub struct $name(pub $inner);

        impl TryFrom<$raw_type> for $name {
            type Error = String;

            fn try_from(raw: $raw_type) -> Result<Self, String> {
                let convert: fn($raw_type) -> Result<$inner, String> = $convert;
                convert(raw).map(Self)
            }
        }

        impl JsonSchema for $name {
            fn schema_name() -> Cow<'static, str> {
                stringify!($name).into()
            }

            fn json_schema(_: &mut SchemaGenerator) -> Schema {
                json_schema!($schema)
            }
        }
    )*};
}

fn require(value: f64, holds: bool, range: &str) -> Result<f64, String> {
    if holds { Ok(value) } else { Err(format!("must be {range}, not {value}")) }
}

checked! {
    Positive(f64) from "f64" f64, { "type": "number", "exclusiveMinimum": 0 }, |x| require(x, x > 0.0, "above 0");
    NonNegative(f64) from "f64" f64, { "type": "number", "minimum": 0 }, |x| require(x, x >= 0.0, "0 or more");
    Fraction(f64) from "f64" f64, { "type": "number", "minimum": 0, "maximum": 1 },
        |x| require(x, (0.0..=1.0).contains(&x), "from 0 to 1");
    /// The g of a phase function.
    Phase(f64) from "f64" f64, { "type": "number", "minimum": -0.99, "maximum": 0.99 },
        |x| require(x, x.abs() <= 0.99, "from -0.99 to 0.99");
    /// Two numbers, of which the first is less.
    Interval([f32; 2]) from "[f64; 2]" [f64; 2],
        { "type": "array", "items": { "type": "number" }, "minItems": 2, "maxItems": 2 },
        |ends| match ends.map(|end| end as f32) {
            [low, high] if low < high => Ok([low, high]),
            _ => Err("the first value must be below the second".to_owned()),
        };
    /// An angle in degrees.
    Angle(f64) from "f64" f64, { "type": "number", "minimum": 0, "maximum": 180 },
        |x| require(x, (0.0..=180.0).contains(&x), "from 0 to 180 degrees");
    FieldOfView(f64) from "f64" f64, { "type": "number", "exclusiveMinimum": 0, "exclusiveMaximum": 180 },
        |x| require(x, x > 0.0 && x < 180.0, "above 0 and below 180 degrees");
    Sharpness(f32) from "MayBeInfinite" MayBeInfinite, { "type": "number", "minimum": 0 },
        |MayBeInfinite(x)| require(x, x >= 0.0, "0 or more").map(|x| x as f32);
    /// A value of a scalar field, which may be of any size, or NaN.
    FieldValue(f64) from "MayBeInfinite" MayBeInfinite, { "type": "number" }, |MayBeInfinite(x)| Ok(x);
    /// A vector that is not zero, or the name of an axis. It keeps its length.
    Direction(DVec3) from "WrittenDirection" WrittenDirection,
        { "anyOf": [
            { "type": "array", "items": { "type": "number" }, "minItems": 3, "maxItems": 3 },
            { "enum": ["x", "y", "z", "-x", "-y", "-z"] }
        ] },
        WrittenDirection::vector;
    Scale(DVec3) from "NumberOrList" NumberOrList,
        { "anyOf": [
            { "type": "number" },
            { "type": "array", "items": { "type": "number" }, "minItems": 3, "maxItems": 3 }
        ] },
        |raw| match raw.spread() {
            scale if scale.abs().min_element() > 0.0 => Ok(scale),
            _ => Err("must not be zero, which would flatten the object".to_owned()),
        };
    /// One number for red, green and blue, or one for each.
    Signed(Vec3) from "NumberOrList" NumberOrList,
        { "anyOf": [
            { "type": "number" },
            { "type": "array", "items": { "type": "number" }, "minItems": 3, "maxItems": 3 }
        ] },
        |raw| Ok(raw.spread().as_vec3());
    UvScale(Vec2) from "NumberOrPair" NumberOrPair,
        { "anyOf": [
            { "type": "number", "exclusiveMinimum": 0 },
            { "type": "array", "items": { "type": "number" }, "minItems": 2, "maxItems": 2 }
        ] },
        |raw| match raw {
            NumberOrPair::Number(x) => require(x, x > 0.0, "above 0").map(|x| Vec2::splat(x as f32)),
            NumberOrPair::List(pair) => Ok(pair.map(|x| x as f32).into()),
        };
    /// A point of a curve. Without z it lies in the xy plane.
    CurvePoint([f64; 3]) from "Vec<f64>" Vec<f64>,
        { "type": "array", "items": { "type": "number" }, "minItems": 2, "maxItems": 3 },
        |raw| match raw[..] {
            [x, y] => Ok([x, y, 0.0]),
            [x, y, z] => Ok([x, y, z]),
            _ => Err(format!("must be 2 or 3 numbers, not {}", raw.len())),
        };
    /// An affine map, as the three or four rows of its matrix.
    Matrix(DAffine3) from "Vec<[f64; 4]>" Vec<[f64; 4]>,
        { "type": "array", "minItems": 3, "maxItems": 4,
          "items": { "type": "array", "items": { "type": "number" }, "minItems": 4, "maxItems": 4 } },
        |rows| match rows[..] {
            [x, y, z] | [x, y, z, [0.0, 0.0, 0.0, 1.0]] => {
                let map = DAffine3::from_mat4(DMat4::from_cols_array_2d(&[x, y, z, [0.0, 0.0, 0.0, 1.0]]).transpose());
                if map.matrix3.determinant() == 0.0 { Err("must not be singular, which would flatten the object".to_owned()) } else { Ok(map) }
            }
            _ => Err("must be three rows, each with its translation last, which [0, 0, 0, 1] may follow".to_owned()),
        };
    /// A colour in linear Rec. 709.
    Color(Vec3) from "WrittenColor" WrittenColor,
        { "anyOf": [
            { "type": "number", "minimum": 0 },
            { "type": "array", "items": { "type": "number", "minimum": 0 }, "minItems": 3, "maxItems": 3 },
            { "type": "string", "pattern": "^#([0-9a-fA-F]{3}){1,2}$" },
            { "enum": COLOR_NAMES.map(|(name, _)| name) }
        ] },
        WrittenColor::linear;
    /// A colour that a surface can reflect.
    Reflectance(Vec3) from "Color" Color,
        { "anyOf": [
            { "type": "number", "minimum": 0, "maximum": 1 },
            {
                "type": "array", "minItems": 3, "maxItems": 3,
                "items": { "type": "number", "minimum": 0, "maximum": 1 }
            },
            { "type": "string", "pattern": "^#([0-9a-fA-F]{3}){1,2}$" },
            { "enum": COLOR_NAMES.map(|(name, _)| name) }
        ] },
        |Color(color)| match color.max_element() {
            most if most > 1.0 => Err(format!("must be from 0 to 1, not {most}; write 8-bit colours as \"#rrggbb\"")),
            _ => Ok(color),
        };
}

impl Serialize for Positive {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.serialize(serializer)
    }
}

impl Serialize for Color {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.to_array().serialize(serializer)
    }
}

impl Serialize for Reflectance {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Color(self.0).serialize(serializer)
    }
}

/// The name of a light group, which becomes part of the names of an EXR file's channels.
#[derive(Clone, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(try_from = "String")]
#[schemars(inline, extend("pattern" = "^[A-Za-z0-9_-]{1,64}$"))]
pub struct GroupName(pub String);

impl TryFrom<String> for GroupName {
    type Error = &'static str;

    fn try_from(name: String) -> Result<Self, Self::Error> {
        let is_plain = name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-".contains(&byte));
        if is_plain && (1..=64).contains(&name.len()) {
            Ok(Self(name))
        } else {
            Err("must be 1 to 64 of the letters a to z, digits, `_` and `-`, since it names channels of an EXR")
        }
    }
}

/// The one kind of number that may be `inf` or `nan`, or beyond the limit of coordinates.
#[derive(Deserialize)]
pub struct MayBeInfinite(f64);

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum NumberOrList {
    Number(f64),
    List([f64; 3]),
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum NumberOrPair {
    Number(f64),
    List([f64; 2]),
}

impl NumberOrList {
    fn spread(self) -> DVec3 {
        match self {
            Self::Number(number) => DVec3::splat(number),
            Self::List(numbers) => numbers.into(),
        }
    }
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum WrittenDirection {
    Text(String),
    Other([f64; 3]),
}

impl WrittenDirection {
    fn vector(self) -> Result<DVec3, String> {
        match self {
            Self::Text(name) => axis_named(&name).ok_or_else(|| {
                format!("must be three numbers, or an axis such as \"-z\", not \"{}\"", printable(&name))
            }),
            Self::Other(parts) if DVec3::from(parts).length() > 1e-30 => Ok(parts.into()),
            Self::Other(_) => Err("must not be zero, since it gives a direction".to_owned()),
        }
    }
}

/// The unit vector along the axis `x`, `y` or `z`, or against it after a minus sign.
pub fn axis_named(name: &str) -> Option<DVec3> {
    let name = name.trim().to_ascii_lowercase();
    let letter = name.strip_prefix(['-', '+']).unwrap_or(&name);
    let axis = DVec3::AXES[["x", "y", "z"].iter().position(|&known| known == letter)?];
    Some(if name.starts_with('-') { DVec3::ZERO - axis } else { axis })
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum WrittenColor {
    Number(f64),
    List([f64; 3]),
    Text(String),
}

#[rustfmt::skip]
const COLOR_NAMES: [(&str, &str); 13] = [
    ("white", "#ffffff"), ("black", "#000000"), ("grey", "#808080"), ("gray", "#808080"), ("red", "#d62728"),
    ("orange", "#ff7f0e"), ("yellow", "#f2c40f"), ("green", "#2ca02c"), ("cyan", "#17becf"), ("blue", "#1f77b4"),
    ("purple", "#9467bd"), ("pink", "#e377c2"), ("brown", "#8c564b"),
];

impl WrittenColor {
    fn linear(self) -> Result<Vec3, String> {
        let color = match self {
            Self::Number(grey) => DVec3::splat(grey),
            Self::List(parts) => parts.into(),
            Self::Text(text) => {
                let Some(bytes) = srgb_bytes(&text) else {
                    let forms = "[r, g, b], one number, a name such as \"white\", or \"#rrggbb\"";
                    return Err(format!("must be {forms}, not \"{}\"", printable(&text)));
                };
                return Ok(bytes.map(|byte| srgb_to_linear(byte as f32 / 255.0)).into());
            }
        };
        require(color.min_element(), color.min_element() >= 0.0, "0 or more")?;
        Ok(color.as_vec3())
    }
}

/// The sRGB bytes of a colour that is written as a name, as `#rgb` or as `#rrggbb`.
fn srgb_bytes(text: &str) -> Option<[u32; 3]> {
    let named = COLOR_NAMES.iter().find(|(name, _)| name.eq_ignore_ascii_case(text));
    let hex = named.map_or(text, |&(_, hex)| hex).strip_prefix('#')?;
    let digits: Vec<u32> = hex.chars().map(|digit| digit.to_digit(16)).collect::<Option<_>>()?;
    match digits[..] {
        [r, g, b] => Some([17 * r, 17 * g, 17 * b]),
        [r, rr, g, gg, b, bb] => Some([16 * r + rr, 16 * g + gg, 16 * b + bb]),
        _ => None,
    }
}

/// A whole number from `MIN` to `MAX`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(try_from = "i64")]
pub struct Whole<const MIN: u32, const MAX: u32>(pub u32);

impl<const MIN: u32, const MAX: u32> TryFrom<i64> for Whole<MIN, MAX> {
    type Error = String;

    fn try_from(raw: i64) -> Result<Self, String> {
        let within = u32::try_from(raw).ok().filter(|number| (MIN..=MAX).contains(number));
        within.map(Self).ok_or_else(|| format!("must be from {MIN} to {MAX}, not {raw}"))
    }
}

impl<const MIN: u32, const MAX: u32> JsonSchema for Whole<MIN, MAX> {
    fn inline_schema() -> bool {
        true
    }

    fn schema_name() -> Cow<'static, str> {
        format!("Whole{MIN}To{MAX}").into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({ "type": "integer", "minimum": MIN, "maximum": MAX })
    }
}

/// Of some keys, each with whether it is given, the first that is. Checks use it to name a key that is out of place.
pub fn first_given(keys: impl IntoIterator<Item = (&'static str, bool)>) -> Option<&'static str> {
    keys.into_iter().find(|&(_, is_given)| is_given).map(|(key, _)| key)
}
