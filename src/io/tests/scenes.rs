//! The formats that have trees of nodes: glTF and COLLADA.

use glam::{DVec3, Vec2, Vec3};
use serde_json::json;

use super::samples::{PART, collada, gltf, gltf_buffer};
use super::*;
use crate::graph::Projection;

#[track_caller]
fn assert_bounds(survey: &Survey, expected: [[f32; 3]; 2]) {
    for (found, expected) in survey.bounds.into_iter().zip(expected) {
        assert!(Vec3::from(found).abs_diff_eq(expected.into(), 1e-5), "{:?}", survey.bounds);
    }
}

#[test]
fn gltf_nodes_compose_and_a_mirrored_copy_still_looks_outward() {
    let half = 0.5_f64.sqrt();
    let text = gltf(json!({
        "scene": 1,
        "scenes": [{}, { "nodes": [0] }],
        "nodes": [
            { "matrix": [2, 0, 0, 0, 0, 2, 0, 0, 0, 0, 2, 0, 10, 0, 0, 1], "children": [1, 2, 3] },
            { "mesh": 0, "translation": [0, 5, 0], "rotation": [0, 0, half, half], "scale": [3, 1, 1] },
            { "mesh": 0, "scale": [1, 1, -1] },
            { "camera": 0, "translation": [0, 0, 4] },
        ],
        "cameras": [{ "type": "perspective", "perspective": { "yfov": std::f64::consts::FRAC_PI_2 } }],
    }));
    let model = read("a.gltf", &text).model.unwrap();
    let found = survey("a.gltf", &text);
    assert_bounds(&found, [[8.0, 0.0, -2.0], [12.0, 16.0, 2.0]]);
    assert!((found.volume.unwrap() - 8.0 * 4.0 / 6.0).abs() < 1e-5);
    assert_eq!((model.meshes.len(), model.placed.placements.len()), (1, 2));
    let (camera, to_world) = model.first_camera();
    assert_eq!(to_world.translation, DVec3::new(10.0, 0.0, 8.0));
    assert_eq!(camera.projection, Projection::Perspective(90.0));
}

#[test]
fn gltf_strips_fans_and_lines_need_no_indices() {
    let with_mode = |mode: u32| json!({ "attributes": { "POSITION": 0 }, "mode": mode });
    let found =
        mesh("a.gltf", gltf(json!({ "meshes": [{ "primitives": [with_mode(5), with_mode(1), with_mode(6)] }] })));
    assert_eq!(found.faces.corners, [0, 1, 2, 2, 1, 3, 0, 1, 2, 0, 2, 3]);
}

#[test]
fn gltf_materials_and_external_files_are_found() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("a b.bin"), gltf_buffer()).unwrap();
    let texture = json!({ "index": 0, "extensions": { "KHR_texture_transform": { "offset": [0, 0.25] } } });
    let text = gltf(json!({
        "buffers": [{ "uri": "a%20b.bin" }],
        "meshes": [{
            "primitives": [{ "attributes": { "POSITION": 0, "TEXCOORD_0": 2 }, "indices": 1, "material": 0 }],
        }],
        "materials": [{
            "pbrMetallicRoughness": {
                "baseColorFactor": [1, 0.5, 0, 1], "roughnessFactor": 0.25, "baseColorTexture": texture,
            },
            "normalTexture": { "index": 1 },
        }],
        "textures": [{ "source": 0 }, { "source": 1 }],
        "images": [{ "bufferView": 1 }, { "uri": "gone.png" }],
        "extensionsUsed": ["EXT_lights_ies"],
    }));
    let Reading { model, warnings } = read_in(folder.path(), "a.gltf", &text);
    let model = model.unwrap();
    let material = &model.library.materials[0];
    let color = material.parameters[Input::Color].image().unwrap();
    let uv = Vec2::from(model.meshes[0].corner_uvs().unwrap().next().unwrap());
    assert_eq!(color.scale, Vec3::new(1.0, 0.5, 0.0));
    assert_eq!(constant(material, Input::Metallic).x, 1.0);
    assert_eq!(constant(material, Input::Roughness).x, 0.25);
    assert_eq!(uv, Vec2::new(0.25, 0.875));
    assert_eq!(color.mapping.transform.transform_point2(uv), Vec2::new(0.25, 0.625));
    assert!(warnings.contains("EXT_lights_ies") && warnings.contains("`gone.png` is missing"), "{warnings}");
    assert_refused("a.gltf", text, None, "the buffer `a%20b.bin` is missing");
}

