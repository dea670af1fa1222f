//! Results to stdout; progress, warnings and errors to stderr.

use std::io::{self, Write};

use indicatif::{ProgressBar, ProgressStyle};

use crate::base::{Error, Result, Warnings};
use crate::io::Loader;

#[derive(Clone, Copy)]
pub struct Console {
    pub is_quiet: bool,
    pub is_json: bool,
}

impl Console {
    /// A reader that has gone away, as `head` does, is no failure.
    pub fn print(&self, text: &str) -> Result<()> {
        match writeln!(io::stdout(), "{}", text.trim_end()) {
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
                Err(Error::new(format!("cannot write to stdout: {error}")))
            }
            _ => Ok(()),
        }
    }

    /// What the command was run for.
    pub fn result(&self, json: &serde_json::Value, text: &str) -> Result<()> {
        if self.is_json { self.print(&format!("{json:#}")) } else { self.print(text) }
    }

    /// The closing line of a command whose real result is a file.
    pub fn done(&self, json: &serde_json::Value, text: &str) -> Result<()> {
        if self.is_quiet && !self.is_json { Ok(()) } else { self.result(json, text) }
    }

    pub fn remark(&self, text: &str) {
        if !self.is_quiet {
            _ = writeln!(io::stderr(), "{text}");
        }
    }

    pub fn warn(&self, warning: &str) {
        self.remark(&format!("warning: {warning}"));
    }

    pub fn error(&self, error: &Error) {
        _ = writeln!(io::stderr(), "error: {error}");
    }

    /// Runs `work` and prints its warnings, which may explain its error.
    pub fn warning<T>(&self, work: impl FnOnce(&mut Warnings) -> T) -> T {
        let mut warnings = Warnings::default();
        let result = work(&mut warnings);
        warnings.as_slice().iter().for_each(|warning| self.warn(warning));
        result
    }

    pub fn loading<T>(&self, work: impl FnOnce(&mut Loader) -> T) -> T {
        self.warning(|warnings| Loader::with(warnings, work))
    }

    /// It draws nothing unless stderr is a terminal, and goes when dropped.
    pub fn bar(&self, task: &'static str, length: u64) -> ProgressBar {
        let style = ProgressStyle::with_template("{prefix} {wide_bar} {percent:>3}%  {eta} left")
            .expect("the template is sound");
        let bar = if self.is_quiet { ProgressBar::hidden() } else { ProgressBar::new(length) };
        bar.with_style(style).with_prefix(task).with_finish(indicatif::ProgressFinish::AndClear)
    }
}
