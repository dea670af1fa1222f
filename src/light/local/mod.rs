//! Lights that have a position: point and spot lights, and area lights on triangles, shapes, balls and tubes.

pub mod sampling;

use std::f32::consts::{PI, TAU};
use std::sync::Arc;

use glam::{DVec3, Vec3};

use super::bounds::LightBounds;
use super::emitter::{Emitter, EmitterPoint};
use super::instance::LightInstance;
use super::shape::ShapeLight;
use super::spherical::{SphericalPolygon, is_near};
use super::tube::{Tube, TubeSample};
use crate::accel::shape::{Shape, ShapeKind, ShapePoint};
use crate::math::{Aabb, Rgb, area_normal, key_before, luminance, uniform_scale};
use crate::simd::{Real, Triple, soa};

pub struct Light {
    /// When the shutter opens.
    pub(super) data: LightData<f32>,
    /// If it deforms, the same at even times up to the end of the open shutter.
    later: Box<[LightData<f32>]>,
    kind: LightKind,
    is_two_sided: bool,
}

soa! {
    /// The numbers of any kind of light, so that eight of different kinds are sampled at once.
    pub struct LightData<R> {
        /// A flat light's corner, a sphere's centre, or a tube's start.
        position: Triple<R>,
        /// A sphere's or a tube's radius, or about how far any other extends.
        size: R,
        /// Radiance, or a point light's intensity.
        emission: Triple<R>,
        pdf_area: R,
        /// A flat light's normal, or a spot's axis.
        axis: Triple<R>,
        /// A spot is dark outside this cosine, and full 1 / `falloff_scale` inside it.
        cos_outer: R,
        falloff_scale: R,
        /// A flat light's edges from its corner. The first is also a tube's axis.
        edge_u: Triple<R>,
        edge_v: Triple<R>,
    }
}

soa! {
    /// A sampled point of an area light.
    struct LightPoint<R> {
        position: Triple<R>,
        normal: Triple<R>,
        radiance: Triple<R>,
        pdf_area: R,
    }
}

enum LightKind {
    Point,
    /// With the share of its surface that no tube hides.
    Sphere(f32),
    Tube,
    Parallelogram,
    Triangle,
    TexturedTriangle(Box<[EmitterPoint; 3]>, Arc<Emitter>),
    Shape(Box<ShapeLight>, Arc<Emitter>),
    /// A point with the falloffs of `KHR_lights_punctual`: its cone's cosines, outer first, and its range.
    Punctual([f32; 2], f32),
}

/// The height of the cap of directions that a sphere covers, or 0 from inside, where it does not shine.
#[inline(always)]
fn cap_height<R: Real>(radius: R, distance_squared: R) -> R {
    let sine_squared = radius.squared() / distance_squared;
    (sine_squared / (sine_squared.complement().safe_sqrt() + 1.0)).only_if(sine_squared.lt(R::splat(1.0)))
}

/// From a pdf over area to one over solid angle. `offset` leads to the light. It is 0 from behind.
#[inline(always)]
fn to_solid_angle<R: Real>(pdf_area: R, offset: Triple<R>, normal: Triple<R>) -> R {
    let cos_theta = -normal.dot(offset) / offset.length_squared().sqrt();
    (pdf_area * offset.length_squared() / cos_theta).only_if(cos_theta.is_positive())
}

impl LightData<f32> {
    fn round(position: Vec3, size: f32, emission: Rgb) -> Self {
        let [position, emission, zeros] = [position, emission, Vec3::ZERO].map(Triple::from_vec3);
        Self {
            position,
            size,
            emission,
            pdf_area: 0.0,
            axis: zeros,
            cos_outer: 0.0,
            falloff_scale: 0.0,
            edge_u: zeros,
            edge_v: zeros,
        }
    }

    /// `area` is the normal, as long as the area.
    fn flat(corner: Vec3, [u, v]: [Vec3; 2], area: DVec3, radiance: Rgb) -> Self {
        let [axis, edge_u, edge_v] = [area.normalize().as_vec3(), u, v].map(Triple::from_vec3);
        let size = u.abs().max(v.abs()).max_element();
        Self { pdf_area: area.length_recip() as f32, axis, edge_u, edge_v, ..Self::round(corner, size, radiance) }
    }

