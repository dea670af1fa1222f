//! Finding where the things in a scene graph stand at a time.

use glam::{DAffine3, DMat3, DVec3};
use rustc_hash::{FxHashMap, FxHashSet};

use super::node::{CameraId, Content, Copies, LightId, NodeId, NodeTransform};
use super::scene_graph::SceneGraph;
use super::time::{Shutter, Time};
use crate::base::{Result, limits};

/// The walker forgets the transforms that it has evaluated once they are so many, which bounds its memory.
const MOST_REMEMBERED: usize = 100_000;

/// The way down from a node to one copy of an attachment. Following it at another time gives that copy's motion.
#[derive(Clone, Debug, Default)]
pub struct NodePath(Vec<Step>);

impl NodePath {
    /// The nodes that the path goes through, from the top.
    pub(super) fn nodes(&self) -> impl Iterator<Item = NodeId> {
        self.0.iter().filter_map(|&step| if let Step::Node { node, .. } = step { Some(node) } else { None })
    }
}

#[derive(Clone, Copy, Debug)]
enum Step {
    /// Into a node, and into one of its copies if it has any.
    Node { node: NodeId, copy: u64 },
    /// To one of a node's attachments, which ends the path.
    Attachment { node: NodeId, number: u32 },
}

/// One copy of an attachment, as a walk comes to it.
pub struct Placed<'a> {
    pub content: Content,
    pub to_world: DAffine3,
    /// Whether `to_world` changes with time.
    pub moves: bool,
    pub path: &'a NodePath,
}

/// The place at the end of a path, split at the root of the model that the path leads into.
pub struct Place {
    model_to_world: DAffine3,
    to_model: DAffine3,
    /// The linear part of `to_model`, without the scales that would flatten it.
    orientation: DMat3,
}

impl Place {
    pub fn to_world(&self) -> DAffine3 {
        self.model_to_world * self.to_model
    }

    /// The same place when the top of the path is moved by a `map`.
    pub fn under(self, map: DAffine3) -> Self {
        Self { model_to_world: map * self.model_to_world, ..self }
    }

    /// Where a camera or a light stands. Scales within its model do not apply to it, but that of the whole model does.
    /// Returns `None` if the place is beyond the limit of coordinates.
    pub fn frame(&self) -> Option<DAffine3> {
        let position = self.to_model.translation;
        let back = self.orientation.z_axis.normalize_or(DVec3::Z);
        let right = self.orientation.y_axis.cross(back).try_normalize().unwrap_or(back.any_orthonormal_vector());
        let axes = DMat3::from_cols(right, back.cross(right), back);
        let frame = self.model_to_world * DAffine3::from_mat3_translation(axes, position);
        limits::is_coordinate(position.as_vec3()).then_some(frame)
    }

    /// The mean factor by which the whole model is scaled.
    pub fn model_size(&self) -> f64 {
        self.model_to_world.matrix3.determinant().abs().cbrt()
    }
}

/// What a node passes on to its children during a walk.
#[derive(Clone, Copy, Default)]
struct Inherited {
    to_world: DAffine3,
    moves: bool,
}

/// Walks a graph. It remembers the animated transforms that it has evaluated, since many copies may lie below one.
pub struct Walker<'g> {
    graph: &'g SceneGraph,
    transforms: FxHashMap<(NodeId, TimeKey), NodeTransform>,
    copies: FxHashMap<(NodeId, TimeKey), Copies>,
    path: NodePath,
    /// What the root of the model that the walk is in has inherited, which is all that applies to a skinned mesh.
    above_model: Inherited,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct TimeKey(u64);

impl From<Time> for TimeKey {
    fn from(time: Time) -> Self {
        Self(time.seconds().to_bits())
    }
}

impl<'g> Walker<'g> {
    pub fn new(graph: &'g SceneGraph) -> Self {
        Self {
            graph,
            transforms: FxHashMap::default(),
            copies: FxHashMap::default(),
            path: NodePath::default(),
            above_model: Inherited::default(),
        }
    }

