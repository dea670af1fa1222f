//! The warnings that go with work that succeeds.

use std::fmt;

/// Things that the user should hear about although the work went on.
#[derive(Clone, Debug, Default)]
pub struct Warnings(Vec<String>);

impl Warnings {
    /// Adds a warning, unless the same one was given before.
    pub(crate) fn push(&mut self, warning: impl Into<String>) {
        let warning = warning.into();
        if !self.0.contains(&warning) {
            self.0.push(warning);
        }
    }

    /// Runs `work`, and puts `subject` in front of each warning that it gives.
    pub(crate) fn about<T>(&mut self, subject: impl fmt::Display, work: impl FnOnce(&mut Self) -> T) -> T {
        let mut inner = Self::default();
        let result = work(&mut inner);
        inner.0.into_iter().for_each(|warning| self.push(format!("{subject}: {warning}")));
        result
    }

    /// The warnings in the order given, each a sentence.
    pub fn as_slice(&self) -> &[String] {
        &self.0
    }
}
