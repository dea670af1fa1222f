//! One bounce of eight paths at once: a shadow ray towards a light, and the next ray.

use bytemuck::{Pod, Zeroable, cast, cast_ref};
use glam::{Vec3, Vec4};

use super::path::Strategy;
use crate::bsdf::{Bsdf, BsdfKind};
use crate::light::{LightSampleContext, Lights};
use crate::math::{Ray, Rgb, SkipPrim};
use crate::sampling::Sampler;
use crate::sampling::warp::Basis;
use crate::scene::{SpawnPoint, SurfaceInteraction};
use crate::simd::{LANES, Real, Row, Triple, Vector, Wide, lanes_of};

/// Paths with less than this share of their strength left play Russian roulette.
const ROULETTE_BELOW: f32 = 0.35;
/// From this bounce on even a path that loses nothing may end, as one caught inside glass must.
const LONG_PATH: u32 = 32;
/// The least cosine between the shading normal and the viewer. A normal that faces away is bent to this.
const MIN_FACING: f32 = 0.01;

/// A path between two bounces, as two [`Row`]s.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
pub struct State {
    pub throughput: Rgb,
    /// Undoes what entering glass has done to the throughput, which leaving it will undo too.
    squeeze: f32,
    /// Of the space that the ray runs through.
    pub absorption: Rgb,
    /// What the ray has hit, for the rays that leave it.
    pub skip_prim: SkipPrim,
    /// The last bounce, and the density with which it chose this direction.
    position: Vec3,
    pub density: f32,
    normal: Vec3,
    padding: f32,
}

impl State {
    pub const START: Self = Self { throughput: Rgb::ONE, squeeze: 1.0, density: f32::INFINITY, ..bytemuck::zeroed() };

    pub fn receiver(&self) -> LightSampleContext<f32> {
        LightSampleContext { position: Triple::from_vec3(self.position), normal: Triple::from_vec3(self.normal) }
    }
}

/// A path's hit, as three [`Row`]s.
#[derive(Clone, Copy)]
#[repr(align(32))]
pub struct Vertex {
    /// Its position and clearance; the side that the viewer is on, and the bulge there.
    place: Row,
    /// The shading normal and the BSDF's roughness; the ray's direction and length.
    sight: Row,
    /// The BSDF's colour and its one further number; the absorption beyond the surface, and the sample's number.
    matter: Row,
}

impl Vertex {
    #[inline(always)]
    pub fn new(contact: &SurfaceInteraction<'_>, ray: &Ray, sample: u32) -> (BsdfKind, Self) {
        let SpawnPoint { position, p_error, side, terminator_offset } = contact.foothold(ray);
        let is_front = contact.geometric.dot(ray.direction) < 0.0;
        let bsdf = contact.material.bsdf(contact.uv, is_front);
        let beyond = contact.material.absorption_beyond(is_front);
        let normal = contact.shading;
        let way = ray.direction;
        let color = bsdf.color;
        let number = if bsdf.kind.is_glass() { bsdf.eta } else { bsdf.metallic };
        let vertex = Self {
            place: [position.x, position.y, position.z, p_error, side.x, side.y, side.z, terminator_offset],
            sight: [normal.x, normal.y, normal.z, bsdf.alpha, way.x, way.y, way.z, contact.t],
            matter: [color.x, color.y, color.z, number, beyond.x, beyond.y, beyond.z, f32::from_bits(sample)],
        };
        (bsdf.kind, vertex)
    }
}

/// Rays to trace, each with the number of its sample.
#[derive(Default)]
pub struct Outgoing {
    rays: Vec<Ray>,
    samples: Vec<u32>,
    length: usize,
}

impl Outgoing {
    /// Empties it, with room for `most` rays and one that is not kept.
    pub fn restart(&mut self, most: usize) {
        self.rays.resize(most + 1, Ray::new([0.0; 3], [0.0; 3]));
        self.samples.resize(most + 1, 0);
        self.length = 0;
    }

