//! The network's inputs. All light comes as ratios, mostly to the coarser level's light, so exposure makes no
//! difference.

use super::planes::Planes;
use super::pyramid::{
    ALBEDO, ALBEDO_VARIANCE, ALPHA, DIRECT, DIRECT_VARIANCE, EMITTED, EMITTED_VARIANCE, HINTS, INDIRECT,
    INDIRECT_VARIANCE, Level, NEARNESS, NORMAL, SAMPLES,
};
use crate::simd::{Real, Triple, Vector, Wide};

/// The number of the network's inputs. The last of them are the coarser level's hints.
pub const INPUTS: usize = 36;
/// This keeps divisors above zero.
const TINY: f32 = 1e-12;

/// The planes of one kind of reflected light.
#[derive(Clone, Copy)]
struct LightPlanes {
    /// The first of the three planes of the light.
    light: usize,
    variance: usize,
    /// The first of the six inputs that describe the light.
    first_input: usize,
}

const LIGHTS: [LightPlanes; 2] = [
    LightPlanes { light: DIRECT, variance: DIRECT_VARIANCE, first_input: 0 },
    LightPlanes { light: INDIRECT, variance: INDIRECT_VARIANCE, first_input: 6 },
];

/// An albedo that light can be divided by.
#[inline(always)]
fn positive_albedo<R: Real>(Triple { x, y, z }: Triple<R>) -> Triple<R> {
    let least = R::splat(1e-6);
    Triple::new(x.max(least), y.max(least), z.max(least))
}

/// Divides the light of eight pixels, from the index `at` on, by their albedo.
#[inline(always)]
pub fn demodulate<V: Vector>(noisy: &mut Planes, at: usize) {
    let albedo = positive_albedo(noisy.triple::<V>(ALBEDO, at));
    let squared_albedo = albedo.luminance().squared();
    for LightPlanes { light, variance, .. } in LIGHTS {
        noisy.set_triple(light, at, noisy.triple(light, at) / albedo);
        noisy.set(variance, at, noisy.get(variance, at) / squared_albedo);
    }
}

/// The coarsest level as if it had been filtered: demodulated, and with hints of 0.
pub fn unfiltered(noisy: &Level) -> Level {
    let mut result = Level::new(noisy.size, noisy.area.clone(), HINTS.end);
    let [columns, rows] = &noisy.area;
    for y in rows.clone() {
        for x in columns.clone() {
            let mut values: [f32; HINTS.start] = std::array::from_fn(|plane| noisy.values[noisy.index(plane, [x, y])]);
            let albedo = positive_albedo(Triple::new(values[ALBEDO], values[ALBEDO + 1], values[ALBEDO + 2]));
            for LightPlanes { light, variance, .. } in LIGHTS {
                values[light] /= albedo.x;
                values[light + 1] /= albedo.y;
                values[light + 2] /= albedo.z;
                values[variance] /= albedo.luminance().squared();
            }

            for (plane, value) in values.into_iter().enumerate() {
                let index = result.index(plane, [x, y]);
                result.values[index] = value;
            }
        }
    }
    result
}

/// The noise relative to a mean, from -1 for none to 1 for nothing but noise. The roots spread the small levels out.
#[inline(always)]
fn noise_level<R: Real>(variance: R, mean: R) -> R {
    (variance.sqrt() / (variance.sqrt() + mean)).sqrt().sqrt() * 2.0 - 1.0
}

/// The Michelson contrast of two colours. It fades out where both are darker than the `floor`.
#[inline(always)]
fn contrast<R: Real>(fine: Triple<R>, coarse: Triple<R>, floor: R) -> Triple<R> {
    (fine - coarse) / (fine + coarse + Triple::splat(floor))
}

