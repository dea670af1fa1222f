//! Saving checkpoints during a render.

use std::path::Path;

use super::progress::Progress;
use crate::base::{Error, Result};
use crate::cli::console::Console;
use crate::cli::interrupt;
use crate::film::Film;
use crate::render::checkpoint::{self, CheckpointHeader};
use crate::render::progressive::Observer;

/// Watches over a render: shows its progress, stops it on a signal, and saves a checkpoint at each pause.
pub struct CheckpointWriter<'a> {
    /// `None` under `--no-checkpoint`.
    pub path: Option<&'a Path>,
    pub header: &'a CheckpointHeader,
    /// Whether this render wrote or resumed the file at `path`. Another render's file is never overwritten or removed.
    pub owns_file: bool,
    pub progress: Progress,
    pub console: &'a Console,
}

impl CheckpointWriter<'_> {
    /// Saves the film, unless checkpoints are turned off. Returns whether it was saved.
    pub fn save(&mut self, film: &Film) -> Result<bool> {
        let Some(path) = self.path else { return Ok(false) };
        if !self.owns_file && path.exists() {
            self.move_aside(path)?;
        }
        self.owns_file = true;
        checkpoint::save(path, self.header, film)?;
        Ok(true)
    }

    /// Renames another render's checkpoint, adding `.old` as often as it takes to find a free name.
    fn move_aside(&self, path: &Path) -> Result<()> {
        let mut new_path = path.with_added_extension("old");
        while new_path.exists() {
            new_path.add_extension("old");
        }
        std::fs::rename(path, &new_path).map_err(|error| Error::io("move it aside", path, &error))?;

        let remark = format!("--resume was not given, so the earlier checkpoint was moved to {}", new_path.display());
        self.progress.bar.suspend(|| self.console.remark(&remark));
        Ok(())
    }
}

impl Observer for CheckpointWriter<'_> {
    fn wants_to_stop(&self) -> bool {
        interrupt::is_requested()
    }

    fn advanced(&self, tile_samples: u64) {
        self.progress.advance(tile_samples);
    }

    /// A checkpoint that cannot be written does not stop the render, which may still end well.
    fn paused(&mut self, film: &Film) {
        if let Err(error) = self.save(film) {
            self.progress.bar.suspend(|| self.console.warn(&error.to_string()));
        }
    }
}
