//! The ray-box test, in three forms: one ray against a node's eight boxes, a vector of prepared rays against one box,
//! and a vector of unprepared rays against one box.
//!
//! All are the *slab test*. A box is the intersection of three slabs, each between two parallel planes. A ray is inside
//! the box from the last time that it enters a slab to the first time that it leaves one, and misses the box if that
//! interval is empty.
//!
//! To stay watertight, each ray counts as slightly thick: see [`PADDING`].
#![allow(unsafe_code)]

use glam::{Vec3A, Vec3Swizzles};

use crate::accel::leaf::Axes;
use crate::accel::node::{Boxes, PADDING};
use crate::math::{Aabb, Ray};
use crate::simd::{LANES, Lanes, Vector};

/// Each component of a direction is raised to at least this share of the largest one, which keeps its reciprocal
/// finite. The boxes' padding covers the difference.
const MIN_SLOPE: f32 = 1e-8;

const ROW_BYTES: u32 = size_of::<[f32; LANES]>() as u32;

/// The largest component of a vector without NaN, in every component.
#[inline(always)]
pub fn splat_largest(vector: Vec3A) -> Vec3A {
    vector.max(vector.yzx()).max(vector.zxy())
}

/// One ray, prepared for traversal so that each plane costs one multiply-subtract: t = plane / direction - origin /
/// direction.
#[derive(Clone, Copy, Default)]
pub struct TravRay {
    inverse_dir: Vec3A,
    /// The term origin / direction, shifted so that the ray reaches near planes a little sooner.
    near_offset: Vec3A,
    /// The term origin / direction, shifted so that the ray reaches far planes a little later.
    far_offset: Vec3A,
    /// For each axis, the offset in bytes of the row of planes that the ray meets first. The direction's sign decides
    /// that once, so the test needs no `min` and `max` to order the two planes.
    near_rows: [u32; 3],
}

impl TravRay {
    /// A ray that reaches `radius` to each side along each axis. The three vectors have their coordinates in the order
    /// of `axes`.
    #[inline(always)]
    pub fn thick(origin: Vec3A, direction: Vec3A, radius: Vec3A, axes: Axes) -> Self {
        let size = direction.abs();
        let inverse_size = size.max(MIN_SLOPE * splat_largest(size)).recip();
        let inverse_dir = inverse_size.copysign(direction);
        let offset = origin * inverse_dir;
        let slack = inverse_size * radius;

        let signs = direction.is_negative_bitmask();
        let near_row = |coordinate: usize| (2 * axes.get()[coordinate] as u32 + (signs >> coordinate & 1)) * ROW_BYTES;
        Self {
            inverse_dir,
            near_offset: offset + slack,
            far_offset: offset - slack,
            near_rows: [near_row(0), near_row(1), near_row(2)],
        }
    }

    #[inline(always)]
    pub fn inverse_dir(&self) -> Vec3A {
        self.inverse_dir
    }

    /// For each axis, the t at which the ray enters each box's slab.
    #[inline(always)]
    pub fn near<V: Vector>(&self, node: &impl Boxes) -> [V; 3] {
        self.plane_distances(node, 0, self.near_offset)
    }

    /// For each axis, the t at which the ray leaves each box's slab.
    #[inline(always)]
    pub fn far<V: Vector>(&self, node: &impl Boxes) -> [V; 3] {
        self.plane_distances(node, ROW_BYTES, self.far_offset)
    }

    /// The t at which the ray has entered all three slabs of each box.
    ///
    /// The result is never zero. Traversal sorts these values with a lane's index in their low bits, which would turn
    /// zero into a denormal, and a host program may have denormals flushed.
    #[inline(always)]
    pub fn entry<V: Vector>(&self, node: &impl Boxes) -> V {
        let [x, y, z] = self.near::<V>(node);
        x.int_max(y).int_max(z.int_max(V::splat(f32::MIN_POSITIVE)))
    }

    /// The t at which the ray first leaves a slab of each box, or `t_max` if that is sooner. The ray meets a box if its
    /// entry is no later than its exit.
    #[inline(always)]
    pub fn exit<V: Vector>(&self, node: &impl Boxes, t_max: f32) -> V {
        let [x, y, z] = self.far::<V>(node);
        x.int_min(y).int_min(z.int_min(V::splat(t_max)))
    }

