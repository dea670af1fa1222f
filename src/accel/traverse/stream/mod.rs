//! Interleaved traversal of incoherent rays: 64 rays each advance by one step a round, which hides the latency of
//! memory.
//!
//! A processor that traces one ray at a time mostly waits. It waits for each node to arrive from memory, and it waits
//! after each branch on what the ray found, which it cannot predict. Here, many independent rays are *in flight*, each
//! in a *slot* with a stack of its own, and a round has these steps:
//!
//! 1. Every ray looks at the top of its stack. Without a branch, the rays are sorted into sets by the kind of child
//!    that they find there.
//! 2. The memory of those children is prefetched.
//! 3. Each set is worked through in one loop: [`nodes`], [`leaves`], and the rarer [`objects`]. A loop has no branch
//!    that depends on its rays, so the processor overlaps its iterations.
//! 4. A ray that has finished hands its slot to the next ray that is waiting.
//!
//! Each ray visits exactly the children that it would visit alone, so its hit does not depend on the other rays.
#![allow(unsafe_code)]

mod leaves;
mod nodes;
mod objects;
mod state;

use state::{RAYS_IN_FLIGHT, RaySet, RayState, Traversal};

use super::crossings::Crossings;
use super::stats::TraversalStats;
use crate::accel::bvh::Bvh;
use crate::accel::deforming::PosedTree;
use crate::accel::grids::BlockTriangles;
use crate::accel::hit::Hit;
use crate::accel::leaf::{Axes, LaneTriangles};
use crate::accel::node::{Boxes, NodeRef};
use crate::accel::node_ref::KindMasks;
use crate::math::Ray;
use crate::simd::{Vector, lanes_of};

// The values of the parameter `ANY` of `Stream::trace`.
pub const ANY_HIT: bool = true;
pub const CLOSEST_HIT: bool = false;
// The values of its parameter `MOVING`.
pub const MOVING_TREE: bool = true;
pub const STILL_TREE: bool = false;

/// This many leaves, or twice as many nodes, take about as long to test as a trip to memory.
const LEAVES_AHEAD: usize = 7;
/// The number of stack entries in a cache line.
const LINE_ENTRIES: usize = 16;
/// The entries before the first stack. When fewer than eight rays are sorted together, the unused lanes write there.
const SPARE_ENTRIES: usize = LINE_ENTRIES;

/// The memory for the stacks of all slots, which is kept from one batch to the next.
#[derive(Default)]
pub struct Stream {
    children: Vec<NodeRef>,
    entries: Vec<f32>,
}

impl Stream {
    /// Traces the rays whose indices are in `selected`, and replaces their `hits` by any that it finds.
    ///
    /// With `ANY`, a ray stops at its first hit. `MOVING` chooses between the two top trees.
    pub fn trace<V: Vector, T: TraversalStats + ?Sized, const ANY: bool, const MOVING: bool>(
        &mut self,
        bvh: &Bvh,
        selected: &[u32],
        rays: &[Ray],
        hits: &mut [Hit],
        stats: &mut T,
    ) {
        // An odd number of cache lines spreads the stacks over the cache's sets.
        let stack_size = LINE_ENTRIES * (bvh.stack_size().div_ceil(LINE_ENTRIES) | 1);
        let length = SPARE_ENTRIES + selected.len().min(RAYS_IN_FLIGHT) * stack_size;
        if self.children.len() < length {
            self.children.resize(length, NodeRef::NONE);
            self.entries.resize(length, 0.0);
        }

        V::accelerated(
            #[inline(always)]
            || {
                let Self { children, entries } = self;
                let mut traversal = Traversal::<T, ANY, MOVING> {
                    bvh,
                    states: [RayState::default(); RAYS_IN_FLIGHT],
                    current: [NodeRef::NONE; RAYS_IN_FLIGHT],
                    tops: [0; RAYS_IN_FLIGHT],
                    children,
                    entries,
                    rays,
                    hits,
                    stats,
                    crossings: &mut Crossings::default(),
                };
                for (slot, state) in traversal.states.iter_mut().enumerate() {
                    state.bottom = (SPARE_ENTRIES + slot * stack_size) as u32;
                }
                traversal.run::<V>(selected);
            },
        );
    }
}

impl<'a, T: TraversalStats + ?Sized, const ANY: bool, const MOVING: bool> Traversal<'a, T, ANY, MOVING> {
    /// Runs rounds until all selected rays have finished.
    #[inline(always)]
    fn run<V: Vector>(&mut self, selected: &[u32]) {
        let mut waiting = selected.iter();
        let mut live: RaySet = 0;
        for (slot, &ray) in (0..RAYS_IN_FLIGHT).zip(&mut waiting) {
            self.start::<V>(slot, ray);
            live |= 1 << slot;
        }

        let has_grids = self.bvh.grids.mesh_count() > 0;
        let mut found_blocks = [None; RAYS_IN_FLIGHT];
        // The rays that are inside a deforming mesh, and for each of them the mesh's tree at the ray's time.
        let mut posed: RaySet = 0;
        let mut posed_trees = [None; RAYS_IN_FLIGHT];
        while live != 0 {
            self.read_stack_tops();
            let stored = NodeRef::nodes_and_leaves::<V>(&self.current).among(live);
            let in_grids =
                if has_grids { NodeRef::grid_nodes_and_blocks::<V>(&self.current) } else { KindMasks::default() };
            let in_grids = in_grids.among(live);
            let at_objects = live & !(stored.both() | in_grids.both());

            self.visit_stored::<V>(stored.among(!posed));
            self.visit_grids::<V>(in_grids, &mut found_blocks);
            if MOVING {
                self.visit_posed::<V>(stored.among(posed), &posed_trees);
            }

            for slot in lanes_of(at_objects) {
                let mut child = self.current[slot];
                if child == NodeRef::NONE {
                    // The ray has reached the bottom of its stack, so the next ray takes the slot.
                    let Some(&ray) = waiting.next() else {
                        live &= !(1 << slot);
                        continue;
                    };
                    child = self.start::<V>(slot, ray);
                    posed &= !(1 << slot);
                    // If the root is a lone instance, entering it at once spares a branch that could not be predicted.
                    if !child.is_instance() {
                        continue;
                    }
                }
                let posed_tree = self.visit_object::<V>(slot, child);
                if MOVING {
                    posed_trees[slot] = posed_tree;
                    posed = posed & !(1 << slot) | u64::from(posed_tree.is_some()) << slot;
                }
            }
        }
    }

