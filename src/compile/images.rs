//! Decoding the images that a scene uses: each once, all at the same time, and none that is kept from an earlier scene.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::base::{Result, par_map};
use crate::image::{Bitmap, ColorEncoding, MipMap};
use crate::io::{Cache, ImageKey, ImageSource, Loader, bitmaps};

/// What a [`Compiler`](super::Compiler) keeps of images.
#[derive(Clone, Default)]
pub struct ImageCache {
    bitmaps: Cache<ImageKey, Arc<Bitmap>>,
    mipmaps: Vec<Arc<MipMap>>,
}

/// Failures too.
pub type MipMaps = FxHashMap<(ImageKey, ColorEncoding), Result<Arc<MipMap>>>;

fn decode(source: &ImageSource, loader: &mut Loader) -> Result<Arc<Bitmap>> {
    match source {
        ImageSource::File(path) => loader.parse(path, |bytes, _, loader| bitmaps::decode(bytes, &mut loader.warnings)),
        ImageSource::Embedded(bytes, _) => bitmaps::decode(bytes, &mut loader.warnings),
    }
    .map(Arc::new)
}

impl ImageCache {
    pub fn bitmap(&mut self, source: &ImageSource, loader: &mut Loader) -> Result<Arc<Bitmap>> {
        self.bitmaps.get_or_load(source.key(), loader, |loader| decode(source, loader))
    }

    pub fn mipmaps<'a>(
        &mut self,
        uses: impl Iterator<Item = (&'a ImageSource, ColorEncoding)>,
        loader: &mut Loader,
    ) -> MipMaps {
        let (mut images, mut numbers) = (Vec::<(&ImageSource, Vec<ColorEncoding>)>::new(), FxHashMap::default());
        for (source, encoding) in uses {
            let number = *numbers.entry(source.key()).or_insert(images.len());
            images.extend((number == images.len()).then_some((source, Vec::new())));
            if !images[number].1.contains(&encoding) {
                images[number].1.push(encoding);
            }
        }
        let prepare = |(source, encodings): &(&ImageSource, Vec<ColorEncoding>)| {
            let mut log = Loader::default();
            let bitmap = self.bitmaps.get(&source.key()).map_or_else(|| decode(source, &mut log), Ok);
            let mipmap = |&encoding: &ColorEncoding| {
                let bitmap = bitmap.clone()?;
                let kept =
                    self.mipmaps.iter().find(|kept| Arc::ptr_eq(&kept.base, &bitmap) && kept.encoding == encoding);
                Ok(kept.cloned().unwrap_or_else(|| MipMap::new(bitmap, encoding).into()))
            };
            (encodings.iter().map(mipmap).collect::<Vec<_>>(), bitmap, log)
        };
        let mut all = MipMaps::default();
        for ((source, encodings), (mipmaps, bitmap, log)) in images.iter().zip(par_map(&images, prepare)) {
            _ = self.bitmaps.get_or_load(source.key(), loader, |own| {
                *own = log;
                bitmap
            });
            all.extend(encodings.iter().map(|&encoding| (source.key(), encoding)).zip(mipmaps));
        }
        self.mipmaps = all.values().flatten().cloned().collect();
        all
    }

    /// Frees the images that were not asked for since the last sweep.
    pub fn sweep(&mut self) {
        self.bitmaps.sweep();
    }
}
