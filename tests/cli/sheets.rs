//! Sheets: what varies, what the panels share, and how they are laid out. The tests read the layout from SVG files.

use base64::Engine;
use image::RgbaImage;
use serde_json::{Value, json};

use crate::TestDir;

/// The content of a sheet's SVG file.
struct Svg {
    /// The pictures with their top left corners, in the order of the file.
    pictures: Vec<([f32; 2], RgbaImage)>,
    texts: Vec<String>,
}

impl Svg {
    /// Runs `compare` with panels of 60 × 60 pixels, and returns its sheet and its panels' JSON.
    #[track_caller]
    fn of(dir: &TestDir, flags: &str) -> (Self, Vec<Value>) {
        let size = if flags.contains("--size") { "" } else { "--size 60x60" };
        let panels = dir.json(&format!("compare {flags} {size} -o sheet.svg"))["panels"].as_array().unwrap().clone();
        let text = dir.text("sheet.svg");
        let document = roxmltree::Document::parse(&text).unwrap();
        let elements = |name: &'static str| document.descendants().filter(move |node| node.has_tag_name(name));
        let picture = |node: roxmltree::Node<'_, '_>| {
            let (_, encoded) =
                node.attribute(("http://www.w3.org/1999/xlink", "href")).unwrap().split_once(',').unwrap();
            let bytes = base64::engine::general_purpose::STANDARD.decode(encoded).unwrap();
            let corner = ["x", "y"].map(|axis| node.attribute(axis).unwrap().parse().unwrap());
            (corner, image::load_from_memory(&bytes).unwrap().into_rgba8())
        };
        let texts = elements("text").map(|node| node.text().unwrap().to_owned()).collect();
        (Self { pictures: elements("image").map(picture).collect(), texts }, panels)
    }

    /// The square pictures of some side, which leaves out the legends.
    fn squares(&self, side: u32) -> Vec<&([f32; 2], RgbaImage)> {
        self.pictures.iter().filter(|(_, picture)| picture.dimensions() == (side, side)).collect()
    }

    fn has_texts(&self, wanted: &[&str]) -> bool {
        wanted.iter().all(|wanted| self.texts.iter().any(|text| text == wanted))
    }
}

#[test]
fn each_panel_is_the_picture_that_render_makes_with_its_settings() {
    let dir = TestDir::new();
    let (svg, panels) = Svg::of(&dir, "a.toml --across camera.fov=20,40 --down 'none|-i ao --seed 3' -s 2");
    assert_eq!(panels[1]["settings"], json!({ "camera.fov": "fov 20", "flags": "-i ao, seed 3" }));
    assert!(svg.has_texts(&["fov 20", "fov 40", "plain"]), "{:?}", svg.texts);
    let pictures = svg.squares(60);
    assert!(pictures[1].0[0] > pictures[0].0[0] && pictures[2].0[1] > pictures[0].0[1]);

    let settings = ["--set camera.fov=20", "--set camera.fov=40", "--set camera.fov=20 -i ao --seed 3"];
    for (flags, (panel, (_, picture))) in settings.into_iter().zip([0, 2, 1].into_iter().zip(pictures)) {
        let camera = &panels[panel]["camera"];
        dir.expect(0, &format!("render a.toml --size 60x60 -s 2 --camera '{camera}' {flags} -o expected.png"));
        let differing =
            dir.rgba("expected.png").pixels().zip(picture.pixels()).filter(|(first, second)| first != second).count();
        assert!(differing < 36, "{flags}: {differing}");
    }
}

#[test]
fn panels_of_one_model_share_one_camera_and_other_models_get_their_own() {
    let dir = TestDir::new();
    dir.expect(0, "mesh jack.obj --subdivide loop:1 -o smooth.obj");
    dir.write("far.obj", "v 100 0 0\nv 190 0 0\nv 100 90 0\nf 1 2 3\n");
    let (_, panels) = Svg::of(&dir, "jack.obj smooth.obj far.obj --across 'move=none|0:0,0.3,0' -s 1");
    let cameras = Vec::from_iter(panels.iter().map(|panel| &panel["camera"]));
    assert!(
        cameras[..4].iter().all(|camera| *camera == cameras[0]) && cameras[4] == cameras[5] && cameras[4] != cameras[0]
    );
}

