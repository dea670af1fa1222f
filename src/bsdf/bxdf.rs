//! How a point of a surface scatters light.
//!
//! Directions are of unit length and point away from the surface, in a frame where the viewer's side is +Z.

use std::f32::consts::FRAC_1_PI;

use super::microfacet::{Ggx, fresnel, schlick};
use crate::math::LUMINANCE;
use crate::sampling::warp;
use crate::simd::{Real, Triple};

/// What a non-metal of index 1.5 reflects head-on.
const COAT: f32 = 0.04;

/// Which formulas apply. Points are shaded eight at a time, all of one kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BsdfKind {
    Diffuse,
    Mirror,
    RoughMetal,
    SmoothGlass,
    RoughGlass,
    /// glTF's metallic-roughness model: a glossy layer over a diffuse base, which gets what the layer does not reflect.
    Layered,
}

impl BsdfKind {
    pub const ALL: [Self; 6] =
        [Self::Diffuse, Self::Mirror, Self::RoughMetal, Self::SmoothGlass, Self::RoughGlass, Self::Layered];

    /// Whether it scatters into single directions only, which no sampled light can lie in.
    pub fn is_smooth(self) -> bool {
        matches!(self, Self::Mirror | Self::SmoothGlass)
    }

    pub fn is_glass(self) -> bool {
        matches!(self, Self::SmoothGlass | Self::RoughGlass)
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Bsdf<R> {
    pub kind: BsdfKind,
    pub color: Triple<R>,
    /// GGX's roughness.
    pub alpha: R,
    pub metallic: R,
    /// The index of refraction on the far side over that on the viewer's.
    pub eta: R,
}

/// A BSDF for one pair of directions. Where the density is 0, the value means nothing.
#[derive(Clone, Copy, Debug)]
pub struct BsdfEval<R> {
    /// f · |cos θ| of the light's direction.
    pub value: Triple<R>,
    /// The density with which [`Bsdf::sample`] picks that direction.
    pub density: R,
}

#[derive(Clone, Copy, Debug)]
pub struct BsdfSample<R> {
    pub direction: Triple<R>,
    /// Value over density.
    pub weight: Triple<R>,
    /// Infinite for a smooth surface. Unless it is above 0, the light is absorbed.
    pub density: R,
}

#[inline(always)]
fn reflect<R: Real>(view: Triple<R>, facet: Triple<R>) -> Triple<R> {
    facet * (view.dot(facet) * 2.0) - view
}

impl<R: Real> Bsdf<R> {
    #[inline(always)]
    pub fn evaluate(&self, view: Triple<R>, light: Triple<R>) -> BsdfEval<R> {
        let cosine = light.z * FRAC_1_PI;
        let BsdfEval { value, density } = match self.kind {
            BsdfKind::RoughGlass => return self.through_facets(view, light),
            BsdfKind::Mirror | BsdfKind::SmoothGlass => BsdfEval { value: self.color, density: R::splat(0.0) },
            BsdfKind::Diffuse => BsdfEval { value: self.color * cosine, density: cosine },
            BsdfKind::RoughMetal => self.off_facets(self.color, view, light),
            BsdfKind::Layered => {
                let (base, gloss, chance) = self.layers(view);
                let layer = self.off_facets(gloss, view, light);
                // The shallower direction decides what gets through, which keeps the sum reciprocal and below 1.
                let through = schlick(Triple::splat(R::splat(COAT)), view.z.min(light.z)).x.complement();
                BsdfEval {
                    value: layer.value + base * (through * cosine),
                    density: cosine + chance * (layer.density - cosine),
                }
            }
        };
        BsdfEval { value, density: density.only_if(light.z.is_positive()) }
    }

    /// `choice` picks between layers, or between reflection and refraction.
    #[inline(always)]
    pub fn sample(&self, view: Triple<R>, square: [R; 2], choice: R) -> BsdfSample<R> {
        let up = Triple::from_vec3(glam::Vec3::Z);
        let smooth = R::splat(f32::INFINITY);
        if self.kind == BsdfKind::Diffuse {
            let direction = warp::cosine_hemisphere(square);
            return BsdfSample { direction, weight: self.color, density: direction.z * FRAC_1_PI };
        }
        let facet = if self.kind.is_smooth() { up } else { Ggx { alpha: self.alpha }.sample_visible(view, square) };
        let mut direction = reflect(view, facet);
        let mut side = R::splat(1.0);
        match self.kind {
            BsdfKind::Mirror => return BsdfSample { direction, weight: schlick(self.color, view.z), density: smooth },
            BsdfKind::Diffuse | BsdfKind::RoughMetal => {}
            BsdfKind::Layered => {
                direction = Triple::select(choice.lt(self.layers(view).2), direction, warp::cosine_hemisphere(square))
            }
            BsdfKind::SmoothGlass | BsdfKind::RoughGlass => {
                let (reflected, beyond) = fresnel(view.dot(facet), self.eta);
                let ratio = self.eta.inverse();
                let is_reflection = choice.lt(reflected);
                direction =
                    Triple::select(is_reflection, direction, facet * (view.dot(facet) * ratio - beyond) - view * ratio);
                if self.kind == BsdfKind::SmoothGlass {
                    return BsdfSample { direction, weight: self.passage(is_reflection), density: smooth };
                }
                side = R::select(is_reflection, side, -side);
            }
        }
        // A steep facet can send the light to the wrong side of the surface.
        let BsdfEval { value, density } = self.evaluate(view, direction);
        BsdfSample {
            direction,
            weight: value * density.inverse(),
            density: density.only_if((side * direction.z).is_positive()),
        }
    }

    /// The base's colour, what the layer reflects head-on, and the chance of sampling the layer.
    #[inline(always)]
    fn layers(&self, view: Triple<R>) -> (Triple<R>, Triple<R>, R) {
        let base = self.color * self.metallic.complement();
        let luminance = Triple::from_vec3(LUMINANCE);
        let gloss = self.color * self.metallic + Triple::splat(self.metallic.complement() * COAT);
        let reflected = schlick(gloss, view.z).dot(luminance).max(R::splat(COAT));
        // A highlight is dim in total but bright where it is, so it gets more than its share.
        (base, gloss, (reflected / (reflected + base.dot(luminance))).max(R::splat(0.25)))
    }

    /// f · cos = F D G₁(v) G₁(l) / (4 v_z)
    #[inline(always)]
    fn off_facets(&self, head_on: Triple<R>, view: Triple<R>, light: Triple<R>) -> BsdfEval<R> {
        let facets = Ggx { alpha: self.alpha };
        let facet = (view + light).normalized();
        let density = facets.visible_density(view, facet) / (view.dot(facet) * 4.0);
        BsdfEval { value: schlick(head_on, view.dot(facet)) * (density * facets.unmasked(light)), density }
    }

    /// Refraction tints radiance, and squeezes it by η² on entering the denser side.
    #[inline(always)]
    fn passage(&self, is_reflection: R::Mask) -> Triple<R> {
        Triple::select(is_reflection, Triple::splat(R::splat(1.0)), self.color * self.eta.squared().inverse())
    }

    #[inline(always)]
    fn through_facets(&self, view: Triple<R>, light: Triple<R>) -> BsdfEval<R> {
        // The one facet that turns the view into the light.
        let facets = Ggx { alpha: self.alpha };
        let is_reflection = light.z.is_positive();
        let halfway = view + light * R::select(is_reflection, R::splat(1.0), self.eta);
        let facet = halfway.normalized() * halfway.z.sign();
        let (before, after) = (view.dot(facet), light.dot(facet));
        // The chance of that way, times the change of variable from the facet's normal to the light's direction.
        let (reflected, _) = fresnel(before, self.eta);
        let refracted = reflected.complement() * self.eta.squared() * -after / halfway.length_squared();
        let density =
            facets.visible_density(view, facet) * R::select(is_reflection, reflected / (before * 4.0), refracted);
        let is_possible = before.is_positive() & (after * light.z).is_positive();
        BsdfEval {
            value: self.passage(is_reflection) * (density * facets.unmasked(light)),
            density: density.only_if(is_possible),
        }
    }
}

#[cfg(test)]
mod tests {
    use glam::Vec3;

    use super::*;
    use crate::sampling::chi_square::{assert_samples_follow, integrate};

    fn white(kind: BsdfKind, roughness: f32, metallic: f32, eta: f32) -> Bsdf<f32> {
        Bsdf { kind, color: Triple::splat(1.0), alpha: roughness * roughness, metallic, eta }
    }

    fn rough_bsdfs() -> [Bsdf<f32>; 7] {
        let metal = |roughness| white(BsdfKind::RoughMetal, roughness, 0.0, 1.0);
        let glass = |eta, roughness| white(BsdfKind::RoughGlass, roughness, 0.0, eta);
        let layered = |metallic, roughness| white(BsdfKind::Layered, roughness, metallic, 1.0);
        [
            white(BsdfKind::Diffuse, 0.0, 0.0, 1.0),
            metal(0.4),
            metal(1.0),
            glass(1.5, 0.6),
            glass(1.0 / 1.5, 0.7),
            layered(0.0, 0.4),
            layered(0.6, 0.8),
        ]
    }

    fn views() -> [Triple<f32>; 3] {
        [0.1_f32, 0.8, 1.4].map(|angle| Triple::new(0.6 * angle.sin(), 0.8 * angle.sin(), angle.cos()))
    }

    #[test]
    fn sampling_follows_the_density_and_weighs_by_the_value() {
        for (bsdf, view) in rough_bsdfs().into_iter().flat_map(|bsdf| views().map(|view| (bsdf, view))) {
            let sample = |random: &mut fastrand::Rng| {
                let scattering = Some(bsdf.sample(view, [random.f32(), random.f32()], random.f32()))
                    .filter(|sample| sample.density > 0.0)?;
                let response = bsdf.evaluate(view, scattering.direction);
                assert!((Vec3::from(response.value) / response.density).abs_diff_eq(scattering.weight.into(), 1e-3));
                Some(scattering.direction.into())
            };
            assert_samples_follow(&format!("{bsdf:?} from {view:?}"), sample, |light| {
                bsdf.evaluate(view, Triple::from_vec3(light)).density
            });
        }
    }

    #[test]
    fn white_surfaces_never_gain_energy_and_only_roughness_loses_any() {
        for (bsdf, view) in rough_bsdfs().into_iter().flat_map(|bsdf| views().map(|view| (bsdf, view))) {
            let energy = integrate(|light| {
                let BsdfEval { value, density } = bsdf.evaluate(view, Triple::from_vec3(light));
                value.x.only_if(density > 0.0) * if light.z < 0.0 { bsdf.eta * bsdf.eta } else { 1.0 }
            });
            assert!(
                energy < 1.002 && energy > if bsdf.kind == BsdfKind::Diffuse { 0.998 } else { 0.3 },
                "{bsdf:?} from {view:?}: {energy}"
            );
        }
    }

    #[test]
    fn reflection_is_reciprocal() {
        let [a, b, _] = views();
        for bsdf in rough_bsdfs() {
            assert!((bsdf.evaluate(a, b).value.x / b.z - bsdf.evaluate(b, a).value.x / a.z).abs() < 1e-5, "{bsdf:?}");
        }
    }

    #[test]
    fn smooth_glass_obeys_snell_and_fresnel() {
        let refracted = white(BsdfKind::SmoothGlass, 0.0, 0.0, 1.5).sample(Triple::new(0.6, 0.0, 0.8), [0.0; 2], 0.9);
        assert!((refracted.direction.x + 0.4).abs() < 1e-6);
        assert!((fresnel(1.0_f32, 1.5).0 - 0.04).abs() < 1e-7);
        // At Brewster's angle only one polarisation reflects: ((η² - 1) / (η² + 1))² / 2.
        assert!((fresnel(1.5_f32.atan().cos(), 1.5).0 - (1.25_f32 / 3.25).powi(2) / 2.0).abs() < 1e-6);
        assert_eq!(fresnel(0.7_f32, 1.0 / 1.5).0, 1.0);
    }
}
