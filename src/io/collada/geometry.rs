//! One `<geometry>` as a mesh. Its faces connect by their position indices.

use glam::{DVec3, DVec4, Vec4};

use super::primitives::{IndexInput, Primitives};
use super::sources::Pool;
use crate::base::Result;
use crate::graph::origin::{self, Measured};
use crate::io::colors;
use crate::io::xml::{self, Element, Ids, child};
use crate::mesh::{Attribute, Interpolation, Loose, Mesh, NONE, Semantic, triangulate_with_holes};
use crate::texture::UV_SETS;

pub struct Geometry {
    pub mesh: Mesh,
    pub lines: Loose,
}

/// Gives the number of the material that a symbol is bound to, from the `set` of each of the faces' UV inputs.
type MaterialOf<'a> = dyn FnMut(&str, &[usize]) -> Option<u32> + 'a;

pub fn read(
    geometry: Element<'_>,
    ids: &Ids<'_>,
    mut material_of: impl FnMut(&str, &[usize]) -> Option<u32>,
) -> Result<Measured<Geometry>> {
    let elements = || child(geometry, "mesh").into_iter().flat_map(|mesh| mesh.children());
    let mut faces = FaceReader::default();
    for element in elements() {
        if xml::has_any_tag(element, &["triangles", "polylist", "polygons", "tristrips", "trifans"]) {
            faces.add(Primitives::read(element)?, ids, &mut material_of)?;
        }
    }
    let mut lines = LineReader::default();
    for element in elements() {
        if xml::has_any_tag(element, &["lines", "linestrips"]) {
            lines.add(&Primitives::read(element)?, ids, &mut material_of)?;
        }
    }

    // The faces and the lines share one origin.
    let face_points = &faces.positions.pool.values;
    let points: Vec<DVec3> = face_points.iter().chain(&lines.ends).map(|point| point.truncate()).collect();
    let Measured { origin, value: mut positions } = origin::measured(&points);
    let mut lines = lines.finish();
    lines.vertices.positions = positions.split_off(face_points.len());
    Ok(Measured { origin, value: Geometry { mesh: Mesh { positions, ..faces.finish() }, lines } })
}

/// One attribute of the corners of a geometry's faces.
#[derive(Default)]
struct CornerAttribute {
    pool: Pool,
    /// The index in the pool or `NONE` for each corner, up to the last that has a value.
    indices: Vec<u32>,
}

impl CornerAttribute {
    /// Adds the values of some primitives, whose corners follow `first_corner` earlier ones.
    fn add(
        &mut self,
        input: IndexInput<'_>,
        primitives: &Primitives<'_>,
        first_corner: usize,
        ids: &Ids<'_>,
    ) -> Result<()> {
        let indices = self.pool.look_up(input, primitives, primitives.corners(), ids)?;
        self.indices.resize(first_corner, NONE);
        self.indices.extend(indices);
        Ok(())
    }

    /// Points the corners that have no value to a new `blank` one. Returns `None` if no corner has a value.
    fn completed(mut self, corner_count: usize, blank: DVec4) -> Option<Self> {
        if self.pool.values.is_empty() {
            return None;
        }
        let blank_index = self.pool.values.len() as u32;
        self.pool.values.push(blank);
        self.indices.resize(corner_count, NONE);
        for index in &mut self.indices {
            *index = blank_index.min(*index);
        }
        Some(self)
    }

    fn into_attribute(self, semantic: Semantic, corner_count: usize) -> Option<Attribute> {
        let Self { pool, indices } = self.completed(corner_count, DVec4::ZERO)?;
        let components = |value: &DVec4| value.as_vec4().to_array().into_iter().take(semantic.width());
        let floats = pool.values.iter().flat_map(components).collect();
        Some(Attribute { semantic, floats, interpolation: Interpolation::FaceVarying(indices) })
    }
}

/// Collects the faces of a geometry's primitive elements into one mesh.
#[derive(Default)]
struct FaceReader {
    mesh: Mesh,
    positions: CornerAttribute,
    normals: CornerAttribute,
    colors: CornerAttribute,
    uvs: [CornerAttribute; UV_SETS as usize],
}