#[test]
fn panels_share_one_range_of_colours_and_one_legend_that_can_be_placed() {
    let dir = TestDir::new();
    for (name, values) in [("low.txt", "0 0 0 0 1 1 1 1"), ("high.txt", "3 3 3 3 4 4 4 4")] {
        dir.write(name, values.replace(' ', "\n"));
    }
    let line = "cube.obj --across field=low.txt,high.txt --colormap grey --label heat -i color --size 200x200 -s 1";
    let (svg, _) = Svg::of(&dir, line);
    assert!(svg.has_texts(&["heat", "0", "4"]) && svg.pictures.len() == 3, "{:?}", svg.texts);
    // The values 0 to 1 are at most a quarter of white, and 3 to 4 at least three quarters, less the shading.
    let [low, high] = [0, 1].map(|panel| svg.squares(200)[panel].1[(100, 100)][0]);
    assert!(low <= 64 && high >= 160, "{low} {high}");

    let (svg, _) = Svg::of(&dir, &format!("{line} --legend-place right --legend-size 0.5"));
    let (corner, bar) = &svg.pictures[0];
    assert!(bar.height() == 100 && corner[0] > svg.squares(200)[1].0[0] + 200.0);
    assert_eq!(Svg::of(&dir, &format!("{line} --legend-place none")).0.pictures.len(), 2);
}

#[test]
fn models_whose_values_are_far_apart_get_a_legend_each() {
    let dir = TestDir::new();
    dir.expect(0, "mesh jack.obj --fit 500 -o giant.obj");
    let (svg, _) = Svg::of(&dir, "jack.obj giant.obj --views curvature --size 200x200 -s 1");
    assert!(svg.has_texts(&["mean curvature (jack.obj)", "mean curvature (giant.obj)"]), "{:?}", svg.texts);
}

#[test]
fn an_edited_panel_is_shaded_by_the_same_rule() {
    // The edge lies on the cube's back, and its flip changes only the smooth normals of the front.
    let (svg, _) = Svg::of(&TestDir::new(), "cube.obj --across 'flip=none|0,3' --views clay");
    assert!(
        svg.pictures[0].1.iter().zip(svg.pictures[1].1.iter()).all(|(plain, flipped)| plain.abs_diff(*flipped) <= 1)
    );
}

#[test]
fn edits_come_before_the_subdivision_and_creases_are_drawn_by_their_sharpness() {
    let dir = TestDir::new();
    let (svg, _) =
        Svg::of(&dir, "cube.obj --subdivide catmull-clark:2 --across 'crease-angle=none|40:1|40:inf' --size 200x200");
    assert!(svg.has_texts(&["no crease-angle", "sharpness of creases", "∞"]), "{:?}", svg.texts);
    let count = |panel: usize, is_counted: fn([i32; 4]) -> bool| {
        svg.squares(200)[panel].1.pixels().filter(|pixel| is_counted(pixel.0.map(i32::from))).count()
    };
    let is_blue: fn([i32; 4]) -> bool = |[red, _, blue, _]| blue > red + 100;
    let is_dark_blue: fn([i32; 4]) -> bool = |[red, green, blue, _]| blue > red + 100 && green < 60;
    assert!(
        count(0, is_blue) == 0
            && count(1, is_blue) > 100
            && count(1, is_dark_blue) == 0
            && count(2, is_dark_blue) > 100
    );
}

#[test]
fn level_0_of_a_cube_has_flat_faces_and_its_quads_are_counted_and_numbered() {
    let dir = TestDir::new();
    let vertices = dir.text("cube.obj").split("\nf ").next().unwrap().to_owned();
    dir.write("quads.obj", vertices + "\nf 1 3 4 2\nf 5 6 8 7\nf 1 2 6 5\nf 3 7 8 4\nf 1 5 7 3\nf 2 4 8 6\n");
    let (svg, _) = Svg::of(
        &dir,
        "quads.obj --levels 0,1 --schemes catmull-clark --views clay --from 0,0,1 --size 200x200 --vertex-numbers",
    );
    let face = &svg.squares(200)[0].1;
    // Only the faint highlight varies over the face.
    assert!([(50, 50), (150, 60), (60, 150)].iter().all(|&place| face[place][0].abs_diff(face[(100, 100)][0]) <= 3));
    assert!(
        svg.texts.iter().any(|text| text.starts_with("6 quads"))
            && svg.texts.iter().any(|text| text.starts_with("24 quads"))
    );
    assert!(svg.has_texts(&["0", "1", "2", "3", "4", "5", "6", "7"]), "{:?}", svg.texts);
}

