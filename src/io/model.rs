//! What mesh files hold, whatever their format.

use glam::DAffine3;

use super::materials::MaterialLibrary;
use crate::mesh::Mesh;

/// Meshes and the tree of nodes that places them, as the file has them.
#[derive(Clone, Default)]
pub struct Model {
    pub meshes: Vec<Mesh>,
    /// The last is the root.
    pub nodes: Vec<Node>,
    pub library: MaterialLibrary,
    /// Whether the format splits vertices at seams, so that equal positions are to be welded.
    pub has_split_vertices: bool,
}

impl From<Mesh> for Model {
    fn from(mesh: Mesh) -> Self {
        let root = Node { meshes: vec![(0, DAffine3::IDENTITY)], ..Node::default() };
        Self { meshes: vec![mesh], nodes: vec![root], ..Self::default() }
    }
}

#[derive(Clone, Default)]
pub struct Node {
    pub transform: DAffine3,
    /// A node may be the child of several.
    pub children: Vec<usize>,
    /// The model's meshes that stand here, each with a transform of its own.
    pub meshes: Vec<(usize, DAffine3)>,
    pub camera: Option<Projection>,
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
