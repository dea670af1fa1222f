//! Files look as their formats say, and a scene can choose among their materials, cameras and lights.

use halflight::{Scene, Warnings, World};
use serde_json::{Value, json};

use crate::{TestDir, project};

/// Each scene of `tests/pictures` has its right colours, and their source, in `expected.json`.
#[test]
fn small_scenes_have_the_colours_that_their_specifications_give() {
    let cases: Value =
        serde_json::from_slice(&std::fs::read(project("tests/pictures/expected.json")).unwrap()).unwrap();
    for (name, case) in cases.as_object().unwrap() {
        let scene = Scene::load(project("tests/pictures").join(name)).unwrap();
        let picture = World::new(&scene, &mut Warnings::default()).unwrap().render();
        for probe in case["probes"].as_array().unwrap() {
            let [left, top, right, bottom]: [usize; 4] = serde_json::from_value(probe["box"].clone()).unwrap();
            for (channel, wanted) in ["R", "G", "B"].into_iter().zip(probe["rgb"].as_array().unwrap()) {
                let rows = picture.channel(channel).unwrap().chunks(picture.size()[0]).take(bottom).skip(top);
                let mean =
                    rows.flat_map(|row| &row[left..right]).sum::<f32>() / ((right - left) * (bottom - top)) as f32;
                let error = (f64::from(mean) - wanted.as_f64().unwrap()).abs();
                assert!(error <= probe["tolerance"].as_f64().unwrap(), "{name}: {channel} is {mean}. {}", case["why"]);
            }
        }
    }
}

/// A sheet from -1 to 1 that faces +Z, as `a.gltf` with these keys changed.
fn with_sheet(changes: Value) -> TestDir {
    let dir = TestDir::new();
    let corners = [[-1.0, -1.0, 0.0], [1.0, -1.0, 0.0], [-1.0, 1.0, 0.0], [1.0, 1.0, 0.0_f32]];
    dir.write("a.bin", corners.as_flattened().iter().flat_map(|part| part.to_le_bytes()).collect::<Vec<u8>>());
    let mut document = json!({
        "asset": { "version": "2.0" },
        "nodes": [{ "mesh": 0 }],
        "meshes": [{ "primitives": [{ "attributes": { "POSITION": 0 }, "mode": 5 }] }],
        "accessors": [{ "bufferView": 0, "componentType": 5126, "count": 4, "type": "VEC3" }],
        "bufferViews": [{ "buffer": 0, "byteLength": 48 }],
        "buffers": [{ "uri": "a.bin" }],
    });
    for (key, value) in changes.as_object().unwrap() {
        document[key] = value.clone();
    }
    dir.write("a.gltf", document.to_string());
    dir.write("a.toml", "render = { size = [1, 1], samples = 4 }\ncamera = { position = [0, 0, 9], fov = 0.01 }\nobjects = [{ type = 'mesh', file = 'a.gltf' }]");
    dir
}

/// Renders with these arguments, and returns the red of the first pixel.
fn red(dir: &TestDir, arguments: &str) -> f32 {
    dir.expect(0, &format!("render {arguments} -o a.exr"));
    dir.exr("a.exr")["R"].values[0]
}

#[test]
fn a_scene_picks_a_variant_or_replaces_one_material() {
    let unlit = |name: &str, red: f32| json!({ "name": name, "pbrMetallicRoughness": { "baseColorFactor": [red, 0, 0, 1] }, "extensions": { "KHR_materials_unlit": {} } });
    let mappings = json!({ "KHR_materials_variants": { "mappings": [{ "material": 1, "variants": [0] }] } });
    let dir = with_sheet(json!({
        "materials": [unlit("paint", 0.25), unlit("lacquer", 0.5)],
        "meshes": [{ "primitives": [{ "attributes": { "POSITION": 0 }, "mode": 5, "material": 0, "extensions": mappings }] }],
        "extensions": { "KHR_materials_variants": { "variants": [{ "name": "night" }] } },
    }));
    let replace = |name: &str| {
        format!("a.toml --set \"objects.0.materials.{name}={{ type = 'principled', unlit = true, color = 1 }}\"")
    };
    assert_eq!([red(&dir, "a.toml"), red(&dir, "a.toml --set objects.0.variant=night")], [0.25, 0.5]);
    assert_eq!([red(&dir, &replace("paint")), red(&dir, &replace("lacquer"))], [1.0, 0.25]);
    dir.refuses(1, &format!("render {} -o a.exr", replace("pain")), "did you mean `paint`?");
    dir.refuses(1, "render a.toml --set objects.0.variant=day -o a.exr", "no variant `day`");
    let info = dir.json("info a.gltf");
    assert_eq!([&info["materials"], &info["variants"]], [&json!(["paint", "lacquer"]), &json!(["night"])]);
}

