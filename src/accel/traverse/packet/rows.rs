//! Values with one for each of a packet's rays. The rays go in groups, as many as the processor has lanes, and a group
//! goes by the number of its first ray. A set of rays is the bits of a `u64`.

use crate::simd::Lanes;

pub const SIZE: usize = 64;

#[inline(always)]
pub fn groups<L: Lanes>() -> impl Iterator<Item = usize> {
    (0..SIZE / L::COUNT).map(|number| number * L::COUNT)
}

/// The lanes of a group that are among these rays.
#[inline(always)]
pub fn lanes_in<L: Lanes>(rays: u64, group: usize) -> u32 {
    (rays >> group) as u32 & ((1 << L::COUNT) - 1)
}

/// These lanes of every group.
#[inline(always)]
pub fn in_all_groups<L: Lanes>(lanes: u32) -> u64 {
    u64::from(lanes) * (u64::MAX / ((1 << L::COUNT) - 1))
}

/// All lanes of the groups that have any of these.
#[inline(always)]
pub fn whole_groups<L: Lanes>(rays: u64) -> u64 {
    // Adding ones to the other bits of a group carries into its last unless they are all zero.
    let last = in_all_groups::<L>(1 << (L::COUNT - 1));
    (((((rays & !last) + !last) | rays) & last) >> (L::COUNT - 1)) * ((1 << L::COUNT) - 1)
}

#[repr(C, align(64))]
pub struct Rows<const N: usize>([[f32; SIZE]; N]);

impl<const N: usize> Default for Rows<N> {
    fn default() -> Self {
        Self([[0.0; SIZE]; N])
    }
}

impl<const N: usize> Rows<N> {
    #[inline(always)]
    pub fn value<L: Lanes>(&self, row: usize, group: usize) -> L {
        bytemuck::pod_read_unaligned(bytemuck::cast_slice(&self.0[row][group & (SIZE - L::COUNT)..][..L::COUNT]))
    }

    #[inline(always)]
    pub fn value_mut<L: Lanes>(&mut self, row: usize, group: usize) -> &mut L {
        &mut bytemuck::cast_slice_mut(&mut self.0[row])[group % SIZE / L::COUNT]
    }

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

    #[inline(always)]
    pub fn of_ray(&self, ray: usize) -> [f32; N] {
        let mut values = [0.0; N];
        values.iter_mut().zip(&self.0).for_each(|(value, row)| *value = row[ray % SIZE]);
        values
    }
}
