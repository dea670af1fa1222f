//! The nearest hit that each of a packet's rays has found so far.

use super::rows::{RayMask, Rows, SIZE, groups, lanes_in};
use crate::accel::hit::{Hit, NO_INSTANCE};
use crate::accel::pair::unrotated_barycentrics;
use crate::accel::shape::Intersections;
use crate::simd::{LANES, Lanes, Vector};

// The rows of `Nearest`.
const T_ROW: usize = 0;
const U_ROW: usize = 1;
const V_ROW: usize = 2;
const NUMBER_ROW: usize = 3;
const ROTATION_ROW: usize = 4;
const INSTANCE_ROW: usize = 5;

/// The primitive that the ray in each lane has hit. Both fields hold the bits of integers.
#[derive(Clone, Copy)]
pub struct PrimitiveIds<L> {
    /// The tagged number of a triangle or a shape.
    pub number: L,
    /// A triangle's [rotation](crate::accel::pair::Pair::rotation).
    pub rotation: L,
}

/// The hits of a packet, with their barycentric coordinates still rotated. Until a ray hits something, its t is its
/// `t_max`, and its other rows mean nothing.
#[derive(Default)]
pub struct Nearest(Rows<6>);

impl Nearest {
    #[inline(always)]
    pub fn start<L: Lanes>(&mut self, group: usize, t_max: L) {
        *self.0.value_mut(T_ROW, group) = t_max.min(L::splat(f32::MAX));
    }

    #[inline(always)]
    pub fn t<L: Lanes>(&self, group: usize) -> L {
        self.0.value(T_ROW, group)
    }

    /// Keeps those of a group's hits that are nearer than the earlier ones, and returns their rays.
    #[inline(always)]
    pub fn update<L: Lanes>(&mut self, group: usize, hits: Intersections<L>, ids: PrimitiveIds<L>) -> RayMask {
        let is_nearer = hits.t.lt(self.t(group));
        *self.0.value_mut(T_ROW, group) = hits.t.min(self.t(group));
        is_nearer.assign(self.0.value_mut(U_ROW, group), hits.u);
        is_nearer.assign(self.0.value_mut(V_ROW, group), hits.v);
        is_nearer.assign(self.0.value_mut(NUMBER_ROW, group), ids.number);
        is_nearer.assign(self.0.value_mut(ROTATION_ROW, group), ids.rotation);
        u64::from(is_nearer.bits()) << group
    }

    #[inline(always)]
    pub fn set_instance<L: Lanes>(&mut self, rays: RayMask, instance: u32) {
        for group in groups::<L>() {
            L::mask(lanes_in::<L>(rays, group)).assign(self.0.value_mut(INSTANCE_ROW, group), L::splat_bits(instance));
        }
    }

    /// Writes the hits of the rays in `found`, and misses for all other rays. Only the rays in `instanced` get an
    /// instance.
    #[inline(always)]
    pub fn store<V: Vector>(&self, found: RayMask, instanced: RayMask, hits: &mut [Hit; SIZE]) {
        if found == 0 {
            *hits = [Hit::MISS; SIZE];
            return;
        }
        for (group, hits) in groups::<V>().zip(hits.as_chunks_mut::<LANES>().0) {
            let [t, u, v, number, rotation, instance] = self.0.get::<V>(group);
            let [u, v] = unrotated_barycentrics(rotation, u, v);
            let is_found = V::mask(lanes_in::<V>(found, group));
            let is_instanced = V::mask(lanes_in::<V>(found & instanced, group));
            let instance = is_instanced.select(instance, V::splat_bits(NO_INSTANCE));
            let t = is_found.select(t, V::splat(f32::INFINITY));

            // After transposing, each vector starts with the five words of one hit. The other three are filler.
            let rows = V::transpose([t, is_found & u, is_found & v, is_found & number, instance, t, t, t]);
            for (hit, row) in hits.iter_mut().zip(rows) {
                *hit = *bytemuck::from_bytes(&bytemuck::bytes_of(&row)[..size_of::<Hit>()]);
            }
        }
    }
}
