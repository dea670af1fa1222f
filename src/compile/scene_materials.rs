//! From a scene's materials and textures to the parameters that every material has.

use glam::{Affine2, Vec2, Vec3};

use super::assets::AssetResolver;
use crate::base::{Result, bail};
use crate::image::{ColorEncoding, TextureFilter};
use crate::io::ImageSource;
use crate::material::{BUMP_HEIGHT, BackFace, Input, MaterialKind, MaterialParameters, Volume};
use crate::scene::description::{
    AmountDesc, Back, ChannelDesc, ColorDesc, EncodingDesc, FilterDesc, FractionDesc, InputDesc, MaterialDesc,
    PrincipledDesc, Priority, RadianceDesc, TextureDesc, WrapChoice,
};
use crate::scene::values::{Color, Fraction};
use crate::texture::{Channel, Checker, Texture, UvMapping};

/// An input, its key in a scene, and its value if one is given.
type Entry<'a> = (Input, &'static str, Option<InputDesc<'a>>);

impl MaterialDesc {
    pub fn entries(&self) -> Vec<Entry<'_>> {
        let number = |given: Option<Fraction>, default| {
            Some(InputDesc::Constant(Vec3::splat(given.map_or(default, |own| own.0 as f32))))
        };
        let (color, roughness, metallic) = match self {
            Self::Diffuse { color } => (color, None, None),
            Self::Metal { color, roughness } | Self::Glass { color, roughness, .. } => {
                (color, number(*roughness, 0.0), None)
            }
            Self::MetallicRoughness { color, metallic, roughness } => {
                (color, number(*roughness, 0.5), number(*metallic, 0.0))
            }
            Self::Principled(principled) => return principled.entries(),
            Self::ShadowCatcher { color, .. } => {
                return vec![(Input::Color, "color", color.map(|own| InputDesc::Constant(own.0)))];
            }
        };
        let color = color.as_ref().map(ColorDesc::input);
        vec![
            (Input::Color, "color", color),
            (Input::Roughness, "roughness", roughness),
            (Input::Metallic, "metallic", metallic),
        ]
    }

    /// All but its inputs.
    fn settings(&self) -> MaterialParameters<ImageSource> {
        let volume = |absorption: Option<Color>, priority: Option<Priority>| Volume {
            sigma_a: absorption.map_or(Vec3::ZERO, |color| color.0),
            priority: priority.map_or(0, |priority| priority.0),
            dispersion: 0.0,
        };
        let mut parameters = MaterialParameters::new(match self {
            Self::Diffuse { .. } | Self::ShadowCatcher { .. } => MaterialKind::Diffuse,
            Self::Metal { .. } => MaterialKind::Metal,
            Self::Glass { .. } => MaterialKind::Glass,
            Self::Principled(principled) if principled.unlit => MaterialKind::Unlit,
            Self::MetallicRoughness { .. } | Self::Principled(_) => MaterialKind::Principled,
        });
        match *self {
            Self::Glass { ior, absorption, priority, .. } => {
                parameters.ior = ior.map_or(parameters.ior, |ior| ior.0 as f32);
                parameters.volume = Some(volume(absorption, priority));
                parameters[Input::Color] = 1.0.into();
            }
            Self::ShadowCatcher { fade, .. } => parameters.catcher_fade = Some(fade.map_or(0.0, |fade| fade.0 as f32)),
            Self::Principled(ref own) => {
                let dispersion = own.dispersion.map_or(0.0, |dispersion| dispersion.0 as f32);
                parameters.ior = own.ior.map_or(parameters.ior, |ior| ior.0 as f32);
                parameters.volume =
                    (!own.thin_walled).then(|| Volume { dispersion, ..volume(own.absorption, own.priority) });
                parameters.iridescence_ior = own.iridescence_ior.map_or(parameters.iridescence_ior, |ior| ior.0 as f32);
                parameters.anisotropy_rotation = own.anisotropy_rotation.to_radians() as f32;
                parameters.alpha_cutoff = own.alpha_cutoff.map(|cutoff| cutoff.0 as f32);
                (parameters.has_vertex_colors, parameters.has_vertex_alpha) = (own.vertex_colors, own.vertex_colors);
                parameters.back = match own.back {
                    Back::Reflects => BackFace::Reflects,
                    Back::Emits => BackFace::Emits,
                    Back::Hidden => BackFace::Hidden,
                };
                parameters[Input::SheenRoughness] = 0.5.into();
                if own.vertex_colors || own.transmission.is_some() {
                    parameters[Input::Color] = 1.0.into();
                }
            }
            _ => {}
        }
        parameters
    }

    /// Only the files of the `wanted` inputs are looked for.
    pub fn parameters(
        &self,
        wanted: impl Fn(Input) -> bool,
        resolver: &mut AssetResolver<'_>,
    ) -> Result<MaterialParameters<ImageSource>> {
        let mut parameters = self.settings();
        for (input, key, given) in self.entries().into_iter().filter(|entry| wanted(entry.0)) {
            match given {
                Some(InputDesc::Constant(value)) => parameters[input] = value.into(),
                Some(InputDesc::Texture(desc)) => {
                    parameters[input] = desc.texture(input, resolver).map_err(|error| error.under(key))?
                }
                None => {}
            }
        }
        Ok(parameters)
    }
}

