//! glTF's material with all of its extensions, for one point and one viewer.
//!
//! From the top: a clear coat, sheen, and a base that mixes metal with a dielectric. Under the dielectric's highlight
//! light is diffused or transmitted. Each layer gets what those above it do not reflect (albedo scaling), so that a
//! white material returns all light, whatever its inputs. Directions are in world space.

use std::f32::consts::FRAC_1_PI;

use glam::Vec3;

use super::albedo::Albedo;
use super::bxdf::{Bsdf, BsdfEval, BsdfKind, BsdfSample, Scattering};
use super::microfacet::{Ggx, MIN_ALPHA, SHARP_ALPHA, Schlick, f0_of, fresnel, reflect};
use super::sheen::Sheen;
use super::thin_film::ThinFilm;
use crate::math::Rgb;
use crate::sampling::{Frame, warp};
use crate::simd::{Real, Triple};

/// The material's inputs at a point, each within its range.
#[derive(Clone, Copy, Debug)]
pub struct PrincipledInputs {
    pub color: Rgb,
    pub metallic: f32,
    pub roughness: f32,
    /// The index of refraction on the far side over that on the viewer's.
    pub eta: f32,
    pub specular: f32,
    pub specular_color: Rgb,
    pub transmission: f32,
    /// Whether transmitted light is refracted into a volume, or leaves a thin wall as it came.
    pub is_solid: bool,
    pub diffuse_transmission: f32,
    pub diffuse_transmission_color: Rgb,
    pub clearcoat: f32,
    pub clearcoat_roughness: f32,
    pub sheen_color: Rgb,
    pub sheen_roughness: f32,
    pub anisotropy: f32,
    pub iridescence: f32,
    pub film: ThinFilm,
    pub scattering: Scattering,
}

/// Unit vectors. Each normal is on the side of `wo`.
#[derive(Clone, Copy, Debug)]
pub struct ShadingGeometry {
    pub wo: Vec3,
    pub geometric_normal: Vec3,
    pub normal: Vec3,
    pub clearcoat_normal: Vec3,
    /// The direction in which an anisotropic highlight is stretched, or zero.
    pub tangent: Vec3,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Lobe {
    Clearcoat,
    Sheen,
    Specular,
    Diffuse,
    DiffuseTransmission,
    ThinTransmission,
    /// Reflection and refraction at the boundary of a volume.
    Glass,
}

const LOBES: [Lobe; 7] = [
    Lobe::Clearcoat,
    Lobe::Sheen,
    Lobe::Specular,
    Lobe::Diffuse,
    Lobe::DiffuseTransmission,
    Lobe::ThinTransmission,
    Lobe::Glass,
];

#[derive(Clone, Copy, Debug)]
pub struct PrincipledBsdf {
    geometry: ShadingGeometry,
    frame: Frame<f32>,
    /// In `frame`.
    wo: Triple<f32>,
    /// For each lobe, the factor on its white form, and the probability of sampling it.
    weights: [Rgb; LOBES.len()],
    probabilities: [f32; LOBES.len()],
    clearcoat: (Ggx<f32>, Schlick<f32>),
    sheen: Sheen,
    specular: (Ggx<f32>, Schlick<f32>),
    /// `None` if light passes without spreading.
    thin: Option<Ggx<f32>>,
    /// With factors on what it reflects and on what it refracts.
    glass: (Bsdf<f32>, [Rgb; 2]),
}

fn triple(vector: Vec3) -> Triple<f32> {
    Triple::from_vec3(vector)
}

fn mirrored(direction: Triple<f32>) -> Triple<f32> {
    Triple { z: -direction.z, ..direction }
}

impl PrincipledInputs {
    fn dielectric_f0(&self) -> Rgb {
        (f0_of(self.eta) * self.specular_color).min(Rgb::ONE)
    }

    /// A Fresnel term under the film, which is taken at the viewer's angle for every microfacet.
    fn under_film(&self, bare: Schlick<f32>, cos_theta: f32) -> Schlick<f32> {
        if self.iridescence == 0.0 {
            return bare;
        }
        let film = triple(self.film.reflectance(bare.f0.into(), cos_theta));
        bare.mix(Schlick { f0: film, f90: film }, self.iridescence)
    }

    fn compensated(&self, albedo: Albedo<f32>, fresnel: Schlick<f32>) -> Schlick<f32> {
        if self.scattering == Scattering::Multiple { albedo.compensate(fresnel) } else { fresnel }
    }

