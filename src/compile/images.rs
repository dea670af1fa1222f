//! Decoding the images that a scene uses: each once, all at the same time, and none that is kept from an earlier scene.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::base::{Result, Warnings, par_map};
use crate::image::{ColorEncoding, MipMap};
use crate::io::bitmaps::TaggedImage;
use crate::io::{Cache, ImageKey, ImageSource, Loader};
use crate::light::EnvironmentMap;
use crate::material::Input;
use crate::math::Rgb;
use crate::texture::ImageTexture;

/// What a [`Compiler`](super::Compiler) keeps of images.
#[derive(Clone, Default)]
pub struct ImageCache {
    decoded: Cache<ImageKey, Arc<TaggedImage>>,
    mipmaps: MipMaps,
    environment_map: Option<EnvironmentMap>,
}

/// How an input reads its image.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Reading {
    encoding: ColorEncoding,
    is_color_managed: bool,
    /// Alpha is looked up at points, and needs no coarser levels.
    is_filtered: bool,
}

impl Reading {
    pub fn new<I>(input: Input, texture: &ImageTexture<I>) -> Self {
        Self {
            encoding: texture.encoding,
            is_color_managed: texture.is_color_managed(),
            is_filtered: input != Input::Alpha,
        }
    }
}

/// Failures too.
pub type MipMaps = FxHashMap<(ImageKey, Reading), Result<Arc<MipMap>>>;

impl ImageCache {
    pub fn environment_map(&mut self, source: &ImageSource, tint: Rgb, loader: &mut Loader) -> Result<EnvironmentMap> {
        let image =
            self.decoded.get_or_load(source.key(), loader, |loader| TaggedImage::load(source, loader).map(Arc::new))?;
        let mut warnings = Warnings::default();
        let bitmap = image.colors(&mut warnings);
        loader.warnings.extend_about(source.name(), &warnings);
        self.environment_map.take_if(|kept| !kept.is_of(&bitmap, tint));
        Ok(self.environment_map.get_or_insert_with(|| EnvironmentMap::new(bitmap, tint)).clone())
    }

    pub fn mipmaps<'a>(
        &mut self,
        uses: impl Iterator<Item = (&'a ImageSource, Reading)>,
        loader: &mut Loader,
    ) -> MipMaps {
        let mut images = Vec::<(&ImageSource, Vec<Reading>)>::new();
        let mut numbers = FxHashMap::default();
        for (source, reading) in uses {
            let number = *numbers.entry(source.key()).or_insert(images.len());
            images.extend((number == images.len()).then_some((source, Vec::new())));
            if !images[number].1.contains(&reading) {
                images[number].1.push(reading);
            }
        }
        let prepare = |(source, readings): &(&ImageSource, Vec<Reading>)| {
            let mut log = Loader::default();
            let mut color_warnings = Warnings::default();
            let kept = self.decoded.get(&source.key());
            let image = kept.map_or_else(|| TaggedImage::load(source, &mut log).map(Arc::new), Ok);
            let mipmap = |&reading: &Reading| Ok(self.mipmap(source, &*image.clone()?, reading, &mut color_warnings));
            (readings.iter().map(mipmap).collect::<Vec<_>>(), image, log, color_warnings)
        };
        let mut all = MipMaps::default();
        for ((source, readings), (mipmaps, image, log, color_warnings)) in images.iter().zip(par_map(&images, prepare))
        {
            _ = self.decoded.get_or_load(source.key(), loader, |entry_log| {
                *entry_log = log;
                image
            });
            loader.warnings.extend_about(source.name(), &color_warnings);
            all.extend(readings.iter().map(|&reading| (source.key(), reading)).zip(mipmaps));
        }
        self.mipmaps.clone_from(&all);
        all
    }

    /// The last scene's, if that was made of the same texels.
    fn mipmap(
        &self,
        source: &ImageSource,
        image: &TaggedImage,
        reading: Reading,
        warnings: &mut Warnings,
    ) -> Arc<MipMap> {
        let bitmap = if reading.is_color_managed { image.colors(warnings) } else { image.stored.clone() };
        if let Some(Ok(kept)) = self.mipmaps.get(&(source.key(), reading))
            && Arc::ptr_eq(&kept.base, &bitmap)
        {
            return kept.clone();
        }
        let make = if reading.is_filtered { MipMap::new } else { MipMap::without_levels };
        let mut mipmap = make(bitmap, reading.encoding);
        mipmap.is_premultiplied = image.is_premultiplied;
        mipmap.into()
    }

    /// Frees the images that were not asked for since the last sweep.
    pub fn sweep(&mut self) {
        self.decoded.sweep();
    }
}