    /// Writes always and advances only if `wanted`, which needs no branch.
    #[inline(always)]
    pub fn push_if(&mut self, wanted: bool, ray: Ray, sample: u32) {
        (self.rays[self.length], self.samples[self.length]) = (ray, sample);
        self.length += usize::from(wanted);
    }

    #[inline(always)]
    fn push_lanes<V: Vector>(
        &mut self,
        wanted: u32,
        [origin, way]: [Triple<Wide<V>>; 2],
        [t_max, skip_prim]: [Wide<V>; 2],
        samples: &[u32; LANES],
    ) {
        let rows = Wide::rows([origin.x, origin.y, origin.z, way.x, way.y, way.z, t_max, skip_prim]);
        for (lane, row) in rows.into_iter().enumerate() {
            self.push_if(wanted >> lane & 1 == 1, Ray::from_row(row), samples[lane]);
        }
    }

    pub fn rays(&self) -> &[Ray] {
        &self.rays[..self.length]
    }

    pub fn samples(&self) -> &[u32] {
        &self.samples[..self.length]
    }
}

/// The shading normal on the viewer's `side` of the surface, bent if need be so that the viewer is above it.
#[inline(always)]
pub fn facing_normal<R: Real>(shading: Triple<R>, side: Triple<R>, view: Triple<R>) -> Triple<R> {
    let normal = shading * shading.dot(side).sign();
    (normal + view * (R::splat(MIN_FACING) - normal.dot(view)).max(R::splat(0.0))).normalized()
}

pub struct Bounce<'a> {
    pub lights: &'a Lights,
    pub strategy: Strategy,
    /// From 0.
    pub number: u32,
    pub samplers: &'a [Sampler],
    pub states: &'a mut [State],
    pub next: &'a mut Outgoing,
    pub shadows: &'a mut Outgoing,
    pub gains: &'a mut [Vec4],
}

