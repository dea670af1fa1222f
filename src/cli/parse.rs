//! Parsers for the values of the commands' own flags. Those of the flags that change the scene are in `api::options`.

use std::ops::RangeInclusive;
use std::time::Duration;

use serde::de::DeserializeOwned;

use crate::api::options;
use crate::api::options::lists::inclusive_range;
use crate::base::{Error, limits};

/// The cause and the fix of an error on one line, as clap shows them.
pub fn on_one_line(error: Error) -> String {
    error.to_string().replace("\n  help:", ";")
}

/// One variant of the enum `T`, by the name that it has in a scene file.
pub fn choice<T: DeserializeOwned>(text: &str) -> Result<T, String> {
    options::parse::choice(text).map_err(on_one_line)
}

pub fn size(text: &str) -> Result<[u32; 2], String> {
    options::parse::width_and_height(text).map_err(on_one_line)
}

pub fn threads(text: &str) -> Result<usize, String> {
    match text.trim().parse() {
        Ok(threads @ 1..=limits::THREADS) => Ok(threads),
        _ => Err(format!("the number of threads must be from 1 to {}", limits::THREADS)),
    }
}

/// The frames that a command is asked for.
#[derive(Clone, Debug)]
pub enum Frames {
    All,
    Range(RangeInclusive<u32>),
}

impl Frames {
    /// The range, if the user gave one.
    pub fn range(self) -> Option<RangeInclusive<u32>> {
        match self {
            Self::All => None,
            Self::Range(range) => Some(range),
        }
    }
}

pub fn frames(text: &str) -> Result<Frames, String> {
    if text.trim().eq_ignore_ascii_case("all") {
        return Ok(Frames::All);
    }
    match inclusive_range(text, limits::FRAME) {
        Some(range) => Ok(Frames::Range(range)),
        None => Err(format!("write the first and the last frame like 0-47, up to {}, or `all`", limits::FRAME)),
    }
}

/// A duration such as `90`, `1.5h` or `2m30s`. A bare number is seconds.
pub fn duration(text: &str) -> Result<Duration, String> {
    let text = text.trim().to_ascii_lowercase().replace("min", "m");
    let total: Option<f64> = text.split_inclusive(['s', 'm', 'h', 'd']).map(seconds).sum();
    match total {
        Some(total) if total > 0.0 && total < 1e9 => Ok(Duration::from_secs_f64(total)),
        _ => Err("write it like 90s, 5m or 1h30m".to_owned()),
    }
}

/// The seconds in one number with its unit, such as `30m`.
fn seconds(part: &str) -> Option<f64> {
    const UNITS: [(&str, f64); 5] = [("s", 1.0), ("m", 60.0), ("h", 3600.0), ("d", 86400.0), ("", 1.0)];
    let (unit, unit_seconds) = UNITS.into_iter().find(|(unit, _)| part.ends_with(unit))?;
    let count: f64 = part.strip_suffix(unit)?.trim().parse().ok()?;
    (count >= 0.0).then_some(count * unit_seconds)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn durations_read_as_written() {
        assert_eq!(["90", "5m", "1h30m", "0.5 min"].map(|text| duration(text).unwrap().as_secs()), [90, 300, 5400, 30]);
        assert!(["", "5ms", "-1s", "nan", "soon"].iter().all(|text| duration(text).is_err()));
    }
}
