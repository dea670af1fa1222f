//! Lights that have a place: points, and glowing triangles and shapes.

use std::f32::consts::TAU;
use std::sync::Arc;

use glam::{DVec3, Vec2, Vec3};

use super::LightSample;
use super::tree::Reach;
use crate::math::{Aabb, ROUNDOFF, area_normal, even_scale};
use crate::shading::warp::{self, Basis};
use crate::shading::{Rgb, Texture, luminance};
use crate::shape::{Form, Shape};

pub enum Light {
    /// A spot fades out between the two `cosines` about its axis. A point light has both below -1.
    Point {
        position: Vec3,
        intensity: Rgb,
        axis: Vec3,
        cosines: [f32; 2],
    },
    Triangle {
        corners: [Vec3; 3],
        uvs: [Vec2; 3],
        emitter: Arc<Emitter>,
    },
    Shape(Box<ShapeLight>),
}

/// The radiance of a glowing surface.
pub struct Emitter {
    radiance: Texture,
    mean_luminance: f32,
}

impl Emitter {
    pub fn new(radiance: Texture) -> Self {
        Self { mean_luminance: luminance(radiance.mean()), radiance }
    }
}

pub struct ShapeLight {
    shape: Shape,
    radiance: Rgb,
    /// The radius, if it is a true sphere.
    radius: Option<f32>,
    size: f32,
}

/// A point on a light, with what is needed to weigh it.
struct Spot {
    position: DVec3,
    normal: Vec3,
    /// Per unit of area.
    density: f32,
    /// The light's extent, which bounds the error of a ray's hit on it.
    size: f32,
}

impl Spot {
    /// The density per steradian as seen from a point, or 0 from behind.
    #[inline]
    fn density_from(&self, origin: Vec3) -> f32 {
        let way = (self.position - origin.as_dvec3()).as_vec3();
        let facing = -self.normal.dot(way) / way.length();
        if facing > 0.0 { self.density * way.length_squared() / facing } else { 0.0 }
    }

    #[inline]
    fn seen_from(&self, origin: Vec3, radiance: Rgb, density: f32) -> Option<LightSample> {
        let way = (self.position - origin.as_dvec3()).as_vec3();
        // Clear of the rounding in the end point, in the shadow ray's direction, and in finding its hits.
        let clearance =
            ROUNDOFF * (4.0 * self.position.as_vec3().abs().max_element() + 32.0 * (way.length() + self.size));
        let end = Some((self.position + (clearance * self.normal).as_dvec3()).as_vec3());
        (density > 0.0 && density.is_finite()).then(|| LightSample {
            direction: way.normalize(),
            end,
            weight: radiance / density,
            density,
        })
    }
}

#[inline]
fn on_triangle(corners: [Vec3; 3], position: DVec3) -> Spot {
    let (normal, [a, b, c]) = (area_normal(corners), corners);
    let length = normal.length();
    Spot {
        position,
        normal: (normal / length).as_vec3(),
        density: (2.0 / length) as f32,
        size: (b - a).abs().max((c - a).abs()).max_element(),
    }
}

impl Light {
    pub fn point(position: Vec3, intensity: Rgb) -> Self {
        Self::Point { position, intensity, axis: Vec3::Z, cosines: [-3.0, -2.0] }
    }

    /// `choice` is one more uniform number, for shapes that need it.
    #[inline]
    pub fn sample(&self, origin: Vec3, square: Vec2, choice: f64) -> Option<LightSample> {
        match self {
            &Self::Point { position, intensity, axis, cosines: [outer, inner] } => {
                let (direction, distance) = (position - origin).normalize_and_length();
                let within = ((-direction.dot(axis) - outer) / (inner - outer).max(1e-9)).clamp(0.0, 1.0);
                let weight = intensity * (within * within * (3.0 - 2.0 * within) / (distance * distance));
                // Stopping short lets the light sit on a surface.
                let end =
                    Some(position - direction * ROUNDOFF * (4.0 * position.abs().max_element() + 256.0 * distance));
                (within > 0.0 && distance > 0.0).then_some(LightSample {
                    direction,
                    end,
                    weight,
                    density: f32::INFINITY,
                })
            }
            Self::Triangle { corners, uvs, emitter } => {
                let (weights, [a, b, c]) = (warp::triangle(square), corners.map(|corner| corner.as_dvec3()));
                let spot = on_triangle(*corners, a + f64::from(weights.y) * (b - a) + f64::from(weights.z) * (c - a));
                let radiance = emitter.radiance.at(weights.x * uvs[0] + weights.y * uvs[1] + weights.z * uvs[2]);
                spot.seen_from(origin, radiance, spot.density_from(origin))
            }
            Self::Shape(light) => light.sample(origin, square, choice),
        }
    }

    /// The density per steradian with which [`Self::sample`] picks a point of the light, whose normal is given.
    #[inline]
    pub fn density(&self, origin: Vec3, position: DVec3, normal: Vec3) -> f32 {
        match self {
            Self::Point { .. } => 0.0,
            Self::Triangle { corners, .. } => on_triangle(*corners, position).density_from(origin),
            Self::Shape(light) => match light.cone(origin) {
                Some((_, height)) => (TAU * height).recip(),
                None => Spot { position, normal, density: light.area_density(normal.as_dvec3()), size: 0.0 }
                    .density_from(origin),
            },
        }
    }

