//! Evaluating and sampling the simple BSDFs, eight points at a time.
//!
//! Directions are of unit length and point away from the surface, in a frame where the viewer's side is +Z.
//! `wo` leads to the viewer, `wi` to the light, and `wm` is a microfacet's normal.

use std::f32::consts::FRAC_1_PI;

use super::albedo::Albedo;
use super::microfacet::{Ggx, MIN_ALPHA, Schlick, f0_of, fresnel, reflect};
use crate::math::Rgb;
use crate::sampling::warp;
use crate::simd::{Real, Triple};

/// What becomes of the light that one microfacet sends to another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scattering {
    /// It is lost, as in pbrt and Mitsuba.
    Single,
    /// It leaves the surface in the end, so that white stays white at any roughness.
    Multiple,
}

/// Which formulas apply. Points are shaded eight at a time, all of one kind.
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

    /// Whether it is a delta distribution, which light sampling cannot hit.
    pub fn is_specular(self) -> bool {
        matches!(self, Self::SmoothConductor | Self::SmoothDielectric)
    }

    pub fn is_dielectric(self) -> bool {
        matches!(self, Self::SmoothDielectric | Self::RoughDielectric)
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
    pub scattering: Scattering,
    /// Of its rough lobe, from the viewer's direction. [`Self::seen_from`] finds it.
    pub albedo: Albedo<R>,
}

/// A BSDF for one pair of directions. Where the pdf is 0, the value means nothing.
#[derive(Clone, Copy, Debug)]
pub struct BsdfEval<R> {
    /// f(wo, wi) · |cos θᵢ|
    pub f_cos: Triple<R>,
    /// The pdf with which [`Bsdf::sample`] picks `wi`.
    pub pdf: R,
}

#[derive(Clone, Copy, Debug)]
pub struct BsdfSample<R> {
    pub wi: Triple<R>,
    /// f · |cos θᵢ| / pdf
    pub weight: Triple<R>,
    /// Infinite for a specular one. Unless it is above 0, the light is absorbed.
    pub pdf: R,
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

    /// With at least this roughness.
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
        let passed = 1.0 - fresnel(wo.z, self.eta).0;
        let refracted =
            (self.kind == BsdfKind::SmoothDielectric && passed > 0.0).then(|| self.sample(wo, [0.0; 2], 1.0))?;
        Some((refracted.wi, passed * Rgb::from(refracted.weight)))
    }

    /// Ready for a viewer at this angle to the normal.
    #[inline(always)]
    pub fn seen_from(self, cos_theta: f32) -> Self {
        let albedo = match (self.scattering, self.kind) {
            (Scattering::Multiple, BsdfKind::RoughConductor | BsdfKind::Layered) => {
                Albedo::of_reflection(cos_theta, self.alpha)
            }
            (Scattering::Multiple, BsdfKind::RoughDielectric) => Albedo::of_dielectric(cos_theta, self.alpha, self.eta),
            _ => Albedo::WHOLE,
        };
        Self { albedo, ..self }
    }
}

impl<R: Real> Bsdf<R> {
    #[inline(always)]
    pub fn eval(&self, wo: Triple<R>, wi: Triple<R>) -> BsdfEval<R> {
        let cosine_pdf = wi.z * FRAC_1_PI;
        let BsdfEval { f_cos, pdf } = match self.kind {
            BsdfKind::RoughDielectric => return self.rough_dielectric(wo, wi),
            BsdfKind::SmoothConductor | BsdfKind::SmoothDielectric => {
                BsdfEval { f_cos: self.color, pdf: R::splat(0.0) }
            }
            BsdfKind::Diffuse => BsdfEval { f_cos: self.color * cosine_pdf, pdf: cosine_pdf },
            BsdfKind::RoughConductor => {
                let fresnel = self.albedo.compensate(Schlick::new(self.color));
                let (f_cos, pdf) = Ggx::isotropic(self.alpha).reflection(fresnel, wo, wi);
                BsdfEval { f_cos, pdf }
            }
            BsdfKind::Layered => {
                let (coat, fresnel, specular_probability) = self.layers(wo);
                let (specular, specular_pdf) = Ggx::isotropic(self.alpha).reflection(fresnel, wo, wi);
                let reflected = match self.scattering {
                    // The shallower direction decides what gets through, which keeps the sum reciprocal and below 1.
                    Scattering::Single => coat.at(wo.z.min(wi.z)).x,
                    Scattering::Multiple => self.albedo.with(coat).x,
                };
                BsdfEval {
                    f_cos: specular + self.color * (self.metallic.complement() * reflected.complement() * cosine_pdf),
                    pdf: cosine_pdf + specular_probability * (specular_pdf - cosine_pdf),
                }
            }
        };
        BsdfEval { f_cos, pdf: pdf.only_if(wi.z.is_positive()) }
    }

