//! Saving checkpoints during a render.

use std::path::Path;

use super::progress::Progress;
use crate::base::{Error, Result};
use crate::cli::console::Console;
use crate::cli::interrupt;
use crate::film::Film;
use crate::render::checkpoint::{self, CheckpointHeader};
use crate::render::progressive::Observer;

pub struct CheckpointWriter<'a> {
    pub path: Option<&'a Path>,
    pub header: &'a CheckpointHeader,
    /// Whether the file at `path` is this render's. Another's is never overwritten or removed.
    pub is_own: bool,
    pub progress: Progress,
    pub console: &'a Console,
}

impl CheckpointWriter<'_> {
    /// Returns whether checkpoints are wanted at all.
    pub fn save(&mut self, film: &Film) -> Result<bool> {
        let Some(path) = self.path else { return Ok(false) };
        if !self.is_own && path.exists() {
            let mut aside = path.with_added_extension("old");
            while aside.exists() {
                aside.add_extension("old");
            }
            std::fs::rename(path, &aside).map_err(|error| Error::io("move it aside", path, &error))?;
            self.progress.bar.suspend(|| {
                self.console
                    .remark(&format!("without --resume, the earlier checkpoint was moved to {}", aside.display()))
            });
        }
        self.is_own = true;
        checkpoint::save(path, self.header, film).map(|()| true)
    }
}

impl Observer for CheckpointWriter<'_> {
    fn wants_to_stop(&self) -> bool {
        interrupt::has_come()
    }

    fn advanced(&self, tile_samples: u64) {
        self.progress.advance(tile_samples);
    }

    fn paused(&mut self, film: &Film) {
        if let Err(error) = self.save(film) {
            self.progress.bar.suspend(|| self.console.warn(&error.to_string()));
        }
    }
}