    /// Plain glass, and the factors by which `specular` and the film move light between its reflection and refraction.
    fn glass(&self, alpha: f32, cos_theta: f32) -> (Bsdf<f32>, [Rgb; 2]) {
        // A ray passes two boundaries, and is to be tinted once.
        let glass = Bsdf::dielectric(self.color.map(f32::sqrt), alpha, self.eta, self.scattering).seen_from(cos_theta);
        let plain = fresnel(cos_theta, self.eta).0;
        let plain_f0 = f0_of(self.eta);
        if !(plain > 1e-6 && plain < 1.0) {
            return (glass, [Rgb::ONE; 2]);
        }
        let tinted =
            self.specular * self.dielectric_f0().lerp(Rgb::ONE, (plain - plain_f0).max(0.0) / (1.0 - plain_f0));
        let film = || self.film.reflectance(self.specular * self.dielectric_f0(), cos_theta);
        let wanted = if self.iridescence > 0.0 { tinted.lerp(film(), self.iridescence) } else { tinted };
        let share = match glass.kind {
            BsdfKind::RoughDielectric => {
                let Albedo { total, part } = Albedo::of_dielectric(cos_theta, alpha, self.eta);
                (part / total).clamp(1e-6, 0.999)
            }
            _ => plain,
        };
        let gain = (wanted / plain).min(Rgb::splat(share.recip()));
        (glass, [gain, Rgb::splat((1.0 - gain.max_element() * share).max(0.0) / (1.0 - share))])
    }
}

impl PrincipledBsdf {
    pub fn new(inputs: &PrincipledInputs, geometry: ShadingGeometry) -> Self {
        let frame = match geometry.tangent.reject_from_normalized(geometry.normal).try_normalize() {
            Some(tangent) => Frame::new([tangent, geometry.normal.cross(tangent), geometry.normal].map(triple)),
            None => Frame::around(triple(geometry.normal)),
        };
        let wo = frame.to_local(triple(geometry.wo));
        let white = Triple::splat(1.0);
        // Each lobe's weight, and how much of that it returns.
        let mut lobes = [(Rgb::ZERO, Rgb::ONE); LOBES.len()];
        let mut left = 1.0;

        let coat_alpha = inputs.clearcoat_roughness.squared().max(MIN_ALPHA);
        let mut coat = Schlick::new(white * f0_of(1.5));
        if inputs.clearcoat > 0.0 {
            let albedo = Albedo::of_reflection(geometry.wo.dot(geometry.clearcoat_normal), coat_alpha);
            coat = inputs.compensated(albedo, coat);
            lobes[Lobe::Clearcoat as usize] = (Rgb::splat(inputs.clearcoat), albedo.with(coat).into());
            left *= 1.0 - inputs.clearcoat * albedo.with(coat).x;
        }

        let sheen = Sheen::new(inputs.sheen_roughness);
        if inputs.sheen_color != Rgb::ZERO {
            let albedo = sheen.albedo(wo.z);
            lobes[Lobe::Sheen as usize] = (left * inputs.sheen_color / albedo.max(1.0), Rgb::splat(albedo));
            left *= 1.0 - inputs.sheen_color.max_element() * albedo.min(1.0);
        }

        let alpha = inputs.roughness.squared();
        let alphas = [alpha + (1.0 - alpha) * inputs.anisotropy.squared(), alpha];
        let ggx = Ggx { alpha: alphas.map(|alpha| alpha.max(MIN_ALPHA)) };
        let albedo = Albedo::of_anisotropic(wo, ggx);
        let layer = |bare, share: f32| {
            inputs.compensated(albedo, if share > 0.0 { inputs.under_film(bare, wo.z) } else { bare })
        };
        // The shares of the base that are solid glass, and any other dielectric.
        let solid = (1.0 - inputs.metallic) * inputs.transmission.only_if(inputs.is_solid);
        let other = 1.0 - inputs.metallic - solid;
        let dielectric = layer(Schlick::new(triple(inputs.dielectric_f0())).times(white * inputs.specular), other);
        let metal = layer(Schlick::new(triple(inputs.color)), inputs.metallic);
        let specular = dielectric.mix(metal, inputs.metallic / (inputs.metallic + other).max(1e-9));
        lobes[Lobe::Specular as usize] = (Rgb::splat(left * (1.0 - solid)), albedo.with(specular).into());

        let below = left * (1.0 - inputs.metallic) * (1.0 - albedo.with(dielectric).max_abs()).max(0.0);
        let diffused = below * (1.0 - inputs.transmission);
        lobes[Lobe::Diffuse as usize].0 = diffused * (1.0 - inputs.diffuse_transmission) * inputs.color;
        // However light gets into a solid, its radiance there is η² times as great.
        let compression = if inputs.is_solid { inputs.eta.squared() } else { 1.0 };
        let translucency = diffused * inputs.diffuse_transmission * inputs.diffuse_transmission_color;
        lobes[Lobe::DiffuseTransmission as usize] = (translucency / compression, Rgb::splat(compression));

        // Refraction is not anisotropic, and spreads light less as the index nears 1.
        let mean_alpha = alphas[0].hypot(alphas[1]) * std::f32::consts::FRAC_1_SQRT_2;
        let thin_alpha = mean_alpha * (2.0 * inputs.eta - 2.0).clamp(0.0, 1.0).squared();
        let thin = (thin_alpha >= MIN_ALPHA).then_some(Ggx::isotropic(thin_alpha));
        let mut glass = (Bsdf::diffuse(Rgb::ZERO, inputs.scattering), [Rgb::ZERO; 2]);
        if solid > 0.0 {
            glass = inputs.glass(mean_alpha, wo.z);
            lobes[Lobe::Glass as usize].0 = Rgb::splat(left * solid);
        } else if inputs.transmission > 0.0 {
            let passed = thin.map_or(1.0, |_| Albedo::of_reflection(wo.z, thin_alpha).total);
            let gain = if inputs.scattering == Scattering::Multiple { passed.recip() } else { 1.0 };
            lobes[Lobe::ThinTransmission as usize] =
                (below * inputs.transmission * gain * inputs.color, Rgb::splat(passed));
        }

        // A highlight is dim in total but bright where it is, so small lobes get more than their share.
        let shares = lobes.map(|(weight, albedo)| (weight * albedo).max_element().safe_sqrt());
        let total = shares.iter().sum::<f32>().max(1e-20);
        Self {
            geometry,
            frame,
            wo,
            weights: lobes.map(|lobe| lobe.0),
            probabilities: shares.map(|share| share / total),
            clearcoat: (Ggx::isotropic(coat_alpha), coat),
            sheen,
            specular: (ggx, specular),
            thin,
            glass,
        }
    }

