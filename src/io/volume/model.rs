//! A grid's file as a model: a box with a medium whose strength suits the grid.

use glam::DVec3;

use super::detect::read;
use super::placed_grid::{PlacedGrid, box_mesh};
use crate::base::{Result, Warnings};
use crate::graph::{FileMaterial, MaterialLibrary, SceneGraph};
use crate::material::MaterialParameters;
use crate::math::Rgb;
use crate::medium::{Coefficients, Density, NEGATIVE_ROUNDING, is_signed_range};
use crate::mesh::{Attribute, Semantic};

/// The optical depth across the part of the grid that holds most of its mass.
const SMOKE_DEPTH: f64 = 10.0;
/// Smoke that absorbs a little has shading, and stands out from white.
const SMOKE_ALBEDO: f32 = 0.9;
const SMOKE_PHASE: f32 = 0.2;
/// The optical depth along the box's diagonal, where a field has the top of its range.
const FIELD_DEPTH: f64 = 20.0;

/// With the name of a `field`, that grid glows in the colours of its values. Otherwise the grid is smoke.
pub fn read_model(bytes: &[u8], field: Option<&str>, warnings: &mut Warnings) -> Result<SceneGraph> {
    let placed = read(bytes, field, warnings)?;
    let range @ [least, greatest] = placed.grid.range();
    if least == greatest && (field.is_some() || greatest == 0.0) {
        warnings.push(format!("every voxel of the grid has the value {greatest}"));
    }
    // The box leaves out what is clear. Smoke that has values well below 0 needs a `range`, which may show all of it.
    let clear_value = match field {
        Some(_) if is_signed_range(range) => 0.0,
        Some(_) => least,
        None if least < -NEGATIVE_ROUNDING * greatest => least,
        None => 0.0,
    };
    let part = placed.grid.part_above(clear_value);
    let mut mesh = box_mesh(&placed.placement, part)?;
    mesh.materials = vec![0; mesh.faces.len()];
    let medium = if field.is_some() {
        // The corners tell the field's range, as the vertices of any model do.
        mesh.set_attribute(Attribute::per_vertex(Semantic::ScalarField, range.repeat(4)));
        let diagonal = placed.placement.transform_vector3(part.size().as_dvec3()).length();
        let strength = Rgb::splat((FIELD_DEPTH / diagonal) as f32);
        Coefficients { sigma_a: strength, emission: strength, ..Coefficients::default() }
    } else {
        smoke(&placed)
    };

    let parameters = MaterialParameters::fog(medium, Some(Density::of_grid(placed.grid, placed.placement)));
    let materials = vec![FileMaterial { name: "volume".to_owned(), parameters }];
    let library = MaterialLibrary { materials, ..MaterialLibrary::default() };
    Ok(SceneGraph { materials: library.into(), ..SceneGraph::of_mesh(mesh.into(), DVec3::ZERO) })
}

/// Weighing each voxel by its mass gives a typical density, and the volume that the whole mass would fill at that.
fn smoke(PlacedGrid { grid, placement }: &PlacedGrid) -> Coefficients {
    let [sum, squares] = grid.moments();
    let typical_density = squares / sum;
    let voxel_volume = placement.matrix3.determinant().abs() / grid.size().as_dvec3().element_product();
    let side = (voxel_volume * sum / typical_density).cbrt();
    let sigma_t = Rgb::splat((SMOKE_DEPTH / (typical_density * side)) as f32);
    Coefficients { phase: SMOKE_PHASE, ..Coefficients::of_extinction(sigma_t, Rgb::splat(SMOKE_ALBEDO)) }.sanitized()
}
