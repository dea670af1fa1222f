//! The elements that hold a single value, such as `<float>`, `<rgb>` and `<transform>`.

use glam::{DAffine3, DMat3, DMat4, DVec3, Vec3};

use super::document::Value;
use crate::base::{Error, Result, bail, printable};
use crate::io::whole_scene::spectrum::{self, Beyond, SampledSpectrum};
use crate::math::srgb_to_linear;

/// An element's attributes, with the scene's parameters put in.
pub struct Attributes<'a> {
    pub tag: &'a str,
    pub entries: Vec<(&'a str, String)>,
}

pub fn parse_numbers(text: &str) -> Result<Vec<f64>> {
    let words = text.split(|character: char| character.is_whitespace() || matches!(character, ',' | ':'));
    let number = |word: &str| match fast_float2::parse::<f64, _>(word) {
        Ok(number) if number.is_finite() => Ok(number),
        _ => Err(Error::new(format!("`{}` is not a number", printable(word)))),
    };
    words.filter(|word| !word.is_empty()).map(number).collect()
}

fn parse_vector(text: &str) -> Result<DVec3> {
    match parse_numbers(text)?[..] {
        [all] => Ok(DVec3::splat(all)),
        [x, y, z] => Ok(DVec3::new(x, y, z)),
        _ => bail!("`{}` must be one number or three", printable(text)),
    }
}

impl Attributes<'_> {
    pub fn get(&self, name: &str) -> Option<&str> {
        self.entries.iter().find(|entry| entry.0 == name).map(|entry| entry.1.as_str())
    }

    pub fn required(&self, name: &str) -> Result<&str> {
        self.get(name).ok_or_else(|| Error::new(format!("<{}> needs the attribute `{name}`", self.tag)))
    }

    fn number(&self, name: &str) -> Result<f64> {
        let text = self.required(name)?;
        match parse_numbers(text)?[..] {
            [number] => Ok(number),
            _ => bail!("`{}` must be one number", printable(text)),
        }
    }

    /// The `value`, or else `x`, `y` and `z`, each with this default.
    fn vector(&self, default: f64) -> Result<DVec3> {
        if let Some(text) = self.get("value") {
            return parse_vector(text);
        }
        let part = |name| if self.get(name).is_some() { self.number(name) } else { Ok(default) };
        Ok(DVec3::new(part("x")?, part("y")?, part("z")?))
    }

    /// The element's value, or `None` if its tag is not that of a value.
    pub fn value(&self) -> Result<Option<Value>> {
        Ok(Some(match self.tag {
            "float" | "integer" => Value::Number(self.number("value")?),
            "boolean" => match self.required("value")?.trim().to_lowercase().parse() {
                Ok(truth) => Value::Boolean(truth),
                Err(_) => bail!("a <boolean> must be true or false"),
            },
            "string" => Value::Text(self.required("value")?.to_owned()),
            "point" | "vector" => Value::Vector(self.vector(0.0)?),
            "rgb" => Value::Color(self.color()?),
            "srgb" => Value::Color(self.color()?.map(srgb_to_linear)),
            "spectrum" if self.required("value")?.contains(':') => {
                Value::Spectrum(SampledSpectrum::new(&parse_numbers(self.required("value")?)?, Beyond::Zero)?)
            }
            "spectrum" => Value::Color(self.color()?),
            "blackbody" => {
                let kelvin = parse_vector(self.required("temperature")?.trim_end_matches(['k', 'K']))?.x;
                let scale = if self.get("scale").is_some() { self.number("scale")? } else { 1.0 };
                Value::Color(spectrum::black_body(kelvin) * scale as f32)
            }
            _ => return Ok(None),
        }))
    }

    fn color(&self) -> Result<Vec3> {
        let text = self.required("value")?.trim();
        let Some(digits) = text.strip_prefix('#') else { return Ok(parse_vector(text)?.as_vec3()) };
        match u32::from_str_radix(digits, 16).map(u32::to_be_bytes) {
            Ok([_, bytes @ ..]) if digits.len() == 6 => Ok(Vec3::from(bytes.map(f32::from)) / 255.0),
            _ => bail!("`{}` must be #rrggbb", printable(text)),
        }
    }

    /// The map that a child of a `<transform>` stands for.
    pub fn transform_step(&self) -> Result<DAffine3> {
        Ok(match self.tag {
            "translate" => DAffine3::from_translation(self.vector(0.0)?),
            "scale" => DAffine3::from_scale(self.vector(1.0)?),
            "rotate" => {
                let Some(axis) = self.vector(0.0)?.try_normalize() else { bail!("<rotate> needs an axis") };
                DAffine3::from_axis_angle(axis, self.number("angle")?.to_radians())
            }
            "matrix" => match parse_numbers(self.required("value")?)? {
                rows if rows.len() == 16 => DAffine3::from_mat4(DMat4::from_cols_slice(&rows).transpose()),
                rows if rows.len() == 9 => DAffine3::from_mat3(DMat3::from_cols_slice(&rows).transpose()),
                rows => bail!("a <matrix> must have 16 or 9 numbers, not {}", rows.len()),
            },
            "lookat" | "lookAt" => {
                let origin = parse_vector(self.required("origin")?)?;
                let Some(forward) = (parse_vector(self.required("target")?)? - origin).try_normalize() else {
                    bail!("`origin` and `target` must differ");
                };
                let up = self.get("up").map(parse_vector).transpose()?.filter(|&up| up != DVec3::ZERO);
                let Some(left) = up.unwrap_or(forward.any_orthonormal_vector()).cross(forward).try_normalize() else {
                    bail!("`up` must not lie along the line from `origin` to `target`");
                };
                DAffine3::from_cols(left, forward.cross(left), forward, origin)
            }
            other => bail!("a <transform> cannot hold a <{}>", printable(other)),
        })
    }
}
