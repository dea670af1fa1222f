//! Figures that describe a built tree.

use super::bvh::Bvh;
use super::leaf::Axes;
use super::node::{Node, NodeKind, NodeRef};
use crate::simd::portable::Portable;

#[derive(Clone, Copy, Debug, Default, serde::Serialize)]
pub struct Statistics {
    /// Everything that rays read: nodes, the copy of the triangles, instances and shapes.
    pub bytes: usize,
    /// The nodes and leaves that a random ray through the root's box meets if nothing stops it.
    /// Each is one vector test.
    pub sah_cost: f64,
    pub nodes: usize,
    pub leaves: usize,
    pub depth: u32,
    /// The mean number of children of a node, out of eight.
    pub children_per_node: f64,
    /// The mean number of triangles in a leaf.
    pub triangles_per_leaf: f64,
}

impl Bvh {
    pub fn statistics(&self) -> Statistics {
        let entries = || self.nodes.iter().flat_map(Node::entries);
        let children = || entries().map(|(child, _)| child).chain([self.root]);
        let leaves = || {
            children()
                .filter(|child| child.is_leaf())
                .map(|child| self.triangles.leaf(child.as_leaf(), Axes::XYZ).triangle_count())
                .chain(self.grids.block_sizes())
        };
        let mean = |total: usize, count: usize| total as f64 / count.max(1) as f64;
        let area = self.bounds.union(self.moving.bounds).half_area();
        Statistics {
            bytes: size_of_val(self.nodes.as_slice())
                + self.triangles.bytes()
                + self.grids.bytes()
                + self.capsules.bytes()
                + self.moving.trees.iter().map(|tree| tree.bytes()).sum::<usize>()
                + size_of_val(self.instances.as_slice())
                + size_of_val(self.shapes.as_slice()),
            sah_cost: [self.root, self.moving.root]
                .map(|root| self.cost(root, area, &mut Default::default()))
                .iter()
                .sum(),
            nodes: self.nodes.len() + self.grids.node_count(),
            leaves: leaves().count(),
            depth: self.depth,
            children_per_node: mean(
                entries().count() + self.grids.child_count(),
                self.nodes.len() + self.grids.node_count(),
            ),
            triangles_per_leaf: mean(leaves().sum(), leaves().count()),
        }
    }

    /// The cost to a ray that has entered a box of `area`. `meshes` remembers the costs of instanced trees by root.
    fn cost(&self, child: NodeRef, area: f32, meshes: &mut rustc_hash::FxHashMap<usize, f64>) -> f64 {
        let mut of_node = |node: &Node| {
            node.entries().filter(|entry| !entry.1.is_empty()).fold(1.0, |total, (child, bounds)| {
                let probability = f64::from(bounds.half_area() / area).min(1.0);
                total + probability * self.cost(child, bounds.half_area(), meshes)
            })
        };
        match child.kind() {
            NodeKind::Node(node) => of_node(&self.nodes[node as usize]),
            NodeKind::GridNode => of_node(&self.grids.node::<Portable>(child)),
            NodeKind::Instance(instance) => match self.instances[instance as usize].root {
                root if root.is_node() => meshes.get(&root.as_node()).copied().unwrap_or_else(|| {
                    let boxes = self.nodes[root.as_node()].entries().map(|(_, bounds)| bounds);
                    let cost =
                        self.cost(root, boxes.reduce(|a, b| a.union(b)).map_or(0.0, |all| all.half_area()), meshes);
                    *meshes.entry(root.as_node()).or_insert(cost)
                }),
                _ => 1.0,
            },
            NodeKind::Leaf(_) | NodeKind::Block | NodeKind::Shape(_) | NodeKind::Capsules(_) => 1.0,
            NodeKind::LeaveInstance | NodeKind::None => 0.0,
        }
    }
}
