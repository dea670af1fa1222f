//! Lights that have a place: points, and glowing triangles and shapes.

use std::f32::consts::TAU;
use std::sync::Arc;

use glam::{DVec3, Vec2, Vec3};

use super::LightSample;
use super::shape::ShapeLight;
use super::tree::LightBounds;
use crate::accel::shape::{Shape, ShapeKind};
use crate::math::{Aabb, ROUNDOFF, Rgb, area_normal, luminance, uniform_scale};
use crate::sampling::warp;
use crate::sampling::warp::Basis;
use crate::simd::{LANES, Real, Row, Triple, Vector, Wide, lanes_of};
use crate::texture::Texture;

/// Its numbers lie in rows, so that eight lights of any kinds are sampled at once.
pub struct Light {
    /// A place and a size; the radiance or intensity, and the density per unit of area.
    main: Row,
    /// A flat light's normal, or a spot's axis; and the two cosines between which a spot fades.
    aim: Row,
    /// A flat light's edges from its place.
    edges: Row,
    kind: Kind,
}

enum Kind {
    Point,
    Sphere,
    Parallelogram,
    /// With the texture that its radiance varies by, if it does.
    Triangle(Option<([Vec2; 3], Arc<Emitter>)>),
    Other(Box<ShapeLight>),
}

/// The radiance of a glowing surface.
pub struct Emitter {
    radiance: Texture,
    mean: Rgb,
}

impl Emitter {
    pub fn new(radiance: Texture) -> Self {
        Self { mean: radiance.mean(), radiance }
    }
}

fn row(first: Vec3, between: f32, second: Vec3, last: f32) -> Row {
    [first.x, first.y, first.z, between, second.x, second.y, second.z, last]
}

/// The height of the cap of directions that a sphere covers, or 0 from inside, where it does not shine.
#[inline(always)]
fn cap_height<R: Real>(radius: R, distance_squared: R) -> R {
    let sine_squared = radius.squared() / distance_squared;
    (sine_squared / (sine_squared.complement().safe_sqrt() + 1.0)).only_if(sine_squared.lt(R::splat(1.0)))
}

/// From a density per unit of area to one per steradian. It is 0 from behind.
#[inline(always)]
fn per_steradian<R: Real>(density: R, way: Triple<R>, normal: Triple<R>) -> R {
    let facing = -normal.dot(way) / way.length_squared().sqrt();
    (density * way.length_squared() / facing).only_if(facing.is_positive())
}

impl Light {
    pub fn point(position: Vec3, intensity: Rgb) -> Self {
        Self::spot(position, intensity, Vec3::Z, [-3.0, -2.0])
    }

    /// It is dark outside the first of the `cosines` about its axis, and full inside the second.
    pub fn spot(position: Vec3, intensity: Rgb, axis: Vec3, [outer, inner]: [f32; 2]) -> Self {
        let aim = row(axis, outer, Vec3::ZERO, (inner - outer).max(1e-9).recip());
        Self { main: row(position, 0.0, intensity, 0.0), aim, edges: Row::default(), kind: Kind::Point }
    }

    pub fn triangle(corners @ [a, b, c]: [Vec3; 3], uvs: [Vec2; 3], emitter: &Arc<Emitter>) -> Self {
        let texture = emitter.radiance.varies().then(|| (uvs, emitter.clone()));
        Self::flat(Kind::Triangle(texture), a, [b - a, c - a], area_normal(corners) / 2.0, emitter.mean)
    }

    pub fn shape(shape: Shape, radiance: Rgb) -> Self {
        let place = shape.to_world.translation.as_vec3();
        let linear = shape.to_world.matrix3;
        let (size, kind) = match (&shape.kind, uniform_scale(&linear)) {
            (ShapeKind::Square, _) => {
                let area = shape.point_at(DVec3::ZERO).normal * linear.x_axis.cross(linear.z_axis).length();
                return Self::flat(
                    Kind::Parallelogram,
                    place,
                    [linear.x_axis.as_vec3(), linear.z_axis.as_vec3()],
                    area,
                    radiance,
                );
            }
            (ShapeKind::Sphere, Some(radius)) => (radius as f32, Kind::Sphere),
            _ => (
                shape.bounds().map_or(0.0, |bounds| bounds.size().max_element()),
                Kind::Other(ShapeLight(shape).into()),
            ),
        };
        Self { main: row(place, size, radiance, 0.0), aim: Row::default(), edges: Row::default(), kind }
    }

