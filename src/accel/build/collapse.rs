//! Collapses a binary tree into the cheapest eight-wide one, by dynamic programming.
//!
//! The cost of a tree is the sum, over all its nodes and leaves, of the box's area times the price of a visit. Let C(n,
//! k) be the least cost of the subtree under the binary node n, if that subtree may take up to k lanes of a wide node.
//! A subtree can either divide the lanes between its two children, or take one lane as a whole:
//!
//! ```text
//! divided(n, k) = min over 0 < j < k of C(left, j) + C(right, k - j)
//! whole(n)      = min(area(n) + divided(n, 8), LEAF_COST · area(n) if the primitives fit one leaf)
//! C(n, k)       = min(divided(n, k), whole(n))
//! ```
//!
//! The costs are computed from the leaves up as the binary tree is made. [`BinaryTree::collapse`] then retraces the
//! cheapest choices from the root down.
//!
//! H. Ylitie, T. Karras and S. Laine, *Efficient Incoherent Ray Traversal on GPUs Through Compressed Wide BVHs*, 2017.

use crate::accel::node::{Node, NodeRef};
use crate::accel::prim_ref::{empty_box, half_area, half_areas};
use crate::simd::{LANE_INDICES, LANES, Vector};

/// The price of testing a leaf, where testing a node costs 1.
const LEAF_COST: f32 = 2.0;

struct BinaryNode<V> {
    /// A packed box.
    bounds: V,
    /// Entry k - 1 is C(n, k).
    costs: [f32; LANES],
    children: Option<[u32; 2]>,
    /// The leaf that the subtree becomes if it gets one lane. Without one, the subtree becomes a wide node.
    leaf: Option<NodeRef>,
}

/// A binary tree that grows from the leaves up, so that its last node is the root.
pub struct BinaryTree<V> {
    nodes: Vec<BinaryNode<V>>,
}

/// The binary nodes that become the children of one wide node.
struct WideChildren {
    subtrees: [usize; LANES],
    count: usize,
}

impl<V: Vector> BinaryTree<V> {
    pub fn with_capacity(nodes: usize) -> Self {
        Self { nodes: Vec::with_capacity(nodes) }
    }

    /// Adds a leaf, and returns its index.
    #[inline(always)]
    pub fn add_leaf(&mut self, bounds: V, leaf: NodeRef) -> u32 {
        let costs = [LEAF_COST * half_area(bounds); LANES];
        self.nodes.push(BinaryNode { bounds, costs, children: None, leaf: Some(leaf) });
        self.nodes.len() as u32 - 1
    }

    /// Adds a node over two earlier ones, and returns its index. If all primitives under the node fit one leaf,
    /// `merged_leaf` is that leaf.
    #[inline(always)]
    pub fn add_inner(&mut self, bounds: V, children: [u32; 2], merged_leaf: Option<NodeRef>) -> u32 {
        let left_costs = &self.nodes[children[0] as usize].costs;
        let right_costs = V::from_array(self.nodes[children[1] as usize].costs);

        // Each round gives the left child a number of lanes, and tries all totals at once. The right child's costs are
        // shifted up by that number.
        let mut divided = V::splat(f32::INFINITY);
        for left_lanes in 1..LANES {
            let mut shift = [0; LANES];
            shift[left_lanes..].copy_from_slice(&LANE_INDICES[..LANES - left_lanes]);
            let sums = V::splat(left_costs[left_lanes - 1]) + right_costs.permute(V::from_bits(shift));
            divided = V::mask(0xff << left_lanes).select(sums.min(divided), divided);
        }

        let as_node = half_area(bounds) + divided.to_array()[LANES - 1];
        let as_leaf = LEAF_COST * half_area(bounds);
        let leaf = if as_leaf <= as_node { merged_leaf } else { None };
        let whole = if leaf.is_some() { as_leaf } else { as_node };
        let costs = divided.min(V::splat(whole)).to_array();
        self.nodes.push(BinaryNode { bounds, costs, children: Some(children), leaf });
        self.nodes.len() as u32 - 1
    }

    /// Appends the wide nodes to `wide_nodes`, the root first, and returns the wide tree's depth. `on_leaf` is called
    /// for each leaf that the wide tree uses.
    pub fn collapse(&self, wide_nodes: &mut Vec<Node>, mut on_leaf: impl FnMut(NodeRef)) -> u32 {
        wide_nodes.reserve(self.nodes.len() / 12 + 1);
        self.emit(self.nodes.len() - 1, wide_nodes, &mut on_leaf)
    }

