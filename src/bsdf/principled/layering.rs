//! Building a principled BSDF: going down through its layers, and giving each lobe the light that is left for it.

use std::f32::consts::FRAC_1_SQRT_2;

use super::exact::ExactBase;
use super::inputs::{BaseModel, ExactFresnel, PrincipledInputs, ShadingGeometry};
use super::{GlassLobe, LOBES, Lobe, PrincipledBsdf, ReflectionLobe, triple};
use crate::bsdf::albedo::Albedo;
use crate::bsdf::bxdf::{Bsdf, BsdfKind, Scattering};
use crate::bsdf::coating::Coating;
use crate::bsdf::facets::{Distribution, Facets};
use crate::bsdf::microfacet::{Fresnel, Ggx, MIN_ALPHA, Schlick, f0_of};
use crate::bsdf::sheen::Sheen;
use crate::math::Rgb;
use crate::sampling::Frame;
use crate::simd::{Real, Triple};

/// The lobes so far, from the top layer down.
struct Stack<'a> {
    inputs: &'a PrincipledInputs,
    /// For each lobe, the factor on its white form.
    weights: [Rgb; LOBES.len()],
    /// For each lobe, the share of the light that its white form returns.
    albedos: [Rgb; LOBES.len()],
    /// The share of the light that gets through the clear coat and the sheen, as far as those have been added.
    remaining: f32,
}

/// The highlight of the base, and the light that it leaves for the lobes below it.
struct Highlight {
    lobe: ReflectionLobe,
    /// The share of all light that enters the dielectric part of the base.
    below: f32,
    exact: Option<ExactBase>,
}

impl PrincipledBsdf {
    pub fn new(inputs: &PrincipledInputs, geometry: ShadingGeometry) -> Self {
        let frame = match geometry.tangent.reject_from_normalized(geometry.normal).try_normalize() {
            Some(tangent) => Frame::new([tangent, geometry.normal.cross(tangent), geometry.normal].map(triple)),
            None => Frame::around(triple(geometry.normal)),
        };
        let wo = frame.to_local(triple(geometry.wo));

        let mut stack =
            Stack { inputs, weights: [Rgb::ZERO; LOBES.len()], albedos: [Rgb::ONE; LOBES.len()], remaining: 1.0 };
        let clearcoat = stack.add_clearcoat(geometry.wo.dot(geometry.clearcoat_normal));
        let sheen = stack.add_sheen(wo.z);
        if inputs.is_disney() {
            stack.remaining = 1.0;
        }
        let Highlight { lobe: specular, below, exact } = match inputs.exact {
            Some(fresnel) => stack.add_exact_highlight(fresnel, wo),
            None => stack.add_highlight(wo),
        };
        stack.add_diffuse(below);
        if let Some(ExactFresnel { model: BaseModel::Coated(coating), .. }) = &inputs.exact {
            stack.coat_diffuse(coating, wo.z);
        }
        stack.weights[Lobe::Diffuse as usize] *= 1.0 - inputs.subsurface;
        let subsurface_weight =
            below * (1.0 - inputs.transmission) * (1.0 - inputs.diffuse_transmission) * inputs.subsurface;

        // Through a thin wall refraction is not anisotropic, and it spreads light less as the index nears 1.
        let [alpha_x, alpha_y] = inputs.alphas();
        let mean_alpha = alpha_x.hypot(alpha_y) * FRAC_1_SQRT_2;
        let thin_alpha = mean_alpha * (2.0 * inputs.eta - 2.0).clamp(0.0, 1.0).squared();
        let thin = (thin_alpha >= MIN_ALPHA).then_some(Ggx::isotropic(thin_alpha));
        let mut glass = GlassLobe {
            bsdf: Bsdf::diffuse(Rgb::ZERO, inputs.scattering),
            facets: specular.facets,
            reflection_gain: Rgb::ZERO,
            refraction_gain: Rgb::ZERO,
        };
        if inputs.solid_share() > 0.0 {
            glass = inputs.glass(mean_alpha, wo.z);
            stack.weights[Lobe::Glass as usize] = Rgb::splat(stack.remaining * inputs.solid_share());
        } else if inputs.transmission > 0.0 {
            stack.add_thin_transmission(below, thin, wo.z);
        }

        let probabilities = stack.probabilities();
        Self {
            geometry,
            frame,
            wo,
            weights: stack.weights,
            probabilities,
            clearcoat,
            sheen,
            specular,
            thin,
            glass,
            exact,
            subsurface_weight,
        }
    }
}

