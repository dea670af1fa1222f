//! The nearest hits so far of a packet's rays.

use super::rows::{Rows, SIZE, groups, lanes_in};
use crate::accel::hit::{Hit, NO_INSTANCE};
use crate::accel::pair::own_barycentrics;
use crate::accel::shape::Intersections;
use crate::simd::{LANES, Lanes, Vector};

/// The bits of a tagged number, and of [`Pair::turn`](crate::accel::pair::Pair::turn).
pub type Name<L> = [L; 2];

/// t, u and v as the leaf orders the corners, the name, and the instance. Until something is hit, t is the ray's `t_max`
/// and the others mean nothing.
#[derive(Default)]
pub struct Nearest(Rows<6>);

impl Nearest {
    #[inline(always)]
    pub fn start<L: Lanes>(&mut self, group: usize, t_max: L) {
        *self.0.value_mut(0, group) = t_max.min(L::splat(f32::MAX));
    }

    #[inline(always)]
    pub fn t<L: Lanes>(&self, group: usize) -> L {
        self.0.value(0, group)
    }

    /// Keeps the nearer hits, and returns their rays.
    #[inline(always)]
    pub fn update<L: Lanes>(
        &mut self,
        group: usize,
        Intersections { t, u, v }: Intersections<L>,
        name: Name<L>,
    ) -> u64 {
        let is_nearer = t.lt(self.t(group));
        *self.0.value_mut(0, group) = t.min(self.t(group));
        for (row, value) in (1..).zip([u, v, name[0], name[1]]) {
            is_nearer.assign(self.0.value_mut(row, group), value);
        }
        u64::from(is_nearer.bits()) << group
    }

    #[inline(always)]
    pub fn set_instance<L: Lanes>(&mut self, rays: u64, instance: u32) {
        for group in groups::<L>() {
            L::mask(lanes_in::<L>(rays, group)).assign(self.0.value_mut(5, group), L::splat_bits(instance));
        }
    }

    /// Those outside `found` become misses.
    #[inline(always)]
    pub fn store<V: Vector>(&self, found: u64, instanced: u64, hits: &mut [Hit; SIZE]) {
        if found == 0 {
            return *hits = [Hit::MISS; SIZE];
        }
        for (group, hits) in groups::<V>().zip(hits.as_chunks_mut::<LANES>().0) {
            let [t, u, v, number, turn, instance] = self.0.get::<V>(group);
            let [u, v] = own_barycentrics(turn, u, v);
            let is_found = V::mask(lanes_in::<V>(found, group));
            let instance =
                V::mask(lanes_in::<V>(found & instanced, group)).select(instance, V::splat_bits(NO_INSTANCE));
            let t = is_found.select(t, V::splat(f32::INFINITY));
            let rows = V::transpose([t, is_found & u, is_found & v, is_found & number, instance, t, t, t]);
            for (hit, row) in hits.iter_mut().zip(rows) {
                *hit = *bytemuck::from_bytes(&bytemuck::bytes_of(&row)[..size_of::<Hit>()]);
            }
        }
    }
}
