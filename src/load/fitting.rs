//! The nodes that fit an object to a size and stand it on the floor.
//!
//! Their transforms depend on the object's refined meshes, so they stay empty until the geometry has measured those.

use std::collections::BTreeMap;

use glam::{DAffine3, DVec3};

use crate::graph::{Node, NodeId, NodeTransform, SceneGraph};

/// An object's keys `fit` and `on_floor`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct FitDesc {
    /// The length that the longest side is to have.
    pub size: Option<f64>,
    pub on_floor: bool,
}

/// The nodes of an object that waits to be measured, from the inside out.
#[derive(Clone, Copy)]
pub struct Fitting {
    pub desc: FitDesc,
    /// The node that centres and scales the object.
    pub sized: NodeId,
    /// The node with the object's own transform.
    pub posed: NodeId,
    /// The node that raises or lowers the object.
    pub lifted: NodeId,
}

/// What measuring an object has found.
#[derive(Clone, Copy)]
pub struct Fit {
    /// The point of the object that goes to the origin.
    pub center: DVec3,
    pub scale: f64,
    /// The distance by which the object is raised.
    pub lift: f64,
}

/// The fits by their objects' numbers. All frames of an animation share those of its first.
pub type Fits = BTreeMap<usize, Fit>;

impl Fitting {
    /// Adds an object's `node` to a graph, with a node between it and its content, and another above it.
    pub(super) fn around(node: Node, desc: FitDesc, graph: &mut SceneGraph) -> Self {
        let Node { transform, attachments, children, .. } = node;
        let sized = graph.add_node(Node { attachments, children, ..Node::default() });
        let posed = graph.add_node(Node { transform, children: vec![sized], ..Node::default() });
        let lifted = graph.add_node(Node { children: vec![posed], ..Node::default() });
        Self { desc, sized, posed, lifted }
    }

    pub fn apply(self, fit: &Fit, graph: &mut SceneGraph) {
        let sizing = DAffine3::from_scale(DVec3::splat(fit.scale)) * DAffine3::from_translation(-fit.center);
        let lifting = DAffine3::from_translation(fit.lift * DVec3::Y);
        for (node, map) in [(self.sized, sizing), (self.lifted, lifting)] {
            graph.nodes[node.index()].transform = NodeTransform::from(map).into();
        }
    }
}