impl Bounce<'_> {
    #[inline(always)]
    pub fn scatter<V: Vector>(&mut self, kind: BsdfKind, vertices: &[Vertex]) {
        for group in vertices.chunks(LANES) {
            // Spare lanes repeat the last path, and their rays are dropped.
            let (mut lanes, mut samples) = ([&group[0]; LANES], [0; LANES]);
            for lane in 0..LANES {
                lanes[lane] = &group[lane.min(group.len() - 1)];
                samples[lane] = lanes[lane].matter[7].to_bits();
            }
            self.scatter_eight::<V>(kind, lanes, &samples, (1 << group.len()) - 1);
        }
    }

    #[inline(always)]
    fn scatter_eight<V: Vector>(
        &mut self,
        kind: BsdfKind,
        vertices: [&Vertex; LANES],
        samples: &[u32; LANES],
        filled: u32,
    ) {
        let [x, y, z, p_error, side_x, side_y, side_z, terminator_offset] = Wide::<V>::gather(
            #[inline(always)]
            |lane| &vertices[lane].place,
        );
        let [normal_x, normal_y, normal_z, alpha, way_x, way_y, way_z, t] = Wide::<V>::gather(
            #[inline(always)]
            |lane| &vertices[lane].sight,
        );
        let [red, green, blue, number, beyond_r, beyond_g, beyond_b, _] = Wide::<V>::gather(
            #[inline(always)]
            |lane| &vertices[lane].matter,
        );
        let [r, g, b, squeeze, here_r, here_g, here_b, skip_prim] = Wide::<V>::gather(
            #[inline(always)]
            |lane| &cast_ref::<_, [Row; 2]>(&self.states[samples[lane] as usize])[0],
        );
        let throughput = Triple::new(r, g, b);
        let way = Triple::new(way_x, way_y, way_z);
        let zero = Wide::splat(0.0);
        let here = Triple::new(here_r, here_g, here_b);
        let beyond = Triple::new(beyond_r, beyond_g, beyond_b);
        let bsdf = Bsdf { kind, color: Triple::new(red, green, blue), alpha, metallic: number, eta: number };

        let foothold = SpawnPoint {
            position: Triple::new(x, y, z),
            p_error,
            side: Triple::new(side_x, side_y, side_z),
            terminator_offset,
        };
        let foothold = if kind.is_glass() { foothold } else { foothold.stepped_back(way, t) };
        let normal = facing_normal(Triple::new(normal_x, normal_y, normal_z), foothold.side, -way);
        let receiver = LightSampleContext {
            position: foothold.position,
            normal: if kind.is_glass() { Triple::splat(zero) } else { normal },
        };
        let basis = Basis::around(normal);
        let view = basis.to_local(-way);

        let mut samplers = [self.samplers[0]; LANES];
        for (sampler, &sample) in samplers.iter_mut().zip(samples) {
            *sampler = self.samplers[sample as usize];
        }
        if !kind.is_smooth() && self.lights.can_be_sampled() {
            let light = self.lights.sample(&receiver, Sampler::draw_wide(&samplers, 2 * self.number + 1));
            let local = basis.to_local(light.direction);
            let response = bsdf.evaluate(view, local);
            let is_through = local.z.lt(zero);
            let gain = throughput
                * response.value
                * light.weight
                * self.strategy.bsdf_share(response.density, light.density).complement();
            let is_lit = (response.density.is_positive() & light.density.is_positive() & gain.max_abs().is_positive())
                .bits()
                & filled;
            let origin = foothold.spawn(light.direction, is_through);
            let has_end = light.reach.lt(Wide::splat(f32::INFINITY));
            let path = Triple::select(has_end, light.end - origin, light.direction);
            let skip_prim = skip_prim.only_if(foothold.is_left_behind(path, is_through));
            self.shadows.push_lanes(is_lit, [origin, path], [light.reach, skip_prim], samples);
            for (&sample, [red, green, blue, ..]) in
                samples.iter().zip(Wide::rows([gain.x, gain.y, gain.z, zero, zero, zero, zero, zero]))
            {
                self.gains[sample as usize] = Vec4::new(red, green, blue, 0.0);
            }
            let absorption = Triple::select(is_through, beyond, here);
            // A ray that escapes from open glass is not absorbed, however it was found.
            for lane in lanes_of((absorption.max_abs().is_positive() & has_end).bits() & is_lit) {
                self.gains[samples[lane] as usize] *=
                    (-path.lane(lane).length() * absorption.lane(lane)).exp().extend(0.0);
            }
        }

        let [u, v, choice, roulette] = Sampler::draw_wide(&samplers, 2 * self.number + 2);
        let scattering = bsdf.sample(view, [u, v], choice);
        let direction = basis.to_world(scattering.direction);
        let is_through = scattering.direction.z.lt(zero);
        let throughput = throughput * scattering.weight;
        let squeeze = Wide::select(is_through, squeeze * bsdf.eta.squared(), squeeze);
        let survival = (throughput.max_abs() * squeeze * ROULETTE_BELOW.recip())
            .min(Wide::splat(if self.number < LONG_PATH { 1.0 } else { 0.95 }));
        let goes_on = (scattering.density.is_positive() & roulette.lt(survival)).bits() & filled;
        self.next.push_lanes(
            goes_on,
            [foothold.spawn(direction, is_through), direction],
            [Wide::splat(f32::INFINITY), skip_prim.only_if(foothold.is_left_behind(direction, is_through))],
            samples,
        );

        let Triple { x: r, y: g, z: b } = throughput * survival.inverse();
        let absorption = Triple::select(is_through, beyond, here);
        let LightSampleContext { position, normal } = receiver;
        let carried = Wide::rows([r, g, b, squeeze, absorption.x, absorption.y, absorption.z, zero]);
        let left =
            Wide::rows([position.x, position.y, position.z, scattering.density, normal.x, normal.y, normal.z, zero]);
        for (lane, &sample) in samples.iter().enumerate() {
            self.states[sample as usize] = cast([carried[lane], left[lane]]);
        }
    }
}