impl Stack<'_> {
    #[inline]
    fn set(&mut self, lobe: Lobe, weight: Rgb, albedo: Rgb) {
        self.weights[lobe as usize] = weight;
        self.albedos[lobe as usize] = albedo;
    }

    /// The coat is a dielectric with the index 1.5.
    #[inline]
    fn add_clearcoat(&mut self, cos_theta: f32) -> ReflectionLobe {
        let inputs = self.inputs;
        let alpha = inputs.clearcoat_roughness.squared().max(MIN_ALPHA);
        let mut fresnel = Schlick::new(Triple::splat(f0_of(1.5)));
        if inputs.clearcoat > 0.0 {
            let albedo = Albedo::of_reflection(Distribution::Ggx, cos_theta, alpha);
            fresnel = inputs.compensated(albedo, fresnel);
            let reflected = albedo.with(fresnel);
            self.set(Lobe::Clearcoat, Rgb::splat(inputs.clearcoat), reflected.into());
            self.remaining *= 1.0 - inputs.clearcoat * reflected.x;
        }
        ReflectionLobe { facets: Facets { distribution: Distribution::Ggx, alpha: [alpha; 2] }, fresnel }
    }

    #[inline]
    fn add_sheen(&mut self, cos_theta: f32) -> Sheen {
        let color = self.inputs.sheen_color;
        let sheen = Sheen::new(self.inputs.sheen_roughness);
        if color != Rgb::ZERO {
            // Where the albedo exceeds 1, the lobe is scaled down to return just all the light.
            let albedo = sheen.albedo(cos_theta);
            self.set(Lobe::Sheen, self.remaining * color / albedo.max(1.0), Rgb::splat(albedo));
            self.remaining *= 1.0 - color.max_element() * albedo.min(1.0);
        }
        sheen
    }

    /// One lobe reflects for both the metal and the dielectric. Solid glass has a reflection of its own.
    #[inline]
    fn add_highlight(&mut self, wo: Triple<f32>) -> Highlight {
        let inputs = self.inputs;
        let facets = inputs.facets();
        let albedo = Albedo::of_anisotropic(wo, facets);
        // The film is costly, so a part of the base that has no share goes without.
        let finished = |bare, share: f32| {
            inputs.compensated(albedo, if share > 0.0 { inputs.under_film(bare, wo.z) } else { bare })
        };

        let dielectric_share = 1.0 - inputs.metallic - inputs.solid_share();
        let bare_dielectric = Schlick::new(triple(inputs.dielectric_f0())).times(Triple::splat(inputs.specular));
        let dielectric = finished(bare_dielectric, dielectric_share);
        let metal = finished(Schlick::new(triple(inputs.color)), inputs.metallic);
        let fresnel = dielectric.mix(metal, inputs.metallic / (inputs.metallic + dielectric_share).max(1e-9));
        self.set(
            Lobe::Specular,
            Rgb::splat(self.remaining * (1.0 - inputs.solid_share())),
            albedo.with(fresnel).into(),
        );

        let below = self.remaining * (1.0 - inputs.metallic) * (1.0 - albedo.with(dielectric).max_abs()).max(0.0);
        Highlight { lobe: ReflectionLobe { facets, fresnel }, below, exact: None }
    }

    /// The same by Fresnel's equations. The lobe itself is white, and [`ExactBase::highlight`] colours it.
    fn add_exact_highlight(&mut self, fresnel: ExactFresnel, wo: Triple<f32>) -> Highlight {
        let inputs = self.inputs;
        let facets = inputs.facets();
        let dielectric_share = 1.0 - inputs.metallic - inputs.solid_share();
        let exact = ExactBase::new(fresnel, inputs, dielectric_share, inputs.alphas()[0]);

        let mut weight = Rgb::splat(self.remaining);
        if inputs.scattering == Scattering::Multiple && !exact.is_smooth {
            weight *= 1.0 + exact.reflectance(1.0) * (Albedo::of_anisotropic(wo, facets).total.recip() - 1.0);
        }
        self.set(Lobe::Specular, weight, exact.reflectance(wo.z));

        let reflected = if inputs.is_disney() { 0.0 } else { exact.pane_reflectance(wo.z) };
        let below = self.remaining * (1.0 - inputs.metallic) * (1.0 - reflected);
        Highlight {
            lobe: ReflectionLobe { facets, fresnel: Schlick::new(Triple::splat(1.0)) },
            below,
            exact: Some(exact),
        }
    }

    /// Replaces the diffuse reflection by that of a base under a coat.
    fn coat_diffuse(&mut self, coating: &Coating, cos_theta: f32) {
        let inputs = self.inputs;
        let share = (1.0 - inputs.metallic) * (1.0 - inputs.transmission) * (1.0 - inputs.diffuse_transmission);
        let weight = self.remaining * share * coating.transmittance(cos_theta) * coating.gain(inputs.color);
        self.set(Lobe::Diffuse, weight, Rgb::ONE);
    }

    /// The light `below` the highlight that is not transmitted is diffused, to one side or the other.
    #[inline]
    fn add_diffuse(&mut self, below: f32) {
        let inputs = self.inputs;
        let diffused = below * (1.0 - inputs.transmission);
        self.set(Lobe::Diffuse, diffused * (1.0 - inputs.diffuse_transmission) * inputs.color, Rgb::ONE);
        // However light gets into a solid, its radiance there is η² times as great.
        let compression = if inputs.is_solid { inputs.eta.squared() } else { 1.0 };
        let translucency = diffused * inputs.diffuse_transmission * inputs.diffuse_transmission_color;
        self.set(Lobe::DiffuseTransmission, translucency / compression, Rgb::splat(compression));
    }

    /// A rough thin wall spreads light by a mirrored reflection lobe, and so loses as much of it as that does.
    #[inline]
    fn add_thin_transmission(&mut self, below: f32, spread: Option<Ggx<f32>>, cos_theta: f32) {
        let inputs = self.inputs;
        let passed = spread.map_or(1.0, |ggx| Albedo::of_reflection(Distribution::Ggx, cos_theta, ggx.alpha[0]).total);
        let gain = if inputs.scattering == Scattering::Multiple { passed.recip() } else { 1.0 };
        self.set(Lobe::ThinTransmission, below * inputs.transmission * gain * inputs.color, Rgb::splat(passed));
    }

    /// The probability of sampling each lobe. A highlight is dim in total but bright where it is, so the square root
    /// gives weak lobes more than their share.
    #[inline]
    fn probabilities(&self) -> [f32; LOBES.len()] {
        let strength = |lobe: usize| (self.weights[lobe] * self.albedos[lobe]).max_element().safe_sqrt();
        let strengths: [f32; LOBES.len()] = std::array::from_fn(strength);
        let total = strengths.iter().sum::<f32>().max(1e-20);
        strengths.map(|strength| strength / total)
    }
}

