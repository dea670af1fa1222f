//! Text that is not UTF-8 is read correctly or refused, and never misread.

use glam::Vec3;

use super::samples::{self, OBJ, PART, collada};
use super::*;

const TRIANGLE: &str = "v 0 0 0\nv 10 0 0\nv 0 20 0\n";

fn latin_1(text: &str) -> Vec<u8> {
    text.chars().map(|character| u8::try_from(character).unwrap()).collect()
}

/// Reads an OBJ file beside `a.mtl` and an image `maps/chêne.png`.
fn read_with_library(obj: &[u8], mtl: &[u8]) -> Reading {
    let folder = tempfile::tempdir().unwrap();
    std::fs::create_dir(folder.path().join("maps")).unwrap();
    std::fs::write(folder.path().join("maps/chêne.png"), "").unwrap();
    std::fs::write(folder.path().join("a.mtl"), mtl).unwrap();
    read_in(folder.path(), "a.obj", obj)
}

fn triangle_of(material: &str) -> String {
    format!("# Maße\nmtllib a.mtl\n{TRIANGLE}usemtl {material}\nf 1 2 3\n")
}

#[test]
fn latin_1_in_comments_and_in_distinct_names_changes_nothing() {
    let mtl = latin_1("newmtl weiß\nKd 1\nnewmtl grün\nKd 0 1 0\n");
    let Reading { model, warnings } = read_with_library(&latin_1(&triangle_of("grün")), &mtl);
    assert_eq!(constant(&model.unwrap().library.materials[0], Input::Color), Vec3::Y);
    assert_eq!(warnings, "");
}

#[test]
fn names_that_cannot_be_matched_without_their_encoding_are_refused() {
    for (obj, mtl) in [
        (latin_1(&triangle_of("grün")), latin_1("newmtl grün\nKd 0 1 0\nnewmtl grön\nKd 1 0 0\n")),
        (triangle_of("grün").into_bytes(), latin_1("newmtl grün\nKd 0 1 0\n")),
        (latin_1(&triangle_of("grün")), "newmtl grün\nKd 0 1 0\n".into()),
        (latin_1(&triangle_of("a")), latin_1("newmtl a\nmap_Kd maps\\chêne.png\n")),
    ] {
        let error = read_with_library(&obj, &mtl).model.err().expect("the names are in doubt");
        assert!(error.to_string().contains("with the encoding UTF-8"), "{error}");
    }

    let twins = collada("", &format!("<node id='tür'>{PART}</node><node id='tör'/>"));
    assert_refused("a.dae", latin_1(&twins), Some(17), "with the encoding UTF-8");
}

#[test]
fn a_texture_that_is_missing_in_any_encoding_is_only_a_warning() {
    let Reading { model, warnings } =
        read_with_library(triangle_of("a").as_bytes(), &latin_1("newmtl a\nmap_Kd hêtre.png\n"));
    assert!(model.is_ok() && warnings.contains("is missing") && warnings.contains("UTF-8"), "{warnings}");
}

#[test]
fn utf_16_without_a_byte_order_mark_is_refused_in_every_format() {
    let others = [("a.obj", format!("{TRIANGLE}f 1 2 3\n").into()), ("a.xyz", b"10 20 30\n".into())];
    for (name, bytes) in samples::tetrahedra().into_iter().chain(samples::patches()).chain(others) {
        if name.starts_with("binary") || !name.contains('.') {
            continue;
        }
        let text = String::from_utf8(bytes).unwrap();
        for to_bytes in [u16::to_le_bytes, u16::to_be_bytes] {
            let encoded: Vec<u8> = text.encode_utf16().flat_map(to_bytes).collect();
            assert_refused(name, encoded, None, "UTF-16 without a byte order mark");
        }
    }
}

#[test]
fn a_byte_order_mark_inside_joined_files_is_pointed_out() {
    assert_refused("a.obj", format!("{TRIANGLE}\u{feff}{OBJ}"), Some(4), "invisible byte order mark");
    assert_refused("a.obj", format!("# header\n\u{feff}mtllib a.mtl\n{OBJ}"), Some(2), "invisible byte order mark");
    let joined = "newmtl a\nKd 0 1 0\n\u{feff}newmtl b\nKd 1 0 0\n";
    let error = read_with_library(triangle_of("a").as_bytes(), joined.as_bytes()).model.err().unwrap();
    assert!(error.to_string().contains("a.mtl:3") && error.to_string().contains("byte order mark"), "{error}");
}
