//! Lights are sampled as their pdfs say, where that reduces noise, and with weights that add up to their irradiance.

use std::f32::consts::{PI, TAU};
use std::sync::Arc;

use glam::{DAffine3, DQuat, DVec3, Vec3};

use super::sample::LightSample;
use super::tree::LightTree;
use super::*;
use crate::accel::shape::{Quadric, Shape, ShapeKind};
use crate::image::{Bitmap, TexelLayout, Texels};
use crate::math::{Ray, Rgb, Transform, area_normal};
use crate::sampling::chi_square::{assert_samples_follow, integrate};
use crate::simd::portable::Portable;
use crate::simd::{LANES, Triple, Wide, to_aos};

const AT_ORIGIN: LightSampleContext<f32> =
    LightSampleContext { position: Triple { x: 0.0, y: 0.0, z: 0.0 }, normal: Triple { x: 0.0, y: 0.0, z: 0.0 } };

/// One lane among eight random samples, unless it brings no light.
fn sample(
    lights: &LightSampler,
    context: &LightSampleContext<f32>,
    random: &mut fastrand::Rng,
) -> Option<LightSample<f32>> {
    let wide = LightSampleContext {
        position: Triple::from_vec3(context.position.into()),
        normal: Triple::from_vec3(context.normal.into()),
    };
    let numbers = [(); 4].map(|()| Wide::<Portable>::new([(); LANES].map(|()| random.f32())));
    let samples = to_aos::<Portable, LightSample<f32>>(&lights.sample(&wide, numbers, &|_| 0.0, None));
    let sample = samples[random.usize(..LANES)];
    (sample.pdf > 0.0).then_some(sample)
}

fn assert_lights_follow(
    label: &str,
    lights: &LightSampler,
    context: &LightSampleContext<f32>,
    pdf: impl Fn(Vec3) -> f32,
) {
    assert_samples_follow(label, |random| Some(sample(lights, context, random)?.wi.into()), pdf);
}

/// The pdf of sampling a direction among the infinite lights, whose radiance there must be above 0.
fn infinite_pdf(lights: &LightSampler, direction: Vec3) -> f32 {
    let total = std::cell::Cell::new(0.0);
    let add_pdf = |pdf: f32| {
        total.set(total.get() + pdf);
        1.0
    };
    lights.escaped_radiance(EscapedRay { direction, ..EscapedRay::default() }, &AT_ORIGIN, add_pdf);
    total.get()
}

#[test]
fn shapes_are_sampled_as_their_pdfs_say() {
    let placement = |scale: [f64; 3]| {
        DAffine3::from_scale_rotation_translation(scale.into(), DQuat::from_rotation_x(2.3), DVec3::new(2.0, 0.6, -1.5))
    };
    let hyperboloid = ShapeKind::Quadric(Quadric::of_revolution([1.0, -2.0, 2.0]).into());
    let stretched = [1.3, 0.7, -1.0];
    for (kind, scale) in [
        (ShapeKind::Square, [2.0, 1.0, 3.0]),
        (ShapeKind::Disk, stretched),
        (ShapeKind::Sphere, [1.0; 3]),
        (ShapeKind::Sphere, stretched),
        (hyperboloid, stretched),
    ] {
        let shape = Shape::new(kind, placement(scale));
        let lights = fixed([Light::shape(shape.clone(), &Emitter::uniform(Rgb::ONE, false).into())]);
        // Points that the shape itself hides are sampled too, but a shadow ray ends them.
        let sample = |random: &mut fastrand::Rng| {
            let LightSample { wi, end, .. } = sample(&lights, &AT_ORIGIN, random)?;
            shape.intersect(&Ray::new(Vec3::ZERO, Vec3::from(end)).until(1.0)).is_none().then_some(Vec3::from(wi))
        };
        let pdf = |direction: Vec3| {
            let ray = Ray::new(Vec3::ZERO, direction);
            let Some(t) = shape.intersect(&ray) else { return 0.0 };
            let point = shape.point_hit(&ray, t);
            let id = LightId { number: 0, instance: None };
            lights.pdf(id, &AT_ORIGIN, point.position.as_vec3(), point.normal.as_vec3(), 0.0)
        };
        // Towards an outline the pdf of a curved surface grows without bound, which no grid integrates well.
        let is_tame = |direction: Vec3| pdf(direction) < 3.0;
        assert!(integrate(pdf) > 0.05, "{:?} faces away", shape.kind);
        assert_samples_follow(
            &format!("{:?}", shape.kind),
            |random| sample(random).filter(|&wi| is_tame(wi)),
            |wi| if is_tame(wi) { pdf(wi) } else { 0.0 },
        );
    }
}

fn fixed(lights: impl IntoIterator<Item = Light>) -> LightSampler {
    LightSampler::new(
        LocalLights { fixed: lights.into_iter().collect(), ..LocalLights::default() },
        Vec::new(),
        Rgb::ZERO,
    )
}

