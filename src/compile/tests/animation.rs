//! Tracks, and what the compiler keeps from one frame to the next.

use std::sync::Arc;

use glam::DVec3;

use super::{BALL, WEDGE, load, refusal};
use crate::World;
use crate::base::Warnings;
use crate::compile::Compiler;
use crate::film::Picture;
use crate::io::Loader;
use crate::load::TimelineCache;
use crate::scene::Scene;

fn with_tracks(tables: &str, tracks: &str) -> Scene {
    Scene::parse(&format!("animation = {{ fps = 1, frame = 1, tracks = [{tracks}] }}\n{tables}"), "").unwrap()
}

/// A track from 0 to 2 seconds.
fn track(key: &str, from: &str, to: &str) -> String {
    format!("{{ key = '{key}', times = [0, 2], values = [{from}, {to}] }}")
}

fn world_of(scene: &Scene) -> World {
    World::new(scene, &mut Warnings::default()).unwrap()
}

/// The greatest difference between two pictures in any channel of any pixel.
fn difference(first: &Picture, second: &Picture) -> f32 {
    let pairs = first.pixels().flatten().zip(second.pixels().flatten());
    pairs.map(|(first, second)| (first - second).abs()).fold(0.0, f32::max)
}

const BUSY: &str = "render = { size = [12, 12], samples = 2 }
    camera = { position = [1, 2, 9], look_at = [0, 0, 0] }
    environment = { color = 0.3 }
    materials.paint = { type = 'principled' }
    lights = [{ type = 'point', position = [2, 3, 4], intensity = 20 }]
    [[objects]]
    type = 'sphere'
    radius = 1
    material = 'paint'
    instances = [{}, { translate = [-2, 0, 0] }]
    grid = { count = [1, 2, 1], step = [0, 2, 0] }
    [[objects]]
    type = 'box'
    size = 1.5
    translate = [2, 0, 0]
    modifiers = [{ type = 'subdivide', levels = 1 }, { type = 'smooth', factor = 0.1 }]";

#[test]
fn a_track_on_any_part_gives_the_picture_of_its_value_written_out() {
    let untracked = world_of(&with_tracks(BUSY, "")).render();
    for (key, from, halfway, to) in [
        ("render.samples", "1", "3", "5"),
        ("camera.fov", "30", "50", "70"),
        ("environment.color", "0", "0.5", "1"),
        ("materials.paint.metallic", "0", "0.5", "1"),
        ("lights.0.position", "[0, 4, 4]", "[1, 4, 4]", "[2, 4, 4]"),
        ("objects.0.translate", "[0, 0, 0]", "[0, -1, 0]", "[0, -2, 0]"),
        ("objects.0.radius", "0.25", "0.5", "0.75"),
        ("objects.0.emission", "0", "1", "2"),
        ("objects.0.instances.1.scale", "0.25", "0.5", "0.75"),
        ("objects.0.grid.step", "[0, 0, 0]", "[0, -1, 0]", "[0, -2, 0]"),
        ("objects.1.size", "1", "2", "3"),
        ("objects.1.modifiers.1.factor", "0", "0.5", "1"),
    ] {
        let tracked = world_of(&with_tracks(BUSY, &track(key, from, to))).render();
        let written = world_of(with_tracks(BUSY, "").set(key, halfway).unwrap()).render();
        // A mesh that a track changes stays an instance, so its hits are rounded differently.
        assert!(difference(&tracked, &written) < 1e-6, "{key}");
        assert!(difference(&tracked, &untracked) > 1e-3, "{key}");
    }
    let brightened = world_of(&with_tracks(BUSY, &track("output.exposure", "0", "2")));
    assert_eq!(brightened.compiled.output.exposure, crate::scene::description::Exposure::Stops(1.0));
}

#[test]
fn only_the_object_that_moves_is_sampled_for_blur() {
    let spin = track("objects.1.rotate", "[0, 0, 0]", "[0, 720, 0]");
    let mut scene = with_tracks(&format!("{BALL}{BALL}center = [3, 0, 0]\n{BALL}{WEDGE}"), &spin);
    let world = world_of(scene.set("animation.shutter", "1").unwrap());
    let motion = world.compiled.world.geometry.bvh.rigid_motion();
    assert!(motion.instances.is_empty() && motion.shapes.keys().eq([&1]));
}

#[test]
fn the_frames_of_an_animation_share_one_timeline() {
    let mut scene = with_tracks(BALL, &track("objects.0.radius", "1", "2"));
    let mut cache = TimelineCache::default();
    let mut timeline_of = |scene: &Scene| cache.get(scene, &mut Loader::default()).unwrap().0;
    let first = timeline_of(&scene);
    assert!(Arc::ptr_eq(&first, &timeline_of(scene.set("animation.frame", "2").unwrap())));
    assert!(!Arc::ptr_eq(&first, &timeline_of(scene.set("objects.0.center", "1, 0, 0").unwrap())));
}

