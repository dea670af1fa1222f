//! Fog, smoke and milk, each case against a closed form.

use std::f32::consts::PI;

use super::{TestDir, assert_within, mean, standard_deviation};

/// A narrow view down the Z axis.
pub const HEAD_ON: &str = "camera = { position = [0, 0, 5], look_at = [0, 0, 0], orthographic = true, height = 0.01 }\n\
    render = { size = [16, 16], samples = 64, filter = 'box' }\n";
const WHITE_SKY: &str = "environment.color = 1\n";
const CUBE: &str = "v -1 -1 -1\nv 1 -1 -1\nv 1 1 -1\nv -1 1 -1\nv -1 -1 1\nv 1 -1 1\nv 1 1 1\nv -1 1 1\n\
    f 1 4 3 2\nf 5 6 7 8\nf 1 2 6 5\nf 2 3 7 6\nf 3 4 8 7\nf 4 1 5 8\n";

/// A .npy file of floats, with the last index running fastest.
pub fn npy(shape: [usize; 3], values: &[f32]) -> Vec<u8> {
    let [nx, ny, nz] = shape;
    let header = format!("{{'descr': '<f4', 'fortran_order': False, 'shape': ({nx}, {ny}, {nz}), }}\n");
    [b"\x93NUMPY\x01\x00", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), bytemuck::cast_slice(values)]
        .concat()
}

/// One of Mitsuba's grids in the unit cube, with the first index running fastest.
pub fn vol([nx, ny, nz]: [u32; 3], values: &[f32]) -> Vec<u8> {
    let corners = [0.0_f32, 0.0, 0.0, 1.0, 1.0, 1.0];
    [
        b"VOL\x03",
        bytemuck::cast_slice(&[1, nx, ny, nz, 1]),
        bytemuck::cast_slice(&corners),
        bytemuck::cast_slice(values),
    ]
    .concat()
}

impl TestDir {
    /// The mean green of some objects, as the narrow view sees them against a white sky.
    #[track_caller]
    fn against_white(&self, objects: &str) -> f32 {
        mean(&self.channel(&format!("{HEAD_ON}{WHITE_SKY}objects = [{objects}]"), "", "G"))
    }
}

#[test]
fn any_closed_object_dims_the_sky_by_the_length_inside_it() {
    let dir = TestDir::new();
    dir.write("cube.obj", CUBE);
    for (shape, length) in [
        ("type = 'sphere', radius = 1", 2.0_f32),
        ("type = 'box', size = [1, 1, 3]", 3.0),
        ("type = 'box', size = [1, 1, 20]", 15.0),
        ("type = 'box', size = [9, 9, 1], rotate = [0, 60, 0]", 2.0),
        ("type = 'sphere', radius = 0.25, grid = { count = [1, 1, 3], step = [1, 1, 1] }", 1.5),
        ("type = 'mesh', file = 'cube.obj'", 2.0),
        ("type = 'mesh', file = 'cube.obj', scale = [1, 1, -2]", 4.0),
        ("type = 'mesh', file = 'cube.obj', scale = 7", 12.0),
        ("type = 'mesh', file = 'cube.obj', scale = 0.25, grid = { count = [1, 1, 3], step = [1, 1, 1] }", 1.5),
    ] {
        let found = dir.against_white(&format!("{{ {shape}, material = {{ type = 'volume', absorption = 0.2 }} }}"));
        assert_within(found, (-0.2 * length).exp(), 0.003, shape);
    }
}

#[test]
fn overlapping_volumes_add_up_unless_one_has_priority_or_is_a_solid() {
    let dir = TestDir::new();
    let outer = "{ type = 'box', size = [2, 2, 4], material = { type = 'volume', absorption = 0.1 } }";
    for (inner, depth) in [
        ("type = 'volume', absorption = 0.5", 0.4 + 0.5),
        ("type = 'volume', absorption = 0.5, priority = 1", 0.3 + 0.5),
        ("type = 'glass', ior = 1, absorption = 0.5", 0.3 + 0.5_f32),
    ] {
        let found =
            dir.against_white(&format!("{outer}, {{ type = 'box', size = [1, 1, 1], material = {{ {inner} }} }}"));
        assert_within(found, (-depth).exp(), 0.01, inner);
    }
}