/// The irradiance at the origin on a surface that faces +Y, from samples of one light.
fn sampled_irradiance(light: Light) -> f32 {
    const COUNT: u16 = 20_000;
    let lights = fixed([light]);
    let mut random = fastrand::Rng::with_seed(1);
    let samples = (0..COUNT).filter_map(|_| sample(&lights, &AT_ORIGIN, &mut random));
    samples.map(|sample| sample.weight.x * sample.wi.y).sum::<f32>() / f32::from(COUNT)
}

/// A square of radiance 1 from -1 to 1 in x and z, which shines down from this height.
fn ceiling_lamp(height: f64) -> Light {
    let to_world = DAffine3::from_cols(2.0 * DVec3::X, DVec3::NEG_Y, 2.0 * DVec3::Z, DVec3::new(-1.0, height, -1.0));
    Light::shape(Shape::new(ShapeKind::Square, to_world), &Emitter::uniform(Rgb::ONE, true).into())
}

#[test]
fn samples_add_up_to_the_irradiance_of_the_closed_forms() {
    let above = 2.0 * Vec3::Y;
    // By Lambert's formula a square gives 4 s atan s, with s = 1 / √(1 + height²).
    let of_square = |height: f32| {
        let s = (1.0 + height * height).sqrt().recip();
        4.0 * s * s.atan()
    };
    // The spots point so that the origin is three quarters of the way from the outer cosine to the inner one.
    let axis = Vec3::new(0.6, -0.8, 0.0);
    let cone = SpotCone { cos_outer: 0.5, cos_inner: 0.9 };
    for (name, light, expected) in [
        ("point", Light::point(above, Rgb::ONE), 0.25),
        ("spot", Light::spot(above, Rgb::ONE, axis, cone), 0.25 * 27.0 / 32.0),
        (
            "glTF spot",
            Light::punctual(above, Rgb::ONE, axis, cone, crate::math::SpotFalloff::Squared, 4.0),
            0.25 * 9.0 / 16.0 * 15.0 / 16.0,
        ),
        ("ball", Light::ball([above].into_iter(), 1.0, Rgb::ONE, 1.0), PI / 4.0),
        ("near square", ceiling_lamp(0.5), of_square(0.5)),
        ("far square", ceiling_lamp(5.0), of_square(5.0)),
    ] {
        let found = sampled_irradiance(light);
        assert!((found / expected - 1.0).abs() < 0.01, "{name}: {found} is not {expected}");
    }
}

#[test]
fn a_near_lamp_is_sampled_evenly_over_its_solid_angle() {
    // From here the lamp is one face of a cube around the origin.
    let lights = fixed([ceiling_lamp(1.0)]);
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..100 {
        let pdf = sample(&lights, &AT_ORIGIN, &mut random).unwrap().pdf;
        assert!((pdf * 4.0 * PI / 6.0 - 1.0).abs() < 1e-5, "{pdf}");
    }
}
/// A face of an octahedron around the origin, looking inward. The bits of its number are the signs of its octant.
fn octahedron_face(face: u32) -> [Vec3; 3] {
    let [x, y, z] =
        [0, 1, 2].map(|axis| Vec3::AXES[axis] * if face >> axis & 1 == 0 { 1.0 + axis as f32 } else { -1.0 });
    if x.cross(y).dot(z) < 0.0 { [x, y, z] } else { [x, z, y] }
}

fn face_light(face: u32) -> Light {
    let radiance = Rgb::splat(1.0 + face as f32);
    Light::triangle(
        [octahedron_face(face)].into_iter(),
        || unreachable!("it is uniform"),
        &Arc::new(Emitter::uniform(radiance, false)),
    )
}

/// The pdf of the direction to a triangle that faces the origin.
fn pdf_towards(
    lights: &LightSampler,
    id: LightId,
    context: &LightSampleContext<f32>,
    corners: [Vec3; 3],
    wi: Vec3,
) -> f32 {
    let normal = area_normal(corners).normalize().as_vec3();
    let normal = normal * -normal.dot(corners[0]).signum();
    lights.pdf(id, context, wi * normal.dot(corners[0]) / normal.dot(wi), normal, 0.0)
}

#[test]
fn a_tree_of_triangles_is_sampled_as_its_pdf_says() {
    let lights = fixed((0..8).map(face_light));
    let context = LightSampleContext { normal: Triple::from_vec3(Vec3::Y), ..AT_ORIGIN };
    assert_lights_follow("triangles", &lights, &context, |wi| {
        let number = wi.is_negative_bitmask();
        pdf_towards(&lights, LightId { number, instance: None }, &context, octahedron_face(number), wi)
    });
}

