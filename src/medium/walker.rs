//! The steps of a random walk through a uniform medium, for eight walks at once.
//!
//! One channel gives a step its length, and the weight is divided by the pdf of all channels together. So the sum over the
//! channels never grows.

use bytemuck::Zeroable;
use glam::Vec3;

use super::coefficients::Coefficients;
use super::phase::HenyeyGreenstein;
use crate::math::Rgb;
use crate::sampling::Frame;
use crate::simd::{Real, Triple, Vector, Wide, soa};

/// An extinction of 0 counts as this much, so that every step has a length.
const LEAST_EXTINCTION: f32 = 1e-30;

soa! {
    pub struct Walker<R> {
        pub position: Triple<R>,
        pub direction: Triple<R>,
        /// The distance to the next collision.
        pub step_length: R,
        /// The throughput, which is 0 once Russian roulette has ended the walk.
        pub weight: Triple<R>,
        /// Below this weight, the walk plays Russian roulette.
        pub least_weight: R,
        pub sigma_t: Triple<R>,
        /// The share of the extinction that is scattering.
        pub albedo: Triple<R>,
        /// The g of the phase function.
        pub phase: R,
        /// 1 if the walker stands at a collision, and 0 if it is to go straight on.
        pub turns: R,
    }
}

impl Walker<f32> {
    /// A walker that is about to go straight on, with the weight 1.
    pub fn new(medium: &Coefficients, position: Vec3, direction: Vec3) -> Self {
        let sigma_t = medium.sigma_t().max(Rgb::splat(LEAST_EXTINCTION));
        Self {
            position: Triple::from_vec3(position),
            direction: Triple::from_vec3(direction),
            weight: Triple::splat(1.0),
            sigma_t: Triple::from_vec3(sigma_t),
            albedo: Triple::from_vec3(medium.sigma_s / sigma_t),
            phase: medium.phase,
            ..Self::zeroed()
        }
    }

    pub fn has_ended(&self) -> bool {
        self.weight.max_abs() == 0.0
    }
}

impl<V: Vector> Walker<Wide<V>> {
    /// Plays Russian roulette, and draws the direction and the length of the next step.
    #[inline(always)]
    pub fn plan_step(self, [u, v, u_length, u_choice]: [Wide<V>; 4]) -> Self {
        let survival = (self.weight.max_abs() / self.least_weight).min(Wide::splat(1.0));
        let weight = self.weight * survival.inverse().only_if(u_choice.lt(survival));

        // The number that has won the roulette is stretched, and then picks the channel.
        let threshold = u_choice / survival * weight.sum();
        let picks_blue = (weight.x + weight.y).lt(threshold) & weight.z.is_positive();
        let green_or_blue = Wide::select(picks_blue, self.sigma_t.z, self.sigma_t.y);
        let sigma_t = Wide::select(threshold.lt(weight.x), self.sigma_t.x, green_or_blue);
        let step_length = -u_length.complement().ln() / sigma_t;

        let turned = Frame::around(self.direction).to_world(HenyeyGreenstein(self.phase).sample([u, v]));
        let direction = Triple::select(self.turns.is_positive(), turned.normalized(), self.direction);
        Self { direction, step_length, weight, ..self }
    }

    /// Takes the step to its end, or as far as a surface at the distance `to_surface`. `collides` masks the steps that end
    /// in a collision.
    #[inline(always)]
    pub fn take_step(self, to_surface: Wide<V>, collides: V) -> Self {
        let distance = to_surface.min(self.step_length);
        let Triple { x, y, z } = self.sigma_t * -distance;
        let passing = self.weight * Triple::new(x.exp(), y.exp(), z.exp());

        let colliding = passing * self.sigma_t;
        let collided_weight = self.albedo * colliding * (self.weight.sum() / colliding.sum());
        let passed_weight = passing * (self.weight.sum() / passing.sum());
        Self {
            position: self.position + self.direction * distance,
            weight: Triple::select(collides, collided_weight, passed_weight),
            turns: Wide::splat(1.0).only_if(collides),
            ..self
        }
    }
}