    fn triangle(corners @ [a, b, c]: [Vec3; 3], radiance: Rgb) -> Self {
        Self::flat(a, [b - a, c - a], area_normal(corners) / 2.0, radiance)
    }

    fn tube(&self) -> Tube {
        Tube { start: self.position.into(), axis: self.edge_u.into(), radius: self.size }
    }

    pub(super) fn tinted(self, factor: Rgb) -> Self {
        Self { emission: self.emission * Triple::from_vec3(factor), ..self }
    }

    /// A flat light where an instance puts it. By Nanson's formula, its area vector goes to |det M| M⁻ᵀ times itself.
    pub(super) fn placed(&self, instance: &LightInstance) -> Self {
        let map = instance.transform.to_f64();
        let normal = instance.transform.inverse_linear.as_dmat3().transpose() * Vec3::from(self.axis).as_dvec3();
        let area = normal * (map.matrix3.determinant().abs() / f64::from(self.pdf_area));
        let corner = map.transform_point3(Vec3::from(self.position).as_dvec3()).as_vec3();
        let edges = [self.edge_u, self.edge_v].map(|edge| instance.transform.linear * Vec3::from(edge));
        Self::flat(corner, edges, area, instance.scale * Vec3::from(self.emission))
    }
}

impl Light {
    /// With its numbers at even times over the open shutter, of which there must be one.
    fn new(mut keys: impl Iterator<Item = LightData<f32>>, kind: LightKind) -> Self {
        let data = keys.next().expect("there is a key");
        Self { data, later: keys.collect(), kind, is_two_sided: false }
    }

    pub fn point(position: Vec3, intensity: Rgb) -> Self {
        Self::spot(position, intensity, Vec3::Z, [-3.0, -2.0])
    }

    /// It is dark outside the first cosine about its axis, and full inside the second.
    pub fn spot(position: Vec3, intensity: Rgb, axis: Vec3, [cos_outer, cos_inner]: [f32; 2]) -> Self {
        let axis = Triple::from_vec3(axis);
        let falloff_scale = (cos_inner - cos_outer).max(1e-9).recip();
        let data = LightData { axis, cos_outer, falloff_scale, ..LightData::round(position, 0.0, intensity) };
        Self::new([data].into_iter(), LightKind::Point)
    }

    /// As [`Self::spot`], but fading as glTF's lights do: by a square across the cone's rim, and to nothing at `range`.
    pub fn punctual(position: Vec3, intensity: Rgb, axis: Vec3, cosines: [f32; 2], range: f32) -> Self {
        Self { kind: LightKind::Punctual(cosines, range), ..Self::spot(position, intensity, axis, [-3.0, -2.0]) }
    }

    /// `corners` has one entry unless it deforms, as the places of a ball and of a tube have.
    pub fn triangle(
        corners: impl Iterator<Item = [Vec3; 3]>,
        points: impl FnOnce() -> [EmitterPoint; 3],
        emitter: &Arc<Emitter>,
    ) -> Self {
        let (kind, radiance) = if emitter.varies() {
            let points = points();
            (LightKind::TexturedTriangle(points.into(), emitter.clone()), emitter.mean_over(&points))
        } else {
            (LightKind::Triangle, emitter.mean)
        };
        let keys = corners.map(|corners| LightData::triangle(corners, radiance));
        Self { is_two_sided: emitter.is_two_sided, ..Self::new(keys, kind) }
    }

    /// `exposure` is the share of its surface that no tube hides.
    pub fn ball(centers: impl Iterator<Item = Vec3>, radius: f32, radiance: Rgb, exposure: f32) -> Self {
        Self::new(centers.map(|center| LightData::round(center, radius, radiance)), LightKind::Sphere(exposure))
    }

    /// Its side alone.
    pub fn tube(ends: impl Iterator<Item = [Vec3; 2]>, radius: f32, radiance: Rgb) -> Self {
        let key = |[start, end]: [Vec3; 2]| LightData {
            edge_u: Triple::from_vec3(end - start),
            ..LightData::round(start, radius, radiance)
        };
        Self::new(ends.map(key), LightKind::Tube)
    }

