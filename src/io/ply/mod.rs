//! The Polygon File Format, ASCII or binary. Exporters split vertices at seams, so equal positions are joined.

mod header;
mod values;
mod write;

use std::path::Path;

use glam::{DVec3, Vec2, Vec3, Vec4};

pub use write::write;

use super::loader::Loader;
use super::materials::{FileMaterial, ImageSource};
use super::model::Model;
use super::scalars::{self, FileField};
use super::text::Scanner;
use super::{cloud, colors, origin, strips, text};
use crate::base::units::grouped;
use crate::base::{Error, Result, Warnings, bail, limits, par_append, printable, suggest};
use crate::material::{Input, MaterialParameters};
use crate::mesh::{Attribute, Faces, Interpolation, Loose, Mesh, NONE, Semantic};
use header::{Element, Encoding, Header, Rows};
use values::{Binary, Values};

const RED: &[&str] = &["red", "diffuse_red", "r"];
const GREEN: &[&str] = &["green", "diffuse_green", "g"];
const BLUE: &[&str] = &["blue", "diffuse_blue", "b"];
const ALPHA: &[&str] = &["alpha", "diffuse_alpha", "a"];

/// The names under which each value of a vertex is found.
const VERTEX_VALUES: [&[&str]; 12] = [
    &["x"],
    &["y"],
    &["z"],
    &["nx"],
    &["ny"],
    &["nz"],
    &["s", "u", "texture_u", "texture_s"],
    &["t", "v", "texture_v", "texture_t"],
    RED,
    GREEN,
    BLUE,
    ALPHA,
];
/// What a Gaussian splat has in place of red, green, blue and alpha: its constant spherical harmonic, and the logit of
/// its opacity.
const SPLAT_COLOR: [&[&str]; 4] = [&["f_dc_0"], &["f_dc_1"], &["f_dc_2"], &["opacity"]];
/// The value of that harmonic, 1 / (2 √π).
const CONSTANT_HARMONIC: f64 = 0.282_094_791_773_878_14;
/// Three lists, then single values.
const FACE_VALUES: [&[&str]; 8] =
    [&["vertex_indices", "vertex_index"], &["texcoord"], &["color"], &["texnumber"], RED, GREEN, BLUE, ALPHA];

/// A list of vertices, or two single ones.
const EDGE_VALUES: [&[&str]; 8] =
    [FACE_VALUES[0], &["vertex1", "v1"], &["vertex2", "v2"], &[], RED, GREEN, BLUE, ALPHA];
/// Where a row has the property that is wanted as a field.
const FIELD: usize = 12;

/// What a file holds beside its mesh.
struct Extras {
    loose: Option<Loose>,
    /// What the values of the property that is its field are measured from.
    field_origin: f64,
}

/// Also returns what the values of the `field` are measured from, if that is a property.
pub fn read(bytes: &[u8], folder: &Path, field: Option<FileField<'_>>, loader: &mut Loader) -> Result<(Model, f64)> {
    let property = if let Some(FileField::Property(name)) = field { Some(name.to_lowercase()) } else { None };
    let (origin, mut mesh, (header, Extras { mut loose, field_origin })) =
        origin::read_about(|origin| read_mesh(bytes, origin, property.as_deref(), &mut loader.warnings))?;
    if let Some(FileField::Values(values)) = field {
        values.attach(&mut mesh)?;
        loose.iter_mut().try_for_each(|loose| values.attach(&mut loose.vertices).map(drop))?;
    }
    if mesh.faces.len() == 0 && loose.is_none() {
        cloud::remove_gaps(&mut mesh)?;
    }
    if !header.is_unsplit && mesh.faces.len() > 0 {
        // The holes of a depth scan are not one place, and keep their numbers.
        let is_gap: Vec<bool> = mesh.positions.iter().map(|position| position.is_nan()).collect();
        mesh.join_equal_vertices_by(|vertex| is_gap[vertex].then_some(vertex));
    }
    let material = |name: &String| {
        let mut parameters = MaterialParameters::default();
        match loader.find("texture", folder, name) {
            Some(path) => parameters[Input::Color] = Input::Color.image(ImageSource::File(path)).into(),
            None if mesh.attribute(Semantic::Color).is_some() => parameters = MaterialParameters::of_vertex_colors(),
            None => {}
        }
        FileMaterial { name: name.clone(), parameters }
    };
    let materials: Vec<FileMaterial> = header.textures.iter().filter(|_| mesh.uvs().is_some()).map(material).collect();
    mesh.materials.resize(if materials.is_empty() { 0 } else { mesh.faces.len() }, 0);
    mesh.materials.iter_mut().filter(|own| **own as usize >= materials.len()).for_each(|own| *own = NONE);
    let mut model = Model::at(origin, mesh).with_loose(loose);
    model.library.materials = materials;
    Ok((model, field_origin))
}

