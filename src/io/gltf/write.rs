//! Writing GLB: one node, with a primitive for each material.

use std::collections::BTreeMap;
use std::io::{self, Write};

use glam::{DVec3, Vec3, Vec4};
use serde_json::{Value, json};

use super::write_materials::{MaterialWriter, Output};
use crate::base::Warnings;
use crate::io::export::Export;
use crate::io::materials::{FileMaterial, ImageSource};
use crate::material::{Input, MaterialParameters};
use crate::math::{Aabb, area_normal};
use crate::mesh::{Attribute, Mesh, NONE, Semantic, Smoothing, deduplicate};
use crate::texture::UvMapping;

const FLOAT: u32 = 5126;
const UNSIGNED_INT: u32 = 5125;
const ARRAY_BUFFER: u32 = 34962;
const ELEMENT_ARRAY_BUFFER: u32 = 34963;

pub fn write(
    Export { mesh, library, origin }: Export<'_>,
    warnings: &mut Warnings,
    out: &mut impl Write,
) -> io::Result<()> {
    let mut mesh = mesh.clone().triangulated();
    let mut by_material = BTreeMap::<u32, Vec<usize>>::new();
    for triangle in 0..mesh.faces.len() {
        let material = mesh.materials.get(triangle).copied().filter(|&own| (own as usize) < library.materials.len());
        by_material.entry(material.unwrap_or(NONE)).or_default().push(triangle);
    }
    let has_colors = mesh.attribute(Semantic::Color).is_some();
    let plain = FileMaterial {
        name: "default".to_owned(),
        parameters: if has_colors { MaterialParameters::of_vertex_colors() } else { Default::default() },
    };

    let mut output =
        Output { document: json!({ "asset": { "version": "2.0", "generator": "halflight" } }), binary: Vec::new() };
    let mut writer = MaterialWriter::new(warnings, mesh.attribute(Semantic::Alpha).is_some());
    let part = |(material, triangles): (u32, Vec<usize>)| {
        (writer.in_gltf_terms(library.materials.get(material as usize).unwrap_or(&plain).clone()), triangles)
    };
    let parts: Vec<(FileMaterial, Vec<usize>)> = by_material.into_iter().map(part).collect();
    let needs_tangents = parts.iter().any(|(material, _)| tangent_mapping(&material.parameters).is_some());
    // glTF shades flat where it is given no normals.
    let is_flat = mesh.normals().is_none()
        && mesh
            .view::<f32>(Semantic::Smoothing)
            .is_some_and(|smoothing| smoothing.values == [Smoothing::Flat.encode()]);
    if needs_tangents || !is_flat {
        mesh.complete_normals();
    }
    if needs_tangents {
        complete_tangents(&mut mesh, &parts);
    }
    let mut primitives = Vec::new();
    for (material, triangles) in &parts {
        let mut primitive = primitive(&mesh, triangles, &material.parameters, &mut output);
        primitive["material"] = writer.write(material, &mut output).into();
        primitives.push(primitive);
    }
    let mut node = json!({ "mesh": output.push("meshes", json!({ "primitives": primitives })) });
    if origin != DVec3::ZERO {
        node["translation"] = json!(origin.to_array());
    }
    let node = output.push("nodes", node);
    output.document["scene"] = output.push("scenes", json!({ "nodes": [node] })).into();
    output.push("buffers", json!({ "byteLength": output.binary.len() }));
    if !library.variants.is_empty() {
        warnings.push("the material variants were left out; `--set objects.0.variant=NAME` writes one of them");
    }

    let mut text = output.document.to_string().into_bytes();
    text.resize(text.len().next_multiple_of(4), b' ');
    let length = u32::try_from(28 + text.len() + output.binary.len())
        .map_err(|_| io::Error::other("a GLB file holds at most 4 GB"))?;
    out.write_all([*b"glTF", 2_u32.to_le_bytes(), length.to_le_bytes()].as_flattened())?;
    for (kind, chunk) in [(*b"JSON", &text), (*b"BIN\0", &output.binary)] {
        out.write_all([(chunk.len() as u32).to_le_bytes(), kind].as_flattened())?;
        out.write_all(chunk)?;
    }
    Ok(())
}

/// The mapping that a material's tangents follow, if they must be written. A reader makes them only for a normal map.
fn tangent_mapping(material: &MaterialParameters<ImageSource>) -> Option<UvMapping> {
    if material[Input::Normal].varies() {
        return None;
    }
    let mapped =
        [Input::ClearcoatNormal, Input::AnisotropyDirection].into_iter().find_map(|input| material[input].mapping());
    mapped.copied().or((!material[Input::Anisotropy].is_zero()).then(UvMapping::default))
}

