//! Parsers for the text of options. Most return the value that a scene file would have in the option's place.

use std::path::{Path, PathBuf};
use std::str::FromStr;

use serde::de::DeserializeOwned;
use toml::{Value, toml};

use crate::base::{Error, Result, bail, limits};
use crate::io::cameras;
use crate::scene::description::WhiteBalance;
use crate::scene::read_value;
use crate::scene::values::{Reflectance, axis_named};

/// The fields that halflight computes from a mesh alone.
const COMPUTED_FIELDS: [&str; 4] = ["mean-curvature", "gaussian-curvature", "valence", "limit-distance"];

/// One variant of the enum `T`, by the name that it has in a scene file.
pub fn choice<T: DeserializeOwned>(text: &str) -> Result<T> {
    read_value(&text.trim().into())
}

/// Exactly `N` numbers with commas between them, or with `x` as in a size. An error shows the `example`.
pub fn numbers<T: FromStr, const N: usize>(text: &str, example: &str) -> Result<[T; N]> {
    let numbers: Option<Vec<T>> = text.split([',', 'x', 'X', '×']).map(|part| part.trim().parse().ok()).collect();
    match numbers.map(<[T; N]>::try_from) {
        Some(Ok(numbers)) => Ok(numbers),
        _ => bail!("write it like {example}"),
    }
}

/// The width and height of a picture.
pub fn width_and_height(text: &str) -> Result<[u32; 2]> {
    let size = numbers(text, "800x600")?;
    if !size.iter().all(|side| (1..=limits::IMAGE_SIDE).contains(side)) {
        bail!("each side must be from 1 to {}", limits::IMAGE_SIDE);
    }
    Ok(size)
}

pub(super) fn text(text: &str) -> Result<Value> {
    Ok(text.into())
}

/// The name of a variant of the enum `T`, checked as it would be in a scene file.
pub(super) fn name<T: DeserializeOwned>(text: &str) -> Result<Value> {
    choice::<T>(text)?;
    Ok(text.trim().to_ascii_lowercase().into())
}

/// A name, or a table written as in a scene file, such as `{ type = "glass" }`, or as JSON.
fn name_or_table(text: &str) -> Result<Value> {
    if !text.trim_start().starts_with('{') {
        return Ok(text.into());
    }
    let as_toml = || text.trim().parse().map_err(|error: toml::de::Error| Error::new(error.message()));
    serde_json::from_str(text).or_else(|_| as_toml())
}

pub(super) fn material(text: &str) -> Result<Value> {
    name_or_table(text)
}

/// The whole of `[camera]`. A name alone picks one of a model's cameras.
pub(super) fn camera(text: &str) -> Result<Value> {
    match name_or_table(text)? {
        Value::String(name) => Ok(toml! { name = name }.into()),
        table => Ok(table),
    }
}

pub(super) fn number(text: &str) -> Result<Value> {
    let Ok(number) = text.trim().parse::<f64>() else { bail!("it must be a number") };
    Ok(number.into())
}

pub(super) fn whole_number(text: &str) -> Result<Value> {
    whole_number_within(text, 0, u32::MAX.into())
}

pub(super) fn seed(text: &str) -> Result<Value> {
    whole_number_within(text, 0, i64::MAX)
}

pub(super) fn frame_count(text: &str) -> Result<Value> {
    whole_number_within(text, 1, limits::FRAME.into())
}

fn whole_number_within(text: &str, least: i64, most: i64) -> Result<Value> {
    match text.trim().parse::<i64>() {
        Ok(number) if (least..=most).contains(&number) => Ok(number.into()),
        _ => bail!("it must be a whole number from {least} to {most}"),
    }
}

pub(super) fn size(text: &str) -> Result<Value> {
    Ok(width_and_height(text)?.to_vec().into())
}

pub(super) fn region(text: &str) -> Result<Value> {
    Ok(numbers::<u32, 4>(text, "100,50,320,240")?.to_vec().into())
}

pub(super) fn vector(text: &str) -> Result<Value> {
    Ok(numbers::<f64, 3>(text, "1,0.5,-1")?.to_vec().into())
}

pub(super) fn pair(text: &str) -> Result<Value> {
    Ok(numbers::<f64, 2>(text, "-1,2.5")?.to_vec().into())
}

/// The unit vector along the axis `x`, `y` or `z`, or against it after a minus sign.
pub(super) fn axis(text: &str) -> Result<Value> {
    let Some(axis) = axis_named(text) else { bail!("the axis must be x, y, z, -x, -y or -z") };
    // Whole numbers keep the hashes of stored work.
    Ok(axis.to_array().map(|coordinate| coordinate as i64).to_vec().into())
}

