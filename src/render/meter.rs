//! Metering a scene for `exposure = "auto"`.
//!
//! The meter takes samples of its own over the whole frame, so shards, regions and the views of a dataset all agree.

use glam::Vec4;

use crate::compile::CompiledScene;
use crate::film::{METER_CELLS, metered_stops};
use crate::integrator::{Batch, CAMERA_DIMENSION, PathIntegrator, Recording, Wavefront};
use crate::sampling::Sampler;

const SAMPLES_PER_CELL: u32 = 32;

/// The exposure in stops. A scene is metered only once.
pub fn exposure_of(scene: &CompiledScene) -> f32 {
    *scene.metered_exposure.get_or_init(|| metered_stops(&cells_of(scene)))
}

fn cells_of(scene: &CompiledScene) -> Vec<Vec4> {
    let camera = scene.lighting_camera();
    let integrator = PathIntegrator::new(&scene.settings, scene.floor_background, &scene.world, &camera);
    let mut batch = Batch::new(&scene.world, camera);
    let mut wavefront = Wavefront::default();
    let [columns, rows] = METER_CELLS;
    let cell_size = camera.size() / glam::Vec2::new(columns as f32, rows as f32);

    let mut cells = Vec::new();
    for row in 0..rows {
        batch.samplers.clear();
        batch.rays.clear();
        batch.colors.clear();
        for column in 0..columns {
            for sample in 0..SAMPLES_PER_CELL {
                let sampler = Sampler::new(0, [column, row], sample);
                let [u, v, ..] = sampler.get_4d(CAMERA_DIMENSION);
                let pixel = [(column as f32 + u) * cell_size.x, (row as f32 + v) * cell_size.y];
                batch.samplers.push(sampler);
                batch.rays.push(camera.ray_through(pixel.map(|coordinate| coordinate as u32)));
            }
        }
        batch.trace_camera_rays(None);
        integrator.integrate(None, &mut batch, &mut wavefront, Recording::Color);
        let mean = |colors: &[Vec4]| colors.iter().sum::<Vec4>() / SAMPLES_PER_CELL as f32;
        cells.extend(batch.colors.chunks(SAMPLES_PER_CELL as usize).map(mean));
    }
    cells
}