#[test]
fn an_inset_is_rendered_at_its_own_resolution() {
    let dir = TestDir::new();
    let (svg, panels) = Svg::of(&dir, "jack.obj --down seed=0,1 -i normal --size 100x100 --inset 0.5,0.4,4:0");
    // The inset is 38 pixels wide, around (200, 160) of a picture that is four times as large.
    let camera = &panels[0]["camera"];
    dir.expect(
        0,
        &format!("render jack.obj --size 400x400 --region 181,141,38,38 --camera '{camera}' -o expected.png"),
    );
    let [(_, inset)] = svg.squares(38)[..] else { panic!("only the first row has an inset") };
    assert!(inset.iter().zip(dir.rgba("expected.png").iter()).all(|(first, second)| first.abs_diff(*second) <= 1));
    assert!(dir.text("sheet.svg").contains(r#"<rect x="#) && inset.pixels().any(|pixel| *pixel != inset[(0, 0)]));
    dir.refuses(1, "compare jack.obj --down seed=0,1 --inset 0.5,0.5,2:2", "the sheet has 2 rows");
}

#[test]
fn a_transparent_sheet_keeps_its_shadows() {
    let dir = TestDir::new();
    dir.expect(0, "compare cube.obj --across look=clay,gold --transparent --size 60x60 -s 8 -o a.png");
    let sheet = dir.rgba("a.png");
    let shadow = sheet.pixels().filter(|pixel| pixel.0[..3] == [0; 3] && (20..200).contains(&pixel[3])).count();
    assert!(sheet[(0, 0)][3] == 0 && shadow > 100, "{shadow}");
}

#[test]
fn files_are_wrapped_into_a_captioned_grid_and_captions_stay_text() {
    let dir = TestDir::new();
    let files = "cube.obj jack.obj pebble.obj flange.obj --wrap 2 --views clay --size 200x200";
    let (svg, _) = Svg::of(
        &dir,
        &format!("{files} --column-captions '<b>A, B</b>|&amp; ]]>' --row-captions one,two --title 'a\"b'"),
    );
    assert_eq!(svg.texts, ["a\"b", "<b>A, B</b>", "&amp; ]]>", "one", "two"]);
    let corners = Vec::from_iter(svg.pictures.iter().map(|(corner, _)| corner));
    assert!(corners[2][0] == corners[0][0] && corners[1][1] == corners[0][1] && corners[2][1] > corners[0][1] + 200.0);
    assert_eq!(Svg::of(&dir, files).0.texts, ["cube.obj", "jack.obj", "pebble.obj", "flange.obj"]);

    dir.refuses(1, &format!("compare {files} --row-captions a,b,c"), "2 rows, and 3 captions");
    dir.refuses(1, "compare cube.obj --across lok=clay,gold", "did you mean `look`");
    dir.refuses(1, "compare cube.obj --across look=clay,glod", "gold");
    dir.refuses(1, "compare cube.obj --across look=clay,gold -o a.gif", "needs `--levels`");
    dir.refuses(
        1,
        &format!("compare {files} --width 20mm --font-size 90 --row-captions a,b"),
        "leave the panels no room",
    );
    assert!(dir.expect(0, &format!("compare {files} --title 兔")).stderr.contains("lacks `兔`"));
}

#[test]
fn a_contact_sheet_shows_the_views_that_its_captions_name() {
    let dir = TestDir::new();
    dir.write("placed.toml", "camera.position = [0, 0, 9]\nobjects = [{ type = 'box' }]");
    let (svg, panels) = Svg::of(&dir, "placed.toml --contact -s 1 --size 90x90");
    assert!(svg.squares(90).len() == 24 && svg.has_texts(&["azimuth 90", "elevation -20"]), "{:?}", svg.texts);
    let panel = panels
        .iter()
        .find(|panel| panel["settings"] == json!({ "azimuth": "azimuth 90", "elevation": "elevation 60" }))
        .unwrap();
    let [position, target] = ["position", "look_at"]
        .map(|key| glam::DVec3::from_array(serde_json::from_value(panel["camera"][key].clone()).unwrap()));
    assert!((position - target).normalize().abs_diff_eq(glam::DVec3::new(0.5, 0.75_f64.sqrt(), 0.0), 1e-6));
}

#[test]
fn no_caption_names_a_setting_that_its_panel_lacks() {
    let dir = TestDir::new();
    dir.write("t.obj", "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n");
    assert!(
        dir.expect(1, "compare t.obj --across look=clay,gold --down look=glass,metal").stderr.contains("only once")
    );
    assert!(dir.expect(1, "compare t.obj --across subdivide=loop:1,loop:2 --levels 1").stderr.contains("`--levels`"));

    let (svg, _) = Svg::of(&dir, "t.obj --look gold --across look=none,gold -s 2");
    let [(_, plain), (_, gold)] = svg.squares(60)[..] else { panic!("there are two panels") };
    assert_ne!(plain, gold);
}

#[test]
fn a_field_that_is_the_same_all_over_leaves_the_shared_range_to_the_others() {
    let dir = TestDir::new();
    dir.write("truth.obj", "v 0 0 0\nv 9 0 0\nv 0 9 0\nf 1 2 3\n");
    dir.write("ours.obj", "v 0 0 0\nv 9 0 0\nv 0 9 0.04\nf 1 2 3\n");
    let (svg, _) = Svg::of(&dir, "truth.obj ours.obj --field distance:truth.obj -s 1 --size 200x200");
    let ticks = Vec::from_iter(svg.texts.iter().filter_map(|text| text.replace('−', "-").parse::<f64>().ok()));
    assert!(!ticks.is_empty() && ticks.iter().all(|tick| (0.0..=0.04).contains(tick)), "{ticks:?}");
}
