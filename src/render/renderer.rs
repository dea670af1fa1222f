//! The renderer, which samples the film's tiles on all threads.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

use glam::Vec3;

use super::camera_rays::{first_batch_of, trace_samplers, trace_samples};
use super::share::Shard;
use super::training::{BATCH_PATHS, GuidingSchedule, Stopped, TrainingScene};
use super::{layers, meter};
use crate::accel::Query;
use crate::base::par_with_workers;
use crate::compile::CompiledScene;
use crate::denoise::with_margin;
use crate::film::{Film, OutputEncoding, Picture, Tile, TilePixel};
use crate::guiding::{GuidingField, TrainingSample};
use crate::integrator::{
    Batch, DebugIntegrator, FirstHit, Ink, Lines, PathIntegrator, Recording, TRAINING_PIXEL_DIMENSION, Wavefront,
};
use crate::math::{AnimatedTransform, Ray};
use crate::sampling::Sampler;
use crate::scene::description::Integrator;
use crate::world::{Camera, Culling};

pub struct Renderer<'s> {
    pub scene: &'s CompiledScene,
    /// The number of samples for each pixel, or the most if sampling is adaptive.
    pub samples: u32,
    pub encoding: OutputEncoding,
    pub integrator: AnyIntegrator<'s>,
    /// Whether a region is denoised exactly as the whole picture is, which takes samples in a margin around it.
    pub has_margin: bool,
    camera: Camera,
    lighting_camera: Camera,
    lines: Option<Lines>,
    guiding: GuidingSchedule,
    ray_count: AtomicU64,
}

pub enum AnyIntegrator<'s> {
    Path(PathIntegrator),
    Debug(DebugIntegrator<'s>),
}

/// One thread's working memory.
struct Worker<'s> {
    batch: Batch<'s>,
    wavefront: Wavefront,
    ink: Ink,
    /// The first hit of each sample of the batch, if the film keeps first hits.
    first_hits: Option<Vec<FirstHit>>,
}

impl<'s> Renderer<'s> {
    pub fn new(scene: &'s CompiledScene) -> Self {
        Self::showing(scene, scene.integrator)
    }

    /// A renderer with the given integrator. Any but `path` can show a scene that was compiled for another.
    pub fn showing(scene: &'s CompiledScene, integrator: Integrator) -> Self {
        let CompiledScene { world, settings, .. } = scene;
        let camera = scene.camera();
        let encoding = Self::encoding_of(scene, integrator);
        let integrator = match DebugIntegrator::new(integrator, settings, world, &camera) {
            Some(debug) => AnyIntegrator::Debug(debug),
            None => AnyIntegrator::Path(PathIntegrator::new(settings, scene.floor_background, world, &camera)),
        };

        Self {
            scene,
            samples: scene.samples,
            has_margin: encoding.denoise,
            encoding,
            integrator,
            lines: Lines::new(world, &camera),
            camera,
            lighting_camera: scene.lighting_camera(),
            guiding: GuidingSchedule::default(),
            ray_count: AtomicU64::new(0),
        }
    }

    /// The settings with which a scene's picture is written.
    pub fn encoding_of(scene: &CompiledScene, integrator: Integrator) -> OutputEncoding {
        OutputEncoding {
            has_catcher: integrator == Integrator::Path && scene.world.features.catchers,
            has_media: integrator == Integrator::Path && scene.world.features.participating_media,
            legends: scene.legends.clone(),
            ..OutputEncoding::new(integrator, &scene.settings, &scene.output, || meter::exposure_of(scene))
        }
    }

    /// The crop that is sampled: the scene's region, with the margin that denoising needs.
    pub fn sampled_crop(&self) -> [u32; 4] {
        let settings = &self.scene.settings;
        if self.has_margin {
            with_margin(settings.region_or_whole(), settings.size())
        } else {
            settings.region_or_whole()
        }
    }

    /// An empty film for the whole picture, or with the tiles of one shard.
    pub fn film(&self, shard: Option<Shard>) -> Film {
        let CompiledScene { settings, output, world, .. } = self.scene;
        // A shard keeps the denoiser's guides unless it is told not to, since it may be denoised when it is merged.
        let has_guides = self.encoding.integrator == Integrator::Path && settings.denoise.unwrap_or(shard.is_some());
        let owns_tile = |tile| shard.is_none_or(|shard| shard.owns(tile));
        Film::new(self.sampled_crop(), &output.layers, &world.light_groups.names, has_guides, owns_tile)
    }

    /// Renders the whole picture in one go.
    pub fn render(&self) -> Picture {
        let mut film = self.film(None);
        self.advance(&mut film, self.samples, &|| false, &|_| {});
        self.develop(&film)
    }

    /// The picture that the scene asks for, denoised and cut to its region.
    pub fn develop(&self, film: &Film) -> Picture {
        self.develop_shard(film).finish(film.crop, self.scene.settings.region_or_whole(), self.scene.world.simd())
    }

