//! A packet's rays, prepared for the world's space or an instance's.

use super::frustum::{Frustum, GroupFrusta};
use super::groups::{GROUPS, Groups, HitK};
use super::stack::Parent;
use crate::accel::traverse::trav_ray::TravRayK;
use crate::simd::{LANES, Vector};

/// What not every packet needs is made when it is first asked for.
pub struct Space<V> {
    pub groups: Groups<V>,
    pub frustum: Frustum,
    group_frusta: GroupFrusta<V>,
    has_group_frusta: bool,
    slabs: [TravRayK<V>; GROUPS],
    has_slabs: bool,
    /// The depth beyond which no ray can find a nearer hit, and the same for each group.
    pub max_depth: f32,
    group_depths: V,
}

impl<V: Vector> Space<V> {
    #[inline(always)]
    pub fn new() -> Self {
        let zero = V::splat(0.0);
        Self {
            groups: Groups::new(),
            frustum: Frustum::default(),
            group_frusta: GroupFrusta::new(),
            has_group_frusta: false,
            slabs: [TravRayK::new([V::splat(1.0); LANES]); GROUPS],
            has_slabs: false,
            max_depth: 0.0,
            group_depths: zero,
        }
    }

    /// Starts on the rays that are in the groups' columns. Returns those of `rays` that can go together.
    #[inline(always)]
    pub fn prepare(&mut self, rays: u64) -> u64 {
        let rays = self.groups.shear(rays);
        if rays != 0 {
            self.frustum = Frustum::around(&self.groups);
        }
        (self.has_group_frusta, self.has_slabs) = (false, false);
        rays
    }

    #[inline(always)]
    pub fn shorten(&mut self, nearest: &[HitK<V>; GROUPS], rays: u64) {
        (self.max_depth, self.group_depths) = self.frustum.depths(&self.groups, nearest, rays);
    }

    /// What [`GroupFrusta::meet`] gives for the corners of a leaf.
    #[inline(always)]
    pub fn groups_meeting(&mut self, corners: &[[V; 3]]) -> (u64, u32) {
        if !std::mem::replace(&mut self.has_group_frusta, true) {
            self.group_frusta.fit(&self.frustum, &self.groups);
        }
        self.group_frusta.meet(&self.frustum, self.groups.forward, corners, &self.group_depths)
    }

    /// Those of `rays` that enter a child's box before their nearest hit.
    #[inline(always)]
    pub fn entering(&mut self, parent: &Parent, lane: usize, nearest: &[HitK<V>; GROUPS], rays: u64) -> u64 {
        if !std::mem::replace(&mut self.has_slabs, true) {
            for (slabs, columns) in self.slabs.iter_mut().zip(&self.groups.columns) {
                *slabs = TravRayK::new(*columns);
            }
        }
        let (mut planes, mut entering, mut rest) = ([V::splat(0.0); 6], 0, rays);
        for (plane, row) in planes.iter_mut().zip(&parent.planes) {
            *plane = V::splat(row[lane]);
        }
        while rest != 0 {
            let group = rest.trailing_zeros() as usize / LANES;
            let mut slabs = self.slabs[group];
            slabs.t_max = nearest[group].t;
            entering |= u64::from(slabs.entering(&planes)) << (LANES * group);
            rest &= !(0xff << (LANES * group));
        }
        entering & rays
    }
}
