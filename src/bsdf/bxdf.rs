//! Evaluating and sampling BSDFs.
//!
//! Directions are of unit length and point away from the surface, in a frame where the viewer's side is +Z.
//! `wo` leads to the viewer, `wi` to the light, and `wm` is a microfacet's normal.

use std::f32::consts::FRAC_1_PI;

use super::microfacet::{Ggx, fresnel, schlick};
use crate::math::LUMINANCE;
use crate::sampling::warp;
use crate::simd::{Real, Triple};

/// The reflectance at normal incidence for an index of 1.5.
const DIELECTRIC_F0: f32 = 0.04;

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

#[inline(always)]
fn reflect<R: Real>(wo: Triple<R>, wm: Triple<R>) -> Triple<R> {
    wm * (wo.dot(wm) * 2.0) - wo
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
            BsdfKind::RoughConductor => self.microfacet_reflection(self.color, wo, wi),
            BsdfKind::Layered => {
                let (base, f0, specular_probability) = self.layers(wo);
                let specular = self.microfacet_reflection(f0, wo, wi);
                // The shallower direction decides what gets through, which keeps the sum reciprocal and below 1.
                let transmitted = schlick(Triple::splat(R::splat(DIELECTRIC_F0)), wo.z.min(wi.z)).x.complement();
                BsdfEval {
                    f_cos: specular.f_cos + base * (transmitted * cosine_pdf),
                    pdf: cosine_pdf + specular_probability * (specular.pdf - cosine_pdf),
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
        let wm = if self.kind.is_specular() { up } else { Ggx { alpha: self.alpha }.sample_visible(wo, u) };
        let mut wi = reflect(wo, wm);
        let mut side = R::splat(1.0);
        match self.kind {
            BsdfKind::SmoothConductor => return BsdfSample { wi, weight: schlick(self.color, wo.z), pdf: delta_pdf },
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

    /// The diffuse colour, F₀, and the probability of sampling the specular lobe.
    #[inline(always)]
    fn layers(&self, wo: Triple<R>) -> (Triple<R>, Triple<R>, R) {
        let base = self.color * self.metallic.complement();
        let luminance = Triple::from_vec3(LUMINANCE);
        let f0 = self.color * self.metallic + Triple::splat(self.metallic.complement() * DIELECTRIC_F0);
        let reflected = schlick(f0, wo.z).dot(luminance).max(R::splat(DIELECTRIC_F0));
        // A highlight is dim in total but bright where it is, so it gets more than its share.
        (base, f0, (reflected / (reflected + base.dot(luminance))).max(R::splat(0.25)))
    }

    /// Torrance-Sparrow: f · cos θᵢ = F D G₁(wo) G₁(wi) / (4 cos θₒ)
    #[inline(always)]
    fn microfacet_reflection(&self, f0: Triple<R>, wo: Triple<R>, wi: Triple<R>) -> BsdfEval<R> {
        let ggx = Ggx { alpha: self.alpha };
        let wm = (wo + wi).normalized();
        let pdf = ggx.visible_pdf(wo, wm) / (wo.dot(wm) * 4.0);
        BsdfEval { f_cos: schlick(f0, wo.dot(wm)) * (pdf * ggx.smith_g1(wi)), pdf }
    }

    /// Refraction tints radiance, and scales it by 1/η².
    #[inline(always)]
    fn dielectric_weight(&self, is_reflection: R::Mask) -> Triple<R> {
        Triple::select(is_reflection, Triple::splat(R::splat(1.0)), self.color * self.eta.squared().inverse())
    }

    #[inline(always)]
    fn rough_dielectric(&self, wo: Triple<R>, wi: Triple<R>) -> BsdfEval<R> {
        // The generalised half vector: the one microfacet that scatters wo into wi.
        let ggx = Ggx { alpha: self.alpha };
        let is_reflection = wi.z.is_positive();
        let half_vector = wo + wi * R::select(is_reflection, R::splat(1.0), self.eta);
        let wm = half_vector.normalized() * half_vector.z.sign();
        let (cos_o, cos_i) = (wo.dot(wm), wi.dot(wm));
        // The probability of reflecting or refracting, times the Jacobian from wm to wi.
        let (reflected, _) = fresnel(cos_o, self.eta);
        let refracted = reflected.complement() * self.eta.squared() * -cos_i / half_vector.length_squared();
        let pdf = ggx.visible_pdf(wo, wm) * R::select(is_reflection, reflected / (cos_o * 4.0), refracted);
        let is_possible = cos_o.is_positive() & (cos_i * wi.z).is_positive();
        BsdfEval {
            f_cos: self.dielectric_weight(is_reflection) * (pdf * ggx.smith_g1(wi)),
            pdf: pdf.only_if(is_possible),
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
        let metal = |roughness| white(BsdfKind::RoughConductor, roughness, 0.0, 1.0);
        let glass = |eta, roughness| white(BsdfKind::RoughDielectric, roughness, 0.0, eta);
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

    fn outgoing() -> [Triple<f32>; 3] {
        [0.1_f32, 0.8, 1.4].map(|angle| Triple::new(0.6 * angle.sin(), 0.8 * angle.sin(), angle.cos()))
    }

    #[test]
    fn sampling_follows_the_pdf_and_weighs_by_the_value() {
        for (bsdf, wo) in rough_bsdfs().into_iter().flat_map(|bsdf| outgoing().map(|wo| (bsdf, wo))) {
            let sample = |random: &mut fastrand::Rng| {
                let sample = Some(bsdf.sample(wo, [random.f32(), random.f32()], random.f32()))
                    .filter(|sample| sample.pdf > 0.0)?;
                let eval = bsdf.eval(wo, sample.wi);
                assert!((Vec3::from(eval.f_cos) / eval.pdf).abs_diff_eq(sample.weight.into(), 1e-3));
                Some(sample.wi.into())
            };
            assert_samples_follow(&format!("{bsdf:?} from {wo:?}"), sample, |wi| {
                bsdf.eval(wo, Triple::from_vec3(wi)).pdf
            });
        }
    }

    #[test]
    fn white_surfaces_never_gain_energy_and_only_roughness_loses_any() {
        for (bsdf, wo) in rough_bsdfs().into_iter().flat_map(|bsdf| outgoing().map(|wo| (bsdf, wo))) {
            let energy = integrate(|wi| {
                let BsdfEval { f_cos, pdf } = bsdf.eval(wo, Triple::from_vec3(wi));
                f_cos.x.only_if(pdf > 0.0) * if wi.z < 0.0 { bsdf.eta * bsdf.eta } else { 1.0 }
            });
            assert!(
                energy < 1.002 && energy > if bsdf.kind == BsdfKind::Diffuse { 0.998 } else { 0.3 },
                "{bsdf:?} from {wo:?}: {energy}"
            );
        }
    }

    #[test]
    fn reflection_is_reciprocal() {
        let [a, b, _] = outgoing();
        for bsdf in rough_bsdfs() {
            assert!((bsdf.eval(a, b).f_cos.x / b.z - bsdf.eval(b, a).f_cos.x / a.z).abs() < 1e-5, "{bsdf:?}");
        }
    }

    #[test]
    fn smooth_glass_obeys_snell_and_fresnel() {
        let refracted =
            white(BsdfKind::SmoothDielectric, 0.0, 0.0, 1.5).sample(Triple::new(0.6, 0.0, 0.8), [0.0; 2], 0.9);
        assert!((refracted.wi.x + 0.4).abs() < 1e-6);
        assert!((fresnel(1.0_f32, 1.5).0 - 0.04).abs() < 1e-7);
        // At Brewster's angle only one polarisation reflects: ((η² - 1) / (η² + 1))² / 2.
        assert!((fresnel(1.5_f32.atan().cos(), 1.5).0 - (1.25_f32 / 3.25).powi(2) / 2.0).abs() < 1e-6);
        assert_eq!(fresnel(0.7_f32, 1.0 / 1.5).0, 1.0);
    }
}