impl PrincipledInputs {
    /// The roughness α along the tangent and across it, by `KHR_materials_anisotropy`.
    #[inline]
    fn alphas(&self) -> [f32; 2] {
        let alpha = self.roughness.squared();
        [alpha + (1.0 - alpha) * self.anisotropy.squared(), alpha]
    }

    #[inline]
    fn facets(&self) -> Facets {
        Facets { distribution: self.distribution, alpha: self.alphas().map(|alpha| alpha.max(MIN_ALPHA)) }
    }

    /// The share of the base that is solid glass.
    #[inline]
    fn solid_share(&self) -> f32 {
        (1.0 - self.metallic) * self.transmission.only_if(self.is_solid)
    }

    fn dielectric_f0(&self) -> Rgb {
        (f0_of(self.eta) * self.specular_color).min(Rgb::ONE)
    }

    /// A Fresnel term under the film. The film's reflectance is taken at the viewer's angle for every microfacet.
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

    /// Plain glass, with the gains by which `specular` and the film move light between its reflection and its
    /// refraction.
    fn glass(&self, alpha: f32, cos_theta: f32) -> GlassLobe {
        // A ray passes two boundaries, and is to be tinted once.
        let bsdf = Bsdf::dielectric(self.color.map(f32::sqrt), alpha, self.eta, self.scattering);
        let bsdf = bsdf.seen_with(self.distribution, cos_theta);
        if self.exact.is_some() {
            let reflection_gain = (self.specular * self.specular_color).min(Rgb::ONE);
            return GlassLobe { bsdf, facets: self.facets(), reflection_gain, refraction_gain: Rgb::ONE };
        }

        // In glTF, refraction is not anisotropic.
        let facets = Facets { distribution: self.distribution, alpha: [alpha; 2] };
        let plain = Fresnel::dielectric(cos_theta, self.eta).reflectance;
        let both_reflects_and_refracts = plain > 1e-6 && plain < 1.0;
        if !both_reflects_and_refracts {
            return GlassLobe { bsdf, facets, reflection_gain: Rgb::ONE, refraction_gain: Rgb::ONE };
        }

        // The wanted reflectance rises from the tinted F₀ to 1, as the plain one does from its own F₀.
        let plain_f0 = f0_of(self.eta);
        let rise = (plain - plain_f0).max(0.0) / (1.0 - plain_f0);
        let mut wanted = self.specular * self.dielectric_f0().lerp(Rgb::ONE, rise);
        if self.iridescence > 0.0 {
            let film = self.film.reflectance(self.specular * self.dielectric_f0(), cos_theta);
            wanted = wanted.lerp(film, self.iridescence);
        }

        // Refraction gives up what reflection gains in its brightest channel, so that no energy is made.
        let reflected_share = if bsdf.kind == BsdfKind::RoughDielectric {
            let Albedo { total, part } = Albedo::of_dielectric(self.distribution, cos_theta, alpha, self.eta);
            (part / total).clamp(1e-6, 0.999)
        } else {
            plain
        };
        let reflection_gain = (wanted / plain).min(Rgb::splat(reflected_share.recip()));
        let refraction_gain =
            (1.0 - reflection_gain.max_element() * reflected_share).max(0.0) / (1.0 - reflected_share);
        GlassLobe { bsdf, facets, reflection_gain, refraction_gain: Rgb::splat(refraction_gain) }
    }
}
