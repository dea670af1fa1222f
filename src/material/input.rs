//! The inputs of a material that a texture can drive.

use glam::Vec3;

use crate::image::ColorEncoding;
use crate::texture::{Channel, ImageTexture, Texture};

/// The default height of white in a bump map, as a share of the image's width.
pub const BUMP_HEIGHT: f32 = 0.01;

/// A property of a material that may vary over the surface. The names and meanings are glTF's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Input {
    Color,
    Alpha,
    Emission,
    /// A vector along the tangent, the bitangent and the normal.
    Normal,
    /// A height, as a share of the image's width.
    Bump,
    Metallic,
    Roughness,
    Specular,
    SpecularColor,
    Transmission,
    DiffuseTransmission,
    DiffuseTransmissionColor,
    Clearcoat,
    ClearcoatRoughness,
    ClearcoatNormal,
    SheenColor,
    SheenRoughness,
    Anisotropy,
    /// A vector along the tangent and the bitangent.
    AnisotropyDirection,
    Iridescence,
    /// The thickness of the film in nanometres.
    IridescenceThickness,
    /// The share of the diffuse reflection that goes into the object and comes out elsewhere.
    Subsurface,
    /// The mean free path of each channel inside the object.
    SubsurfaceRadius,
}

impl Input {
    pub const ALL: [Self; 23] = [
        Self::Color,
        Self::Alpha,
        Self::Emission,
        Self::Normal,
        Self::Bump,
        Self::Metallic,
        Self::Roughness,
        Self::Specular,
        Self::SpecularColor,
        Self::Transmission,
        Self::DiffuseTransmission,
        Self::DiffuseTransmissionColor,
        Self::Clearcoat,
        Self::ClearcoatRoughness,
        Self::ClearcoatNormal,
        Self::SheenColor,
        Self::SheenRoughness,
        Self::Anisotropy,
        Self::AnisotropyDirection,
        Self::Iridescence,
        Self::IridescenceThickness,
        Self::Subsurface,
        Self::SubsurfaceRadius,
    ];

    pub fn default_value(self) -> Vec3 {
        match self {
            Self::Color => Vec3::splat(0.8),
            Self::Roughness => Vec3::splat(0.5),
            Self::Alpha | Self::Specular | Self::SpecularColor | Self::DiffuseTransmissionColor => Vec3::ONE,
            Self::Normal | Self::ClearcoatNormal => Vec3::Z,
            Self::AnisotropyDirection => Vec3::X,
            Self::IridescenceThickness => Vec3::splat(400.0),
            Self::SubsurfaceRadius => Vec3::new(0.02, 0.01, 0.005),
            _ => Vec3::ZERO,
        }
    }

    pub fn is_vector(self) -> bool {
        matches!(self, Self::Normal | Self::ClearcoatNormal | Self::AnisotropyDirection)
    }

    pub fn is_color(self) -> bool {
        use Input::{Color, DiffuseTransmissionColor, Emission, SheenColor, SpecularColor, SubsurfaceRadius};
        matches!(self, Color | Emission | SpecularColor | DiffuseTransmissionColor | SheenColor | SubsurfaceRadius)
    }

    /// Whether the input changes the shape that is seen, and so matters to every integrator.
    pub fn shapes_the_surface(self) -> bool {
        matches!(self, Self::Alpha | Self::Normal | Self::Bump)
    }

    /// Brings a value into the input's range. Files hold anything, and NaN becomes the least value.
    #[inline(always)]
    pub fn clamp(self, value: Vec3) -> Vec3 {
        let (least, most) = match self {
            _ if self.is_vector() => (-1e6, 1e6),
            Self::Emission | Self::SpecularColor | Self::IridescenceThickness | Self::SubsurfaceRadius => (0.0, 1e20),
            _ => (0.0, 1.0),
        };
        Vec3::select(value.cmpgt(Vec3::splat(least)), value.min(Vec3::splat(most)), Vec3::splat(least))
    }

    /// A texture that reads an image as this input usually does: colours in sRGB, numbers as they are, and vectors
    /// stored as (v + 1) / 2.
    pub fn image<I>(self, image: I) -> ImageTexture<I> {
        let data = ImageTexture { encoding: ColorEncoding::Linear, ..ImageTexture::new(image) };
        match self {
            _ if self.is_color() => ImageTexture { encoding: ColorEncoding::Srgb, ..data },
            _ if self.is_vector() => ImageTexture { scale: Vec3::splat(2.0), bias: Vec3::NEG_ONE, ..data },
            Self::Alpha => ImageTexture { channel: Channel::Mask, ..data },
            _ => ImageTexture { channel: Channel::Luminance, ..data },
        }
    }

    /// The constant that stands in for a missing or damaged image. It is the value of a white texel, unless that would
    /// tilt the surface or make it glow.
    pub fn without_image<I, J>(self, image: &ImageTexture<I>) -> Texture<J> {
        let needs_image = self.is_vector() || matches!(self, Self::Emission | Self::Bump);
        Texture::Constant(if needs_image { self.default_value() } else { image.scale + image.bias })
    }
}
