//! The stage that scatters eight paths at once: next-event estimation, BSDF sampling and Russian roulette.

use super::lanes::BsdfLanes;
use super::mis::MisStrategy;
use super::queues::{MaterialWork, RayQueues, ShadowStart, WorkQueue};
use super::state::{PathId, PathState};
use crate::bsdf::{Bsdf, BsdfEval, BsdfKind, PrincipledBsdf, Scattering};
use crate::light::{LightSampleContext, LightSampler};
use crate::math::Ray;
use crate::sampling::{Frame, Sampler, WideSampler};
use crate::simd::{LANES, Real, Triple, Vector, Wide, lanes_of, pad, to_aos, to_soa};
use crate::world::{MediumId, RayData, SpawnPoint, facing_normal};

/// Paths whose throughput is below this play Russian roulette.
const ROULETTE_THRESHOLD: f32 = 0.35;
/// From this depth on even a path that loses nothing may end, as one caught inside glass must.
const FORCED_ROULETTE_DEPTH: f32 = 32.0;

pub struct ScatterStage<'a> {
    pub lights: &'a LightSampler,
    pub mis: MisStrategy,
    pub scattering: Scattering,
    /// Whether it matters to a shadow ray what it starts in.
    pub has_media: bool,
    pub samplers: &'a [Sampler],
    pub states: &'a mut [PathState<f32>],
    pub rays: &'a mut RayQueues,
}

/// Eight paths, each at a vertex. Spare lanes repeat the last path, and their rays are dropped.
struct PathVertices<'a, V> {
    paths: [PathId; LANES],
    /// The lanes in use, as bits.
    active: u32,
    sampler: WideSampler,
    state: PathState<Wide<V>>,
    bsdf: BsdfLanes<'a, V>,
    spawn_point: SpawnPoint<Wide<V>>,
    context: LightSampleContext<Wide<V>>,
    skip_prim: Wide<V>,
    medium_beyond: Wide<V>,
}

