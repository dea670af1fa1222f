//! The basic shapes. Cubes and planes become meshes, and round shapes stay analytic.

use glam::{DAffine3, DMat3, DVec3, Vec2};

use super::prim::PrimAt;
use crate::accel::shape::{Quadric, ShapeKind};
use crate::base::Result;
use crate::mesh::{Attribute, Mesh, Semantic, Smoothing};

/// A unit shape, and the map that gives it its size and its place.
pub type Part = (ShapeKind, DAffine3);

/// The turn from +Y to the axis that a prim names.
fn turn_to_axis(at: PrimAt<'_>) -> Result<DAffine3> {
    let turns = [
        ("Z", DMat3::from_cols(DVec3::X, DVec3::Z, DVec3::NEG_Y)),
        ("Y", DMat3::IDENTITY),
        ("X", DMat3::from_cols(DVec3::NEG_Y, DVec3::X, DVec3::Z)),
    ];
    at.choice("axis", &turns).map(DAffine3::from_mat3)
}

/// The map that gives a unit shape about Y a radius, and lets it reach from one height by a signed `length`.
fn sized(radius: f64, base: f64, length: f64) -> DAffine3 {
    let scale = DVec3::new(radius, length, radius * length.signum());
    DAffine3::from_translation(DVec3::Y * base) * DAffine3::from_scale(scale)
}

/// The side of a cylinder or a cone between two radii, about Y and centred.
pub fn side([bottom, top]: [f64; 2], height: f64) -> Part {
    let widest = bottom.max(top);
    let start = bottom / widest;
    let slope = (top - bottom) / widest;
    let quadric = Quadric::of_revolution([start * start, 2.0 * start * slope, slope * slope]);
    (ShapeKind::Quadric(quadric.into()), sized(widest, -height / 2.0, height))
}

/// The parts of a sphere, a cylinder, a cone or a capsule. Any that has no size is left out.
pub fn round_parts(at: PrimAt<'_>) -> Result<Vec<Part>> {
    let kind = at.prim.kind.as_str();
    let is_capsule = kind.starts_with("Capsule");
    let usual_size = if is_capsule { 0.5 } else { 1.0 };
    let radius = at.number_or("radius", usual_size).abs();
    let height = at.number_or("height", 2.0 * usual_size).abs();
    let radii = match kind {
        "Cone" => [radius, 0.0],
        "Cylinder_1" | "Capsule_1" => ["radiusBottom", "radiusTop"].map(|name| at.number_or(name, usual_size).abs()),
        _ => [radius; 2],
    };
    let end = |radius: f64, outward: f64| {
        let base = outward * height / 2.0;
        if is_capsule {
            (ShapeKind::Quadric(Quadric::of_revolution([1.0, 0.0, -1.0]).into()), sized(radius, base, outward * radius))
        } else {
            (ShapeKind::Disk, sized(radius, base, outward * radius))
        }
    };
    let mut parts = if kind == "Sphere" {
        vec![(ShapeKind::Sphere, sized(radius, 0.0, radius))]
    } else {
        vec![side(radii, height), end(radii[0], -1.0), end(radii[1], 1.0)]
    };
    parts.retain(|(_, map)| map.inverse().is_finite());
    let turn = turn_to_axis(at)?;
    Ok(parts.into_iter().map(|(kind, map)| (kind, turn * map)).collect())
}

/// A cube or a plane.
pub fn flat_mesh(at: PrimAt<'_>) -> Result<Mesh> {
    let mut mesh;
    if at.prim.kind == "Cube" {
        let half = at.number_or("size", 2.0) as f32 / 2.0;
        let corners = (0..8).map(|corner| [1, 2, 4].map(|bit| if corner & bit == 0 { -half } else { half }));
        mesh =
            Mesh::new(corners, [[0, 2, 3, 1], [4, 5, 7, 6], [0, 1, 5, 4], [2, 6, 7, 3], [0, 4, 6, 2], [1, 3, 7, 5]])?;
    } else {
        let axes = [("Z", [DVec3::X, DVec3::Y]), ("Y", [DVec3::X, DVec3::NEG_Z]), ("X", [DVec3::NEG_Z, DVec3::Y])];
        let [across, along] = at.choice("axis", &axes)?;
        let across = across * at.number_or("width", 2.0) / 2.0;
        let along = along * at.number_or("length", 2.0) / 2.0;
        let corners = [-across - along, across - along, across + along, along - across];
        mesh = Mesh::new(corners.map(|corner| corner.as_vec3().into()), [[0, 1, 2, 3]])?;
    }
    let corners = (0..mesh.faces.corners.len() as u32).map(|corner| corner % 4).collect();
    mesh.set_attribute(Attribute::face_varying(
        Semantic::TexCoord(0),
        vec![Vec2::ZERO, Vec2::X, Vec2::ONE, Vec2::Y],
        corners,
    ));
    mesh.set_smoothing(Smoothing::Flat);
    Ok(mesh)
}
