//! The stage that scatters eight paths at once: next-event estimation, BSDF sampling and Russian roulette.

use super::guided::GuidedLanes;
use super::lanes::{BsdfLanes, Scattered};
use super::mis::MisStrategy;
use super::queues::{MaterialWork, RayQueues, ShadowStart, WorkQueue};
use super::state::{PathId, PathState};
use super::training::OpenVertex;
use crate::bsdf::{Bsdf, BsdfEval, BsdfKind, PrincipledBsdf, Scattering};
use crate::guiding::{GuidingField, TrainingSample};
use crate::light::{LightSampleContext, LightSampler};
use crate::math::Ray;
use crate::sampling::{Frame, Sampler, WideSampler};
use crate::simd::{LANES, Real, Simd, Triple, Vector, Wide, accelerate, lanes_of, pad, to_aos, to_soa};
use crate::world::{MediumId, RayData, SpawnPoint, facing_normal};

/// Paths whose throughput is below this play Russian roulette.
const ROULETTE_THRESHOLD: f32 = 0.35;
/// From this depth on even a path that loses nothing may end, as one caught inside glass must.
const FORCED_ROULETTE_DEPTH: f32 = 64.0;

/// The greatest chance that such a path goes on. By (d / (d + 1))² its weight grows only as the square of its depth d,
/// so the variance stays finite however little the surfaces absorb.
#[inline(always)]
fn forced_survival<R: Real>(depth: R) -> R {
    (depth / (depth + 1.0)).squared().min(R::splat(0.999))
}

pub struct ScatterStage<'a, 'p> {
    pub lights: &'a LightSampler,
    pub mis: MisStrategy,
    pub scattering: Scattering,
    pub last_depth: f32,
    /// Whether it matters to a shadow ray what it starts in.
    pub has_media: bool,
    pub samplers: &'a [Sampler],
    /// One for each path, or none without motion blur.
    pub times: &'a [f32],
    pub states: &'a mut [PathState<f32>],
    pub rays: &'a mut RayQueues,
    pub field: Option<&'a GuidingField>,
    pub purpose: Purpose<'p>,
}

/// Which vertices are scattered, and what is noted of them.
pub enum Purpose<'a> {
    /// Those of a picture's paths, which may ask to be split.
    Picture(&'a mut Vec<Split>),
    /// The copies that they were split into, which have had their light sampled.
    Copies,
    /// Those on shadow catchers, which leave local lights to light sampling alone.
    Catching,
    Training(&'a mut Vec<OpenVertex>),
}

/// A vertex from which further rays are to leave.
pub struct Split {
    /// In its queue.
    pub place: usize,
    pub copies: u32,
    /// What each of them arrives with.
    pub state: PathState<f32>,
}

/// Eight paths, each at a vertex. Spare lanes repeat the last path, and their rays are dropped.
struct PathVertices<'a, V> {
    paths: [PathId; LANES],
    /// The lanes in use, as bits.
    active: u32,
    /// The lanes that leave all light to light sampling.
    is_last: V,
    sampler: WideSampler,
    state: PathState<Wide<V>>,
    bsdf: BsdfLanes<'a, V>,
    spawn_point: SpawnPoint<Wide<V>>,
    context: LightSampleContext<Wide<V>>,
    skip_prim: Wide<V>,
    medium_beyond: Wide<V>,
}

impl ScatterStage<'_, '_> {
    /// If there are `principled` BSDFs, there is one for each hit, and the `kind` is diffuse.
    pub fn run(
        mut self,
        simd: Simd,
        kind: BsdfKind,
        queue: &WorkQueue<MaterialWork<f32>>,
        principled: &[PrincipledBsdf],
    ) {
        accelerate!(simd, V => self.run_with::<V>(kind, queue, principled));
    }

