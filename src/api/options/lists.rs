//! Lists as they are typed: of texts, and of subdivision levels.

use std::ops::RangeInclusive;
use std::str::FromStr;

use serde::Deserialize;

use crate::scene::Level;

const MAX_LEVEL: u32 = 30;

/// Splits a list at each `|`, or if it has none at each comma that is outside all brackets.
pub fn entries(text: &str) -> Vec<String> {
    let has_bars = text.contains('|');
    let mut depth = 0;
    let is_separator = |letter: char| {
        match letter {
            '[' | '{' | '(' => depth += 1,
            ']' | '}' | ')' => depth -= 1,
            _ => {}
        }
        if has_bars { letter == '|' } else { letter == ',' && depth <= 0 }
    };
    if text.is_empty() { Vec::new() } else { text.split(is_separator).map(|entry| entry.trim().to_owned()).collect() }
}

/// `FIRST-LAST` or one number, as a range that is not empty and does not go past `highest`.
pub fn inclusive_range(text: &str, highest: u32) -> Option<RangeInclusive<u32>> {
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    let first = first.trim().parse().ok()?;
    let last = last.trim().parse().ok()?;
    (first <= last && last <= highest).then_some(first..=last)
}

/// Levels of subdivision, in the order given and each once.
#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "String")]
pub struct Levels(pub Vec<Level>);

impl FromStr for Levels {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let mut levels = Vec::new();
        for part in text.split([',', '|']) {
            let named: Vec<Level> = if part.trim().eq_ignore_ascii_case("auto") {
                vec![Level::Auto]
            } else if let Some(range) = inclusive_range(part, MAX_LEVEL) {
                range.map(Level::Uniform).collect()
            } else {
                return Err(format!("write levels up to {MAX_LEVEL} like 0-3, 1,2,4 or 2,auto"));
            };
            for level in named {
                if !levels.contains(&level) {
                    levels.push(level);
                }
            }
        }
        Ok(Self(levels))
    }
}

impl TryFrom<String> for Levels {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn levels_keep_their_order_and_come_once() {
        let names: Vec<String> = Levels::from_str("4,auto,0-2,1").unwrap().0.iter().map(Level::to_string).collect();
        assert_eq!(names, ["4", "auto", "0", "1", "2"]);
        assert!(["3-1", "0-99999999", "a", ""].iter().all(|text| Levels::from_str(text).is_err()));
    }

    #[test]
    fn a_comma_inside_brackets_or_beside_bars_parts_nothing() {
        assert_eq!(entries("a, {b=1,c=[2,3]},Ours (fast, small)"), ["a", "{b=1,c=[2,3]}", "Ours (fast, small)"]);
        assert_eq!(entries("none | 0,1"), ["none", "0,1"]);
        assert_eq!(entries(",a"), ["", "a"]);
    }
}