    pub fn shape(shape: Shape, emitter: &Arc<Emitter>) -> Self {
        let position = shape.to_world.translation.as_vec3();
        let linear = shape.to_world.matrix3;
        let Emitter { mean: radiance, is_two_sided, .. } = **emitter;
        let (data, kind) = match (&shape.kind, uniform_scale(&linear)) {
            (ShapeKind::Square, _) if !emitter.varies() => {
                let area = shape.point_at(DVec3::ZERO).normal * linear.x_axis.cross(linear.z_axis).length();
                let edges = [linear.x_axis.as_vec3(), linear.z_axis.as_vec3()];
                (LightData::flat(position, edges, area, radiance), LightKind::Parallelogram)
            }
            (ShapeKind::Sphere, Some(radius)) if !(emitter.varies() || is_two_sided) => {
                (LightData::round(position, radius as f32, radiance), LightKind::Sphere(1.0))
            }
            _ => {
                let size = shape.bounds().map_or(0.0, |bounds| bounds.size().max_element());
                (
                    LightData::round(position, size, radiance),
                    LightKind::Shape(ShapeLight(shape).into(), emitter.clone()),
                )
            }
        };
        Self { is_two_sided, ..Self::new([data].into_iter(), kind) }
    }

    pub(super) fn is_flat(&self) -> bool {
        matches!(self.kind, LightKind::Parallelogram | LightKind::Triangle | LightKind::TexturedTriangle(..))
    }

    #[inline]
    pub(super) fn deforms(&self) -> bool {
        !self.later.is_empty()
    }

    /// Of a light that deforms, at a share of the open shutter. Its vertices go in straight lines, as the mesh's do.
    pub(super) fn data_at(&self, time: f32) -> LightData<f32> {
        let (key, share) = key_before(time, self.later.len() + 1);
        let from = key.checked_sub(1).map_or(&self.data, |key| &self.later[key]);
        let to = &self.later[key];
        let between = |from: Triple<f32>, to: Triple<f32>| from + (to - from) * share;
        let position = between(from.position, to.position);
        let edges = [between(from.edge_u, to.edge_u), between(from.edge_v, to.edge_v)];
        if !self.is_flat() {
            return LightData { position, edge_u: edges[0], ..self.data };
        }
        let [u, v] = edges.map(Vec3::from);
        LightData::flat(position.into(), [u, v], area_normal([Vec3::ZERO, u, v]) / 2.0, self.data.emission.into())
    }

    /// The solid-angle pdf with which [`sampling::sample`] picks a point of the light, whose `normal` is that of the side that
    /// shines. `data` is its own, or an instance's.
    pub(super) fn pdf(&self, data: &LightData<f32>, origin: Vec3, position: Vec3, normal: Vec3) -> f32 {
        let pdf_area = match &self.kind {
            LightKind::Sphere(_) => {
                let height = cap_height(data.size, origin.distance_squared(data.position.into()));
                return (TAU * height).recip().only_if(height > 0.0);
            }
            LightKind::Tube => return data.tube().pdf(origin, position),
            LightKind::Shape(shape, _) => shape.pdf_area(normal.as_dvec3()),
            LightKind::Point | LightKind::Punctual(..) => 0.0,
            LightKind::Parallelogram | LightKind::Triangle | LightKind::TexturedTriangle(..) => {
                let corner = data.position - Triple::from_vec3(origin);
                let edges = [data.edge_u, data.edge_v];
                let is_triangle = !matches!(self.kind, LightKind::Parallelogram);
                let near = is_near(corner, edges).then(|| SphericalPolygon::new(corner, edges, is_triangle).pdf());
                match near.filter(|&pdf| pdf > 0.0) {
                    Some(pdf) => return pdf.only_if(normal.dot(origin - position) > 0.0),
                    None => data.pdf_area,
                }
            }
        };
        to_solid_angle(pdf_area, Triple::from_vec3(position - origin), Triple::from_vec3(normal))
    }

    /// Whether it is sampled by solid angle where it is near.
    pub(super) fn has_bounded_samples(&self) -> bool {
        !matches!(self.kind, LightKind::Shape(..))
    }

