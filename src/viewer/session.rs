//! The loop of one tab: read the mail, draw a draft, and refine the picture once the user rests.

use std::sync::Arc;
use std::time::{Duration, Instant};

use serde_json::{Value, json};

use super::frame;
use super::hub::Hub;
use super::inbox::{Inbox, Mail};
use super::outbox::Outbox;
use super::protocol::{Mode, Request};
use super::stage::{Stage, within_pixels};
use super::tab::{Staleness, Tab};
use super::watcher::Watcher;
use crate::base::Workers;
use crate::compile::CompiledScene;
use crate::film::Film;
use crate::render::Renderer;

/// The user rests once nothing has changed for this long.
const REST: Duration = Duration::from_millis(120);
/// The most samples that are added between two pictures.
const MOST_SWEEP_SAMPLES: u32 = 256;
/// The most boxes that are drawn over a draft, and over the picture at rest.
const MOST_BOXES_IN_DRAFT: usize = 600;
const MOST_BOXES: usize = 5000;

/// Starts the thread of a session, which ends when its page has gone.
pub fn start(hub: Arc<Hub>, inbox: Arc<Inbox>, outbox: Outbox) {
    std::thread::spawn(move || {
        inbox.wait();
        let Some(Mail::Request(hello @ Request::Hello { session, .. })) = inbox.take_if(|_| true) else { return };
        let seat = hub.seat(session);
        let Ok(workers) = Workers::with_threads(hub.threads) else { return };
        workers.run(|| Session::new(Tab::new(hub, outbox, seat), inbox).run(hello));
    });
}

/// Chooses the size of drafts so that each takes about a given time.
struct Pace {
    budget: Duration,
    pixels: f64,
}

impl Pace {
    const LEAST_PIXELS: f64 = 160.0 * 100.0;

    fn learn(&mut self, [width, height]: [u32; 2], time: Duration) {
        let affordable = f64::from(width * height) * self.budget.div_duration_f64(time).min(2.0);
        // The geometric mean damps the swings that a noisy machine would cause.
        self.pixels = (self.pixels * affordable).sqrt().max(Self::LEAST_PIXELS);
    }
}

struct Session {
    tab: Tab,
    inbox: Arc<Inbox>,
    watcher: Watcher,
    is_closed: bool,
    /// The number of the page's messages that have been handled, from which the page tells whether a state is current.
    handled: u64,
    /// A count of the changes to the picture, from which the page tells whether a frame is current.
    revision: u64,
    shaded_pace: Pace,
    path_pace: Pace,
}

/// How far a picture has come.
#[derive(Clone, Copy, PartialEq)]
enum Progress {
    Draft,
    Samples(u32),
    Finished,
}

/// The render of one side of the wipe.
struct SideRender<'s> {
    renderer: Renderer<'s>,
    film: Film,
}

impl<'s> SideRender<'s> {
    fn new(compiled: &'s CompiledScene) -> Self {
        let renderer = Renderer::new(compiled);
        Self { film: renderer.film(None), renderer }
    }

    fn has(&self, samples: u32) -> bool {
        self.film.tiles.iter().all(|tile| self.renderer.is_done(tile, samples.min(self.renderer.samples)))
    }
}

impl Session {
    fn new(tab: Tab, inbox: Arc<Inbox>) -> Self {
        Self {
            tab,
            watcher: Watcher::start(Arc::clone(&inbox)),
            inbox,
            is_closed: false,
            handled: 0,
            revision: 0,
            // These leave room for compiling and for the browser, at 30 and at 10 frames a second.
            shaded_pace: Pace { budget: Duration::from_millis(22), pixels: 150e3 },
            path_pace: Pace { budget: Duration::from_millis(65), pixels: 80e3 },
        }
    }

    fn run(mut self, hello: Request) {
        self.open(Mail::Request(hello));
        self.tab.follow_files();
        self.tab.settle();
        while !self.is_closed {
            self.draw_draft();
            self.pause_until(Instant::now() + REST);
            if self.is_undisturbed() {
                self.refine();
            }
            while self.is_undisturbed() {
                self.inbox.wait();
                self.read_mail();
            }
        }
        self.tab.hub.keep_compiler(self.tab.stage.compiler);
    }

    fn is_undisturbed(&self) -> bool {
        !self.is_closed && self.tab.staleness == Staleness::Fresh
    }

    fn pause_until(&mut self, end: Instant) {
        while self.is_undisturbed() && Instant::now() < end {
            self.inbox.wait_at_most(end - Instant::now());
            self.read_mail();
        }
    }

    /// Handles all that waits, so that only the newest camera is drawn. An edit is tried before anything else follows it.
    fn read_mail(&mut self) {
        let mut has_read = false;
        loop {
            let may_follow =
                |mail: &Mail| self.tab.trial.as_ref().is_none_or(|trial| trial.is_continued_by(mail.gesture()));
            let Some(mail) = self.inbox.take_if(may_follow) else { break };
            self.open(mail);
            has_read = true;
        }
        // After a change, the state follows the draft.
        if has_read && self.is_undisturbed() {
            self.send_state();
        }
    }

