//! The forms that mesh and patch files come in.

use glam::{Vec2, Vec3};

use super::samples;
use super::samples::{OBJ, OFF, PLY};
use super::*;
use crate::graph::ImageKey;
use crate::image::WrapMode;

const SQUARE: &str = "v 0 0 0\nv 2 0 0\nv 2 2 0\nv 0 2 0\n";

#[test]
fn every_format_gives_the_closed_tetrahedron_by_any_name() {
    for (name, bytes) in samples::tetrahedra() {
        for name in [name, &name.to_uppercase(), "no extension"] {
            let survey = survey(name, &bytes);
            assert_eq!((survey.vertices, survey.components, survey.boundary_edges), (4, 1, 0), "{name}");
            assert!((survey.volume.unwrap() - 1.0 / 6.0).abs() < 1e-9, "{name}");
        }
    }
}

#[test]
fn text_reads_alike_however_it_was_saved() {
    for (name, bytes) in samples::tetrahedra().into_iter().chain(samples::patches()) {
        if name.starts_with("binary") {
            continue;
        }
        let text = String::from_utf8(bytes).unwrap();
        let marked = format!("\u{feff}{text}");
        let utf_16 = |to_bytes: fn(u16) -> [u8; 2]| marked.encode_utf16().flat_map(to_bytes).collect();
        let spaced =
            if name.ends_with("dae") { text.clone() } else { text.replace(' ', " \t").replace('\n', " \n\n ") };
        let variants: [Vec<u8>; 7] = [
            utf_16(u16::to_le_bytes),
            utf_16(u16::to_be_bytes),
            marked.into(),
            text.replace('\n', "\r\n").into(),
            text.replace('\n', "\r").into(),
            text.trim_end().into(),
            spaced.into(),
        ];
        for variant in variants {
            assert_eq!(mesh(name, variant), mesh(name, &text), "{name}");
        }
    }
}

#[test]
fn obj_numbers_comments_and_continued_lines() {
    let text = "# in C:\\models\\\nv +3. .5 4E+000 1 # w\nv 0,5 -1,25 0 1 0 0\nv 1 \\\r\n 2 3 1 0 0 1\nl 1 2 3\np 1\n\
        f 1 2\\\n3 # done";
    assert_eq!(mesh("a.obj", text).positions(), [[3.0, 0.5, 4.0], [0.5, -1.25, 0.0], [1.0, 2.0, 3.0]]);
    assert_eq!(mesh("a.obj", text).faces.len(), 1);
    assert_eq!(read("a.obj", text).warnings, "");
}

#[test]
fn obj_corners_mix_freely_and_count_back_from_what_was_read() {
    let found = mesh(
        "a.obj",
        format!(
            "{SQUARE}vt 0.5\nvt 0 1 0\nvn 0 0 1\nvn -1.#IND00 nan 0\ng a\nf -4/1 -3//1 -2/2/2\nv 9 9 9\no b\n\
                f 1// 3/0/0 4/-1/\n"
        ),
    );
    assert_eq!(found.faces.corners, [0, 1, 2, 0, 2, 3]);
    assert_eq!(
        found.corner_uvs().unwrap().collect::<Vec<_>>(),
        [[0.5, 0.0], [0.0, 0.0], [0.0, 1.0], [0.0, 0.0], [0.0, 0.0], [0.0, 1.0]]
    );
    let mut shaded = found;
    shaded.complete_normals();
    assert!(shaded.corner_normals().unwrap().all(|normal| normal == [0.0, 0.0, 1.0]));
}

#[test]
fn obj_keeps_polygons_fins_and_flipped_faces_but_not_repeated_corners() {
    let found = survey("a.obj", format!("{SQUARE}v 0 0 1\nf 1 2 3 4\nf 1 2 5 5\nf 2 1 5\nf 1 1 2\nf 1 2\n"));
    assert_eq!((found.face_sizes, found.non_manifold_edges, found.area), ([(3, 2), (4, 1)].into(), 1, 6.0));
}

