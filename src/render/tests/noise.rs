//! Guiding, regularisation, and the denoiser with its guides.

use super::*;

/// A closed room. Its lamp lies in a tray and shines at the ceiling, so all that the camera sees is lit indirectly.
fn uplit_room(settings: &str) -> Scene {
    let mut scene = scene(&format!(
        "render = {{ size = [64, 48], samples = 96, max_bounces = 5, {settings} }}\n\
        camera = {{ position = [0, 0, 0.9], look_at = [0, -1, 0], fov = 70 }}\n\
        lights = [{{ type = 'spot', position = [0.5, 0.7, 0], look_at = [0.5, 1, 0], intensity = 30, angle = 50 }}]\n\
        [[objects]]\ntype = 'sphere'\ncenter = [-0.4, -0.7, 0]\nradius = 0.3\n\
        material = {{ type = 'principled', roughness = 0.3, clearcoat = 1, transmission = 0.3 }}\n\
        [[objects]]\ntype = 'sphere'\ncenter = [0.4, -0.7, 0]\nradius = 0.3\nmaterial = {{ type = 'metallic-roughness' }}"
    ));
    scene.add(Object::mesh(cube()).material(&Material::diffuse([0.6; 3])));
    scene.set("objects.2.normals", "flat").unwrap().clone()
}

/// Sums over several renders of one scene.
#[derive(Default)]
struct Measurement {
    brightness: f32,
    /// The variance times the number of rays. Halving it is as good as tracing twice as fast.
    noise_cost: f32,
}

/// Measures the room on pairs of seeds. One pair would not do, since what guiding learns moves its noise by a third.
fn measure_room(settings: &str) -> Measurement {
    let mut total = Measurement::default();
    for seed in [1, 3, 5, 7] {
        let [first, second] =
            [seed, seed + 1].map(|seed| compile(uplit_room(&format!("{settings}, seed = {seed}")).size(192, 128)));
        let renderer = Renderer::new(&first);
        let first = renderer.render();
        let second = second.render();
        let squared_difference: f32 = differences(&first, &second).map(|difference| difference.powi(2)).sum();
        total.brightness += mean(&first) + mean(&second);
        total.noise_cost += squared_difference * renderer.ray_count() as f32;
    }
    total
}

#[test]
fn guiding_keeps_the_brightness_and_takes_less_noise_for_the_same_rays() {
    let plain = measure_room("guiding = false");
    let guided = measure_room("guiding = true");
    assert_within(guided.brightness, plain.brightness, 0.01, "brightness");
    let gain = plain.noise_cost / guided.noise_cost;
    assert!(gain > 1.5, "guiding is only {gain} times as efficient");
}

#[test]
fn guided_light_in_a_glowing_sphere_is_the_geometric_series() {
    // A point light at the centre gives the wall an irradiance of 1, and each bounce returns half of that again.
    let built = compile(&scene(
        "render = { size = [160, 128], samples = 24, max_bounces = 4 }\ncamera = { position = [0, 0, 0.5], look_at = [0, 0, 1] }\n\
        lights = [{ type = 'spot', position = [0, 0, 0], look_at = [0, 0, -1], intensity = 1, angle = 30, blend = 0 }]\n\
        objects = [{ type = 'sphere', radius = 1, material = { type = 'diffuse', color = 0.5 } }]",
    ));
    // Whatever one part of a sphere's wall reflects falls evenly on all of it.
    let lit_share = (1.0 - 15_f32.to_radians().cos()) / 2.0;
    let renderer = Renderer::new(&built);
    assert_within(mean(&renderer.render()), lit_share * (0.25 + 0.125 + 0.0625) / PI, 0.01, "the wall");
    assert!(renderer.is_guided());
}

