//! The scene graph itself: its lists, and joining one graph to another.

use std::collections::BTreeMap;
use std::sync::Arc;

use glam::{DAffine3, DVec3};
use rustc_hash::FxHashMap;

use super::animated::{Animated, Channel};
use super::camera::Camera;
use super::light::Light;
use super::materials::MaterialLibrary;
use super::mesh_data::MeshData;
use super::node::{Attachment, CameraId, Content, LightId, MeshId, Node, NodeId, ShapeId};
use super::whole_scene::{FileSettings, FileSky};
use crate::accel::shape::ShapeKind;
use crate::base::Result;
use crate::mesh::{Convention, NONE};

/// Nodes, and the things that they refer to by handles.
#[derive(Clone, Default)]
pub struct SceneGraph {
    pub nodes: Vec<Node>,
    pub root: NodeId,
    pub meshes: Vec<Animated<MeshData>>,
    pub shapes: Vec<ShapeData>,
    pub cameras: Vec<Animated<Camera>>,
    pub lights: Vec<Animated<Light>>,
    /// The materials that the faces of a model file refer to by number.
    pub materials: Animated<MaterialLibrary>,
    /// The unit and the up axis that the root node leads to, if the file's format states them.
    pub convention: Option<Convention>,
    /// The animations of a model file, none of which is played at first.
    pub clips: Option<Arc<dyn Clips>>,
    /// The light that a file has from all around.
    pub skies: Vec<FileSky>,
    /// How the file is to be rendered, if it is a whole scene and not just a model.
    pub settings: Option<FileSettings>,
}

/// An analytic shape in its unit form. Its attachments give it a size and a place.
#[derive(Clone)]
pub struct ShapeData {
    pub kind: ShapeKind,
    /// An index into its model's materials, or [`NONE`].
    pub material: u32,
    /// Whether the shape is only the surface of a light, and so is no part of the model that is measured or written.
    pub is_light: bool,
    /// What the model's file calls the shape, if it has no node of its own.
    pub name: Option<Arc<str>>,
}

impl ShapeData {
    pub fn new(kind: ShapeKind, material: u32) -> Self {
        Self { kind, material, is_light: false, name: None }
    }
}

impl From<ShapeKind> for ShapeData {
    fn from(kind: ShapeKind) -> Self {
        Self::new(kind, NONE)
    }
}

/// One of a model's animations.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
pub struct Clip {
    pub name: String,
    pub seconds: f64,
}

/// The animations of a model file. One is read only when it is played, so that a damaged one spoils no still.
pub trait Clips: Send + Sync {
    fn list(&self) -> &[Clip];

    /// Animates the `graph` that was read from the same file by one of the clips. With a `period` the clip repeats.
    fn play(self: Arc<Self>, graph: &mut SceneGraph, clip: usize, period: Option<f64>) -> Result<()>;
}

/// What changes of a mesh from frame to frame.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Motion {
    #[default]
    Still,
    /// Only the places of its copies change.
    Rigid,
    /// Its vertices change, or it comes and goes, so it cannot be kept from one frame to the next.
    Deforming,
}

/// Where the parts of a grafted graph went.
pub struct Graft {
    pub root: NodeId,
    pub first_mesh: MeshId,
}

impl SceneGraph {
    /// A graph of one mesh, whose positions are measured from `origin`.
    pub fn of_mesh(mesh: MeshData, origin: DVec3) -> Self {
        let mut graph = Self::default();
        let attachment = Attachment::mesh(graph.add_mesh(mesh), DAffine3::from_translation(origin));
        graph.set_root(Node { attachments: vec![attachment], ..Node::default() });
        graph
    }

    pub fn node(&self, node: NodeId) -> &Node {
        &self.nodes[node.index()]
    }

    pub fn add_node(&mut self, node: Node) -> NodeId {
        self.nodes.push(node);
        NodeId::new(self.nodes.len() - 1)
    }

    /// Adds a node, and makes it the root.
    pub fn set_root(&mut self, node: Node) {
        self.root = self.add_node(node);
    }

    pub fn add_mesh(&mut self, mesh: impl Into<Animated<MeshData>>) -> MeshId {
        self.meshes.push(mesh.into());
        MeshId::new(self.meshes.len() - 1)
    }

    pub fn add_shape(&mut self, shape: impl Into<ShapeData>) -> Content {
        self.shapes.push(shape.into());
        Content::Shape(ShapeId::new(self.shapes.len() - 1))
    }

    pub fn add_camera(&mut self, camera: Camera) -> CameraId {
        self.cameras.push(camera.into());
        CameraId::new(self.cameras.len() - 1)
    }