    fn has(&self, lobe: Lobe) -> bool {
        self.probabilities[lobe as usize] > 0.0
    }

    pub fn normal(&self) -> Vec3 {
        self.geometry.normal
    }

    /// The probability of sampling its diffuse reflection.
    pub fn diffuseness(&self) -> f32 {
        self.probabilities[Lobe::Diffuse as usize]
    }

    /// Whether it is mostly a mirror or clear glass.
    pub fn is_sharp(&self) -> bool {
        let broad =
            [Lobe::Sheen, Lobe::Diffuse, Lobe::DiffuseTransmission].map(|lobe| self.probabilities[lobe as usize]);
        self.specular.0.alpha[0] < SHARP_ALPHA && broad.iter().sum::<f32>() < 0.25
    }

    /// Whether light may arrive from below the base's normal.
    pub fn is_lit_from_behind(&self) -> bool {
        [Lobe::DiffuseTransmission, Lobe::ThinTransmission, Lobe::Glass].iter().any(|&lobe| self.has(lobe))
            || self.geometry.clearcoat_normal != self.geometry.normal
    }

    /// Whether light from `wi` has passed through the surface. The coat may reflect from below a mapped normal.
    pub fn is_transmitted(&self, wi: Vec3) -> bool {
        let ShadingGeometry { normal, clearcoat_normal, geometric_normal, .. } = self.geometry;
        wi.dot(normal) < 0.0 && (wi.dot(clearcoat_normal) < 0.0 || wi.dot(geometric_normal) < 0.0)
    }

    fn clearcoat_frame(&self) -> Frame<f32> {
        Frame::around(triple(self.geometry.clearcoat_normal))
    }

