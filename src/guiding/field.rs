//! All that has been learnt about a scene's light.

use glam::Vec3;

use super::fit::{Resampled, fit, resample};
use super::mixture::Mixture;
use super::sample::TrainingSample;
use super::tree::{KdTree, key};
use crate::base::par_map;
use crate::simd::{LANES, Real, Simd, Triple, Vector, Wide, accelerate, pad, soa};

/// Of n samples, a region has at most this times √n (T. Müller and others, 2017), and is fitted to so many of those.
const REGION_SIZE: f32 = 3.0;
const FITTED_SAMPLES: usize = 256;
/// The `dark_level`, as a share of the picture's mean.
const DARK_SHARE: f32 = 0.3;
/// The relative variance that is put down to edges and direct light, and the least that a further ray is granted.
const OTHER_VARIANCE: f32 = 0.05;
const LEAST_VARIANCE: f32 = 0.1;
/// Variance counts so much more for a ray that is always guided. A mixture flatters the samples that it was fitted to,
/// and it breaks up their stratification.
const DOUBT: f32 = 0.3;
/// Variances are mostly estimated too low, and a ray too few costs more than one too many.
const SPLITTING_BIAS: f32 = 1.25;
/// That holds all the more for roulette, since the survivors' rare caustics are what training misses. In rooms this
/// gives up to a fifth less noise for the same number of rays.
const ROULETTE_BIAS: f32 = 1.5;

pub struct GuidingField {
    tree: KdTree,
    regions: Vec<Region>,
    /// A pixel's error counts relative to its brightness plus this.
    pub dark_level: f32,
    /// √(cost / relative variance) of a sample of the picture.
    pub efficiency_scale: f32,
    /// The variance of a sample that is guided as here, over that of one which is not.
    pub variance_ratio: f32,
}

#[derive(Clone, Copy)]
pub struct Region {
    pub light: RegionLight<f32>,
    pub mixture: Mixture,
}

soa! {
    /// The radiance that a white diffuse surface reflects in a region.
    pub struct RegionLight<R> {
        pub mean: R,
        /// Of the part that one further ray finds: its mean, its variance, and that if it were not guided.
        pub indirect: R,
        pub variance: R,
        pub unguided_variance: R,
        /// That ray and those which follow it, in vertices.
        pub cost: R,
        /// How often the mixture is to choose that ray in place of the BSDF.
        pub guided_share: R,
        /// √(second moment / cost) and √(variance / cost), which roulette and splitting go by.
        pub roulette: R,
        pub splitting: R,
    }
}

impl GuidingField {
    /// Learns from samples that come in batches. `None` if they have found no light.
    pub fn new(batches: &[Vec<TrainingSample>], paths: usize, simd: Simd) -> Option<Self> {
        let count: usize = batches.iter().map(Vec::len).sum();
        let region_size = REGION_SIZE * (count as f32).sqrt();
        let stride = (region_size / 48.0).max(1.0) as usize | 1;
        let some = batches.iter().flat_map(|batch| batch.iter().step_by(stride));
        let mut keys: Vec<_> = some.map(|sample| key(sample.position, sample.normal)).collect();
        let tree = KdTree::new(&mut keys, region_size as usize / stride);

        let leaves = par_map(batches, |batch| accelerate!(simd, V => leaves_of::<V>(&tree, batch)));
        let mut members = vec![Vec::new(); tree.leaves as usize];
        for (sample, &leaf) in batches.iter().zip(&leaves).flat_map(|(batch, leaves)| batch.iter().zip(leaves)) {
            members[leaf as usize].push(sample);
        }
        let learnt = par_map(&members, |samples| {
            let firsts: Vec<f32> =
                samples.iter().map(|sample| sample.to_pixel).filter(|&factor| factor > 0.0).collect();
            (accelerate!(simd, V => Region::new::<V>(samples)), firsts)
        });

        let firsts = || learnt.iter().flat_map(|(region, firsts)| firsts.iter().map(|&factor| (&region.light, factor)));
        let mean = |value: &dyn Fn(&RegionLight<f32>, f32) -> f32| {
            (firsts().map(|(light, factor)| f64::from(value(light, factor))).sum::<f64>() / paths as f64) as f32
        };
        let dark_level = DARK_SHARE * mean(&|light, factor| factor * light.mean) / mean(&|_, _| 1.0);
        let relative = |light: &RegionLight<f32>, factor: f32| (factor / (factor * light.mean + dark_level)).powi(2);
        let variance = OTHER_VARIANCE + mean(&|light, factor| relative(light, factor) * light.variance);
        let unguided = OTHER_VARIANCE + mean(&|light, factor| relative(light, factor) * light.unguided_variance);
        let efficiency_scale = SPLITTING_BIAS * ((1.0 + mean(&|light, _| light.cost)) / variance).sqrt();
        let regions: Vec<Region> = learnt.into_iter().map(|(region, _)| region).collect();
        let field = Self { tree, regions, dark_level, efficiency_scale, variance_ratio: variance / unguided };
        (dark_level.is_normal() && efficiency_scale.is_normal()).then_some(field)
    }

