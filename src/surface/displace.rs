//! Moving a surface's points by a map or by noise.

use std::sync::Arc;

use glam::{DVec3, Vec2, Vec3, Vec3A};

use super::noise::FractalNoise;
use crate::base::par_update;
use crate::image::MipMap;
use crate::mesh::{FaceTopology, Mesh, NONE, Polygons, Semantic};
use crate::texture::ImageTexture;

/// A point moves by `scale` × (the source's value - `midlevel`), in the object's space.
#[derive(Clone)]
pub struct Displacement {
    source: DisplacementSource,
    scale: f32,
    midlevel: f32,
    /// The only material whose faces it moves.
    material: Option<u32>,
    reach: f32,
}

#[derive(Clone)]
pub enum DisplacementSource {
    /// Along the normal.
    Height(ImageTexture<Arc<MipMap>>),
    Noise(FractalNoise),
    Vector(ImageTexture<Arc<MipMap>>, VectorSpace),
}

/// What red, green and blue of a vector map run along.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum VectorSpace {
    /// The directions in which u and v grow, and the normal.
    Tangent,
    /// X, Y and Z of the object.
    Object,
}

/// A point of the surface before it is displaced.
pub struct Site {
    pub position: DVec3,
    /// Of unit length.
    pub normal: Vec3A,
    pub uv: Vec2,
    /// As [`uv_tangents`] gives them.
    pub tangents: [Vec3A; 2],
}

/// The directions in which u and v grow, at any length, from two steps along the surface and the UVs' steps with them.
pub fn uv_tangents([a, b]: [Vec3A; 2], [s, t]: [Vec2; 2]) -> [Vec3A; 2] {
    let sign = s.perp_dot(t).signum();
    [sign * (a * t.y - b * s.y), sign * (b * s.x - a * t.x)]
}

impl Displacement {
    pub fn new(source: DisplacementSource, scale: f32, midlevel: f32, material: Option<u32>) -> Self {
        let ([least, most], axes) = match &source {
            DisplacementSource::Height(map) => (map.image.base.range(), 1.0),
            DisplacementSource::Noise(_) => ([0.0, 1.0], 1.0),
            DisplacementSource::Vector(map, _) => (map.image.base.range(), 3_f32.sqrt()),
        };
        Self { reach: axes * scale.abs() * (midlevel - least).max(most - midlevel), source, scale, midlevel, material }
    }

    /// No point moves further.
    pub fn reach(&self) -> f32 {
        self.reach
    }

    pub fn applies_to(&self, material: u32) -> bool {
        self.material.is_none_or(|own| own == material)
    }

    pub fn needs_tangents(&self) -> bool {
        matches!(self.source, DisplacementSource::Vector(_, VectorSpace::Tangent))
    }

    pub fn offset(&self, &Site { position, normal, uv, tangents: [along_u, along_v] }: &Site) -> Vec3A {
        let vector = |map: &ImageTexture<_>| Vec3A::from(map.value_at(uv)) - self.midlevel;
        self.scale
            * match &self.source {
                DisplacementSource::Height(map) => vector(map).x * normal,
                DisplacementSource::Noise(noise) => (noise.at(position) - self.midlevel) * normal,
                DisplacementSource::Vector(map, VectorSpace::Object) => vector(map),
                DisplacementSource::Vector(map, VectorSpace::Tangent) => {
                    let tangent =
                        along_u.as_dvec3().reject_from_normalized(normal.as_dvec3()).normalize_or_zero().as_vec3a();
                    let bitangent = normal.cross(tangent);
                    glam::Mat3A::from_cols(tangent, bitangent * bitangent.dot(along_v).signum(), normal) * vector(map)
                }
            }
    }
}

impl Mesh {
    /// Moves each vertex once, as its first corner says, so that nothing tears at a UV seam or a hard edge.
    pub(crate) fn displace(&mut self, displacements: &[Displacement]) {
        self.complete_normals();
        let mut corners = vec![NONE; self.positions.len()];
        (0..self.faces.corners.len())
            .rev()
            .for_each(|corner| corners[self.faces.corners[corner] as usize] = corner as u32);
        let polygons = Polygons::new(&self.faces);
        let normals = self.normals();
        let uvs = self.uvs();
        let mut moved = self.positions.clone();
        let at_rest = self.view::<Vec3>(Semantic::RestPosition);
        let point = |corner: u32| Vec3A::from(self.position(self.faces.corners[corner as usize]));
        let uv = |corner: u32| uvs.map_or(Vec2::ZERO, |uvs| uvs.values[uvs.indices[corner as usize] as usize]);
        par_update(&mut moved, |vertex, position| {
            let Some(corner) = Some(corners[vertex]).filter(|&corner| corner != NONE) else { return };
            let beside = [polygons.next(corner), polygons.prev(corner)];
            let site = Site {
                position: at_rest.map_or(*position, |own| own.values[own.indices[corner as usize] as usize]).as_dvec3(),
                normal: normals.map_or(Vec3::ZERO, |own| own.values[own.indices[corner as usize] as usize]).into(),
                uv: uv(corner),
                tangents: uv_tangents(
                    beside.map(|other| point(other) - point(corner)),
                    beside.map(|other| uv(other) - uv(corner)),
                ),
            };
            let material = self.materials.get(polygons.face(corner) as usize).copied().unwrap_or(NONE);
            *position += Vec3::from(
                displacements.iter().filter(|own| own.applies_to(material)).map(|own| own.offset(&site)).sum::<Vec3A>(),
            );
        });
        self.positions = moved;
        self.drop_derived_attributes();
    }
}
