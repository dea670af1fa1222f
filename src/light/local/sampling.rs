//! Sampling eight local lights at once, whatever their kinds.

use std::f32::consts::TAU;

use super::{Light, LightData, LightKind, LightPoint, cap_height, to_solid_angle};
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
    scalar: u32,
    two_sided: u32,
}

impl KindLanes {
    #[inline(always)]
    fn new(lights: [&Light; LANES]) -> Self {
        let mut lanes = Self::default();
        for (lane, Light { kind, is_two_sided, .. }) in lights.iter().enumerate() {
            lanes.points |= u32::from(matches!(kind, LightKind::Point | LightKind::Punctual(..))) << lane;
            lanes.spheres |= u32::from(matches!(kind, LightKind::Sphere(_))) << lane;
            lanes.parallelograms |= u32::from(matches!(kind, LightKind::Parallelogram)) << lane;
            lanes.triangles |= u32::from(matches!(kind, LightKind::Triangle | LightKind::TexturedTriangle(..))) << lane;
            lanes.scalar |= u32::from(matches!(
                kind,
                LightKind::TexturedTriangle(..) | LightKind::Shape(..) | LightKind::Punctual(..) | LightKind::Tube
            )) << lane;
            lanes.two_sided |= u32::from(*is_two_sided) << lane;
        }
        lanes
    }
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
    let (on_flat, near_pdf) = sample_flat(&kinds, data, origin, u);
    let LightPoint { mut position, mut normal, radiance, pdf_area } =
        point_at(lights, &kinds, data, origin, on_flat, uc);
    if kinds.two_sided != 0 {
        normal =
            Triple::select(V::mask(kinds.two_sided) & normal.dot(position - origin).is_positive(), -normal, normal);
    }
    let mut pdf = to_solid_angle(pdf_area, position - origin, normal);
    pdf = Wide::select(near_pdf.is_positive() & pdf.is_positive(), near_pdf, pdf);
    if kinds.spheres != 0 {
        let is_sphere = V::mask(kinds.spheres);
        let (outward, cone_pdf) = sample_sphere(data.position - origin, data.size, u);
        position = Triple::select(is_sphere, data.position + outward * data.size, position);
        normal = Triple::select(is_sphere, outward, normal);
        pdf = Wide::select(is_sphere, cone_pdf, pdf);
    }

    let distance = (position - origin).length_squared().sqrt();
    let wi = (position - origin) * distance.inverse();
    let is_point = V::mask(kinds.points);
    let ramp = ((-wi.dot(normal) - data.cos_outer) * data.falloff_scale).max(Wide::splat(0.0)).min(Wide::splat(1.0));
    let falloff = ramp.squared() * (Wide::splat(3.0) - ramp * 2.0) / distance.squared();

    // Clear of the rounding in the end point, in the shadow ray's direction, and in finding its hits. Stopping short of
    // a point light lets it sit on a surface.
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

/// Coordinates along the edges of each flat light. Other lights' lanes keep `u`. Also returns the pdf of those that are
/// near and were sampled by solid angle, and else 0.
#[inline(always)]
fn sample_flat<V: Vector>(
    kinds: &KindLanes,
    data: &LightData<Wide<V>>,
    origin: Triple<Wide<V>>,
    u: [Wide<V>; 2],
) -> ([Wide<V>; 2], Wide<V>) {
    let flat = kinds.parallelograms | kinds.triangles;
    let zero = Wide::splat(0.0);
    if flat == 0 {
        return (u, zero);
    }
    let is_triangle = V::mask(kinds.triangles);
    let [b1, b2] = warp::triangle(u);
    let by_area = [Wide::select(is_triangle, b1, u[0]), Wide::select(is_triangle, b2, u[1])];
    let corner = data.position - origin;
    let edges = [data.edge_u, data.edge_v];
    let is_near = is_near(corner, edges) & V::mask(flat);
    if is_near.bits() == 0 {
        return (by_area, zero);
    }
    let polygon = SphericalPolygon::new(corner, edges, is_triangle);
    let pdf = polygon.pdf().only_if(is_near);
    let wi = polygon.sample(u);
    // Where that direction meets the plane, by Cramer's rule.
    let scale = wi.dot(data.edge_u.cross(data.edge_v)).inverse();
    let across = corner.cross(wi) * scale;
    let first = across.dot(data.edge_v).max(zero).min(Wide::splat(1.0));
    let second = (-across.dot(data.edge_u)).max(zero).min(first.only_if(is_triangle).complement());
    ([Wide::select(pdf.is_positive(), first, by_area[0]), Wide::select(pdf.is_positive(), second, by_area[1])], pdf)
}

/// The point of each flat light at `u`, and one that it picks on other shapes. Points and spheres keep their position.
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
            lights[lane].sample_scalar(
                &mut points[lane],
                &Tube {
                    start: data.position.lane(lane),
                    axis: data.edge_u.lane(lane),
                    radius: data.size.lanes()[lane],
                },
                origin.lane(lane),
                [u[0].lanes()[lane], u[1].lanes()[lane]],
                uc.lanes()[lane],
            );
        }
        point = to_soa::<V, _>(
            #[inline(always)]
            |lane| &points[lane],
        );
    }
    point
}

/// Samples the cone that a sphere at `offset` subtends. Returns the normal where that direction meets it, and the pdf.
#[inline(always)]
fn sample_sphere<R: Real>(offset: Triple<R>, radius: R, u: [R; 2]) -> (Triple<R>, R) {
    let distance = offset.length_squared().sqrt();
    let height = cap_height(radius, offset.length_squared());
    let local @ Triple { x, y, z } = warp::cap(u, height);
    // From the centre to the closest approach, and back along the ray by half the chord.
    let closest = Triple::new(z * x, z * y, -(x * x + y * y)) * (distance / radius);
    let normal = closest - local * closest.length_squared().complement().safe_sqrt();
    (
        Frame::around(offset * distance.inverse()).to_world(normal),
        (height * TAU).inverse().only_if(height.is_positive()),
    )
}
