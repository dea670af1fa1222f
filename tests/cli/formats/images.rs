//! Colour profiles, gamma and premultiplied alpha apply to colours, and to nothing else.

use serde_json::json;

use super::gltf_animation::write_sheet;
use super::{SHEET, assert_color};
use crate::TestDir;

/// Writes a PNG with 128 of 255 in every channel, under a `gAMA` of 1.
fn write_linear_grey(dir: &TestDir) {
    let mut encoder = png::Encoder::new(std::fs::File::create(dir.path("grey.png")).unwrap(), 1, 1);
    encoder.set_source_gamma(png::ScaledFloat::new(1.0));
    encoder.write_header().unwrap().write_image_data(&[128]).unwrap();
}

const AS_LINEAR: [f32; 3] = [0.502; 3];
const AS_SRGB: [f32; 3] = [0.216; 3];

/// A glTF material that shows texture 0 without shading.
fn unlit_gltf_material() -> serde_json::Value {
    json!({
        "pbrMetallicRoughness": { "baseColorTexture": { "index": 0 } },
        "extensions": { "KHR_materials_unlit": {} },
    })
}

/// The keys of an object that shows the sheet in an unlit material with these `keys`.
fn unlit(keys: &str) -> String {
    format!("file = 'sheet.obj'\nmaterial = {{ type = 'principled', unlit = true, {keys} }}")
}

#[test]
fn gamma_holds_for_colours_but_not_in_gltf_or_against_a_stated_encoding() {
    let dir = TestDir::new();
    write_linear_grey(&dir);
    dir.write("a.mtl", "newmtl a\nmap_Kd grey.png\n");
    dir.write("sheet.obj", format!("mtllib a.mtl\nusemtl a\n{SHEET}"));
    // glTF ignores the tag, so the conversion must bake it in.
    dir.expect(0, "mesh sheet.obj -o converted.glb");
    let material = unlit_gltf_material();
    write_sheet(
        &dir,
        json!({ "materials": [material], "textures": [{ "source": 0 }], "images": [{ "uri": "grey.png" }] }),
        &[],
    );
    for (keys, wanted) in [
        ("file = 'sheet.obj'", AS_LINEAR),
        ("file = 'converted.glb'", AS_LINEAR),
        ("file = 'a.gltf'", AS_SRGB),
        (&unlit("color = { type = 'image', file = 'grey.png', encoding = 'srgb' }"), AS_SRGB),
    ] {
        println!("{keys}");
        assert_color(dir.look_at(keys)[0], wanted);
    }
}

#[test]
fn data_is_not_converted() {
    let dir = TestDir::new();
    dir.copy("tests/pictures");
    dir.write("sheet.obj", SHEET);
    let stored = image::open(dir.path("image-icc-profile.jpg")).unwrap().into_rgb32f()[(0, 0)].0;
    let image = "type = 'image', file = 'image-icc-profile.jpg'";
    assert_color(dir.look_at(&unlit(&format!("color = {{ {image}, encoding = 'linear' }}")))[0], stored);
    let keys = unlit(&format!("color = 0, alpha = {{ {image}, channel = 'red' }}"));
    assert!((dir.look_at(&keys)[0][0] - (1.0 - stored[0])).abs() < 0.04);
}

#[test]
fn an_exrs_colour_is_divided_by_its_alpha_only_where_that_is_the_coverage() {
    let dir = TestDir::new();
    dir.write("sheet.obj", SHEET);
    exr::prelude::write_rgba_file(dir.path("a.exr"), 1, 1, |_, _| (0.4_f32, 0.2_f32, 0.0_f32, 0.5_f32)).unwrap();
    let image = "{ type = 'image', file = 'a.exr' }";
    assert_color(dir.look_at(&unlit(&format!("color = {image}")))[0], [0.4, 0.2, 0.0]);
    dir.write_view(&unlit(&format!("color = {image}, alpha = {image}")));
    dir.expect(0, "mesh view.toml -o a.glb");
    for object in [unlit(&format!("color = {image}, alpha = {image}")), "file = 'a.glb'".to_owned()] {
        dir.write_view(&object);
        dir.expect(0, "render view.toml -s 1024 -o view.exr");
        assert_color(dir.column("view.exr", 3), [0.9, 0.7, 0.5]);
    }
}

#[test]
fn an_extensions_image_comes_before_the_fallback() {
    let dir = TestDir::new();
    image::RgbImage::from_pixel(1, 1, image::Rgb([255, 0, 0])).save(dir.path("fallback.png")).unwrap();
    image::RgbImage::from_pixel(1, 1, image::Rgb([0, 255, 0])).save(dir.path("better.webp")).unwrap();
    let material = unlit_gltf_material();
    let texture = json!({ "source": 0, "extensions": { "EXT_texture_webp": { "source": 1 } } });
    let images = json!([{ "uri": "fallback.png" }, { "uri": "better.webp" }, { "uri": "unused and gone.png" }]);
    write_sheet(&dir, json!({ "materials": [material], "textures": [texture], "images": images }), &[]);
    assert_color(dir.look_at("file = 'a.gltf'")[0], [0.0, 1.0, 0.0]);
    assert_eq!(dir.expect(0, "render view.toml -o view.exr").stderr, "");
    std::fs::remove_file(dir.path("better.webp")).unwrap();
    assert_color(dir.look_at("file = 'a.gltf'")[0], [1.0, 0.0, 0.0]);
}