    /// The plain means of the samples with all layers, which is what a shard's file holds.
    pub fn develop_shard(&self, film: &Film) -> Picture {
        let mut picture = film.develop(self.encoding.clone(), self.scene.settings.size());
        layers::add_to(&mut picture.planes, self.scene, film);
        picture
    }

    /// The number of rays traced so far.
    pub fn ray_count(&self) -> u64 {
        self.ray_count.load(Ordering::Relaxed)
    }

    /// Whether guiding was found to pay for the last sample.
    pub fn is_guided(&self) -> bool {
        self.guiding.field_for(self.samples - 1).is_some()
    }

    /// Whether a tile needs no more work, on the way to this many `samples`.
    pub fn is_done(&self, tile: &Tile, samples: u32) -> bool {
        (tile.samples >= samples || self.has_converged(tile)) && tile.samples_lacking_guides().is_empty()
    }

    /// Whether adaptive sampling finds the tile's noise low enough.
    fn has_converged(&self, tile: &Tile) -> bool {
        let Some(target) = self.scene.settings.noise else { return false };
        tile.is_due_for_noise_check()
            && tile.noise() <= target.0
            && (!self.encoding.has_catcher || tile.alpha_noise() <= target.0)
    }

    /// Brings every tile to `samples`, unless `should_stop` comes true first. `report` is told of each tile's new
    /// samples.
    pub fn advance(
        &self,
        film: &mut Film,
        samples: u32,
        should_stop: &(dyn Fn() -> bool + Sync),
        report: &(dyn Fn(u64) + Sync),
    ) {
        if film.tiles.iter().all(|tile| self.is_done(tile, samples)) {
            return;
        }
        if let Err(Stopped) = self.train_guiding(samples, should_stop) {
            return;
        }

        film.restored_channels.clear();
        let crop = film.crop;
        let needs_first_hits = film.needs_first_hits();
        let new_worker = || Worker {
            batch: Batch::new(&self.scene.world, self.camera),
            wavefront: Wavefront::default(),
            ink: Ink::default(),
            first_hits: needs_first_hits.then(Vec::new),
        };
        let non_finite = AtomicU64::new(0);
        let unfinished = film.tiles.iter_mut().filter(|tile| !self.is_done(tile, samples));
        par_with_workers(unfinished, new_worker, |worker, tile| {
            let pixels = tile.pixels(crop);
            let mut tile_non_finite = 0;
            while !self.is_done(tile, samples) && !should_stop() {
                if !tile.samples_lacking_guides().is_empty() {
                    self.catch_up_on_guides(worker, tile, &pixels);
                    continue;
                }
                let batch_samples = first_batch_of(tile.samples..samples);
                let batch_size = batch_samples.len() as u64;
                tile_non_finite += self.add_batch(worker, tile, &pixels, batch_samples);

                // A tile that has converged counts as having had all its samples.
                let spared = if self.is_done(tile, self.samples) { self.samples - tile.samples } else { 0 };
                report(batch_size + u64::from(spared));
            }
            non_finite.fetch_add(tile_non_finite, Ordering::Relaxed);
            self.ray_count.fetch_add(std::mem::take(&mut worker.batch.tracer.ray_count), Ordering::Relaxed);
        });
        film.non_finite_samples = film.non_finite_samples.saturating_add(non_finite.into_inner());
    }

    /// Adds some samples to the `pixels` of a tile. Returns how many of their colours were not finite.
    fn add_batch(&self, worker: &mut Worker<'s>, tile: &mut Tile, pixels: &[TilePixel], samples: Range<u32>) -> u64 {
        // Layers look through mirrors and glass by way of the denoiser's guides.
        let needs_guides = tile.guide_sums.is_some() || worker.first_hits.is_some();
        let recording = if needs_guides { Recording::ColorAndGuides } else { Recording::Color };
        self.render_batch(worker, pixels, samples, recording);

        for guides in worker.wavefront.denoiser_guides().chunks(pixels.len()) {
            tile.add_guides(pixels, guides);
        }
        let grouped_light = worker.wavefront.grouped_light();
        if !grouped_light.is_empty() {
            for lights in grouped_light.chunks(pixels.len() * self.scene.world.light_groups.names.len()) {
                tile.add_grouped_light(pixels, lights);
            }
        }
        let mut first_hits = worker.first_hits.as_deref().unwrap_or_default().chunks(pixels.len());
        let mut non_finite = 0;
        for colors in worker.batch.colors.chunks(pixels.len()) {
            non_finite += tile.add(pixels, colors, first_hits.next().unwrap_or_default());
        }
        non_finite
    }

    /// Adds one batch of the guides that a tile lacks, because its render was begun without denoising.
    fn catch_up_on_guides(&self, worker: &mut Worker<'s>, tile: &mut Tile, pixels: &[TilePixel]) {
        self.render_batch(worker, pixels, first_batch_of(tile.samples_lacking_guides()), Recording::Guides);
        for guides in worker.wavefront.denoiser_guides().chunks(pixels.len()) {
            tile.add_guides(pixels, guides);
        }
    }

