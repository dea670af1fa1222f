//! Evaluating and sampling the simple BSDFs, eight points at a time.
//!
//! Directions are of unit length and point away from the surface, in a frame where the viewer's side is +Z.
//! `wo` leads to the viewer, `wi` to the light, and `wm` is a microfacet's normal.

use std::f32::consts::FRAC_1_PI;

use super::albedo::Albedo;
use super::facets::Distribution;
use super::microfacet::{Fresnel, Ggx, MIN_ALPHA, Microfacets, Schlick, f0_of, reflect};
use super::sample::{BsdfEval, BsdfSample};
use crate::math::Rgb;
use crate::sampling::warp;
use crate::simd::{Real, Triple};

/// What becomes of the light that one microfacet sends to another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scattering {
    /// The light is lost, as in pbrt and Mitsuba.
    Single,
    /// The light leaves the surface in the end, so that white stays white at any roughness.
    Multiple,
}

/// The formulas that a [`Bsdf`] uses. Points are shaded eight at a time, all of one kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BsdfKind {
    Diffuse,
    SmoothConductor,
    RoughConductor,
    SmoothDielectric,
    RoughDielectric,
    /// glTF's metallic-roughness model: a specular lobe over a diffuse base, which gets what the lobe does not reflect.
    Layered,
}

impl BsdfKind {
    pub const ALL: [Self; 6] = [
        Self::Diffuse,
        Self::SmoothConductor,
        Self::RoughConductor,
        Self::SmoothDielectric,
        Self::RoughDielectric,
        Self::Layered,
    ];

    /// Whether the BSDF is a delta distribution, which no light sample can hit.
    pub fn is_specular(self) -> bool {
        matches!(self, Self::SmoothConductor | Self::SmoothDielectric)
    }

    pub fn is_dielectric(self) -> bool {
        matches!(self, Self::SmoothDielectric | Self::RoughDielectric)
    }
}

/// A simple BSDF at one point, or at eight.
#[derive(Clone, Copy, Debug)]
pub struct Bsdf<R> {
    pub kind: BsdfKind,
    /// The albedo of a diffuse surface, a conductor's F₀, or the tint of the light that a dielectric refracts.
    pub color: Triple<R>,
    /// GGX's roughness.
    pub alpha: R,
    pub metallic: R,
    /// The index of refraction on the far side over that on the viewer's.
    pub eta: R,
    pub scattering: Scattering,
    /// The albedo of the rough lobe from the viewer's direction. [`Self::seen_from`] looks it up.
    pub albedo: Albedo<R>,
}

/// The terms of a [`BsdfKind::Layered`] BSDF for one viewer.
#[derive(Clone, Copy, Debug)]
struct Layers<R> {
    /// The Fresnel term of the dielectric coat alone.
    coat: Schlick<R>,
    /// The Fresnel term of the whole specular lobe, which is the coat's blended with the metal's.
    specular: Schlick<R>,
    /// The probability of sampling the specular lobe, and not the diffuse one.
    specular_probability: R,
}

impl Bsdf<f32> {
    #[inline(always)]
    pub fn diffuse(color: Rgb, scattering: Scattering) -> Self {
        let color = Triple::from_vec3(color);
        Self { kind: BsdfKind::Diffuse, color, alpha: 1.0, metallic: 0.0, eta: 1.0, scattering, albedo: Albedo::WHOLE }
    }

    #[inline(always)]
    pub fn conductor(color: Rgb, alpha: f32, scattering: Scattering) -> Self {
        let kind = if alpha < MIN_ALPHA { BsdfKind::SmoothConductor } else { BsdfKind::RoughConductor };
        Self { kind, alpha, ..Self::diffuse(color, scattering) }
    }

    #[inline(always)]
    pub fn dielectric(color: Rgb, alpha: f32, eta: f32, scattering: Scattering) -> Self {
        // Between equal indices no microfacet bends the light, so roughness has no effect.
        let kind = if alpha < MIN_ALPHA || eta == 1.0 { BsdfKind::SmoothDielectric } else { BsdfKind::RoughDielectric };
        Self { kind, alpha, eta, ..Self::diffuse(color, scattering) }
    }

    #[inline(always)]
    pub fn layered(color: Rgb, alpha: f32, metallic: f32, eta: f32, scattering: Scattering) -> Self {
        Self { kind: BsdfKind::Layered, alpha: alpha.max(MIN_ALPHA), metallic, eta, ..Self::diffuse(color, scattering) }
    }

    /// The BSDF with at least this roughness.
    #[inline(always)]
    pub fn roughened(self, least_alpha: f32) -> Self {
        let kind = match self.kind {
            BsdfKind::SmoothConductor => BsdfKind::RoughConductor,
            BsdfKind::SmoothDielectric if self.eta != 1.0 => BsdfKind::RoughDielectric,
            kind => kind,
        };
        Self { kind, alpha: self.alpha.max(least_alpha), ..self }
    }

