//! Reading a document's nodes into a scene graph, with the meshes, cameras and lights that stand at them.
//!
//! Each node keeps its number in the graph, and the root comes after them all.

use glam::DAffine3;
use rustc_hash::{FxHashMap, FxHashSet};

use super::buffers::Buffers;
use super::cameras_and_lights::{read_camera, read_light};
use super::channels::{Owner, Target};
use super::document::{self, Document, entry, index, list};
use super::meshes::{MaterialTable, MeshReader, PrimitiveMaterial};
use super::primitives::Pose;
use super::skeleton::{Skeleton, Trs, skin_of, topmost_nodes, transform_at_rest};
use crate::base::{Result, Warnings};
use crate::graph::{Attachment, Content, FileMaterial, MeshId, Node, NodeId, SceneGraph};

/// Where in the document each part of the graph comes from, for animating it later.
#[derive(Clone)]
pub struct Sources {
    pub meshes: Vec<MeshSource>,
    /// The number of each camera of the graph in the document, and that of each light.
    pub cameras: Vec<usize>,
    pub lights: Vec<usize>,
    pub materials: MaterialTable,
    pub skeleton: Skeleton,
}

#[derive(Clone)]
pub struct MeshSource {
    /// The mesh's number in the document.
    pub mesh: usize,
    /// The first node that shows the mesh in this pose.
    pub node: Option<usize>,
    pub materials: Vec<PrimitiveMaterial>,
}

/// A mesh of the document is read once for each pose that nodes show it in.
#[derive(PartialEq, Eq, Hash)]
struct PoseKey {
    mesh: usize,
    /// The bits of the morph weights.
    weights: Vec<u64>,
    skin: Option<usize>,
    /// The node, if any clip animates its weights, since it may then differ from every other.
    morphed_node: Option<usize>,
}

struct GraphReader<'a> {
    document: &'a Document,
    buffers: &'a Buffers<'a>,
    warnings: &'a mut Warnings,
    graph: SceneGraph,
    sources: Sources,
    known_meshes: FxHashMap<PoseKey, MeshId>,
    morphed_nodes: FxHashSet<usize>,
    element_count: u128,
}

pub fn read(
    document: &Document,
    buffers: &Buffers<'_>,
    materials: Vec<FileMaterial>,
    warnings: &mut Warnings,
) -> Result<(SceneGraph, Sources)> {
    for &child in document.nodes.iter().flat_map(|node| &node.children) {
        entry(&document.nodes, child, "node")?;
    }
    let sources = Sources {
        meshes: Vec::new(),
        cameras: Vec::new(),
        lights: Vec::new(),
        materials: MaterialTable::new(document, materials),
        skeleton: Skeleton::new(document),
    };
    let mut reader = GraphReader {
        document,
        buffers,
        warnings,
        graph: SceneGraph::default(),
        sources,
        known_meshes: FxHashMap::default(),
        morphed_nodes: morphed_nodes(document),
        element_count: 0,
    };
    for number in 0..document.nodes.len() {
        let node = reader.node(number)?;
        reader.graph.add_node(node);
    }
    let root = reader.root()?;
    reader.graph.set_root(root);
    reader.graph.materials = reader.sources.materials.library.clone().into();
    Ok((reader.graph, reader.sources))
}

/// The nodes whose morph weights any clip animates.
fn morphed_nodes(document: &Document) -> FxHashSet<usize> {
    let channels = document.animations.iter().flat_map(|animation| list(&animation["channels"]));
    let owners: FxHashSet<Owner> = channels.filter_map(Target::of).map(|target| target.owner).collect();
    let is_morphed = |&node: &usize| {
        let has_morphed_mesh = document.nodes[node].mesh.is_some_and(|mesh| owners.contains(&Owner::MeshWeights(mesh)));
        has_morphed_mesh || owners.contains(&Owner::NodeWeights(node))
    };
    (0..document.nodes.len()).filter(is_morphed).collect()
}

