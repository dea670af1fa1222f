//! A material as rays read it: with what it needs worked out once, so that a hit pays only for that.

use std::sync::Arc;

use glam::Vec3;

use super::input::Input;
use super::parameters::{BackFace, MaterialKind, MaterialParameters, Volume};
use crate::bsdf::{Bsdf, MIN_ALPHA, PrincipledInputs, Scattering, Schlick, ThinFilm, f0_of};
use crate::math::Rgb;
use crate::texture::{Channel, Checker, Texture, TextureContext};

/// A material's place among those of its world.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MaterialId(pub u32);

/// The simplest formulas that give the material's BSDF.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Form {
    Diffuse,
    Conductor,
    Dielectric,
    /// With the index of refraction that gives its highlight.
    Layered(f32),
    Principled,
}

#[derive(Clone, Debug)]
pub struct Material {
    /// Its BSDF, if that is a simple one that emits nothing, and is the same everywhere but for a `checker` of colours.
    /// A volume's still lacks its η.
    pub plain: Option<Bsdf<f32>>,
    pub checker: Option<Checker>,
    pub ior: f32,
    form: Form,
    scattering: Scattering,
    /// The sets of texture coordinates that it uses, as bits.
    pub uv_sets: u8,
    pub has_images: bool,
    pub emits: bool,
    /// Whether alpha takes any of it away.
    pub is_masked: bool,
    pub has_normal_map: bool,
    pub is_catcher: bool,
    /// Of a boundary that light passes through.
    pub volume: Option<Volume>,
    pub parameters: Arc<MaterialParameters>,
}

impl Form {
    fn of(parameters: &MaterialParameters) -> Self {
        use Input::{Anisotropy, Clearcoat, DiffuseTransmission, Iridescence, Metallic, SheenColor, Specular};
        let is = |input, value: f32| parameters[input].constant() == Some(Vec3::splat(value));
        let has_no_layers =
            [DiffuseTransmission, Clearcoat, SheenColor, Anisotropy, Iridescence].iter().all(|&input| is(input, 0.0));
        let is_opaque = is(Input::Transmission, 0.0) || is(Metallic, 1.0);
        let grey = parameters[Input::SpecularColor].constant().filter(|tint| *tint == Vec3::splat(tint.x));
        let is_glass = is(Input::Transmission, 1.0) && is(Metallic, 0.0) && parameters.volume.is_some();
        match (parameters.kind, grey.map(|tint| tint.x).filter(|_| is(Specular, 1.0))) {
            (MaterialKind::Diffuse | MaterialKind::Unlit, _) => Self::Diffuse,
            (MaterialKind::Metal, _) => Self::Conductor,
            (MaterialKind::Glass, _) => Self::Dielectric,
            _ if !has_no_layers => Self::Principled,
            _ if is_opaque && is(Specular, 0.0) && is(Metallic, 0.0) => Self::Diffuse,
            (_, Some(1.0)) if is_glass => Self::Dielectric,
            (_, Some(tint)) if is_opaque => {
                let root = (f0_of(parameters.ior) * tint).sqrt().min(0.9999);
                Self::Layered((1.0 + root) / (1.0 - root))
            }
            _ => Self::Principled,
        }
    }
}

