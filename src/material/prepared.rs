//! A material as rays read it. What it needs is worked out once, so that a hit pays only for that.

use std::collections::VecDeque;
use std::sync::Arc;

use glam::Vec3;

use super::form::Form;
use super::input::Input;
use super::parameters::{BackFace, FresnelModel, MaterialKind, MaterialParameters, Overlay, Volume};
use crate::bsdf::{
    BaseModel, Bsdf, Coating, ExactFresnel, MIN_ALPHA, PrincipledInputs, Scattering, Schlick, ThinFilm, f0_of,
};
use crate::math::Rgb;
use crate::texture::{BitmapMeans, Channel, Checker, Texture, TextureContext};

/// A material's index among those of its world.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MaterialId(pub u32);

/// A material's parameters, with the answers to the questions that rays ask about them.
#[derive(Clone, Debug)]
pub struct Material {
    /// The material's BSDF, if that is a simple one, the material emits nothing, and nothing varies but a `checker` of
    /// colours. For the boundary of a volume, η is still to be set.
    pub plain_bsdf: Option<Bsdf<f32>>,
    /// The checker that colours the `plain_bsdf`, if there is one.
    pub checker: Option<Checker>,
    pub ior: f32,
    form: Form,
    scattering: Scattering,
    /// A bit for each set of texture coordinates that the material uses.
    pub uv_sets: u8,
    /// The set that the material's tangents follow, if it needs any.
    pub tangent_set: Option<u8>,
    pub has_images: bool,
    pub emits: bool,
    /// Whether alpha takes any of the surface away.
    pub is_masked: bool,
    pub has_normal_map: bool,
    pub is_catcher: bool,
    /// The volume behind the surface, if light can pass into it.
    pub volume: Option<Volume>,
    /// The absorption coefficient of that volume if it is clear, and so needs nothing but the Beer-Lambert law.
    pub clear_sigma_a: Rgb,
    /// Whether the material is a fog, whose boundary no ray meets.
    pub is_fog: bool,
    /// Whether the material holds a medium that rays have to be tracked through: a fog, or a solid that is not clear.
    pub participates: bool,
    pub has_subsurface: bool,
    pub is_black_behind: bool,
    /// The materials that take this one's place at some of the hits, from the lowest up.
    pub overlays: Vec<Overlay<MaterialId>>,
    /// Whether the material has overlays, or is one.
    is_part_of_mix: bool,
    exact_fresnel: Option<Box<ExactFresnel>>,
    pub parameters: Arc<MaterialParameters>,
}

/// An image without an alpha channel has the alpha 1 everywhere, so a texture that reads that is a constant.
fn drop_missing_alpha(parameters: &mut MaterialParameters) {
    if let Some(texture) = parameters[Input::Alpha].image()
        && texture.channel == Channel::Alpha
        && !texture.image.base.layout.has_alpha()
    {
        parameters[Input::Alpha] = Input::Alpha.clamp(texture.scale + texture.bias).into();
    }
}

/// The material's volume, if light can enter it and would notice.
fn reachable_volume(parameters: &MaterialParameters) -> Option<Volume> {
    let volume = parameters.volume?;
    let is_glass = parameters.kind == MaterialKind::Glass || !parameters[Input::Transmission].is_zero();
    // Diffuse transmission does not refract, so only extinction tells its solid from a leaf.
    let is_translucent_solid =
        !parameters[Input::DiffuseTransmission].is_zero() && volume.medium.sigma_t() != Rgb::ZERO;
    let is_reachable = (is_glass || is_translucent_solid) && parameters.kind != MaterialKind::Unlit;
    is_reachable.then_some(volume)
}

/// What a material needs to follow Fresnel's equations, if it is to. A coat of varying roughness has its mean one.
fn exact_fresnel(parameters: &MaterialParameters) -> Option<ExactFresnel> {
    if parameters.fresnel == FresnelModel::Schlick {
        return None;
    }
    let is_whole = |input: Input| parameters[input].constant() == Some(Vec3::ONE);
    let diffuses = !is_whole(Input::Metallic) && !is_whole(Input::Transmission);
    let model = if parameters.fresnel == FresnelModel::Disney {
        BaseModel::Disney
    } else if diffuses {
        let roughness = Input::Roughness.clamp(parameters[Input::Roughness].mean(&mut BitmapMeans::default())).x;
        let deepens_color = parameters.fresnel == FresnelModel::ExactDeepened;
        BaseModel::Coated(Coating::new(parameters.distribution, roughness * roughness, parameters.ior, deepens_color))
    } else {
        BaseModel::Bare
    };
    Some(ExactFresnel { conductor: parameters.conductor, model })
}

