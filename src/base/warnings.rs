//! The warnings that go with work that succeeds.

use std::fmt;

use rustc_hash::FxHashSet;
use xxhash_rust::xxh3::xxh3_64;

use super::units::counted;

/// A damaged file can have a fault on each of a million lines, and must not bury what is said of the others.
const MAX_PER_SUBJECT: usize = 20;
const MAX_KEPT: usize = 100;

/// Things that the user should hear about although the work went on.
///
/// Each is listed once. Beyond 20 about one file, or 100 in all, they are only counted.
#[derive(Clone, Debug, Default)]
pub struct Warnings {
    /// Those that are kept, and then the count of the others.
    lines: Vec<String>,
    /// The hash of every one, kept or not.
    seen: FxHashSet<u64>,
}

fn left_out(count: usize) -> String {
    format!("{} left out", counted(count, "more warning"))
}

impl Warnings {
    /// Adds a warning, unless the same one was given before.
    pub(crate) fn push(&mut self, warning: impl Into<String>) {
        let warning = warning.into();
        if self.seen.insert(xxh3_64(warning.as_bytes())) {
            self.lines.truncate(MAX_KEPT);
            self.lines.push(if self.seen.len() <= MAX_KEPT { warning } else { left_out(self.seen.len() - MAX_KEPT) });
        }
    }

    pub(crate) fn extend(&mut self, other: &Self) {
        other.lines.iter().for_each(|warning| self.push(warning));
    }

    /// Adds the warnings about one subject, such as a file, with its name in front of each.
    pub(crate) fn extend_about(&mut self, subject: impl fmt::Display, other: &Self) {
        let rest = other.seen.len().saturating_sub(MAX_PER_SUBJECT);
        let lines = other.lines.iter().take(MAX_PER_SUBJECT).cloned().chain((rest > 0).then(|| left_out(rest)));
        lines.for_each(|warning| self.push(format!("{subject}: {warning}")));
    }

    /// The warnings in the order given, each a sentence.
    pub fn as_slice(&self) -> &[String] {
        &self.lines
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_is_said_once_and_a_flood_is_counted() {
        let mut flood = Warnings::default();
        let mut all = Warnings::default();
        (0..200_000).for_each(|number| flood.push(format!("fault {}", number / 2)));
        assert_eq!(flood.as_slice()[99..], ["fault 99", "99,900 more warnings left out"]);
        all.extend_about("a.mtl", &flood);
        all.push("still heard");
        assert_eq!(all.as_slice()[19..], ["a.mtl: fault 19", "a.mtl: 99,980 more warnings left out", "still heard"]);
    }
}
