//! Sampling tiles on all threads.

use std::sync::atomic::{AtomicU64, Ordering};

use glam::Vec4;

use super::camera::Camera;
use super::film::{AovSample, Film, NOISE_INTERVAL, Tile};
use super::looks::DebugIntegrator;
use super::path::{PathTracer, Paths};
use super::picture::{Picture, Style};
use super::shard::Shard;
use crate::accel::{Hit, Query, Tracer};
use crate::base::share_out;
use crate::math::Ray;
use crate::sampling::Sampler;
use crate::scene::World;
use crate::scene::description::{Integrator, Settings};
use crate::simd::{LANES, Real, Vector, Wide, accelerate};

/// Samples of a tile that are traced together: enough to keep many rays in flight, and few enough to stay in the cache.
const BATCH_SAMPLES: u32 = NOISE_INTERVAL / 2;

pub struct Renderer<'w> {
    world: &'w World,
    pub settings: Settings,
    pub samples: u32,
    pub style: Style,
    camera: Camera,
    shader: Shader<'w>,
    rays: AtomicU64,
}

pub(super) enum Shader<'w> {
    Path(PathTracer),
    DebugIntegrator(DebugIntegrator<'w>),
}

/// One thread's working memory, and the samples that it is at.
pub(super) struct Batch<'w> {
    pub tracer: Tracer<'w>,
    pub samplers: Vec<Sampler>,
    /// The camera's rays, and what they hit.
    pub rays: Vec<Ray>,
    pub hits: Vec<Hit>,
    /// The results, premultiplied by their alpha.
    pub colors: Vec<Vec4>,
    pub traced: u64,
}

impl Batch<'_> {
    pub fn trace(&mut self, query: Query, rays: &[Ray], hits: &mut Vec<Hit>) {
        hits.resize(rays.len(), Hit::MISS);
        self.tracer.trace(query, rays, hits);
        self.traced += rays.len() as u64;
    }
}

struct Worker<'w> {
    batch: Batch<'w>,
    paths: Paths,
    guides: Vec<AovSample>,
}

impl<'w> Renderer<'w> {
    pub fn new(world: &'w World) -> Self {
        Self::showing(world, world.integrator)
    }

    /// Any integrator but `path` can look at a world that was made for another.
    pub fn showing(world: &'w World, integrator: Integrator) -> Self {
        let settings = world.settings.clone();
        let camera = Camera::new(world, world.settings.size());
        let shader = DebugIntegrator::new(integrator, world, &camera)
            .map_or_else(|| Shader::Path(PathTracer::new(&settings)), Shader::DebugIntegrator);
        let usual_samples = match integrator {
            _ if settings.noise.is_some() => 4096,
            Integrator::Path | Integrator::Ao => 64,
            _ => 16,
        };
        let samples = settings.samples.map_or(usual_samples, |samples| samples.0);
        let style = Style::new(integrator, &settings, &world.output);
        Self { world, settings, samples, style, camera, shader, rays: AtomicU64::new(0) }
    }

    /// Shows a look that no integrator stands for, and encodes it as before.
    pub fn with_look(self, look: DebugIntegrator<'w>) -> Self {
        Self { shader: Shader::DebugIntegrator(look), ..self }
    }

    #[cfg(test)]
    pub(super) fn with_path_tracer(world: &'w World, tracer: PathTracer) -> Self {
        Self { shader: Shader::Path(tracer), ..Self::new(world) }
    }

    pub fn film(&self, shard: Shard) -> Film {
        Film::new(self.settings.window(), &self.world.output.layers, shard)
    }

    pub fn render(&self) -> Picture {
        let mut film = self.film(Shard::WHOLE);
        self.advance(&mut film, self.samples, &|| false, &|_| {});
        film.develop(self.style)
    }

    /// The rays traced so far.
    pub fn rays(&self) -> u64 {
        self.rays.load(Ordering::Relaxed)
    }

    pub fn is_done(&self, tile: &Tile, samples: u32) -> bool {
        tile.is_done(samples, self.settings.noise.map(|noise| noise.0))
    }

