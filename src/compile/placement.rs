//! Where each copy of an object stands.

use glam::{DAffine3, DMat3, DQuat, DVec3};

use crate::base::{Error, Result, limits};
use crate::math::{Aabb, mix_bits};
use crate::scene::description::{Grid, ObjectDesc, TransformDesc};

/// A copy's transform at each stage, its place in the BVH, and its share of the nodes.
const BYTES_PER_COPY: u32 = 400;

fn compose(scale: DVec3, degrees: DVec3, translation: DVec3) -> DAffine3 {
    let [x, y, z] = degrees.to_array().map(f64::to_radians);
    let rotation = DQuat::from_rotation_z(z) * DQuat::from_rotation_y(y) * DQuat::from_rotation_x(x);
    DAffine3::from_scale_rotation_translation(scale, rotation, translation)
}

impl TransformDesc {
    fn transform(&self) -> DAffine3 {
        let scale = self.scale.map_or(DVec3::ONE, |scale| scale.0);
        compose(scale, self.rotate.unwrap_or_default().into(), self.translate.unwrap_or_default().into())
    }
}

impl Grid {
    fn transforms(&self) -> impl Iterator<Item = DAffine3> {
        let [across, up, along] = self.count.map(|count| u64::from(count.0));
        let vector = |counts: [u64; 3]| DVec3::from(counts.map(|count| count as f64));
        let middle = (vector([across, up, along]) - 1.0) / 2.0;
        (0..across * up * along).map(move |copy| {
            let uniform =
                |which: u64| (mix_bits(mix_bits(self.seed) ^ (8 * copy + which)) >> 11) as f64 / (1_u64 << 53) as f64;
            let signed = |first: u64| 2.0 * DVec3::new(uniform(first), uniform(first + 1), uniform(first + 2)) - 1.0;
            let cell = vector([copy % across, copy / across % up, copy / across / up]) - middle;
            let size = self.sizes.map_or(1.0, |[min, max]| min.0 + uniform(6) * (max.0 - min.0));
            let stray = self.jitter.map_or(0.0, |jitter| jitter.0) * signed(0);
            compose(DVec3::splat(size), DVec3::from(self.turn) * signed(3), (cell + stray) * DVec3::from(self.step))
        })
    }
}

impl ObjectDesc {
    pub(super) fn copies(&self) -> u128 {
        let in_grid = self.grid.iter().flat_map(|grid| grid.count).map(|count| u128::from(count.0)).product::<u128>();
        in_grid.saturating_mul(self.instances.as_ref().map_or(1, Vec::len) as u128)
    }

    /// The object's own transform, then each instance's, then each place in the grid. `inner` comes before all.
    pub(super) fn transforms(&self, inner: &[DAffine3]) -> Result<Vec<DAffine3>> {
        check_count(self.copies().saturating_mul(inner.len() as u128))?;
        let own = TransformDesc { scale: self.scale, rotate: self.rotate, translate: self.translate }.transform();
        let poses = self
            .instances
            .as_ref()
            .map_or(vec![DAffine3::IDENTITY], |poses| poses.iter().map(TransformDesc::transform).collect());
        let cell: Vec<DAffine3> =
            poses.iter().flat_map(|pose| inner.iter().map(move |inner| pose * own * inner)).collect();
        let Some(grid) = self.grid.as_ref().filter(|_| !cell.is_empty()) else { return Ok(cell) };
        let mut all = Vec::with_capacity(self.copies() as usize * inner.len());
        all.extend(grid.transforms().flat_map(|place| cell.iter().map(move |within| place * within)));
        Ok(all)
    }
}

pub fn check_count(copies: u128) -> Result<()> {
    limits::check("instances", copies, limits::INSTANCES, BYTES_PER_COPY)
}

pub fn check_bounds(bounds: Aabb) -> Result<()> {
    match [bounds.min, bounds.max].into_iter().find(|&corner| !limits::is_coordinate(corner)) {
        Some(corner) => Err(limits::bad_position(corner).context("the object reaches too far")),
        None => Ok(()),
    }
}

/// Whether rays can be taken into an object's own coordinates without overflow.
pub fn is_invertible(map: &DAffine3) -> bool {
    map.matrix3.determinant() != 0.0 && map.matrix3.inverse().to_cols_array().iter().all(|entry| entry.abs() < 1e20)
}

/// A copy that moves stays an instance even while it is scaled to nothing, so it gets a trace of a size.
pub fn thickened(map: DAffine3) -> DAffine3 {
    let trace = 1e-7 * map.matrix3.abs().to_cols_array().into_iter().fold(1e-2, f64::max);
    if is_invertible(&map) { map } else { DAffine3 { matrix3: map.matrix3 + DMat3::IDENTITY * trace, ..map } }
}

pub fn too_flat() -> Error {
    Error::new("the object is too small or too flat to be traced")
}
