//! The colours, shading and materials that files state.

use glam::{DVec3, Vec2, Vec3};
use serde_json::json;

use super::samples::{self, PART, collada, gltf};
use super::*;
use crate::graph::FileMaterial;
use crate::image::ColorEncoding;
use crate::io::{Export, MeshFormat};
use crate::material::MaterialKind;
use crate::mesh::Semantic;
use crate::mesh::fixtures::{cube, torus};
use crate::{Scheme, Warnings};

/// Two squares at a right angle, facing +Z and +Y.
const FOLD: &str = "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nv 0 0 1\nv 1 0 1\n";

fn shaded(name: &str, bytes: impl AsRef<[u8]>) -> Vec<Vec3> {
    let mut mesh = mesh(name, bytes);
    mesh.complete_normals();
    mesh.corner_normals().unwrap().map(Vec3::from).collect()
}

#[test]
fn obj_faces_are_smooth_within_a_group_and_nowhere_else() {
    let between = Vec3::new(0.0, 1.0, 1.0).normalize();
    for (first, second, wanted) in [
        ("", "", between),
        ("s 1", "", between),
        ("s 1", "s 2", Vec3::Z),
        ("s off", "", Vec3::Z),
        ("s 0", "s 0", Vec3::Z),
    ] {
        let normals = shaded("a.obj", format!("{FOLD}{first}\nf 1 2 3 4\n{second}\nf 2 1 5 6\n"));
        assert!(normals[0].abs_diff_eq(wanted, 1e-6), "{first}, {second}");
    }
}

#[test]
fn an_stl_cylinder_is_round_with_flat_caps() {
    let rim_point = |step: usize, y: f32| Vec2::from_angle(std::f32::consts::TAU * (step % 12) as f32 / 12.0).extend(y);
    let quads = (0..12).map(|step| {
        [rim_point(step, 0.0), rim_point(step + 1, 0.0), rim_point(step + 1, 1.0), rim_point(step, 1.0)].to_vec()
    });
    let facet = |face: Vec<Vec3>| {
        let vertices: String = face.iter().map(|Vec3 { x, y, z }| format!("vertex {x} {y} {z}\n")).collect();
        format!("facet normal 0 0 0\nouter loop\n{vertices}endloop\nendfacet\n")
    };
    let facets: String = quads.chain([(0..12).map(|step| rim_point(step, 1.0)).collect()]).map(facet).collect();
    let normals = shaded("a.stl", format!("solid\n{facets}endsolid"));
    assert!(normals[2].abs_diff_eq(rim_point(1, 0.0), 1e-5) && normals[48].abs_diff_eq(Vec3::Z, 1e-6));
}

#[test]
fn a_cube_looks_machined_and_a_coarse_torus_does_not() {
    assert!(cube().triangulated().looks_machined() && !torus(12, 10).looks_machined());
}

/// Writes a model and reads it back. The warnings are those of the writer.
fn converted(mut model: FlatModel, name: &str) -> Reading {
    let folder = tempfile::tempdir().unwrap();
    let mut warnings = Warnings::default();
    let path = folder.path().join(name);
    let library = std::mem::take(&mut model.library);
    let origin = model.origin;
    let export = Export { mesh: &model.into_mesh().unwrap(), library: &library, origin };
    MeshFormat::of(&path).unwrap().write(export, &path, &mut warnings).unwrap();
    let model = read_in(folder.path(), name, std::fs::read(&path).unwrap()).model;
    Reading { model, warnings: warnings.as_slice().join("\n") }
}

fn colors(mesh: &Mesh) -> Vec<Vec3> {
    mesh.corner_colors().expect("it has colours").map(Vec3::from).collect()
}

