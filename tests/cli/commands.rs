//! The commands other than `render`.

use serde_json::json;

use crate::{TestDir, assert_within, mean};

#[test]
fn info_measures_models_and_every_copy_in_a_scene() {
    let dir = TestDir::new();
    let flange = dir.json("info flange.obj");
    assert_eq!(
        json!([flange["genus"], flange["face_sizes"], flange["valences"], flange["boundary_edges"]]),
        json!([1, { "4": 48 }, { "4": 48 }, 0])
    );
    dir.write(
        "two.toml",
        "[[objects]]\ntype = 'mesh'\nfile = 'cube.obj'\ninstances = [{}, { scale = [1, 2, 3], translate = [9, 0, 0] }]",
    );
    let two = dir.json("info two.toml");
    assert_eq!(
        json!([two["triangles"], two["area"], two["volume"], two["bounds"]]),
        json!([24, 112.0, 56.0, [[-1.0, -2.0, -3.0], [10.0, 2.0, 3.0]]])
    );
    assert!(dir.expect(0, "info cube.obj").stdout.contains("volume         8\n"));
}

#[test]
fn info_lists_the_materials_of_a_file_once_however_its_objects_alternate() {
    let dir = TestDir::new();
    for name in ["red", "blue"] {
        dir.write(&format!("{name}.mtl"), format!("newmtl {name}\nKd 1 1 1\n"));
        let model = format!("mtllib {name}.mtl\nusemtl {name}\nv 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n");
        dir.write(&format!("{name}.obj"), model);
    }
    let objects = ["red", "blue", "red"].map(|name| format!("[[objects]]\ntype = 'mesh'\nfile = '{name}.obj'\n"));
    dir.write("three.toml", objects.concat());
    assert_eq!(dir.json("info three.toml")["materials"], json!(["red", "blue"]));
}

#[test]
fn a_bad_value_or_a_contradiction_among_flags_is_bad_usage() {
    let dir = TestDir::new();
    dir.refuses(2, "render cube.obj --size 8", "write it like 800x600");
    dir.refuses(2, "render cube.obj --look golden", "did you mean `gold`?");
    dir.refuses(2, "render cube.obj --shadow --no-shadow", "cannot be used with");
    dir.refuses(2, "info cube.obj --look gold", "unexpected argument");
}

#[test]
fn mesh_applies_operations_in_the_order_typed_as_a_scene_does() {
    let dir = TestDir::new();
    assert_eq!(dir.json("mesh cube.obj --split 0,3 --subdivide loop:1 -o a.ply")["faces"], 56);
    dir.refuses(
        1,
        "mesh cube.obj --subdivide loop:1 --split 0,3 -o a.ply",
        "cube.obj: cannot split edge 0,3: no edge joins",
    );
    dir.refuses(2, "mesh cube.obj --limit -o a.ply", "must follow a --subdivide");

    let flags = "--weld --flip 0,3 --collapse 4,5 --crease 0,1:1.5 --subdivide catmull-clark:1 --limit \
        --smooth 0.5:2 --triangulate";
    let modifiers = "{ type = 'weld' }, { type = 'flip', edges = [[0, 3]] }, { type = 'collapse', edges = [[4, 5]] }, \
        { type = 'crease', edges = [[0, 1]], sharpness = 1.5 }, \
            { type = 'subdivide', scheme = 'catmull-clark', limit = true }, \
        { type = 'smooth', factor = 0.5, iterations = 2 }, { type = 'triangulate' }";
    dir.write("same.toml", format!("[[objects]]\ntype = 'mesh'\nfile = 'cube.obj'\nmodifiers = [{modifiers}]"));
    dir.expect(0, &format!("mesh cube.obj {flags} -o flags.obj"));
    dir.expect(0, "mesh same.toml -o scene.obj");
    assert!(dir.read("flags.obj") == dir.read("scene.obj"));

    // A cube has a normal for each corner, or with hard edges three. Triangulating keeps those of the limit.
    for (flags, count) in
        [("", 0), ("--normals smooth", 8), ("--hard-angle 30", 24), ("--subdivide loop:1 --limit --triangulate", 26)]
    {
        dir.expect(0, &format!("mesh cube.obj {flags} -o a.obj"));
        assert_eq!(dir.read("a.obj").windows(3).filter(|word| word == b"vn ").count(), count, "{flags}");
    }

    dir.expect(0, "mesh cube.obj --set objects.0.scale=3 -o large.off");
    assert_eq!(dir.json("mesh cube.obj --morph large.off:0.5 -o a.stl")["volume"], 64.0);
}