#[test]
fn bad_text_is_refused_at_its_line() {
    for (name, text, line, words) in [
        ("a.obj", format!("{SQUARE}f 1 2 3\nf 1 2 5\nf 1 3 4\n"), Some(6), "uses vertex 5, but the file has 4"),
        ("a.ply", PLY.replace("property list", "property\u{a0}list"), Some(8), "no-break space"),
        ("a.obj", format!("{SQUARE}f 1 2 -5\n"), Some(5), "reaches back"),
        ("a.obj", format!("{SQUARE}f 0 1 2\n"), Some(5), "counted from 1"),
        ("a.obj", format!("{SQUARE}vt 0 0\nf 1/1 2/2 3/1\n"), Some(6), "texture coordinate 2"),
        ("a.obj", format!("{SQUARE}f 1 2 3\nf 1 3"), Some(6), "the file ends"),
        ("a.obj", format!("{SQUARE}f 1 2 3\nv 3 0.5"), Some(6), "the file ends"),
        ("a.obj", "v 0 0 0\r\rv 0 nan 0\rv 1 0 0\rf 1 2 3".to_owned(), Some(3), "not finite"),
        ("a.obj", format!("v 0 1e39 0\n{SQUARE}f 1 2 3"), Some(1), "not finite"),
        ("a.obj", "v 0 0 0v 1 0 0\n".to_owned(), Some(1), "`0v`"),
        ("a.obj", format!("o C:\\a\\\n{SQUARE}f 1 2 3\n"), Some(2), "joins the two lines"),
        ("a.obj", "<!DOCTYPE html>".to_owned(), Some(1), "OBJ statement"),
        ("a.obj", SQUARE.to_owned(), None, "no faces"),
        ("a.obj", String::new(), None, "no faces"),
        ("a.off", OFF.replace("3 0 1 3", "3 0 1 4"), Some(8), "uses vertex 4"),
        ("a.off", OFF.replace("4 4 6", "4 5 6"), Some(10), "the file ends"),
        ("a.off", OFF.replace("4 4 6", "4000000000 4 6"), Some(2), "cannot fit"),
        ("a.ply", PLY.replace("3 0 1 3", "3 0 1 -1"), Some(15), "uses vertex -1"),
        ("a.ply", PLY.replace("1 0 0", "1 0 0 5"), Some(11), "does not have the values"),
        ("a.ply", PLY.replace("vertex 4", "vertex 4000000000"), None, "more than the rest of the file can hold"),
        ("a.ply", PLY.replace("face 4", "face 0"), None, "no faces"),
        ("a.stl", samples::ascii_stl().replace("endsolid\n", ""), Some(29), "the file ends"),
        ("a.bez", samples::bez() + "1 2 3\n", Some(18), "patch 2: point 2 of 16"),
        ("a.bpt", "1\n3 900\n".to_owned(), Some(2), "degree must be from 1 to 64"),
        ("newell", samples::newell().replace(",16\n", ",17\n"), Some(2), "uses point 17"),
        ("a.bzc", "2\n0 0\n1 1\n".to_owned(), None, "not a surface"),
        ("a.fbx", "Kaydara".to_owned(), None, "no format"),
    ] {
        assert_refused(name, text, line, words);
    }
}

#[test]
fn binary_files_that_stop_early_are_refused() {
    for (name, bytes) in samples::tetrahedra().into_iter().filter(|(name, _)| name.starts_with("binary")) {
        assert_refused(name, &bytes[..bytes.len() - 3], None, "cut short");
    }
}

#[test]
fn padding_after_a_binary_stl_and_a_far_origin_are_no_errors() {
    let padded = [samples::binary_stl(), vec![0, b'\n']].concat();
    assert_eq!(survey("a.stl", &padded).faces, 4);
    assert!(
        read("a.obj", "v 500000 0 0\nv 500001 0 0\nv 500000 1 0\nf 1 2 3\n").warnings.contains("far from the origin")
    );
}

#[test]
fn off_headers_colours_and_comments() {
    for text in [
        OFF.replace("OFF\n", "OFF"),
        OFF.replace("OFF\n", "# a\nCOFF "),
        OFF.replace("OFF", "NOFF").replace(" 1\n", " 1 0.5 9 9 # b\n"),
    ] {
        assert_eq!(Mesh { attributes: Vec::new(), ..mesh("a.off", text) }, mesh("a.off", OFF));
    }
}

#[test]
fn stl_takes_any_case_and_any_number_of_solids() {
    let second = samples::ascii_stl().replace("vertex 0", "vertex 5").replace("vertex 1", "vertex 6").to_uppercase();
    let found = survey("a.stl", samples::ascii_stl() + &second);
    assert_eq!((found.components, found.boundary_edges), (2, 0));
}

#[test]
fn ply_joins_vertices_split_at_a_seam_and_keeps_their_uvs() {
    let header = "ply\nformat ascii 1.0\nelement vertex 6\nproperty float x\nproperty float y\nproperty float z\n\
        property float s\n\
        property float t\nelement face 2\nproperty list uchar int vertex_indices\nend_header\n";
    let found = mesh(
        "a.ply",
        format!("{header}0 0 0 0 0\n1 0 0 1 0\n0 1 0 2 0\n0 1 0 3 0\n1 0 -0 4 0\n1 1 0 5 0\n3 0 1 2\n3 3 4 5\n"),
    );
    assert_eq!(found.faces.corners, [0, 1, 2, 2, 1, 3]);
    assert!(found.corner_uvs().unwrap().eq((0..6).map(|corner| [corner as f32, 0.0])));
}

