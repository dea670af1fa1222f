//! The modifiers that tag a cage, which both the modifier stack and the limit surface of a scalar field apply.

use crate::base::{Result, bail};
use crate::mesh::{Mesh, SubdivisionRules};
use crate::scene::description::Modifier;
use crate::scene::values::Sharpness;

/// Applies a modifier that only tags the mesh. Returns `None` for any other.
pub fn apply_tag(mesh: &mut Mesh, modifier: &Modifier) -> Option<Result<()>> {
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
        _ => return None,
    })
}

/// Sharpens either some `edges`, or all edges whose faces differ by more than some `degrees`.
fn crease(mesh: &mut Mesh, edges: Option<&[[u32; 2]]>, degrees: Option<f64>, sharpness: f32) -> Result<()> {
    match (edges, degrees) {
        (Some(edges), None) => mesh.crease(edges, sharpness),
        (None, Some(degrees)) => mesh.crease_by_angle(degrees, sharpness),
        _ => bail!("give either `edges` or `angle`"),
    }
}
