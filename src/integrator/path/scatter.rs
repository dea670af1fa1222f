//! The stage that scatters eight paths at once: next-event estimation, BSDF sampling and Russian roulette.

use super::mis::MisStrategy;
use super::queues::{MaterialWork, RayQueues, WorkQueue};
use super::state::{PathId, PathState};
use crate::bsdf::{Bsdf, BsdfEval, BsdfKind};
use crate::light::{LightSampleContext, LightSampler};
use crate::math::Ray;
use crate::sampling::{Frame, Sampler, WideSampler};
use crate::simd::{LANES, Real, Triple, Vector, Wide, lanes_of, pad, to_aos, to_soa};
use crate::world::{RayData, SpawnPoint, facing_normal};

/// Paths whose throughput is below this play Russian roulette.
const ROULETTE_THRESHOLD: f32 = 0.35;
/// From this depth on even a path that loses nothing may end, as one caught inside glass must.
const FORCED_ROULETTE_DEPTH: f32 = 32.0;

pub struct ScatterStage<'a> {
    pub lights: &'a LightSampler,
    pub mis: MisStrategy,
    pub samplers: &'a [Sampler],
    pub states: &'a mut [PathState<f32>],
    pub rays: &'a mut RayQueues,
}

/// Eight paths, each at a vertex. Spare lanes repeat the last path, and their rays are dropped.
struct PathVertices<V> {
    paths: [PathId; LANES],
    /// The lanes in use, as bits.
    active: u32,
    sampler: WideSampler,
    state: PathState<Wide<V>>,
    bsdf: Bsdf<Wide<V>>,
    spawn_point: SpawnPoint<Wide<V>>,
    context: LightSampleContext<Wide<V>>,
    /// The shading frame, and `wo` in it.
    frame: Frame<Wide<V>>,
    wo: Triple<Wide<V>>,
    skip_prim: Wide<V>,
    sigma_a_beyond: Triple<Wide<V>>,
}

