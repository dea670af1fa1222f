//! Thin walls, volumes in volumes, and light through windows.

use super::*;

/// What a slab of index 1.5 passes head-on without inner reflections, and with them.
const SLAB: [f32; 2] = [0.96 * 0.96, 0.96 / 1.04];

/// A box from -2 to 2 across, between two heights.
fn slab(bottom: f32, top: f32, material: &str) -> String {
    let corners =
        (0..8).map(|n| format!("[{}, {}, {}]", 4 * (n & 1) - 2, if n & 2 == 0 { bottom } else { top }, (n & 4) - 2));
    format!(
        "[[objects]]\ntype = 'mesh'\nnormals = 'flat'\nvertices = [{}]\nmaterial = {{ {material} }}\n\
        faces = [[0, 2, 3, 1], [4, 5, 7, 6], [0, 1, 5, 4], [2, 6, 7, 3], [0, 4, 6, 2], [1, 3, 7, 5]]\n",
        corners.collect::<Vec<_>>().join(", ")
    )
}

fn pane(height: f32, normal: &str) -> String {
    format!(
        "[[objects]]\ntype = 'disk'\ncenter = [0, {height}, 0]\nradius = 1\nnormal = {normal}\n\
        material = {{ type = 'principled', transmission = 1, roughness = 0, thin_walled = true }}\n"
    )
}

const GLOW: &str = "[[objects]]\ntype = 'disk'\ncenter = [0, -9, 0]\nradius = 1\nemission = 1\nmaterial = { type = 'diffuse', color = 0 }\n";

#[test]
fn a_thin_pane_passes_the_same_from_both_sides() {
    // 1 - Schlick's F, head-on and at 45°.
    for (normal, passed) in [("[0, 1, 0]", 0.96), ("[0, -1, 0]", 0.96), ("[1, 1, 0]", 0.9579), ("[1, -1, 0]", 0.9579)] {
        assert_within(mean(&render(&format!("{PROBE}{GLOW}{}", pane(-2.0, normal)))), passed, 0.005, normal);
    }
}

#[test]
fn of_overlapping_volumes_the_higher_priority_absorbs() {
    let volume = |absorption: f32, priority| {
        format!("type = 'glass', ior = 1, absorption = {absorption}, priority = {priority}")
    };
    for (priorities, depth) in
        [([2, 1], 2.0 * 0.1 + 1.0 * 0.5), ([1, 2], 1.0 * 0.1 + 2.0 * 0.5), ([0, 0], 1.0 * 0.1 + 2.0 * 0.5_f32)]
    {
        let slabs = slab(-3.0, -1.0, &volume(0.1, priorities[0])) + &slab(-4.0, -2.0, &volume(0.5, priorities[1]));
        assert_within(mean(&render(&format!("{PROBE}{GLOW}{slabs}"))), (-depth).exp(), 0.01, "overlap");
    }
}

#[test]
fn a_liquid_that_touches_or_overlaps_its_glass_reflects_by_their_relative_index() {
    let reflected = |a: f32, b: f32| ((a - b) / (a + b)).powi(2);
    // Stokes's pile of plates: R / (1 - R) adds up over the interfaces.
    let passed = 1.0
        / (1.0
            + [reflected(1.0, 2.0), reflected(2.0, 1.8), reflected(1.8, 1.0)]
                .iter()
                .map(|r| r / (1.0 - r))
                .sum::<f32>());
    for top in [-2.0, -1.5] {
        let slabs =
            slab(-2.0, -1.0, "type = 'glass', ior = 2, priority = 1") + &slab(-3.0, top, "type = 'glass', ior = 1.8");
        assert_within(mean(&render(&format!("{PROBE}{GLOW}{slabs}"))), passed, 0.005, "liquid");
    }
}

#[test]
fn a_camera_inside_a_volume_sees_through_it() {
    let water = slab(-10.0, 1.0, "type = 'glass', ior = 1, absorption = 0.1");
    assert_within(mean(&render(&format!("{PROBE}{GLOW}{water}"))), (-0.91_f32).exp(), 1e-3, "inside");
}

#[test]
fn the_sun_and_a_lamp_light_the_floor_behind_a_window() {
    let sun = "lights = [{ type = 'sun', from = [0, 1, 0], irradiance = 3.14159265, angle = 0 }]\n";
    let lamp = "lights = [{ type = 'point', position = [0, 10, 0], intensity = 314.159265 }]\n";
    let dark_floor = FLOOR.replace("0.5", "0.01");
    let glass = slab(1.0, 1.3, "type = 'glass'");
    // The slab brings the lamp nearer by a third of its thickness.
    for (light, window, passed) in [
        (sun, &glass, SLAB[0]),
        (lamp, &glass, SLAB[0] * (10.0_f32 / 9.9).powi(2)),
        (lamp, &pane(1.0, "[0, 1, 0]"), 0.96),
    ] {
        assert_within(mean(&render(&format!("{PROBE}{light}{dark_floor}{window}"))), 0.01 * passed, 0.003, window);
    }
    assert_within(
        mean(&render(&format!("{PROBE}{GLOW}{}", slab(-2.0, -1.0, "type = 'glass'")))),
        SLAB[1],
        0.003,
        "seen",
    );
}

#[test]
fn through_windows_sampling_lights_and_following_the_bsdf_agree() {
    let lights = "lights = [{ type = 'sun', from = [1, 2, 0], irradiance = 1, angle = 50 }]\n\
        [[objects]]\ntype = 'sphere'\ncenter = [-2, 6, 0]\nradius = 2\nemission = 3\n";
    let tinted = "type = 'glass', absorption = 1, color = 0.9";
    for windows in [slab(1.0, 1.1, tinted) + &pane(0.5, "[1, 3, 0]"), slab(0.5, 2.5, "type = 'glass'")] {
        let world = compile(scene(&format!("{PROBE}{lights}{FLOOR}{windows}")).samples(8192));
        assert!(world.world.features.windows);
        let [both, lights, bsdf] = each_strategy(&world);
        assert_within(lights, both, 0.015, &windows);
        assert_within(bsdf, both, 0.015, &windows);
    }
}

#[test]
fn dispersion_bends_blue_more_than_red() {
    // The ray meets the plane at 45°. Green goes on at asin(sin 45° / 1.5), which is 16.87° off its way.
    let prism = "[[objects]]\ntype = 'plane'\nnormal = [1, 1, 0]\nmaterial = { type = 'principled', transmission = 1, roughness = 0, dispersion = 2 }\n\
        [[objects]]\ntype = 'rectangle'\ncorner = [-3.033, -10, -1]\nedge_u = [-5, 0, 0]\nedge_v = [0, 0, 2]\nemission = 1\nmaterial = { type = 'diffuse', color = 0 }\n";
    let picture = render(&format!("{PROBE}{prism}"));
    let [red, green, blue] = ["R", "G", "B"].map(|name| picture.channel(name).unwrap().iter().sum::<f32>());
    assert!(red < 0.01 * blue && (green / blue - 0.5).abs() < 0.05, "{red} {green} {blue}");
}
