//! The closing line of a render, and its JSON.

use std::path::PathBuf;
use std::time::Duration;

use serde_json::json;

use super::loaded::Loaded;
use crate::base::units::{counted, duration, milliseconds, rounded, with_thousands};
use crate::cli::console::Console;
use crate::cli::outputs::{listed, names};
use crate::compile::CompiledScene;
use crate::film::{Film, Picture};
use crate::render::Renderer;
use crate::scene::description::Layer;

/// The report on one picture, for `--json` and for people.
pub struct Summary {
    pub json: serde_json::Value,
    pub line: String,
}

/// A render whose files have been written.
pub struct FinishedRender<'a> {
    pub loaded: &'a Loaded,
    pub renderer: &'a Renderer<'a>,
    pub film: &'a Film,
    pub picture: &'a Picture,
    pub paths: &'a [PathBuf],
    pub render_time: Duration,
    /// `None` if the picture was not denoised.
    pub denoise_time: Option<Duration>,
}

impl FinishedRender<'_> {
    /// Warns of samples that overflowed and of noise that remains, and returns the report.
    pub fn summarize(&self, console: &Console) -> Summary {
        warn_of_non_finite(self.film.non_finite_samples, console);
        self.warn_of_remaining_noise(console);
        Summary { json: self.json(), line: self.line() }
    }

    fn warn_of_remaining_noise(&self, console: &Console) {
        let Some(target) = self.loaded.compiled.settings.noise.map(|noise| noise.0) else { return };
        let tiles = &self.film.tiles;
        let noisy = tiles.iter().filter(|tile| tile.samples == self.renderer.samples && tile.noise() > target).count();
        if noisy > 0 {
            let tiles = counted(tiles.len(), "tile");
            console.warn(&format!(
                "{noisy} of {tiles} ran out of samples before their noise fell to {target}; raise --samples"
            ));
        }
    }

    fn mrays_per_second(&self) -> f64 {
        self.renderer.ray_count() as f64 / self.render_time.as_secs_f64() / 1e6
    }

    fn json(&self) -> serde_json::Value {
        let CompiledScene { world, integrator, build_time, output, depth_scale, .. } = &self.loaded.compiled;
        let names_of = |&layer: &Layer| Some((layer.name(), json!(self.picture.names(layer)?)));
        let (fewest_samples, most_samples) = self.film.sample_range().into_inner();
        json!({
            "outputs": names(self.paths),
            "size": self.loaded.size(),
            "integrator": integrator,
            "samples": most_samples,
            "fewest_samples": fewest_samples,
            "triangles": world.geometry.triangles(),
            "stored_triangles": world.geometry.stored_triangles(),
            "shapes": world.shape_count(),
            "capsules": world.geometry.capsules(),
            "load_ms": milliseconds(self.loaded.load_time),
            "build_ms": milliseconds(*build_time),
            "render_ms": milliseconds(self.render_time),
            "denoise_ms": self.denoise_time.map(milliseconds),
            "rays": self.renderer.ray_count(),
            "mrays_per_s": self.mrays_per_second(),
            "simd": world.simd().name(),
            "non_finite_samples": self.film.non_finite_samples,
            "guided": self.renderer.is_guided(),
            "camera": self.loaded.compiled.camera_keys(),
            "camera_toml": self.picture.camera(),
            "exposure": self.renderer.encoding.exposure,
            "depth_scale": depth_scale,
            "names": serde_json::Map::from_iter(output.layers.iter().filter_map(names_of)),
        })
    }

    fn line(&self) -> String {
        let samples = match self.film.sample_range().into_inner() {
            (fewest, most) if fewest == most => counted(most as usize, "sample"),
            (fewest, most) => format!("{} to {} samples", with_thousands(fewest), with_thousands(most)),
        };

        let load = duration(self.loaded.load_time);
        let build = duration(self.loaded.compiled.build_time);
        let mut times = format!("load {load}, build {build}, render {}", duration(self.render_time));
        if let Some(time) = self.denoise_time {
            times += &format!(", denoise {}", duration(time));
        }

        let speed = rounded(self.mrays_per_second());
        format!("wrote {}: {}, {samples}; {times}; {speed} Mrays/s", listed(self.paths), self.primitive_counts())
    }

    /// The primitives of the scene, such as `12 triangles, 1 shape`.
    fn primitive_counts(&self) -> String {
        let world = &self.loaded.compiled.world;
        let triangles = world.geometry.triangles();
        let capsules = world.geometry.capsules();
        let mut counts = Vec::new();
        if triangles > 0 || capsules == 0 {
            counts.push(counted(triangles, "triangle"));
        }
        if capsules > 0 {
            counts.push(counted(capsules, "capsule"));
        }
        if world.shape_count() > 0 {
            counts.push(counted(world.shape_count(), "shape"));
        }
        counts.join(", ")
    }
}

/// Warns if any samples were infinite or NaN.
pub fn warn_of_non_finite(samples: u64, console: &Console) {
    if samples > 0 {
        let samples = counted(samples as usize, "sample");
        console.warn(&format!("{samples} overflowed and counted as black; make the lights dimmer"));
    }
}
