//! The materials of model files, whatever their format.

use std::path::PathBuf;
use std::sync::Arc;

use crate::material::{Input, MaterialKind, MaterialParameters};
use crate::texture::{Channel, ImageTexture};

/// The materials that a model's faces refer to by number.
#[derive(Clone, Debug, Default)]
pub struct MaterialLibrary {
    pub materials: Vec<FileMaterial>,
    pub variants: Vec<Variant>,
    pub displacements: Vec<FileDisplacement>,
    /// The MTL files that they came from.
    pub mtl_files: Vec<PathBuf>,
    /// Whether the clip that is played changes them from frame to frame.
    pub is_animated: bool,
    /// Whether the model has triangles whose corners differ in colour, and its format blends those in sRGB.
    pub has_srgb_gradients: bool,
}

impl MaterialLibrary {
    /// Each once, in order.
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
    /// The height of black and what white adds to that, if the file says.
    pub base_and_gain: Option<[f32; 2]>,
}

/// Another look for a model, as in `KHR_materials_variants`.
#[derive(Clone, Debug)]
pub struct Variant {
    pub name: String,
    /// The number of a material, and of the one that takes its place.
    pub replacements: Vec<(usize, usize)>,
}

/// Its images are decoded only if they will be seen.
#[derive(Clone, Debug)]
pub struct FileMaterial {
    pub name: String,
    pub parameters: MaterialParameters<ImageSource>,
}

impl FileMaterial {
    /// As for a face without a material.
    pub fn plain(name: &str) -> Self {
        Self { name: name.to_owned(), parameters: MaterialParameters::default() }
    }

    /// Whether it says no more than having none would.
    pub fn is_plain(&self) -> bool {
        self.parameters.kind == MaterialKind::Diffuse
            && Input::ALL.into_iter().all(|own| self.parameters.is_default(own))
    }
}

#[derive(Clone)]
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

    /// What to call it in a message.
    pub fn name(&self) -> String {
        match self {
            Self::File(path) => path.display().to_string(),
            Self::Embedded(..) => "an embedded texture".to_owned(),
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
    /// Whether it reads the alpha channel of the image that `other` shows.
    pub fn is_alpha_of(&self, other: &Self) -> bool {
        matches!(self.channel, Channel::Alpha | Channel::Mask) && self.image.key() == other.image.key()
    }
}

impl std::fmt::Debug for ImageSource {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.key().fmt(f)
    }
}