#[test]
fn colours_are_read_from_every_format_as_srgb() {
    // The first vertex has the values `first`, and the other two have `rest`.
    let ply = |vertex_properties: &str, first: &str, rest: &str, face_properties: &str, face: &str| {
        format!(
            "ply\nformat ascii 1.0\nelement vertex 3\nproperty float x\nproperty float y\nproperty float z\n\
            {vertex_properties}element face 1\nproperty list uchar int vertex_indices\n{face_properties}end_header\n\
            0 0 0 {first}\n1 0 0 {rest}\n0 1 0 {rest}\n3 0 1 2 {face}\n"
        )
    };
    let by_vertex = |properties: &str, first: &str| ply(properties, first, "0 0 0", "", "");
    let by_face = |properties: &str, face: &str| ply("", "", "", properties, face);
    let typed = |kind: &str| ["red", "green", "blue"].map(|name| format!("property {kind} {name}\n")).concat();
    let rest = "v 1 0 0\nv 0 1 0\nf 1 2 3\n";
    for (name, text) in [
        ("a.obj", format!("v 0 0 0 1 0.737255 0\n{rest}")),
        ("a.obj", format!("v 0 0 0 255 188 0\n{rest}")),
        ("a.obj", format!("v 0 0 0\n{rest}#MRGB ffffbc00ff000000ff000000\n")),
        ("a.off", "COFF 3 1 0\n0 0 0 255 188 0 255\n1 0 0\n0 1 0\n3 0 1 2\n".to_owned()),
        ("a.off", "CNOFF 3 1 0\n0 0 0 0 0 1 1 0.737255 0 1\n1 0 0\n0 1 0\n3 0 1 2\n".to_owned()),
        ("a.off", "OFF 3 1 0\n0 0 0\n1 0 0\n0 1 0\n3 0 1 2 255 188 0\n".to_owned()),
        ("a.ply", by_vertex(&typed("uchar"), "255 188 0")),
        ("a.ply", by_vertex(&typed("ushort"), "65535 48316 0")),
        ("a.ply", by_vertex(&typed("float"), "1 0.737255 0")),
        ("a.ply", by_face(&typed("uchar"), "255 188 0")),
        ("a.ply", by_face("property list uchar float color\n", "9 1 0.737255 0 0 0 0 0 0 0")),
    ] {
        let found = mesh(name, &text);
        assert!(colors(&found)[0].abs_diff_eq(Vec3::new(1.0, 0.5029, 0.0), 1e-4), "{text}");
        assert!(found.attribute(Semantic::Alpha).is_none(), "{text}");
    }
}

#[test]
fn colours_survive_subdivision_and_every_writer() {
    let by_vertex = "COFF 4 2 0\n0 0 0 255 0 0\n1 0 0 0 255 0\n1 1 0 0 0 255\n0 1 0 255 255 255\n3 0 1 2\n3 0 2 3\n";
    let by_face = "OFF 4 2 0\n0 0 0\n1 0 0\n1 1 0\n0 1 0\n3 0 1 2 255 0 0\n3 0 2 3 0 0 255\n";
    let subdivided = |text| mesh("a.off", text).subdivided(Scheme::Linear, 1, &mut Warnings::default()).unwrap();
    let blended = subdivided(by_vertex);
    let patched = subdivided(by_face);
    assert!(colors(&blended).contains(&Vec3::new(0.5, 0.5, 0.0)));
    assert_eq!(colors(&patched), [[Vec3::X; 12], [Vec3::Z; 12]].concat());
    let mut by_corner = blended.clone();
    by_corner.append(&patched);
    by_corner.join_equal_vertices();
    for (mesh, names) in
        [(blended, "obj ply off glb 3mf"), (patched, "obj ply off glb 3mf stl"), (by_corner, "obj ply off glb 3mf")]
    {
        for name in names.split(' ') {
            let back = converted(mesh.clone().into(), &format!("a.{name}")).model.unwrap().into_mesh().unwrap();
            assert!(
                colors(&back).iter().zip(colors(&mesh)).all(|(found, wanted)| found.abs_diff_eq(wanted, 4e-3)),
                "{name}"
            );
        }
    }
}

