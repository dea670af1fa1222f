//! The rays in flight and their stacks: how a ray starts, and how a hit shortens its stack.

use crate::accel::bvh::Bvh;
use crate::accel::hit::{Hit, NO_INSTANCE};
use crate::accel::node::NodeRef;
use crate::accel::traverse::crossings::Crossings;
use crate::accel::traverse::shear::PreparedRay;
use crate::math::Ray;
use crate::simd::{LANES, Vector};

/// The number of slots. That many rays hide a trip to memory, and their nodes still fit the first-level cache.
pub const RAYS_IN_FLIGHT: usize = 64;

/// The low bits of an entry distance, which sorting has replaced by the child's lane in its parent.
pub const LANE_BITS: u32 = LANES as u32 - 1;

/// Some of the rays in flight, with one bit for each slot.
///
/// A list of slots would be written at addresses that depend on each ray's result, and the next ray's loads would have
/// to wait for those addresses.
pub type RaySet = u64;

/// A ray on its way through the tree, in two cache lines.
#[derive(Clone, Copy, Default)]
#[repr(C, align(64))]
pub struct RayState {
    /// The ray in the space that it is in now.
    pub prepared: PreparedRay,
    /// The t of the nearest hit so far, or else the end of the ray.
    pub t_max: f32,
    /// The index at which the slot's stack starts.
    pub bottom: u32,
    /// The ray's index in the batch.
    pub ray: u32,
    /// The instance that the ray is in, or [`NO_INSTANCE`].
    pub instance: u32,
    /// The triangles of the current leaf that the ray crosses and that are still to be intersected, as bits.
    pub crossed: u32,
}

/// One batch of rays while it is being traced.
///
/// The stacks are accessed without bounds checks. That is safe because each stack has room for the tree's depth, and
/// because its bottom entry, [`NodeRef::NONE`], ends the ray and is never popped.
pub struct Traversal<'a, T: ?Sized, const ANY: bool, const MOVING: bool> {
    pub bvh: &'a Bvh,
    // The next three arrays are held here, and not behind pointers, so that the loops reach them all from one register.
    pub states: [RayState; RAYS_IN_FLIGHT],
    /// The index of each stack's top entry. A slot that has finished stays at its bottom, and one that never started at
    /// 0.
    pub tops: [u32; RAYS_IN_FLIGHT],
    /// The child in each stack's top entry at the start of the round.
    pub current: [NodeRef; RAYS_IN_FLIGHT],
    /// The stacks of all slots, with the children that are still to be visited.
    pub children: &'a mut [NodeRef],
    /// For each of `children`, the t at which the ray enters it. With `ANY` these are not needed.
    pub entries: &'a mut [f32],
    pub rays: &'a [Ray],
    pub hits: &'a mut [Hit],
    pub stats: &'a mut T,
    pub crossings: &'a mut Crossings,
}

impl<T: ?Sized, const ANY: bool, const MOVING: bool> Traversal<'_, T, ANY, MOVING> {
    /// Puts a ray into a slot, with the root on its stack. Returns that root.
    #[inline(always)]
    pub fn start<V: Vector>(&mut self, slot: usize, ray_index: u32) -> NodeRef {
        let state = &mut self.states[slot];
        let ray = &self.rays[ray_index as usize];
        let root = if MOVING { self.bvh.moving.root } else { self.bvh.root };
        // The moving tree comes second, so its rays may have hit something still already.
        let t_max = if MOVING { ray.t_max.min(self.hits[ray_index as usize].t) } else { ray.t_max };

        // Entering an instance prepares the ray anyway.
        if !root.is_instance() {
            state.prepared = PreparedRay::new::<V>(ray);
        }
        state.t_max = t_max.min(f32::MAX);
        state.ray = ray_index;
        state.instance = NO_INSTANCE;

        let bottom = state.bottom as usize;
        self.children[bottom + 1] = root;
        self.children[bottom] = NodeRef::NONE;
        if !ANY {
            self.entries[bottom] = 0.0;
        }
        self.tops[slot] = state.bottom + 1;
        root
    }

    /// Records a nearer hit for the ray in a slot.
    #[inline(always)]
    pub fn commit<V: Vector>(&mut self, slot: usize, hit: Hit) {
        let state = &mut self.states[slot];
        self.hits[state.ray as usize] = hit;
        state.t_max = hit.t;
        self.cull::<V>(slot);
    }

    /// Drops the stack entries that lie beyond a ray's new hit. Doing this at each hit spares a test and a branch at
    /// each pop.
    #[inline(always)]
    pub fn cull<V: Vector>(&mut self, slot: usize) {
        let state = &self.states[slot];
        let end = self.tops[slot] + 1;
        if ANY {
            self.tops[slot] = state.bottom;
            return;
        }

        // Setting the lane bits keeps any entry that only those bits put beyond the hit.
        let t_max = V::splat(f32::from_bits(state.t_max.to_bits() | LANE_BITS));
        let mut read = state.bottom;
        let mut write = state.bottom as usize;
        while read < end {
            let children = self.children.as_mut_ptr().cast::<f32>();
            let entries = self.entries.as_mut_ptr();
            // SAFETY: a stack has room for a whole vector past its top. `write` never passes `read`, so a store covers
            // only entries that have been loaded.
            unsafe {
                let eight_children = V::load(children.add(read as usize));
                let eight_entries = V::load(entries.add(read as usize));
                let in_stack = (1 << (end - read).min(LANES as u32)) - 1;
                let kept = eight_entries.le(t_max).bits() & in_stack;
                eight_children.compress(kept).store(children.add(write));
                eight_entries.compress(kept).store(entries.add(write));
                write += kept.count_ones() as usize;
            }
            read += LANES as u32;
        }
        self.tops[slot] = write as u32 - 1;
    }
}
