//! The stage that scatters eight paths at once: next-event estimation, BSDF sampling and Russian roulette.

use glam::Vec3A;

use super::bsdf_lanes::{Evaluated, Scattered};
use super::guided::GuidedLanes;
use super::mis::MisStrategy;
use super::paths::Paths;
use super::queues::{RayQueues, ShadowStart};
use super::state::{Depth, PathState, Transport, UNLIMITED_DEPTH};
use super::training::OpenVertex;
use super::vertex::{VertexKind, VertexQueue};
use super::vertex_lanes::VertexLanes;
use crate::bsdf::Scattering;
use crate::guiding::GuidingField;
use crate::integrator::batch::Batch;
use crate::light::{LightGroupId, LightSampler};
use crate::medium::{Halo, SeenHaloes};
use crate::sampling::Sampler;
use crate::simd::{LANES, Real, Simd, Triple, Vector, Wide, accelerate, lanes_of};

/// Without guiding, a path whose throughput is below this plays Russian roulette.
pub const ROULETTE_THRESHOLD: f32 = 0.35;
/// From this depth on even a path that loses nothing may end, as one caught inside glass must.
const FORCED_ROULETTE_DEPTH: Depth = 64;

/// The greatest chance that a path survives forced roulette at depth d, which is (d / (d + 1))². The path's weight
/// then grows only as d², so the variance stays finite however little the surfaces absorb.
#[inline(always)]
fn forced_survival<R: Real>(depth: R) -> R {
    (depth / (depth + 1.0)).squared().min(R::splat(0.999))
}

#[derive(Clone, Copy)]
pub struct ScatterSettings<'a> {
    pub mis: MisStrategy,
    pub scattering: Scattering,
    /// From this depth on, a diffuse vertex samples a light and sends no further ray.
    pub light_sampling_only_depth: Depth,
    pub guiding_field: Option<&'a GuidingField>,
    pub haloes: &'a [Halo],
}

/// The reason why vertices are scattered, with the list that the stage fills for it.
pub enum Purpose<'a> {
    /// The vertices are on a picture's paths, and may ask to be split.
    Picture(&'a mut Vec<Split>),
    /// The vertices are the copies that a split has made. The original has sampled a light for all of them.
    Copies,
    /// The vertices are recorded for guiding to learn from.
    Training(&'a mut Vec<OpenVertex>),
    /// The vertices are points of rays through media. They sample a light, and their paths stay as they are.
    DirectLight,
}

/// A request that further rays leave a vertex.
pub struct Split {
    /// The index of the vertex in its queue.
    pub index: usize,
    pub copy_count: u32,
    /// The state with which each copy arrives at the vertex.
    pub state: PathState,
}

pub struct ScatterStage<'a> {
    settings: ScatterSettings<'a>,
    purpose: Purpose<'a>,
    simd: Simd,
    lights: &'a LightSampler,
    /// Whether shadow rays need to know the volumes that they start in.
    has_media: bool,
    has_light_groups: bool,
    samplers: &'a [Sampler],
    /// The time of each path, or none without motion blur.
    times: &'a [f32],
    states: &'a mut [PathState],
    rays: &'a mut RayQueues,
}

/// A sampled direction for each of eight paths, and how many rays are to leave each vertex.
struct Continuation<V> {
    sample: Scattered<V>,
    /// The expected number of rays. Below 1 it is the chance that the path survives, and above 1 the path is split.
    ray_count: Wide<V>,
    pixel_brightness: Wide<V>,
}

impl<'a> ScatterStage<'a> {
    pub fn new(
        settings: ScatterSettings<'a>,
        batch: &'a Batch<'_>,
        paths: &'a mut Paths,
        rays: &'a mut RayQueues,
        purpose: Purpose<'a>,
    ) -> Self {
        let world = batch.world();
        Self {
            settings,
            purpose,
            simd: world.simd(),
            lights: &world.lights,
            has_media: world.features.has_media(),
            has_light_groups: paths.grouped_light.has_groups(),
            samplers: &batch.samplers,
            times: &batch.times,
            states: paths.states_mut(),
            rays,
        }
    }

    /// Queues a shadow ray and a next ray for the vertices of a queue, and updates their paths.
    pub fn run(mut self, queue: &VertexQueue) {
        accelerate!(self.simd, V => self.run_with::<V>(queue));
    }

