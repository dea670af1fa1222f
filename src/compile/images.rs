//! Decoding the images that a scene uses: each once, all at the same time, and none that is kept from an earlier scene.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::base::{Result, par_map};
use crate::image::{Bitmap, ColorEncoding, MipMap};
use crate::io::{Cache, ImageKey, ImageSource, Loader, bitmaps};
use crate::light::EnvironmentMap;
use crate::material::Input;
use crate::math::Rgb;
use crate::texture::ImageTexture;

/// What a [`Compiler`](super::Compiler) keeps of images.
#[derive(Clone, Default)]
pub struct ImageCache {
    bitmaps: Cache<ImageKey, Arc<Bitmap>>,
    mipmaps: MipMaps,
    environment_map: Option<EnvironmentMap>,
}

/// How an input reads its image.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Reading {
    encoding: ColorEncoding,
    /// Alpha is looked up at points, and needs no coarser levels.
    is_filtered: bool,
}

impl Reading {
    pub fn new<I>(input: Input, texture: &ImageTexture<I>) -> Self {
        Self { encoding: texture.encoding, is_filtered: input != Input::Alpha }
    }
}

/// Failures too.
pub type MipMaps = FxHashMap<(ImageKey, Reading), Result<Arc<MipMap>>>;

impl ImageCache {
    pub fn environment_map(&mut self, source: &ImageSource, tint: Rgb, loader: &mut Loader) -> Result<EnvironmentMap> {
        let bitmap = self.bitmaps.get_or_load(source.key(), loader, |loader| bitmaps::load(source, loader))?;
        self.environment_map.take_if(|kept| !kept.is_of(&bitmap, tint));
        Ok(self.environment_map.get_or_insert_with(|| EnvironmentMap::new(bitmap, tint)).clone())
    }

    pub fn mipmaps<'a>(
        &mut self,
        uses: impl Iterator<Item = (&'a ImageSource, Reading)>,
        loader: &mut Loader,
    ) -> MipMaps {
        let (mut images, mut numbers) = (Vec::<(&ImageSource, Vec<Reading>)>::new(), FxHashMap::default());
        for (source, reading) in uses {
            let number = *numbers.entry(source.key()).or_insert(images.len());
            images.extend((number == images.len()).then_some((source, Vec::new())));
            if !images[number].1.contains(&reading) {
                images[number].1.push(reading);
            }
        }
        let prepare = |(source, readings): &(&ImageSource, Vec<Reading>)| {
            let mut log = Loader::default();
            let bitmap = self.bitmaps.get(&source.key()).map_or_else(|| bitmaps::load(source, &mut log), Ok);
            let mipmap = |&reading: &Reading| {
                let bitmap = bitmap.clone()?;
                let kept = self
                    .mipmaps
                    .get(&(source.key(), reading))
                    .into_iter()
                    .flatten()
                    .find(|kept| Arc::ptr_eq(&kept.base, &bitmap));
                let make = if reading.is_filtered { MipMap::new } else { MipMap::without_levels };
                Ok(kept.cloned().unwrap_or_else(|| make(bitmap, reading.encoding).into()))
            };
            (readings.iter().map(mipmap).collect::<Vec<_>>(), bitmap, log)
        };
        let mut all = MipMaps::default();
        for ((source, readings), (mipmaps, bitmap, log)) in images.iter().zip(par_map(&images, prepare)) {
            _ = self.bitmaps.get_or_load(source.key(), loader, |own| {
                *own = log;
                bitmap
            });
            all.extend(readings.iter().map(|&reading| (source.key(), reading)).zip(mipmaps));
        }
        self.mipmaps.clone_from(&all);
        all
    }

    /// Frees the images that were not asked for since the last sweep.
    pub fn sweep(&mut self) {
        self.bitmaps.sweep();
    }
}
