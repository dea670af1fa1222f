//! The scene's analytic shapes as unit shapes under transforms.

use glam::{DAffine3, DMat3, DVec3};

use crate::accel::shape::{Quadric, ShapeKind};
use crate::base::{Error, Result};
use crate::math::{Aabb, frame_along};
use crate::scene::description::ShapeDesc;
use crate::scene::values::Direction;

/// The pieces of an object: its surface and any caps. A mesh has none.
pub fn analytic_shapes(desc: &ShapeDesc) -> Result<Vec<(ShapeKind, DAffine3)>> {
    let facing = |normal: Option<Direction>| frame_along(normal.map_or(DVec3::Y, |normal| normal.0));
    let one =
        |shape, linear, origin: [f64; 3]| Ok(vec![(shape, DAffine3::from_mat3_translation(linear, origin.into()))]);
    match *desc {
        ShapeDesc::Mesh { .. }
        | ShapeDesc::Bezier { .. }
        | ShapeDesc::Lathe { .. }
        | ShapeDesc::Tube { .. }
        | ShapeDesc::Box { .. }
        | ShapeDesc::Points { .. }
        | ShapeDesc::Lines { .. } => Ok(Vec::new()),
        ShapeDesc::Plane { point, normal } => one(ShapeKind::Plane, facing(normal), point),
        ShapeDesc::Disk { center, normal, radius } => one(ShapeKind::Disk, facing(normal) * radius.0, center),
        ShapeDesc::Sphere { center, radius } => one(ShapeKind::Sphere, DMat3::IDENTITY * radius.0, center),
        ShapeDesc::Ellipsoid { center, radii } => {
            one(ShapeKind::Sphere, DMat3::from_diagonal(radii.map(|radius| radius.0).into()), center)
        }
        ShapeDesc::Rectangle { corner, edge_u: Direction(u), edge_v: Direction(v) } => match u.cross(v) {
            normal if normal.length() > 1e-9 * u.length() * v.length() => {
                one(ShapeKind::Square, DMat3::from_cols(v, normal.normalize() * u.length(), u), corner)
            }
            _ => Err(Error::new("the two edges are parallel, so the rectangle has no area").under("edge_v")),
        },
        ShapeDesc::Cylinder { base, top, radius, caps } => {
            revolve([base, top], radius.0, [1.0, 0.0, 0.0], caps.unwrap_or(true))
        }
        ShapeDesc::Cone { base, top, radius, top_radius, caps } => {
            let top_radius = top_radius.map_or(0.0, |radius| radius.0);
            let widest = radius.0.max(top_radius);
            let start = radius.0 / widest;
            let slope = (top_radius - radius.0) / widest;
            revolve([base, top], widest, [start * start, 2.0 * start * slope, slope * slope], caps.unwrap_or(true))
        }
        ShapeDesc::Paraboloid { base, top, radius, caps } => {
            revolve([base, top], radius.0, [0.0, 1.0, 0.0], caps.unwrap_or(false))
        }
        ShapeDesc::Hyperboloid { radius, waist, .. } if waist.0 > radius.0 => {
            Err(Error::new("must not be more than `radius`").under("waist"))
        }
        ShapeDesc::Hyperboloid { base, top, radius, waist, caps } => {
            // r² = w² + (1 - w²)(2y - 1)²
            let flare = 4.0 * (1.0 - (waist.0 / radius.0).powi(2));
            revolve([base, top], radius.0, [1.0, -flare, flare], caps.unwrap_or(false))
        }
        ShapeDesc::Quadric { coefficients, .. } if coefficients[..9] == [0.0; 9] => {
            Err(Error::new("the equation has no x, y or z in it").under("coefficients"))
        }
        ShapeDesc::Quadric { coefficients, r#box } => match r#box.map(|corner| DVec3::from(corner).as_vec3()) {
            [min, max] if min.cmplt(max).all() => {
                one(ShapeKind::Quadric(Quadric::new(coefficients, Aabb { min, max }).into()), DMat3::IDENTITY, [0.0; 3])
            }
            _ => Err(Error::new("the first corner must be below the second on every axis").under("box")),
        },
    }
}

/// The surface (r / `radius`)² = a + by + cy², with y running from 0 to 1 between the `ends`.
fn revolve(ends: [[f64; 3]; 2], radius: f64, [a, b, c]: [f64; 3], caps: bool) -> Result<Vec<(ShapeKind, DAffine3)>> {
    let [base, top] = ends.map(DVec3::from);
    let axis = (top - base).try_normalize().ok_or_else(|| Error::new("must differ from `base`").under("top"))?;
    let stretch = DMat3::from_diagonal(DVec3::new(radius, base.distance(top), radius));
    let mut pieces = vec![(
        ShapeKind::Quadric(Quadric::of_revolution([a, b, c]).into()),
        DAffine3::from_mat3_translation(frame_along(axis) * stretch, base),
    )];
    for (center, normal, share) in [(base, -axis, a), (top, axis, a + b + c)] {
        // A hair wider than the rim, so that no ray slips between the two.
        if caps && share > 1e-12 {
            pieces.push((
                ShapeKind::Disk,
                DAffine3::from_mat3_translation(frame_along(normal) * (radius * share.sqrt() * (1.0 + 1e-9)), center),
            ));
        }
    }
    Ok(pieces)
}
