//! Writing binary PLY. UVs and colours go on the faces if they have seams. The format has no place for normals with
//! seams.

use std::io::{self, Write};
use std::path::Path;

use glam::{DVec3, Vec2, Vec3};

use super::header::UNSPLIT;
use crate::graph::{FileMaterial, ImageSource};
use crate::io::colors::MeshColors;
use crate::io::export::Export;
use crate::io::files;
use crate::material::Input;
use crate::mesh::{Mesh, Semantic};
use crate::texture::UvMapping;

/// The file of a material's colour, if it is mapped without a transform and its path fits on a line of the header.
fn texture_file(material: &FileMaterial) -> Option<&Path> {
    let image = material.parameters[Input::Color].image()?;
    let ImageSource::File(path) = &image.image else { return None };
    let is_usable = image.mapping == UvMapping::default() && !path.to_string_lossy().contains(char::is_control);
    is_usable.then_some(path)
}

fn write_floats(out: &mut impl Write, values: &[f32]) -> io::Result<()> {
    for value in values {
        out.write_all(&value.to_le_bytes())?;
    }
    Ok(())
}

fn declare(out: &mut impl Write, type_name: &str, names: &[&str]) -> io::Result<()> {
    for name in names {
        writeln!(out, "property {type_name} {name}")?;
    }
    Ok(())
}

/// A mesh, with the choice of the properties that hold it.
struct Writer<'a> {
    mesh: &'a Mesh,
    origin: DVec3,
    colors: &'a MeshColors,
    /// The number of channels of a colour, which is 4 with alpha.
    channels: usize,
    vertex_normals: Option<Vec<Vec3>>,
    vertex_uvs: Option<Vec<Vec2>>,
    has_corner_uvs: bool,
    has_texture_numbers: bool,
    /// Whether the length of some list does not fit into a byte.
    has_long_lists: bool,
}

/// `folder` is where the file will be, which the paths of textures start from.
pub fn write(export: Export<'_>, colors: &MeshColors, folder: &Path, out: &mut impl Write) -> io::Result<()> {
    let Export { mesh, library, origin } = export;
    // Faces name textures by their numbers, so either all materials have one or none is written.
    let textures: Vec<&Path> = match mesh.uvs() {
        Some(_) => library.materials.iter().map(texture_file).collect::<Option<_>>().unwrap_or_default(),
        None => Vec::new(),
    };
    let channels = if mesh.attribute(Semantic::Alpha).is_some() { 4 } else { 3 };
    let numbers_per_corner = if matches!(colors, MeshColors::ByCorner(_)) { channels } else { 2 };
    let vertex_uvs = mesh.uvs().and_then(|uvs| uvs.by_vertex(&mesh.faces, mesh.positions.len()));
    let writer = Writer {
        mesh,
        origin,
        colors,
        channels,
        vertex_normals: mesh.normals().and_then(|normals| normals.by_vertex(&mesh.faces, mesh.positions.len())),
        has_corner_uvs: mesh.uvs().is_some() && vertex_uvs.is_none(),
        vertex_uvs,
        has_texture_numbers: textures.len() > 1 && !mesh.materials.is_empty(),
        has_long_lists: mesh.faces.iter().any(|face| numbers_per_corner * face.len() > u8::MAX.into()),
    };

    writeln!(out, "ply\nformat binary_little_endian 1.0\ncomment {UNSPLIT}")?;
    for path in textures {
        writeln!(out, "comment TextureFile {}", files::relative_to(folder, path).display())?;
    }
    writer.declare_vertices(out)?;
    writer.declare_faces(out)?;
    writeln!(out, "end_header")?;
    writer.write_vertices(out)?;
    writer.write_faces(out)
}

impl Writer<'_> {
    fn declare_color(&self, out: &mut impl Write) -> io::Result<()> {
        declare(out, "uchar", &["red", "green", "blue", "alpha"][..self.channels])
    }

    fn declare_vertices(&self, out: &mut impl Write) -> io::Result<()> {
        writeln!(out, "element vertex {}", self.mesh.positions.len())?;
        declare(out, if self.origin == DVec3::ZERO { "float" } else { "double" }, &["x", "y", "z"])?;
        if self.vertex_normals.is_some() {
            declare(out, "float", &["nx", "ny", "nz"])?;
        }
        if self.vertex_uvs.is_some() {
            declare(out, "float", &["s", "t"])?;
        }
        if let MeshColors::ByVertex(_) = self.colors {
            self.declare_color(out)?;
        }
        Ok(())
    }

    fn declare_faces(&self, out: &mut impl Write) -> io::Result<()> {
        let length_type = if self.has_long_lists { "uint" } else { "uchar" };
        writeln!(out, "element face {}", self.mesh.faces.len())?;
        writeln!(out, "property list {length_type} int vertex_indices")?;
        if self.has_corner_uvs {
            writeln!(out, "property list {length_type} float texcoord")?;
        }
        if self.has_texture_numbers {
            writeln!(out, "property int texnumber")?;
        }
        match self.colors {
            MeshColors::ByFace(_) => self.declare_color(out),
            MeshColors::ByCorner(_) => writeln!(out, "property list {length_type} float color"),
            MeshColors::ByVertex(_) | MeshColors::None => Ok(()),
        }
    }

    fn write_vertices(&self, out: &mut impl Write) -> io::Result<()> {
        for (vertex, position) in self.mesh.positions.iter().enumerate() {
            if self.origin == DVec3::ZERO {
                write_floats(out, position.as_ref())?;
            } else {
                out.write_all((self.origin + position.as_dvec3()).to_array().map(f64::to_le_bytes).as_flattened())?;
            }
            if let Some(normals) = &self.vertex_normals {
                write_floats(out, normals[vertex].as_ref())?;
            }
            if let Some(uvs) = &self.vertex_uvs {
                write_floats(out, uvs[vertex].as_ref())?;
            }
            if let MeshColors::ByVertex(colors) = self.colors {
                out.write_all(&colors[vertex].bytes()[..self.channels])?;
            }
        }
        Ok(())
    }

    fn write_length(&self, out: &mut impl Write, length: usize) -> io::Result<()> {
        if self.has_long_lists { out.write_all(&(length as u32).to_le_bytes()) } else { out.write_all(&[length as u8]) }
    }

    fn write_faces(&self, out: &mut impl Write) -> io::Result<()> {
        let mesh = self.mesh;
        let corner_uvs = if self.has_corner_uvs { mesh.uvs() } else { None };
        for (face, corners) in mesh.faces.ranges().enumerate() {
            self.write_length(out, corners.len())?;
            for vertex in &mesh.faces.corners[corners.clone()] {
                out.write_all(&vertex.to_le_bytes())?;
            }
            if let Some(uvs) = &corner_uvs {
                self.write_length(out, 2 * corners.len())?;
                for &index in &uvs.indices[corners.clone()] {
                    write_floats(out, uvs.values[index as usize].as_ref())?;
                }
            }
            if self.has_texture_numbers {
                out.write_all(&mesh.materials[face].to_le_bytes())?;
            }
            match self.colors {
                MeshColors::ByFace(colors) => out.write_all(&colors[face].bytes()[..self.channels])?,
                MeshColors::ByCorner(colors) => {
                    self.write_length(out, self.channels * corners.len())?;
                    for color in &colors[corners] {
                        write_floats(out, &color.floats()[..self.channels])?;
                    }
                }
                MeshColors::ByVertex(_) | MeshColors::None => {}
            }
        }
        Ok(())
    }
}