    /// Appends the wide node for the binary node `root`, and then the nodes below. Returns the depth of that subtree.
    fn emit(&self, root: usize, wide_nodes: &mut Vec<Node>, on_leaf: &mut impl FnMut(NodeRef)) -> u32 {
        V::accelerated(
            #[inline(always)]
            || {
                let WideChildren { subtrees, count } = self.choose_children(root);
                let mut boxes = [empty_box::<V>(); LANES];
                for (bounds, subtree) in boxes.iter_mut().zip(subtrees).take(count) {
                    *bounds = self.nodes[subtree].bounds;
                }
                let OrderedNode { node, box_of_lane } = ordered_node(boxes, count);
                let index = wide_nodes.len();
                wide_nodes.push(node);

                let mut depth_below = 0;
                for (lane, &position) in box_of_lane[..count].iter().enumerate() {
                    let subtree = subtrees[position];
                    wide_nodes[index].children[lane] = match self.nodes[subtree].leaf {
                        Some(leaf) => {
                            on_leaf(leaf);
                            leaf
                        }
                        None => {
                            let child = NodeRef::node(wide_nodes.len());
                            depth_below = depth_below.max(self.emit(subtree, wide_nodes, on_leaf));
                            child
                        }
                    };
                }
                depth_below + 1
            },
        )
    }

    /// Gives `root` all eight lanes, and replaces subtrees by their two children for as long as that is the cheaper
    /// choice.
    #[inline(always)]
    fn choose_children(&self, root: usize) -> WideChildren {
        let mut subtrees = [root; LANES];
        let mut lane_budgets = [LANES; LANES];
        let mut count = 1;
        let mut current = 0;
        while current < count {
            let BinaryNode { children, costs, leaf, .. } = &self.nodes[subtrees[current]];
            let budget = lane_budgets[current];
            if let Some([left, right]) = *children
                && budget >= 2
            {
                let divided = self.division_costs(left, right, budget);
                let least = divided.min_across();
                // More lanes never make a node dearer, so a subtree that would be a node is always divided. That keeps
                // the tree shallow even if its boxes have no area.
                if leaf.is_none() || least.to_array()[0] < costs[0] {
                    let left_lanes = (divided.eq(least).bits().trailing_zeros() as usize + 1).min(budget - 1);
                    subtrees[current] = left as usize;
                    lane_budgets[current] = left_lanes;
                    subtrees[count] = right as usize;
                    lane_budgets[count] = budget - left_lanes;
                    count += 1;
                    continue;
                }
            }
            current += 1;
        }
        WideChildren { subtrees, count }
    }

    /// Lane j - 1 of the result is C(left, j) + C(right, budget - j), or infinity if that leaves `right` no lane.
    #[inline(always)]
    fn division_costs(&self, left: u32, right: u32, budget: usize) -> V {
        let left_costs = V::from_array(self.nodes[left as usize].costs);
        let right_costs = V::from_array(self.nodes[right as usize].costs);
        let mut reversal = [0; LANES];
        for (lane, source) in reversal.iter_mut().enumerate() {
            *source = (budget as u32).wrapping_sub(lane as u32 + 2);
        }
        let sums = left_costs + right_costs.permute(V::from_bits(reversal));
        V::mask((1 << (budget - 1)) - 1).select(sums, V::splat(f32::INFINITY))
    }
}

/// A node whose children are still to be linked.
pub struct OrderedNode {
    pub node: Node,
    /// For each lane, the index of the box that the lane got.
    pub box_of_lane: [usize; LANES],
}

/// Makes a node over the first `count` of some packed boxes, with the smallest box in the first lane. A shadow ray
/// starts with the last lane, and the largest child is the likeliest to stop it.
#[inline(always)]
pub fn ordered_node<V: Vector>(boxes: [V; LANES], count: usize) -> OrderedNode {
    // Only the keys are needed, since their low bits tell where each came from.
    let keys = half_areas(boxes).sort_descending(V::mask((1 << count) - 1), boxes[0]).keys.to_bits();
    let mut box_of_lane = [0; LANES];
    let mut ordered = [empty_box::<V>(); LANES];
    for (lane, key) in keys[..count].iter().rev().enumerate() {
        box_of_lane[lane] = *key as usize % LANES;
        ordered[lane] = boxes[box_of_lane[lane]];
    }
    OrderedNode { node: Node::new(ordered, [NodeRef::NONE; LANES]), box_of_lane }
}
