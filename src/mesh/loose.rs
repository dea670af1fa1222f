//! Loose geometry: points and lines, which have no surface.

use glam::Vec3;

use super::attribute::{Attribute, Interpolation, Semantic};
use super::faces::NONE;
use super::polygon_mesh::Mesh;
use crate::math::Aabb;

#[derive(Clone, Default)]
pub struct Loose {
    /// It has no faces. Its attributes are by vertex, and its materials by segment.
    pub vertices: Mesh,
    /// A point is a segment whose ends are the same. `None` stands for a point at each vertex.
    pub segments: Option<Vec<[u32; 2]>>,
}

impl Loose {
    /// A point at each of a mesh's vertices. Where its corners differ in colour, one has its way.
    pub fn points(Mesh { positions, faces, attributes, .. }: Mesh) -> Self {
        let by_vertex = |attribute: Attribute| {
            if attribute.interpolation == Interpolation::Vertex {
                return attribute;
            }
            let semantic = attribute.semantic;
            let width = attribute.semantic.width();
            let mut floats = vec![semantic.neutral(); width * positions.len()];
            for (&vertex, value) in faces.corners.iter().zip(attribute.corners(&faces)) {
                floats[width * vertex as usize..][..width].copy_from_slice(value);
            }
            Attribute { semantic, floats, interpolation: Interpolation::Vertex }
        };
        let is_shown = |own: &Attribute| matches!(own.semantic, Semantic::Color | Semantic::Alpha | Semantic::Scalar);
        let attributes = attributes.into_iter().filter(is_shown).map(by_vertex).collect();
        Self { vertices: Mesh { positions, attributes, ..Mesh::default() }, segments: None }
    }

    /// Segments between a mesh's vertices.
    pub fn lines(mesh: Mesh, segments: Vec<[u32; 2]>) -> Self {
        Self { segments: Some(segments), ..Self::points(mesh) }
    }

    /// The segments of a line through some vertices. One alone is a point.
    pub fn polyline(vertices: &[u32]) -> impl Iterator<Item = [u32; 2]> {
        let lone = vertices.first().filter(|_| vertices.len() == 1).map(|&vertex| [vertex; 2]);
        vertices.windows(2).map(|pair| [pair[0], pair[1]]).chain(lone)
    }

    /// Makes a point of each vertex that no segment has.
    pub fn add_lone_vertices(&mut self) {
        let Some(segments) = &mut self.segments else { return };
        let mut is_lone = vec![true; self.vertices.positions.len()];
        segments.as_flattened().iter().for_each(|&vertex| is_lone[vertex as usize] = false);
        segments.extend((0..).zip(is_lone).filter(|own| own.1).map(|(vertex, _)| [vertex; 2]));
    }

    pub fn len(&self) -> usize {
        self.segments.as_ref().map_or(self.vertices.positions.len(), Vec::len)
    }

    pub fn has_lines(&self) -> bool {
        self.segments.iter().flatten().any(|[a, b]| a != b)
    }

    #[inline]
    pub fn ends(&self, segment: usize) -> [u32; 2] {
        self.segments.as_ref().map_or([segment as u32; 2], |segments| segments[segment])
    }

    #[inline]
    pub fn positions(&self, segment: usize) -> [Vec3; 2] {
        self.ends(segment).map(|vertex| self.vertices.position(vertex))
    }

    pub fn bounds(&self) -> Aabb {
        Aabb::around((0..self.len()).flat_map(|segment| self.positions(segment)))
    }

    pub fn append(&mut self, other: Self) {
        if self.len() == 0 {
            return *self = other;
        }
        let shift = self.vertices.positions.len() as u32;
        let count = self.len();
        let own = (0..count).map(|segment| self.ends(segment));
        let theirs = (0..other.len()).map(|segment| other.ends(segment).map(|vertex| vertex + shift));
        self.segments = Some(own.chain(theirs).collect());
        for semantic in [Semantic::Color, Semantic::Alpha] {
            let floats = |mesh: &Mesh| match mesh.attribute(semantic) {
                Some(attribute) => attribute.floats.clone(),
                None => vec![semantic.neutral(); semantic.width() * mesh.positions.len()],
            };
            if self.vertices.attribute(semantic).or(other.vertices.attribute(semantic)).is_some() {
                let floats = [floats(&self.vertices), floats(&other.vertices)].concat();
                self.vertices.set_attribute(Attribute { semantic, floats, interpolation: Interpolation::Vertex });
            }
        }
        self.vertices.materials.resize(count, NONE);
        self.vertices.materials.extend(other.vertices.materials);
        self.vertices.positions.extend(other.vertices.positions);
    }
}
