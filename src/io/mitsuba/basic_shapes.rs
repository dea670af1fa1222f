//! Mitsuba's shapes that need no file.

use glam::{DAffine3, DMat3, DVec2, DVec3, Vec2};

use super::document::Plugin;
use crate::accel::shape::ShapeKind;
use crate::base::{Result, bail};
use crate::io::whole_scene::shapes::{self, GridPoint, Surface};
use crate::io::whole_scene::shining_along;
use crate::mesh::{Mesh, Semantic};

/// What decides whether a shape can stay analytic.
#[derive(Clone, Copy)]
pub struct Needs {
    pub is_inside_out: bool,
    pub has_texture: bool,
    pub is_lamp: bool,
}

pub fn flip_v(mesh: &mut Mesh) {
    for uv in mesh.values_mut::<Vec2>(Semantic::TexCoord(0)) {
        uv.y = 1.0 - uv.y;
    }
}

/// A shape that needs no file, or `None` if it is left out. Its position is put into `to_world`.
pub fn basic_shape(plugin: Plugin<'_>, needs: Needs, to_world: &mut DAffine3) -> Result<Option<Surface>> {
    let radius = plugin.number_or("radius", 1.0)?;
    let mut mesh = match plugin.kind() {
        // One light for the whole rectangle gives less noise than one for each half.
        "rectangle" if needs.is_lamp => {
            let normal = if needs.is_inside_out { DVec3::NEG_Z } else { DVec3::Z };
            let map = DAffine3::from_cols(DVec3::NEG_Y * 2.0, normal, DVec3::X * 2.0, DVec3::new(-1.0, 1.0, 0.0));
            return Ok(Some(Surface::Shape(ShapeKind::Square, map)));
        }
        "rectangle" | "heightfield" => square([DVec3::X, DVec3::Y], DVec3::ZERO),
        "cube" => cube(),
        "sphere" => {
            *to_world *= DAffine3::from_translation(plugin.vector("center")?.unwrap_or_default());
            if !needs.is_inside_out {
                return Ok(Some(Surface::sphere(radius)));
            }
            shapes::sphere_zone(radius, [-radius, radius], 360.0)
        }
        "cylinder" => {
            let start = plugin.vector("p0")?.unwrap_or_default();
            let axis = plugin.vector("p1")?.unwrap_or(DVec3::Z) - start;
            if axis == DVec3::ZERO {
                bail!("`p0` and `p1` must differ");
            }
            *to_world *= shining_along(start, axis);
            if !needs.is_inside_out {
                return Ok(Some(Surface::cylinder(radius, [axis.length(), 0.0])));
            }
            let mut tube = shapes::band([radius, 0.0], [radius, axis.length()], 360.0);
            flip_v(&mut tube);
            tube
        }
        "disk" if !needs.has_texture => {
            if needs.is_inside_out {
                *to_world *= DAffine3::from_mat3(DMat3::from_diagonal(DVec3::new(1.0, -1.0, -1.0)));
            }
            return Ok(Some(Surface::disk(1.0, 0.0)));
        }
        "disk" => {
            // Mitsuba's u is the radius, and its v the angle.
            let mut disk = shapes::band([1.0, 0.0], [0.0, 0.0], 360.0);
            for uv in disk.values_mut::<Vec2>(Semantic::TexCoord(0)) {
                *uv = 1.0 - Vec2::new(uv.y, uv.x);
            }
            disk
        }
        _ => {
            plugin.substitute("it was left out");
            return Ok(None);
        }
    };
    if matches!(plugin.kind(), "rectangle" | "cube") {
        mesh.drop_derived_attributes();
    }
    if needs.is_inside_out {
        mesh.turn_inside_out();
    }
    Ok(Some(Surface::Mesh(mesh)))
}

/// A square that reaches one step either way along two axes, which are those of Mitsuba's u and v.
fn square([along_u, along_v]: [DVec3; 2], center: DVec3) -> Mesh {
    shapes::grid([1, 1], |at| GridPoint {
        position: center + (2.0 * at.x - 1.0) * along_u + (2.0 * at.y - 1.0) * along_v,
        normal: along_u.cross(along_v),
        uv: DVec2::new(at.x, 1.0 - at.y),
    })
}

fn cube() -> Mesh {
    let sides = [
        [DVec3::Z, DVec3::X, DVec3::NEG_Y],
        [DVec3::NEG_X, DVec3::NEG_Z, DVec3::Y],
        [DVec3::Y, DVec3::NEG_Z, DVec3::X],
        [DVec3::Y, DVec3::X, DVec3::Z],
        [DVec3::Y, DVec3::Z, DVec3::NEG_X],
        [DVec3::NEG_Y, DVec3::X, DVec3::NEG_Z],
    ];
    let mut cube = Mesh::default();
    for [along_u, along_v, outward] in sides {
        let mut side = square([along_u, along_v], outward);
        if along_u.cross(along_v) != outward {
            side.turn_inside_out();
        }
        cube.append(&side);
    }
    cube
}