#[test]
fn a_files_lights_fade_as_their_extension_says() {
    let lit_by = |light: Value| {
        with_sheet(json!({
            "nodes": [{ "mesh": 0 }, { "translation": [0, 0, 2], "rotation": [0, 0.2_f64.sin(), 0, 0.2_f64.cos()], "extensions": { "KHR_lights_punctual": { "light": 0 } } }],
            "extensions": { "KHR_lights_punctual": { "lights": [light] } },
            "extensionsRequired": ["KHR_lights_punctual"],
        }))
    };
    let intensity = 4.0 * std::f32::consts::PI;
    let ramp = (0.4_f32.cos() - 0.5_f32.cos()) / (1.0 - 0.5_f32.cos());
    for (light, share) in [
        (json!({ "type": "point", "intensity": intensity }), 1.0),
        (json!({ "type": "point", "intensity": intensity, "range": 4 }), 1.0 - 0.5_f32.powi(4)),
        (json!({ "type": "spot", "intensity": intensity, "spot": { "outerConeAngle": 0.5 } }), ramp * ramp),
    ] {
        let dir = lit_by(light);
        // Scaled with its light, a model is as bright as before.
        for arguments in ["a.toml", "a.toml --set objects.0.scale=3"] {
            assert!((red(&dir, arguments) / (0.8 * share) - 1.0).abs() < 5e-3, "{share}");
        }
    }
    let dir = lit_by(json!({ "type": "point", "intensity": 54_351 }));
    assert!(dir.expect(0, "render a.gltf -i path --size 8x8 -o a.exr").stderr.contains("times dimmer"));
}

#[test]
fn a_files_camera_brings_its_frame_and_its_near_plane() {
    let lens = |znear: f32| json!({ "type": "perspective", "perspective": { "yfov": 0.01, "znear": znear, "aspectRatio": 4 } });
    let dir = with_sheet(json!({
        "nodes": [{ "mesh": 0 }, { "camera": 0, "translation": [0, 0, 2] }, { "name": "past", "camera": 1, "translation": [0, 0, 2] }],
        "cameras": [lens(1.9), lens(2.1)],
    }));
    assert_eq!(dir.json("render a.gltf -s 1 -o a.exr")["size"], json!([800, 200]));
    assert_eq!([red(&dir, "a.gltf --size 4x1"), red(&dir, "a.gltf --size 4x1 --set camera.name=past")], [0.5, 0.0]);
}

#[test]
fn a_region_is_the_data_window_of_its_exr_also_when_merged() {
    let dir = TestDir::new();
    for shard in 0..2 {
        dir.expect(0, &format!("render a.toml -s 1 --region 10,5,20,8 --shard {shard}/2 -o {shard}.exr"));
    }
    dir.expect(0, "merge 0.exr 1.exr -o merged.exr");
    dir.expect(0, "render a.toml -s 1 --region 10,5,20,8 -o a.exr");
    for name in ["a.exr", "merged.exr"] {
        let header = exr::meta::MetaData::read_from_file(dir.path(name), true).unwrap().headers.remove(0);
        let bounds = exr::meta::attribute::IntegerBounds::new;
        assert_eq!(
            [header.data_window(), header.shared_attributes.display_window],
            [bounds((10, 5), (20, 8)), bounds((0, 0), (50, 40))]
        );
    }
}

#[test]
fn a_jpeg_shows_what_the_png_does() {
    let dir = TestDir::new();
    dir.expect(0, "render a.toml --tone agx --set output.jpeg_quality=100 -o a.png -o a.JPG");
    let [png, jpeg] =
        ["a.png", "a.JPG"].map(|name| image::load_from_memory(&dir.read(name)).unwrap().into_rgb8().into_raw());
    assert_eq!(png.len(), jpeg.len());
    assert!(png.iter().zip(jpeg).all(|(in_png, in_jpeg)| in_png.abs_diff(in_jpeg) <= 4));
}

#[test]
fn a_checkpoint_of_single_scattering_goes_on_with_it() {
    let dir = TestDir::new();
    dir.expect(0, "render a.toml -s 8 --set render.multiple_scattering=false --keep-checkpoint -o a.exr");
    dir.refuses(
        1,
        "render a.toml --set render.multiple_scattering=true --resume -o a.exr",
        "multiple_scattering false, not true",
    );
    assert!(dir.expect(0, "render a.toml --resume -o a.exr").stderr.contains("as the checkpoint began"));
    dir.expect(0, "render a.toml --set render.multiple_scattering=false -o b.exr");
    assert_eq!(dir.exr("a.exr"), dir.exr("b.exr"));
}
