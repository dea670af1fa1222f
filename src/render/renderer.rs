//! Sampling tiles on all threads.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

use glam::Vec3;

use super::share::Shard;
use super::training::{BATCH_PATHS, Guide, TrainingScene};
use crate::accel::Query;
use crate::base::share_out;
use crate::compile::CompiledScene;
use crate::denoise::with_margin;
use crate::film::{AovSample, Film, NOISE_INTERVAL, OutputEncoding, Picture, Tile};
use crate::guiding::{GuidingField, TrainingSample};
use crate::integrator::{Batch, CAMERA_DIMENSION, DebugIntegrator, Ink, Lines, PathIntegrator, Recording, Wavefront};
use crate::math::{AnimatedTransform, Ray};
use crate::sampling::{Sampler, WideSampler};
use crate::scene::description::Integrator;
use crate::simd::{LANES, Real, Vector, Wide, accelerate};
use crate::world::{Camera, Culling};

/// Samples of a tile that are traced together: enough to keep many rays in flight, and few enough to stay in the cache.
const BATCH_SAMPLES: u32 = NOISE_INTERVAL / 2;

pub struct Renderer<'s> {
    pub scene: &'s CompiledScene,
    pub samples: u32,
    pub encoding: OutputEncoding,
    pub integrator: AnyIntegrator<'s>,
    camera: Camera,
    lines: Option<Lines>,
    guide: Guide,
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
    /// One for each sample of the batch, or none without layers.
    aovs: Vec<AovSample>,
}

impl<'s> Renderer<'s> {
    pub fn new(scene: &'s CompiledScene) -> Self {
        Self::showing(scene, scene.integrator)
    }

    /// Any integrator but `path` can look at a scene that was compiled for another.
    pub fn showing(scene: &'s CompiledScene, integrator: Integrator) -> Self {
        let settings = &scene.settings;
        let camera = scene.camera();
        let usual_samples = match integrator {
            _ if settings.noise.is_some() => 4096,
            Integrator::Path | Integrator::Ao => 64,
            _ => 16,
        };
        Self {
            scene,
            samples: settings.samples.map_or(usual_samples, |samples| samples.0),
            encoding: OutputEncoding {
                has_catcher: integrator == Integrator::Path && scene.world.features.catchers,
                legends: scene.legends.clone(),
                ..OutputEncoding::new(integrator, settings, &scene.output)
            },
            integrator: DebugIntegrator::new(integrator, settings, &scene.world, &camera).map_or_else(
                || AnyIntegrator::Path(PathIntegrator::new(settings, scene.studio_background(), &scene.world, &camera)),
                AnyIntegrator::Debug,
            ),
            lines: Lines::new(&scene.world, &camera),
            camera,
            guide: Guide::default(),
            ray_count: AtomicU64::new(0),
        }
    }

    /// The scene's region, with the margin that denoising it takes.
    pub fn sampled_window(&self) -> [u32; 4] {
        let settings = &self.scene.settings;
        if self.encoding.denoise { with_margin(settings.window(), settings.size()) } else { settings.window() }
    }

    /// An empty film for the whole picture, or with the tiles of a shard. A shard may be denoised when it is merged.
    pub fn film(&self, shard: Option<Shard>) -> Film {
        let CompiledScene { settings, output, .. } = self.scene;
        let has_features = self.encoding.integrator == Integrator::Path && settings.denoise.unwrap_or(shard.is_some());
        Film::new(self.sampled_window(), &output.layers, has_features, |tile| {
            shard.is_none_or(|shard| shard.owns(tile))
        })
    }

    pub fn render(&self) -> Picture {
        let mut film = self.film(None);
        self.advance(&mut film, self.samples, &|| false, &|_| {});
        self.develop(&film)
    }

    pub fn develop(&self, film: &Film) -> Picture {
        self.develop_shard(film).finish(film.window, self.scene.settings.window(), self.scene.world.simd())
    }

    /// The means of the samples, as they are.
    pub fn develop_shard(&self, film: &Film) -> Picture {
        film.develop(self.encoding.clone(), self.scene.settings.size())
    }

    /// The rays traced so far.
    pub fn ray_count(&self) -> u64 {
        self.ray_count.load(Ordering::Relaxed)
    }

    /// Whether guiding was found to pay for the last sample.
    pub fn is_guided(&self) -> bool {
        self.guide.field(self.samples - 1).is_some()
    }

    pub fn is_done(&self, tile: &Tile, samples: u32) -> bool {
        let noise = self.scene.settings.noise.map(|noise| noise.0);
        tile.is_done(samples, noise.filter(|&target| !self.encoding.has_catcher || tile.alpha_noise() <= target))
    }

