//! Fields, lines over the picture, rows and cameras.

use crate::TestDir;

/// The square from (0, 0) to (1, 1) fills 40 × 40 pixels, in light that shows a matte colour as it is.
fn with_square(object: &str) -> TestDir {
    let dir = TestDir::new();
    let scene = format!(
        r#"render = {{ size = [40, 40], samples = 16, filter = "box" }}
        camera = {{ position = [0.5, 0.5, 5], look_at = [0.5, 0.5, 0], orthographic = true, height = 1 }}
        environment.color = 1
        objects = [{{ type = "mesh", file = "s.ply", look = "matte", {object} }}]"#
    );
    dir.write("s.toml", scene);
    let properties = "property float x\nproperty float y\nproperty float z\nproperty float heat";
    let faces = "element face 2\nproperty list uchar int vertex_indices\nproperty int part";
    let data = "0 0 0 0\n1 0 0 8\n1 1 0 8\n0 1 0 0\n3 0 1 2 0\n3 0 2 3 8\n";
    dir.write("s.ply", format!("ply\nformat ascii 1.0\nelement vertex 4\n{properties}\n{faces}\nend_header\n{data}"));
    dir
}

/// Renders the square's scene with some flags.
fn png(dir: &TestDir, flags: &str) -> image::RgbImage {
    dir.expect(0, &format!("render s.toml -o s.png {flags}"));
    image::open(dir.path("s.png")).unwrap().into_rgb8()
}

/// A NumPy file, whose type of element is written as in its header: `<f8`.
fn npy(element_type: &str, shape: &str, data: &[u8]) -> Vec<u8> {
    let header = format!("{{'descr': '{element_type}', 'fortran_order': False, 'shape': ({shape}), }}\n");
    [b"\x93NUMPY\x01\0", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), data].concat()
}

#[test]
fn a_field_is_the_same_from_every_source_and_goes_through_its_colour_map() {
    let dir = with_square("");
    dir.write("column.txt", "# by savetxt\r\nheat\r\n0\r\n8 # hot\r\n\r\n8e0\r\n0\r\n");
    dir.write("row.csv", "0, 8, 8, 0");
    dir.write("f8.npy", npy("<f8", "4,", [0.0, 8.0, 8.0, 0.0].map(f64::to_le_bytes).as_flattened()));
    dir.write("i2.npy", npy(">i2", "4, 1", [0, 8, 8, 0].map(i16::to_be_bytes).as_flattened()));
    let first = png(&dir, "--field heat --no-legend");
    for source in ["column.txt", "row.csv", "f8.npy", "i2.npy"] {
        assert!(png(&dir, &format!("--field {source} --no-legend")) == first, "{source}");
    }
    // Matplotlib's viridis at 0, 0.5 and 1.
    let is_near = |pixel: [u8; 3], expected: [u8; 3]| (0..3).all(|part| pixel[part].abs_diff(expected[part]) <= 4);
    let narrow = png(&dir, "--field heat --no-legend --range 2,6.2 -s 1024");
    for (x, expected) in [(3, [68, 1, 84]), (20, [33, 145, 140]), (36, [253, 231, 37])] {
        assert!(is_near(narrow[(x, 9)].0, expected), "{x}: {:?}", narrow[(x, 9)]);
    }
    dir.write("faces.txt", "0\n8\n");
    for source in ["part", "faces.txt"] {
        let faces = png(&dir, &format!("--field {source} --no-legend -s 1024"));
        assert!(is_near(faces[(22, 22)].0, [68, 1, 84]) && is_near(faces[(17, 17)].0, [253, 231, 37]), "{source}");
    }
}

#[test]
fn the_distance_to_another_mesh_is_measured() {
    let dir = with_square("");
    dir.write("wall.obj", "v -2 -9 -9\nv -2 9 -9\nv -2 0 9\nf 1 2 3\n");
    let [measured, given] =
        ["distance:wall.obj --range 2,3", "heat"].map(|field| png(&dir, &format!("--no-legend --field {field}")));
    assert!(measured.iter().zip(given.iter()).all(|(measured, given)| measured.abs_diff(*given) <= 1));
}

