//! A grid with its place in its file's coordinates.

use glam::{DAffine3, DVec3};

use crate::base::Result;
use crate::math::Aabb;
use crate::medium::Grid;
use crate::mesh::{Mesh, Smoothing};

pub struct PlacedGrid {
    pub grid: Grid,
    /// The map from the unit cube that the grid fills.
    pub placement: DAffine3,
}

impl PlacedGrid {
    /// A grid of cubic voxels whose longest side is 1, for a format that states no place.
    pub(super) fn at_origin(grid: Grid) -> Self {
        let size = grid.size().as_dvec3();
        Self { placement: DAffine3::from_scale(size / size.max_element()), grid }
    }
}

/// The six faces of a `part` of the unit cube under a `placement`.
pub fn box_mesh(placement: &DAffine3, part: Aabb) -> Result<Mesh> {
    let mut faces = [[0, 4, 6, 2], [5, 1, 3, 7], [0, 1, 5, 4], [6, 7, 3, 2], [1, 0, 2, 3], [4, 5, 7, 6]];
    if placement.matrix3.determinant() < 0.0 {
        faces.iter_mut().for_each(|face| face.reverse());
    }
    let corners = part.corners().map(|corner| placement.transform_point3(DVec3::from(corner)).as_vec3().into());
    let mut mesh = Mesh::new(corners, faces)?;
    mesh.set_smoothing(Smoothing::Flat);
    Ok(mesh)
}
