//! Damaged files give a mesh or an error, and never a panic.

use std::io::Cursor;

use super::*;
use crate::base::testing::damaged;
use crate::image::{ChannelImage, ColorEncoding, NamedChannel};
use crate::io::{ScalarValues, bitmaps, patches, png, text};

#[test]
fn no_damage_makes_a_model_reader_panic() {
    for (name, sound) in samples::tetrahedra().into_iter().chain(samples::patches()) {
        let mut accepted = 0;
        for bytes in damaged(&sound, 1500) {
            if let Ok(mesh) = read(name, bytes).model.and_then(FlatModel::into_mesh) {
                assert!(mesh.survey().area.is_finite() && mesh.faces.half_edges().all(|(_, [from, to])| from != to));
                assert!(mesh.corner_uvs().into_iter().flatten().flatten().all(f32::is_finite));
                accepted += 1;
            }
        }
        assert!((1..1500).contains(&accepted), "{name}: {accepted} were accepted");
    }
}

#[test]
fn no_damage_makes_a_reader_of_points_or_lines_panic() {
    let edges = "ply\nformat ascii 1.0\nelement vertex 2\nproperty float x\nproperty float y\nproperty float z\n\
        element edge 1\nproperty int vertex1\nproperty int vertex2\nend_header\n0 0 0\n1 0 0\n0 1\n";
    for (name, sound) in [
        ("a.xyz", "x y z\n0 0 0 255 0 0\n1 0 0.5 0 9 0\n"),
        ("a.csv", "Scan\n;x;y;z;R;G;B\n0;\"0,5\";0;1.234;255;0;0\n\n1;#N/A;;;0;9;0 # gap\n2;1;1;1;;;\n"),
        ("a.txt", "2\n0 0 0 0 0 1 7 255 0 0\n1 0 0.5 0.6 0 0.8 9 0 9 0\n"),
        ("a.pcd", "FIELDS x y z rgb\nSIZE 4 4 4 4\nTYPE F F F U\nCOUNT 1 1 1 1\nPOINTS 1\nDATA ascii\n0 1 2 255\n"),
        ("a.pcd", "FIELDS x y z\nSIZE 1 2 4\nTYPE U I F\nCOUNT 1 2 1\nPOINTS 1\nDATA binary\n123456789"),
        ("a.pcd", "FIELDS x y z\nPOINTS 1\nDATA binary_compressed\n\x0b\0\0\0\x0c\0\0\0\x07@@@@@@@@\x40\x00"),
        ("a.obj", "v 0 0 0\nv 1 0 0\nv 1 1 0\nl 1 2 -1\np 3\n"),
        ("a.off", "OFF\n2 2 0\n0 0 0\n1 0 0\n2 0 1\n1 1\n"),
        ("a.ply", edges),
    ] {
        let load = |bytes: Vec<u8>| {
            let file = ModelFile::parse(&bytes, Path::new(name), &mut Loader::default()).ok()?;
            file.into_graph(1, &mut crate::Warnings::default()).ok()
        };
        let models = damaged(sound.as_bytes(), 1000).filter_map(load);
        let drawn: Vec<_> = models.flat_map(|model| model.meshes).filter_map(|mesh| mesh.value.loose).collect();
        assert!(!drawn.is_empty(), "{name}");
        for loose in drawn {
            let mut ends = (0..loose.segment_count()).flat_map(|segment| loose.positions(segment));
            assert!(ends.all(|point| point.is_finite()), "{name}");
        }
    }
}

#[test]
fn no_damage_makes_a_reader_of_fields_panic() {
    let npy = b"\x93NUMPY\x01\0\x20\0{'descr': '<f2', 'shape': (2,),}\0\x3c\0\xc0";
    let parse = |bytes: &[u8]| ScalarValues::parse(bytes, Path::new("a"), None, None).ok();
    for sound in [&npy[..], b"heat\n1\n-2\n", b"id,heat [K]\n\n0,\"1,0\"\n,\n1,-2\n", b"a;1;-2;"] {
        let mut points = Mesh::new([[0.0; 3]; 2], [[0; 3]; 0]).unwrap();
        assert!(parse(sound).unwrap().attach(&mut points).unwrap());
        assert_eq!(points.attributes[0].floats, [1.0, -2.0]);
        assert!(damaged(sound, 1000).filter_map(|bytes| parse(&bytes)).all(|values| values.len() > 0));
    }
}

#[test]
fn a_damaged_material_library_never_loses_its_model() {
    let folder = tempfile::tempdir().unwrap();
    for bytes in damaged(samples::MTL.as_bytes(), 500) {
        std::fs::write(folder.path().join("a.mtl"), bytes).unwrap();
        let model = read_in(folder.path(), "a.obj", format!("mtllib a.mtl\n{}", samples::OBJ)).model.unwrap();
        assert_eq!(model.library.materials.len(), 1);
    }
}

#[test]
fn no_damage_makes_a_curve_or_image_reader_panic() {
    for bytes in damaged(b"3\n0 0\n1 2\n2 0\n", 500) {
        let curve = patches::read_bzc(&text::decode(&bytes));
        assert!(curve.iter().flat_map(|curve| curve.point(0.5)).all(f64::is_finite));
    }
    let mut exr = Cursor::new(Vec::new());
    let mut png = Vec::new();
    let grey = ChannelImage {
        size: [2, 2],
        channels: vec![NamedChannel { name: "Y".to_owned(), values: vec![0.5; 4] }],
        ..Default::default()
    };
    crate::io::exr::write(&grey, "", |_| false, &mut exr).unwrap();
    let header = png::Header { size: [2, 2], has_alpha: true, has_16_bits: false, encoding: ColorEncoding::Srgb };
    png::write_image(header, &[glam::Vec4::ONE; 4], None, &mut png).unwrap();
    let hdr = b"#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y 2 +X 2\nabcdabcdabcdabcd".to_vec();
    let decode = |bytes: &[u8]| bitmaps::decode(bytes, &mut Default::default()).ok();
    for sound in [exr.into_inner(), png, hdr, b"Pf\n2 2\n-1\nabcdabcdabcdabcd".to_vec()] {
        assert_eq!(decode(&sound).unwrap().size, [2, 2]);
        for bitmap in damaged(&sound, 300).filter_map(|bytes| decode(&bytes)) {
            assert!(bitmap.size[0] * bitmap.size[1] > 0);
        }
    }
}