/// A number of stops, or the word `auto`.
pub(super) fn exposure(text: &str) -> Result<Value> {
    if text.trim().eq_ignore_ascii_case("auto") {
        return Ok("auto".into());
    }
    number(text).map_err(|_| Error::new("it must be a number of stops, or `auto`"))
}

/// A temperature with or without a `K`, or a colour.
pub(super) fn white_balance(text: &str) -> Result<Value> {
    let light = number(text.trim().trim_end_matches(['k', 'K'])).unwrap_or_else(|_| unchecked_color(text));
    read_value::<WhiteBalance>(&light)?;
    Ok(light)
}

/// The colour of a sweep, which is light grey if the text is empty.
pub(super) fn sweep(text: &str) -> Result<Value> {
    if text.is_empty() { Ok(0.6.into()) } else { color(text) }
}

/// A material whose colour is an image.
pub(super) fn texture(text: &str) -> Result<Value> {
    let file = path(text)?;
    Ok(toml! { type = "principled" color = { type = "image", file = file } }.into())
}

/// The table `[views]` for a count, for a file of cameras, or for the folder of a dataset.
pub(super) fn views(text: &str) -> Result<Value> {
    if text.trim().parse::<f64>().is_ok() {
        let count = whole_number_within(text, 1, limits::VIEWS.into())?;
        return Ok(toml! { count = count }.into());
    }
    let mut file = PathBuf::from(text);
    if file.is_dir() {
        let Some(found) = cameras::file_in(&file) else {
            bail!("the folder has no transforms.json and no COLMAP model")
        };
        file = found;
    }
    let file = path(&file.to_string_lossy())?;
    Ok(toml! { file = file }.into())
}

/// A path made absolute, because an option's path is relative to the current folder and a scene's to the scene.
pub(super) fn path(text: &str) -> Result<Value> {
    let path = std::path::absolute(text).map_err(|error| Error::new(error.to_string()))?;
    Ok(path.to_string_lossy().into_owned().into())
}

/// The keys of the environment for a time of day, or for the file of a map.
pub(super) fn sky(text: &str) -> Result<Value> {
    Ok(Value::Table(match text.trim().to_ascii_lowercase().as_str() {
        "day" => toml::toml! { sky = {} },
        "dusk" => toml::toml! {
            strength = 3
            sky = { elevation = 5 }
        },
        name if name.chars().all(char::is_alphabetic) && !Path::new(text).exists() => {
            bail!("write `day`, `dusk`, or the file of an environment map")
        }
        _ => toml::Table::from_iter([("file".to_owned(), path(text)?)]),
    }))
}

/// A colour from its name, from hexadecimal digits with or without `#`, or from one or three linear numbers.
pub(super) fn color(text: &str) -> Result<Value> {
    let color = unchecked_color(text);
    read_value::<Reflectance>(&color)?;
    Ok(color)
}

fn unchecked_color(text: &str) -> Value {
    let text = text.trim();
    if text.len() == 6 && text.chars().all(|digit| digit.is_ascii_hexdigit()) {
        format!("#{text}").into()
    } else if let Ok(channels) = numbers::<f64, 3>(text, "") {
        channels.to_vec().into()
    } else if let Ok(grey) = text.parse::<f64>() {
        grey.into()
    } else {
        text.into()
    }
}

/// A colour, or the word `sky`.
pub(super) fn background(text: &str) -> Result<Value> {
    if text.trim().eq_ignore_ascii_case("sky") { Ok("sky".into()) } else { color(text) }
}

/// The source of a scalar field: a computed field, `distance:MODEL`, a file, or else a property of the model.
pub(super) fn field(text: &str) -> Result<Value> {
    let lowercase = text.to_ascii_lowercase();
    let field = if COMPUTED_FIELDS.contains(&lowercase.as_str()) {
        toml! { type = lowercase }
    } else if lowercase.starts_with("distance:") {
        let file = path(&text["distance:".len()..])?;
        toml! { type = "distance" file = file }
    } else if text.contains(['.', '/', '\\']) || Path::new(text).is_file() {
        let file = path(text)?;
        toml! { type = "file" file = file }
    } else {
        toml! { type = "property" name = text }
    };
    Ok(field.into())
}

/// `KEY=VALUE`, which stays text until [`Scene::set`](crate::Scene::set) reads it.
pub(super) fn assignment(text: &str) -> Result<Value> {
    if !text.contains('=') {
        bail!("write it like camera.fov=30");
    }
    Ok(text.into())
}