    fn open(&mut self, mail: Mail) {
        match mail {
            Mail::Request(request) => {
                self.handled += 1;
                if let Err(reason) = self.tab.handle(request) {
                    self.tab.outbox.refusal(reason);
                }
            }
            Mail::Unreadable(reason) => {
                self.handled += 1;
                self.tab.outbox.refusal(format!("this is no request of the viewer: {reason}"));
            }
            Mail::Replaced(_) => self.handled += 1,
            Mail::FileChanged => self.tab.follow_files(),
            Mail::Closed => self.is_closed = true,
        }
        self.remember();
    }

    /// Leaves the document with the hub, where a reloaded page finds it.
    fn remember(&self) {
        self.tab.hub.remember(self.tab.session, &self.tab.document);
    }

    fn send_state(&mut self) {
        let mut state = self.tab.state();
        state["handled"] = self.handled.into();
        state["revision"] = self.revision.into();
        self.tab.outbox.state(&state);
    }

    fn watch_files(&self) {
        let of_stages = self.tab.stages().flat_map(|stage| &stage.assets);
        self.watcher.watch(of_stages.chain([&self.tab.document.file.asset]).cloned().collect());
    }

    fn compiled_sides(&self) -> Vec<Arc<CompiledScene>> {
        self.tab.stages().map_while(|stage| stage.compiled().ok().cloned()).collect()
    }

    fn draw_draft(&mut self) {
        // A draft that the page has no time to show would only take the processor from it.
        let waiting = Instant::now();
        self.tab.outbox.wait_for_departure(REST);
        let waited = waiting.elapsed();
        self.read_mail();

        self.revision += 1;
        let is_path_traced = |tab: &Tab| tab.stages().any(Stage::is_path_traced);
        // An edit has to be compiled first, so its picture gets less of the time.
        let share = if self.tab.staleness == Staleness::Scene { 0.6 } else { 1.0 };
        let pixels = [self.shaded_pace.pixels, self.path_pace.pixels].map(|pixels| share * pixels);
        self.tab.prepare_draft(|tab| within_pixels(tab.picture_size(), pixels[usize::from(is_path_traced(tab))]));

        let start = Instant::now();
        let sides = self.compiled_sides();
        let mut pictures = Vec::new();
        for compiled in &sides {
            let mut render = SideRender::new(compiled);
            render.renderer.advance(&mut render.film, 1, &|| false, &|_| {});
            pictures.push(frame::encode(&render.renderer, &render.film, false));
        }
        if let Some(compiled) = sides.first() {
            let pace = if is_path_traced(&self.tab) { &mut self.path_pace } else { &mut self.shaded_pace };
            // A smaller draft is also shown sooner, but no size makes up for a line with a long delay.
            pace.learn(compiled.settings.size(), start.elapsed() + waited.min(start.elapsed()));
            self.send_frame(&sides, &pictures, Progress::Draft);
        }
        self.send_state();
        self.watch_files();
        // An edit may have been taken back.
        self.remember();
        self.read_mail();
    }

    /// Renders at full size, and sends pictures at growing intervals. Returns early if the picture is outdated.
    fn refine(&mut self) {
        self.tab.settle();
        self.send_state();
        self.watch_files();
        let sides = self.compiled_sides();
        let mut renders = Vec::from_iter(sides.iter().map(|compiled| SideRender::new(compiled)));
        let mut samples = 1;
        while self.is_undisturbed() && !renders.is_empty() {
            for SideRender { renderer, film } in &mut renders {
                renderer.advance(film, samples.min(renderer.samples), &|| self.inbox.has_mail(), &|_| {});
            }
            if renders.iter().all(|render| render.has(samples)) {
                let is_finished = renders.iter().all(|render| render.has(u32::MAX));
                // The first picture is wanted at once, and one sample gives the denoiser little to go by.
                let may_denoise = is_finished || samples > 1;
                let encode = |render: &SideRender<'_>| frame::encode(&render.renderer, &render.film, may_denoise);
                if let Some(pictures) = self.inbox.run_until_mail(|| Vec::from_iter(renders.iter().map(encode))) {
                    self.send_frame(
                        &sides,
                        &pictures,
                        if is_finished { Progress::Finished } else { Progress::Samples(samples) },
                    );
                    if is_finished {
                        return;
                    }
                    samples += (if samples < 16 { 3 * samples } else { samples }).min(MOST_SWEEP_SAMPLES);
                }
            }
            self.read_mail();
        }
    }

    fn send_frame(&self, sides: &[Arc<CompiledScene>], pictures: &[Vec<u8>], progress: Progress) {
        let samples = match progress {
            Progress::Draft => 0,
            Progress::Samples(samples) => samples,
            Progress::Finished => sides[0].samples,
        };
        let mut header = json!({
            "type": "frame",
            "revision": self.revision,
            "size": self.tab.picture_size(),
            "samples": samples,
            "is_finished": progress == Progress::Finished,
        });
        let is_draft = progress == Progress::Draft;
        if !is_draft {
            // The page keeps this, so that the edits outlast a server that is stopped.
            header["command"] = self.tab.command().ok().into();
        }
        if self.tab.mode == Mode::Bvh {
            let most = if is_draft { MOST_BOXES_IN_DRAFT } else { MOST_BOXES };
            header["boxes"] = self.tab.box_depth.map(|depth| frame::boxes(&sides[0], depth, most)).into();
            if !is_draft {
                let statistics = sides.iter().map(|compiled| json!(compiled.world.geometry.bvh.statistics()));
                header["trees"] = Value::from_iter(statistics);
            }
        }
        self.tab.outbox.frame(header, pictures);
    }
}
