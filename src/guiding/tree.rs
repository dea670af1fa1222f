//! A k-d tree over positions and normals, which sets the two sides of a wall apart.

use std::hint::select_unpredictable;

use glam::Vec3;

use crate::simd::{LANES, Vector};

/// A point of the tree's space: a position, then a normal, and two spare lanes.
pub type Key = [f32; LANES];

/// Normals that vary by more than this along an axis are parted before positions are.
const NORMAL_VARIANCE: f32 = 0.12;
/// The most nodes on the way to a leaf.
const MAX_DEPTH: u32 = 6;

/// Three levels of splits in the order of a binary heap. One comparison of vectors decides all seven.
#[derive(Clone, Copy)]
#[repr(C, align(32))]
struct Node {
    splits: [f32; LANES],
    axes: [u32; LANES],
    children: [u32; LANES],
}

/// The bit that is set in a child which is a leaf. The other bits are the leaf's number.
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
    pub leaf_count: u32,
}

pub fn key(position: Vec3, normal: Vec3) -> Key {
    [position.x, position.y, position.z, normal.x, normal.y, normal.z, 0.0, 0.0]
}

impl KdTree {
    /// Builds a tree by splitting the keys at their mean while there are more than `leaf_size` of them.
    pub fn new(keys: &mut [Key], leaf_size: usize) -> Self {
        let mut tree = Self { nodes: Vec::new(), leaf_size, leaf_count: 0 };
        tree.add_node(keys, 1);
        tree
    }

    fn add_node(&mut self, keys: &mut [Key], depth: u32) -> u32 {
        let node = self.nodes.len();
        self.nodes.push(Node { splits: [f32::INFINITY; LANES], axes: [0; LANES], children: [LEAF; LANES] });
        self.fill(node, 0, keys, depth);
        node as u32
    }

    /// Builds everything below a `place` of a node's heap. The places from 7 on are the node's children.
    fn fill(&mut self, node: usize, mut place: usize, keys: &mut [Key], depth: u32) {
        let is_child = place >= LANES - 1;
        let split = Split::widest(keys);
        let most_keys = if split.parts_normals() { self.leaf_size / 4 } else { self.leaf_size };
        let may_split = keys.len() > most_keys && !(is_child && depth == MAX_DEPTH);
        let count_below = if may_split { split.partition(keys) } else { 0 };

        if count_below == 0 || count_below == keys.len() {
            // No key lies above the splits that are left, so all reach the first child.
            while place < LANES - 1 {
                place = 2 * place + 1;
            }
            self.nodes[node].children[place + 1 - LANES] = LEAF | self.leaf_count;
            self.leaf_count += 1;
        } else if is_child {
            self.nodes[node].children[place + 1 - LANES] = self.add_node(keys, depth + 1);
        } else {
            self.nodes[node].splits[place] = split.value;
            self.nodes[node].axes[place] = split.axis as u32;
            let (below, above) = keys.split_at_mut(count_below);
            self.fill(node, 2 * place + 1, below, depth);
            self.fill(node, 2 * place + 2, above, depth);
        }
    }

    /// The leaves of eight keys. The keys descend in step, without a branch for each.
    #[inline(always)]
    pub fn find<V: Vector>(&self, keys: [V; LANES]) -> [u32; LANES] {
        let mut reached = [0; LANES];
        loop {
            let mut common_bits = LEAF;
            for (reached, key) in reached.iter_mut().zip(&keys) {
                // A key that has come to its leaf goes through the root again, and the result is ignored.
                let is_at_node = *reached < LEAF;
                let node = &self.nodes[select_unpredictable(is_at_node, *reached, 0) as usize];
                let above = V::from_array(node.splits).lt(key.permute(V::from_bits(node.axes))).bits();
                let child = node.children[usize::from(CHILD[above as u8 as usize]) % LANES];
                *reached = select_unpredictable(is_at_node, child, *reached);
                common_bits &= *reached;
            }
            if common_bits == LEAF {
                for leaf in &mut reached {
                    *leaf -= LEAF;
                }
                return reached;
            }
        }
    }
}

/// The first of a key's three axes for the position, and the first for the normal.
const POSITION_AXIS: usize = 0;
const NORMAL_AXIS: usize = 3;

/// A plane that parts keys by one of their six coordinates.
struct Split {
    axis: usize,
    value: f32,
}

impl Split {
    /// The split at the keys' mean, along the axis on which they vary most.
    fn widest(keys: &[Key]) -> Self {
        let mut sums = [0.0; 6];
        let mut squares = [0.0; 6];
        for key in keys {
            for axis in 0..6 {
                sums[axis] += f64::from(key[axis]);
                squares[axis] += f64::from(key[axis]).powi(2);
            }
        }

        let count = keys.len() as f64;
        let variance = |axis: usize| (squares[axis] / count - (sums[axis] / count).powi(2)) as f32;
        let widest_from = |first: usize| first + Vec3::from([first, first + 1, first + 2].map(variance)).max_position();
        let normal_axis = widest_from(NORMAL_AXIS);
        let axis = if variance(normal_axis) > NORMAL_VARIANCE { normal_axis } else { widest_from(POSITION_AXIS) };
        Self { axis, value: (sums[axis] / count) as f32 }
    }

    fn parts_normals(&self) -> bool {
        self.axis >= NORMAL_AXIS
    }

    /// Moves the keys that are not above the plane to the front, and returns their number.
    fn partition(&self, keys: &mut [Key]) -> usize {
        let mut count_below = 0;
        for index in 0..keys.len() {
            keys.swap(index, count_below);
            count_below += usize::from(keys[count_below][self.axis] <= self.value);
        }
        count_below
    }
}
