//! The surfaces that a scene's shapes become. In Mitsuba and pbrt, round shapes lie about the Z axis.

use std::f64::consts::TAU;

use glam::{DAffine3, DVec2, DVec3, Vec2, Vec3};

use crate::accel::shape::{Quadric, ShapeKind};
use crate::base::Result;
use crate::graph::FileSubdivision;
use crate::io::loader::Loader;
use crate::mesh::{Attribute, Faces, Mesh, Semantic};

/// The faces around a round shape that has to be a mesh. Its outline is then off by 0.03% of its radius.
const SEGMENTS_AROUND: usize = 128;

/// Reads a mesh from its file.
pub type MeshJob = Box<dyn FnOnce(&mut Loader) -> Result<Mesh> + Send>;

pub enum Surface {
    /// Polygons, which are shaded flat unless they have normals.
    Mesh(Mesh),
    /// The same, but they are read later, beside those of other files.
    File(MeshJob),
    Cage(Mesh, FileSubdivision),
    /// A unit shape, and the map that gives it its size.
    Shape(ShapeKind, DAffine3),
}

/// The map from our unit shapes, which lie about Y, to a shape about Z whose u starts at +X and grows towards +Y.
fn about_z(radius: f64, height: f64, base: f64) -> DAffine3 {
    DAffine3::from_cols(DVec3::NEG_Y * radius, DVec3::Z * height, DVec3::NEG_X * radius, DVec3::Z * base)
}

impl Surface {
    /// A sphere, whose v grows towards +Z.
    pub fn sphere(radius: f64) -> Self {
        Self::Shape(ShapeKind::Sphere, about_z(radius, radius, 0.0))
    }

    /// A cylinder without caps, whose v grows from the first height to the second.
    pub fn cylinder(radius: f64, [from, to]: [f64; 2]) -> Self {
        Self::Shape(
            ShapeKind::Quadric(Quadric::of_revolution([1.0, 0.0, 0.0]).into()),
            about_z(radius, to - from, from),
        )
    }

    /// A disk that faces +Z. Its texture coordinates are not polar, as those of Mitsuba and pbrt are.
    pub fn disk(radius: f64, height: f64) -> Self {
        Self::Shape(ShapeKind::Disk, about_z(radius, 1.0, height))
    }
}

/// A point of a surface that is sampled over the unit square.
pub struct GridPoint {
    pub position: DVec3,
    pub normal: DVec3,
    pub uv: DVec2,
}

/// Quads over the unit square, so many along each side. They face the way of ∂p/∂u × ∂p/∂v.
pub fn grid([columns, rows]: [usize; 2], point_at: impl Fn(DVec2) -> GridPoint) -> Mesh {
    let mut positions = Vec::new();
    let mut normals: Vec<Vec3> = Vec::new();
    let mut uvs: Vec<Vec2> = Vec::new();
    for row in 0..=rows {
        for column in 0..=columns {
            let point = point_at(DVec2::new(column as f64 / columns as f64, row as f64 / rows as f64));
            positions.push(point.position.as_vec3());
            normals.push(point.normal.normalize_or_zero().as_vec3());
            uvs.push(point.uv.as_vec2());
        }
    }
    let quad = |cell: usize| {
        let first = cell + cell / columns;
        [first, first + 1, first + columns + 2, first + columns + 1].map(|vertex| vertex as u32)
    };
    let faces = Faces::uniform(4, (0..columns * rows).flat_map(quad).collect());
    let mut mesh = Mesh { positions, faces, ..Mesh::default() };
    mesh.set_attribute(Attribute::per_vertex(Semantic::Normal, normals));
    mesh.set_attribute(Attribute::per_vertex(Semantic::TexCoord(0), uvs));
    mesh
}

/// The [`grid`] of a smooth surface, with its parameters as the texture coordinates.
pub fn parametric(cells: [usize; 2], position_at: impl Fn(DVec2) -> DVec3) -> Mesh {
    const STEP: f64 = 1e-5;
    grid(cells, |uv| {
        // The normal is taken just inside the square, since a pole or a tip at its border has none.
        let inner = uv.clamp(DVec2::splat(10.0 * STEP), DVec2::splat(1.0 - 10.0 * STEP));
        let tangent = |axis: DVec2| (position_at(inner + STEP * axis) - position_at(inner - STEP * axis)) / STEP;
        GridPoint { position: position_at(uv), normal: tangent(DVec2::X).cross(tangent(DVec2::Y)), uv }
    })
}

/// Whether the profile of a surface of revolution needs more than one row of faces.
#[derive(Clone, Copy)]
pub enum Profile {
    Straight,
    Curved,
}

/// A profile over v, turned about Z by some `degrees` as u grows. Where the profile rises, the faces look outward.
pub fn revolution(degrees: f64, profile: Profile, point_at: impl Fn(f64) -> DVec3) -> Mesh {
    let sweep = degrees.to_radians().clamp(0.0, TAU);
    let rows = match profile {
        Profile::Straight => 1,
        Profile::Curved => SEGMENTS_AROUND / 2,
    };
    // The remainder makes the last column of a whole turn meet the first exactly.
    parametric([SEGMENTS_AROUND, rows], |uv| point_at(uv.y).rotate_z(sweep * uv.x % TAU))
}

/// A part of a sphere between two heights, as a mesh.
pub fn sphere_zone(radius: f64, heights: [f64; 2], degrees: f64) -> Mesh {
    let [low, high] = heights.map(|height| (height / radius).clamp(-1.0, 1.0).asin());
    revolution(degrees, Profile::Curved, |v| {
        let (sine, cosine) = (low + v * (high - low)).sin_cos();
        radius * DVec3::new(cosine, 0.0, sine)
    })
}

/// The surface that a straight line sweeps about Z, if the line lies in the XZ plane. Its ends are (radius, height).
pub fn band(from: [f64; 2], to: [f64; 2], degrees: f64) -> Mesh {
    let [from, to] = [from, to].map(|[radius, height]| DVec3::new(radius, 0.0, height));
    revolution(degrees, Profile::Straight, |v| from.lerp(to, v))
}
