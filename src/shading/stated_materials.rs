//! From the materials and textures that a scene describes to the parameters that every material has.

use glam::{Affine2, Vec2, Vec3};

use crate::base::{Error, Result, bail};
use crate::bsdf::{ComplexIor, Distribution};
use crate::graph::ImageSource;
use crate::image::{ColorEncoding, TextureFilter};
use crate::load::AssetResolver;
use crate::material::{
    BUMP_HEIGHT, BackFace, BumpUnit, FresnelModel, Input, MaterialKind, MaterialParameters, Overlay, Volume,
};
use crate::scene::description::{
    Back, ChannelDesc, EncodingDesc, FilterDesc, InputDesc, InputEntry, MaterialChoice, MaterialDesc, MetalName,
    MixDesc, MixedDesc, PrincipledDesc, TextureDesc, WrapChoice,
};
use crate::scene::values::Color;
use crate::texture::{Channel, Checker, Texture, UvMapping};

impl MaterialDesc {
    /// The material's parameters. Only the `wanted` inputs are set, so that no other texture's file is looked for.
    pub(super) fn parameters(
        &self,
        wanted: &dyn Fn(Input) -> bool,
        resolver: &mut AssetResolver<'_>,
    ) -> Result<MaterialParameters<ImageSource>> {
        if let Self::Mix(mix) = self {
            return mix.parameters(wanted, resolver);
        }
        let mut parameters = self.without_inputs()?;
        if let Some(medium) = self.medium() {
            parameters.volume = Some(match self {
                Self::Volume(_) => medium.of_fog(),
                Self::Principled(principled) => Volume {
                    dispersion: principled.dispersion.map_or(0.0, |dispersion| dispersion.0 as f32),
                    ..medium.of_solid()
                },
                _ => medium.of_solid(),
            });
            if wanted(Input::Color) {
                parameters.density = medium.find_density(resolver)?.map(Box::new);
            }
        }
        for InputEntry { input, key, value } in self.inputs() {
            if let Some(value) = value
                && wanted(input)
            {
                parameters[input] = value.texture(input, resolver).map_err(|error| error.under(key))?;
            }
        }
        // Only the principled BSDF has these.
        if parameters.distribution != Distribution::Ggx || parameters.conductor.is_some() {
            parameters.make_principled();
        }
        Ok(parameters)
    }

    /// The parameters that cannot be textured but for the medium, with the defaults of this type for the others.
    fn without_inputs(&self) -> Result<MaterialParameters<ImageSource>> {
        Ok(match *self {
            Self::Diffuse { .. } | Self::Mix(_) => MaterialParameters::new(MaterialKind::Diffuse),
            Self::Metal { distribution, metal, eta, k, .. } => {
                let mut parameters = MaterialParameters::new(MaterialKind::Metal);
                parameters.distribution = distribution.unwrap_or_default();
                set_conductor(&mut parameters, metal, eta, k)?;
                parameters
            }
            Self::MetallicRoughness { .. } => MaterialParameters::new(MaterialKind::Principled),
            Self::Principled(ref principled) => principled.without_inputs()?,
            Self::Volume(_) => MaterialParameters::new(MaterialKind::Volume),
            Self::Glass { ior, distribution, .. } => {
                let mut parameters = MaterialParameters::new(MaterialKind::Glass);
                parameters.distribution = distribution.unwrap_or_default();
                parameters.ior = ior.map_or(parameters.ior, |ior| ior.0 as f32);
                parameters[Input::Color] = 1.0.into();
                parameters
            }
            Self::ShadowCatcher { fade, .. } => {
                let mut parameters = MaterialParameters::new(MaterialKind::Diffuse);
                parameters.catcher_fade = Some(fade.map_or(0.0, |fade| fade.0 as f32));
                parameters
            }
        })
    }
}