impl FaceReader {
    fn add<'a>(
        &mut self,
        mut primitives: Primitives<'a>,
        ids: &Ids<'a>,
        material_of: &mut MaterialOf<'_>,
    ) -> Result<()> {
        if primitives.faces.is_empty() && primitives.holed_faces.is_empty() {
            return Ok(());
        }
        let Some(position_input) = primitives.input("POSITION", ids)? else {
            return Err(xml::error(primitives.element, "these faces have no VERTEX input with positions"));
        };
        self.triangulate_holed_faces(&mut primitives, position_input, ids)?;

        let first_corner = self.mesh.faces.corners.len();
        let mut uv_sets = Vec::new();
        for (uvs, input) in self.uvs.iter_mut().zip(primitives.inputs("TEXCOORD", ids)?) {
            uvs.add(input, &primitives, first_corner, ids)?;
            uv_sets.push(xml::count(input.element, "set")?.unwrap_or(0));
        }
        self.positions.add(position_input, &primitives, first_corner, ids)?;
        if let Some(input) = primitives.input("NORMAL", ids)? {
            self.normals.add(input, &primitives, first_corner, ids)?;
        }
        if let Some(input) = primitives.input("COLOR", ids)? {
            self.colors.add(input, &primitives, first_corner, ids)?;
        }

        let mut vertices = self.positions.indices[first_corner..].iter().copied();
        for face in &primitives.faces {
            self.mesh.faces.push(vertices.by_ref().take(face.len()));
        }
        let material = material_of(primitives.element.attribute("material").unwrap_or_default(), &uv_sets);
        self.mesh.materials.resize(self.mesh.faces.len(), material.unwrap_or(NONE));
        Ok(())
    }

    fn triangulate_holed_faces(
        &mut self,
        primitives: &mut Primitives<'_>,
        position_input: IndexInput<'_>,
        ids: &Ids<'_>,
    ) -> Result<()> {
        let pool = &mut self.positions.pool;
        for rings in std::mem::take(&mut primitives.holed_faces) {
            let corners = rings.concat();
            let indices = pool.look_up(position_input, primitives, corners.iter().copied(), ids)?;
            let points: Vec<DVec3> = indices.iter().map(|&index| pool.values[index as usize].truncate()).collect();

            let mut hole_starts = Vec::new();
            let mut start = 0;
            for ring in &rings[..rings.len() - 1] {
                start += ring.len();
                hole_starts.push(start);
            }
            for triangle in triangulate_with_holes(&points, &hole_starts) {
                primitives.faces.push(triangle.map(|point| corners[point]).to_vec());
            }
        }
        Ok(())
    }

    /// The mesh with its attributes, as yet without its positions.
    fn finish(self) -> Mesh {
        let mut mesh = self.mesh;
        let corner_count = mesh.faces.corners.len();
        mesh.attributes.extend(self.normals.into_attribute(Semantic::Normal, corner_count));
        for (uvs, set) in self.uvs.into_iter().zip(0..) {
            mesh.attributes.extend(uvs.into_attribute(Semantic::TexCoord(set), corner_count));
        }
        if let Some(CornerAttribute { pool, indices }) = self.colors.completed(corner_count, DVec4::ONE) {
            colors::set_by_corner(&mut mesh, indices.iter().map(|&index| pool.values[index as usize].as_vec4()));
        }
        mesh
    }
}

/// Collects the segments of a geometry's `<lines>` and `<linestrips>`. Each segment has two ends of its own.
#[derive(Default)]
struct LineReader {
    pool: Pool,
    ends: Vec<DVec4>,
    /// The colour of each end, up to the last that has one.
    colors: Vec<Vec4>,
    /// The material of each segment.
    materials: Vec<u32>,
}

impl LineReader {
    fn add<'a>(&mut self, primitives: &Primitives<'a>, ids: &Ids<'a>, material_of: &mut MaterialOf<'_>) -> Result<()> {
        let first_end = self.ends.len();
        let ends = self.values_at_ends(primitives, "POSITION", ids)?;
        self.ends.extend(ends);
        let colors = self.values_at_ends(primitives, "COLOR", ids)?;
        if !colors.is_empty() {
            self.colors.resize(first_end, Vec4::ONE);
            self.colors.extend(colors.iter().map(|color| color.as_vec4()));
        }
        let material = material_of(primitives.element.attribute("material").unwrap_or_default(), &[]);
        self.materials.resize(self.ends.len() / 2, material.unwrap_or(NONE));
        Ok(())
    }

    /// The value of an input at each end, or nothing if the lines have no such input.
    fn values_at_ends<'a>(&mut self, primitives: &Primitives<'a>, semantic: &str, ids: &Ids<'a>) -> Result<Vec<DVec4>> {
        let Some(input) = primitives.input(semantic, ids)? else { return Ok(Vec::new()) };
        let indices = self.pool.look_up(input, primitives, primitives.corners(), ids)?;
        Ok(indices.iter().map(|&index| self.pool.values.get(index as usize).copied().unwrap_or(DVec4::ONE)).collect())
    }

    /// The lines, as yet without their positions.
    fn finish(mut self) -> Loose {
        let mut lines = Loose::default();
        if !self.colors.is_empty() {
            self.colors.resize(self.ends.len(), Vec4::ONE);
            colors::set(&mut lines.vertices, &self.colors, Interpolation::Vertex);
        }
        lines.vertices.materials = self.materials;
        lines.segments = Some((0..self.ends.len() as u32 / 2).map(|segment| [2 * segment, 2 * segment + 1]).collect());
        lines
    }
}
