//! Writing 3MF: one object of triangles, with its colours and textures.

use std::io::{self, BufWriter, Seek, Write};

use glam::DVec3;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use super::write_properties::{Properties, TriangleProperties};
use crate::base::Warnings;
use crate::io::export::Export;
use crate::io::text::{write_index, write_position};
use crate::mesh::Mesh;

const PACKAGE: &str = "http://schemas.openxmlformats.org/package/2006";
const SCHEMAS: &str = "http://schemas.microsoft.com/3dmanufacturing";
const DECLARATION: &str = r#"<?xml version="1.0" encoding="UTF-8"?>"#;

/// The `type` of an object. The specification keeps `model` for closed solids.
#[derive(Clone, Copy)]
enum ObjectType {
    Model,
    Surface,
}

/// A model of more triangles than this may need the 64-bit sizes of ZIP64.
const ZIP64_TRIANGLES: usize = 10_000_000;

pub fn write(export: Export<'_>, warnings: &mut Warnings, out: impl Write + Seek) -> io::Result<()> {
    let Export { mesh, library, origin } = export;
    let mut mesh = mesh.clone().triangulated();
    mesh.drop_repeated_corners();
    let object_type = if let Some(solid) = mesh.to_solid() {
        mesh = solid;
        ObjectType::Model
    } else {
        warnings
            .push("the mesh is not closed, so it is written as a surface, which slicers do not print; close its holes");
        ObjectType::Surface
    };
    let properties = Properties::new(&mesh, library, warnings);

    let mut zip = ZipWriter::new(out);
    let options = SimpleFileOptions::DEFAULT;
    zip.start_file("[Content_Types].xml", options)?;
    write!(
        zip,
        r#"{DECLARATION}<Types xmlns="{PACKAGE}/content-types">
<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>
<Default Extension="png" ContentType="image/png"/><Default Extension="jpeg" ContentType="image/jpeg"/>
<Default Extension="model" ContentType="application/vnd.ms-package.3dmanufacturing-3dmodel+xml"/></Types>"#
    )?;
    zip.start_file("_rels/.rels", options)?;
    write_relationships("3dmodel", &["/3D/3dmodel.model".to_owned()], &mut zip)?;
    let image_paths: Vec<String> = (0..properties.images.len()).map(|number| properties.image_path(number)).collect();
    if !image_paths.is_empty() {
        zip.start_file("3D/_rels/3dmodel.model.rels", options)?;
        write_relationships("3dtexture", &image_paths, &mut zip)?;
    }
    for (path, image) in image_paths.iter().zip(&properties.images) {
        zip.start_file(&path[1..], options.compression_method(CompressionMethod::Stored))?;
        zip.write_all(&image.bytes)?;
    }
    zip.start_file("3D/3dmodel.model", options.large_file(mesh.faces.len() > ZIP64_TRIANGLES))?;
    let mut buffered = BufWriter::with_capacity(1 << 18, zip);
    write_model(&mesh, origin, object_type, &properties, &mut buffered)?;
    buffered.into_inner().map_err(io::IntoInnerError::into_error)?.finish()?;
    Ok(())
}

fn write_relationships(kind: &str, targets: &[String], out: &mut impl Write) -> io::Result<()> {
    writeln!(out, r#"{DECLARATION}<Relationships xmlns="{PACKAGE}/relationships">"#)?;
    for (number, target) in targets.iter().enumerate() {
        writeln!(out, r#"<Relationship Id="rel{number}" Target="{target}" Type="{SCHEMAS}/2013/01/{kind}"/>"#)?;
    }
    write!(out, "</Relationships>")
}

fn write_model(
    mesh: &Mesh,
    origin: DVec3,
    object_type: ObjectType,
    properties: &Properties,
    out: &mut impl Write,
) -> io::Result<()> {
    writeln!(
        out,
        r#"{DECLARATION}<model unit="millimeter" xmlns="{SCHEMAS}/core/2015/02" xmlns:m="{SCHEMAS}/material/2015/02"><resources>"#
    )?;
    properties.write_resources(out)?;

    let type_name = match object_type {
        ObjectType::Model => "model",
        ObjectType::Surface => "surface",
    };
    write!(out, r#"<object id="1" type="{type_name}""#)?;
    if let Some(TriangleProperties { group, indices }) = properties.triangles.first() {
        write!(out, r#" pid="{group}" pindex="{}""#, indices[0])?;
    }
    writeln!(out, "><mesh><vertices>")?;
    for &position in &mesh.positions {
        write_position(out, [r#"<vertex x=""#, r#"" y=""#, r#"" z=""#], position, origin)?;
        out.write_all(b"\"/>\n")?;
    }
    writeln!(out, "</vertices><triangles>")?;
    for (triangle, vertices) in mesh.faces.iter().enumerate() {
        write_triangle(vertices, properties.triangles.get(triangle), out)?;
    }
    writeln!(out, r#"</triangles></mesh></object></resources><build><item objectid="1"/></build></model>"#)
}

fn write_triangle(vertices: &[u32], properties: Option<&TriangleProperties>, out: &mut impl Write) -> io::Result<()> {
    write_index(out, r#"<triangle v1=""#, vertices[0])?;
    write_index(out, r#"" v2=""#, vertices[1])?;
    write_index(out, r#"" v3=""#, vertices[2])?;
    if let Some(&TriangleProperties { group, indices }) = properties {
        write_index(out, r#"" pid=""#, group as u32)?;
        write_index(out, r#"" p1=""#, indices[0])?;
        if indices != [indices[0]; 3] {
            write_index(out, r#"" p2=""#, indices[1])?;
            write_index(out, r#"" p3=""#, indices[2])?;
        }
    }
    out.write_all(b"\"/>\n")
}