impl MixDesc {
    /// The first material with the second as an overlay. Both must be written in place.
    fn parameters(
        &self,
        wanted: &dyn Fn(Input) -> bool,
        resolver: &mut AssetResolver<'_>,
    ) -> Result<MaterialParameters<ImageSource>> {
        let mut part = |number: usize| match &self.materials[number] {
            MaterialChoice::Table(desc) => {
                desc.parameters(wanted, resolver).map_err(|error| error.under(number).under("materials"))
            }
            MaterialChoice::Text(_) => unreachable!("the resolve step has replaced all names"),
        };
        let mut mixed = part(0)?;
        let material = part(1)?;
        if material.parts().iter().any(|part| !part.is_default(Input::Alpha) || !part[Input::Emission].is_zero()) {
            let error = Error::new("only the first material of a mix can have `alpha` or `emission`");
            return Err(error.help("give them to the first, and they hold for both").under(1).under("materials"));
        }
        let share = match &self.amount {
            Some(amount) => amount.input().texture(Input::Metallic, resolver).map_err(|error| error.under("amount"))?,
            None => if self.on_back { 1.0 } else { 0.5 }.into(),
        };
        mixed.overlays.push(Overlay { material, share, is_on_back: self.on_back });
        Ok(mixed)
    }
}

/// Gives a material the exact reflectance of a metal, if its keys name or describe one.
fn set_conductor(
    parameters: &mut MaterialParameters<ImageSource>,
    metal: Option<MetalName>,
    eta: Option<Color>,
    k: Option<Color>,
) -> Result<()> {
    parameters.conductor = Some(match (metal, eta, k) {
        (None, None, None) => return Ok(()),
        (Some(MetalName(named)), None, None) => named,
        (None, Some(eta), Some(k)) => ComplexIor { eta: eta.0, k: k.0 },
        _ => bail!("give either `metal`, or both `eta` and `k`"),
    });
    parameters.fresnel = FresnelModel::Exact;
    parameters[Input::Color] = 1.0.into();
    parameters[Input::Metallic] = 1.0.into();
    Ok(())
}

impl PrincipledDesc {
    fn without_inputs(&self) -> Result<MaterialParameters<ImageSource>> {
        let mut parameters =
            MaterialParameters::new(if self.unlit { MaterialKind::Unlit } else { MaterialKind::Principled });
        parameters.is_radius_relative = self.subsurface_radius.is_none();
        parameters.ior = self.ior.map_or(parameters.ior, |ior| ior.0 as f32);
        parameters.iridescence_ior = self.iridescence_ior.map_or(parameters.iridescence_ior, |ior| ior.0 as f32);
        parameters.anisotropy_rotation = self.anisotropy_rotation.to_radians() as f32;
        parameters.alpha_cutoff = self.alpha_cutoff.map(|cutoff| cutoff.0 as f32);
        parameters.has_vertex_colors = self.vertex_colors;
        parameters.has_vertex_alpha = self.vertex_colors;
        parameters.back = match self.back {
            Back::Reflects => BackFace::Reflects,
            Back::Emits => BackFace::Emits,
            Back::Hidden => BackFace::Hidden,
            Back::Black => BackFace::Black,
        };
        parameters.distribution = self.distribution;
        parameters.bump_unit = self.bump_unit;
        set_conductor(&mut parameters, self.metal, self.eta, self.k)?;
        parameters.fresnel = self.fresnel.unwrap_or(parameters.fresnel);
        if parameters.conductor.is_some() && parameters.fresnel == FresnelModel::Schlick {
            return Err(Error::new("must be `exact` for a metal that has a name or an index").under("fresnel"));
        }
        let bump_is_image = self.bump.as_deref().is_none_or(|bump| matches!(bump, TextureDesc::Image { .. }));
        if !bump_is_image && self.bump_unit != BumpUnit::Length {
            return Err(Error::new("this needs an image, unless `bump_unit` is `length`").under("bump"));
        }
        parameters[Input::SheenRoughness] = 0.5.into();
        if self.vertex_colors || self.transmission.is_some() {
            parameters[Input::Color] = 1.0.into();
        }
        Ok(parameters)
    }
}

