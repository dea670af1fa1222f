//! Traversal. Rays come in batches, because a batch can be traced faster than its rays one by one.
//!
//! Neighbouring rays that run alike go as a [`packet`], and all others through the [`stream`]. Last, all meet the
//! [`root_shapes`], which are outside the tree.

mod crossings;
mod filtered;
mod packet;
mod root_shapes;
mod stats;
mod stream;
mod trav_ray;

use stats::TraversalStats;

use super::bvh::Bvh;
use super::hit::{Hit, Query};
use super::node::NodeRef;
use super::shape::Shape;
use crate::base::share_out;
use crate::math::Ray;
use crate::simd::portable::Portable;
use crate::simd::{LANES, Vector, accelerate, with_vector};

pub use stats::Visits;

impl Bvh {
    /// Shares the rays out among all threads. Each meets what moves at its own time.
    pub fn trace_in_parallel(&self, query: Query, rays: &[Ray], hits: &mut [Hit]) {
        const BATCH: usize = 4096;
        share_out(
            rays.chunks(BATCH).zip(hits.chunks_mut(BATCH)),
            || (Tracer::new(self), Vec::new()),
            |(tracer, near_motion), (rays, hits)| {
                tracer.trace(query, rays, hits);
                if self.has_motion() {
                    tracer.find_near_motion(rays, near_motion);
                    tracer.trace_moving(query, near_motion, rays, hits);
                }
            },
        );
    }
}

/// One thread's working memory for tracing rays through a BVH.
pub struct Tracer<'a> {
    bvh: &'a Bvh,
    extra_shapes: &'a [Shape],
    stream: stream::Stream,
    packet: packet::Packet,
    filtered_stack: filtered::Stack,
    /// The rays of this batch that no packet took.
    pub(super) incoherent: Vec<u32>,
}

impl<'a> Tracer<'a> {
    pub fn new(bvh: &'a Bvh) -> Self {
        Self {
            bvh,
            extra_shapes: &[],
            stream: stream::Stream::default(),
            packet: packet::Packet::default(),
            filtered_stack: filtered::Stack::default(),
            incoherent: Vec::new(),
        }
    }

    /// Adds shapes that came after the BVH was built, numbered on from its own. None may be a quadric.
    pub fn with_shapes(self, extra_shapes: &'a [Shape]) -> Self {
        Self { extra_shapes, ..self }
    }

    /// Finds a hit for each ray, on all but what moves. A ray without a direction, or with a part that is not finite, misses.
    pub fn trace(&mut self, query: Query, rays: &[Ray], hits: &mut [Hit]) {
        with_vector!(self.bvh.simd, V => self.trace_with::<V, _>(query, rays, hits, &mut (), true));
    }

    /// Lists the rays that may meet what moves. Only those need a time.
    pub fn find_near_motion(&self, rays: &[Ray], which: &mut Vec<u32>) {
        if self.bvh.moving_planes().next().is_some() {
            which.clear();
            return which.extend(0..rays.len() as u32);
        }
        let mut count = 0;
        which.resize(rays.len() + LANES, 0);
        accelerate!(self.bvh.simd, V => for (rays, first) in rays.chunks(LANES).zip((0..).step_by(LANES)) {
            count += list_lanes::<V>(first, trav_ray::entering::<V>(self.bvh.moving.bounds, rays), &mut which[count..]);
        });
        which.truncate(count);
    }

    /// Goes on from [`Self::trace`] with what moves, for the rays of [`Self::find_near_motion`] and at their times.
    pub fn trace_moving(&mut self, query: Query, which: &mut Vec<u32>, rays: &[Ray], hits: &mut [Hit]) {
        let bvh = self.bvh;
        for plane in bvh.moving_planes() {
            for (ray, hit) in rays.iter().zip(&mut *hits) {
                *hit = bvh
                    .intersect_shape(plane, &ray.until(ray.t_max.min(hit.t)))
                    .map_or(*hit, |t| Hit::on_shape(t, plane));
            }
        }
        if bvh.moving.root != NodeRef::NONE {
            with_vector!(bvh.simd, V => self.trace_moving_with::<V, _>(query, which, rays, hits, &mut ()));
        }
    }

    fn trace_moving_with<V: Vector, T: TraversalStats + ?Sized>(
        &mut self,
        query: Query,
        which: &mut Vec<u32>,
        rays: &[Ray],
        hits: &mut [Hit],
        stats: &mut T,
    ) {
        match query {
            Query::Closest => self.stream.trace::<V, T, false, true>(self.bvh, which, rays, hits, stats),
            Query::Any => {
                which.retain(|&ray| hits[ray as usize].is_miss());
                self.stream.trace::<V, T, true, true>(self.bvh, which, rays, hits, stats);
            }
        }
    }