impl Material {
    pub fn new(mut parameters: MaterialParameters, scattering: Scattering) -> Self {
        parameters.sanitize();
        if let Some(image) = parameters[Input::Alpha]
            .image()
            .filter(|own| own.channel == Channel::Alpha && !own.image.base.layout.has_alpha())
        {
            parameters[Input::Alpha] = Input::Alpha.clamp(image.scale + image.bias).into();
        }
        let is_glass = parameters.kind == MaterialKind::Glass || !parameters[Input::Transmission].is_zero();
        // Diffuse transmission does not refract, so only absorption tells its solid from a leaf.
        let is_translucent = !parameters[Input::DiffuseTransmission].is_zero();
        let is_filled = |volume: &Volume| is_glass || (is_translucent && volume.sigma_a != Rgb::ZERO);
        let volume = parameters.volume.filter(|volume| is_filled(volume) && parameters.kind != MaterialKind::Unlit);
        let mappings = Input::ALL.into_iter().flat_map(|input| parameters[input].mappings());
        let is_unlit = parameters.kind == MaterialKind::Unlit;
        let least_alpha = parameters.alpha_cutoff.unwrap_or(1.0);
        let mut material = Self {
            plain: None,
            checker: None,
            ior: parameters.ior,
            form: Form::of(&parameters),
            scattering,
            uv_sets: mappings.fold(0, |sets, mapping| sets | 1 << mapping.set),
            has_images: parameters.images().count() > 0,
            emits: is_unlit || !parameters[Input::Emission].is_zero(),
            is_masked: parameters.has_vertex_alpha
                || parameters[Input::Alpha].constant().is_none_or(|alpha| alpha.x < least_alpha),
            has_normal_map: parameters[Input::Normal].varies() || parameters[Input::Bump].varies(),
            is_catcher: parameters.catcher_fade.is_some(),
            volume,
            parameters: parameters.into(),
        };
        let parameters = &*material.parameters;
        let checker = match &parameters[Input::Color] {
            Texture::Checker(own) if volume.is_none() => {
                Some(Checker { values: own.values.map(|color| Input::Color.clamp(color)), ..**own })
            }
            _ => None,
        };
        let is_even = |&input: &Input| {
            input == Input::Alpha || !parameters[input].varies() || (input == Input::Color && checker.is_some())
        };
        if Input::ALL.iter().all(is_even) && !(material.emits || parameters.has_vertex_colors) {
            (material.plain, material.checker) = (material.simple_bsdf(&TextureContext::NONE, 1.0), checker);
        }
        material
    }

    /// Whether it needs a [`TextureContext`].
    #[inline(always)]
    pub fn varies(&self) -> bool {
        self.uv_sets != 0 || self.parameters.has_vertex_colors || self.parameters.has_vertex_alpha
    }

    #[inline(always)]
    pub(super) fn value(&self, input: Input, context: &TextureContext) -> Vec3 {
        let texture = &self.parameters[input];
        texture.constant().unwrap_or_else(|| input.clamp(texture.eval(context)))
    }

    #[inline(always)]
    pub fn color(&self, context: &TextureContext) -> Rgb {
        let color = self.value(Input::Color, context);
        let is_tinted = self.parameters.has_vertex_colors && !self.parameters[Input::Color].holds_vertex_colors();
        if is_tinted { Input::Color.clamp(color * context.color.truncate()) } else { color }
    }

    /// The factor on light that crosses a solid's boundary. `glass` tints at each crossing, but glTF's colour is that of
    /// the way in and out together.
    #[inline(always)]
    pub fn refraction_tint(&self, context: &TextureContext) -> Rgb {
        let color = self.color(context);
        if self.parameters.kind == MaterialKind::Glass { color } else { color.map(f32::sqrt) }
    }

    /// The share of rays that meet the surface.
    pub fn coverage(&self, context: &TextureContext) -> f32 {
        let of_vertices = if self.parameters.has_vertex_alpha { context.color.w } else { 1.0 };
        let alpha = self.value(Input::Alpha, context).x * of_vertices;
        self.parameters.alpha_cutoff.map_or(alpha, |cutoff| f32::from(alpha >= cutoff))
    }

    pub fn is_unlit(&self) -> bool {
        self.parameters.kind == MaterialKind::Unlit
    }

    /// Whether it emits from behind too. An unlit surface shows its colour wherever it is seen.
    #[inline(always)]
    pub fn is_two_sided(&self) -> bool {
        self.parameters.back == BackFace::Emits || self.is_unlit()
    }

