//! Shadow catchers, the softbox studio, and what the camera does not see.

use crate::TestDir;

/// The green and the alpha of a catcher that is seen from straight above, with 32 pixels over 4 units.
fn from_above(dir: &TestDir, light: &str, object: &str, flags: &str) -> [Vec<f32>; 2] {
    let scene = format!(
        r#"render = {{ size = [32, 32], samples = 256, filter = "box", transparent = true }}
        camera = {{ position = [0, 9, 0], look_at = [0, 0, 0], up = [0, 0, -1], orthographic = true, height = 4 }}
        {light}
        objects = [{{ type = "plane", material = {{ type = "shadow-catcher" }} }}, {object}]"#
    );
    dir.write("s.toml", scene);
    dir.expect(0, &format!("render s.toml -o s.exr {flags}"));
    let mut exr = dir.exr("s.exr");
    ["G", "A"].map(|name| exr.remove(name).unwrap().values)
}

/// The distance of a pixel's centre from the middle of the floor.
fn distance(pixel: usize) -> f32 {
    ((pixel % 32) as f32 - 15.5).hypot((pixel / 32) as f32 - 15.5) / 8.0
}

/// Asserts that the mean error against a function of the distance is small, over the distances that are chosen.
#[track_caller]
fn assert_follows(values: &[f32], is_chosen: impl Fn(f32) -> bool, expected: impl Fn(f32) -> f32, tolerance: f32) {
    let pixels = (0..values.len()).filter(|&pixel| is_chosen(distance(pixel)));
    let errors = Vec::from_iter(pixels.map(|pixel| (values[pixel] - expected(distance(pixel))).abs()));
    let mean = errors.iter().sum::<f32>() / errors.len() as f32;
    assert!(mean <= tolerance, "{mean} over {} pixels", errors.len());
}

/// A black ball over the catcher, which the camera does not see.
const BALL: &str = "{ type = 'sphere', center = [0, 1, 0], radius = 0.5, color = 0, look = 'matte', visible = false }";

/// The form factor r² h / d³ of the [`BALL`], from a point of the floor.
fn hidden_sky(radius: f32) -> f32 {
    0.25 / radius.hypot(1.0).powi(3)
}

#[test]
fn a_shadows_alpha_is_the_share_of_the_sky_that_is_hidden_also_when_denoised() {
    let dir = TestDir::new();
    for (flags, tolerance) in [("", 0.006), ("-s 16 --denoise", 0.012)] {
        let [green, alpha] = from_above(&dir, "environment.color = 3", BALL, flags);
        assert_follows(&alpha, |_| true, hidden_sky, tolerance);
        assert!(green.iter().all(|&green| green < 1e-3));
    }
}

#[test]
fn a_denoised_soft_shadow_has_no_more_grain_than_500_times_the_samples_would_leave() {
    let dir = TestDir::new();
    let scene = format!(
        r#"render = {{ size = [128, 128], samples = 16, transparent = true }}
        camera = {{ position = [0, 5, 5], look_at = [0, 0, 0], fov = 25 }}
        environment.color = 0.3
        lights = [{{ type = "sun", from = [0, 1, 0], irradiance = 2, angle = 45 }}]
        objects = [{{ type = "plane", material = {{ type = "shadow-catcher" }} }}, {BALL}]"#
    );
    dir.write("s.toml", scene);
    // The true shadow is smooth, so second differences along the rows measure the variance of its noise.
    let [noisy, denoised] = ["", "--denoise"].map(|flags| {
        dir.expect(0, &format!("render s.toml -o s.exr {flags}"));
        let alpha = dir.exr("s.exr").remove("A").unwrap().values;
        let triples = alpha.chunks(128).flat_map(|row| row.windows(3));
        triples.map(|triple| (triple[0] - 2.0 * triple[1] + triple[2]).powi(2)).sum::<f32>()
    });
    assert!(denoised < noisy / 500.0, "the variance falls by a factor of {}", noisy / denoised);
}

