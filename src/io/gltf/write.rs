//! Writing GLB: one node, with a primitive for each material.

use std::collections::BTreeMap;
use std::io::{self, Write};

use glam::{DVec3, Vec3, Vec4};
use serde_json::{Value, json};

use super::write_materials::{MaterialWriter, Output};
use crate::base::Warnings;
use crate::graph::{FileMaterial, ImageSource, MaterialLibrary};
use crate::io::export::{self, Export};
use crate::material::{Input, MaterialParameters};
use crate::math::{Aabb, area_normal};
use crate::mesh::{Attribute, Indexed, Mesh, NONE, Semantic, Smoothing, deduplicate};
use crate::texture::{UV_SETS, UvMapping};

/// OpenGL's constants for component types and for the targets of buffer views.
const FLOAT: u32 = 5126;
const UNSIGNED_INT: u32 = 5125;
const ARRAY_BUFFER: u32 = 34962;
const ELEMENT_ARRAY_BUFFER: u32 = 34963;

/// The triangles of one material, which become one primitive.
struct Part {
    material: FileMaterial,
    triangles: Vec<usize>,
}

impl Part {
    fn corners(&self) -> impl Iterator<Item = usize> {
        self.triangles.iter().flat_map(|triangle| 3 * triangle..3 * triangle + 3)
    }
}