    /// The nearest hit of one sound ray among those that `accepts` takes. It is asked in no order, and maybe twice.
    pub fn trace_filtered(&mut self, ray: &Ray, accepts: &mut dyn FnMut(&Hit) -> bool) -> Hit {
        accelerate!(self.bvh.simd, V => filtered::trace::<V>(self.bvh, self.extra_shapes, ray, &mut self.filtered_stack, accepts))
    }

    /// The same as [`Self::trace`] without packets and with what moves, adding the work of each ray to `visits`.
    pub fn trace_counting(&mut self, query: Query, rays: &[Ray], hits: &mut [Hit], visits: &mut [Visits]) {
        visits
            .iter_mut()
            .for_each(|visits| visits.leaves += (self.bvh.root_shapes.len() + self.extra_shapes.len()) as u32);
        with_vector!(self.bvh.simd, V => self.trace_with::<V, _>(query, rays, hits, visits, false));
        if self.bvh.moving.root != NodeRef::NONE {
            let mut which = Vec::new();
            self.find_near_motion(rays, &mut which);
            // This is too rare to be compiled for each instruction set.
            self.trace_moving_with::<Portable, _>(query, &mut which, rays, hits, visits);
        }
    }

    fn trace_with<V: Vector, T: TraversalStats + ?Sized>(
        &mut self,
        query: Query,
        rays: &[Ray],
        hits: &mut [Hit],
        stats: &mut T,
        uses_packets: bool,
    ) {
        assert_eq!(rays.len(), hits.len());
        let bvh = self.bvh;
        if bvh.root == NodeRef::NONE {
            hits.fill(Hit::MISS);
        } else {
            self.trace_coherent::<V>(query, rays, hits, uses_packets);
            match query {
                Query::Closest => self.stream.trace::<V, T, false, false>(bvh, &self.incoherent, rays, hits, stats),
                Query::Any => self.stream.trace::<V, T, true, false>(bvh, &self.incoherent, rays, hits, stats),
            }
        }
        if !(bvh.root_shapes.is_empty() && self.extra_shapes.is_empty()) {
            self.trace_root_shapes::<V>(query, rays, hits);
        }
    }

    fn trace_root_shapes<V: Vector>(&self, query: Query, rays: &[Ray], hits: &mut [Hit]) {
        V::accelerated(
            #[inline(always)]
            || root_shapes::trace::<V>(self.bvh, self.extra_shapes, query, rays, hits),
        );
    }

    /// Traces the packets among the rays. Of the others, it lists those that meet the tree's box as incoherent.
    fn trace_coherent<V: Vector>(&mut self, query: Query, rays: &[Ray], hits: &mut [Hit], uses_packets: bool) {
        V::accelerated(
            #[inline(always)]
            || {
                let bvh = self.bvh;
                let mut resting = 0;
                let mut incoherent = 0;
                let uses_packets =
                    uses_packets && (query == Query::Closest || packet::are_shadow_rays_likely(bvh, rays));
                self.incoherent.resize(rays.len() + LANES, 0);
                let packets = rays.chunks(packet::SIZE).zip(hits.chunks_mut(packet::SIZE));
                for ((rays, hits), first) in packets.zip((0..).step_by(packet::SIZE)) {
                    let mut left = u64::MAX;
                    if let (Some(rays), Some(hits)) = (rays.first_chunk(), hits.first_chunk_mut())
                        && uses_packets
                        && first >= resting
                        && packet::is_likely(bvh, query, rays)
                    {
                        left = self.packet.trace::<V>(bvh, query, rays, hits);
                        // After shadow rays have come apart, their neighbours are unlikely to do better.
                        if query == Query::Any && left.count_ones() > packet::SIZE as u32 * 3 / 4 {
                            resting = first + 4 * packet::SIZE as u32;
                        }
                    } else {
                        hits.fill(Hit::MISS);
                    }
                    for (group, rays) in rays.chunks(LANES).enumerate().filter(|_| left != 0) {
                        let open = (left >> (LANES * group)) as u32 & trav_ray::entering::<V>(bvh.bounds, rays);
                        incoherent +=
                            list_lanes::<V>(first + (LANES * group) as u32, open, &mut self.incoherent[incoherent..]);
                    }
                }
                self.incoherent.truncate(incoherent);
            },
        );
    }
}

/// Writes the numbers of the lanes in `bits`, counted from a multiple of eight, and returns how many they are.
#[inline(always)]
fn list_lanes<V: Vector>(first: u32, bits: u32, list: &mut [u32]) -> usize {
    let numbers = V::from_bits([first; LANES]) | V::from_bits([0, 1, 2, 3, 4, 5, 6, 7]);
    list[..LANES].copy_from_slice(&numbers.compress(bits).to_bits());
    bits.count_ones() as usize
}
