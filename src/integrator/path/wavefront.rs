//! The loop over the stages, and those stages that take one path at a time.

use glam::{Vec3, Vec4};

use super::mis::MisStrategy;
use super::queues::{AreaLightWork, HitQueues, MaterialWork, RayQueues};
use super::scatter::ScatterStage;
use super::state::{PathId, PathState};
use crate::accel::{Hit, Query};
use crate::bsdf::BsdfKind;
use crate::integrator::batch::Batch;
use crate::sampling::Sampler;
use crate::scene::description::RenderSettings;
use crate::simd::{Triple, accelerate};
use crate::world::World;

#[derive(Clone, Copy)]
pub struct PathIntegrator {
    pub max_depth: u32,
    /// The brightest that a sample may be.
    pub clamp: Option<f32>,
    pub mis: MisStrategy,
}

/// One thread's paths and queues.
#[derive(Default)]
pub struct Wavefront {
    states: Vec<PathState<f32>>,
    rays: RayQueues,
    sorted: HitQueues,
    hits: Vec<Hit>,
}

impl PathIntegrator {
    pub fn new(settings: &RenderSettings) -> Self {
        Self {
            max_depth: settings.max_bounces.0,
            clamp: settings.clamp.map(|clamp| clamp.0 as f32),
            mis: MisStrategy::Both,
        }
    }

    /// Gives each of the batch's camera rays, which are traced already, its radiance.
    pub fn integrate(&self, world: &World, batch: &mut Batch<'_>, wavefront: &mut Wavefront) {
        wavefront.start_paths(world, batch);
        loop {
            accelerate!(world.simd(), V => self.enqueue_hits(world, wavefront));
            self.handle_escaped_rays(world, wavefront, &mut batch.colors);
            self.handle_area_lights(world, wavefront, &mut batch.colors);
            self.evaluate_materials(world, wavefront, &batch.samplers);
            wavefront.trace_shadow_rays(batch);
            if wavefront.rays.indirect.items().is_empty() {
                break;
            }
            batch.tracer.trace(Query::Closest, wavefront.rays.indirect.items(), &mut wavefront.hits);
        }
        if let Some(clamp) = self.clamp {
            for color in &mut batch.colors {
                *color = (color.truncate() * (clamp / color.truncate().max_element()).min(1.0)).extend(color.w);
            }
        }
    }

    /// Finds the interaction of each hit, absorbs the light along its ray, and queues what is to be done there.
    #[inline(always)]
    fn enqueue_hits(&self, world: &World, Wavefront { states, rays, sorted, hits }: &mut Wavefront) {
        for ((path, ray), hit) in rays.indirect.iter().zip(&*hits) {
            let Some(primitive) = hit.primitive() else {
                sorted.escaped.push(path, ray.direction);
                continue;
            };
            let state = &mut states[path.index()];
            let scatters = state.depth < self.max_depth as f32;
            if !scatters && world.light_at(primitive).is_none() {
                continue;
            }
            let Some(interaction) = world.interaction(ray, hit) else { continue };
            if state.sigma_a.max_abs() > 0.0 {
                // The Beer-Lambert law.
                state.beta = state.beta * Triple::from_vec3((-hit.t * Vec3::from(state.sigma_a)).exp());
            }
            if let Some(emission) = &interaction.material.emission
                && interaction.is_front_face(ray)
            {
                let (position, normal) = (interaction.position.as_vec3(), interaction.geometric_normal);
                sorted
                    .area_lights
                    .push(path, AreaLightWork { hit: *hit, position, normal, radiance: emission.eval(interaction.uv) });
            }
            if scatters {
                let (kind, work) = MaterialWork::new(&interaction, ray, hit);
                sorted.materials[kind as usize].push(path, work);
            }
        }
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
                .filter(|_| state.bsdf_pdf.is_finite())
                .and_then(|primitive| world.light_at(primitive));
            let light_pdf =
                light.map_or(0.0, |light| world.lights.pdf(light, &state.previous, work.position, work.normal));
            let mis_weight = self.mis.bsdf_weight(state.bsdf_pdf, light_pdf);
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
        let mut stage = ScatterStage { lights: &world.lights, mis: self.mis, samplers, states, rays };
        for (kind, queue) in BsdfKind::ALL.into_iter().zip(&mut sorted.materials) {
            accelerate!(world.simd(), V => stage.run::<V>(kind, queue));
            queue.clear();
        }
    }
}

impl Wavefront {
    fn start_paths(&mut self, world: &World, batch: &mut Batch<'_>) {
        self.states.clear();
        self.states.resize(batch.rays.len(), PathState::from_camera());
        self.rays.direct_light.resize(batch.rays.len(), Vec4::ZERO);
        batch.rays.iter().zip(0..).for_each(|(&ray, path)| self.rays.indirect.push(PathId(path), ray));
        std::mem::swap(&mut self.hits, &mut batch.hits);
        let black = |hit: &Hit| if hit.is_miss() && !world.has_backdrop { Vec4::ZERO } else { Vec4::W };
        batch.colors.extend(self.hits.iter().map(black));
    }

    /// Adds the direct light that nothing blocks.
    fn trace_shadow_rays(&mut self, batch: &mut Batch<'_>) {
        let RayQueues { shadow, direct_light, .. } = &mut self.rays;
        batch.tracer.trace(Query::Any, shadow.items(), &mut self.hits);
        for (path, hit) in shadow.paths().iter().zip(&self.hits) {
            batch.colors[path.index()] +=
                Vec4::select(glam::BVec4A::splat(hit.is_miss()), direct_light[path.index()], Vec4::ZERO);
        }
        shadow.clear();
    }
}
