//! Averaging each signal with the kernels that the network predicts.
//!
//! A first pass takes 3 × 3 noisy pixels. A second takes 3 × 3 of those results, two apart, and 3 × 3 of the coarser
//! level's, three apart. Weights are the softmax of the network's logits, less a cross-bilateral term.

use std::ops::Range;

use super::planes::{Layout, Planes};
use super::pyramid::{ALBEDO, DIRECT, EMITTED, INDIRECT, NORMAL};
use crate::simd::{LANES, Real, Triple, Vector, Wide};

/// The planes that share a kernel: albedo, emitted light and alpha; direct light; indirect light.
pub const SIGNALS: [Range<usize>; 3] = [ALBEDO..DIRECT, DIRECT..INDIRECT, INDIRECT..NORMAL];

/// For each signal there is a logit for each tap of both passes, and then these.
pub const TAPS: usize = 27;
/// How much a tap loses by a difference in its normal, its albedo, and its signal's own brightness.
pub const BANDWIDTHS: Range<usize> = TAPS..TAPS + 3;
/// It gives light the shading that the normals suggest, which no average of neighbours has.
pub const GAIN: usize = BANDWIDTHS.end;
pub const PER_SIGNAL: usize = GAIN + 1;
pub const PARAMETERS: usize = (SIGNALS.len() * PER_SIGNAL).next_multiple_of(4);

/// From 1/2 to 3/2.
#[inline(always)]
pub fn gain<R: Real>(parameter: R) -> R {
    parameter * 0.5 / (parameter.abs() + 2.0) + 1.0
}

/// Normals, roots of albedos, and each signal's brightness as a logarithm, of a tile and then of the coarser level.
pub const GUIDES: usize = 18;
const BRIGHTNESS: usize = 6;

#[inline(always)]
pub fn fill_guides<V: Vector>(levels: [&Planes; 2], at: usize, guides: &mut Planes) {
    // Light is as good as dark well below what is usual around it.
    let usual = levels[1].triple::<V>(DIRECT, at) + levels[1].triple(INDIRECT, at);
    let reflected =
        (usual * levels[1].triple(ALBEDO, at)).luminance() + levels[1].triple::<V>(EMITTED, at).luminance() * 0.01;
    let floors = [reflected + 1e-12, usual.luminance() * 0.1 + 1e-12, usual.luminance() * 0.3 + 1e-12];
    for (first, level) in [0, GUIDES / 2].into_iter().zip(levels) {
        let Triple { x, y, z } = level.triple::<V>(ALBEDO, at);
        guides.set_triple(first, at, level.triple::<V>(NORMAL, at));
        guides.set_triple(first + 3, at, Triple::new(x.sqrt(), y.sqrt(), z.sqrt()));
        for (signal, light) in [EMITTED, DIRECT, INDIRECT].into_iter().enumerate() {
            let brightness = level.triple::<V>(light, at).luminance() + floors[signal];
            guides.set(first + BRIGHTNESS + signal, at, brightness.ln() * 0.5);
        }
    }
}

/// One of the two passes, with `N` taps.
pub struct Pass<'a, const N: usize> {
    pub offsets: [usize; N],
    /// Its first logit's place among a signal's parameters.
    pub first_logit: usize,
    /// What each nine taps read.
    pub sources: [&'a Planes; 2],
    pub guides: &'a Planes,
    pub parameters: &'a Planes,
}

impl<'a> Pass<'a, 9> {
    pub fn first(layout: Layout, noisy: &'a Planes, guides: &'a Planes, parameters: &'a Planes) -> Self {
        Self { offsets: layout.taps(1), first_logit: 0, sources: [noisy; 2], guides, parameters }
    }
}

impl<'a> Pass<'a, 18> {
    pub fn second(layout: Layout, sources: [&'a Planes; 2], guides: &'a Planes, parameters: &'a Planes) -> Self {
        let offsets = std::array::from_fn(|tap| layout.taps(2 + tap / 9)[tap % 9]);
        Self { offsets, first_logit: 9, sources, guides, parameters }
    }
}

impl<const N: usize> Pass<'_, N> {
    #[inline(always)]
    pub fn value<V: Vector>(&self, tap: usize, plane: usize, at: usize) -> Wide<V> {
        self.sources[tap / 9].get(plane, at.wrapping_add(self.offsets[tap]))
    }