#[test]
fn a_volume_stays_inside_the_glass_that_holds_it() {
    let dir = TestDir::new();
    let ink = "material = { type = 'volume', absorption = 1 }";
    let glass = "material = { type = 'glass', ior = 1 }";
    let cones = format!(
        "{{ type = 'cone', base = [0, -1, 0], top = [0, 1, 0], radius = 0.5, {ink} }}, \
        {{ type = 'cone', base = [0, -1.1, 0], top = [0, 1.3, 0], radius = 0.62, {glass} }}"
    );
    assert_within(dir.against_white(&cones), (-0.5_f32).exp(), 0.01, "cones");
    let with_ice = format!(
        "{{ type = 'box', {ink} }}, {{ type = 'box', size = [2, 2, 2], {glass} }}, \
        {{ type = 'sphere', center = [0.45, 0, 0], radius = 0.2, material = {{ type = 'glass' }} }}"
    );
    assert_within(dir.against_white(&with_ice), (-1.0_f32).exp(), 0.01, "ice");
}

#[test]
fn a_flat_surface_holds_what_lies_behind_it() {
    let dir = TestDir::new();
    let ink = "material = { type = 'volume', absorption = 0.1 }";
    // The view comes down to the plane 1,000 units away, and then runs for 10 more to a glowing wall.
    let far_mist = format!(
        "camera = {{ position = [0, 1, 0], look_at = [1000, 0, 0], fov = 1e-6 }}\nrender = {{ size = [4, 4] }}\n\
        objects = [{{ type = 'plane', {ink} }}, \
            {{ type = 'plane', point = [1010, 0, 0], normal = [-1, 0, 0], material = {{ type = 'principled', unlit = true, color = 1 }} }}]"
    );
    assert_within(mean(&dir.channel(&far_mist, "", "G")), (-1.0_f32).exp(), 0.02, "mist");

    let disk = |x: f32| format!("{{ type = 'disk', center = [{x}, 0, 0], normal = [0, 0, 1], radius = 0.5, {ink} }}");
    assert!(dir.against_white(&disk(0.0)) < 0.7);
    assert_within(dir.against_white(&disk(3.0)), 1.0, 1e-6, "beside a disk");

    // A sea without a floor reflects as Chandrasekhar has it.
    let sea = "{ type = 'plane', normal = [0, 0, 1], material = { type = 'glass', ior = 1, scattering = 0.9, absorption = 0.1 } }";
    assert_within(dir.against_white(sea), 1.0 - 1.8501 * 0.1_f32.sqrt(), 0.025, "sea");
}

#[test]
fn each_copy_of_a_solid_has_its_grid_and_a_flat_grid_keeps_its_depth() {
    let dir = TestDir::new();
    dir.write("ones.npy", npy([1, 1, 1], &[1.0]));
    let ones = "density = { type = 'grid', file = 'ones.npy' }";
    let slabs = format!(
        "{{ type = 'box', size = [0.2, 4, 4], material = {{ type = 'glass', ior = 1, absorption = 1, {ones} }}, instances = [\
        {{ rotate = [0, 45, 0] }}, {{ rotate = [0, 45, 0], translate = [0, 0, 1] }}] }}"
    );
    assert_within(dir.against_white(&slabs), (-0.4 * 2.0_f32.sqrt()).exp(), 0.02, "copies");
    let layer =
        format!("{{ type = 'box', size = [4000, 4000, 1], material = {{ type = 'volume', absorption = 2, {ones} }} }}");
    assert_within(dir.against_white(&layer), (-2.0_f32).exp(), 0.03, "layer");

    let around_camera =
        "{ type = 'box', size = [20, 20, 20], material = { type = 'glass', ior = 1, absorption = 0.1 } }";
    assert_within(dir.against_white(around_camera), (-1.5_f32).exp(), 0.01, "orthographic");
}

