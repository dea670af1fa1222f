//! A mesh that is written reads back unchanged, both here and through the crate `tobj`.

use glam::{Vec2, Vec3};
use proptest::prelude::*;

use crate::Warnings;
use crate::mesh::fixtures::{cube, torus};
use crate::mesh::{Attribute, Mesh, Semantic};

fn saved_and_loaded(mesh: &Mesh, name: &str) -> Mesh {
    let folder = tempfile::tempdir().unwrap();
    mesh.save(folder.path().join(name)).unwrap();
    Mesh::load(folder.path().join(name), &mut Warnings::default()).unwrap()
}

/// A mesh of quads, triangles and one face of 200 corners, with random positions and with UV seams.
fn awkward(seed: u64) -> Mesh {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut mesh = torus(20, 10);
    mesh.append(&cube().triangulated());
    mesh.faces.push(0..200);
    let mut number = || (random.f32() - 0.5) * 10_f32.powi(random.i32(-20..10));
    for position in &mut mesh.positions {
        *position = Vec3::new(number(), number(), number());
    }
    mesh.compute_normals(None);
    let corners = 0..mesh.faces.corners.len() as u32;
    mesh.set_attribute(Attribute::face_varying(
        Semantic::TexCoord(0),
        corners.clone().map(|_| Vec2::new(number(), number())).collect(),
        corners.collect(),
    ));
    mesh
}

proptest! {
    #![proptest_config(crate::base::testing::seeded(8))]

    #[test]
    fn every_format_gives_back_all_that_it_can_hold(seed: u64) {
        let mesh = awkward(seed);
        prop_assert_eq!(&saved_and_loaded(&mesh, "a.obj"), &mesh);
        prop_assert_eq!(&saved_and_loaded(&mesh, "a.PLY"), &mesh);
        prop_assert_eq!(saved_and_loaded(&mesh, "a.off"), Mesh { attributes: Vec::new(), ..mesh.clone() });
        let stl = saved_and_loaded(&mesh, "a.stl");
        let cut = mesh.triangulated();
        let triangles = |mesh: &Mesh| (0..mesh.faces.len()).map(|face| mesh.triangle(face)).collect::<Vec<_>>();
        prop_assert_eq!(triangles(&stl), triangles(&cut));
        prop_assert_eq!(stl.positions.len(), cut.positions.len());
    }
}

#[test]
fn pieces_that_touch_stay_apart() {
    let mut mesh = cube();
    mesh.append(&cube());
    for name in ["a.obj", "a.ply", "a.off"] {
        assert_eq!(saved_and_loaded(&mesh, name), mesh, "{name}");
    }
}

#[test]
fn obj_keeps_each_faces_material() {
    let mesh = Mesh { materials: vec![u32::MAX, 0, 0, 1, u32::MAX, 0], ..cube() };
    assert_eq!(saved_and_loaded(&mesh, "a.obj"), mesh);
}

#[test]
fn tobj_reads_a_clean_file_as_we_do() {
    let folder = tempfile::tempdir().unwrap();
    let options = tobj::LoadOptions::default();
    let path = folder.path().join("a.obj");
    awkward(1).save(&path).unwrap();
    let ours = Mesh::load(&path, &mut Warnings::default()).unwrap();
    let theirs = tobj::load_obj(&path, &options).unwrap().0.remove(0).mesh;
    assert!(ours.faces().map(|face| face.len() as u32).eq(theirs.face_arities));

    let our_positions = ours.faces().flatten().map(|&vertex| ours.positions()[vertex as usize]);
    let their_positions = theirs.indices.iter().map(|&index| theirs.positions.as_chunks().0[index as usize]);
    assert!(our_positions.eq(their_positions));

    let their_uvs = theirs.texcoord_indices.iter().map(|&index| theirs.texcoords.as_chunks().0[index as usize]);
    assert!(ours.corner_uvs().unwrap().eq(their_uvs));
}

#[test]
fn points_alone_are_refused_where_they_would_make_an_invalid_file() {
    let folder = tempfile::tempdir().unwrap();
    let points = Mesh { positions: vec![Vec3::ZERO], ..Mesh::default() };
    for name in ["a.glb", "a.3mf"] {
        assert!(points.save(folder.path().join(name)).unwrap_err().cause().contains("needs faces"), "{name}");
    }
}