impl ScatterStage<'_> {
    /// If there are `principled` BSDFs, there is one for each hit, and the `kind` is diffuse.
    #[inline(always)]
    pub fn run<V: Vector>(
        &mut self,
        kind: BsdfKind,
        queue: &WorkQueue<MaterialWork<f32>>,
        principled: &[PrincipledBsdf],
    ) {
        let mut principled = principled.chunks(LANES);
        for (paths, work) in queue.paths().chunks(LANES).zip(queue.items().chunks(LANES)) {
            let vertices = self.load::<V>(kind, paths, work, principled.next().unwrap_or_default());
            if !kind.is_specular() && self.lights.can_be_sampled() {
                self.sample_direct_lighting(&vertices);
            }
            self.sample_indirect_lighting(&vertices);
        }
    }

    #[inline(always)]
    fn load<'a, V: Vector>(
        &self,
        kind: BsdfKind,
        queued: &[PathId],
        work: &[MaterialWork<f32>],
        principled: &'a [PrincipledBsdf],
    ) -> PathVertices<'a, V> {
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
            albedo,
            medium_beyond,
        } = to_soa::<V, _>(
            #[inline(always)]
            |lane| work[lane],
        );
        let normal = facing_normal(shading_normal, spawn_point.normal, -direction);
        let frame = Frame::around(normal);
        let simple = Bsdf { kind, color, alpha, metallic, eta, scattering: self.scattering, albedo };
        let bsdf = BsdfLanes { simple, frame, wo: frame.to_local(-direction), principled };
        let is_lit_from_behind = bsdf.is_lit_from_behind();
        let spawn_point = spawn_point.stepped_back(direction, Wide::select(is_lit_from_behind, Wide::splat(0.0), t));
        let lit_side = Triple::select(is_lit_from_behind, Triple::splat(Wide::splat(0.0)), normal);
        PathVertices {
            paths,
            active: (1 << queued.len()) - 1,
            sampler: WideSampler::new(&samplers),
            state: to_soa::<V, _>(
                #[inline(always)]
                |lane| &self.states[paths[lane].index()],
            ),
            bsdf,
            spawn_point,
            context: LightSampleContext { position: spawn_point.position, normal: lit_side },
            skip_prim,
            medium_beyond,
        }
    }

    /// Next-event estimation: samples a light, and queues a shadow ray with what the light would bring.
    #[inline(always)]
    fn sample_direct_lighting<V: Vector>(&mut self, at: &PathVertices<'_, V>) {
        let light = self.lights.sample(&at.context, at.get_4d(0.0));
        let (BsdfEval { f_cos, pdf }, is_transmitted) = at.bsdf.eval(light.wi);
        let radiance = at.state.beta * f_cos * light.weight * self.mis.bsdf_weight(pdf, light.pdf).complement();
        let is_lit =
            (pdf.is_positive() & light.pdf.is_positive() & radiance.max_abs().is_positive()).bits() & at.active;

        let is_local = light.t_max.lt(Wide::splat(f32::INFINITY));
        let origin = at.spawn_point.offset_origin(light.wi, is_transmitted);
        let direction = Triple::select(is_local, light.end - origin, light.wi);
        self.rays.shadow.push_lanes(&at.paths, &at.rays(origin, direction, light.t_max, is_transmitted), is_lit);
        // Spare lanes come first, so that the path which they repeat has the last word.
        for (lane, path) in at.paths.iter().enumerate().rev() {
            self.rays.direct_light[path.index()] = radiance.lane(lane).extend(0.0);
        }
        if self.has_media {
            let (media, has_area) =
                (at.medium(is_transmitted).lanes(), light.pdf.lt(Wide::splat(f32::INFINITY)).bits());
            for lane in lanes_of(is_lit) {
                let start =
                    ShadowStart { medium: MediumId::from_float(media[lane]), is_delta: has_area >> lane & 1 == 0 };
                self.rays.shadow_starts[at.paths[lane].index()] = start;
            }
        }
    }

    /// Samples the BSDF, and queues the next ray of each path that survives Russian roulette.
    #[inline(always)]
    fn sample_indirect_lighting<V: Vector>(&mut self, at: &PathVertices<'_, V>) {
        let [u, v, uc, u_roulette] = at.get_4d(1.0);
        let (sample, is_transmitted) = at.bsdf.sample([u, v], uc);
        let (wi, beta) = (sample.wi, at.state.beta * sample.weight);
        let eta_scale =
            Wide::select(is_transmitted, at.state.eta_scale * at.bsdf.simple.eta.squared(), at.state.eta_scale);
        let survival = survival_probability(beta * eta_scale, at.state.depth);
        let survives = (sample.pdf.is_positive() & u_roulette.lt(survival)).bits() & at.active;

        let rays =
            at.rays(at.spawn_point.offset_origin(wi, is_transmitted), wi, Wide::splat(f32::INFINITY), is_transmitted);
        self.rays.indirect.push_lanes(&at.paths, &rays, survives);
        let state = PathState {
            beta: beta * survival.inverse(),
            eta_scale,
            medium: at.medium(is_transmitted),
            band: at.state.band,
            depth: at.state.depth + 1.0,
            previous: at.context,
            bsdf_pdf: sample.pdf,
            dimension: at.state.dimension + 2.0,
            spare: at.state.spare,
        };
        let states = to_aos::<V, PathState<f32>>(&state);
        for lane in (0..LANES).rev() {
            self.states[at.paths[lane].index()] = states[lane];
        }
    }
}

#[inline(always)]
fn survival_probability<R: Real>(beta: Triple<R>, depth: R) -> R {
    let highest = R::select(depth.lt(R::splat(FORCED_ROULETTE_DEPTH)), R::splat(1.0), R::splat(0.95));
    (beta.max_abs() * ROULETTE_THRESHOLD.recip()).min(highest)
}

impl<V: Vector> PathVertices<'_, V> {
    /// The sample point so many dimensions on from each path's own.
    #[inline(always)]
    fn get_4d(&self, offset: f32) -> [Wide<V>; 4] {
        self.sampler.get_4d((self.state.dimension + offset).0.truncate())
    }

    /// What a ray leaves into.
    #[inline(always)]
    fn medium(&self, is_transmitted: V) -> Wide<V> {
        Wide::select(is_transmitted, self.medium_beyond, self.state.medium)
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