impl ScatterStage<'_> {
    #[inline(always)]
    pub fn run<V: Vector>(&mut self, kind: BsdfKind, queue: &WorkQueue<MaterialWork<f32>>) {
        for (paths, work) in queue.paths().chunks(LANES).zip(queue.items().chunks(LANES)) {
            let vertices = self.load::<V>(kind, paths, work);
            if !kind.is_specular() && self.lights.can_be_sampled() {
                self.sample_direct_lighting(&vertices);
            }
            self.sample_indirect_lighting(&vertices);
        }
    }

    #[inline(always)]
    fn load<V: Vector>(&self, kind: BsdfKind, queued: &[PathId], work: &[MaterialWork<f32>]) -> PathVertices<V> {
        let (mut paths, mut samplers) = ([PathId::default(); LANES], [self.samplers[0]; LANES]);
        for (lane, &path) in pad(queued).into_iter().enumerate() {
            (paths[lane], samplers[lane]) = (path, self.samplers[path.index()]);
        }
        let work = pad(work);
        let MaterialWork {
            spawn_point,
            shading_normal,
            direction,
            t,
            skip_prim,
            color,
            alpha,
            metallic,
            eta,
            sigma_a_beyond,
        } = to_soa::<V, _>(
            #[inline(always)]
            |lane| work[lane],
        );
        let spawn_point = if kind.is_dielectric() { spawn_point } else { spawn_point.stepped_back(direction, t) };
        let normal = facing_normal(shading_normal, spawn_point.normal, -direction);
        let lit_side = if kind.is_dielectric() { Triple::splat(Wide::splat(0.0)) } else { normal };
        let frame = Frame::around(normal);
        PathVertices {
            paths,
            active: (1 << queued.len()) - 1,
            sampler: WideSampler::new(&samplers),
            state: to_soa::<V, _>(
                #[inline(always)]
                |lane| &self.states[paths[lane].index()],
            ),
            bsdf: Bsdf { kind, color, alpha, metallic, eta },
            spawn_point,
            context: LightSampleContext { position: spawn_point.position, normal: lit_side },
            frame,
            wo: frame.to_local(-direction),
            skip_prim,
            sigma_a_beyond,
        }
    }

    /// Next-event estimation: samples a light, and queues a shadow ray with what the light would bring.
    #[inline(always)]
    fn sample_direct_lighting<V: Vector>(&mut self, at: &PathVertices<V>) {
        let light = self.lights.sample(&at.context, at.get_4d(0.0));
        let wi = at.frame.to_local(light.wi);
        let BsdfEval { f_cos, pdf } = at.bsdf.eval(at.wo, wi);
        let radiance = at.state.beta * f_cos * light.weight * self.mis.bsdf_weight(pdf, light.pdf).complement();
        let is_lit =
            (pdf.is_positive() & light.pdf.is_positive() & radiance.max_abs().is_positive()).bits() & at.active;

        let (is_transmitted, is_local) = (wi.z.lt(Wide::splat(0.0)), light.t_max.lt(Wide::splat(f32::INFINITY)));
        let origin = at.spawn_point.offset_origin(light.wi, is_transmitted);
        let direction = Triple::select(is_local, light.end - origin, light.wi);
        self.rays.shadow.push_lanes(&at.paths, &at.rays(origin, direction, light.t_max, is_transmitted), is_lit);
        for (lane, path) in at.paths.iter().enumerate() {
            self.rays.direct_light[path.index()] = radiance.lane(lane).extend(0.0);
        }
        // A ray that escapes from open glass is not absorbed, however it was found.
        let sigma_a = at.sigma_a(is_transmitted);
        for lane in lanes_of((sigma_a.max_abs().is_positive() & is_local).bits() & is_lit) {
            let transmittance = (-direction.lane(lane).length() * sigma_a.lane(lane)).exp();
            self.rays.direct_light[at.paths[lane].index()] *= transmittance.extend(0.0);
        }
    }

    /// Samples the BSDF, and queues the next ray of each path that survives Russian roulette.
    #[inline(always)]
    fn sample_indirect_lighting<V: Vector>(&mut self, at: &PathVertices<V>) {
        let [u, v, uc, u_roulette] = at.get_4d(1.0);
        let sample = at.bsdf.sample(at.wo, [u, v], uc);
        let (wi, is_transmitted) = (at.frame.to_world(sample.wi), sample.wi.z.lt(Wide::splat(0.0)));
        let beta = at.state.beta * sample.weight;
        let eta_scale = Wide::select(is_transmitted, at.state.eta_scale * at.bsdf.eta.squared(), at.state.eta_scale);
        let survival = survival_probability(beta * eta_scale, at.state.depth);
        let survives = (sample.pdf.is_positive() & u_roulette.lt(survival)).bits() & at.active;

        let rays =
            at.rays(at.spawn_point.offset_origin(wi, is_transmitted), wi, Wide::splat(f32::INFINITY), is_transmitted);
        self.rays.indirect.push_lanes(&at.paths, &rays, survives);
        let state = PathState {
            beta: beta * survival.inverse(),
            eta_scale,
            sigma_a: at.sigma_a(is_transmitted),
            depth: at.state.depth + 1.0,
            previous: at.context,
            bsdf_pdf: sample.pdf,
            dimension: at.state.dimension + 2.0,
        };
        for (path, state) in at.paths.iter().zip(to_aos::<V, PathState<f32>>(&state)) {
            self.states[path.index()] = state;
        }
    }
}

#[inline(always)]
fn survival_probability<R: Real>(beta: Triple<R>, depth: R) -> R {
    let highest = R::select(depth.lt(R::splat(FORCED_ROULETTE_DEPTH)), R::splat(1.0), R::splat(0.95));
    (beta.max_abs() * ROULETTE_THRESHOLD.recip()).min(highest)
}

impl<V: Vector> PathVertices<V> {
    /// The sample point so many dimensions on from each path's own.
    #[inline(always)]
    fn get_4d(&self, offset: f32) -> [Wide<V>; 4] {
        self.sampler.get_4d((self.state.dimension + offset).0.truncate())
    }

    /// Of the medium that a ray leaves into.
    #[inline(always)]
    fn sigma_a(&self, is_transmitted: V) -> Triple<Wide<V>> {
        Triple::select(is_transmitted, self.sigma_a_beyond, self.state.sigma_a)
    }

    #[inline(always)]
    fn rays(
        &self,
        origin: Triple<Wide<V>>,
        direction: Triple<Wide<V>>,
        t_max: Wide<V>,
        is_transmitted: V,
    ) -> [Ray; LANES] {
        let skip_prim = self.skip_prim.only_if(self.spawn_point.leaves_plane(direction, is_transmitted));
        RayData { origin, direction, t_max, skip_prim }.to_rays()
    }
}
