//! A ray prepared for many box and triangle tests.
#![allow(unsafe_code)]

use glam::{Vec3, Vec3A, Vec3Swizzles};

use crate::bvh::leaf::Rows;
use crate::bvh::node::{Node, PADDING};
use crate::math::{Aabb, Departure, Ray};
use crate::shape::triangle::{Sheared, axes_around, settle};
use crate::simd::{LANES, Vector, lanes_of};

/// A smaller share of the direction's largest part is raised to this, which keeps its reciprocal finite. The boxes'
/// padding covers the difference.
pub const LEAST_SLOPE: f32 = 1e-8;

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
    let reach = x.abs() + y.abs() + z.abs();
    let speed = dx.abs() + dy.abs() + dz.abs();
    let margin = (reach + V::splat(bounds.magnitude())) * V::splat(2.0 * PADDING) + V::splat(f32::MIN_POSITIVE);
    let (mut entry, mut exit) = (zero, t_max);
    for (axis, (origin, direction)) in [(x, dx), (y, dy), (z, dz)].into_iter().enumerate() {
        let low = (V::splat(bounds.min[axis]) - origin - margin) / direction;
        let high = (V::splat(bounds.max[axis]) - origin + margin) / direction;
        (entry, exit) = (entry.max(low.min(high)), exit.min(low.max(high)));
    }
    (entry.le(exit) & (reach + speed).lt(V::splat(f32::INFINITY)) & zero.lt(speed) & zero.lt(t_max)).bits()
}

/// The largest part of a vector without NaN, in every part.
#[inline(always)]
fn largest(parts: Vec3A) -> Vec3A {
    parts.max(parts.yzx()).max(parts.zxy())
}

/// Turns the box test into one multiply-subtract per plane: t = plane / direction - origin / direction.
#[derive(Clone, Copy, Default)]
pub struct Slabs {
    reciprocal: Vec3A,
    near_offset: Vec3A,
    far_offset: Vec3A,
    /// For each axis, the offset in bytes of the row of planes that the ray meets first.
    near_rows: [u32; 3],
}

const ROW_BYTES: u32 = size_of::<[f32; LANES]>() as u32;

impl Slabs {
    #[inline(always)]
    pub fn new(origin: Vec3A, direction: Vec3A) -> Self {
        let size = direction.abs();
        let steepness = size.max(LEAST_SLOPE * largest(size)).recip();
        let reciprocal = steepness.copysign(direction);
        let offset = origin * reciprocal;
        let slack = steepness * (PADDING * largest(origin.abs()));
        let signs = direction.is_negative_bitmask();
        let near_rows =
            [(signs & 1) * ROW_BYTES, (2 + (signs >> 1 & 1)) * ROW_BYTES, (4 + (signs >> 2 & 1)) * ROW_BYTES];
        Self { reciprocal, near_offset: offset + slack, far_offset: offset - slack, near_rows }
    }

    /// Where the ray has passed the near planes of all three axes, or zero.
    #[inline(always)]
    pub fn entry<V: Vector>(&self, node: &Node) -> V {
        let [x, y, z] = self.crossings::<V>(node, 0, self.near_offset);
        x.max(y).max(z.max(V::splat(0.0)))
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
            *crossing = planes.mul_sub(V::splat(self.reciprocal[axis]), V::splat(offset[axis]));
        }
        crossings
    }
}

/// The change of coordinates that makes a ray run along z from the origin.
#[derive(Clone, Copy, Default)]
pub struct Shear {
    origin: Vec3,
    slopes: [f32; 2],
    t_per_depth: f32,
    axes: [u8; 3],
    departure: Departure,
}

/// The axis along which a direction is longest.
#[inline(always)]
pub fn major_axis(direction: Vec3A) -> usize {
    let size = direction.abs();
    (size.cmpeq(largest(size)).bitmask() | 0b100).trailing_zeros() as usize
}

impl Shear {
    #[inline(always)]
    pub fn new(Ray { origin, direction, departure, .. }: &Ray) -> Self {
        let axes = axes_around(major_axis((*direction).into()));
        let (origin, direction): (&[f32; 3], &[f32; 3]) = (origin.as_ref(), direction.as_ref());
        let t_per_depth = direction[axes[2]].recip();
        Self {
            origin: Vec3::new(origin[axes[0]], origin[axes[1]], origin[axes[2]]),
            slopes: [direction[axes[0]] * t_per_depth, direction[axes[1]] * t_per_depth],
            t_per_depth,
            axes: [axes[0] as u8, axes[1] as u8, axes[2] as u8],
            departure: *departure,
        }
    }

    #[inline(always)]
    fn axes(&self) -> [usize; 3] {
        [self.axes[0].into(), self.axes[1].into(), self.axes[2].into()]
    }

    #[inline(always)]
    fn apply<V: Vector>(&self, leaf: Rows<'_>) -> Sheared<V> {
        let origin = [V::splat(self.origin.x), V::splat(self.origin.y), V::splat(self.origin.z)];
        Sheared::new(leaf.corners_from(origin, self.axes()), [V::splat(self.slopes[0]), V::splat(self.slopes[1])])
    }

    /// Whether the ray's line, ahead or behind, may pass through any triangle of a leaf.
    #[inline(always)]
    pub fn crosses<V: Vector>(&self, leaf: Rows<'_>) -> bool {
        self.apply::<V>(leaf).inside().bits() & leaf.filled() & !leaf.departed::<V>(self.departure).bits() != 0
    }

    /// The t of each triangle of a leaf that the ray hits at t > 0, and infinity in the other lanes.
    #[inline(always)]
    pub fn distances<V: Vector>(&self, leaf: Rows<'_>) -> V {
        let sheared = self.apply::<V>(leaf);
        let inside = sheared.inside() & leaf.departed::<V>(self.departure).select(V::splat(0.0), leaf.filled_mask());
        let depth = sheared.depth();
        let mut t = depth.z * V::splat(self.t_per_depth);
        let doubtful = (inside & depth.doubtful).bits();
        if doubtful != 0 {
            let mut settled = t.to_array();
            for lane in lanes_of(doubtful) {
                let z = settle(sheared.lane(lane), leaf.triangle(lane, self.axes()), self.origin, self.slopes);
                settled[lane] = z.map_or(0.0, |z| z * self.t_per_depth);
            }
            t = V::from_array(settled);
        }
        (inside & V::splat(0.0).lt(t)).select(t, V::splat(f32::INFINITY))
    }
}
