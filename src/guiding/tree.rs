//! A k-d tree over positions and normals, which sets the two sides of a wall apart.

use std::hint::select_unpredictable;

use glam::Vec3;

use crate::simd::{LANES, Vector};

/// A position, then a normal, and two spare lanes.
pub type Key = [f32; LANES];

/// Normals that vary by more than this along an axis are parted before positions are.
const NORMAL_VARIANCE: f32 = 0.12;
const MAX_DEPTH: u32 = 6;

/// Three levels of splits, in the order of a binary heap, which one comparison decides.
#[derive(Clone, Copy)]
#[repr(C, align(32))]
struct Node {
    splits: [f32; LANES],
    axes: [u32; LANES],
    children: [u32; LANES],
}

/// Set in a child that is a leaf.
const LEAF: u32 = 1 << 31;

/// For each outcome of a node's comparisons, the child that it leads to.
static CHILD: [u8; 256] = {
    let mut table = [0; 256];
    let mut above = 0;
    while above < 256 {
        let mut place = 0;
        while place < LANES - 1 {
            place = 2 * place + 1 + (above >> place & 1);
        }
        table[above] = (place - (LANES - 1)) as u8;
        above += 1;
    }
    table
};

pub struct KdTree {
    nodes: Vec<Node>,
    leaf_size: usize,
    pub leaves: u32,
}

pub fn key(position: Vec3, normal: Vec3) -> Key {
    [position.x, position.y, position.z, normal.x, normal.y, normal.z, 0.0, 0.0]
}

impl KdTree {
    /// Keys are split at their mean while they are more than `leaf_size`.
    pub fn new(keys: &mut [Key], leaf_size: usize) -> Self {
        let mut tree = Self { nodes: Vec::new(), leaf_size, leaves: 0 };
        tree.add_node(keys, 1);
        tree
    }

    fn add_node(&mut self, keys: &mut [Key], depth: u32) -> u32 {
        let node = self.nodes.len();
        self.nodes.push(Node { splits: [f32::INFINITY; LANES], axes: [0; LANES], children: [LEAF; LANES] });
        self.fill(node, 0, keys, depth);
        node as u32
    }

    /// Builds all below a place of a node's heap.
    fn fill(&mut self, node: usize, mut place: usize, keys: &mut [Key], depth: u32) {
        let (axis, split, is_folded) = widest_axis(keys);
        let mut below = 0;
        let is_child = place >= LANES - 1;
        if keys.len() > if is_folded { self.leaf_size / 4 } else { self.leaf_size } && !(is_child && depth == MAX_DEPTH)
        {
            for index in 0..keys.len() {
                keys.swap(index, below);
                below += usize::from(keys[below][axis] <= split);
            }
        }
        if below == 0 || below == keys.len() {
            // No key lies above the splits that are left, so all reach the first child.
            while place < LANES - 1 {
                place = 2 * place + 1;
            }
            self.nodes[node].children[place + 1 - LANES] = LEAF | self.leaves;
            self.leaves += 1;
        } else if is_child {
            self.nodes[node].children[place + 1 - LANES] = self.add_node(keys, depth + 1);
        } else {
            (self.nodes[node].splits[place], self.nodes[node].axes[place]) = (split, axis as u32);
            let (low, high) = keys.split_at_mut(below);
            self.fill(node, 2 * place + 1, low, depth);
            self.fill(node, 2 * place + 2, high, depth);
        }
    }

    /// The leaves of eight keys. They descend in step, without a branch for each.
    #[inline(always)]
    pub fn find<V: Vector>(&self, keys: [V; LANES]) -> [u32; LANES] {
        let mut places = [0; LANES];
        loop {
            let mut all = LEAF;
            for (place, key) in places.iter_mut().zip(&keys) {
                let node = &self.nodes[select_unpredictable(*place < LEAF, *place, 0) as usize];
                let above = V::from_array(node.splits).lt(key.permute(V::from_bits(node.axes))).bits();
                let child = node.children[usize::from(CHILD[above as u8 as usize]) % LANES];
                *place = select_unpredictable(*place < LEAF, child, *place);
                all &= *place;
            }
            if all == LEAF {
                places.iter_mut().for_each(|place| *place -= LEAF);
                return places;
            }
        }
    }
}

/// The axis to split, the mean along it, and whether it is one of the normal's.
fn widest_axis(keys: &[Key]) -> (usize, f32, bool) {
    let mut sums = [0.0; 6];
    let mut squares = [0.0; 6];
    let count = keys.len() as f64;
    for key in keys {
        for axis in 0..6 {
            sums[axis] += f64::from(key[axis]);
            squares[axis] += f64::from(key[axis]).powi(2);
        }
    }
    let variance = |axis: usize| (squares[axis] / count - (sums[axis] / count).powi(2)) as f32;
    let widest = |first: usize| first + Vec3::from_array([0, 1, 2].map(|axis| variance(first + axis))).max_position();
    let is_folded = variance(widest(3)) > NORMAL_VARIANCE;
    let axis = widest(if is_folded { 3 } else { 0 });
    (axis, (sums[axis] / count) as f32, is_folded)
}
