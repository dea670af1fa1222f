//! Traversal, which finds the hits of rays in a BVH. Rays come in batches, because a batch can be traced faster than
//! its rays one by one.
//!
//! There are three traversals, and all use the same box test ([`trav_ray`]) and triangle test ([`shear`]):
//!
//! | Traversal | Takes | Gains its speed by |
//! | --- | --- | --- |
//! | [`filtered`] | One ray, whose caller may refuse hits | Testing eight boxes or triangles at once, as all three do |
//! | [`packet`] | 64 *coherent* rays, which start near each other and run alike | Sharing one walk through the tree |
//! | [`stream`] | Any number of incoherent rays | Overlapping the rays' waits for memory |
//!
//! [`Tracer::trace`] first tries each 64 rays of a batch as a packet, and sends the rays that are left through the
//! stream. Last, all rays meet the [`root_shapes`], which are outside the tree.

mod crossings;
mod filtered;
mod packet;
mod root_shapes;
mod shear;
mod stats;
mod stream;
mod trav_ray;

use stats::TraversalStats;
use stream::{ANY_HIT, CLOSEST_HIT, MOVING_TREE, STILL_TREE};
use trav_ray::rays_entering;

use super::bvh::Bvh;
use super::hit::{Hit, Query};
use super::node::NodeRef;
use super::shape::Shape;
use crate::base::par_with_workers;
use crate::math::Ray;
use crate::simd::portable::Portable;
use crate::simd::{LANE_INDICES, LANES, Vector, accelerate, with_vector};

pub use stats::Visits;

/// After a packet of shadow rays has given up, its neighbours are unlikely to do better. The next attempt is this many
/// packets further on.
const RETRY_AFTER_PACKETS: u32 = 4;

