use std::sync::Arc;

use glam::{DAffine3, DQuat, DVec3, Vec2};

use super::*;
use crate::accel::shape::{Quadric, Shape, ShapeKind};
use crate::image::{Bitmap, Texels};
use crate::math::{Ray, area_normal};
use crate::sampling::chi_square::{assert_samples_follow, integrate};
use crate::simd::portable::Portable;

const AT_ORIGIN: LightSampleContext<f32> =
    LightSampleContext { position: Triple { x: 0.0, y: 0.0, z: 0.0 }, normal: Triple { x: 0.0, y: 0.0, z: 0.0 } };

/// The direction and the shadow ray's end of one lane among eight random ones.
fn sample(lights: &Lights, receiver: &LightSampleContext<f32>, random: &mut fastrand::Rng) -> Option<[Vec3; 2]> {
    let wide = LightSampleContext {
        position: Triple::from_vec3(receiver.position.into()),
        normal: Triple::from_vec3(receiver.normal.into()),
    };
    let numbers = [(); 4].map(|()| Wide::<Portable>::new([(); LANES].map(|()| random.f32())));
    let sample = lights.sample(&wide, numbers);
    let lane = random.usize(..LANES);
    (sample.density.lanes()[lane] > 0.0).then(|| [sample.direction.lane(lane), sample.end.lane(lane)])
}

fn assert_lights_follow(
    label: &str,
    lights: &Lights,
    receiver: &LightSampleContext<f32>,
    density: impl Fn(Vec3) -> f32,
) {
    assert_samples_follow(label, |random| Some(sample(lights, receiver, random)?[0]), density);
}

/// The density of sampling a direction among the distant lights, whose radiance there must be above 0.
fn distant_density(lights: &Lights, direction: Vec3) -> f32 {
    let total = std::cell::Cell::new(0.0);
    lights.beyond(direction, || AT_ORIGIN, |density| total.replace(total.get() + density));
    total.get()
}

#[test]
fn shapes_are_sampled_as_their_densities_say() {
    let place = |scale: [f64; 3]| {
        DAffine3::from_scale_rotation_translation(scale.into(), DQuat::from_rotation_x(2.3), DVec3::new(2.0, 0.6, -1.5))
    };
    let hyperboloid = ShapeKind::Quadric(Quadric::of_revolution([1.0, -2.0, 2.0]).into());
    let stretched = [1.3, 0.7, -1.0];
    for (form, scale) in [
        (ShapeKind::Square, [2.0, 1.0, 3.0]),
        (ShapeKind::Disk, stretched),
        (ShapeKind::Sphere, [1.0; 3]),
        (ShapeKind::Sphere, stretched),
        (hyperboloid, stretched),
    ] {
        let shape = Shape::new(form, place(scale));
        let lights = Lights::new(vec![Light::shape(shape.clone(), Rgb::ONE)], Vec::new(), Rgb::ZERO);
        // Points that the shape itself hides are sampled too, but a shadow ray ends them.
        let sample = |random: &mut fastrand::Rng| {
            let [direction, end] = sample(&lights, &AT_ORIGIN, random)?;
            shape.intersect(&Ray::new(Vec3::ZERO, end).until(1.0)).is_none().then_some(direction)
        };
        let density = |direction: Vec3| {
            let ray = Ray::new(Vec3::ZERO, direction);
            let point = shape.intersect(&ray).map(|t| shape.point_hit(&ray, t));
            point.map_or(0.0, |point| lights.density(0, &AT_ORIGIN, point.position.as_vec3(), point.normal.as_vec3()))
        };
        // Towards an outline the density of a curved surface grows without bound, which no grid integrates well.
        let is_tame = |direction: Vec3| density(direction) < 3.0;
        assert!(integrate(density) > 0.05, "{:?} faces away", shape.kind);
        assert_samples_follow(
            &format!("{:?}", shape.kind),
            |random| sample(random).filter(|&way| is_tame(way)),
            |way| if is_tame(way) { density(way) } else { 0.0 },
        );
    }
}

