//! Area lights on disks, ellipsoids and quadrics. Each is sampled in its own coordinates, and the pdf is corrected by
//! how much the transform stretches the surface there.

use std::f64::consts::PI;

use glam::{DVec3, Vec3};

use super::bounds::LightBounds;
use crate::accel::shape::{Quadric, Shape, ShapeKind, ShapePoint};
use crate::math::Aabb;
use crate::sampling::warp;

pub struct ShapeLight {
    pub shape: Shape,
}

/// The areas of a box's sides across X, Y and Z.
fn side_areas(bounds: Aabb) -> DVec3 {
    let size = bounds.size().as_dvec3();
    DVec3::new(size.y * size.z, size.z * size.x, size.x * size.y)
}

/// Sends a line along an axis through a random point of a side of the quadric's box, and takes one of its two
/// crossings. Sides are chosen by area, so a point with the unit normal n has the pdf (|nx| + |ny| + |nz|) / (2 · their
/// sum). Returns `None` if the line has no such crossing.
fn sample_quadric(quadric: &Quadric, [u, v]: [f32; 2], uc: f32) -> Option<DVec3> {
    let crossing = (2.0 * uc) as usize;
    let areas = side_areas(quadric.clip);
    let area = f64::from((2.0 * uc).fract()) * areas.element_sum();
    let axis = usize::from(area >= areas.x) + usize::from(area >= areas.x + areas.y);

    let mut fractions = [0.0, u.into(), v.into()];
    fractions.rotate_right(axis);
    let start = quadric.clip.min.as_dvec3() + DVec3::from(fractions) * quadric.clip.size().as_dvec3();
    let distance = quadric.crossings(start, DVec3::AXES[axis]).nth(crossing)?;
    Some(start + distance * DVec3::AXES[axis])
}
impl ShapeLight {
    /// Draws a point of the shape, uniformly in object space for all but a quadric. `uc` is a third uniform number.
    pub fn sample(&self, square: [f32; 2], uc: f32) -> Option<ShapePoint> {
        let local = match &self.shape.kind {
            ShapeKind::Plane | ShapeKind::Square => DVec3::new(square[0].into(), 0.0, square[1].into()),
            ShapeKind::Disk => {
                let [x, z] = warp::disk(square);
                DVec3::new(x.into(), 0.0, z.into())
            }
            ShapeKind::Sphere => Vec3::from(warp::cap(square, 2.0)).as_dvec3().normalize(),
            ShapeKind::Quadric(quadric) => sample_quadric(quadric, square, uc)?,
        };
        Some(self.shape.point_at(local))
    }

    /// The pdf per unit of area in the world, at a point with this normal. It is the pdf in object space, over the
    /// factor |det M| / |Mᵀn| by which the transform stretches areas there.
    pub fn pdf_area(&self, normal: DVec3) -> f32 {
        let linear = self.shape.to_world.matrix3;
        let local = linear.transpose() * normal;
        let scaled = match &self.shape.kind {
            ShapeKind::Plane | ShapeKind::Square => local.length(),
            ShapeKind::Disk => local.length() / PI,
            ShapeKind::Sphere => local.length() / (4.0 * PI),
            ShapeKind::Quadric(quadric) => local.abs().element_sum() / (2.0 * side_areas(quadric.clip).element_sum()),
        };
        (scaled / linear.determinant().abs()) as f32
    }

    /// The light's bounds, if its radiance has this luminance.
    pub fn bounds(&self, luminance: f32) -> LightBounds {
        // The area is the mean of 1 / pdf over a lattice of samples.
        let lattice = (0..64).map(|step| ((step as f32 + 0.5) * Vec3::new(1.0 / 64.0, 0.618_034, 0.754_878)).fract());
        let points = lattice.filter_map(|at| self.sample([at.x, at.y], at.z));
        let area = points.map(|point| self.pdf_area(point.normal).recip()).sum::<f32>() / 64.0;
        let bounds = self.shape.bounds().unwrap_or(Aabb::EMPTY);
        let is_flat = matches!(self.shape.kind, ShapeKind::Disk | ShapeKind::Square);
        // On average a curved surface shows a quarter of its area.
        let projected_area = if is_flat { area } else { area.max(1e-3 * bounds.half_area()) / 4.0 };
        let axis = self.shape.point_at(DVec3::Y).normal.as_vec3();
        LightBounds {
            bounds,
            axis,
            cos_theta_o: if is_flat { 1.0 } else { -1.0 },
            intensity: luminance * projected_area,
        }
    }
}
