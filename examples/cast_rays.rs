//! Casts a grid of rays at a mesh and draws it in the terminal: `cargo run --release --example cast_rays`.

use halflight::{Object, Ray, RayHit, Scene, Scheme, Warnings, World};

const COLUMNS: usize = 64;
const ROWS: usize = 30;
/// The side of the square that the rays cover.
const VIEW_SIDE: f32 = 2.6;

fn main() -> Result<(), halflight::Error> {
    let jack = Object::file(concat!(env!("CARGO_MANIFEST_DIR"), "/scenes/models/jack.obj"));
    let mut scene = Scene::new();
    scene.add(jack.subdivide(Scheme::CatmullClark, 3).rotate([25.0, 35.0, 0.0]));
    let world = World::new(&scene, &mut Warnings::default())?;

    // Neighbouring rays share their work, so cast them all in one call.
    let mut rays = Vec::new();
    for row in 0..ROWS {
        for column in 0..COLUMNS {
            let x = VIEW_SIDE * (column as f32 / COLUMNS as f32 - 0.5);
            let y = VIEW_SIDE * (0.5 - row as f32 / ROWS as f32);
            rays.push(Ray::new([x, y, 5.0], [0.0, 0.0, -1.0]));
        }
    }
    let hits = world.cast(&rays);

    for row in hits.chunks(COLUMNS) {
        let line: String = row.iter().map(|hit| hit.map_or(' ', shade)).collect();
        println!("{}", line.trim_end());
    }
    Ok(())
}

/// A character that is the denser, the more the surface faces the viewer.
fn shade(hit: RayHit) -> char {
    let facing = hit.shading_normal[2].powi(2);
    ['.', ':', '+', '*', '#'][(4.9 * facing) as usize]
}
