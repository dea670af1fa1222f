//! Traversal of unrelated rays, many in flight at once.
//!
//! Tracing one ray at a time, a processor mostly waits: for a node to arrive from memory, and after each branch on what
//! the ray hit, which it cannot predict. Here the rays take turns. In each round every ray pops its stack and is
//! sorted, without a branch, into the queue for nodes or for leaves while that memory is prefetched. Each queue is then
//! one loop without branches, whose iterations are independent and overlap.
//!
//! Each ray visits exactly what it would visit alone, so its hit does not depend on the others.
#![allow(unsafe_code)]

use std::hint::select_unpredictable;

use super::aim::{Shear, Slabs};
use super::{Tally, Visits};
use crate::bvh::hit::NO_INSTANCE;
use crate::bvh::node::{Child, Kind};
use crate::bvh::{Bvh, Hit};
use crate::math::Ray;
use crate::simd::memory::prefetch;
use crate::simd::{LANES, Vector};

/// Enough rays to hide a trip to memory, and few enough that their nodes stay in the first-level cache.
const FLIGHTS: usize = 64;

/// A ray on its way through the tree.
#[derive(Clone, Copy, Default)]
#[repr(C, align(64))]
struct Flight {
    slabs: Slabs,
    shear: Shear,
    t_max: f32,
    /// Its stack is `bottom..top` of the stream's.
    bottom: u32,
    top: u32,
    ray: u32,
    instance: u32,
}

impl Flight {
    #[inline(always)]
    fn aim(&mut self, ray: &Ray) {
        self.slabs = Slabs::new(ray.origin.into(), ray.direction.into());
        self.shear = Shear::new(ray);
    }
}

#[derive(Clone, Copy)]
#[repr(C, align(8))]
struct Step {
    flight: u32,
    child: Child,
}

/// At most one step for each flight.
struct Queue([Step; FLIGHTS]);

impl Queue {
    const EMPTY: Self = Self([Step { flight: 0, child: Child::NONE }; FLIGHTS]);

    /// Writes always and advances only if `wanted`, which needs no branch.
    #[inline(always)]
    fn push_if(&mut self, length: &mut usize, step: Step, wanted: bool) {
        self.0[*length % FLIGHTS] = step;
        *length += usize::from(wanted);
    }
}

/// The stacks of all flights: the children still to visit, and where the ray enters each.
#[derive(Default)]
struct Stacks {
    children: Vec<Child>,
    entries: Vec<f32>,
}

pub struct Stream {
    flights: Box<[Flight; FLIGHTS]>,
    stacks: Stacks,
}

impl Default for Stream {
    fn default() -> Self {
        Self { flights: Box::new([Flight::default(); FLIGHTS]), stacks: Stacks::default() }
    }
}

impl Stream {
    /// Traces the rays numbered in `which`. With `ANY`, a ray stops at the first hit that it finds.
    pub fn trace<V: Vector, T: Tally + ?Sized, const ANY: bool>(
        &mut self,
        bvh: &Bvh,
        which: &[u32],
        rays: &[Ray],
        hits: &mut [Hit],
        tally: &mut T,
    ) {
        // Each level leaves at most seven children behind. There are two markers, and a push writes a whole vector.
        // An odd number of cache lines spreads the stacks over the cache's sets.
        let stack_size = 16 * ((7 * bvh.depth as usize + 3 + LANES).div_ceil(16) | 1);
        let in_flight = which.len().min(FLIGHTS);
        if self.stacks.children.len() < in_flight * stack_size {
            self.stacks.children.resize(in_flight * stack_size, Child::NONE);
            self.stacks.entries.resize(in_flight * stack_size, 0.0);
        }
        for (index, flight) in self.flights[..in_flight].iter_mut().enumerate() {
            flight.bottom = (index * stack_size) as u32;
        }
        V::accelerated(
            #[inline(always)]
            || {
                let Stacks { children, entries } = &mut self.stacks;
                let mut walk = Walk::<T, ANY> { bvh, flights: &mut self.flights, children, entries, rays, hits, tally };
                walk.run::<V>(which);
            },
        );
    }
}

