//! Formats counts, sizes and durations for people to read.

use std::time::Duration;

/// Writes a count with its digits in groups of three: `1,234,567`.
pub fn with_thousands(count: impl TryInto<u128>) -> String {
    let digits = count.try_into().unwrap_or(u128::MAX).to_string();
    let mut text = String::new();
    for (position, digit) in digits.chars().enumerate() {
        if position > 0 && (digits.len() - position).is_multiple_of(3) {
            text.push(',');
        }
        text.push(digit);
    }
    text
}

/// Writes a count with its noun: `1 face`, `2,000 faces`, `3 vertices`.
pub fn counted(count: usize, noun: &str) -> String {
    match (count, noun.strip_suffix("vertex")) {
        (1, _) => format!("1 {noun}"),
        (_, Some(kind)) => format!("{} {kind}vertices", with_thousands(count)),
        _ if noun.ends_with("ch") || noun.ends_with("sh") => format!("{} {noun}es", with_thousands(count)),
        _ => format!("{} {noun}s", with_thousands(count)),
    }
}

/// Writes a number with about three significant digits, and without an exponent.
pub fn rounded(value: f64) -> String {
    let decimals = match value.abs() {
        size if size >= 99.95 => 0,
        size if size >= 9.995 => 1,
        _ => 2,
    };
    format!("{value:.decimals$}")
}

/// Writes a size in decimal units: `1.50 MB`.
pub fn bytes(size: f64) -> String {
    let units = [("TB", 1e12), ("GB", 1e9), ("MB", 1e6), ("kB", 1e3)];
    match units.into_iter().find(|&(_, unit)| size >= unit) {
        Some((name, unit)) => format!("{} {name}", rounded(size / unit)),
        None => format!("{size:.0} B"),
    }
}

/// Writes a duration in the unit that suits it: `12.3 ms`, `4.56 s` or `2 min 05 s`.
pub fn duration(time: Duration) -> String {
    match time.as_secs() {
        0 => format!("{} ms", rounded(milliseconds(time))),
        1..120 => format!("{} s", rounded(time.as_secs_f64())),
        seconds => format!("{} min {:02} s", seconds / 60, seconds % 60),
    }
}

pub fn milliseconds(time: Duration) -> f64 {
    time.as_secs_f64() * 1e3
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_read_naturally() {
        assert_eq!([with_thousands(0), with_thousands(999), with_thousands(1_234_567)], ["0", "999", "1,234,567"]);
        assert_eq!(
            [counted(1, "vertex"), counted(2, "vertex"), counted(2, "patch")],
            ["1 vertex", "2 vertices", "2 patches"]
        );
        assert_eq!([bytes(12.0), bytes(1.5e6)], ["12 B", "1.50 MB"]);
        assert_eq!(duration(Duration::from_secs(125)), "2 min 05 s");
    }
}
