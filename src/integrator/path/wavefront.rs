//! The loop over the stages, and those stages that take one path at a time.

use glam::{Vec3, Vec4};

use super::hits::HitStage;
use super::mis::MisStrategy;
use super::queues::{HitQueues, RayQueues, ShadowStart, WorkQueue};
use super::scatter::ScatterStage;
use super::state::{PathId, PathState};
use super::windows::{ShadowWalk, WindowPassage};
use crate::accel::{Hit, Query};
use crate::bsdf::{BsdfKind, Scattering};
use crate::integrator::batch::Batch;
use crate::math::Ray;
use crate::sampling::Sampler;
use crate::scene::description::RenderSettings;
use crate::simd::accelerate;
use crate::texture::TextureContext;
use crate::world::{Camera, Media, MediumId, World};

#[derive(Clone)]
pub struct PathIntegrator {
    pub max_depth: u32,
    /// The brightest that a sample may be.
    pub clamp: Option<f32>,
    pub mis: MisStrategy,
    scattering: Scattering,
    /// The volumes that the camera is in.
    camera_media: (Media, MediumId),
}

/// One thread's paths and queues.
#[derive(Default)]
pub struct Wavefront {
    states: Vec<PathState<f32>>,
    passages: Vec<WindowPassage>,
    media: Media,
    rays: RayQueues,
    sorted: HitQueues,
    hits: Vec<Hit>,
    /// The places among those of the hits whose materials are not plain.
    unshaded: Vec<usize>,
    /// How many times the paths' rays have been traced.
    segment: u32,
}

impl PathIntegrator {
    pub fn new(settings: &RenderSettings, world: &World, camera: &Camera) -> Self {
        Self {
            max_depth: settings.max_bounces.0,
            clamp: settings.clamp.map(|clamp| clamp.0 as f32),
            mis: MisStrategy::Both,
            scattering: settings.scattering(),
            // An orthographic camera's rays start all over.
            camera_media: if camera.is_orthographic() {
                Default::default()
            } else {
                Media::around(world, camera.position())
            },
        }
    }

