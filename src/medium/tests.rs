//! Phase functions, free paths and grids, against their closed forms.

use std::f32::consts::PI;

use glam::{Affine3A, UVec3, Vec3, Vec3A};

use super::*;
use crate::math::{Ray, Rgb};
use crate::sampling::RandomStream;
use crate::sampling::chi_square::{assert_counts_follow, assert_samples_follow};
use crate::simd::portable::Portable;
use crate::simd::{Lanes, Real, Triple, Wide, to_soa};

const FLIGHTS: usize = 60_000;
const COLORED: Coefficients = Coefficients {
    sigma_s: Rgb::new(0.5, 2.0, 6.0),
    sigma_a: Rgb::new(0.3, 0.0, 1.0),
    emission: Rgb::new(1.0, 2.0, 0.0),
    phase: 0.0,
};

/// A ray that crosses the unit cube along X, from t = 0 to t = 1.
fn ray_across() -> Ray {
    Ray::new([0.0, 0.4, 0.7], [1.0, 0.0, 0.0])
}

fn span_across(medium: &Medium) -> Span<'_> {
    Span::new(medium, &ray_across(), [0.0, 1.0], &Affine3A::IDENTITY).unwrap()
}

/// A medium whose density is x, so that the mass up to x is x² / 2.
fn ramp(coefficients: Coefficients) -> Medium {
    let grid = Grid::from_fn([200, 2, 2], |voxel| (voxel.x as f32 + 0.5) / 200.0).unwrap();
    Medium::varying(coefficients, grid.into(), None, None, Vec3::ONE)
}