    #[inline(always)]
    fn run_with<V: Vector>(&mut self, queue: &VertexQueue) {
        let wants_light = match self.purpose {
            Purpose::DirectLight => true,
            Purpose::Copies => false,
            // The light in a medium has been sampled from another point of the ray.
            Purpose::Picture(_) | Purpose::Training(_) => queue.kind.is_rough_surface(),
        };
        let samples_lights = wants_light && self.lights.can_be_sampled();
        let last_depth =
            if queue.kind == VertexKind::DIFFUSE { self.settings.light_sampling_only_depth } else { UNLIMITED_DEPTH };

        for first_index in (0..queue.vertices.items().len()).step_by(LANES) {
            let lanes =
                VertexLanes::<V>::load(queue, first_index, self.states, self.samplers, self.settings.scattering);
            let is_last = lanes.has_reached(last_depth);
            if samples_lights {
                self.sample_direct_lighting(&lanes, is_last);
            }
            let continuing = lanes.in_use & !is_last.bits();
            if continuing != 0 && !matches!(self.purpose, Purpose::DirectLight) {
                self.sample_indirect_lighting(&lanes, continuing);
            }
        }
    }

    /// Next-event estimation: samples a light, and queues a shadow ray with the light that it would bring. `is_last`
    /// masks the vertices from which no other ray leaves.
    #[inline(always)]
    fn sample_direct_lighting<V: Vector>(&mut self, lanes: &VertexLanes<'_, V>, is_last: V) {
        let time_of = |lane: usize| self.times[lanes.paths[lane].index()];
        let mut groups = self.has_light_groups.then_some([LightGroupId::default(); LANES]);
        let light = self.lights.sample(&lanes.light_context, lanes.light_sample_point(), &time_of, groups.as_mut());
        let Evaluated { f_cos, pdf, is_transmitted } = lanes.bsdf.eval(light.wi);

        // A light sample has the whole weight where no BSDF sample looks for the same light. Shadow catchers leave
        // all local lights to light sampling.
        let is_local = light.t_max.lt(Wide::splat(f32::INFINITY));
        let is_unrivalled = if lanes.kind == VertexKind::ShadowCatcher { is_local } else { is_last };
        let shared_weight = self.settings.mis.bsdf_weight(pdf, light.pdf).complement();
        let mis_weight = Wide::select(is_unrivalled, Wide::splat(1.0), shared_weight);
        let radiance = lanes.transport.beta * f_cos * light.weight * mis_weight;
        let is_lit = pdf.is_positive() & light.pdf.is_positive() & radiance.max_abs().is_positive();
        let lit_lanes = is_lit.bits() & lanes.in_use;

        let origin = lanes.spawn_point.offset_origin(light.wi, is_transmitted);
        let direction = Triple::select(is_local, light.end - origin, light.wi);
        let shadow_rays = lanes.rays(origin, direction, light.t_max, is_transmitted);
        self.rays.shadow.push_lanes(&lanes.paths, &shadow_rays, lit_lanes);
        // Spare lanes go first, so that the path which they repeat has the last word.
        for (lane, path) in lanes.paths.iter().enumerate().rev() {
            self.rays.direct_light[path.index()] = Vec3A::from(radiance.lane(lane));
        }

        if let Some(groups) = groups {
            for lane in lanes_of(lit_lanes) {
                self.rays.shadow_groups[lanes.paths[lane].index()] = groups[lane];
            }
        }
        if self.has_media {
            let transmitted_lanes = is_transmitted.bits();
            let area_light_lanes = light.pdf.lt(Wide::splat(f32::INFINITY)).bits();
            for lane in lanes_of(lit_lanes) {
                let path = lanes.paths[lane].index();
                let is_transmitted = transmitted_lanes >> lane & 1 == 1;
                self.rays.shadow_starts[path] = ShadowStart {
                    medium: if is_transmitted { lanes.medium_beyond(lane) } else { self.states[path].medium },
                    is_to_delta_light: area_light_lanes >> lane & 1 == 0,
                };
            }
        }
    }

