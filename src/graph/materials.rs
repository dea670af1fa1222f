//! The materials of model files, whatever their format.

use std::path::PathBuf;
use std::sync::Arc;

use crate::material::{Input, MaterialKind, MaterialParameters};
use crate::medium::Density;
use crate::texture::{Channel, ImageTexture};

/// The materials that a model's faces refer to by number.
#[derive(Clone, Debug, Default)]
pub struct MaterialLibrary {
    pub materials: Vec<FileMaterial>,
    pub variants: Vec<MaterialVariant>,
    pub displacements: Vec<FileDisplacement>,
    /// The MTL files that the materials came from.
    pub mtl_files: Vec<PathBuf>,
    /// Whether the model has triangles whose corners differ in colour, and its format blends those in sRGB.
    pub has_srgb_gradients: bool,
}

impl MaterialLibrary {
    /// Whether the library says nothing about how the model looks.
    pub fn is_blank(&self) -> bool {
        self.materials.is_empty() && !self.has_srgb_gradients
    }

    /// The density of the library's one material, if it has no other.
    pub fn only_density(&self) -> Option<&Density> {
        let [only] = &self.materials[..] else { return None };
        only.parameters.density.as_deref()
    }

    /// The distinct names of the materials, in order.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        let mut seen = rustc_hash::FxHashSet::default();
        self.materials.iter().map(|material| material.name.as_str()).filter(move |&name| seen.insert(name))
    }
}

/// MTL's `disp`: a height map for the faces of one material.
#[derive(Clone, Debug)]
pub struct FileDisplacement {
    pub material: u32,
    pub map: ImageTexture<ImageSource>,
    /// The height of black, and the height that white adds to it, if the file states them.
    pub base_and_gain: Option<[f32; 2]>,
}

/// Another look for a model, as in `KHR_materials_variants`.
#[derive(Clone, Debug)]
pub struct MaterialVariant {
    pub name: String,
    pub replacements: Vec<Replacement>,
}

/// A material that a variant puts in the place of another. Both go by their numbers in the library.
#[derive(Clone, Copy, Debug)]
pub struct Replacement {
    pub original: usize,
    pub replacement: usize,
}

/// A material as a model file states it. Its images are decoded only if they will be seen.
#[derive(Clone, Debug)]
pub struct FileMaterial {
    pub name: String,
    pub parameters: MaterialParameters<ImageSource>,
}

impl FileMaterial {
    /// A material that looks like a face without one.
    pub fn plain(name: &str) -> Self {
        Self { name: name.to_owned(), parameters: MaterialParameters::default() }
    }

    /// Whether the material looks like a face without one.
    pub fn is_plain(&self) -> bool {
        self.parameters.kind == MaterialKind::Diffuse
            && Input::ALL.into_iter().all(|input| self.parameters.is_default(input))
    }
}

/// Where the bytes of an image file are.
#[derive(Clone)]
pub enum ImageSource {
    File(PathBuf),
    /// Bytes inside the model's file, with their hash.
    Embedded(Arc<[u8]>, u128),
}

/// A key that is equal for equal images, and quick to hash however large they are.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum ImageKey {
    File(PathBuf),
    Embedded(u128),
}

impl ImageSource {
    pub fn embedded(bytes: &[u8]) -> Self {
        Self::Embedded(bytes.into(), xxhash_rust::xxh3::xxh3_128(bytes))
    }

    /// The image's name in a message.
    pub fn name(&self) -> String {
        match self {
            Self::File(path) => path.display().to_string(),
            Self::Embedded(..) => "an embedded texture".to_owned(),
        }
    }

    /// The bytes of the image as it is stored, or 0 if its file cannot be found.
    pub fn stored_size(&self) -> u64 {
        match self {
            Self::File(path) => path.metadata().map_or(0, |metadata| metadata.len()),
            Self::Embedded(bytes, _) => bytes.len() as u64,
        }
    }

    pub fn key(&self) -> ImageKey {
        match self {
            Self::File(path) => ImageKey::File(path.clone()),
            Self::Embedded(_, hash) => ImageKey::Embedded(*hash),
        }
    }
}

impl ImageTexture<ImageSource> {
    /// Whether this texture reads the alpha channel of the image that `color` shows.
    pub fn is_alpha_of(&self, color: &Self) -> bool {
        matches!(self.channel, Channel::Alpha | Channel::Mask) && self.image.key() == color.image.key()
    }
}

impl std::fmt::Debug for ImageSource {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.key().fmt(f)
    }
}
