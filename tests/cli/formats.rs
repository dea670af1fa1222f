//! Conversions between formats, and what files say beyond their geometry.

mod gltf_animation;
mod images;

use std::io::Read;

use halflight::{HalfEdgeMesh, Mesh, Scheme, Warnings};
use serde_json::{Value, json};

use crate::TestDir;

/// A closed wedge that is 1 along X, 2 along Y and 3 along Z.
const WEDGE: &str = "v 0 0 0\nv 1 0 0\nv 0 2 0\nv 0 0 3\nf 1 3 2\nf 1 2 4\nf 1 4 3\nf 2 3 4\n";

/// A sheet from -1 to 1 that faces +Z.
const SHEET: &str = "v -1 -1 0\nv 1 -1 0\nv 1 1 0\nv -1 1 0\nvt 0 0\nvt 1 0\nvt 1 1\nvt 0 1\nf 1/1 2/2 3/3 4/4\n";

impl TestDir {
    /// Writes `view.toml`, which looks at the [`SHEET`] under a white sky. `object` holds the keys of its one object.
    fn write_view(&self, object: &str) {
        let view = "render = { size = [8, 8], samples = 64, filter = 'box' }\nenvironment = { color = 1 }\n\
            camera = { position = [0, 0, 5], look_at = [0, 0, 0], orthographic = true, height = 2 }\n";
        self.write("view.toml", format!("{view}[[objects]]\ntype = 'mesh'\n{object}\n"));
    }

    /// The mean colour of a column of an 8 × 8 picture.
    fn column(&self, name: &str, column: usize) -> [f32; 3] {
        let channels = self.exr(name);
        ["R", "G", "B"].map(|channel| channels[channel].values.iter().skip(column).step_by(8).sum::<f32>() / 8.0)
    }

    /// The colours near the left and the right edge of an object with these keys.
    fn look_at(&self, object: &str) -> [[f32; 3]; 2] {
        self.write_view(object);
        self.expect(0, "render view.toml -o view.exr");
        [1, 6].map(|column| self.column("view.exr", column))
    }

    fn model_of_3mf(&self, name: &str) -> String {
        let mut archive = zip::ZipArchive::new(std::io::Cursor::new(self.read(name))).unwrap();
        let mut text = String::new();
        archive.by_name("3D/3dmodel.model").unwrap().read_to_string(&mut text).unwrap();
        text
    }

    fn json_of_glb(&self, name: &str) -> Value {
        let bytes = self.read(name);
        let length = u32::from_le_bytes(bytes[12..16].try_into().unwrap()) as usize;
        serde_json::from_slice(&bytes[20..20 + length]).unwrap()
    }

    #[track_caller]
    pub fn assert_bounds(&self, name: &str, wanted: [[f64; 3]; 2]) {
        let found: [[f64; 3]; 2] = serde_json::from_value(self.json(&format!("info {name}"))["bounds"].take()).unwrap();
        let size = wanted.as_flattened().iter().fold(0.0, |largest: f64, coordinate| largest.max(coordinate.abs()));
        let mut pairs = found.as_flattened().iter().zip(wanted.as_flattened());
        assert!(pairs.all(|(found, wanted)| (found - wanted).abs() < 1e-3 * size), "{name}: {found:?}");
    }
}

#[track_caller]
fn assert_color(found: [f32; 3], wanted: [f32; 3]) {
    assert!(
        found.iter().zip(wanted).all(|(found, wanted)| (found - wanted).abs() < 0.02),
        "{found:?} is not {wanted:?}"
    );
}

/// The wedge in millimetres with +Z up, as metres with +Y up: (x, y, z) becomes (x, z, -y) / 1000.
const AS_GLTF: [[f64; 3]; 2] = [[0.0, 0.0, -0.002], [0.001, 0.003, 0.0]];
/// The wedge in metres with +Y up, as millimetres with +Z up: (x, y, z) becomes 1000 (x, -z, y).
const AS_3MF: [[f64; 3]; 2] = [[0.0, -3000.0, 0.0], [1000.0, 0.0, 2000.0]];
const UNCHANGED: [[f64; 3]; 2] = [[0.0; 3], [1.0, 2.0, 3.0]];

