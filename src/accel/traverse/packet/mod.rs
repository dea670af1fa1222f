//! Packet traversal of 64 coherent rays: the camera's rays through a strip of pixels, or the shadow rays from their
//! hits.
//!
//! The rays walk the tree as one, and each box or triangle meets the cheapest test that can turn it away:
//!
//! 1. A node's boxes meet the [`frustum`] around all rays, for the price of one ray.
//! 2. Only a box that is small beside the frustum meets the rays themselves, a *group* of eight or sixteen at a time.
//! 3. At a [`leaf`], the [frusta of the groups](group_frusta) narrow down which group can hit which triangle.
//! 4. Each such group meets its triangle in the exact, watertight test.
//!
//! The frusta only ever cull, so a packet finds the same hits as its rays would alone. Whether it is faster depends on
//! how long the rays stay together. The [`walk`] keeps count, and gives up if it falls behind.
//!
//! I. Wald, S. Boulos and P. Shirley, *Ray Tracing Deformable Scenes Using Dynamic Bounding Volume Hierarchies*, 2007.

mod frustum;
mod group_frusta;
mod leaf;
mod nearest;
mod prefetch;
mod rays;
mod rows;
mod space;
mod stack;
mod walk;

use nearest::Nearest;
use prefetch::NextPacket;
use rays::T_MAX;
pub use rows::SIZE;
use rows::{RayMask, groups};
use space::Space;
use stack::Stack;
use walk::{MAX_CREDIT, Walk};

use crate::accel::bvh::Bvh;
use crate::accel::hit::{Hit, Query};
use crate::math::{Ray, SkipPrim};
use crate::simd::{Lanes, Vector};

/// Fewer rays than this are not worth a frustum.
const MIN_RAYS: u32 = 12;

/// How much alike rays must be for a packet to be worth trying.
struct Coherence {
    /// The cosine of the widest angle between two rays.
    min_cosine: f32,
    /// The greatest distance between neighbours' origins, as a share of the scene's size.
    max_origin_spread: f32,
}

/// Camera rays run nearly parallel, and may start all over a lens.
const CAMERA_COHERENCE: Coherence = Coherence { min_cosine: 0.98, max_origin_spread: 0.03 };
/// Shadow rays start close together, and may fan out to a wide light.
const SHADOW_COHERENCE: Coherence = Coherence { min_cosine: 0.3, max_origin_spread: 0.01 };

/// Guesses from a few of the rays whether they make a packet, which spares most incoherent rays a packet's setup.
#[inline(always)]
pub fn looks_coherent(bvh: &Bvh, query: Query, rays: &[Ray; SIZE]) -> bool {
    let Coherence { min_cosine, max_origin_spread } = match query {
        Query::Closest => CAMERA_COHERENCE,
        Query::Any => SHADOW_COHERENCE,
    };
    let first = &rays[0];
    // A ray for the closest hit that leaves a triangle has bounced, and is no camera ray.
    if query == Query::Closest && first.skip_prim != SkipPrim::NONE {
        return false;
    }

    // Of three pairs of origins, one may straddle the outline of an object.
    let max_distance_squared = max_origin_spread.powi(2) * bvh.bounds.size().length_squared();
    let start_close = |&[a, b]: &[usize; 2]| rays[a].origin.distance_squared(rays[b].origin) <= max_distance_squared;
    if [[0, 7], [24, 31], [56, 63]].into_iter().filter(start_close).count() < 2 {
        return false;
    }

    // The cosines are compared as signed squares, which needs no square root.
    rays[1..5].iter().all(|neighbor| {
        let dot = first.direction.dot(neighbor.direction);
        let lengths_squared = first.direction.length_squared() * neighbor.direction.length_squared();
        dot * dot.abs() > min_cosine.powi(2) * lengths_squared
    })
}

/// Whether at least a quarter of a batch of shadow rays looks coherent, judged by a sample. Fewer packets gain less
/// than they cost on processors whose wide instructions lower the clock for all the other rays.
#[inline(always)]
pub fn has_enough_shadow_packets(bvh: &Bvh, rays: &[Ray]) -> bool {
    let packets = rays.as_chunks().0;
    let sample = packets.iter().step_by(packets.len() / 8 + 1);
    let sample_size = sample.len();
    let coherent = sample.filter(|rays| looks_coherent(bvh, Query::Any, rays)).count();
    sample_size <= 4 * coherent
}

/// The working memory for tracing one packet after another.
#[derive(Default)]
pub struct Packet {
    /// The rays in world space, and in the space of the instance that they are in.
    spaces: Box<[Space; 2]>,
    nearest: Box<Nearest>,
    stack: Stack,
}

impl Packet {
    /// Traces the rays together, as far as that pays.
    ///
    /// Returns the rays that are still to be traced one by one, whose hits are set to misses. Those are the few that
    /// run along another axis than the rest, and all unfinished rays if the packet gives up.
    #[inline(always)]
    pub fn trace<V: Vector>(&mut self, bvh: &Bvh, query: Query, rays: &[Ray; SIZE], hits: &mut [Hit; SIZE]) -> RayMask {
        let [world, object] = &mut *self.spaces;
        let nearest = &mut *self.nearest;
        let stack = &mut self.stack;
        for group in groups::<V::Widest>() {
            let columns = V::Widest::columns(Ray::rows(&rays[group..]));
            world.rays.columns.set(group, columns);
            nearest.start(group, columns[T_MAX]);
        }
        let next_packet = NextPacket::after(rays, hits);
        stack.resize(bvh.stack_size());
        let mut walk =
            Walk { bvh, query, rays, nearest, stack, abandoned: 0, instanced: 0, credit: MAX_CREDIT, next_packet };
        walk.next_packet.prefetch_part();

        // Rays can go together only if they are longest along the same axis, so a packet may take several walks.
        let mut waiting = RayMask::MAX;
        let mut found = 0;
        while waiting.count_ones() >= MIN_RAYS && walk.credit >= 0 {
            // The first waiting ray is taken out even if it is unsound, so that the loop always makes progress.
            let first = 1 << waiting.trailing_zeros();
            let alike = world.prepare::<V>(waiting);
            waiting &= !(alike | first);
            if alike.count_ones() >= MIN_RAYS {
                found |= walk.traverse::<V>(world, Some(object), bvh.root, 0);
            } else {
                walk.abandoned |= alike | first;
            }
        }
        walk.next_packet.prefetch_rest();

        let unfinished = walk.abandoned | waiting;
        let instanced = walk.instanced;
        nearest.store::<V>(found & !unfinished, instanced, hits);
        unfinished
    }
}