/// One batch being traced.
///
/// The unchecked stack accesses below are in bounds because a flight's stack has room for the tree's depth, and because
/// its bottom entry, `Child::NONE`, ends the flight before anything below it is popped.
struct Walk<'a, T: ?Sized, const ANY: bool> {
    bvh: &'a Bvh,
    flights: &'a mut [Flight; FLIGHTS],
    children: &'a mut [Child],
    entries: &'a mut [f32],
    rays: &'a [Ray],
    hits: &'a mut [Hit],
    tally: &'a mut T,
}

impl<T: Tally + ?Sized, const ANY: bool> Walk<'_, T, ANY> {
    #[inline(always)]
    fn run<V: Vector>(&mut self, which: &[u32]) {
        let mut live = which.len().min(FLIGHTS);
        let mut waiting = which.iter();
        for (flight, &ray) in (0..live).zip(&mut waiting) {
            self.launch(flight, ray);
        }
        let [mut nodes, mut leaves, mut others, mut candidates] = [Queue::EMPTY; 4];
        while live > 0 {
            let mut node_count = 0;
            let mut leaf_count = 0;
            let mut other_count = 0;
            let mut candidate_count = 0;
            for flight in 0..live {
                let step = self.pop(flight);
                let is_node = step.child.is_node();
                let is_leaf = step.child.is_leaf();
                nodes.push_if(&mut node_count, step, is_node);
                leaves.push_if(&mut leaf_count, step, is_leaf);
                others.push_if(&mut other_count, step, !(is_node | is_leaf));
            }
            for steps in nodes.0[..node_count].chunks(LANES) {
                self.visit_nodes::<V>(steps);
            }
            // Most leaves are missed, so finding how far away the hits are is a queue of its own.
            for &step in &leaves.0[..leaf_count] {
                candidates.push_if(&mut candidate_count, step, self.crosses_leaf::<V>(step));
            }
            for &step in &candidates.0[..candidate_count] {
                self.hit_leaf::<V>(step);
            }
            // Backwards, so that the flight which takes a finished one's place has had its turn.
            for &step in others.0[..other_count].iter().rev() {
                if step.child != Child::NONE {
                    self.visit_object::<V>(step);
                } else if let Some(&ray) = waiting.next() {
                    self.launch(step.flight as usize, ray);
                } else {
                    live -= 1;
                    self.flights.swap(step.flight as usize, live);
                }
            }
        }
    }

    #[inline(always)]
    fn launch(&mut self, flight: usize, number: u32) {
        let flight = &mut self.flights[flight % FLIGHTS];
        let ray = &self.rays[number as usize];
        flight.aim(ray);
        (flight.t_max, flight.ray, flight.instance) = (ray.t_max.min(f32::MAX), number, NO_INSTANCE);
        let bottom = flight.bottom as usize;
        self.children[bottom + 1] = self.bvh.root;
        self.children[bottom] = Child::NONE;
        if !ANY {
            self.entries[bottom] = 0.0;
        }
        flight.top = flight.bottom + 2;
    }

    #[inline(always)]
    fn pop(&mut self, index: usize) -> Step {
        let flight = &mut self.flights[index % FLIGHTS];
        flight.top -= 1;
        // SAFETY: see the type.
        let child = unsafe { *self.children.get_unchecked(flight.top as usize) };
        let node = self.bvh.nodes.as_ptr().wrapping_add(child.as_node()).cast::<u8>();
        let start = select_unpredictable(child.is_leaf(), self.bvh.triangles.address(child.as_leaf()).cast(), node);
        let start = select_unpredictable(child.is_leaf() | child.is_node(), start, self.bvh.nodes.as_ptr().cast());
        for line in 0..4 {
            prefetch(start.wrapping_add(64 * line));
        }
        Step { flight: index as u32, child }
    }

    /// For up to eight rays, pushes the children that each enters, the nearest on top.
    #[inline(always)]
    fn visit_nodes<V: Vector>(&mut self, steps: &[Step]) {
        let (mut keys, mut tops) = ([V::splat(0.0); LANES], [0; LANES]);
        for ((step, key), top) in steps.iter().zip(&mut keys).zip(&mut tops) {
            let flight = &mut self.flights[step.flight as usize % FLIGHTS];
            self.tally.add(flight.ray, Visits { nodes: 1, leaves: 0, triangles: 0 });
            // SAFETY: the builder links only to nodes that it made.
            let node = unsafe { self.bvh.nodes.get_unchecked(step.child.as_node()) };
            let entry = flight.slabs.entry::<V>(node);
            let entered = entry.le(flight.slabs.exit(node, flight.t_max));
            *top = flight.top as usize;
            flight.top += entered.bits().count_ones();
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
                // SAFETY: as above, and see the type.
                unsafe {
                    let children =
                        V::from_array(bytemuck::cast(self.bvh.nodes.get_unchecked(step.child.as_node()).children));
                    children.permute(key).store(self.children.as_mut_ptr().add(top).cast());
                    key.store(self.entries.as_mut_ptr().add(top));
                }
            }
        }
    }

    #[inline(always)]
    fn crosses_leaf<V: Vector>(&mut self, step: Step) -> bool {
        let flight = &self.flights[step.flight as usize % FLIGHTS];
        let leaf = step.child.as_leaf();
        self.tally.add(flight.ray, Visits { nodes: 0, leaves: 1, triangles: leaf.count });
        flight.shear.crosses::<V>(self.bvh.triangles.rows(leaf))
    }

    #[inline(always)]
    fn hit_leaf<V: Vector>(&mut self, step: Step) {
        let flight = &self.flights[step.flight as usize % FLIGHTS];
        let rows = self.bvh.triangles.rows(step.child.as_leaf());
        let distances = flight.shear.distances::<V>(rows);
        let nearest = distances.min_across();
        let t = nearest.to_array()[0];
        if t < flight.t_max {
            let lane = distances.eq(nearest).bits().trailing_zeros() as usize;
            self.record::<V>(step, Hit { t, primitive: rows.tagged_number(lane), instance: flight.instance });
        }
    }

    #[inline(always)]
    fn visit_object<V: Vector>(&mut self, step: Step) {
        let flight = &mut self.flights[step.flight as usize % FLIGHTS];
        let ray = &self.rays[flight.ray as usize];
        if step.child != Child::LEAVE_INSTANCE {
            self.tally.add(flight.ray, Visits { nodes: 0, leaves: 1, triangles: 0 });
        }
        match step.child.kind() {
            Kind::Shape(shape) => {
                if let Some(t) = self.bvh.shapes[shape as usize].intersect(&ray.until(flight.t_max)) {
                    self.record::<V>(step, Hit::on_shape(t, shape));
                }
            }
            Kind::Instance(instance) => {
                // The direction is not normalised, so t means the same inside the instance as outside.
                let placed = &self.bvh.instances[instance as usize];
                let transform = &placed.transform;
                flight.aim(&Ray::new(transform.point_to_local(ray.origin), transform.inverse_linear * ray.direction));
                let top = flight.top as usize;
                self.children[top..top + 2].copy_from_slice(&[Child::LEAVE_INSTANCE, placed.root]);
                self.entries[top] = 0.0;
                (flight.top, flight.instance) = (flight.top + 2, instance);
            }
            _ => {
                flight.aim(ray);
                flight.instance = NO_INSTANCE;
            }
        }
    }

    /// Keeps a hit, and drops the stack entries that it makes pointless.
    #[inline(always)]
    fn record<V: Vector>(&mut self, step: Step, hit: Hit) {
        let flight = &mut self.flights[step.flight as usize % FLIGHTS];
        self.hits[flight.ray as usize] = hit;
        if ANY {
            flight.top = flight.bottom + 1;
            return;
        }
        flight.t_max = hit.t;
        // The low three bits of an entry are a lane number.
        let reach = V::splat(f32::from_bits(hit.t.to_bits() | 7));
        let mut read = flight.bottom;
        let mut kept = flight.bottom as usize;
        while read < flight.top {
            let children = self.children.as_mut_ptr().cast::<f32>();
            let entries = self.entries.as_mut_ptr();
            // SAFETY: see the type. `kept` never passes `read`, so a store covers only what has been loaded.
            unsafe {
                let some_children = V::load(children.add(read as usize));
                let some_entries = V::load(entries.add(read as usize));
                let keep = some_entries.le(reach).bits() & ((1 << (flight.top - read).min(LANES as u32)) - 1);
                some_children.compress(keep).store(children.add(kept));
                some_entries.compress(keep).store(entries.add(kept));
                kept += keep.count_ones() as usize;
            }
            read += LANES as u32;
        }
        flight.top = kept as u32;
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
