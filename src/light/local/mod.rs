//! Lights that have a position: point and spot lights, and area lights on triangles, shapes, balls and tubes.

mod point;
pub mod sampling;

use std::f32::consts::PI;
use std::sync::Arc;

use glam::{DVec3, Vec3};

use super::bounds::LightBounds;
use super::emitter::{Emitter, EmitterPoint};
use super::instance::LightInstance;
use super::shape::ShapeLight;
use super::tube::Tube;
use crate::accel::shape::{Shape, ShapeKind};
use crate::math::SpotFalloff;
use crate::math::{Aabb, Rgb, area_normal, key_before, luminance, uniform_scale};
use crate::simd::{Triple, soa};

/// The cone of a spot light, as cosines of angles about its axis.
#[derive(Clone, Copy)]
pub struct SpotCone {
    /// The light is dark outside this cosine.
    pub cos_outer: f32,
    /// The light is full inside this cosine.
    pub cos_inner: f32,
}

impl SpotCone {
    /// The cone that takes in every direction, since no direction has a cosine so low.
    pub const EVERYWHERE: Self = Self { cos_outer: -3.0, cos_inner: -2.0 };
}

/// A light that has a position.
pub struct Light {
    /// The light's numbers when the shutter opens.
    pub(super) data: LightData<f32>,
    /// If the light deforms, its numbers at even times after that, up to when the shutter closes.
    later: Box<[LightData<f32>]>,
    kind: LightKind,
    is_two_sided: bool,
}

soa! {
    /// The numbers of any kind of light, so that eight of different kinds are sampled at once.
    pub struct LightData<R> {
        /// A flat light's corner, a sphere's centre, or a tube's start.
        position: Triple<R>,
        /// A sphere's or a tube's radius. For other lights it is their rough extent, which bounds rounding errors.
        size: R,
        /// Radiance, or a point light's intensity.
        emission: Triple<R>,
        /// One over a flat light's area.
        pdf_area: R,
        /// A flat light's normal, or a spot's axis.
        axis: Triple<R>,
        /// A spot is dark outside this cosine about its axis.
        cos_outer: R,
        /// One over the difference between the cosine at which a spot is full and `cos_outer`.
        falloff_scale: R,
        /// A flat light's edges from its corner. The first is also a tube's axis.
        edge_u: Triple<R>,
        edge_v: Triple<R>,
    }
}

enum LightKind {
    /// A point light, or a spot with a smooth step across its rim.
    Point,
    Sphere {
        /// The share of the sphere's surface that no tube hides.
        exposure: f32,
    },
    Tube,
    Parallelogram,
    Triangle,
    TexturedTriangle(Box<[EmitterPoint; 3]>, Arc<Emitter>),
    Shape(Box<ShapeLight>, Arc<Emitter>),
    /// A point light or a spot with the falloffs of `KHR_lights_punctual`.
    Punctual {
        falloff: SpotFalloff,
        cos_outer: f32,
        cos_inner: f32,
        range: f32,
    },
}

impl LightData<f32> {
    /// The numbers of a light that has no edges and no axis.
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

    /// The numbers of a triangle or a parallelogram. `area` is its normal, with the length of its area.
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
        Self::flat(corner, edges, area, instance.radiance_scale * Vec3::from(self.emission))
    }
}

impl Light {
    /// A one-sided light. `keys` are its numbers at even times over the open shutter, and there must be at least one.
    fn new(mut keys: impl Iterator<Item = LightData<f32>>, kind: LightKind) -> Self {
        let data = keys.next().expect("there is a key");
        Self { data, later: keys.collect(), kind, is_two_sided: false }
    }

    pub fn point(position: Vec3, intensity: Rgb) -> Self {
        Self::spot(position, intensity, Vec3::Z, SpotCone::EVERYWHERE)
    }

    /// A light that shines within a cone about its axis.
    pub fn spot(position: Vec3, intensity: Rgb, axis: Vec3, cone: SpotCone) -> Self {
        let SpotCone { cos_outer, cos_inner } = cone;
        let axis = Triple::from_vec3(axis);
        let falloff_scale = (cos_inner - cos_outer).max(1e-9).recip();
        let data = LightData { axis, cos_outer, falloff_scale, ..LightData::round(position, 0.0, intensity) };
        Self::new([data].into_iter(), LightKind::Point)
    }

