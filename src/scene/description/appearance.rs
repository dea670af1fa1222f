//! Materials and lights.

use schemars::JsonSchema;
use serde::Deserialize;

use crate::scene::values::{Angle, Color, Direction, Fraction, NonNegative, Positive, Reflectance};

/// What a surface is made of.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(rename = "Material", tag = "type", deny_unknown_fields)]
pub enum MaterialDesc {
    /// Matte (Lambertian), on both sides.
    Diffuse {
        /// Default: 0.8.
        color: Option<ColorDesc>,
    },
    /// GGX with Schlick's Fresnel.
    Metal {
        /// What it reflects head-on. Default: 0.8.
        color: Option<ColorDesc>,
        /// GGX's alpha is its square. Default: 0, a mirror.
        roughness: Option<Fraction>,
    },
    /// A clear solid with exact Fresnel. Faces must look outward.
    Glass {
        /// The index of refraction. Default: 1.5.
        ior: Option<Positive>,
        /// GGX's alpha is its square. Default: 0.
        roughness: Option<Fraction>,
        /// The tint of each passage through the surface. Default: 1.
        color: Option<ColorDesc>,
        /// Inside, light falls off as e^(-absorption · distance). Default: 0.
        absorption: Option<Color>,
    },
    /// glTF's material: glossy plastic, metal, or a mix.
    MetallicRoughness {
        /// Default: 0.8.
        color: Option<ColorDesc>,
        /// Default: 0.
        metallic: Option<Fraction>,
        /// Default: 0.5.
        roughness: Option<Fraction>,
    },
}

/// The name of a material, or one written in place.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[schemars(untagged)]
pub enum MaterialChoice {
    Text(String),
    Table(MaterialDesc),
}

/// A colour or a texture.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[schemars(untagged)]
#[schemars(rename = "Paint")]
pub enum ColorDesc {
    Table(TextureDesc),
    Other(Reflectance),
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(rename = "Texture", tag = "type", deny_unknown_fields)]
pub enum TextureDesc {
    /// An image. Integer formats are decoded from sRGB.
    Image {
        file: String,
        /// Repeats to a unit of u and v. Default: 1.
        scale: Option<Positive>,
    },
    /// Squares in two colours.
    Checker {
        colors: [Reflectance; 2],
        /// Squares to a unit of u and v. Default: 1.
        scale: Option<Positive>,
    },
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(rename = "Light", tag = "type", deny_unknown_fields)]
pub enum LightDesc {
    /// Shines equally in all directions.
    Point {
        position: [f64; 3],
        /// Per steradian.
        intensity: Color,
    },
    /// A point that shines within a cone.
    Spot {
        position: [f64; 3],
        look_at: [f64; 3],
        /// Per steradian, along the axis.
        intensity: Color,
        /// The cone's full width. Default: 60.
        angle: Option<Angle>,
        /// The outer share of the angle over which it fades. Default: 0.2.
        blend: Option<Fraction>,
    },
    /// A disk in the sky.
    Sun {
        /// The side that it shines from.
        from: Direction,
        /// On a surface that faces it. A white one looks white at 3.14.
        irradiance: Color,
        /// The disk's full width. Wider gives softer shadows. Default: 0.53.
        angle: Option<Angle>,
    },
}

/// Light from all around.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
#[schemars(rename = "Environment")]
pub struct EnvironmentDesc {
    /// Radiance, or the tint of `file`. Default: 1.
    pub color: Option<Color>,
    /// A map in latitude and longitude, such as HDR or EXR: +Y in row 0, -Z in the middle, +X at three quarters.
    pub file: Option<String>,
    /// A factor on the radiance. Default: 1.
    pub strength: Option<NonNegative>,
    /// Turns the map about +Y.
    pub rotate: f64,
}
