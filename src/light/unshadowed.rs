//! The irradiance that a point would get if nothing were in the way. A shadow catcher compares its light with this.

use std::f32::consts::PI;

use glam::{Mat3, Vec3};

use super::sample::LightSampleContext;
use super::sampler::LightSampler;
use crate::math::Rgb;
use crate::simd::{Real, Triple, Vector, Wide};

/// The infinite lights of a sampler, in a form that gives their irradiance quickly.
#[derive(Clone, Default)]
pub struct Unshadowed {
    /// For each light, its [irradiance vectors](super::InfiniteLight::irradiance_vectors).
    vectors: Vec<Vec<Mat3>>,
}

impl Unshadowed {
    pub fn new(lights: &LightSampler) -> Self {
        Self { vectors: lights.infinite.iter().map(|turning| turning.light.irradiance_vectors()).collect() }
    }

    /// The irradiance from the infinite lights and the ambient one, by quadrature.
    pub fn infinite(&self, lights: &LightSampler, normal: Vec3, time: f32) -> Rgb {
        let mut sum = Rgb::ZERO;
        for (light, vectors) in lights.infinite.iter().zip(&self.vectors) {
            let normal = light.at_rest(normal, time);
            sum += vectors.iter().map(|vector| (*vector * normal).max(Rgb::ZERO)).sum::<Rgb>();
        }
        PI * lights.ambient + sum
    }
}

impl LightSampler {
    /// The irradiance from the local lights, estimated by a rank-1 lattice of 16 samples that `shift` moves.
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
            let light = self.choose_and_sample_local(&context, [u, v], [uc, spare], Wide::splat(1.0), &|_| time, None);
            let cosine = light.wi.dot(context.normal);
            let arrives = cosine.is_positive() & light.pdf.is_positive();
            sum = sum + Triple::select(arrives, light.weight * cosine, Triple::splat(Wide::splat(0.0)));
        }
        Rgb::new(sum.x.sum(), sum.y.sum(), sum.z.sum()) / 16.0
    }
}
