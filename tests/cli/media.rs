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

#[test]
fn threads_and_shards_give_the_same_bits() {
    let dir = TestDir::new();
    dir.write(
        "a.toml",
        "render = { size = [40, 32], samples = 32 }\nenvironment.sky = {}\nfog = { scattering = 0.02 }\n\
        lights = [{ type = 'point', position = [0, 2, 0], intensity = 5 }]\n\
        objects = [\n\
            { type = 'mesh', file = 'jack.obj', look = 'wax' },\n\
            { type = 'box', center = [2, 0, 0], material = { type = 'volume', scattering = 5, density = { type = 'noise' } } },\n\
            { type = 'sphere', center = [-2, 0, 0], radius = 0.6, material = { type = 'glass', scattering = [1, 2, 4] } },\n\
        ]",
    );
    dir.expect(0, "render a.toml --threads 1 -o one.exr");
    dir.expect(0, "render a.toml --threads 3 -o three.exr");
    assert!(dir.exr("one.exr") == dir.exr("three.exr"));
    dir.render_shards("render a.toml", 3);
    dir.expect(0, "merge output -o merged.exr");
    assert!(dir.exr("one.exr") == dir.exr("merged.exr"));
}
