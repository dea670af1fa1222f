//! The materials of model files, whatever their format.

use std::path::PathBuf;
use std::sync::Arc;

use glam::{Affine2, Vec3};

use crate::image::WrapMode;

/// The materials that a model's faces refer to by number.
#[derive(Clone, Debug, Default)]
pub struct MaterialLibrary {
    pub materials: Vec<FileMaterial>,
    /// The MTL files that they came from.
    pub mtl_files: Vec<PathBuf>,
}

/// A material in glTF's terms, which the other formats' are translated to.
#[derive(Clone, Debug)]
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
    pub color_map: Option<TextureRef>,
    /// Roughness in green, metalness in blue.
    pub metallic_roughness_map: Option<TextureRef>,
    pub normal_map: Option<TextureRef>,
    pub emission_map: Option<TextureRef>,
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
#[derive(Clone, Debug)]
pub struct TextureRef {
    pub source: ImageSource,
    /// From the mesh's UVs to the image's, where v runs upward.
    pub transform: Affine2,
    pub wrap: [WrapMode; 2],
}

impl From<PathBuf> for TextureRef {
    fn from(path: PathBuf) -> Self {
        Self { source: ImageSource::File(path), transform: Affine2::IDENTITY, wrap: [WrapMode::Repeat; 2] }
    }
}

#[derive(Clone, Debug)]
pub enum ImageSource {
    File(PathBuf),
    /// Bytes inside the model's file, with their hash.
    Embedded(Arc<[u8]>, u128),
}

/// Equal for equal images, and quick to hash however large they are.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum ImageKey {
    File(PathBuf),
    Embedded(u128),
}

impl ImageSource {
    pub fn embedded(bytes: &[u8]) -> Self {
        Self::Embedded(bytes.into(), xxhash_rust::xxh3::xxh3_128(bytes))
    }

    pub fn key(&self) -> ImageKey {
        match self {
            Self::File(path) => ImageKey::File(path.clone()),
            Self::Embedded(_, hash) => ImageKey::Embedded(*hash),
        }
    }
}
