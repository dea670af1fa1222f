//! Single points of local lights: sampling those kinds that have no vector code, and the pdf of a point that a ray has
//! hit.

use std::f32::consts::TAU;

use glam::Vec3;

use super::{Light, LightData, LightKind};
use crate::accel::shape::ShapePoint;
use crate::light::emitter::EmitterPoint;
use crate::light::spherical::{SphericalPolygon, is_near};
use crate::light::tube::{Tube, TubeSample};
use crate::simd::{Real, Triple, soa};

soa! {
    /// A sampled point of a light.
    pub struct LightPoint<R> {
        pub position: Triple<R>,
        /// The surface's normal, or a spot's axis.
        pub normal: Triple<R>,
        pub radiance: Triple<R>,
        /// The pdf per unit of the light's area.
        pub pdf_area: R,
    }
}

impl LightPoint<f32> {
    /// The cosine at which light leaves the point for `origin`, on either side.
    fn cosine_towards(&self, origin: Vec3) -> f32 {
        (origin - Vec3::from(self.position)).normalize_or_zero().dot(self.normal.into()).abs()
    }
}

/// The height 1 - cos θ of the cap of directions that a sphere covers, or 0 from inside, where it does not shine.
/// It is computed as sin² θ / (1 + cos θ), which stays exact for a far sphere.
#[inline(always)]
pub fn cap_height<R: Real>(radius: R, distance_squared: R) -> R {
    let sine_squared = radius.squared() / distance_squared;
    (sine_squared / (sine_squared.complement().safe_sqrt() + 1.0)).only_if(sine_squared.lt(R::splat(1.0)))
}

/// Turns a pdf over area into one over solid angle, by the factor d² / cos θ. `offset` leads from the lit point to the
/// light. From behind the light, the pdf is 0.
#[inline(always)]
pub fn to_solid_angle<R: Real>(pdf_area: R, offset: Triple<R>, normal: Triple<R>) -> R {
    let cos_theta = -normal.dot(offset) / offset.length_squared().sqrt();
    (pdf_area * offset.length_squared() / cos_theta).only_if(cos_theta.is_positive())
}

impl Light {
    /// The pdf over solid angle with which [`sample`](super::sampling::sample) picks a `position` on the light.
    /// `normal` is that of the side that shines there, and `data` are the light's numbers as it is posed.
    pub(in crate::light) fn pdf(&self, data: &LightData<f32>, origin: Vec3, position: Vec3, normal: Vec3) -> f32 {
        let pdf_area = match &self.kind {
            LightKind::Sphere { .. } => {
                let height = cap_height(data.size, origin.distance_squared(data.position.into()));
                return (TAU * height).recip().only_if(height > 0.0);
            }
            LightKind::Tube => return data.tube().pdf(origin, position),
            LightKind::Shape(shape, _) => shape.pdf_area(normal.as_dvec3()),
            LightKind::Point | LightKind::Punctual { .. } => 0.0,
            LightKind::Parallelogram | LightKind::Triangle | LightKind::TexturedTriangle(..) => {
                let corner = data.position - Triple::from_vec3(origin);
                let edges = [data.edge_u, data.edge_v];
                if is_near(corner, edges) {
                    let is_triangle = !matches!(self.kind, LightKind::Parallelogram);
                    let pdf = SphericalPolygon::new(corner, edges, is_triangle).pdf();
                    if pdf > 0.0 {
                        return pdf.only_if(normal.dot(origin - position) > 0.0);
                    }
                }
                data.pdf_area
            }
        };
        to_solid_angle(pdf_area, Triple::from_vec3(position - origin), Triple::from_vec3(normal))
    }

    /// Completes the `point` of a light that needs scalar code. For a triangle, `uv` are the point's barycentric
    /// coordinates, and otherwise they are uniform numbers, as `uc` is. `tube` is the light as it is posed, if it is
    /// one.
    pub(super) fn sample_scalar(&self, point: &mut LightPoint<f32>, tube: &Tube, origin: Vec3, uv: [f32; 2], uc: f32) {
        match &self.kind {
            LightKind::Tube => {
                let Some(TubeSample { position, normal, pdf }) = tube.sample(origin, uv) else { return };
                point.position = Triple::from_vec3(position);
                point.normal = Triple::from_vec3(normal);
                point.pdf_area = pdf * point.cosine_towards(origin) / position.distance_squared(origin);
            }
            LightKind::TexturedTriangle(corners, emitter) => {
                let [u, v] = uv;
                let at = EmitterPoint::between(corners, Vec3::new(1.0 - u - v, u, v));
                point.radiance = Triple::from_vec3(emitter.radiance(at, point.cosine_towards(origin)));
            }
            LightKind::Shape(light, emitter) => {
                let Some(ShapePoint { local, position, normal }) = light.sample(uv, uc) else { return };
                point.position = Triple::from_vec3(position.as_vec3());
                point.normal = Triple::from_vec3(normal.as_vec3());
                point.pdf_area = light.pdf_area(normal);
                if emitter.varies() {
                    let at = EmitterPoint { uvs: [light.shape.uv(local).as_vec2(); 3], alpha: 1.0 };
                    point.radiance = Triple::from_vec3(emitter.radiance(at, point.cosine_towards(origin)));
                }
            }
            &LightKind::Punctual { cos_outer, cos_inner, falloff, range } => {
                let (direction, distance) = (origin - Vec3::from(point.position)).normalize_and_length();
                let across_cone = falloff.at(direction.dot(point.normal.into()), cos_outer, cos_inner);
                let within_range = (1.0 - (distance / range).powi(4)).max(0.0);
                point.radiance = point.radiance * (across_cone * within_range);
            }
            LightKind::Point | LightKind::Sphere { .. } | LightKind::Parallelogram | LightKind::Triangle => {}
        }
    }
}
