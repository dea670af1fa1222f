//! Writing 3MF: one object of triangles, with the colours of its corners.

use std::io::{self, BufWriter, Seek, Write};

use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use crate::io::colors;
use crate::io::export::Export;
use crate::io::text::{write_index, write_position};
use crate::mesh::deduplicate;

const PACKAGE: &str = "http://schemas.openxmlformats.org/package/2006";
const SCHEMAS: &str = "http://schemas.microsoft.com/3dmanufacturing";
const DECLARATION: &str = r#"<?xml version="1.0" encoding="UTF-8"?>"#;

pub fn write(Export { mesh, origin, .. }: Export<'_>, out: impl Write + Seek) -> io::Result<()> {
    let mesh = mesh.clone().triangulated();
    let corner_colors = colors::by_corner(&mesh).unwrap_or_default();
    let (palette, indices) = deduplicate(corner_colors.iter().map(|color| (color.bytes(), color.bytes())));
    let (mut zip, options) = (ZipWriter::new(out), SimpleFileOptions::DEFAULT);
    zip.start_file("[Content_Types].xml", options)?;
    write!(
        zip,
        r#"{DECLARATION}<Types xmlns="{PACKAGE}/content-types">
<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>
<Default Extension="model" ContentType="application/vnd.ms-package.3dmanufacturing-3dmodel+xml"/></Types>"#
    )?;
    zip.start_file("_rels/.rels", options)?;
    write!(
        zip,
        r#"{DECLARATION}<Relationships xmlns="{PACKAGE}/relationships">
<Relationship Id="model" Target="/3D/3dmodel.model" Type="{SCHEMAS}/2013/01/3dmodel"/></Relationships>"#
    )?;
    zip.start_file("3D/3dmodel.model", options.large_file(mesh.faces.len() > 20_000_000))?;

    let mut buffered = BufWriter::with_capacity(1 << 18, zip);
    let out = &mut buffered;
    writeln!(
        out,
        r#"{DECLARATION}<model unit="millimeter" xmlns="{SCHEMAS}/core/2015/02" xmlns:m="{SCHEMAS}/material/2015/02"><resources>"#
    )?;
    if !palette.is_empty() {
        writeln!(out, r#"<m:colorgroup id="2">"#)?;
        palette
            .iter()
            .try_for_each(|&color| writeln!(out, r##"<m:color color="#{:08X}"/>"##, u32::from_be_bytes(color)))?;
        writeln!(out, "</m:colorgroup>")?;
    }
    writeln!(
        out,
        r#"<object id="1" type="model"{}><mesh><vertices>"#,
        if palette.is_empty() { "" } else { r#" pid="2" pindex="0""# }
    )?;
    for &position in &mesh.positions {
        write_position(out, [r#"<vertex x=""#, r#"" y=""#, r#"" z=""#], position, origin)?;
        out.write_all(b"\"/>\n")?;
    }
    writeln!(out, "</vertices><triangles>")?;
    for (triangle, vertices) in mesh.faces.iter().enumerate() {
        let names = [r#"<triangle v1=""#, r#"" v2=""#, r#"" v3=""#, r#"" pid="2" p1=""#, r#"" p2=""#, r#"" p3=""#];
        let numbers = vertices.iter().chain(indices.get(3 * triangle..).unwrap_or_default());
        names.iter().zip(numbers).try_for_each(|(name, &number)| write_index(out, name, number))?;
        out.write_all(b"\"/>\n")?;
    }
    writeln!(out, r#"</triangles></mesh></object></resources><build><item objectid="1"/></build></model>"#)?;
    buffered.into_inner().map_err(io::IntoInnerError::into_error)?.finish()?;
    Ok(())
}