#[test]
fn a_tree_of_triangles_is_sampled_as_its_density_says() {
    // An octahedron around the receiver, looking inward, with faces of different brightness.
    let corners: Vec<[Vec3; 3]> = (0..8)
        .map(|face| {
            let [x, y, z] =
                [0, 1, 2].map(|axis| Vec3::AXES[axis] * if face >> axis & 1 == 0 { 1.0 + axis as f32 } else { -1.0 });
            if x.cross(y).dot(z) < 0.0 { [x, y, z] } else { [x, z, y] }
        })
        .collect();
    let light = |(face, &corners): (usize, &[Vec3; 3])| {
        Light::triangle(corners, [Vec2::ZERO; 3], &Arc::new(Emitter::new(Rgb::splat(1.0 + face as f32).into())))
    };
    let lights = Lights::new(corners.iter().enumerate().map(light).collect(), Vec::new(), Rgb::ZERO);
    let receiver = LightSampleContext { normal: Triple::from_vec3(Vec3::Y), ..AT_ORIGIN };
    assert_lights_follow("triangles", &lights, &receiver, |direction| {
        let face = direction.is_negative_bitmask() as usize;
        let normal = area_normal(corners[face]).normalize().as_vec3();
        lights.density(face, &receiver, direction * normal.dot(corners[face][0]) / normal.dot(direction), normal)
    });
}

fn sky(degrees: f32) -> EnvironmentMap {
    let mut random = fastrand::Rng::with_seed(3);
    let texels =
        (0..16 * 8).map(|index| Rgb::splat(if index == 3 * 16 + 12 { 60.0 } else { 0.1 + random.f32() })).collect();
    EnvironmentMap::new(Arc::new(Bitmap { size: [16, 8], texels: Texels::Floats(texels) }), Rgb::ONE, degrees)
}

#[test]
fn a_sky_and_a_sun_are_sampled_as_their_densities_say() {
    let sun = Distant::sun(Vec3::new(0.0, 0.6, 0.8), 50.0, Rgb::splat(3.0));
    let lights = Lights::new(Vec::new(), vec![Distant::EnvironmentMap(sky(30.0)), sun], Rgb::ZERO);
    assert_lights_follow("sky and sun", &lights, &AT_ORIGIN, |direction| distant_density(&lights, direction));
}

#[test]
fn a_sky_has_plus_x_at_three_quarters_and_turns_about_y() {
    // The bright texel is just right of three quarters, and just above the horizon.
    let bright = Vec3::new(1.0, 0.2, 0.2).normalize();
    assert!(sky(0.0).seen(bright).0.x > 55.0);
    assert!(sky(90.0).seen(glam::Quat::from_rotation_y(std::f32::consts::FRAC_PI_2) * bright).0.x > 55.0);
}

#[test]
fn a_sun_of_any_width_gives_its_irradiance() {
    let sun = Distant::sun(Vec3::Z, 60.0, Rgb::splat(3.0));
    assert!(
        (integrate(|direction| sun.seen(direction).map_or(0.0, |(radiance, _)| radiance.x * direction.z)) - 3.0).abs()
            < 0.01
    );
    assert_eq!(Distant::sun(Vec3::Z, 0.0, Rgb::splat(3.0)).sample([0.3; 2]).1, Rgb::splat(3.0));
}

#[test]
fn the_nearest_of_many_lights_is_chosen_most() {
    let row = (0..1000).map(|step| Light::point(Vec3::new(step as f32, 0.3, 0.0), Rgb::ONE));
    let lights = Lights::new(row.collect(), Vec::new(), Rgb::ZERO);
    let receiver =
        LightSampleContext { position: Triple::from_vec3(Vec3::X * 700.0), normal: Triple::from_vec3(Vec3::Y) };
    assert!(lights.tree.chance(700, &receiver) > 0.3);
    assert!(((0..1000).map(|light| lights.tree.chance(light, &receiver)).sum::<f32>() - 1.0).abs() < 1e-4);
}