    pub(super) fn reach(&self) -> Reach {
        match self {
            &Self::Point { position, intensity, axis, cosines: [outer, _] } => {
                let bounds = Aabb::around([position]);
                Reach { bounds, axis, spread: outer.max(-1.0), intensity: luminance(intensity) }
            }
            Self::Triangle { corners, emitter, .. } => {
                let Spot { normal, density, .. } = on_triangle(*corners, DVec3::ZERO);
                Reach {
                    bounds: Aabb::around(*corners),
                    axis: normal,
                    spread: 1.0,
                    intensity: emitter.mean_luminance / density,
                }
            }
            Self::Shape(light) => light.reach(),
        }
    }
}

impl ShapeLight {
    pub fn new(shape: Shape, radiance: Rgb) -> Self {
        let radius = even_scale(&shape.to_world.matrix3).filter(|_| shape.form == Form::Sphere);
        let size = shape.bounds().map_or(0.0, |bounds| bounds.size().max_element());
        Self { radius: radius.map(|radius| radius as f32), size, shape, radiance }
    }

    /// The way to a sphere's centre, and the height of the cap of directions that it covers, if seen from outside.
    #[inline]
    fn cone(&self, origin: Vec3) -> Option<(Vec3, f32)> {
        let (radius, way) = (self.radius?, (self.shape.to_world.translation - origin.as_dvec3()).as_vec3());
        let sine_squared = radius * radius / way.length_squared();
        (sine_squared < 1.0).then(|| (way, sine_squared / (1.0 + (1.0 - sine_squared).sqrt())))
    }

    #[inline]
    fn sample(&self, origin: Vec3, square: Vec2, choice: f64) -> Option<LightSample> {
        let (Some(radius), Some((way, height))) = (self.radius, self.cone(origin)) else {
            let spot = self.spot(square, choice)?;
            return spot.seen_from(origin, self.radiance, spot.density_from(origin));
        };
        // The normal where a direction in the cone meets the sphere, from the half chord and the miss distance.
        let ((axis, distance), local) = (way.normalize_and_length(), warp::cap(square, height));
        let miss =
            distance / radius * Vec3::new(local.z * local.x, local.z * local.y, -local.truncate().length_squared());
        let normal = Basis::around(axis).to_world(miss - (1.0 - miss.length_squared()).max(0.0).sqrt() * local);
        let position = self.shape.to_world.translation + (radius * normal).as_dvec3();
        Spot { position, normal, density: 0.0, size: radius }.seen_from(origin, self.radiance, (TAU * height).recip())
    }

    /// Evenly over the form. A quadric is met by a line along an axis, through a random point of a side of its box.
    #[inline]
    fn spot(&self, square: Vec2, choice: f64) -> Option<Spot> {
        let local = match &self.shape.form {
            Form::Plane | Form::Square => DVec3::new(square.x.into(), 0.0, square.y.into()),
            Form::Disk => glam::swizzles::Vec3Swizzles::xzy(warp::disk(square).extend(0.0)).as_dvec3(),
            Form::Sphere => warp::cap(square, 2.0).as_dvec3().normalize(),
            Form::Quadric(quadric) => {
                let (size, areas) = (quadric.clip.size().as_dvec3(), side_areas(quadric.clip));
                let (crossing, at) = ((2.0 * choice) as usize, (2.0 * choice).fract() * areas.element_sum());
                let axis = usize::from(at >= areas.x) + usize::from(at >= areas.x + areas.y);
                let mut shares = [0.0, square.x.into(), square.y.into()];
                shares.rotate_right(axis);
                let start = quadric.clip.min.as_dvec3() + DVec3::from(shares) * size;
                start + quadric.crossings(start, DVec3::AXES[axis]).nth(crossing)? * DVec3::AXES[axis]
            }
        };
        let point = self.shape.point_at(local);
        Some(Spot {
            position: point.position,
            normal: point.normal.as_vec3(),
            density: self.area_density(point.normal),
            size: self.size,
        })
    }

    /// The form's own density, over the factor by which the transform stretches areas there: |det M| / |Mᵀn|.
    #[inline]
    fn area_density(&self, normal: DVec3) -> f32 {
        let (linear, pi) = (self.shape.to_world.matrix3, std::f64::consts::PI);
        let local = linear.transpose() * normal;
        let scaled = match &self.shape.form {
            Form::Plane | Form::Square => local.length(),
            Form::Disk => local.length() / pi,
            Form::Sphere => local.length() / (4.0 * pi),
            Form::Quadric(quadric) => local.abs().element_sum() / (2.0 * side_areas(quadric.clip).element_sum()),
        };
        (scaled / linear.determinant().abs()) as f32
    }

    fn reach(&self) -> Reach {
        // The area is the mean of 1 / density over a lattice of samples.
        let lattice =
            (0..64).map(|step| (step as f32 + 0.5) * Vec3::new(1.0 / 64.0, 0.618_034, 0.754_878)).map(Vec3::fract);
        let area = lattice
            .filter_map(|at| self.spot(at.truncate(), at.z.into()))
            .map(|spot| spot.density.recip())
            .sum::<f32>()
            / 64.0;
        let (bounds, is_flat) =
            (self.shape.bounds().unwrap_or(Aabb::EMPTY), matches!(self.shape.form, Form::Square | Form::Disk));
        // On average a curved surface shows a quarter of its area.
        let shown = if is_flat { area } else { area.max(1e-3 * bounds.half_area()) / 4.0 };
        let axis = self.shape.point_at(DVec3::Y).normal.as_vec3();
        Reach { bounds, axis, spread: if is_flat { 1.0 } else { -1.0 }, intensity: luminance(self.radiance) * shown }
    }
}

fn side_areas(bounds: Aabb) -> DVec3 {
    let size = bounds.size().as_dvec3();
    DVec3::new(size.y * size.z, size.z * size.x, size.x * size.y)
}