    pub(super) fn bounds(&self) -> LightBounds {
        // A triangle may have no area at some times.
        let keys = [&self.data].into_iter().chain(&self.later).filter(|data| !data.axis.x.is_nan());
        let front = LightBounds::over_time(keys.map(|data| self.front_bounds(data)));
        LightBounds { cos_theta_o: if self.is_two_sided { -1.0 } else { front.cos_theta_o }, ..front }
    }

    fn front_bounds(&self, data: &LightData<f32>) -> LightBounds {
        let LightData { position, size, emission, pdf_area, axis, cos_outer, edge_u, edge_v, .. } = *data;
        let [p, emission, axis, u, v] = [position, emission, axis, edge_u, edge_v].map(Vec3::from);
        let (bounds, cos_theta_o, projected_area) = match &self.kind {
            LightKind::Point => (Aabb::around([p]), cos_outer.max(-1.0), 1.0),
            LightKind::Punctual([cos_outer, _], _) => (Aabb::around([p]), cos_outer.max(-1.0), 1.0),
            // Only so many of its samples get past the tubes, and for such a light the square root gives the least noise.
            LightKind::Sphere(exposure) => (Aabb::around([p]).padded(size), -1.0, PI * size * size * exposure.sqrt()),
            LightKind::Tube => (Aabb::around([p, p + u]).padded(size), -1.0, 2.0 * size * u.length()),
            LightKind::Parallelogram => (Aabb::around([p, p + u, p + v, p + u + v]), 1.0, pdf_area.recip()),
            LightKind::Triangle | LightKind::TexturedTriangle(..) => {
                (Aabb::around([p, p + u, p + v]), 1.0, pdf_area.recip())
            }
            LightKind::Shape(shape, _) => return shape.bounds(luminance(emission)),
        };
        LightBounds {
            bounds,
            axis: axis.normalize_or(Vec3::Z),
            cos_theta_o,
            intensity: luminance(emission) * projected_area,
        }
    }

    /// Completes the point of a light that has no vector code. `uv` are a triangle's barycentrics, or else uniform.
    fn sample_scalar(&self, point: &mut LightPoint<f32>, tube: &Tube, origin: Vec3, uv @ [u, v]: [f32; 2], uc: f32) {
        let cos_theta = |point: &LightPoint<f32>| {
            (origin - Vec3::from(point.position)).normalize_or_zero().dot(point.normal.into()).abs()
        };
        match &self.kind {
            LightKind::Tube => {
                if let Some(TubeSample { position, normal, pdf }) = tube.sample(origin, uv) {
                    (point.position, point.normal) = (Triple::from_vec3(position), Triple::from_vec3(normal));
                    point.pdf_area = pdf * cos_theta(point) / position.distance_squared(origin);
                }
            }
            LightKind::TexturedTriangle(corners, emitter) => {
                let at = EmitterPoint::between(corners, Vec3::new(1.0 - u - v, u, v));
                point.radiance = Triple::from_vec3(emitter.radiance(at, cos_theta(point)));
            }
            LightKind::Shape(shape, emitter) => {
                if let Some(ShapePoint { local, position, normal }) = shape.sample(uv, uc) {
                    point.pdf_area = shape.pdf_area(normal);
                    [point.position, point.normal] =
                        [position, normal].map(|vector| Triple::from_vec3(vector.as_vec3()));
                    if emitter.varies() {
                        let at = EmitterPoint { uvs: [shape.0.uv(local).as_vec2(); 3], alpha: 1.0 };
                        point.radiance = Triple::from_vec3(emitter.radiance(at, cos_theta(point)));
                    }
                }
            }
            &LightKind::Punctual([cos_outer, cos_inner], range) => {
                let (direction, distance) = (origin - Vec3::from(point.position)).normalize_and_length();
                let ramp = (direction.dot(point.normal.into()) - cos_outer) / (cos_inner - cos_outer).max(1e-3);
                point.radiance =
                    point.radiance * (ramp.clamp(0.0, 1.0).squared() * (1.0 - (distance / range).powi(4)).max(0.0));
            }
            _ => {}
        }
    }
}
