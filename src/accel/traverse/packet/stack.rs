//! A packet's stack.

use super::nearest::Nearest;
use super::space::Space;
use crate::accel::hit::Query;
use crate::accel::node::{Node, NodeRef};
use crate::simd::{LANES, Vector, lanes_of};

/// The children still to visit.
#[derive(Default)]
pub struct Stack {
    pub children: Vec<NodeRef>,
    /// The depth at which the frustum enters each. The low three bits are its lane in its parent.
    entries: Vec<f32>,
    /// Where each one's parent stood on the stack, and at such a place the rays that may enter each of its lanes.
    places: Vec<u32>,
    rays: Vec<[u64; LANES]>,
}

/// What it took to push a node's children.
pub struct Pushed {
    pub top: usize,
    /// How many boxes met the rays themselves, and how many leaves are about as small as the gaps between those.
    pub boxes: u32,
    pub tiny_leaves: u32,
}

impl Stack {
    #[inline(always)]
    pub fn resize(&mut self, size: usize) {
        if self.children.len() != size {
            self.children.resize(size, NodeRef::NONE);
            self.entries.resize(size, 0.0);
            self.places.resize(size, 0);
            self.rays.resize(size, [0; LANES]);
        }
    }

    /// The child at a place, and the rays that may enter it. They are none if the frustum enters it beyond `max_depth`.
    #[inline(always)]
    pub fn get(&self, place: usize, max_depth: f32) -> (NodeRef, u64) {
        let key = self.entries[place].to_bits();
        let rays = self.rays[self.places[place] as usize][key as usize % LANES];
        (self.children[place], if key & !7 > max_depth.to_bits() { 0 } else { rays })
    }

    /// Puts a root on the stack, for these rays.
    #[inline(always)]
    pub fn push_root(&mut self, top: usize, root: NodeRef, rays: u64) -> usize {
        (self.children[top], self.entries[top], self.places[top], self.rays[top][0]) = (root, 0.0, top as u32, rays);
        top + 1
    }

    /// Pushes the children that any of `rays` may enter, the one to visit first on top.
    #[inline(always)]
    pub fn push_entered<V: Vector>(
        &mut self,
        top: usize,
        node: &Node,
        space: &mut Space,
        nearest: &Nearest,
        rays: u64,
        query: Query,
    ) -> Pushed {
        let (entry, mut entered, [small, tiny]) = space.frustum.enters::<V>(node, space.max_depth);
        let own = &mut self.rays[top];
        let small = small & entered;
        let mut tiny_leaves = 0;
        *own = [rays; LANES];
        if small != 0 {
            for lane in lanes_of(small).map(|lane| lane % LANES) {
                own[lane] &= space.entering::<V::Widest>(node, lane, nearest, rays);
                entered ^= u32::from(own[lane] == 0) << lane;
            }
            let [_, leaves] = NodeRef::nodes_and_leaves::<V>(&node.children);
            tiny_leaves = (entered & tiny & (leaves | NodeRef::grid_nodes_and_blocks::<V>(&node.children)[1]) as u32)
                .count_ones();
        }
        let children = V::from_array(bytemuck::cast(node.children));
        let count = entered.count_ones() as usize;
        // Often there is nothing to sort, and the next step need not wait for the sorting network.
        let (entries, children) = if query == Query::Any || count <= 1 {
            (V::from_bits([0, 1, 2, 3, 4, 5, 6, 7]).compress(entered), children.compress(entered))
        } else {
            entry.max(V::splat(f32::MIN_POSITIVE)).sort_descending(V::mask(entered), children)
        };
        self.entries[top..top + LANES].copy_from_slice(&entries.to_array());
        self.children[top..top + LANES].copy_from_slice(bytemuck::cast_slice(&children.to_array()));
        self.places[top..top + LANES].fill(top as u32);
        Pushed { top: top + count, boxes: small.count_ones(), tiny_leaves }
    }
}
