//! The Polygon File Format, ASCII or binary. Exporters split vertices at seams, so equal positions are joined.

mod elements;
mod header;
mod rows;
mod values;
mod write;

use std::path::Path;

use glam::{DVec3, Vec4};

pub use write::write;

use super::loader::Loader;
use super::scalars::{self, FileField, ModelWithField};
use super::text::CUT_SHORT_HELP;
use super::text::Scanner;
use super::{cloud, colors, text};
use crate::base::units::with_thousands;
use crate::base::{Error, Result, Warnings, bail, printable, suggest};
use crate::graph::origin::{self, Measured};
use crate::graph::{FileMaterial, ImageSource, MeshData, SceneGraph};
use crate::material::{Input, MaterialParameters};
use crate::mesh::{Attribute, Interpolation, Loose, Mesh, NONE, Semantic};
use elements::{FaceReader, VertexReader};
use header::{Element, Encoding, Header, Names};
use rows::{Contents, Wanted};
use values::{Binary, Values};

struct PlyFile {
    header: Header,
    mesh: Mesh,
    loose: Option<Loose>,
    /// The value that the property which was wanted as a field is measured from.
    field_origin: f64,
}

pub fn read(bytes: &[u8], folder: &Path, field: Option<FileField<'_>>, loader: &mut Loader) -> Result<ModelWithField> {
    let property = field.and_then(FileField::property).map(str::to_lowercase);
    let read_file = |origin| read_file(bytes, origin, property.as_deref(), &mut loader.warnings);
    let Measured { origin, value: file } = origin::read_measured(read_file, |file| &file.mesh)?;
    let PlyFile { header, mut mesh, mut loose, field_origin } = file;

    if let Some(FileField::Values(values)) = field {
        values.attach(&mut mesh)?;
        if let Some(loose) = &mut loose {
            values.attach(&mut loose.vertices)?;
        }
    }
    if mesh.faces.len() == 0 && loose.is_none() {
        cloud::remove_gaps(&mut mesh)?;
    }
    if !header.is_unsplit && mesh.faces.len() > 0 {
        // The holes of a depth scan are all NaN but are not one place, so each keeps its vertex.
        let is_gap: Vec<bool> = mesh.positions.iter().map(|position| position.is_nan()).collect();
        mesh.join_equal_vertices_by(|vertex| is_gap[vertex].then_some(vertex));
    }

    let materials = assign_textures(&mut mesh, &header.textures, folder, loader)?;
    let mut model = SceneGraph::of_mesh(MeshData::of_file(mesh, loose), origin);
    model.materials.value.materials = materials;
    Ok(ModelWithField { model, field_origin })
}

/// The faces alone, over the vertices as the file has them.
pub fn read_polygons(bytes: &[u8], warnings: &mut Warnings) -> Result<Mesh> {
    Ok(read_file(bytes, DVec3::ZERO, None, warnings)?.mesh)
}

/// Some properties of each vertex in turn, from a binary file that starts with its vertices.
pub fn read_vertex_columns(bytes: &[u8], columns: &[Names]) -> Result<Vec<f64>> {
    let (header, body) = bytes.split_at(header::length(bytes).unwrap_or(bytes.len()));
    let header = Header::parse(&mut Scanner::new(&text::decode(header)))?;
    let (Encoding::Binary(order), Some(vertices)) = (header.encoding, header.elements.first()) else {
        bail!("this must be a binary PLY file that starts with its vertices");
    };
    if let Some(missing) = columns.iter().find(|names| !vertices.has_number(names)) {
        bail!("its vertices have no property `{}`", missing[0]);
    }
    let wanted = Wanted { numbers: columns, ..Wanted::default() };
    let contents = rows::read(vertices, &mut Binary { bytes: body, order }, &wanted, |contents, row| {
        contents.field.extend(&row.numbers[..columns.len()]);
        Ok(())
    })?;
    Ok(contents.field)
}