/// Fills in the inputs of eight pixels, from the index `at` on. The weights are trained for this order of the inputs.
#[inline(always)]
pub fn encode<V: Vector>(noisy: &Planes, coarse: &Planes, at: usize, inputs: &mut Planes) {
    // Inputs 0 to 12: the direct and the indirect light, and the share of the first.
    let coarse_light = coarse.triple::<V>(DIRECT, at) + coarse.triple(INDIRECT, at);
    let irradiance = coarse_light.luminance() + TINY;
    for planes in LIGHTS {
        encode_light(noisy, coarse, at, planes, irradiance * 0.02, inputs);
    }
    inputs.set(12, at, coarse.triple::<V>(DIRECT, at).luminance() / irradiance);

    // Inputs 13 to 20: the albedo and the emitted light.
    let albedo = noisy.triple::<V>(ALBEDO, at);
    let coarse_albedo = coarse.triple(ALBEDO, at);
    let emitted = noisy.triple::<V>(EMITTED, at).luminance();
    let coarse_emitted = coarse.triple::<V>(EMITTED, at).luminance();
    let coarse_color = coarse_emitted + (coarse_albedo * coarse_light).luminance() + TINY;
    inputs.set_triple(13, at, contrast(albedo, coarse_albedo, Wide::splat(0.02)) * Wide::splat(3.0));
    inputs.set(16, at, albedo.luminance() / (albedo.luminance() + 0.3));
    inputs.set(17, at, (emitted - coarse_emitted) * 2.0 / (emitted + coarse_emitted + coarse_color * 0.02));
    inputs.set(18, at, emitted / (emitted + coarse_color));
    inputs.set(19, at, noise_level(noisy.get(ALBEDO_VARIANCE, at), albedo.luminance() + 0.01));
    inputs.set(20, at, noise_level(noisy.get(EMITTED_VARIANCE, at), coarse_color));

    // Inputs 21 to 25: the geometry. On a plane nearness is linear, so its step is 0.
    let normal_change = noisy.triple::<V>(NORMAL, at) - coarse.triple(NORMAL, at);
    let coarse_nearness = coarse.get::<V>(NEARNESS, at);
    let nearness_step = noisy.get(NEARNESS, at) - coarse_nearness;
    inputs.set_triple(21, at, normal_change * Wide::splat(2.0));
    inputs.set(24, at, normal_change.length_squared().sqrt().sqrt() * 2.0);
    inputs.set(25, at, nearness_step / (nearness_step.abs() + coarse_nearness * 0.01 + 1e-30));

    // The remaining inputs: the number of samples, alpha, and the hints.
    inputs.set(26, at, noisy.get::<V>(SAMPLES, at).max(Wide::splat(1.0)).ln() * 0.25 - 1.0);
    inputs.set(27, at, noisy.get::<V>(ALPHA, at));
    for (input, hint) in (INPUTS - HINTS.len()..).zip(HINTS) {
        inputs.set(input, at, coarse.get::<V>(hint, at));
    }
}

/// Fills in the six inputs for one kind of light. Light below the `floor` counts as dark.
#[inline(always)]
fn encode_light<V: Vector>(
    noisy: &Planes,
    coarse: &Planes,
    at: usize,
    planes: LightPlanes,
    floor: Wide<V>,
    inputs: &mut Planes,
) {
    let light = noisy.triple(planes.light, at);
    let variance = noisy.get(planes.variance, at);
    let coarse_light = coarse.triple(planes.light, at);
    let coarse_variance = coarse.get(planes.variance, at);
    let mean = coarse_light.luminance() + floor;

    // The difference is given in standard deviations, and levels off at four.
    let difference = (light - coarse_light).luminance();
    let spread = variance * 0.5 + coarse_variance * 2.0 + (mean * 0.001).squared() + (difference * 0.25).squared();

    inputs.set_triple(planes.first_input, at, contrast(light, coarse_light, floor) * Wide::splat(2.0));
    inputs.set(planes.first_input + 3, at, difference * 0.5 / (spread + 1e-30).sqrt());
    inputs.set(planes.first_input + 4, at, noise_level(variance, mean));
    inputs.set(planes.first_input + 5, at, noise_level(coarse_variance, mean));
}