impl Material {
    /// Prepares the materials of a world. Those of their overlays are numbered after all that are listed.
    pub fn prepare_all(listed: Vec<MaterialParameters>, scattering: Scattering) -> Vec<Self> {
        let listed_count = listed.len();
        let mut pending = VecDeque::from(listed);
        let mut materials = Vec::new();
        while let Some(mut parameters) = pending.pop_front() {
            let mut overlays = Vec::new();
            for Overlay { material, share, is_on_back } in std::mem::take(&mut parameters.overlays) {
                pending.push_back(material);
                let material = MaterialId((materials.len() + pending.len()) as u32);
                overlays.push(Overlay { material, share, is_on_back });
            }
            let mut material = Self::new(parameters, scattering);
            material.is_part_of_mix = materials.len() >= listed_count || !overlays.is_empty();
            for mapping in overlays.iter().flat_map(|overlay| overlay.share.mappings()) {
                material.uv_sets |= 1 << mapping.set;
            }
            if !overlays.is_empty() {
                material.plain_bsdf = None;
            }
            materials.push(Self { overlays, ..material });
        }
        materials
    }

    /// Prepares a material that has no overlays.
    pub fn new(mut parameters: MaterialParameters, scattering: Scattering) -> Self {
        parameters.sanitize();
        drop_missing_alpha(&mut parameters);
        let mappings = Input::ALL.into_iter().flat_map(|input| parameters[input].mappings());
        let is_unlit = parameters.kind == MaterialKind::Unlit;
        let least_alpha = parameters.alpha_cutoff.unwrap_or(1.0);
        let is_fog = parameters.kind == MaterialKind::Volume;
        let volume = reachable_volume(&parameters);
        let is_turbid = volume.is_some_and(|volume| volume.medium.adds_light() || parameters.density.is_some());
        let mut material = Self {
            plain_bsdf: None,
            checker: None,
            ior: parameters.ior,
            form: Form::of(&parameters),
            scattering,
            uv_sets: mappings.fold(0, |sets, mapping| sets | 1 << mapping.set),
            tangent_set: parameters.tangent_set(),
            has_images: parameters.images().count() > 0,
            emits: is_unlit || !parameters[Input::Emission].is_zero(),
            is_masked: parameters.has_vertex_alpha
                || parameters[Input::Alpha].constant().is_none_or(|alpha| alpha.x < least_alpha),
            has_normal_map: parameters[Input::Normal].varies() || parameters[Input::Bump].varies(),
            is_catcher: parameters.catcher_fade.is_some(),
            volume,
            clear_sigma_a: if is_turbid { Rgb::ZERO } else { volume.unwrap_or_default().medium.sigma_a },
            is_fog,
            participates: is_fog || is_turbid,
            has_subsurface: !parameters[Input::Subsurface].is_zero(),
            is_black_behind: parameters.back == BackFace::Black,
            overlays: Vec::new(),
            is_part_of_mix: false,
            exact_fresnel: exact_fresnel(&parameters).map(Box::new),
            parameters: parameters.into(),
        };
        material.find_plain_bsdf();
        material
    }

    /// Sets `plain_bsdf` and `checker`, if the material is simple enough.
    fn find_plain_bsdf(&mut self) {
        let parameters = &*self.parameters;
        let checker = match &parameters[Input::Color] {
            Texture::Checker(checker) if self.volume.is_none() => {
                Some(Checker { values: checker.values.map(|color| Input::Color.clamp(color)), ..**checker })
            }
            _ => None,
        };
        // Alpha is dealt with while the ray is traced, before any BSDF.
        let is_plain = |input: Input| {
            input == Input::Alpha || !parameters[input].varies() || (input == Input::Color && checker.is_some())
        };
        if Input::ALL.into_iter().all(is_plain) && !self.emits && !parameters.has_vertex_colors {
            self.plain_bsdf = self.simple_bsdf(&TextureContext::NONE, 1.0);
            self.checker = checker;
        }
    }

    /// Whether the material needs a [`TextureContext`].
    #[inline(always)]
    pub fn needs_texture_context(&self) -> bool {
        self.uv_sets != 0 || self.parameters.has_vertex_colors || self.parameters.has_vertex_alpha
    }

    /// An input's value at a point, within its range.
    #[inline(always)]
    pub(super) fn value(&self, input: Input, context: &TextureContext) -> Vec3 {
        let texture = &self.parameters[input];
        texture.constant().unwrap_or_else(|| input.clamp(texture.eval(context)))
    }

    /// The overlay that takes the material's place at a hit, if one does. The uniform number `u` decides, and is then
    /// made uniform again, for choosing among that overlay's own.
    pub fn overlay_at(&self, context: &TextureContext, is_front: bool, u: &mut f32) -> Option<MaterialId> {
        for overlay in self.overlays.iter().rev().filter(|overlay| !(overlay.is_on_back && is_front)) {
            let share = Input::Alpha.clamp(overlay.share.eval(context)).x;
            if *u < share {
                *u /= share;
                return Some(overlay.material);
            }
            *u = ((*u - share) / (1.0 - share)).min(1.0 - f32::EPSILON);
        }
        None
    }

    /// The base colour at a point, with the vertices' colours if the material has them.
    #[inline(always)]
    pub fn color(&self, context: &TextureContext) -> Rgb {
        let color = self.value(Input::Color, context);
        let is_tinted = self.parameters.has_vertex_colors && !self.parameters[Input::Color].holds_vertex_colors();
        if is_tinted { Input::Color.clamp(color * context.color.truncate()) } else { color }
    }

