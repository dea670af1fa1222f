//! The pictures that `render` writes, read back and compared with their exact values.

use crate::{ExrChannel, Printed, TestDir};

/// The left half of a 4 × 2 picture is a rectangle that faces (0.6, 0, 0.8).
const HALF: &str = r#"
render = { size = [4, 2], filter = "box" }
camera = { position = [0, 0, 9], look_at = [0, 0, 0], orthographic = true, height = 2 }
objects = [{ type = "rectangle", corner = [-4, -2, 3], edge_u = [4, 0, -3], edge_v = [0, 4, 0] }]
"#;

#[test]
fn png_and_exr_hold_the_normal_colour_without_a_curve() {
    let dir = TestDir::new();
    dir.write("half.toml", HALF);
    let Printed { stdout, stderr } = dir.expect(0, "render half.toml -o a.PNG -o a.exr");
    assert!(stdout.starts_with("wrote a.PNG and a.exr: 0 triangles, 1 shape, 16 samples; load"), "{stdout}");
    assert!(stdout.ends_with("Mrays/s\n"), "{stdout}");
    assert_eq!(stderr, "");

    let png = image::open(dir.path("a.PNG")).unwrap();
    let png = png.as_rgb8().unwrap();
    for (byte, exact) in png[(1, 0)].0.into_iter().zip([204.0, 127.5, 229.5]) {
        assert!((f32::from(byte) - exact).abs() <= 0.5, "{byte} is not {exact}");
    }
    assert_eq!(png[(2, 0)].0, [0; 3]);

    let exr = dir.exr("a.exr");
    assert_eq!(exr["A"], ExrChannel { is_half: false, values: vec![1.0, 1.0, 0.0, 0.0, 1.0, 1.0, 0.0, 0.0] });
    for (channel, expected) in [("R", 0.8), ("G", 0.5), ("B", 0.9)] {
        let values = &exr[channel].values;
        assert!((values[1] - expected).abs() < 1e-6 && values[2] == 0.0, "{channel}");
    }
}

#[test]
fn a_lit_png_is_exposed_encoded_and_tagged_and_exr_stays_linear() {
    let dir = TestDir::new();
    dir.write("half.toml", HALF);
    let flags = "--set objects.0.emission=0.25 --exposure 1 --transparent --set output.png_bits=16 \
        --set output.exr_bits=16 --layers depth,albedo,normal,object";
    dir.expect(0, &format!("render half.toml {flags} -o a.png -o a.exr"));
    let png = image::open(dir.path("a.png")).unwrap().into_rgba16();
    let exr = dir.exr("a.exr");
    // sRGB encodes 0.5 as 0.735357.
    assert_eq!([png[(0, 0)].0, png[(3, 0)].0], [[48192, 48192, 48192, 65535], [0; 4]]);
    assert!(dir.read("a.png").windows(4).any(|chunk| chunk == b"sRGB"));
    let ExrChannel { is_half: red_is_half, values: red } = &exr["R"];
    let ExrChannel { is_half: depth_is_half, values: depth } = &exr["Z"];
    assert!(*red_is_half && !depth_is_half);
    assert_eq!(red[0], 0.25);
    assert_eq!(depth[3], f32::INFINITY);
    assert!(exr.keys().eq("A B G R Z albedo.B albedo.G albedo.R normal.X normal.Y normal.Z object.id".split(' ')));
}

#[test]
fn textures_and_sky_maps_are_read_from_files() {
    let dir = TestDir::new();
    dir.write("half.toml", HALF);
    image::RgbImage::from_pixel(2, 2, image::Rgb([188, 0, 255])).save(dir.path("paint.png")).unwrap();
    exr::prelude::write_rgb_file(dir.path("sky.exr"), 16, 8, |_, _| (4.0_f32, 4.0_f32, 4.0_f32)).unwrap();
    let material = r#"objects.0.material={type="diffuse",color={type="image",file="paint.png"}}"#;
    dir.expect(0, &format!("render half.toml -s 4096 -o a.exr --set environment.file=sky.exr --set '{material}'"));
    let exr = dir.exr("a.exr");
    for (channel, albedo) in [("R", 0.5029), ("G", 0.0), ("B", 1.0)] {
        let values = &exr[channel].values;
        assert!((values[0] / 4.0 - albedo).abs() < 0.005 && values[3] == 4.0, "{channel}: {values:?}");
    }
}

