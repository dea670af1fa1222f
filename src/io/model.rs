//! What mesh files hold, whatever their format.

use std::path::PathBuf;
use std::sync::Arc;

use glam::{Affine2, DAffine3, Vec3};

use crate::base::{Error, Result, Warnings, limits};
use crate::image::WrapMode;
use crate::mesh::{LostTriangles, Mesh};

/// At this many times its size from the origin, rounding moves a vertex by a thousandth of the model.
const FAR: f32 = 1e4;

#[derive(Default)]
pub struct Model {
    pub meshes: Vec<Mesh>,
    /// Each use of a mesh: its index, and where it stands.
    pub placements: Vec<(usize, DAffine3)>,
    pub palette: Palette,
    pub camera: Option<FileCamera>,
    /// Of the first mesh.
    pub lost: LostTriangles,
}

/// The materials that a model's faces refer to by number.
#[derive(Clone, Debug, Default)]
pub struct Palette {
    pub materials: Vec<FileMaterial>,
    /// The MTL files that they came from.
    pub libraries: Vec<PathBuf>,
}

/// A material in glTF's terms, which the other formats' are translated to.
#[derive(Clone, Debug, PartialEq)]
pub struct FileMaterial {
    pub name: String,
    pub color: Vec3,
    pub metallic: f32,
    pub roughness: f32,
    /// Whether a non-metal has a glossy coat.
    pub is_coated: bool,
    /// The index of refraction, if light passes through.
    pub glass: Option<f32>,
    pub emission: Vec3,
    pub color_map: Option<Map>,
    /// Roughness in green, metalness in blue.
    pub metallic_roughness_map: Option<Map>,
    pub normal_map: Option<Map>,
    pub emission_map: Option<Map>,
}

impl FileMaterial {
    /// Diffuse 0.8, as for a face without a material.
    pub fn plain(name: &str) -> Self {
        Self {
            name: name.to_owned(),
            color: Vec3::splat(0.8),
            metallic: 0.0,
            roughness: 1.0,
            is_coated: false,
            glass: None,
            emission: Vec3::ZERO,
            color_map: None,
            metallic_roughness_map: None,
            normal_map: None,
            emission_map: None,
        }
    }
}

/// An image as a material uses it. It is decoded only if it will be seen.
#[derive(Clone, Debug, PartialEq)]
pub struct Map {
    pub source: ImageSource,
    /// From the mesh's UVs to the image's, where v runs upward.
    pub transform: Affine2,
    pub wrap: [WrapMode; 2],
}

impl From<PathBuf> for Map {
    fn from(path: PathBuf) -> Self {
        Self { source: ImageSource::File(path), transform: Affine2::IDENTITY, wrap: [WrapMode::Repeat; 2] }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum ImageSource {
    File(PathBuf),
    Embedded(Arc<[u8]>),
}

/// A camera that looks along its own -Z, with +Y up.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FileCamera {
    pub to_world: DAffine3,
    pub projection: Projection,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Projection {
    /// The vertical field of view in degrees.
    Perspective(f64),
    /// The height of the view.
    Orthographic(f64),
}

impl From<Mesh> for Model {
    fn from(mesh: Mesh) -> Self {
        Self { meshes: vec![mesh], placements: vec![(0, DAffine3::IDENTITY)], ..Self::default() }
    }
}

impl Model {
    /// Applies the rules that hold for every format.
    pub(super) fn finished(mut self, warnings: &mut Warnings) -> Result<Self> {
        for (index, mesh) in self.meshes.iter_mut().enumerate() {
            mesh.check_positions()?;
            limits::check("triangles", mesh.triangle_count() as u128, limits::TRIANGLES, 0)?;
            mesh.uvs
                .iter_mut()
                .flat_map(|uvs| &mut uvs.values)
                .filter(|uv| !uv.is_finite())
                .for_each(|uv| *uv = glam::Vec2::ZERO);
            let lost = mesh.drop_repeated_corners();
            if index == 0 {
                self.lost = lost;
            }
        }
        self.placements.retain(|&(mesh, _)| self.meshes[mesh].faces.len() > 0);
        if self.placements.is_empty() {
            let error = Error::new("the file has no faces");
            let has_points = self.meshes.iter().any(|mesh| !mesh.positions.is_empty());
            return Err(if has_points {
                error.help("points and lines have no surface; mesh them first")
            } else {
                error
            });
        }
        let bounds: Vec<_> = self.meshes.iter().map(Mesh::bounds).collect();
        if bounds.iter().any(|bounds| !bounds.is_empty() && bounds.max_abs() > FAR * bounds.size().max_element()) {
            warnings
                .push("it lies so far from the origin that 32-bit positions may lose its detail; export it centred");
        }
        for (mesh, map) in &self.placements {
            let mut corners =
                bounds[*mesh].corners().into_iter().map(|corner| map.transform_point3(corner.as_dvec3()).as_vec3());
            if let Some(corner) = corners.find(|&corner| !limits::is_coordinate(corner)) {
                return Err(limits::bad_position(corner).context("a node's transform moves a mesh too far"));
            }
        }
        Ok(self)
    }

    /// All placements as one mesh.
    pub fn into_mesh(mut self) -> Result<Mesh> {
        if let [(mesh, map)] = self.placements[..] {
            let mut mesh = self.meshes.swap_remove(mesh);
            mesh.transform(&map);
            return Ok(mesh);
        }
        let triangles = self.placements.iter().map(|&(mesh, _)| self.meshes[mesh].triangle_count() as u128).sum();
        limits::check("triangles", triangles, limits::TRIANGLES, 100)?;
        let mut whole = Mesh::default();
        for (mesh, map) in &self.placements {
            let mut part = self.meshes[*mesh].clone();
            part.transform(map);
            whole.append(&part);
        }
        Ok(whole)
    }
}
