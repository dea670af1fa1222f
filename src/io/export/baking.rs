//! Turning textures into the sRGB PNGs and JPEGs that GLB and 3MF hold.

use std::sync::Arc;

use glam::{Affine2, Vec2, Vec4};

use crate::base::{Error, Result, Warnings, par_collect, printable};
use crate::image::{ColorEncoding, MipMap, TextureFilter, WrapMode};
use crate::io::bitmaps::{self, TaggedImage};
use crate::io::materials::{FileMaterial, ImageSource};
use crate::io::{files, png};
use crate::material::Input;
use crate::math::linear_to_srgb;
use crate::texture::{
    Checker, ImageTexture, LayerSource, Layers, TexCoord, Texture, TextureContext, UV_SETS, UvMapping,
};

/// The bytes of a PNG or a JPEG file.
pub struct EncodedImage {
    pub bytes: Arc<[u8]>,
    /// `png` or `jpeg`.
    pub format: &'static str,
}

fn bytes_of(source: &ImageSource) -> Result<Arc<[u8]>> {
    match source {
        ImageSource::File(path) => files::read(path).map(Arc::from),
        ImageSource::Embedded(bytes, _) => Ok(bytes.clone()),
    }
}

/// A texture's own file, if that is a PNG or a JPEG whose colours need no conversion.
pub fn original(texture: &ImageTexture<ImageSource>) -> Result<Option<EncodedImage>> {
    let bytes = bytes_of(&texture.image)?;
    let format = match *bytes {
        [0x89, b'P', b'N', b'G', ..] => "png",
        [0xff, 0xd8, ..] => "jpeg",
        _ => return Ok(None),
    };
    let is_usable = bitmaps::is_srgb(&bytes)? || !texture.is_color_managed();
    Ok(is_usable.then_some(EncodedImage { bytes, format }))
}

pub fn decode(texture: &ImageTexture<ImageSource>, warnings: &mut Warnings) -> Result<Arc<MipMap>> {
    let image = TaggedImage::decode(&bytes_of(&texture.image)?, warnings)?;
    let bitmap = if texture.is_color_managed() { image.colors(warnings) } else { image.stored.clone() };
    let mut mipmap = MipMap::without_levels(bitmap, texture.encoding);
    mipmap.is_premultiplied = image.is_premultiplied;
    Ok(mipmap.into())
}

/// The decoded texture as it lies over its own image.
pub fn unmapped(texture: &ImageTexture<ImageSource>, warnings: &mut Warnings) -> Result<ImageTexture<Arc<MipMap>>> {
    Ok(ImageTexture { mapping: UvMapping::default(), ..texture.with_image(decode(texture, warnings)?) })
}

/// The size of the one with the most texels.
pub fn largest<'a>(images: impl Iterator<Item = &'a ImageTexture<Arc<MipMap>>>) -> [usize; 2] {
    images.map(|texture| texture.image.base.size).max_by_key(|size| size[0] * size[1]).unwrap_or([1; 2])
}

/// Where every set of UVs is `uv`.
pub fn context_at(uv: Vec2) -> TextureContext {
    TextureContext { sets: [TexCoord::point(uv); UV_SETS as usize], ..TextureContext::NONE }
}

/// A PNG of what `texel` gives for the UVs of each texel's centre.
pub fn bake(header: png::Header, texel: impl Fn(Vec2) -> Vec4 + Sync) -> Result<EncodedImage> {
    let [width, height] = header.size;
    let texels = par_collect(width * height, |index| {
        let from_top =
            (Vec2::new((index % width) as f32, (index / width) as f32) + 0.5) / Vec2::new(width as f32, height as f32);
        texel(Vec2::new(from_top.x, 1.0 - from_top.y))
    });
    let mut bytes = Vec::new();
    png::write_image(header, &texels, None, &mut bytes).map_err(|error| Error::new(error.to_string()))?;
    Ok(EncodedImage { bytes: bytes.into(), format: "png" })
}

