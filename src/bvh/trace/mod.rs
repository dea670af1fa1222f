//! Traversal. Rays come in batches, because a batch can be traced faster than its rays one by one.
//!
//! Sixteen neighbouring rays from one point go as a [`packet`]. All others go through the [`stream`].

mod aim;
mod packet;
mod stream;

use super::{Bvh, Hit};
use crate::math::Ray;
use crate::simd::{Vector, with_vector};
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
    /// The rays of this batch that no packet took.
    loose: Vec<u32>,
}

impl<'a> Tracer<'a> {
    pub fn new(bvh: &'a Bvh) -> Self {
        Self { bvh, stream: stream::Stream::default(), packet_stack: packet::Stack::default(), loose: Vec::new() }
    }

    /// Finds a hit for each ray. A ray without a direction, or with a part that is not finite, misses.
    pub fn trace(&mut self, query: Query, rays: &[Ray], hits: &mut [Hit]) {
        assert_eq!(rays.len(), hits.len());
        self.loose.clear();
        with_vector!(self.bvh.simd, V => {
            let packed = if self.bvh.instances.is_empty() { self.trace_packets::<V>(rays, hits) } else { 0 };
            self.loose.extend(packed as u32..rays.len() as u32);
            self.trace_loose::<V, _>(query, rays, hits, &mut ());
        });
    }

    /// The same as [`Self::trace`] without packets, adding the work of each ray to `visits`.
    pub fn trace_counting(&mut self, query: Query, rays: &[Ray], hits: &mut [Hit], visits: &mut [Visits]) {
        assert_eq!(rays.len(), hits.len());
        self.loose.clear();
        self.loose.extend(0..rays.len() as u32);
        with_vector!(self.bvh.simd, V => self.trace_loose::<V, _>(query, rays, hits, visits));
    }

    /// Returns how many rays it has either traced or listed as loose.
    fn trace_packets<V: Vector>(&mut self, rays: &[Ray], hits: &mut [Hit]) -> usize {
        let groups = rays.as_chunks().0.iter().zip(hits.as_chunks_mut().0);
        V::accelerated(
            #[inline(always)]
            || {
                let mut first = 0;
                for (rays, hits) in groups {
                    if packet::trace::<V>(self.bvh, rays, hits, &mut self.packet_stack).is_none() {
                        self.loose.extend(first as u32..(first + packet::SIZE) as u32);
                    }
                    first += packet::SIZE;
                }
                first
            },
        )
    }

    fn trace_loose<V: Vector, T: Tally + ?Sized>(
        &mut self,
        query: Query,
        rays: &[Ray],
        hits: &mut [Hit],
        tally: &mut T,
    ) {
        let bvh = self.bvh;
        match query {
            Query::Closest => self.stream.trace::<V, T, false>(bvh, &self.loose, rays, hits, tally),
            Query::Any => self.stream.trace::<V, T, true>(bvh, &self.loose, rays, hits, tally),
        }
        for &shape in &bvh.unbounded {
            for (ray, hit) in rays.iter().zip(&mut *hits) {
                if let Some(t) = bvh.shapes[shape as usize].intersect(&ray.until(ray.t_max.min(hit.t))) {
                    *hit = Hit::on_shape(t, shape);
                }
            }
        }
    }
}
