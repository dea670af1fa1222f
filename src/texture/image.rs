//! Textures that are images.

use std::sync::Arc;

use glam::{Mat2, Vec2, Vec3, Vec4};

use super::context::{TexCoord, UvMapping};
use crate::image::{ColorEncoding, MipMap, TextureFilter, WrapMode};
use crate::math::luminance;

/// An image and how to read it. The texture's value is `scale` times the `channel` to the power of `exponent`, plus
/// `bias`.
#[derive(Clone, Debug)]
pub struct ImageTexture<I> {
    pub image: I,
    pub encoding: ColorEncoding,
    /// Whether colours are converted from the ICC profile or the gamma that the image's file states.
    pub uses_profile: bool,
    pub channel: Channel,
    pub exponent: f32,
    pub scale: Vec3,
    pub bias: Vec3,
    pub mapping: UvMapping,
    /// How the image continues beyond its border, along s and along t.
    pub wrap: [WrapMode; 2],
    pub filter: TextureFilter,
}

/// The part of a texel that a texture reads. A single number fills all three components.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Channel {
    Rgb,
    /// Red, green and blue divided by alpha.
    Unpremultiplied,
    Red,
    Green,
    Blue,
    Alpha,
    Luminance,
    /// The alpha of an image that has one, and otherwise the luminance.
    Mask,
}

impl<I> ImageTexture<I> {
    /// A texture that shows an image's sRGB colours unchanged, and repeats.
    pub fn new(image: I) -> Self {
        Self {
            image,
            encoding: ColorEncoding::Srgb,
            uses_profile: true,
            channel: Channel::Rgb,
            exponent: 1.0,
            scale: Vec3::ONE,
            bias: Vec3::ZERO,
            mapping: UvMapping::default(),
            wrap: [WrapMode::Repeat; 2],
            filter: TextureFilter::Linear,
        }
    }

    /// Whether the image's colours are converted by its file's profile. An image of data is never converted.
    pub fn is_color_managed(&self) -> bool {
        self.uses_profile && self.encoding == ColorEncoding::Srgb
    }

    /// A texture that reads another image in the same way.
    pub fn with_image<J>(&self, image: J) -> ImageTexture<J> {
        let Self { encoding, uses_profile, channel, exponent, scale, bias, mapping, wrap, filter, .. } = *self;
        ImageTexture { image, encoding, uses_profile, channel, exponent, scale, bias, mapping, wrap, filter }
    }
}

impl ImageTexture<Arc<MipMap>> {
    /// Divides the colours of a premultiplied image by its alpha. This is for a surface whose coverage is that alpha,
    /// which must not dim the colours a second time.
    pub fn unpremultiply(&mut self) {
        if self.image.is_premultiplied && self.channel == Channel::Rgb {
            self.channel = Channel::Unpremultiplied;
        }
    }

    /// The texture's value for a filtered texel.
    pub(super) fn value_of(&self, texel: Vec4) -> Vec3 {
        let value = match self.channel {
            Channel::Rgb => texel.truncate(),
            Channel::Unpremultiplied => texel.truncate() / if texel.w > 1e-6 { texel.w.min(1.0) } else { 1.0 },
            Channel::Red => Vec3::splat(texel.x),
            Channel::Green => Vec3::splat(texel.y),
            Channel::Blue => Vec3::splat(texel.z),
            Channel::Alpha => Vec3::splat(texel.w),
            Channel::Mask if self.image.base.layout.has_alpha() => Vec3::splat(texel.w),
            // Grey must stay exactly itself, or white would not be opaque.
            Channel::Luminance | Channel::Mask => Vec3::splat(texel.y + luminance(texel.truncate() - texel.y)),
        };
        let value = if self.exponent == 1.0 { value } else { raised(value, self.exponent) };
        value * self.scale + self.bias
    }

    pub(super) fn size(&self) -> Vec2 {
        Vec2::from(self.image.base.size.map(|side| side as f32))
    }

    /// The footprint's narrower width in texels, which chooses the mipmap level. So nothing is blurred in any
    /// direction, and the samples of a pixel average along the wider one.
    fn width(&self, at: &TexCoord) -> f32 {
        let texels = Mat2::from_diagonal(self.size()) * self.mapping.transform.matrix2 * at.footprint;
        // |det M| / ‖M‖ is within √2 below M's smaller singular value.
        texels.determinant().abs() / (texels.x_axis.length_squared() + texels.y_axis.length_squared()).sqrt()
    }

    fn look_up(&self, st: Vec2, width: f32) -> Vec4 {
        self.image.look_up(Vec2::new(st.x, 1.0 - st.y), width, self.filter, self.wrap)
    }

    /// The filtered texel at some texture coordinates.
    pub(super) fn texel(&self, at: &TexCoord) -> Vec4 {
        self.look_up(self.mapping.transform.transform_point2(at.uv), self.width(at))
    }

    /// The texture's value at a point, from the image's finest level.
    #[inline]
    pub fn value_at(&self, uv: Vec2) -> Vec3 {
        self.value_of(self.look_up(self.mapping.transform.transform_point2(uv), 0.0))
    }

    /// Whether two textures filter the same texels everywhere, though they may read different channels.
    pub(super) fn has_same_texels(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.image, &other.image)
            && self.mapping == other.mapping
            && self.wrap == other.wrap
            && self.filter == other.filter
    }

    /// The slopes of a bump map along s and t, by central differences. A value of 1 is as high as the image is wide.
    pub fn slopes(&self, at: &TexCoord) -> Vec2 {
        let st = self.mapping.transform.transform_point2(at.uv);
        let width = self.width(at).max(1.0);
        let step = 0.5 * width / self.size();
        let height = |st: Vec2| self.value_of(self.look_up(st, width)).x;
        let rise = |step: Vec2| height(st + step) - height(st - step);
        Vec2::new(rise(step.with_y(0.0)), rise(step.with_x(0.0))) * self.size().x / width
    }
}

/// Few textures have an exponent, so its code is kept out of the loops that shade.
#[cold]
fn raised(value: Vec3, exponent: f32) -> Vec3 {
    value.max(Vec3::ZERO).powf(exponent)
}
