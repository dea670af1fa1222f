//! Decoding the images that a scene uses: each once, all at the same time, and none that is kept from an earlier scene.

use std::cmp::Reverse;
use std::sync::Arc;

use glam::DVec3;
use rustc_hash::FxHashMap;

use crate::base::{Result, Warnings, par_map};
use crate::graph::{Daylight, ImageKey, ImageSource};
use crate::image::{Bitmap, ColorEncoding, MipMap, SkyLayout};
use crate::io::bitmaps::TaggedImage;
use crate::io::{Cache, Loader};
use crate::light::{BakedDaylight, EnvironmentMap};
use crate::material::Input;
use crate::math::Rgb;
use crate::texture::ImageTexture;

/// The images of the last scene.
#[derive(Clone, Default)]
pub struct ImageCache {
    decoded: Cache<ImageKey, Arc<TaggedImage>>,
    mipmaps: MipMaps,
    environment_map: Option<KeptSky>,
    /// The daylight, with the height of its sun and all else that it was made from.
    daylight: Option<((Daylight, Rgb), BakedDaylight)>,
}

/// An environment map, with all that it was made from.
#[derive(Clone)]
struct KeptSky {
    bitmap: Arc<Bitmap>,
    layout: SkyLayout,
    tint: Rgb,
    map: EnvironmentMap,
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

/// The mipmap for each way in which each image is read, or the reason why the image cannot be read.
pub type MipMaps = FxHashMap<(ImageKey, Reading), Result<Arc<MipMap>>>;

/// One image, and each of the ways in which it is read.
struct ImageJob<'a> {
    source: &'a ImageSource,
    readings: Vec<Reading>,
}

/// The result of an [`ImageJob`].
struct DecodedImage {
    image: Result<Arc<TaggedImage>>,
    mipmaps: Vec<Result<Arc<MipMap>>>,
    /// The files that were read for the image, and the warnings about them.
    log: Loader,
    color_warnings: Warnings,
}

fn jobs_for<'a>(uses: impl Iterator<Item = (&'a ImageSource, Reading)>) -> Vec<ImageJob<'a>> {
    let mut jobs = Vec::new();
    let mut job_numbers = FxHashMap::default();
    for (source, reading) in uses {
        let number = *job_numbers.entry(source.key()).or_insert_with(|| {
            jobs.push(ImageJob { source, readings: Vec::new() });
            jobs.len() - 1
        });
        if !jobs[number].readings.contains(&reading) {
            jobs[number].readings.push(reading);
        }
    }
    // One thread decodes each image, so the largest must not come last.
    jobs.sort_by_cached_key(|job| Reverse(job.source.stored_size()));
    jobs
}

impl ImageCache {
    pub fn environment_map(
        &mut self,
        source: &ImageSource,
        layout: SkyLayout,
        tint: Rgb,
        loader: &mut Loader,
    ) -> Result<EnvironmentMap> {
        let image =
            self.decoded.get_or_load(source.key(), loader, |loader| TaggedImage::load(source, loader).map(Arc::new))?;
        let mut warnings = Warnings::default();
        let bitmap = image.colors(&mut warnings);
        loader.warnings.extend_about(source.name(), &warnings);
        self.environment_map
            .take_if(|kept| !Arc::ptr_eq(&kept.bitmap, &bitmap) || kept.layout != layout || kept.tint != tint);
        let kept = self.environment_map.get_or_insert_with(|| {
            let map = EnvironmentMap::new(layout.to_lat_long(Arc::clone(&bitmap)), tint);
            KeptSky { bitmap, layout, tint, map }
        });
        Ok(kept.map.clone())
    }

    pub fn daylight(&mut self, daylight: Daylight, tint: Rgb) -> BakedDaylight {
        let key = (Daylight { to_sun: daylight.to_sun * DVec3::Y, ..daylight }, tint);
        self.daylight.take_if(|(kept_key, _)| *kept_key != key);
        self.daylight.get_or_insert_with(|| (key, BakedDaylight::new(&daylight, tint))).1.clone()
    }

    /// Decodes some images in parallel, and makes a mipmap for each way in which each is read.
    pub fn mipmaps<'a>(
        &mut self,
        uses: impl Iterator<Item = (&'a ImageSource, Reading)>,
        loader: &mut Loader,
    ) -> MipMaps {
        let jobs = jobs_for(uses);
        let mut mipmaps = MipMaps::default();
        for (job, done) in jobs.iter().zip(par_map(&jobs, |job| self.run(job))) {
            let key = job.source.key();
            // The cache hands the files and the warnings of each image on to the loader, whether it was kept or not.
            _ = self.decoded.get_or_load(key.clone(), loader, |log| {
                *log = done.log;
                done.image
            });
            loader.warnings.extend_about(job.source.name(), &done.color_warnings);
            mipmaps.extend(job.readings.iter().map(|&reading| (key.clone(), reading)).zip(done.mipmaps));
        }
        self.mipmaps.clone_from(&mipmaps);
        mipmaps
    }

    fn run(&self, job: &ImageJob<'_>) -> DecodedImage {
        let mut log = Loader::default();
        let image = match self.decoded.get(&job.source.key()) {
            Some(kept) => Ok(kept),
            None => TaggedImage::load(job.source, &mut log).map(Arc::new),
        };
        let mut color_warnings = Warnings::default();
        let mipmap = |&reading: &Reading| Ok(self.mipmap(job.source, &*image.clone()?, reading, &mut color_warnings));
        let mipmaps = job.readings.iter().map(mipmap).collect();
        DecodedImage { image, mipmaps, log, color_warnings }
    }

    /// The mipmap for one reading of an image. The last scene's serves if it was made of the same texels.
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