    /// Brings every tile to `samples`, unless `should_stop` comes true first. `report` hears of each tile's new
    /// samples.
    pub fn advance(
        &self,
        film: &mut Film,
        samples: u32,
        should_stop: &(dyn Fn() -> bool + Sync),
        report: &(dyn Fn(u64) + Sync),
    ) {
        if film.tiles.iter().all(|tile| self.is_done(tile, samples)) || self.train(samples, should_stop).is_none() {
            return;
        }
        let window = film.window;
        let non_finite = AtomicU64::new(0);
        let new_worker = || Worker {
            batch: Batch::new(&self.scene.world, self.camera),
            wavefront: Wavefront::default(),
            ink: Ink::default(),
            aovs: Vec::new(),
        };
        share_out(film.tiles.iter_mut().filter(|tile| !self.is_done(tile, samples)), new_worker, |worker, tile| {
            let pixels = tile.pixels(window);
            let mut tile_non_finite = 0;
            while !self.is_done(tile, samples) && !should_stop() {
                let (range, recording) = match tile.lacking_features() {
                    lacking if !lacking.is_empty() => (lacking, Recording::Features),
                    _ if tile.features.is_some() => (tile.samples..samples, Recording::ColorAndFeatures),
                    _ => (tile.samples..samples, Recording::Color),
                };
                let range = range.start..range.end.min((range.start + 1).next_multiple_of(BATCH_SAMPLES));
                self.render_batch(worker, &pixels, range.clone(), recording);
                if let Some(features) = &mut tile.features {
                    worker.wavefront.features().chunks(pixels.len()).for_each(|samples| features.add(&pixels, samples));
                }
                if recording == Recording::Features {
                    continue;
                }
                for (sample, colors) in worker.batch.colors.chunks(pixels.len()).enumerate() {
                    tile_non_finite +=
                        tile.add(&pixels, colors, worker.aovs.get(sample * pixels.len()..).unwrap_or_default());
                }
                // A tile that has converged counts as having had all its samples.
                let spared = if self.is_done(tile, self.samples) { self.samples - tile.samples } else { 0 };
                report(range.len() as u64 + u64::from(spared));
            }
            non_finite.fetch_add(tile_non_finite, Ordering::Relaxed);
            self.ray_count.fetch_add(std::mem::take(&mut worker.batch.tracer.ray_count), Ordering::Relaxed);
        });
        film.non_finite_samples = film.non_finite_samples.saturating_add(non_finite.into_inner());
    }

    /// Finds the colour of each of these samples in each of these pixels.
    fn render_batch(
        &self,
        Worker { batch, wavefront, ink, aovs }: &mut Worker<'s>,
        pixels: &[(usize, [u32; 2])],
        samples: Range<u32>,
        recording: Recording,
    ) {
        let CompiledScene { world, settings, .. } = self.scene;
        let field = self.guide.field(samples.start);
        batch.samplers.clear();
        for sample in samples {
            batch.samplers.extend(pixels.iter().map(|&(_, pixel)| Sampler::new(settings.seed, pixel, sample)));
        }
        accelerate!(world.simd(), V => self.generate_camera_rays::<V>(pixels, batch, aovs));
        batch.trace_camera_rays(self.scene.camera_motion.as_ref());
        self.record_first_hits(batch, aovs);
        self.lines.iter().for_each(|lines| lines.find(batch, ink));
        batch.colors.clear();
        match &self.integrator {
            AnyIntegrator::Path(integrator) => {
                let looks_through = recording == Recording::Color && !aovs.is_empty();
                let recording = if looks_through { Recording::ColorAndFeatures } else { recording };
                integrator.integrate(world, field, batch, wavefront, recording);
                for (aov, features) in aovs.iter_mut().zip(wavefront.features()) {
                    (aov.albedo, aov.normal) = features.seen_through.unwrap_or((aov.albedo, aov.normal));
                }
            }
            AnyIntegrator::Debug(integrator) => integrator.integrate(&self.camera, batch),
        }
        if let Some(turntable) = &self.scene.turntable {
            self.turn_normals_back(turntable, batch, aovs);
        }
        ink.draw_over(&mut batch.colors, wavefront.features());
    }

    /// Takes the normals that a batch shows from the geometry's space to the scene's.
    fn turn_normals_back(&self, turntable: &AnimatedTransform, batch: &mut Batch<'_>, aovs: &mut [AovSample]) {
        let turned =
            |normal: Vec3, sample: usize| turntable.turn_back(normal, batch.times.get(sample).copied().unwrap_or(0.0));
        for (sample, aov) in aovs.iter_mut().enumerate().filter(|(_, aov)| aov.normal != Vec3::ZERO) {
            aov.normal = turned(aov.normal, sample);
        }
        if matches!(self.integrator, AnyIntegrator::Debug(DebugIntegrator::Normal)) {
            for (sample, color) in batch.colors.iter_mut().enumerate().filter(|(_, color)| color.w > 0.0) {
                *color = ((turned(2.0 * color.truncate() - 1.0, sample) + 1.0) / 2.0).extend(1.0);
            }
        }
    }