#[test]
fn stretched_and_mirrored_instances_are_sampled_as_their_pdf_says() {
    // The half of the octahedron above z = 0, and a mirrored copy below.
    let scales = [Vec3::new(2.0, 0.7, 1.0), Vec3::new(0.5, 1.0, -3.0)];
    let instance = |scale: Vec3| LightInstance {
        group: 0,
        transform: Transform::new(&DAffine3::from_scale(scale.as_dvec3())),
        radiance_scale: scale.abs(),
    };
    let local = LocalLights {
        fixed: Vec::new(),
        shared: vec![(0..4).map(face_light).collect()],
        instances: scales.map(instance).into(),
        ..LocalLights::default()
    };
    let lights = LightSampler::new(local, Vec::new(), Rgb::ZERO);
    let context = LightSampleContext { normal: Triple::from_vec3(Vec3::new(0.6, 0.8, 0.0)), ..AT_ORIGIN };
    let pdf = |wi: Vec3| {
        let number = wi.is_negative_bitmask() & 3;
        let instance = wi.is_negative_bitmask() >> 2;
        let corners = octahedron_face(number).map(|corner| corner * scales[instance as usize]);
        pdf_towards(&lights, LightId { number, instance: Some(instance) }, &context, corners, wi)
    };
    assert_eq!(integrate(|wi| f32::from(wi.dot(context.normal.into()) > 0.0 && pdf(wi) == 0.0)), 0.0);
    assert_lights_follow("instances", &lights, &context, pdf);
}

/// A dim, random sky with one bright texel, turned about +Y.
fn map(degrees: f32) -> EnvironmentMap {
    let mut random = fastrand::Rng::with_seed(3);
    let texels = (0..16 * 8).map(|index| if index == 3 * 16 + 12 { 60.0 } else { 0.1 + random.f32() }).collect();
    EnvironmentMap::new(
        Arc::new(Bitmap { size: [16, 8], layout: TexelLayout::Grey, texels: Texels::Floats(texels) }),
        Rgb::ONE,
    )
    .turned(degrees)
}

#[test]
fn a_sky_and_a_sun_are_sampled_as_their_pdfs_say() {
    let sun = InfiniteLight::sun(Vec3::new(0.0, 0.6, 0.8), 50.0, Rgb::splat(3.0));
    let lights = LightSampler::new(
        LocalLights::default(),
        vec![InfiniteLight::EnvironmentMap(map(30.0)).into(), sun.into()],
        Rgb::ZERO,
    );
    assert_lights_follow("sky and sun", &lights, &AT_ORIGIN, |direction| infinite_pdf(&lights, direction));
}

#[test]
fn a_sky_has_plus_x_at_three_quarters_and_turns_about_y() {
    // The bright texel is just right of three quarters, and just above the horizon.
    let bright = Vec3::new(1.0, 0.2, 0.2).normalize();
    assert!(map(0.0).eval(bright).radiance.x > 55.0);
    assert!(map(90.0).eval(glam::Quat::from_rotation_y(PI / 2.0) * bright).radiance.x > 55.0);
}

#[test]
fn a_skys_samples_go_to_its_bright_spot() {
    // The 3 × 3 texels around the bright one lie within 50° of it. That cap is 18% of the sphere.
    let bright = Vec3::new(1.0, 0.2, 0.2).normalize();
    let sky = map(0.0);
    let mut random = fastrand::Rng::with_seed(1);
    let directions = (0..1000).map(|_| sky.sample([random.f32(), random.f32()].into()));
    let near = directions.filter(|direction| direction.angle_between(bright) < 50_f32.to_radians()).count();
    assert!(near > 850, "{near}");
}

#[test]
fn a_sun_of_any_width_gives_its_irradiance() {
    let sun = InfiniteLight::sun(Vec3::Z, 60.0, Rgb::splat(3.0));
    let irradiance = integrate(|direction| sun.eval(direction).map_or(0.0, |light| light.radiance.x * direction.z));
    assert!((irradiance - 3.0).abs() < 0.01);
    assert_eq!(Vec3::from(InfiniteLight::sun(Vec3::Z, 0.0, Rgb::splat(3.0)).sample([0.3; 2]).weight), Rgb::splat(3.0));
}

#[test]
fn the_nearest_of_many_lights_is_chosen_most() {
    let row: Vec<Light> = (0..1000).map(|step| Light::point(Vec3::new(step as f32, 0.3, 0.0), Rgb::ONE)).collect();
    let tree = LightTree::new(&row, &[], Vec::new(), &Default::default());
    let context =
        LightSampleContext { position: Triple::from_vec3(Vec3::X * 700.0), normal: Triple::from_vec3(Vec3::Y) };
    assert!(tree.pmf(700, None, &context) > 0.3);
    assert!(((0..1000).map(|light| tree.pmf(light, None, &context)).sum::<f32>() - 1.0).abs() < 1e-4);
}

#[test]
fn a_mollified_sun_gives_as_much_light_from_more_directions() {
    for angle in [2.0_f32, 25.0, 50.0] {
        let sun = InfiniteLight::sun(Vec3::Y, angle, Rgb::ONE);
        let radius = angle.to_radians() / 2.0;
        // A disk that gives an irradiance of 1 has the radiance 1 / (π sin² θ).
        let radiance = (PI * radius.sin().powi(2)).recip();
        let flux = f64::from(radiance * 2.0 * TAU * (radius / 2.0).sin().powi(2));
        assert!((integrate(|wi| sun.mollified_radiance(wi).unwrap().x) / flux - 1.0).abs() < 0.01, "{angle}");
        assert!(sun.mollified_radiance(Vec3::Y).unwrap().x < 1.5);
    }
}
