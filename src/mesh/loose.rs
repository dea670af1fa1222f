//! Loose geometry: points and lines, which have no surface.

use glam::Vec3;

use super::attribute::{Attribute, Interpolation, Semantic};
use super::faces::NONE;
use super::polygon_mesh::Mesh;
use crate::math::Aabb;

/// Points and line segments.
#[derive(Clone, Default)]
pub struct Loose {
    /// A mesh without faces. It has one attribute value for each vertex, and one material for each segment.
    pub vertices: Mesh,
    /// A point is a segment whose ends are the same. `None` stands for a point at each vertex.
    pub segments: Option<Vec<[u32; 2]>>,
    /// The radius of the balls and tubes, if the file states one.
    pub radius: Option<f32>,
}

impl Loose {
    /// A point at each of a mesh's vertices. Where a vertex's corners differ in colour, the last corner decides.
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
        let is_shown = |attribute: &Attribute| {
            matches!(attribute.semantic, Semantic::Color | Semantic::Alpha | Semantic::ScalarField)
        };
        let attributes = attributes.into_iter().filter(is_shown).map(by_vertex).collect();
        Self { vertices: Mesh { positions, attributes, ..Mesh::default() }, segments: None, radius: None }
    }

    /// Segments between a mesh's vertices.
    pub fn lines(mesh: Mesh, segments: Vec<[u32; 2]>) -> Self {
        Self { segments: Some(segments), ..Self::points(mesh) }
    }

    /// The segments of a line through some vertices. A single vertex makes a point.
    pub fn polyline(vertices: &[u32]) -> impl Iterator<Item = [u32; 2]> {
        let lone = if let &[vertex] = vertices { Some([vertex; 2]) } else { None };
        vertices.windows(2).map(|pair| [pair[0], pair[1]]).chain(lone)
    }

    /// Makes a point of each vertex that no segment has.
    pub fn add_lone_vertices(&mut self) {
        let Some(segments) = &mut self.segments else { return };
        let mut is_lone = vec![true; self.vertices.positions.len()];
        for &vertex in segments.as_flattened() {
            is_lone[vertex as usize] = false;
        }
        for (vertex, is_lone) in (0..).zip(is_lone) {
            if is_lone {
                segments.push([vertex; 2]);
            }
        }
    }

    /// The number of segments, points included.
    pub fn segment_count(&self) -> usize {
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
        Aabb::around((0..self.segment_count()).flat_map(|segment| self.positions(segment)))
    }

    /// Adds more points and lines after these.
    pub fn append(&mut self, added: Self) {
        if self.segment_count() == 0 {
            *self = added;
            return;
        }
        let shift = self.vertices.positions.len() as u32;
        let count = self.segment_count();
        let old_segments = (0..count).map(|segment| self.ends(segment));
        let new_segments = (0..added.segment_count()).map(|segment| added.ends(segment).map(|vertex| vertex + shift));
        self.segments = Some(old_segments.chain(new_segments).collect());
        for semantic in [Semantic::Color, Semantic::Alpha] {
            let floats = |mesh: &Mesh| match mesh.attribute(semantic) {
                Some(attribute) => attribute.floats.clone(),
                None => vec![semantic.neutral(); semantic.width() * mesh.positions.len()],
            };
            if self.vertices.attribute(semantic).or(added.vertices.attribute(semantic)).is_some() {
                let floats = [floats(&self.vertices), floats(&added.vertices)].concat();
                self.vertices.set_attribute(Attribute { semantic, floats, interpolation: Interpolation::Vertex });
            }
        }
        self.vertices.materials.resize(count, NONE);
        self.vertices.materials.extend(added.vertices.materials);
        self.vertices.positions.extend(added.vertices.positions);
    }
}