    /// For each tap, the squared distance of its normal and of its albedo from the pixel's own.
    #[inline(always)]
    pub fn distances<V: Vector>(&self, at: usize) -> [[Wide<V>; 2]; N] {
        let mut distances = [[Wide::splat(0.0); 2]; N];
        for (tap, distances) in distances.iter_mut().enumerate() {
            for (guide, distance) in distances.iter_mut().enumerate() {
                let other = self.guides.triple(tap / 9 * GUIDES / 2 + 3 * guide, at.wrapping_add(self.offsets[tap]));
                *distance = (self.guides.triple(3 * guide, at) - other).length_squared();
            }
        }
        distances
    }

    /// The same for a signal's brightness.
    #[inline(always)]
    pub fn contrast<V: Vector>(&self, signal: usize, tap: usize, at: usize) -> Wide<V> {
        let other = self.guides.get(tap / 9 * GUIDES / 2 + BRIGHTNESS + signal, at.wrapping_add(self.offsets[tap]));
        (self.guides.get::<V>(BRIGHTNESS + signal, at) - other).squared()
    }

    #[inline(always)]
    pub fn weights<V: Vector>(&self, signal: usize, at: usize, distances: &[[Wide<V>; 2]; N]) -> [Wide<V>; N] {
        let first = signal * PER_SIGNAL;
        let bandwidths = self.parameters.triple::<V>(first + BANDWIDTHS.start, at);
        let mut weights = [Wide::splat(0.0); N];
        let mut highest = V::splat(f32::MIN);
        let mut total = Wide::splat(0.0);
        for (tap, (logit, [normal, albedo])) in weights.iter_mut().zip(distances).enumerate() {
            let loss = Triple::new(*normal, *albedo, self.contrast(signal, tap, at)).dot(bandwidths * bandwidths);
            *logit = self.parameters.get(first + self.first_logit + tap, at) - loss;
            highest = highest.max(logit.0);
        }
        for weight in &mut weights {
            // The floor keeps products with dim light from becoming denormal.
            *weight = Wide((weight.0 - highest).max(V::splat(-30.0))).exp();
            total = total + *weight;
        }
        let scale = total.inverse();
        for weight in &mut weights {
            *weight = *weight * scale;
        }
        weights
    }

    /// The factor on a signal's average. Only light has one, after the second pass.
    #[inline(always)]
    pub fn gain<V: Vector>(&self, signal: usize, at: usize) -> Wide<V> {
        if N > 9 && signal > 0 { gain(self.parameters.get(signal * PER_SIGNAL + GAIN, at)) } else { Wide::splat(1.0) }
    }

    #[inline(always)]
    pub fn run<V: Vector>(&self, span: Range<usize>, result: &mut Planes) {
        for at in span.step_by(LANES) {
            self.guides.prefetch(0..GUIDES / 2 * (N / 9), at + self.offsets[N - 1]);
            for source in 0..N / 9 {
                self.sources[source].prefetch(0..NORMAL, at + self.offsets[9 * source + 8]);
            }
            let distances = self.distances::<V>(at);
            for (signal, planes) in SIGNALS.into_iter().enumerate() {
                let logits = signal * PER_SIGNAL + self.first_logit;
                self.parameters.prefetch(logits..logits + N, at);
                self.parameters.prefetch(signal * PER_SIGNAL + TAPS..(signal + 1) * PER_SIGNAL, at);
                let weights = self.weights(signal, at, &distances);
                let gain = self.gain::<V>(signal, at);
                for plane in planes {
                    let mut sum = V::splat(0.0);
                    for (tap, weight) in weights.iter().enumerate() {
                        sum = weight.0.mul_add(self.value::<V>(tap, plane, at).0, sum);
                    }
                    result.set(plane, at, Wide(sum) * gain);
                }
            }
        }
    }
}
