//! Interleaved traversal of incoherent rays: 64 rays each advance one node a round, to hide memory latency.
//!
//! Tracing one ray at a time, a processor mostly waits: for a node to arrive from memory, and after each branch on what
//! the ray hit, which it cannot predict. Here, in each round every ray pops its stack and is sorted, without a branch,
//! into the queue for nodes or for leaves while that memory is prefetched. Each queue is then one loop without
//! branches, whose iterations are independent and overlap.
//!
//! Each ray visits exactly what it would visit alone, so its hit does not depend on the others.
#![allow(unsafe_code)]

use std::borrow::Borrow;
use std::hint::select_unpredictable;

use super::stats::{TraversalStats, Visits};
use super::trav_ray::{Shear, TravRay};
use crate::accel::bvh::Bvh;
use crate::accel::deforming::PosedTree;
use crate::accel::hit::{Hit, NO_INSTANCE};
use crate::accel::leaf::LaneTriangles;
use crate::accel::node::{Node, NodeKind, NodeRef};
use crate::math::Ray;
use crate::simd::memory::prefetch;
use crate::simd::{LANES, Vector};

/// Enough rays to hide a trip to memory, and few enough that their nodes stay in the first-level cache.
const RAYS_IN_FLIGHT: usize = 64;

/// A ray on its way through the tree.
#[derive(Clone, Copy, Default)]
#[repr(C, align(64))]
struct RayState {
    trav_ray: TravRay,
    shear: Shear,
    t_max: f32,
    /// Its stack is `bottom..top` of the stream's.
    bottom: u32,
    top: u32,
    ray: u32,
    instance: u32,
}

impl RayState {
    #[inline(always)]
    fn prepare(&mut self, ray: &Ray) {
        self.trav_ray = TravRay::new(ray.origin.into(), ray.direction.into());
        self.shear = Shear::new(ray);
    }
}

#[derive(Clone, Copy)]
#[repr(C, align(8))]
struct Step {
    state: u32,
    child: NodeRef,
}

/// At most one step for each ray in flight.
struct Queue([Step; RAYS_IN_FLIGHT]);

impl Queue {
    const EMPTY: Self = Self([Step { state: 0, child: NodeRef::NONE }; RAYS_IN_FLIGHT]);

    /// Writes always and advances only if `wanted`, which needs no branch.
    #[inline(always)]
    fn push_if(&mut self, length: &mut usize, step: Step, wanted: bool) {
        self.0[*length % RAYS_IN_FLIGHT] = step;
        *length += usize::from(wanted);
    }
}

/// The stacks of all rays: the children still to visit, and where the ray enters each.
#[derive(Default)]
struct Stacks {
    children: Vec<NodeRef>,
    entries: Vec<f32>,
}

pub struct Stream {
    states: Box<[RayState; RAYS_IN_FLIGHT]>,
    stacks: Stacks,
}

impl Default for Stream {
    fn default() -> Self {
        Self { states: Box::new([RayState::default(); RAYS_IN_FLIGHT]), stacks: Stacks::default() }
    }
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
        if self.stacks.children.len() < in_flight * stack_size {
            self.stacks.children.resize(in_flight * stack_size, NodeRef::NONE);
            self.stacks.entries.resize(in_flight * stack_size, 0.0);
        }
        for (index, state) in self.states[..in_flight].iter_mut().enumerate() {
            state.bottom = (index * stack_size) as u32;
        }
        V::accelerated(
            #[inline(always)]
            || {
                let Stacks { children, entries } = &mut self.stacks;
                let mut traversal =
                    Traversal::<T, ANY, MOVING> { bvh, states: &mut self.states, children, entries, rays, hits, stats };
                traversal.run::<V>(which);
            },
        );
    }
}

/// One batch being traced.
///
/// The unchecked stack accesses below are in bounds because a ray's stack has room for the tree's depth, and because
/// its bottom entry, `NodeRef::NONE`, ends the ray before anything below it is popped.
struct Traversal<'a, T: ?Sized, const ANY: bool, const MOVING: bool> {
    bvh: &'a Bvh,
    states: &'a mut [RayState; RAYS_IN_FLIGHT],
    children: &'a mut [NodeRef],
    entries: &'a mut [f32],
    rays: &'a [Ray],
    hits: &'a mut [Hit],
    stats: &'a mut T,
}

