//! From pixels and sample numbers to the camera rays of a batch.

use std::ops::Range;

use crate::compile::CompiledScene;
use crate::film::{NOISE_INTERVAL, TilePixel};
use crate::integrator::{Batch, CAMERA_DIMENSION};
use crate::sampling::{Sampler, WideSampler};
use crate::scene::description::Filter;
use crate::simd::{LANES, Vector, Wide, accelerate};

/// The samples of a tile that are traced together: enough to keep many rays in flight, and few enough to stay in the
/// cache.
const BATCH_SAMPLES: u32 = NOISE_INTERVAL / 2;

/// The samples at the start of a range that are traced together. Batches end at multiples of [`BATCH_SAMPLES`].
pub fn first_batch_of(samples: Range<u32>) -> Range<u32> {
    samples.start..samples.end.min((samples.start + 1).next_multiple_of(BATCH_SAMPLES))
}

/// Fills a batch with each of these samples in each of these pixels, and traces their camera rays.
pub fn trace_samples(scene: &CompiledScene, pixels: &[TilePixel], samples: Range<u32>, batch: &mut Batch<'_>) {
    batch.samplers.clear();
    for sample in samples {
        batch.samplers.extend(pixels.iter().map(|pixel| Sampler::new(scene.settings.seed, pixel.position, sample)));
    }
    trace_samplers(scene, pixels, batch);
}

/// Traces a camera ray for each of the batch's samplers, which go round and round the `pixels`.
pub fn trace_samplers(scene: &CompiledScene, pixels: &[TilePixel], batch: &mut Batch<'_>) {
    accelerate!(scene.world.simd(), V => generate_camera_rays::<V>(scene.settings.filter, pixels, batch));
    batch.trace_camera_rays(scene.camera_motion.as_ref());
}

#[inline(always)]
fn generate_camera_rays<V: Vector>(filter: Filter, pixels: &[TilePixel], batch: &mut Batch<'_>) {
    let camera = batch.camera;
    batch.rays.clear();
    let pixel_groups = pixels.as_chunks::<LANES>().0.iter().cycle();
    for (samplers, pixels) in batch.samplers.as_chunks().0.iter().zip(pixel_groups) {
        let [u, v, lens_u, lens_v] = WideSampler::new(samplers).get_4d::<V>([CAMERA_DIMENSION; LANES]);
        let [dx, dy] = filter.sample([u, v]);

        let mut columns = [0.0; LANES];
        let mut rows = [0.0; LANES];
        for (lane, &TilePixel { position: [x, y], .. }) in pixels.iter().enumerate() {
            // Signed integers convert in one instruction.
            columns[lane] = x as i32 as f32;
            rows[lane] = y as i32 as f32;
        }
        let on_film = [Wide::new(columns) + 0.5 + dx, Wide::new(rows) + 0.5 + dy];
        batch.rays.extend(camera.generate_ray(on_film, [lens_u, lens_v]).to_rays());
    }
}
