//! Colours on vertices, corners and faces, as every format but glTF stores them: sRGB-encoded, with straight alpha.

use glam::{Vec3, Vec4};

use crate::math::{linear_to_srgb, srgb_to_linear};
use crate::mesh::{Attribute, Interpolation, Loose, Mesh, Semantic, deduplicate};

/// What stands in where a file gives some colours and not others: the 0.8 of a face without a material.
pub const PLAIN: Vec4 = Vec4::new(0.9063, 0.9063, 0.9063, 1.0);

/// Brings colours to between 0 and 1, if any part shows that they run to 255. Alpha may run otherwise than they do.
pub fn normalize(colors: &mut [Vec4]) {
    let most = colors.iter().fold(Vec4::ZERO, |most, &color| most.max(color));
    let full = |most: f32| if most > 1.5 { 255.0 } else { 1.0 };
    let scale = Vec3::splat(full(most.truncate().max_element().max(most.w))).extend(full(most.w)).recip();
    colors.iter_mut().for_each(|color| *color *= scale);
}

/// Gives a mesh colours from 0 to 1, and their alpha if it says anything. Exporters that have none write 1, or 0.
pub fn set(mesh: &mut Mesh, colors: &[Vec4], interpolation: Interpolation) {
    let of_byte: [f32; 256] = std::array::from_fn(|byte| srgb_to_linear(byte as f32 / 255.0));
    let linear = |value: f32| match (255.0 * value + 0.5) as u8 {
        byte if (f32::from(byte) - 255.0 * value).abs() < 1e-4 => of_byte[usize::from(byte)],
        _ => srgb_to_linear(value.clamp(0.0, 1.0)),
    };
    if colors.iter().any(|color| color.w > 0.0) && colors.iter().any(|color| color.w < 1.0) {
        let alphas: Vec<f32> = colors.iter().map(|color| color.w.clamp(0.0, 1.0)).collect();
        mesh.set_attribute(Attribute::new(Semantic::Alpha, alphas, interpolation.clone()));
    }
    let colors: Vec<Vec3> = colors.iter().map(|color| color.truncate().map(linear)).collect();
    mesh.set_attribute(Attribute::new(Semantic::Color, colors, interpolation));
}

/// Equal colours are stored once, so that subdivision finds no seam between them.
pub fn set_by_corner(mesh: &mut Mesh, colors: impl Iterator<Item = Vec4>) {
    let (colors, indices) = deduplicate(colors.map(|color| (color.to_array().map(f32::to_bits), color)));
    set(mesh, &colors, Interpolation::FaceVarying(indices));
}

pub fn set_by_face(mesh: &mut Mesh, colors: &[Vec4]) {
    let corners: Vec<Vec4> = colors
        .iter()
        .zip(mesh.faces.iter())
        .flat_map(|(&color, face)| std::iter::repeat_n(color, face.len()))
        .collect();
    set_by_corner(mesh, corners.into_iter());
}

/// Segments between a mesh's vertices, if there are any. With a colour for each, they get vertices of their own.
pub fn loose(mesh: &Mesh, segments: Vec<[u32; 2]>, colors: &[Vec4]) -> Option<Loose> {
    if colors.is_empty() {
        return (!segments.is_empty()).then(|| Loose::lines(mesh.clone(), segments));
    }
    let positions = segments.as_flattened().iter().map(|&vertex| mesh.position(vertex)).collect();
    let mut own = Mesh { positions, ..Mesh::default() };
    set(&mut own, &colors.iter().flat_map(|&color| [color; 2]).collect::<Vec<_>>(), Interpolation::Vertex);
    Some(Loose::lines(own, (0..segments.len() as u32).map(|segment| [2 * segment, 2 * segment + 1]).collect()))
}

/// Red, green, blue and alpha, where 65,535 is 1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Encoded([u16; 4]);

impl Encoded {
    pub fn bytes(self) -> [u8; 4] {
        self.0.map(|part| ((u32::from(part) + 128) / 257) as u8)
    }

    pub fn floats(self) -> [f32; 4] {
        self.0.map(|part| (f32::from(part) / 0.65535).round() / 1e5)
    }
}

/// A mesh's colours in the simplest way that holds them.
pub enum Stored {
    None,
    ByVertex(Vec<Encoded>),
    ByFace(Vec<Encoded>),
    ByCorner(Vec<Encoded>),
}

pub fn by_corner(mesh: &Mesh) -> Option<Vec<Encoded>> {
    let colors = mesh.view::<Vec3>(Semantic::Color)?;
    let encoded: Vec<Vec3> = colors.values.iter().map(|color| color.map(linear_to_srgb)).collect();
    let alphas = mesh.view::<f32>(Semantic::Alpha).into_iter().flat_map(|alphas| alphas.by_corner());
    let corners = colors.indices.iter().zip(alphas.chain(std::iter::repeat(1.0)));
    Some(
        corners
            .map(|(&index, alpha)| {
                Encoded((encoded[index as usize].extend(alpha) * 65535.0 + 0.5).to_array().map(|part| part as u16))
            })
            .collect(),
    )
}

impl Stored {
    pub fn of(mesh: &Mesh) -> Self {
        let Some(corners) = by_corner(mesh) else { return Self::None };
        // Subdivision may leave the two sides of a seam a rounding apart.
        let is_near = |a: Encoded, b: Encoded| a.0.iter().zip(b.0).all(|(a, b)| a.abs_diff(b) <= 2);
        let mut vertices = vec![None; mesh.positions.len()];
        if mesh
            .faces
            .corners
            .iter()
            .zip(&corners)
            .all(|(&vertex, &color)| is_near(*vertices[vertex as usize].get_or_insert(color), color))
        {
            return Self::ByVertex(vertices.into_iter().map(|color| color.unwrap_or(Encoded([u16::MAX; 4]))).collect());
        }
        let of_face = |face: std::ops::Range<usize>| {
            Some(corners[face.start]).filter(|&first| corners[face].iter().all(|&color| is_near(first, color)))
        };
        match mesh.faces.ranges().map(of_face).collect() {
            Some(faces) => Self::ByFace(faces),
            None => Self::ByCorner(corners),
        }
    }
}

/// The mesh with a vertex for each colour that it has there, for a format that has colours on vertices alone.
pub fn split_at_seams(mesh: &Mesh) -> Mesh {
    let mut split = mesh.clone();
    let Some(colors) = by_corner(mesh) else { return split };
    split.attributes.iter_mut().for_each(|attribute| _ = attribute.interpolation.make_face_varying(&mesh.faces));
    let corners =
        mesh.faces.corners.iter().zip(colors).map(|(&vertex, color)| ((vertex, color), mesh.position(vertex)));
    (split.positions, split.faces.corners) = deduplicate(corners);
    split.creases.clear();
    split
}
