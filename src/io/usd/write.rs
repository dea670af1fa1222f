//! Writing a mesh as a USD layer of text, or as a package of that layer with its textures.

use std::io::{self, Seek, Write};
use std::path::Path;

use glam::DVec3;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use super::meshes::{BOUNDARY_RULES, FACE_VARYING_RULES, SCHEMES, TRIANGLE_RULES};
use super::write_materials::{MaterialWriter, TextureFiles, UV_PRIMVAR, tuple};
use crate::base::Warnings;
use crate::io::export::Export;
use crate::io::files;
use crate::math::Aabb;
use crate::mesh::{
    Attribute, CageSurface, Convention, CreaseRule, FloatKey, Interpolation, Mesh, Semantic, deduplicate,
    sharpness_for_file,
};

/// The data of each file in a package starts at a multiple of this many bytes.
const PACKAGE_ALIGNMENT: u16 = 64;

/// Writes a layer that will be at `path`. Textures that are not files already go into a folder beside it.
pub fn write_text(export: Export<'_>, path: &Path, warnings: &mut Warnings, out: &mut impl Write) -> io::Result<()> {
    let folder = files::folder_of(path);
    let subfolder = format!("{}-textures", identifier(&path.file_stem().unwrap_or_default().to_string_lossy(), 0));
    let mut textures = TextureFiles { layer_folder: Some(folder), subfolder: &subfolder, new_files: Vec::new() };
    write_layer(export, &mut textures, warnings, out)?;
    for (name, bytes) in textures.new_files {
        std::fs::create_dir_all(folder.join(&subfolder))?;
        std::fs::write(folder.join(name), bytes)?;
    }
    Ok(())
}

pub fn write_package(export: Export<'_>, warnings: &mut Warnings, out: &mut (impl Write + Seek)) -> io::Result<()> {
    let options =
        SimpleFileOptions::DEFAULT.compression_method(CompressionMethod::Stored).with_alignment(PACKAGE_ALIGNMENT);
    let mut zip = ZipWriter::new(out);
    let mut textures = TextureFiles { layer_folder: None, subfolder: "textures", new_files: Vec::new() };
    zip.start_file("model.usda", options)?;
    let mut layer = io::BufWriter::new(&mut zip);
    write_layer(export, &mut textures, warnings, &mut layer)?;
    layer.into_inner()?;
    for (name, bytes) in textures.new_files {
        zip.start_file(name, options)?;
        zip.write_all(&bytes)?;
    }
    zip.finish()?;
    Ok(())
}

fn write_layer(
    export: Export<'_>,
    textures: &mut TextureFiles<'_>,
    warnings: &mut Warnings,
    out: &mut impl Write,
) -> io::Result<()> {
    let mesh = export.mesh;
    let convention = mesh.convention.unwrap_or(Convention::MetresYUp);
    let up_axis = if convention == Convention::MillimetresZUp { "Z" } else { "Y" };
    writeln!(out, "#usda 1.0\n(\n    defaultPrim = \"Model\"\n    metersPerUnit = {}", convention.metres_per_unit())?;
    writeln!(out, "    upAxis = \"{up_axis}\"\n)\n\ndef Xform \"Model\" (kind = \"component\")\n{{")?;
    if export.origin != DVec3::ZERO {
        writeln!(out, "    double3 xformOp:translate = {}", tuple(&export.origin.to_array()))?;
        writeln!(out, "    uniform token[] xformOpOrder = [\"xformOp:translate\"]")?;
    }
    if mesh.tags.rules.creasing == CreaseRule::Chaikin {
        warnings.push("this format has no place for Chaikin's creasing; write an .obj to keep it");
    }

    writeln!(out, "    def Scope \"Materials\"\n    {{")?;
    let mut bindings = Vec::new();
    for number in mesh.used_materials() {
        if let Some(material) = export.library.materials.get(number as usize) {
            let taken = |name: &str| bindings.iter().any(|(_, earlier)| earlier == name);
            let name = (0..).map(|copy| identifier(&material.name, copy)).find(|name| !taken(name)).unwrap_or_default();
            MaterialWriter { path: format!("/Model/Materials/{name}"), textures, warnings, out }
                .write(&name, material)?;
            bindings.push((number, name));
        }
    }
    writeln!(out, "    }}\n\n    def Mesh \"Mesh\" (prepend apiSchemas = [\"MaterialBindingAPI\"])\n    {{")?;
    write_faces(mesh, out)?;
    let surface =
        mesh.tags.surface.or((mesh.tags.has_sharp_features() || mesh.has_holes()).then_some(CageSurface::CatmullClark));
    write_tags(mesh, surface, out)?;
    write_primvars(mesh, surface.is_some(), out)?;
    write_bindings(mesh, &bindings, out)?;
    writeln!(out, "    }}\n}}")
}

