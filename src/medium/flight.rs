//! A ray's flight through media: how much light comes from beyond them, how much they emit, and where they scatter.
//!
//! The three channels may have coefficients of their own. Each choice is made in proportion to the sum over the channels
//! of the path's throughput, which is the balance heuristic over the whole path. So that sum never grows, however often
//! light scatters.
//!
//! P. Kutz and others, *Spectral and Decomposition Tracking for Rendering Heterogeneous Volumes*, 2017.

use glam::Vec3A;

use super::coefficients::falloff;
use super::span::{Local, Majorant, Span, track};
use crate::sampling::RandomStream;

/// A flight that follows both outcomes goes over to following one, once no more than this share gets through.
const LEAST_FOLLOWED_SHARE: f32 = 0.02;
/// Such a flight takes this many times the steps that it needs. That divides the variance of its transmittance, which is
/// a pixel's alpha and is not denoised.
const OVERSAMPLING: f32 = 6.0;

/// A point at which light scatters towards the ray's origin.
#[derive(Clone, Copy, Debug)]
pub struct Collision {
    pub t: f32,
    /// The transmittance up to the point, times σₛ, over the pdf of `t`.
    pub weight: Vec3A,
    /// The g of the phase function there.
    pub phase: f32,
    /// The σₜ of the densest channel there.
    pub extinction: f32,
}

/// Each of the three parts is an unbiased estimate by itself.
#[derive(Clone, Copy, Debug)]
pub struct Flight {
    pub transmittance: Vec3A,
    /// The emitted radiance that arrives at the ray's origin.
    pub emission: Vec3A,
    pub collision: Option<Collision>,
}

/// What a flight through a grid is followed for. In a uniform medium both outcomes come at no cost.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Outcomes {
    /// It either scatters or gets through, which is delta tracking.
    Either,
    /// It does both, by ratio tracking. That has less noise, and takes more steps.
    Both,
}

/// The channel that a uniform number picks, in proportion to some `weights`.
#[inline(always)]
fn pick_channel(weights: Vec3A, u: f32) -> usize {
    let threshold = u * weights.element_sum();
    if threshold < weights.x {
        0
    } else if threshold < weights.x + weights.y || weights.z == 0.0 {
        1
    } else {
        2
    }
}

/// The state of a flight. Of all points at which it might scatter, it keeps one by weighted reservoir sampling.
struct Tracker<'a, 'm> {
    spans: &'a [Span<'m>],
    beta: Vec3A,
    transmittance: Vec3A,
    emission: Vec3A,
    /// The t of the point that is kept, and the transmittance up to there.
    kept: Option<(f64, Vec3A)>,
    /// The sum over the channels of the throughput that has been scattered.
    scattered: f32,
}

