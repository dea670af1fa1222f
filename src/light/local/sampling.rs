//! Sampling eight local lights at once, whatever their kinds.
//!
//! The code for a kind runs on all lanes if any lane needs it, and a mask picks the results. Flat lights are sampled by
//! area, or by solid angle where they are near. Spheres are sampled by the cone that they cover. The rarer kinds are
//! left to scalar code in `point`.

use std::f32::consts::TAU;

use super::point::{LightPoint, cap_height, to_solid_angle};
use super::{Light, LightData, LightKind};
use crate::light::sample::LightSample;
use crate::light::spherical::{SphericalPolygon, is_near};
use crate::light::tube::Tube;
use crate::math::ROUNDOFF;
use crate::sampling::{Frame, warp};
use crate::simd::{LANES, Real, Triple, Vector, Wide, lanes_of, to_aos, to_soa};

/// The lanes that hold each kind of light, as bits.
#[derive(Default)]
struct KindLanes {
    points: u32,
    spheres: u32,
    parallelograms: u32,
    triangles: u32,
    /// The lights that [`Light::sample_scalar`] must complete.
    scalar: u32,
    two_sided: u32,
}

impl KindLanes {
    #[inline(always)]
    fn new(lights: [&Light; LANES]) -> Self {
        let mut lanes = Self::default();
        for (lane, Light { kind, is_two_sided, .. }) in lights.iter().enumerate() {
            lanes.points |= u32::from(matches!(kind, LightKind::Point | LightKind::Punctual { .. })) << lane;
            lanes.spheres |= u32::from(matches!(kind, LightKind::Sphere { .. })) << lane;
            lanes.parallelograms |= u32::from(matches!(kind, LightKind::Parallelogram)) << lane;
            lanes.triangles |= u32::from(matches!(kind, LightKind::Triangle | LightKind::TexturedTriangle(..))) << lane;
            lanes.scalar |= u32::from(matches!(
                kind,
                LightKind::TexturedTriangle(..) | LightKind::Shape(..) | LightKind::Punctual { .. } | LightKind::Tube
            )) << lane;
            lanes.two_sided |= u32::from(*is_two_sided) << lane;
        }
        lanes
    }
}

/// A point on each lane's flat light.
struct FlatSample<R> {
    /// The point's coordinates along the light's two edges. Lanes with other lights keep their uniform numbers.
    along_edges: [R; 2],
    /// The pdf over solid angle where the light was sampled by that, and otherwise 0.
    solid_angle_pdf: R,
}

/// A point on each lane's sphere.
struct SphereSample<R> {
    normal: Triple<R>,
    /// The pdf over solid angle.
    pdf: R,
}
/// Samples one light for each lane. `uc` is one more uniform number, for shapes that need it. `rounding` is how
/// far a point may move on its way from the light's space to the world.
#[inline(always)]
pub fn sample<V: Vector>(
    lights: [&Light; LANES],
    data: &LightData<Wide<V>>,
    origin: Triple<Wide<V>>,
    u: [Wide<V>; 2],
    uc: Wide<V>,
    rounding: Wide<V>,
) -> LightSample<Wide<V>> {
    let kinds = KindLanes::new(lights);
    let flat = sample_flat(&kinds, data, origin, u);
    let LightPoint { mut position, mut normal, radiance, pdf_area } =
        point_at(lights, &kinds, data, origin, flat.along_edges, uc);
    if kinds.two_sided != 0 {
        let is_seen_from_behind = V::mask(kinds.two_sided) & normal.dot(position - origin).is_positive();
        normal = Triple::select(is_seen_from_behind, -normal, normal);
    }
    let mut pdf = to_solid_angle(pdf_area, position - origin, normal);
    pdf = Wide::select(flat.solid_angle_pdf.is_positive() & pdf.is_positive(), flat.solid_angle_pdf, pdf);
    if kinds.spheres != 0 {
        let is_sphere = V::mask(kinds.spheres);
        let sphere = sample_sphere(data.position - origin, data.size, u);
        position = Triple::select(is_sphere, data.position + sphere.normal * data.size, position);
        normal = Triple::select(is_sphere, sphere.normal, normal);
        pdf = Wide::select(is_sphere, sphere.pdf, pdf);
    }

    let distance = (position - origin).length_squared().sqrt();
    let wi = (position - origin) * distance.inverse();

    // A point light falls off as 1/d², and a spot also by a smooth step across its rim.
    let is_point = V::mask(kinds.points);
    let ramp = ((-wi.dot(normal) - data.cos_outer) * data.falloff_scale).max(Wide::splat(0.0)).min(Wide::splat(1.0));
    let falloff = ramp.squared() * (Wide::splat(3.0) - ramp * 2.0) / distance.squared();

    // The shadow ray stops short by more than the rounding in its end point, in its direction and in finding its hits.
    // The wider margin of a point light lets that sit on a surface.
    let margin = Wide::select(is_point, Wide::splat(256.0), Wide::splat(32.0));
    let p_error =
        (position.max_abs() * 4.0 + (distance + data.size.max(data.edge_u.max_abs())) * margin) * ROUNDOFF + rounding;
    LightSample {
        wi,
        weight: radiance * Wide::select(is_point, falloff, pdf.inverse()),
        pdf: Wide::select(is_point, Wide::splat(f32::INFINITY), pdf),
        t_max: Wide::splat(1.0),
        end: position + Triple::select(is_point, -wi, normal) * p_error,
    }
}

