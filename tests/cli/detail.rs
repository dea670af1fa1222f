//! Adaptive tessellation, displacement and grids.

use crate::TestDir;

const SQUARE: &str = "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nvt 0 0\nvt 1 0\nvt 1 1\nvt 0 1\n";
const FROM_ABOVE: &str = "--size 8x8 --layers depth --set camera.position=0.5,0.5,2 --set camera.look_at=0.5,0.5,0 \
    --set camera.orthographic=true --set camera.height=0.5 -o a.exr";

fn with_maps() -> TestDir {
    let dir = TestDir::new();
    image::GrayImage::from_pixel(2, 2, image::Luma([204])).save(dir.path("byte.png")).unwrap();
    image::ImageBuffer::from_pixel(2, 2, image::Luma([52_429_u16])).save(dir.path("word.png")).unwrap();
    dir.write("square.obj", format!("{SQUARE}f 1/1 2/2 3/3 4/4\n"));
    dir
}

/// Checks the height of the square as seen from above, and returns the warnings.
fn assert_height(dir: &TestDir, line: &str, height: f32) -> String {
    let warnings = dir.expect(0, &format!("render {line} {FROM_ABOVE}")).stderr;
    let depths = &dir.exr("a.exr")["Z"].values;
    assert!(depths.iter().all(|depth| (2.0 - depth - height).abs() < 2e-5), "{line}: {depths:?}");
    warnings
}

#[test]
fn heights_are_never_srgb_decoded_and_follow_any_subdivision() {
    let dir = with_maps();
    for subdivision in ["linear:auto", "auto", "loop:auto", "pn:auto", "linear:5", "catmull-clark:10"] {
        assert_eq!(
            assert_height(&dir, &format!("square.obj --subdivide {subdivision} --displace byte.png:0.5"), 0.15),
            ""
        );
    }
    assert_height(
        &dir,
        "square.obj --subdivide linear:auto --displace word.png:-2 --displace byte.png:1",
        0.3 - 2.0 * (52_429.0 / 65_535.0 - 0.5),
    );
    assert_height(&dir, "square.obj --subdivide linear:auto --displace byte.png:0.5 --set objects.0.scale=1,1,3", 0.45);
    assert!(assert_height(&dir, "square.obj --displace byte.png:1", 0.3).contains("subdivide first"));
}

#[test]
fn a_materials_disp_map_moves_its_faces_unless_it_is_turned_off() {
    let dir = with_maps();
    dir.write("disp.obj", format!("mtllib disp.mtl\n{SQUARE}usemtl rock\nf 1/1 2/2 3/3 4/4\n"));
    dir.write("disp.mtl", "newmtl rock\ndisp -mm -0.1 0.5 byte.png\n");
    for (flags, height) in [
        ("", 0.3),
        ("--subdivide linear:5", 0.3),
        ("--set objects.0.displacement_scale=0.5", 0.15),
        ("--set objects.0.displacement_scale=0", 0.0),
    ] {
        assert_eq!(assert_height(&dir, &format!("disp.obj {flags}"), height), "");
    }
    assert_eq!(dir.json("mesh disp.obj -o b.obj")["faces"], 1);
    dir.write("disp.mtl", "newmtl rock\ndisp byte.png\n");
    assert_height(&dir, "disp.obj", 0.3 * 0.01 * 2_f32.sqrt());
    dir.write("byte.png", "damaged");
    assert!(assert_height(&dir, "disp.obj", 0.0).contains("the `disp` map of `rock` was left out"));
}