fn read_mesh(
    bytes: &[u8],
    origin: DVec3,
    property: Option<&str>,
    warnings: &mut Warnings,
) -> Result<(Mesh, (Header, Extras))> {
    let binary_header = header::length(bytes).map(|length| (text::decode(&bytes[..length]), &bytes[length..]));
    match binary_header.map(|(text, data)| (Header::parse(&mut Scanner::new(&text)), data)) {
        Some((Ok(header @ Header { encoding: Encoding::Binary { is_big_endian }, .. }), bytes)) => {
            let mut values = Binary { bytes, is_big_endian };
            let (mesh, extras) = read_elements(&header.elements, &mut values, origin, property)?;
            if !values.bytes.trim_ascii().is_empty() {
                warnings.push(format!(
                    "there is more than the header announces; the last {} bytes were ignored, so check its counts",
                    grouped(values.bytes.len())
                ));
            }
            Ok((mesh, (header, extras)))
        }
        Some((Err(error), _)) => Err(error),
        _ => {
            let text = text::decode(bytes);
            let mut scanner = Scanner::new(&text);
            let header = Header::parse(&mut scanner)?;
            if header.encoding != Encoding::Ascii {
                bail!("this binary file has been saved as text, which has damaged it");
            }
            let (mesh, extras) = read_elements(&header.elements, &mut scanner, origin, property)?;
            scanner.finish(warnings);
            Ok((mesh, (header, extras)))
        }
    }
}

/// All that rows may hold. Values are for each vertex or corner, but a field and materials for each face.
#[derive(Default)]
struct Contents {
    positions: Vec<Vec3>,
    normals: Vec<Vec3>,
    uvs: Vec<Vec2>,
    colors: Vec<Vec4>,
    field: Vec<f64>,
    faces: Faces,
    materials: Vec<u32>,
    segments: Vec<[u32; 2]>,
}

impl Rows for Contents {
    fn append(&mut self, later: Self) {
        par_append(&mut self.positions, &later.positions);
        par_append(&mut self.normals, &later.normals);
        par_append(&mut self.uvs, &later.uvs);
        par_append(&mut self.colors, &later.colors);
        par_append(&mut self.field, &later.field);
        self.faces.append(&later.faces, 0);
        par_append(&mut self.materials, &later.materials);
        par_append(&mut self.segments, &later.segments);
    }
}

/// How an element's rows give their colours.
struct Colors {
    /// `None` if it has no colours. An alpha that is not there has 0.
    scale: Option<Vec4>,
}

impl Colors {
    fn new(element: &Element) -> Self {
        let scale = |names| {
            if element.has(names, false) { element.full_scale(names).unwrap_or(1.0).recip() as f32 } else { 0.0 }
        };
        let scale = Vec4::from([RED, GREEN, BLUE, ALPHA].map(scale));
        Self { scale: (scale.truncate().min_element() > 0.0).then_some(scale) }
    }

    #[inline(always)]
    fn push(&self, colors: &mut Vec<Vec4>, numbers: &[f64], copies: usize) {
        if let Some(scale) = self.scale {
            let color = glam::DVec4::from_slice(numbers).as_vec4() * scale;
            colors.extend(std::iter::repeat_n(if scale.w == 0.0 { color.with_w(1.0) } else { color }, copies));
        }
    }
}

