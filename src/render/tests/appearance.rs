//! Alpha, the two sides of a face, and textures.

use super::*;
use crate::image::ColorEncoding;
use crate::io::png;

/// A level square that faces up, with the keys of a principled material.
fn sheet(height: f32, material: &str) -> String {
    format!(
        "[[objects]]\ntype = 'mesh'\nvertices = [[-1, {height}, 1], [1, {height}, 1], [1, {height}, -1], [-1, {height}, -1]]\n\
        faces = [[0, 1, 2, 3]]\nmaterial = {{ type = 'principled', {material} }}\n"
    )
}

/// Renders a scene that may name an image as `a.png`.
fn render_with_image(size: [usize; 2], texel: impl Fn(usize, usize) -> Vec3, text: &str) -> Picture {
    let folder = tempfile::tempdir().unwrap();
    let texels: Vec<Vec4> = (0..size[0] * size[1]).map(|at| texel(at % size[0], at / size[0]).extend(1.0)).collect();
    let header = png::Header { size, has_alpha: false, has_16_bits: true, encoding: ColorEncoding::Srgb };
    png::write_image(header, &texels, None, std::fs::File::create(folder.path().join("a.png")).unwrap()).unwrap();
    compile(&Scene::parse(text, folder.path()).unwrap()).render()
}

#[test]
fn alpha_is_coverage_for_shadows_and_every_kind_of_surface() {
    let lit = "lights = [{ type = 'sun', from = [0, 1, 0], irradiance = 3.14159265, angle = 0 }]\n";
    let black = "color = 0, specular = 0, alpha = 0.25";
    let ball = format!(
        "[[objects]]\ntype = 'sphere'\ncenter = [0, 3, 0]\nradius = 1\nmaterial = {{ type = 'principled', {black} }}\n"
    );
    let copies = sheet(1.0, black) + "instances = [{}, { translate = [0, 1, 0] }, { translate = [0, 2, 0] }]\n";
    for (blocker, passed) in [
        (sheet(1.0, black), 0.75),
        (ball, 0.75 * 0.75),
        (copies, 0.75 * 0.75 * 0.75),
        (sheet(1.0, &format!("{black}, alpha_cutoff = 0.3")), 1.0),
        (sheet(1.0, &format!("{black}, alpha_cutoff = 0.2")), 0.0),
    ] {
        assert_within(mean(&render(&format!("{PROBE}{lit}{FLOOR}{blocker}"))), 0.5 * passed, 0.02, &blocker);
    }
}

#[test]
fn alpha_holds_for_other_integrators_layers_and_cast_rays() {
    let mut scene =
        scene(&format!("{PROBE}output.layers = ['depth']\n{}{}", sheet(0.0, "alpha = 0"), sheet(-1.0, "alpha = 0.25")));
    for integrator in ["normal", "ao", "clay", "path"] {
        let picture = compile(scene.set("render.integrator", integrator).unwrap()).render();
        assert_within(picture.channel("A").unwrap().iter().sum::<f32>() / 16.0, 0.25, 0.02, integrator);
        assert!(picture.channel("Z").unwrap().iter().all(|&depth| depth > 1.0));
    }

    let rays: Vec<_> =
        (0..4000).map(|step| crate::Ray::new([step as f32 / 5000.0, 1.0, 0.1], [0.0, -1.0, 0.0])).collect();
    let hits: Vec<_> =
        crate::World::new(&scene, &mut Warnings::default()).unwrap().cast(&rays).into_iter().flatten().collect();
    assert!(hits.iter().all(|hit| hit.object == 1));
    assert!((900..1100).contains(&hits.len()), "{} of 4000 rays hit", hits.len());
}

#[test]
fn a_back_reflects_emits_or_is_hidden() {
    for (back, seen) in [("reflects", 0.0), ("emits", 2.0), ("hidden", 0.5)] {
        let turned =
            sheet(0.0, &format!("color = 0, specular = 0, emission = 2, back = '{back}'")) + "rotate = [180, 0, 0]";
        assert_eq!(mean(&render(&format!("{PROBE}environment.color = 0.5\n{turned}"))), seen, "{back}");
    }
}

