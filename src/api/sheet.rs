//! Captioned sheets that compare scenes and settings.

use std::fmt;
use std::io::{self, Write};
use std::path::Path;

use super::options::SceneOptions;
use super::progress::Progress;
use super::sheet_options::SheetOptions;
use crate::base::{Result, Warnings};
use crate::io::{Loader, files};
use crate::report::compare::{self, Comparison, LaidOutSheet, SheetFormat};
use crate::scene::Scene;

/// Panels side by side with captions and legends, as `halflight compare` makes them.
pub struct Sheet {
    comparison: Comparison,
    laid_out: LaidOutSheet,
}

impl fmt::Debug for Sheet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sheet").field("panels", &self.comparison.panels.len()).finish_non_exhaustive()
    }
}

impl Sheet {
    /// Renders a sheet of some inputs, each of which comes with its caption. The `options` apply to all panels.
    /// Cancelling the `progress` gives an error.
    pub fn new(
        inputs: &[(String, Scene)],
        options: &SceneOptions,
        sheet: &SheetOptions,
        progress: &Progress,
        warnings: &mut Warnings,
    ) -> Result<Self> {
        let (request, style) = sheet.plan(inputs, options, |_| Ok(()))?;
        let comparison = progress
            .watching(|watcher| Loader::with(warnings, |loader| compare::compare(&request, style, loader, watcher)))?;
        Ok(Self { laid_out: comparison.sheet(warnings)?, comparison })
    }

    /// Writes a PNG, a PDF, an SVG or a web page, by the file's extension.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let format = SheetFormat::of(path.as_ref())?;
        files::write_atomically(path.as_ref(), |out| self.comparison.write(&self.laid_out, format, out))
    }

    /// Writes the bytes of a PNG file.
    pub fn write_png(&self, out: impl Write) -> io::Result<()> {
        self.comparison.write(&self.laid_out, SheetFormat::Png, out)
    }

    /// What each panel shows and what was measured in it, as the list `panels` in the JSON of `halflight compare`.
    pub fn panels_json(&self) -> String {
        self.comparison.to_json().to_string()
    }
}
