//! A `Mesh` prim, with its primvars and its tags for subdivision.

use glam::Vec3;

use super::prim::PrimAt;
use super::primvars::{Primvar, Rate, VaryingPrimvars};
use crate::base::{Result, Warnings, bail};
use crate::mesh::{
    Attribute, BoundaryRule, CageSurface, CreaseRule, FaceVaryingRule, Interpolation, Mesh, NONE, Semantic, Smoothing,
    SubdivisionRules, TriangleRule, edge_key, sharpness_of_file,
};

/// The tokens of each of a mesh's attributes. The first is USD's default.
pub const SCHEMES: [(&str, Option<CageSurface>); 4] = [
    ("catmullClark", Some(CageSurface::CatmullClark)),
    ("loop", Some(CageSurface::Loop)),
    ("bilinear", Some(CageSurface::Bilinear)),
    ("none", None),
];
pub const BOUNDARY_RULES: [(&str, BoundaryRule); 3] = [
    ("edgeAndCorner", BoundaryRule::EdgeAndCorner),
    ("edgeOnly", BoundaryRule::EdgeOnly),
    ("none", BoundaryRule::None),
];
pub const FACE_VARYING_RULES: [(&str, FaceVaryingRule); 6] = [
    ("cornersPlus1", FaceVaryingRule::CornersPlus1),
    ("none", FaceVaryingRule::None),
    ("cornersOnly", FaceVaryingRule::CornersOnly),
    ("cornersPlus2", FaceVaryingRule::CornersPlus2),
    ("boundaries", FaceVaryingRule::Boundaries),
    ("all", FaceVaryingRule::All),
];
pub const TRIANGLE_RULES: [(&str, TriangleRule); 2] =
    [("catmullClark", TriangleRule::CatmullClark), ("smooth", TriangleRule::Smooth)];

/// What a mesh needs beside its own attributes.
pub struct MeshPlan {
    pub primvars: VaryingPrimvars,
    pub material: u32,
    /// The numbers of the faces of each subset, with its material.
    pub subsets: Vec<(Vec<u32>, u32)>,
}

/// A face of the file that has at least three corners.
struct FileFace {
    number: usize,
    corners: std::ops::Range<usize>,
}

/// Reads a mesh whose points are at `positions`. A primvar or a tag that does not fit it is left out with a warning.
pub fn read(at: PrimAt<'_>, positions: Vec<Vec3>, plan: &MeshPlan, warnings: &mut Warnings) -> Result<Mesh> {
    let vertices = at.indices("faceVertexIndices", positions.len())?;
    let counts = at.indices("faceVertexCounts", u32::MAX as usize)?;
    let corner_count: u64 = counts.iter().copied().map(u64::from).sum();
    if corner_count != vertices.len() as u64 {
        bail!("`faceVertexCounts` add up to {corner_count}, but there are {} `faceVertexIndices`", vertices.len());
    }

    let mut mesh = Mesh { positions, ..Mesh::default() };
    let mut faces = Vec::new();
    let mut first = 0;
    for (number, &count) in counts.iter().enumerate() {
        let corners = first..first + count as usize;
        first = corners.end;
        if count >= 3 {
            mesh.faces.push(vertices[corners.clone()].iter().copied());
            faces.push(FileFace { number, corners });
        }
    }
    mesh.check_positions()?;
    mesh.materials = materials_of(&faces, counts.len(), plan);
    read_rules(at, &mut mesh)?;

    let mut warn_if_failed = |result: Result<()>| {
        if let Err(error) = result {
            warnings.push(at.prim.message(&format!("{}, so that was left out", error.cause())));
        }
    };
    for (name, semantic) in plan.primvars.attributes() {
        warn_if_failed(add_primvar(at, &name, semantic, &faces, &mut mesh));
    }
    if mesh.tags.surface.is_none() {
        let name = if at.numbers("primvars:normals").is_empty() { "normals" } else { "primvars:normals" };
        warn_if_failed(add_primvar(at, name, Semantic::Normal, &faces, &mut mesh));
        if mesh.normals().is_none() {
            mesh.set_smoothing(Smoothing::Flat);
        }
    }
    warn_if_failed(add_creases(at, &mut mesh));
    warn_if_failed(add_corners(at, &mut mesh));
    warn_if_failed(add_holes(at, &faces, counts.len(), &mut mesh));

    if at.text("orientation") == Some("leftHanded") {
        mesh.reverse_faces(|_| true);
    }
    Ok(mesh)
}