#[test]
fn map_coordinates_keep_their_detail_through_reading_and_writing() {
    let text = "v 500000.25 5400000.5 0\nv 500000.35 5400000.5 0\nv 500000.25 5400000.6 0\nf 1 2 3\n";
    let corner = |model: FlatModel| model.origin + model.into_mesh().unwrap().position(2).as_dvec3();
    for name in ["a.obj", "a.ply", "a.off", "a.glb", "a.3mf"] {
        let Reading { model, warnings } = converted(read("a.obj", text).model.unwrap(), name);
        let back = model.unwrap();
        assert!(corner(back).abs_diff_eq(DVec3::new(500_000.25, 5_400_000.6, 0.0), 1e-6), "{name}");
        // A lone triangle is no solid, of which 3MF alone warns.
        assert_eq!(warnings.lines().count(), usize::from(name == "a.3mf"), "{name}");
    }
}

#[test]
fn a_stray_line_in_an_obj_header_is_a_warning() {
    assert_eq!(
        read("a.obj", format!("// by MeshMaker 2\n{FOLD}f 1 2 3")).warnings,
        "line 1 is not an OBJ statement, and was passed over; start it with `#`"
    );
    assert_refused("a.obj", format!("v0 0 0\n{}", samples::OBJ), Some(1), "OBJ statement");
}

/// The materials `a` and `a #2` of these libraries, with the images `m.png` and `m #1.png` at hand.
fn from_mtl(libraries: &[&str]) -> Vec<FileMaterial> {
    let folder = tempfile::tempdir().unwrap();
    for image in ["m.png", "m #1.png"] {
        std::fs::write(folder.path().join(image), "").unwrap();
    }
    let mut obj = String::new();
    for (number, text) in libraries.iter().enumerate() {
        std::fs::write(folder.path().join(format!("{number}.mtl")), text).unwrap();
        obj += &format!("mtllib {number}.mtl # a comment\n");
    }
    obj += &format!("{FOLD}usemtl a\nf 1 2 3\nusemtl a #2\nf 1 2 5\n");
    read_in(folder.path(), "a.obj", obj).model.unwrap().library.materials
}

#[test]
fn blenders_materials_come_back_as_they_were_made() {
    let exported =
        "newmtl a\nNs 490\nKa 0.25 0.25 0.25\nKd 0.8 0.1 0.1\nKs 0.5 0.5 0.5\nKe 0 0 0\nNi 1.45\nd 0.6\nillum 6\n";
    for text in [exported.to_owned(), format!("# Blender 4.2 MTL File\n{}", exported.replace("Ke 0 0 0\n", ""))] {
        let material = &from_mtl(&[&text])[0];
        let found = [Input::Roughness, Input::Metallic, Input::SpecularColor, Input::Alpha, Input::Transmission]
            .map(|input| constant(material, input).x);
        assert!(
            found.iter().zip([0.3, 0.25, 1.0, 0.6, 0.0]).all(|(found, wanted)| (found - wanted).abs() < 1e-6),
            "{found:?}"
        );
        assert_eq!(material.parameters.ior, 1.45);
    }
}

#[test]
fn mtl_maps_names_and_the_order_of_libraries() {
    let first = "newmtl a\nKd 0.1\nKe 5\nmap_Ke gone.png\nmap_Pr -mm 0.2 0.5 m #1.png\n\
        map_Pm m.png # a comment\nnorm -bm 0.5 m.png\n\
        newmtl a #2\nKd 0.2\nTr 0.25\n";
    let [a, second] = &from_mtl(&[first, "newmtl a\nKd 0.9\n"])[..] else { panic!("there are two") };
    assert_eq!(
        [constant(a, Input::Color).x, constant(a, Input::Emission).x, constant(second, Input::Alpha).x],
        [0.1, 0.0, 0.75]
    );
    let image = |input| a.parameters[input].image().unwrap();
    assert_eq!(
        [image(Input::Roughness).bias.x, image(Input::Roughness).scale.x, image(Input::Normal).scale.x],
        [0.2, 0.5, 1.0]
    );
    assert!(
        format!("{:?}", image(Input::Roughness).image).contains("m #1.png") && a.parameters[Input::Metallic].varies()
    );
    assert_eq!((a.parameters.kind, second.parameters.kind), (MaterialKind::Principled, MaterialKind::Diffuse));
}