impl<'a, T: TraversalStats + ?Sized, const ANY: bool, const MOVING: bool> Traversal<'a, T, ANY, MOVING> {
    #[inline(always)]
    fn run<V: Vector>(&mut self, which: &[u32]) {
        let mut live = which.len().min(RAYS_IN_FLIGHT);
        let mut waiting = which.iter();
        for (state, &ray) in (0..live).zip(&mut waiting) {
            self.start(state, ray);
        }
        let (mut queues, mut candidates) = ([Queue::EMPTY; 7], Queue::EMPTY);
        // Finding a block takes several loads in a row, so each ray's is kept.
        let (bvh, mut found) = (self.bvh, [None; RAYS_IN_FLIGHT]);
        // For each ray that is in a mesh that deforms, its tree.
        let mut trees: PosedTrees<'a> = [None; RAYS_IN_FLIGHT];
        while live > 0 {
            let [node_count, leaf_count, grid_node_count, block_count, other_count, posed_node_count, posed_leaf_count] =
                if bvh.grids.is_empty() && !MOVING {
                    self.pop_all(live, &mut queues)
                } else {
                    self.pop_all_by_class(live, &mut queues, &trees)
                };
            let [nodes, leaves, grid_nodes, blocks, others, posed_nodes, posed_leaves] = &queues;
            for step in &blocks.0[..block_count] {
                found[step.state as usize % RAYS_IN_FLIGHT].insert(bvh.grids.block(step.child)).prefetch();
            }
            for steps in nodes.0[..node_count].chunks(LANES) {
                // SAFETY: the builder links only to nodes that it made.
                let node = |step: Step| unsafe { bvh.nodes.get_unchecked(step.child.as_node()) };
                self.visit_nodes::<V, _>(
                    steps,
                    node,
                    #[inline(always)]
                    |step| node(step).children,
                );
            }
            self.visit_leaves::<V, _>(
                &leaves.0[..leaf_count],
                &mut candidates,
                #[inline(always)]
                |step| bvh.triangles.leaf(step.child.as_leaf()),
            );
            for steps in grid_nodes.0[..grid_node_count].chunks(LANES) {
                self.visit_nodes::<V, _>(
                    steps,
                    #[inline(always)]
                    |step| bvh.grids.node::<V>(step.child),
                    #[inline(always)]
                    |step| step.child.grid_children(),
                );
            }
            self.visit_leaves::<V, _>(
                &blocks.0[..block_count],
                &mut candidates,
                #[inline(always)]
                |step| found[step.state as usize % RAYS_IN_FLIGHT].expect("it was found above"),
            );
            if MOVING {
                for steps in posed_nodes.0[..posed_node_count].chunks(LANES) {
                    self.visit_nodes::<V, _>(
                        steps,
                        #[inline(always)]
                        |step| tree_of(&trees, step).node::<V>(step.child),
                        #[inline(always)]
                        |step| tree_of(&trees, step).nodes(step.child)[0].children,
                    );
                }
                self.visit_leaves::<V, _>(
                    &posed_leaves.0[..posed_leaf_count],
                    &mut candidates,
                    #[inline(always)]
                    |step| tree_of(&trees, step).leaf(step.child),
                );
            }
            // Backwards, so that the ray which takes a finished one's place has had its turn.
            for &step in others.0[..other_count].iter().rev() {
                let mut tree = None;
                if step.child != NodeRef::NONE {
                    tree = self.visit_object::<V>(step);
                } else if let Some(&ray) = waiting.next() {
                    self.start(step.state as usize, ray);
                } else {
                    live -= 1;
                    self.states.swap(step.state as usize, live);
                    tree = trees[live % RAYS_IN_FLIGHT];
                }
                if MOVING {
                    trees[step.state as usize % RAYS_IN_FLIGHT] = tree;
                }
            }
        }
    }

    #[inline(always)]
    fn start(&mut self, state: usize, number: u32) {
        let state = &mut self.states[state % RAYS_IN_FLIGHT];
        let ray = &self.rays[number as usize];
        state.prepare(ray);
        (state.t_max, state.ray, state.instance) = (ray.t_max.min(f32::MAX), number, NO_INSTANCE);
        let bottom = state.bottom as usize;
        self.children[bottom + 1] = if MOVING { self.bvh.moving.root } else { self.bvh.root };
        self.children[bottom] = NodeRef::NONE;
        if !ANY {
            self.entries[bottom] = 0.0;
        }
        state.top = state.bottom + 2;
    }

    #[inline(always)]
    fn pop(&mut self, index: usize) -> Step {
        let state = &mut self.states[index % RAYS_IN_FLIGHT];
        state.top -= 1;
        // SAFETY: see the type.
        let child = unsafe { *self.children.get_unchecked(state.top as usize) };
        Step { state: index as u32, child }
    }

