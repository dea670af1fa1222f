//! A ray prepared for many box and triangle tests.
#![allow(unsafe_code)]

use glam::{Vec3, Vec3A, Vec3Swizzles};

use crate::accel::leaf::LaneTriangles;
use crate::accel::node::{Node, PADDING};
use crate::accel::shape::triangle::{Sheared, Unsheared, axes_around};
use crate::math::{Aabb, Ray, SkipPrim};
use crate::simd::{LANES, Vector};

/// A smaller share of the direction's largest part is raised to this, which keeps its reciprocal finite. The boxes'
/// padding covers the difference.
pub const MIN_SLOPE: f32 = 1e-8;

/// The [rows](Ray::to_row) of up to eight rays, turned so that each ray has a lane. Spare lanes are zero.
#[inline(always)]
pub fn columns<V: Vector>(rays: &[Ray]) -> [V; LANES] {
    let mut rows = [V::splat(0.0); LANES];
    for (lane, row) in rows.iter_mut().enumerate() {
        if let Some(ray) = rays.get(lane) {
            *row = V::from_array(ray.to_row());
        }
    }
    V::transpose(rows)
}

/// Which of up to eight rays are sound and may meet a box, as bits.
#[inline(always)]
pub fn entering<V: Vector>(bounds: Aabb, rays: &[Ray]) -> u32 {
    let [x, y, z, dx, dy, dz, t_max, _] = columns::<V>(rays);
    let zero = V::splat(0.0);
    let origin_size = x.abs() + y.abs() + z.abs();
    let direction_size = dx.abs() + dy.abs() + dz.abs();
    let margin = (origin_size + V::splat(bounds.max_abs())) * V::splat(2.0 * PADDING) + V::splat(f32::MIN_POSITIVE);
    let (mut entry, mut exit) = (zero, t_max);
    for (axis, (origin, direction)) in [(x, dx), (y, dy), (z, dz)].into_iter().enumerate() {
        let low = (V::splat(bounds.min[axis]) - origin - margin) / direction;
        let high = (V::splat(bounds.max[axis]) - origin + margin) / direction;
        (entry, exit) = (entry.max(low.min(high)), exit.min(low.max(high)));
    }
    (entry.le(exit)
        & (origin_size + direction_size).lt(V::splat(f32::INFINITY))
        & zero.lt(direction_size)
        & zero.lt(t_max))
    .bits()
}

/// The largest part of a vector without NaN, in every part.
#[inline(always)]
fn largest(parts: Vec3A) -> Vec3A {
    parts.max(parts.yzx()).max(parts.zxy())
}

/// Turns the box test into one multiply-subtract per plane: t = plane / direction - origin / direction.
#[derive(Clone, Copy, Default)]
pub struct TravRay {
    inverse_dir: Vec3A,
    near_offset: Vec3A,
    far_offset: Vec3A,
    /// For each axis, the offset in bytes of the row of planes that the ray meets first.
    near_rows: [u32; 3],
}

const ROW_BYTES: u32 = size_of::<[f32; LANES]>() as u32;

impl TravRay {
    #[inline(always)]
    pub fn new(origin: Vec3A, direction: Vec3A) -> Self {
        let size = direction.abs();
        let steepness = size.max(MIN_SLOPE * largest(size)).recip();
        let inverse_dir = steepness.copysign(direction);
        let offset = origin * inverse_dir;
        let slack = steepness * (PADDING * largest(origin.abs()));
        let signs = direction.is_negative_bitmask();
        let near_rows =
            [(signs & 1) * ROW_BYTES, (2 + (signs >> 1 & 1)) * ROW_BYTES, (4 + (signs >> 2 & 1)) * ROW_BYTES];
        Self { inverse_dir, near_offset: offset + slack, far_offset: offset - slack, near_rows }
    }

    /// Where the ray has passed the near planes of all three axes. It is never zero: traversal sorts these with a lane
    /// number in their low bits, which would make zero a denormal, and a host program may have those flushed.
    #[inline(always)]
    pub fn entry<V: Vector>(&self, node: &Node) -> V {
        let [x, y, z] = self.crossings::<V>(node, 0, self.near_offset);
        x.max(y).max(z.max(V::splat(f32::MIN_POSITIVE)))
    }

    /// Where the ray first passes a far plane, or `t_max`.
    #[inline(always)]
    pub fn exit<V: Vector>(&self, node: &Node, t_max: f32) -> V {
        let [x, y, z] = self.crossings::<V>(node, ROW_BYTES, self.far_offset);
        x.min(y).min(z.min(V::splat(t_max)))
    }

    #[inline(always)]
    fn crossings<V: Vector>(&self, node: &Node, flip: u32, offset: Vec3A) -> [V; 3] {
        let mut crossings = [V::splat(0.0); 3];
        for (axis, crossing) in crossings.iter_mut().enumerate() {
            // SAFETY: `near_rows` holds offsets of the six rows, and `flip` only exchanges the two of an axis.
            let planes =
                unsafe { V::load(node.planes.as_ptr().byte_add((self.near_rows[axis] ^ flip) as usize).cast()) };
            *crossing = planes.mul_sub(V::splat(self.inverse_dir[axis]), V::splat(offset[axis]));
        }
        crossings
    }
}