#[test]
fn compare_lists_its_panels_scheme_by_scheme() {
    let dir = TestDir::new();
    let panels = |line: &str| {
        let report = dir.json(&format!("compare {line} --size 40x30"));
        report["panels"]
            .as_array()
            .unwrap()
            .iter()
            .map(|panel| json!([panel["scheme"], panel["level"], panel["triangles"]]))
            .collect::<serde_json::Value>()
    };
    assert_eq!(
        panels("cube.obj --levels 0,2"),
        json!([["loop", 0, 12], ["loop", 2, 192], ["catmull-clark", 0, 12], ["catmull-clark", 2, 288]])
    );
    assert!(image::open(dir.path("output/cube-levels.png")).unwrap().width() > 80);
    // Eight of the jug's 32 patches end in a point.
    assert_eq!(panels("jug.bpt --levels 2 -o a.html"), json!([["bezier", 2, 32 * 32 - 8 * 4]]));
    let cubes = crate::project("scenes/cubes.toml").display().to_string();
    assert_eq!(
        panels(&format!("'{cubes}' --object symmetric --schemes pn --levels 1 --views distance,flat")),
        json!([["pn", 1, 96]])
    );
    dir.refuses(1, &format!("compare '{cubes}'"), "pick one with --object");
}

#[test]
fn curve_shows_de_casteljaus_levels() {
    let dir = TestDir::new();
    dir.write("arch.bzc", "3\n0 0\n2 4\n4 0\n");
    assert_eq!(dir.json("curve arch.bzc --at 0.25")["levels"][1], json!([[0.5, 1.0, 0.0], [2.5, 3.0, 0.0]]));
    assert_eq!(image::open(dir.path("output/arch.png")).unwrap().width(), 800);
    dir.refuses(1, "curve arch.bzc --at 2", "from 0 to 1");
    dir.refuses(1, "curve arch.bzc --at -0.5", "from 0 to 1");
}

#[test]
fn bench_traces_a_ray_file_and_numbers_triangles_as_the_model_does() {
    let dir = TestDir::new();
    dir.write("pair.obj", "v 0 0 0\nv 1 0 0\nv 0 1 0\nv 1 1 0\nf 1 2 3\nf 1 1 2\nf 2 4 3\n");
    let rays = [
        [0.2, 0.2, 2.0, 0.0, 0.0, -4.0, 9.0],
        [0.8, 0.8, 3.0, 0.0, 0.0, -1.0, 9.0],
        [0.8, 0.8, 3.0, 0.0, 0.0, -1.0, 2.0_f32],
    ];
    dir.write("rays", rays.as_flattened().iter().flat_map(|number| number.to_le_bytes()).collect::<Vec<u8>>());
    assert_eq!(dir.json("bench pair.obj --rays rays --hits hits --repeat 1")["builders"][0]["rays"][0]["count"], 3);
    let expected = [(0.5_f32, 0_u32), (3.0, 2), (f32::INFINITY, u32::MAX)]
        .map(|(t, triangle)| [t.to_le_bytes(), triangle.to_le_bytes()]);
    assert_eq!(dir.read("hits"), expected.as_flattened().as_flattened());
}

