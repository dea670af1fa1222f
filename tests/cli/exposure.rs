//! Metering, white balance, and toning a finished picture again.

use crate::TestDir;

/// A white wall that fills the view, under an even sky.
fn wall_under(sky: &str) -> TestDir {
    let dir = TestDir::new();
    let camera = "camera = { position = [0, 0, 1], look_at = [0, 0, 0] }";
    let wall = "{ type = 'plane', normal = [0, 0, 1], material = { type = 'diffuse', color = 1 } }";
    dir.write(
        "wall.toml",
        format!("render = {{ size = [40, 30], samples = 4 }}\n{camera}\nenvironment.color = {sky}\nobjects = [{wall}]"),
    );
    dir
}

fn middle_of(dir: &TestDir, name: &str) -> [u8; 3] {
    let [red, green, blue, _] = dir.rgba(name)[(20, 15)].0;
    [red, green, blue]
}

#[test]
fn automatic_exposure_makes_any_even_light_middle_grey() {
    // A reflectance of 18% is 118 in sRGB.
    for sky in ["0.0003", "900"] {
        let dir = wall_under(sky);
        dir.expect(0, "render wall.toml --exposure auto -o a.png");
        dir.expect(0, "render wall.toml -o a.exr");
        dir.expect(0, "tone a.exr --exposure AUTO -o b.png");
        for name in ["a.png", "b.png"] {
            assert!(middle_of(&dir, name)[1].abs_diff(118) <= 1, "{sky}: {:?}", middle_of(&dir, name));
        }
    }
}

#[test]
fn a_region_and_shards_are_metered_as_the_whole_picture_is() {
    let dir = TestDir::new();
    let line = "render a.toml --exposure auto -s 2";
    let stops = dir.json(&format!("{line} -o whole.png"))["exposure"].take();
    assert!(stops != 0.0 && dir.json(&format!("{line} --region 0,0,5,5 -o part.png"))["exposure"] == stops);
    dir.render_shards(line, 2);
    dir.expect(0, "merge output -o merged.png");
    assert!(dir.read("merged.png") == dir.read("whole.png"));
}

#[test]
fn white_balance_makes_the_given_light_grey() {
    let spread = |[red, green, blue]: [u8; 3]| red.max(green).max(blue) - red.min(green).min(blue);
    let dir = wall_under("[0.4, 0.2, 0.1]");
    dir.expect(0, "render wall.toml --white-balance 4,2,1 -o a.png");
    assert_eq!(spread(middle_of(&dir, "a.png")), 0);

    // CIE's illuminant A is a black body of 2856 K, at x = 0.44757 and y = 0.40745. This is a fifth of it in Rec. 709.
    let dir = wall_under("[0.3690, 0.1652, 0.0467]");
    dir.expect(0, "render wall.toml --white-balance 2856K -o a.png");
    assert!(spread(middle_of(&dir, "a.png")) <= 2, "{:?}", middle_of(&dir, "a.png"));
    dir.refuses(2, "render wall.toml --white-balance 300", "kelvins");
}

#[test]
fn toning_an_exr_gives_the_png_that_a_render_would_and_keeps_what_it_is_not_told() {
    let dir = TestDir::new();
    let line = "render jack.obj --size 60x50 -s 2 --field valence --layers depth --tone soft";
    dir.expect(0, &format!("{line} --exposure -1 -o a.exr -o a.png -o a.depth.png"));
    dir.expect(0, "tone a.exr -o b.png -o b.depth.png");
    assert!(dir.read("a.png") == dir.read("b.png") && dir.read("a.depth.png") == dir.read("b.depth.png"));

    let changes = "--exposure 0.5 --white-balance 4000 --set output.png_bits=16";
    dir.expect(0, &format!("{line} {changes} -o a.png"));
    dir.expect(0, &format!("tone a.exr {changes} -o b.png"));
    assert!(dir.read("a.png") == dir.read("b.png"));

    dir.refuses(1, "tone a.exr --set render.samples=9", "cannot be changed in a finished picture");
    dir.refuses(1, "tone a.png", "only an EXR");
    dir.refuses(1, "tone a.exr -o a.exr", "a file that the work reads");
    dir.refuses(1, "render a.exr", "halflight tone");
}
