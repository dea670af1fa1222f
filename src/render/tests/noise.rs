//! Guiding, regularisation, and the denoiser with its features.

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

fn squared_difference(first: &Picture, second: &Picture) -> f32 {
    reds(first).iter().zip(reds(second)).map(|(a, b)| (a - b).powi(2)).sum::<f32>() / reds(first).len() as f32
}

#[test]
fn guiding_keeps_the_brightness_and_takes_less_noise_for_the_same_rays() {
    let measure_pair = |guiding: bool, seed: u32| {
        let [(first, rays), (second, _)] = [seed, seed + 1].map(|seed| {
            let built = compile(uplit_room(&format!("guiding = {guiding}, seed = {seed}")).size(192, 128));
            let renderer = Renderer::new(&built);
            let picture = renderer.render();
            assert_eq!(renderer.is_guided(), guiding);
            (picture, renderer.ray_count() as f32)
        });
        glam::Vec2::new(mean(&first) + mean(&second), squared_difference(&first, &second) * rays)
    };
    // What the guide learns differs from seed to seed, and moves the noise of one pair by a third.
    let measure = |guiding: bool| {
        <(f32, f32)>::from([1, 3, 5, 7].map(|seed| measure_pair(guiding, seed)).iter().sum::<glam::Vec2>())
    };
    let (plain, plain_cost) = measure(false);
    let (guided, guided_cost) = measure(true);
    assert_within(guided, plain, 0.01, "brightness");
    assert!(1.5 * guided_cost < plain_cost, "{guided_cost} and {plain_cost}");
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
fn guiding_and_denoising_change_no_bit_for_threads_stops_regions_or_late_features() {
    let mut scene = uplit_room("denoise = true");
    let built = compile(scene.size(560, 24).samples(20).layers(&[crate::Layer::Noisy, crate::Layer::Normal]));
    let on = |threads| rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
    let whole = on(1).install(|| built.render());
    assert!(on(5).install(|| built.render()) == whole);

    // The first samples have no features, and the render is stopped again and again, in training too.
    let plain = compile(scene.clone().denoise(false));
    let first = Renderer::new(&plain);
    let renderer = Renderer::new(&built);
    let mut begun = first.film(None);
    let mut film = renderer.film(None);
    first.advance(&mut begun, 18, &|| false, &|_| {});
    film.tiles.iter_mut().zip(begun.tiles).for_each(|(tile, old)| (tile.samples, tile.sums) = (old.samples, old.sums));
    let questions = std::sync::atomic::AtomicU32::new(1);
    while !film.tiles.iter().all(|tile| renderer.is_done(tile, 20)) {
        let should_stop = || questions.fetch_add(1, std::sync::atomic::Ordering::Relaxed).is_multiple_of(3);
        renderer.advance(&mut film, 20, &should_stop, &|_| {});
    }
    assert!(renderer.is_guided() && renderer.develop(&film) == whole);
    assert!(whole.channel("noisy.R") == Some(reds(&plain.render())) && whole.channel("noisy.R") != Some(reds(&whole)));

    let part = compile(scene.set("render.region", "[530, 5, 9, 11]").unwrap()).render();
    assert!(reds(&part).chunks(9).eq(reds(&whole).chunks(560).skip(5).take(11).map(|row| &row[530..539])));
}

#[test]
fn denoising_comes_nearer_the_truth_at_few_samples_and_at_thousands() {
    let mut scene = starter(39, 16384);
    let truth = compile(scene.set("render.seed", "7").unwrap()).render();
    for (samples, least_gain) in [(4, 2.0), (64, 1.3), (2048, 1.0)] {
        scene.samples(samples).set("render.seed", "1").unwrap();
        let [noisy, clean] = [false, true].map(|denoise| compile(scene.denoise(denoise)).render());
        let shown = |picture: &Picture| reds(picture).iter().map(|red| red.min(1.0).sqrt()).collect::<Vec<_>>();
        let error = |picture| shown(picture).iter().zip(shown(&truth)).map(|(a, b)| (a - b).powi(2)).sum::<f32>();
        assert!(least_gain * error(&clean) < error(&noisy), "{samples}: {} and {}", error(&clean), error(&noisy));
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
fn the_albedo_and_normal_layers_look_through_a_mirror_and_depth_does_not() {
    let picture = render(&format!(
        "{PROBE}output.layers = ['albedo', 'normal', 'depth']\nenvironment.color = 1\nobjects = [
        {{ type = 'plane', material = {{ type = 'metal', color = 0.5 }} }},
        {{ type = 'plane', point = [0, 1, 0], normal = [0.6, -0.8, 0], material = {{ type = 'diffuse', color = 0.6 }} }}]"
    ));
    for (channel, expected) in [("albedo.G", 0.3), ("normal.X", 0.6), ("Z", 0.1)] {
        assert_within(picture.channel(channel).unwrap()[5], expected, 1e-3, channel);
    }
}

#[test]
fn the_studio_has_no_fireflies_around_metal_or_glass_and_keeps_its_brightness() {
    for material in [Material::metal([0.9; 3], 0.0), Material::glass(1.5, 0.0)] {
        let [blurred, exact] = [true, false].map(|regularize| {
            [1, 2].map(|seed| {
                // It looks at the floor alone, on the side towards the light and on the other.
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
        let worst = |[a, b]: &[Picture; 2]| reds(a).iter().zip(reds(b)).map(|(a, b)| (a - b).abs()).fold(0.0, f32::max);
        // One sample that finds the sun, of irradiance 2.2 and 25° wide, by way of the floor.
        let firefly = 0.55 * 2.2 / (PI * 12.5_f32.to_radians().sin().powi(2)) / 64.0;
        assert!(
            worst(&blurred) < firefly && worst(&blurred) < 0.5 * worst(&exact),
            "{} {}",
            worst(&blurred),
            worst(&exact)
        );
        assert_within(mean(&blurred[0]), mean(&exact[0]), 0.02, "brightness");
    }
}
