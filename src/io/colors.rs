//! Colours on vertices, corners and faces, as every format but glTF stores them: sRGB-encoded, with straight alpha.

use glam::{Vec3, Vec4};

use crate::math::{linear_to_srgb, srgb_to_linear};
use crate::mesh::{Attribute, Indexed, Interpolation, Loose, Mesh, Semantic, deduplicate};

/// The colour of the parts that a file gives none while others have one. It is the linear 0.8 of a face without a
/// material.
pub const PLAIN: Vec4 = Vec4::new(0.9063, 0.9063, 0.9063, 1.0);

/// Brings colours to between 0 and 1, if any channel shows that they run to 255. Alpha may run to 1 beside such colours.
pub fn normalize(colors: &mut [Vec4]) {
    let largest = colors.iter().fold(Vec4::ZERO, |largest, &color| largest.max(color));
    let full_scale = |largest: f32| if largest > 1.5 { 255.0 } else { 1.0 };
    // A missing alpha is NaN, which `f32::max` ignores and `max_element` may not.
    let largest_channel = largest.truncate().max_element().max(largest.w);
    let scale = Vec3::splat(full_scale(largest_channel)).extend(full_scale(largest.w)).recip();
    for color in colors {
        *color *= scale;
    }
}

/// Gives a mesh sRGB colours that run from 0 to 1. Their alpha is kept unless it is all 1 or all 0, which is what
/// exporters without alpha write.
pub fn set(mesh: &mut Mesh, colors: &[Vec4], interpolation: Interpolation) {
    if colors.iter().any(|color| color.w > 0.0) && colors.iter().any(|color| color.w < 1.0) {
        let alphas: Vec<f32> = colors.iter().map(|color| color.w.clamp(0.0, 1.0)).collect();
        mesh.set_attribute(Attribute::new(Semantic::Alpha, alphas, interpolation.clone()));
    }

    // Most colours were bytes, for which a table is much faster than the sRGB curve.
    let linear_of_byte: [f32; 256] = std::array::from_fn(|byte| srgb_to_linear(byte as f32 / 255.0));
    let linear = |value: f32| {
        let byte = (255.0 * value + 0.5) as u8;
        let is_byte = (f32::from(byte) - 255.0 * value).abs() < 1e-4;
        if is_byte { linear_of_byte[usize::from(byte)] } else { srgb_to_linear(value.clamp(0.0, 1.0)) }
    };
    let colors: Vec<Vec3> = colors.iter().map(|color| color.truncate().map(linear)).collect();
    mesh.set_attribute(Attribute::new(Semantic::Color, colors, interpolation));
}

/// Gives each corner a colour. Equal colours are stored once, so that subdivision finds no seam between them.
pub fn set_by_corner(mesh: &mut Mesh, colors: impl Iterator<Item = Vec4>) {
    let Indexed { values: colors, indices } =
        deduplicate(colors.map(|color| (color.to_array().map(f32::to_bits), color)));
    set(mesh, &colors, Interpolation::FaceVarying(indices));
}

pub fn set_by_face(mesh: &mut Mesh, colors: &[Vec4]) {
    let mut corner_colors = Vec::new();
    for (&color, face) in colors.iter().zip(mesh.faces.iter()) {
        corner_colors.extend(std::iter::repeat_n(color, face.len()));
    }
    set_by_corner(mesh, corner_colors.into_iter());
}

/// The lines between a mesh's vertices, if there are any. Segments that have `colors` get vertices of their own.
pub fn loose(mesh: &Mesh, segments: Vec<[u32; 2]>, colors: &[Vec4]) -> Option<Loose> {
    if segments.is_empty() {
        return None;
    }
    if colors.is_empty() {
        return Some(Loose::lines(mesh.clone(), segments));
    }
    let positions = segments.as_flattened().iter().map(|&vertex| mesh.position(vertex)).collect();
    let end_colors: Vec<Vec4> = colors.iter().flat_map(|&color| [color; 2]).collect();
    let mut ends = Mesh { positions, ..Mesh::default() };
    set(&mut ends, &end_colors, Interpolation::Vertex);
    Some(Loose::lines(ends, (0..segments.len() as u32).map(|segment| [2 * segment, 2 * segment + 1]).collect()))
}

