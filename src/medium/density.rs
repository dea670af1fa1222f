//! How a medium's density varies, as a scene or a file states it.

use std::path::PathBuf;
use std::sync::Arc;

use glam::{DAffine3, DVec3, UVec3};

use super::grid::Grid;
use crate::base::Result;
use crate::surface::FractalNoise;

/// Simulations leave values below 0 by rounding, up to this share of the greatest.
pub const NEGATIVE_ROUNDING: f32 = 1e-4;

/// A factor on all of a medium's coefficients.
#[derive(Clone, Debug)]
pub struct Density {
    pub source: DensitySource,
    /// The values that stand for the densities 0 and 1. Without them, a value is a density.
    pub range: Option<[f32; 2]>,
    /// The map from the unit cube, which the grid fills, to the coordinates of the mesh or the unit shape that holds the
    /// medium. Without one, the grid fills the box around that.
    pub placement: Option<DAffine3>,
}

#[derive(Clone, Debug)]
pub enum DensitySource {
    Grid(Arc<Grid>),
    /// A file, and the name of one of its grids.
    File(PathBuf, Option<String>),
    Noise(NoiseField),
}

impl Density {
    /// The density that a grid gives as it is, at a placement.
    pub fn of_grid(grid: Grid, placement: DAffine3) -> Self {
        Self { source: DensitySource::Grid(grid.into()), range: None, placement: Some(placement) }
    }
}

/// Fractal noise in a box. It is sampled on a grid, which is much faster to look up and gives tight bounds.
#[derive(Clone, Copy, Debug)]
pub struct NoiseField {
    /// The noise, whose size is a share of the box's longest side.
    pub noise: FractalNoise,
    /// How far the noise is moved, in the same unit.
    pub offset: DVec3,
    /// How much is taken from the noise at the ellipsoid that fills the box.
    pub fade: f32,
    /// The side of a cube that has as many voxels as the grid.
    pub resolution: u32,
}

impl NoiseField {
    /// The grid for a box with these sides. Values below `least` make no difference, and are raised to it so that the
    /// grid is sparse.
    pub fn to_grid(self, sides: DVec3, least: f32) -> Result<Grid> {
        let shares = (sides / sides.max_element()).max(DVec3::splat(1e-3));
        let counts = (shares * f64::from(self.resolution) / shares.element_product().cbrt()).ceil();
        Grid::from_fn(counts.to_array().map(|count| count as u64), |voxel: UVec3| {
            let from_center = (voxel.as_dvec3() + 0.5) / counts - 0.5;
            let fading = self.fade * (2.0 * from_center).length_squared() as f32;
            if 1.0 - fading <= least {
                return least;
            }
            (self.noise.at(from_center * shares - self.offset) - fading).max(least)
        })
    }
}