    pub fn add_light(&mut self, light: Light) -> LightId {
        self.lights.push(light.into());
        LightId::new(self.lights.len() - 1)
    }

    /// Adds the nodes of a `model` with all that stands at them. The caller makes the model's root some node's child.
    pub fn graft(&mut self, model: &Self) -> Graft {
        let first_node = self.nodes.len();
        let graft =
            Graft { root: NodeId::new(first_node + model.root.index()), first_mesh: MeshId::new(self.meshes.len()) };
        for node in &model.nodes {
            let mut node = node.clone();
            for child in &mut node.children {
                *child = NodeId::new(first_node + child.index());
            }
            for attachment in &mut node.attachments {
                attachment.content = self.handle_after_graft(attachment.content);
            }
            self.nodes.push(node);
        }
        self.nodes[graft.root.index()].is_model_root = true;

        self.meshes.extend_from_slice(&model.meshes);
        self.shapes.extend_from_slice(&model.shapes);
        self.cameras.extend_from_slice(&model.cameras);
        self.lights.extend_from_slice(&model.lights);
        graft
    }

    /// The handle that another graph's content gets when that graph's lists are appended to this one's.
    fn handle_after_graft(&self, content: Content) -> Content {
        match content {
            Content::Mesh(mesh) => Content::Mesh(MeshId::new(self.meshes.len() + mesh.index())),
            Content::Shape(shape) => Content::Shape(ShapeId::new(self.shapes.len() + shape.index())),
            Content::Camera(camera) => Content::Camera(CameraId::new(self.cameras.len() + camera.index())),
            Content::Light(light) => Content::Light(LightId::new(self.lights.len() + light.index())),
        }
    }

    /// The graph with its nodes and meshes at rest, and with all shown that comes and goes.
    pub fn at_rest(&self) -> Self {
        let mut rest = self.clone();
        for node in &mut rest.nodes {
            node.transform.stop();
            if node.is_visible.changes() {
                node.is_visible = true.into();
            }
        }
        for mesh in &mut rest.meshes {
            mesh.stop();
        }
        rest
    }

    /// Detaches the empty meshes, and the nodes below which nothing stands, so that no walk comes to them.
    pub fn prune(&mut self) {
        self.prune_below(self.root, &mut FxHashMap::default());
    }

    /// Returns whether anything is left at or below a node. `known` has the answers for the nodes that are done.
    fn prune_below(&mut self, id: NodeId, known: &mut FxHashMap<NodeId, bool>) -> bool {
        if let Some(&has_content) = known.get(&id) {
            return has_content;
        }
        let mut children = std::mem::take(&mut self.nodes[id.index()].children);
        children.retain(|&child| self.prune_below(child, known));

        let node = &mut self.nodes[id.index()];
        node.children = children;
        node.attachments.retain(|attachment| match attachment.content {
            Content::Mesh(mesh) => !self.meshes[mesh.index()].value.is_empty(),
            _ => true,
        });
        let has_content = !(node.children.is_empty() && node.attachments.is_empty());
        known.insert(id, has_content);
        has_content
    }

    /// The channels that move any node or deform any mesh.
    pub fn channels(&self) -> Vec<Arc<Channel>> {
        let of_nodes = self.nodes.iter().flat_map(|node| node.transform.channels());
        let of_meshes = self.meshes.iter().flat_map(Animated::channels);
        of_nodes.chain(of_meshes).cloned().collect()
    }

    /// The motion of each mesh at or below a node, as the animations of the mesh and of the nodes above it give it.
    pub fn mesh_motions(&self, top: NodeId) -> BTreeMap<MeshId, Motion> {
        let mut motions = BTreeMap::new();
        let mut visited = FxHashMap::<NodeId, Motion>::default();
        let mut pending = vec![(top, Motion::Still)];
        while let Some((id, inherited)) = pending.pop() {
            let node = self.node(id);
            let motion = inherited.max(node_motion(node));
            if visited.get(&id).is_some_and(|&earlier| earlier >= motion) {
                continue;
            }
            visited.insert(id, motion);

            for attachment in &node.attachments {
                let Content::Mesh(mesh) = attachment.content else { continue };
                let mesh_motion = if self.meshes[mesh.index()].changes() { Motion::Deforming } else { motion };
                let greatest = motions.entry(mesh).or_insert(mesh_motion);
                *greatest = mesh_motion.max(*greatest);
            }
            pending.extend(node.children.iter().map(|&child| (child, motion)));
        }
        motions
    }
}

fn node_motion(node: &Node) -> Motion {
    if node.is_visible.changes() {
        Motion::Deforming
    } else if node.moves() {
        Motion::Rigid
    } else {
        Motion::Still
    }
}
