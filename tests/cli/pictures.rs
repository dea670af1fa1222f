//! `render`, with its files read back.

use crate::Desk;

/// The left half of a 4 × 2 picture is a rectangle that faces (0.6, 0, 0.8).
const HALF: &str = r#"
render = { size = [4, 2], filter = "box" }
camera = { position = [0, 0, 9], look_at = [0, 0, 0], orthographic = true, height = 2 }
objects = [{ type = "rectangle", corner = [-4, -2, 3], edge_u = [4, 0, -3], edge_v = [0, 4, 0] }]
"#;

#[test]
fn png_and_exr_hold_the_normal_colour_without_a_curve() {
    let desk = Desk::new();
    desk.write("half.toml", HALF);
    let [stdout, stderr] = desk.expect(0, "render half.toml -o a.PNG -o a.exr");
    assert!(
        stdout.starts_with("wrote a.PNG and a.exr: 0 triangles, 1 shape, 16 samples; load")
            && stdout.ends_with("Mrays/s\n")
            && stderr.is_empty()
    );
    let png = image::open(desk.path("a.PNG")).unwrap();
    let exr = desk.exr("a.exr");
    assert!(
        png.as_rgb8().unwrap()[(1, 0)]
            .0
            .iter()
            .zip([204.0, 127.5, 229.5])
            .all(|(&byte, exact)| (f32::from(byte) - exact).abs() <= 0.5)
    );
    assert_eq!(
        (png.as_rgb8().unwrap()[(2, 0)].0, &exr["A"]),
        ([0; 3], &(false, vec![1.0, 1.0, 0.0, 0.0, 1.0, 1.0, 0.0, 0.0]))
    );
    assert!(
        [("R", 0.8), ("G", 0.5), ("B", 0.9)]
            .iter()
            .all(|(name, expected)| (exr[*name].1[1] - expected).abs() < 1e-6 && exr[*name].1[2] == 0.0)
    );
}

#[test]
fn a_lit_png_is_exposed_encoded_and_tagged_and_exr_stays_linear() {
    let desk = Desk::new();
    desk.write("half.toml", HALF);
    let flags = "--set objects.0.emission=0.25 --exposure 1 --transparent --set output.png_bits=16 \
        --set output.exr_bits=16 --layers depth,albedo,normal,object";
    desk.expect(0, &format!("render half.toml {flags} -o a.png -o a.exr"));
    let png = image::open(desk.path("a.png")).unwrap().into_rgba16();
    let exr = desk.exr("a.exr");
    // sRGB encodes 0.5 as 0.735357.
    assert_eq!([png[(0, 0)].0, png[(3, 0)].0], [[48192, 48192, 48192, 65535], [0; 4]]);
    assert!(desk.read("a.png").windows(4).any(|chunk| chunk == b"sRGB"));
    assert_eq!((exr["R"].0, exr["R"].1[0], exr["Z"].0, exr["Z"].1[3]), (true, 0.25, false, f32::INFINITY));
    assert!(exr.keys().eq([
        "A",
        "B",
        "G",
        "R",
        "Z",
        "albedo.B",
        "albedo.G",
        "albedo.R",
        "normal.X",
        "normal.Y",
        "normal.Z",
        "object.id"
    ]));
}

