//! Textures: values that vary over a surface.

mod context;
mod image;
mod layers;

use std::sync::Arc;

use glam::{Vec2, Vec3, Vec4};
use rustc_hash::FxHashMap;

pub use context::{TexCoord, TextureContext, UV_SETS, UvMapping};
pub use image::{Channel, ImageTexture};
pub use layers::{Blend, Layer, LayerSource, Layers};

use crate::image::{Bitmap, ColorEncoding, MipMap};

/// Three numbers at each point of a surface. An input that needs one number reads the first.
///
/// `I` is how an image is held: as the place to find it while a material is read, and as a [`MipMap`] once it is
/// decoded.
#[derive(Clone, Debug)]
pub enum Texture<I = Arc<MipMap>> {
    Constant(Vec3),
    Checker(Box<Checker>),
    Image(Box<ImageTexture<I>>),
    Layers(Box<Layers<I>>),
}

/// A checkerboard of two values, with one square to a unit of s and of t.
#[derive(Clone, Copy, Debug)]
pub struct Checker {
    pub values: [Vec3; 2],
    pub mapping: UvMapping,
}

impl Checker {
    #[inline(always)]
    pub fn eval(&self, uv: Vec2) -> Vec3 {
        let square = self.mapping.transform.transform_point2(uv).floor();
        self.values[(square.element_sum() as i64 & 1) as usize]
    }
}

impl<I> Texture<I> {
    /// The texture's value, if that is the same everywhere.
    #[inline(always)]
    pub fn constant(&self) -> Option<Vec3> {
        if let Self::Constant(value) = self { Some(*value) } else { None }
    }

    pub fn varies(&self) -> bool {
        self.constant().is_none()
    }

    pub fn is_zero(&self) -> bool {
        self.constant() == Some(Vec3::ZERO)
    }

    pub fn image(&self) -> Option<&ImageTexture<I>> {
        if let Self::Image(image) = self { Some(image) } else { None }
    }

    /// The texture's one image, or the images of its layers.
    pub fn images(&self) -> impl Iterator<Item = &ImageTexture<I>> {
        let layers = if let Self::Layers(stack) = self { &stack.layers[..] } else { &[] };
        self.image().into_iter().chain(layers.iter().filter_map(Layer::image))
    }

    /// The texture with each image replaced by what `find` returns for it. The error is the first image that it lacks.
    pub fn with_images<J>(
        &self,
        mut find: impl FnMut(&ImageTexture<I>) -> Option<J>,
    ) -> Result<Texture<J>, &ImageTexture<I>> {
        Ok(match self {
            Self::Constant(value) => Texture::Constant(*value),
            Self::Checker(checker) => Texture::Checker(checker.clone()),
            Self::Image(image) => image.with_image(find(image).ok_or(&**image)?).into(),
            Self::Layers(stack) => Texture::Layers(stack.with_images(find)?.into()),
        })
    }

    /// Whether the vertices' colours are one of the texture's layers, and so must not multiply it as well.
    #[inline(always)]
    pub fn holds_vertex_colors(&self) -> bool {
        matches!(self, Self::Layers(stack) if stack.has_vertex_colors())
    }

    /// The mapping of a checker or of a single image.
    pub fn mapping(&self) -> Option<&UvMapping> {
        match self {
            Self::Constant(_) | Self::Layers(_) => None,
            Self::Checker(checker) => Some(&checker.mapping),
            Self::Image(image) => Some(&image.mapping),
        }
    }

    /// Every mapping in the texture, those of its layers included.
    pub fn mappings(&self) -> impl Iterator<Item = &UvMapping> {
        let of_checker = if let Self::Checker(checker) = self { Some(&checker.mapping) } else { None };
        of_checker.into_iter().chain(self.images().map(|image| &image.mapping))
    }

    /// The texture times `scale`, plus `bias`. A scale of zero leaves a constant, and so no image to decode.
    #[must_use]
    pub fn remapped(self, scale: Vec3, bias: Vec3) -> Self {
        match self {
            _ if scale == Vec3::ZERO => Self::Constant(bias),
            Self::Constant(value) => Self::Constant(value * scale + bias),
            Self::Checker(checker) => {
                Self::Checker(Checker { values: checker.values.map(|value| value * scale + bias), ..*checker }.into())
            }
            Self::Image(mut image) => {
                image.scale *= scale;
                image.bias = image.bias * scale + bias;
                Self::Image(image)
            }
            Self::Layers(mut stack) => {
                stack.scale *= scale;
                stack.bias = stack.bias * scale + bias;
                Self::Layers(stack)
            }
        }
    }

    #[must_use]
    pub fn scaled(self, scale: Vec3) -> Self {
        self.remapped(scale, Vec3::ZERO)
    }
}