    /// Makes the guide ready for so many samples. `None` if that was stopped.
    fn train(&self, samples: u32, should_stop: &(dyn Fn() -> bool + Sync)) -> Option<()> {
        let CompiledScene { world, settings, .. } = self.scene;
        match &self.integrator {
            AnyIntegrator::Path(integrator) if settings.guiding => {
                let pixels = settings.size().map(u64::from).into_iter().product();
                let trace = &|number, field: Option<&GuidingField>| self.explore(integrator, number, field);
                self.guide.prepare(samples, &TrainingScene { pixels, simd: world.simd(), trace, should_stop })
            }
            _ => Some(()),
        }
    }

    /// Traces a batch of training paths, through pixels that are spread evenly over the frame.
    fn explore(&self, integrator: &PathIntegrator, number: u32, field: Option<&GuidingField>) -> Vec<TrainingSample> {
        let CompiledScene { world, settings, .. } = self.scene;
        let mut batch = Batch::new(world, self.camera);
        let [width, height] = settings.size();
        // No pixel has these coordinates, so the picture shares no numbers with the training.
        let samplers = (number * BATCH_PATHS..).map(|path| Sampler::new(settings.seed, [u32::MAX; 2], path));
        batch.samplers.extend(samplers.take(BATCH_PATHS as usize));
        let pixel = |sampler: &Sampler| {
            let [u, v, ..] = sampler.get_4d(u32::MAX - 1);
            (0, [(u * width as f32) as u32, (v * height as f32) as u32])
        };
        let pixels: Vec<_> = batch.samplers.iter().map(pixel).collect();
        accelerate!(world.simd(), V => self.generate_camera_rays::<V>(&pixels, &mut batch, &mut Vec::new()));
        batch.trace_camera_rays(self.scene.camera_motion.as_ref());
        let samples = integrator.explore(world, field, &mut batch);
        self.ray_count.fetch_add(batch.tracer.ray_count, Ordering::Relaxed);
        samples
    }

    /// Makes a ray for each sampler, and a blank AOV sample if there are layers. The samplers go round the pixels.
    #[inline(always)]
    fn generate_camera_rays<V: Vector>(
        &self,
        pixels: &[(usize, [u32; 2])],
        batch: &mut Batch<'_>,
        aovs: &mut Vec<AovSample>,
    ) {
        batch.rays.clear();
        aovs.clear();
        for (samplers, block) in batch.samplers.as_chunks().0.iter().zip(pixels.as_chunks::<LANES>().0.iter().cycle()) {
            let [u, v, lens_u, lens_v] = WideSampler::new(samplers).get_4d::<V>([CAMERA_DIMENSION; LANES]);
            let [dx, dy] = self.scene.settings.filter.sample([u, v]);
            let mut columns = [0.0; LANES];
            let mut rows = [0.0; LANES];
            for (lane, &(_, [x, y])) in block.iter().enumerate() {
                (columns[lane], rows[lane]) = (x as i32 as f32, y as i32 as f32);
            }
            let on_film = [Wide::new(columns) + 0.5 + dx, Wide::new(rows) + 0.5 + dy];
            batch.rays.extend(self.camera.generate_ray(on_film, [lens_u, lens_v]).to_rays());
            if self.scene.output.layers.iter().any(|layer| layer.is_sampled()) {
                let closeness = (dx.squared() + dy.squared() + 1.0).inverse().lanes();
                aovs.extend(closeness.map(|closeness| AovSample {
                    closeness,
                    depth: f32::INFINITY,
                    ..AovSample::default()
                }));
            }
        }
    }

    fn record_first_hits(&self, batch: &Batch<'_>, aovs: &mut [AovSample]) {
        for (sample, (aov, ray)) in aovs.iter_mut().zip(&batch.rays).enumerate() {
            if let Some(interaction) = batch.first_hit(sample) {
                let cone_width = self.camera.cone_width(interaction.position.as_vec3(), batch.samplers[sample].index());
                aov.albedo = interaction.material.color(&interaction.texture_context(cone_width));
                aov.normal = interaction.shading_normal;
                aov.depth = self.camera.depth(ray.at(interaction.t).into());
                aov.object = interaction.object as u32 + 1;
            }
        }
    }

    /// Whether the ray through any pixel's centre hits something. It tries a few first, spread over the frame.
    pub fn sees_anything(&self) -> bool {
        let [left, top, width, height] = self.scene.settings.window();
        [(width / 16).max(1), (width / 2048).max(1)].into_iter().any(|step| {
            (top..top + height).step_by(step.min(height.div_ceil(16)) as usize).any(|y| {
                let through = |x: u32| self.camera.ray_through([x, y]);
                let rays: Vec<Ray> = (left..left + width).step_by(step as usize).map(through).collect();
                self.scene.world.trace_all(Query::Any, Culling::Backs, &rays).iter().any(|hit| !hit.is_miss())
            })
        })
    }
}