/// Makes a material of each texture, and gives each face the one that it names or else the first.
fn assign_textures(
    mesh: &mut Mesh,
    textures: &[String],
    folder: &Path,
    loader: &mut Loader,
) -> Result<Vec<FileMaterial>> {
    if textures.is_empty() || mesh.uvs().is_none() {
        mesh.materials.clear();
        return Ok(Vec::new());
    }
    let mut materials = Vec::new();
    for name in textures {
        let mut parameters = MaterialParameters::default();
        if let Some(path) = loader.find("texture", folder, name)? {
            parameters[Input::Color] = Input::Color.image(ImageSource::File(path)).into();
        } else if mesh.attribute(Semantic::Color).is_some() {
            parameters = MaterialParameters::of_vertex_colors();
        }
        materials.push(FileMaterial { name: name.clone(), parameters });
    }
    mesh.materials.resize(mesh.faces.len(), 0);
    for material in &mut mesh.materials {
        if *material as usize >= materials.len() {
            *material = NONE;
        }
    }
    Ok(materials)
}

/// Reads a file with its positions measured from `origin`. `field` is the property that is wanted as a field.
fn read_file(bytes: &[u8], origin: DVec3, field: Option<&str>, warnings: &mut Warnings) -> Result<PlyFile> {
    if let Some(length) = header::length(bytes) {
        let header = Header::parse(&mut Scanner::new(&text::decode(&bytes[..length])))?;
        if let Encoding::Binary(order) = header.encoding {
            let mut values = Binary { bytes: &bytes[length..], order };
            let file = read_elements(header, &mut values, origin, field)?;
            if !values.bytes.trim_ascii().is_empty() {
                warnings.push(format!(
                    "there is more than the header announces; the last {} bytes were ignored, so check its counts",
                    with_thousands(values.bytes.len())
                ));
            }
            return Ok(file);
        }
    }

    let text = text::decode(bytes);
    let mut scanner = Scanner::new(&text);
    let header = Header::parse(&mut scanner)?;
    if header.encoding != Encoding::Ascii {
        return Err(Error::new("this binary file has been saved as text, which has damaged it").help("export it again"));
    }
    let file = read_elements(header, &mut scanner, origin, field)?;
    scanner.finish(warnings);
    Ok(file)
}

/// The element that has a field's property: the vertices, or else the faces.
fn element_with<'e>(elements: &'e [Element], property: &str) -> Result<&'e Element> {
    let named = |name: &str| elements.iter().find(|element| element.name == name);
    let candidates = || named("vertex").into_iter().chain(named("face"));
    candidates().find(|element| element.has_number(&[property])).ok_or_else(|| {
        let help = suggest(property, candidates().flat_map(Element::number_names));
        Error::new(format!("its vertices and faces have no property `{}`", printable(property))).help(printable(&help))
    })
}

fn vertex_count(elements: &[Element]) -> Result<usize> {
    let mut counts = elements.iter().filter(|element| element.name == "vertex").map(|element| element.count);
    let count = counts.next().unwrap_or(0);
    if counts.next().is_some() {
        bail!("the header has two `vertex` elements");
    }
    Ok(count)
}

fn is_of_faces(element: &Element) -> bool {
    element.name == "face" || element.name == "tristrips"
}

fn read_elements(header: Header, values: &mut impl Values, origin: DVec3, field: Option<&str>) -> Result<PlyFile> {
    let elements = &header.elements;
    let field_element = field.map(|property| element_with(elements, property)).transpose()?;
    let has_faces = elements.iter().any(|element| element.count > 0 && is_of_faces(element));
    let vertex_count = vertex_count(elements)?;

    let mut builder = MeshBuilder::default();
    for element in elements {
        if element.properties.is_empty() {
            continue;
        }
        if element.count > element.max_count(values) {
            let claim = format!("{} of `{}`", with_thousands(element.count), printable(&element.name));
            let cause = format!("the header claims {claim}, more than the rest of the file can hold");
            return Err(Error::new(cause).help(CUT_SHORT_HELP));
        }
        let has_field = field_element.is_some_and(|field_element| std::ptr::eq(field_element, element));
        let field = if has_field { field } else { None };
        if element.name == "vertex" {
            builder.add_vertices(VertexReader { origin, has_faces, field }.read(element, values)?);
        } else if is_of_faces(element) {
            builder.add_faces(FaceReader::new(element, vertex_count, field).read(values)?);
        } else if element.name == "edge" {
            builder.add_edges(elements::read_edges(element, values, vertex_count)?);
        } else {
            rows::read(element, values, &Wanted::default(), |_, _| Ok(()))?;
        }
    }
    if builder.mesh.positions.len() != vertex_count {
        bail!("the vertices have no properties");
    }
    Ok(builder.finish(header))
}