#[test]
fn a_frame_keeps_the_geometry_of_the_last_unless_an_object_has_moved() {
    for (track, is_kept) in [
        (track("camera.fov", "20", "60"), true),
        (track("objects.0.emission", "1", "2"), true),
        (track("objects.0.translate", "[0, 0, 0]", "[1, 0, 0]"), false),
    ] {
        let mut scene = with_tracks(&format!("render = {{ size = [8, 8], samples = 1 }}\n{WEDGE}"), &track);
        let first = world_of(&scene);
        let next = first.updated(scene.set("animation.frame", "2").unwrap(), &mut Warnings::default()).unwrap();
        assert_eq!(Arc::ptr_eq(&first.compiled.world.geometry, &next.compiled.world.geometry), is_kept, "{track}");
        assert!(next.render() == world_of(&scene).render(), "{track}");
    }
}

#[test]
fn all_frames_end_with_the_last_key_and_a_turntable_one_short_of_its_start() {
    let all_frames = |scene: &Scene| Compiler::default().check_frames(scene, None, &mut Loader::default()).unwrap();
    let mut scene = with_tracks(BALL, &track("objects.0.radius", "1", "2"));
    assert_eq!(all_frames(scene.set("animation.fps", "24").unwrap()), 0..=48);
    assert_eq!(all_frames(scene.set("animation.turntable", "10").unwrap()), 0..=9);
}

#[test]
fn a_blur_that_cannot_be_followed_is_warned_of() {
    for (degrees, warning_count) in [(7_200, 0), (720_000_700, 1)] {
        let spin = track("objects.0.rotate", "[0, 0, 0]", &format!("[0, {degrees}, 0]"));
        let mut warnings = Warnings::default();
        World::new(with_tracks(WEDGE, &spin).set("animation.shutter", "1").unwrap(), &mut warnings).unwrap();
        assert_eq!(warnings.as_slice().iter().filter(|warning| warning.contains("too fast")).count(), warning_count);
    }
}

#[test]
fn a_still_shows_each_track_at_time_zero() {
    let slide = "{ key = 'objects.0.translate', times = [-1, 1], values = [[0, 0, 0], [8, 0, 0]] }";
    let world = load(&format!("animation.tracks = [{slide}]\n{BALL}")).unwrap();
    let geometry = &world.compiled.world.geometry;
    assert!((geometry.origin + geometry.bvh.bounds().center().as_dvec3()).abs_diff_eq(DVec3::X * 4.0, 1e-5));
}

#[test]
fn two_tracks_on_one_key_are_refused() {
    let twice = [track("objects.0.radius", "1", "2"), track("objects.ball.radius", "3", "4")].join(", ");
    let error = refusal(&format!("animation.tracks = [{twice}]\n{BALL}name = 'ball'"));
    assert!(error.cause().contains("track 0 has this key already"), "{error}");
}

#[test]
fn a_turntable_keeps_a_long_object_inside_the_picture() {
    for frame in 0..8 {
        let text = format!(
            "render.size = [32, 32]\nanimation = {{ turntable = 8, frame = {frame} }}\n\
            objects = [{{ type = 'box', size = [6, 1, 1] }}]"
        );
        let picture = load(&text).unwrap().render();
        let alphas = picture.channel("A").unwrap();
        let is_on_border = |pixel: &usize| [pixel % 32, pixel / 32].iter().any(|place| [0, 31].contains(place));
        assert!((0..32 * 32).filter(is_on_border).all(|pixel| alphas[pixel] == 0.0), "frame {frame}");
        assert!(alphas.contains(&1.0), "frame {frame}");
    }
}

#[test]
fn an_animation_far_from_the_origin_keeps_its_detail() {
    // An `f32` steps by 0.5 there, which is as much as the ball's radius.
    let picture_at = |x: f64| {
        let tables = format!(
            "render = {{ size = [16, 16], samples = 1 }}\n\
            camera = {{ position = [{}, 0, 3], look_at = [{x}, 0, 0] }}\n\
            objects = [{{ type = 'sphere', center = [{x}, 0, 0], radius = 0.5 }}]",
            x + 0.2
        );
        world_of(&with_tracks(&tables, &track("objects.0.translate", "[0, 0, 0]", "[0, 0.2, 0]"))).render()
    };
    assert!(difference(&picture_at(0.0), &picture_at(5e6)) < 0.01);
}

#[test]
fn a_time_that_does_not_rise_is_named_at_its_own_line() {
    let error = refusal(&format!(
        "{BALL}[[animation.tracks]]\nkey = 'objects.0.scale'\nvalues = [1, 2, 3]\ntimes = [\n0,\n2,\n1,\n]"
    ));
    assert_eq!(error.line(), Some(10), "{error}");
}
