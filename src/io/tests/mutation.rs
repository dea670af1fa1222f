//! Damaged files give a mesh or an error, and never a panic.

use std::io::Cursor;

use super::*;
use crate::image::ChannelImage;
use crate::io::flatten::FlatModel;
use crate::io::{bitmaps, patches, png, text};

#[test]
fn no_damage_makes_a_model_reader_panic() {
    for (name, sound) in samples::tetrahedra().into_iter().chain(samples::patches()) {
        let mut accepted = 0;
        for bytes in crate::base::testing::damaged(&sound, 1500) {
            if let Ok(mesh) = read(name, bytes).0.and_then(FlatModel::into_mesh) {
                assert!(mesh.survey().area.is_finite() && mesh.faces.half_edges().all(|(_, [from, to])| from != to));
                assert!(mesh.corner_uvs().into_iter().flatten().flatten().all(f32::is_finite));
                accepted += 1;
            }
        }
        assert!((1..1500).contains(&accepted), "{name}: {accepted} were accepted");
    }
}

#[test]
fn a_damaged_material_library_never_loses_its_model() {
    let folder = tempfile::tempdir().unwrap();
    for bytes in crate::base::testing::damaged(samples::MTL.as_bytes(), 500) {
        std::fs::write(folder.path().join("a.mtl"), bytes).unwrap();
        assert_eq!(
            read_in(folder.path(), "a.obj", format!("mtllib a.mtl\n{}", samples::OBJ))
                .0
                .unwrap()
                .library
                .materials
                .len(),
            1
        );
    }
}

#[test]
fn no_damage_makes_a_curve_or_image_reader_panic() {
    for bytes in crate::base::testing::damaged(b"3\n0 0\n1 2\n2 0\n", 500) {
        let curve = patches::read_bzc(&text::decode(&bytes), &mut crate::Warnings::default());
        assert!(curve.iter().flat_map(|curve| curve.point(0.5)).all(f64::is_finite));
    }
    let (mut exr, mut png) = (Cursor::new(Vec::new()), Vec::new());
    let grey = ChannelImage { size: [2, 2], channels: vec![("Y".to_owned(), vec![0.5; 4])], ..Default::default() };
    crate::io::exr::write(&grey, |_| false, &mut exr).unwrap();
    png::write([2, 2], &[glam::Vec4::ONE; 4], true, false, &mut png).unwrap();
    for sound in [exr.into_inner(), png, b"#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y 2 +X 2\nabcdabcdabcdabcd".to_vec()]
    {
        assert_eq!(bitmaps::decode(&sound, &mut Default::default()).unwrap().size, [2, 2]);
        assert!(
            crate::base::testing::damaged(&sound, 300)
                .filter_map(|bytes| bitmaps::decode(&bytes, &mut Default::default()).ok())
                .all(|bitmap| bitmap.size[0] * bitmap.size[1] > 0)
        );
    }
}
