//! Choosing the point of a ray from which a light is sampled, with more points where the ray passes near a lamp.
//!
//! C. Kulla and M. Fajardo, *Importance Sampling Techniques for Path Tracing in Participating Media*, 2012.

use glam::{Vec3, Vec3A};

use super::flight::{Collision, sum_at};
use super::span::Span;
use super::transmittance::uniform_transmittance;
use crate::math::Ray;
use crate::sampling::RandomStream;

/// The greatest share of the points that go by the lamps. The rest go by the transmittance.
const MOST_EQUIANGULAR_SHARE: f32 = 0.7;
/// Points go by the lamps only up to this optical depth.
const DEEPEST: f32 = 4.0;

/// A lamp, or several that stand near one another.
#[derive(Clone, Copy, Debug)]
pub struct Lamp {
    pub center: Vec3,
    pub radius_squared: f32,
    pub intensity: f32,
}

impl Lamp {
    /// The most lamps that one ray takes into account.
    pub const MOST: usize = 8;
}

/// A stretch of a ray as a lamp sees it. Points at even angles have a pdf that falls off as the lamp's light does.
#[derive(Clone, Copy, Default)]
struct Fan {
    /// The t at which the ray's line is nearest to the lamp, and the distance there.
    foot: f32,
    height: f32,
    /// The angle that the stretch covers.
    angle: f32,
    intensity: f32,
}

impl Fan {
    #[inline(always)]
    fn new(lamp: &Lamp, ray: &Ray, [start, end]: [f32; 2]) -> Self {
        let offset = lamp.center - ray.origin;
        let foot = offset.dot(ray.direction);
        let least_squared = 1e-10 * offset.length_squared() + 1e-30;
        let height = (offset.distance_squared(foot * ray.direction) + lamp.radius_squared).max(least_squared).sqrt();
        let angle = (height * (end - start)).atan2(height * height + (start - foot) * (end - foot));
        Self { foot, height, angle, intensity: lamp.intensity }
    }

    /// The lamp's irradiance at `t`, if nothing were in the way.
    #[inline(always)]
    fn irradiance(&self, t: f32) -> f32 {
        self.intensity / (self.height.powi(2) + (t - self.foot).powi(2))
    }

    /// The integral of the irradiance over the stretch.
    #[inline(always)]
    fn integral(&self) -> f32 {
        self.intensity * self.angle / self.height
    }

    /// The t that lies at a `share` of the angle from `start`, by the addition theorem of the tangent.
    #[inline(always)]
    fn sample(&self, start: f32, share: f32) -> f32 {
        let (sin, cos) = (share * self.angle).sin_cos();
        let first = start - self.foot;
        self.foot + self.height * (first * cos + self.height * sin) / (self.height * cos - first * sin)
    }
}

/// The point of a unit ray that is to be lit. It is either the flight's own `collision` or a point near a lamp, and is
/// weighted by the pdf of the two together. `beta` is the throughput that the flight was drawn for.
pub fn lit_point(
    spans: &[Span<'_>],
    ray: &Ray,
    collision: Collision,
    beta: Vec3A,
    lamps: &[Lamp],
    u: f32,
    random: &mut RandomStream,
) -> Option<Collision> {
    // The pdf of a collision in a grid is not known.
    if lamps.is_empty() || !spans.iter().all(|span| span.medium.is_uniform()) {
        return Some(collision);
    }
    let start = spans.iter().map(|span| span.start).fold(f32::INFINITY, f32::min);
    let seen_end =
        |span: &Span<'_>| span.end.min(span.start + DEEPEST / span.medium.coefficients.sigma_t().min_element());
    let end = spans.iter().map(seen_end).fold(start, f32::max);

    let mut fans = [Fan::default(); Lamp::MOST];
    let fans = &mut fans[..lamps.len()];
    for (fan, lamp) in fans.iter_mut().zip(lamps) {
        *fan = Fan::new(lamp, ray, [start, end]);
    }
    let total: f32 = fans.iter().map(Fan::integral).sum();
    // A lamp that sees the stretch under a small angle lights it evenly.
    let mean_angle = fans.iter().map(|fan| fan.integral() * fan.angle).sum::<f32>() / total;
    let share = (0.5 * mean_angle).min(MOST_EQUIANGULAR_SHARE);
    if !(total.is_normal() && share > 0.0) {
        return Some(collision);
    }

    let t = if u < share { sample_fans(fans, start, u / share * total).min(end).max(start) } else { collision.t };
    let transmittance = uniform_transmittance(spans, t);
    let scattered_here = beta.dot(transmittance * sum_at(spans, [t; 2], t.into()).sigma_s);
    let by_transmittance = scattered_here / beta.dot(collision.weight);
    let by_lamps = if t <= end { fans.iter().map(|fan| fan.irradiance(t)).sum::<f32>() / total } else { 0.0 };
    let pdf = share * by_lamps + (1.0 - share) * by_transmittance;
    Collision::at(spans, t.into(), transmittance, beta, scattered_here / pdf, random)
}

/// The t at which the integrals of the fans, one after the other, reach an amount.
#[inline(always)]
fn sample_fans(fans: &[Fan], start: f32, mut amount: f32) -> f32 {
    for fan in fans {
        if amount < fan.integral() {
            return fan.sample(start, amount / fan.integral());
        }
        amount -= fan.integral();
    }
    start
}