    #[inline(always)]
    fn run_with<V: Vector>(
        &mut self,
        kind: BsdfKind,
        queue: &WorkQueue<MaterialWork<f32>>,
        principled: &[PrincipledBsdf],
    ) {
        let mut principled = principled.chunks(LANES);
        for (group, (paths, work)) in queue.paths().chunks(LANES).zip(queue.items().chunks(LANES)).enumerate() {
            let mut vertices = self.load::<V>(kind, paths, work, principled.next().unwrap_or_default());
            if !kind.is_specular() && self.lights.can_be_sampled() && !matches!(self.purpose, Purpose::Copies) {
                self.sample_direct_lighting(&vertices);
            }
            vertices.active &= !vertices.is_last.bits();
            if vertices.active != 0 {
                self.sample_indirect_lighting(&vertices, group * LANES);
            }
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
        let mut paths = [PathId::default(); LANES];
        let mut samplers = [self.samplers[0]; LANES];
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
        let state = to_soa::<V, _>(
            #[inline(always)]
            |lane| &self.states[paths[lane].index()],
        );
        let last_depth =
            if kind == BsdfKind::Diffuse && principled.is_empty() { self.last_depth } else { f32::INFINITY };
        PathVertices {
            paths,
            active: (1 << queued.len()) - 1,
            is_last: V::splat(last_depth).le(state.depth.0),
            sampler: WideSampler::new(&samplers),
            state,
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
        let light = self.lights.sample(&at.context, at.get_4d(0.0), &|lane| self.times[at.paths[lane].index()]);
        let (BsdfEval { f_cos, pdf }, is_transmitted) = at.bsdf.eval(light.wi);
        let is_local = light.t_max.lt(Wide::splat(f32::INFINITY));
        let is_alone = if matches!(self.purpose, Purpose::Catching) { is_local } else { at.is_last };
        let mis_weight = Wide::select(is_alone, Wide::splat(1.0), self.mis.bsdf_weight(pdf, light.pdf).complement());
        let radiance = at.state.beta * f_cos * light.weight * mis_weight;
        let is_lit =
            (pdf.is_positive() & light.pdf.is_positive() & radiance.max_abs().is_positive()).bits() & at.active;

        let origin = at.spawn_point.offset_origin(light.wi, is_transmitted);
        let direction = Triple::select(is_local, light.end - origin, light.wi);
        self.rays.shadow.push_lanes(&at.paths, &at.rays(origin, direction, light.t_max, is_transmitted), is_lit);
        // Spare lanes come first, so that the path which they repeat has the last word.
        for (lane, path) in at.paths.iter().enumerate().rev() {
            self.rays.direct_light[path.index()] = radiance.lane(lane).extend(0.0);
        }
        if self.has_media {
            let media = at.medium(is_transmitted).lanes();
            let has_area = light.pdf.lt(Wide::splat(f32::INFINITY)).bits();
            for lane in lanes_of(is_lit) {
                let start =
                    ShadowStart { medium: MediumId::from_float(media[lane]), is_delta: has_area >> lane & 1 == 0 };
                self.rays.shadow_starts[at.paths[lane].index()] = start;
            }
        }
    }

    /// Samples a direction, and queues the next ray of each path that survives Russian roulette. `first` is the first
    /// vertex's place in its queue.
    #[inline(always)]
    fn sample_indirect_lighting<V: Vector>(&mut self, at: &PathVertices<'_, V>, first: usize) {
        let [u, v, uc, u_roulette] = at.get_4d(1.0);
        let kind = at.bsdf.simple.kind;
        let one = Wide::splat(1.0);
        let mut brightness = at.state.brightness;
        let is_first = brightness.0.eq(V::splat(0.0));
        let (sample, mut ray_count) = match self.field.filter(|_| !kind.is_specular()) {
            Some(field) => {
                let guided = GuidedLanes::new(field, at.spawn_point.position, at.bsdf.frame.normal());
                let reflectance = at.bsdf.reflectance(at.state.beta) * at.state.eta_scale;
                brightness = Wide::select(is_first, guided.brightness(reflectance), brightness);
                // What lies behind glass is not what the field has learnt of.
                let count = guided.ray_count(reflectance / brightness, is_first);
                (guided.sample(&at.bsdf, [u, v], uc), Wide::select(at.bsdf.is_lit_from_behind(), one, count))
            }
            None => (at.bsdf.sample([u, v], uc), one),
        };
        let Scattered { wi, is_transmitted, .. } = sample;
        let beta = at.state.beta * sample.weight;
        let eta_scale =
            Wide::select(is_transmitted, at.state.eta_scale * at.bsdf.simple.eta.squared(), at.state.eta_scale);
        if self.field.is_none() {
            ray_count = ((beta * eta_scale).max_abs() * ROULETTE_THRESHOLD.recip()).min(one);
        }
        let is_deep = V::splat(FORCED_ROULETTE_DEPTH).le(at.state.depth.0);
        if is_deep.bits() != 0 {
            ray_count = Wide::select(is_deep, ray_count.min(forced_survival(at.state.depth)), ray_count);
        }
        match &mut self.purpose {
            Purpose::Picture(splits) => {
                // Rounding at random gives the wanted number on average.
                let copies = ray_count - u_roulette;
                let splitting = one.lt(copies).bits() & at.active;
                for lane in lanes_of(splitting) {
                    let mut state = self.states[at.paths[lane].index()];
                    state.beta = state.beta * ray_count.lanes()[lane].recip();
                    state.brightness = brightness.lanes()[lane];
                    splits.push(Split { place: first + lane, copies: copies.lanes()[lane] as u32, state });
                }
            }
            Purpose::Copies | Purpose::Catching => ray_count = one,
            Purpose::Training(_) => ray_count = ray_count.min(one),
        }
        let beta = beta * ray_count.inverse();
        let is_lit = sample.bsdf_pdf.is_positive() & beta.max_abs().is_positive();
        let survives = (is_lit & u_roulette.lt(ray_count)).bits() & at.active;

        if let Purpose::Training(vertices) = &mut self.purpose
            && !kind.is_specular()
        {
            at.record(&sample, beta, survives, is_first.bits(), vertices);
            brightness = brightness.max(Wide::splat(f32::MIN_POSITIVE));
        }
        let rays =
            at.rays(at.spawn_point.offset_origin(wi, is_transmitted), wi, Wide::splat(f32::INFINITY), is_transmitted);
        self.rays.indirect.push_lanes(&at.paths, &rays, survives);
        let state = PathState {
            beta,
            eta_scale,
            medium: at.medium(is_transmitted),
            band: at.state.band,
            depth: at.state.depth + 1.0,
            previous: at.context,
            bsdf_pdf: sample.bsdf_pdf,
            dimension: at.state.dimension + 2.0,
            brightness,
        };
        let states = to_aos::<V, PathState<f32>>(&state);
        for lane in (0..LANES).rev() {
            self.states[at.paths[lane].index()] = states[lane];
        }
    }
}

impl<V: Vector> PathVertices<'_, V> {
    /// The sample point so many dimensions on from each path's own.
    #[inline(always)]
    fn get_4d(&self, offset: f32) -> [Wide<V>; 4] {
        self.sampler.get_4d((self.state.dimension + offset).0.truncate())
    }

    /// Notes the vertices that rays leave, with `beta`. Only those that reflect broadly are a fair sample of the light.
    #[inline(always)]
    fn record(
        &self,
        sample: &Scattered<V>,
        beta: Triple<Wide<V>>,
        leaving: u32,
        firsts: u32,
        into: &mut Vec<OpenVertex>,
    ) {
        let is_broad = Wide::splat(0.1).lt(self.bsdf.diffuseness()) & sample.pdf.lt(Wide::splat(f32::INFINITY));
        let reflectance = self.bsdf.reflectance(self.state.beta);
        let throughput = beta.luminance();
        for lane in lanes_of(leaving & is_broad.bits()) {
            let reflectance = reflectance.lanes()[lane];
            let throughput = throughput.lanes()[lane];
            let sample = TrainingSample {
                position: self.spawn_point.position.lane(lane),
                normal: self.bsdf.frame.normal().lane(lane),
                direction: sample.wi.lane(lane),
                pdf: sample.pdf.lanes()[lane],
                to_pixel: reflectance.only_if(firsts >> lane & 1 == 1),
                ..TrainingSample::default()
            };
            into.push(OpenVertex { path: self.paths[lane], sample, reflectance, throughput });
        }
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