pub fn write(export: Export<'_>, warnings: &mut Warnings, out: &mut impl Write) -> io::Result<()> {
    let Export { mesh, library, origin } = export;
    let mut mesh = mesh.clone().triangulated();
    let mut material_writer = MaterialWriter::new(&mesh, warnings);
    let parts = split_by_material(&mesh, library, &mut material_writer);
    complete_shading_frames(&mut mesh, &parts);

    let document = json!({ "asset": { "version": "2.0", "generator": "halflight" } });
    let mut output = Output { document, binary: Vec::new() };
    let mut primitives = Vec::new();
    for part in &parts {
        let mut primitive = primitive(&mesh, part, &mut output);
        primitive["material"] = material_writer.write(&part.material, &mut output).into();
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
    write_chunks(&output, out)
}

fn split_by_material(mesh: &Mesh, library: &MaterialLibrary, material_writer: &mut MaterialWriter<'_>) -> Vec<Part> {
    let mut by_material = BTreeMap::<u32, Vec<usize>>::new();
    for triangle in 0..mesh.faces.len() {
        let material = match mesh.materials.get(triangle) {
            Some(&material) if (material as usize) < library.materials.len() => material,
            _ => NONE,
        };
        by_material.entry(material).or_default().push(triangle);
    }
    let default_material = export::default_material(mesh);
    let mut parts = Vec::new();
    for (number, triangles) in by_material {
        let material = library.materials.get(number as usize).unwrap_or(&default_material);
        parts.push(Part { material: material_writer.in_gltf_terms(material.clone()), triangles });
    }
    parts
}

/// Gives the mesh the normals and tangents that a reader of the file would not make by itself.
fn complete_shading_frames(mesh: &mut Mesh, parts: &[Part]) {
    let needs_tangents = parts.iter().any(|part| tangent_mapping(&part.material.parameters).is_some());
    // glTF shades flat where it is given no normals.
    let smoothing = mesh.view::<f32>(Semantic::Smoothing);
    let is_flat = smoothing.is_some_and(|smoothing| smoothing.values == [Smoothing::Flat.encode()]);
    if needs_tangents || !is_flat || mesh.normals().is_some() {
        mesh.complete_normals();
    }
    if needs_tangents {
        complete_tangents(mesh, parts);
    }
}

/// Writes the container: a header of 12 bytes, and the JSON and the binary chunk after 8 bytes each.
fn write_chunks(output: &Output, out: &mut impl Write) -> io::Result<()> {
    let mut json = output.document.to_string().into_bytes();
    json.resize(json.len().next_multiple_of(4), b' ');
    let length = u32::try_from(28 + json.len() + output.binary.len())
        .map_err(|_| io::Error::other("a GLB file holds at most 4 GB; write a .ply instead"))?;
    out.write_all([*b"glTF", 2_u32.to_le_bytes(), length.to_le_bytes()].as_flattened())?;
    for (kind, chunk) in [(*b"JSON", &json), (*b"BIN\0", &output.binary)] {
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
    for input in [Input::ClearcoatNormal, Input::AnisotropyDirection] {
        if let Some(&mapping) = material[input].mapping() {
            return Some(mapping);
        }
    }
    if material[Input::Anisotropy].is_zero() { None } else { Some(UvMapping::default()) }
}

/// Gives a tangent to each corner that lacks one and whose material needs it. The mesh must have normals.
fn complete_tangents(mesh: &mut Mesh, parts: &[Part]) {
    let mut tangents: Vec<[f32; 4]> = match mesh.view(Semantic::Tangent) {
        Some(stored) => stored.by_corner().collect(),
        None => vec![[0.0; 4]; mesh.faces.corners.len()],
    };
    let normals: Vec<Vec3> = mesh.normals().into_iter().flat_map(|normals| normals.by_corner()).collect();
    let mut generated_by_set = BTreeMap::new();
    for part in parts {
        let Some(UvMapping { set, transform }) = tangent_mapping(&part.material.parameters) else { continue };
        let generated =
            generated_by_set.entry(set).or_insert_with(|| mesh.generate_tangents(set, |_| true).into_flattened());
        // A file's tangents follow the texture's own axis s, however the mapping turns it.
        let along_s = transform.matrix2.row(0);
        for corner in part.corners() {
            if tangents[corner][3] == 0.0 {
                let uv_tangent = Vec4::from(generated.get(corner).copied().unwrap_or_default());
                let normal = normals[corner].normalize_or(Vec3::Z);
                let tangent =
                    along_s.x * uv_tangent.truncate() + along_s.y * uv_tangent.w * normal.cross(uv_tangent.truncate());
                let sign = if uv_tangent.w * transform.matrix2.determinant() < 0.0 { -1.0 } else { 1.0 };
                tangents[corner] = tangent.normalize_or(normal.any_orthonormal_vector()).extend(sign).into();
            }
        }
    }
    mesh.set_attribute(Attribute::from_corners(Semantic::Tangent, tangents.iter().map(|tangent| &tangent[..])));
}

/// Adds an accessor whose elements have `width` components of 32 bits, and returns its number.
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

/// The vertices of a primitive, in which corners are merged if they agree in every attribute.
struct Vertices<'a> {
    mesh: &'a Mesh,
    /// For each vertex, one of the mesh's corners that it stands for.
    corners: Vec<usize>,
    /// The vertex of each corner of the primitive.
    indices: Vec<u32>,
}

impl<'a> Vertices<'a> {
    fn of(mesh: &'a Mesh, part: &Part) -> Self {
        let Indexed { values: mut corners, mut indices } =
            deduplicate(part.corners().map(|corner| (mesh.faces.corners[corner], corner)));
        for attribute in &mesh.attributes {
            if attribute.semantic == Semantic::Smoothing {
                continue;
            }
            let value_indices = attribute.interpolation.indices(&mesh.faces);
            let keyed = part.corners().zip(&indices).map(|(corner, &vertex)| ([vertex, value_indices[corner]], corner));
            Indexed { values: corners, indices } = deduplicate(keyed);
        }
        Self { mesh, corners, indices }
    }

    fn position(&self, corner: usize) -> Vec3 {
        self.mesh.position(self.mesh.faces.corners[corner])
    }

    /// The value of an attribute at a corner, if the mesh has the attribute.
    fn value(&self, semantic: Semantic, corner: usize) -> Option<&'a [f32]> {
        let attribute = self.mesh.attribute(semantic)?;
        let start = attribute.interpolation.indices(&self.mesh.faces)[corner] as usize * semantic.width();
        Some(&attribute.floats[start..start + semantic.width()])
    }

    fn vector(&self, semantic: Semantic, corner: usize) -> Vec3 {
        self.value(semantic, corner).map_or(Vec3::ZERO, Vec3::from_slice)
    }

    /// The unit normal at a corner. The triangle's normal stands in for one without a length.
    fn normal(&self, corner: usize) -> Vec3 {
        let flat = || area_normal(self.mesh.triangle(corner / 3)).normalize_or(DVec3::Z).as_vec3();
        self.vector(Semantic::Normal, corner).try_normalize().unwrap_or_else(flat)
    }

    /// The handedness of the tangent at a corner, or 0 if there is no tangent.
    fn tangent_sign(&self, corner: usize) -> f32 {
        self.value(Semantic::Tangent, corner).map_or(0.0, |tangent| tangent[3])
    }

    fn tangent(&self, corner: usize) -> Vec4 {
        self.vector(Semantic::Tangent, corner).normalize_or(Vec3::X).extend(self.tangent_sign(corner).signum())
    }

    /// The UVs at a corner, with v running downward.
    fn uv(&self, set: u8, corner: usize) -> [f32; 2] {
        self.value(Semantic::TexCoord(set), corner).map_or([0.0; 2], |uv| [uv[0], 1.0 - uv[1]])
    }

    fn color(&self, corner: usize) -> Vec4 {
        let alpha = self.value(Semantic::Alpha, corner).map_or(1.0, |alpha| alpha[0]);
        self.vector(Semantic::Color, corner).extend(alpha).map(|component| component.clamp(0.0, 1.0))
    }

    /// Adds an accessor with the value at each vertex, and returns its number.
    fn write<const N: usize>(&self, output: &mut Output, value_at: impl Fn(usize) -> [f32; N]) -> usize {
        let floats = self.corners.iter().flat_map(|&corner| value_at(corner));
        accessor(output, floats.map(f32::to_bits), N, FLOAT)
    }
}

