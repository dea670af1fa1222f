//! Materials.

use glam::Vec3;
use schemars::JsonSchema;
use serde::Deserialize;

use super::media::{DensityDesc, Priority, VolumeDesc};
use super::textures::{AmountDesc, ColorDesc, FractionDesc, InputDesc, RadianceDesc, TextureDesc};
use crate::base::{printable, suggest};
use crate::bsdf::{ComplexIor, Distribution};
use crate::material::{BumpUnit, FresnelModel, Input, metal_named, metal_names};
use crate::scene::values::{Color, Fraction, NonNegative, Phase, Positive, Reflectance};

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
    /// A metal, by its colour and Schlick's Fresnel term, or exactly by its name or its index of refraction.
    Metal {
        /// The colour that the metal reflects head-on. Default: 0.8. With `metal` or `eta`, it is a tint. Default: 1.
        color: Option<ColorDesc>,
        /// The roughness, whose square is the distribution's alpha. Default: 0, a mirror.
        roughness: Option<Fraction>,
        /// Default: `ggx`.
        distribution: Option<Distribution>,
        /// A measured metal, such as `gold` or `Cu`.
        metal: Option<MetalName>,
        /// The real part of the index of refraction.
        eta: Option<Color>,
        /// The imaginary part of the index of refraction.
        k: Option<Color>,
    },
    /// A clear solid with exact Fresnel. Faces must look outward.
    Glass {
        /// The index of refraction. Default: 1.5.
        ior: Option<Positive>,
        /// The roughness, whose square is GGX's alpha. Default: 0.
        roughness: Option<Fraction>,
        /// Default: `ggx`.
        distribution: Option<Distribution>,
        /// The tint of each passage through the surface. Default: 1.
        color: Option<ColorDesc>,
        /// Inside, light falls off as e^(-absorption · distance). Default: 0.
        absorption: Option<Color>,
        /// How strongly the inside scatters, as a volume does. Default: 0.
        scattering: Option<Color>,
        /// The radiance that the inside adds along a ray, for each unit of length. Default: 0.
        emission: Option<Color>,
        /// The mean cosine of the angle by which scattering turns light. Default: 0.
        phase: Option<Phase>,
        density: Option<Box<DensityDesc>>,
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
    /// A medium that fills a closed object, such as fog or smoke. It has no surface.
    Volume(VolumeDesc),
    /// Two materials, of which each ray meets one.
    Mix(Box<MixDesc>),
    /// A surface of which the camera sees only the shadows and the light that other objects cast. To those it is matte.
    ShadowCatcher {
        /// The colour that the catcher reflects onto other objects. Default: 0.8.
        color: Option<Reflectance>,
        /// The share of the picture's shorter side over which shadows fade out towards its border. Default: 0.
        fade: Option<Fraction>,
    },
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[schemars(inline, deny_unknown_fields)]
pub struct MixDesc {
    /// The two materials, by name or written in place. The first gives the whole its alpha and its emission.
    pub materials: [MaterialChoice; 2],
    /// The share of the second. Default: 0.5, or 1 with `on_back`.
    pub amount: Option<FractionDesc>,
    /// Puts the second material only on the back of the faces.
    #[serde(default)]
    pub on_back: bool,
}

/// The name or the chemical symbol of a metal that has been measured.
#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(try_from = "String")]
#[schemars(inline, !try_from, with = "String")]
pub struct MetalName(pub ComplexIor);

impl TryFrom<String> for MetalName {
    type Error = String;

    fn try_from(name: String) -> Result<Self, String> {
        let unknown = || format!("there is no metal `{}`; {}", printable(&name), suggest(&name, metal_names()));
        metal_named(&name).map(Self).ok_or_else(unknown)
    }
}

#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(inline, deny_unknown_fields)]
pub struct PrincipledDesc {
    /// Default: 0.8, or 1 with `transmission` or `vertex_colors`.
    pub color: Option<ColorDesc>,
    /// Multiplies the colour and the alpha by those of the mesh's vertices.
    pub vertex_colors: bool,
    /// Default: 0.
    pub metallic: Option<FractionDesc>,
    /// The roughness, whose square is GGX's alpha. Default: 0.5.
    pub roughness: Option<FractionDesc>,
    pub distribution: Distribution,
    /// Default: `schlick`, or `exact` with `metal` or `eta`.
    pub fresnel: Option<FresnelModel>,
    /// The measured metal of the metallic part, which the colour tints.
    pub metal: Option<MetalName>,
    /// In place of `metal`, the real part of its index of refraction.
    pub eta: Option<Color>,
    /// The imaginary part of that index.
    pub k: Option<Color>,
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
    /// How strongly a solid's inside scatters, as a volume does. Default: 0.
    pub scattering: Option<Color>,
    /// The mean cosine of the angle by which that scattering turns light. Default: 0.
    pub phase: Option<Phase>,
    pub density: Option<Box<DensityDesc>>,
    /// The share of the diffused light that goes below the surface, as in wax or skin. A thick slab keeps its colour.
    /// Default: 0.
    pub subsurface: Option<FractionDesc>,
    /// The mean free path of each channel below the surface. Default: 2%, 1% and 0.5% of the object's diagonal.
    pub subsurface_radius: Option<RadianceDesc>,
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
    /// Turns the direction of the anisotropy from u towards v.
    pub anisotropy_rotation: f64,
    /// The direction of the anisotropy, as red along u and green along v.
    pub anisotropy_direction: Option<Box<TextureDesc>>,
    /// A thin film that colours reflections, as on a soap bubble. Default: 0.
    pub iridescence: Option<FractionDesc>,
    /// The index of refraction of the thin film. Default: 1.3.
    pub iridescence_ior: Option<Positive>,
    /// The thickness of the thin film in nanometres. Default: 400.
    pub iridescence_thickness: Option<AmountDesc>,
    /// The radiance that the surface emits. Default: 0.
    pub emission: Option<RadianceDesc>,
    /// The share of rays that meet the surface. Default: 1.
    pub alpha: Option<FractionDesc>,
    /// Makes alpha a mask: the surface is there where it is at least this, and nowhere else.
    pub alpha_cutoff: Option<Fraction>,
    /// A normal map in tangent space, with green along v. Its `factor` is its strength.
    pub normal: Option<Box<TextureDesc>>,
    /// An image of heights. Its `factor` is how high white stands, as a share of the image's width. Default: 0.01.
    pub bump: Option<Box<TextureDesc>>,
    pub bump_unit: BumpUnit,
    pub back: Back,
    /// Shows the colour as it is, whatever the light.
    pub unlit: bool,
}

/// What a face is like from behind.
#[derive(Clone, Copy, Debug, Default, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Back {
    /// The back reflects as the front does, but does not emit.
    #[default]
    Reflects,
    /// The back reflects and emits as the front does.
    Emits,
    /// The camera does not see the back. It still casts shadows.
    Hidden,
    /// The back absorbs all light.
    Black,
}