#[test]
fn a_flame_shows_in_a_png_and_in_its_own_light_group() {
    let dir = TestDir::new();
    let flame = |z: i32, group: &str, emission: &str| {
        format!(
            "{{ type = 'box', center = [0, 0, {z}], light_group = '{group}', material = {{ type = 'volume', emission = {emission} }} }}"
        )
    };
    let scene =
        format!("{HEAD_ON}objects = [{}, {}]", flame(0, "red", "[0.5, 0, 0]"), flame(2, "blue", "[0, 0, 0.25]"));
    let (channels, _) = dir.rendered(&scene, "--layers lights");
    for (name, expected) in [("light.red.R", 0.5), ("light.red.B", 0.0), ("light.blue.R", 0.0), ("light.blue.B", 0.25)]
    {
        assert!((mean(&channels[name]) - expected).abs() < 1e-3, "{name}");
    }

    // In sRGB a half is 188 and a quarter 137.
    dir.write("a.toml", &scene);
    dir.expect(0, "render a.toml --background black -o a.png");
    assert_eq!(dir.rgba("a.png").get_pixel(8, 8).0, [188, 0, 137, 255]);
    dir.expect(0, "render a.toml --transparent -o a.png");
    let [red, _, blue, alpha] = dir.rgba("a.png").get_pixel(8, 8).0;
    assert!(red == 255 && blue == 188 && alpha.abs_diff(128) <= 1, "{red} {blue} {alpha}");
}

#[test]
fn a_signed_field_is_clear_at_zero_and_info_describes_a_grid() {
    let dir = TestDir::new();
    dir.write("a.npy", npy([9, 1, 1], &[-2.0, -2.0, 0.0, 0.0, 0.0, 0.0, 0.0, 2.0, 2.0]));
    let grid = &dir.json("info a.npy")["grid"];
    assert_eq!([&grid["voxels"], &grid["range"]], [&serde_json::json!([9, 1, 1]), &serde_json::json!([-2.0, 2.0])]);

    let alpha_at = |x: f32| {
        let camera =
            format!("{{ position = [{x}, 0.05, 5], look_at = [{x}, 0.05, 0], orthographic = true, height = 0.01 }}");
        let scene = format!(
            "camera = {camera}\nrender = {{ size = [8, 8], samples = 64, integrator = 'path' }}\n\
            objects = [{{ type = 'mesh', file = 'a.npy', field = {{ type = 'property', name = 'pressure' }} }}]"
        );
        mean(&dir.channel(&scene, "", "A"))
    };
    assert!(alpha_at(0.5) == 0.0 && alpha_at(0.1) > 0.8);
    assert_within(alpha_at(0.1), alpha_at(0.9), 0.03, "both ends");
}

#[test]
fn mistakes_in_media_are_named() {
    let dir = TestDir::new();
    for (keys, cause) in [
        ("fog.scatering = 0.1", "did you mean `scattering`"),
        ("fog.density = 0.1", "`scattering` sets how thick"),
        ("environment.sky = 'day'", "sky = {}"),
    ] {
        dir.write("a.toml", format!("{keys}\nobjects = [{{ type = 'box' }}]"));
        dir.refuses(1, "render a.toml", cause);
    }
}

#[test]
fn what_absorbs_nothing_vanishes_under_an_even_sky() {
    let dir = TestDir::new();
    for material in [
        "type = 'volume', scattering = [1, 4, 12], phase = -0.4",
        "type = 'volume', scattering = [2, 8, 20], phase = 0.7, density = { type = 'noise', resolution = 16 }",
        "type = 'glass', scattering = [2, 5, 9]",
        "type = 'glass', roughness = 0.3, scattering = 6, density = { type = 'noise', resolution = 16 }",
        "type = 'principled', transmission = 1, roughness = 0, scattering = 4",
        "type = 'principled', color = 1, subsurface = 1, subsurface_radius = [0.5, 0.2, 0.1]",
    ] {
        let ball = format!("objects = [{{ type = 'sphere', radius = 1, material = {{ {material} }} }}]");
        let (channels, _) = dir.rendered(&format!("{HEAD_ON}{WHITE_SKY}{ball}"), "");
        for name in ["R", "G", "B"] {
            assert_within(mean(&channels[name]), 1.0, 0.04, material);
        }
    }
    let in_fog = "fog = { scattering = 0.3 }\nobjects = [{ type = 'box', material = { type = 'diffuse', color = 1 } }]";
    assert_within(mean(&dir.channel(&format!("{HEAD_ON}{WHITE_SKY}{in_fog}"), "", "G")), 1.0, 0.02, "fog");
}