    /// As [`Self::spot`], but with any `falloff` across the cone's rim, and fading to nothing at `range` as in glTF.
    pub fn punctual(
        position: Vec3,
        intensity: Rgb,
        axis: Vec3,
        cone: SpotCone,
        falloff: SpotFalloff,
        range: f32,
    ) -> Self {
        let SpotCone { cos_outer, cos_inner } = cone;
        Self {
            kind: LightKind::Punctual { cos_outer, cos_inner, falloff, range },
            ..Self::spot(position, intensity, axis, SpotCone::EVERYWHERE)
        }
    }

    /// An emissive triangle. `corners` has one entry for each key, and so just one unless the triangle deforms.
    /// `points` is called only if the emitter varies.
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

    /// An emissive ball, with a centre for each key. `exposure` is the share of its surface that no tube hides.
    pub fn ball(centers: impl Iterator<Item = Vec3>, radius: f32, radiance: Rgb, exposure: f32) -> Self {
        Self::new(centers.map(|center| LightData::round(center, radius, radiance)), LightKind::Sphere { exposure })
    }

    /// The side of an emissive tube, with two ends for each key. Its caps are balls.
    pub fn tube(ends: impl Iterator<Item = [Vec3; 2]>, radius: f32, radiance: Rgb) -> Self {
        let key = |[start, end]: [Vec3; 2]| LightData {
            edge_u: Triple::from_vec3(end - start),
            ..LightData::round(start, radius, radiance)
        };
        Self::new(ends.map(key), LightKind::Tube)
    }

    /// An emissive analytic shape. A plain square or sphere gets the better sampling of its own kind of light.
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
                (LightData::round(position, radius as f32, radiance), LightKind::Sphere { exposure: 1.0 })
            }
            _ => {
                let size = shape.bounds().map_or(0.0, |bounds| bounds.size().max_element());
                let kind = LightKind::Shape(ShapeLight { shape }.into(), emitter.clone());
                (LightData::round(position, size, radiance), kind)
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

    /// The numbers of a deforming light at a share of the open shutter. Its vertices go in straight lines, as the
    /// mesh's do.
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

    /// Whether the light is sampled by solid angle where it is near, so that no sample has a very large weight.
    pub(super) fn has_bounded_samples(&self) -> bool {
        !matches!(self.kind, LightKind::Shape(..))
    }

    /// The light's bounds over the whole open shutter.
    pub(super) fn bounds(&self) -> LightBounds {
        // A deforming triangle may have no area at some keys, and then has no normal.
        let keys = [&self.data].into_iter().chain(&self.later).filter(|data| !data.axis.x.is_nan());
        let front = LightBounds::over_time(keys.map(|data| self.front_bounds(data)));
        LightBounds { cos_theta_o: if self.is_two_sided { -1.0 } else { front.cos_theta_o }, ..front }
    }

    /// The bounds at one key, if the light shone only from its front.
    fn front_bounds(&self, data: &LightData<f32>) -> LightBounds {
        let LightData { position, size, emission, pdf_area, axis, cos_outer, edge_u, edge_v, .. } = *data;
        let [p, emission, axis, u, v] = [position, emission, axis, edge_u, edge_v].map(Vec3::from);
        // An area light's greatest intensity is its radiance times the greatest area that it shows.
        let light_bounds = |bounds: Aabb, cos_theta_o: f32, projected_area: f32| LightBounds {
            bounds,
            axis: axis.normalize_or(Vec3::Z),
            cos_theta_o,
            intensity: luminance(emission) * projected_area,
        };
        match &self.kind {
            LightKind::Point => light_bounds(Aabb::around([p]), cos_outer.max(-1.0), 1.0),
            LightKind::Punctual { cos_outer, .. } => light_bounds(Aabb::around([p]), cos_outer.max(-1.0), 1.0),
            // Only the exposed share of a ball's samples gets past the tubes. Its square root gives the least noise.
            LightKind::Sphere { exposure } => {
                light_bounds(Aabb::around([p]).padded(size), -1.0, PI * size * size * exposure.sqrt())
            }
            LightKind::Tube => light_bounds(Aabb::around([p, p + u]).padded(size), -1.0, 2.0 * size * u.length()),
            LightKind::Parallelogram => light_bounds(Aabb::around([p, p + u, p + v, p + u + v]), 1.0, pdf_area.recip()),
            LightKind::Triangle | LightKind::TexturedTriangle(..) => {
                light_bounds(Aabb::around([p, p + u, p + v]), 1.0, pdf_area.recip())
            }
            LightKind::Shape(shape, _) => shape.bounds(luminance(emission)),
        }
    }
}