/// The name of a material, or one written in place.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[schemars(untagged)]
pub enum MaterialChoice {
    Text(String),
    Table(MaterialDesc),
}

/// One input of a material that may be textured, with its key and its value if one is given.
pub struct InputEntry<'a> {
    pub input: Input,
    pub key: &'static str,
    pub value: Option<InputDesc<'a>>,
}

impl MaterialDesc {
    /// The keys of the medium inside, if this type of material can have one.
    pub fn medium(&self) -> Option<VolumeDesc> {
        Some(match *self {
            Self::Volume(ref volume) => volume.clone(),
            Self::Glass { scattering, absorption, emission, phase, ref density, priority, .. } => {
                VolumeDesc { scattering, absorption, emission, phase, density: density.clone(), priority }
            }
            Self::Principled(ref principled) if !principled.thin_walled => {
                let PrincipledDesc { scattering, absorption, phase, ref density, priority, .. } = **principled;
                VolumeDesc { scattering, absorption, emission: None, phase, density: density.clone(), priority }
            }
            _ => return None,
        })
    }

    /// The inputs that this type of material has.
    pub fn inputs(&self) -> Vec<InputEntry<'_>> {
        let constant = |input, key, given: Option<Fraction>, default: f32| {
            let number = given.map_or(default, |fraction| fraction.0 as f32);
            InputEntry { input, key, value: Some(InputDesc::Constant(Vec3::splat(number))) }
        };
        let color_entry = |value| InputEntry { input: Input::Color, key: "color", value };
        match self {
            Self::Diffuse { color } => vec![color_entry(color.as_ref().map(ColorDesc::input))],
            Self::Metal { color, roughness, .. } | Self::Glass { color, roughness, .. } => vec![
                color_entry(color.as_ref().map(ColorDesc::input)),
                constant(Input::Roughness, "roughness", *roughness, 0.0),
            ],
            Self::MetallicRoughness { color, metallic, roughness } => vec![
                color_entry(color.as_ref().map(ColorDesc::input)),
                constant(Input::Roughness, "roughness", *roughness, 0.5),
                constant(Input::Metallic, "metallic", *metallic, 0.0),
            ],
            Self::Principled(principled) => principled.inputs(),
            Self::Mix(_) | Self::Volume(_) => Vec::new(),
            Self::ShadowCatcher { color, .. } => vec![color_entry(color.map(|color| InputDesc::Constant(color.0)))],
        }
    }
}

impl PrincipledDesc {
    fn inputs(&self) -> Vec<InputEntry<'_>> {
        // Each row is an input, its key, and how the key's value is read.
        macro_rules! entries {
            ($($input:ident $key:ident $read:expr,)*) => {vec![$(
                InputEntry { input: Input::$input, key: stringify!($key), value: self.$key.as_ref().map($read) }
            ),*]};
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
            Subsurface subsurface FractionDesc::input,
            SubsurfaceRadius subsurface_radius RadianceDesc::input,
        }
    }
}