/// Eight rays, for the box test of [`TravRay`] without knowing which planes are near.
#[derive(Clone, Copy)]
pub struct TravRayK<V> {
    inverse_dirs: [V; 3],
    /// For the low and the high plane of each axis.
    offsets: [[V; 2]; 3],
    pub t_max: V,
}

impl<V: Vector> TravRayK<V> {
    #[inline(always)]
    pub fn new([x, y, z, dx, dy, dz, t_max, _]: [V; LANES]) -> Self {
        let zero = V::splat(0.0);
        let least = dx.abs().max(dy.abs()).max(dz.abs()) * V::splat(MIN_SLOPE);
        let slack = x.abs().max(y.abs()).max(z.abs()) * V::splat(PADDING);
        let mut rays = Self { inverse_dirs: [zero; 3], offsets: [[zero; 2]; 3], t_max };
        for (axis, (origin, direction)) in [(x, dx), (y, dy), (z, dz)].into_iter().enumerate() {
            let inverse_dir = (V::splat(1.0) / direction.abs().max(least)) | direction & V::splat(-0.0);
            rays.inverse_dirs[axis] = inverse_dir;
            rays.offsets[axis] = [(origin + slack) * inverse_dir, (origin - slack) * inverse_dir];
        }
        rays
    }

    /// The rays that enter a box, as bits. Its planes are in the order of a node's.
    #[inline(always)]
    pub fn entering(&self, planes: &[V; 6]) -> u32 {
        let (mut entry, mut exit) = (V::splat(0.0), self.t_max);
        for axis in 0..3 {
            let low = planes[2 * axis].mul_sub(self.inverse_dirs[axis], self.offsets[axis][0]);
            let high = planes[2 * axis + 1].mul_sub(self.inverse_dirs[axis], self.offsets[axis][1]);
            (entry, exit) = (entry.max(low.min(high)), exit.min(low.max(high)));
        }
        entry.le(exit).bits()
    }
}

/// The change of coordinates that makes a ray run along z from the origin.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Shear {
    origin: Vec3,
    slopes: [f32; 2],
    t_per_depth: f32,
    axes: [u8; 4],
    skip_prim: SkipPrim,
}

/// The axis along which a direction is longest.
#[inline(always)]
pub fn major_axis(direction: Vec3A) -> usize {
    let size = direction.abs();
    (size.cmpeq(largest(size)).bitmask() | 0b100).trailing_zeros() as usize
}

impl Shear {
    #[inline(always)]
    pub fn new(Ray { origin, direction, skip_prim, .. }: &Ray) -> Self {
        let axes = axes_around(major_axis((*direction).into()));
        let (origin, direction): (&[f32; 3], &[f32; 3]) = (origin.as_ref(), direction.as_ref());
        let t_per_depth = direction[axes[2]].recip();
        Self {
            origin: Vec3::new(origin[axes[0]], origin[axes[1]], origin[axes[2]]),
            slopes: [direction[axes[0]] * t_per_depth, direction[axes[1]] * t_per_depth],
            t_per_depth,
            axes: [axes[0] as u8, axes[1] as u8, axes[2] as u8, 0],
            skip_prim: *skip_prim,
        }
    }

    #[inline(always)]
    pub fn axes(&self) -> [usize; 3] {
        [self.axes[0].into(), self.axes[1].into(), self.axes[2].into()]
    }

    /// The fields of eight, with a lane for each.
    #[inline(always)]
    pub fn columns<V: Vector>(shears: &[Self; LANES]) -> [V; LANES] {
        let mut rows = [V::splat(0.0); LANES];
        rows.iter_mut().zip(shears).for_each(|(row, own)| *row = V::from_array(bytemuck::cast(*own)));
        V::transpose(rows)
    }

    #[inline(always)]
    pub fn beside(&self, corners: [Vec3; 3]) -> Unsheared {
        Unsheared { corners, origin: self.origin, slopes: self.slopes }
    }

    #[inline(always)]
    fn apply<V: Vector>(&self, leaf: impl LaneTriangles) -> Sheared<V> {
        let origin = [V::splat(self.origin.x), V::splat(self.origin.y), V::splat(self.origin.z)];
        Sheared::new(leaf.corners_from(origin, self.axes()), [V::splat(self.slopes[0]), V::splat(self.slopes[1])])
    }

    /// The triangles of a leaf that the ray's line may pass through, ahead or behind: eight bits for each half.
    #[inline(always)]
    pub fn crossed<V: Vector, L: LaneTriangles>(&self, leaf: L) -> u32 {
        let mut crossed = 0;
        for half in 0..L::HALVES {
            let (inside, skipped) =
                (self.apply::<V>(leaf.half(half)).inside(), leaf.half(half).skipped::<V>(self.skip_prim));
            crossed |= skipped.select(V::splat(0.0), inside).bits() << (LANES * half);
        }
        crossed & leaf.filled()
    }
}
