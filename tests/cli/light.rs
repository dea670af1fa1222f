//! Light that must be right when nothing is set, each case against a closed form.

use std::f32::consts::PI;

use super::{TestDir, assert_within, mean, standard_deviation};

const HEAD_ON: &str = "camera = { position = [0, 0, 50], look_at = [0, 0, 0], orthographic = true, height = 1 }\n";
const SMALL: &str = "--size 24x24";

/// A scene that looks at white ground at the origin, which shows its irradiance over π. It ends by opening a second
/// object, whose keys a test appends.
const GROUND: &str = "camera = { position = [0, 0.2, 0], look_at = [0, 0, 0], up = [0, 0, -1], orthographic = true, height = 0.01 }\n\
    [[objects]]\ntype = 'plane'\nmaterial = { type = 'diffuse', color = 1 }\n\
    [[objects]]\n";
/// The material of a lamp that reflects nothing.
const BLACK: &str = "material = { type = 'diffuse', color = 0 }\n";

/// The inside of a ball with a lamp at its centre, which makes the wall show its albedo directly.
fn white_room(albedo: f32) -> String {
    format!(
        "camera = {{ position = [0, 0, 0.5], look_at = [0, 0, 1] }}\n\
        lights = [{{ type = 'point', position = [0, 0, 0], intensity = {PI} }}]\n\
        objects = [{{ type = 'sphere', radius = 1, material = {{ type = 'diffuse', color = {albedo} }} }}]"
    )
}

#[test]
fn only_russian_roulette_ends_a_path() {
    let dir = TestDir::new();
    let panes = "environment.color = 1\nobjects = [{ type = 'box', size = [40, 40, 0.5], material = { type = 'glass' }, \
        grid = { count = [1, 1, 20], step = [1, 1, 1] } }]";
    let through_panes = dir.channel(&format!("{HEAD_ON}{panes}"), "--size 24x24 --samples 128", "G");
    assert_within(mean(&through_panes), 1.0, 0.02, "panes");

    // The wall of a hollow ball has the geometric series of its albedo.
    for albedo in [0.85, 0.98] {
        assert_within(mean(&dir.channel(&white_room(albedo), SMALL, "G")), albedo / (1.0 - albedo), 0.02, "room");
    }
    let limited = dir.channel(&white_room(0.85), "--size 24x24 --set render.max_bounces=2", "G");
    assert_within(mean(&limited), 0.85 + 0.85 * 0.85, 0.005, "a stated limit");
    // A room that loses nothing has no finite picture, but its paths end.
    assert!(mean(&dir.channel(&white_room(1.0), "--size 8x8 --samples 4", "G")) > 64.0);
}

#[test]
fn glowing_points_and_lines_light_the_ground_without_noise() {
    let dir = TestDir::new();
    // A ball at the height h gives L r² / h², and a long tube L r / h.
    let line = |points: &str| format!("type = 'lines'\nvertices = {points}\nradius = 0.01\nemission = 200");
    for lamp in [
        "type = 'points'\nvertices = [[0, 2, 0]]\nradius = 0.05\nemission = 1600".to_owned(),
        "type = 'points'\nvertices = [[0, 2, 0], [0, 2, 0]]\nradius = 0.05\nemission = 1600".to_owned(),
        "type = 'points'\nvertices = [[0, 0, 0]]\nradius = 0.025\nscale = [2, 0.01, 2]\ntranslate = [0, 2, 0]\nemission = 1600".to_owned(),
        line("[[-90, 2, 0], [90, 2, 0]]"),
        line("[[-90, 2, 0], [-1, 2, 0], [0, 2, 0], [0.5, 2, 0], [90, 2, 0]]"),
        line("[[-90, 2, 0], [90, 2, 0]]") + "\npolylines = [[0, 1], [1, 0]]",
    ] {
        let ground = dir.channel(&format!("{GROUND}{BLACK}{lamp}"), SMALL, "G");
        assert_within(mean(&ground), 1.0, 0.01, &lamp);
        assert!(standard_deviation(&ground) < 0.1, "{lamp}");
    }
}

#[test]
fn a_bent_tube_gives_as_much_light_as_it_hides_of_an_even_sky() {
    let dir = TestDir::new();
    let tube = "type = 'lines'\nvertices = [[-1, 2, 0], [0, 1, 0], [1, 2, 0], [0, 1, 0], [0, 1.5, 1]]\nradius = 0.4\n";
    let glowing = dir.channel(&format!("{GROUND}{BLACK}{tube}emission = 1"), "--size 24x24 --samples 256", "G");
    let hiding =
        dir.channel(&format!("environment.color = 1\n{GROUND}{BLACK}{tube}"), "--size 24x24 --samples 256", "G");
    assert_within(mean(&glowing), 1.0 - mean(&hiding), 0.01, "tube");
}

