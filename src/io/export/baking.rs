//! Turning textures into the sRGB PNGs and JPEGs that GLB and 3MF hold.

use std::sync::Arc;

use glam::{Affine2, Vec2, Vec4};

use crate::base::{Error, Result, Warnings, par_collect, printable};
use crate::bsdf::Distribution;
use crate::graph::{FileMaterial, ImageSource};
use crate::image::{ColorEncoding, MipMap, TextureFilter, WrapMode};
use crate::io::bitmaps::{self, TaggedImage};
use crate::io::{files, png};
use crate::material::{BumpUnit, FresnelModel, Input, MaterialKind, MaterialParameters};
use crate::math::linear_to_srgb;
use crate::texture::{
    Checker, ImageTexture, LayerSource, Layers, TexCoord, Texture, TextureContext, UV_SETS, UvMapping,
};

/// The bytes of a PNG or a JPEG file.
pub struct EncodedImage {
    pub bytes: Arc<[u8]>,
    /// The subtype of the image's media type: `png` or `jpeg`.
    pub format: &'static str,
}

fn bytes_of(source: &ImageSource) -> Result<Arc<[u8]>> {
    match source {
        ImageSource::File(path) => files::read(path).map(Arc::from),
        ImageSource::Embedded(bytes, _) => Ok(bytes.clone()),
    }
}

/// The file of a texture as it is, if that is a PNG or a JPEG whose colours need no conversion.
pub fn original(texture: &ImageTexture<ImageSource>) -> Result<Option<EncodedImage>> {
    let bytes = bytes_of(&texture.image)?;
    let format = match *bytes {
        [0x89, b'P', b'N', b'G', ..] => "png",
        [0xff, 0xd8, ..] => "jpeg",
        _ => return Ok(None),
    };
    let is_usable = texture.exponent == 1.0 && (bitmaps::is_srgb(&bytes)? || !texture.is_color_managed());
    Ok(is_usable.then_some(EncodedImage { bytes, format }))
}

pub fn decode(texture: &ImageTexture<ImageSource>, warnings: &mut Warnings) -> Result<Arc<MipMap>> {
    let image = TaggedImage::decode(&bytes_of(&texture.image)?, warnings)?;
    let bitmap = if texture.is_color_managed() { image.colors(warnings) } else { image.stored.clone() };
    let mut mipmap = MipMap::without_levels(bitmap, texture.encoding);
    mipmap.is_premultiplied = image.is_premultiplied;
    Ok(mipmap.into())
}

/// The decoded texture without its UV transform, so that the unit square covers its image.
pub fn unmapped(texture: &ImageTexture<ImageSource>, warnings: &mut Warnings) -> Result<ImageTexture<Arc<MipMap>>> {
    Ok(ImageTexture { mapping: UvMapping::default(), ..texture.with_image(decode(texture, warnings)?) })
}

/// The size of the image with the most texels.
pub fn largest<'a>(images: impl Iterator<Item = &'a ImageTexture<Arc<MipMap>>>) -> [usize; 2] {
    images.map(|texture| texture.image.base.size).max_by_key(|size| size[0] * size[1]).unwrap_or([1; 2])
}

/// The context of a lookup at which every set of UVs is `uv`.
pub fn context_at(uv: Vec2) -> TextureContext {
    TextureContext { sets: [TexCoord::point(uv); UV_SETS as usize], ..TextureContext::NONE }
}

/// A PNG in which each texel has the value that `texel` gives for the UVs of its centre.
pub fn bake(header: png::Header, texel: impl Fn(Vec2) -> Vec4 + Sync) -> Result<EncodedImage> {
    let [width, height] = header.size;
    let texels = par_collect(width * height, |index| {
        let center = Vec2::new((index % width) as f32, (index / width) as f32) + 0.5;
        let from_top = center / Vec2::new(width as f32, height as f32);
        texel(Vec2::new(from_top.x, 1.0 - from_top.y))
    });
    let mut bytes = Vec::new();
    png::write_image(header, &texels, None, &mut bytes).map_err(|error| Error::new(error.to_string()))?;
    Ok(EncodedImage { bytes: bytes.into(), format: "png" })
}

/// An opaque sRGB PNG of a colour texture. `to_uv` maps the UVs of the new image to those of the texture.
pub fn bake_colors(texture: &Texture, size: [usize; 2], to_uv: Affine2) -> Result<EncodedImage> {
    let header = png::Header { size, has_alpha: false, has_16_bits: false, encoding: ColorEncoding::Srgb };
    bake(header, |uv| texture.eval(&context_at(to_uv.transform_point2(uv))).map(linear_to_srgb).extend(1.0))
}

/// Leaves a solid only its absorption, and makes a fog's boundary transparent. Returns whether that changes its look.
fn drop_media(material: &mut MaterialParameters<ImageSource>) -> bool {
    let is_turbid =
        material.volume.is_some_and(|volume| volume.medium.adds_light()) || material.density.take().is_some();
    let has_subsurface = !std::mem::replace(&mut material[Input::Subsurface], 0.0.into()).is_zero();
    let is_fog = material.kind == MaterialKind::Volume;
    if is_fog {
        *material = MaterialParameters::default();
        material[Input::Alpha] = 0.0.into();
    }
    is_turbid || has_subsurface || is_fog
}