fn materials_of(faces: &[FileFace], file_face_count: usize, plan: &MeshPlan) -> Vec<u32> {
    if plan.material == NONE && plan.subsets.is_empty() {
        return Vec::new();
    }
    let mut materials = vec![plan.material; file_face_count];
    for (subset, material) in &plan.subsets {
        for &face in subset.iter().filter(|&&face| (face as usize) < file_face_count) {
            materials[face as usize] = *material;
        }
    }
    faces.iter().map(|face| materials[face.number]).collect()
}

fn read_rules(at: PrimAt<'_>, mesh: &mut Mesh) -> Result<()> {
    mesh.tags.surface = at.choice("subdivisionScheme", &SCHEMES)?;
    mesh.tags.has_indexed_seams = true;
    mesh.tags.rules = SubdivisionRules {
        boundary: at.choice("interpolateBoundary", &BOUNDARY_RULES)?,
        face_varying: at.choice("faceVaryingLinearInterpolation", &FACE_VARYING_RULES)?,
        creasing: CreaseRule::Uniform,
        triangles: at.choice("triangleSubdivisionRule", &TRIANGLE_RULES)?,
    };
    Ok(())
}

fn add_primvar(at: PrimAt<'_>, name: &str, semantic: Semantic, faces: &[FileFace], mesh: &mut Mesh) -> Result<()> {
    let Some(primvar) = Primvar::read(at, name, semantic, Rate::Vertex)? else { return Ok(()) };
    let Some(last) = faces.last() else { return Ok(()) };
    let needed = match primvar.rate {
        Rate::Prim => 1,
        Rate::Face => last.number + 1,
        Rate::Vertex => mesh.positions.len(),
        Rate::Corner => last.corners.end,
    };
    primvar.check_len(name, needed)?;

    let element = |face: &FileFace, corner: usize| match primvar.rate {
        Rate::Face => face.number,
        Rate::Corner => corner,
        Rate::Prim | Rate::Vertex => 0,
    };
    let elements = faces.iter().flat_map(|face| face.corners.clone().map(move |corner| element(face, corner)));
    mesh.set_attribute(if primvar.rate == Rate::Vertex {
        primvar.per_vertex(0..needed)
    } else if primvar.indices.is_none() && !semantic.is_derived() {
        // Without indices, equal values are taken for one, as the programs that write such files mean it.
        Attribute::from_corners(semantic, elements.map(|element| primvar.value_of(element)))
    } else {
        let indices = elements.map(|element| primvar.index_of(element)).collect();
        Attribute { semantic, floats: primvar.floats, interpolation: Interpolation::FaceVarying(indices) }
    });
    Ok(())
}

/// Creases are chains of vertices, with a sharpness for each chain or for each edge.
fn add_creases(at: PrimAt<'_>, mesh: &mut Mesh) -> Result<()> {
    let vertices = at.indices("creaseIndices", mesh.positions.len())?;
    let lengths = at.indices("creaseLengths", vertices.len() + 1)?;
    let sharpnesses = at.numbers("creaseSharpnesses");
    let mut rest = &vertices[..];
    let mut edge = 0;
    for (chain, &length) in lengths.iter().enumerate() {
        let Some(chain_vertices) = rest.split_off(..length as usize) else {
            bail!("`creaseLengths` add up to more than the {} `creaseIndices`", vertices.len());
        };
        for &[a, b] in chain_vertices.array_windows() {
            let Some(&sharpness) = sharpnesses.get(if sharpnesses.len() == lengths.len() { chain } else { edge })
            else {
                bail!("`creaseSharpnesses` has a number neither for each crease nor for each edge");
            };
            if sharpness > 0.0 && a != b {
                mesh.tags.creases.insert(edge_key(a, b), sharpness_of_file(sharpness as f32));
            }
            edge += 1;
        }
    }
    Ok(())
}

fn add_corners(at: PrimAt<'_>, mesh: &mut Mesh) -> Result<()> {
    let vertices = at.indices("cornerIndices", mesh.positions.len())?;
    let sharpnesses = at.numbers("cornerSharpnesses");
    if sharpnesses.len() < vertices.len() {
        bail!("`cornerSharpnesses` has fewer numbers than `cornerIndices`");
    }
    for (&vertex, &sharpness) in vertices.iter().zip(sharpnesses.iter()) {
        mesh.sharpen_corners(&[vertex], sharpness_of_file(sharpness as f32))?;
    }
    Ok(())
}

fn add_holes(at: PrimAt<'_>, faces: &[FileFace], file_face_count: usize, mesh: &mut Mesh) -> Result<()> {
    let kept_number = |&hole: &u32| faces.binary_search_by_key(&(hole as usize), |face| face.number).ok();
    let holes = at.indices("holeIndices", file_face_count)?;
    mesh.make_holes(&Vec::from_iter(holes.iter().filter_map(kept_number).map(|face| face as u32)))
}
