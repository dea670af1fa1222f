//! Materials.

use schemars::JsonSchema;
use serde::Deserialize;

use super::textures::{AmountDesc, ColorDesc, FractionDesc, RadianceDesc, TextureDesc};
use crate::scene::values::{Color, Fraction, NonNegative, Positive, Reflectance, Whole};

pub type Priority = Whole<0, 1000>;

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
        /// Where solids overlap, the one with the highest fills the space. Default: 0.
        priority: Option<Priority>,
    },
    /// Glossy plastic, metal, or a mix.
    MetallicRoughness {
        /// Default: 0.8.
        color: Option<ColorDesc>,
        /// Default: 0.
        metallic: Option<Fraction>,
        /// Default: 0.5.
        roughness: Option<Fraction>,
    },
    /// glTF's material with all of its extensions, and a texture on any input.
    Principled(Box<PrincipledDesc>),
    /// The camera sees only what other objects do to its light. To those it is matte.
    ShadowCatcher {
        /// What it reflects onto them. Default: 0.8.
        color: Option<Reflectance>,
        /// The share of the picture's shorter side over which shadows fade out towards its border. Default: 0.
        fade: Option<Fraction>,
    },
}

#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(inline, deny_unknown_fields)]
pub struct PrincipledDesc {
    /// Default: 0.8, or 1 with `transmission` or `vertex_colors`.
    pub color: Option<ColorDesc>,
    /// Multiply the colour and the alpha by those of the mesh's vertices.
    pub vertex_colors: bool,
    /// Default: 0.
    pub metallic: Option<FractionDesc>,
    /// GGX's alpha is its square. Default: 0.5.
    pub roughness: Option<FractionDesc>,
    /// The index of refraction, which also sets how strong the highlight is. Default: 1.5.
    pub ior: Option<Positive>,
    /// A factor on a non-metal's reflection. Default: 1.
    pub specular: Option<FractionDesc>,
    /// A factor on what a non-metal reflects head-on. Default: 1.
    pub specular_color: Option<RadianceDesc>,
    /// The share of light that a non-metal lets through instead of diffusing it. Default: 0.
    pub transmission: Option<FractionDesc>,
    /// The surface is a thin wall that does not bend light, and not the boundary of a solid.
    pub thin_walled: bool,
    /// Inside a solid, light falls off as e^(-absorption · distance). Default: 0.
    pub absorption: Option<Color>,
    /// How far a solid splits colours: 20 over its Abbe number. Default: 0.
    pub dispersion: Option<NonNegative>,
    /// Where solids overlap, the one with the highest fills the space. Default: 0.
    pub priority: Option<Priority>,
    /// The share of diffused light that leaves on the far side, as through a leaf. Default: 0.
    pub diffuse_transmission: Option<FractionDesc>,
    /// Default: 1.
    pub diffuse_transmission_color: Option<ColorDesc>,
    /// A layer of varnish over all else. Default: 0.
    pub clearcoat: Option<FractionDesc>,
    /// Default: 0.
    pub clearcoat_roughness: Option<FractionDesc>,
    /// A normal map for the varnish alone.
    pub clearcoat_normal: Option<Box<TextureDesc>>,
    /// The colour of fibres that light up at the rim, as on velvet. Default: 0.
    pub sheen_color: Option<ColorDesc>,
    /// Default: 0.5.
    pub sheen_roughness: Option<FractionDesc>,
    /// How far the highlight is stretched along u, as on brushed metal. Default: 0.
    pub anisotropy: Option<FractionDesc>,
    /// Turns that direction from u towards v.
    pub anisotropy_rotation: f64,
    /// That direction, as red along u and green along v.
    pub anisotropy_direction: Option<Box<TextureDesc>>,
    /// A thin film that colours reflections, as on a soap bubble. Default: 0.
    pub iridescence: Option<FractionDesc>,
    /// Default: 1.3.
    pub iridescence_ior: Option<Positive>,
    /// In nanometres. Default: 400.
    pub iridescence_thickness: Option<AmountDesc>,
    /// Radiance. Default: 0.
    pub emission: Option<RadianceDesc>,
    /// The share of rays that meet the surface. Default: 1.
    pub alpha: Option<FractionDesc>,
    /// Makes alpha a mask: the surface is there where it is at least this, and nowhere else.
    pub alpha_cutoff: Option<Fraction>,
    /// A normal map in tangent space, with green along v. Its `factor` is its strength.
    pub normal: Option<Box<TextureDesc>>,
    /// An image of heights. Its `factor` is how high white stands, as a share of the image's width. Default: 0.01.
    pub bump: Option<Box<TextureDesc>>,
    pub back: Back,
    /// Show the colour as it is, whatever the light.
    pub unlit: bool,
}

/// What a face is like from behind.
#[derive(Clone, Copy, Debug, Default, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Back {
    /// As from the front, but without emission.
    #[default]
    Reflects,
    /// Just as from the front.
    Emits,
    /// The camera does not see it. It still casts shadows.
    Hidden,
}

/// The name of a material, or one written in place.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[schemars(untagged)]
pub enum MaterialChoice {
    Text(String),
    Table(MaterialDesc),
}
