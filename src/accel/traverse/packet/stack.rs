//! A packet's stack, and the step that pushes the children of a node.

use super::frustum::NodeOverlap;
use super::nearest::Nearest;
use super::rows::RayMask;
use super::space::Space;
use crate::accel::hit::Query;
use crate::accel::node::{Node, NodeRef};
use crate::simd::{LANE_INDICES, LANES, Sorted, Vector, lanes_of};

/// The children that are still to be visited, each with the rays that may enter it.
///
/// The sets of rays are not sorted along with the children. They stay in the parent's lane order, at the position that
/// the parent had on the stack, and each child finds its set through that position and its lane.
#[derive(Default)]
pub struct Stack {
    pub children: Vec<NodeRef>,
    /// The depth at which the frustum enters each child. The low three bits hold the child's lane in its parent.
    entries: Vec<f32>,
    /// The position that each child's parent had.
    parent_positions: Vec<u32>,
    /// At a parent's position, the rays that may enter each of the parent's lanes.
    rays_by_lane: Vec<[RayMask; LANES]>,
}

/// A child that was taken from the stack.
pub struct Pending {
    pub child: NodeRef,
    /// The rays that may enter the child.
    pub rays: RayMask,
}

/// The result and the cost of pushing a node's children.
pub struct Pushed {
    /// The position after the stack's last entry.
    pub top: usize,
    /// The number of boxes that were tested against the rays themselves.
    pub boxes_tested: u32,
    /// The number of pushed leaves that are about as small as the gaps between the rays.
    pub tiny_leaves: u32,
}

impl Stack {
    #[inline(always)]
    pub fn resize(&mut self, size: usize) {
        if self.children.len() != size {
            self.children.resize(size, NodeRef::NONE);
            self.entries.resize(size, 0.0);
            self.parent_positions.resize(size, 0);
            self.rays_by_lane.resize(size, [0; LANES]);
        }
    }

    /// The entry at a position. It has no rays if the frustum enters the child only beyond `max_depth`.
    #[inline(always)]
    pub fn get(&self, position: usize, max_depth: f32) -> Pending {
        let key = self.entries[position].to_bits();
        let rays = self.rays_by_lane[self.parent_positions[position] as usize][key as usize % LANES];
        // Depths are not negative, so they order as their bits do.
        let is_too_deep = key & !7 > max_depth.to_bits();
        Pending { child: self.children[position], rays: if is_too_deep { 0 } else { rays } }
    }

    /// Pushes the root of a tree for some rays, and returns the new top.
    #[inline(always)]
    pub fn push_root(&mut self, top: usize, root: NodeRef, rays: RayMask) -> usize {
        self.children[top] = root;
        self.entries[top] = 0.0;
        self.parent_positions[top] = top as u32;
        self.rays_by_lane[top][0] = rays;
        top + 1
    }

    /// Pushes the children of a node that any of `rays` may enter, with the one to visit first on top.
    #[inline(always)]
    pub fn push_entered<V: Vector>(
        &mut self,
        top: usize,
        node: &Node,
        space: &mut Space,
        nearest: &Nearest,
        rays: RayMask,
        query: Query,
    ) -> Pushed {
        let NodeOverlap { entry, mut entered, small, tiny } = space.frustum.overlap::<V>(node, space.depths.packet);

        // A large box is taken to hold all the rays. A small one is tested against each ray, and dropped if none
        // enters.
        let rays_by_lane = &mut self.rays_by_lane[top];
        *rays_by_lane = [rays; LANES];
        let small = small & entered;
        let mut tiny_leaves = 0;
        if small != 0 {
            for lane in lanes_of(small) {
                let lane = lane % LANES;
                rays_by_lane[lane] &= space.rays_entering::<V::Widest>(node, lane, nearest, rays);
                entered ^= u32::from(rays_by_lane[lane] == 0) << lane;
            }
            let leaves = NodeRef::nodes_and_leaves::<V>(&node.children).leaves;
            let blocks = NodeRef::grid_nodes_and_blocks::<V>(&node.children).leaves;
            tiny_leaves = (entered & tiny & (leaves | blocks) as u32).count_ones();
        }

        // Often there is nothing to sort, and then the next step need not wait for the sorting network.
        let children = V::from_array(bytemuck::cast(node.children));
        let count = entered.count_ones() as usize;
        let Sorted { keys, values } = if query == Query::Any || count <= 1 {
            Sorted { keys: V::from_bits(LANE_INDICES).compress(entered), values: children.compress(entered) }
        } else {
            entry.max(V::splat(f32::MIN_POSITIVE)).sort_descending(V::mask(entered), children)
        };

        self.entries[top..top + LANES].copy_from_slice(&keys.to_array());
        self.children[top..top + LANES].copy_from_slice(bytemuck::cast_slice(&values.to_array()));
        self.parent_positions[top..top + LANES].fill(top as u32);
        Pushed { top: top + count, boxes_tested: small.count_ones(), tiny_leaves }
    }
}