    /// Puts each ray's next step in the queue of its [`NodeRef::class`], prefetches it, and returns the queues' lengths.
    #[inline(always)]
    fn pop_all(&mut self, live: usize, [nodes, leaves, _, _, others, ..]: &mut [Queue; 7]) -> [usize; 7] {
        let (bvh, mut node_count, mut leaf_count, mut other_count) = (self.bvh, 0, 0, 0);
        for state in 0..live {
            let step = self.pop(state);
            let (is_node, is_leaf) = (step.child.is_node(), step.child.is_leaf());
            let start = select_unpredictable(is_leaf, bvh.leaf_address(step.child), bvh.node_address(step.child));
            prefetch_lines(select_unpredictable(is_leaf | is_node, start, bvh.nodes.as_ptr().cast()));
            nodes.push_if(&mut node_count, step, is_node);
            leaves.push_if(&mut leaf_count, step, is_leaf);
            others.push_if(&mut other_count, step, !(is_node | is_leaf));
        }
        [node_count, leaf_count, 0, 0, other_count, 0, 0]
    }

    /// The same for more queues, where looking one up is quicker than offering a step to each. The last two are for
    /// the nodes and leaves of meshes that deform.
    #[inline(always)]
    fn pop_all_by_class(&mut self, live: usize, queues: &mut [Queue; 7], trees: &PosedTrees<'_>) -> [usize; 7] {
        let (bvh, mut counts) = (self.bvh, [0; 7]);
        for state in 0..live {
            let step = self.pop(state);
            let (class, is_posed) = (step.child.class(), MOVING && trees[state % RAYS_IN_FLIGHT].is_some());
            let class = select_unpredictable(is_posed & (class < 2), class + 5, class);
            queues[class].push_if(&mut counts[class], step, true);
        }
        queues[0].0[..counts[0]].iter().for_each(|step| prefetch_lines(bvh.node_address(step.child)));
        queues[1].0[..counts[1]].iter().for_each(|step| prefetch_lines(bvh.leaf_address(step.child)));
        queues[2].0[..counts[2]].iter().for_each(|step| bvh.grids.prefetch_node(step.child));
        if MOVING {
            for &step in &queues[5].0[..counts[5]] {
                tree_of(trees, step)
                    .nodes(step.child)
                    .iter()
                    .for_each(|node| prefetch_lines(std::ptr::from_ref(node).cast()));
            }
            for &step in &queues[6].0[..counts[6]] {
                tree_of(trees, step).leaf(step.child).rows.iter().for_each(|rows| prefetch_lines(rows.as_ptr().cast()));
            }
        }
        counts
    }

    /// For up to eight rays, pushes the children that each enters, the nearest on top.
    #[inline(always)]
    fn visit_nodes<V: Vector, N: Borrow<Node>>(
        &mut self,
        steps: &[Step],
        node: impl Fn(Step) -> N,
        children: impl Fn(Step) -> [NodeRef; LANES],
    ) {
        let (mut keys, mut tops) = ([V::splat(0.0); LANES], [0; LANES]);
        for ((step, key), top) in steps.iter().zip(&mut keys).zip(&mut tops) {
            let state = &mut self.states[step.state as usize % RAYS_IN_FLIGHT];
            self.stats.add(state.ray, Visits { nodes: 1, leaves: 0, triangles: 0 });
            let node = node(*step);
            let node = node.borrow();
            let entry = state.trav_ray.entry::<V>(node);
            let entered = entry.le(state.trav_ray.exit(node, state.t_max));
            *top = state.top as usize;
            state.top += entered.bits().count_ones();
            if ANY {
                let children = V::from_array(bytemuck::cast(node.children)).compress(entered.bits());
                // SAFETY: see the type.
                unsafe { children.store(self.children.as_mut_ptr().add(*top).cast()) };
            } else {
                // The low three bits of a key are its lane. Children that are not entered sink to the end.
                let numbered = entry & V::from_bits([!7; LANES]) | V::from_bits([0, 1, 2, 3, 4, 5, 6, 7]);
                *key = entered.select(numbered, V::splat(-1.0));
            }
        }
        if !ANY {
            for ((step, key), top) in steps.iter().zip(sort_each_descending(keys)).zip(tops) {
                // SAFETY: see the type.
                unsafe {
                    let children = V::from_array(bytemuck::cast(children(*step)));
                    children.permute(key).store(self.children.as_mut_ptr().add(top).cast());
                    key.store(self.entries.as_mut_ptr().add(top));
                }
            }
        }
    }

    /// Most leaves are missed, so finding how far away the hits are is a queue of its own.
    #[inline(always)]
    fn visit_leaves<V: Vector, L: LaneTriangles>(
        &mut self,
        steps: &[Step],
        candidates: &mut Queue,
        leaf: impl Fn(Step) -> L,
    ) {
        let mut count = 0;
        for &step in steps {
            let (state, leaf) = (&self.states[step.state as usize % RAYS_IN_FLIGHT], leaf(step));
            self.stats.add(state.ray, Visits { nodes: 0, leaves: 1, triangles: leaf.count() as u32 });
            candidates.push_if(&mut count, step, state.shear.crosses::<V>(leaf));
        }
        for &step in &candidates.0[..count] {
            let state = &self.states[step.state as usize % RAYS_IN_FLIGHT];
            if let Some(hit) = state.shear.nearest::<V>(leaf(step), state.t_max, state.instance) {
                self.commit::<V>(step, hit);
            }
        }
    }

