//! The modifiers that tag or edit a cage, which both the modifier stack and the limit surface of a scalar field apply.

use crate::base::{Result, bail};
use crate::mesh::halfedge::{HalfEdgeMesh, VertexId};
use crate::mesh::{Mesh, SubdivisionRules};
use crate::scene::description::Modifier;
use crate::scene::values::Sharpness;

/// Applies a modifier that needs nothing but the mesh, and does not refine it. Returns `None` for any other.
pub fn apply_edit(mesh: &mut Mesh, modifier: &Modifier) -> Option<Result<()>> {
    let or_infinite = |sharpness: Option<Sharpness>| sharpness.map_or(f32::INFINITY, |sharpness| sharpness.0);
    Some(match *modifier {
        Modifier::Crease { ref edges, angle, sharpness } => {
            crease(mesh, edges.as_deref(), angle.map(|angle| angle.0), or_infinite(sharpness))
        }
        Modifier::Corner { ref vertices, sharpness } => mesh.sharpen_corners(vertices, or_infinite(sharpness)),
        Modifier::Hole { ref faces } => mesh.make_holes(faces),
        Modifier::Rules { boundary, face_varying, creasing, triangles } => {
            let before = mesh.subdivision_rules();
            mesh.set_subdivision_rules(SubdivisionRules {
                boundary: boundary.unwrap_or(before.boundary),
                face_varying: face_varying.unwrap_or(before.face_varying),
                creasing: creasing.unwrap_or(before.creasing),
                triangles: triangles.unwrap_or(before.triangles),
            });
            Ok(())
        }
        Modifier::Flip { ref edges } => edit_edges(mesh, edges, HalfEdgeMesh::flip),
        Modifier::Split { ref edges } => edit_edges(mesh, edges, HalfEdgeMesh::split),
        Modifier::Collapse { ref edges } => edit_edges(mesh, edges, HalfEdgeMesh::collapse),
        Modifier::Move { ref vertices, by } => mesh.move_vertices(vertices, by.into()),
        Modifier::Smooth { factor, iterations } => mesh.smooth(factor.unwrap_or(0.5), iterations.unwrap_or(1)),
        Modifier::Weld { distance } => {
            let usual_distance = || 1e-6 * f64::from(mesh.bounds().size().max_element());
            mesh.weld(distance.map_or_else(usual_distance, |distance| distance.0))
        }
        Modifier::Triangulate {} => {
            mesh.triangulate();
            Ok(())
        }
        Modifier::Subdivide { .. } | Modifier::Displace { .. } | Modifier::Morph { .. } => return None,
    })
}

fn edit_edges<T>(
    mesh: &mut Mesh,
    edges: &[[u32; 2]],
    edit: fn(&mut HalfEdgeMesh, VertexId, VertexId) -> Result<T>,
) -> Result<()> {
    let mut linked = HalfEdgeMesh::from(&*mesh);
    for &[from, to] in edges {
        edit(&mut linked, VertexId(from), VertexId(to))?;
    }
    *mesh = Mesh::from(&linked);
    Ok(())
}

/// Sharpens either some `edges`, or all edges whose faces differ by more than some `degrees`.
fn crease(mesh: &mut Mesh, edges: Option<&[[u32; 2]]>, degrees: Option<f64>, sharpness: f32) -> Result<()> {
    match (edges, degrees) {
        (Some(edges), None) => mesh.crease(edges, sharpness),
        (None, Some(degrees)) => mesh.crease_by_angle(degrees, sharpness),
        _ => bail!("give either `edges` or `angle`"),
    }
}
