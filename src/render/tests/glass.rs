//! Thin walls, volumes in volumes, and light through thin panes.

use super::*;

/// The share of light that passes a slab of index 1.5 head-on, without being reflected inside it.
const STRAIGHT_THROUGH_SLAB: f32 = 0.96 * 0.96;
/// The share that passes with any number of reflections.
const THROUGH_SLAB: f32 = 0.96 / 1.04;

/// A box from -2 to 2 across, between two heights.
fn slab(bottom: f32, top: f32, material: &str) -> String {
    let corners = (0..8).map(|bits| {
        let x = if bits & 1 == 0 { -2 } else { 2 };
        let y = if bits & 2 == 0 { bottom } else { top };
        let z = if bits & 4 == 0 { -2 } else { 2 };
        format!("[{x}, {y}, {z}]")
    });
    format!(
        "[[objects]]\ntype = 'mesh'\nnormals = 'flat'\nvertices = [{}]\nmaterial = {{ {material} }}\n\
        faces = [[0, 2, 3, 1], [4, 5, 7, 6], [0, 1, 5, 4], [2, 6, 7, 3], [0, 4, 6, 2], [1, 3, 7, 5]]\n",
        corners.collect::<Vec<_>>().join(", ")
    )
}

/// A disk of thin-walled glass.
fn pane(height: f32, normal: &str) -> String {
    format!(
        "[[objects]]\ntype = 'disk'\ncenter = [0, {height}, 0]\nradius = 1\nnormal = {normal}\n\
        material = {{ type = 'principled', transmission = 1, roughness = 0, thin_walled = true }}\n"
    )
}

/// A black lamp of radiance 1, far below the camera.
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
    let reflected = |near: f32, far: f32| ((near - far) / (near + far)).powi(2);
    // Stokes's pile of plates: R / (1 - R) adds up over the interfaces.
    let reflectances = [reflected(1.0, 2.0), reflected(2.0, 1.8), reflected(1.8, 1.0)];
    let passed = 1.0 / (1.0 + reflectances.iter().map(|r| r / (1.0 - r)).sum::<f32>());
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
fn the_sun_and_a_lamp_light_the_floor_behind_a_thin_pane() {
    let sun = "lights = [{ type = 'sun', from = [0, 1, 0], irradiance = 3.14159265, angle = 0 }]\n";
    let lamp = "lights = [{ type = 'point', position = [0, 10, 0], intensity = 314.159265 }]\n";
    let dark_floor = FLOOR.replace("0.5", "0.01");
    let glass = slab(1.0, 1.3, "type = 'glass'");
    // The slab brings the lamp nearer by a third of its thickness.
    for (light, glass, passed) in [
        (sun, &glass, STRAIGHT_THROUGH_SLAB),
        (lamp, &glass, STRAIGHT_THROUGH_SLAB * (10.0_f32 / 9.9).powi(2)),
        (lamp, &pane(1.0, "[0, 1, 0]"), 0.96),
    ] {
        assert_within(mean(&render(&format!("{PROBE}{light}{dark_floor}{glass}"))), 0.01 * passed, 0.003, glass);
    }

    let before_lamp = slab(-2.0, -1.0, "type = 'glass'");
    assert_within(mean(&render(&format!("{PROBE}{GLOW}{before_lamp}"))), THROUGH_SLAB, 0.003, "seen");
}

#[test]
fn through_thin_panes_sampling_lights_and_following_the_bsdf_agree() {
    let lights = "lights = [{ type = 'sun', from = [1, 2, 0], irradiance = 1, angle = 50 }]\n\
        [[objects]]\ntype = 'sphere'\ncenter = [-2, 6, 0]\nradius = 2\nemission = 3\n";
    let tinted = "type = 'glass', absorption = 1, color = 0.9";
    for panes in [slab(1.0, 1.1, tinted) + &pane(0.5, "[1, 3, 0]"), slab(0.5, 2.5, "type = 'glass'")] {
        let compiled = compile(scene(&format!("{PROBE}{lights}{FLOOR}{panes}")).samples(8192));
        assert!(compiled.world.features.thin_panes);
        assert_strategies_agree(&compiled, &panes);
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

#[test]
fn light_through_a_pane_takes_one_of_the_bounces() {
    let lamp = "[[lights]]\ntype = 'point'\nposition = [0, 2, 0]\nintensity = 8\n";
    let floor_with = |bounces: u32| {
        let mut scene = scene(&format!("{PROBE}{FLOOR}{lamp}{}", pane(1.0, "[0, 1, 0]")));
        mean(&compile(scene.set("render.max_bounces", &bounces.to_string()).unwrap()).render())
    };
    assert_eq!(floor_with(1), 0.0);
    assert_within(floor_with(2), 0.96 / PI, 0.005, "through the pane");
}