#[test]
fn a_deep_medium_reflects_as_chandrasekhar_has_it() {
    let dir = TestDir::new();
    // It sends 1 - H(1) √(1 - albedo) straight back. H(1) is from table XI of his Radiative Transfer.
    for (albedo, h) in [(0.5_f32, 1.2513), (0.9, 1.8501)] {
        let medium = format!("type = 'volume', scattering = {albedo}, absorption = {}", 1.0 - albedo);
        let slab =
            format!("{{ type = 'box', center = [0, 0, -50], size = [900, 900, 100], material = {{ {medium} }} }}");
        assert_within(dir.against_white(&slab), 1.0 - h * (1.0 - albedo).sqrt(), 0.025, &medium);
    }
}

#[test]
fn a_solid_reflects_as_a_deep_medium_does_and_keeps_a_limit_on_collisions() {
    let dir = TestDir::new();
    let ball = |albedo: f32| {
        let medium = format!("scattering = {albedo}, absorption = {}", 1.0 - albedo);
        format!(
            "{{ type = 'sphere', center = [0, 0, -400], radius = 400, material = {{ type = 'glass', ior = 1.001, {medium} }} }}"
        )
    };
    for (albedo, h) in [(0.5_f32, 1.2513), (0.9, 1.8501)] {
        assert_within(dir.against_white(&ball(albedo)), 1.0 - h * (1.0 - albedo).sqrt(), 0.025, "deep");
    }

    // Entering and leaving take two bounces, and a deep medium that scatters once sends (1 - ln 2) / 2 straight back.
    let scene = format!("{HEAD_ON}{WHITE_SKY}objects = [{}]", ball(1.0));
    let once = dir.channel(&scene, "--set render.medium_bounces=true --set render.max_bounces=3", "G");
    assert_within(mean(&once), (1.0 - 2.0_f32.ln()) / 2.0, 0.025, "once");
}

#[test]
fn a_lamp_as_bright_as_the_sky_vanishes_in_fog() {
    let dir = TestDir::new();
    let objects = "objects = [\n\
        { type = 'sphere', center = [0.6, 0, 1], radius = 0.1, emission = 1, material = { type = 'diffuse', color = 0 } },\n\
        { type = 'box', material = { type = 'diffuse', color = 1 } },\n\
        { type = 'sphere', radius = 3, material = { type = 'volume', scattering = [0.3, 0.6, 1], phase = 0.5 } }]";
    let (channels, _) = dir.rendered(&format!("{HEAD_ON}{WHITE_SKY}{objects}"), "-s 256 --set render.max_bounces=64");
    for name in ["R", "G", "B"] {
        assert_within(mean(&channels[name]), 1.0, 0.015, name);
    }
}

#[test]
fn a_lamp_in_fog_has_a_halo_with_little_noise() {
    let dir = TestDir::new();
    // In thin fog, a ray that passes a lamp at the distance d gathers σₛ I θ / (4π d), where it covers the angle θ.
    let scene = "lights = [{ type = 'point', position = [0.1, 0, 0], intensity = 100 }]\n\
        objects = [{ type = 'sphere', radius = 2, material = { type = 'volume', scattering = 0.001 } }]";
    let halo = dir.channel(&format!("{HEAD_ON}{scene}"), "", "G");
    assert_within(mean(&halo), 0.001 * 100.0 * 2.0 * 20.0_f32.atan() / (4.0 * PI * 0.1), 0.015, "halo");
    assert!(standard_deviation(&halo) < 0.08 * mean(&halo));
}

#[test]
fn a_medium_glows_along_the_ray_and_lights_what_is_near() {
    let dir = TestDir::new();
    let glow = "material = { type = 'volume', emission = 3, absorption = 0.5 }";
    let seen = dir.channel(&format!("{HEAD_ON}objects = [{{ type = 'sphere', radius = 1, {glow} }}]"), "", "G");
    assert_within(mean(&seen), 3.0 / 0.5 * (1.0 - (-1.0_f32).exp()), 0.003, "seen");

    // Deep in a medium the radiance is the emission over the absorption, and a white body there has it too.
    let ball = "{ type = 'sphere', radius = 1, material = { type = 'diffuse', color = 1 } }";
    let scene = format!("{HEAD_ON}objects = [{{ type = 'sphere', radius = 40, {glow} }}, {ball}]");
    assert_within(mean(&dir.channel(&scene, "", "G")), 6.0, 0.01, "lit");
}

