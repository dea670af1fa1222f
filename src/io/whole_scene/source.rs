//! The text files of a scene: places in them, warnings about those places, and files that include one another.

use std::borrow::Cow;
use std::cell::RefCell;
use std::path::{Path, PathBuf};

use rustc_hash::FxHashSet;

use crate::base::units::with_thousands;
use crate::base::{Error, Result, Warnings, limits, printable};
use crate::io::text;

/// Counting the lines before a place takes time, so only this many warnings get one. Few more are ever shown.
const MOST_PLACED_WARNINGS: usize = 100;

pub struct SourceText<'a> {
    pub path: PathBuf,
    pub text: Cow<'a, str>,
}

/// A byte of a source.
#[derive(Clone, Copy)]
pub struct Place<'a> {
    pub source: &'a SourceText<'a>,
    pub offset: usize,
}

impl Place<'_> {
    pub fn error(self, cause: impl Into<String>) -> Error {
        self.locate(Error::new(cause))
    }

    /// Gives an error this place, unless it lies in another file.
    pub fn locate(self, error: Error) -> Error {
        if error.file().is_some() {
            return error;
        }
        text::locate(error, &self.source.text, self.offset).in_file(&self.source.path)
    }

    pub fn line(self) -> usize {
        text::line_at(&self.source.text, self.offset)
    }
}

/// The warnings of a reader. Each is given once, with the first place that it applies to.
#[derive(Default)]
pub struct Notes {
    said: RefCell<FxHashSet<String>>,
    warnings: RefCell<Warnings>,
}

impl Notes {
    pub fn warn(&self, place: Place<'_>, warning: impl Into<String>) {
        let warning = warning.into();
        let mut said = self.said.borrow_mut();
        if said.contains(&warning) {
            return;
        }
        let line = if said.len() < MOST_PLACED_WARNINGS { format!(":{}", place.line()) } else { String::new() };
        self.warnings.borrow_mut().push(format!("{}{line}: {warning}", place.source.path.display()));
        said.insert(warning);
    }

    /// Warns that something of a `category`, such as a material, is shown as a `stand_in`.
    pub fn substitute(&self, place: Place<'_>, category: &str, name: &str, stand_in: &str) {
        self.warn(place, format!("the {category} `{}` is not supported, so {stand_in}", printable(name)));
    }

    pub fn into_warnings(self) -> Warnings {
        self.warnings.into_inner()
    }
}

/// The files that are being read, from the scene's own inwards.
pub struct Includes {
    open: Vec<PathBuf>,
    count: usize,
}

fn identity_of(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

impl Includes {
    pub fn new(scene: &Path) -> Self {
        Self { open: vec![identity_of(scene)], count: 0 }
    }

    /// Notes that a file is included at a `place`, or refuses it.
    pub fn enter(&mut self, path: &Path, place: Place<'_>) -> Result<()> {
        let identity = identity_of(path);
        if self.open.contains(&identity) {
            let name = printable(&path.file_name().unwrap_or_default().to_string_lossy());
            return Err(place.error(format!("the includes form a circle: `{name}` is already being read")));
        }
        if self.open.len() > limits::INCLUDE_DEPTH {
            return Err(
                place.error(format!("the includes are nested deeper than the limit of {}", limits::INCLUDE_DEPTH))
            );
        }
        self.count += 1;
        if self.count > limits::INCLUDES {
            return Err(place.error(format!("files are included more than {} times", with_thousands(limits::INCLUDES))));
        }
        self.open.push(identity);
        Ok(())
    }

    pub fn leave(&mut self) {
        self.open.pop();
    }
}
