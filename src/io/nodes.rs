//! What glTF and COLLADA have in common: trees of nodes, and strips and fans of triangles.

use glam::DAffine3;

use super::{FileCamera, Model, Projection};
use crate::base::limits;
use crate::base::{Result, bail};

#[derive(Clone, Default)]
pub struct Node {
    pub transform: DAffine3,
    /// A node may be the child of several.
    pub children: Vec<usize>,
    /// The model's meshes that stand here, each with a transform of its own.
    pub meshes: Vec<(usize, DAffine3)>,
    pub camera: Option<Projection>,
}

#[derive(Clone, Copy)]
enum Measure {
    NotStarted,
    Started,
    /// How many nodes and meshes are at and below it, once for each way there, and how deep they go.
    Done {
        size: u128,
        depth: usize,
    },
}

/// Places the meshes and the first camera below `root`. A few nodes can stand for billions, so they are counted first.
pub fn place(nodes: &[Node], root: usize, model: &mut Model) -> Result<()> {
    let (size, _) = measure(nodes, root, 0, &mut vec![Measure::NotStarted; nodes.len()])?;
    limits::check("instances", size, limits::INSTANCES, 300)?;
    let mut pending = vec![(root, DAffine3::IDENTITY)];
    while let Some((node, above)) = pending.pop() {
        let (node, to_world) = (&nodes[node], above * nodes[node].transform);
        model.placements.extend(node.meshes.iter().map(|&(mesh, own)| (mesh, to_world * own)));
        model.camera = model.camera.or(node.camera.map(|projection| FileCamera { to_world, projection }));
        pending.extend(node.children.iter().rev().map(|&child| (child, to_world)));
    }
    Ok(())
}

fn measure(nodes: &[Node], node: usize, level: usize, known: &mut [Measure]) -> Result<(u128, usize)> {
    let (mut size, mut depth) = (0_u128, 0);
    match known.get(node) {
        None => bail!("there is no node {node}"),
        Some(Measure::Started) => bail!("the nodes form a cycle: node {node} is inside itself"),
        Some(&Measure::Done { size: all, depth: deepest }) => (size, depth) = (all, deepest),
        Some(Measure::NotStarted) if level > limits::NODE_DEPTH => {}
        Some(Measure::NotStarted) => {
            known[node] = Measure::Started;
            for &child in &nodes[node].children {
                let below = measure(nodes, child, level + 1, known)?;
                (size, depth) = (size.saturating_add(below.0), depth.max(below.1 + 1));
            }
            size = size.saturating_add(nodes[node].meshes.len().max(1) as u128);
            known[node] = Measure::Done { size, depth };
        }
    }
    if level + depth > limits::NODE_DEPTH {
        bail!("the nodes are nested deeper than the limit of {}", limits::NODE_DEPTH);
    }
    Ok((size, depth))
}

/// Every second triangle of a strip runs the other way round.
pub fn strip<T: Copy>(corners: &[T]) -> impl Iterator<Item = [T; 3]> {
    corners.windows(3).zip([0, 1].into_iter().cycle()).map(|(three, odd)| [three[odd], three[1 - odd], three[2]])
}

pub fn fan<T: Copy>(corners: &[T]) -> impl Iterator<Item = [T; 3]> {
    corners.windows(2).skip(1).map(|pair| [corners[0], pair[0], pair[1]])
}