#[test]
fn a_grid_fills_the_box_of_its_object_and_turns_with_it() {
    let dir = TestDir::new();
    // The half of the greater x is three times as dense as the other.
    dir.write("a.npy", npy([2, 1, 2], &[1.0, 1.0, 3.0, 3.0]));
    dir.write("a.vol", vol([2, 1, 2], &[1.0, 3.0, 1.0, 3.0]));
    for (keys, place, density) in [
        ("file = 'a.npy'", "translate = [-0.75, 0, 0]", 3.0_f32),
        ("file = 'a.npy'", "translate = [0.25, 0, 0]", 1.5),
        ("file = 'a.vol'", "translate = [0.25, 0, 0]", 1.5),
        ("file = 'a.npy'", "rotate = [0, 0, 90], translate = [0, -0.75, 0]", 3.0),
        ("file = 'a.npy', range = [1, 5]", "translate = [-0.75, 0, 0]", 0.5),
    ] {
        let material = format!("type = 'volume', absorption = 0.2, density = {{ type = 'grid', {keys} }}");
        let found =
            dir.against_white(&format!("{{ type = 'box', size = [2, 2, 2], {place}, material = {{ {material} }} }}"));
        assert_within(found, (-0.4 * density).exp(), 0.025, &format!("{keys} {place}"));
    }
}

#[test]
fn a_bad_grid_is_refused_with_its_cause() {
    let dir = TestDir::new();
    let whole = npy([2, 2, 2], &[1.0; 8]);
    let scene =
        "objects = [{ type = 'box', material = { type = 'volume', density = { type = 'grid', file = 'a.npy' } } }]";
    dir.write("a.toml", format!("{HEAD_ON}{WHITE_SKY}{scene}"));
    for (bytes, cause) in [
        (npy([1, 1, 2], &[1.0, f32::NAN]), "NaN"),
        (npy([1, 1, 2], &[1.0, f32::INFINITY]), "inf"),
        (npy([1, 1, 2], &[1.0, -0.5]), "-0.5"),
        (npy([0, 1, 2], &[]), "no voxels"),
        (npy([90_000; 3], &[1.0]), "a.npy"),
        (whole[..whole.len() - 3].to_vec(), "a.npy"),
        (vol([u32::MAX; 3], &[1.0]), "damaged"),
        (b" BDV\0\0\0\0\xe0\0\0\0".to_vec(), "damaged"),
        (b"1 2 3".to_vec(), "no grid of densities"),
    ] {
        dir.write("a.npy", bytes);
        dir.refuses(1, "render a.toml -o a.exr", cause);
    }
    dir.write("a.toml", "objects = [{ type = 'box', material = { type = 'volume', scattering = -1 } }]");
    dir.refuses(1, "render a.toml -o a.exr", "scattering");
}

#[test]
fn the_densest_media_end_their_paths() {
    let dir = TestDir::new();
    dir.write("spike.npy", npy([2, 2, 2], &[0.0, 0.0, 0.0, 1e30, 1e-30, 0.0, 0.0, 0.0]));
    for material in [
        "type = 'volume', scattering = 1e12",
        "type = 'glass', scattering = [1e12, 1, 0]",
        "type = 'volume', scattering = 1e9, density = { type = 'grid', file = 'spike.npy' }",
        "type = 'principled', color = 1, subsurface = 1, subsurface_radius = 1e-20",
    ] {
        let ball = format!("objects = [{{ type = 'sphere', radius = 1, material = {{ {material} }} }}]");
        let found = mean(&dir.channel(&format!("{HEAD_ON}{WHITE_SKY}{ball}"), "--samples 4", "R"));
        assert!((0.7..1.3).contains(&found), "{material}: {found}");
    }
}

#[test]
fn smoke_has_the_alpha_and_casts_the_shadow_of_what_it_stops() {
    let dir = TestDir::new();
    let smoke =
        "{ type = 'box', center = [0, 0, 2], size = [1, 1, 1], material = { type = 'volume', absorption = 0.7 }";
    let alpha = dir.channel(&format!("{HEAD_ON}{WHITE_SKY}objects = [{smoke} }}]"), "--transparent", "A");
    assert_within(mean(&alpha), 1.0 - (-0.7_f32).exp(), 0.02, "alpha");

    let sun = "lights = [{ type = 'sun', from = [0, 0, 1], irradiance = 3 }]\n";
    let catcher = "{ type = 'plane', normal = [0, 0, 1], material = { type = 'shadow-catcher' } }";
    let scene = format!("{HEAD_ON}{sun}objects = [{smoke}, visible = false }}, {catcher}]");
    assert_within(mean(&dir.channel(&scene, "--transparent", "A")), 1.0 - (-0.7_f32).exp(), 0.02, "shadow");
}

