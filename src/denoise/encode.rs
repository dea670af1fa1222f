//! What the network is shown. All light comes as ratios, mostly to the coarser level's, so exposure makes no
//! difference.

use super::planes::Planes;
use super::pyramid::{ALBEDO, ALPHA, DIRECT, EMITTED, HINTS, INDIRECT, Level, NEARNESS, NORMAL, SAMPLES, VARIANCES};
use crate::simd::{Real, Triple, Vector, Wide};

/// The last of them are the coarser level's hints.
pub const INPUTS: usize = 36;
const TINY: f32 = 1e-12;

/// The planes of each light and of its variance.
const LIGHTS: [(usize, usize); 2] = [(DIRECT, VARIANCES + 2), (INDIRECT, VARIANCES + 3)];

/// What light is divided by, and what its variance is.
#[inline(always)]
fn divisors<R: Real>(Triple { x, y, z }: Triple<R>) -> (Triple<R>, R) {
    let albedo = Triple::new(x.max(R::splat(1e-6)), y.max(R::splat(1e-6)), z.max(R::splat(1e-6)));
    (albedo, albedo.luminance().squared())
}

/// Divides eight pixels' light by their albedo.
#[inline(always)]
pub fn demodulate<V: Vector>(noisy: &mut Planes, at: usize) {
    let (albedo, square) = divisors(noisy.triple::<V>(ALBEDO, at));
    for (light, variance) in LIGHTS {
        noisy.set_triple(light, at, noisy.triple(light, at) / albedo);
        noisy.set(variance, at, noisy.get(variance, at) / square);
    }
}

/// The coarsest level as if it had been filtered: demodulated, and with hints of 0.
pub fn unfiltered(noisy: &Level) -> Level {
    let mut result = Level::new(noisy.size, noisy.area.clone(), HINTS.end);
    for pixel in noisy.area[1].clone().flat_map(|y| noisy.area[0].clone().map(move |x| [x, y])) {
        let mut values: [f32; HINTS.start] = std::array::from_fn(|plane| noisy.values[noisy.index(plane, pixel)]);
        let (albedo, square) = divisors(Triple::new(values[ALBEDO], values[ALBEDO + 1], values[ALBEDO + 2]));
        for (light, variance) in LIGHTS {
            values[light..].iter_mut().zip([albedo.x, albedo.y, albedo.z]).for_each(|(value, albedo)| *value /= albedo);
            values[variance] /= square;
        }
        for (plane, value) in values.into_iter().enumerate() {
            let index = result.index(plane, pixel);
            result.values[index] = value;
        }
    }
    result
}

/// From -1 without noise to 1 for nothing but noise. The root spreads the small levels out.
#[inline(always)]
fn noise_level<R: Real>(variance: R, mean: R) -> R {
    (variance.sqrt() / (variance.sqrt() + mean)).sqrt().sqrt() * 2.0 - 1.0
}

#[inline(always)]
fn contrast<R: Real>(own: Triple<R>, other: Triple<R>, floor: R) -> Triple<R> {
    (own - other) / (own + other + Triple::splat(floor))
}

/// Fills in the inputs of eight pixels.
#[inline(always)]
pub fn encode<V: Vector>(noisy: &Planes, coarse: &Planes, at: usize, inputs: &mut Planes) {
    let light = coarse.triple::<V>(DIRECT, at) + coarse.triple(INDIRECT, at);
    let irradiance = light.luminance() + TINY;
    for (first, (signal, variance)) in [(0, LIGHTS[0]), (6, LIGHTS[1])] {
        let own = noisy.triple(signal, at);
        let expected = coarse.triple(signal, at);
        let floor = irradiance * 0.02;
        let own_variance = noisy.get(variance, at);
        let coarse_variance = coarse.get(variance, at);
        let mean = expected.luminance() + floor;
        let difference = (own - expected).luminance();
        // The difference in standard deviations, levelling off at four.
        let spread =
            own_variance * 0.5 + coarse_variance * 2.0 + (mean * 0.001).squared() + (difference * 0.25).squared();
        inputs.set_triple(first, at, contrast(own, expected, floor) * Wide::splat(2.0));
        inputs.set(first + 3, at, difference * 0.5 / (spread + 1e-30).sqrt());
        inputs.set(first + 4, at, noise_level(own_variance, mean));
        inputs.set(first + 5, at, noise_level(coarse_variance, mean));
    }
    let albedo = noisy.triple::<V>(ALBEDO, at);
    let coarse_albedo = coarse.triple(ALBEDO, at);
    let emitted = noisy.triple::<V>(EMITTED, at).luminance();
    let coarse_emitted = coarse.triple::<V>(EMITTED, at).luminance();
    let whole = coarse_emitted + (coarse_albedo * light).luminance() + TINY;
    let normal = noisy.triple::<V>(NORMAL, at);
    let nearness = coarse.get::<V>(NEARNESS, at);
    // On a plane nearness is linear, so this is 0.
    let step = noisy.get(NEARNESS, at) - nearness;
    inputs.set(12, at, coarse.triple::<V>(DIRECT, at).luminance() / irradiance);
    inputs.set_triple(13, at, contrast(albedo, coarse_albedo, Wide::splat(0.02)) * Wide::splat(3.0));
    inputs.set(16, at, albedo.luminance() / (albedo.luminance() + 0.3));
    inputs.set(17, at, (emitted - coarse_emitted) * 2.0 / (emitted + coarse_emitted + whole * 0.02));
    inputs.set(18, at, emitted / (emitted + whole));
    inputs.set(19, at, noise_level(noisy.get(VARIANCES, at), albedo.luminance() + 0.01));
    inputs.set(20, at, noise_level(noisy.get(VARIANCES + 1, at), whole));
    inputs.set_triple(21, at, (normal - coarse.triple(NORMAL, at)) * Wide::splat(2.0));
    inputs.set(24, at, (normal - coarse.triple(NORMAL, at)).length_squared().sqrt().sqrt() * 2.0);
    inputs.set(25, at, step / (step.abs() + nearness * 0.01 + 1e-30));
    inputs.set(26, at, noisy.get::<V>(SAMPLES, at).max(Wide::splat(1.0)).ln() * 0.25 - 1.0);
    inputs.set(27, at, noisy.get::<V>(ALPHA, at));
    for (input, hint) in (INPUTS - HINTS.len()..).zip(HINTS) {
        inputs.set(input, at, coarse.get::<V>(hint, at));
    }
}
