//! Collects the warnings of work that succeeds.

use std::fmt;

use rustc_hash::FxHashSet;
use xxhash_rust::xxh3::xxh3_64;

use super::units::counted;

/// The most warnings listed about one subject. A damaged file can have a fault on each of a million lines, and must not
/// bury the warnings about other files.
const MAX_PER_SUBJECT: usize = 20;
/// The most warnings listed in total.
const MAX_KEPT: usize = 100;

/// Things that the user should hear about although the work went on.
///
/// Each is listed once. Beyond 20 about one file, or 100 in all, they are only counted.
#[derive(Clone, Debug, Default)]
pub struct Warnings {
    /// The warnings that are kept, followed by a line that counts the rest if there are any.
    lines: Vec<String>,
    /// The hash of every warning, kept or not.
    seen: FxHashSet<u64>,
}

/// The line that stands for the warnings that are not listed.
fn left_out(count: usize) -> String {
    format!("{} left out", counted(count, "more warning"))
}

impl Warnings {
    /// Adds a warning, unless the same one was given before.
    pub(crate) fn push(&mut self, warning: impl Into<String>) {
        let warning = warning.into();
        let is_new = self.seen.insert(xxh3_64(warning.as_bytes()));
        if !is_new {
            return;
        }
        if self.seen.len() <= MAX_KEPT {
            self.lines.push(warning);
        } else {
            self.lines.truncate(MAX_KEPT);
            self.lines.push(left_out(self.seen.len() - MAX_KEPT));
        }
    }

    pub(crate) fn extend(&mut self, warnings: &Self) {
        for warning in &warnings.lines {
            self.push(warning);
        }
    }

    /// Adds the warnings about one subject, such as a file, with its name in front of each that lacks it.
    pub(crate) fn extend_about(&mut self, subject: impl fmt::Display, warnings: &Self) {
        for warning in warnings.lines.iter().take(MAX_PER_SUBJECT) {
            let names_subject = warning.starts_with(&format!("{subject}:"));
            self.push(if names_subject { warning.clone() } else { format!("{subject}: {warning}") });
        }
        if warnings.seen.len() > MAX_PER_SUBJECT {
            self.push(format!("{subject}: {}", left_out(warnings.seen.len() - MAX_PER_SUBJECT)));
        }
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
        for number in 0..200_000 {
            flood.push(format!("fault {}", number / 2));
        }
        assert_eq!(flood.as_slice()[99..], ["fault 99", "99,900 more warnings left out"]);

        let mut combined = Warnings::default();
        combined.extend_about("a.mtl", &flood);
        combined.push("still heard");
        assert_eq!(
            combined.as_slice()[19..],
            ["a.mtl: fault 19", "a.mtl: 99,980 more warnings left out", "still heard"]
        );
    }
}