#[test]
fn guiding_finds_the_one_bright_patch_that_lights_a_wall() {
    // The wall that the camera sees is evenly lit, so all that differs between pixels is noise.
    let noise_cost = |guiding: bool| {
        let compiled = compile(&scene(&format!(
            "render = {{ size = [200, 160], samples = 8, max_bounces = 2, guiding = {guiding} }}\n\
            camera = {{ position = [0, 0, 0.5], look_at = [0, 0, 1] }}\n\
            lights = [{{ type = 'spot', position = [0, 0, 0], look_at = [0, 0, -1], intensity = 1, angle = 40, blend = 0 }}]\n\
            objects = [{{ type = 'sphere', radius = 1, material = {{ type = 'diffuse', color = 0.5 }} }}]"
        )));
        let renderer = Renderer::new(&compiled);
        let picture = renderer.render();
        let mean = mean(&picture);
        reds(&picture).iter().map(|red| (red - mean).powi(2)).sum::<f32>() * renderer.ray_count() as f32
    };
    // Roulette and splitting alone gain little here, so only well-fitted directions meet the bound.
    let gain = noise_cost(false) / noise_cost(true);
    assert!(gain > 20.0, "guiding is only {gain} times as efficient");
}

#[test]
fn guiding_stays_off_under_an_even_sky() {
    let ball = "[[objects]]\ntype = 'sphere'\ncenter = [0, 1, 0]\nradius = 1";
    let built = compile(&scene(&format!(
        "render = {{ size = [320, 240], samples = 1 }}\nenvironment.color = 1\n{FLOOR}{ball}"
    )));
    let renderer = Renderer::new(&built);
    renderer.render();
    assert!(!renderer.is_guided());
}

#[test]
fn guiding_and_denoising_change_no_bit_for_threads_stops_regions_or_late_guides() {
    let mut scene = uplit_room("denoise = true");
    let built = compile(scene.size(560, 24).samples(20).layers(&[crate::Layer::Noisy, crate::Layer::Normal]));
    let whole = on_threads(1, || built.render());
    assert!(on_threads(5, || built.render()) == whole);

    // The first samples have no guides, and the render is stopped again and again, in training too.
    let plain = compile(scene.clone().denoise(false));
    let plain_renderer = Renderer::new(&plain);
    let renderer = Renderer::new(&built);
    let mut begun = plain_renderer.film(None);
    let mut film = renderer.film(None);
    plain_renderer.advance(&mut begun, 18, &|| false, &|_| {});
    for (tile, begun_tile) in film.tiles.iter_mut().zip(begun.tiles) {
        tile.samples = begun_tile.samples;
        tile.sums = begun_tile.sums;
    }
    let questions = std::sync::atomic::AtomicU32::new(1);
    while !film.tiles.iter().all(|tile| renderer.is_done(tile, 20)) {
        let should_stop = || questions.fetch_add(1, std::sync::atomic::Ordering::Relaxed).is_multiple_of(3);
        renderer.advance(&mut film, 20, &should_stop, &|_| {});
    }
    assert!(renderer.is_guided());
    assert!(renderer.develop(&film) == whole);
    assert!(whole.channel("noisy.R") == Some(reds(&plain.render())));
    assert!(whole.channel("noisy.R") != Some(reds(&whole)));

    let part = compile(scene.set("render.region", "[530, 5, 9, 11]").unwrap()).render();
    assert!(reds(&part).chunks(9).eq(reds(&whole).chunks(560).skip(5).take(11).map(|row| &row[530..539])));
}

#[test]
fn denoising_comes_nearer_the_truth_at_few_samples_and_at_thousands() {
    let mut scene = starter(39, 16384);
    let truth = compile(scene.set("render.seed", "7").unwrap()).render();
    // The error is measured roughly as a screen shows it.
    let shown = |red: &f32| red.min(1.0).sqrt();
    let error_of = |picture: &Picture| -> f32 {
        reds(picture).iter().zip(reds(&truth)).map(|(red, true_red)| (shown(red) - shown(true_red)).powi(2)).sum()
    };
    // Without its guides the denoiser misses the first two bounds, and without the limit on its changes the last.
    for (samples, least_gain) in [(4, 2.9), (64, 2.1), (2048, 1.0)] {
        scene.samples(samples).set("render.seed", "1").unwrap();
        let [noisy, clean] = [false, true].map(|denoise| compile(scene.denoise(denoise)).render());
        let gain = error_of(&noisy) / error_of(&clean);
        assert!(gain > least_gain, "at {samples} samples the error falls only {gain} times");
        assert_eq!(clean.channel("A"), noisy.channel("A"));
        assert_within(mean(&clean), mean(&truth), 0.02, "brightness");
    }
}

