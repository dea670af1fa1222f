//! Drawing directions that pass close by a lamp in fog.
//!
//! A ray that passes a small lamp at the angle θ gathers scattered light in proportion to 1 / θ. The few rays that a BSDF
//! or a phase function sends so close would be fireflies, so some rays are drawn with a pdf of that shape.
//!
//! I. Georgiev and others, *Joint Importance Sampling of Low-Order Volumetric Scattering*, 2013.

use std::f32::consts::PI;

use super::equiangular::Lamp;
use crate::sampling::{Frame, warp};
use crate::simd::{Real, Triple};

/// The greatest share of the rays that are aimed at haloes.
const MOST_SHARE: f32 = 0.4;
/// The chord between unit vectors that a halo reaches to. This one stands for 60°.
const WIDEST_CHORD: f32 = 1.0;
/// From this many radii away, a lamp is small enough to get half of its share.
const SMALL_LAMP_RADII: f32 = 4.0;

/// A lamp that stands in a uniform medium with the scattering coefficient `sigma_s`.
#[derive(Clone, Copy)]
pub struct Halo {
    pub lamp: Lamp,
    pub sigma_s: f32,
}

/// The haloes as a point sees them.
pub struct SeenHaloes<R> {
    /// For each halo, its share of all rays and the direction to its lamp.
    lobes: [(R, Triple<R>); Lamp::MOST],
    count: usize,
    /// The share of all rays that are aimed at any halo.
    pub share: R,
}

impl<R: Real> SeenHaloes<R> {
    /// `extinction` is that of the medium which the point lies in, if it is no point of a surface.
    #[inline(always)]
    pub fn new(position: Triple<R>, extinction: R, haloes: &[Halo]) -> Self {
        let zero = R::splat(0.0);
        let mut lobes = [(zero, Triple::splat(zero)); Lamp::MOST];
        let mut total_irradiance = R::splat(f32::MIN_POSITIVE);
        for (lobe, Halo { lamp, sigma_s }) in lobes.iter_mut().zip(haloes) {
            let offset = Triple::from_vec3(lamp.center) - position;
            let distance_squared = offset.length_squared().max(R::splat(1e-20));
            let distance = distance_squared.sqrt();
            let irradiance = (distance_squared + lamp.radius_squared).inverse() * lamp.intensity;
            total_irradiance = total_irradiance + irradiance;

            // A thin halo is faint, and a deep medium hides it. The strength is 1 where both optical depths are.
            let depth_of_halo = distance * *sigma_s;
            let depth = depth_of_halo.max(distance * extinction);
            let strength = depth_of_halo * 5.0 / (depth.squared().squared() * depth + 4.0);
            let smallness = distance_squared / (distance_squared + SMALL_LAMP_RADII.powi(2) * lamp.radius_squared);
            *lobe = (irradiance * strength * smallness, offset * distance.inverse());
        }

        let mut share = zero;
        for (lobe_share, _) in &mut lobes[..haloes.len()] {
            *lobe_share = (*lobe_share / total_irradiance * MOST_SHARE).max(zero);
            share = share + *lobe_share;
        }
        Self { lobes, count: haloes.len(), share }
    }

    /// A direction whose chord to that of a lamp is uniform.
    #[inline(always)]
    pub fn sample(&self, [u, v]: [R; 2]) -> Triple<R> {
        let zero = R::splat(0.0);
        let mut axis = self.lobes[0].1;
        let mut u_chord = zero;
        let mut rest = u * self.share;
        for &(share, direction) in &self.lobes[..self.count] {
            let is_reached = rest.is_positive() & share.is_positive();
            axis = Triple::select(is_reached, direction, axis);
            u_chord = R::select(is_reached, rest / share, u_chord);
            rest = rest - share;
        }

        let chord = u_chord.min(R::splat(1.0)) * WIDEST_CHORD;
        let cos_theta = (chord.squared() * 0.5).complement();
        let sin_theta = chord * (chord.squared() * 0.25).complement().sqrt();
        let [x, y] = warp::circle(v);
        Frame::around(axis).to_world(Triple::new(sin_theta * x, sin_theta * y, cos_theta))
    }

    /// The pdf of [`Self::sample`]. The directions at the chord c have the solid angle 2π c dc.
    #[inline(always)]
    pub fn pdf(&self, wi: Triple<R>) -> R {
        let mut sum = R::splat(0.0);
        for &(share, direction) in &self.lobes[..self.count] {
            let chord = (wi - direction).length_squared().max(R::splat(1e-12)).sqrt();
            sum = sum + (share / chord).only_if(chord.lt(R::splat(WIDEST_CHORD)));
        }
        sum / (self.share * (2.0 * PI * WIDEST_CHORD))
    }
}