    /// Gives each of the batch's camera rays, which are traced already, its radiance.
    pub fn integrate<'w>(&self, world: &'w World, batch: &mut Batch<'w>, wavefront: &mut Wavefront) {
        wavefront.start_paths(world, batch, &self.camera_media);
        loop {
            self.enqueue_hits(world, batch, wavefront);
            self.handle_escaped_rays(world, wavefront, &mut batch.colors);
            self.handle_area_lights(world, wavefront, &mut batch.colors);
            self.evaluate_materials(world, wavefront, &batch.samplers);
            self.trace_shadow_rays(world, batch, wavefront);
            if wavefront.rays.indirect.items().is_empty() {
                break;
            }
            trace(batch, Query::Closest, &wavefront.rays.indirect, &mut wavefront.hits, &mut wavefront.segment);
        }
        if let Some(clamp) = self.clamp {
            for color in &mut batch.colors {
                *color = (color.truncate() * (clamp / color.truncate().max_element()).min(1.0)).extend(color.w);
            }
        }
    }

    /// Plain materials go first, in a loop that stays small.
    fn enqueue_hits<'w>(&self, world: &'w World, batch: &mut Batch<'w>, wavefront: &mut Wavefront) {
        let Wavefront { states, passages, media, rays, sorted, hits, unshaded, .. } = wavefront;
        let mut stage = HitStage { world, max_depth: self.max_depth as f32, batch, states, passages, media, sorted };
        let (paths, all) = (rays.indirect.paths(), rays.indirect.items());
        accelerate!(world.simd(), V => for (number, ((&path, ray), hit)) in paths.iter().zip(all).zip(&*hits).enumerate() {
            if !stage.enqueue(path, ray, hit) {
                unshaded.push(number);
            }
        });
        let mut context = TextureContext::NONE;
        accelerate!(world.simd(), V => for number in unshaded.drain(..) {
            stage.shade(paths[number], &all[number], &hits[number], &mut context);
        });
        rays.indirect.clear();
    }

    /// Adds the light of the infinite lights to the paths that have left the scene.
    fn handle_escaped_rays(
        &self,
        world: &World,
        Wavefront { states, sorted, .. }: &mut Wavefront,
        colors: &mut [Vec4],
    ) {
        for (path, &direction) in sorted.escaped.iter() {
            let (state, color) = (&states[path.index()], &mut colors[path.index()]);
            let mis_weight = |light_pdf| self.mis.bsdf_weight(state.bsdf_pdf, light_pdf);
            let radiance = world.lights.escaped_radiance(direction, &state.previous, mis_weight);
            *color += (color.w * Vec3::from(state.beta) * radiance).extend(0.0);
        }
        sorted.escaped.clear();
    }

    /// Adds the emission that BSDF sampling, or the camera, has found.
    fn handle_area_lights(&self, world: &World, Wavefront { states, sorted, .. }: &mut Wavefront, colors: &mut [Vec4]) {
        for (path, work) in sorted.area_lights.iter() {
            let state = &states[path.index()];
            let light = work
                .hit
                .primitive()
                .filter(|_| work.bsdf_pdf.is_finite())
                .and_then(|primitive| world.light_at(primitive));
            let light_pdf =
                light.map_or(0.0, |light| world.lights.pdf(light, &state.previous, work.position, work.normal));
            let mis_weight = self.mis.bsdf_weight(work.bsdf_pdf, light_pdf);
            colors[path.index()] += (Vec3::from(state.beta) * work.radiance * mis_weight).extend(0.0);
        }
        sorted.area_lights.clear();
    }

    /// Gives each hit a shadow ray and the path's next ray.
    fn evaluate_materials(
        &self,
        world: &World,
        Wavefront { states, rays, sorted, .. }: &mut Wavefront,
        samplers: &[Sampler],
    ) {
        let mut stage = ScatterStage {
            lights: &world.lights,
            mis: self.mis,
            scattering: self.scattering,
            has_media: world.features.windows || world.features.absorption,
            samplers,
            states,
            rays,
        };
        let simple = BsdfKind::ALL.into_iter().zip(&mut sorted.materials).map(|(kind, queue)| (kind, queue, &[][..]));
        for (kind, queue, principled) in
            simple.chain([(BsdfKind::Diffuse, &mut sorted.principled, &sorted.principled_bsdfs[..])])
        {
            accelerate!(world.simd(), V => stage.run::<V>(kind, queue, principled));
            queue.clear();
        }
        sorted.principled_bsdfs.clear();
    }

    /// Adds the direct light that nothing blocks.
    fn trace_shadow_rays(&self, world: &World, batch: &mut Batch<'_>, wavefront: &mut Wavefront) {
        let Wavefront {
            states, media, rays: RayQueues { shadow, direct_light, shadow_starts, .. }, hits, segment, ..
        } = wavefront;
        let features = world.features;
        trace(batch, if features.windows { Query::Closest } else { Query::Any }, shadow, hits, segment);
        let needing_more = if features.windows || features.absorption { hits.len() } else { 0 };
        for ((path, ray), hit) in shadow.iter().zip(&hits[..needing_more]) {
            let (radiance, start) = (&mut direct_light[path.index()], shadow_starts[path.index()]);
            if !features.windows && start.medium == MediumId::VACUUM {
                continue;
            }
            match hit.primitive() {
                // A ray that escapes from open glass is not absorbed, however it was found.
                None if start.medium != MediumId::VACUUM && ray.t_max.is_finite() => {
                    *radiance *= (-ray.direction.length() * media.sigma_a(world, start.medium)).exp().extend(0.0);
                }
                Some(primitive) if features.windows && world.material(world.material_id_at(primitive)).transmits() => {
                    let (viewer, bounces) = (
                        batch.sightlines.viewer(batch.samplers[path.index()], path.index(), *segment),
                        self.max_depth as f32 - states[path.index()].depth,
                    );
                    let walk = ShadowWalk { tracer: &mut batch.tracer, media, bounces, viewer };
                    if let Some(passed) = walk.transmittance(ray, *hit, start) {
                        batch.colors[path.index()] += *radiance * passed.extend(0.0);
                    }
                }
                _ => {}
            }
        }
        for (path, hit) in shadow.paths().iter().zip(&*hits) {
            batch.colors[path.index()] +=
                Vec4::select(glam::BVec4A::splat(hit.is_miss()), direct_light[path.index()], Vec4::ZERO);
        }
        shadow.clear();
    }
}

fn trace(batch: &mut Batch<'_>, query: Query, rays: &WorkQueue<Ray>, hits: &mut Vec<Hit>, segment: &mut u32) {
    *segment += 1;
    hits.resize(rays.items().len(), Hit::MISS);
    batch.trace(query, rays.items(), hits, *segment, &|ray| rays.paths()[ray].index());
}

impl Wavefront {
    fn start_paths(&mut self, world: &World, batch: &mut Batch<'_>, (media, medium): &(Media, MediumId)) {
        let count = batch.rays.len();
        self.states.clear();
        self.states.resize(count, PathState::from_camera(*medium));
        self.passages.clear();
        self.passages.resize(if world.features.windows { count } else { 0 }, WindowPassage::NONE);
        self.media.reset_to(media);
        self.segment = 0;
        self.rays.direct_light.resize(count, Vec4::ZERO);
        self.rays.shadow_starts.resize(count, ShadowStart::default());
        batch.rays.iter().zip(0..).for_each(|(&ray, path)| self.rays.indirect.push(PathId(path), ray));
        std::mem::swap(&mut self.hits, &mut batch.hits);
        let black = |hit: &Hit| if hit.is_miss() && !world.has_backdrop { Vec4::ZERO } else { Vec4::W };
        batch.colors.extend(self.hits.iter().map(black));
    }
}
