//! Moving a surface's points by a map or by noise.

use std::sync::Arc;

use glam::{DVec3, Mat3A, Vec2, Vec3, Vec3A};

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
    /// If set, only faces with this material are moved.
    material: Option<u32>,
    reach: f32,
}

#[derive(Clone)]
pub enum DisplacementSource {
    /// A height map, which moves points along the normal.
    Height(ImageTexture<Arc<MipMap>>),
    /// Noise as a height along the normal.
    Noise(FractalNoise),
    /// A map whose three channels are a vector.
    Vector(ImageTexture<Arc<MipMap>>, VectorSpace),
}

/// The axes along which the red, green and blue of a vector map run.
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
    /// The point at which noise is looked up.
    pub position: DVec3,
    /// The unit normal.
    pub normal: Vec3A,
    pub uv: Vec2,
    /// The directions in which u and v grow, from [`uv_tangents`].
    pub tangents: [Vec3A; 2],
}

/// The directions in which u and v grow, at any length, from two `steps` along the surface and the `uv_steps` that go
/// with them. This is Cramer's rule, with only the sign of the determinant.
pub fn uv_tangents(steps: [Vec3A; 2], uv_steps: [Vec2; 2]) -> [Vec3A; 2] {
    let [a, b] = steps;
    let [uv_a, uv_b] = uv_steps;
    let sign = uv_a.perp_dot(uv_b).signum();
    [sign * (a * uv_b.y - b * uv_a.y), sign * (b * uv_a.x - a * uv_b.x)]
}

impl Displacement {
    pub fn new(source: DisplacementSource, scale: f32, midlevel: f32, material: Option<u32>) -> Self {
        let [least, most] = match &source {
            DisplacementSource::Height(map) | DisplacementSource::Vector(map, _) => map.image.base.range(),
            DisplacementSource::Noise(_) => [0.0, 1.0],
        };
        // A vector may be at its extreme along all three axes at once.
        let diagonal = if matches!(source, DisplacementSource::Vector(..)) { 3_f32.sqrt() } else { 1.0 };
        let reach = diagonal * scale.abs() * (midlevel - least).max(most - midlevel);
        Self { source, scale, midlevel, material, reach }
    }

    /// An upper bound on how far any point moves.
    pub fn reach(&self) -> f32 {
        self.reach
    }

    pub fn applies_to(&self, material: u32) -> bool {
        self.material.is_none_or(|only| only == material)
    }

    pub fn needs_tangents(&self) -> bool {
        matches!(self.source, DisplacementSource::Vector(_, VectorSpace::Tangent))
    }

    /// The vector by which a point moves.
    pub fn offset(&self, site: &Site) -> Vec3A {
        let look_up = |map: &ImageTexture<_>| Vec3A::from(map.value_at(site.uv)) - self.midlevel;
        let unscaled = match &self.source {
            DisplacementSource::Height(map) => look_up(map).x * site.normal,
            DisplacementSource::Noise(noise) => (noise.at(site.position) - self.midlevel) * site.normal,
            DisplacementSource::Vector(map, VectorSpace::Object) => look_up(map),
            DisplacementSource::Vector(map, VectorSpace::Tangent) => site.tangent_space() * look_up(map),
        };
        self.scale * unscaled
    }
}

impl Site {
    /// Orthonormal axes: along u, across that on the side where v grows, and the normal.
    #[inline]
    fn tangent_space(&self) -> Mat3A {
        let [along_u, along_v] = self.tangents;
        let tangent = along_u.as_dvec3().reject_from_normalized(self.normal.as_dvec3()).normalize_or_zero().as_vec3a();
        let bitangent = self.normal.cross(tangent);
        Mat3A::from_cols(tangent, bitangent * bitangent.dot(along_v).signum(), self.normal)
    }
}
impl Mesh {
    /// Moves each vertex once, as its first corner says, so that nothing tears at a UV seam or a hard edge.
    pub(crate) fn displace(&mut self, displacements: &[Displacement]) {
        self.complete_normals();
        let mut first_corners = vec![NONE; self.positions.len()];
        for (corner, &vertex) in self.faces.corners.iter().enumerate().rev() {
            first_corners[vertex as usize] = corner as u32;
        }

        let polygons = Polygons::new(&self.faces);
        let normals = self.normals();
        let uvs = self.uvs();
        let rest_positions = self.view::<Vec3>(Semantic::RestPosition);
        let point = |corner: u32| Vec3A::from(self.position(self.faces.corners[corner as usize]));
        let uv = |corner: u32| uvs.map_or(Vec2::ZERO, |uvs| uvs.of_corner(corner as usize));
        let mut moved = self.positions.clone();
        par_update(&mut moved, |vertex, position| {
            let corner = first_corners[vertex];
            if corner == NONE {
                return;
            }
            let neighbors = [polygons.next(corner), polygons.prev(corner)];
            let steps = neighbors.map(|neighbor| point(neighbor) - point(corner));
            let uv_steps = neighbors.map(|neighbor| uv(neighbor) - uv(corner));
            let site = Site {
                position: rest_positions.map_or(*position, |at_rest| at_rest.of_corner(corner as usize)).as_dvec3(),
                normal: normals.map_or(Vec3::ZERO, |normals| normals.of_corner(corner as usize)).into(),
                uv: uv(corner),
                tangents: uv_tangents(steps, uv_steps),
            };
            let material = self.materials.get(polygons.face(corner) as usize).copied().unwrap_or(NONE);
            let applied = displacements.iter().filter(|displacement| displacement.applies_to(material));
            *position += Vec3::from(applied.map(|displacement| displacement.offset(&site)).sum::<Vec3A>());
        });
        self.positions = moved;
        self.drop_derived_attributes();
    }
}
