//! How far the objects of a layout reach, for framing them and for putting a floor under them.

use glam::{DAffine3, DVec3};
use rayon::prelude::*;

use super::layout::{Layout, Part};
use crate::accel::shape::{Shape, ShapeKind};

/// Beyond this many placed corners, a mesh's extent is taken from its box.
const MAX_MEASURED_CORNERS: usize = 200_000_000;

impl Layout {
    /// For each direction, the greatest dot product with any point of the bounded objects, or -∞ if there is none.
    pub fn reach<const N: usize>(&self, directions: [DVec3; N]) -> [f64; N] {
        let greatest = |a: [f64; N], b: [f64; N]| std::array::from_fn(|i| a[i].max(b[i]));
        let nowhere = || [f64::NEG_INFINITY; N];
        let of_points = |map: &DAffine3, points: &mut dyn Iterator<Item = glam::Vec3>| {
            points
                .map(|point| map.transform_point3(point.as_dvec3()))
                .map(|point| directions.map(|way| way.dot(point)))
                .fold(nowhere(), greatest)
        };
        let of_part = |part: &Part| {
            let mesh = &self.geometries[part.geometry].mesh;
            let outline = (mesh.faces.corners.len().saturating_mul(part.transforms.len()) > MAX_MEASURED_CORNERS)
                .then(|| mesh.bounds().corners());
            let mut is_used = vec![false; mesh.positions.len()];
            mesh.faces.corners.iter().for_each(|&vertex| is_used[vertex as usize] = true);
            let of_copy = |map| match outline {
                Some(corners) => of_points(map, &mut corners.into_iter()),
                None => of_points(
                    map,
                    &mut mesh.positions.iter().zip(&is_used).filter_map(|(&point, &is_used)| is_used.then_some(point)),
                ),
            };
            part.transforms.par_iter().map(of_copy).reduce(nowhere, greatest)
        };
        let of_shape = |(shape, _): &(Shape, usize)| {
            let round = |mask: DVec3| {
                directions.map(|way| {
                    way.dot(shape.to_world.translation) + (mask * (shape.to_world.matrix3.transpose() * way)).length()
                })
            };
            match &shape.kind {
                ShapeKind::Plane => nowhere(),
                ShapeKind::Sphere => round(DVec3::ONE),
                ShapeKind::Disk => round(DVec3::new(1.0, 0.0, 1.0)),
                ShapeKind::Square => of_points(
                    &shape.to_world,
                    &mut [[0.0; 3], [1.0, 0.0, 0.0], [0.0, 0.0, 1.0], [1.0, 0.0, 1.0]].into_iter().map(Into::into),
                ),
                ShapeKind::Quadric(quadric) => of_points(&shape.to_world, &mut quadric.clip.corners().into_iter()),
            }
        };
        self.parts.iter().map(of_part).chain(self.shapes.iter().map(of_shape)).fold(nowhere(), greatest)
    }

    /// The least and greatest corner of the bounded objects.
    pub fn bounds(&self) -> Option<[DVec3; 2]> {
        let [left, bottom, back, right, top, front] =
            self.reach([-DVec3::X, -DVec3::Y, -DVec3::Z, DVec3::X, DVec3::Y, DVec3::Z]);
        right.is_finite().then(|| [DVec3::ZERO - DVec3::new(left, bottom, back), DVec3::new(right, top, front)])
    }
}
