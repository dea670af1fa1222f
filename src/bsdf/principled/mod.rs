//! glTF's material with all of its extensions, for one point and one viewer.
//!
//! From the top: a clear coat, sheen, and a base that mixes metal with a dielectric. Under the dielectric's highlight
//! light is diffused or transmitted. Each layer gets what those above it do not reflect (albedo scaling), so that a
//! white material returns all light, whatever its inputs. Directions are in world space.

mod exact;
mod inputs;
mod layering;

use std::f32::consts::FRAC_1_PI;

use glam::Vec3;

use super::bxdf::Bsdf;
use super::facets::Facets;
use super::microfacet::{Ggx, Microfacets, SHARP_ALPHA, Schlick, reflect};
use super::sample::{BsdfEval, BsdfSample};
use super::sheen::Sheen;
use crate::math::Rgb;
use crate::sampling::{Frame, warp};
use crate::simd::Triple;
use exact::ExactBase;
pub use inputs::{BaseModel, ExactFresnel, PrincipledInputs, ShadingGeometry};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Lobe {
    Clearcoat,
    Sheen,
    /// The highlight of the metal and of the dielectric.
    Specular,
    Diffuse,
    DiffuseTransmission,
    /// Light that passes through a thin wall without being bent.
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

/// A weighted sum of lobes. Sampling picks one lobe, and weighs the direction by the pdfs of them all.
#[derive(Clone, Copy, Debug)]
pub struct PrincipledBsdf {
    geometry: ShadingGeometry,
    /// The axes of the base's shading normal.
    frame: Frame<f32>,
    /// The direction to the viewer in that frame.
    wo: Triple<f32>,
    /// For each lobe, the factor on its white form.
    weights: [Rgb; LOBES.len()],
    /// For each lobe, the probability of sampling it.
    probabilities: [f32; LOBES.len()],
    clearcoat: ReflectionLobe,
    sheen: Sheen,
    specular: ReflectionLobe,
    /// How a thin wall spreads the light that passes through, or `None` if it does not.
    thin: Option<Ggx<f32>>,
    glass: GlassLobe,
    /// The terms that depend on the light's direction, if the base follows Fresnel's equations.
    exact: Option<ExactBase>,
    /// The share of the light that goes below the surface. No lobe returns it.
    pub subsurface_weight: f32,
}

#[derive(Clone, Copy, Debug)]
struct ReflectionLobe {
    facets: Facets,
    fresnel: Schlick<f32>,
}

impl ReflectionLobe {
    #[inline(always)]
    fn eval(&self, wo: Triple<f32>, wi: Triple<f32>) -> BsdfEval<f32> {
        self.facets.reflection(self.fresnel, wo, wi)
    }
}

/// Plain glass, with factors on the light that it reflects and on the light that it refracts.
#[derive(Clone, Copy, Debug)]
struct GlassLobe {
    bsdf: Bsdf<f32>,
    facets: Facets,
    reflection_gain: Rgb,
    refraction_gain: Rgb,
}

/// A direction that one lobe has drawn.
struct LobeSample {
    /// The direction in the lobe's frame.
    wi: Triple<f32>,
    /// Whether the light is meant to pass through the surface.
    is_transmission: bool,
    /// The weight of the lobe's white form, if the lobe is specular.
    specular_weight: Option<Rgb>,
}

impl LobeSample {
    fn reflected(wi: Triple<f32>) -> Self {
        Self { wi, is_transmission: false, specular_weight: None }
    }

    fn transmitted(wi: Triple<f32>) -> Self {
        Self { wi, is_transmission: true, specular_weight: None }
    }
}

fn triple(vector: Vec3) -> Triple<f32> {
    Triple::from_vec3(vector)
}

/// A direction's mirror image on the other side of the surface.
fn mirrored(direction: Triple<f32>) -> Triple<f32> {
    Triple { z: -direction.z, ..direction }
}

impl PrincipledBsdf {
    fn has(&self, lobe: Lobe) -> bool {
        self.probabilities[lobe as usize] > 0.0
    }

    pub fn normal(&self) -> Vec3 {
        self.geometry.normal
    }

    /// The probability of sampling the diffuse reflection.
    pub fn diffuseness(&self) -> f32 {
        self.probabilities[Lobe::Diffuse as usize]
    }

    /// Whether the BSDF is mostly a mirror or clear glass.
    pub fn is_sharp(&self) -> bool {
        let broad =
            [Lobe::Sheen, Lobe::Diffuse, Lobe::DiffuseTransmission].map(|lobe| self.probabilities[lobe as usize]);
        self.specular.facets.alpha[0] < SHARP_ALPHA && broad.iter().sum::<f32>() + self.subsurface_weight < 0.25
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

    /// The BSDF's value and pdf for light from `direction`. Specular lobes are left out, since no light sample can hit
    /// them.
    pub fn eval(&self, direction: Vec3) -> BsdfEval<f32> {
        let wo = self.wo;
        let wi = self.frame.to_local(triple(direction));
        let is_transmitted = self.is_transmitted(direction);
        let lambertian = |cosine: f32| BsdfEval { f_cos: Triple::splat(cosine * FRAC_1_PI), pdf: cosine * FRAC_1_PI };

        let mut f_cos = Rgb::ZERO;
        let mut pdf = 0.0;
        let mut add = |lobe: Lobe, white_form: BsdfEval<f32>| {
            if white_form.pdf > 0.0 {
                f_cos += self.weights[lobe as usize] * Rgb::from(white_form.f_cos);
                pdf += self.probabilities[lobe as usize] * white_form.pdf;
            }
        };

        // In a loop over the lobes, the compiler would hoist the costly terms and compute them even for absent lobes.
        if self.has(Lobe::Clearcoat) && !is_transmitted && direction.dot(self.geometry.clearcoat_normal) > 0.0 {
            let frame = self.clearcoat_frame();
            let coat_wo = frame.to_local(triple(self.geometry.wo));
            add(Lobe::Clearcoat, self.clearcoat.eval(coat_wo, frame.to_local(triple(direction))));
        }
        if self.has(Lobe::Sheen) && wi.z > 0.0 {
            add(Lobe::Sheen, BsdfEval { f_cos: Triple::splat(self.sheen.f_cos(wo, wi)), pdf: Sheen::PDF });
        }
        if self.has(Lobe::Specular) && wi.z > 0.0 {
            let highlight = self.specular.eval(wo, wi);
            add(Lobe::Specular, self.exact.as_ref().map_or(highlight, |exact| exact.highlight(highlight, wo, wi)));
        }
        if self.has(Lobe::Diffuse) && wi.z > 0.0 {
            let diffuse = lambertian(wi.z);
            add(Lobe::Diffuse, self.exact.as_ref().map_or(diffuse, |exact| exact.diffuse(diffuse, wo, wi)));
        }
        if self.has(Lobe::DiffuseTransmission) && is_transmitted {
            add(Lobe::DiffuseTransmission, lambertian(-wi.z));
        }
        if self.has(Lobe::ThinTransmission)
            && is_transmitted
            && let Some(ggx) = self.thin
        {
            // A thin wall spreads light as it would reflect it, but to the other side.
            add(Lobe::ThinTransmission, ggx.reflection(Schlick::new(Triple::splat(1.0)), wo, mirrored(wi)));
        }
        if self.has(Lobe::Glass) && (wi.z > 0.0 || is_transmitted) {
            let plain = self.glass.bsdf.eval_with(self.glass.facets, wo, wi);
            let gain = if is_transmitted { self.glass.refraction_gain } else { self.glass.reflection_gain };
            add(Lobe::Glass, BsdfEval { f_cos: plain.f_cos * triple(gain), pdf: plain.pdf });
        }
        BsdfEval { f_cos: triple(f_cos), pdf }
    }

    /// Draws a direction. `uc` picks the lobe, and `u` the direction within it.
    pub fn sample(&self, u: [f32; 2], mut uc: f32) -> BsdfSample<f32> {
        let absorbed = BsdfSample { wi: triple(self.geometry.normal), weight: Triple::splat(0.0), pdf: 0.0 };
        let chosen = LOBES.into_iter().find(|&lobe| {
            uc -= self.probabilities[lobe as usize];
            uc < 0.0
        });
        let Some(lobe) = chosen else { return absorbed };
        let probability = self.probabilities[lobe as usize];
        // The place of `uc` within the lobe's interval is a uniform number again.
        let remapped = 1.0 + uc / probability;

        let frame = if lobe == Lobe::Clearcoat { self.clearcoat_frame() } else { self.frame };
        let wo = if lobe == Lobe::Clearcoat { frame.to_local(triple(self.geometry.wo)) } else { self.wo };
        let Some(sample) = self.sample_lobe(lobe, wo, u, remapped) else { return absorbed };
        let wi = frame.to_world(sample.wi);

        // A steep microfacet or a mapped normal can send the light to the wrong side.
        let is_below = sample.wi.z < 0.0;
        if is_below != sample.is_transmission || self.is_transmitted(wi.into()) != sample.is_transmission {
            return absorbed;
        }
        if let Some(weight) = sample.specular_weight {
            let weight = triple(weight * self.weights[lobe as usize] / probability);
            return BsdfSample { wi, weight, pdf: f32::INFINITY };
        }
        // Any lobe could have drawn this direction, so the weight is the whole value over the whole pdf.
        let BsdfEval { f_cos, pdf } = self.eval(wi.into());
        BsdfSample { wi, weight: f_cos * pdf.recip(), pdf }
    }

    /// Draws a direction from one lobe, in whose frame `wo` is. Returns `None` if the light is absorbed.
    #[inline]
    fn sample_lobe(&self, lobe: Lobe, wo: Triple<f32>, u: [f32; 2], uc: f32) -> Option<LobeSample> {
        let off_facet = |facets: Facets| reflect(wo, facets.sample_visible(wo, u));
        Some(match lobe {
            Lobe::Clearcoat => LobeSample::reflected(off_facet(self.clearcoat.facets)),
            Lobe::Sheen => LobeSample::reflected(Sheen::sample(u)),
            Lobe::Specular => match &self.exact {
                Some(exact) if exact.is_smooth => LobeSample {
                    specular_weight: Some(exact.reflectance(wo.z)),
                    ..LobeSample::reflected(-mirrored(wo))
                },
                _ => LobeSample::reflected(off_facet(self.specular.facets)),
            },
            Lobe::Diffuse => LobeSample::reflected(warp::cosine_hemisphere(u)),
            Lobe::DiffuseTransmission => LobeSample::transmitted(mirrored(warp::cosine_hemisphere(u))),
            Lobe::ThinTransmission => match self.thin {
                Some(ggx) => LobeSample::transmitted(mirrored(reflect(wo, ggx.sample_visible(wo, u)))),
                None => LobeSample { specular_weight: Some(Rgb::ONE), ..LobeSample::transmitted(-wo) },
            },
            Lobe::Glass => {
                let BsdfSample { wi, weight, pdf } = self.glass.bsdf.sample_with(self.glass.facets, wo, u, uc);
                if pdf.is_nan() || pdf <= 0.0 {
                    return None;
                }
                let is_transmission = wi.z < 0.0;
                let gain = if is_transmission { self.glass.refraction_gain } else { self.glass.reflection_gain };
                LobeSample { wi, is_transmission, specular_weight: pdf.is_infinite().then(|| Rgb::from(weight) * gain) }
            }
        })
    }

    /// The direction in which light passes through without spreading, if any does, and the factor on its radiance.
    pub fn specular_transmission(&self) -> Option<(Vec3, Rgb)> {
        if self.has(Lobe::ThinTransmission) && self.thin.is_none() {
            return Some((-self.geometry.wo, self.weights[Lobe::ThinTransmission as usize]));
        }
        if !self.has(Lobe::Glass) {
            return None;
        }
        let (wi, weight) = self.glass.bsdf.specular_transmission(self.wo)?;
        Some((self.frame.to_world(wi).into(), weight * self.glass.refraction_gain * self.weights[Lobe::Glass as usize]))
    }
}
