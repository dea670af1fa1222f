//! Tables of numbers as fields and as clouds, and the letter case of choices.

use serde_json::json;

use crate::TestDir;

const CORNERS: &str = "0 0 0\n1 0 0\n0 1 0\n1 1 0\n0 0 1\n1 0 1\n0 1 1\n1 1 1\n";
const QUADS: &str = "4 0 4 6 2\n4 5 1 3 7\n4 0 1 5 4\n4 6 7 3 2\n4 1 0 2 3\n4 4 5 7 6\n";

/// A folder with `cube.off`, which has eight vertices and six faces.
fn with_cube() -> TestDir {
    let dir = TestDir::new();
    dir.write("cube.off", format!("OFF\n8 6 0\n{CORNERS}{QUADS}"));
    dir
}

/// The picture of the cube under a field, as its PNG's bytes.
#[track_caller]
fn cube_with(dir: &TestDir, flags: &str) -> Vec<u8> {
    let warnings =
        dir.expect(0, &format!("render cube.off --normals flat --size 24x24 -s 1 --no-shadow -o f.png {flags}")).stderr;
    assert_eq!(warnings, "");
    dir.read("f.png")
}

#[test]
fn empty_cells_of_a_field_are_missing_values_and_never_shift_the_others() {
    let dir = with_cube();
    dir.write("clean.txt", "0.5\nnan\n2.5\n3.5\nnan\n5.5\n6.5\n7.5\n");
    let clean = cube_with(&dir, "--field clean.txt");
    for (text, flags) in [
        ("stress\n0.5\n\"\"\n2.5\n3.5\n\"\"\n5.5\n6.5\n7.5\n", ""),
        (",stress\n0,0.5\n1,\n2,2.5\n3,3.5\n4,\n5,5.5\n6,6.5\n7,7.5\n", ""),
        ("Run 3\r\n\r\n°C\r\n0,5\r\n#N/A\r\n2,5\r\n\r\n3,5\r\nNA\r\n5,5\r\n6,5\r\n7,5\r\n\r\n", ""),
        ("id,strain\n,-\n0,0.5\n1,\n2,2.5\n3,3.5\n4,\n5,5.5\n6,6.5\n7,7.5\n", ""),
        ("0,5;;2,5;3,5;;5,5;6,5;7,5", ""),
        ("0.5\n\n2.5\n3.5\n\n5.5\n6.5\n7.5\n", "--field-on vertices"),
        ("a,b\n1,0.5\n1,\n1,2.5\n1,3.5\n1,\n1,5.5\n1,6.5\n1,7.5\n", "--field-column B"),
    ] {
        dir.write("f.csv", text);
        assert!(cube_with(&dir, &format!("--field f.csv {flags}")) == clean, "{text}");
    }
    dir.write("f.csv", "0.5\n\n2.5\n3.5\n\n5.5\n6.5\n7.5\n");
    dir.refuses(1, "render cube.off --field f.csv", "--field-on");
    dir.write("faces.txt", "0.5\n2.5\n3.5\n5.5\n6.5\n7.5\n");
    let of_faces = cube_with(&dir, "--field faces.txt");
    assert!(cube_with(&dir, "--field f.csv --field-on faces") == of_faces);
    dir.write("series.csv", "0\n0.5\n2.5\n3.5\n5.5\n6.5\n7.5\n");
    assert!(cube_with(&dir, "--field series.csv") == of_faces);
}

#[test]
fn large_values_keep_their_differences_from_every_source() {
    let dir = with_cube();
    let pictures = |start: i64| {
        let values: Vec<String> = (start..start + 8).map(|value| value.to_string()).collect();
        dir.write("f.txt", values.join("\n"));
        let header = "{'descr': '<i8', 'fortran_order': False, 'shape': (8,), }\n";
        let data: Vec<u8> = (start..start + 8).flat_map(i64::to_le_bytes).collect();
        dir.write("f.npy", [b"\x93NUMPY\x01\0", &[header.len() as u8, 0][..], header.as_bytes(), &data].concat());
        let rows: String =
            CORNERS.lines().zip(&values).map(|(position, value)| format!("{position} {value}\n")).collect();
        let properties = "property float x\nproperty float y\nproperty float z\nproperty double time";
        let faces = "element face 6\nproperty list uchar int vertex_indices";
        let header = format!("ply\nformat ascii 1.0\nelement vertex 8\n{properties}\n{faces}\nend_header\n");
        dir.write("f.ply", header + &rows + QUADS);
        dir.write("f.csv", format!("x y z time\n{rows}"));
        let sources = [
            "cube.off --field f.txt --isolines 3".to_owned(),
            "cube.off --field f.npy --subdivide catmull-clark:2".to_owned(),
            format!("cube.off --field f.txt --range {},{}", start + 2, start + 5),
            format!("cube.off -i path --set 'objects.0.field={{type=\"values\",values=[{}]}}'", values.join(",")),
            "f.ply --field time".to_owned(),
            "f.csv --field time".to_owned(),
            "f.csv cube.off --field f.txt".to_owned(),
        ];
        sources.map(|source| {
            dir.expect(0, &format!("render {source} --no-legend --size 24x24 -s 1 --no-shadow -o f.png"));
            (source, image::open(dir.path("f.png")).unwrap().into_rgb8())
        })
    };
    let small = pictures(0);
    for start in [1_700_000_000, -1_700_000_000_000] {
        for ((source, large), (_, small)) in pictures(start).iter().zip(&small) {
            assert!(large.iter().zip(small.iter()).all(|(large, &small)| large.abs_diff(small) <= 1), "{source}");
        }
    }
}

