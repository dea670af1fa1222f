//! A packet's rays, prepared for the world's space or an instance's.

use super::frustum::{Frustum, GroupFrusta};
use super::nearest::Nearest;
use super::rays::Rays;
use super::rows::{Rows, SIZE, groups};
use crate::accel::node::Node;
use crate::accel::traverse::trav_ray::TravRayK;
use crate::simd::{LANES, Lanes, Vector};

/// What not every packet needs is made when it is first asked for.
#[derive(Default)]
pub struct Space {
    pub rays: Rays,
    pub frustum: Frustum,
    group_frusta: GroupFrusta,
    has_group_frusta: bool,
    slabs: Rows<9>,
    has_slabs: bool,
    /// The depth beyond which no ray can find a nearer hit, and the same for each group.
    pub max_depth: f32,
    group_depths: [f32; LANES],
}

impl Space {
    /// Starts on the rays that are in the columns. Returns those of `rays` that can go together.
    #[inline(always)]
    pub fn prepare<V: Vector>(&mut self, rays: u64) -> u64 {
        let rays = self.rays.activate::<V::Widest>(rays);
        if rays != 0 {
            self.frustum = Frustum::around::<V>(&self.rays);
        }
        (self.has_group_frusta, self.has_slabs) = (false, false);
        rays
    }

    #[inline(always)]
    pub fn shorten<V: Vector>(&mut self, nearest: &Nearest) {
        (self.max_depth, self.group_depths) = self.frustum.depths::<V>(&self.rays, nearest);
    }

    /// What [`GroupFrusta::meet`] gives for the corners of a leaf.
    #[inline(always)]
    pub fn groups_meeting<V: Vector>(&mut self, corners: &[[V; 3]]) -> (u64, u32) {
        if !std::mem::replace(&mut self.has_group_frusta, true) {
            self.group_frusta.fit::<V>(&self.frustum, &self.rays);
        }
        self.group_frusta.meet(&self.frustum, self.rays.forward, corners, &self.group_depths)
    }

    /// Those of `rays` that enter a child's box before their nearest hit.
    #[inline(always)]
    pub fn entering<L: Lanes>(&mut self, node: &Node, lane: usize, nearest: &Nearest, rays: u64) -> u64 {
        if !std::mem::replace(&mut self.has_slabs, true) {
            for group in groups::<L>() {
                self.slabs.set(group, TravRayK::<L>::new(self.rays.columns.get(group)).0);
            }
        }
        let mut planes = [L::splat(0.0); 6];
        let mut entering = 0;
        for (plane, row) in planes.iter_mut().zip(&node.planes) {
            *plane = L::splat(row[lane]);
        }
        // Four groups take less time than a mispredicted branch.
        for first in (0..SIZE).step_by(4 * L::COUNT) {
            if rays >> first << (SIZE - 4 * L::COUNT) != 0 {
                for group in groups::<L>().take(4).map(|group| first + group) {
                    entering |= u64::from(TravRayK(self.slabs.get(group)).entering(&planes, nearest.t(group))) << group;
                }
            }
        }
        entering & rays
    }
}