    /// Returns the tree that the ray is in now, if that deforms.
    #[inline(always)]
    fn visit_object<V: Vector>(&mut self, step: Step) -> Option<PosedTree<'a>> {
        let state = &mut self.states[step.state as usize % RAYS_IN_FLIGHT];
        let ray = &self.rays[state.ray as usize];
        if step.child != NodeRef::LEAVE_INSTANCE {
            self.stats.add(state.ray, Visits { nodes: 0, leaves: 1, triangles: 0 });
        }
        match step.child.kind() {
            NodeKind::Shape(shape) => {
                let ray = &ray.until(state.t_max);
                let found = if MOVING {
                    self.bvh.intersect_shape(shape, ray)
                } else {
                    self.bvh.shapes[shape as usize].intersect(ray)
                };
                if let Some(t) = found {
                    self.commit::<V>(step, Hit::on_shape(t, shape));
                }
            }
            NodeKind::Instance(instance) => {
                let placed = &self.bvh.instances[instance as usize];
                let (local, root, tree) =
                    if MOVING { self.bvh.enter(instance, ray) } else { (placed.to_object(ray), placed.root, None) };
                state.prepare(&local);
                let top = state.top as usize;
                self.children[top..top + 2].copy_from_slice(&[NodeRef::LEAVE_INSTANCE, root]);
                self.entries[top] = 0.0;
                (state.top, state.instance) = (state.top + 2, instance);
                return tree;
            }
            _ => {
                state.prepare(ray);
                state.instance = NO_INSTANCE;
            }
        }
        None
    }

    /// Keeps a hit, and drops the stack entries that it makes pointless.
    #[inline(always)]
    fn commit<V: Vector>(&mut self, step: Step, hit: Hit) {
        let state = &mut self.states[step.state as usize % RAYS_IN_FLIGHT];
        self.hits[state.ray as usize] = hit;
        if ANY {
            state.top = state.bottom + 1;
            return;
        }
        state.t_max = hit.t;
        // The low three bits of an entry are a lane number.
        let t_max = V::splat(f32::from_bits(hit.t.to_bits() | 7));
        let mut read = state.bottom;
        let mut kept = state.bottom as usize;
        while read < state.top {
            let children = self.children.as_mut_ptr().cast::<f32>();
            let entries = self.entries.as_mut_ptr();
            // SAFETY: see the type. `kept` never passes `read`, so a store covers only what has been loaded.
            unsafe {
                let some_children = V::load(children.add(read as usize));
                let some_entries = V::load(entries.add(read as usize));
                let keep = some_entries.le(t_max).bits() & ((1 << (state.top - read).min(LANES as u32)) - 1);
                some_children.compress(keep).store(children.add(kept));
                some_entries.compress(keep).store(entries.add(kept));
                kept += keep.count_ones() as usize;
            }
            read += LANES as u32;
        }
        state.top = kept as u32;
    }
}

type PosedTrees<'a> = [Option<PosedTree<'a>>; RAYS_IN_FLIGHT];

#[inline(always)]
fn tree_of<'a>(trees: &PosedTrees<'a>, step: Step) -> PosedTree<'a> {
    trees[step.state as usize % RAYS_IN_FLIGHT].expect("the step was queued for having one")
}

impl Bvh {
    #[inline(always)]
    fn node_address(&self, child: NodeRef) -> *const u8 {
        self.nodes.as_ptr().wrapping_add(child.as_node()).cast()
    }

    #[inline(always)]
    fn leaf_address(&self, child: NodeRef) -> *const u8 {
        self.triangles.address(child.as_leaf()).cast()
    }
}

/// As many as a node has.
#[inline(always)]
fn prefetch_lines(start: *const u8) {
    for line in 0..4 {
        prefetch(start.wrapping_add(64 * line));
    }
}

/// Sorts the lanes of eight vectors at once. Transposed, each comparison of Batcher's network serves all eight.
#[inline(always)]
fn sort_each_descending<V: Vector>(rows: [V; LANES]) -> [V; LANES] {
    let mut columns = V::transpose(rows);
    macro_rules! exchange {
        ($($a:literal $b:literal),*) => {$(
            (columns[$a], columns[$b]) = (columns[$a].max(columns[$b]), columns[$a].min(columns[$b]));
        )*};
    }
    exchange!(0 1, 2 3, 4 5, 6 7, 0 2, 1 3, 4 6, 5 7, 1 2, 5 6, 0 4, 1 5, 2 6, 3 7, 2 4, 3 5, 1 2, 3 4, 5 6);
    V::transpose(columns)
}