    /// The direction in which light passes through without spreading, if any does, and the factor on its radiance.
    pub fn specular_transmission(&self, wo: Triple<f32>) -> Option<(Triple<f32>, Rgb)> {
        if self.kind != BsdfKind::SmoothDielectric {
            return None;
        }
        let passed = 1.0 - Fresnel::dielectric(wo.z, self.eta).reflectance;
        if passed > 0.0 {
            // With `uc` at 1, sampling always refracts.
            let refracted = self.sample(wo, [0.0; 2], 1.0);
            Some((refracted.wi, passed * Rgb::from(refracted.weight)))
        } else {
            None
        }
    }

    /// The BSDF with its `albedo` set for a viewer at this angle to the normal. This must come before evaluating or
    /// sampling it.
    #[inline(always)]
    pub fn seen_from(self, cos_theta: f32) -> Self {
        self.seen_with(Distribution::Ggx, cos_theta)
    }

    /// The same as [`Self::seen_from`], for facets of any distribution.
    #[inline(always)]
    pub(super) fn seen_with(self, distribution: Distribution, cos_theta: f32) -> Self {
        let albedo = match (self.scattering, self.kind) {
            (Scattering::Multiple, BsdfKind::RoughConductor | BsdfKind::Layered) => {
                Albedo::of_reflection(distribution, cos_theta, self.alpha)
            }
            (Scattering::Multiple, BsdfKind::RoughDielectric) => {
                Albedo::of_dielectric(distribution, cos_theta, self.alpha, self.eta)
            }
            _ => Albedo::WHOLE,
        };
        Self { albedo, ..self }
    }
}

impl<R: Real> Bsdf<R> {
    /// The BSDF's value and pdf for a pair of directions. A specular BSDF has the pdf 0 for every pair.
    #[inline(always)]
    pub fn eval(&self, wo: Triple<R>, wi: Triple<R>) -> BsdfEval<R> {
        self.eval_with(Ggx::isotropic(self.alpha), wo, wi)
    }

    /// The same as [`Self::eval`], with any `facets` in place of GGX's.
    #[inline(always)]
    pub(super) fn eval_with(&self, facets: impl Microfacets<R>, wo: Triple<R>, wi: Triple<R>) -> BsdfEval<R> {
        let cosine_pdf = wi.z * FRAC_1_PI;
        let BsdfEval { f_cos, pdf } = match self.kind {
            BsdfKind::RoughDielectric => return self.eval_rough_dielectric(facets, wo, wi),
            BsdfKind::SmoothConductor | BsdfKind::SmoothDielectric => {
                BsdfEval { f_cos: self.color, pdf: R::splat(0.0) }
            }
            BsdfKind::Diffuse => BsdfEval { f_cos: self.color * cosine_pdf, pdf: cosine_pdf },
            BsdfKind::RoughConductor => {
                let fresnel = self.albedo.compensate(Schlick::new(self.color));
                facets.reflection(fresnel, wo, wi)
            }
            BsdfKind::Layered => self.eval_layered(facets, wo, wi, cosine_pdf),
        };
        BsdfEval { f_cos, pdf: pdf.only_if(wi.z.is_positive()) }
    }

    /// Draws a direction. `u` picks a point within a lobe, and `uc` picks between lobes, or between reflection and
    /// refraction.
    #[inline(always)]
    pub fn sample(&self, wo: Triple<R>, u: [R; 2], uc: R) -> BsdfSample<R> {
        self.sample_with(Ggx::isotropic(self.alpha), wo, u, uc)
    }

    /// The same as [`Self::sample`], with any `facets` in place of GGX's.
    #[inline(always)]
    pub(super) fn sample_with(&self, facets: impl Microfacets<R>, wo: Triple<R>, u: [R; 2], uc: R) -> BsdfSample<R> {
        if self.kind == BsdfKind::Diffuse {
            // The value and the pdf are both proportional to the cosine, so the weight is just the albedo.
            let wi = warp::cosine_hemisphere(u);
            return BsdfSample { wi, weight: self.color, pdf: wi.z * FRAC_1_PI };
        }

        // All other kinds scatter off a microfacet. A smooth surface has only one.
        let up = Triple::from_vec3(glam::Vec3::Z);
        let delta_pdf = R::splat(f32::INFINITY);
        let wm = if self.kind.is_specular() { up } else { facets.sample_visible(wo, u) };
        let mut wi = reflect(wo, wm);
        let mut intended_side = R::splat(1.0);
        match self.kind {
            BsdfKind::SmoothConductor => {
                return BsdfSample { wi, weight: Schlick::new(self.color).at(wo.z), pdf: delta_pdf };
            }
            BsdfKind::Diffuse | BsdfKind::RoughConductor => {}
            BsdfKind::Layered => {
                let is_specular_lobe = uc.lt(self.layers(wo).specular_probability);
                wi = Triple::select(is_specular_lobe, wi, warp::cosine_hemisphere(u));
            }
            BsdfKind::SmoothDielectric | BsdfKind::RoughDielectric => {
                // Choosing by the reflectance cancels it from the weight.
                let Fresnel { reflectance, cos_theta_t } = Fresnel::dielectric(wo.dot(wm), self.eta);
                let is_reflection = uc.lt(reflectance);
                let inverse_eta = self.eta.inverse();
                let refracted = wm * (wo.dot(wm) * inverse_eta - cos_theta_t) - wo * inverse_eta;
                wi = Triple::select(is_reflection, wi, refracted);
                if self.kind == BsdfKind::SmoothDielectric {
                    return BsdfSample { wi, weight: self.dielectric_weight(is_reflection), pdf: delta_pdf };
                }
                intended_side = R::select(is_reflection, intended_side, -intended_side);
            }
        }

        // A steep microfacet can send the light to the wrong side of the surface, and then it is absorbed.
        let BsdfEval { f_cos, pdf } = self.eval_with(facets, wo, wi);
        BsdfSample { wi, weight: f_cos * pdf.inverse(), pdf: pdf.only_if((intended_side * wi.z).is_positive()) }
    }