impl PrincipledDesc {
    fn entries(&self) -> Vec<Entry<'_>> {
        macro_rules! entries {
            ($($input:ident $key:ident $read:expr,)*) => {
                vec![$((Input::$input, stringify!($key), self.$key.as_ref().map($read))),*]
            };
        }
        entries! {
            Color color ColorDesc::input,
            Alpha alpha FractionDesc::input,
            Emission emission RadianceDesc::input,
            Normal normal |texture| InputDesc::Texture(texture),
            Bump bump |texture| InputDesc::Texture(texture),
            Metallic metallic FractionDesc::input,
            Roughness roughness FractionDesc::input,
            Specular specular FractionDesc::input,
            SpecularColor specular_color RadianceDesc::input,
            Transmission transmission FractionDesc::input,
            DiffuseTransmission diffuse_transmission FractionDesc::input,
            DiffuseTransmissionColor diffuse_transmission_color ColorDesc::input,
            Clearcoat clearcoat FractionDesc::input,
            ClearcoatRoughness clearcoat_roughness FractionDesc::input,
            ClearcoatNormal clearcoat_normal |texture| InputDesc::Texture(texture),
            SheenColor sheen_color ColorDesc::input,
            SheenRoughness sheen_roughness FractionDesc::input,
            Anisotropy anisotropy FractionDesc::input,
            AnisotropyDirection anisotropy_direction |texture| InputDesc::Texture(texture),
            Iridescence iridescence FractionDesc::input,
            IridescenceThickness iridescence_thickness AmountDesc::input,
        }
    }
}

impl TextureDesc {
    fn texture(&self, input: Input, resolver: &mut AssetResolver<'_>) -> Result<Texture<ImageSource>> {
        let (Self::Image { factor, scale, rotate, offset, uv_set, .. }
        | Self::Checker { factor, scale, rotate, offset, uv_set, .. }) = *self;
        let transform = Affine2::from_scale_angle_translation(
            scale.map_or(Vec2::ONE, |scale| scale.0),
            rotate.unwrap_or(0.0).to_radians() as f32,
            offset.unwrap_or_default().map(|part| part as f32).into(),
        );
        let mapping = UvMapping { set: uv_set.map_or(0, |set| set.0 as u8), transform };
        let factor =
            factor.map_or(Vec3::splat(if input == Input::Bump { BUMP_HEIGHT } else { 1.0 }), |factor| factor.0);
        // A normal map's factor is its strength.
        let factor = if input.is_vector() { factor.with_z(1.0) } else { factor };
        let Self::Image { ref file, channel, encoding, bias, wrap, filter, .. } = *self else {
            return match self {
                Self::Checker { colors, .. } if !(input.is_vector() || input == Input::Bump) => {
                    let values = colors
                        .map(|color| if input.is_color() { color.0 } else { Vec3::splat(color.0.element_sum() / 3.0) });
                    Ok(Texture::Checker(Box::new(Checker { values, mapping })).scaled(factor))
                }
                _ => bail!("this needs an image"),
            };
        };
        let mut image = input.image(ImageSource::File(resolver.find(file).map_err(|error| error.under("file"))?));
        image.mapping = mapping;
        image.channel = channel.map_or(image.channel, |channel| match channel {
            ChannelDesc::Rgb if input.is_color() || input.is_vector() => Channel::Rgb,
            ChannelDesc::Rgb | ChannelDesc::Luminance => Channel::Luminance,
            ChannelDesc::Red => Channel::Red,
            ChannelDesc::Green => Channel::Green,
            ChannelDesc::Blue => Channel::Blue,
            ChannelDesc::Alpha => Channel::Alpha,
        });
        image.uses_profile = encoding.is_none();
        image.encoding = encoding.map_or(image.encoding, |encoding| match encoding {
            EncodingDesc::Srgb => ColorEncoding::Srgb,
            EncodingDesc::Linear => ColorEncoding::Linear,
        });
        image.wrap = wrap.map_or(image.wrap, WrapChoice::modes);
        if matches!(filter, Some(FilterDesc::Nearest)) {
            image.filter = TextureFilter::Nearest;
        }
        Ok(Texture::from(image).remapped(factor, bias.map_or(Vec3::ZERO, |bias| bias.0)))
    }
}