#[test]
fn bench_sweeps_builders_levels_and_threads() {
    let dir = TestDir::new();
    std::fs::rename(dir.path("cube.obj"), dir.path("=a&b.obj")).unwrap();
    let report = dir.json(
        "bench '=a&b.obj' --builders all --levels 1-2 --thread-counts 1,2 --repeat 1 --size 32x32 \
        --csv a.csv --chart a.svg",
    );
    let runs = report["builders"].as_array().unwrap();
    // There are five builders, at two levels and with two numbers of threads.
    assert_eq!(runs.len(), 20);
    assert_eq!(json!([runs[0]["triangles"], runs[19]["triangles"], runs[19]["name"]]), json!([48, 192, "best"]));
    for run in runs {
        let ray_sets = Vec::from_iter(run["rays"].as_array().unwrap().iter().map(|set| &set["name"]));
        assert_eq!(ray_sets, ["camera", "bounce", "shadow"]);
    }

    let csv = String::from_utf8(dir.read("a.csv")).unwrap();
    assert_eq!(csv.lines().filter(|line| line.starts_with("'=a&b.obj,")).count(), 60);
    assert!(String::from_utf8(dir.read("a.svg")).unwrap().contains("=a&amp;b.obj"));
}

#[test]
fn new_writes_a_scene_that_renders_and_never_overwrites() {
    let dir = TestDir::new();
    dir.expect(0, "new");
    assert_eq!(dir.json("render scene.toml --size 8x8 -s 1")["integrator"], "path");
    dir.refuses(1, "new a.toml", "exists already");
}

#[test]
fn the_schema_completions_and_man_page_cover_the_keys_and_flags() {
    let dir = TestDir::new();
    for (line, words) in
        [("schema", "max_bounces"), ("completions bash", "--crease-angle"), ("man", r"\-\-keep\-checkpoint")]
    {
        assert!(dir.expect(0, line).stdout.contains(words), "{line}");
    }
}

#[test]
fn a_closed_pipe_is_no_failure() {
    let dir = TestDir::new();
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    for line in ["schema", "completions zsh", "info jack.obj", "render jack.obj --size 8x8"] {
        let mut command = dir.command(line);
        command.stdout(writer.try_clone().unwrap()).stderr(writer.try_clone().unwrap());
        assert!(command.status().unwrap().success(), "{line}");
    }
}

#[test]
fn no_command_writes_over_a_file_that_it_reads() {
    let dir = TestDir::new();
    for index in 0..2 {
        dir.expect(0, &format!("render a.toml -s 1 --shard {index}/2 -o s{index}.exr"));
    }
    dir.write("arch.png", "3\n0 0\n2 4\n4 0\n");
    dir.write("rays", [0; 28]);
    dir.write("scene.json", "[[objects]]\ntype = 'plane'");
    for (line, input) in [
        ("mesh cube.obj -o cube.obj", "cube.obj"),
        ("mesh a.toml -o ./jack.obj", "jack.obj"),
        ("mesh jack.obj --morph cube.obj -o cube.obj", "cube.obj"),
        ("merge s0.exr s1.exr -o s0.exr", "s0.exr"),
        ("render a.toml --checkpoint a.toml -o a.png", "a.toml"),
        ("render a.toml -i normal --set environment.file=s0.exr -o s0.exr", "s0.exr"),
        ("compare a.toml --set environment.file=arch.png -o arch.png", "arch.png"),
        ("curve arch.png -o arch.png", "arch.png"),
        ("bench a.toml --csv jack.obj", "jack.obj"),
        ("bench a.toml --csv a.toml", "a.toml"),
        ("bench cube.obj --rays rays --hits rays", "rays"),
        ("farm scene.json --openjd scene.json", "scene.json"),
    ] {
        let before = dir.read(input);
        dir.refuses(1, line, "a file that the work reads");
        assert!(dir.read(input) == before, "{line}");
    }
    #[cfg(unix)]
    {
        std::os::unix::fs::symlink("cube.obj", dir.path("link.obj")).unwrap();
        dir.refuses(1, "mesh cube.obj -o link.obj", "a file that the work reads");
    }
    dir.refuses(1, "bench cube.obj --csv a.svg --chart a.svg", "cannot also be an output");
}

