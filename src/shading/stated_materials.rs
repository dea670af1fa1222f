//! From the materials and textures that a scene describes to the parameters that every material has.

use glam::{Affine2, Vec2, Vec3};

use crate::base::{Result, bail};
use crate::graph::ImageSource;
use crate::image::{ColorEncoding, TextureFilter};
use crate::load::AssetResolver;
use crate::material::{BUMP_HEIGHT, BackFace, Input, MaterialKind, MaterialParameters, Volume};
use crate::scene::description::{
    Back, ChannelDesc, EncodingDesc, FilterDesc, InputDesc, InputEntry, MaterialDesc, PrincipledDesc, Priority,
    TextureDesc, WrapChoice,
};
use crate::scene::values::Color;
use crate::texture::{Channel, Checker, Texture, UvMapping};

impl MaterialDesc {
    /// The material's parameters. Only the `wanted` inputs are set, so that no other texture's file is looked for.
    pub(super) fn parameters(
        &self,
        wanted: impl Fn(Input) -> bool,
        resolver: &mut AssetResolver<'_>,
    ) -> Result<MaterialParameters<ImageSource>> {
        let mut parameters = self.without_inputs();
        for InputEntry { input, key, value } in self.inputs() {
            match value {
                _ if !wanted(input) => {}
                None => {}
                Some(InputDesc::Constant(constant)) => parameters[input] = constant.into(),
                Some(InputDesc::Texture(desc)) => {
                    parameters[input] = desc.texture(input, resolver).map_err(|error| error.under(key))?;
                }
            }
        }
        Ok(parameters)
    }

    /// The parameters that cannot be textured, with the defaults of this type for the others.
    fn without_inputs(&self) -> MaterialParameters<ImageSource> {
        match *self {
            Self::Diffuse { .. } => MaterialParameters::new(MaterialKind::Diffuse),
            Self::Metal { .. } => MaterialParameters::new(MaterialKind::Metal),
            Self::MetallicRoughness { .. } => MaterialParameters::new(MaterialKind::Principled),
            Self::Principled(ref principled) => principled.without_inputs(),
            Self::Glass { ior, absorption, priority, .. } => {
                let mut parameters = MaterialParameters::new(MaterialKind::Glass);
                parameters.ior = ior.map_or(parameters.ior, |ior| ior.0 as f32);
                parameters.volume = Some(volume(absorption, priority));
                parameters[Input::Color] = 1.0.into();
                parameters
            }
            Self::ShadowCatcher { fade, .. } => {
                let mut parameters = MaterialParameters::new(MaterialKind::Diffuse);
                parameters.catcher_fade = Some(fade.map_or(0.0, |fade| fade.0 as f32));
                parameters
            }
        }
    }
}

impl PrincipledDesc {
    fn without_inputs(&self) -> MaterialParameters<ImageSource> {
        let mut parameters =
            MaterialParameters::new(if self.unlit { MaterialKind::Unlit } else { MaterialKind::Principled });
        let dispersion = self.dispersion.map_or(0.0, |dispersion| dispersion.0 as f32);
        parameters.volume =
            (!self.thin_walled).then(|| Volume { dispersion, ..volume(self.absorption, self.priority) });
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
        };
        parameters[Input::SheenRoughness] = 0.5.into();
        if self.vertex_colors || self.transmission.is_some() {
            parameters[Input::Color] = 1.0.into();
        }
        parameters
    }
}

fn volume(absorption: Option<Color>, priority: Option<Priority>) -> Volume {
    Volume {
        sigma_a: absorption.map_or(Vec3::ZERO, |color| color.0),
        priority: priority.map_or(0, |priority| priority.0),
        dispersion: 0.0,
    }
}

impl TextureDesc {
    /// The texture as one `input` of a material reads it.
    fn texture(&self, input: Input, resolver: &mut AssetResolver<'_>) -> Result<Texture<ImageSource>> {
        let mapping = self.mapping();
        let factor = self.factor(input);
        match *self {
            Self::Checker { .. } if input.is_vector() || input == Input::Bump => bail!("this needs an image"),
            Self::Checker { colors, .. } => {
                let grey = |color: Vec3| Vec3::splat(color.element_sum() / 3.0);
                let values = colors.map(|color| if input.is_color() { color.0 } else { grey(color.0) });
                Ok(Texture::Checker(Box::new(Checker { values, mapping })).scaled(factor))
            }
            Self::Image { ref file, channel, encoding, bias, wrap, filter, .. } => {
                let mut image = input.image(ImageSource::File(resolver.find(file)?));
                image.mapping = mapping;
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
            *self;
        let transform = Affine2::from_scale_angle_translation(
            scale.map_or(Vec2::ONE, |scale| scale.0),
            rotate.unwrap_or(0.0).to_radians() as f32,
            offset.unwrap_or_default().map(|part| part as f32).into(),
        );
        UvMapping { set: uv_set.map_or(0, |set| set.0 as u8), transform }
    }

    fn factor(&self, input: Input) -> Vec3 {
        let (Self::Image { factor, .. } | Self::Checker { factor, .. }) = *self;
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
