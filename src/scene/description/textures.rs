//! Textures, and the inputs that are a constant or a texture.

use glam::Vec3;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::image::WrapMode;
use crate::scene::values::{Color, Fraction, NonNegative, Positive, Reflectance, Signed, UvScale, Whole};
use crate::texture::UV_SETS;

/// A material's input, as the scene gives it.
#[derive(Clone, Copy)]
pub enum InputDesc<'a> {
    Constant(Vec3),
    Texture(&'a TextureDesc),
}

/// Declares types that are a table for a texture, or else a constant.
macro_rules! inputs {
    ($($(#[$meta:meta])* $name:ident($constant:ty) => $value:expr;)*) => {$(
        #[derive(Clone, Debug, Deserialize, JsonSchema)]
        #[serde(rename_all = "lowercase")]
        #[schemars(untagged)]
        $(#[$meta])*
        pub enum $name {
            Table(Box<TextureDesc>),
            Other($constant),
        }

        impl $name {
            pub fn input(&self) -> InputDesc<'_> {
                let value: fn($constant) -> Vec3 = $value;
                match self {
                    Self::Table(texture) => InputDesc::Texture(texture),
                    Self::Other(constant) => InputDesc::Constant(value(*constant)),
                }
            }
        }
    )*};
}

inputs! {
    /// A colour or a texture.
    #[schemars(rename = "Paint")]
    ColorDesc(Reflectance) => |color| color.0;
    /// A colour that may be above 1, or a texture.
    #[schemars(rename = "BrightPaint")]
    RadianceDesc(Color) => |color| color.0;
    /// A number from 0 to 1, or a texture.
    #[schemars(rename = "FractionOrTexture")]
    FractionDesc(Fraction) => |number| Vec3::splat(number.0 as f32);
    /// A number from 0, or a texture.
    #[schemars(rename = "AmountOrTexture")]
    AmountDesc(NonNegative) => |number| Vec3::splat(number.0 as f32);
    /// One of the three parts of a mixed texture.
    #[schemars(rename = "NumbersOrTexture")]
    MixedDesc(Signed) => |numbers| numbers.0;
}

const LAST_UV_SET: u32 = UV_SETS as u32 - 1;

/// A texture. Its coordinates are scaled, then rotated, then offset.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(rename = "Texture", tag = "type", deny_unknown_fields)]
pub enum TextureDesc {
    /// An image, times `factor`, plus `bias`.
    Image {
        file: String,
        /// Default: `rgb` for colours and directions, `alpha` for the alpha if the image has one, else `luminance`.
        channel: Option<ChannelDesc>,
        /// What the integers stand for. Default: `srgb` for colours, else `linear`.
        encoding: Option<EncodingDesc>,
        /// The power that the image's values are raised to, before the factor. Default: 1.
        exponent: Option<Positive>,
        /// Default: 1.
        factor: Option<Signed>,
        /// Default: 0.
        bias: Option<Signed>,
        /// Repeats to a unit of u and v: one number, or two. Default: 1.
        scale: Option<UvScale>,
        rotate: Option<f64>,
        offset: Option<[f64; 2]>,
        /// Which of the mesh's sets of texture coordinates. Default: 0.
        uv_set: Option<Whole<0, LAST_UV_SET>>,
        /// What the image shows outside 0 to 1: one mode for both u and v, or one for each. Default: `repeat`.
        wrap: Option<WrapChoice>,
        /// Default: `linear`.
        filter: Option<FilterDesc>,
    },
    /// Squares in two colours.
    Checker {
        colors: [Reflectance; 2],
        /// Multiplies both. Default: 1.
        factor: Option<Signed>,
        /// Squares to a unit of u and v: one number, or two. Default: 1.
        scale: Option<UvScale>,
        rotate: Option<f64>,
        offset: Option<[f64; 2]>,
        /// Which of the mesh's sets of texture coordinates. Default: 0.
        uv_set: Option<Whole<0, LAST_UV_SET>>,
    },
    /// A blend of two textures or constants. With 0 as the first, it is the product of the second and `amount`.
    Mix {
        textures: [MixedDesc; 2],
        /// The share of the second.
        amount: MixedDesc,
    },
}

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[schemars(rename = "Channel")]
pub enum ChannelDesc {
    Rgb,
    Red,
    Green,
    Blue,
    Alpha,
    Luminance,
}

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[schemars(rename = "Encoding")]
pub enum EncodingDesc {
    Srgb,
    Linear,
}

/// What an image shows outside 0 to 1.
#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[schemars(rename = "Wrap")]
pub enum WrapDesc {
    Repeat,
    Mirror,
    Clamp,
}

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[schemars(untagged, inline)]
pub enum WrapChoice {
    List([WrapDesc; 2]),
    Other(WrapDesc),
}

/// What lies between the centres of magnified texels.
#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[schemars(rename = "TextureFilter")]
pub enum FilterDesc {
    Linear,
    Nearest,
}

impl WrapChoice {
    pub fn modes(self) -> [WrapMode; 2] {
        let for_u_and_v = match self {
            Self::List(modes) => modes,
            Self::Other(mode) => [mode; 2],
        };
        for_u_and_v.map(|wrap| match wrap {
            WrapDesc::Repeat => WrapMode::Repeat,
            WrapDesc::Mirror => WrapMode::Mirror,
            WrapDesc::Clamp => WrapMode::Clamp,
        })
    }
}
