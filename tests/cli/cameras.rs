//! Placing a camera by angles, and setting its lens as a photographer would.

use crate::{TestDir, assert_within, mean};

const BALL: &str = "render = { size = [64, 64], filter = 'box' }
    objects = [{ type = 'sphere', center = [0, 0, 0], radius = 1 }]\n";

#[test]
fn a_framing_camera_looks_from_its_azimuth_and_elevation() {
    // The middle of a ball has the normal that points at the camera.
    let dir = TestDir::new();
    let side = |flags: &str| {
        ["R", "G", "B"].map(|name| 2.0 * mean(&dir.channel(BALL, &format!("--region 31,31,2,2 {flags}"), name)) - 1.0)
    };
    let root = 0.75_f32.sqrt();
    for (flags, expected) in [
        ("--azimuth 90 --elevation 30", [root, 0.5, 0.0]),
        ("--azimuth -180 --elevation -90", [0.0, -1.0, 0.0]),
        ("--azimuth 0 --elevation 30 --up z", [0.0, -root, 0.5]),
        ("--azimuth 0 --elevation 30 --up=-z", [0.0, root, -0.5]),
    ] {
        let found = side(flags);
        assert!((0..3).all(|axis| (found[axis] - expected[axis]).abs() < 0.01), "{flags}: {found:?}");
    }
    dir.refuses(1, "render cube.obj --azimuth 10 --from 1,0,0", "give either this or `from`");
    dir.refuses(1, "render cube.obj --elevation 91", "from -90 to 90");
}

#[test]
fn half_the_zoom_covers_a_quarter_of_the_picture() {
    let dir = TestDir::new();
    for projection in ["", "--set camera.orthographic=true"] {
        let coverage = |zoom: f32| mean(&dir.channel(BALL, &format!("--zoom {zoom} {projection}"), "A"));
        assert_within(coverage(0.5), coverage(1.0) / 4.0, 0.01, projection);
    }
}

#[test]
fn a_focal_length_and_an_f_stop_are_a_field_of_view_and_an_aperture() {
    // A lens of 12 mm has a right angle of view on a sensor of 24 mm, and at f/0.03 a radius of 0.2 m.
    let dir = TestDir::new();
    let picture = |lens: &str| {
        dir.channel(&format!("{BALL}camera = {{ position = [0, 0, 2], focus_distance = 9, {lens} }}"), "", "A")
    };
    let by_lens = picture("focal_length = 12, f_stop = 0.03");
    let difference = |other: Vec<f32>| mean(&Vec::from_iter(by_lens.iter().zip(other).map(|(a, b)| (a - b).abs())));
    assert!(difference(picture("fov = 90, aperture = 0.2")) < 1e-4);
    assert!(difference(picture("fov = 90, aperture = 0.1")) > 1e-2);
}
