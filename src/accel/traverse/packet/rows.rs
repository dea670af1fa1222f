//! A packet's data as a structure of arrays, and sets of its rays as bits.
//!
//! The rays are processed in *groups* of as many as the register `L` has lanes. A group is identified by the index of
//! its first ray.

use crate::simd::Lanes;

/// The number of rays in a packet.
pub const SIZE: usize = 64;

/// A set of a packet's rays, with one bit for each.
pub type RayMask = u64;

/// The first ray of each group.
#[inline(always)]
pub fn groups<L: Lanes>() -> impl Iterator<Item = usize> {
    (0..SIZE / L::COUNT).map(|number| number * L::COUNT)
}

/// The lanes of one group whose rays are in a set.
#[inline(always)]
pub fn lanes_in<L: Lanes>(rays: RayMask, group: usize) -> u32 {
    (rays >> group) as u32 & ((1 << L::COUNT) - 1)
}

/// Repeats a pattern of lanes in every group.
#[inline(always)]
pub fn in_all_groups<L: Lanes>(lanes: u32) -> RayMask {
    u64::from(lanes) * (u64::MAX / ((1 << L::COUNT) - 1))
}

/// Extends a set to all rays of each group that has any ray in the set.
#[inline(always)]
pub fn whole_groups<L: Lanes>(rays: RayMask) -> RayMask {
    let last_lanes = in_all_groups::<L>(1 << (L::COUNT - 1));
    // Adding ones to a group's other bits carries into its last bit, unless those bits are all zero.
    let carried = (rays & !last_lanes) + !last_lanes;
    let occupied = (carried | rays) & last_lanes;
    (occupied >> (L::COUNT - 1)) * ((1 << L::COUNT) - 1)
}

/// `N` rows of floats, each with one value for every ray.
#[repr(C, align(64))]
pub struct Rows<const N: usize>([[f32; SIZE]; N]);

impl<const N: usize> Default for Rows<N> {
    fn default() -> Self {
        Self([[0.0; SIZE]; N])
    }
}

impl<const N: usize> Rows<N> {
    /// One row's values for a group. Rounding the group's index here lets the compiler drop the bounds check.
    #[inline(always)]
    pub fn value<L: Lanes>(&self, row: usize, group: usize) -> L {
        bytemuck::pod_read_unaligned(bytemuck::cast_slice(&self.0[row][group & (SIZE - L::COUNT)..][..L::COUNT]))
    }

    #[inline(always)]
    pub fn value_mut<L: Lanes>(&mut self, row: usize, group: usize) -> &mut L {
        &mut bytemuck::cast_slice_mut(&mut self.0[row])[group % SIZE / L::COUNT]
    }

    /// The values of all rows for a group.
    #[inline(always)]
    pub fn get<L: Lanes>(&self, group: usize) -> [L; N] {
        let mut values = [L::splat(0.0); N];
        for (row, value) in values.iter_mut().enumerate() {
            *value = self.value(row, group);
        }
        values
    }

    #[inline(always)]
    pub fn set<L: Lanes>(&mut self, group: usize, values: [L; N]) {
        for (row, value) in values.into_iter().enumerate() {
            *self.value_mut(row, group) = value;
        }
    }

    /// The values of all rows for one ray.
    #[inline(always)]
    pub fn of_ray(&self, ray: usize) -> [f32; N] {
        let mut values = [0.0; N];
        for (value, row) in values.iter_mut().zip(&self.0) {
            *value = row[ray % SIZE];
        }
        values
    }
}
