//! Interleaved traversal of incoherent rays: 64 rays each advance one node a round, to hide memory latency.
//!
//! Tracing one ray at a time, a processor mostly waits: for a node to arrive from memory, and after each branch on what
//! the ray hit, which it cannot predict. Here, in each round every ray looks at its stack, and the rays are sorted without
//! a branch into sets by what they found, whose memory is prefetched. Each set is then one loop without branches, whose
//! iterations are independent and overlap.
//!
//! Each ray visits exactly what it would visit alone, so its hit does not depend on the others.
#![allow(unsafe_code)]

use super::crossings::Crossings;
use super::stats::{TraversalStats, Visits};
use super::trav_ray::{Shear, TravRay, prepare};
use crate::accel::bvh::Bvh;
use crate::accel::deforming::PosedTree;
use crate::accel::hit::{Hit, NO_INSTANCE};
use crate::accel::leaf::{Axes, LaneTriangles};
use crate::accel::node::{Boxes, NodeKind, NodeRef};
use crate::math::Ray;
use crate::simd::{LANES, Vector, lanes_of};

/// Enough rays to hide a trip to memory, and few enough that their nodes stay in the first-level cache.
const RAYS_IN_FLIGHT: usize = 64;
/// So many leaves, or twice as many nodes, take about as long to test as a trip to memory.
const LEAVES_AHEAD: usize = 7;
/// The entries before the first stack, which take the pushes of no ray.
const SPARE: usize = 16;

/// A ray on its way through the tree.
#[derive(Clone, Copy, Default)]
#[repr(C, align(64))]
struct RayState {
    trav_ray: TravRay,
    shear: Shear,
    t_max: f32,
    /// Where its stack starts among the stream's.
    bottom: u32,
    ray: u32,
    instance: u32,
    /// The triangles of its leaf that are still to be intersected, as bits.
    crossed: u32,
}

/// Some of the rays in flight, as bits. A list would be written at addresses that depend on each ray's result, and
/// the next ray's loads would wait for those.
type RaySet = u64;

/// The stacks of all rays: the children still to visit, and where the ray enters each.
#[derive(Default)]
pub struct Stream {
    children: Vec<NodeRef>,
    entries: Vec<f32>,
}

impl Stream {
    /// Traces the rays numbered in `which`. With `ANY`, a ray stops at the first hit that it finds. With `MOVING`
    /// it meets what moves, and else what is still.
    pub fn trace<V: Vector, T: TraversalStats + ?Sized, const ANY: bool, const MOVING: bool>(
        &mut self,
        bvh: &Bvh,
        which: &[u32],
        rays: &[Ray],
        hits: &mut [Hit],
        stats: &mut T,
    ) {
        // An odd number of cache lines spreads the stacks over the cache's sets.
        let stack_size = 16 * (bvh.stack_size().div_ceil(16) | 1);
        let in_flight = which.len().min(RAYS_IN_FLIGHT);
        if self.children.len() < SPARE + in_flight * stack_size {
            self.children.resize(SPARE + in_flight * stack_size, NodeRef::NONE);
            self.entries.resize(SPARE + in_flight * stack_size, 0.0);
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
                for (index, state) in traversal.states.iter_mut().enumerate() {
                    state.bottom = (SPARE + index * stack_size) as u32;
                }
                traversal.run::<V>(which);
            },
        );
    }
}

/// One batch being traced.
///
/// The unchecked stack accesses below are in bounds because a ray's stack has room for the tree's depth, and because
/// its bottom entry, `NodeRef::NONE`, ends the ray and is never popped.
struct Traversal<'a, T: ?Sized, const ANY: bool, const MOVING: bool> {
    bvh: &'a Bvh,
    /// These three arrays are held, not pointed to, so that the loops reach them from one register.
    states: [RayState; RAYS_IN_FLIGHT],
    /// The entry that each ray is at. One that has ended stays at its bottom, and one that never started at 0.
    tops: [u32; RAYS_IN_FLIGHT],
    /// The child in that entry.
    current: [NodeRef; RAYS_IN_FLIGHT],
    children: &'a mut [NodeRef],
    entries: &'a mut [f32],
    rays: &'a [Ray],
    hits: &'a mut [Hit],
    stats: &'a mut T,
    crossings: &'a mut Crossings,
}

