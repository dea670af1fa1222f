//! The physical sky and its sun.

use super::{TestDir, assert_within, mean};

/// The radiance of a white card that faces a direction under a sky.
fn card(dir: &TestDir, sky: &str, [x, y, z]: [f32; 3]) -> [f32; 3] {
    let scene = format!(
        "render = {{ size = [8, 8], samples = 256 }}\n\
        camera = {{ position = [{x}, {y}, {z}], look_at = [0, 0, 0], up = [1, 2, 3], fov = 1 }}\n\
        environment.sky = {{ {sky} }}\n\
        objects = [{{ type = 'plane', normal = [{x}, {y}, {z}], material = {{ type = 'diffuse', color = 1 }} }}]"
    );
    let (channels, _) = dir.rendered(&scene, "");
    ["R", "G", "B"].map(|name| mean(&channels[name]))
}

const UP: [f32; 3] = [0.0, 1.0, 0.0];

#[test]
fn noon_is_white_its_shade_blue_and_haze_fills_the_shade() {
    let dir = TestDir::new();
    let noon = card(&dir, "elevation = 70", UP);
    assert!(noon.iter().all(|channel| (0.8..1.25).contains(channel)), "{noon:?}");
    let [red, green, blue] = card(&dir, "elevation = 70, sun_strength = 0", UP);
    assert!(blue > green && green > red && (0.07..0.25).contains(&green), "{red} {green} {blue}");
    assert!(card(&dir, "elevation = 70, sun_strength = 0, haze = 6", UP)[1] > 1.5 * green);
    assert!(card(&dir, "elevation = -20", UP)[2] < 1e-3);
}

#[test]
fn the_ground_reflects_its_share_of_the_light_on_it() {
    let dir = TestDir::new();
    let sky = "elevation = 50, ground = [0.1, 0.4, 0.2]";
    let [on_ground, from_ground] = [UP, [0.0, -1.0, 0.0]].map(|facing| card(&dir, sky, facing));
    for (channel, albedo) in [0.1, 0.4, 0.2].into_iter().enumerate() {
        assert_within(from_ground[channel], albedo * on_ground[channel], 0.1, "ground");
    }
}

#[test]
fn a_place_and_a_time_give_the_sun_of_the_almanac() {
    let dir = TestDir::new();
    // At an equinox on the equator the sun rises due east, and climbs 15° in an hour. Noon is 7 minutes late in March.
    let (sin, cos) = 30.0_f32.to_radians().sin_cos();
    for clock in [
        "date = 2025-03-20, time = '8:07'",
        "date = '2025/3/20', time = 08:07:00",
        "time = 8.12",
        "longitude = 90, utc_offset = 8, time = '10:07'",
        "longitude = -150, utc_offset = '-05:30', time = '12:37 PM'",
    ] {
        for facing in [UP, [1.0, 0.0, 0.0]] {
            let expected = card(&dir, &format!("sun = [{cos}, {sin}, 0]"), facing)[1];
            assert_within(card(&dir, &format!("latitude = 0, {clock}"), facing)[1], expected, 0.015, clock);
        }
    }
}

#[test]
fn a_sky_that_could_mean_two_things_is_refused() {
    let dir = TestDir::new();
    for (sky, cause) in [
        ("sun = [0, 1, 0], latitude = 50", "either the sun's direction"),
        ("time = 9", "needs a `latitude`"),
        ("latitude = 50, date = '03/04/2026'", "a year, a month and a day"),
        ("latitude = 50, time = '15 pm'", "a time such as"),
        ("latitude = 50, time = 1830", "in hours"),
        ("latitude = 50, utc_offset = 120", "from -14 to 14"),
        ("sun = [0, 1, 0], azimuth = 50", "the whole direction"),
    ] {
        dir.write("a.toml", format!("environment.sky = {{ {sky} }}\nobjects = [{{ type = 'box' }}]"));
        dir.refuses(1, "render a.toml", cause);
    }
}

#[test]
fn an_azimuth_turns_the_sun_from_north_to_east() {
    let dir = TestDir::new();
    let east = [1.0, 0.0, 0.0];
    assert_within(
        card(&dir, "elevation = 45, azimuth = 90", east)[1],
        card(&dir, "sun = [1, 1, 0]", east)[1],
        1e-3,
        "east",
    );
}

#[test]
fn keys_refine_a_named_sky_and_night_is_explained() {
    let dir = TestDir::new();
    let line = "render jack.obj --size 8x8 -s 1 -o a.exr --sky day";
    let printed = dir.expect(0, &format!("{line} --set environment.sky.elevation=-30"));
    assert!(printed.stderr.contains("the sun is 30° below the horizon") && !printed.stderr.contains("no light"));
    dir.refuses(2, &line.replace("day", "sunset"), "`day`, `dusk`");
}
