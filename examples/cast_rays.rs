//! Casts a grid of rays at a mesh and draws it in the terminal: `cargo run --release --example cast_rays`.

use halflight::{Object, Ray, RayHit, Scene, Scheme, Warnings, World};

const COLUMNS: usize = 64;
const ROWS: usize = 30;

fn main() -> Result<(), halflight::Error> {
    let jack = Object::file(concat!(env!("CARGO_MANIFEST_DIR"), "/scenes/models/jack.obj"));
    let mut scene = Scene::new();
    scene.add(jack.subdivide(Scheme::CatmullClark, 3).rotate([25.0, 35.0, 0.0]));
    let world = World::new(&scene, &mut Warnings::default())?;

    // Neighbouring rays share their work, so cast them all in one call.
    let across = |step: usize, steps: usize| 2.6 * (step as f32 / steps as f32 - 0.5);
    let ray =
        |cell: usize| Ray::new([across(cell % COLUMNS, COLUMNS), -across(cell / COLUMNS, ROWS), 5.0], [0.0, 0.0, -1.0]);
    let hits = world.cast(&(0..COLUMNS * ROWS).map(ray).collect::<Vec<_>>());

    let letter = |hit: &Option<RayHit>| {
        hit.map_or(' ', |hit| ['.', ':', '+', '*', '#'][(4.9 * hit.shading_normal[2].powi(2)) as usize])
    };
    hits.chunks(COLUMNS).for_each(|row| println!("{}", row.iter().map(letter).collect::<String>().trim_end()));
    Ok(())
}
