//! Tests of the mixture, the tree and the learnt field.

use std::f32::consts::PI;

use glam::Vec3;

use super::mixture::Lobes;
use super::region::Region;
use super::tree::{KdTree, key};
use super::*;
use crate::sampling::chi_square::{assert_samples_follow, integrate};
use crate::sampling::warp;
use crate::simd::portable::Portable;
use crate::simd::{LANES, Real, Simd, Triple, Vector, Wide, with_vector};

/// The same vector in all lanes.
fn everywhere<V: Vector>(vector: Vec3) -> Triple<Wide<V>> {
    Triple::from_vec3(vector)
}

#[test]
fn a_mixture_is_sampled_as_its_pdf_says_from_any_point() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut lanes =
        |low: f32, high: f32| Wide::<Portable>::new([(); LANES].map(|()| low + (high - low) * random.f32()));
    let weights = lanes(0.1, 1.0);
    let kappa = Wide::new([0.5, 1.0, 2.0, 5.0, 10.0, 30.0, 80.0, 300.0]);
    let axes = warp::cap([lanes(0.0, 1.0), lanes(0.0, 1.0)], Wide::splat(2.0));
    let lobes = Lobes { weights: weights * weights.sum().recip(), axes, kappa, nearness: lanes(0.0, 0.5) };
    let mixture = Mixture::new(&lobes, Vec3::new(3.0, 1.0, 0.0));
    for (simd, point) in Simd::available().zip([Vec3::new(3.0, 1.0, 0.0), Vec3::new(2.0, 0.0, 1.0), Vec3::ZERO]) {
        with_vector!(simd, V => {
            let pdf = |wi| Mixture::pdf::<V>(&[&mixture; LANES], everywhere(point), everywhere(wi)).lanes()[5];
            let sample = |random: &mut fastrand::Rng| {
                let u = [(); 2].map(|()| Wide::<V>::new([(); LANES].map(|()| random.f32())));
                Some(Mixture::sample(&[&mixture; LANES], everywhere(point), u).lane(random.usize(..LANES)))
            };
            assert!((integrate(pdf) - 1.0).abs() < 1e-3);
            assert_samples_follow(simd.name(), sample, pdf);
        });
    }
}

#[test]
fn the_tree_gives_each_side_of_a_wall_leaves_of_its_own_that_are_small() {
    let mut random = fastrand::Rng::with_seed(2);
    let point = |side: usize| key(Vec3::new(random.f32(), random.f32(), 0.0), [Vec3::Z, -Vec3::Z][side % 2]);
    let keys: Vec<_> = (0..8000).map(point).collect();
    let tree = KdTree::new(&mut keys.clone(), 50);
    let mut members = vec![Vec::new(); tree.leaf_count as usize];
    for group in keys.as_chunks::<LANES>().0 {
        for (leaf, key) in tree.find(group.map(Portable::from_array)).into_iter().zip(group) {
            members[leaf as usize].push(key);
        }
    }
    for keys in members {
        assert!((1..=50).contains(&keys.len()));
        assert!(keys.iter().all(|key| key[5] == keys[0][5] && (key[0] - keys[0][0]).abs() < 0.3));
    }
}

/// The light that a ray finds.
struct Found {
    radiance: f32,
    distance: f32,
}

/// The field that is learnt on a floor of 2 × 2 from cosine-sampled rays. `trace` is given their origins and directions.
fn floor_field(trace: impl Fn(Vec3, Vec3) -> Found) -> GuidingField {
    let mut random = fastrand::Rng::with_seed(3);
    let sample = |_| {
        let position = Vec3::new(2.0 * random.f32() - 1.0, 2.0 * random.f32() - 1.0, 0.0);
        let direction = Vec3::from(warp::cosine_hemisphere([random.f32(), random.f32()]));
        let Found { radiance, distance } = trace(position, direction);
        let pdf = direction.z / PI;
        TrainingSample {
            position,
            normal: Vec3::Z,
            direction,
            pdf,
            distance,
            radiance,
            direct: 0.0,
            vertices: 1.0,
            to_pixel: 1.0,
        }
    };
    GuidingField::new(&[(0..200_000).map(sample).collect()], 200_000, Simd::selected().unwrap()).unwrap()
}

#[test]
fn rays_are_guided_to_a_small_source_from_everywhere_and_not_at_all_under_an_even_sky() {
    let center = Vec3::new(0.5, 0.0, 2.0);
    let radius = 0.4;
    let guiding_field = floor_field(|position, direction| {
        let offset = center - position;
        let hits_source = offset.reject_from_normalized(direction).length() < radius;
        Found { radiance: f32::from(hits_source), distance: offset.length() }
    });
    assert!(guiding_field.variance_ratio < 0.2, "{}", guiding_field.variance_ratio);
    for point in [Vec3::ZERO, Vec3::new(-0.9, 0.9, 0.0), Vec3::new(0.8, -0.3, 0.0)] {
        let Region { light, mixture } = guiding_field.regions_at::<Portable>(everywhere(point), everywhere(Vec3::Z))[0];
        let (towards, distance) = (center - point).normalize_and_length();
        let hits =
            |wi: Vec3| wi.dot(towards) > 0.0 && (distance * towards.reject_from_normalized(wi)).length() < radius;
        let share = integrate(|wi| mixture.pdf_at::<Portable>(point, wi).only_if(hits(wi)));
        // A sphere gives an irradiance of π L (r / d)² cos θ. That is also the share of the BSDF's rays that hit it.
        let reflected = (radius / distance).powi(2) * towards.z;
        assert!(share > 12.0 * f64::from(reflected), "only {share} of the guided rays hit the source");
        assert!(light.guided_share > 0.5, "{light:?}");
        assert!((light.mean / reflected - 1.0).abs() < 0.5, "{light:?}");
    }

    let even = floor_field(|_, _| Found { radiance: 1.0, distance: f32::INFINITY });
    assert_eq!(even.variance_ratio, 1.0);
}
