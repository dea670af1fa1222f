//! Times `World::cast` for `benches/python/cast.py`: `cargo bench --bench cast -- MODEL RAYS`.
//!
//! The file RAYS has six `f32` for each ray: its origin and its direction. For each line of standard input, this
//! program casts the rays once and prints the seconds that it took.

use std::time::Instant;

use halflight::{Ray, Scene, Warnings, World};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).filter(|argument| argument != "--bench").collect();
    let [model, ray_file] = &arguments[..] else {
        println!("This benchmark is started by benches/python/cast.py.");
        return Ok(());
    };
    let world = World::new(&Scene::load(model)?, &mut Warnings::default())?;
    let floats: Vec<f32> =
        std::fs::read(ray_file)?.as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes)).collect();
    let rays: Vec<Ray> =
        floats.as_chunks().0.iter().map(|&[x, y, z, dx, dy, dz]| Ray::new([x, y, z], [dx, dy, dz])).collect();

    for _ in std::io::stdin().lines() {
        let start = Instant::now();
        let hits = std::hint::black_box(world.cast(&rays));
        println!("{}", start.elapsed().as_secs_f64());
        drop(hits);
    }
    Ok(())
}