#[test]
fn a_bare_model_is_framed_and_lit_and_goes_to_the_output_folder() {
    let dir = TestDir::new();
    for model in ["jack.obj", "jug.bpt"] {
        dir.expect(0, &format!("render {model} --size 32x32 -o a.exr"));
        let alpha = dir.exr("a.exr").remove("A").unwrap().values;
        let mut top_and_bottom_rows = alpha[..32].iter().chain(&alpha[31 * 32..]);
        assert!(top_and_bottom_rows.all(|&alpha| alpha == 0.0), "{model}");
        assert!(alpha.iter().sum::<f32>() > 150.0, "{model}");
    }

    let report = dir.json("render jack.obj --size 16x16 --integrator path");
    for field in ["load_ms", "build_ms", "render_ms", "rays"] {
        assert!(report[field].as_f64().unwrap() > 0.0, "{field}");
    }
    assert!(report["simd"].is_string());
    let picture = image::open(dir.path("output/jack.png")).unwrap().into_luma8();
    assert!(picture.iter().all(|&grey| grey >= 40) && picture[(0, 0)].0 == [255] && picture[(8, 8)].0 < [220]);
}

#[test]
fn any_number_of_threads_writes_the_same_bytes() {
    let dir = TestDir::new();
    dir.expect(0, "render a.toml --threads 1 -o one.exr");
    dir.expect(0, "render a.toml --threads 7 -o seven.exr");
    assert!(dir.read("one.exr") == dir.read("seven.exr"));
}

#[test]
fn mistakes_are_reported_before_the_work_and_spare_an_earlier_picture() {
    let dir = TestDir::new();
    dir.write("kept.png", "earlier");
    dir.write("bad.toml", "[[objects]]\ntype = 'mesh'\nfile = 'bad.obj'\n");
    dir.write("bad.obj", "v 0 0 0\nf 1 2 3\n");
    dir.refuses(1, "render bad.toml -o kept.png", "bad.obj:2: a face uses vertex 3");
    dir.refuses(1, "render a.toml -s 16000000 -o kept.png -o a.tif", "a.tif: cannot write this format");
    dir.refuses(1, "render a.toml -s 16000000 -o nowhere/a.png", "there is no folder nowhere");
    dir.refuses(1, "render a.toml --set camera.fvo=30 -o kept.png", "did you mean `fov`?");
    dir.refuses(1, "render jack.obj --subdivide loop:14 -o kept.png", "41,875,931,136 triangles");
    dir.write("painted.obj", "mtllib a.mtl\nusemtl a\nv 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n");
    dir.write("a.mtl", "newmtl a\nmap_Kd kept.png");
    dir.refuses(1, "render painted.obj -o ./kept.png", "a file that the work reads");

    dir.refuses(1, "render gone.obj", "gone.obj: cannot read it");
    dir.refuses(2, "render a.toml --size 900000x9", "from 1 to 65536");
    dir.refuses(2, "render a.toml --integrator pth", "did you mean `path`?");
    assert!(dir.read("kept.png") == b"earlier" && !dir.path("output").exists());
}

#[test]
fn materials_that_cannot_show_are_warned_of() {
    let dir = TestDir::new();
    let material = "material = { type = 'diffuse', color = { type = 'checker', colors = [0, 1] } }";
    dir.write("b.toml", format!("[[objects]]\ntype = 'mesh'\nfile = 'cube.obj'\n{material}"));
    assert!(dir.expect(0, "render b.toml --size 8x8").stderr.contains("without a light"));
    assert!(dir.expect(0, "render b.toml --size 8x8 --set render.studio=softbox").stderr.contains("has no UVs"));
}

#[test]
fn a_transparent_studio_has_no_floor_even_from_above() {
    let dir = TestDir::new();
    dir.expect(0, "render cube.obj -i path --transparent --up y --from 0,1,0 --size 32x16 -o a.exr");
    let alpha = &dir.exr("a.exr")["A"].values;
    assert_eq!([alpha[0], alpha[8 * 32 + 16]], [0.0, 1.0]);
}