/// An opaque sRGB PNG of a texture of colours, at the UVs that `to_uv` makes of each texel's.
pub fn bake_colors(texture: &Texture, size: [usize; 2], to_uv: Affine2) -> Result<EncodedImage> {
    let header = png::Header { size, has_alpha: false, is_deep: false, encoding: ColorEncoding::Srgb };
    bake(header, |uv| texture.eval(&context_at(to_uv.transform_point2(uv))).map(linear_to_srgb).extend(1.0))
}

/// Makes a single image of each of a material's checkers and layers, which no format that is written has.
pub fn flatten(material: &mut FileMaterial, warnings: &mut Warnings) {
    let name = printable(&material.name);
    for input in Input::ALL {
        let flat = match &material.parameters[input] {
            Texture::Checker(checker) => of_checker(checker, input),
            Texture::Layers(stack) => of_layers(stack, &name, warnings),
            _ => continue,
        };
        material.parameters[input] = flat.map_or_else(
            |error| {
                warn_of_lost_texture(&material.name, &error, warnings);
                input.default_value().into()
            },
            Texture::from,
        );
    }
}

pub fn warn_of_lost_texture(material: &str, error: &Error, warnings: &mut Warnings) {
    warnings.push(format!("a texture of `{}` was left out: {}", printable(material), error.cause()));
}

/// Two by two squares that repeat.
fn of_checker(checker: &Checker, input: Input) -> Result<ImageTexture<ImageSource>> {
    let most = checker.values[0].max(checker.values[1]).map(|part| if part > 0.0 { part } else { 1.0 });
    let squares = Checker { values: checker.values.map(|value| value / most), mapping: UvMapping::default() };
    let image = bake_colors(&Texture::Checker(squares.into()), [2, 2], Affine2::from_scale(Vec2::splat(2.0)))?;
    let transform = Affine2::from_scale(Vec2::splat(0.5)) * checker.mapping.transform;
    Ok(ImageTexture {
        encoding: ColorEncoding::Srgb,
        scale: most,
        mapping: UvMapping { transform, ..checker.mapping },
        filter: TextureFilter::Nearest,
        ..input.image(ImageSource::embedded(&image.bytes))
    })
}

/// It is exact if the images share their UVs and their tiling. Any colours of the vertices are left to multiply it.
fn of_layers(stack: &Layers<ImageSource>, name: &str, warnings: &mut Warnings) -> Result<ImageTexture<ImageSource>> {
    let texture = Texture::Layers(stack.clone().into());
    let first = texture.images().next().map_or(ImageTexture::new(()), |first| first.with_image(()));
    if stack.has_vertex_colors()
        || texture.images().any(|image| (image.mapping, image.wrap) != (first.mapping, first.wrap))
    {
        warnings.push(format!("the layers of `{name}` are placed differently, so one texture only approximates them"));
    }
    let mipmaps: Vec<Arc<MipMap>> = texture.images().map(|image| decode(image, warnings)).collect::<Result<_>>()?;
    let mut mipmaps = mipmaps.into_iter();
    let decoded = texture.with_images(|_| mipmaps.next()).expect("each image was decoded");
    let mut size = largest(decoded.images());
    // A border of one texel holds what shows beyond an image that does not repeat.
    let mut border = Vec2::ZERO;
    for axis in (0..2).filter(|&axis| first.wrap[axis] == WrapMode::Clamp) {
        let mut sources = stack.layers.iter().map(|layer| &layer.source);
        if sources.any(|source| matches!(source, LayerSource::Image { is_bounded, .. } if is_bounded[axis])) {
            border[axis] = (size[axis] as f32).recip();
            size[axis] += 2;
        }
    }
    let to_uv = Affine2::from_scale_angle_translation(1.0 + 2.0 * border, 0.0, -border);
    let image = bake_colors(&decoded, size, to_uv)?;
    let mapping = UvMapping { set: first.mapping.set, transform: to_uv.inverse() };
    Ok(ImageTexture { mapping, ..first.with_image(ImageSource::embedded(&image.bytes)) })
}
