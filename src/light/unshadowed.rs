//! The irradiance that a point would get if nothing were in the way.

use std::f32::consts::PI;

use glam::{Mat3, Vec3};

use super::sample::LightSampleContext;
use super::sampler::LightSampler;
use crate::math::Rgb;
use crate::simd::{Real, Triple, Vector, Wide};

/// For each infinite light of a sampler, its [irradiance vectors](super::InfiniteLight::irradiance_vectors).
#[derive(Clone, Default)]
pub struct Unshadowed(Vec<Vec<Mat3>>);

impl Unshadowed {
    pub fn new(lights: &LightSampler) -> Self {
        Self(lights.infinite.iter().map(|own| own.light.irradiance_vectors()).collect())
    }

    /// From all that is infinitely far, by quadrature.
    pub fn infinite(&self, lights: &LightSampler, normal: Vec3, time: f32) -> Rgb {
        let of_light = |(light, vectors): (&super::TurningLight, &Vec<Mat3>)| {
            let normal = light.at_rest(normal, time);
            vectors.iter().map(|vector| (*vector * normal).max(Rgb::ZERO)).sum::<Rgb>()
        };
        PI * lights.ambient + lights.infinite.iter().zip(&self.0).map(of_light).sum::<Rgb>()
    }
}

impl LightSampler {
    /// From the local lights, by a rank-1 lattice of 16 samples that `shift` moves.
    #[inline(always)]
    pub fn unshadowed_local<V: Vector>(&self, position: Vec3, normal: Vec3, shift: [f32; 4], time: f32) -> Rgb {
        let context =
            LightSampleContext { position: Triple::from_vec3(position), normal: Triple::<Wide<V>>::from_vec3(normal) };
        let mut sum = Triple::splat(Wide::<V>::splat(0.0));
        for half in [0.0, 8.0] {
            let mut numbers = [Wide::<V>::splat(0.0); 4];
            for ((number, step), shift) in numbers.iter_mut().zip([7.0, 5.0, 1.0, 3.0]).zip(shift) {
                *number = Wide::new(std::array::from_fn(|lane| ((half + lane as f32) * step / 16.0 + shift).fract()));
            }
            let [u, v, uc, spare] = numbers;
            let light = self.choose_and_sample_local(&context, [u, v], [uc, spare], Wide::splat(1.0), &|_| time);
            let cosine = light.wi.dot(context.normal);
            sum = sum
                + Triple::select(
                    cosine.is_positive() & light.pdf.is_positive(),
                    light.weight * cosine,
                    Triple::splat(Wide::splat(0.0)),
                );
        }
        Rgb::new(sum.x.sum(), sum.y.sum(), sum.z.sum()) / 16.0
    }
}
