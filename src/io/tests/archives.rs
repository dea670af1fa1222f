//! 3MF and zipped COLLADA, and data that is packed.

mod three_mf;

use serde_json::json;

use super::samples::{PART, collada, gltf, zip};
use super::*;

#[test]
fn a_zipped_collada_follows_its_manifest_and_finds_its_textures() {
    let image = "<image id='i'><init_from>../maps/a%20b.png</init_from></image>";
    let textured = collada("", PART)
        .replace("<color>0.1 0.2 0.3 1</color>", "<texture texture='i'/>")
        .replace("<library_effects>", &format!("<library_images>{image}</library_images><library_effects>"));
    let manifest = b"<dae_root>./models/b.dae#scene</dae_root>";
    let file = zip(&[
        ("a.dae", b"junk"),
        ("manifest.xml", manifest),
        ("models/b.dae", textured.as_bytes()),
        ("maps/a b.png", b"texels"),
    ]);
    let model = read("a.zae", file).model.unwrap();
    let image = &model.library.materials[0].parameters[Input::Color].image().unwrap().image;
    assert_eq!(image.key(), crate::graph::ImageSource::embedded(b"texels").key());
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
        let refused = damaged
            .iter()
            .filter(|bytes| read("a.gltf", text.replace(data, &base64.encode(bytes))).model.is_err())
            .count();
        assert!((1..1000).contains(&refused), "{refused}");
    }
}
