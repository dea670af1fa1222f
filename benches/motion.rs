//! The cost of a further frame and of motion blur, as ratios in one run: `cargo bench --bench motion`.

use std::time::Instant;

use halflight::{Object, Result, Scene, Warnings, World};

const STUDIO: &str = "render = { size = [400, 300], samples = 16, studio = 'softbox', guiding = false }";

fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let start = Instant::now();
    (work(), start.elapsed().as_secs_f64())
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

fn scene(object: &str, animation: &str) -> Result<Scene> {
    let text = format!("{STUDIO}\nobjects = [{{ {object} }}]\nanimation = {{ frame = 3, {animation} }}");
    Scene::parse(&text, concat!(env!("CARGO_MANIFEST_DIR"), "/scenes"))
}

fn main() -> Result<()> {
    let warnings = &mut Warnings::default();
    let profile = "{ type = 'bezier', points = [[0, 0], [2, 0.5], [0, 2]] }";
    let mut vase =
        scene(&format!("type = 'lathe', segments = 1000, resolution = 501, profile = {profile}"), "turntable = 48")?;
    let (world, first) = timed(|| World::new(&vase, warnings));
    let world = world?;
    let mut further = Vec::new();
    for frame in 4..13 {
        vase.set("animation.frame", &frame.to_string())?;
        let (next, time) = timed(|| world.updated(&vase, warnings));
        further.push(next.map(|_| time / first)?);
    }
    println!(
        "a further frame of a turntable of a million triangles: {:.3}% of the first's set-up",
        100.0 * median(further)
    );

    let mut crowd = Scene::parse(STUDIO, "")?;
    for number in 0..20_000 {
        crowd.add(Object::sphere([f64::from(number % 200), f64::from(number / 200), 0.0], 0.4));
    }
    let (_, still) = timed(|| World::new(&crowd, warnings));
    let spin = "[{ key = 'objects.0.rotate', times = [0, 1], values = [[0, 0, 0], [0, 3600, 0]] }]";
    crowd.set("animation", &format!("{{ frame = 3, shutter = 0.5, tracks = {spin} }}"))?;
    let (world, spinning) = timed(|| World::new(&crowd, warnings));
    world?;
    println!("setting up 20,000 spheres of which one spins: {:.2} times a still", spinning / still);

    let jack = "type = 'mesh', file = 'models/jack.obj', \
        modifiers = [{ type = 'subdivide', levels = 4 }, { type = 'displace', noise = { octaves = 1 }, scale = 0 }]";
    let track = |key: &str, values: &str| format!("tracks = [{{ key = '{key}', times = [0, 1], values = {values} }}]");
    for (name, animation) in [
        ("the camera circles", "turntable = 24".to_owned()),
        ("the object turns", track("objects.0.rotate", "[[0, 0, 0], [0, 360, 0]]")),
        ("the object deforms", track("objects.0.modifiers.1.scale", "[0, 1]")),
    ] {
        let mut scene = scene(jack, &animation)?;
        let still = World::new(&scene, warnings)?;
        let blurred = World::new(scene.set("animation.shutter", "0.5")?, warnings)?;
        let ratios = (0..9).map(|_| timed(|| blurred.render()).1 / timed(|| still.render()).1).collect();
        println!("blur where {name}: {:.2} times a still", median(ratios));
    }
    Ok(())
}