impl<'a, T: TraversalStats + ?Sized, const ANY: bool, const MOVING: bool> Traversal<'a, T, ANY, MOVING> {
    #[inline(always)]
    fn run<V: Vector>(&mut self, which: &[u32]) {
        let bvh = self.bvh;
        let mut waiting = which.iter();
        let mut live = 0_u64;
        for (state, &ray) in (0..RAYS_IN_FLIGHT).zip(&mut waiting) {
            self.start::<V>(state, ray);
            live |= 1 << state;
        }
        // Finding a block takes several loads in a row, so each ray's is kept.
        let mut found = [None; RAYS_IN_FLIGHT];
        // The rays that are in a mesh that deforms, and its tree at the time of each.
        let mut posed = 0_u64;
        let mut trees = [None::<PosedTree<'_>>; RAYS_IN_FLIGHT];
        let has_grids = bvh.grids.mesh_count() > 0;
        while live != 0 {
            for (child, &top) in self.current.iter_mut().zip(&self.tops) {
                // SAFETY: see the type.
                *child = unsafe { *self.children.get_unchecked(top as usize) };
            }
            let [nodes, leaves] = NodeRef::nodes_and_leaves::<V>(&self.current);
            let [grid_nodes, blocks] =
                if has_grids { NodeRef::grid_nodes_and_blocks::<V>(&self.current) } else { [0; 2] };
            let [nodes, leaves, grid_nodes, blocks] = [nodes & live, leaves & live, grid_nodes & live, blocks & live];
            let others = live & !(nodes | leaves | grid_nodes | blocks);
            if nodes & !posed | leaves & !posed != 0 {
                let all = &bvh.nodes[..];
                let triangles = &bvh.triangles;
                // SAFETY: the builder links only to nodes that it made.
                let node = move |_, child: NodeRef| unsafe { all.get_unchecked(child.as_node()) };
                let leaf = move |_, child: NodeRef, axes| triangles.leaf(child.as_leaf(), axes);
                self.visit::<V, _, _>(nodes & !posed, node, leaves & !posed, leaf);
            }
            if grid_nodes | blocks != 0 {
                lanes_of(grid_nodes).for_each(|state| bvh.grids.prefetch_node(self.current[state]));
                for state in lanes_of(blocks) {
                    found[state]
                        .insert(bvh.grids.block(self.current[state], self.states[state].shear.axes()))
                        .prefetch();
                }
                self.visit_nodes::<V, _>(
                    grid_nodes,
                    0,
                    #[inline(always)]
                    |_, child| bvh.grids.node::<V>(child),
                );
                self.visit_leaves::<V, _>(
                    blocks,
                    0,
                    #[inline(always)]
                    |state, _, _| found[state].expect("it was found above"),
                );
            }
            if MOVING {
                let tree = |state: usize| trees[state].expect("the ray is in the set for having one");
                let (node, leaf) = (
                    move |state, child| tree(state).node(child),
                    move |state, child, axes| tree(state).leaf(child, axes),
                );
                self.visit::<V, _, _>(nodes & posed, node, leaves & posed, leaf);
            }
            for state in lanes_of(others) {
                let mut child = self.current[state];
                if child == NodeRef::NONE {
                    let Some(&ray) = waiting.next() else {
                        live &= !(1 << state);
                        continue;
                    };
                    child = self.start::<V>(state, ray);
                    posed &= !(1 << state);
                    // A lone instance is entered at once, which spares a branch that could not be predicted.
                    if !child.is_instance() {
                        continue;
                    }
                }
                let tree = self.visit_object::<V>(state, child);
                if MOVING {
                    (trees[state], posed) = (tree, posed & !(1 << state) | u64::from(tree.is_some()) << state);
                }
            }
        }
    }

    /// Asking for all of a large tree's nodes and leaves at once would stall the processor. So only the first few are
    /// prefetched here, and one more with each visit.
    #[inline(always)]
    fn visit<V: Vector, N: Boxes, L: LaneTriangles>(
        &mut self,
        nodes: RaySet,
        node: impl Fn(usize, NodeRef) -> N,
        leaves: RaySet,
        leaf: impl Fn(usize, NodeRef, Axes) -> L,
    ) {
        let is_large = self.bvh.outgrows_cache();
        let mut later_nodes = if is_large { nodes } else { 0 };
        let mut later_leaves = leaves;
        for state in lanes_of(later_nodes).take(2 * LEAVES_AHEAD) {
            node(state, self.current[state]).prefetch();
            later_nodes &= later_nodes - 1;
        }
        for state in lanes_of(leaves).take(if is_large { LEAVES_AHEAD } else { RAYS_IN_FLIGHT }) {
            leaf(state, self.current[state], Axes::XYZ).prefetch();
            later_leaves &= later_leaves - 1;
        }
        self.visit_nodes::<V, _>(nodes, later_nodes, node);
        self.visit_leaves::<V, _>(leaves, later_leaves, leaf);
    }

    /// Returns the root.
    #[inline(always)]
    fn start<V: Vector>(&mut self, index: usize, number: u32) -> NodeRef {
        let state = &mut self.states[index];
        let ray = &self.rays[number as usize];
        let (root, t_max) = match MOVING {
            true => (self.bvh.moving.root, ray.t_max.min(self.hits[number as usize].t)),
            false => (self.bvh.root, ray.t_max),
        };
        // An instance prepares the ray in its own space.
        if !root.is_instance() {
            (state.trav_ray, state.shear) = prepare::<V>(ray);
        }
        (state.t_max, state.ray, state.instance) = (t_max.min(f32::MAX), number, NO_INSTANCE);
        let bottom = state.bottom as usize;
        self.children[bottom + 1] = root;
        self.children[bottom] = NodeRef::NONE;
        if !ANY {
            self.entries[bottom] = 0.0;
        }
        self.tops[index] = state.bottom + 1;
        root
    }

    /// Replaces each node by the children that its ray enters, the nearest on top. The `later` ones are still to be prefetched.
    /// As functions of their own, this and the next have all registers to themselves.
    #[inline(never)]
    fn visit_nodes<V: Vector, N: Boxes>(
        &mut self,
        mut rays: RaySet,
        mut later: RaySet,
        node: impl Fn(usize, NodeRef) -> N,
    ) {
        V::accelerated(
            #[inline(always)]
            move || {
                let stack = self.children.as_mut_ptr().cast::<f32>();
                let entries = self.entries.as_mut_ptr();
                let states = &mut self.states;
                let mut keys = [V::splat(0.0); LANES];
                let mut children = [V::splat(0.0); LANES];
                while rays != 0 {
                    let mut tops = [0_u32; LANES];
                    let mut lane = 0;
                    while rays != 0 && (ANY || lane < LANES) {
                        let index = rays.trailing_zeros() as usize;
                        rays &= rays - 1;
                        if later != 0 {
                            std::hint::cold_path();
                            let index = later.trailing_zeros() as usize;
                            node(index, self.current[index]).prefetch();
                            later &= later - 1;
                        }
                        let state = &mut states[index];
                        let node = node(index, self.current[index]);
                        self.stats.add(state.ray, Visits { nodes: 1, leaves: 0, triangles: 0 });
                        let entry = state.trav_ray.entry::<V>(&node);
                        let own = V::from_array(bytemuck::cast(node.children()));
                        let entered = entry.le(state.trav_ray.exit(&node, state.t_max));
                        let top = self.tops[index];
                        self.tops[index] = top + entered.bits().count_ones() - 1;
                        if ANY {
                            // SAFETY: see the type.
                            unsafe { own.compress(entered.bits()).store(stack.add(top as usize)) };
                        } else {
                            // The low three bits of a key are its lane. Children that are not entered sink to the end.
                            let numbered = entry & V::from_bits([!7; LANES]) | V::from_bits([0, 1, 2, 3, 4, 5, 6, 7]);
                            (keys[lane], children[lane], tops[lane]) =
                                (entered.select(numbered, V::splat(-1.0)), own, top);
                            lane += 1;
                        }
                    }
                    if !ANY {
                        for ((key, own), top) in sort_each_descending(keys).into_iter().zip(&children).zip(tops) {
                            // SAFETY: see the type.
                            unsafe {
                                own.permute(key).store(stack.add(top as usize));
                                key.store(entries.add(top as usize));
                            }
                        }
                    }
                }
            },
        );
    }

    #[inline(never)]
    fn visit_leaves<V: Vector, L: LaneTriangles>(
        &mut self,
        rays: RaySet,
        mut later: RaySet,
        leaf: impl Fn(usize, NodeRef, Axes) -> L,
    ) {
        V::accelerated(
            #[inline(always)]
            move || {
                let states = &mut self.states;
                let mut pending = 0_u64;
                let mut shortened = 0_u64;
                for index in lanes_of(rays) {
                    if later != 0 {
                        std::hint::cold_path();
                        let index = later.trailing_zeros() as usize;
                        leaf(index, self.current[index], Axes::XYZ).prefetch();
                        later &= later - 1;
                    }
                    let leaf = leaf(index, self.current[index], states[index].shear.axes());
                    let state = &mut states[index];
                    self.tops[index] -= 1;
                    self.stats
                        .add(state.ray, Visits { nodes: 0, leaves: 1, triangles: (L::HALVES * leaf.count()) as u32 });
                    state.crossed = state.shear.crossed::<V, L>(leaf);
                    pending |= u64::from(state.crossed != 0) << index;
                }
                while pending != 0 {
                    let mut count = 0;
                    while pending != 0 && count < LANES {
                        let index = pending.trailing_zeros() as usize;
                        let state = &mut states[index];
                        self.crossings.set(
                            count,
                            index,
                            &state.shear,
                            state.t_max,
                            leaf(index, self.current[index], state.shear.axes()),
                            &mut state.crossed,
                        );
                        (pending, count) = (pending ^ u64::from(state.crossed == 0) << index, count + 1);
                    }
                    for (index, hit) in self.crossings.hits::<V>(count) {
                        let state = &mut states[index % RAYS_IN_FLIGHT];
                        if hit.t < state.t_max {
                            self.hits[state.ray as usize] = Hit { instance: state.instance, ..hit };
                            (state.t_max, shortened) = (hit.t, shortened | 1 << index);
                        }
                    }
                }
                for index in lanes_of(shortened) {
                    self.cull::<V>(index);
                }
            },
        );
    }

    /// Returns the tree that the ray is in now, if that deforms.
    #[inline(always)]
    fn visit_object<V: Vector>(&mut self, index: usize, child: NodeRef) -> Option<PosedTree<'a>> {
        let state = &mut self.states[index];
        let ray = &self.rays[state.ray as usize];
        let top = self.tops[index];
        self.tops[index] -= 1;
        if child != NodeRef::LEAVE_INSTANCE {
            self.stats.add(state.ray, Visits { nodes: 0, leaves: 1, triangles: 0 });
        }
        match child.kind() {
            NodeKind::Shape(shape) => {
                let ray = &ray.until(state.t_max);
                let found = if MOVING {
                    self.bvh.intersect_shape(shape, ray)
                } else {
                    self.bvh.shapes[shape as usize].intersect(ray)
                };
                if let Some(t) = found {
                    self.commit::<V>(index, Hit::on_shape(t, shape));
                }
            }
            NodeKind::Capsules(block) => {
                let local = self.bvh.enter(state.instance, &ray.until(state.t_max)).0;
                if let Some(hit) = self.bvh.capsules.intersect::<V>(block, state.instance, &local, ray.time()) {
                    self.commit::<V>(index, hit);
                }
            }
            NodeKind::Instance(instance) => {
                let placed = &self.bvh.instances[instance as usize];
                let (local, root, tree) =
                    if MOVING { self.bvh.enter(instance, ray) } else { (placed.to_object(ray), placed.root, None) };
                (state.trav_ray, state.shear) = prepare::<V>(&local);
                // A ray that has nothing else to visit need not come out again.
                let returns = u32::from(top > state.bottom + 1);
                (self.children[top as usize], self.entries[top as usize]) = (NodeRef::LEAVE_INSTANCE, 0.0);
                self.children[(top + returns) as usize] = root;
                (self.tops[index], state.instance) = (top + returns, instance);
                return tree;
            }
            _ => {
                (state.trav_ray, state.shear) = prepare::<V>(ray);
                state.instance = NO_INSTANCE;
            }
        }
        None
    }

