//! The meaning of the properties of a PLY file's vertices, faces and edges.

use glam::{DVec3, DVec4, Vec2, Vec3, Vec4};

use super::header::{Element, Names};
use super::rows::{self, Contents, Row, Wanted};
use super::values::Values;
use crate::base::units::with_thousands;
use crate::base::{Result, bail, limits};
use crate::io::strips;
use crate::mesh::{Loose, NONE};

const POSITION: [Names; 3] = [&["x"], &["y"], &["z"]];
const NORMAL: [Names; 3] = [&["nx"], &["ny"], &["nz"]];
const UV: [Names; 2] = [&["s", "u", "texture_u", "texture_s"], &["t", "v", "texture_v", "texture_t"]];
const COLOR: [Names; 4] = [
    &["red", "diffuse_red", "r"],
    &["green", "diffuse_green", "g"],
    &["blue", "diffuse_blue", "b"],
    &["alpha", "diffuse_alpha", "a"],
];

/// In place of a colour and alpha, a Gaussian splat has the coefficients of its constant spherical harmonic, and the
/// logit of its opacity.
const SPLAT_COLOR: [Names; 4] = [&["f_dc_0"], &["f_dc_1"], &["f_dc_2"], &["opacity"]];
/// The value of the constant spherical harmonic, 1 / (2 √π).
const CONSTANT_HARMONIC: f64 = 0.282_094_791_773_878_14;

const VERTEX_INDICES: Names = &["vertex_indices", "vertex_index"];
const CORNER_UVS: Names = &["texcoord"];
const CORNER_COLORS: Names = &["color"];
const TEXTURE_NUMBER: Names = &["texnumber"];
const EDGE_ENDS: [Names; 2] = [&["vertex1", "v1"], &["vertex2", "v2"]];

/// The index that ends one triangle strip and starts the next.
const STRIP_RESTART: f64 = -1.0;

fn has_numbers(element: &Element, properties: &[Names]) -> bool {
    properties.iter().all(|names| element.has_number(names))
}

/// The factors that bring an element's colours to between 0 and 1.
#[derive(Clone, Copy)]
struct ColorScale {
    /// The factor of a channel that is not there is 0.
    factors: Vec4,
}

impl ColorScale {
    /// `None` if the element has no colours.
    fn of(element: &Element) -> Option<Self> {
        let factor = |names| {
            if element.has_number(names) { element.full_scale(names).unwrap_or(1.0).recip() as f32 } else { 0.0 }
        };
        has_numbers(element, &COLOR[..3]).then(|| Self { factors: Vec4::from(COLOR.map(factor)) })
    }

    /// The colour from the values of [`COLOR`].
    #[inline(always)]
    fn color(self, channels: &[f64]) -> Vec4 {
        let color = DVec4::from_slice(channels).as_vec4() * self.factors;
        if self.factors.w == 0.0 { color.with_w(1.0) } else { color }
    }
}

/// Reads the vertices. A position that is not finite becomes NaN, as it may be a gap in a scan that nothing uses.
pub struct VertexReader<'a> {
    /// The point that positions are measured from.
    pub origin: DVec3,
    /// Whether the file has faces, without which normals and UVs are of no use.
    pub has_faces: bool,
    /// The property that is wanted as a field.
    pub field: Option<&'a str>,
}

impl VertexReader<'_> {
    pub fn read(&self, element: &Element, values: &mut impl Values) -> Result<Contents> {
        if !has_numbers(element, &POSITION) {
            bail!("the vertices lack the property `x`, `y` or `z`");
        }
        let has_normals = self.has_faces && has_numbers(element, &NORMAL);
        let has_uvs = self.has_faces && has_numbers(element, &UV);
        let color_scale = ColorScale::of(element);
        let is_splat = color_scale.is_none() && has_numbers(element, &SPLAT_COLOR[..3]);
        let has_opacity = has_numbers(element, &SPLAT_COLOR[3..]);

        let numbers = [&POSITION[..], &NORMAL, &UV, if is_splat { &SPLAT_COLOR } else { &COLOR }].concat();
        let wanted = Wanted { numbers: &numbers, lists: &[], field: self.field };
        let mut contents = rows::read(element, values, &wanted, |contents, row| {
            let [x, y, z, nx, ny, nz, u, v, ref channels @ ..] = row.numbers;
            let exact = DVec3::new(x, y, z);
            let position = if exact.is_finite() { (exact - self.origin).as_vec3() } else { Vec3::NAN };
            if !limits::is_coordinate(position) && !position.is_nan() {
                return Err(limits::bad_position(position));
            }
            contents.positions.push(position);

            if has_normals {
                contents.normals.push(DVec3::new(nx, ny, nz).as_vec3());
            }
            if has_uvs {
                contents.uvs.push(Vec2::new(u as f32, v as f32));
            }
            if self.field.is_some() {
                contents.field.push(row.field);
            }
            if let Some(scale) = color_scale {
                contents.colors.push(scale.color(channels));
            } else if is_splat {
                let alpha = if has_opacity { 1.0 / (1.0 + (-channels[3]).exp()) } else { 1.0 };
                contents.colors.push(splat_color(DVec3::from_slice(channels)).extend(alpha).as_vec4());
            }
            Ok(())
        })?;

        if element.full_scale(COLOR[0]) == Some(65535.0) {
            widen_byte_colors(&mut contents.colors);
        }
        Ok(contents)
    }
}

