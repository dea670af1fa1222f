//! 3MF and zipped COLLADA, and data that is packed.

use glam::Vec3;
use serde_json::json;

use super::samples::{PART, collada, gltf, three_mf, three_mf_model, zip};
use super::*;

#[test]
fn three_mf_places_components_of_other_parts_in_millimetres() {
    let part = three_mf_model("", "", "");
    let root = "<model unit='inch' xmlns:p='p'><resources><object id='1'><components>\
        <component p:path='/3D/Part.model' objectid='1' transform='0 1 0 -1 0 0 0 0 2 5 0 0'/></components></object>\
        </resources><build><item objectid='1' transform='1 0 0 0 1 0 0 0 1 0 0 1'/></build></model>";
    let relationships = "<Relationships><Relationship Target='/3D/z.model' Type='a/3dmodel'/></Relationships>";
    let file = zip(&[
        ("3D/part.model", part.as_bytes()),
        ("3D/z.model", root.as_bytes()),
        ("_rels/.rels", relationships.as_bytes()),
    ]);
    let found = survey("unnamed", &file).bounds.map(|corner| Vec3::from(corner) / 25.4);
    assert!(
        found[0].abs_diff_eq(Vec3::new(4.0, 0.0, 1.0), 1e-5) && found[1].abs_diff_eq(Vec3::new(5.0, 1.0, 3.0), 1e-5)
    );
    assert!(read("a.3mf", &file).0.unwrap().is_z_up);
}

#[test]
fn three_mf_has_materials_and_corner_colours() {
    let item = "<item objectid='1'/>";
    let bases = "<basematerials id='2'><base name='a' displaycolor='#000000'/><base name='b' displaycolor='#FFBC0080'/></basematerials>";
    let model = read("a.3mf", three_mf(bases, "pid='2' p1='1'", item)).0.unwrap();
    let material = &model.library.materials[model.meshes[0].materials[0] as usize];
    assert!(constant(material, Input::Color).abs_diff_eq(Vec3::new(1.0, 0.5029, 0.0), 1e-4));
    assert_eq!(constant(material, Input::Alpha).x, 128.0 / 255.0);
    let group = "<m:colorgroup id='2'><m:color color='#FF0000'/><m:color color='#0000FF'/></m:colorgroup>";
    let colors: Vec<_> =
        mesh("a.3mf", three_mf(group, "pid='2' p1='0' p2='1' p3='0'", item)).corner_colors().unwrap().collect();
    assert_eq!(colors[..3], [[1.0, 0.0, 0.0], [0.0, 0.0, 1.0], [1.0, 0.0, 0.0]]);
}

#[test]
fn unsound_three_mf_is_refused_with_the_reason() {
    let cycle = "<object id='2'><components><component objectid='2'/></components></object>";
    assert_refused("a.3mf", three_mf(cycle, "", "<item objectid='2'/>"), None, "cycle");
    assert_refused("a.3mf", three_mf("", "", "<item objectid='7'/>"), None, "has no object 7");
    assert_refused("a.3mf", three_mf("", "pid='9' p1='0'", "<item objectid='1'/>"), Some(3), "group 9");
    assert_refused("a.3mf", &three_mf("", "", "")[..200], None, "cannot unpack");
}

#[test]
fn a_zipped_collada_follows_its_manifest_and_finds_its_textures() {
    let textured = collada("", PART)
        .replace("<color>0.1 0.2 0.3 1</color>", "<texture texture='i'/>")
        .replace("<library_effects>", "<library_images><image id='i'><init_from>../maps/a%20b.png</init_from></image></library_images><library_effects>");
    let manifest = b"<dae_root>./models/b.dae#scene</dae_root>";
    let file = zip(&[
        ("a.dae", b"junk"),
        ("manifest.xml", manifest),
        ("models/b.dae", textured.as_bytes()),
        ("maps/a b.png", b"texels"),
    ]);
    let model = read("a.zae", file).0.unwrap();
    let image = &model.library.materials[0].parameters[Input::Color].image().unwrap().image;
    assert_eq!(image.key(), crate::io::ImageSource::embedded(b"texels").key());
}

#[test]
fn what_would_unpack_past_the_limits_is_refused_before_it_does() {
    let mut bomb = zip(&[("a.dae", &[b' '; 1000])]);
    // The size that the central directory states.
    let entry = memchr::memmem::find(&bomb, b"PK\x01\x02").unwrap();
    bomb[entry + 24..][..4].copy_from_slice(&3_000_000_000_u32.to_le_bytes());
    assert_refused("a.zae", &bomb, None, "would unpack to");
    bomb[entry + 24..][..4].copy_from_slice(&10_u32.to_le_bytes());
    assert_refused("a.zae", &bomb, None, "cannot unpack");

    let packed = |count: u64| {
        let packing = json!({ "buffer": 0, "byteLength": 96, "byteStride": 20, "count": count, "mode": "ATTRIBUTES" });
        let views =
            json!([{ "extensions": { "EXT_meshopt_compression": packing } }, { "byteOffset": 84, "byteLength": 12 }]);
        gltf(json!({ "bufferViews": views }))
    };
    assert_refused("a.gltf", packed(4), None, "meshopt data is damaged");
    assert_refused("a.gltf", packed(1_000_000), None, "cannot unpack to");
    assert_refused("a.gltf", packed(1 << 40), None, "the limit is");
    let draco = json!({ "KHR_draco_mesh_compression": { "bufferView": 0, "attributes": { "POSITION": 0 } } });
    let primitive = json!({ "attributes": { "POSITION": 0 }, "extensions": draco });
    assert_refused("a.gltf", gltf(json!({ "meshes": [{ "primitives": [primitive] }] })), None, "Draco data is damaged");
}

#[test]
fn no_damage_makes_draco_or_meshopt_panic() {
    use base64::Engine;
    let base64 = base64::engine::general_purpose::STANDARD;
    for text in [
        include_str!("../../../tests/pictures/gltf-draco.gltf"),
        include_str!("../../../tests/pictures/gltf-meshopt.gltf"),
    ] {
        let data = text.split("base64,").nth(1).unwrap().split('"').next().unwrap();
        let damaged = crate::base::testing::damaged(&base64.decode(data).unwrap(), 1000).collect::<Vec<_>>();
        let refused =
            damaged.iter().filter(|bytes| read("a.gltf", text.replace(data, &base64.encode(bytes))).0.is_err()).count();
        assert!((1..1000).contains(&refused), "{refused}");
    }
}