#[test]
fn collada_has_holes_doctypes_empty_arrays_and_colours() {
    let source = |id: &str, count: usize, numbers: &str| {
        format!("<source id='{id}'><float_array>{numbers}</float_array><accessor count='{count}' stride='3'/></source>")
    };
    let sources = source("p", 8, "0 0 0 4 0 0 4 4 0 0 4 0 1 1 0 1 2 0 2 2 0 2 1 0")
        + &source("c", 1, "1 0 0")
        + &source("n", 0, "");
    let text = format!(
        "<!DOCTYPE COLLADA>\n<COLLADA><geometry><mesh>{sources}\
        <vertices id='v'><input semantic='POSITION' source='#p'/></vertices>\
        <triangles count='0'><p/></triangles><polygons><input semantic='VERTEX' source='#v'/>\
        <input semantic='NORMAL' source='#n'/>\
        <input semantic='COLOR' source='#c' offset='1'/><ph><p>0 0 1 0 2 0 3 0</p><h>4 0 5 0 6 0 7 0</h></ph>\
        </polygons></mesh></geometry></COLLADA>"
    );
    let frame = mesh("a.dae", &text);
    assert_eq!(frame.survey().area, 15.0);
    assert_eq!(frame.survey().boundary_loops, 2);
    assert_eq!(colors(&frame)[0], Vec3::X);
    assert!(shaded("a.dae", &text).iter().all(|&normal| normal == Vec3::Z));
    assert_refused("a.dae", text.replace("COLLADA>\n", "COLLADA [<!ENTITY a 'b'>]>\n"), Some(1), "entities");
}

#[test]
fn collada_transparency_follows_its_mode() {
    for (mode, color, amount, alpha) in [
        ("A_ONE", "1 1 1 0.5", 0.5, 0.25),
        ("RGB_ZERO", "0.5 0.5 0.5 1", 0.5, 0.75),
        ("A_ZERO", "0 0 0 0.2", 1.0, 0.8),
        ("A_ONE", "1 1 1 1", 0.0, 1.0),
    ] {
        let more = format!(
            "</diffuse><transparent opaque='{mode}'><color>{color}</color></transparent>\
        <transparency><float>{amount}</float></transparency>"
        );
        let model = read("a.dae", collada("", PART).replace("</diffuse>", &more)).model.unwrap();
        assert!((constant(&model.library.materials[0], Input::Alpha).x - alpha).abs() < 1e-6, "{mode}");
    }
}

