//! All output to the terminal. Results go to stdout, and progress, warnings and errors to stderr.

use std::borrow::Cow;
use std::io::{self, Write};
use std::sync::Mutex;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use rustc_hash::FxHashSet;

use crate::base::{Error, Result, Warnings};

pub struct Console {
    pub is_quiet: bool,
    pub is_json: bool,
    /// The warnings that have been printed already.
    warned: Mutex<FxHashSet<String>>,
}

impl Console {
    pub fn new(is_quiet: bool, is_json: bool) -> Self {
        Self { is_quiet, is_json, warned: Mutex::default() }
    }

    /// Prints to stdout. A reader that has gone away, as `head` does, is no failure.
    pub fn print(&self, text: &str) -> Result<()> {
        match writeln!(io::stdout(), "{}", text.trim_end()) {
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
                Err(Error::new(format!("cannot write to stdout: {error}")))
            }
            _ => Ok(()),
        }
    }

    /// Prints the result that the command was run for, as JSON or as text.
    pub fn result(&self, json: &serde_json::Value, text: &str) -> Result<()> {
        if self.is_json { self.print(&format!("{json:#}")) } else { self.print(text) }
    }

    /// Prints the closing line of a command whose real result is a file. `--quiet` leaves it out.
    pub fn done(&self, json: &serde_json::Value, text: &str) -> Result<()> {
        if self.is_quiet && !self.is_json { Ok(()) } else { self.result(json, text) }
    }

    /// Prints a line to stderr, unless `--quiet` is given.
    pub fn remark(&self, text: &str) {
        if !self.is_quiet {
            _ = writeln!(io::stderr(), "{text}");
        }
    }

    /// Prints a warning once, however often the work comes upon it.
    pub fn warn(&self, warning: &str) {
        let is_new = self.warned.lock().is_ok_and(|mut warned| warned.insert(warning.to_owned()));
        if is_new {
            self.remark(&format!("warning: {warning}"));
        }
    }

    /// Prints each of the warnings once.
    pub fn warn_all(&self, warnings: &Warnings) {
        for warning in warnings.as_slice() {
            self.warn(warning);
        }
    }

    /// Lets every warning be printed again, for work that starts afresh.
    pub fn forget_warnings(&self) {
        if let Ok(mut warned) = self.warned.lock() {
            warned.clear();
        }
    }

    pub fn error(&self, error: &Error) {
        _ = writeln!(io::stderr(), "error: {error}");
    }

    /// Runs `work` and prints its warnings, which may explain its error.
    pub fn printing_warnings<T>(&self, work: impl FnOnce(&mut Warnings) -> T) -> T {
        let mut warnings = Warnings::default();
        let result = work(&mut warnings);
        self.warn_all(&warnings);
        result
    }

    /// A progress bar, which is drawn only if stderr is a terminal and is cleared when dropped.
    ///
    /// Until it is given a length, it is a spinner with the elapsed time.
    pub fn bar(&self, task: impl Into<Cow<'static, str>>) -> ProgressBar {
        let bar = if self.is_quiet { ProgressBar::hidden() } else { ProgressBar::no_length() };
        let bar = bar.with_style(style("{prefix} {spinner} {elapsed}")).with_prefix(task);
        if !bar.is_hidden() {
            bar.enable_steady_tick(Duration::from_millis(200));
        }
        bar.with_finish(indicatif::ProgressFinish::AndClear)
    }
}

fn style(template: &str) -> ProgressStyle {
    ProgressStyle::with_template(template).expect("the template is sound")
}

/// Makes a bar show the share of `length` that is done, and the time that is left.
pub fn set_length(bar: &ProgressBar, length: u64) {
    bar.set_length(length);
    bar.set_style(style("{prefix} {wide_bar} {percent:>3}%  {eta} left"));
}

/// Like [`set_length`], with the bar's message in place of its own estimate of the time that is left.
pub fn set_length_with_message(bar: &ProgressBar, length: u64) {
    bar.set_length(length);
    bar.set_style(style("{prefix} {wide_bar} {percent:>3}%  {msg:9}"));
}

/// Shows that the next step begins, out of a total of `steps`.
pub fn begin_step(bar: &ProgressBar, name: &str, steps: usize) {
    bar.inc(1);
    // The bar starts again for each further piece of work, such as another input of a benchmark.
    if bar.length().is_none_or(|length| bar.position() >= length) {
        bar.set_position(0);
        bar.set_length(steps as u64);
        bar.set_style(style("{prefix} {wide_bar} {percent:>3}%  {elapsed:>3}  {msg:36!}"));
    }
    bar.set_message(name.to_owned());
}