fn splat_color(coefficients: DVec3) -> DVec3 {
    (0.5 + CONSTANT_HARMONIC * coefficients).clamp(DVec3::ZERO, DVec3::ONE)
}

/// Files that come from LAS often have colours of 8 bits in properties of 16. This brings those to the full range.
fn widen_byte_colors(colors: &mut [Vec4]) {
    if colors.iter().all(|color| color.truncate().max_element() < 255.5 / 65535.0) {
        for color in colors {
            *color *= Vec3::splat(257.0).extend(1.0);
        }
    }
}

#[inline(always)]
fn vertex_number(index: f64, vertex_count: usize) -> Result<u32> {
    let vertex = index as u32;
    if f64::from(vertex) != index || vertex as usize >= vertex_count {
        bail!("it uses vertex {index}, but the file has {}, counted from 0", with_thousands(vertex_count));
    }
    Ok(vertex)
}

/// Reads an element of faces or of triangle strips.
pub struct FaceReader<'a> {
    element: &'a Element,
    vertex_count: usize,
    field: Option<&'a str>,
    has_uvs: bool,
    has_corner_colors: bool,
    has_textures: bool,
    color_scale: Option<ColorScale>,
}

impl<'a> FaceReader<'a> {
    /// `field` is the property that is wanted as a field.
    pub fn new(element: &'a Element, vertex_count: usize, field: Option<&'a str>) -> Self {
        Self {
            element,
            vertex_count,
            field,
            has_uvs: element.has_list(CORNER_UVS),
            has_corner_colors: element.has_list(CORNER_COLORS),
            has_textures: element.has_number(TEXTURE_NUMBER),
            color_scale: ColorScale::of(element),
        }
    }

    /// A face of fewer than three corners becomes a segment.
    pub fn read(&self, values: &mut impl Values) -> Result<Contents> {
        if !self.element.has_list(VERTEX_INDICES) && self.element.count > 0 {
            bail!("the faces lack the list `vertex_indices`");
        }
        let is_strips = self.element.name == "tristrips";
        let numbers = [&[TEXTURE_NUMBER][..], &COLOR].concat();
        let wanted =
            Wanted { numbers: &numbers, lists: &[VERTEX_INDICES, CORNER_UVS, CORNER_COLORS], field: self.field };
        rows::read(self.element, values, &wanted, |contents, row| {
            let indices = &row.lists[0];
            for &index in indices {
                if !(is_strips && index == STRIP_RESTART) {
                    vertex_number(index, self.vertex_count)?;
                }
            }
            match indices[..] {
                _ if is_strips => {
                    for triangle in indices.split(|&index| index == STRIP_RESTART).flat_map(strips::strip) {
                        contents.faces.push(triangle.map(|index| index as u32));
                    }
                }
                [] => {}
                [point] => contents.segments.push([point as u32; 2]),
                [from, to] => contents.segments.push([from as u32, to as u32]),
                _ => self.add_face(contents, row),
            }
            Ok(())
        })
    }

    #[inline(always)]
    fn add_face(&self, contents: &mut Contents, row: &Row) {
        let [texture_number, ref channels @ ..] = row.numbers;
        let [indices, uvs, corner_colors] = &row.lists;
        let corner_count = indices.len();
        contents.faces.push(indices.iter().map(|&index| index as u32));

        if self.field.is_some() {
            contents.field.push(row.field);
        }
        if self.has_uvs {
            let uvs = uvs.as_chunks().0;
            let uv_at = |corner| uvs.get(corner).map_or(Vec2::ZERO, |&[u, v]: &[f64; 2]| Vec2::new(u as f32, v as f32));
            contents.uvs.extend((0..corner_count).map(uv_at));
        }
        if self.has_textures {
            contents.materials.push(if texture_number < 0.0 { NONE } else { texture_number as u32 });
        }
        if self.has_corner_colors && corner_colors.len() >= 3 * corner_count {
            for channels in corner_colors.chunks(corner_colors.len() / corner_count).take(corner_count) {
                let alpha = channels.get(3).copied().unwrap_or(1.0);
                contents.colors.push(DVec3::from_slice(channels).extend(alpha).as_vec4());
            }
        } else if let Some(scale) = self.color_scale {
            contents.colors.extend(std::iter::repeat_n(scale.color(channels), corner_count));
        }
    }
}

/// Reads an element of edges, each of which has either two ends or a list of vertices.
pub fn read_edges(element: &Element, values: &mut impl Values, vertex_count: usize) -> Result<Contents> {
    let color_scale = ColorScale::of(element);
    let has_ends = has_numbers(element, &EDGE_ENDS);
    let numbers = [&EDGE_ENDS[..], &COLOR].concat();
    let wanted = Wanted { numbers: &numbers, lists: &[VERTEX_INDICES], field: None };
    rows::read(element, values, &wanted, |contents, row| {
        let (ends, channels) = row.numbers.split_at(EDGE_ENDS.len());
        let indices = if has_ends { ends } else { &row.lists[0] };
        let vertices: Vec<u32> =
            indices.iter().map(|&index| vertex_number(index, vertex_count)).collect::<Result<_>>()?;
        for segment in Loose::polyline(&vertices) {
            contents.segments.push(segment);
            if let Some(scale) = color_scale {
                contents.colors.push(scale.color(channels));
            }
        }
        Ok(())
    })
}
