//! Multiple importance sampling of next-event estimation and the BSDF (E. Veach and L. Guibas, 1995).

use crate::simd::Real;

/// The ways of finding light that count. Each alone converges to the same picture, which the tests check.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MisStrategy {
    Both,
    #[cfg(test)]
    Lights,
    #[cfg(test)]
    Bsdf,
}

/// The power heuristic f² / (f² + g²), in a form that cannot overflow.
#[inline(always)]
fn power_heuristic<R: Real>(f: R, g: R) -> R {
    ((g / f).squared() + 1.0).inverse()
}

impl MisStrategy {
    /// The weight of a BSDF sample. A light sample in the same direction gets the rest.
    #[inline(always)]
    pub fn bsdf_weight<R: Real>(self, bsdf_pdf: R, light_pdf: R) -> R {
        let one = R::splat(1.0);
        let infinity = R::splat(f32::INFINITY);
        let weight = match self {
            Self::Both => power_heuristic(bsdf_pdf, light_pdf),
            #[cfg(test)]
            Self::Lights => R::splat(0.0),
            #[cfg(test)]
            Self::Bsdf => one.only_if(light_pdf.lt(infinity)),
        };
        R::select(light_pdf.is_positive() & bsdf_pdf.lt(infinity), weight, one)
    }
}
