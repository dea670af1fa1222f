//! A packet's stack. A child keeps its box there, so that the rays need meet that only if it comes to be visited.

use super::frustum::Frustum;
use crate::accel::hit::Query;
use crate::accel::node::{Node, NodeRef};
use crate::simd::{LANES, Vector};

/// The children still to visit.
#[derive(Default)]
pub struct Stack {
    pub children: Vec<NodeRef>,
    /// The depth at which the frustum enters each. The low three bits are its lane in its parent.
    entries: Vec<f32>,
    /// Each one's place among the `parents`, which is where the parent itself stood on the stack.
    places: Vec<u32>,
    parents: Vec<Parent>,
}

#[derive(Clone, Copy, Default)]
#[repr(align(32))]
pub struct Parent {
    pub planes: [[f32; LANES]; 6],
    /// Those that may enter it, as bits.
    pub rays: u64,
    /// The lanes of the children that must meet the rays themselves, as bits.
    pub small: u32,
    /// Those among them that are about as small as the gaps between the rays.
    pub tiny: u32,
}

impl Stack {
    #[inline(always)]
    pub fn resize(&mut self, size: usize) {
        if self.children.len() != size {
            self.children.resize(size, NodeRef::NONE);
            self.entries.resize(size, 0.0);
            self.places.resize(size, 0);
            self.parents.resize(size, Parent::default());
        }
    }

    /// The child at a place with its parent and its lane there, unless the frustum enters it beyond `max_depth`.
    #[inline(always)]
    pub fn get(&self, place: usize, max_depth: f32) -> Option<(NodeRef, &Parent, usize)> {
        let key = self.entries[place].to_bits();
        if key & !7 > max_depth.to_bits() {
            return None;
        }
        Some((self.children[place], &self.parents[self.places[place] as usize], key as usize % LANES))
    }

    /// Puts a root on the stack, for these rays.
    #[inline(always)]
    pub fn push_root(&mut self, top: usize, root: NodeRef, rays: u64) -> usize {
        (self.parents[top].rays, self.parents[top].small) = (rays, 0);
        (self.children[top], self.entries[top], self.places[top]) = (root, 0.0, top as u32);
        top + 1
    }

    /// Pushes the children that the frustum enters, the one to visit first on top.
    #[inline(always)]
    pub fn push_entered<V: Vector>(
        &mut self,
        top: usize,
        node: &Node,
        frustum: &Frustum,
        max_depth: f32,
        rays: u64,
        query: Query,
    ) -> usize {
        let (entry, entered, [small, tiny]) = frustum.enters::<V>(node, max_depth);
        let parent = &mut self.parents[top];
        (parent.rays, parent.small, parent.tiny) = (rays, small, tiny);
        for (own, row) in parent.planes.iter_mut().zip(&node.planes) {
            *own = V::from_array(*row).to_array();
        }
        let (children, count) = (V::from_array(bytemuck::cast(node.children)), entered.bits().count_ones() as usize);
        // Often there is nothing to sort, and the next step need not wait for the sorting network.
        let (entries, children) = if query == Query::Any || count <= 1 {
            (V::from_bits([0, 1, 2, 3, 4, 5, 6, 7]).compress(entered.bits()), children.compress(entered.bits()))
        } else {
            entry.max(V::splat(f32::MIN_POSITIVE)).sort_descending(entered, children)
        };
        self.entries[top..top + LANES].copy_from_slice(&entries.to_array());
        self.children[top..top + LANES].copy_from_slice(bytemuck::cast_slice(&children.to_array()));
        self.places[top..top + LANES].fill(top as u32);
        top + count
    }
}
