//! A ray prepared for many box and triangle tests.
#![allow(unsafe_code)]

use glam::{Vec3, Vec3A, Vec3Swizzles, Vec4, Vec4Swizzles};

use crate::accel::leaf::{Axes, LaneTriangles};
use crate::accel::node::{Boxes, PADDING};
use crate::accel::shape::triangle::{Sheared, Unsheared};
use crate::math::{Aabb, Ray, SkipPrim};
use crate::simd::{LANES, Lanes, Vector};

/// A smaller share of the direction's largest part is raised to this, which keeps its reciprocal finite. The boxes'
/// padding covers the difference.
pub const MIN_SLOPE: f32 = 1e-8;

/// Which of up to eight rays are sound and may meet a box, as bits.
#[inline(always)]
pub fn entering<V: Vector>(bounds: Aabb, rays: &[Ray]) -> u32 {
    let [x, y, z, dx, dy, dz, t_max, _] = V::columns(Ray::rows(rays));
    let zero = V::splat(0.0);
    let origin_size = x.abs() + y.abs() + z.abs();
    let direction_size = dx.abs() + dy.abs() + dz.abs();
    let margin = (origin_size + V::splat(bounds.max_abs())) * V::splat(2.0 * PADDING) + V::splat(f32::MIN_POSITIVE);
    let mut entry = zero;
    let mut exit = t_max;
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
    /// One that reaches so far to each side. Its coordinates are in the order of `axes`.
    #[inline(always)]
    pub fn thick(origin: Vec3A, direction: Vec3A, radius: Vec3A, axes: Axes) -> Self {
        let size = direction.abs();
        let steepness = size.max(MIN_SLOPE * largest(size)).recip();
        let inverse_dir = steepness.copysign(direction);
        let offset = origin * inverse_dir;
        let slack = steepness * radius;
        let signs = direction.is_negative_bitmask();
        let row = |own: usize| (2 * axes.get()[own] as u32 + (signs >> own & 1)) * ROW_BYTES;
        Self {
            inverse_dir,
            near_offset: offset + slack,
            far_offset: offset - slack,
            near_rows: [row(0), row(1), row(2)],
        }
    }

    #[inline(always)]
    pub fn inverse_dir(&self) -> Vec3A {
        self.inverse_dir
    }

    /// Where the ray passes the near plane of each axis.
    #[inline(always)]
    pub fn near<V: Vector>(&self, node: &impl Boxes) -> [V; 3] {
        self.crossings(node, 0, self.near_offset)
    }

    #[inline(always)]
    pub fn far<V: Vector>(&self, node: &impl Boxes) -> [V; 3] {
        self.crossings(node, ROW_BYTES, self.far_offset)
    }

    /// Where the ray has passed the near planes of all three axes. It is never zero: traversal sorts these with a lane
    /// number in their low bits, which would make zero a denormal, and a host program may have those flushed.
    #[inline(always)]
    pub fn entry<V: Vector>(&self, node: &impl Boxes) -> V {
        let [x, y, z] = self.near::<V>(node);
        x.int_max(y).int_max(z.int_max(V::splat(f32::MIN_POSITIVE)))
    }

    /// Where the ray first passes a far plane, or `t_max`.
    #[inline(always)]
    pub fn exit<V: Vector>(&self, node: &impl Boxes, t_max: f32) -> V {
        let [x, y, z] = self.far::<V>(node);
        x.int_min(y).int_min(z.int_min(V::splat(t_max)))
    }

    #[inline(always)]
    fn crossings<V: Vector>(&self, node: &impl Boxes, flip: u32, offset: Vec3A) -> [V; 3] {
        let mut crossings = [V::splat(0.0); 3];
        for (axis, crossing) in crossings.iter_mut().enumerate() {
            // SAFETY: `near_rows` holds offsets of the six rows, and `flip` only exchanges the two of an axis.
            let planes: V = unsafe { node.row(self.near_rows[axis] ^ flip) };
            *crossing = planes.mul_sub(V::splat(self.inverse_dir[axis]), V::splat(offset[axis]));
        }
        crossings
    }
}

/// A ray in each lane, for the box test of [`TravRay`] without knowing which planes are near. Each axis has the inverse
/// of the direction, and the offsets for the low and the high plane.
#[derive(Clone, Copy)]
pub struct TravRayK<L>(pub [L; 9]);

impl<L: Lanes> TravRayK<L> {
    #[inline(always)]
    pub fn new([x, y, z, dx, dy, dz, ..]: [L; LANES]) -> Self {
        let least = dx.abs().max(dy.abs()).max(dz.abs()) * L::splat(MIN_SLOPE);
        let slack = x.abs().max(y.abs()).max(z.abs()) * L::splat(PADDING);
        let mut axes = [x; 9];
        for (axis, (origin, direction)) in axes.as_chunks_mut().0.iter_mut().zip([(x, dx), (y, dy), (z, dz)]) {
            let inverse_dir = (L::splat(1.0) / direction.abs().max(least)) | direction & L::splat(-0.0);
            *axis = [inverse_dir, (origin + slack) * inverse_dir, (origin - slack) * inverse_dir];
        }
        Self(axes)
    }