    /// Visits every copy of every visible attachment at or below the node `top`, depth first.
    pub fn walk(&mut self, top: NodeId, time: Time, visit: &mut dyn FnMut(Placed<'_>)) -> Result<()> {
        self.path.0.clear();
        self.above_model = Inherited::default();
        self.walk_node(top, &Inherited::default(), time, visit)
    }

    fn walk_node(
        &mut self,
        id: NodeId,
        above: &Inherited,
        time: Time,
        visit: &mut dyn FnMut(Placed<'_>),
    ) -> Result<()> {
        let node = self.graph.node(id);
        let is_empty = node.children.is_empty() && node.attachments.is_empty();
        if is_empty || !*node.is_visible.at(time)? {
            return Ok(());
        }
        if node.is_model_root {
            self.above_model = *above;
        }

        let to_world = above.to_world * self.transform(id, time)?.map;
        let moves = above.moves || node.moves();
        let Some(copies) = self.copies(id, time)? else {
            return self.walk_copy(id, 0, &Inherited { to_world, moves }, time, visit);
        };
        for copy in 0..copies.count {
            let to_world = to_world * (copies.transform)(copy);
            self.walk_copy(id, copy, &Inherited { to_world, moves }, time, visit)?;
        }
        Ok(())
    }

    fn walk_copy(
        &mut self,
        id: NodeId,
        copy: u64,
        here: &Inherited,
        time: Time,
        visit: &mut dyn FnMut(Placed<'_>),
    ) -> Result<()> {
        let node = self.graph.node(id);
        self.path.0.push(Step::Node { node: id, copy });
        for (attachment, number) in node.attachments.iter().zip(0..) {
            let above = if attachment.is_skinned { &self.above_model } else { here };
            let to_world = above.to_world * attachment.transform;
            self.path.0.push(Step::Attachment { node: id, number });
            visit(Placed { content: attachment.content, to_world, moves: above.moves, path: &self.path });
            self.path.0.pop();
        }
        for &child in &node.children {
            self.walk_node(child, here, time, visit)?;
        }
        self.path.0.pop();
        Ok(())
    }

    /// Where a path leads at a time.
    pub fn follow(&mut self, path: &NodePath, time: Time) -> Result<Place> {
        let identity = DAffine3::IDENTITY;
        let mut place = Place { model_to_world: identity, to_model: identity, orientation: DMat3::IDENTITY };
        for &step in &path.0 {
            match step {
                Step::Node { node, copy } => {
                    if self.graph.node(node).is_model_root {
                        place = Place {
                            model_to_world: place.to_world(),
                            to_model: identity,
                            orientation: DMat3::IDENTITY,
                        };
                    }
                    let transform = self.transform(node, time)?;
                    place.to_model *= transform.map;
                    place.orientation *= transform.orientation;
                    if let Some(copies) = self.copies(node, time)? {
                        let map = (copies.transform)(copy);
                        place.to_model *= map;
                        place.orientation *= map.matrix3;
                    }
                }
                Step::Attachment { node, number } => {
                    let attachment = &self.graph.node(node).attachments[number as usize];
                    let above = if attachment.is_skinned { identity } else { place.to_model };
                    place.to_model = above * attachment.transform;
                    place.orientation *= attachment.transform.matrix3;
                }
            }
        }
        Ok(place)
    }

    fn transform(&mut self, id: NodeId, time: Time) -> Result<NodeTransform> {
        let transform = &self.graph.node(id).transform;
        if !transform.changes() {
            return Ok(transform.value);
        }
        remembered(&mut self.transforms, (id, time.into()), || Ok(*transform.at(time)?))
    }

    fn copies(&mut self, id: NodeId, time: Time) -> Result<Option<Copies>> {
        let Some(copies) = &self.graph.node(id).copies else { return Ok(None) };
        if !copies.changes() {
            return Ok(Some(copies.value.clone()));
        }
        remembered(&mut self.copies, (id, time.into()), || Ok(copies.at(time)?.into_owned())).map(Some)
    }
}

fn remembered<T: Clone>(
    known: &mut FxHashMap<(NodeId, TimeKey), T>,
    key: (NodeId, TimeKey),
    evaluate: impl FnOnce() -> Result<T>,
) -> Result<T> {
    if let Some(value) = known.get(&key) {
        return Ok(value.clone());
    }
    if known.len() >= MOST_REMEMBERED {
        known.clear();
    }
    let value = evaluate()?;
    known.insert(key, value.clone());
    Ok(value)
}

impl SceneGraph {
    /// Whether any node along a path moves.
    pub fn moves_along(&self, path: &NodePath) -> bool {
        path.nodes().any(|node| self.node(node).moves())
    }

    /// The shares of the exposure at which any node along a path has a key.
    pub fn key_shares(&self, path: &NodePath, shutter: Shutter) -> Vec<f64> {
        let mut shares = Vec::new();
        for node in path.nodes() {
            let node = self.node(node);
            shares.extend(node.transform.key_shares(shutter));
            if let Some(copies) = &node.copies {
                shares.extend(copies.key_shares(shutter));
            }
        }
        shares
    }

    /// Each copy of a light that is there at a time, at or below the node `top`.
    pub fn light_paths(&self, top: NodeId, time: Time) -> Result<Vec<(LightId, NodePath)>> {
        let mut found = Vec::new();
        Walker::new(self).walk(top, time, &mut |placed| {
            if let Content::Light(light) = placed.content {
                found.push((light, placed.path.clone()));
            }
        })?;
        Ok(found)
    }

    /// Each camera below the root with the path to its first copy, in the order of a walk. Hidden cameras count too.
    pub fn camera_paths(&self) -> Vec<(CameraId, NodePath)> {
        let mut found = Vec::new();
        if !self.cameras.is_empty() {
            self.find_cameras(self.root, &mut NodePath::default(), &mut FxHashSet::default(), &mut found);
        }
        found
    }

    fn find_cameras(
        &self,
        id: NodeId,
        path: &mut NodePath,
        visited: &mut FxHashSet<NodeId>,
        found: &mut Vec<(CameraId, NodePath)>,
    ) {
        if !visited.insert(id) {
            return;
        }
        let node = self.node(id);
        path.0.push(Step::Node { node: id, copy: 0 });
        for (attachment, number) in node.attachments.iter().zip(0..) {
            if let Content::Camera(camera) = attachment.content {
                let mut camera_path = path.clone();
                camera_path.0.push(Step::Attachment { node: id, number });
                found.push((camera, camera_path));
            }
        }
        for &child in &node.children {
            self.find_cameras(child, path, visited, found);
        }
        path.0.pop();
    }
}
