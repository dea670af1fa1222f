//! The time of `World::cast`, for `benches/python/cast.py`: `cargo bench --bench cast -- MODEL RAYS`.
//!
//! RAYS has six `f32` for each ray. It casts them once for each line of its input, and prints the seconds.

use std::time::Instant;

use halflight::{Ray, Scene, Warnings, World};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).filter(|own| own != "--bench").collect();
    let [model, rays] = &arguments[..] else {
        println!("run benches/python/cast.py for this one");
        return Ok(());
    };
    let world = World::new(&Scene::load(model)?, &mut Warnings::default())?;
    let floats: Vec<f32> = std::fs::read(rays)?.as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes)).collect();
    let rays: Vec<Ray> =
        floats.as_chunks().0.iter().map(|&[x, y, z, a, b, c]| Ray::new([x, y, z], [a, b, c])).collect();
    for _ in std::io::stdin().lines() {
        let start = Instant::now();
        let hits = std::hint::black_box(world.cast(&rays));
        println!("{}", start.elapsed().as_secs_f64());
        drop(hits);
    }
    Ok(())
}
