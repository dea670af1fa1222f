//! The scene's analytic shapes as unit shapes under transforms.

use glam::{DAffine3, DMat3, DVec3};

use crate::accel::shape::{Quadric, ShapeKind};
use crate::base::{Error, Result};
use crate::math::{Aabb, rotation_from_y_to};
use crate::scene::description::ShapeDesc;
use crate::scene::values::Direction;

/// A unit shape, and the map that gives it its size and place in its object.
#[derive(Clone)]
pub struct ShapePiece {
    pub kind: ShapeKind,
    pub map: DAffine3,
}

impl ShapePiece {
    fn new(kind: ShapeKind, linear: DMat3, origin: impl Into<DVec3>) -> Self {
        Self { kind, map: DAffine3::from_mat3_translation(linear, origin.into()) }
    }
}

/// The pieces of an analytic shape: its surface and any caps. A mesh has none.
pub fn shape_pieces(desc: &ShapeDesc) -> Result<Vec<ShapePiece>> {
    let facing = |normal: Option<Direction>| rotation_from_y_to(normal.map_or(DVec3::Y, |normal| normal.0));
    let one = |kind, linear, origin: [f64; 3]| Ok(vec![ShapePiece::new(kind, linear, origin)]);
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
            Revolution { base, top, radius: radius.0, coefficients: [1.0, 0.0, 0.0], has_caps: caps.unwrap_or(true) }
                .pieces()
        }
        ShapeDesc::Cone { base, top, radius, top_radius, caps } => {
            let top_radius = top_radius.map_or(0.0, |radius| radius.0);
            let widest = radius.0.max(top_radius);
            let start = radius.0 / widest;
            let slope = (top_radius - radius.0) / widest;
            let coefficients = [start * start, 2.0 * start * slope, slope * slope];
            Revolution { base, top, radius: widest, coefficients, has_caps: caps.unwrap_or(true) }.pieces()
        }
        ShapeDesc::Paraboloid { base, top, radius, caps } => {
            Revolution { base, top, radius: radius.0, coefficients: [0.0, 1.0, 0.0], has_caps: caps.unwrap_or(false) }
                .pieces()
        }
        ShapeDesc::Hyperboloid { radius, waist, .. } if waist.0 > radius.0 => {
            Err(Error::new("must not be more than `radius`").under("waist"))
        }
        ShapeDesc::Hyperboloid { base, top, radius, waist, caps } => {
            // With the waist w as a share of the radius, r² = w² + (1 - w²)(2y - 1)².
            let flare = 4.0 * (1.0 - (waist.0 / radius.0).powi(2));
            let coefficients = [1.0, -flare, flare];
            Revolution { base, top, radius: radius.0, coefficients, has_caps: caps.unwrap_or(false) }.pieces()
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

/// A quadric of revolution: the surface (r / `radius`)² = a + by + cy², with y running from 0 at `base` to 1 at `top`.
struct Revolution {
    base: [f64; 3],
    top: [f64; 3],
    radius: f64,
    coefficients: [f64; 3],
    has_caps: bool,
}

impl Revolution {
    fn pieces(self) -> Result<Vec<ShapePiece>> {
        let Self { radius, coefficients: [a, b, c], .. } = self;
        let base = DVec3::from(self.base);
        let top = DVec3::from(self.top);
        let axis = (top - base).try_normalize().ok_or_else(|| Error::new("must differ from `base`").under("top"))?;
        let stretch = DMat3::from_diagonal(DVec3::new(radius, base.distance(top), radius));
        let side = ShapeKind::Quadric(Quadric::of_revolution([a, b, c]).into());

        let mut pieces = vec![ShapePiece::new(side, rotation_from_y_to(axis) * stretch, base)];
        for (center, normal, squared_share) in [(base, -axis, a), (top, axis, a + b + c)] {
            if self.has_caps && squared_share > 1e-12 {
                // The cap is a hair wider than the rim, so that no ray slips between the two.
                let cap_radius = radius * squared_share.sqrt() * (1.0 + 1e-9);
                pieces.push(ShapePiece::new(ShapeKind::Disk, rotation_from_y_to(normal) * cap_radius, center));
            }
        }
        Ok(pieces)
    }
}
