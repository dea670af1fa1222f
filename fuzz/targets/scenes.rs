//! Scene files, through to a tiny picture.
#![no_main]

use halflight::{Scene, Warnings, World};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let Ok(mut scene) = Scene::parse(text, "no such folder") else { return };
    if let Ok(world) = World::new(scene.size(2, 2).samples(1), &mut Warnings::default()) {
        assert!(world.render().pixels().flatten().all(f32::is_finite));
    }
});