#[test]
fn moving_smoke_is_blurred() {
    let dir = TestDir::new();
    // Its density rises along X, and the view crosses all of it in half of the time that the shutter is open.
    dir.write("a.npy", npy([2, 1, 1], &[0.0, 1.0]));
    let scene = "animation = { fps = 1, shutter = 1, tracks = [\
            { key = 'objects.0.translate', times = [0, 1], values = [[-1, 0, 0], [1, 0, 0]] }] }\n\
        objects = [{ type = 'box', material = { type = 'volume', absorption = 900, density = { type = 'grid', file = 'a.npy' } } }]";
    let blurred = dir.channel(&format!("{HEAD_ON}{WHITE_SKY}{scene}"), "--frame 0", "G");
    assert_within(mean(&blurred), 1.0 - 0.5 * 0.75, 0.02, "blur");
}

const ALL_KINDS: &str = "render = { size = [40, 32], samples = 32 }\nenvironment.sky = {}\nfog = { scattering = 0.1 }\n\
    lights = [{ type = 'point', position = [0, 2, 0], intensity = 5 }]\n\
    objects = [\n\
        { type = 'mesh', file = 'jack.obj', look = 'wax' },\n\
        { type = 'box', center = [2, 0, 0], material = { type = 'volume', scattering = 5, emission = 1, density = { type = 'noise' } } },\n\
        { type = 'sphere', center = [-2, 0, 0], radius = 0.6, material = { type = 'glass', scattering = [9, 20, 60] } },\n\
    ]";

#[test]
fn threads_shards_and_resuming_give_the_same_bits() {
    let dir = TestDir::new();
    dir.write("a.toml", ALL_KINDS);
    let line = "render a.toml --denoise --layers lights,albedo";
    dir.expect(0, &format!("{line} --threads 1 -o one.exr"));
    dir.expect(0, &format!("{line} --threads 3 -o three.exr"));
    dir.render_shards(line, 3);
    dir.expect(0, "merge output -o merged.exr");
    dir.expect(0, &format!("{line} -s 11 --keep-checkpoint -o resumed.exr"));
    dir.expect(0, &format!("{line} --resume -o resumed.exr"));
    for other in ["three.exr", "merged.exr", "resumed.exr"] {
        assert!(dir.exr("one.exr") == dir.exr(other), "{other}");
    }
}

#[test]
fn the_light_of_media_is_in_the_light_groups() {
    let (channels, _) = TestDir::new().rendered(ALL_KINDS, "--layers lights -s 8");
    let groups = ["environment", "lights", "emission"].map(|group| &channels[&format!("light.{group}.G")]);
    assert!(groups.iter().all(|group| mean(group) > 1e-4));
    for (pixel, &green) in channels["G"].iter().enumerate() {
        assert_within(groups.iter().map(|group| group[pixel]).sum(), green, 1e-4, "sum");
    }
}

#[test]
fn guiding_keeps_the_brightness_of_a_foggy_room() {
    let dir = TestDir::new();
    // The lamp faces the ceiling, so all light comes from one patch of that.
    let scene = "render = { size = [64, 64], samples = 256, max_bounces = 6 }\n\
        camera = { position = [0, -1, 1.9], look_at = [0, -2, 0] }\n\
        lights = [{ type = 'spot', position = [1.5, 1.7, 0], look_at = [1.5, 9, 0], angle = 60, intensity = 50 }]\n\
        fog = { scattering = 0.03 }\nobjects = [{ type = 'box', size = [4, 4, 4], material = { type = 'diffuse', color = 0.4 } }]";
    let (guided, report) = dir.rendered(scene, "");
    assert_eq!(report["guided"], true);
    assert_within(mean(&guided["G"]), mean(&dir.channel(scene, "--set render.guiding=false", "G")), 0.02, "guided");
}