#[test]
fn a_table_is_a_cloud_under_any_of_its_extensions() {
    let dir = TestDir::new();
    let bounds = json!([[1.5, 0.0, -2.0], [4.0, 3.0, 7.0]]);
    for (name, text, flags) in [
        ("a.csv", ",x,y,z\n0,1.5,0,-2\n1,4,3,7\n", ""),
        ("a.TXT", "Office scan\n\n1,5;0;-2\n4;3;7\n", ""),
        ("a.txt", "2\n1.5 0 -2\n4 3 7\n", ""),
        ("a.asc", "//X Y Z\n2\n1.5 0 -2\n4 3 7\n", ""),
        ("a.tsv", "0\t1.5\t0\t-2\n1\t4\t3\t7\n", "--columns id,x,y,z"),
        ("a.xyz", "1,500 0 -2\n4 3 7\n", "--decimal comma"),
    ] {
        dir.write(name, text);
        assert_eq!(dir.json(&format!("info {name} {flags}"))["bounds"], bounds, "{name}");
        if let Some((flag, _)) = flags.split_once(' ') {
            dir.refuses(1, &format!("info {name}"), flag);
        }
    }
    dir.write("cube.txt", dir.read("cube.obj"));
    assert_eq!(dir.json("info cube.txt")["faces"], 12);
    dir.refuses(1, "info cube.obj --columns x,y,z", "a table of points");
}

#[test]
fn the_letter_case_of_a_choice_changes_nothing() {
    let dir = TestDir::new();
    // The words in angle brackets are tried in lower and in upper case.
    let scene = r#"render = { size = [16, 12], samples = 1, filter = "<box>", studio = "<softbox>", builder = "<fast>" }
        output = { tone = "<soft>", background = "<grey>", layers = ["<depth>"] }
        objects = [
            { type = "<sphere>", radius = 1, material = { type = "<metal>", color = "<orange>" } },
            { type = "<mesh>", file = "cube.obj", look = "<clay>", modifiers = [
                { type = "<subdivide>", scheme = "<loop>" },
            ] },
        ]"#;
    let lines = [
        "render s.toml --set render.transparent=<true> --set output.tone=<agx> -o o.png",
        "render cube.obj --size 16x12 -s 1 --subdivide <loop>:2 --displace <noise>:0.1 --up <z> -i <path> \
        --color <red> --background <sky> --lines <edges> --normals <flat> -o o.png",
        "render cube.obj --size 16x12 -s 1 --subdivide <loop:4px> --field <valence> --colormap <blue-red> -o o.png",
        "render cube.obj --size 16x12 -s 1 --field <distance>:jack.obj --turntable 2 --frames <all> \
        --time 9<m> -o o.png",
        "curve --points '0,0 1,2 3,1' --type <catmull-rom> --size 64x48 -o o.png",
    ];
    for line in lines {
        let [lower, upper] = [str::to_lowercase, str::to_uppercase].map(|case| {
            let respell = |text: &str| -> String {
                let parts = text.split(['<', '>']).enumerate();
                parts.map(|(number, part)| if number % 2 == 1 { case(part) } else { part.to_owned() }).collect()
            };
            dir.write("s.toml", respell(scene));
            dir.expect(0, &respell(line));
            image::open(dir.path("o.png")).unwrap()
        });
        assert!(lower == upper, "{line}");
    }
    dir.expect(0, "compare s.toml --size 16x12 -s 1 --levels 1,AUTO --schemes LINEAR --views CLAY -o o.png");
    dir.expect(0, "bench cube.obj --size 8x8 --repeat 1 --builders ALL --levels AUTO");
    dir.expect(0, "completions Bash");
}