    /// Samples a direction, and queues the next ray of each `continuing` lane that survives Russian roulette.
    #[inline(always)]
    fn sample_indirect_lighting<V: Vector>(&mut self, lanes: &VertexLanes<'_, V>, continuing: u32) {
        let one = Wide::splat(1.0);
        let [u, v, uc, u_roulette] = lanes.direction_sample_point();
        let is_first_rough = lanes.transport.pixel_brightness.0.eq(V::splat(0.0));
        let Continuation { sample, mut ray_count, mut pixel_brightness } =
            self.sample_direction(lanes, [u, v], uc, is_first_rough);
        let Scattered { wi, is_transmitted, .. } = sample;

        let beta = lanes.transport.beta * sample.weight;
        let eta_scale = lanes.eta_scale_after(is_transmitted);

        let is_deep = lanes.has_reached(FORCED_ROULETTE_DEPTH);
        if is_deep.bits() != 0 && lanes.kind != VertexKind::Medium {
            ray_count = Wide::select(is_deep, ray_count.min(forced_survival(lanes.depth())), ray_count);
        }
        match &mut self.purpose {
            // A catcher's ray is compared with the same ray in an empty scene, so exactly one must leave.
            _ if lanes.kind == VertexKind::ShadowCatcher => ray_count = one,
            Purpose::Copies | Purpose::DirectLight => ray_count = one,
            Purpose::Training(_) => ray_count = ray_count.min(one),
            Purpose::Picture(splits) => {
                // Rounding at random gives the wanted number on average.
                let copy_counts = ray_count - u_roulette;
                for lane in lanes_of(one.lt(copy_counts).bits() & continuing) {
                    let mut state = self.states[lanes.paths[lane].index()];
                    state.transport.beta = state.transport.beta * ray_count.lanes()[lane].recip();
                    state.transport.pixel_brightness = pixel_brightness.lanes()[lane];
                    let copy_count = copy_counts.lanes()[lane] as u32;
                    splits.push(Split { index: lanes.first_index + lane, copy_count, state });
                }
            }
        }

        let beta = beta * ray_count.inverse();
        let carries_light = sample.bsdf_pdf.is_positive() & beta.max_abs().is_positive();
        let survivors = (carries_light & u_roulette.lt(ray_count)).bits() & continuing;

        if let Purpose::Training(open_vertices) = &mut self.purpose
            && lanes.kind.is_rough_surface()
        {
            OpenVertex::record(lanes, &sample, beta, survivors, is_first_rough, open_vertices);
            // The first round of training has no field to tell the brightness, but later vertices are not the first.
            pixel_brightness = pixel_brightness.max(Wide::splat(f32::MIN_POSITIVE));
        }

        let origin = lanes.spawn_point.offset_origin(wi, is_transmitted);
        let rays = lanes.rays(origin, wi, Wide::splat(f32::INFINITY), is_transmitted);
        self.rays.path_rays.push_lanes(&lanes.paths, &rays, survivors);

        let previous = lanes.light_context;
        let transport = Transport { beta, eta_scale, previous, bsdf_pdf: sample.bsdf_pdf, pixel_brightness };
        lanes.store(&transport, is_transmitted, self.states);
    }

    /// Samples the BSDFs, mixed with the guiding field if there is one.
    #[inline(always)]
    fn sample_direction<V: Vector>(
        &self,
        lanes: &VertexLanes<'_, V>,
        u: [Wide<V>; 2],
        uc: Wide<V>,
        is_first_rough: V,
    ) -> Continuation<V> {
        let one = Wide::splat(1.0);
        let Transport { beta, eta_scale, pixel_brightness, .. } = lanes.transport;
        let guiding_field = match self.settings.guiding_field {
            Some(guiding_field) if lanes.kind.is_rough_surface() => guiding_field,
            Some(_) if lanes.kind.is_specular() => {
                return Continuation { sample: lanes.bsdf.sample(u, uc), ray_count: one, pixel_brightness };
            }
            _ => return self.sample_unguided(lanes, u, uc),
        };

        let guided = GuidedLanes::new(guiding_field, lanes.spawn_point.position, lanes.bsdf.normal());
        let reflectance = lanes.bsdf.reflectance(beta) * eta_scale;
        let pixel_brightness = Wide::select(is_first_rough, guided.pixel_brightness(reflectance), pixel_brightness);
        let ray_count = guided.ray_count(reflectance / pixel_brightness, is_first_rough);
        Continuation {
            sample: lanes.bsdf.sample_mixed(&guided, u, uc),
            // The field has learnt nothing of the light behind glass.
            ray_count: Wide::select(lanes.bsdf.is_lit_from_behind(), one, ray_count),
            pixel_brightness,
        }
    }

    /// Samples the BSDFs, mixed with the haloes of lamps if there are any, and plays Russian roulette by the throughput.
    #[inline(always)]
    fn sample_unguided<V: Vector>(&self, lanes: &VertexLanes<'_, V>, u: [Wide<V>; 2], uc: Wide<V>) -> Continuation<V> {
        let Transport { beta, pixel_brightness, .. } = lanes.transport;
        let has_haloes = !self.settings.haloes.is_empty() && !lanes.kind.is_specular();
        let mut importance = beta;
        let sample = if has_haloes {
            let haloes = SeenHaloes::new(lanes.spawn_point.position, lanes.bsdf.extinction(), self.settings.haloes);
            let sample = lanes.bsdf.sample_mixed(&haloes, u, uc);
            // A ray that is aimed at a halo has a low weight because it finds much light, and must not end for that.
            importance = importance * (sample.pdf / sample.bsdf_pdf).max(Wide::splat(1.0));
            sample
        } else {
            lanes.bsdf.sample(u, uc)
        };
        let importance = importance * sample.weight * lanes.eta_scale_after(sample.is_transmitted);
        let ray_count = (importance.max_abs() * ROULETTE_THRESHOLD.recip()).min(Wide::splat(1.0));
        Continuation { sample, ray_count, pixel_brightness }
    }
}
