//! Textures: values that vary over a surface.

mod context;
mod image;
mod layers;
mod tiles;

use std::sync::Arc;

use glam::{Vec2, Vec3, Vec4};
use rustc_hash::FxHashMap;

pub use context::{TexCoord, TextureContext, UV_SETS, UvMapping};
pub use image::{Channel, ImageTexture};
pub use layers::{Blend, Layer, LayerSource, Layers};
pub use tiles::Tiles;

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
    Tiles(Box<Tiles<I>>),
    Mix(Box<Mix<I>>),
}

/// A blend of two textures by a third, channel by channel. With black as the first, it is the product of the others.
#[derive(Clone, Debug)]
pub struct Mix<I> {
    pub textures: [Texture<I>; 2],
    /// The share of the second texture.
    pub amount: Texture<I>,
}

impl<I> Mix<I> {
    fn parts(&self) -> [&Texture<I>; 3] {
        [&self.textures[0], &self.textures[1], &self.amount]
    }
}

/// The blend of two values by a third, in the order of [`Mix::parts`].
fn blend([first, second, amount]: [Vec3; 3]) -> Vec3 {
    first + (second - first) * amount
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

    /// The textures that this one is mixed from, at any depth. A texture that is no mix is its own one leaf.
    pub fn leaves(&self) -> impl Iterator<Item = &Self> {
        let mut next = Some(self);
        let mut pending = Vec::new();
        std::iter::from_fn(move || {
            let mut texture = next.take().or_else(|| pending.pop())?;
            while let Self::Mix(mix) = texture {
                pending.extend([&mix.amount, &mix.textures[1]]);
                texture = &mix.textures[0];
            }
            Some(texture)
        })
    }

    /// All images in the texture.
    pub fn images(&self) -> impl Iterator<Item = &ImageTexture<I>> {
        self.leaves().flat_map(|leaf| {
            let layers = if let Self::Layers(stack) = leaf { &stack.layers[..] } else { &[] };
            let tiles = if let Self::Tiles(tiles) = leaf { &tiles.images[..] } else { &[] };
            leaf.image().into_iter().chain(layers.iter().filter_map(Layer::image)).chain(tiles)
        })
    }

    /// The texture with each image replaced by what `find` returns for it. The error is the first image that it lacks.
    pub fn with_images<J>(
        &self,
        find: &mut dyn FnMut(&ImageTexture<I>) -> Option<J>,
    ) -> Result<Texture<J>, &ImageTexture<I>> {
        Ok(match self {
            Self::Constant(value) => Texture::Constant(*value),
            Self::Checker(checker) => Texture::Checker(checker.clone()),
            Self::Image(image) => image.with_image(find(image).ok_or(&**image)?).into(),
            Self::Layers(stack) => Texture::Layers(stack.with_images(find)?.into()),
            Self::Tiles(tiles) => {
                let images = tiles.images.iter().map(|tile| Ok(tile.with_image(find(tile).ok_or(tile)?)));
                Texture::Tiles(tiles.with_images(images.collect::<Result<_, _>>()?).into())
            }
            Self::Mix(mix) => {
                let [first, second, amount] = mix.parts().map(|part| part.with_images(find));
                Texture::Mix(Mix { textures: [first?, second?], amount: amount? }.into())
            }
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
            Self::Constant(_) | Self::Layers(_) | Self::Tiles(_) | Self::Mix(_) => None,
            Self::Checker(checker) => Some(&checker.mapping),
            Self::Image(image) => Some(&image.mapping),
        }
    }

    /// Every mapping in the texture, those of its layers included.
    pub fn mappings(&self) -> impl Iterator<Item = &UvMapping> {
        let checkers = self.leaves().filter(|leaf| matches!(leaf, Self::Checker(_)));
        checkers.filter_map(Self::mapping).chain(self.images().map(|image| &image.mapping))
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
            Self::Tiles(mut tiles) => {
                for image in &mut tiles.images {
                    image.scale *= scale;
                    image.bias = image.bias * scale + bias;
                }
                tiles.outside = tiles.outside * scale + bias;
                Self::Tiles(tiles)
            }
            Self::Mix(mix) => {
                let textures = mix.textures.map(|texture| texture.remapped(scale, bias));
                Self::Mix(Mix { textures, amount: mix.amount }.into())
            }
        }
    }

    #[must_use]
    pub fn scaled(self, scale: Vec3) -> Self {
        self.remapped(scale, Vec3::ZERO)
    }

    /// The blend of two textures by an `amount`, in the simplest form that it has.
    pub fn mix([first, second]: [Self; 2], amount: Self) -> Self {
        match (first.constant(), second.constant(), amount.constant()) {
            (Some(first), Some(second), _) => amount.remapped(second - first, first),
            (Some(first), None, Some(amount)) => second.remapped(amount, first * (1.0 - amount)),
            (None, Some(second), Some(amount)) => first.remapped(1.0 - amount, second * amount),
            _ => Self::Mix(Mix { textures: [first, second], amount }.into()),
        }
    }

    #[must_use]
    pub fn times(self, factor: Self) -> Self {
        Self::mix([0.0.into(), self], factor)
    }

    /// The texture to a power. For an image with a bias, and for a mix, this is exact only at the ends of their ranges.
    #[must_use]
    pub fn raised(self, exponent: f32) -> Self {
        let raise = |value: Vec3| value.max(Vec3::ZERO).powf(exponent);
        match self {
            Self::Constant(value) => Self::Constant(raise(value)),
            Self::Checker(checker) => Self::Checker(Checker { values: checker.values.map(raise), ..*checker }.into()),
            Self::Image(mut image) => {
                if image.bias == Vec3::ZERO {
                    image.exponent *= exponent;
                }
                image.scale = raise(image.scale + image.bias) - raise(image.bias);
                image.bias = raise(image.bias);
                Self::Image(image)
            }
            Self::Layers(_) | Self::Tiles(_) => self,
            Self::Mix(mix) => {
                let is_product = mix.textures[0].is_zero();
                let amount = if is_product { mix.amount.raised(exponent) } else { mix.amount };
                Self::Mix(Mix { textures: mix.textures.map(|texture| texture.raised(exponent)), amount }.into())
            }
        }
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
            Self::Tiles(tiles) => tiles.eval(context),
            Self::Mix(mix) => eval_mix(mix, context),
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
            Self::Tiles(tiles) => {
                tiles.images.iter().map(|image| image.value_of(known.of(&image.image))).sum::<Vec3>()
                    / tiles.images.len() as f32
            }
            Self::Mix(mix) => blend(mix.parts().map(|part| part.mean(known))),
        }
    }

    /// The derivatives of the texture's first component by u and by v, from central differences over about a texel.
    pub fn gradient(&self, context: &TextureContext) -> Vec2 {
        let texels_per_unit = |image: &ImageTexture<Arc<MipMap>>| {
            let axes = image.mapping.transform.matrix2;
            Vec2::new((axes.x_axis * image.size()).length(), (axes.y_axis * image.size()).length())
        };
        let step =
            0.5 / self.images().map(texels_per_unit).reduce(Vec2::max).unwrap_or(Vec2::splat(1000.0)).max(Vec2::ONE);
        let height = |shift: Vec2| {
            let sets = context.sets.map(|at| TexCoord { uv: at.uv + shift, ..at });
            self.eval(&TextureContext { sets, ..*context }).x
        };
        let rise = |shift: Vec2| height(shift) - height(-shift);
        Vec2::new(rise(step.with_y(0.0)), rise(step.with_x(0.0))) / (2.0 * step)
    }
}

#[inline(never)]
fn eval_mix(mix: &Mix<Arc<MipMap>>, context: &TextureContext) -> Vec3 {
    blend(mix.parts().map(|part| part.eval(context)))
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