#[test]
fn patch_files_have_their_areas_and_a_wrong_count_only_warns() {
    for ((name, bytes), area) in samples::patches().into_iter().zip([9.0, 7.0, 9.0]) {
        assert_eq!([survey(name, &bytes).area, survey("no extension", &bytes).area], [area; 2]);
    }
    let overstated = samples::bez().replacen('1', "32", 1).replace(' ', "\n");
    assert_eq!(survey("a.bez", &overstated).area, 9.0);
    assert_eq!(read("a.bez", &overstated).warnings, "the file claims 32 patches but holds 1; check that none is lost");
}

#[test]
fn mtl_names_paths_and_options_are_read_as_exporters_write_them() {
    let folder = tempfile::tempdir().unwrap();
    let library = "newmtl Chêne clair\n\tkd 0,5\nKe 1 2 3 # glow\nNs many\nnewmtl b\nd -halo 0.5\ndecal a.png\n\
        map_Kd -s 2 3 1 -clamp on C:\\Maps\\Old Oak.PNG\n";
    std::fs::write(folder.path().join("my woods.mtl"), library).unwrap();
    std::fs::write(folder.path().join("old oak.png"), "").unwrap();
    let text = format!(
        "{SQUARE}f 1 2 3\nusemtl\tChêne clair\nf 1 3 4\nmtllib .\\My Woods.mtl\nusemtl b\nf 1 2 4\nusemtl c\n\
            f 2 3 4\nusemtl\nf 4 3 2\n"
    );
    let Reading { model, warnings } = read_in(folder.path(), "a.obj", text);
    let model = model.unwrap();
    assert_eq!(model.meshes[0].materials, [u32::MAX, 0, 1, 2, u32::MAX]);
    let [oak, textured, missing] = &model.library.materials[..] else { panic!("there are three") };
    assert_eq!(
        [constant(oak, Input::Color), constant(oak, Input::Emission), constant(missing, Input::Color)],
        [Vec3::splat(0.5), Vec3::new(1.0, 2.0, 3.0), Vec3::splat(0.8)]
    );
    let map = textured.parameters[Input::Color].image().unwrap();
    assert_eq!(map.image.key(), ImageKey::File(folder.path().join("old oak.png")));
    assert_eq!(map.wrap, [WrapMode::Clamp; 2]);
    assert_eq!(constant(textured, Input::Alpha).x, 0.5);
    assert_eq!(map.mapping.transform.transform_point2(Vec2::ONE), Vec2::new(2.0, 3.0));
    assert!(warnings.contains("`Ns many`") && warnings.contains("such as `c`"), "{warnings}");
    assert!(warnings.contains("`decal` maps are not supported"), "{warnings}");
    assert_eq!(
        read("a.obj", format!("mtllib gone.mtl\n{OBJ}")).warnings,
        "the material library `gone.mtl` is missing; put it beside the model"
    );
}

#[test]
fn texture_coordinates_that_are_no_numbers_are_warned_of() {
    let warnings = read("a.obj", format!("vt 0.5\nvt 0.5 -1.#IND\nvt abc\n{SQUARE}f 1/1 2/2 3/3")).warnings;
    assert_eq!(warnings, "texture coordinates that are not numbers were read as 0; correct them from line 2 on");
}

#[test]
fn a_polygon_or_a_fan_of_100_000_corners_is_measured_and_subdivided() {
    const COUNT: usize = 100_000;
    let vertex = |number: usize| {
        let (y, x) = (std::f64::consts::TAU * number as f64 / COUNT as f64).sin_cos();
        format!("v {x} {y} 0\n")
    };
    let rim: String = (0..COUNT).map(vertex).collect();
    let polygon = format!("{rim}f{}", (1..=COUNT).map(|number| format!(" {number}")).collect::<String>());
    let fan: String = (1..=COUNT).map(|number| format!("f -1 {number} {}\n", number % COUNT + 1)).collect();
    for text in [polygon, format!("{rim}v 0 0 0\n{fan}")] {
        let disk = mesh("a.obj", text);
        let fine = disk.subdivided(crate::Scheme::CatmullClark, 1, &mut crate::Warnings::default()).unwrap();
        assert!([disk, fine].iter().all(|disk| (disk.survey().area - std::f64::consts::PI).abs() < 1e-3));
    }
}
