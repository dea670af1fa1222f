//! The guiding field: all that has been learnt about a scene's light.

use super::region::{Region, RegionLight};
use super::sample::TrainingSample;
use super::tree::{KdTree, Key, key};
use crate::base::par_map;
use crate::simd::{LANES, Simd, Triple, Vector, Wide, accelerate, pad_to_lanes};

/// Of n samples, a region has at most this times √n (T. Müller and others, 2017).
const REGION_SIZE: f32 = 3.0;
/// The tree is built from a subset of the samples, of which about this many fall in a full region.
const KEYS_PER_REGION: f32 = 48.0;
/// The `dark_level`, as a share of the picture's mean.
const DARK_SHARE: f32 = 0.3;
/// The relative variance that is put down to edges and direct light, which guiding cannot lessen.
const OTHER_VARIANCE: f32 = 0.05;
/// A factor on all numbers of rays. Variances are mostly estimated too low, and a ray too few costs more than one too
/// many.
const SPLITTING_BIAS: f32 = 1.25;

pub struct GuidingField {
    tree: KdTree,
    /// The region of each of the tree's leaves.
    regions: Vec<Region>,
    /// A pixel's error counts relative to its brightness plus this.
    pub dark_level: f32,
    /// √(cost / relative variance) of a sample of the picture.
    pub efficiency_scale: f32,
    /// The variance of a sample that this field guides, over the variance of one that is not guided.
    pub variance_ratio: f32,
}

/// A region, and how much the picture sees of it.
struct SeenRegion {
    region: Region,
    /// The [`TrainingSample::to_pixel`] of each path whose first rough vertex lies in the region.
    to_pixels: Vec<f32>,
}

impl GuidingField {
    /// Learns from the samples of `path_count` paths, which come in batches. Returns `None` if they found no light.
    pub fn new(batches: &[Vec<TrainingSample>], path_count: usize, simd: Simd) -> Option<Self> {
        let tree = build_tree(batches);
        let seen_regions = par_map(&samples_by_leaf(&tree, batches, simd), |samples| SeenRegion {
            region: accelerate!(simd, V => Region::new::<V>(samples)),
            to_pixels: samples.iter().map(|sample| sample.to_pixel).filter(|&to_pixel| to_pixel > 0.0).collect(),
        });

        // The mean over all paths of a function of the first rough vertex. A path without one counts as 0.
        let mean = |value: &dyn Fn(&RegionLight<f32>, f32) -> f32| {
            let mut sum = 0.0;
            for SeenRegion { region, to_pixels } in &seen_regions {
                for &to_pixel in to_pixels {
                    sum += f64::from(value(&region.light, to_pixel));
                }
            }
            (sum / path_count as f64) as f32
        };
        let dark_level = DARK_SHARE * mean(&|light, to_pixel| to_pixel * light.mean) / mean(&|_, _| 1.0);

        // The factor from a variance in a region to the relative variance of a pixel.
        let to_relative =
            |light: &RegionLight<f32>, to_pixel: f32| (to_pixel / (to_pixel * light.mean + dark_level)).powi(2);
        let variance = OTHER_VARIANCE + mean(&|light, to_pixel| to_relative(light, to_pixel) * light.variance);
        let unguided_variance =
            OTHER_VARIANCE + mean(&|light, to_pixel| to_relative(light, to_pixel) * light.unguided_variance);
        let cost = 1.0 + mean(&|light, _| light.cost);
        let efficiency_scale = SPLITTING_BIAS * (cost / variance).sqrt();

        if !dark_level.is_normal() || !efficiency_scale.is_normal() {
            return None;
        }
        let regions = seen_regions.into_iter().map(|seen| seen.region).collect();
        Some(Self { tree, regions, dark_level, efficiency_scale, variance_ratio: variance / unguided_variance })
    }

    /// The regions of eight points.
    #[inline(always)]
    pub fn regions_at<V: Vector>(&self, position: Triple<Wide<V>>, normal: Triple<Wide<V>>) -> [&Region; LANES] {
        let spare = normal.z.0;
        let keys =
            V::transpose([position.x.0, position.y.0, position.z.0, normal.x.0, normal.y.0, normal.z.0, spare, spare]);
        let mut regions = [&self.regions[0]; LANES];
        for (region, &leaf) in regions.iter_mut().zip(&self.tree.find(keys)) {
            *region = &self.regions[leaf as usize];
        }
        regions
    }
}

fn build_tree(batches: &[Vec<TrainingSample>]) -> KdTree {
    let sample_count: usize = batches.iter().map(Vec::len).sum();
    let region_size = REGION_SIZE * (sample_count as f32).sqrt();
    let stride = (region_size / KEYS_PER_REGION).max(1.0) as usize | 1;
    let subset = batches.iter().flat_map(|batch| batch.iter().step_by(stride));
    let mut keys: Vec<Key> = subset.map(|sample| key(sample.position, sample.normal)).collect();
    KdTree::new(&mut keys, region_size as usize / stride)
}

/// The samples in each leaf of a tree, in their order.
fn samples_by_leaf<'s>(tree: &KdTree, batches: &'s [Vec<TrainingSample>], simd: Simd) -> Vec<Vec<&'s TrainingSample>> {
    let leaves_by_batch = par_map(batches, |batch| accelerate!(simd, V => leaves_of::<V>(tree, batch)));
    let mut samples = vec![Vec::new(); tree.leaf_count as usize];
    for (batch, leaves) in batches.iter().zip(leaves_by_batch) {
        for (sample, leaf) in batch.iter().zip(leaves) {
            samples[leaf as usize].push(sample);
        }
    }
    samples
}

/// The leaf of each sample. The list is padded to a multiple of eight.
#[inline(always)]
fn leaves_of<V: Vector>(tree: &KdTree, samples: &[TrainingSample]) -> Vec<u32> {
    let mut leaves = Vec::with_capacity(samples.len() + LANES);
    for group in samples.chunks(LANES) {
        let mut keys = [V::splat(0.0); LANES];
        for (row, sample) in keys.iter_mut().zip(pad_to_lanes(group)) {
            *row = V::from_array(key(sample.position, sample.normal));
        }
        leaves.extend(tree.find(keys));
    }
    leaves
}