#[test]
fn glowing_points_and_lines_that_coincide_or_are_seen_from_inside_count_once() {
    let dir = TestDir::new();
    let ground = |lamp: &str| {
        mean(&dir.channel(
            &format!("{GROUND}{BLACK}radius = 1\nemission = 1\n{lamp}"),
            "--size 24x24 --samples 256",
            "G",
        ))
    };
    assert_within(ground("type = 'points'\nvertices = [[0, 2, 0]]\ninstances = [{}, {}]"), 0.25, 0.01, "copies");
    let retraced = "type = 'lines'\nvertices = [[-90, 2, 0], [90, 2, 0], [-9, 2, 0], [9, 2, 0]]";
    assert_within(ground(retraced), 0.5, 0.01, "retraced");

    // Half of the rays end on the near side, and half of the others on the far side.
    let veil = "material = { type = 'principled', color = 0, specular = 0, emission = 1, alpha = 0.5, back = 'emits' }";
    let ball = format!("{GROUND}type = 'points'\nvertices = [[0, 2, 0]]\nradius = 1\n{veil}");
    assert_within(mean(&dir.channel(&ball, "--size 24x24 --samples 256", "G")), 0.25 * 0.75, 0.015, "veiled");
}

#[test]
fn lamps_that_grow_or_deform_while_the_shutter_is_open_are_sampled() {
    let dir = TestDir::new();
    for (number, size) in [(0, 0.02), (1, 0.04)] {
        let corners = format!("v 0 2 0\nv {size} 2 0\nv 0 2 {size}\n");
        dir.write(&format!("lamp_{number}.obj"), format!("{corners}f 1 2 3\n"));
        dir.write(&format!("spark_{number}.xyz"), format!("0 {} 0\n", 1 + number));
    }
    let growing = "tracks = [{ key = 'objects.1.scale', times = [0, 1], values = [1, 2] }]";
    // A size that goes from 1 to 2 has a mean square of 7 / 3, and its inverse one of 1 / 2.
    let triangle = 0.0002 / 4.0 / PI * 7.0 / 3.0;
    for (lamp, tracks, expected) in [
        ("type = 'sphere'\nradius = 0.01\ntranslate = [0, 2, 0]", growing, 0.0001 / 4.0 * 7.0 / 3.0),
        (
            "type = 'mesh'\nvertices = [[0, 0, 0], [0.02, 0, 0], [0, 0, 0.02]]\nfaces = [[0, 1, 2]]\ntranslate = [0, 2, 0]",
            growing,
            triangle,
        ),
        ("type = 'mesh'\nfile = 'lamp_#.obj'", "", triangle),
        ("type = 'points'\nfile = 'spark_#.xyz'\nradius = 0.01", "", 0.0001 / 2.0),
    ] {
        let scene =
            format!("{GROUND}{BLACK}{lamp}\nemission = 1\n[animation]\nfps = 1\nframe = 0\nshutter = 1\n{tracks}");
        let ground = dir.channel(&scene, SMALL, "G");
        assert_within(mean(&ground), expected, 0.01, lamp);
        assert!(standard_deviation(&ground) < 0.1 * expected, "{lamp}");
    }
}

#[test]
fn smooth_shading_makes_no_light() {
    let dir = TestDir::new();
    let cube = "objects = [{ type = 'mesh', file = 'cube.obj', normals = 'smooth', emission = 1, material = { type = 'diffuse', color = 0.5 } }]";
    // Nothing convex lights itself.
    let outside = dir.channel(&format!("{HEAD_ON}{cube}"), "--size 24x24 --set camera.height=0.9", "G");
    assert_within(mean(&outside), 1.0, 0.002, "outside");

    let room = "camera = { position = [0.1, 0.2, 0], look_at = [1, 1, 1], fov = 90 }\n\
        objects = [{ type = 'mesh', file = 'cube.obj', normals = 'smooth', \
        material = { type = 'principled', specular = 0, back = 'emits', emission = 1, color = 0.5 } }]";
    let inside = dir.channel(room, SMALL, "G");
    assert_within(mean(&inside), 1.0 / (1.0 - 0.5), 0.01, "inside");
}