    #[inline(always)]
    fn commit<V: Vector>(&mut self, index: usize, hit: Hit) {
        let state = &mut self.states[index];
        (self.hits[state.ray as usize], state.t_max) = (hit, hit.t);
        self.cull::<V>(index);
    }

    /// Drops the stack entries that a new hit makes pointless.
    #[inline(always)]
    fn cull<V: Vector>(&mut self, index: usize) {
        let state = &self.states[index];
        let end = self.tops[index] + 1;
        if ANY {
            self.tops[index] = state.bottom;
            return;
        }
        // The low three bits of an entry are a lane number.
        let t_max = V::splat(f32::from_bits(state.t_max.to_bits() | 7));
        let mut read = state.bottom;
        let mut kept = state.bottom as usize;
        while read < end {
            let children = self.children.as_mut_ptr().cast::<f32>();
            let entries = self.entries.as_mut_ptr();
            // SAFETY: see the type. `kept` never passes `read`, so a store covers only what has been loaded.
            unsafe {
                let some_children = V::load(children.add(read as usize));
                let some_entries = V::load(entries.add(read as usize));
                let keep = some_entries.le(t_max).bits() & ((1 << (end - read).min(LANES as u32)) - 1);
                some_children.compress(keep).store(children.add(kept));
                some_entries.compress(keep).store(entries.add(kept));
                kept += keep.count_ones() as usize;
            }
            read += LANES as u32;
        }
        self.tops[index] = kept as u32 - 1;
    }
}

/// Sorts the lanes of eight vectors at once. Transposed, each comparison of Batcher's network serves all eight.
#[inline(always)]
fn sort_each_descending<V: Vector>(rows: [V; LANES]) -> [V; LANES] {
    let mut columns = V::transpose(rows);
    macro_rules! exchange {
        ($($a:literal $b:literal),*) => {$(
            (columns[$a], columns[$b]) = (columns[$a].int_max(columns[$b]), columns[$a].int_min(columns[$b]));
        )*};
    }
    exchange!(0 1, 2 3, 4 5, 6 7, 0 2, 1 3, 4 6, 5 7, 1 2, 5 6, 0 4, 1 5, 2 6, 3 7, 2 4, 3 5, 1 2, 3 4, 5 6);
    V::transpose(columns)
}
