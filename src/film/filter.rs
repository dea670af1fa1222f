//! Filter importance sampling: placing the samples of a pixel as its filter weighs them.

use crate::sampling::warp;
use crate::scene::description::Filter;
use crate::simd::{Real, Vector, Wide};

impl Filter {
    /// A sample's offset from its pixel's centre. Samples are spread as the filter weighs them, so each counts once, for
    /// one pixel, and tiles never overlap.
    #[inline(always)]
    pub(crate) fn sample<V: Vector>(self, [u, v]: [Wide<V>; 2]) -> [Wide<V>; 2] {
        match self {
            Self::Box => [u - 0.5, v - 0.5],
            Self::Tent => [tent(u), tent(v)],
            Self::Gaussian => {
                // The Box-Muller transform, cut off at three deviations.
                let radius = Wide::new(u.lanes().map(|u| 0.5 * (-2.0 * (1.0 - 0.989 * u).ln()).sqrt()));
                let [x, y] = warp::circle(v);
                [radius * x, radius * y]
            }
        }
    }
}

/// Warps a uniform number to one with the pdf 1 - |x|.
#[inline(always)]
fn tent<R: Real>(uniform: R) -> R {
    let side = uniform * 2.0 - 1.0;
    side.abs().complement().sqrt().complement() * side.sign()
}