    /// The rays that enter a box before `t_max`, as bits. Its planes are in the order of a node's.
    #[inline(always)]
    pub fn entering(&self, planes: &[L; 6], t_max: L) -> u32 {
        let mut entry = L::splat(0.0);
        let mut exit = t_max;
        for (&[low, high], &[inverse_dir, low_offset, high_offset]) in
            planes.as_chunks().0.iter().zip(self.0.as_chunks().0)
        {
            let low = low.mul_sub(inverse_dir, low_offset);
            let high = high.mul_sub(inverse_dir, high_offset);
            (entry, exit) = (entry.int_max(low.int_min(high)), exit.int_min(low.int_max(high)));
        }
        entry.le(exit).bits()
    }
}

/// The change of coordinates that makes a ray run along z from the origin.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub struct Shear {
    origin: Vec3,
    slopes: [f32; 2],
    t_per_depth: f32,
    axes: Axes,
    skip_prim: SkipPrim,
}

/// The axis along which a direction is longest.
#[inline(always)]
pub fn major_axis(direction: Vec3A) -> usize {
    let size = direction.abs();
    (size.cmpeq(largest(size)).bitmask() | 0b100).trailing_zeros() as usize
}

#[inline(always)]
pub fn prepare<V: Vector>(ray: &Ray) -> (TravRay, Shear) {
    // For each major axis, where the shear's fields come from in a ray's row. The seventh is the axes themselves.
    static SOURCES: [[u32; LANES]; 3] =
        [[1, 2, 0, 4, 5, 3, 0x00_02_01, 7], [2, 0, 1, 5, 3, 4, 0x01_00_02, 7], [0, 1, 2, 3, 4, 5, 0x02_01_00, 7]];
    let row = ray.row();
    let origin = Vec3A::from_vec4(Vec4::from_slice(row).xyzz());
    let direction = Vec3A::from_vec4(Vec4::from_slice(&row[2..]).yzww());
    let trav_ray = TravRay::thick(origin, direction, PADDING * largest(origin.abs()), Axes::XYZ);
    let major = major_axis(direction);
    let sources = V::from_bits(SOURCES[major]);
    let t_per_depth = V::splat(trav_ray.inverse_dir.to_array()[major]);
    let fields = V::from_array(*row).permute(sources);
    let fields = V::mask(0b1_1000).select(fields * t_per_depth, V::mask(0b10_0000).select(t_per_depth, fields));
    let fields = V::mask(0b100_0000).select(sources, fields).to_array();
    // SAFETY: these are its fields in order, and the axes are valid.
    (trav_ray, unsafe { std::mem::transmute::<[f32; LANES], Shear>(fields) })
}

impl Shear {
    #[inline(always)]
    pub fn axes(&self) -> Axes {
        self.axes
    }

    /// The fields of eight, with a lane for each.
    #[inline(always)]
    pub fn columns<V: Vector>(shears: &[Self; LANES]) -> [V; LANES] {
        // SAFETY: a shear is eight words without padding.
        V::columns(unsafe { &*std::ptr::from_ref(shears).cast::<[[f32; LANES]; LANES]>() })
    }

    #[inline(always)]
    pub fn beside(&self, corners: [Vec3; 3]) -> Unsheared {
        Unsheared { corners, origin: self.origin, slopes: self.slopes }
    }

    /// The triangles mirrored through the origin, which keeps their edge functions and lets the subtraction load them.
    #[inline(always)]
    fn apply<V: Vector>(&self, leaf: impl LaneTriangles, half: usize) -> Sheared<V> {
        let mut corners = leaf.corners::<V>(half);
        for [x, y, z] in &mut corners {
            [*x, *y, *z] = [V::splat(self.origin.x) - *x, V::splat(self.origin.y) - *y, V::splat(self.origin.z) - *z];
        }
        Sheared::new(corners, [V::splat(self.slopes[0]), V::splat(self.slopes[1])])
    }

    /// The triangles of a leaf that the ray's line may pass through, ahead or behind: eight bits for each half.
    #[inline(always)]
    pub fn crossed<V: Vector, L: LaneTriangles>(&self, leaf: L) -> u32 {
        let mut crossed = 0;
        for half in 0..L::HALVES {
            let inside = self.apply::<V>(leaf, half).inside();
            let skipped = leaf.skipped::<V>(half, self.skip_prim);
            crossed |= skipped.select(V::splat(0.0), inside).bits() << (LANES * half);
        }
        crossed & leaf.filled()
    }
}