impl Texture {
    #[inline]
    pub fn eval(&self, context: &TextureContext) -> Vec3 {
        match self {
            Self::Constant(value) => *value,
            Self::Checker(checker) => checker.eval(context.of(&checker.mapping).uv),
            Self::Image(image) => image.value_of(image.texel(context.of(&image.mapping))),
            Self::Layers(stack) => eval_layers(stack, context),
        }
    }

    /// The values of this texture and of another. Two channels of one image take only one lookup.
    #[inline]
    pub fn eval_with(&self, other: &Self, context: &TextureContext) -> [Vec3; 2] {
        match (self, other) {
            (Self::Image(first), Self::Image(second)) if first.has_same_texels(second) => {
                let texel = first.texel(context.of(&first.mapping));
                [first.value_of(texel), second.value_of(texel)]
            }
            _ => [self.eval(context), other.eval(context)],
        }
    }

    /// The mean over the whole texture.
    pub fn mean(&self, known: &mut BitmapMeans) -> Vec3 {
        match self {
            Self::Constant(value) => *value,
            Self::Checker(checker) => checker.values[0].midpoint(checker.values[1]),
            Self::Image(image) => image.value_of(known.of(&image.image)),
            Self::Layers(stack) => stack.blend(Vec4::ONE, |image, _| known.of(&image.image)),
        }
    }
}

/// Layers are rare, so their code is kept out of the loops that shade.
#[inline(never)]
fn eval_layers(stack: &Layers<Arc<MipMap>>, context: &TextureContext) -> Vec3 {
    stack.blend(context.color, |image, is_bounded| {
        let at = context.of(&image.mapping);
        let st = image.mapping.transform.transform_point2(at.uv);
        let is_outside = (0..2).any(|axis| is_bounded[axis] && !(0.0..=1.0).contains(&st[axis]));
        let texel = image.texel(at);
        if is_outside { texel.with_w(0.0) } else { texel }
    })
}

impl<I> From<Vec3> for Texture<I> {
    fn from(value: Vec3) -> Self {
        Self::Constant(value)
    }
}

impl<I> From<f32> for Texture<I> {
    fn from(value: f32) -> Self {
        Self::Constant(Vec3::splat(value))
    }
}

impl<I> From<ImageTexture<I>> for Texture<I> {
    fn from(image: ImageTexture<I>) -> Self {
        Self::Image(Box::new(image))
    }
}

/// A cache of the mean texel of each bitmap, since many textures may share one.
#[derive(Default)]
pub struct BitmapMeans(FxHashMap<(*const Bitmap, ColorEncoding), Vec4>);

impl BitmapMeans {
    fn of(&mut self, MipMap { base, encoding, .. }: &MipMap) -> Vec4 {
        *self.0.entry((Arc::as_ptr(base), *encoding)).or_insert_with(|| base.mean(*encoding))
    }
}

#[cfg(test)]
mod tests {
    use glam::Affine2;

    use super::*;
    use crate::image::{TexelLayout, Texels, WrapMode};

    fn at(texture: &Texture, u: f32, v: f32) -> f32 {
        let mut context = TextureContext::NONE;
        context.sets[0].uv = Vec2::new(u, v);
        texture.eval(&context).x
    }

    #[test]
    fn images_have_v_upward_and_blend_after_decoding() {
        let bitmap = Bitmap { size: [2, 2], layout: TexelLayout::Grey, texels: Texels::Bytes(vec![255, 0, 188, 0]) };
        let mipmap = Arc::new(MipMap::new(bitmap.into(), ColorEncoding::Srgb));
        let eval = |wrap, u, v| at(&ImageTexture { wrap: [wrap; 2], ..ImageTexture::new(mipmap.clone()) }.into(), u, v);
        assert_eq!([0.25, 0.5, -0.25].map(|u| eval(WrapMode::Repeat, u, 0.75)), [1.0, 0.5, 0.0]);
        assert_eq!([eval(WrapMode::Clamp, -7.0, 0.75), eval(WrapMode::Mirror, -0.25, 0.75)], [1.0, 1.0]);
        assert!((eval(WrapMode::Repeat, 0.25, 0.25) - 0.5029).abs() < 1e-4);
    }

    #[test]
    fn a_checker_alternates_across_zero() {
        let mapping = UvMapping { set: 0, transform: Affine2::from_scale(Vec2::splat(2.0)) };
        let checker = Texture::Checker(Box::new(Checker { values: [Vec3::ZERO, Vec3::ONE], mapping }));
        assert_eq!([-0.7, -0.2, 0.2, 0.7].map(|u| at(&checker, u, 0.1)), [0.0, 1.0, 0.0, 1.0]);
    }
}