#[test]
fn textures_and_sky_maps_are_read_from_files() {
    let desk = Desk::new();
    desk.write("half.toml", HALF);
    image::RgbImage::from_pixel(2, 2, image::Rgb([188, 0, 255])).save(desk.path("paint.png")).unwrap();
    exr::prelude::write_rgb_file(desk.path("sky.exr"), 16, 8, |_, _| (4.0_f32, 4.0_f32, 4.0_f32)).unwrap();
    desk.expect(0, r#"render half.toml -s 4096 -o a.exr --set environment.file=sky.exr --set 'objects.0.material={type="diffuse",color={type="image",file="paint.png"}}'"#);
    let exr = desk.exr("a.exr");
    assert!(
        [("R", 0.5029), ("G", 0.0), ("B", 1.0)]
            .iter()
            .all(|(name, albedo)| (exr[*name].1[0] / 4.0 - albedo).abs() < 0.005 && exr[*name].1[3] == 4.0),
        "{exr:?}"
    );
}

#[test]
fn a_bare_model_is_framed_and_lit_and_goes_to_the_output_folder() {
    let desk = Desk::new();
    for model in ["jack.obj", "jug.bpt"] {
        desk.expect(0, &format!("render {model} --size 32x32 -o a.exr"));
        let alpha = desk.exr("a.exr").remove("A").unwrap().1;
        assert!(
            alpha[..32].iter().chain(&alpha[992..]).all(|&alpha| alpha == 0.0) && alpha.iter().sum::<f32>() > 150.0,
            "{model}"
        );
    }
    let report = desk.json("render jack.obj --size 16x16 --integrator path");
    assert!(
        ["load_ms", "build_ms", "render_ms", "rays"].iter().all(|field| report[field].as_f64().unwrap() > 0.0)
            && report["simd"].is_string()
    );
    assert!(
        image::open(desk.path("output/jack.png")).unwrap().into_luma8().iter().all(|grey| (40..255).contains(grey))
    );
}

#[test]
fn any_number_of_threads_writes_the_same_bytes() {
    let desk = Desk::new();
    desk.expect(0, "render a.toml --threads 1 -o one.exr");
    desk.expect(0, "render a.toml --threads 7 -o seven.exr");
    assert!(desk.read("one.exr") == desk.read("seven.exr"));
}

#[test]
fn mistakes_are_reported_before_the_work_and_spare_an_earlier_picture() {
    let desk = Desk::new();
    desk.write("kept.png", "earlier");
    desk.write("bad.toml", "[[objects]]\ntype = 'mesh'\nfile = 'bad.obj'\n");
    desk.write("bad.obj", "v 0 0 0\nf 1 2 3\n");
    desk.refuses(1, "render bad.toml -o kept.png", "bad.obj:2: a face uses vertex 3");
    desk.refuses(1, "render a.toml -s 16000000 -o kept.png -o a.jpg", "a.jpg: cannot write this format");
    desk.refuses(1, "render a.toml -s 16000000 -o nowhere/a.png", "there is no folder nowhere");
    desk.refuses(1, "render a.toml --set camera.fvo=30 -o kept.png", "did you mean `fov`?");
    desk.refuses(1, "render jack.obj --subdivide loop:14 -o kept.png", "41,875,931,136 triangles");
    desk.write("painted.obj", "mtllib a.mtl\nusemtl a\nv 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n");
    desk.write("a.mtl", "newmtl a\nmap_Kd kept.png");
    desk.refuses(1, "render painted.obj -o ./kept.png", "a file that the work reads");
    for line in
        ["render a.toml --checkpoint a.toml -o a.png", "bench a.toml --csv jack.obj", "bench a.toml --csv a.toml"]
    {
        desk.refuses(1, line, "a file that the work reads");
    }
    desk.refuses(1, "render gone.obj", "gone.obj: cannot read it");
    desk.refuses(2, "render a.toml --size 900000x9", "from 1 to 65536");
    desk.refuses(2, "render a.toml --integrator pth", "did you mean `path`?");
    assert!(desk.read("kept.png") == b"earlier" && !desk.path("output").exists());
}

#[test]
fn materials_that_cannot_show_are_warned_of() {
    let desk = Desk::new();
    let material = "material = { type = 'diffuse', color = { type = 'checker', colors = [0, 1] } }";
    desk.write("b.toml", format!("[[objects]]\ntype = 'mesh'\nfile = 'cube.obj'\n{material}"));
    assert!(desk.expect(0, "render b.toml --size 8x8")[1].contains("without a light"));
    assert!(desk.expect(0, "render b.toml --size 8x8 --set render.studio=true")[1].contains("has no UVs"));
}

#[test]
fn a_transparent_studio_has_no_floor_even_from_above() {
    let desk = Desk::new();
    desk.expect(0, "render cube.obj -i path --transparent --up y --from 0,1,0 --size 32x16 -o a.exr");
    let alpha = &desk.exr("a.exr")["A"].1;
    assert_eq!([alpha[0], alpha[8 * 32 + 16]], [0.0, 1.0]);
}

#[test]
fn an_empty_frame_is_warned_of_unless_quiet() {
    let desk = Desk::new();
    let line = "render jack.obj --size 8x8 --set camera.position=[0,0,5] --set camera.look_at=[0,0,9]";
    assert!(desk.expect(0, line)[1].contains("nothing is visible"));
    assert_eq!(desk.expect(0, &format!("{line} --quiet")), ["", ""]);
}

#[test]
fn the_simd_path_can_be_capped() {
    let desk = Desk::new();
    let run = |path: &str| desk.command("render a.toml -s 1 --json").env("HALFLIGHT_SIMD", path).output().unwrap();
    assert!(String::from_utf8(run("portable").stdout).unwrap().contains(r#""simd": "portable""#));
    assert_eq!(run("sse9").status.code(), Some(1));
}
