//! The materials of scenes and of model files, with their images decoded once.

use std::sync::Arc;

use glam::{Affine2, Vec2, Vec3};
use rustc_hash::FxHashMap;

use super::description::{Description, Item, MaterialChoice, MaterialDesc, Paint, Pattern};
use super::finder::AssetResolver;
use super::values::{Fraction, Positive};
use crate::base::Result;
use crate::image::{Bitmap, ColorEncoding, WrapMode};
use crate::io::{FileMaterial, ImageSource, Map, Palette, bitmaps};
use crate::material::{Material, MaterialKind};
use crate::math::Rgb;
use crate::texture::Texture;

pub struct MaterialBuilder<'a> {
    pub resolver: AssetResolver<'a>,
    bitmaps: FxHashMap<ImageSource, Result<Arc<Bitmap>>>,
}

impl<'a> MaterialBuilder<'a> {
    pub fn new(resolver: AssetResolver<'a>) -> Self {
        Self { resolver, bitmaps: FxHashMap::default() }
    }

    /// An object's materials: one for each of its file's, unless it names its own, and last the one for all other
    /// faces.
    pub fn materials(&mut self, description: &Description, object: usize, palette: &Palette) -> Result<Vec<Material>> {
        let item @ Item { material: choice, .. } = &description.objects[object];
        let mut materials = match description.substance_of(item)? {
            Some(substance) => vec![self.of_scene(substance).map_err(|error| match choice {
                Some(MaterialChoice::Text(name)) => error.under(name).under("materials"),
                _ => error.under("material").under(object).under("objects"),
            })?],
            None => {
                palette.materials.iter().map(|material| self.of_file(material)).chain([Material::default()]).collect()
            }
        };
        if let Some(emission) = item.emission {
            materials
                .iter_mut()
                .for_each(|material| material.emission = (emission.0 != Rgb::ZERO).then_some(emission.0.into()));
        }
        Ok(materials)
    }

    fn of_scene(&mut self, substance: &MaterialDesc) -> Result<Material> {
        let or = |fraction: Option<Fraction>, default| fraction.map_or(default, |fraction| fraction.0 as f32);
        let (paint, default, finish) = match *substance {
            MaterialDesc::Diffuse { ref color } => (color, 0.8, MaterialKind::Diffuse),
            MaterialDesc::Metal { ref color, roughness } => {
                (color, 0.8, MaterialKind::Metal { roughness: or(roughness, 0.0) })
            }
            MaterialDesc::Glass { ior, roughness, ref color, absorption } => {
                let ior = ior.map_or(1.5, |ior| ior.0 as f32);
                let absorption = absorption.map_or(Rgb::ZERO, |color| color.0);
                (color, 1.0, MaterialKind::Glass { ior, roughness: or(roughness, 0.0), absorption })
            }
            MaterialDesc::MetallicRoughness { ref color, metallic, roughness } => (
                color,
                0.8,
                MaterialKind::MetallicRoughness(Vec3::new(0.0, or(roughness, 0.5), or(metallic, 0.0)).into()),
            ),
        };
        let repeats = |scale: Option<Positive>| Vec2::splat(scale.map_or(1.0, |scale| scale.0 as f32));
        let color = match *paint {
            None => Rgb::splat(default).into(),
            Some(Paint::Other(color)) => color.0.into(),
            Some(Paint::Table(Pattern::Checker { colors, scale })) => {
                Texture::Checker { colors: colors.map(|color| color.0), squares: repeats(scale) }
            }
            Some(Paint::Table(Pattern::Image { ref file, scale })) => Texture::Image {
                bitmap: self.named_bitmap(file).map_err(|error| error.under("color"))?,
                encoding: ColorEncoding::Srgb,
                tint: Rgb::ONE,
                transform: Affine2::from_scale(repeats(scale)),
                wrap: [WrapMode::Repeat; 2],
            },
        };
        Ok(Material::new(color, finish))
    }

    fn of_file(&mut self, material: &FileMaterial) -> Material {
        // Files hold anything, NaN included.
        let within = |value: f32, most: f32| if value > 0.0 { value.min(most) } else { 0.0 };
        let roughness = within(material.roughness, 1.0);
        let metallic = within(material.metallic, 1.0);
        let emission = material.emission.map(|part| within(part, 1e12));
        let finish = match material.glass {
            Some(ior) => MaterialKind::Glass { ior: within(ior, 10.0).max(1.0), roughness, absorption: Rgb::ZERO },
            None if !material.is_coated && metallic == 0.0 => MaterialKind::Diffuse,
            None => MaterialKind::MetallicRoughness(self.texture(
                &material.metallic_roughness_map,
                ColorEncoding::Linear,
                Vec3::new(0.0, roughness, metallic),
            )),
        };
        Material {
            color: self.texture(&material.color_map, ColorEncoding::Srgb, material.color.map(|part| within(part, 1.0))),
            finish,
            emission: (emission != Rgb::ZERO)
                .then(|| self.texture(&material.emission_map, ColorEncoding::Srgb, emission)),
            normal_map: Some(self.texture(&material.normal_map, ColorEncoding::Linear, Vec3::ONE))
                .filter(Texture::varies),
        }
    }

    /// A model can do without a texture that will not decode.
    fn texture(&mut self, map: &Option<Map>, encoding: ColorEncoding, tint: Rgb) -> Texture {
        let Some(Map { source, transform, wrap }) = map else { return tint.into() };
        match self.bitmap(source) {
            Ok(bitmap) => Texture::Image { bitmap, encoding, tint, transform: *transform, wrap: *wrap },
            Err(error) => {
                let name = error.file().map_or("an embedded texture".to_owned(), |file| file.display().to_string());
                self.resolver.loader.warnings.push(format!("{name} was left out: {}", error.cause()));
                tint.into()
            }
        }
    }

    pub fn named_bitmap(&mut self, name: &str) -> Result<Arc<Bitmap>> {
        self.resolver
            .find(name)
            .and_then(|path| self.bitmap(&ImageSource::File(path)))
            .map_err(|error| error.under("file"))
    }

    fn bitmap(&mut self, source: &ImageSource) -> Result<Arc<Bitmap>> {
        let decode = || match source {
            ImageSource::File(path) => self.resolver.parse(path, |bytes, _, _| bitmaps::decode(bytes)).map(Arc::new),
            ImageSource::Embedded(bytes) => bitmaps::decode(bytes).map(Arc::new),
        };
        self.bitmaps.entry(source.clone()).or_insert_with(decode).clone()
    }
}