#[test]
fn what_cannot_be_diced_or_displaced_is_refused_with_the_key_to_change() {
    let dir = with_maps();
    let auto = "render square.obj --subdivide auto";
    for (line, words) in [
        ("render square.obj --subdivide linear:0.001px".to_owned(), "raise `pixels`"),
        ("render square.obj --subdivide loop:1e-300px".to_owned(), "the limit is 1,000,000,000"),
        (format!("{auto} --displace noise:1e20"), "scale: must be within the limit of 1e12"),
        (format!("{auto} --displace gone.png"), "gone.png"),
        (format!("{auto} --smooth 0.5"), "only `displace` and `triangulate` can follow"),
        (
            "render square.obj --set 'objects.0.modifiers=[{type=\"subdivide\",levels=2,pixels=1}]'".to_owned(),
            "either `levels` or `pixels`",
        ),
        ("render cube.obj --subdivide auto --displace byte.png".to_owned(), "no UVs"),
        ("render cube.obj --subdivide loop:14".to_owned(), "3,221,225,472 triangles"),
    ] {
        dir.refuses(1, &line, words);
    }
}

#[test]
fn shards_regions_and_threads_change_no_bit_of_a_diced_surface() {
    let dir = TestDir::new();
    let render = "render jack.obj --subdivide auto --displace noise --integrator path --size 80x60 -s 4";
    dir.expect(0, &format!("{render} -o whole.exr"));
    dir.expect(0, &format!("{render} --shard 0/2 --threads 1"));
    dir.expect(0, &format!("{render} --shard 1/2 --threads 3"));
    dir.expect(0, "merge output -o merged.exr");
    assert!(dir.read("merged.exr") == dir.read("whole.exr"));
    dir.expect(0, &format!("{render} --region 30,20,9,7 -o part.exr"));
    let whole = &dir.exr("whole.exr")["G"].values;
    let rows_of_region = whole.chunks(80).skip(20).take(7).map(|row| &row[30..39]);
    assert!(dir.exr("part.exr")["G"].values.chunks(9).eq(rows_of_region));
}

#[test]
fn mesh_compare_and_bench_take_auto() {
    let dir = TestDir::new();
    let small = "--set render.size=120,90";
    let written = dir.json(&format!("mesh jack.obj --subdivide auto --displace noise {small} -o a.ply"));
    let rendered = dir.json(&format!("render jack.obj --subdivide auto --displace noise {small} -i tiles -o a.png"));
    assert!(written["triangles"] == rendered["triangles"] && written["boundary_edges"] == 0 && written["genus"] == 0);

    for input in ["jack.obj --schemes loop", "jug.bpt"] {
        let panels = &dir
            .json(&format!("compare {input} --levels 1,auto --views tiles --size 90x90 -o a.png -o a.html"))["panels"];
        assert!(panels[0]["level"] == 1 && panels[1]["level"] == "auto");
        assert!(4.0 * panels[1]["distance"].as_f64().unwrap() < panels[0]["distance"].as_f64().unwrap(), "{panels}");
    }

    let report = dir.json("bench jack.obj --subdivide auto --size 200x150 --repeat 1");
    let [grids, plain] = ["grids", "builders"].map(|key| &report[key][0]);
    assert!(grids["triangles"] == plain["triangles"] && grids["rays"][1]["mrays_per_s"].as_f64() > Some(0.0));
    assert!(4 * grids["bytes"].as_u64().unwrap() < plain["bytes"].as_u64().unwrap(), "{report}");
}

#[test]
fn without_a_scale_black_and_white_are_a_fiftieth_of_the_diagonal_apart() {
    let height = (0.8 - 0.5) * std::f32::consts::SQRT_2 / 50.0;
    assert_height(&with_maps(), "square.obj --subdivide linear:5 --displace byte.png", height);
}

#[test]
fn the_tiles_view_colours_diced_surfaces_and_leaves_others_grey() {
    let dir = with_maps();
    let saturation = |flags: &str| {
        dir.expect(0, &format!("render square.obj --integrator tiles {flags} {FROM_ABOVE}"));
        let channels = dir.exr("a.exr");
        let means = glam::Vec3::from(["R", "G", "B"].map(|name| crate::mean(&channels[name].values)));
        1.0 - means.min_element() / means.max_element()
    };
    assert!(saturation("") < 0.15 && saturation("--subdivide linear:auto") > 0.4);
}