    /// `uc` picks between lobes, or between reflection and refraction.
    #[inline(always)]
    pub fn sample(&self, wo: Triple<R>, u: [R; 2], uc: R) -> BsdfSample<R> {
        let up = Triple::from_vec3(glam::Vec3::Z);
        let delta_pdf = R::splat(f32::INFINITY);
        if self.kind == BsdfKind::Diffuse {
            let wi = warp::cosine_hemisphere(u);
            return BsdfSample { wi, weight: self.color, pdf: wi.z * FRAC_1_PI };
        }
        let wm = if self.kind.is_specular() { up } else { Ggx::isotropic(self.alpha).sample_visible(wo, u) };
        let mut wi = reflect(wo, wm);
        let mut side = R::splat(1.0);
        match self.kind {
            BsdfKind::SmoothConductor => {
                return BsdfSample { wi, weight: Schlick::new(self.color).at(wo.z), pdf: delta_pdf };
            }
            BsdfKind::Diffuse | BsdfKind::RoughConductor => {}
            BsdfKind::Layered => wi = Triple::select(uc.lt(self.layers(wo).2), wi, warp::cosine_hemisphere(u)),
            BsdfKind::SmoothDielectric | BsdfKind::RoughDielectric => {
                let (reflected, cos_theta_t) = fresnel(wo.dot(wm), self.eta);
                let ratio = self.eta.inverse();
                let is_reflection = uc.lt(reflected);
                wi = Triple::select(is_reflection, wi, wm * (wo.dot(wm) * ratio - cos_theta_t) - wo * ratio);
                if self.kind == BsdfKind::SmoothDielectric {
                    return BsdfSample { wi, weight: self.dielectric_weight(is_reflection), pdf: delta_pdf };
                }
                side = R::select(is_reflection, side, -side);
            }
        }
        // A steep microfacet can send the light to the wrong side of the surface.
        let BsdfEval { f_cos, pdf } = self.eval(wo, wi);
        BsdfSample { wi, weight: f_cos * pdf.inverse(), pdf: pdf.only_if((side * wi.z).is_positive()) }
    }

    /// From 0 to 1, how far it takes light from all over its near side, as a diffuse surface does.
    #[inline(always)]
    pub fn diffuseness(&self, wo: Triple<R>) -> R {
        let of_highlight = (self.alpha * 2.0 - 0.25).max(R::splat(0.0)).min(R::splat(1.0));
        match self.kind {
            BsdfKind::Diffuse => R::splat(1.0),
            BsdfKind::RoughConductor => of_highlight,
            BsdfKind::Layered => (self.layers(wo).2 * of_highlight.complement()).complement(),
            _ => R::splat(0.0),
        }
    }

    /// The Fresnel terms of the dielectric coat and of the whole specular lobe, and the probability of sampling that.
    #[inline(always)]
    fn layers(&self, wo: Triple<R>) -> (Schlick<R>, Schlick<R>, R) {
        let coat = self.albedo.compensate(Schlick::new(Triple::splat(f0_of(self.eta))));
        let fresnel = coat.mix(self.albedo.compensate(Schlick::new(self.color)), self.metallic);
        let reflected = (fresnel.at(wo.z).luminance() * self.albedo.total).max(R::splat(0.04));
        let diffused = self.color.luminance() * self.metallic.complement();
        // A highlight is dim in total but bright where it is, so it gets more than its share.
        (coat, fresnel, (reflected / (reflected + diffused)).max(R::splat(0.25)))
    }

    /// Refraction tints radiance, and scales it by 1/η².
    #[inline(always)]
    fn dielectric_weight(&self, is_reflection: R::Mask) -> Triple<R> {
        Triple::select(is_reflection, Triple::splat(R::splat(1.0)), self.color * self.eta.squared().inverse())
    }

    #[inline(always)]
    fn rough_dielectric(&self, wo: Triple<R>, wi: Triple<R>) -> BsdfEval<R> {
        // The generalised half vector: the one microfacet that scatters wo into wi.
        let ggx = Ggx::isotropic(self.alpha);
        let is_reflection = wi.z.is_positive();
        let half_vector = wo + wi * R::select(is_reflection, R::splat(1.0), self.eta);
        let wm = half_vector.normalized() * half_vector.z.sign();
        let cos_o = wo.dot(wm);
        let cos_i = wi.dot(wm);
        // The probability of reflecting or refracting, times the Jacobian from wm to wi.
        let (reflected, _) = fresnel(cos_o, self.eta);
        let refracted = reflected.complement() * self.eta.squared() * -cos_i / half_vector.length_squared();
        let pdf = ggx.visible_pdf(wo, wm) * R::select(is_reflection, reflected / (cos_o * 4.0), refracted);
        let is_possible = cos_o.is_positive() & (cos_i * wi.z).is_positive();
        BsdfEval {
            f_cos: self.dielectric_weight(is_reflection) * (pdf * ggx.smith_g1(wi) / self.albedo.total),
            pdf: pdf.only_if(is_possible),
        }
    }
}