    /// How evenly the BSDF takes light from all over the viewer's side: 0 for a mirror or glass, and 1 for a diffuse
    /// surface.
    #[inline(always)]
    pub fn diffuseness(&self, wo: Triple<R>) -> R {
        let of_highlight = (self.alpha * 2.0 - 0.25).max(R::splat(0.0)).min(R::splat(1.0));
        match self.kind {
            BsdfKind::Diffuse => R::splat(1.0),
            BsdfKind::RoughConductor => of_highlight,
            BsdfKind::Layered => (self.layers(wo).specular_probability * of_highlight.complement()).complement(),
            _ => R::splat(0.0),
        }
    }

    #[inline(always)]
    fn layers(&self, wo: Triple<R>) -> Layers<R> {
        let coat = self.albedo.compensate(Schlick::new(Triple::splat(f0_of(self.eta))));
        let specular = coat.mix(self.albedo.compensate(Schlick::new(self.color)), self.metallic);
        let reflected = (specular.at(wo.z).luminance() * self.albedo.total).max(R::splat(0.04));
        let diffused = self.color.luminance() * self.metallic.complement();
        // A highlight is dim in total but bright where it is, so it gets more than its share of the samples.
        Layers { coat, specular, specular_probability: (reflected / (reflected + diffused)).max(R::splat(0.25)) }
    }

    /// The sum of the two lobes. Either could have been sampled, so the pdf is the mixture of theirs.
    #[inline(always)]
    fn eval_layered(&self, facets: impl Microfacets<R>, wo: Triple<R>, wi: Triple<R>, cosine_pdf: R) -> BsdfEval<R> {
        let layers = self.layers(wo);
        let specular = facets.reflection(layers.specular, wo, wi);
        let reflected_by_coat = match self.scattering {
            // The shallower direction decides what gets through, which keeps the sum reciprocal and below 1.
            Scattering::Single => layers.coat.at(wo.z.min(wi.z)).x,
            Scattering::Multiple => self.albedo.with(layers.coat).x,
        };
        let diffuse = self.color * (self.metallic.complement() * reflected_by_coat.complement() * cosine_pdf);
        BsdfEval {
            f_cos: specular.f_cos + diffuse,
            pdf: cosine_pdf + layers.specular_probability * (specular.pdf - cosine_pdf),
        }
    }

    /// The factor on radiance at a dielectric's facet. Reflection leaves it alone, and refraction tints it and scales
    /// it by 1/η².
    #[inline(always)]
    fn dielectric_weight(&self, is_reflection: R::Mask) -> Triple<R> {
        Triple::select(is_reflection, Triple::splat(R::splat(1.0)), self.color * self.eta.squared().inverse())
    }

    /// Walter's BSDF for rough glass. It equals the pdf times the masking of `wi`, and dividing by the albedo makes up
    /// for multiple scattering.
    #[inline(always)]
    fn eval_rough_dielectric(&self, facets: impl Microfacets<R>, wo: Triple<R>, wi: Triple<R>) -> BsdfEval<R> {
        // The generalised half vector: the one microfacet that scatters wo into wi.
        let is_reflection = wi.z.is_positive();
        let half_vector = wo + wi * R::select(is_reflection, R::splat(1.0), self.eta);
        let wm = half_vector.normalized() * half_vector.z.sign();
        let cos_o = wo.dot(wm);
        let cos_i = wi.dot(wm);

        // The probability of reflecting or refracting, times the Jacobian from wm to wi.
        let reflectance = Fresnel::dielectric(cos_o, self.eta).reflectance;
        let if_reflected = reflectance / (cos_o * 4.0);
        let if_refracted = reflectance.complement() * self.eta.squared() * -cos_i / half_vector.length_squared();
        let pdf = facets.visible_pdf(wo, wm) * R::select(is_reflection, if_reflected, if_refracted);

        // Each direction must be on the same side of the facet as it is of the surface.
        let is_possible = cos_o.is_positive() & (cos_i * wi.z).is_positive();
        BsdfEval {
            f_cos: self.dielectric_weight(is_reflection) * (pdf * facets.smith_g1(wi) / self.albedo.total),
            pdf: pdf.only_if(is_possible),
        }
    }
}
