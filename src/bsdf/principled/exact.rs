//! The base of a principled BSDF by Fresnel's equations: measured metals, plastics and panes, as in Mitsuba and pbrt.

use super::inputs::{BaseModel, ExactFresnel, PrincipledInputs};
use crate::bsdf::microfacet::{Fresnel, MIN_ALPHA, Schlick};
use crate::bsdf::sample::BsdfEval;
use crate::math::Rgb;
use crate::simd::Triple;

/// The terms of the highlight and of the diffuse lobe that depend on the light's direction.
#[derive(Clone, Copy, Debug)]
pub struct ExactBase {
    fresnel: ExactFresnel,
    metallic: f32,
    roughness: f32,
    /// The factors on the metal's reflectance and on the dielectric's.
    metal_weight: Rgb,
    dielectric_weight: Rgb,
    eta: f32,
    /// The share of the dielectric that is a thin pane, and so reflects from both of its faces.
    pane_share: f32,
    /// Whether the highlight is a perfect mirror image, which no light sample can hit.
    pub is_smooth: bool,
}

impl ExactBase {
    /// `dielectric_share` is the share of the base that is neither metal nor solid glass.
    pub fn new(fresnel: ExactFresnel, inputs: &PrincipledInputs, dielectric_share: f32, alpha: f32) -> Self {
        Self {
            fresnel,
            metallic: inputs.metallic,
            roughness: inputs.roughness,
            metal_weight: inputs.metallic * inputs.color,
            dielectric_weight: (inputs.specular * inputs.specular_color).min(Rgb::ONE) * dielectric_share,
            eta: inputs.eta,
            pane_share: if inputs.is_solid { 0.0 } else { inputs.transmission },
            is_smooth: alpha < MIN_ALPHA,
        }
    }

    /// The reflectance of a pane. The light that goes back and forth between its faces makes R into 2R / (1 + R).
    pub fn pane_reflectance(&self, cos_theta: f32) -> f32 {
        let of_face = Fresnel::dielectric(cos_theta, self.eta).reflectance;
        2.0 * of_face / (1.0 + of_face)
    }

    /// The reflectance of a facet, at this angle to its normal.
    pub fn reflectance(&self, cos_theta: f32) -> Rgb {
        let mut sum = self.metal_weight;
        if let Some(conductor) = self.fresnel.conductor {
            sum *= conductor.reflectance(cos_theta);
        } else if matches!(self.fresnel.model, BaseModel::Disney) {
            sum = sum.lerp(Rgb::splat(self.metallic), Schlick::weight(cos_theta));
        }
        if self.dielectric_weight != Rgb::ZERO {
            let of_face = Fresnel::dielectric(cos_theta, self.eta).reflectance;
            sum += self.dielectric_weight * (of_face + self.pane_share * (self.pane_reflectance(cos_theta) - of_face));
        }
        sum
    }

    /// The highlight, from that of facets which reflect all light.
    pub fn highlight(&self, white: BsdfEval<f32>, wo: Triple<f32>, wi: Triple<f32>) -> BsdfEval<f32> {
        if self.is_smooth {
            return BsdfEval { pdf: 0.0, ..white };
        }
        let cos_to_facet = wo.dot((wo + wi).normalized());
        BsdfEval { f_cos: white.f_cos * Triple::from_vec3(self.reflectance(cos_to_facet)), ..white }
    }

    /// The diffuse lobe, from a Lambertian one.
    pub fn diffuse(&self, lambertian: BsdfEval<f32>, wo: Triple<f32>, wi: Triple<f32>) -> BsdfEval<f32> {
        let factor = match &self.fresnel.model {
            BaseModel::Bare => 1.0,
            BaseModel::Coated(coating) => coating.transmittance(wi.z),
            BaseModel::Disney => burley_diffuse(self.roughness, wo, wi),
        };
        BsdfEval { f_cos: lambertian.f_cos * factor, ..lambertian }
    }
}

/// The factor on a Lambertian lobe that darkens it at grazing angles, and adds a rough surface's retro-reflection.
///
/// B. Burley, *Extending the Disney BRDF to a BSDF with Integrated Subsurface Scattering*, 2015, equation 4.
fn burley_diffuse(roughness: f32, wo: Triple<f32>, wi: Triple<f32>) -> f32 {
    let [grazing_out, grazing_in] = [wo.z, wi.z].map(Schlick::<f32>::weight);
    // This is 2 roughness cos² θ, for the angle θ between either direction and the half vector.
    let retro = roughness * (1.0 + wo.dot(wi));
    let smooth = (1.0 - 0.5 * grazing_out) * (1.0 - 0.5 * grazing_in);
    smooth + retro * (grazing_out + grazing_in + grazing_out * grazing_in * (retro - 1.0))
}
