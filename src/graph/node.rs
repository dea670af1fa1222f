//! The nodes of a scene graph, and the handles by which they refer to its other parts.

use std::sync::Arc;

use glam::{DAffine3, DMat3};

use super::animated::Animated;

macro_rules! handles {
    ($($(#[$doc:meta])* $name:ident;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(pub u32);

        impl $name {
            pub fn new(index: usize) -> Self {
                Self(index as u32)
            }

            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    )*};
}

handles! {
    /// An entry of a graph's `nodes`.
    NodeId;
    /// An entry of a graph's `meshes`.
    MeshId;
    /// An entry of a graph's `shapes`.
    ShapeId;
    /// An entry of a graph's `cameras`.
    CameraId;
    /// An entry of a graph's `lights`.
    LightId;
}

/// A coordinate system within that of its parent. A node may be the child of several, which is how it is instanced.
#[derive(Clone)]
pub struct Node {
    /// What the model's file calls the node.
    pub name: Option<Arc<str>>,
    pub transform: Animated<NodeTransform>,
    /// If false, the meshes, shapes and lights at and below the node are not there.
    pub is_visible: Animated<bool>,
    /// Further transforms, each of which places all that is at and below the node once.
    pub copies: Option<Box<Animated<Copies>>>,
    pub attachments: Vec<Attachment>,
    pub children: Vec<NodeId>,
    /// Whether the node is the root of a model file. The transforms above such a node move the model as a whole.
    pub is_model_root: bool,
}

impl Default for Node {
    fn default() -> Self {
        Self::at(DAffine3::IDENTITY)
    }
}

impl Node {
    /// An empty node that stands still.
    pub fn at(map: DAffine3) -> Self {
        Self {
            name: None,
            transform: NodeTransform::from(map).into(),
            is_visible: true.into(),
            copies: None,
            attachments: Vec::new(),
            children: Vec::new(),
            is_model_root: false,
        }
    }

    /// Whether the node's transform or any of its copies changes with time.
    pub fn moves(&self) -> bool {
        self.transform.changes() || self.copies.as_ref().is_some_and(|copies| copies.changes())
    }
}

/// The map from a node's coordinates to its parent's.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct NodeTransform {
    pub map: DAffine3,
    /// The linear part of the map, but without a scale of zero, so that cameras and lights below keep a direction.
    pub orientation: DMat3,
}

impl From<DAffine3> for NodeTransform {
    fn from(map: DAffine3) -> Self {
        Self { map, orientation: map.matrix3 }
    }
}

/// Transforms that are computed from their numbers, so that a grid of millions takes no memory in the graph.
#[derive(Clone)]
pub struct Copies {
    pub count: u64,
    pub transform: Arc<dyn Fn(u64) -> DAffine3 + Send + Sync>,
}

/// Something that stands at a node.
#[derive(Clone, Copy)]
pub struct Attachment {
    pub content: Content,
    /// The map from the content's coordinates to the node's.
    pub transform: DAffine3,
    /// Whether the content is a mesh that joints have posed in the model's space. No transform within the model applies
    /// to such a mesh.
    pub is_skinned: bool,
}

impl Attachment {
    pub fn new(content: Content, transform: DAffine3) -> Self {
        Self { content, transform, is_skinned: false }
    }

    pub fn mesh(mesh: MeshId, transform: DAffine3) -> Self {
        Self::new(Content::Mesh(mesh), transform)
    }
}

impl From<Content> for Attachment {
    fn from(content: Content) -> Self {
        Self::new(content, DAffine3::IDENTITY)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Content {
    Mesh(MeshId),
    Shape(ShapeId),
    Camera(CameraId),
    Light(LightId),
}