/// Gathers the contents of a file's elements, which may come in any order.
#[derive(Default)]
struct MeshBuilder {
    mesh: Mesh,
    vertex_colors: Vec<Vec4>,
    corner_colors: Vec<Vec4>,
    segments: Vec<[u32; 2]>,
    segment_colors: Vec<Vec4>,
    field_origin: f64,
}

impl MeshBuilder {
    fn add_vertices(&mut self, vertices: Contents) {
        self.mesh.positions = vertices.positions;
        self.vertex_colors = vertices.colors;
        if !vertices.normals.is_empty() {
            self.mesh.set_attribute(Attribute::per_vertex(Semantic::Normal, vertices.normals));
        }
        // The UVs of the faces take precedence, since they can have seams.
        if !vertices.uvs.is_empty() && self.mesh.uvs().is_none() {
            self.mesh.set_attribute(Attribute::per_vertex(Semantic::TexCoord(0), vertices.uvs));
        }
        if !vertices.field.is_empty() {
            let field = self.measure_field(&vertices.field);
            self.mesh.set_attribute(Attribute::per_vertex(Semantic::ScalarField, field));
        }
    }

    fn add_faces(&mut self, faces: Contents) {
        let mesh = &mut self.mesh;
        if let Some(&first) = faces.materials.first() {
            mesh.materials.resize(mesh.faces.len(), first);
            mesh.materials.extend(faces.materials);
        }
        if mesh.faces.len() == 0 {
            mesh.faces = faces.faces;
        } else {
            mesh.faces.append(&faces.faces, 0);
        }
        if !faces.uvs.is_empty() {
            mesh.set_attribute(Attribute::from_corners(
                Semantic::TexCoord(0),
                faces.uvs.iter().map(|uv| &uv.as_ref()[..]),
            ));
        }
        self.segments.extend(faces.segments);
        self.corner_colors.extend(faces.colors);
        if !faces.field.is_empty() {
            let field = self.measure_field(&faces.field);
            self.mesh.set_attribute(Attribute::per_face(Semantic::ScalarField, &field, &self.mesh.faces));
        }
    }

    fn add_edges(&mut self, edges: Contents) {
        self.segments.extend(edges.segments);
        self.segment_colors = edges.colors;
    }

    fn measure_field(&mut self, values: &[f64]) -> Vec<f32> {
        self.field_origin = scalars::origin_of(values);
        scalars::measured(values, self.field_origin)
    }

    fn finish(self, header: Header) -> PlyFile {
        let Self { mut mesh, mut vertex_colors, mut corner_colors, segments, mut segment_colors, field_origin } = self;
        // Of several elements of faces, only some may have had UVs.
        let corner_count = mesh.faces.corners.len();
        mesh.attributes.retain(|attribute| attribute.interpolation.indices(&mesh.faces).len() == corner_count);

        // MeshLab writes both kinds of colour if asked, and gives all vertices one colour where it has none.
        let has_corner_colors = corner_count > 0 && corner_colors.len() == corner_count;
        if has_corner_colors && vertex_colors.iter().all(|&color| color == vertex_colors[0]) {
            colors::normalize(&mut corner_colors);
            colors::set_by_corner(&mut mesh, corner_colors.into_iter());
        } else if !vertex_colors.is_empty() {
            colors::normalize(&mut vertex_colors);
            colors::set(&mut mesh, &vertex_colors, Interpolation::Vertex);
        }

        if segment_colors.len() != segments.len() {
            segment_colors.clear();
        }
        colors::normalize(&mut segment_colors);
        let loose = colors::loose(&mesh, segments, &segment_colors);
        PlyFile { header, mesh, loose, field_origin }
    }
}
