//! The transforms of nodes, and the places of the joints that pose a skinned mesh.

use glam::{DAffine3, DMat4, DQuat, DVec3, DVec4};
use rustc_hash::FxHashMap;

use super::buffers::Buffers;
use super::document::{self, Document, entry};
use crate::base::Result;
use crate::graph::NodeTransform;

/// A scale, then a rotation, then a translation. A part that is left out does nothing.
#[derive(Clone, Copy)]
pub struct Trs {
    pub translation: [f64; 3],
    /// A quaternion, which need not have unit length.
    pub rotation: Option<[f64; 4]>,
    pub scale: Option<[f64; 3]>,
}

impl Trs {
    pub fn of(node: &document::Node) -> Self {
        Self { translation: node.translation, rotation: node.rotation, scale: node.scale }
    }

    pub fn map(self) -> DAffine3 {
        let rotation = self.rotation.and_then(|parts| DVec4::from(parts).try_normalize());
        let rotation = rotation.map_or(DQuat::IDENTITY, DQuat::from_vec4);
        let scale = self.scale.map_or(DVec3::ONE, DVec3::from);
        DAffine3::from_scale_rotation_translation(scale, rotation, self.translation.into())
    }

    pub fn transform(self) -> NodeTransform {
        let map = self.map();
        if map.matrix3.determinant() != 0.0 {
            return map.into();
        }
        let signs = self.scale.map(|scale| scale.map(|factor| if factor < 0.0 { -1.0 } else { 1.0 }));
        NodeTransform { map, orientation: Self { scale: signs, ..self }.map().matrix3 }
    }
}

fn of_columns(columns: &[f64; 16]) -> DAffine3 {
    DAffine3::from_mat4(DMat4::from_cols_array(columns))
}

pub fn transform_at_rest(node: &document::Node) -> NodeTransform {
    match &node.matrix {
        Some(columns) => of_columns(columns).into(),
        None => Trs::of(node).transform(),
    }
}

/// The nodes that are no other node's child. All children must be known to exist.
pub fn topmost_nodes(document: &Document) -> Vec<usize> {
    let mut is_child = vec![false; document.nodes.len()];
    for &child in document.nodes.iter().flat_map(|node| &node.children) {
        is_child[child] = true;
    }
    (0..is_child.len()).filter(|&node| !is_child[node]).collect()
}

/// A skin counts only for a mesh that has joints.
pub fn skin_of(document: &Document, node: &document::Node) -> Option<usize> {
    let primitives = &document.meshes.get(node.mesh?)?.primitives;
    let has_joints = primitives.iter().any(|primitive| primitive.attributes.contains_key("JOINTS_0"));
    if has_joints { node.skin } else { None }
}

/// The way up from each node.
#[derive(Clone)]
pub struct Skeleton {
    parents: Vec<Option<usize>>,
}

impl Skeleton {
    /// Each node is reached from the top only once, so the way up has no cycle even if the file has one.
    pub fn new(document: &Document) -> Self {
        let mut parents = vec![None; document.nodes.len()];
        let mut pending = topmost_nodes(document);
        while let Some(node) = pending.pop() {
            for &child in &document.nodes[node].children {
                if parents[child].is_none() {
                    parents[child] = Some(node);
                    pending.push(child);
                }
            }
        }
        Self { parents }
    }

    /// A node and all that lie above it, from the bottom up.
    pub fn ancestry(&self, node: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(node), |&node| self.parents[node])
    }

    /// For each joint of a skin, its place in the model times its inverse bind matrix. `map_of` gives a node's transform.
    pub fn joint_maps(
        &self,
        skin: usize,
        document: &Document,
        buffers: &Buffers<'_>,
        map_of: impl Fn(usize) -> DAffine3,
    ) -> Result<Vec<DAffine3>> {
        let skin = entry(&document.skins, skin, "skin")?;
        let inverses = match skin.inverse_bind_matrices {
            Some(accessor) => buffers.read::<16>(accessor)?,
            None => Vec::new(),
        };

        let mut places = FxHashMap::<usize, DAffine3>::default();
        let mut maps = Vec::new();
        for (number, &joint) in skin.joints.iter().enumerate() {
            entry(&document.nodes, joint, "node")?;
            let unplaced: Vec<usize> = self.ancestry(joint).take_while(|node| !places.contains_key(node)).collect();
            for node in unplaced.into_iter().rev() {
                let above = self.parents[node].map_or(DAffine3::IDENTITY, |parent| places[&parent]);
                places.insert(node, above * map_of(node));
            }
            maps.push(places[&joint] * inverses.get(number).map_or(DAffine3::IDENTITY, of_columns));
        }
        Ok(maps)
    }
}
