//! Figures that describe the size and the quality of a built BVH.

use rustc_hash::{FxHashMap, FxHashSet};

use super::bvh::Bvh;
use super::leaf::Axes;
use super::node::{Child, Node, NodeKind, NodeRef};
use crate::math::Aabb;
use crate::simd::portable::Portable;

#[derive(Clone, Copy, Debug, Default, serde::Serialize)]
pub struct Statistics {
    /// The size of everything that rays read: nodes, the copy of the triangles, instances and shapes.
    pub bytes: usize,
    /// The cost under the surface area heuristic: the expected number of nodes and leaves that a random ray through the
    /// root's box visits if nothing stops it. Each visit is one vector test.
    pub sah_cost: f64,
    pub nodes: usize,
    pub leaves: usize,
    pub depth: u32,
    /// The mean number of children of a node, out of eight.
    pub children_per_node: f64,
    /// The mean number of triangles in a leaf.
    pub triangles_per_leaf: f64,
}

/// The costs of the instanced meshes' trees that are known so far, by the index of each tree's root.
type MeshCosts = FxHashMap<usize, f64>;

impl Bvh {
    pub fn statistics(&self) -> Statistics {
        let mean = |total: usize, count: usize| total as f64 / count.max(1) as f64;
        let nodes = self.nodes.len() + self.grids.node_count();
        let children = self.nodes.iter().flat_map(Node::entries).count() + self.grids.child_count();
        let leaves = self.leaf_sizes().count();

        let half_area = self.bounds.union(self.moving.bounds).half_area();
        let cost_from = |root| self.cost(root, half_area, &mut MeshCosts::default());
        Statistics {
            bytes: self.bytes(),
            sah_cost: cost_from(self.root) + cost_from(self.moving.root),
            nodes,
            leaves,
            depth: self.depth,
            children_per_node: mean(children, nodes),
            triangles_per_leaf: mean(self.leaf_sizes().sum(), leaves),
        }
    }

    fn bytes(&self) -> usize {
        size_of_val(self.nodes.as_slice())
            + self.triangles.bytes()
            + self.grids.bytes()
            + self.capsules.bytes()
            + self.moving.trees.iter().map(|tree| tree.bytes()).sum::<usize>()
            + size_of_val(self.instances.as_slice())
            + size_of_val(self.shapes.as_slice())
    }

    /// The number of triangles in each leaf, and in each block of a grid.
    fn leaf_sizes(&self) -> impl Iterator<Item = usize> {
        // A small mesh is a single leaf, which all of its instances share.
        let roots = FxHashSet::from_iter(self.instances.iter().map(|instance| instance.root));
        let children = self.nodes.iter().flat_map(|node| node.children).chain([self.root]).chain(roots);
        let leaves = children.filter(|child| child.is_leaf());
        let sizes = leaves.map(|leaf| self.triangles.leaf(leaf.as_leaf(), Axes::XYZ).triangle_count());
        sizes.chain(self.grids.block_sizes())
    }

    /// The expected number of visits under `child`, for a ray that has entered the child's box of `half_area`.
    fn cost(&self, child: NodeRef, half_area: f32, mesh_costs: &mut MeshCosts) -> f64 {
        match child.kind() {
            NodeKind::Node(node) => self.node_cost(&self.nodes[node as usize], half_area, mesh_costs),
            NodeKind::GridNode => self.node_cost(&self.grids.node::<Portable>(child), half_area, mesh_costs),
            NodeKind::Instance(instance) => self.mesh_cost(self.instances[instance as usize].root, mesh_costs),
            NodeKind::Leaf(_) | NodeKind::Block | NodeKind::Shape(_) | NodeKind::Capsules(_) => 1.0,
            NodeKind::LeaveInstance | NodeKind::None => 0.0,
        }
    }

    /// One visit for the node, plus each child's cost times the probability that the ray enters that child.
    fn node_cost(&self, node: &Node, half_area: f32, mesh_costs: &mut MeshCosts) -> f64 {
        let mut total = 1.0;
        for Child { reference: child, bounds } in node.entries() {
            if !bounds.is_empty() {
                let probability = f64::from(bounds.half_area() / half_area).min(1.0);
                total += probability * self.cost(child, bounds.half_area(), mesh_costs);
            }
        }
        total
    }

    /// The cost of an instanced mesh, which is worked out once for all its instances.
    fn mesh_cost(&self, root: NodeRef, mesh_costs: &mut MeshCosts) -> f64 {
        if !root.is_node() {
            return 1.0;
        }
        if let Some(&cost) = mesh_costs.get(&root.as_node()) {
            return cost;
        }
        let bounds = self.nodes[root.as_node()].entries().map(|child| child.bounds).fold(Aabb::EMPTY, Aabb::union);
        let cost = self.cost(root, bounds.half_area(), mesh_costs);
        mesh_costs.insert(root.as_node(), cost);
        cost
    }
}