fn flights(spans: &[Span<'_>], outcomes: Outcomes) -> Vec<Flight> {
    let mut random = RandomStream::new(1);
    let fly = |_| Flight::through(spans, Vec3A::ONE, outcomes, [random.uniform(), random.uniform()], &mut random);
    (0..FLIGHTS).map(fly).collect()
}

#[track_caller]
fn assert_mean(values: impl Iterator<Item = Vec3A>, expected: Vec3, label: &str) {
    let mean = (values.map(|value| value.as_dvec3()).sum::<glam::DVec3>() / FLIGHTS as f64).as_vec3();
    assert!(mean.abs_diff_eq(expected, 0.012), "{label}: {mean} is not {expected}");
}

#[test]
fn directions_follow_the_phase_function() {
    for g in [-0.7, -1e-4, 0.0, 0.3, 0.85] {
        let phase = HenyeyGreenstein(g);
        let pdf = |direction: Vec3| (1.0 - g * g) / (4.0 * PI * (1.0 + g * g - 2.0 * g * direction.z).powf(1.5));
        assert_samples_follow(
            &format!("g = {g}"),
            |random| Some(phase.sample([random.f32(), random.f32()]).into()),
            pdf,
        );
        for direction in [Vec3::Z, Vec3::X, Vec3::NEG_Z] {
            assert!((phase.eval(direction.z) / pdf(direction) - 1.0).abs() < 1e-4, "g = {g}");
        }
    }
}

#[test]
fn free_paths_follow_the_transmittance() {
    const CELLS: usize = 32;
    type MassUpTo = fn(f64) -> f64;
    let grey = Coefficients { sigma_s: Rgb::splat(3.0), ..Coefficients::default() };
    let (uniform, varying) = (Medium::uniform(grey), ramp(grey));
    let second_half = span_across(&uniform).within([0.5, 1.0]).unwrap();
    let cases: [(_, _, MassUpTo); 4] = [
        ("uniform", vec![span_across(&uniform)], |t| t),
        ("ramp", vec![span_across(&varying)], |t| t * t / 2.0),
        ("two uniform", vec![span_across(&uniform), second_half], |t| t + (t - 0.5).max(0.0)),
        ("ramp and uniform", vec![span_across(&varying), second_half], |t| t * t / 2.0 + (t - 0.5).max(0.0)),
    ];
    for (label, spans, mass_up_to) in cases {
        // A flight that has both outcomes is counted as scattered by the weight of its collision.
        let mut random = RandomStream::new(2);
        let mut counts = [0.0; CELLS];
        for collision in flights(&spans, Outcomes::Either).iter().filter_map(|flight| flight.collision) {
            if random.uniform() < collision.weight.x {
                counts[((collision.t * CELLS as f32) as usize).min(CELLS - 1)] += 1.0;
            }
        }
        let passing = |cell: usize| (-3.0 * mass_up_to(cell as f64 / CELLS as f64)).exp();
        let probabilities = Vec::from_iter((0..CELLS).map(|cell| passing(cell) - passing(cell + 1)));
        assert_counts_follow(label, &counts, &probabilities, FLIGHTS as f64 - counts.iter().sum::<f64>());
    }
}

#[test]
fn each_channel_passes_scatters_and_glows_by_its_own_coefficients() {
    for (medium, mass) in [(Medium::uniform(COLORED), 1.0), (ramp(COLORED), 0.5)] {
        let spans = [span_across(&medium)];
        let passing = (-mass * COLORED.sigma_t()).exp();
        let reach = (1.0 - passing) / COLORED.sigma_t();
        for outcomes in [Outcomes::Either, Outcomes::Both] {
            let flights = flights(&spans, outcomes);
            assert_mean(flights.iter().map(|flight| flight.transmittance), passing, "passing");
            assert_mean(flights.iter().map(|flight| flight.emission), COLORED.emission * reach, "emitted");
            let weights = flights.iter().filter_map(|flight| Some(flight.collision?.weight));
            assert_mean(weights, COLORED.sigma_s * reach, "scattered");
        }
        let mut random = RandomStream::new(3);
        assert_mean((0..FLIGHTS).map(|_| transmittance(&spans, &mut random)), passing, "shadow");
    }
}

#[test]
fn points_near_lamps_are_weighted_to_stand_for_the_whole_ray() {
    let medium = Medium::uniform(COLORED);
    let spans = [span_across(&medium)];
    let lamp = |x, intensity| Lamp { center: Vec3::new(x, 0.45, 0.7), radius_squared: 0.0, intensity };
    let lamps = [lamp(0.3, 1.0), lamp(0.9, 4.0)];
    let mut random = RandomStream::new(4);
    let light = |flight: &Flight| {
        lit_point(&spans, &ray_across(), flight.collision?, Vec3A::ONE, &lamps, random.uniform(), &mut random)
    };
    let points = Vec::from_iter(flights(&spans, Outcomes::Both).iter().filter_map(light));
    for end in [0.35, 1.0] {
        let scattered = COLORED.sigma_s * (1.0 - (-end * COLORED.sigma_t()).exp()) / COLORED.sigma_t();
        assert_mean(points.iter().filter(|point| point.t <= end).map(|point| point.weight), scattered, "scattered");
    }
    // By the transmittance alone, fewer than 3% of the points would be so near the brighter lamp.
    assert!(points.iter().filter(|point| point.t > 0.85).count() > FLIGHTS / 4);
}

#[test]
fn directions_to_haloes_follow_their_pdf() {
    let halo = |center: Vec3, intensity| Halo { lamp: Lamp { center, radius_squared: 0.01, intensity }, sigma_s: 0.5 };
    let haloes = [halo(Vec3::new(1.0, 0.3, 2.0), 1.0), halo(Vec3::new(0.2, 0.1, 1.0), 0.5), halo(Vec3::X, 0.0)];
    let seen = SeenHaloes::new(Triple::splat(0.0), 0.0, &haloes);
    let mut random = RandomStream::new(5);
    let directions = Vec::from_iter((0..FLIGHTS).map(|_| seen.sample([random.uniform(), random.uniform()])));

    // Dividing by the right pdf measures a cap's solid angle, which is π c² for the chord c.
    for (halo, chord) in [(haloes[0], 0.05_f32), (haloes[0], 0.9), (haloes[1], 0.3)] {
        let is_in_cap =
            |direction: &&Triple<f32>| Vec3::from(**direction).distance(halo.lamp.center.normalize()) < chord;
        let sum: f32 = directions.iter().filter(is_in_cap).map(|&direction| seen.pdf(direction).recip()).sum();
        assert!((sum / FLIGHTS as f32 / (PI * chord * chord) - 1.0).abs() < 0.07, "{chord}");
    }
    // In a medium that hides the lamps, no ray is spent on them.
    assert!(seen.share > 0.2 && SeenHaloes::new(Triple::splat(0.0), 30.0, &haloes).share < 1e-3);
}

#[test]
fn a_step_of_a_walk_passes_or_scatters_by_each_channel() {
    let walker = Walker::new(&COLORED, Vec3::ZERO, Vec3::X);
    let mut random = RandomStream::new(6);
    let mut passed = Vec::new();
    let mut scattered = Vec::new();
    for _ in 0..FLIGHTS {
        let planned = to_soa::<Portable, _>(|_| &walker).plan_step([(); 4].map(|()| Wide::splat(random.uniform())));
        let collides = planned.step_length.lt(Wide::splat(0.4));
        let weight = planned.take_step(Wide::splat(0.4), collides).weight.lane(0);
        if collides.bits() == 0 { &mut passed } else { &mut scattered }.push(Vec3A::from(weight));
    }
    let passing = (-0.4 * COLORED.sigma_t()).exp();
    assert_mean(passed.into_iter(), passing, "passing");
    assert_mean(scattered.into_iter(), COLORED.sigma_s * (1.0 - passing) / COLORED.sigma_t(), "scattered");
}

#[test]
fn a_grid_is_trilinear_between_the_centres_of_its_voxels() {
    let linear = |point: Vec3A| point.dot(Vec3A::new(1.0, -2.0, 0.5)) + point.element_product() / 64.0;
    let grid = Grid::from_fn([19, 8, 11], |voxel| linear(voxel.as_vec3a() + 0.5)).unwrap();
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..1000 {
        let point = Vec3A::new(random.f32(), random.f32(), random.f32()) * grid.size().as_vec3a();
        let within_centres = point.clamp(Vec3A::splat(0.5), grid.size().as_vec3a() - 0.5);
        assert!((grid.interpolate(point) - linear(within_centres)).abs() < 1e-4, "{point}");
    }
}

#[test]
fn majorants_bound_the_grid_all_along_their_cells() {
    let spike = |voxel: UVec3| f32::from(voxel.dot(UVec3::new(7, 131, 1009)).is_multiple_of(397));
    let grid = Grid::from_fn([37, 20, 29], spike).unwrap();
    let mut random = fastrand::Rng::with_seed(1);
    let mut vector = || Vec3A::new(random.f32(), random.f32(), random.f32());
    let mut empty_cells = 0;
    for _ in 0..20_000 {
        let (point, direction) = (vector() * grid.size().as_vec3a(), vector() - 0.5);
        let cell = grid.majorants.cell_at(point, direction);
        assert!(grid.interpolate(point + vector().x * cell.remaining * direction) <= cell.greatest, "{point}");
        empty_cells += u32::from(cell.greatest == 0.0);
    }
    assert!(empty_cells > 5000);
}

#[test]
fn the_albedo_for_a_colour_gives_that_colour() {
    let color = Rgb::new(0.02, 0.5, 0.97);
    assert!(albedo::of_slab(albedo::for_color(color)).abs_diff_eq(color, 1e-3));
    assert_eq!(albedo::for_color(Rgb::new(0.0, 1.0, 1.0)), Rgb::new(0.0, 1.0, 1.0));
}
