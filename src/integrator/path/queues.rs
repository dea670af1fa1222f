//! The queues of rays and of lights that lie between the stages.

use bytemuck::Zeroable;
use glam::{Vec3, Vec3A};

use super::state::PathId;
use crate::light::{LightGroupId, LightId};
use crate::math::{Ray, Rgb};
use crate::simd::LANES;
use crate::world::MediumId;

/// Work items, each with the path that it belongs to.
pub struct WorkQueue<T> {
    /// The items and their paths. Both vectors only grow, and their entries beyond `length` are stale.
    items: Vec<T>,
    paths: Vec<PathId>,
    length: usize,
}

impl<T> Default for WorkQueue<T> {
    fn default() -> Self {
        Self { items: Vec::new(), paths: Vec::new(), length: 0 }
    }
}

impl<T: Copy + Zeroable> WorkQueue<T> {
    #[cold]
    fn grow(&mut self) {
        self.items.resize(2 * (self.length + LANES), T::zeroed());
        self.paths.resize(self.items.len(), PathId::default());
    }

    /// Makes room for eight more items.
    #[inline(always)]
    fn reserve(&mut self) {
        if self.items.len() < self.length + LANES {
            self.grow();
        }
    }

    #[inline(always)]
    pub fn push(&mut self, path: PathId, item: T) {
        self.reserve();
        self.items[self.length] = item;
        self.paths[self.length] = path;
        self.length += 1;
    }

    /// Pushes the lanes whose bits are set in `active`. Every lane is written, but only an active one advances the
    /// end of the queue, which needs no branch.
    #[inline(always)]
    pub fn push_lanes(&mut self, paths: &[PathId; LANES], items: &[T; LANES], active: u32) {
        self.reserve();
        let item_slots = &mut self.items[self.length..][..LANES];
        let path_slots = &mut self.paths[self.length..][..LANES];
        let mut count = 0;
        for lane in 0..LANES {
            item_slots[count % LANES] = items[lane];
            path_slots[count % LANES] = paths[lane];
            count += (active >> lane & 1) as usize;
        }
        self.length += count;
    }

    /// Keeps the items for which `keep` is true, in their order. It is given the index of each.
    #[inline(always)]
    pub fn retain(&mut self, mut keep: impl FnMut(usize, PathId, &T) -> bool) {
        let mut kept = 0;
        for index in 0..self.length {
            let is_kept = keep(index, self.paths[index], &self.items[index]);
            self.items[kept] = self.items[index];
            self.paths[kept] = self.paths[index];
            kept += usize::from(is_kept);
        }
        self.length = kept;
    }

    pub fn clear(&mut self) {
        self.length = 0;
    }

    pub fn is_empty(&self) -> bool {
        self.length == 0
    }

    pub fn items(&self) -> &[T] {
        &self.items[..self.length]
    }

    pub fn paths(&self) -> &[PathId] {
        &self.paths[..self.length]
    }

    pub fn paths_and_items_mut(&mut self) -> (&[PathId], &mut [T]) {
        (&self.paths[..self.length], &mut self.items[..self.length])
    }

    pub fn iter(&self) -> impl Iterator<Item = (PathId, &T)> {
        self.paths().iter().copied().zip(self.items())
    }
}

/// A ray's hit on the emitting side of a surface.
pub struct EmitterHit {
    pub path: PathId,
    /// The light that was hit, or `None` if light sampling could not have found this point.
    pub light: Option<LightId>,
    pub object: usize,
    pub position: Vec3,
    pub normal: Vec3,
    pub radiance: Rgb,
}

/// The rays that have ended on something that may emit.
#[derive(Default)]
pub struct EmissionQueues {
    /// The directions of the rays that hit nothing.
    pub escaped: WorkQueue<Vec3>,
    pub emitter_hits: Vec<EmitterHit>,
}

/// The queues that scattering fills.
#[derive(Default)]
pub struct RayQueues {
    /// The camera's rays or the scattered ones, whose closest hits are the paths' next vertices.
    pub path_rays: WorkQueue<Ray>,
    /// The rays towards sampled lights. A path has at most one at a time.
    pub shadow: WorkQueue<Ray>,
    /// For each path, the light that it gains unless its shadow ray is blocked.
    pub direct_light: Vec<Vec3A>,
    /// For each path, the start of its shadow ray. It is filled in only if the world has media.
    pub shadow_starts: Vec<ShadowStart>,
    /// For each path, the group of the light that its shadow ray leads to. It is filled in only if there are groups.
    pub shadow_groups: Vec<LightGroupId>,
}

impl RayQueues {
    pub fn make_room(&mut self, path_count: usize) {
        if self.direct_light.len() < path_count {
            self.direct_light.resize(path_count, Vec3A::ZERO);
            self.shadow_starts.resize(path_count, ShadowStart::default());
            self.shadow_groups.resize(path_count, LightGroupId::default());
        }
    }
}

/// The facts about a shadow ray that are needed to follow it through glass.
#[derive(Clone, Copy, Default)]
pub struct ShadowStart {
    /// The volumes that the ray starts in.
    pub medium: MediumId,
    /// Whether the ray leads to a light without area, which BSDF sampling cannot hit.
    pub is_to_delta_light: bool,
}
