//! Fitting a mixture to weighted directions, by expectation maximisation.

use glam::Vec3;

use super::mixture::{Lobes, Mixture};
use super::sample::TrainingSample;
use crate::simd::{LANES, Real, Triple, Vector, Wide};

const ITERATIONS: u32 = 8;
/// A source counts as at least so many of a region's radii away, since one inside it has no direction from it.
const NEAREST: f32 = 3.0;
/// Each lobe is taken to have so many more samples, which point anywhere.
const PRIOR_SAMPLES: f32 = 0.05;

/// The source of a sample's light, as seen from a region's pivot.
#[derive(Clone, Copy)]
struct Source {
    direction: Vec3,
    nearness: f32,
    weight: f32,
    /// That of each of the samples that it stands for.
    single_weight: f32,
}

/// A sample that stands for others like it. The weights of all add up to 1.
pub struct Resampled<'s> {
    pub sample: &'s TrainingSample,
    pub weight: f32,
    own_weight: f32,
}

/// At most about `count` of the samples, by systematic resampling: heavy ones stay, and light ones stand for several.
pub fn resample<'s>(samples: &[&'s TrainingSample], total: f32, count: usize) -> Vec<Resampled<'s>> {
    let step = (count as f32).recip();
    let mut owed = 0.0;
    let mut chosen = Vec::with_capacity(count + 1);
    for &sample in samples {
        let own_weight = sample.reflected() / total;
        owed += own_weight.min(step);
        if owed >= step && own_weight.is_finite() {
            owed -= step;
            chosen.push(Resampled { sample, weight: own_weight.max(step), own_weight });
        }
    }
    chosen
}

/// A mixture in proportion to what a diffuse surface reflects, within `radius` of the `pivot`. `samples` is not empty.
#[inline(always)]
pub fn fit<V: Vector>(samples: &[Resampled<'_>], pivot: Vec3, radius: f32, normal: Vec3) -> Mixture {
    let source = |&Resampled { sample, weight, own_weight }: &Resampled<'_>| {
        let nearness = sample.distance.max(NEAREST * radius).max(1e-20).recip();
        let (direction, length) = (sample.direction + (sample.position - pivot) * nearness).normalize_and_length();
        Source { direction, nearness: nearness / length.max(0.5), weight, single_weight: own_weight }
    };
    let sources: Vec<Source> = samples.iter().map(source).collect();
    let mut lobes = initial::<V>(&sources, normal);
    for _ in 0..ITERATIONS {
        lobes = refine(&lobes, &sources);
    }
    Mixture::new(&lobes, pivot)
}

/// One broad lobe about the normal, and the others where those before them leave the most weight uncovered.
#[inline(always)]
fn initial<V: Vector>(sources: &[Source], normal: Vec3) -> Lobes<V> {
    let mut axes = Triple::<Wide<V>>::from_vec3(normal);
    let mut gaps = vec![0.2_f32; sources.len()];
    for lobe in 1..LANES {
        let shares = || sources.iter().zip(&gaps).map(|(source, gap)| source.weight * gap);
        let mut left = shares().sum::<f32>() * (lobe as f32 * 0.618_034).fract();
        let chosen = shares().position(|share| {
            left -= share;
            left <= 0.0
        });
        let axis = sources[chosen.unwrap_or(0)].direction;
        axes.set_lane(lobe, axis);
        gaps.iter_mut().zip(sources).for_each(|(gap, source)| *gap = gap.min(1.001 - source.direction.dot(axis)));
    }
    let kappa = Wide::select(V::mask(1), Wide::splat(2.0), Wide::splat(20.0));
    Lobes { weights: Wide::splat(1.0 / LANES as f32), axes, kappa, nearness: Wide::splat(0.0) }
}

/// One step: each source is shared among the lobes that explain it, and each lobe is fitted to its shares.
#[inline(always)]
fn refine<V: Vector>(lobes: &Lobes<V>, sources: &[Source]) -> Lobes<V> {
    let tiny = Wide::<V>::splat(1e-12);
    let peaks = lobes.peaks();
    let mut sum = lobes.axes * tiny;
    let mut weights = tiny;
    let mut squares = tiny.squared();
    let mut nearness = Wide::splat(0.0);
    for source in sources {
        let terms = peaks * ((lobes.axes.dot(Triple::from_vec3(source.direction)) - 1.0) * lobes.kappa).exp() + 1e-9;
        let shares = terms * (source.weight / terms.sum());
        sum = sum + Triple::from_vec3(source.direction) * shares;
        (weights, squares, nearness) =
            (weights + shares, squares + shares * source.single_weight, nearness + shares * source.nearness);
    }
    // The fewer samples a lobe rests on, the less its mean cosine is believed.
    let count = weights.squared() / squares;
    let cosine = (sum.length_squared().sqrt() / weights * count / (count + PRIOR_SAMPLES)).min(Wide::splat(0.9995));
    // A. Banerjee and others' approximation, 2005.
    let kappa = (cosine * (Wide::splat(3.0) - cosine.squared()) / cosine.squared().complement()).max(Wide::splat(0.5));
    let floored = weights + 0.005;
    let axes = (sum * weights.inverse()).normalized();
    Lobes { weights: floored * floored.sum().recip(), axes, kappa, nearness: nearness / weights }
}