    /// All lobes but the specular ones, which no light sample can hit.
    pub fn eval(&self, direction: Vec3) -> BsdfEval<f32> {
        let wo = self.wo;
        let wi = self.frame.to_local(triple(direction));
        let white = Triple::splat(1.0);
        let is_transmitted = self.is_transmitted(direction);
        let mut f_cos = Rgb::ZERO;
        let mut pdf = 0.0;
        for lobe in LOBES.into_iter().filter(|&lobe| self.has(lobe)) {
            let (value, lobe_pdf) = match lobe {
                Lobe::Clearcoat if !is_transmitted && direction.dot(self.geometry.clearcoat_normal) > 0.0 => {
                    let [wo, wi] = [self.geometry.wo, direction].map(|w| self.clearcoat_frame().to_local(triple(w)));
                    self.clearcoat.0.reflection(self.clearcoat.1, wo, wi)
                }
                Lobe::Sheen if wi.z > 0.0 => (white * self.sheen.f_cos(wo, wi), Sheen::PDF),
                Lobe::Specular if wi.z > 0.0 => self.specular.0.reflection(self.specular.1, wo, wi),
                Lobe::Diffuse if wi.z > 0.0 => (white * (wi.z * FRAC_1_PI), wi.z * FRAC_1_PI),
                Lobe::DiffuseTransmission if is_transmitted => (white * (-wi.z * FRAC_1_PI), -wi.z * FRAC_1_PI),
                // A thin wall spreads light as it would reflect it, to the other side.
                Lobe::ThinTransmission if is_transmitted && let Some(ggx) = self.thin => {
                    ggx.reflection(Schlick::new(white), wo, mirrored(wi))
                }
                Lobe::Glass if wi.z > 0.0 || is_transmitted => {
                    let BsdfEval { f_cos, pdf } = self.glass.0.eval(wo, wi);
                    (f_cos * triple(self.glass.1[usize::from(is_transmitted)]), pdf)
                }
                _ => continue,
            };
            if lobe_pdf > 0.0 {
                f_cos += self.weights[lobe as usize] * Rgb::from(value);
                pdf += self.probabilities[lobe as usize] * lobe_pdf;
            }
        }
        BsdfEval { f_cos: triple(f_cos), pdf }
    }

    /// `uc` picks the lobe.
    pub fn sample(&self, u: [f32; 2], mut uc: f32) -> BsdfSample<f32> {
        let absorbed = BsdfSample { wi: triple(self.geometry.normal), weight: Triple::splat(0.0), pdf: 0.0 };
        let chosen = LOBES.into_iter().find(|&lobe| {
            uc -= self.probabilities[lobe as usize];
            uc < 0.0
        });
        let Some(lobe) = chosen else { return absorbed };
        let wo = self.wo;
        let probability = self.probabilities[lobe as usize];
        let off_facet = |ggx: Ggx<f32>, wo| reflect(wo, ggx.sample_visible(wo, u));
        // The direction in the lobe's frame, whether it is meant to be below, and the weight of a specular one.
        let mut frame = self.frame;
        let mut delta = None;
        let (local, is_below) = match lobe {
            Lobe::Clearcoat => {
                frame = self.clearcoat_frame();
                (off_facet(self.clearcoat.0, frame.to_local(triple(self.geometry.wo))), false)
            }
            Lobe::Sheen => (Sheen::sample(u), false),
            Lobe::Specular => (off_facet(self.specular.0, wo), false),
            Lobe::Diffuse => (warp::cosine_hemisphere(u), false),
            Lobe::DiffuseTransmission => (mirrored(warp::cosine_hemisphere(u)), true),
            Lobe::ThinTransmission => {
                delta = self.thin.is_none().then_some(Rgb::ONE);
                (self.thin.map_or(-wo, |ggx| mirrored(off_facet(ggx, wo))), true)
            }
            Lobe::Glass => {
                let BsdfSample { wi, weight, pdf } = self.glass.0.sample(wo, u, 1.0 + uc / probability);
                if pdf.is_nan() || pdf <= 0.0 {
                    return absorbed;
                }
                delta = pdf.is_infinite().then(|| Rgb::from(weight) * self.glass.1[usize::from(wi.z < 0.0)]);
                (wi, wi.z < 0.0)
            }
        };
        let wi = frame.to_world(local);
        if (local.z < 0.0) != is_below || self.is_transmitted(wi.into()) != is_below {
            return absorbed;
        }
        if let Some(weight) = delta {
            return BsdfSample {
                wi,
                weight: triple(weight * self.weights[lobe as usize] / probability),
                pdf: f32::INFINITY,
            };
        }
        let BsdfEval { f_cos, pdf } = self.eval(wi.into());
        BsdfSample { wi, weight: f_cos * pdf.recip(), pdf }
    }

    /// The direction in which light passes through without spreading, if any does, and the factor on its radiance.
    pub fn specular_transmission(&self) -> Option<(Vec3, Rgb)> {
        if self.has(Lobe::ThinTransmission) && self.thin.is_none() {
            return Some((-self.geometry.wo, self.weights[Lobe::ThinTransmission as usize]));
        }
        let (wi, weight) = self.glass.0.specular_transmission(self.wo).filter(|_| self.has(Lobe::Glass))?;
        Some((self.frame.to_world(wi).into(), weight * self.glass.1[1] * self.weights[Lobe::Glass as usize]))
    }
}
