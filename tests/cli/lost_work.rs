//! No command overwrites a source, mixes two versions of one, or finds out too late that it cannot write.

use std::io::{BufRead, BufReader};
use std::process::{Output, Stdio};

use crate::TestDir;

/// The words of the message that refuses to overwrite an input.
const OVERWRITES: &str = "a file that the work reads";
const SQUARE: &str = "v -1 -1 0\nv 1 -1 0\nv 1 1 0\nv -1 1 0\nvt 0.5 0.5\nf 1/1 2/1 3/1 4/1\n";

fn write_image(dir: &TestDir, name: &str, color: [u8; 3]) {
    image::RgbImage::from_pixel(4, 2, image::Rgb(color)).save(dir.path(name)).unwrap();
}

/// Writes `NAME.obj` with `NAME.mtl`, which paints it with a texture.
fn write_painted_square(dir: &TestDir, name: &str, texture: &str) {
    dir.write(&format!("{name}.obj"), format!("mtllib {name}.mtl\nusemtl paint\n{SQUARE}"));
    dir.write(&format!("{name}.mtl"), format!("newmtl paint\nKd 1 1 1\nmap_Kd {texture}\n"));
}

/// Asserts that a command is refused because it would overwrite the file `name`, and leaves that file as it was.
#[track_caller]
fn assert_spared(dir: &TestDir, line: &str, name: &str) {
    let before = dir.read(name);
    dir.refuses(1, line, OVERWRITES);
    assert!(dir.read(name) == before, "{line}");
}

#[test]
fn no_file_of_a_sequence_is_overwritten() {
    let dir = TestDir::new();
    for frame in 0..100 {
        dir.write(&format!("c_{frame:04}.obj"), SQUARE);
    }
    assert_spared(&dir, "mesh c_####.obj --frame 1 -o c_0037.obj", "c_0037.obj");
    dir.write("s.toml", "objects = [{ type = 'mesh', file = 'c_####.obj' }]");
    assert_spared(&dir, "mesh s.toml -o c_0037.obj", "c_0037.obj");
    assert_spared(&dir, "bench s.toml --csv c_0037.obj", "c_0037.obj");

    write_image(&dir, "t.png", [255, 0, 0]);
    write_painted_square(&dir, "c_0037", "t.png");
    assert_spared(&dir, "render c_####.obj --frame 1 --size 8x8 -o t.png", "t.png");

    dir.expect(0, "render cube.obj --turntable 3 --size 8x8 -o f_#.png");
    assert_spared(&dir, "merge f_#.png --frames 0-1 -o f_2.png", "f_2.png");
}

#[test]
fn a_file_that_a_flag_has_replaced_is_not_overwritten() {
    let dir = TestDir::new();
    for name in ["e.png", "t.png", "paint.png"] {
        write_image(&dir, name, [255, 0, 0]);
    }
    write_painted_square(&dir, "square", "paint.png");
    dir.write(
        "s.toml",
        "render.size = [8, 8]\nenvironment.file = 'e.png'\nobjects = [{ type = 'mesh', file = 'square.obj' }]",
    );
    for command in ["render", "farm --print"] {
        assert_spared(&dir, &format!("{command} s.toml --sky t.png -o e.png"), "e.png");
    }
    for command in ["render", "compare"] {
        assert_spared(&dir, &format!("{command} s.toml --set environment={{color=1}} -o e.png"), "e.png");
        assert_spared(&dir, &format!("{command} s.toml --set objects.0.file=cube.obj -o paint.png"), "paint.png");
    }
    assert_spared(&dir, "mesh s.toml --set objects.0.file=cube.obj -o square.obj", "square.obj");
    dir.expect(0, "render s.toml -o t.png");
}

/// The exit status of a command, and the text on its stderr.
struct Ending {
    status: Option<i32>,
    stderr: String,
}

/// Runs a render of frames, and calls `edit` once its first frame has been loaded. Returns how the render ended.
fn edit_during(dir: &TestDir, line: &str, edit: impl FnOnce()) -> Ending {
    // A task reports its progress on stdout, which fills the pipe before the last frame. So it cannot end before the edit.
    let mut command = dir.command(&format!("{line} --task openjd"));
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut progress = BufReader::with_capacity(16, child.stdout.take().unwrap()).lines();
    progress.next();
    edit();
    progress.for_each(drop);
    let Output { status, stderr, .. } = child.wait_with_output().unwrap();
    Ending { status: status.code(), stderr: String::from_utf8(stderr).unwrap() }
}

#[test]
fn a_texture_that_is_edited_during_a_render_is_not_mixed_in() {
    let dir = TestDir::new();
    write_image(&dir, "t.png", [255, 0, 0]);
    write_painted_square(&dir, "square", "t.png");
    let line = "render square.obj -i path --from 0,0,1 --size 160x160 -s 1 --frames 0-59 -o f_##.png";
    let Ending { status, stderr } = edit_during(&dir, line, || write_image(&dir, "t.png", [0, 0, 255]));
    assert_eq!(status, Some(0), "{stderr}");
    let last_frame = image::open(dir.path("f_59.png")).unwrap().into_rgb8();
    let [red, _, blue] = last_frame.get_pixel(80, 80).0;
    assert!(red / 2 > blue, "red is {red} and blue is {blue}");
}