#[test]
fn denoising_puts_no_colour_where_a_transparent_picture_is_empty() {
    let mut scene = scene("render = { size = [40, 40], samples = 4, studio = true, transparent = true }");
    let picture = compile(scene.add(Object::sphere([0.0; 3], 1.0)).denoise(true)).render();
    assert!(picture.pixels().all(|[red, _, _, alpha]| (red == 0.0) == (alpha == 0.0) && red <= 1.5 * alpha));
}

#[test]
fn the_guide_layers_look_through_a_mirror_and_depth_and_normal_do_not() {
    let picture = render(&format!(
        "{PROBE}output.layers = ['albedo', 'guide-normal', 'normal', 'depth']\nenvironment.color = 1\nobjects = [
        {{ type = 'plane', material = {{ type = 'metal', color = 0.5 }} }},
        {{ type = 'plane', point = [0, 1, 0], normal = [0.6, -0.8, 0], material = {{ type = 'diffuse', color = 0.6 }} }}]"
    ));
    for (channel, expected) in [("albedo.G", 0.3), ("guide.X", 0.6), ("normal.Y", 1.0), ("Z", 0.1)] {
        assert_within(picture.channel(channel).unwrap()[5], expected, 1e-3, channel);
    }
}

#[test]
fn the_studio_has_no_fireflies_around_metal_or_glass_and_keeps_its_brightness() {
    for material in [Material::metal([0.9; 3], 0.0), Material::glass(1.5, 0.0)] {
        let [blurred, exact] = [true, false].map(|regularize| {
            [1, 2].map(|seed| {
                // The camera looks at the floor alone, on the side towards the light and on the other.
                let mut scene = scene(&format!(
                    "render = {{ size = [48, 48], samples = 64, studio = true, seed = {seed} }}\n\
                    camera = {{ position = [0, -0.9, 2], look_at = [0, -1, 1.9], fov = 60 }}"
                ));
                if !regularize {
                    scene.set("render.regularize", "false").unwrap();
                }
                compile(scene.add(Object::sphere([0.0; 3], 1.0).material(&material))).render()
            })
        });

        let worst_noise = |[first, second]: &[Picture; 2]| differences(first, second).fold(0.0, f32::max);
        let blurred_noise = worst_noise(&blurred);
        let exact_noise = worst_noise(&exact);
        // A firefly is one sample that finds the sun, of irradiance 2.2 and 25° wide, by way of the floor.
        let firefly = 0.55 * 2.2 / (PI * 12.5_f32.to_radians().sin().powi(2)) / 64.0;
        assert!(blurred_noise < firefly, "{blurred_noise} is a firefly");
        assert!(blurred_noise < 0.5 * exact_noise, "{blurred_noise} is not far below {exact_noise}");
        assert_within(mean(&blurred[0]), mean(&exact[0]), 0.02, "brightness");
    }
}

#[test]
fn regularizing_leaves_a_mirror_sharp_that_the_camera_sees() {
    // Only an exact reflection finds so small a lamp, which is behind the camera.
    let objects = "objects = [{ type = 'plane', material = { type = 'metal', color = 0.5 } }, \
        { type = 'sphere', center = [0, 9, 0], radius = 0.1, emission = 1, material = { type = 'diffuse', color = 0 } }]";
    let mut scene = scene(&format!("{PROBE}{objects}"));
    let picture = compile(scene.set("render.regularize", "true").unwrap()).render();
    assert_within(mean(&picture), 0.5, 1e-4, "the lamp in the mirror");
}
