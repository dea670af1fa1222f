//! `halflight render --watch`.
//!
//! It looks at the files' times, which works on network disks and with editors that save by renaming.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use super::loaded::{Loaded, warn_of_idle_output_keys};
use super::progress::Progress;
use super::summary::summary;
use crate::base::Result;
use crate::cli::console::Console;
use crate::cli::context::Context;
use crate::cli::interrupt;
use crate::cli::outputs::check_size;
use crate::compile::Compiler;
use crate::film::Film;
use crate::io::Asset;
use crate::render::Renderer;
use crate::render::progressive::{self, Ending, Observer};
use crate::scene::Scene;

const POLL_INTERVAL: Duration = Duration::from_millis(100);

/// `read_scene` reads the file `input`, and applies the flags.
pub fn run(
    input: &Path,
    read_scene: &dyn Fn() -> Result<Scene>,
    time: Option<Duration>,
    paths: &[PathBuf],
    context: &Context,
) -> Result<()> {
    let console = &context.console;
    let mut compiler = Compiler::keeping_models();
    context.follow_changes();
    while !interrupt::has_come() {
        console.forget_warnings();
        let start = Instant::now();
        let mut assets = vec![Asset::unread(input)];
        let loaded = read_scene().and_then(|scene| Loaded::new(scene, start, &mut compiler, &mut assets, context));
        loaded.iter().for_each(|loaded| warn_of_idle_output_keys(&loaded.scene, &loaded.compiled, paths, console));
        let has_changed = AtomicBool::new(false);
        std::thread::scope(|scope| {
            scope.spawn(|| {
                while !interrupt::has_come() && !assets.iter().any(Asset::has_changed) {
                    std::thread::sleep(POLL_INTERVAL);
                }
                has_changed.store(true, Ordering::Relaxed);
            });
            let rendered =
                loaded.and_then(|loaded| interrupt::deferred(|| render(&loaded, time, paths, &has_changed, console)));
            rendered.unwrap_or_else(|error| console.error(&error));
            if !has_changed.load(Ordering::Relaxed) {
                console.remark("watching for changes; Ctrl-C ends");
            }
        });
        // Let the editor finish saving.
        std::thread::sleep(POLL_INTERVAL);
    }
    Ok(())
}

fn render(
    loaded: &Loaded,
    time: Option<Duration>,
    paths: &[PathBuf],
    has_changed: &AtomicBool,
    console: &Console,
) -> Result<()> {
    check_size(paths, loaded.size())?;
    let renderer = Renderer::new(&loaded.compiled);
    let start = Instant::now();
    let mut film = renderer.film(None);
    let mut preview =
        Preview { renderer: &renderer, paths, has_changed, progress: Progress::new(&renderer, &film, time, console) };
    renderer.advance(&mut film, 1, &|| preview.wants_to_stop(), &|done| preview.advanced(done));
    if film.sample_range()[0] == 0 {
        return Ok(());
    }
    preview.save(&film)?;
    if progressive::run(&renderer, &mut film, time, &mut preview) == Ending::Stopped && !interrupt::has_come() {
        return Ok(());
    }
    preview.progress.bar.finish_and_clear();
    let time = start.elapsed();
    let denoise_time = preview.save(&film)?;
    let (json, line) = summary(loaded, &renderer, &film, paths, time, denoise_time, console);
    console.done(&json, &line)
}

/// Writes the picture so far at each pause.
struct Preview<'a> {
    renderer: &'a Renderer<'a>,
    paths: &'a [PathBuf],
    has_changed: &'a AtomicBool,
    progress: Progress,
}

impl Preview<'_> {
    /// Returns how long any denoising took.
    fn save(&self, film: &Film) -> Result<Option<Duration>> {
        let start = Instant::now();
        let picture = self.renderer.develop(film);
        let denoise_time = self.renderer.encoding.denoise.then(|| start.elapsed());
        self.paths.iter().try_for_each(|path| picture.save(path)).map(|()| denoise_time)
    }
}

impl Observer for Preview<'_> {
    fn wants_to_stop(&self) -> bool {
        interrupt::has_come() || self.has_changed.load(Ordering::Relaxed)
    }

    fn advanced(&self, tile_samples: u64) {
        self.progress.advance(tile_samples);
    }

    fn paused(&mut self, film: &Film) {
        // The last write will report a failure that lasts.
        _ = self.save(film);
    }
}
