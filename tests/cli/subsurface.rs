//! Subsurface scattering.

use super::media::HEAD_ON;
use super::{TestDir, mean};

const WAXY: &str = "type = 'principled', specular = 0, subsurface = 1";

#[test]
fn a_thick_slab_has_the_colour_of_its_material() {
    let dir = TestDir::new();
    let expected = [0.9, 0.5, 0.1];
    let textured = "{ type = 'checker', colors = [[0.9, 0.5, 0.1], [0.9, 0.5, 0.1]] }";
    // A scan without a back has no inside, and must not turn dark for that.
    let open_sheet = "type = 'rectangle', corner = [-50, -50, 0], edge_u = [100, 0, 0], edge_v = [0, 100, 0]";
    let slab = "type = 'box', center = [0, 0, -50], size = [100, 100, 100]";
    for (shape, color) in [(slab, "[0.9, 0.5, 0.1]"), (slab, textured), (open_sheet, "[0.9, 0.5, 0.1]")] {
        let material = format!("{WAXY}, subsurface_radius = [0.3, 0.1, 0.02], color = {color}");
        let scene = format!("{HEAD_ON}environment.color = 1\nobjects = [{{ {shape}, material = {{ {material} }} }}]");
        let (channels, _) = dir.rendered(&scene, "");
        for (name, expected) in ["R", "G", "B"].into_iter().zip(expected) {
            let found = mean(&channels[name]);
            assert!((found - expected).abs() < 0.035, "{shape}, {color}: {found} is not {expected}");
        }
    }
}

#[test]
fn light_comes_through_a_thin_part_by_the_radius_of_each_channel() {
    let dir = TestDir::new();
    let material = format!("{WAXY}, color = 0.8, subsurface_radius = [1, 0.1, 0.002]");
    let scene = format!(
        "{HEAD_ON}lights = [{{ type = 'sun', from = [0, 0, -1], irradiance = 3.1416 }}]\n\
        objects = [{{ type = 'box', size = [50, 50, 0.2], material = {{ {material} }} }}]"
    );
    let (channels, _) = dir.rendered(&scene, "");
    let [red, green, blue] = ["R", "G", "B"].map(|name| mean(&channels[name]));
    // A slab that absorbs nothing lets about 1 / (1 + 0.75 τ) of diffuse light through.
    assert!((red - 0.87).abs() < 0.07 && (green - 0.4).abs() < 0.07 && blue < 0.01, "{red} {green} {blue}");
}

#[test]
fn a_look_is_the_same_at_any_scale() {
    let dir = TestDir::new();
    let picture = |scale: f32| {
        let scene = format!(
            "render = {{ size = [24, 24], samples = 64, studio = 'softbox' }}\n\
            objects = [{{ type = 'mesh', file = 'jack.obj', scale = {scale}, look = 'jade' }}]"
        );
        mean(&dir.channel(&scene, "--transparent", "G"))
    };
    assert!((picture(0.001) / picture(1000.0) - 1.0).abs() < 0.02);
}

#[test]
fn a_slab_that_lies_exactly_on_a_floor_looks_as_one_a_trifle_above_it() {
    let dir = TestDir::new();
    let lifted_by = |gap: f32| {
        let scene = format!(
            "{HEAD_ON}environment.color = 1\nobjects = [\n\
            {{ type = 'box', size = [4, 4, 0.125], material = {{ {WAXY}, color = 0.8, subsurface_radius = 0.1 }} }},\n\
            {{ type = 'box', center = [0, 0, {}], size = [9, 9, 1], material = {{ type = 'diffuse', color = 0 }} }}]",
            -0.5625 - gap
        );
        mean(&dir.channel(&scene, "", "G"))
    };
    assert!((lifted_by(0.0) - lifted_by(1e-3)).abs() < 0.02);
}

#[test]
fn a_look_takes_its_colours_from_a_texture() {
    let dir = TestDir::new();
    let paint = "{ type = 'principled', color = { type = 'checker', colors = [[0, 0, 0.9], [0, 0, 0.9]] } }";
    let scene =
        format!("{HEAD_ON}environment.color = 1\nobjects = [{{ type = 'box', look = 'skin', material = {paint} }}]");
    let (channels, _) = dir.rendered(&scene, "");
    assert!(mean(&channels["R"]) < 0.06 && mean(&channels["B"]) > 0.8);
}
