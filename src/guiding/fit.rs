//! Fitting a mixture to weighted directions, by expectation maximisation.

use glam::Vec3;

use super::mixture::{Lobes, Mixture};
use super::sample::TrainingSample;
use crate::simd::{LANES, Real, Triple, Vector, Wide};

const ITERATIONS: u32 = 8;
/// A source counts as at least so many of a region's radii away, since a source inside the region has no one direction.
const LEAST_SOURCE_DISTANCE: f32 = 3.0;
/// Each lobe is taken to have so many more samples, which point anywhere.
const PRIOR_SAMPLES: f32 = 0.05;

/// The source of a sample's light, as seen from a region's pivot.
#[derive(Clone, Copy)]
struct Source {
    direction: Vec3,
    /// One over the distance.
    nearness: f32,
    weight: f32,
    /// The weight of each of the samples that this source stands for.
    single_weight: f32,
}

/// A sample that stands for others like it.
pub struct Resampled<'s> {
    pub sample: &'s TrainingSample,
    /// The share of the region's light that the sample stands for. The weights of all add up to 1.
    pub weight: f32,
    /// The share that the sample found itself.
    single_weight: f32,
}

/// Picks at most about `count` of the samples, whose light adds up to `total`. This is systematic resampling: a heavy
/// sample stays, and a light one stands for several.
pub fn resample<'s>(samples: &[&'s TrainingSample], total: f32, count: usize) -> Vec<Resampled<'s>> {
    let step = (count as f32).recip();
    let mut owed = 0.0;
    let mut chosen = Vec::with_capacity(count + 1);
    for &sample in samples {
        let single_weight = sample.reflected() / total;
        owed += single_weight.min(step);
        if owed >= step && single_weight.is_finite() {
            owed -= step;
            chosen.push(Resampled { sample, weight: single_weight.max(step), single_weight });
        }
    }
    chosen
}

/// Fits a mixture in proportion to the light that a diffuse surface reflects within `radius` of the `pivot`. There
/// must be at least one sample.
#[inline(always)]
pub fn fit<V: Vector>(samples: &[Resampled<'_>], pivot: Vec3, radius: f32, normal: Vec3) -> Mixture {
    let source = |&Resampled { sample, weight, single_weight }: &Resampled<'_>| {
        let nearness = sample.distance.max(LEAST_SOURCE_DISTANCE * radius).max(1e-20).recip();
        let (direction, length) = (sample.direction + (sample.position - pivot) * nearness).normalize_and_length();
        Source { direction, nearness: nearness / length.max(0.5), weight, single_weight }
    };
    let sources: Vec<Source> = samples.iter().map(source).collect();
    let mut lobes = initial_lobes::<V>(&sources, normal);
    for _ in 0..ITERATIONS {
        lobes = refine(&lobes, &sources);
    }
    Mixture::new(&lobes, pivot)
}

/// One broad lobe about the normal, and the others where those before them leave the most weight uncovered.
#[inline(always)]
fn initial_lobes<V: Vector>(sources: &[Source], normal: Vec3) -> Lobes<V> {
    let mut axes = Triple::<Wide<V>>::from_vec3(normal);
    // For each source, how far it is from the nearest lobe, as 1 - cos θ.
    let mut gaps = vec![0.2_f32; sources.len()];
    for lobe in 1..LANES {
        // This is k-means++ seeding, with the golden ratio's sequence in place of random numbers.
        let shares = || sources.iter().zip(&gaps).map(|(source, gap)| source.weight * gap);
        let mut remaining = shares().sum::<f32>() * (lobe as f32 * 0.618_034).fract();
        let mut axis = sources[0].direction;
        for (source, share) in sources.iter().zip(shares()) {
            remaining -= share;
            if remaining <= 0.0 {
                axis = source.direction;
                break;
            }
        }

        axes.set_lane(lobe, axis);
        for (gap, source) in gaps.iter_mut().zip(sources) {
            *gap = gap.min(1.001 - source.direction.dot(axis));
        }
    }
    let kappa = Wide::select(V::mask(1), Wide::splat(2.0), Wide::splat(20.0));
    Lobes { weights: Wide::splat(1.0 / LANES as f32), axes, kappa, nearness: Wide::splat(0.0) }
}

/// One step of expectation maximisation: each source is shared among the lobes that explain it, and each lobe is fitted to its shares.
#[inline(always)]
fn refine<V: Vector>(lobes: &Lobes<V>, sources: &[Source]) -> Lobes<V> {
    let tiny = Wide::<V>::splat(1e-12);
    let peaks = lobes.peaks();
    let mut direction_sums = lobes.axes * tiny;
    let mut weights = tiny;
    let mut squared_weights = tiny.squared();
    let mut nearness_sums = Wide::splat(0.0);
    for source in sources {
        let direction = Triple::from_vec3(source.direction);
        let densities = peaks * ((lobes.axes.dot(direction) - 1.0) * lobes.kappa).exp() + 1e-9;
        let shares = densities * (source.weight / densities.sum());
        direction_sums = direction_sums + direction * shares;
        weights = weights + shares;
        squared_weights = squared_weights + shares * source.single_weight;
        nearness_sums = nearness_sums + shares * source.nearness;
    }

    // The fewer samples a lobe rests on, by Kish's effective sample size, the less its mean cosine is believed.
    let count = weights.squared() / squared_weights;
    let mean_cosine = direction_sums.length_squared().sqrt() / weights;
    let cosine = (mean_cosine * count / (count + PRIOR_SAMPLES)).min(Wide::splat(0.9995));
    // The concentration κ follows from that by the approximation of A. Banerjee and others, 2005.
    let kappa = (cosine * (Wide::splat(3.0) - cosine.squared()) / cosine.squared().complement()).max(Wide::splat(0.5));

    let floored_weights = weights + 0.005;
    Lobes {
        weights: floored_weights * floored_weights.sum().recip(),
        axes: (direction_sums * weights.inverse()).normalized(),
        kappa,
        nearness: nearness_sums / weights,
    }
}