impl InputDesc<'_> {
    /// The constant or the texture as one `input` of a material reads it.
    fn texture(self, input: Input, resolver: &mut AssetResolver<'_>) -> Result<Texture<ImageSource>> {
        match self {
            Self::Constant(constant) => Ok(constant.into()),
            Self::Texture(desc) => desc.texture(input, resolver),
        }
    }
}

impl TextureDesc {
    fn texture(&self, input: Input, resolver: &mut AssetResolver<'_>) -> Result<Texture<ImageSource>> {
        let mapping = self.mapping();
        let factor = self.factor(input);
        match *self {
            Self::Checker { .. } | Self::Mix { .. } if input.is_vector() => bail!("this needs an image"),
            Self::Mix { ref textures, ref amount } => {
                let mut part = |desc: &MixedDesc, input: Input| desc.input().texture(input, resolver);
                let first = part(&textures[0], input).map_err(|error| error.under(0).under("textures"))?;
                let second = part(&textures[1], input).map_err(|error| error.under(1).under("textures"))?;
                // The amount is no height, and is a colour only among colours.
                let amount = part(amount, if input.is_color() { input } else { Input::Metallic });
                Ok(Texture::mix([first, second], amount.map_err(|error| error.under("amount"))?))
            }
            Self::Checker { colors, .. } => {
                let grey = |color: Vec3| Vec3::splat(color.element_sum() / 3.0);
                let values = colors.map(|color| if input.is_color() { color.0 } else { grey(color.0) });
                Ok(Texture::Checker(Box::new(Checker { values, mapping })).scaled(factor))
            }
            Self::Image { ref file, channel, encoding, exponent, bias, wrap, filter, .. } => {
                let mut image = input.image(ImageSource::File(resolver.find(file)?));
                image.mapping = mapping;
                image.exponent = exponent.map_or(1.0, |exponent| exponent.0 as f32);
                image.channel = channel.map_or(image.channel, |channel| channel_for(channel, input));
                image.uses_profile = encoding.is_none();
                image.encoding = match encoding {
                    None => image.encoding,
                    Some(EncodingDesc::Srgb) => ColorEncoding::Srgb,
                    Some(EncodingDesc::Linear) => ColorEncoding::Linear,
                };
                image.wrap = wrap.map_or(image.wrap, WrapChoice::modes);
                if matches!(filter, Some(FilterDesc::Nearest)) {
                    image.filter = TextureFilter::Nearest;
                }
                Ok(Texture::from(image).remapped(factor, bias.map_or(Vec3::ZERO, |bias| bias.0)))
            }
        }
    }

    fn mapping(&self) -> UvMapping {
        let (Self::Image { scale, rotate, offset, uv_set, .. } | Self::Checker { scale, rotate, offset, uv_set, .. }) =
            *self
        else {
            return UvMapping::default();
        };
        let transform = Affine2::from_scale_angle_translation(
            scale.map_or(Vec2::ONE, |scale| scale.0),
            rotate.unwrap_or(0.0).to_radians() as f32,
            offset.unwrap_or_default().map(|part| part as f32).into(),
        );
        UvMapping { set: uv_set.map_or(0, |set| set.0 as u8), transform }
    }

    fn factor(&self, input: Input) -> Vec3 {
        let (Self::Image { factor, .. } | Self::Checker { factor, .. }) = *self else { return Vec3::ONE };
        let usual = if input == Input::Bump { BUMP_HEIGHT } else { 1.0 };
        let factor = factor.map_or(Vec3::splat(usual), |factor| factor.0);
        // A normal map's factor is its strength, which scales only the part along the surface.
        if input.is_vector() { factor.with_z(1.0) } else { factor }
    }
}

fn channel_for(channel: ChannelDesc, input: Input) -> Channel {
    match channel {
        ChannelDesc::Rgb if input.is_color() || input.is_vector() => Channel::Rgb,
        ChannelDesc::Rgb | ChannelDesc::Luminance => Channel::Luminance,
        ChannelDesc::Red => Channel::Red,
        ChannelDesc::Green => Channel::Green,
        ChannelDesc::Blue => Channel::Blue,
        ChannelDesc::Alpha => Channel::Alpha,
    }
}