    #[inline(always)]
    fn read_stack_tops(&mut self) {
        for (child, &top) in self.current.iter_mut().zip(&self.tops) {
            // SAFETY: each top is within the stacks, as `Traversal` explains.
            *child = unsafe { *self.children.get_unchecked(top as usize) };
        }
    }

    /// Advances the rays that are at the BVH's ordinary nodes and leaves.
    #[inline(always)]
    fn visit_stored<V: Vector>(&mut self, rays: KindMasks) {
        if rays.both() == 0 {
            return;
        }
        let nodes = &self.bvh.nodes[..];
        let triangles = &self.bvh.triangles;
        // SAFETY: the builder links only to nodes that it made.
        let node_at = move |_slot, child: NodeRef| unsafe { nodes.get_unchecked(child.as_node()) };
        let leaf_at = move |_slot, child: NodeRef, axes| triangles.leaf(child.as_leaf(), axes);
        self.prefetch_and_visit::<V, _, _>(rays, node_at, leaf_at);
    }

    /// Advances the rays that are at the nodes and leaves of deforming meshes.
    #[inline(always)]
    fn visit_posed<V: Vector>(&mut self, rays: KindMasks, trees: &[Option<PosedTree<'a>>; RAYS_IN_FLIGHT]) {
        let tree_of = |slot: usize| trees[slot].expect("a ray in a deforming mesh has a posed tree");
        let node_at = move |slot, child| tree_of(slot).node(child);
        let leaf_at = move |slot, child, axes| tree_of(slot).leaf(child, axes);
        self.prefetch_and_visit::<V, _, _>(rays, node_at, leaf_at);
    }

    /// Advances the rays that are at the nodes and blocks of grids. Finding a block takes several dependent loads, so
    /// each ray's block is found once, and kept in `found_blocks`.
    #[inline(always)]
    fn visit_grids<V: Vector>(
        &mut self,
        rays: KindMasks,
        found_blocks: &mut [Option<BlockTriangles<'a>>; RAYS_IN_FLIGHT],
    ) {
        if rays.both() == 0 {
            return;
        }
        let bvh = self.bvh;
        for slot in lanes_of(rays.nodes) {
            bvh.grids.prefetch_node(self.current[slot]);
        }
        for slot in lanes_of(rays.leaves) {
            let block = bvh.grids.block(self.current[slot], self.states[slot].prepared.shear.axes());
            found_blocks[slot].insert(block).prefetch();
        }

        let found_blocks = &*found_blocks;
        let to_prefetch: RaySet = 0;
        self.visit_nodes::<V, _>(
            rays.nodes,
            to_prefetch,
            #[inline(always)]
            |_slot, child| bvh.grids.node::<V>(child),
        );
        self.visit_leaves::<V, _>(
            rays.leaves,
            to_prefetch,
            #[inline(always)]
            |slot, _child, _axes| found_blocks[slot].expect("the block was found above"),
        );
    }

    /// Advances rays at nodes and leaves, which `node_at` and `leaf_at` look up from a slot and its current child.
    ///
    /// Prefetching for all rays at once would stall the processor in a large tree. So only the first few are prefetched
    /// here, and the loops prefetch one more with each visit.
    #[inline(always)]
    fn prefetch_and_visit<V: Vector, N: Boxes, L: LaneTriangles>(
        &mut self,
        rays: KindMasks,
        node_at: impl Fn(usize, NodeRef) -> N,
        leaf_at: impl Fn(usize, NodeRef, Axes) -> L,
    ) {
        let is_large = self.bvh.outgrows_cache();
        let mut nodes_to_prefetch = if is_large { rays.nodes } else { 0 };
        let mut leaves_to_prefetch = rays.leaves;
        for slot in lanes_of(nodes_to_prefetch).take(2 * LEAVES_AHEAD) {
            node_at(slot, self.current[slot]).prefetch();
            nodes_to_prefetch &= nodes_to_prefetch - 1;
        }
        for slot in lanes_of(rays.leaves).take(if is_large { LEAVES_AHEAD } else { RAYS_IN_FLIGHT }) {
            leaf_at(slot, self.current[slot], Axes::XYZ).prefetch();
            leaves_to_prefetch &= leaves_to_prefetch - 1;
        }

        self.visit_nodes::<V, _>(rays.nodes, nodes_to_prefetch, node_at);
        self.visit_leaves::<V, _>(rays.leaves, leaves_to_prefetch, leaf_at);
    }
}