    #[inline(always)]
    pub fn regions_at<V: Vector>(&self, position: Triple<Wide<V>>, normal: Triple<Wide<V>>) -> [&Region; LANES] {
        let mut regions = [&self.regions[0]; LANES];
        let p = position;
        let n = normal;
        let leaves = self.tree.find(V::transpose([p.x.0, p.y.0, p.z.0, n.x.0, n.y.0, n.z.0, n.z.0, n.z.0]));
        for (region, &leaf) in regions.iter_mut().zip(&leaves) {
            *region = &self.regions[leaf as usize];
        }
        regions
    }
}

#[inline(always)]
fn leaves_of<V: Vector>(tree: &KdTree, samples: &[TrainingSample]) -> Vec<u32> {
    let mut leaves = Vec::with_capacity(samples.len() + LANES);
    for eight in samples.chunks(LANES) {
        let mut keys = [V::splat(0.0); LANES];
        for (row, sample) in keys.iter_mut().zip(pad(eight)) {
            *row = V::from_array(key(sample.position, sample.normal));
        }
        leaves.extend(tree.find(keys));
    }
    leaves
}

/// The shares of guided rays that are tried. The BSDF always keeps some, since the mixture may have missed a source.
const GUIDED_SHARES: [f32; LANES] = [0.0, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8];

impl Region {
    #[inline(always)]
    fn new<V: Vector>(samples: &[&TrainingSample]) -> Self {
        let count = samples.len().max(1) as f32;
        let anchor = samples.first().map_or(Vec3::ZERO, |sample| sample.position);
        let mut offset = Vec3::ZERO;
        let mut normal = Vec3::ZERO;
        let mut spread = 0.0;
        let mut sums = Vec3::ZERO;
        for sample in samples {
            (offset, normal) = (offset + (sample.position - anchor), normal + sample.normal);
            spread += sample.position.distance_squared(anchor);
            sums += Vec3::new(sample.direct, sample.reflected(), sample.vertices);
        }
        let offset = offset / count;
        let [direct, indirect, cost] = (sums / count).into();
        let pivot = anchor + offset;
        let radius = (spread / count - offset.length_squared()).safe_sqrt();
        let chosen = resample(samples, sums.y, FITTED_SAMPLES);
        let mut light =
            RegionLight { mean: direct + indirect, indirect, cost: cost.max(1.0), ..bytemuck::Zeroable::zeroed() };
        if chosen.is_empty() {
            return Self { light, mixture: Mixture::default() };
        }
        let mixture = fit::<V>(&chosen, pivot, radius, normal.normalize_or(Vec3::Z));

        // The second moment with a pdf p is the integral of (L cos θ / π)² / p. Each lane tries another share.
        let shares = Wide::<V>::new(GUIDED_SHARES);
        let mut moments = Wide::<V>::splat(0.0);
        for &Resampled { sample, weight, .. } in &chosen {
            let guided = mixture.pdf_at::<V>(sample.position, sample.direction);
            let pdf = shares * guided + shares.complement() * sample.cosine_pdf();
            moments = moments + Wide::splat(weight * indirect * sample.radiance * sample.cosine_pdf()) / pdf;
        }
        let floor = LEAST_VARIANCE * indirect * indirect;
        let variances = (moments - indirect * indirect).max(Wide::splat(floor));
        let doubted = (variances * (shares * DOUBT + 1.0)).lanes();
        let best = (0..LANES).fold(0, |best, lane| if doubted[lane] < doubted[best] { lane } else { best });
        (light.variance, light.unguided_variance) = (doubted[best], doubted[0]);
        light.guided_share = GUIDED_SHARES[best];
        light.roulette = ROULETTE_BIAS * ((light.variance + indirect * indirect) / light.cost).sqrt();
        light.splitting = (light.variance / light.cost).sqrt();
        Self { light, mixture }
    }
}