/// The element that has a field's property: the vertices, or else the faces.
fn element_with<'e>(elements: &'e [Element], property: &str) -> Result<&'e Element> {
    let candidates = || ["vertex", "face"].into_iter().filter_map(|name| elements.iter().find(|own| own.name == name));
    candidates().find(|element| element.has(&[property], false)).ok_or_else(|| {
        let help = suggest(property, candidates().flat_map(Element::single_properties));
        Error::new(format!("its vertices and faces have no property `{}`", printable(property))).help(printable(&help))
    })
}

fn read_elements(
    elements: &[Element],
    values: &mut impl Values,
    origin: DVec3,
    property: Option<&str>,
) -> Result<(Mesh, Extras)> {
    let owner = property.map(|property| element_with(elements, property)).transpose()?;
    let has_faces = elements.iter().any(|own| own.count > 0 && ["face", "tristrips"].contains(&own.name.as_str()));
    let mut segments = Vec::new();
    let mut segment_colors = Vec::new();
    let mut vertex_elements = elements.iter().filter(|element| element.name == "vertex");
    let (vertex_count, None) = (vertex_elements.next().map_or(0, |element| element.count), vertex_elements.next())
    else {
        bail!("the header has two `vertex` elements")
    };
    let mut mesh = Mesh::default();
    let mut vertex_colors = Vec::new();
    let mut corner_colors = Vec::new();
    let mut field_origin = 0.0;
    for element in elements.iter().filter(|element| !element.properties.is_empty()) {
        if element.count > element.max_count(values) {
            let cause = format!(
                "the header claims {} of `{}`, more than the rest of the file can hold",
                grouped(element.count),
                printable(&element.name)
            );
            return Err(Error::new(cause).help("it may have been cut short"));
        }
        let property = property.filter(|_| owner.is_some_and(|owner| std::ptr::eq(owner, element)));
        match element.name.as_str() {
            "vertex" => {
                let read = read_vertices(element, property, values, origin, has_faces, &mut mesh)?;
                vertex_colors = read.colors;
                if property.is_some() {
                    field_origin = scalars::origin_of(&read.field);
                    let field = scalars::measured(&read.field, field_origin);
                    mesh.set_attribute(Attribute::per_vertex(Semantic::Scalar, field));
                }
            }
            "face" | "tristrips" => {
                let read = read_faces(element, property, values, vertex_count, &mut mesh, &mut segments)?;
                corner_colors.extend(read.colors);
                if property.is_some() {
                    field_origin = scalars::origin_of(&read.field);
                    let field = scalars::measured(&read.field, field_origin);
                    mesh.set_attribute(Attribute::per_face(Semantic::Scalar, &field, &mesh.faces));
                }
            }
            "edge" => segment_colors = read_edges(element, values, vertex_count, &mut segments)?,
            _ => drop(element.read_rows(values, &[], None, |_: &mut Contents, _, _| Ok(()))?),
        }
    }
    if mesh.positions.len() != vertex_count {
        bail!("the vertices have no properties");
    }
    // Of several elements of faces, only some may have had UVs.
    let corners = mesh.faces.corners.len();
    mesh.attributes.retain(|attribute| attribute.interpolation.indices(&mesh.faces).len() == corners);
    // MeshLab writes both kinds of colour if asked, and one colour for all where it has none.
    if corner_colors.len() == corners && corners > 0 && vertex_colors.iter().all(|&color| color == vertex_colors[0]) {
        colors::normalize(&mut corner_colors);
        colors::set_by_corner(&mut mesh, corner_colors.into_iter());
    } else if !vertex_colors.is_empty() {
        colors::normalize(&mut vertex_colors);
        colors::set(&mut mesh, &vertex_colors, Interpolation::Vertex);
    }
    colors::normalize(&mut segment_colors);
    let segment_colors = if segment_colors.len() == segments.len() { &segment_colors[..] } else { &[] };
    let loose = colors::loose(&mesh, segments, segment_colors);
    Ok((mesh, Extras { loose, field_origin }))
}