/// A name as USD allows it, with the number of the `copy` if that is not the first.
fn identifier(name: &str, copy: usize) -> String {
    let safe = name.replace(|letter: char| !letter.is_ascii_alphanumeric(), "_");
    let prefix = if safe.starts_with(|letter: char| !letter.is_ascii_digit()) { "" } else { "_" };
    if copy == 0 { format!("{prefix}{safe}") } else { format!("{prefix}{safe}_{copy}") }
}

fn write_list<T: std::fmt::Display>(
    out: &mut impl Write,
    declaration: &str,
    items: impl IntoIterator<Item = T>,
) -> io::Result<()> {
    write!(out, "        {declaration} = [")?;
    for (number, item) in items.into_iter().enumerate() {
        write!(out, "{}{item}", if number == 0 { "" } else { ", " })?;
    }
    write!(out, "]")
}

fn write_line<T: std::fmt::Display>(
    out: &mut impl Write,
    declaration: &str,
    items: impl IntoIterator<Item = T>,
) -> io::Result<()> {
    write_list(out, declaration, items)?;
    writeln!(out)
}

fn write_faces(mesh: &Mesh, out: &mut impl Write) -> io::Result<()> {
    let bounds = Aabb::around(mesh.positions.iter().copied());
    write_line(out, "float3[] extent", [bounds.min, bounds.max].map(|corner| tuple(&corner.to_array())))?;
    write_line(out, "point3f[] points", mesh.positions().iter().map(|position| tuple(position)))?;
    write_line(out, "int[] faceVertexCounts", mesh.faces.iter().map(<[u32]>::len))?;
    write_line(out, "int[] faceVertexIndices", &mesh.faces.corners)?;
    writeln!(out, "        uniform bool doubleSided = 1")
}

