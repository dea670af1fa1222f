//! Area lights on disks, ellipsoids and quadrics. They are sampled in their own coordinates, and weighed by the stretch
//! there.

use std::f64::consts::PI;

use glam::{DVec3, Vec3};

use super::bounds::LightBounds;
use crate::accel::shape::{Shape, ShapeKind, ShapePoint};
use crate::math::Aabb;
use crate::sampling::warp;

pub struct ShapeLight(pub Shape);

fn side_areas(bounds: Aabb) -> DVec3 {
    let size = bounds.size().as_dvec3();
    DVec3::new(size.y * size.z, size.z * size.x, size.x * size.y)
}

impl ShapeLight {
    /// Uniformly in object space. A quadric is met by a line along an axis, through a random point of a side of its
    /// box.
    pub fn sample(&self, square @ [u, v]: [f32; 2], uc: f32) -> Option<ShapePoint> {
        Some(self.0.point_at(match &self.0.kind {
            ShapeKind::Plane | ShapeKind::Square => DVec3::new(u.into(), 0.0, v.into()),
            ShapeKind::Disk => {
                let [x, z] = warp::disk(square);
                DVec3::new(x.into(), 0.0, z.into())
            }
            ShapeKind::Sphere => Vec3::from(warp::cap(square, 2.0)).as_dvec3().normalize(),
            ShapeKind::Quadric(quadric) => {
                let size = quadric.clip.size().as_dvec3();
                let areas = side_areas(quadric.clip);
                let crossing = (2.0 * uc) as usize;
                let at = f64::from((2.0 * uc).fract()) * areas.element_sum();
                let axis = usize::from(at >= areas.x) + usize::from(at >= areas.x + areas.y);
                let mut fractions = [0.0, u.into(), v.into()];
                fractions.rotate_right(axis);
                let start = quadric.clip.min.as_dvec3() + DVec3::from(fractions) * size;
                start + quadric.crossings(start, DVec3::AXES[axis]).nth(crossing)? * DVec3::AXES[axis]
            }
        }))
    }

    /// The pdf in object space, over the factor by which the transform stretches areas there: |det M| / |Mᵀn|.
    pub fn pdf_area(&self, normal: DVec3) -> f32 {
        let linear = self.0.to_world.matrix3;
        let local = linear.transpose() * normal;
        let scaled = match &self.0.kind {
            ShapeKind::Plane | ShapeKind::Square => local.length(),
            ShapeKind::Disk => local.length() / PI,
            ShapeKind::Sphere => local.length() / (4.0 * PI),
            ShapeKind::Quadric(quadric) => local.abs().element_sum() / (2.0 * side_areas(quadric.clip).element_sum()),
        };
        (scaled / linear.determinant().abs()) as f32
    }

    pub fn bounds(&self, luminance: f32) -> LightBounds {
        // The area is the mean of 1 / pdf over a lattice of samples.
        let lattice = (0..64).map(|step| ((step as f32 + 0.5) * Vec3::new(1.0 / 64.0, 0.618_034, 0.754_878)).fract());
        let points = lattice.filter_map(|at| self.sample([at.x, at.y], at.z));
        let area = points.map(|point| self.pdf_area(point.normal).recip()).sum::<f32>() / 64.0;
        let bounds = self.0.bounds().unwrap_or(Aabb::EMPTY);
        let is_flat = matches!(self.0.kind, ShapeKind::Disk | ShapeKind::Square);
        // On average a curved surface shows a quarter of its area.
        let projected_area = if is_flat { area } else { area.max(1e-3 * bounds.half_area()) / 4.0 };
        let axis = self.0.point_at(DVec3::Y).normal.as_vec3();
        LightBounds {
            bounds,
            axis,
            cos_theta_o: if is_flat { 1.0 } else { -1.0 },
            intensity: luminance * projected_area,
        }
    }
}