    /// The factor on light that crosses a solid's boundary. `glass` tints at each crossing, but glTF's colour is that
    /// of the way in and out together.
    #[inline(always)]
    pub fn refraction_tint(&self, context: &TextureContext) -> Rgb {
        let color = self.color(context);
        if self.parameters.kind == MaterialKind::Glass { color } else { color.map(f32::sqrt) }
    }

    /// The mean free paths of subsurface scattering at a point, as the material states them.
    pub fn subsurface_radius(&self, context: &TextureContext) -> Rgb {
        self.value(Input::SubsurfaceRadius, context)
    }

    /// The share of the rays at a point that meet the surface, and do not pass through it.
    pub fn coverage(&self, context: &TextureContext) -> f32 {
        let of_vertices = if self.parameters.has_vertex_alpha { context.color.w } else { 1.0 };
        let alpha = self.value(Input::Alpha, context).x * of_vertices;
        self.parameters.alpha_cutoff.map_or(alpha, |cutoff| f32::from(alpha >= cutoff))
    }

    pub fn is_unlit(&self) -> bool {
        self.parameters.kind == MaterialKind::Unlit
    }

    /// Whether the surface emits from behind too. An unlit surface shows its colour wherever it is seen.
    #[inline(always)]
    pub fn is_two_sided(&self) -> bool {
        self.parameters.back == BackFace::Emits || self.is_unlit()
    }

    /// The emitted radiance towards a viewer at this angle to the normal. A clear coat lies over the emission, and
    /// keeps back what it reflects at that angle.
    #[inline(always)]
    pub fn emission(&self, context: &TextureContext, cos_theta: f32) -> Rgb {
        if self.is_unlit() {
            return self.color(context);
        }
        let reflected = f0_of(1.5) + (1.0 - f0_of(1.5)) * Schlick::weight(cos_theta.min(1.0));
        self.value(Input::Emission, context) * (1.0 - self.value(Input::Clearcoat, context).x * reflected)
    }

    /// Whether light may pass into a volume or through a thin wall. Diffuse transmission alone counts only for a
    /// volume.
    #[inline]
    pub fn transmits(&self) -> bool {
        self.volume.is_some() || (self.form == Form::Principled && !self.parameters[Input::Transmission].is_zero())
    }

    /// Whether there may be a point where light passes through the material without spreading.
    pub fn may_be_clear(&self) -> bool {
        let parameters = &*self.parameters;
        // A shadow ray does not choose among the parts of a mix, so only BSDF sampling passes through one.
        if self.is_part_of_mix || (self.form == Form::Principled && parameters[Input::Transmission].is_zero()) {
            return false;
        }
        let is_rough = self.constant_alpha().is_some_and(|alpha| alpha >= MIN_ALPHA);
        match self.volume {
            Some(volume) => !is_rough && volume.dispersion == 0.0 && !self.has_normal_map,
            None => self.transmits() && (!is_rough || parameters.ior <= 1.0),
        }
    }

    /// GGX's roughness α, if it is the same everywhere.
    fn constant_alpha(&self) -> Option<f32> {
        Some(self.parameters[Input::Roughness].constant()?.x.powi(2))
    }

    /// Whether multiple scattering makes a difference to the material.
    pub fn has_microfacets(&self) -> bool {
        let is_smooth = self.constant_alpha().is_some_and(|alpha| alpha < MIN_ALPHA);
        match self.form {
            Form::Diffuse => false,
            Form::Conductor | Form::Dielectric => !is_smooth,
            Form::Layered { .. } | Form::Principled => true,
        }
    }

    /// The BSDF at a point, or `None` if the material needs the [principled](Self::principled_inputs) one. `eta` is the
    /// ratio of the indices across a volume's boundary.
    #[inline(always)]
    pub fn simple_bsdf(&self, context: &TextureContext, eta: f32) -> Option<Bsdf<f32>> {
        let parameters = &*self.parameters;
        let scattering = self.scattering;
        let alpha = || self.value(Input::Roughness, context).x.powi(2);
        Some(match self.form {
            Form::Diffuse => Bsdf::diffuse(self.color(context), scattering),
            Form::Conductor => Bsdf::conductor(self.color(context), alpha(), scattering),
            Form::Dielectric => Bsdf::dielectric(self.refraction_tint(context), alpha(), eta, scattering),
            Form::Layered { eta } => {
                let [roughness, metallic] =
                    parameters[Input::Roughness].eval_with(&parameters[Input::Metallic], context);
                let roughness = Input::Roughness.clamp(roughness).x;
                let metallic = Input::Metallic.clamp(metallic).x;
                Bsdf::layered(self.color(context), roughness * roughness, metallic, eta, scattering)
            }
            Form::Principled => return None,
        })
    }

    /// The inputs of the principled BSDF at a point. `eta` is as for [`Self::simple_bsdf`].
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
            subsurface: if self.has_subsurface { number(Input::Subsurface) } else { 0.0 },
            scattering: self.scattering,
            distribution: self.parameters.distribution,
            exact: self.exact_fresnel.as_deref().copied(),
        }
    }
}