#[test]
fn an_empty_frame_is_warned_of_unless_quiet() {
    let dir = TestDir::new();
    let line = "render jack.obj --size 8x8 --set camera.position=[0,0,5] --set camera.look_at=[0,0,9]";
    assert!(dir.expect(0, line).stderr.contains("nothing is visible"));
    let printed = dir.expect(0, &format!("{line} --quiet"));
    assert_eq!([printed.stdout, printed.stderr], ["", ""]);
}

#[test]
fn the_simd_path_can_be_capped() {
    let dir = TestDir::new();
    let run = |path: &str| dir.command("render a.toml -s 1 --json").env("HALFLIGHT_SIMD", path).output().unwrap();
    assert!(String::from_utf8(run("portable").stdout).unwrap().contains(r#""simd": "portable""#));
    assert_eq!(run("sse9").status.code(), Some(1));
}

#[test]
fn samples_that_overflow_are_counted_through_checkpoints_and_shards() {
    let dir = TestDir::new();
    exr::prelude::write_rgb_file(dir.path("sky.exr"), 2, 1, |_, _| (1e20_f32, 1e20_f32, 1e20_f32)).unwrap();
    dir.write("b.toml", "render.size = [32, 16]\nenvironment = { file = 'sky.exr', color = 1e12, strength = 1e12 }");
    assert!(dir.expect(0, "render b.toml -s 1 -o a.exr --keep-checkpoint").stderr.contains("512 samples overflowed"));
    assert_eq!(dir.json("render b.toml -s 3 -o a.exr --resume")["non_finite_samples"], 3 * 512);
    assert!(dir.exr("a.exr")["R"].values.iter().all(|&red| red == 0.0));
    for index in 0..2 {
        dir.expect(0, &format!("render b.toml -s 1 --shard {index}/2"));
    }
    assert_eq!(dir.json("merge output -o a.exr")["non_finite_samples"], 512);
}

#[test]
fn a_flag_without_effect_is_warned_of_once_and_a_bare_models_own_keys_are_not() {
    let dir = TestDir::new();
    let warnings = |line: &str| dir.expect(0, &format!("{line} --size 8x8")).stderr;
    assert_eq!(warnings("render cube.obj --from 1,0,0") + &warnings("compare a.toml --levels 0"), "");
    assert!(warnings("render cube.obj --exposure 1").contains("`output.exposure` has no effect, since the integrator"));
    assert!(warnings("render cube.obj -i path --tone soft -o a.exr").contains("it is for .png and .jpg files"));
    dir.write("b.obj", [&dir.read("cube.obj")[..], b"\nmtllib gone.mtl\n"].concat());
    let bench = warnings("bench b.obj --levels 0-1 --builders median --bins 8 --repeat 1");
    assert_eq!(["gone.mtl", "--bins has no effect"].map(|words| bench.matches(words).count()), [1, 1], "{bench}");
}

#[test]
fn a_ball_mirrors_nine_level_stripes() {
    let scene = "render = { size = [1, 900], samples = 1, integrator = 'reflection-lines', filter = 'box' }\n\
        camera = { position = [0, 0, 9], look_at = [0, 0, 0], orthographic = true, height = 1.41 }\n\
        objects = [{ type = 'sphere', radius = 1 }]";
    let greens = TestDir::new().channel(scene, "", "G");
    // The normal at the height y rises by asin(y), and the mirrored ray by twice that.
    let is_dark = |row: usize| {
        let y = 1.41 * (0.5 - (row as f32 + 0.5) / 900.0);
        let from_zenith = 0.5 - 2.0 * y.asin() / std::f32::consts::PI;
        (9.0 * from_zenith + 0.25).fract() >= 0.5
    };
    let wrong_rows = (0..900).filter(|&row| is_dark(row) != (greens[row] < 0.3)).count();
    assert!(wrong_rows <= 18, "only a row on one of the stripes' borders may differ: {wrong_rows}");
}