#[test]
fn lights_with_two_sides_textures_and_alpha_are_sampled_without_bias() {
    let checker = "{ type = 'checker', colors = [0, 1], scale = 3, factor = 4 }";
    let emitter = format!("material = {{ type = 'principled', emission = {checker}, alpha = 0.6, back = 'emits' }}");
    let objects = format!(
        "{}[[objects]]\ntype = 'sphere'\ncenter = [2, 2, 0]\nradius = 1\n{emitter}\n\
        [[objects]]\ntype = 'rectangle'\ncorner = [-3, 1, 0]\nedge_u = [0, 0, 2]\nedge_v = [2, 1, 0]\n{emitter}\n",
        sheet(3.0, "emission = 3, alpha = 0.5, back = 'emits'")
    );
    assert_strategies_agree(&compile(scene(&format!("{PROBE}{FLOOR}{objects}")).samples(8192)), "textured lights");
}

/// A scene that looks down on a unit square whose u runs along +X and v along -Z.
fn on_square(size: u32, samples: u32, material: &str) -> String {
    format!(
        "render = {{ size = [{size}, {size}], samples = {samples}, filter = 'box' }}\noutput.layers = ['normal']\n\
        camera = {{ position = [0.5, 1, -0.5], look_at = [0.5, 0, -0.5], up = [0, 0, -1], orthographic = true, height = 1 }}\n\
        [[objects]]\ntype = 'rectangle'\ncorner = [0, 0, 0]\nedge_u = [1, 0, 0]\nedge_v = [0, 0, -1]\nmaterial = {{ type = 'principled', {material} }}\n"
    )
}

#[test]
fn normal_and_bump_maps_tilt_the_normal_alike_in_the_integrator_and_the_layer() {
    let image = "type = 'image', file = 'a.png'";
    let tilted: fn(usize, usize) -> Vec3 = |_, _| Vec3::new(0.8, 0.5, 0.9);
    let ramp: fn(usize, usize) -> Vec3 = |_, y| Vec3::splat(y as f32 / 64.0);
    for (texel, material, wanted) in [
        (tilted, format!("normal = {{ {image} }}"), Vec3::new(0.6, 0.8, 0.0)),
        (tilted, format!("normal = {{ {image}, factor = 0.5 }}"), Vec3::new(0.3, 0.8, 0.0).normalize()),
        // Turned by 90°, s = -v.
        (tilted, format!("normal = {{ {image}, rotate = 90 }}"), Vec3::new(0.0, 0.8, 0.6)),
        // It rises towards +Z by three quarters of its width.
        (ramp, format!("bump = {{ {image}, factor = 0.75 }}"), Vec3::new(0.0, 0.8, -0.6)),
    ] {
        let picture = render_with_image([64, 64], texel, &on_square(3, 4, &material));
        let middle = |names: [&str; 3]| Vec3::from(names.map(|name| picture.channel(name).unwrap()[4]));
        assert!(middle(["normal.X", "normal.Y", "normal.Z"]).abs_diff_eq(wanted, 2e-3), "{material}");
        assert!((2.0 * middle(["R", "G", "B"]) - 1.0).abs_diff_eq(wanted, 2e-3), "{material}");
    }
}

#[test]
fn a_minified_texture_starts_without_noise_and_ends_sharp() {
    let unlit = "unlit = true, color = { type = 'image', file = 'a.png', encoding = 'linear' }";
    let fine = render_with_image([256, 256], |x, y| Vec3::splat(((x ^ y) & 1) as f32), &on_square(8, 1, unlit));
    assert!(reds(&fine).iter().all(|red| (red - 0.5).abs() < 1e-3));
    // These stripes are a pixel wide. Without mipmaps they converge to 1 - 1/128 and 1/128.
    let stripes = render_with_image([256, 256], |x, _| Vec3::splat((x >> 5 & 1) as f32), &on_square(8, 256, unlit));
    assert!(reds(&stripes)[3] > 0.975 && reds(&stripes)[4] < 0.025, "{:?}", &reds(&stripes)[..8]);
}

#[test]
fn a_black_picture_says_why() {
    let dome = compile(&scene(&format!("{PROBE}environment.color = 1\n[[objects]]\ntype = 'sphere'\nradius = 5")));
    assert!(Renderer::new(&dome).why_black(&dome.render()).unwrap().contains("inside a closed surface"));
}

#[test]
fn a_hidden_back_shades_only_what_is_not_seen_through_it() {
    let lit = "lights = [{ type = 'sun', from = [0, 1, 0], irradiance = 3.14159265, angle = 0 }]\n";
    for (height, seen) in [(0.05, 0.5), (1.0, 0.0)] {
        let turned = sheet(-height, "color = 0, specular = 0, back = 'hidden'") + "rotate = [180, 0, 0]";
        assert_within(mean(&render(&format!("{PROBE}{lit}{FLOOR}{turned}"))), seen, 1e-4, "floor");
    }
}