/// An sRGB colour and its alpha, in which 65,535 stands for 1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct EncodedColor([u16; 4]);

impl EncodedColor {
    const WHITE: Self = Self([u16::MAX; 4]);

    fn new(color: Vec4) -> Self {
        Self((color * 65535.0 + 0.5).to_array().map(|channel| channel as u16))
    }

    /// Subdivision may leave the two sides of a seam a rounding apart.
    fn is_near(self, color: Self) -> bool {
        self.0.into_iter().zip(color.0).all(|(first, second)| first.abs_diff(second) <= 2)
    }

    pub fn bytes(self) -> [u8; 4] {
        self.0.map(|channel| ((u32::from(channel) + 128) / 257) as u8)
    }

    /// The channels from 0 to 1, rounded to five decimals so that they are short as text.
    pub fn floats(self) -> [f32; 4] {
        self.0.map(|channel| (f32::from(channel) / 0.65535).round() / 1e5)
    }
}

/// A mesh's colours, in the simplest form that holds them.
pub enum MeshColors {
    None,
    ByVertex(Vec<EncodedColor>),
    ByFace(Vec<EncodedColor>),
    ByCorner(Vec<EncodedColor>),
}

/// The colour of each corner, if the mesh has colours.
pub fn by_corner(mesh: &Mesh) -> Option<Vec<EncodedColor>> {
    let colors = mesh.view::<Vec3>(Semantic::Color)?;
    let srgb: Vec<Vec3> = colors.values.iter().map(|color| color.map(linear_to_srgb)).collect();
    let alphas = mesh.view::<f32>(Semantic::Alpha).into_iter().flat_map(|alphas| alphas.by_corner());
    let corners = colors.indices.iter().zip(alphas.chain(std::iter::repeat(1.0)));
    Some(corners.map(|(&index, alpha)| EncodedColor::new(srgb[index as usize].extend(alpha))).collect())
}

/// The colour of each vertex, if all its corners agree. An unused vertex is white.
fn by_vertex(mesh: &Mesh, corner_colors: &[EncodedColor]) -> Option<Vec<EncodedColor>> {
    let mut colors = vec![None; mesh.positions.len()];
    for (&vertex, &color) in mesh.faces.corners.iter().zip(corner_colors) {
        if !colors[vertex as usize].get_or_insert(color).is_near(color) {
            return None;
        }
    }
    Some(colors.into_iter().map(|color| color.unwrap_or(EncodedColor::WHITE)).collect())
}

/// The colour of each face, if all its corners agree.
fn by_face(mesh: &Mesh, corner_colors: &[EncodedColor]) -> Option<Vec<EncodedColor>> {
    let common_color =
        |colors: &[EncodedColor]| colors.iter().all(|color| color.is_near(colors[0])).then_some(colors[0]);
    mesh.faces.ranges().map(|corners| common_color(&corner_colors[corners])).collect()
}

impl MeshColors {
    pub fn of(mesh: &Mesh) -> Self {
        let Some(corner_colors) = by_corner(mesh) else { return Self::None };
        if let Some(colors) = by_vertex(mesh, &corner_colors) {
            Self::ByVertex(colors)
        } else if let Some(colors) = by_face(mesh, &corner_colors) {
            Self::ByFace(colors)
        } else {
            Self::ByCorner(corner_colors)
        }
    }
}

/// The mesh with each vertex split into one for each of its colours, for a format that has colours only on vertices.
pub fn split_at_seams(mesh: &Mesh) -> Mesh {
    let mut split = mesh.clone();
    let Some(colors) = by_corner(mesh) else { return split };
    for attribute in &mut split.attributes {
        attribute.interpolation.make_face_varying(&mesh.faces);
    }
    let corners =
        mesh.faces.corners.iter().zip(colors).map(|(&vertex, color)| ((vertex, color), mesh.position(vertex)));
    Indexed { values: split.positions, indices: split.faces.corners } = deduplicate(corners);
    split.tags = Default::default();
    split
}