/// Gives a tangent to each corner that lacks one and whose material needs it. The mesh has normals.
fn complete_tangents(mesh: &mut Mesh, parts: &[(FileMaterial, Vec<usize>)]) {
    let mut tangents: Vec<[f32; 4]> = match mesh.view(Semantic::Tangent) {
        Some(stored) => stored.by_corner().collect(),
        None => vec![[0.0; 4]; mesh.faces.corners.len()],
    };
    let normals: Vec<Vec3> = mesh.normals().into_iter().flat_map(|normals| normals.by_corner()).collect();
    let mut of_set = BTreeMap::new();
    for (material, triangles) in parts {
        let Some(UvMapping { set, transform }) = tangent_mapping(&material.parameters) else { continue };
        let generated = of_set.entry(set).or_insert_with(|| mesh.generate_tangents(set, |_| true).into_flattened());
        // A file's tangents are those of its texture, however that is turned.
        let along_s = transform.matrix2.row(0);
        for corner in triangles.iter().flat_map(|triangle| 3 * triangle..3 * triangle + 3) {
            if tangents[corner][3] == 0.0 {
                let of_uvs = Vec4::from(generated.get(corner).copied().unwrap_or_default());
                let normal = normals[corner].normalize_or(Vec3::Z);
                let tangent = along_s.x * of_uvs.truncate() + along_s.y * of_uvs.w * normal.cross(of_uvs.truncate());
                let sign = if of_uvs.w * transform.matrix2.determinant() < 0.0 { -1.0 } else { 1.0 };
                tangents[corner] = tangent.normalize_or(normal.any_orthonormal_vector()).extend(sign).into();
            }
        }
    }
    mesh.set_attribute(Attribute::from_corners(Semantic::Tangent, tangents.iter().map(|tangent| &tangent[..])));
}

fn accessor(output: &mut Output, words: impl Iterator<Item = u32>, width: usize, component: u32) -> usize {
    let bytes: Vec<u8> = words.flat_map(u32::to_le_bytes).collect();
    let view = output.view(&bytes);
    output.document["bufferViews"][view]["target"] =
        if component == FLOAT { ARRAY_BUFFER } else { ELEMENT_ARRAY_BUFFER }.into();
    let kind = ["SCALAR", "VEC2", "VEC3", "VEC4"][width - 1];
    output.push(
        "accessors",
        json!({ "bufferView": view, "componentType": component, "count": bytes.len() / 4 / width, "type": kind }),
    )
}

/// Corners become one vertex where they agree in everything.
fn primitive(
    mesh: &Mesh,
    triangles: &[usize],
    material: &MaterialParameters<ImageSource>,
    output: &mut Output,
) -> Value {
    let all = || triangles.iter().flat_map(|triangle| 3 * triangle..3 * triangle + 3);
    let (mut corners, mut indices) = deduplicate(all().map(|corner| (mesh.faces.corners[corner], corner)));
    for attribute in mesh.attributes.iter().filter(|attribute| attribute.semantic != Semantic::Smoothing) {
        let own = attribute.interpolation.indices(&mesh.faces);
        (corners, indices) = deduplicate(all().zip(&indices).map(|(corner, &so_far)| ((so_far, own[corner]), corner)));
    }
    let value = |semantic: Semantic, corner: usize| {
        let attribute = mesh.attribute(semantic)?;
        Some(
            &attribute.floats[attribute.interpolation.indices(&mesh.faces)[corner] as usize * semantic.width()..]
                [..semantic.width()],
        )
    };
    let mut attributes = json!({});
    let mut add = |name: &str, width: usize, at: &dyn Fn(usize) -> [f32; 4]| {
        let floats = corners.iter().flat_map(|&corner| at(corner).into_iter().take(width));
        attributes[name] = accessor(output, floats.map(f32::to_bits), width, FLOAT).into();
    };
    let position = |corner: usize| mesh.position(mesh.faces.corners[corner]);
    let vector = |semantic, corner| value(semantic, corner).map_or(Vec3::ZERO, Vec3::from_slice);
    add("POSITION", 3, &|corner| position(corner).extend(0.0).into());
    if mesh.normals().is_some() {
        let flat = |corner: usize| area_normal(mesh.triangle(corner / 3)).normalize_or(DVec3::Z).as_vec3();
        add("NORMAL", 3, &|corner| {
            vector(Semantic::Normal, corner).try_normalize().unwrap_or_else(|| flat(corner)).extend(0.0).into()
        });
        let sign = |corner| value(Semantic::Tangent, corner).map_or(0.0, |tangent| tangent[3]);
        if corners.iter().all(|&corner| sign(corner) != 0.0) {
            add("TANGENT", 4, &|corner| {
                vector(Semantic::Tangent, corner).normalize_or(Vec3::X).extend(sign(corner).signum()).into()
            });
        }
    }
    let sets = mesh
        .attributes
        .iter()
        .filter_map(|own| if let Semantic::TexCoord(set) = own.semantic { Some(set + 1) } else { None });
    // A material must find the sets that it reads, even if they are all zero.
    let needed = material.images().map(|(_, image)| image.mapping.set + 1);
    for set in 0..sets.chain(needed).max().unwrap_or(0) {
        add(&format!("TEXCOORD_{set}"), 2, &|corner| {
            value(Semantic::TexCoord(set), corner).map_or([0.0; 4], |uv| [uv[0], 1.0 - uv[1], 0.0, 0.0])
        });
    }
    if material.has_vertex_colors && mesh.attribute(Semantic::Color).is_some() {
        let color = |corner| {
            vector(Semantic::Color, corner).extend(value(Semantic::Alpha, corner).map_or(1.0, |alpha| alpha[0]))
        };
        add("COLOR_0", 3 + usize::from(mesh.attribute(Semantic::Alpha).is_some()), &|corner| {
            color(corner).to_array().map(|part| part.clamp(0.0, 1.0))
        });
    }
    let bounds = Aabb::around(corners.iter().map(|&corner| position(corner)));
    let of_positions = &mut output.document["accessors"][attributes["POSITION"].as_u64().unwrap_or(0) as usize];
    (of_positions["min"], of_positions["max"]) = (json!(bounds.min.to_array()), json!(bounds.max.to_array()));
    json!({ "attributes": attributes, "indices": accessor(output, indices.into_iter(), 1, UNSIGNED_INT) })
}
