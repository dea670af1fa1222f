//! The microfacets of one point, by whichever distribution its material has.

use super::beckmann::Beckmann;
use super::microfacet::{Ggx, Microfacets};
use super::table::Eight;
use crate::simd::{Real, Triple};

/// How the normals of a rough surface's microfacets are distributed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Deserialize, serde::Serialize, schemars::JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Distribution {
    /// GGX (Trowbridge-Reitz), whose highlights have a wide glow.
    #[default]
    Ggx,
    /// Beckmann's, whose highlights end more sharply.
    Beckmann,
}

#[derive(Clone, Copy, Debug)]
pub struct Facets {
    pub distribution: Distribution,
    /// The roughness along X and along Y.
    pub alpha: [f32; 2],
}

/// Calls a method of the distribution that some facets have.
macro_rules! by_distribution {
    ($facets:ident.$method:ident($($argument:expr),*)) => {
        match $facets.distribution {
            Distribution::Ggx => Ggx { alpha: $facets.alpha }.$method($($argument),*),
            Distribution::Beckmann => Beckmann { alpha: $facets.alpha }.$method($($argument),*),
        }
    };
}

impl Microfacets<f32> for Facets {
    #[inline(always)]
    fn smith_g1(self, w: Triple<f32>) -> f32 {
        by_distribution!(self.smith_g1(w))
    }

    #[inline(always)]
    fn visible_pdf(self, wo: Triple<f32>, wm: Triple<f32>) -> f32 {
        by_distribution!(self.visible_pdf(wo, wm))
    }

    #[inline(always)]
    fn sample_visible(self, wo: Triple<f32>, u: [f32; 2]) -> Triple<f32> {
        by_distribution!(self.sample_visible(wo, u))
    }
}

/// These are for the quadrature of tables, which takes eight points at a time. Only GGX has a form for that many.
impl Facets {
    #[inline(always)]
    pub fn sample_eight(self, wo: Triple<f32>, u: [Eight; 2]) -> Triple<Eight> {
        match self.distribution {
            Distribution::Ggx => {
                Ggx { alpha: self.alpha.map(Eight::splat) }.sample_visible(Triple::from_vec3(wo.into()), u)
            }
            Distribution::Beckmann => self.sample_each_lane(wo, u),
        }
    }

    #[inline(always)]
    pub fn smith_g1_of_eight(self, w: Triple<Eight>) -> Eight {
        match self.distribution {
            Distribution::Ggx => Ggx { alpha: self.alpha.map(Eight::splat) }.smith_g1(w),
            Distribution::Beckmann => self.smith_g1_of_each_lane(w),
        }
    }

    #[inline(never)]
    fn sample_each_lane(self, wo: Triple<f32>, u: [Eight; 2]) -> Triple<Eight> {
        let normals = std::array::from_fn(|lane| self.sample_visible(wo, u.map(|u| u.lanes()[lane])));
        let component = |of: fn(Triple<f32>) -> f32| Eight::new(normals.map(of));
        Triple::new(component(|wm| wm.x), component(|wm| wm.y), component(|wm| wm.z))
    }

    #[inline(never)]
    fn smith_g1_of_each_lane(self, w: Triple<Eight>) -> Eight {
        Eight::new(std::array::from_fn(|lane| self.smith_g1(Triple::from_vec3(w.lane(lane)))))
    }
}