#[test]
fn a_mesh_operation_reaches_every_bare_model_or_a_scenes_only_mesh() {
    let dir = TestDir::new();
    dir.write("triangle.obj", "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n");
    dir.write("b.toml", "objects = [{ type = 'plane' }, { type = 'mesh', file = 'triangle.obj' }]");
    for (inputs, triangles) in [("triangle.obj triangle.obj", 8), ("b.toml", 4)] {
        let report = dir.json(&format!("render {inputs} --subdivide loop:1 --size 8x8 -o a.png"));
        assert_eq!(report["triangles"], triangles, "{inputs}");
    }
}

#[test]
fn move_shifts_a_vertex_and_unset_removes_a_key() {
    let dir = TestDir::new();
    dir.write("flat.obj", "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n");
    assert_eq!(dir.json("info flat.obj --move 1:2,0,0")["area"], 1.5);
    dir.refuses(1, "info flat.obj --move 3:1,0,0", "cannot move vertex 3");

    dir.write("scaled.toml", "objects = [{ name = 'sheet', type = 'mesh', file = 'flat.obj', scale = 2 }]");
    assert_eq!(dir.json("info scaled.toml --unset objects.sheet.scale")["area"], 0.5);
    dir.refuses(1, "info scaled.toml --unset camera.fov", "cannot unset `camera.fov`");
}

#[test]
fn a_row_can_face_another_side_than_the_cameras() {
    let dir = TestDir::new();
    dir.write("row.toml", "camera.from = [0, 0, 1]\nrow.gap = 0\nobjects = [{ type = 'box' }, { type = 'box' }]");
    let extent = |flags: &str, axis: usize| {
        let bounds = &dir.json(&format!("info row.toml {flags}"))["bounds"];
        bounds[1][axis].as_f64().unwrap() - bounds[0][axis].as_f64().unwrap()
    };
    assert_eq!(extent("", 0), 2.0 * extent("", 2));
    assert_eq!(extent("--set row.from=1,0,0", 2), extent("", 0));
}

#[test]
fn flat_normals_and_base_colours_are_shown_as_they_are() {
    let dir = TestDir::new();
    // The roof's ridge runs along Y. The camera sees its right half, whose normal is (0.6, 0, 0.8).
    dir.write("roof.obj", "v -4 -4 0\nv 0 -4 3\nv 4 -4 0\nv -4 4 0\nv 0 4 3\nv 4 4 0\nf 1 2 5 4\nf 2 3 6 5\n");
    let scene = "render.size = [4, 4]
        camera = { position = [1, 0, 9], look_at = [1, 0, 0], orthographic = true, height = 0.5 }
        objects = [{ type = 'mesh', file = 'roof.obj', color = [0.5, 0.2, 0.1] }]";
    assert_within(mean(&dir.channel(scene, "-i flat-normal", "R")), 0.8, 1e-4, "(0.6 + 1) / 2");
    assert_within(mean(&dir.channel(scene, "-i color --normals flat", "R")), 0.47, 1e-3, "0.5 (0.7 + 0.3 * 0.8)");
}

#[test]
fn the_distance_to_the_limit_is_measured_from_the_edited_cage() {
    let dir = TestDir::new();
    let field = "--subdivide catmull-clark:1 --field limit-distance --from 0,0,1 --size 32x32 -i color -s 1";
    dir.expect(0, "mesh cube.obj --move 7:0.5,0,0 -o moved.obj");
    dir.expect(0, &format!("render moved.obj {field} -o expected.exr"));
    dir.expect(0, &format!("render cube.obj --move 7:0.5,0,0 {field} -o found.exr"));
    assert_eq!(dir.exr("found.exr"), dir.exr("expected.exr"));
}