#[test]
fn unsound_gltf_is_refused_with_the_reason() {
    // Each node lists the next one `copies` times, and the last has the mesh.
    let chain = |length: usize, copies: usize| {
        let links = (1..=length).map(|next| json!({ "children": vec![next; copies] }));
        links.chain([json!({ "mesh": 0 })]).collect::<Vec<_>>()
    };
    for (changes, words) in [
        (json!({ "extensionsRequired": ["KHR_techniques_webgl"] }), "requires KHR_techniques_webgl"),
        (json!({ "nodes": [{ "children": [1] }, { "mesh": 0, "children": [0] }] }), "cycle"),
        (json!({ "nodes": [{ "mesh": 7 }] }), "there is no mesh 7"),
        (json!({ "nodes": chain(2000, 1) }), "deeper than the limit of 1000"),
        (json!({ "nodes": chain(60, 2) }), "the limit is 100,000,000"),
        (
            json!({
                "accessors": [{ "bufferView": 0, "componentType": 5126, "count": 4_000_000_000_u32, "type": "VEC3" }],
            }),
            "past the end",
        ),
    ] {
        assert_refused("a.gltf", gltf(changes), None, words);
    }
    assert_refused("a.gltf", "{\n\"nodes\": 5}", Some(2), "not glTF 2.0");
}

#[test]
fn collada_transforms_multiply_in_order_before_units_and_the_up_axis() {
    let inner = format!("<node><translate>0 5 0</translate><rotate>0 0 1 90</rotate><scale>3 1 1</scale>{PART}</node>");
    let text = collada(
        r#"<unit meter="0.5"/><up_axis>Z_UP</up_axis>"#,
        &format!("<node><matrix>2 0 0 10 0 2 0 0 0 0 2 0 0 0 0 1</matrix>{inner}{PART}</node>"),
    );
    assert_bounds(&survey("a.dae", &text), [[4.0, 0.0, -8.0], [6.0, 1.0, 0.0]]);
    let model = read("a.dae", &text).model.unwrap();
    assert_eq!(model.meshes.len(), 1);
    assert_eq!(constant(&model.library.materials[0], Input::Color), Vec3::new(0.1, 0.2, 0.3));
    assert_eq!(model.meshes[0].materials, [0, 0, u32::MAX, u32::MAX]);
}

#[test]
fn unsound_collada_is_refused_with_the_reason() {
    let nested = |depth| format!("{}{PART}{}", "<node a='/>'>".repeat(depth), "</node>".repeat(depth));
    // The part is a node too.
    assert_eq!(survey("a.dae", collada("", &nested(999))).faces, 4);
    assert_refused("a.dae", collada("", &nested(1000)), None, "deeper than the limit");
    assert_refused("a.dae", collada("", &nested(100_000)), None, "deeper than the limit");
    assert_refused("a.dae", collada("", r##"<node id="n"><instance_node url="#n"/></node>"##), None, "cycle");
    assert_refused("a.dae", collada("", ""), None, "no faces");
    assert_refused("a.dae", collada("", PART).replace("<p>0 3 2", "<p>0 3 4"), Some(11), "uses POSITION 4");
    assert_refused("a.dae", collada("", r##"<instance_geometry url="#h"/>"##), Some(17), "no <geometry> called `#h`");
    assert_refused("a.dae", &collada("", PART)[..700], Some(10), "not valid XML");
}