    /// `row_flip` is 0 for the near planes, and [`ROW_BYTES`] for the far ones.
    #[inline(always)]
    fn plane_distances<V: Vector>(&self, node: &impl Boxes, row_flip: u32, offset: Vec3A) -> [V; 3] {
        let mut distances = [V::splat(0.0); 3];
        for (axis, distance) in distances.iter_mut().enumerate() {
            // SAFETY: `near_rows` holds offsets of the six rows, and `row_flip` only exchanges the two rows of an axis.
            let planes: V = unsafe { node.row(self.near_rows[axis] ^ row_flip) };
            *distance = planes.mul_sub(V::splat(self.inverse_dir[axis]), V::splat(offset[axis]));
        }
        distances
    }
}

/// A prepared ray in each lane. As in Embree, the K stands for the number of lanes.
///
/// Each axis has three vectors: the reciprocal of the direction, and the offsets for the low and the high plane. The
/// rays' signs differ, so the test must find out which plane is the near one.
#[derive(Clone, Copy)]
pub struct TravRayK<L>(pub [L; 9]);

impl<L: Lanes> TravRayK<L> {
    /// Prepares rays from the columns of their [rows](Ray::rows).
    #[inline(always)]
    pub fn new([x, y, z, dx, dy, dz, ..]: [L; LANES]) -> Self {
        let least_size = dx.abs().max(dy.abs()).max(dz.abs()) * L::splat(MIN_SLOPE);
        let radius = x.abs().max(y.abs()).max(z.abs()) * L::splat(PADDING);
        let mut slabs = [x; 9];
        for (slab, (origin, direction)) in slabs.as_chunks_mut().0.iter_mut().zip([(x, dx), (y, dy), (z, dz)]) {
            let inverse_size = L::splat(1.0) / direction.abs().max(least_size);
            let sign_bit = direction & L::splat(-0.0);
            let inverse_dir = inverse_size | sign_bit;
            *slab = [inverse_dir, (origin + radius) * inverse_dir, (origin - radius) * inverse_dir];
        }
        Self(slabs)
    }

    /// The rays that enter a box before `t_max`, as bits. The box's planes are in the order of a node's rows.
    #[inline(always)]
    pub fn entering(&self, planes: &[L; 6], t_max: L) -> u32 {
        let mut entry = L::splat(0.0);
        let mut exit = t_max;
        for (&[low, high], slab) in planes.as_chunks().0.iter().zip(self.0.as_chunks().0) {
            let [inverse_dir, low_offset, high_offset] = *slab;
            let at_low = low.mul_sub(inverse_dir, low_offset);
            let at_high = high.mul_sub(inverse_dir, high_offset);
            entry = entry.int_max(at_low.int_min(at_high));
            exit = exit.int_min(at_low.int_max(at_high));
        }
        entry.le(exit).bits()
    }
}

/// Which of up to eight rays are sound and may meet a box, as bits. This one test spares the other rays all
/// preparation.
#[inline(always)]
pub fn rays_entering<V: Vector>(bounds: Aabb, rays: &[Ray]) -> u32 {
    let [x, y, z, dx, dy, dz, t_max, _] = V::columns(Ray::rows(rays));
    let zero = V::splat(0.0);
    let origin_size = x.abs() + y.abs() + z.abs();
    let direction_size = dx.abs() + dy.abs() + dz.abs();
    let margin = (origin_size + V::splat(bounds.max_abs())) * V::splat(2.0 * PADDING) + V::splat(f32::MIN_POSITIVE);

    let mut entry = zero;
    let mut exit = t_max;
    for (axis, (origin, direction)) in [(x, dx), (y, dy), (z, dz)].into_iter().enumerate() {
        let at_low = (V::splat(bounds.min[axis]) - origin - margin) / direction;
        let at_high = (V::splat(bounds.max[axis]) - origin + margin) / direction;
        entry = entry.max(at_low.min(at_high));
        exit = exit.min(at_low.max(at_high));
    }

    let is_finite = (origin_size + direction_size).lt(V::splat(f32::INFINITY));
    (entry.le(exit) & is_finite & zero.lt(direction_size) & zero.lt(t_max)).bits()
}