fn with_wedges() -> TestDir {
    let dir = TestDir::new();
    dir.write("wedge.obj", WEDGE);
    dir.expect(0, "mesh wedge.obj -o wedge.3mf -o wedge.glb");
    dir
}

#[test]
fn units_and_up_axes_are_converted_where_both_formats_state_them() {
    let dir = with_wedges();
    dir.write(
        "wedge.dae",
        "<COLLADA><asset><unit meter='0.001'/><up_axis>Z_UP</up_axis></asset><geometry><mesh><source id='p'>\
        <float_array>0 0 0 1 0 0 0 2 0 0 0 3</float_array><accessor count='4' stride='3'/></source>\
        <vertices id='v'><input semantic='POSITION' source='#p'/></vertices><triangles>\
        <input semantic='VERTEX' source='#v'/><p>0 2 1 0 1 3 0 3 2 1 2 3</p></triangles></mesh></geometry></COLLADA>",
    );
    let object = |file: &str, more: &str| format!("[[objects]]\ntype = 'mesh'\nfile = '{file}'\n{more}\n");
    dir.write("parts.toml", object("wedge.3mf", "").repeat(2));
    dir.write("props.toml", object("wedge.glb", "scale = 1").repeat(2));
    dir.write("staged.toml", object("wedge.3mf", "scale = 0.001\nrotate = [-90, 0, 0]"));
    dir.write("mixed.toml", object("wedge.3mf", "") + &object("wedge.obj", ""));
    for (input, output, bounds) in [
        ("wedge.3mf", "a.glb", AS_GLTF),
        ("wedge.3mf --subdivide linear:1 --split 0,4", "a.glb", AS_GLTF),
        ("wedge.3mf --subdivide linear:auto --set render.size=[16,16]", "a.glb", AS_GLTF),
        ("wedge.3mf", "a.3mf", UNCHANGED),
        ("wedge.3mf", "a.stl", UNCHANGED),
        ("wedge.glb", "a.3mf", AS_3MF),
        ("wedge.glb", "a.glb", UNCHANGED),
        ("wedge.dae", "a.3mf", UNCHANGED),
        ("wedge.dae", "a.glb", AS_GLTF),
        ("parts.toml", "a.glb", AS_GLTF),
        ("props.toml", "a.3mf", AS_3MF),
        ("staged.toml", "a.glb", AS_GLTF),
        ("mixed.toml", "a.glb", UNCHANGED),
    ] {
        println!("{input}");
        dir.expect(0, &format!("mesh {input} -o {output}"));
        dir.assert_bounds(output, bounds);
    }
}

#[test]
fn a_loaded_mesh_keeps_its_unit_through_edits_until_it_is_saved() {
    let dir = with_wedges();
    let warnings = &mut Warnings::default();
    for (input, output, bounds) in [("wedge.3mf", "a.glb", AS_GLTF), ("wedge.glb", "a.3mf", AS_3MF)] {
        let mesh = Mesh::load(dir.path(input), warnings).unwrap().subdivided(Scheme::Linear, 1, warnings).unwrap();
        Mesh::from(&HalfEdgeMesh::from(&mesh)).save(dir.path(output)).unwrap();
        dir.assert_bounds(output, bounds);
    }
}