    /// Renders each of these samples in each of these pixels, and leaves the results with the `worker`.
    fn render_batch(&self, worker: &mut Worker<'s>, pixels: &[TilePixel], samples: Range<u32>, recording: Recording) {
        let Worker { batch, wavefront, ink, first_hits } = worker;
        let guiding_field = self.guiding.field_for(samples.start);
        trace_samples(self.scene, pixels, samples, batch);

        if let Some(first_hits) = first_hits {
            first_hits.clear();
            first_hits.extend((0..batch.rays.len()).map(|sample| FirstHit::of(batch, sample)));
        }
        let first_hits = first_hits.as_deref_mut().unwrap_or_default();
        if let Some(lines) = &self.lines {
            lines.find(batch, ink);
        }

        batch.colors.clear();
        match &self.integrator {
            AnyIntegrator::Path(integrator) => {
                integrator.integrate(guiding_field, batch, wavefront, recording);
                for (first_hit, guides) in first_hits.iter_mut().zip(wavefront.denoiser_guides()) {
                    first_hit.look_through(guides);
                }
            }
            AnyIntegrator::Debug(integrator) => integrator.integrate(&self.lighting_camera, batch),
        }

        if let Some(turntable) = &self.scene.turntable {
            self.turn_normals_back(turntable, batch, first_hits);
        }
        ink.draw_over(&mut batch.colors, wavefront.denoiser_guides());
    }

    /// Takes the normals that a batch shows from the geometry's space to the scene's.
    fn turn_normals_back(&self, turntable: &AnimatedTransform, batch: &mut Batch<'_>, first_hits: &mut [FirstHit]) {
        for (sample, first_hit) in first_hits.iter_mut().enumerate() {
            if first_hit.normal != Vec3::ZERO {
                first_hit.normal = turntable.turn_back(first_hit.normal, batch.time(sample));
            }
        }

        if !self.encoding.integrator.shows_normals() {
            return;
        }
        for sample in 0..batch.colors.len() {
            let color = batch.colors[sample];
            if color.w > 0.0 {
                let normal = turntable.turn_back(2.0 * color.truncate() - 1.0, batch.time(sample));
                batch.colors[sample] = ((normal + 1.0) / 2.0).extend(1.0);
            }
        }
    }

    /// Trains the guiding fields for this many samples, if guiding is on.
    fn train_guiding(&self, samples: u32, should_stop: &(dyn Fn() -> bool + Sync)) -> Result<(), Stopped> {
        let CompiledScene { world, settings, .. } = self.scene;
        let integrator = match &self.integrator {
            AnyIntegrator::Path(integrator) if settings.guiding => integrator,
            _ => return Ok(()),
        };
        let [width, height] = settings.size().map(u64::from);
        let scene = TrainingScene {
            pixel_count: width * height,
            simd: world.simd(),
            trace: &|batch_number, guiding_field| self.trace_training_batch(integrator, batch_number, guiding_field),
            should_stop,
        };
        self.guiding.prepare(samples, &scene)
    }

    /// Traces a batch of training paths, through pixels that are spread evenly over the frame.
    fn trace_training_batch(
        &self,
        integrator: &PathIntegrator,
        batch_number: u32,
        guiding_field: Option<&GuidingField>,
    ) -> Vec<TrainingSample> {
        let CompiledScene { world, settings, .. } = self.scene;
        let [width, height] = settings.size();
        let mut batch = Batch::new(world, self.camera);
        let mut pixels = Vec::with_capacity(BATCH_PATHS as usize);
        for path in batch_number * BATCH_PATHS..(batch_number + 1) * BATCH_PATHS {
            // No pixel has these coordinates, so the picture shares no random numbers with the training.
            let sampler = Sampler::new(settings.seed, [u32::MAX; 2], path);
            let [u, v, ..] = sampler.get_4d(TRAINING_PIXEL_DIMENSION);
            batch.samplers.push(sampler);
            pixels.push(TilePixel { index: 0, position: [(u * width as f32) as u32, (v * height as f32) as u32] });
        }

        trace_samplers(self.scene, &pixels, &mut batch);
        let samples = integrator.explore(guiding_field, &mut batch);
        self.ray_count.fetch_add(batch.tracer.ray_count, Ordering::Relaxed);
        samples
    }

    /// Whether the ray through any pixel's centre hits something. A few rays, spread over the frame, are tried first.
    pub fn sees_anything(&self) -> bool {
        let [left, top, width, height] = self.scene.settings.region_or_whole();
        for step in [(width / 16).max(1), (width / 2048).max(1)] {
            for y in (top..top + height).step_by(step.min(height.div_ceil(16)) as usize) {
                let columns = (left..left + width).step_by(step as usize);
                let rays: Vec<Ray> = columns.map(|x| self.camera.ray_through([x, y])).collect();
                let world = &self.scene.world;
                let hits = world.trace_all(Query::Any, Culling::Backs, &rays);
                if hits.iter().any(|hit| !hit.is_miss()) || rays.iter().any(|ray| world.containers.may_meet_fog(ray)) {
                    return true;
                }
            }
        }
        false
    }
}
