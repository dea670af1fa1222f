//! Averaging each signal with the kernels that the network predicts.
//!
//! A first pass takes 3 × 3 noisy pixels. A second takes 3 × 3 of those results, two apart, and 3 × 3 of the coarser
//! level's, three apart. Weights are the softmax of the network's logits, less a cross-bilateral term.

use std::ops::Range;

use super::planes::{Layout, Planes};
use super::pyramid::{ALBEDO, DIRECT, EMITTED, INDIRECT, NORMAL};
use crate::simd::{LANES, Real, Triple, Vector, Wide};

/// The signals, each a range of planes that share a kernel: albedo, emitted light and alpha; direct light; indirect light.
pub const SIGNALS: [Range<usize>; 3] = [ALBEDO..DIRECT, DIRECT..INDIRECT, INDIRECT..NORMAL];
/// The number of planes in all signals, which are the first of a level.
pub const SIGNAL_PLANES: usize = NORMAL;

/// The number of taps in both passes. A signal's parameters begin with a logit for each.
pub const TAPS: usize = 27;
/// The parameters that say how much a tap loses by a difference in normal, in albedo and in the signal's brightness.
pub const BANDWIDTHS: Range<usize> = TAPS..TAPS + 3;
/// The parameter that gives light the shading which the normals suggest, and which no average of neighbours has.
pub const GAIN: usize = BANDWIDTHS.end;
/// The number of parameters for each signal.
pub const PER_SIGNAL: usize = GAIN + 1;
/// The number of the network's outputs.
pub const PARAMETERS: usize = (SIGNALS.len() * PER_SIGNAL).next_multiple_of(4);

/// Maps the [`GAIN`] parameter to a factor between 1/2 and 3/2.
#[inline(always)]
pub fn gain<R: Real>(parameter: R) -> R {
    parameter * 0.5 / (parameter.abs() + 2.0) + 1.0
}

/// The planes that the cross-bilateral term compares, for one level: the normal, the root of the albedo, and the
/// logarithm of each signal's brightness.
const GUIDES_PER_LEVEL: usize = 9;
const GUIDE_NORMAL: usize = 0;
const GUIDE_ALBEDO: usize = 3;
const GUIDE_BRIGHTNESS: usize = 6;
/// The number of those planes for a tile and then for the coarser level.
pub const GUIDES: usize = 2 * GUIDES_PER_LEVEL;

/// Fills in the planes that the cross-bilateral term compares, for eight pixels.
#[inline(always)]
pub fn fill_guides<V: Vector>(noisy: &Planes, coarse: &Planes, at: usize, guides: &mut Planes) {
    // Light is as good as dark well below what is usual around it.
    let usual = coarse.triple::<V>(DIRECT, at) + coarse.triple(INDIRECT, at);
    let reflected =
        (usual * coarse.triple(ALBEDO, at)).luminance() + coarse.triple::<V>(EMITTED, at).luminance() * 0.01;
    let floors = [reflected + 1e-12, usual.luminance() * 0.1 + 1e-12, usual.luminance() * 0.3 + 1e-12];

    for (first, level) in [0, GUIDES_PER_LEVEL].into_iter().zip([noisy, coarse]) {
        let Triple { x, y, z } = level.triple::<V>(ALBEDO, at);
        guides.set_triple(first + GUIDE_NORMAL, at, level.triple::<V>(NORMAL, at));
        guides.set_triple(first + GUIDE_ALBEDO, at, Triple::new(x.sqrt(), y.sqrt(), z.sqrt()));
        for (signal, light) in [EMITTED, DIRECT, INDIRECT].into_iter().enumerate() {
            let brightness = level.triple::<V>(light, at).luminance() + floors[signal];
            guides.set(first + GUIDE_BRIGHTNESS + signal, at, brightness.ln() * 0.5);
        }
    }
}