    /// Brings every tile to `samples`, unless `should_stop` comes true first.
    /// `report` hears of each tile's new samples.
    pub fn advance(
        &self,
        film: &mut Film,
        samples: u32,
        should_stop: &(dyn Fn() -> bool + Sync),
        report: &(dyn Fn(u64) + Sync),
    ) {
        let window = film.window;
        let has_layers = !film.layers.is_empty();
        let new_worker = || {
            let batch = Batch {
                tracer: Tracer::new(&self.world.bvh),
                samplers: Vec::new(),
                rays: Vec::new(),
                hits: Vec::new(),
                colors: Vec::new(),
                traced: 0,
            };
            Worker { batch, paths: Paths::default(), guides: Vec::new() }
        };
        share_out(film.tiles.iter_mut().filter(|tile| tile.samples < samples), new_worker, |worker, tile| {
            let pixels = tile.pixels(window);
            while !self.is_done(tile, samples) && !should_stop() {
                let count = (BATCH_SAMPLES - tile.samples % BATCH_SAMPLES).min(samples - tile.samples);
                self.sample(worker, &pixels, tile.samples..tile.samples + count, has_layers);
                for (sample, colors) in worker.batch.colors.chunks(pixels.len()).enumerate() {
                    tile.add(&pixels, colors, worker.guides.get(sample * pixels.len()..).unwrap_or_default());
                }
                // A tile that has settled counts as having had all its samples.
                let spared = if self.is_done(tile, self.samples) { self.samples - tile.samples } else { 0 };
                report(u64::from(count + spared));
            }
            self.rays.fetch_add(std::mem::take(&mut worker.batch.traced), Ordering::Relaxed);
        });
    }

    fn sample(
        &self,
        Worker { batch, paths, guides }: &mut Worker<'_>,
        pixels: &[(usize, [u32; 2])],
        samples: std::ops::Range<u32>,
        has_layers: bool,
    ) {
        let world = self.world;
        let mut rays = std::mem::take(&mut batch.rays);
        let mut hits = std::mem::take(&mut batch.hits);
        batch.samplers.clear();
        rays.clear();
        guides.clear();
        let wanted_guides = has_layers.then_some(&mut *guides);
        let samplers = &mut batch.samplers;
        for sample in samples {
            samplers.extend(pixels.iter().map(|&(_, pixel)| Sampler::new(self.settings.seed, pixel, sample)));
        }
        accelerate!(world.bvh.simd(), V => self.aim::<V>(pixels, samplers, &mut rays, wanted_guides));
        batch.trace(Query::Closest, &rays, &mut hits);
        for (guide, (ray, hit)) in guides.iter_mut().zip(rays.iter().zip(&hits)) {
            if let Some(contact) = world.contact(ray, hit) {
                let albedo = contact.material.bsdf(contact.uv, true).color.into();
                let depth = self.camera.depth(ray.at(contact.t).into());
                *guide =
                    AovSample { albedo, normal: contact.shading, depth, object: contact.object as u32 + 1, ..*guide };
            }
        }
        (batch.rays, batch.hits) = (rays, hits);
        batch.colors.clear();
        match &self.shader {
            Shader::Path(tracer) => tracer.shade(world, batch, paths),
            Shader::DebugIntegrator(look) => look.shade(world, &self.camera, batch),
        }
    }

    /// Adds a camera ray for each sampler, and a blank guide if guides are wanted. The samplers go round the pixels.
    #[inline(always)]
    fn aim<V: Vector>(
        &self,
        pixels: &[(usize, [u32; 2])],
        samplers: &[Sampler],
        rays: &mut Vec<Ray>,
        mut guides: Option<&mut Vec<AovSample>>,
    ) {
        let blocks = pixels.as_chunks::<LANES>().0.iter().cycle();
        for (samplers, block) in samplers.as_chunks().0.iter().zip(blocks) {
            let [u, v, lens_u, lens_v] = Sampler::draw_wide::<V>(samplers, 0);
            let [across, down] = self.settings.filter.offset([u, v]);
            let (mut columns, mut rows) = ([0.0; LANES], [0.0; LANES]);
            for (lane, &(_, [x, y])) in block.iter().enumerate() {
                (columns[lane], rows[lane]) = (x as i32 as f32, y as i32 as f32);
            }
            let place = [Wide::new(columns) + 0.5 + across, Wide::new(rows) + 0.5 + down];
            let [from, way] = self.camera.aim(place, [lens_u, lens_v]);
            for [x, y, z, dx, dy, dz, ..] in Wide::rows([from.x, from.y, from.z, way.x, way.y, way.z, u, v]) {
                rays.push(Ray::new([x, y, z], [dx, dy, dz]));
            }
            if let Some(guides) = &mut guides {
                let closeness = (across.squared() + down.squared() + 1.0).inverse().lanes();
                guides.extend(closeness.map(|closeness| AovSample {
                    closeness,
                    depth: f32::INFINITY,
                    ..AovSample::default()
                }));
            }
        }
    }

    /// Whether the ray through any pixel's centre hits something. It tries a few first, spread over the frame.
    pub fn sees_anything(&self) -> bool {
        let [left, top, width, height] = self.settings.window();
        [(width / 16).max(1), (width / 2048).max(1)].into_iter().any(|step| {
            (top..top + height).step_by(step.min(height.div_ceil(16)) as usize).any(|y| {
                let through = |x: u32| self.camera.ray_through([x, y]);
                let rays: Vec<Ray> = (left..left + width).step_by(step as usize).map(through).collect();
                self.world.trace_all(Query::Any, &rays).iter().any(|hit| !hit.is_miss())
            })
        })
    }
}