impl GraphReader<'_> {
    /// A file without scenes shows its topmost nodes, and one without nodes shows its meshes.
    fn root(&mut self) -> Result<Node> {
        let document = self.document;
        let shown = if document.scenes.is_empty() {
            let topmost = topmost_nodes(document);
            // If every node is a child, there is a cycle, which is reported when the graph is checked.
            if topmost.is_empty() { (0..document.nodes.len()).collect() } else { topmost }
        } else {
            entry(&document.scenes, document.scene.unwrap_or(0), "scene")?.nodes.clone()
        };

        let mut root = Node::default();
        for node in shown {
            entry(&document.nodes, node, "node")?;
            root.children.push(NodeId::new(node));
        }
        if document.nodes.is_empty() {
            for mesh in 0..document.meshes.len() {
                root.attachments.push(Content::Mesh(self.mesh(mesh, None)?).into());
            }
        }
        Ok(root)
    }

    fn node(&mut self, number: usize) -> Result<Node> {
        let document = self.document;
        let stated = &document.nodes[number];
        let name = if stated.name.is_empty() { &format!("node {number}") } else { &stated.name };
        let mut node = Node {
            name: Some(name.as_str().into()),
            transform: transform_at_rest(stated).into(),
            is_visible: (stated.extensions["KHR_node_visibility"]["visible"] != false).into(),
            children: stated.children.iter().map(|&child| NodeId::new(child)).collect(),
            ..Node::default()
        };

        if let Some(source) = stated.camera
            && let Some(camera) = read_camera(entry(&document.cameras, source, "camera")?, &stated.name, source)
        {
            node.attachments.push(Content::Camera(self.graph.add_camera(camera)).into());
            self.sources.cameras.push(source);
        }
        if let Some(source) = index(&stated.extensions["KHR_lights_punctual"]["light"]) {
            let light = read_light(entry(document.lights(), source, "light")?);
            let light = light.map_err(|error| error.context(format!("light {source}")))?;
            node.attachments.push(Content::Light(self.graph.add_light(light)).into());
            self.sources.lights.push(source);
        }
        if let Some(mesh) = stated.mesh {
            let mesh = self.mesh(mesh, Some(number))?;
            if skin_of(document, stated).is_some() {
                node.attachments.push(Attachment { is_skinned: true, ..Content::Mesh(mesh).into() });
            } else {
                node.attachments.extend(self.instances(stated)?.into_iter().map(|map| Attachment::mesh(mesh, map)));
            }
        }
        Ok(node)
    }

    /// The copies of a node's mesh that `EXT_mesh_gpu_instancing` lists. Without the extension there is one.
    fn instances(&self, node: &document::Node) -> Result<Vec<DAffine3>> {
        let accessor = |name: &str| index(&node.extensions["EXT_mesh_gpu_instancing"]["attributes"][name]);
        let vectors = |name| accessor(name).map_or(Ok(Vec::new()), |accessor| self.buffers.read::<3>(accessor));
        let translations = vectors("TRANSLATION")?;
        let scales = vectors("SCALE")?;
        let rotations = accessor("ROTATION").map_or(Ok(Vec::new()), |accessor| self.buffers.read::<4>(accessor))?;

        let count = translations.len().max(rotations.len()).max(scales.len()).max(1);
        let instance = |copy: usize| Trs {
            translation: translations.get(copy).copied().unwrap_or_default(),
            rotation: rotations.get(copy).copied(),
            scale: scales.get(copy).copied(),
        };
        Ok((0..count).map(|copy| instance(copy).map()).collect())
    }

    /// The graph's mesh for one of the document's, as the node of some number shows it at rest.
    fn mesh(&mut self, number: usize, node_number: Option<usize>) -> Result<MeshId> {
        let document = self.document;
        let mesh = entry(&document.meshes, number, "mesh")?;
        let node = node_number.map(|node| &document.nodes[node]);
        let weights = node.and_then(|node| node.weights.as_ref()).unwrap_or(&mesh.weights);
        let skin = node.and_then(|node| skin_of(document, node));
        let key = PoseKey {
            mesh: number,
            weights: weights.iter().map(|weight| weight.to_bits()).collect(),
            skin,
            morphed_node: node_number.filter(|node| self.morphed_nodes.contains(node)),
        };
        if let Some(&known) = self.known_meshes.get(&key) {
            return Ok(known);
        }

        let mut joints = Vec::new();
        if let Some(skin) = skin {
            let at_rest = |node: usize| transform_at_rest(&document.nodes[node]).map;
            joints = self.sources.skeleton.joint_maps(skin, document, self.buffers, at_rest)?;
        }
        let table = &mut self.sources.materials;
        let materials = mesh.primitives.iter().map(|primitive| table.material_of(primitive, document));
        let materials =
            materials.collect::<Result<Vec<_>>>().map_err(|error| error.context(format!("mesh {number}")))?;
        let mut reader = MeshReader {
            document,
            buffers: self.buffers,
            library: &table.library,
            warnings: self.warnings,
            element_count: &mut self.element_count,
        };
        let id = self.graph.add_mesh(reader.read(number, &materials, Pose { weights, joints: &joints })?);
        self.sources.meshes.push(MeshSource { mesh: number, node: node_number, materials });
        self.known_meshes.insert(key, id);
        Ok(id)
    }
}