impl Bvh {
    /// Traces rays on all threads. Each ray meets the moving geometry at the ray's own time.
    pub fn trace_in_parallel(&self, query: Query, rays: &[Ray], hits: &mut [Hit]) {
        const BATCH: usize = 4096;
        par_with_workers(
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

/// Whether rays may be traced as packets.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Packets {
    Allowed,
    Forbidden,
}

/// One thread's working memory for tracing rays through a BVH.
pub struct Tracer<'a> {
    bvh: &'a Bvh,
    extra_shapes: &'a [Shape],
    stream: stream::Stream,
    packet: packet::Packet,
    filtered_stack: filtered::Stack,
    /// The indices of the rays of the latest batch that enter the tree's box, and that no packet finished.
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

    /// Adds shapes that came after the BVH was built. They are numbered on from the BVH's shapes, and none may be a
    /// quadric.
    pub fn with_extra_shapes(self, extra_shapes: &'a [Shape]) -> Self {
        Self { extra_shapes, ..self }
    }

    /// Finds each ray's hit on the geometry that stays still.
    ///
    /// A ray misses unless it is *sound*: its origin and direction must be finite, its direction must not be zero, and
    /// its `t_max` must be positive.
    pub fn trace(&mut self, query: Query, rays: &[Ray], hits: &mut [Hit]) {
        with_vector!(self.bvh.simd, V => self.trace_still::<V, _>(query, rays, hits, &mut (), Packets::Allowed));
    }

    /// Fills `near_motion` with the indices of the rays that may meet moving geometry. Only those rays need a time.
    pub fn find_near_motion(&self, rays: &[Ray], near_motion: &mut Vec<u32>) {
        if self.bvh.moving_planes().next().is_some() {
            near_motion.clear();
            near_motion.extend(0..rays.len() as u32);
            return;
        }

        let mut count = 0;
        near_motion.resize(rays.len() + LANES, 0);
        accelerate!(self.bvh.simd, V => for (rays, first) in rays.chunks(LANES).zip((0..).step_by(LANES)) {
            let entering = rays_entering::<V>(self.bvh.moving.bounds, rays);
            count += list_rays::<V>(first, entering, &mut near_motion[count..]);
        });
        near_motion.truncate(count);
    }

    /// Continues [`Self::trace`] with the moving geometry, for the rays that [`Self::find_near_motion`] listed.
    pub fn trace_moving(&mut self, query: Query, near_motion: &mut Vec<u32>, rays: &[Ray], hits: &mut [Hit]) {
        let bvh = self.bvh;
        for plane in bvh.moving_planes() {
            for (ray, hit) in rays.iter().zip(&mut *hits) {
                if let Some(t) = bvh.intersect_shape(plane, &ray.until(ray.t_max.min(hit.t))) {
                    *hit = Hit::on_shape(t, plane);
                }
            }
        }
        if bvh.moving.root != NodeRef::NONE {
            with_vector!(bvh.simd, V => self.trace_moving_tree::<V, _>(query, near_motion, rays, hits, &mut ()));
        }
    }

    /// The nearest hit of one sound ray, among the hits that `accepts` takes. The filter is asked about hits in no
    /// particular order, and may be asked about one hit twice.
    pub fn trace_filtered(&mut self, ray: &Ray, accepts: &mut dyn FnMut(&Hit) -> bool) -> Hit {
        let stack = &mut self.filtered_stack;
        accelerate!(self.bvh.simd, V => filtered::trace::<V>(self.bvh, self.extra_shapes, ray, stack, accepts))
    }

    /// Traces rays through both top trees, and adds the work of each ray to `visits`. No packets are used, since their
    /// work belongs to no single ray.
    pub fn trace_counting(&mut self, query: Query, rays: &[Ray], hits: &mut [Hit], visits: &mut [Visits]) {
        let shapes_outside_tree = (self.bvh.root_shapes.len() + self.extra_shapes.len()) as u32;
        for ray_visits in &mut *visits {
            ray_visits.leaves += shapes_outside_tree;
        }
        with_vector!(self.bvh.simd, V => self.trace_still::<V, _>(query, rays, hits, visits, Packets::Forbidden));

        if self.bvh.moving.root != NodeRef::NONE {
            let mut near_motion = Vec::new();
            self.find_near_motion(rays, &mut near_motion);
            // Counting with motion is too rare to be compiled for each instruction set.
            self.trace_moving_tree::<Portable, _>(query, &mut near_motion, rays, hits, visits);
        }
    }

    fn trace_still<V: Vector, T: TraversalStats + ?Sized>(
        &mut self,
        query: Query,
        rays: &[Ray],
        hits: &mut [Hit],
        stats: &mut T,
        packets: Packets,
    ) {
        assert_eq!(rays.len(), hits.len());
        let bvh = self.bvh;
        if bvh.root == NodeRef::NONE {
            hits.fill(Hit::MISS);
        } else {
            self.trace_coherent::<V>(query, rays, hits, packets);
            let Self { stream, incoherent, .. } = self;
            match query {
                Query::Closest => stream.trace::<V, T, CLOSEST_HIT, STILL_TREE>(bvh, incoherent, rays, hits, stats),
                Query::Any => stream.trace::<V, T, ANY_HIT, STILL_TREE>(bvh, incoherent, rays, hits, stats),
            }
        }
        if !(bvh.root_shapes.is_empty() && self.extra_shapes.is_empty()) {
            self.trace_root_shapes::<V>(query, rays, hits);
        }
    }

    fn trace_moving_tree<V: Vector, T: TraversalStats + ?Sized>(
        &mut self,
        query: Query,
        near_motion: &mut Vec<u32>,
        rays: &[Ray],
        hits: &mut [Hit],
        stats: &mut T,
    ) {
        let bvh = self.bvh;
        match query {
            Query::Closest => self.stream.trace::<V, T, CLOSEST_HIT, MOVING_TREE>(bvh, near_motion, rays, hits, stats),
            Query::Any => {
                near_motion.retain(|&ray| hits[ray as usize].is_miss());
                self.stream.trace::<V, T, ANY_HIT, MOVING_TREE>(bvh, near_motion, rays, hits, stats);
            }
        }
    }

    fn trace_root_shapes<V: Vector>(&self, query: Query, rays: &[Ray], hits: &mut [Hit]) {
        V::accelerated(
            #[inline(always)]
            || root_shapes::trace::<V>(self.bvh, self.extra_shapes, query, rays, hits),
        );
    }

    /// Traces the packets among the rays. All other rays get a miss, and are listed in `incoherent` if they enter the
    /// tree's box.
    fn trace_coherent<V: Vector>(&mut self, query: Query, rays: &[Ray], hits: &mut [Hit], packets: Packets) {
        V::accelerated(
            #[inline(always)]
            || {
                let bvh = self.bvh;
                let tries_packets = packets == Packets::Allowed
                    && (query == Query::Closest || packet::has_enough_shadow_packets(bvh, rays));
                let mut next_attempt = 0;
                let mut incoherent_count = 0;
                self.incoherent.resize(rays.len() + LANES, 0);

                let chunks = rays.chunks(packet::SIZE).zip(hits.chunks_mut(packet::SIZE));
                for ((rays, hits), first) in chunks.zip((0..).step_by(packet::SIZE)) {
                    let mut unfinished = u64::MAX;
                    if let Some(rays) = rays.first_chunk()
                        && let Some(hits) = hits.first_chunk_mut()
                        && tries_packets
                        && first >= next_attempt
                        && packet::looks_coherent(bvh, query, rays)
                    {
                        unfinished = self.packet.trace::<V>(bvh, query, rays, hits);
                        if query == Query::Any && unfinished.count_ones() > packet::SIZE as u32 * 3 / 4 {
                            next_attempt = first + RETRY_AFTER_PACKETS * packet::SIZE as u32;
                        }
                    } else {
                        hits.fill(Hit::MISS);
                    }
                    if unfinished == 0 {
                        continue;
                    }

                    for (group, rays) in rays.chunks(LANES).enumerate() {
                        let offset = LANES * group;
                        let lanes = (unfinished >> offset) as u32 & rays_entering::<V>(bvh.bounds, rays);
                        let list = &mut self.incoherent[incoherent_count..];
                        incoherent_count += list_rays::<V>(first + offset as u32, lanes, list);
                    }
                }
                self.incoherent.truncate(incoherent_count);
            },
        );
    }
}

/// Writes `first + lane` to `list` for each of the `lanes`, and returns the number of those lanes. `first` must be a
/// multiple of eight, and `list` must have room for a whole vector.
#[inline(always)]
fn list_rays<V: Vector>(first: u32, lanes: u32, list: &mut [u32]) -> usize {
    let indices = V::from_bits([first; LANES]) | V::from_bits(LANE_INDICES);
    list[..LANES].copy_from_slice(&indices.compress(lanes).to_bits());
    lanes.count_ones() as usize
}