/// The number of UV sets to write. A material must find the sets that it reads, even if they are all zero.
fn uv_set_count(mesh: &Mesh, material: &MaterialParameters<ImageSource>) -> u8 {
    let present = (0..UV_SETS).filter(|&set| mesh.attribute(Semantic::TexCoord(set)).is_some());
    let needed = material.images().map(|(_, image)| image.mapping.set);
    present.chain(needed).max().map_or(0, |last| last + 1)
}

/// Writes the arrays of a part, and returns its primitive, as yet without a material.
fn primitive(mesh: &Mesh, part: &Part, output: &mut Output) -> Value {
    let material = &part.material.parameters;
    let vertices = Vertices::of(mesh, part);

    let positions = vertices.write(output, |corner| vertices.position(corner).to_array());
    let bounds = Aabb::around(vertices.corners.iter().map(|&corner| vertices.position(corner)));
    output.document["accessors"][positions]["min"] = json!(bounds.min.to_array());
    output.document["accessors"][positions]["max"] = json!(bounds.max.to_array());
    let mut attributes = json!({ "POSITION": positions });

    if mesh.normals().is_some() {
        attributes["NORMAL"] = vertices.write(output, |corner| vertices.normal(corner).to_array()).into();
        if vertices.corners.iter().all(|&corner| vertices.tangent_sign(corner) != 0.0) {
            attributes["TANGENT"] = vertices.write(output, |corner| vertices.tangent(corner).to_array()).into();
        }
    }
    for set in 0..uv_set_count(mesh, material) {
        attributes[format!("TEXCOORD_{set}")] = vertices.write(output, |corner| vertices.uv(set, corner)).into();
    }
    if material.has_vertex_colors && mesh.attribute(Semantic::Color).is_some() {
        let colors = if mesh.attribute(Semantic::Alpha).is_some() {
            vertices.write(output, |corner| vertices.color(corner).to_array())
        } else {
            vertices.write(output, |corner| vertices.color(corner).truncate().to_array())
        };
        attributes["COLOR_0"] = colors.into();
    }
    let indices = accessor(output, vertices.indices.into_iter(), 1, UNSIGNED_INT);
    json!({ "attributes": attributes, "indices": indices })
}