/// Samples the triangles and the parallelograms.
#[inline(always)]
fn sample_flat<V: Vector>(
    kinds: &KindLanes,
    data: &LightData<Wide<V>>,
    origin: Triple<Wide<V>>,
    u: [Wide<V>; 2],
) -> FlatSample<Wide<V>> {
    let flat = kinds.parallelograms | kinds.triangles;
    let zero = Wide::splat(0.0);
    if flat == 0 {
        return FlatSample { along_edges: u, solid_angle_pdf: zero };
    }
    let is_triangle = V::mask(kinds.triangles);
    let [b1, b2] = warp::triangle(u);
    let by_area = [Wide::select(is_triangle, b1, u[0]), Wide::select(is_triangle, b2, u[1])];
    let corner = data.position - origin;
    let edges = [data.edge_u, data.edge_v];
    let is_near = is_near(corner, edges) & V::mask(flat);
    if is_near.bits() == 0 {
        return FlatSample { along_edges: by_area, solid_angle_pdf: zero };
    }
    let polygon = SphericalPolygon::new(corner, edges, is_triangle);
    let pdf = polygon.pdf().only_if(is_near);
    let wi = polygon.sample(u);

    // Cramer's rule finds where that direction meets the light's plane. Clamping keeps rounding from leaving the light.
    let scale = wi.dot(data.edge_u.cross(data.edge_v)).inverse();
    let across = corner.cross(wi) * scale;
    let first = across.dot(data.edge_v).max(zero).min(Wide::splat(1.0));
    let second = (-across.dot(data.edge_u)).max(zero).min(first.only_if(is_triangle).complement());
    let is_usable = pdf.is_positive();
    let along_edges = [Wide::select(is_usable, first, by_area[0]), Wide::select(is_usable, second, by_area[1])];
    FlatSample { along_edges, solid_angle_pdf: pdf }
}

/// The point at `u` along each flat light's edges, or the one that scalar code draws from `u` and `uc`. Point lights
/// and spheres have no edges, and so keep their position.
#[inline(always)]
fn point_at<V: Vector>(
    lights: [&Light; LANES],
    kinds: &KindLanes,
    data: &LightData<Wide<V>>,
    origin: Triple<Wide<V>>,
    u: [Wide<V>; 2],
    uc: Wide<V>,
) -> LightPoint<Wide<V>> {
    let position = data.position + data.edge_u * u[0] + data.edge_v * u[1];
    let mut point = LightPoint { position, normal: data.axis, radiance: data.emission, pdf_area: data.pdf_area };
    if kinds.scalar != 0 {
        let mut points = to_aos::<V, LightPoint<f32>>(&point);
        for lane in lanes_of(kinds.scalar) {
            let tube =
                Tube { start: data.position.lane(lane), axis: data.edge_u.lane(lane), radius: data.size.lanes()[lane] };
            let uv = [u[0].lanes()[lane], u[1].lanes()[lane]];
            lights[lane].sample_scalar(&mut points[lane], &tube, origin.lane(lane), uv, uc.lanes()[lane]);
        }
        point = to_soa::<V, _>(
            #[inline(always)]
            |lane| &points[lane],
        );
    }
    point
}

/// Draws a direction uniformly from the cone that a sphere at `offset` covers, and finds where it meets the sphere.
#[inline(always)]
fn sample_sphere<R: Real>(offset: Triple<R>, radius: R, u: [R; 2]) -> SphereSample<R> {
    let distance = offset.length_squared().sqrt();
    let height = cap_height(radius, offset.length_squared());
    let direction = warp::cap(u, height);
    // In units of the radius, go from the centre to the ray's closest approach, and back along the ray by half the
    // chord.
    let Triple { x, y, z } = direction;
    let closest = Triple::new(z * x, z * y, -(x * x + y * y)) * (distance / radius);
    let normal = closest - direction * closest.length_squared().complement().safe_sqrt();
    SphereSample {
        normal: Frame::around(offset * distance.inverse()).to_world(normal),
        pdf: (height * TAU).inverse().only_if(height.is_positive()),
    }
}