#[inline(always)]
fn vertex_number(index: f64, vertex_count: usize) -> Result<u32> {
    match index as u32 {
        vertex if f64::from(vertex) == index && (vertex as usize) < vertex_count => Ok(vertex),
        _ => bail!("it uses vertex {index}, but the file has {}, counted from 0", grouped(vertex_count)),
    }
}

/// Returns their colours.
fn read_edges(
    element: &Element,
    values: &mut impl Values,
    vertex_count: usize,
    segments: &mut Vec<[u32; 2]>,
) -> Result<Vec<Vec4>> {
    let colors = Colors::new(element);
    let has_ends = EDGE_VALUES[1..3].iter().all(|names| element.has(names, false));
    let read = element.read_rows(values, &EDGE_VALUES, None, |read: &mut Contents, numbers, [list, ..]| {
        let indices = if has_ends { &numbers[1..3] } else { &list[..] };
        let vertices = indices.iter().map(|&index| vertex_number(index, vertex_count)).collect::<Result<Vec<_>>>()?;
        colors.push(&mut read.colors, &numbers[4..], Loose::polyline(&vertices).count());
        read.segments.extend(Loose::polyline(&vertices));
        Ok(())
    })?;
    segments.extend(read.segments);
    Ok(read.colors)
}

/// The colours and the field of an element, which go into the mesh later.
struct Appearance {
    colors: Vec<Vec4>,
    field: Vec<f64>,
}

/// From the `numbers` of [`SPLAT_COLOR`].
fn splat_color(numbers: &[f64], has_opacity: bool) -> Vec4 {
    let color = (0.5 + CONSTANT_HARMONIC * DVec3::from_slice(numbers)).clamp(DVec3::ZERO, DVec3::ONE);
    let alpha = if has_opacity { 1.0 / (1.0 + (-numbers[3]).exp()) } else { 1.0 };
    color.extend(alpha).as_vec4()
}

/// A position that is not finite is let through, as it may be a gap in a scan that nothing uses.
fn read_vertices(
    element: &Element,
    property: Option<&str>,
    values: &mut impl Values,
    origin: DVec3,
    has_faces: bool,
    mesh: &mut Mesh,
) -> Result<Appearance> {
    let has = |wanted: &[&[&str]]| wanted.iter().all(|names| element.has(names, false));
    if !has(&VERTEX_VALUES[..3]) {
        bail!("the vertices lack the property `x`, `y` or `z`");
    }
    let [has_normals, has_uvs] = [3..6, 6..8].map(|wanted| has_faces && has(&VERTEX_VALUES[wanted]));
    let colors = Colors::new(element);
    let is_splat = colors.scale.is_none() && has(&SPLAT_COLOR[..3]);
    let has_opacity = has(&SPLAT_COLOR[3..]);
    let mut wanted = VERTEX_VALUES;
    if is_splat {
        wanted[8..].copy_from_slice(&SPLAT_COLOR);
    }
    let mut read = element.read_rows(values, &wanted, property, |read: &mut Contents, numbers, _| {
        let exact = DVec3::from_slice(numbers);
        let position = if exact.is_finite() { (exact - origin).as_vec3() } else { Vec3::NAN };
        read.positions.push(position);
        read.normals.extend(has_normals.then(|| DVec3::from_slice(&numbers[3..]).as_vec3()));
        read.uvs.extend(has_uvs.then(|| Vec2::new(numbers[6] as f32, numbers[7] as f32)));
        read.field.extend(property.map(|_| numbers[FIELD]));
        colors.push(&mut read.colors, &numbers[8..], 1);
        read.colors.extend(is_splat.then(|| splat_color(&numbers[8..], has_opacity)));
        if limits::is_coordinate(position) || position.is_nan() { Ok(()) } else { Err(limits::bad_position(position)) }
    })?;
    mesh.positions = read.positions;
    let uvs = (has_uvs && mesh.uvs().is_none()).then(|| Attribute::per_vertex(Semantic::TexCoord(0), read.uvs));
    let normals = has_normals.then(|| Attribute::per_vertex(Semantic::Normal, read.normals));
    normals.into_iter().chain(uvs).for_each(|attribute| mesh.set_attribute(attribute));
    // What comes from LAS often has colours of 8 bits in properties of 16.
    let is_within_byte = |color: &Vec4| color.truncate().max_element() < 255.5 / 65535.0;
    if element.full_scale(RED) == Some(65535.0) && read.colors.iter().all(is_within_byte) {
        read.colors.iter_mut().for_each(|color| *color *= Vec3::splat(257.0).extend(1.0));
    }
    Ok(Appearance { colors: read.colors, field: read.field })
}