#[test]
fn a_field_that_does_not_fit_is_refused() {
    let dir = with_square("");
    dir.write("three.txt", "1\n2\n3\n");
    dir.write("word.txt", "1\n2\nthree\n4\n");
    dir.write("comma.txt", "1.0,5\n2.5,5\n3.0,5\n4.0,5\n");
    dir.write("short.npy", npy("<f8", "4,", &[0; 31]));
    dir.write("wide.npy", npy("<f4", "2, 2", &[0; 16]));
    for (source, words) in [
        ("three.txt", "it has 3 values, but the model has 4 vertices and 2 faces"),
        ("word.txt", "word.txt:3"),
        ("comma.txt", "a field is one column"),
        ("short.npy", "cut short"),
        ("wide.npy", "shape (2, 2)"),
        ("cold", "heat"),
        ("heat --range 1,1", "below the second"),
    ] {
        dir.refuses(1, &format!("render s.toml -o s.png --field {source}"), words);
    }
}

#[test]
fn the_legend_is_in_the_png_alone() {
    let dir = with_square("field = { type = 'property', name = 'heat' }");
    let with = png(&dir, "--size 200x200 -s 1 -o with.exr");
    assert!(with != png(&dir, "--size 200x200 -s 1 -o without.exr --no-legend"));
    assert!(dir.exr("with.exr") == dir.exr("without.exr"));
}

/// How much each pixel of a row is darkened by black lines.
fn ink(dir: &TestDir, flags: &str, row: usize) -> Vec<f32> {
    let [with, without] = [flags, ""].map(|flags| {
        dir.expect(0, &format!("render s.toml -o s.exr -s 64 {flags}"));
        dir.exr("s.exr")["B"].values[40 * row..][..40].to_vec()
    });
    with.iter().zip(without).map(|(with, without)| 1.0 - with / without).collect()
}

#[test]
fn isolines_and_edges_lie_where_they_should_and_are_as_wide_as_asked() {
    let style = "--line-width 2 --line-color 0";
    let dir = with_square("field = { type = 'property', name = 'heat', legend = false }");
    for (x, ink) in ink(&dir, &format!("--isolines 3 {style}"), 20).into_iter().enumerate() {
        assert!((ink - f32::from([9, 10, 19, 20, 29, 30].contains(&x))).abs() < 0.2, "{x}: {ink}");
    }
    // A row cuts the diagonal over √2 times its width.
    let diagonal = ink(&dir, &format!("--lines edges {style}"), 10);
    assert!((diagonal[4..36].iter().sum::<f32>() - 8_f32.sqrt()).abs() < 0.2 && diagonal[29] > 0.9, "{diagonal:?}");
    assert!(ink(&dir, &format!("--lines creases {style}"), 10)[4..36].iter().all(|ink| ink.abs() < 1e-3));
}

#[test]
fn a_cube_has_creases_and_an_outline_and_a_cage_stands_off_its_surface() {
    let dir = with_square("");
    let cube = "--set 'objects.0={type=\"box\",size=0.5,rotate=[0,45,0],translate=[0.5,0.5,0],look=\"matte\"}'";
    let dark = |flags: &str| {
        let picture = png(&dir, &format!("{cube} --line-width 2 --line-color 0 {flags}"));
        Vec::from_iter((0..40).filter(|&x| picture[(x, 20)].0[0] < 140))
    };
    // Its upright edges are at 20 and at 20 ± 40 · 0.25 √2.
    let is_at = |dark: &[u32], places: &[f32]| {
        let is_near = |x: u32, place: f32| (x as f32 + 0.5 - place).abs() < 1.5;
        places.iter().all(|&place| dark.iter().any(|&x| is_near(x, place)))
            && dark.iter().all(|&x| places.iter().any(|&place| is_near(x, place)))
    };
    for (flags, places) in [
        ("--lines outlines", &[5.86, 34.14][..]),
        ("--lines creases,outlines", &[5.86, 20.0, 34.14]),
        ("--lines cage --subdivide catmull-clark:3", &[5.86, 20.0, 34.14]),
    ] {
        assert!(is_at(&dark(flags), places), "{flags}: {:?}", dark(flags));
    }
}

/// The pixels that show one object: their centroid and their number.
#[derive(Clone, Copy, Debug)]
struct Footprint {
    x: f32,
    y: f32,
    area: f32,
}

/// Renders a picture of this `width` with the `arguments`, and finds the footprint of each object.
fn footprints(dir: &TestDir, arguments: &str, width: usize) -> Vec<Footprint> {
    dir.expect(0, &format!("render {arguments} --layers object -o s.exr"));
    let ids = &dir.exr("s.exr")["object.id"].values;
    let object_count = ids.iter().copied().fold(0.0, f32::max) as usize;

    let mut footprints = Vec::new();
    for id in 1..=object_count {
        let pixels = Vec::from_iter((0..ids.len()).filter(|&pixel| ids[pixel] == id as f32));
        let area = pixels.len() as f32;
        let x = pixels.iter().map(|pixel| pixel % width).sum::<usize>() as f32 / area;
        let y = pixels.iter().map(|pixel| pixel / width).sum::<usize>() as f32 / area;
        footprints.push(Footprint { x, y, area });
    }
    footprints
}