    /// `area` is the normal, as long as the area.
    fn flat(kind: Kind, corner: Vec3, [u, v]: [Vec3; 2], area: DVec3, radiance: Rgb) -> Self {
        let main = row(corner, u.abs().max(v.abs()).max_element(), radiance, area.length_recip() as f32);
        Self { main, aim: row(area.normalize().as_vec3(), 0.0, Vec3::ZERO, 0.0), edges: row(u, 0.0, v, 0.0), kind }
    }

    /// The density per steradian with which [`sample`] picks a point of the light, whose normal is given.
    pub fn density(&self, origin: Vec3, position: Vec3, normal: Vec3) -> f32 {
        let per_area = match &self.kind {
            Kind::Sphere => {
                let height = cap_height(self.main[3], origin.distance_squared(Vec3::from_slice(&self.main)));
                return (TAU * height).recip().only_if(height > 0.0);
            }
            Kind::Other(shape) => shape.area_density(normal.as_dvec3()),
            Kind::Point | Kind::Parallelogram | Kind::Triangle(_) => self.main[7],
        };
        per_steradian(per_area, Triple::from_vec3(position - origin), Triple::from_vec3(normal))
    }

    pub(super) fn reach(&self) -> LightBounds {
        let [place, color, axis, u, v] =
            [&self.main[..], &self.main[4..], &self.aim, &self.edges, &self.edges[4..]].map(Vec3::from_slice);
        let (size, flat_area) = (self.main[3], self.main[7].recip());
        let (bounds, spread, shown_area) = match &self.kind {
            Kind::Point => (Aabb::around([place]), self.aim[3].max(-1.0), 1.0),
            Kind::Sphere => (Aabb::around([place - size, place + size]), -1.0, TAU / 2.0 * size * size),
            Kind::Parallelogram => (Aabb::around([place, place + u, place + v, place + u + v]), 1.0, flat_area),
            Kind::Triangle(_) => (Aabb::around([place, place + u, place + v]), 1.0, flat_area),
            Kind::Other(shape) => return shape.reach(luminance(color)),
        };
        LightBounds { bounds, axis: axis.normalize_or(Vec3::Z), spread, intensity: luminance(color) * shown_area }
    }
}