fn token_of<T: PartialEq>(tokens: &[(&'static str, T)], value: T) -> &'static str {
    tokens.iter().find(|token| token.1 == value).unwrap_or(&tokens[0]).0
}

fn write_tags(mesh: &Mesh, surface: Option<CageSurface>, out: &mut impl Write) -> io::Result<()> {
    let rules = mesh.tags.rules;
    for (declaration, token) in [
        ("uniform token subdivisionScheme", token_of(&SCHEMES, surface)),
        ("token interpolateBoundary", token_of(&BOUNDARY_RULES, rules.boundary)),
        ("token faceVaryingLinearInterpolation", token_of(&FACE_VARYING_RULES, rules.face_varying)),
        ("token triangleSubdivisionRule", token_of(&TRIANGLE_RULES, rules.triangles)),
    ] {
        writeln!(out, "        {declaration} = \"{token}\"")?;
    }
    let creases = mesh.creases_on_edges();
    if !creases.is_empty() {
        write_line(out, "int[] creaseIndices", creases.iter().flat_map(|crease| crease.0))?;
        write_line(out, "int[] creaseLengths", creases.iter().map(|_| 2))?;
        write_line(out, "float[] creaseSharpnesses", creases.iter().map(|crease| sharpness_for_file(crease.1)))?;
    }
    if !mesh.tags.corners.is_empty() {
        write_line(out, "int[] cornerIndices", mesh.tags.corners.keys())?;
        write_line(out, "float[] cornerSharpnesses", mesh.tags.corners.values().copied().map(sharpness_for_file))?;
    }
    if mesh.has_holes() {
        write_line(out, "int[] holeIndices", mesh.holes())?;
    }
    Ok(())
}

fn write_primvars(mesh: &Mesh, is_cage: bool, out: &mut impl Write) -> io::Result<()> {
    // A USD mesh without normals is flat, so ours gets those that it is shaded with.
    let mut shaded = None;
    if !is_cage && !mesh.is_all_flat() {
        let mesh = shaded.insert(mesh.clone());
        mesh.complete_normals();
    }
    for attribute in &shaded.as_ref().unwrap_or(mesh).attributes {
        let (type_name, name) = match attribute.semantic {
            Semantic::Normal if !is_cage => ("normal3f", "normals".to_owned()),
            Semantic::TexCoord(0) => ("texCoord2f", UV_PRIMVAR.to_owned()),
            Semantic::TexCoord(set) => ("texCoord2f", format!("{UV_PRIMVAR}{set}")),
            Semantic::Color => ("color3f", "displayColor".to_owned()),
            Semantic::Alpha => ("float", "displayOpacity".to_owned()),
            _ => continue,
        };
        let indexed = with_seams_in_indices(mesh, attribute);
        let values = indexed.floats.chunks_exact(attribute.semantic.width());
        write_list(out, &format!("{type_name}[] primvars:{name}"), values.map(tuple))?;
        match &indexed.interpolation {
            Interpolation::Vertex => writeln!(out, " (interpolation = \"vertex\")")?,
            Interpolation::FaceVarying(indices) => {
                writeln!(out, " (interpolation = \"faceVarying\")")?;
                write_line(out, &format!("int[] primvars:{name}:indices"), indices)?;
            }
        }
    }
    Ok(())
}

/// An attribute whose indices differ at a vertex just where it has a seam, which is how USD finds seams.
fn with_seams_in_indices(mesh: &Mesh, attribute: &Attribute) -> Attribute {
    if mesh.tags.has_indexed_seams || attribute.semantic.is_derived() {
        return attribute.clone();
    }
    let corners = attribute.corners(&mesh.faces).zip(&mesh.faces.corners);
    let distinct = deduplicate(corners.map(|(value, vertex)| ((vertex, FloatKey(value)), value)));
    Attribute {
        semantic: attribute.semantic,
        floats: distinct.values.concat(),
        interpolation: Interpolation::FaceVarying(distinct.indices),
    }
}

/// `bindings` has the number of each material, and the name of its prim.
fn write_bindings(mesh: &Mesh, bindings: &[(u32, String)], out: &mut impl Write) -> io::Result<()> {
    if let ([(_, name)], [_]) = (bindings, &mesh.used_materials()[..]) {
        return writeln!(out, "        rel material:binding = </Model/Materials/{name}>");
    }
    if !bindings.is_empty() {
        writeln!(out, "        uniform token subsetFamily:materialBind:familyType = \"nonOverlapping\"")?;
    }
    for (number, name) in bindings {
        writeln!(
            out,
            "\n        def GeomSubset \"{name}\" (prepend apiSchemas = [\"MaterialBindingAPI\"])\n        {{"
        )?;
        writeln!(
            out,
            "            uniform token elementType = \"face\"\n            uniform token familyName = \"materialBind\""
        )?;
        write_line(
            out,
            "    int[] indices",
            (0..mesh.materials.len()).filter(|&face| mesh.materials[face] == *number),
        )?;
        writeln!(out, "            rel material:binding = </Model/Materials/{name}>\n        }}")?;
    }
    Ok(())
}
