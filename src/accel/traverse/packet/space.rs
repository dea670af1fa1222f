//! A packet's rays in world space or in an instance's space, with everything that is derived from them for culling.

use super::frustum::Frustum;
use super::group_frusta::{Depths, GroupFrusta, LeafOverlap};
use super::nearest::Nearest;
use super::rays::Rays;
use super::rows::{RayMask, Rows, SIZE, groups};
use crate::accel::node::Node;
use crate::accel::traverse::trav_ray::TravRayK;
use crate::simd::{Lanes, Vector};

/// The groups whose box tests run without a branch between them. Testing four takes less time than one mispredicted
/// branch.
const GROUPS_PER_BRANCH: usize = 4;

/// Many packets never need the groups' frusta or the rays' slabs, so those are computed on first use.
#[derive(Default)]
pub struct Space {
    pub rays: Rays,
    pub frustum: Frustum,
    group_frusta: GroupFrusta,
    has_group_frusta: bool,
    /// The rays as [`TravRayK`] has them.
    slabs: Rows<9>,
    has_slabs: bool,
    pub depths: Depths,
}

impl Space {
    /// Prepares a walk for those `candidates` that can go together, and returns them. See [`Rays::activate`].
    #[inline(always)]
    pub fn prepare<V: Vector>(&mut self, candidates: RayMask) -> RayMask {
        let active = self.rays.activate::<V::Widest>(candidates);
        if active != 0 {
            self.frustum = Frustum::around::<V>(&self.rays);
        }
        self.has_group_frusta = false;
        self.has_slabs = false;
        active
    }

    /// Cuts the frusta off behind the rays' nearest hits.
    #[inline(always)]
    pub fn shorten<V: Vector>(&mut self, nearest: &Nearest) {
        self.depths = Depths::behind::<V>(nearest, &self.frustum, &self.rays);
    }

    /// Tests the lanes of a leaf, given by their `corners`, against the frustum of each group.
    #[inline(always)]
    pub fn leaf_overlap<V: Vector>(&mut self, corners: &[[V; 3]]) -> LeafOverlap {
        if !self.has_group_frusta {
            self.has_group_frusta = true;
            self.group_frusta.fit::<V>(&self.frustum, &self.rays);
        }
        self.group_frusta.overlap(&self.frustum, self.rays.forward, corners, &self.depths)
    }

    /// Those of `rays` that enter the box in one lane of a node before their nearest hit.
    #[inline(always)]
    pub fn rays_entering<L: Lanes>(&mut self, node: &Node, lane: usize, nearest: &Nearest, rays: RayMask) -> RayMask {
        if !self.has_slabs {
            self.has_slabs = true;
            for group in groups::<L>() {
                self.slabs.set(group, TravRayK::<L>::new(self.rays.columns.get(group)).0);
            }
        }

        let mut planes = [L::splat(0.0); 6];
        for (plane, row) in planes.iter_mut().zip(&node.planes) {
            *plane = L::splat(row[lane]);
        }

        let rays_per_branch = GROUPS_PER_BRANCH * L::COUNT;
        let mut entering = 0;
        for first in (0..SIZE).step_by(rays_per_branch) {
            let has_rays = rays >> first << (SIZE - rays_per_branch) != 0;
            if has_rays {
                for group in groups::<L>().take(GROUPS_PER_BRANCH).map(|group| first + group) {
                    let lanes = TravRayK(self.slabs.get(group)).entering(&planes, nearest.t(group));
                    entering |= u64::from(lanes) << group;
                }
            }
        }
        entering & rays
    }
}
