//! Cryptomatte: for each pixel, the names that cover most of it, as hashes with their shares.
//!
//! J. Friedman and A. Jones, *Fully Automatic ID Mattes with Support for Motion Blur and Transparency*, 2015.

use serde_json::{Map, Value};

use super::masks::Masks;
use crate::compile::CompiledScene;
use crate::film::{Film, TILE_PIXELS, Tile, TileValues};
use crate::image::ChannelImage;
use crate::integrator::Batch;
use crate::render::camera_rays::{first_batch_of, trace_samples};
use crate::scene::description::Layer;
use crate::world::CoveringSurface;

/// Each mask with the name of its layers.
const MATTES: [(Layer, &str); 3] =
    [(Layer::Object, "CryptoObject"), (Layer::Node, "CryptoNode"), (Layer::Material, "CryptoMaterial")];
/// The number of names that a pixel keeps. Two go into each layer of four channels.
const RANKS: usize = 6;
/// The mattes take the picture's own camera rays, up to this many in a pixel.
const MOST_SAMPLES: u32 = 256;

/// The samples of one pixel that each name has covered, by the name's number.
#[derive(Clone, Default)]
struct Coverage(Vec<(u32, f32)>);

impl Coverage {
    fn add(&mut self, number: u32, weight: f32) {
        match self.0.iter_mut().find(|(known, _)| *known == number) {
            Some((_, total)) => *total += weight,
            None => self.0.push((number, weight)),
        }
    }
}

pub fn add_to(image: &mut ChannelImage, scene: &CompiledScene, masks: &Masks<'_>, film: &Film) {
    let mut channel_names = Vec::new();
    let mut ids = Vec::new();
    for (layer, matte) in MATTES {
        let names = masks.names(layer).unwrap_or_default();
        ids.push(Vec::from_iter(names.iter().map(|name| f32::from_bits(id_of(name)))));
        for number in 0..RANKS / 2 {
            channel_names.extend(["R", "G", "B", "A"].map(|channel| format!("{matte}{number:02}.{channel}")));
        }

        let entry = |&name: &&str| (name.to_owned(), format!("{:08x}", id_of(name)).into());
        let manifest = Value::Object(Map::from_iter(names.iter().skip(1).map(entry))).to_string();
        let key = format!("{:08x}", id_of(matte));
        for (field, text) in
            [("name", matte), ("hash", "MurmurHash3_32"), ("conversion", "uint32_to_float32"), ("manifest", &manifest)]
        {
            image.attributes.insert(format!("cryptomatte/{}/{field}", &key[..7]), text.to_owned());
        }
    }

    let values_of = |batch: &mut Batch<'_>, tile: &Tile| {
        let samples = tile.samples.min(MOST_SAMPLES);
        let coverages = cover(scene, masks, tile, film.crop, samples, batch);
        coverages.into_iter().zip(&ids).flat_map(|(of_pixels, ids)| ranked(of_pixels, ids, samples)).collect()
    };
    image.channels.extend(film.assemble(channel_names, || Batch::new(&scene.world, scene.camera()), values_of));
}

/// The bits of a name's id. Its exponent is kept from 0 and 255, so that it is an ordinary float.
fn id_of(name: &str) -> u32 {
    let hash = murmur3::murmur3_32(&mut name.as_bytes(), 0).expect("bytes in memory can be read");
    if matches!(hash >> 23 & 255, 0 | 255) { hash ^ 1 << 23 } else { hash }
}

/// For each matte, the coverage of each pixel of a tile.
fn cover(
    scene: &CompiledScene,
    masks: &Masks<'_>,
    tile: &Tile,
    crop: [u32; 4],
    samples: u32,
    batch: &mut Batch<'_>,
) -> [Vec<Coverage>; MATTES.len()] {
    let pixels = tile.pixels(crop);
    let mut coverages = MATTES.map(|_| vec![Coverage::default(); TILE_PIXELS]);
    let mut done = 0;
    while done < samples {
        let batch_samples = first_batch_of(done..samples);
        done = batch_samples.end;
        trace_samples(scene, &pixels, batch_samples, batch);

        let partly_covered = std::mem::take(&mut batch.tracer.partly_covered);
        for (sample, pixel) in (0..batch.rays.len()).zip(pixels.iter().cycle()) {
            let ray = batch.rays[sample];
            let mut add = |CoveringSurface { hit, weight }| {
                let Some((primitive, point)) = hit.primitive().zip(scene.world.interaction_of(&ray, &hit)) else {
                    return;
                };
                if point.material.is_catcher {
                    return;
                }
                for ((layer, _), of_pixels) in MATTES.iter().zip(&mut coverages) {
                    of_pixels[pixel.index].add(masks.number(*layer, primitive, &point), weight);
                }
            };
            if partly_covered.binary_search(&sample).is_ok() {
                let viewer = batch.viewer(sample, 0);
                batch.tracer.covering_surfaces(&ray, &viewer).into_iter().for_each(add);
            } else {
                add(CoveringSurface { hit: batch.hits[sample], weight: 1.0 });
            }
        }
    }
    coverages
}

/// The channels of one matte: the id that covers most and its share, then the next, and so on.
fn ranked(of_pixels: Vec<Coverage>, ids: &[f32], samples: u32) -> [TileValues; 2 * RANKS] {
    let mut channels = [[0.0; TILE_PIXELS]; 2 * RANKS];
    for (pixel, Coverage(mut covering)) in of_pixels.into_iter().enumerate() {
        covering.sort_by(|(_, first), (_, second)| second.total_cmp(first));
        for ([id, share], (number, total)) in channels.as_chunks_mut().0.iter_mut().zip(covering) {
            id[pixel] = ids[number as usize];
            share[pixel] = total / samples as f32;
        }
    }
    channels
}