/// Bakes each checker and each stack of layers of a material into one image, since neither GLB nor 3MF is written with
/// those.
pub fn flatten(material: &mut FileMaterial, warnings: &mut Warnings) {
    let name = printable(&material.name);
    if drop_media(&mut material.parameters) {
        warnings.push(format!("this format has no scattering media, so that of the material `{name}` was left out"));
    }
    if keep_to_gltf(&mut material.parameters) {
        warnings.push(format!(
            "this format can only approximate the material `{name}`; `halflight convert` keeps it whole"
        ));
    }
    for input in Input::ALL {
        let flat = match &material.parameters[input] {
            Texture::Checker(checker) => bake_checker(checker, input),
            Texture::Layers(stack) => bake_layers(stack, &name, warnings),
            Texture::Tiles(_) => Err(Error::new("it is made of tiles")),
            Texture::Mix(_) => Err(Error::new("it is mixed from others")),
            _ => continue,
        };
        material.parameters[input] = match flat {
            Ok(image) => image.into(),
            Err(error) => {
                warn_of_lost_texture(&material.name, &error, warnings);
                input.default_value().into()
            }
        };
    }
}

/// Takes from a material what glTF's has no place for, and returns whether that changes its look.
fn keep_to_gltf(parameters: &mut MaterialParameters<ImageSource>) -> bool {
    let has_bump_lengths = parameters.bump_unit == BumpUnit::Length;
    if has_bump_lengths {
        parameters[Input::Bump] = 0.0.into();
    }
    if let Some(conductor) = parameters.conductor.take() {
        parameters[Input::Color] = parameters[Input::Color].clone().scaled(conductor.reflectance(1.0));
    }
    let overlays = std::mem::take(&mut parameters.overlays);
    has_bump_lengths
        || !overlays.is_empty()
        || parameters.fresnel != FresnelModel::Schlick
        || parameters.distribution != Distribution::Ggx
}

pub fn warn_of_lost_texture(material: &str, error: &Error, warnings: &mut Warnings) {
    warnings.push(format!("a texture of `{}` was left out: {}", printable(material), error.cause()));
}

/// A checker as an image of two by two texels that repeats.
fn bake_checker(checker: &Checker, input: Input) -> Result<ImageTexture<ImageSource>> {
    let brightest = checker.values[0].max(checker.values[1]).map(|part| if part > 0.0 { part } else { 1.0 });
    let squares = Checker { values: checker.values.map(|value| value / brightest), mapping: UvMapping::default() };
    let image = bake_colors(&Texture::Checker(squares.into()), [2, 2], Affine2::from_scale(Vec2::splat(2.0)))?;
    let transform = Affine2::from_scale(Vec2::splat(0.5)) * checker.mapping.transform;
    Ok(ImageTexture {
        encoding: ColorEncoding::Srgb,
        scale: brightest,
        mapping: UvMapping { transform, ..checker.mapping },
        filter: TextureFilter::Nearest,
        ..input.image(ImageSource::embedded(&image.bytes))
    })
}

/// A stack of layers as one image. The result is exact if the layers share their UVs and their tiling. Any vertex
/// colours are left to multiply it.
fn bake_layers(stack: &Layers<ImageSource>, name: &str, warnings: &mut Warnings) -> Result<ImageTexture<ImageSource>> {
    let texture = Texture::Layers(stack.clone().into());
    let first = texture.images().next().map_or(ImageTexture::new(()), |first| first.with_image(()));
    let is_placed_alike = texture.images().all(|image| image.mapping == first.mapping && image.wrap == first.wrap);
    if stack.has_vertex_colors() || !is_placed_alike {
        warnings.push(format!(
            "the layers of `{name}` are placed differently, so one texture only approximates them; check the result"
        ));
    }
    let mipmaps: Vec<Arc<MipMap>> = texture.images().map(|image| decode(image, warnings)).collect::<Result<_>>()?;
    let mut mipmaps = mipmaps.into_iter();
    let decoded = texture.with_images(&mut |_| mipmaps.next()).expect("each image was decoded");
    let mut size = largest(decoded.images());
    // A border of one texel holds the colour that shows beyond an image that does not repeat.
    let mut border = Vec2::ZERO;
    for axis in 0..2 {
        let is_bounded =
            |source: &LayerSource<_>| matches!(source, LayerSource::Image { is_bounded, .. } if is_bounded[axis]);
        if first.wrap[axis] == WrapMode::Clamp && stack.layers.iter().any(|layer| is_bounded(&layer.source)) {
            border[axis] = (size[axis] as f32).recip();
            size[axis] += 2;
        }
    }
    let to_uv = Affine2::from_scale_angle_translation(1.0 + 2.0 * border, 0.0, -border);
    let image = bake_colors(&decoded, size, to_uv)?;
    let mapping = UvMapping { set: first.mapping.set, transform: to_uv.inverse() };
    Ok(ImageTexture { mapping, ..first.with_image(ImageSource::embedded(&image.bytes)) })
}