    /// The radiance towards a viewer at this angle to the normal. A clear coat lies over it, and keeps back what it
    /// reflects at that angle.
    #[inline(always)]
    pub fn emission(&self, context: &TextureContext, cos_theta: f32) -> Rgb {
        if self.is_unlit() {
            return self.color(context);
        }
        let reflected = f0_of(1.5) + (1.0 - f0_of(1.5)) * Schlick::weight(cos_theta.min(1.0));
        self.value(Input::Emission, context) * (1.0 - self.value(Input::Clearcoat, context).x * reflected)
    }

    #[inline]
    pub fn transmits(&self) -> bool {
        self.volume.is_some() || (self.form == Form::Principled && !self.parameters[Input::Transmission].is_zero())
    }

    /// Whether anywhere light may pass through it without spreading.
    pub fn may_be_clear(&self) -> bool {
        let parameters = &*self.parameters;
        let is_rough =
            parameters[Input::Roughness].constant().is_some_and(|roughness| roughness.x.powi(2) >= MIN_ALPHA);
        match self.volume {
            _ if self.form == Form::Principled && parameters[Input::Transmission].is_zero() => false,
            Some(volume) => !is_rough && volume.dispersion == 0.0 && !self.has_normal_map,
            None => self.transmits() && (!is_rough || parameters.ior <= 1.0),
        }
    }

    /// Whether it has any highlight or refraction.
    pub fn may_shine(&self) -> bool {
        self.form != Form::Diffuse
    }

    /// Whether multiple scattering makes a difference to it.
    pub fn has_microfacets(&self) -> bool {
        let is_smooth =
            self.parameters[Input::Roughness].constant().is_some_and(|roughness| roughness.x.powi(2) < MIN_ALPHA);
        match self.form {
            Form::Diffuse => false,
            Form::Conductor | Form::Dielectric => !is_smooth,
            Form::Layered(_) | Form::Principled => true,
        }
    }

    /// `None` if it takes the [principled](Self::principled_inputs) one. `eta` is that across a volume's boundary.
    #[inline(always)]
    pub fn simple_bsdf(&self, context: &TextureContext, eta: f32) -> Option<Bsdf<f32>> {
        let parameters = &*self.parameters;
        let scattering = self.scattering;
        let alpha = || self.value(Input::Roughness, context).x.powi(2);
        Some(match self.form {
            Form::Diffuse => Bsdf::diffuse(self.color(context), scattering),
            Form::Conductor => Bsdf::conductor(self.color(context), alpha(), scattering),
            Form::Dielectric => Bsdf::dielectric(self.refraction_tint(context), alpha(), eta, scattering),
            Form::Layered(eta) => {
                let [roughness, metallic] =
                    parameters[Input::Roughness].eval_with(&parameters[Input::Metallic], context);
                let roughness = Input::Roughness.clamp(roughness).x;
                let metallic = Input::Metallic.clamp(metallic).x;
                Bsdf::layered(self.color(context), roughness * roughness, metallic, eta, scattering)
            }
            Form::Principled => return None,
        })
    }

    pub fn principled_inputs(&self, context: &TextureContext, eta: f32) -> PrincipledInputs {
        let number = |input| self.value(input, context).x;
        PrincipledInputs {
            color: self.color(context),
            metallic: number(Input::Metallic),
            roughness: number(Input::Roughness),
            eta: if self.volume.is_some() { eta } else { self.parameters.ior },
            specular: number(Input::Specular),
            specular_color: self.value(Input::SpecularColor, context),
            transmission: number(Input::Transmission),
            is_solid: self.volume.is_some(),
            diffuse_transmission: number(Input::DiffuseTransmission),
            diffuse_transmission_color: self.value(Input::DiffuseTransmissionColor, context),
            clearcoat: number(Input::Clearcoat),
            clearcoat_roughness: number(Input::ClearcoatRoughness),
            sheen_color: self.value(Input::SheenColor, context),
            sheen_roughness: number(Input::SheenRoughness),
            anisotropy: number(Input::Anisotropy),
            iridescence: number(Input::Iridescence),
            film: ThinFilm {
                ior: self.parameters.iridescence_ior,
                thickness: number(Input::IridescenceThickness).min(1e6),
            },
            scattering: self.scattering,
        }
    }
}