#[test]
fn only_a_closed_mesh_is_a_3mf_model() {
    let dir = with_wedges();
    assert!(dir.model_of_3mf("wedge.3mf").contains(r#"type="model""#));
    dir.write("sheet.obj", SHEET);
    assert!(dir.expect(0, "mesh sheet.obj -o sheet.3mf").stderr.contains("not closed"));
    assert!(dir.model_of_3mf("sheet.3mf").contains(r#"type="surface""#));
}

/// Writes an image that is red at the left. At the right it has the sRGB blue 188, which is a linear 0.503.
fn write_halves(dir: &TestDir) {
    let texel = |x: u32, _| image::Rgb(if x < 4 { [255_u8, 0, 0] } else { [0, 0, 188] });
    image::RgbImage::from_fn(8, 1, texel).save(dir.path("halves.png")).unwrap();
}

#[test]
fn the_colours_of_files_and_scenes_reach_3mf_and_glb() {
    let dir = TestDir::new();
    write_halves(&dir);
    dir.write("sheet.obj", format!("mtllib a.mtl\nusemtl a<&\n{SHEET}"));
    let checker = "material = { type = 'diffuse', \
        color = { type = 'checker', colors = [[0.8, 0, 0], [0, 0.4, 0]], scale = [2, 0.5] } }";
    for (statements, keys, left, right) in [
        ("Kd 0.8 0.4 0.1", "", [0.8, 0.4, 0.1], [0.8, 0.4, 0.1]),
        ("map_Kd halves.png", "", [1.0, 0.0, 0.0], [0.0, 0.0, 0.503]),
        ("map_Kd -o 0.5 0 -mm 0 0.5 halves.png", "", [0.0, 0.0, 0.251], [0.5, 0.0, 0.0]),
        ("Kd 1", "material = { type = 'diffuse', color = [0.1, 0.2, 0.7] }", [0.1, 0.2, 0.7], [0.1, 0.2, 0.7]),
        ("Kd 1", checker, [0.8, 0.0, 0.0], [0.0, 0.4, 0.0]),
    ] {
        dir.write("a.mtl", format!("newmtl a<&\n{statements}\n"));
        dir.write("b.toml", format!("[[objects]]\ntype = 'mesh'\nfile = 'sheet.obj'\n{keys}"));
        dir.expect(0, "mesh b.toml -o b.3mf -o b.glb");
        for name in ["b.3mf", "b.glb"] {
            println!("{statements}, {keys}: {name}");
            let [found_left, found_right] = dir.look_at(&format!("file = '{name}'"));
            assert_color(found_left, left);
            assert_color(found_right, right);
        }
    }
    dir.write("a.mtl", "newmtl a<&\nKd 1 0 0\n");
    assert!(dir.expect(0, "mesh sheet.obj -o b.off").stderr.contains("no place for the colours"));
}

#[test]
fn a_scene_of_several_files_keeps_the_materials_of_each() {
    let dir = TestDir::new();
    let mut scene = String::new();
    for (name, color, x) in [("left", "1 0 0", -1), ("right", "0 1 0", 1)] {
        dir.write(&format!("{name}.mtl"), format!("newmtl paint\nKd {color}\n"));
        dir.write(&format!("{name}.obj"), format!("mtllib {name}.mtl\nusemtl paint\n{SHEET}"));
        scene += &format!("[[objects]]\ntype = 'mesh'\nfile = '{name}.obj'\ntranslate = [{x}, 0, 0]\n");
    }
    dir.write("b.toml", scene);
    dir.expect(0, "mesh b.toml -o b.3mf");
    let [left, right] = dir.look_at("file = 'b.3mf'");
    assert_color(left, [1.0, 0.0, 0.0]);
    assert_color(right, [0.0, 1.0, 0.0]);
}

#[test]
fn the_layers_of_a_3mf_survive_conversion() {
    let dir = TestDir::new();
    dir.copy("tests/pictures");
    assert_eq!(dir.expect(0, "mesh 3mf-layers.3mf -o b.3mf -o b.glb").stderr, "");
    for keys in ["file = 'b.3mf'", "file = 'b.glb'\nscale = 1000\nrotate = [90, 0, 0]"] {
        let [decal, base] = dir.look_at(keys);
        assert_color(decal, [0.7913, 0.5776, 0.0212]);
        assert_color(base, [0.0296, 0.162, 0.5271]);
    }
}

#[test]
fn a_glb_has_the_uvs_that_its_textures_read() {
    let dir = TestDir::new();
    write_halves(&dir);
    dir.write("a.mtl", "newmtl a\nmap_Kd halves.png\n");
    dir.write("wedge.obj", format!("mtllib a.mtl\nusemtl a\n{WEDGE}"));
    dir.expect(0, "mesh wedge.obj -o a.glb");
    assert_ne!(dir.json_of_glb("a.glb")["meshes"][0]["primitives"][0]["attributes"]["TEXCOORD_0"], json!(null));
}

#[test]
fn a_glb_has_tangents_where_a_reader_would_not_make_them() {
    let dir = TestDir::new();
    dir.write("a.mtl", "newmtl a\nPm 1\naniso 0.5\n");
    dir.write("sheet.obj", format!("mtllib a.mtl\nusemtl a\ns off\n{SHEET}"));
    dir.expect(0, "mesh sheet.obj -o a.glb");
    let document = dir.json_of_glb("a.glb");
    let accessor = document["meshes"][0]["primitives"][0]["attributes"]["TANGENT"].as_u64().unwrap() as usize;
    let view = document["accessors"][accessor]["bufferView"].as_u64().unwrap() as usize;
    let bytes = dir.read("a.glb");
    let binary = &bytes[bytes.len() - document["buffers"][0]["byteLength"].as_u64().unwrap() as usize..];
    let floats = binary[document["bufferViews"][view]["byteOffset"].as_u64().unwrap() as usize..].as_chunks().0;
    // u grows along X, and v along the cross product of the normal with X.
    assert_eq!([0, 1, 2, 3].map(|part| f32::from_le_bytes(floats[part])), [1.0, 0.0, 0.0, 1.0]);
}

#[test]
fn no_file_that_a_model_names_is_overwritten() {
    let dir = TestDir::new();
    dir.write("kept.png", "earlier");
    dir.write("spare.mtl", "newmtl a\nKd 1\nnewmtl spare\nmap_Kd -s 2 2 KEPT.png\n");
    dir.write("ambient.mtl", "newmtl a\nmap_Ka kept.png\n");
    dir.write("spare.obj", format!("mtllib spare.mtl\nusemtl a\n{SHEET}"));
    dir.write("ambient.obj", format!("mtllib ambient.mtl\nusemtl a\n{SHEET}"));
    dir.write("maps.obj", format!("maplib other.mpc kept.png\n{SHEET}"));
    let collada = std::fs::read_to_string(crate::project("tests/pictures/dae-colour-by-param.dae")).unwrap();
    let images = "<library_images><image id='spare'><init_from>kept.png</init_from></image></library_images></COLLADA>";
    dir.write("spare.dae", collada.replace("</COLLADA>", images));
    for model in ["spare.obj", "ambient.obj", "maps.obj", "spare.dae"] {
        dir.refuses(1, &format!("render {model} --size 8x8 -o kept.png"), "kept.png");
    }
    assert_eq!(dir.read("kept.png"), b"earlier");
}

#[test]
fn a_picture_of_normals_is_not_tagged_as_srgb() {
    let dir = TestDir::new();
    for (command, name, is_tagged) in [
        ("render cube.obj -i normal", "a.png", false),
        ("render cube.obj -i clay", "a.png", true),
        ("render cube.obj -i normal --turntable 2", "b.png", false),
        ("render cube.obj -i clay --turntable 2", "c.png", true),
        ("compare cube.obj --levels 0-1 --views smooth", "a.png", false),
        ("compare cube.obj --levels 0-1 --views clay", "a.png", true),
        ("compare cube.obj --levels 0-1 --views flat", "a.apng", false),
    ] {
        dir.expect(0, &format!("{command} --size 8x8 -o {name}"));
        let reader = png::Decoder::new(std::io::Cursor::new(dir.read(name))).read_info().unwrap();
        assert_eq!(reader.info().srgb.is_some(), is_tagged, "{command}");
    }
}