/// One of the two passes, with `N` taps.
pub struct KernelPass<'a, const N: usize> {
    /// The offset from a pixel's index to each tap.
    pub offsets: [usize; N],
    /// The index of the pass's first logit among a signal's parameters.
    pub first_logit: usize,
    /// The planes that the first nine taps read, and those that the next nine read.
    pub sources: [&'a Planes; 2],
    pub guides: &'a Planes,
    /// The network's outputs.
    pub parameters: &'a Planes,
}

impl<'a> KernelPass<'a, 9> {
    pub fn first(layout: Layout, noisy: &'a Planes, guides: &'a Planes, parameters: &'a Planes) -> Self {
        Self { offsets: layout.taps(1), first_logit: 0, sources: [noisy; 2], guides, parameters }
    }
}

impl<'a> KernelPass<'a, 18> {
    pub fn second(layout: Layout, sources: [&'a Planes; 2], guides: &'a Planes, parameters: &'a Planes) -> Self {
        let offsets = std::array::from_fn(|tap| layout.taps(2 + tap / 9)[tap % 9]);
        Self { offsets, first_logit: 9, sources, guides, parameters }
    }
}

impl<const N: usize> KernelPass<'_, N> {
    /// The value that a tap reads from a plane.
    #[inline(always)]
    pub fn value<V: Vector>(&self, tap: usize, plane: usize, at: usize) -> Wide<V> {
        self.sources[tap / 9].get(plane, at.wrapping_add(self.offsets[tap]))
    }

    /// For each tap, the squared distance of its normal and of its albedo from the pixel's.
    #[inline(always)]
    pub fn distances<V: Vector>(&self, at: usize) -> [[Wide<V>; 2]; N] {
        let mut distances = [[Wide::splat(0.0); 2]; N];
        for (tap, distances) in distances.iter_mut().enumerate() {
            for (distance, guide) in distances.iter_mut().zip([GUIDE_NORMAL, GUIDE_ALBEDO]) {
                let at_tap = self.guides.triple(tap / 9 * GUIDES_PER_LEVEL + guide, at.wrapping_add(self.offsets[tap]));
                *distance = (self.guides.triple(guide, at) - at_tap).length_squared();
            }
        }
        distances
    }

    /// The squared difference between a signal's brightness at a tap and at the pixel.
    #[inline(always)]
    pub fn contrast<V: Vector>(&self, signal: usize, tap: usize, at: usize) -> Wide<V> {
        let guide = GUIDE_BRIGHTNESS + signal;
        let at_tap = self.guides.get(tap / 9 * GUIDES_PER_LEVEL + guide, at.wrapping_add(self.offsets[tap]));
        (self.guides.get::<V>(guide, at) - at_tap).squared()
    }

    /// The weights of a signal's taps, which add up to 1.
    #[inline(always)]
    pub fn weights<V: Vector>(&self, signal: usize, at: usize, distances: &[[Wide<V>; 2]; N]) -> [Wide<V>; N] {
        let first = signal * PER_SIGNAL;
        let bandwidths = self.parameters.triple::<V>(first + BANDWIDTHS.start, at);
        let mut weights = [Wide::splat(0.0); N];
        let mut highest = V::splat(f32::MIN);
        for (tap, (logit, [normal, albedo])) in weights.iter_mut().zip(distances).enumerate() {
            let loss = Triple::new(*normal, *albedo, self.contrast(signal, tap, at)).dot(bandwidths * bandwidths);
            *logit = self.parameters.get(first + self.first_logit + tap, at) - loss;
            highest = highest.max(logit.0);
        }

        let mut total = Wide::splat(0.0);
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

    /// Averages all signals over a `span` of indices.
    #[inline(always)]
    pub fn run<V: Vector>(&self, span: Range<usize>, result: &mut Planes) {
        for at in span.step_by(LANES) {
            self.guides.prefetch(0..GUIDES_PER_LEVEL * (N / 9), at + self.offsets[N - 1]);
            for source in 0..N / 9 {
                self.sources[source].prefetch(0..SIGNAL_PLANES, at + self.offsets[9 * source + 8]);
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