#[test]
fn a_file_that_must_be_read_again_stops_the_render_if_it_was_edited() {
    let dir = TestDir::new();
    dir.write("paint.mtl", "newmtl paint\nKd 1 0 0\n");
    for frame in 0..60 {
        dir.write(&format!("c_{frame}.obj"), format!("mtllib paint.mtl\nusemtl paint\n{SQUARE}"));
    }
    let line = "render c_#.obj -i path --size 160x160 -s 1 --frames all -o a.gif";
    let Ending { status, stderr } = edit_during(&dir, line, || dir.write("paint.mtl", "newmtl paint\nKd 0 0 1\n"));
    assert!(status == Some(1) && stderr.contains("paint.mtl: this file has changed"), "{stderr}");
    assert!(!dir.path("a.gif").exists());
}

#[test]
fn frames_of_different_sources_are_joined_only_on_request() {
    let dir = TestDir::new();
    write_painted_square(&dir, "square", "t.png");
    let scene = "render = { size = [8, 8], studio = true }\nobjects = [{ type = 'mesh', file = 'square.obj' }]\n";
    let write_sources = |texture: [u8; 3], more_keys: &str| {
        write_image(&dir, "t.png", texture);
        dir.write("s.toml", format!("{scene}{more_keys}"));
    };
    let render = |frame: u32| {
        dir.expect(0, &format!("render s.toml --frame {frame} -o f_#.png -o f_#.jpg -o f_#.exr"));
        dir.expect(0, &format!("render s.toml --frame {frame} --shard 0/1 -o shard_#.exr"));
    };
    write_sources([255, 0, 0], "");
    render(0);

    for (texture, more_keys, changed_file) in [
        ([0, 0, 255], "", Some("t.png")),
        ([255, 0, 0], "camera.fov = 9", Some("s.toml")),
        ([255, 0, 0], "# A note", None),
    ] {
        write_sources(texture, more_keys);
        render(1);
        for frames in ["f_#.png", "f_#.jpg", "f_#.exr", "shard_#.exr"] {
            let line = format!("merge {frames} --frames all -o a.gif");
            if let Some(name) = changed_file {
                dir.refuses(1, &line, &format!("another version of {name}"));
            } else {
                dir.expect(0, &line);
            }
            dir.expect(0, &format!("{line} --allow-mixed"));
        }
    }
}

#[test]
fn finished_exr_frames_are_joined_as_the_render_would_have_shown_them() {
    let dir = TestDir::new();
    for flags in ["a.toml --tone agx --exposure 1 --transparent", "jack.obj -i normal --size 20x20"] {
        dir.expect(0, &format!("render {flags} -s 2 --turntable 3 -o f_#.exr -o direct.gif -o direct.png"));
        dir.expect(0, "merge f_#.exr --frames all -o joined.gif -o joined.png");
        assert!(dir.read("joined.gif") == dir.read("direct.gif") && dir.read("joined.png") == dir.read("direct.png"));
    }
    dir.refuses(1, "merge f_#.exr --frames all --denoise -o a.gif", "denoiser");
}

#[test]
fn a_size_that_a_format_cannot_hold_is_refused_before_the_render() {
    let dir = TestDir::new();
    // None of these renders would ever end.
    let endless = "a.toml -s 16000000";
    for flags in ["-o a.jpg", "--turntable 2 -o a.gif", "--turntable 2 -o f_#.jpeg"] {
        dir.refuses(1, &format!("render {endless} --size 65536x1 {flags}"), "65,535");
        dir.refuses(1, &format!("farm {endless} --size 1x65536 --print {flags}"), "65,535");
    }
    dir.refuses(1, "compare cube.obj -s 16000000 --size 40000x1 -o a.gif", "65,535");
    dir.expect(0, "render a.toml -s 1 --size 65536x1 --region 0,0,8,1 -o a.jpg");
}

#[test]
fn the_names_that_are_reported_are_those_that_were_written() {
    let dir = TestDir::new();
    let line = dir.expect(0, "render cube.obj --size 8x8 --frame 5 -o 'take #2.png'").stdout;
    assert!(line.starts_with("wrote take 52.png:") && dir.path("take 52.png").exists(), "{line}");
    let line = dir.expect(0, "render cube.obj --size 8x8 --turntable 3 -o f_##.exr").stdout;
    assert!(line.starts_with("wrote f_00.exr to f_02.exr:"), "{line}");
    assert_eq!(
        dir.json("merge f_##.exr --frames 1-2 -o g_#.png")["outputs"],
        serde_json::json!(["g_1.png", "g_2.png"])
    );
}
