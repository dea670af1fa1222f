//! The share of the light that gets through media along a shadow ray.

use glam::Vec3A;

use super::coefficients::falloff;
use super::span::{Span, track};
use crate::sampling::RandomStream;

/// Below this transmittance, ratio tracking plays Russian roulette.
const ROULETTE_THRESHOLD: f32 = 0.2;

/// It is exact in uniform media. In grids it is estimated by ratio tracking, where each tentative collision takes away
/// its real share.
pub fn transmittance(spans: &[Span<'_>], random: &mut RandomStream) -> Vec3A {
    let mut transmittance = uniform_transmittance(spans, f32::INFINITY);
    for span in spans.iter().filter(|span| !span.medium.is_uniform()) {
        let collide = |t, rate: f32, random: &mut RandomStream| {
            transmittance *= (1.0 - span.at(t).sigma_t / rate).max(Vec3A::ZERO);
            let survival = transmittance.max_element() / ROULETTE_THRESHOLD;
            if survival < 1.0 {
                transmittance = if random.uniform() < survival { transmittance / survival } else { Vec3A::ZERO };
            }
            transmittance != Vec3A::ZERO
        };
        track([span.start, span.end], random.uniform(), random, |t| span.majorant(t), collide);
    }
    transmittance
}

/// The transmittance of the uniform media among the `spans`, from the ray's origin up to `t`.
#[inline(always)]
pub(super) fn uniform_transmittance(spans: &[Span<'_>], t: f32) -> Vec3A {
    let depth_of =
        |span: &Span<'_>| (span.end.min(t) - span.start).max(0.0) * Vec3A::from(span.medium.coefficients.sigma_t());
    let optical_depth: Vec3A = spans.iter().filter(|span| span.medium.is_uniform()).map(depth_of).sum();
    if optical_depth == Vec3A::ZERO { Vec3A::ONE } else { falloff(optical_depth) }
}
