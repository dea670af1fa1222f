//! Parsers for the mesh operations. Each returns the modifier that a scene file would have in the option's place.

use std::str::FromStr;

use toml::{Table, Value, toml};

use super::parse;
use crate::base::{Result, bail};
use crate::surface::Scheme;

/// `SCHEME:LEVELS`, `SCHEME:4px`, `SCHEME:auto` or `auto`.
pub fn subdivide(text: &str) -> Result<Value> {
    const EXAMPLES: &str = "loop:2, loop:auto or loop:4px";
    let text = text.trim().to_ascii_lowercase();
    let (scheme, fineness) = match text.split_once(':') {
        Some((scheme, fineness)) => (scheme, fineness.trim()),
        None if text == "auto" => ("catmull-clark", "auto"),
        None => (text.as_str(), "1"),
    };

    let scheme = parse::name::<Scheme>(scheme)?;
    let modifier = if fineness == "auto" {
        toml! { type = "subdivide" scheme = scheme pixels = 1.0 }
    } else if let Some(pixels) = fineness.strip_suffix("px") {
        let [pixels] = parse::numbers::<f64, 1>(pixels, EXAMPLES)?;
        toml! { type = "subdivide" scheme = scheme pixels = pixels }
    } else {
        let [levels] = parse::numbers::<u32, 1>(fineness, EXAMPLES)?;
        toml! { type = "subdivide" scheme = scheme levels = levels }
    };
    Ok(modifier.into())
}

/// `FILE:SCALE` or `noise:SCALE`.
pub fn displace(text: &str) -> Result<Value> {
    let (source, scale) = split_path_and_number(text);
    let mut modifier = toml! { type = "displace" };
    if source.eq_ignore_ascii_case("noise") {
        modifier.insert("noise".to_owned(), Table::new().into());
    } else {
        modifier.insert("file".to_owned(), parse::path(source)?);
    }
    if let Some(scale) = scale {
        modifier.insert("scale".to_owned(), scale.into());
    }
    Ok(modifier.into())
}

/// `FILE:WEIGHT`.
pub fn morph(text: &str) -> Result<Value> {
    let (file, weight) = split_path_and_number(text);
    let file = parse::path(file)?;
    let weight = weight.unwrap_or(0.5);
    Ok(toml! { type = "morph" file = file weight = weight }.into())
}

/// `A,B:SHARPNESS`.
pub fn crease(text: &str) -> Result<Value> {
    let (edge, sharpness) = split_off_number(text, f64::INFINITY, "3,7:2.5")?;
    let mut modifier = edge_modifier("crease", edge)?;
    modifier.insert("sharpness".to_owned(), sharpness.into());
    Ok(modifier.into())
}

/// `DEGREES:SHARPNESS`.
pub fn crease_angle(text: &str) -> Result<Value> {
    const EXAMPLES: &str = "40 or 40:2";
    let (angle, sharpness) = split_off_number(text, f64::INFINITY, EXAMPLES)?;
    let [angle] = parse::numbers::<f64, 1>(angle, EXAMPLES)?;
    Ok(toml! { type = "crease" angle = angle sharpness = sharpness }.into())
}

/// `VERTEX:SHARPNESS`.
pub fn corner(text: &str) -> Result<Value> {
    const EXAMPLES: &str = "7 or 7:2.5";
    let (vertex, sharpness) = split_off_number(text, f64::INFINITY, EXAMPLES)?;
    let vertices = parse::numbers::<u32, 1>(vertex, EXAMPLES)?.to_vec();
    Ok(toml! { type = "corner" vertices = vertices sharpness = sharpness }.into())
}

pub fn hole(text: &str) -> Result<Value> {
    let faces = parse::numbers::<u32, 1>(text, "4")?.to_vec();
    Ok(toml! { type = "hole" faces = faces }.into())
}

/// `NAME=VALUE`.
pub fn rule(text: &str) -> Result<Value> {
    let Some((name, value)) = text.split_once('=') else {
        bail!("expected a name and a value, such as boundary=edge-and-corner");
    };
    let mut modifier = toml! { type = "rules" };
    modifier.entry(name.trim().replace('-', "_")).or_insert(value.trim().into());
    Ok(modifier.into())
}

pub fn flip(text: &str) -> Result<Value> {
    Ok(edge_modifier("flip", text)?.into())
}

pub fn split(text: &str) -> Result<Value> {
    Ok(edge_modifier("split", text)?.into())
}

pub fn collapse(text: &str) -> Result<Value> {
    Ok(edge_modifier("collapse", text)?.into())
}

/// `VERTEX:X,Y,Z`.
pub fn move_vertex(text: &str) -> Result<Value> {
    const EXAMPLE: &str = "7:0,0.5,0";
    let (vertex, offset) = text.split_once(':').unwrap_or((text, ""));
    let vertices = parse::numbers::<u32, 1>(vertex, EXAMPLE)?.to_vec();
    let offset = parse::numbers::<f64, 3>(offset, EXAMPLE)?.to_vec();
    Ok(toml! { type = "move" vertices = vertices by = offset }.into())
}

/// `FACTOR:STEPS`.
pub fn smooth(text: &str) -> Result<Value> {
    const EXAMPLE: &str = "0.5:10";
    let (factor, iterations) = split_off_number(text, 1_u32, EXAMPLE)?;
    let [factor] = parse::numbers::<f64, 1>(factor, EXAMPLE)?;
    Ok(toml! { type = "smooth" factor = factor iterations = iterations }.into())
}

/// A distance, or an empty text for the default.
pub fn weld(text: &str) -> Result<Value> {
    if text.is_empty() {
        return Ok(toml! { type = "weld" }.into());
    }
    let [distance] = parse::numbers::<f64, 1>(text, "0.001")?;
    Ok(toml! { type = "weld" distance = distance }.into())
}

pub fn triangulate() -> Value {
    toml! { type = "triangulate" }.into()
}

/// A modifier of the type `kind` on the one edge `A,B`.
fn edge_modifier(kind: &str, edge: &str) -> Result<Table> {
    let edges = vec![parse::numbers::<u32, 2>(edge, "3,7")?.to_vec()];
    Ok(toml! { type = kind edges = edges })
}

/// The text before the last colon, and the number after it. Without a colon, the number is `default`.
fn split_off_number<'a, T: FromStr>(text: &'a str, default: T, example: &str) -> Result<(&'a str, T)> {
    let Some((head, number)) = text.rsplit_once(':') else { return Ok((text, default)) };
    let [number] = parse::numbers(number, example)?;
    Ok((head, number))
}

/// Splits `FILE:NUMBER`. A colon that no number follows belongs to the path, as in `C:\heights.png`.
fn split_path_and_number(text: &str) -> (&str, Option<f64>) {
    if let Some((path, number)) = text.rsplit_once(':')
        && let Ok(number) = number.trim().parse()
    {
        return (path, Some(number));
    }
    (text, None)
}
