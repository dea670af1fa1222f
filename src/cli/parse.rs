//! The values of flags.

use std::ops::RangeInclusive;
use std::str::FromStr;
use std::time::Duration;

use serde::de::DeserializeOwned;
use toml::Value;

use crate::base::limits;
use crate::scene::Level;
use crate::scene::values::Reflectance;

/// The cause and the fix on one line, as clap shows them.
pub fn flatten(error: &crate::Error) -> String {
    error.to_string().replace("\n  help:", ";")
}

/// A name that a scene file could give as well, checked in the same way.
pub fn name<T: DeserializeOwned>(text: &str) -> Result<String, String> {
    choice::<T>(text).map(|_| text.to_ascii_lowercase())
}

pub fn choice<T: DeserializeOwned>(text: &str) -> Result<T, String> {
    crate::scene::read_value(&text.into()).map_err(|error| flatten(&error))
}

/// A flag's path is relative to where it was typed, and a scene's to the scene.
pub fn absolute(file: &str) -> Result<String, String> {
    Ok(std::path::absolute(file).map_err(|error| error.to_string())?.to_string_lossy().into_owned())
}

/// A colour as a scene has it, from a name, from hex digits with or without `#`, or from linear numbers.
pub fn color(text: &str) -> Result<Value, String> {
    let value: Value = match (numbers::<f64, 3>(text, ""), text.parse::<f64>()) {
        _ if text.len() == 6 && text.chars().all(|digit| digit.is_ascii_hexdigit()) => format!("#{text}").into(),
        (Ok(parts), _) => Vec::from(parts).into(),
        (_, Ok(grey)) => grey.into(),
        _ => text.into(),
    };
    crate::scene::read_value::<Reflectance>(&value).map(|_| value).map_err(|error| flatten(&error))
}

/// Exactly `N` numbers between commas, or between `x` as in a size.
pub fn numbers<T: FromStr, const N: usize>(text: &str, example: &str) -> Result<[T; N], String> {
    let numbers: Option<Vec<T>> = text.split([',', 'x', 'X', '×']).map(|part| part.trim().parse().ok()).collect();
    numbers.and_then(|numbers| numbers.try_into().ok()).ok_or_else(|| format!("write it like {example}"))
}

pub fn size(text: &str) -> Result<[u32; 2], String> {
    let size = numbers(text, "800x600")?;
    Some(size)
        .filter(|size| size.iter().all(|side| (1..=limits::IMAGE_SIDE).contains(side)))
        .ok_or(format!("each side must be from 1 to {}", limits::IMAGE_SIDE))
}

pub fn threads(text: &str) -> Result<usize, String> {
    text.trim().parse().ok().filter(|threads| (1..=1024).contains(threads)).ok_or("must be from 1 to 1024".to_owned())
}

/// Levels of subdivision, in the order given and each once.
#[derive(Clone, Debug)]
pub struct Levels(pub Vec<Level>);

pub fn levels(text: &str) -> Result<Levels, String> {
    let mut levels = Vec::new();
    for part in text.split(',') {
        if part.trim().eq_ignore_ascii_case("auto") {
            levels.extend((!levels.contains(&Level::Auto)).then_some(Level::Auto));
            continue;
        }
        let (first, last) = part.split_once('-').unwrap_or((part, part));
        let range = first
            .trim()
            .parse::<u32>()
            .ok()
            .zip(last.trim().parse().ok())
            .filter(|(first, last)| first <= last && *last <= 30);
        let (first, last) = range.ok_or("write levels up to 30 like 0-3, 1,2,4 or 2,auto")?;
        levels = levels
            .iter()
            .copied()
            .chain((first..=last).map(Level::Uniform).filter(|level| !levels.contains(level)))
            .collect();
    }
    Ok(Levels(levels))
}

/// Both ends are included. `None` is all that there are.
#[derive(Clone, Debug)]
pub struct Frames(pub Option<RangeInclusive<u32>>);

pub fn frames(text: &str) -> Result<Frames, String> {
    if text.trim().eq_ignore_ascii_case("all") {
        return Ok(Frames(None));
    }
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    let range = first.trim().parse().ok().zip(last.trim().parse().ok()).map(|(first, last)| first..=last);
    let range = range.filter(|range| !range.is_empty() && *range.end() <= crate::base::limits::FRAME);
    range
        .map(|range| Frames(Some(range)))
        .ok_or("write the first and the last like 0-47, up to 999999, or `all`".to_owned())
}

/// Such as `90`, `1.5h` or `2m30s`. A bare number is seconds.
pub fn duration(text: &str) -> Result<Duration, String> {
    let seconds = |part: &str| {
        let unit = [("s", 1.0), ("m", 60.0), ("h", 3600.0), ("d", 86400.0), ("", 1.0)]
            .into_iter()
            .find(|unit| part.ends_with(unit.0))?;
        Some(part.strip_suffix(unit.0)?.trim().parse::<f64>().ok().filter(|&number| number >= 0.0)? * unit.1)
    };
    let total: Option<f64> =
        text.trim().to_ascii_lowercase().replace("min", "m").split_inclusive(['s', 'm', 'h', 'd']).map(seconds).sum();
    total
        .filter(|&total| total > 0.0 && total < 1e9)
        .map(Duration::from_secs_f64)
        .ok_or("write it like 90s, 5m or 1h30m".to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn durations_and_levels_read_as_written() {
        assert_eq!(["90", "5m", "1h30m", "0.5 min"].map(|text| duration(text).unwrap().as_secs()), [90, 300, 5400, 30]);
        assert!(["", "5ms", "-1s", "nan", "soon"].iter().all(|text| duration(text).is_err()));
        assert_eq!(
            levels("4,auto,0-2,1").unwrap().0.iter().map(Level::to_string).collect::<Vec<_>>(),
            ["4", "auto", "0", "1", "2"]
        );
        assert!(["3-1", "0-99999999", "a", ""].iter().all(|text| levels(text).is_err()));
    }
}