#[test]
fn clamping_spares_lamps_and_direct_light() {
    let dir = TestDir::new();
    let flags = "--size 24x24 --set render.clamp=0.25";
    let lamp = "{ type = 'disk', center = [9, 0, 0], normal = [-1, 0, 0], radius = 3, emission = 50, material = { type = 'diffuse', color = 0 } }";
    let mirror = "{ type = 'disk', normal = [1, 0, 1], radius = 3, material = { type = 'metal', color = 1 } }";
    let mirrored = format!("{HEAD_ON}objects = [{lamp}, {mirror}]");
    assert_within(mean(&dir.channel(&mirrored, flags, "G")), 50.0, 1e-4, "mirror");

    let near = format!("{GROUND}{BLACK}type = 'sphere'\ncenter = [0, 2, 0]\nradius = 1.5\nemission = 16");
    assert_within(mean(&dir.channel(&near, flags, "G")), 9.0, 0.01, "direct");
    // Every path in the room finds 0.85 directly, and more than the limit after that.
    assert_within(mean(&dir.channel(&white_room(0.85), flags, "G")), 0.85 + 0.25, 0.01, "indirect");
}

#[test]
fn a_clear_coat_keeps_back_what_it_reflects_of_an_emission() {
    let dir = TestDir::new();
    let coat = "{ type = 'checker', colors = [1, 1] }";
    let material =
        format!("material = {{ type = 'principled', color = 0, specular = 0, emission = 1, clearcoat = {coat} }}");
    for degrees in [0.0_f32, 80.0] {
        let cosine = degrees.to_radians().cos();
        let passed = 0.96 * (1.0 - (1.0 - cosine).powi(5));
        let sheet = format!("type = 'disk'\nradius = 9\nnormal = [0, 0, 1]\nrotate = [{degrees}, 0, 0]\n{material}");
        assert_within(mean(&dir.channel(&format!("{HEAD_ON}[[objects]]\n{sheet}"), SMALL, "G")), passed, 1e-3, "seen");
        let lamp = format!(
            "type = 'disk'\nradius = 0.01\nnormal = [0, -1, 0]\nrotate = [{degrees}, 0, 0]\ntranslate = [0, 1, 0]\n{material}"
        );
        let lit = dir.channel(&format!("{GROUND}{lamp}"), "--size 24x24 --set render.max_bounces=1", "G");
        assert_within(mean(&lit), 1e-4 * cosine * passed, 0.01, "as a lamp");
    }
}

#[test]
fn a_solid_that_transmits_diffusely_absorbs_inside() {
    let dir = TestDir::new();
    let slab = |absorption: f32| {
        let material =
            format!("type = 'principled', specular = 0, diffuse_transmission = 1, absorption = {absorption}");
        let scene = format!(
            "{HEAD_ON}environment.color = 1\nobjects = [{{ type = 'box', size = [900, 900, 1], material = {{ {material} }} }}]"
        );
        mean(&dir.channel(&scene, SMALL, "G"))
    };
    assert_within(slab(1e-9), 1.0, 0.005, "clear");
    // Lambertian light crosses a slab of optical depth 1 with the share 2 E₃(1).
    assert_within(slab(1.0), 0.219_384, 0.02, "absorbing");
}

#[test]
fn half_transparent_sheets_cover_exactly_their_share_of_each_pixel() {
    let dir = TestDir::new();
    let sheet = |depth: f32, alpha: f32, color: f32| {
        format!(
            "{{ type = 'disk', center = [0, 0, {depth}], normal = [0, 0, 1], radius = 2, material = {{ type = 'principled', unlit = true, color = {color}, alpha = {alpha} }} }}"
        )
    };
    let scene = format!("{HEAD_ON}objects = [{}, {}]", sheet(1.0, 0.3, 0.9), sheet(0.0, 0.45, 0.2));
    for flags in ["--size 24x24 --samples 4", "--size 24x24 --samples 4 --denoise"] {
        for (channel, expected) in [("A", 1.0 - 0.7 * 0.55), ("G", 0.3 * 0.9 + 0.7 * 0.45 * 0.2)] {
            for value in dir.channel(&scene, flags, channel) {
                assert_within(value, expected, 0.005, channel);
            }
        }
    }
}

#[test]
fn glass_before_a_wall_is_opaque_in_the_studio() {
    let scene = "render = { studio = 'softbox', transparent = true }\n\
        camera = { position = [0, 2, 7], look_at = [0, 1, 0], fov = 24 }\n\
        objects = [{ type = 'box', size = [20, 0.2, 20], center = [0, -0.1, 0] }, { type = 'box', size = [20, 10, 0.2], center = [0, 5, -4] },\n\
        { type = 'cylinder', base = [0, 0.01, 0], top = [0, 2, 0], radius = 0.5, material = { type = 'glass' } }]";
    assert!(TestDir::new().channel(scene, "--size 40x30 --samples 16", "A").iter().all(|&alpha| alpha == 1.0));
}