impl Flight {
    /// The flight of a path with the throughput `beta`. The uniform numbers pick the first distance and its channel.
    pub fn through(
        spans: &[Span<'_>],
        beta: Vec3A,
        outcomes: Outcomes,
        mut u: [f32; 2],
        random: &mut RandomStream,
    ) -> Self {
        let mut tracker =
            Tracker { spans, beta, transmittance: Vec3A::ONE, emission: Vec3A::ZERO, kept: None, scattered: 0.0 };
        let mut start = next_boundary(spans, f32::NEG_INFINITY);
        loop {
            let end = next_boundary(spans, start);
            if end == f32::INFINITY || tracker.transmittance == Vec3A::ZERO {
                break;
            }
            if spans.iter().all(|span| span.medium.is_uniform() || !span.covers([start, end])) {
                tracker.cross_uniform([start, end], u, random);
            } else {
                tracker.cross_varying([start, end], outcomes, u[0], random);
            }
            start = end;
            u = [random.uniform(), random.uniform()];
        }

        let Tracker { transmittance, emission, kept, scattered, .. } = tracker;
        let collision = kept.and_then(|(t, up_to_there)| Collision::at(spans, t, up_to_there, beta, scattered, random));
        Self { transmittance, emission, collision }
    }
}

/// The least t beyond `t` at which a span starts or ends, or infinity.
#[inline(always)]
fn next_boundary(spans: &[Span<'_>], t: f32) -> f32 {
    let boundaries = spans.iter().flat_map(|span| [span.start, span.end]);
    boundaries.filter(|&boundary| boundary > t).fold(f32::INFINITY, f32::min)
}

/// The sum of the coefficients at `t`, of the spans that cover a `stretch` around it.
#[inline(always)]
pub(super) fn sum_at(spans: &[Span<'_>], stretch: [f32; 2], t: f64) -> Local {
    spans.iter().filter(|span| span.covers(stretch)).fold(Local::default(), |sum, span| sum + span.at(t))
}

impl Tracker<'_, '_> {
    /// Offers a point at which so much of the throughput is scattered.
    #[inline(always)]
    fn offer(&mut self, t: f64, transmittance: Vec3A, scattered: f32, random: &mut RandomStream) {
        self.scattered += scattered;
        if scattered > 0.0 && (self.kept.is_none() || random.uniform() * self.scattered < scattered) {
            self.kept = Some((t, transmittance));
        }
    }

    /// Crosses a stretch of uniform media, where the integrals have closed forms.
    #[inline(always)]
    fn cross_uniform(&mut self, [start, end]: [f32; 2], [u, u_channel]: [f32; 2], random: &mut RandomStream) {
        let Local { sigma_s, sigma_t, emission } = sum_at(self.spans, [start, end], start.into());
        let length = end - start;
        let optical_depth = sigma_t * length;
        let passing = falloff(optical_depth);
        // This is the integral of the transmittance over the stretch. Where 1 - e^(-τ) would cancel, a series gives it.
        let is_thin = optical_depth.cmplt(Vec3A::splat(0.01));
        let reach = Vec3A::select(is_thin, length * (1.0 - 0.5 * optical_depth), (1.0 - passing) / sigma_t);
        self.emission += self.transmittance * emission * reach;

        let scattered = self.beta * self.transmittance * sigma_s * reach;
        if scattered.element_sum() > 0.0 {
            let channel = pick_channel(scattered, u_channel);
            let distance = (-(-u * reach[channel] * sigma_t[channel]).ln_1p() / sigma_t[channel]).min(length);
            let up_to_there = self.transmittance * falloff(sigma_t * distance);
            self.offer(f64::from(start) + f64::from(distance), up_to_there, scattered.element_sum(), random);
        }
        self.transmittance *= passing;
    }

    /// Crosses a stretch with a grid. The media are filled up to a majorant with null collisions, which change nothing.
    fn cross_varying(&mut self, stretch: [f32; 2], outcomes: Outcomes, u: f32, random: &mut RandomStream) {
        let spans = self.spans;
        let oversampling = if outcomes == Outcomes::Both { OVERSAMPLING } else { 1.0 };
        let majorant_at = |t: f64| {
            let majorants = spans.iter().filter(|span| span.covers(stretch)).map(|span| span.majorant(t));
            let add = |sum: Majorant, next: Majorant| Majorant {
                rate: sum.rate + oversampling * next.rate,
                until: sum.until.min(next.until),
            };
            majorants.fold(Majorant { rate: 0.0, until: f64::INFINITY }, add)
        };
        let collide = |t: f64, rate: f32, random: &mut RandomStream| {
            let Local { sigma_s, sigma_t, emission } = sum_at(spans, stretch, t);
            let arriving = self.transmittance / rate;
            let passing = arriving * (rate - sigma_t).max(Vec3A::ZERO);
            let scattered = self.beta.dot(arriving * sigma_s);
            let passed = self.beta.dot(passing);
            self.emission += arriving * emission;

            if outcomes == Outcomes::Both && passing.max_element() > LEAST_FOLLOWED_SHARE {
                self.offer(t, self.transmittance, scattered, random);
                self.transmittance = passing;
            } else if passed <= 0.0 || random.uniform() * (scattered + passed) < scattered {
                self.offer(t, self.transmittance, scattered + passed, random);
                self.transmittance = Vec3A::ZERO;
            } else {
                self.transmittance = passing * ((scattered + passed) / passed);
                self.play_roulette(random);
            }
            self.transmittance != Vec3A::ZERO
        };
        track(stretch, u, random, majorant_at, collide);
    }

    /// Ends most flights that absorption has made faint.
    #[inline(always)]
    fn play_roulette(&mut self, random: &mut RandomStream) {
        let survival = self.transmittance.max_element() / (LEAST_FOLLOWED_SHARE / 2.0);
        if survival < 1.0 {
            self.transmittance = if random.uniform() < survival { self.transmittance / survival } else { Vec3A::ZERO };
        }
    }
}

impl Collision {
    /// The collision at `t` with one of the media there, weighted so that the channels of `beta` times its weight add up
    /// to `scattered`.
    #[inline(always)]
    pub(super) fn at(
        spans: &[Span<'_>],
        t: f64,
        transmittance: Vec3A,
        beta: Vec3A,
        scattered: f32,
        random: &mut RandomStream,
    ) -> Option<Self> {
        let mut chosen = None;
        let mut total = 0.0;
        for span in spans.iter().filter(|span| span.covers([t as f32; 2])) {
            let Local { sigma_s, sigma_t, .. } = span.at(t);
            let arriving = transmittance * sigma_s;
            let importance = beta.dot(arriving);
            total += importance;
            if importance > 1e-30 && (chosen.is_none() || random.uniform() * total < importance) {
                let weight = arriving / importance * scattered;
                let phase = span.medium.coefficients.phase;
                chosen = Some(Self { t: t as f32, weight, phase, extinction: sigma_t.max_element() });
            }
        }
        chosen
    }
}
