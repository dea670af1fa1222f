//! `halflight render --watch`, which renders again whenever a file changes.
//!
//! Changes are found by polling the files' modification times, which works on network disks and with editors that save by renaming.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use super::loaded::Loaded;
use super::progress::Progress;
use super::summary::FinishedRender;
use crate::base::Result;
use crate::cli::console::Console;
use crate::cli::context::Context;
use crate::cli::interrupt;
use crate::cli::outputs::{check_size, save_to_all};
use crate::compile::Compiler;
use crate::film::{Film, Picture};
use crate::io::Asset;
use crate::render::Renderer;
use crate::render::progressive::{self, Ending, Observer};
use crate::scene::Scene;

const POLL_INTERVAL: Duration = Duration::from_millis(100);

/// Renders whenever a file changes, until an interrupt. `read_scene` reads the file `input` and applies the flags.
pub fn run(
    input: &Path,
    read_scene: &dyn Fn() -> Result<Scene>,
    time_limit: Option<Duration>,
    paths: &[PathBuf],
    context: &Context,
) -> Result<()> {
    let console = &context.console;
    let mut compiler = Compiler::keeping_models();
    context.follow_changes();
    while !interrupt::is_requested() {
        console.forget_warnings();
        let start = Instant::now();
        let mut assets = vec![Asset::unread(input)];
        let loaded = read_scene().and_then(|scene| Loaded::new(scene, start, &mut compiler, &mut assets, context));

        // The scope ends once a file has changed. A mistake is only printed, since the user is about to mend it.
        let has_changed = AtomicBool::new(false);
        std::thread::scope(|scope| {
            scope.spawn(|| {
                wait_for_change(&assets);
                has_changed.store(true, Ordering::Relaxed);
            });
            let rendered = loaded
                .and_then(|loaded| interrupt::deferred(|| render(&loaded, time_limit, paths, &has_changed, console)));
            if let Err(error) = rendered {
                console.error(&error);
            }
            if !has_changed.load(Ordering::Relaxed) {
                console.remark("watching for changes; Ctrl-C ends");
            }
        });

        // Let the editor finish saving.
        std::thread::sleep(POLL_INTERVAL);
    }
    Ok(())
}

/// Returns once one of the files has changed, or an interrupt has come.
fn wait_for_change(assets: &[Asset]) {
    while !interrupt::is_requested() && !assets.iter().any(Asset::has_changed) {
        std::thread::sleep(POLL_INTERVAL);
    }
}

/// Renders and writes ever better previews, until the picture is finished or a file `has_changed`.
fn render(
    loaded: &Loaded,
    time_limit: Option<Duration>,
    paths: &[PathBuf],
    has_changed: &AtomicBool,
    console: &Console,
) -> Result<()> {
    loaded.check_outputs(paths, console)?;
    check_size(paths, loaded.size())?;
    let renderer = Renderer::new(&loaded.compiled);
    let start = Instant::now();
    let mut film = renderer.film(None);
    let progress = Progress::new(&renderer, &film, time_limit, console);
    let mut preview = Preview { renderer: &renderer, paths, has_changed, progress, console };

    // The first preview has one sample in each pixel.
    renderer.advance(&mut film, 1, &|| preview.wants_to_stop(), &|done| preview.advanced(done));
    let fewest_samples = *film.sample_range().start();
    if fewest_samples == 0 {
        return Ok(());
    }
    preview.save(&film)?;

    let ending = progressive::run(&renderer, &mut film, time_limit, &mut preview);
    let is_outdated = ending == Ending::Stopped && !interrupt::is_requested();
    if is_outdated {
        return Ok(());
    }
    preview.progress.bar.finish_and_clear();
    let render_time = start.elapsed();
    let (picture, denoise_time) = preview.save(&film)?;

    let finished = FinishedRender {
        loaded,
        renderer: &renderer,
        film: &film,
        picture: &picture,
        paths,
        render_time,
        denoise_time,
    };
    let summary = finished.summarize(console);
    console.done(&summary.json, &summary.line)
}

/// Writes the picture so far at each pause of the render.
struct Preview<'a> {
    renderer: &'a Renderer<'a>,
    paths: &'a [PathBuf],
    has_changed: &'a AtomicBool,
    progress: Progress,
    console: &'a Console,
}

impl Preview<'_> {
    /// Writes all outputs, and returns the picture, with how long denoising took if there was any.
    fn save(&self, film: &Film) -> Result<(Picture, Option<Duration>)> {
        let start = Instant::now();
        let picture = self.renderer.develop(film);
        let denoise_time = self.renderer.encoding.denoise.then(|| start.elapsed());
        save_to_all(&picture, self.paths, self.console)?;
        Ok((picture, denoise_time))
    }
}

impl Observer for Preview<'_> {
    fn wants_to_stop(&self) -> bool {
        interrupt::is_requested() || self.has_changed.load(Ordering::Relaxed)
    }

    fn advanced(&self, tile_samples: u64) {
        self.progress.advance(tile_samples);
    }

    fn paused(&mut self, film: &Film) {
        // If the failure lasts, the final write reports it.
        _ = self.save(film);
    }
}