/// Samples one light for each lane. `choice` is one more uniform number, for shapes that need it.
#[inline(always)]
pub fn sample<V: Vector>(
    lights: [&Light; LANES],
    origin: Triple<Wide<V>>,
    square: [Wide<V>; 2],
    choice: Wide<V>,
) -> LightSample<Wide<V>> {
    // Which lanes hold each kind, as bits. The rare kinds are sampled one by one.
    let [mut points, mut spheres, mut parallelograms, mut triangles, mut rare] = [0; 5];
    for (lane, Light { kind, .. }) in lights.iter().enumerate() {
        points |= u32::from(matches!(kind, Kind::Point)) << lane;
        spheres |= u32::from(matches!(kind, Kind::Sphere)) << lane;
        parallelograms |= u32::from(matches!(kind, Kind::Parallelogram)) << lane;
        triangles |= u32::from(matches!(kind, Kind::Triangle(_))) << lane;
        rare |= u32::from(matches!(kind, Kind::Triangle(Some(_)) | Kind::Other(_))) << lane;
    }
    let [x, y, z, size, red, green, blue, mut per_area] = Wide::<V>::gather(
        #[inline(always)]
        |lane| &lights[lane].main,
    );
    let [axis_x, axis_y, axis_z, outer, .., fade] = Wide::<V>::gather(
        #[inline(always)]
        |lane| &lights[lane].aim,
    );
    let place = Triple::new(x, y, z);
    let mut color = Triple::new(red, green, blue);
    let mut normal = Triple::new(axis_x, axis_y, axis_z);
    let (mut position, mut shares) = (place, square);

    if parallelograms | triangles != 0 {
        let [ux, uy, uz, _, vx, vy, vz, _] = Wide::<V>::gather(
            #[inline(always)]
            |lane| &lights[lane].edges,
        );
        let within = warp::triangle(square);
        shares = [
            Wide::select(V::mask(triangles), within[0], square[0]),
            Wide::select(V::mask(triangles), within[1], square[1]),
        ];
        position = place + Triple::new(ux, uy, uz) * shares[0] + Triple::new(vx, vy, vz) * shares[1];
    }
    if rare != 0 {
        let mut rows = [
            Wide::rows([position.x, position.y, position.z, size, color.x, color.y, color.z, per_area]),
            Wide::rows([normal.x, normal.y, normal.z, shares[0], shares[1], choice, size, size]),
        ];
        for lane in lanes_of(rare) {
            [rows[0][lane], rows[1][lane]] = sample_rare(lights[lane], rows[0][lane], rows[1][lane]);
        }
        let [x, y, z, _, red, green, blue, density] = Wide::gather(
            #[inline(always)]
            |lane| &rows[0][lane],
        );
        let [nx, ny, nz, ..] = Wide::gather(
            #[inline(always)]
            |lane| &rows[1][lane],
        );
        position = Triple::new(x, y, z);
        color = Triple::new(red, green, blue);
        normal = Triple::new(nx, ny, nz);
        per_area = density;
    }
    let mut density = per_steradian(per_area, position - origin, normal);
    if spheres != 0 {
        // The normal where a direction in the cone meets the sphere, from the half chord and the miss distance.
        let (way, is_sphere) = (place - origin, V::mask(spheres));
        let distance = way.length_squared().sqrt();
        let height = cap_height(size, way.length_squared());
        let local @ Triple { x, y, z } = warp::cap(square, height);
        let miss = Triple::new(z * x, z * y, -(x * x + y * y)) * (distance / size);
        let outward = Basis::around(way * distance.inverse())
            .to_world(miss - local * miss.length_squared().complement().safe_sqrt());
        position = Triple::select(is_sphere, place + outward * size, position);
        normal = Triple::select(is_sphere, outward, normal);
        density = Wide::select(is_sphere, (height * TAU).inverse().only_if(height.is_positive()), density);
    }

    let distance = (position - origin).length_squared().sqrt();
    let direction = (position - origin) * distance.inverse();
    let is_point = V::mask(points);
    let within = ((-direction.dot(normal) - outer) * fade).max(Wide::splat(0.0)).min(Wide::splat(1.0));
    let falloff = within.squared() * (Wide::splat(3.0) - within * 2.0) / distance.squared();
    // Clear of the rounding in the end point, in the shadow ray's direction, and in finding its hits. Stopping short of
    // a point light lets it sit on a surface.
    let p_error = (position.max_abs() * 4.0
        + (distance + size) * Wide::select(is_point, Wide::splat(256.0), Wide::splat(32.0)))
        * ROUNDOFF;
    LightSample {
        direction,
        end: position + Triple::select(is_point, -direction, normal) * p_error,
        reach: Wide::splat(1.0),
        weight: color * Wide::select(is_point, falloff, density.inverse()),
        density: Wide::select(is_point, Wide::splat(f32::INFINITY), density),
    }
}

/// Takes and returns a lane's position, colour and density, and its normal followed by its three random numbers.
fn sample_rare(light: &Light, mut main: Row, mut rest: Row) -> [Row; 2] {
    let [.., u, v, choice, _, _] = rest;
    match &light.kind {
        Kind::Triangle(Some(([a, b, c], emitter))) => {
            emitter.radiance.at(a + u * (b - a) + v * (c - a)).write_to_slice(&mut main[4..])
        }
        Kind::Other(shape) => {
            let point = shape.sample([u, v], choice);
            main[7] = point.map_or(0.0, |point| shape.area_density(point.normal));
            if let Some(point) = point {
                point.position.as_vec3().write_to_slice(&mut main);
                point.normal.as_vec3().write_to_slice(&mut rest);
            }
        }
        _ => {}
    }
    [main, rest]
}
