//! The nodes that put an object and its copies in their places.

use std::sync::Arc;

use glam::{DAffine3, DVec3};

use super::timeline::ObjectTimeline;
use crate::base::{Result, limits};
use crate::graph::{Animated, Copies, NodeTransform};
use crate::math::{mix_bits, rotation_by_degrees, rotation_from_y_to};
use crate::scene::description::{Grid, TransformDesc};

/// The peak bytes for a copy: its transform at each step of compiling, its place in the BVH, and its share of the nodes.
const BYTES_PER_COPY: u32 = 400;

pub fn check_copy_count(copies: u128) -> Result<()> {
    limits::check("instances", copies, limits::INSTANCES, BYTES_PER_COPY)
}

/// How many copies an object's `instances` and its `grid` make together.
pub fn copy_count(object: &ObjectTimeline, grid: Option<&Grid>) -> u128 {
    let instances = object.instances.as_ref().map_or(1, Vec::len) as u128;
    grid.map_or(1, cell_count).saturating_mul(instances)
}

fn cell_count(grid: &Grid) -> u128 {
    grid.count.iter().map(|count| u128::from(count.0)).product()
}

pub fn node_transform(desc: &Animated<TransformDesc>) -> Animated<NodeTransform> {
    desc.map(|desc| {
        let scale = desc.scale.map_or(DVec3::ONE, |scale| scale.0);
        let pose = compose(scale, desc.rotate.unwrap_or_default().into(), desc.translate.unwrap_or_default().into());
        let pose = desc.matrix.as_ref().map_or(pose, |matrix| pose * matrix.0);
        desc.up.map_or(pose, |up| pose * DAffine3::from_mat3(rotation_from_y_to(up.0).transpose())).into()
    })
}

pub fn grid_copies(grid: &Animated<Grid>) -> Animated<Copies> {
    grid.map(|grid| {
        let count = u64::try_from(cell_count(grid)).unwrap_or(u64::MAX);
        let grid = grid.clone();
        Copies { count, transform: Arc::new(move |copy| grid_transform(&grid, copy)) }
    })
}

/// The scale, then the rotations about X, Y and Z in turn, then the translation.
fn compose(scale: DVec3, degrees: DVec3, translation: DVec3) -> DAffine3 {
    DAffine3::from_scale_rotation_translation(scale, rotation_by_degrees(degrees), translation)
}

/// The transform of one copy in a grid. Copies are numbered along X first, then Y, then Z.
fn grid_transform(grid: &Grid, copy: u64) -> DAffine3 {
    let [across, up, along] = grid.count.map(|count| u64::from(count.0));
    let vector = |counts: [u64; 3]| DVec3::from(counts.map(|count| count as f64));
    let middle = (vector([across, up, along]) - 1.0) / 2.0;
    let cell = vector([copy % across, copy / across % up, copy / across / up]) - middle;

    // Each copy has eight random numbers of its own, which are hashed from its number.
    let uniform = |draw: u64| (mix_bits(mix_bits(grid.seed) ^ (8 * copy + draw)) >> 11) as f64 / (1_u64 << 53) as f64;
    let signed = |first: u64| 2.0 * DVec3::new(uniform(first), uniform(first + 1), uniform(first + 2)) - 1.0;
    let stray = grid.jitter.map_or(0.0, |jitter| jitter.0) * signed(0);
    let degrees = DVec3::from(grid.turn) * signed(3);
    let size = grid.sizes.map_or(1.0, |[min, max]| min.0 + uniform(6) * (max.0 - min.0));
    compose(DVec3::splat(size), degrees, (cell + stray) * DVec3::from(grid.step))
}
