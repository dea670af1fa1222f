//! A valid file of each format. Every mesh is the tetrahedron between the origin and the three unit points.

use base64::Engine;
use serde_json::{Value, json};

use crate::io::number_type::ByteOrder;

pub const POINTS: [[f32; 3]; 4] = [[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
pub const FACES: [[u8; 3]; 4] = [[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]];

pub const OBJ: &str = "v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\nvt 0 1\nvn 0 0 1\nusemtl a\nf 1/1 3/1 2/1\n\
    f 1//1 2//1 4//1\nf 1 4 3\nf -3 -2 -1\n";
pub const OFF: &str = "OFF\n4 4 6\n0 0 0\n1 0 0\n0 1 0\n0 0 1\n3 0 2 1\n3 0 1 3\n3 0 3 2\n3 1 2 3\n";
pub const PLY: &str = "ply\nformat ascii 1.0\nelement vertex 4\nproperty float x\nproperty float y\n\
    property float z\nelement face 4\n\
    property list uchar int vertex_indices\nend_header\n0 0 0\n1 0 0\n0 1 0\n0 0 1\n3 0 2 1\n3 0 1 3\n3 0 3 2\n\
        3 1 2 3\n";
pub const MTL: &str = "newmtl a\nKd 0.5\nKs 1 1 1\nNs 30\nd -halo 0.5\nmap_Kd -s 2 2 1 -clamp on a b.png\n";
/// A flat patch of 3 by 2, and a flat one of 1 by 1.
pub const BPT: &str = "2\n1 3\n0 0 0 1 0 0 2 0 0 3 0 0\n0 2 0 1 2 0 2 2 0 3 2 0\n1 1\n0 0 5 1 0 5 0 1 5 1 1 5\n";

/// The control points of a flat patch of 3 by 3.
fn flat_patch(separator: &str) -> String {
    (0..16).map(|point| format!("{}{separator}{}{separator}0\n", point % 4, point / 4)).collect()
}

pub fn bez() -> String {
    format!("1\n{}", flat_patch(" "))
}

pub fn newell() -> String {
    format!("1\n1,2,3,4,5,6,7,8,9,10,11,12,13,14,15,16\n16\n{}", flat_patch(","))
}

pub fn ascii_stl() -> String {
    let vertex = |corner: u8| POINTS[usize::from(corner)].map(|coordinate| coordinate.to_string()).join(" ");
    let facet = |face: [u8; 3]| {
        format!("facet normal nan 0 0\nouter loop\nvertex {}\nendloop\nendfacet\n", face.map(vertex).join("\nvertex "))
    };
    format!("solid a b\n{}endsolid\n", FACES.map(facet).concat())
}

/// A binary STL that starts with `solid`, and has -0.0 for 0.0 in every other triangle.
pub fn binary_stl() -> Vec<u8> {
    let mut bytes = [format!("{:80}", "solid").as_bytes(), &4_u32.to_le_bytes()].concat();
    for (face, zero) in FACES.into_iter().zip([0.0, -0.0, 0.0, -0.0]) {
        let corners = face.into_iter().flat_map(|corner| POINTS[usize::from(corner)]);
        let corners = corners.map(|coordinate| if coordinate == 0.0 { zero } else { coordinate });
        bytes.extend([9.0_f32; 3].into_iter().chain(corners).flat_map(f32::to_le_bytes).chain([7, 7]));
    }
    bytes
}

/// A binary PLY with a CRLF header, a first data byte of 0x0A, an unknown element, and unusual types and order.
pub fn binary_ply(order: ByteOrder) -> Vec<u8> {
    let endianness = if order == ByteOrder::BigEndian { "big" } else { "little" };
    let header = format!(
        "ply\nformat binary_{endianness}_endian 1.0\ncomment end_header\n\
        element other 1\nproperty list uint8 char junk\n\
        element vertex 4\nproperty double z\nproperty short x\nproperty float32 y\n\
        element face 4\nproperty list int ushort vertex_index\nproperty uchar flags\nend_header\n"
    );
    let mut bytes = [header.replace('\n', "\r\n").as_bytes(), &[10; 11]].concat();
    let mut append = |little_endian: &[u8]| match order {
        ByteOrder::LittleEndian => bytes.extend(little_endian),
        ByteOrder::BigEndian => bytes.extend(little_endian.iter().rev()),
    };
    for [x, y, z] in POINTS {
        append(&f64::from(z).to_le_bytes());
        append(&(x as i16).to_le_bytes());
        append(&y.to_le_bytes());
    }
    for face in FACES {
        append(&3_i32.to_le_bytes());
        for vertex in face {
            append(&u16::from(vertex).to_le_bytes());
        }
        append(&[0]);
    }
    bytes
}

/// Positions interleaved with UVs behind an offset, then byte indices.
pub fn gltf_buffer() -> Vec<u8> {
    let vertices = POINTS.into_iter().flat_map(|[x, y, z]| [0.25, 0.125, x, y, z]).flat_map(f32::to_le_bytes);
    [0; 4].into_iter().chain(vertices).chain(FACES.into_iter().flatten()).collect()
}

/// A glTF document in which `changes` replace whole top-level keys.
pub fn gltf(changes: Value) -> String {
    let uri = format!(
        "data:application/octet-stream;base64,{}",
        base64::engine::general_purpose::STANDARD.encode(gltf_buffer())
    );
    let mut document = json!({
        "asset": { "version": "2.0" },
        "scenes": [{ "nodes": [0] }],
        "nodes": [{ "mesh": 0 }],
        "meshes": [{ "primitives": [{ "attributes": { "POSITION": 0, "TEXCOORD_0": 2 }, "indices": 1 }] }],
        "accessors": [
            { "bufferView": 0, "byteOffset": 8, "componentType": 5126, "count": 4, "type": "VEC3" },
            { "bufferView": 1, "componentType": 5121, "count": 12, "type": "SCALAR" },
            { "bufferView": 0, "componentType": 5126, "count": 4, "type": "VEC2" },
        ],
        "bufferViews": [
            { "buffer": 0, "byteOffset": 4, "byteLength": 80, "byteStride": 20 },
            { "buffer": 0, "byteOffset": 84, "byteLength": 12 },
        ],
        "buffers": [{ "uri": uri, "byteLength": 96 }],
    });
    for (key, value) in changes.as_object().unwrap() {
        document[key] = value.clone();
    }
    document.to_string()
}

pub fn glb() -> Vec<u8> {
    let json = gltf(json!({ "buffers": [{ "byteLength": 96 }] }));
    let data = gltf_buffer();
    let length = |length: usize| (length as u32).to_le_bytes();
    let header = [*b"glTF", length(2), length(28 + json.len() + data.len()), length(json.len()), *b"JSON"];
    [header.as_flattened(), json.as_bytes(), &length(data.len()), b"BIN\0", &data].concat()
}

/// A COLLADA document with the material `m`, and the geometry `g` in three kinds of list. In the first list, VERTEX is
/// at offset 1.
pub fn collada(asset: &str, nodes: &str) -> String {
    format!(
        r##"<?xml version="1.0"?>
<COLLADA><asset>{asset}</asset>
<library_effects><effect id="e"><diffuse><color>0.1 0.2 0.3 1</color></diffuse></effect></library_effects>
<library_materials><material id="m"><instance_effect url="#e"/></material></library_materials>
<library_geometries><geometry id="g"><mesh>
<source id="p"><float_array>0 0 0 1 0 0 0 1 0 0 0 1</float_array><accessor count="4" stride="3"/></source>
<vertices id="v"><input semantic="POSITION" source="#p"/></vertices>
<polylist count="2" material="s"><input semantic="NORMAL" source="#p" offset="0"/>
<input semantic="TEXCOORD" source="#p" offset="0"/>
<input semantic="VERTEX" source="#v" offset="1"/><vcount>3 3</vcount><p>1 0 1 2 1 1 2 0 2 1 2 3</p></polylist>
<triangles count="1"><input semantic="VERTEX" source="#v" offset="0"/><p>0 3 2</p></triangles>
<polygons><input semantic="VERTEX" source="#v" offset="0"/><p>1 2 3</p></polygons>
<lines><input semantic="VERTEX" source="#v" offset="0"/><p>0 1</p></lines>
</mesh></geometry></library_geometries>
<library_nodes><node id="part"><instance_geometry url="#g"><instance_material symbol="s" target="#m"/>
</instance_geometry></node></library_nodes>
<library_visual_scenes><visual_scene id="all">{nodes}</visual_scene></library_visual_scenes>
<scene><instance_visual_scene url="#all"/></scene></COLLADA>"##
    )
}

pub const PART: &str = r##"<instance_node url="#part"/>"##;

/// The name and bytes of each of the meshes.
pub fn tetrahedra() -> Vec<(&'static str, Vec<u8>)> {
    vec![
        ("a.obj", OBJ.into()),
        ("a.off", OFF.into()),
        ("a.ply", PLY.into()),
        ("a.stl", ascii_stl().into()),
        ("a.gltf", gltf(json!({})).into()),
        ("a.dae", collada("", PART).into()),
        ("binary.ply", binary_ply(ByteOrder::LittleEndian)),
        ("binary.ply", binary_ply(ByteOrder::BigEndian)),
        ("binary.stl", binary_stl()),
        ("binary.glb", glb()),
        ("binary.3mf", three_mf("", "", "<item objectid='1'/>")),
        ("binary.zae", zip(&[("a.dae", collada("", PART).as_bytes())])),
    ]
}

pub fn zip(entries: &[(&str, &[u8])]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for (name, bytes) in entries {
        zip.start_file(*name, zip::write::SimpleFileOptions::DEFAULT).unwrap();
        std::io::Write::write_all(&mut zip, bytes).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

/// The model part of a 3MF file whose object 1 is the tetrahedron. Its first triangle has the attributes `first`.
pub fn three_mf_model(resources: &str, first: &str, build: &str) -> String {
    let vertices = POINTS.map(|[x, y, z]| format!("<vertex x='{x}' y='{y}' z='{z}'/>")).concat();
    let triangles = FACES.map(|[a, b, c]| format!("<triangle v1='{a}' v2='{b}' v3='{c}' />")).concat().replacen(
        " />",
        &format!(" {first}/>"),
        1,
    );
    format!(
        "<model xmlns:m='m' xmlns:p='p'><resources>{resources}\n<object id='1'><mesh><vertices>{vertices}</vertices>\n\
        <triangles>{triangles}</triangles></mesh></object></resources><build>{build}</build></model>"
    )
}

pub fn three_mf(resources: &str, first: &str, build: &str) -> Vec<u8> {
    zip(&[("3D/3dmodel.model", three_mf_model(resources, first, build).as_bytes())])
}

pub fn patches() -> Vec<(&'static str, Vec<u8>)> {
    vec![("a.bez", bez().into()), ("a.bpt", BPT.into()), ("newell", newell().into())]
}
