//! The closing line of a render, and its JSON.

use std::path::PathBuf;
use std::time::Duration;

use serde_json::json;

use super::loaded::Loaded;
use crate::base::units::{counted, duration, grouped, milliseconds, rounded};
use crate::cli::console::Console;
use crate::cli::outputs::{listed, names};
use crate::compile::CompiledScene;
use crate::film::Film;
use crate::render::Renderer;

/// The JSON and the line.
pub fn summary(
    loaded: &Loaded,
    renderer: &Renderer<'_>,
    film: &Film,
    paths: &[PathBuf],
    time: Duration,
    denoise_time: Option<Duration>,
    console: &Console,
) -> (serde_json::Value, String) {
    let CompiledScene { world, settings, integrator, build_time, .. } = &loaded.compiled;
    warn_of_non_finite(film.non_finite_samples, console);
    let [fewest, most] = film.sample_range();
    if let Some(target) = settings.noise.map(|noise| noise.0).filter(|_| most == renderer.samples) {
        let noisy = film.tiles.iter().filter(|tile| tile.samples == most && tile.noise() > target).count();
        if noisy > 0 {
            let tiles = counted(film.tiles.len(), "tile");
            console.warn(&format!(
                "{noisy} of {tiles} ran out of samples before their noise fell to {target}; raise --samples"
            ));
        }
    }
    let rays = renderer.ray_count();
    let stored = world.geometry.stored_triangles();
    let triangles = world.geometry.triangles();
    let shapes = world.shape_count();
    let capsules = world.geometry.capsules();
    let mrays_per_s = rays as f64 / time.as_secs_f64() / 1e6;
    let json = json!({
        "outputs": names(paths),
        "size": settings.window()[2..],
        "integrator": integrator,
        "samples": most,
        "fewest_samples": fewest,
        "triangles": triangles,
        "stored_triangles": stored,
        "shapes": shapes,
        "capsules": capsules,
        "load_ms": milliseconds(loaded.load_time),
        "build_ms": milliseconds(*build_time),
        "render_ms": milliseconds(time),
        "denoise_ms": denoise_time.map(milliseconds),
        "rays": rays,
        "mrays_per_s": mrays_per_s,
        "simd": world.simd().name(),
        "non_finite_samples": film.non_finite_samples,
        "guided": renderer.is_guided(),
    });
    let samples = if fewest == most {
        counted(most as usize, "sample")
    } else {
        format!("{} to {} samples", grouped(fewest), grouped(most))
    };
    let counts = [(triangles, "triangle"), (capsules, "capsule"), (shapes, "shape")];
    let counts = counts.into_iter().filter(|&(count, noun)| count > 0 || (noun == "triangle" && capsules == 0));
    let content = counts.map(|(count, noun)| counted(count, noun)).collect::<Vec<_>>().join(", ");
    let times =
        format!("load {}, build {}, render {}", duration(loaded.load_time), duration(*build_time), duration(time));
    let times = denoise_time.map_or(times.clone(), |time| format!("{times}, denoise {}", duration(time)));
    (json, format!("wrote {}: {content}, {samples}; {times}; {} Mrays/s", listed(paths), rounded(mrays_per_s)))
}

pub fn warn_of_non_finite(samples: u64, console: &Console) {
    if samples > 0 {
        console.warn(&format!(
            "{} overflowed and counted as black; make the lights dimmer",
            counted(samples as usize, "sample")
        ));
    }
}