#[test]
fn a_catcher_darkens_the_environment_that_it_shows() {
    let [green, alpha] = from_above(&TestDir::new(), "environment.color = 2", BALL, "--set render.transparent=false");
    assert_follows(&green, |_| true, |radius| 2.0 * (1.0 - hidden_sky(radius)), 0.012);
    assert!(alpha.iter().all(|&alpha| alpha == 1.0));
}

#[test]
fn one_of_two_lamps_that_is_hidden_takes_its_own_share() {
    let lamps = "lights = [{ type = 'point', position = [0, 2, 0], intensity = 4 }, \
        { type = 'point', position = [0, 0.25, 0], intensity = 0.5 }]";
    let [_, alpha] = from_above(&TestDir::new(), lamps, BALL, "");
    // I h / d³, and the cone of the ball from the upper lamp has a half angle of 30°.
    let from = |height: f32, intensity: f32, radius: f32| intensity * height / radius.hypot(height).powi(3);
    let share = |radius| from(2.0, 4.0, radius) / (from(2.0, 4.0, radius) + from(0.25, 0.5, radius));
    assert_follows(&alpha, |radius| radius < 1.05, share, 0.02);
    assert_follows(&alpha, |radius| radius > 1.25, |_| 0.0, 1e-5);
}

#[test]
fn glass_over_a_catcher_is_as_clear_as_fresnel_says() {
    let pane = "{ type = 'disk', center = [0, 8, 0], radius = 0.6, \
        material = { type = 'principled', transmission = 1, roughness = 0, thin_walled = true } }";
    let [green, alpha] = from_above(&TestDir::new(), "environment.color = 1", pane, "");
    // glTF's thin wall reflects once: ((1.5 - 1) / (1.5 + 1))².
    for values in [green, alpha] {
        assert_follows(&values, |radius| radius < 0.5, |_| 0.04, 0.015);
    }
}

#[test]
fn a_hidden_lamp_still_shines() {
    let dir = TestDir::new();
    let lamp = "{ type = 'sphere', center = [0, 1, 0], radius = 0.5, emission = 1, look = 'matte', color = 0, visible = false }";
    let [green, _] = from_above(&dir, "", lamp, "--set 'objects.0.material={type=\"diffuse\",color=1}'");
    assert_follows(&green, |_| true, hidden_sky, 0.004);
}

#[test]
fn a_bare_model_stands_on_its_background_over_a_shadow_that_ends_within_the_picture() {
    let dir = TestDir::new();
    let render = |flags: &str| {
        dir.expect(0, &format!("render jack.obj --size 60x60 -s 32 -o s.png {flags}"));
        image::open(dir.path("s.png")).unwrap().into_rgba8()
    };
    for (flags, corner) in [
        ("--shadow", [255; 4]),
        ("--look clay --background '#336699'", [0x33, 0x66, 0x99, 255]),
        ("--shadow --transparent", [0; 4]),
    ] {
        assert_eq!(render(flags)[(0, 0)].0, corner, "{flags}");
    }

    dir.write("s.toml", "render = { studio = true, size = [60, 60] }\nobjects = [{ type = 'box' }]");
    assert_eq!(dir.expect(0, "render s.toml --background white -o s.png").stderr, "");
    assert_eq!(image::open(dir.path("s.png")).unwrap().into_rgb8()[(0, 0)].0, [255; 3]);

    let shadow_pixels = |flags: &str| {
        let picture = render(flags);
        assert!((0..60).all(|x| picture[(x, 59)].0[3] < 24 && picture[(59, x)].0[3] < 24));
        picture.pixels().filter(|pixel| pixel.0[..3] == [0; 3] && pixel.0[3] > 40).count()
    };
    assert!(shadow_pixels("--shadow --transparent") > 50);
    assert_eq!(shadow_pixels("--no-shadow --transparent"), 0);
}

#[test]
fn a_users_lights_replace_the_studios() {
    let dir = TestDir::new();
    let sun = "--set 'lights.+={type=\"sun\",from=[0,0,1],irradiance=3.14159265,angle=0}'";
    dir.expect(
        0,
        &format!("render cube.obj --look matte --color 0.5 --from 0,0,1 --no-shadow {sun} --size 9x9 -o s.exr"),
    );
    assert!((dir.exr("s.exr")["G"].values[40] - 0.5).abs() < 1e-3);
}
