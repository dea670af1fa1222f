//! The phase function, which says into which directions a medium scatters.

use std::f32::consts::PI;

use crate::sampling::warp;
use crate::simd::{Real, Triple};

/// L. Henyey and J. Greenstein's phase function. Its parameter g is the mean cosine of the angle by which light is
/// turned, so a positive one scatters forwards.
#[derive(Clone, Copy)]
pub struct HenyeyGreenstein<R>(pub R);

impl<R: Real> HenyeyGreenstein<R> {
    /// The value for light that is turned by the angle θ, which is also the pdf of [`Self::sample`].
    #[inline(always)]
    pub fn eval(self, cos_theta: R) -> R {
        let g = self.0;
        let squared_distance = (g.squared() + 1.0 - g * cos_theta * 2.0).max(g.abs().complement().squared());
        g.squared().complement() / (squared_distance * squared_distance.sqrt() * (4.0 * PI))
    }

    /// The direction in which light goes on that has come along +Z.
    #[inline(always)]
    pub fn sample(self, [u, v]: [R; 2]) -> Triple<R> {
        // This form of the inverse distribution does not divide by g.
        let g = self.0;
        let even = u * 2.0 - 1.0;
        let stretch = g * even + 1.0;
        let turned = (g + even) / stretch;
        let cos_theta = turned + g * turned.squared().complement() * 0.5;
        let sin_theta = cos_theta.squared().complement().safe_sqrt();
        let [x, y] = warp::circle(v);
        Triple::new(sin_theta * x, sin_theta * y, cos_theta)
    }
}
