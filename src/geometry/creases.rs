//! The `crease` modifier, which both the modifier stack and the limit surface of a scalar field apply.

use crate::base::{Result, bail};
use crate::mesh::Mesh;
use crate::scene::values::{Angle, Sharpness};

/// Sharpens either some `edges`, or all edges whose faces differ by more than an `angle`.
pub fn crease(
    mesh: &mut Mesh,
    edges: Option<&[[u32; 2]]>,
    angle: Option<Angle>,
    sharpness: Option<Sharpness>,
) -> Result<()> {
    let sharpness = sharpness.map_or(f32::INFINITY, |sharpness| sharpness.0);
    match (edges, angle) {
        (Some(edges), None) => mesh.crease(edges, sharpness),
        (None, Some(angle)) => mesh.crease_by_angle(angle.0, sharpness),
        _ => bail!("give either `edges` or `angle`"),
    }
}