/// Their colours are by corner.
fn read_faces(
    element: &Element,
    property: Option<&str>,
    values: &mut impl Values,
    vertex_count: usize,
    mesh: &mut Mesh,
    segments: &mut Vec<[u32; 2]>,
) -> Result<Appearance> {
    if !element.has(FACE_VALUES[0], true) && element.count > 0 {
        bail!("the faces lack the list `vertex_indices`");
    }
    let is_strip = element.name == "tristrips";
    let has_uvs = element.has(FACE_VALUES[1], true);
    let has_wedge_colors = element.has(FACE_VALUES[2], true);
    let has_textures = element.has(FACE_VALUES[3], false);
    let colors = Colors::new(element);
    let read = element.read_rows(
        values,
        &FACE_VALUES,
        property,
        |read: &mut Contents, numbers, [indices, coordinates, wedge_colors]| {
            let mut corners = indices.iter().filter(|&&index| !(is_strip && index == -1.0));
            corners.try_for_each(|&index| vertex_number(index, vertex_count).map(drop))?;
            if is_strip {
                for strip in indices.split(|&index| index == -1.0) {
                    strips::strip(strip).for_each(|triangle| read.faces.push(triangle.map(|index| index as u32)));
                }
            } else if indices.len() < 3 {
                read.segments
                    .extend(indices.first().zip(indices.last()).map(|(&first, &last)| [first as u32, last as u32]));
            } else {
                read.field.extend(property.map(|_| numbers[FIELD]));
                read.faces.push(indices.iter().map(|&index| index as u32));
                let uv = |corner: usize| {
                    coordinates
                        .get(2 * corner..2 * corner + 2)
                        .map_or(Vec2::ZERO, |uv| Vec2::new(uv[0] as f32, uv[1] as f32))
                };
                if has_uvs {
                    read.uvs.extend((0..indices.len()).map(uv));
                }
                if has_textures {
                    read.materials.push(if numbers[3] < 0.0 { NONE } else { numbers[3] as u32 });
                }
                if has_wedge_colors && wedge_colors.len() >= 3 * indices.len() {
                    let color = |own: &[f64]| {
                        DVec3::from_slice(own).as_vec3().extend(own.get(3).map_or(1.0, |&alpha| alpha as f32))
                    };
                    read.colors
                        .extend(wedge_colors.chunks(wedge_colors.len() / indices.len()).take(indices.len()).map(color));
                } else {
                    colors.push(&mut read.colors, &numbers[4..], indices.len());
                }
            }
            Ok(())
        },
    )?;
    if let Some(&first) = read.materials.first() {
        mesh.materials.resize(mesh.faces.len(), first);
        mesh.materials.extend(read.materials);
    }
    if mesh.faces.len() == 0 {
        mesh.faces = read.faces;
    } else {
        mesh.faces.append(&read.faces, 0);
    }
    segments.extend(read.segments);
    if has_uvs {
        mesh.set_attribute(Attribute::from_corners(Semantic::TexCoord(0), read.uvs.iter().map(|uv| &uv.as_ref()[..])));
    }
    Ok(Appearance { colors: read.colors, field: read.field })
}
