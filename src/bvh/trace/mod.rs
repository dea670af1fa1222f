//! Traversal. Rays come in batches, because a batch can be traced faster than its rays one by one.
//!
//! Sixteen neighbouring rays from one point go as a [`packet`], and sixteen shadow rays from nearby points as a
//! [`bundle`]. All others go through the [`stream`]. Last, all meet the [`shapes`] that hang from the root.

mod aim;
mod bundle;
mod packet;
mod shapes;
mod stream;

use super::node::Child;
use super::{Bvh, Hit};
use crate::math::Ray;
use crate::simd::{LANES, Vector, with_vector};
use crate::threads::share_out;

/// What to find out about a ray.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Query {
    /// The nearest hit.
    Closest,
    /// Any hit, which is enough to know that a light is blocked.
    Any,
}

/// The work that one ray took.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Visits {
    pub nodes: u32,
    /// Leaves, shapes and instances.
    pub leaves: u32,
    pub triangles: u32,
}

/// Where traversal counts its work. `()` counts nothing, and compiles to nothing.
trait Tally {
    fn add(&mut self, ray: u32, visits: Visits);
}

impl Tally for () {
    #[inline(always)]
    fn add(&mut self, _: u32, _: Visits) {}
}

impl Tally for [Visits] {
    #[inline(always)]
    fn add(&mut self, ray: u32, visits: Visits) {
        let total = &mut self[ray as usize];
        total.nodes += visits.nodes;
        total.leaves += visits.leaves;
        total.triangles += visits.triangles;
    }
}

impl Bvh {
    /// Shares the rays out among all threads.
    pub fn trace_in_parallel(&self, query: Query, rays: &[Ray], hits: &mut [Hit]) {
        const BATCH: usize = 4096;
        share_out(
            rays.chunks(BATCH).zip(hits.chunks_mut(BATCH)),
            || Tracer::new(self),
            |tracer, (rays, hits)| tracer.trace(query, rays, hits),
        );
    }
}

/// One thread's working memory for tracing rays through a BVH.
pub struct Tracer<'a> {
    bvh: &'a Bvh,
    stream: stream::Stream,
    packet_stack: packet::Stack,
    bundle_stack: bundle::Stack,
    /// The rays of this batch that no packet took.
    loose: Vec<u32>,
}

impl<'a> Tracer<'a> {
    pub fn new(bvh: &'a Bvh) -> Self {
        Self {
            bvh,
            stream: stream::Stream::default(),
            packet_stack: packet::Stack::default(),
            bundle_stack: bundle::Stack::default(),
            loose: Vec::new(),
        }
    }

    /// Finds a hit for each ray. A ray without a direction, or with a part that is not finite, misses.
    pub fn trace(&mut self, query: Query, rays: &[Ray], hits: &mut [Hit]) {
        let uses_packets = self.bvh.instances.is_empty();
        with_vector!(self.bvh.simd, V => self.trace_with::<V, _>(query, rays, hits, &mut (), uses_packets));
    }

    /// The same as [`Self::trace`] without packets, adding the work of each ray to `visits`.
    pub fn trace_counting(&mut self, query: Query, rays: &[Ray], hits: &mut [Hit], visits: &mut [Visits]) {
        visits.iter_mut().for_each(|visits| visits.leaves += self.bvh.root_shapes.len() as u32);
        with_vector!(self.bvh.simd, V => self.trace_with::<V, _>(query, rays, hits, visits, false));
    }

    fn trace_with<V: Vector, T: Tally + ?Sized>(
        &mut self,
        query: Query,
        rays: &[Ray],
        hits: &mut [Hit],
        tally: &mut T,
        uses_packets: bool,
    ) {
        assert_eq!(rays.len(), hits.len());
        let bvh = self.bvh;
        if bvh.root == Child::NONE {
            hits.fill(Hit::MISS);
        } else {
            V::accelerated(
                #[inline(always)]
                || self.sort_out::<V>(query, rays, hits, uses_packets),
            );
            match query {
                Query::Closest => self.stream.trace::<V, T, false>(bvh, &self.loose, rays, hits, tally),
                Query::Any => self.stream.trace::<V, T, true>(bvh, &self.loose, rays, hits, tally),
            }
        }
        if !bvh.root_shapes.is_empty() {
            V::accelerated(
                #[inline(always)]
                || shapes::trace::<V>(bvh, rays, hits),
            );
        }
    }

    /// Traces the packets and bundles among the rays. Of the others, it lists those that meet the tree's box as loose.
    #[inline(always)]
    fn sort_out<V: Vector>(&mut self, query: Query, rays: &[Ray], hits: &mut [Hit], uses_packets: bool) {
        // After a bundle has come apart, its neighbours are unlikely to do better.
        let (bvh, mut next_bundle, mut loose) = (self.bvh, 0, 0);
        self.loose.resize(rays.len() + LANES, 0);
        for (group, (rays, hits)) in rays.chunks(packet::SIZE).zip(hits.chunks_mut(packet::SIZE)).enumerate() {
            let whole = rays.first_chunk().filter(|_| uses_packets);
            if let (Some(rays), Some(hits)) = (whole, hits.first_chunk_mut())
                && packet::trace::<V>(bvh, rays, hits, &mut self.packet_stack).is_some()
            {
                continue;
            }
            hits.fill(Hit::MISS);
            let (first, second) = rays.split_at(rays.len().min(LANES));
            let mut open = aim::entering::<V>(bvh.bounds, first) | aim::entering::<V>(bvh.bounds, second) << LANES;
            if let Some(rays) = whole
                && query == Query::Any
                && group >= next_bundle
                && open.count_ones() as usize > LANES / 2
                && bundle::is_close(bvh, rays)
            {
                open = bundle::trace::<V>(bvh, rays, open, hits, &mut self.bundle_stack);
                next_bundle = if open == 0 { 0 } else { group + 32 };
            }
            for (half, open) in [open & 0xff, open >> LANES].into_iter().enumerate() {
                let first = (group * packet::SIZE + half * LANES) as u32;
                let numbers = V::from_bits([first; LANES]) | V::from_bits([0, 1, 2, 3, 4, 5, 6, 7]);
                self.loose[loose..loose + LANES].copy_from_slice(&numbers.compress(open).to_bits());
                loose += open.count_ones() as usize;
            }
        }
        self.loose.truncate(loose);
    }
}