#[test]
fn gltf_numbers_may_have_a_point_and_version_1_is_named() {
    assert_eq!(
        survey("a.gltf", gltf(json!({ "nodes": [{ "mesh": 0.0 }] })).replace("\"count\":4", "\"count\":4.0")).faces,
        4
    );
    assert_refused("a.gltf", r#"{ "asset": { "version": "1.0" }, "meshes": { "box": {} } }"#, None, "glTF 1.0");
    assert_refused("a.glb", b"glTF\x01\0\0\0\x14\0\0\0\0\0\0\0\0\0\0\0", None, "glTF 1.0");
}

#[test]
fn gltf_vertices_that_move_apart_are_not_welded() {
    let plain = json!({ "attributes": { "POSITION": 0 }, "indices": 1 });
    let moving = json!({ "attributes": { "POSITION": 0 }, "indices": 1, "targets": [{ "POSITION": 0 }] });
    let vertices =
        |second| mesh("a.gltf", gltf(json!({ "meshes": [{ "primitives": [plain, second] }] }))).positions.len();
    // The target moves every vertex but the one at the origin.
    assert_eq!([vertices(&plain), vertices(&moving)], [4, 7]);
}

#[test]
fn a_glb_gives_back_the_materials_and_uv_sets_that_it_was_written_with() {
    use base64::Engine;
    let mut png = Vec::new();
    let header =
        crate::io::png::Header { size: [1, 1], has_alpha: true, has_16_bits: false, encoding: ColorEncoding::Srgb };
    crate::io::png::write_image(header, &[glam::Vec4::ONE], None, &mut png).unwrap();
    let uri = format!("data:image/png;base64,{}", base64::engine::general_purpose::STANDARD.encode(png));
    let transform = json!({ "KHR_texture_transform": { "scale": [2, 4], "offset": [0.5, 0] } });
    let moved = json!({ "index": 0, "texCoord": 1, "extensions": transform });
    let attributes = json!({ "POSITION": 0, "TEXCOORD_0": 2, "TEXCOORD_1": 2 });
    let text = gltf(json!({
        "meshes": [{ "primitives": [{ "attributes": attributes, "indices": 1, "material": 0 }] }],
        "materials": [{
            "name": "a", "alphaMode": "MASK", "alphaCutoff": 0.25, "emissiveFactor": [1, 0.5, 0],
            "pbrMetallicRoughness": {
                "baseColorFactor": [1, 0.5, 0, 0.75],
                "baseColorTexture": moved,
                "metallicRoughnessTexture": { "index": 0 },
            },
            "normalTexture": { "index": 0, "scale": 0.5 },
            "extensions": {
                "KHR_materials_emissive_strength": { "emissiveStrength": 8 },
                "KHR_materials_transmission": { "transmissionFactor": 0.5 },
                "KHR_materials_volume": { "thicknessFactor": 1 },
                "KHR_materials_ior": { "ior": 1.25 },
                "KHR_materials_clearcoat": { "clearcoatFactor": 1, "clearcoatRoughnessFactor": 0.5 },
                "KHR_materials_sheen": { "sheenColorFactor": [0, 1, 0] },
            },
        }],
        "textures": [{ "source": 0, "sampler": 0 }],
        "samplers": [{ "wrapS": 33071, "magFilter": 9728 }],
        "images": [{ "uri": uri }],
    }));
    let describe = |model: &FlatModel| format!("{:?}", model.library.materials).replace("-0.0", "0.0");
    let first = read("a.gltf", &text).model.unwrap();
    let wanted = describe(&first);
    let Reading { model, warnings } = converted(first, "a.glb");
    let back = model.unwrap();
    assert_eq!(describe(&back), wanted);
    assert_eq!(warnings, "");
    assert!(back.meshes[0].attribute(Semantic::TexCoord(1)).is_some());
    assert!(converted(back, "a.ply").warnings.contains("further sets of UVs"));
}

#[test]
fn gltf_of_a_later_version_is_refused_unless_it_can_be_read_as_2_0() {
    assert_refused("a.gltf", gltf(json!({ "asset": { "version": "3.0" } })), None, "needs glTF 3.0");
    assert_refused("a.gltf", gltf(json!({ "asset": { "version": "10.0" }, "nodes": {} })), None, "needs glTF 10.0");
    assert_refused(
        "a.gltf",
        gltf(json!({ "asset": { "version": "2.1", "minVersion": "2.1" } })),
        None,
        "needs glTF 2.1",
    );
    assert_eq!(survey("a.gltf", gltf(json!({ "asset": { "version": "2.1", "minVersion": "2.0" } }))).faces, 4);
}

#[test]
fn blenders_filter_is_transmission_only_beside_its_roughness() {
    let transmission = |more: &str| {
        let text = format!("# Blender MTL File\nnewmtl a\nTf 0.5 0.5 0.5\nillum 2\n{more}");
        constant(&from_mtl(&[&text])[0], Input::Transmission).x
    };
    assert_eq!([transmission(""), transmission("Pr 0.1")], [0.0, 0.5]);
}

/// Files of one triangle in the plane z = 0, with `normal` at its corners, and with a fourth vertex at z = `spare`.
fn triangles(normal: [f32; 3], spare: f32) -> [(&'static str, Vec<u8>); 4] {
    use base64::Engine;
    let points = [[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, spare]];
    let words = |vector: [f32; 3]| vector.map(|part| part.to_string()).join(" ");
    let lines = |before: &str, after: &str| points.map(|point| format!("{before}{} {after}\n", words(point))).concat();
    let floats = points.into_iter().chain([normal; 4]).flatten().flat_map(f32::to_le_bytes);
    let buffer = base64::engine::general_purpose::STANDARD.encode(floats.chain([0, 1, 2]).collect::<Vec<u8>>());
    let vectors =
        |offset| json!({ "byteOffset": offset, "bufferView": 0, "componentType": 5126, "count": 4, "type": "VEC3" });
    let indices = json!({ "byteOffset": 96, "bufferView": 0, "componentType": 5121, "count": 3, "type": "SCALAR" });
    let document = gltf(json!({
        "meshes": [{ "primitives": [{ "attributes": { "POSITION": 0, "NORMAL": 1 }, "indices": 2 }] }],
        "accessors": [vectors(0), vectors(48), indices],
        "bufferViews": [{ "buffer": 0, "byteLength": 99 }],
        "buffers": [{ "uri": format!("data:;base64,{buffer}") }],
    }));
    let normal = words(normal);
    let source = |id: &str, numbers: &str| {
        format!("<source id='{id}'><float_array>{numbers}</float_array><accessor stride='3'/></source>")
    };
    let collada = format!(
        "<COLLADA><geometry><mesh>{}{}<vertices id='v'><input semantic='POSITION' source='#p'/></vertices><triangles>\
        <input semantic='VERTEX' source='#v'/><input semantic='NORMAL' source='#n' offset='1'/><p>0 0 1 0 2 0</p>\
        </triangles></mesh></geometry></COLLADA>",
        source("p", &lines("", "")),
        source("n", &normal),
    );
    [
        ("a.obj", format!("{}vn {normal}\nf 1//1 2//1 3//1\n", lines("v ", "")).into()),
        ("a.off", format!("NOFF 4 1 0\n{}3 0 1 2\n", lines("", &normal)).into()),
        ("a.gltf", document.into()),
        ("a.dae", collada.into()),
    ]
}

#[test]
fn stale_normals_are_computed_anew_in_every_format_and_bent_ones_stay() {
    for (stored, wanted) in [([0.0, 1.0, 0.0], Vec3::Z), ([0.0, 0.8, 0.6], Vec3::new(0.0, 0.8, 0.6))] {
        for (name, bytes) in triangles(stored, 1.0) {
            assert!(shaded(name, bytes)[0].abs_diff_eq(wanted, 1e-6), "{name}");
        }
    }
}

#[test]
fn a_vertex_that_nothing_uses_may_be_nan_or_infinite_in_every_format() {
    for spare in [f32::NAN, f32::INFINITY, f32::MAX] {
        let model = samples::three_mf_model("", "", "<item objectid='1'/>")
            .replace("</vertices>", &format!("<vertex x='0' y='0' z='{spare}'/></vertices>"));
        let package = ("a.3mf", samples::zip(&[("3D/3dmodel.model", model.as_bytes())]));
        for (name, bytes) in triangles([0.0, 0.0, 1.0], spare).into_iter().chain([package]) {
            let found = mesh(name, bytes);
            assert!(found.survey().unused_vertices == 1 && found.check_positions().is_ok(), "{name}");
        }
    }
    let gap_first = "v -nan(ind) 1.#QNAN -1.#IND00\nv 0 0 0\nv 1 0 0\nv 0 1 0\n";
    assert_eq!(mesh("a.obj", format!("{gap_first}f 2 3 4")).faces.corners, [1, 2, 3]);
    assert_refused("a.obj", format!("{gap_first}f 2 3 4\nl 1 2"), Some(1), "not finite");
    assert_refused("a.off", "OFF 3 1 0\n0 0 0\n1 nan 0\n0 1 0\n3 0 1 2\n", Some(3), "not finite");
    let cloud = ModelFile::parse(gap_first.as_bytes(), Path::new("a.obj"), &mut Loader::default()).unwrap();
    let cloud = cloud.into_graph(1, &mut Warnings::default()).unwrap();
    assert_eq!(cloud.meshes[0].value.loose.as_ref().unwrap().segment_count(), 3);
}

#[test]
fn what_asks_nothing_of_the_user_gives_no_warning() {
    let without_lists = format!("{FOLD}f 1/1/1 2/2/1 3/3/1");
    let padded = [&samples::binary_stl()[..], b"\n\n"].concat();
    for (name, bytes) in [("a.obj", without_lists.into_bytes()), ("a.stl", padded)] {
        let Reading { model, warnings } = read(name, bytes);
        assert!(model.is_ok(), "{name}");
        assert_eq!(warnings, "", "{name}");
    }
}