#[test]
fn several_models_stand_side_by_side_at_one_size() {
    let dir = TestDir::new();
    dir.write("big.toml", "objects = [{ type = 'box', size = 50, center = [900, 7, 0] }]");
    dir.expect(0, "mesh big.toml -o big.obj");
    let flags = "--from 0,0,1 --set camera.orthographic=true --size 210x60";
    let [first, second, third] = footprints(&dir, &format!("cube.obj big.obj cube.obj {flags}"), 210)[..] else {
        panic!()
    };
    for (left, right) in [(first, second), (second, third)] {
        // The gap between two squares is a tenth of their side.
        let side = left.area.sqrt();
        assert!((right.x - left.x - 1.1 * side).abs() < 1.5, "{left:?} {right:?}");
        assert!((left.y - right.y).abs() < 0.1, "{left:?} {right:?}");
        assert!((left.area / right.area - 1.0).abs() < 0.05);
    }
}

#[test]
fn set_adds_an_object_and_a_framing_camera_looks_at_a_point_and_still_shows_all() {
    let dir = TestDir::new();
    let ball = "--set 'objects.+={type=\"sphere\",center=[4,1,0],radius=0.5}'";
    let [cube, ball] = footprints(&dir, &format!("cube.obj {ball} --look-at 4,1,0 --size 81x61"), 81)[..] else {
        panic!()
    };
    assert!((ball.x - 40.0).abs() < 0.3 && (ball.y - 30.0).abs() < 0.3 && cube.x < 30.0, "{ball:?}");
    assert!(dir.exr("s.exr")["A"].values.iter().step_by(81).all(|&alpha| alpha == 0.0));
    dir.refuses(1, "render cube.obj --set objects.2.type=box", "objects");
}

#[test]
fn an_opencv_camera_puts_a_point_where_its_matrices_do() {
    let dir = TestDir::new();
    // A quarter turn about Y takes (-1, 0.2, 0.3) to (0.3, 0.2, 1), and the translation to (0.4, -0.3, 5).
    let expected = [(900.0 * 0.4 - 50.0 * 0.3) / 5.0 + 70.0, 700.0 * -0.3 / 5.0 + 100.0];
    for place in [
        "rvec = [0, 1.5707963268, 0], tvec = [0.1, -0.5, 4]",
        "rotation = [[0, 0, 1], [0, 1, 0], [-1, 0, 0]], tvec = [0.1, -0.5, 4]",
        "pose = [[0, 0, -1, 4], [0, 1, 0, 0.5], [1, 0, 0, -0.1], [0, 0, 0, 1]]",
    ] {
        let camera = format!("matrix = [[900, 50, 70], [0, 700, 100], [0, 0, 1]], size = [200, 120], {place}");
        let ball = "type = 'sphere', center = [-1, 0.2, 0.3], radius = 0.06";
        dir.write("s.toml", format!("camera.opencv = {{ {camera} }}\nobjects = [{{ {ball} }}]"));
        let Footprint { x, y, .. } = footprints(&dir, "s.toml", 200)[0];
        assert!((x - expected[0]).abs() < 0.2 && (y - expected[1]).abs() < 0.2, "{place}: {x} {y}");
    }
    dir.refuses(1, "render s.toml --set camera.fov=30", "`opencv` sets the camera already");
}

#[test]
fn a_box_and_a_lathed_polyline_have_their_volumes() {
    let dir = TestDir::new();
    let profile = "profile = { type = 'polyline', points = [[0, 0], [1, 0], [1, 3], [0, 3]] }";
    for (object, volume) in
        [("type = 'box', size = [1, 2, 3]", 6.0), (&format!("type = 'lathe', segments = 4, {profile}"), 6.0)]
    {
        dir.write("s.toml", format!("objects = [{{ {object} }}]"));
        assert!((dir.json("info s.toml")["volume"].as_f64().unwrap() - volume).abs() < 1e-5, "{object}");
    }
}

#[test]
fn compare_has_path_and_curvature_views_and_its_title_stays_text() {
    let dir = TestDir::new();
    let flags = "--levels 1-2 --schemes loop --views path,curvature --size 24x24 -s 2 --title '<b>A & B'";
    dir.expect(0, &format!("compare jack.obj {flags} -o s.html -o s.png"));
    let page = String::from_utf8(dir.read("s.html")).unwrap();
    assert!(page.contains("u003cb") && !page.contains("<b>A") && page.contains("curvature"));
}
