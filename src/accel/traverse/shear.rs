//! One ray prepared for the [watertight triangle test](crate::accel::shape::triangle), and the first half of that test
//! at a leaf.
#![allow(unsafe_code)]

use glam::{Vec3, Vec3A, Vec4, Vec4Swizzles};

use super::trav_ray::{TravRay, splat_largest};
use crate::accel::leaf::{Axes, LaneTriangles};
use crate::accel::node::PADDING;
use crate::accel::shape::triangle::{Sheared, Unsheared};
use crate::math::{Ray, SkipPrim};
use crate::simd::{LANES, Vector};

/// The axis along which a direction is longest. Of two equal axes, the earlier is chosen.
#[inline(always)]
pub fn major_axis(direction: Vec3A) -> usize {
    let size = direction.abs();
    (size.cmpeq(splat_largest(size)).bitmask() | 0b100).trailing_zeros() as usize
}

/// The change of coordinates that makes a ray start at the origin and run along z. Its eight words fill one vector.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub struct Shear {
    /// The ray's origin, with its coordinates in the order of `axes`.
    origin: Vec3,
    /// The ratios dx / dz and dy / dz of the direction.
    slopes: [f32; 2],
    /// The factor 1 / dz, which turns a distance along z into the ray's t.
    t_per_depth: f32,
    axes: Axes,
    skip_prim: SkipPrim,
}

/// One ray in one space, ready for both the box test and the triangle test.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub struct PreparedRay {
    pub trav_ray: TravRay,
    pub shear: Shear,
}

impl PreparedRay {
    #[inline(always)]
    pub fn new<V: Vector>(ray: &Ray) -> Self {
        // The shear is made from the ray's row by one permutation. For each major axis, this table has the entry of the
        // row that each word comes from. The word for `axes` is that field's value.
        static SOURCES: [[u32; LANES]; 3] =
            [[1, 2, 0, 4, 5, 3, 0x00_02_01, 7], [2, 0, 1, 5, 3, 4, 0x01_00_02, 7], [0, 1, 2, 3, 4, 5, 0x02_01_00, 7]];
        const SLOPE_LANES: u32 = 0b001_1000;
        const T_PER_DEPTH_LANE: u32 = 0b010_0000;
        const AXES_LANE: u32 = 0b100_0000;

        let row = ray.row();
        let origin = Vec3A::from_vec4(Vec4::from_slice(row).xyzz());
        let direction = Vec3A::from_vec4(Vec4::from_slice(&row[2..]).yzww());
        let trav_ray = TravRay::thick(origin, direction, PADDING * splat_largest(origin.abs()), Axes::XYZ);

        let major = major_axis(direction);
        let sources = V::from_bits(SOURCES[major]);
        let t_per_depth = V::splat(trav_ray.inverse_dir().to_array()[major]);
        let permuted = V::from_array(*row).permute(sources);
        let words = V::mask(T_PER_DEPTH_LANE).select(t_per_depth, permuted);
        let words = V::mask(SLOPE_LANES).select(permuted * t_per_depth, words);
        let words = V::mask(AXES_LANE).select(sources, words);
        // SAFETY: these words are the fields of a `Shear` in order, and the axes are valid.
        let shear = unsafe { std::mem::transmute::<[f32; LANES], Shear>(words.to_array()) };
        Self { trav_ray, shear }
    }
}

impl Shear {
    #[inline(always)]
    pub fn axes(&self) -> Axes {
        self.axes
    }

    /// Transposes eight shears, so that each word becomes a vector with a lane for each shear.
    #[inline(always)]
    pub fn columns<V: Vector>(shears: &[Self; LANES]) -> [V; LANES] {
        // SAFETY: a shear is eight words without padding.
        V::columns(unsafe { &*std::ptr::from_ref(shears).cast::<[[f32; LANES]; LANES]>() })
    }

    /// This ray and a triangle, as the exact test in `f64` takes them.
    #[inline(always)]
    pub fn unsheared(&self, corners: [Vec3; 3]) -> Unsheared {
        Unsheared { corners, origin: self.origin, slopes: self.slopes }
    }

    /// The triangles of a leaf that the ray's line may pass through, ahead of the origin or behind it. The result has
    /// eight bits for each half.
    #[inline(always)]
    pub fn crossed<V: Vector, L: LaneTriangles>(&self, leaf: L) -> u32 {
        let mut crossed = 0;
        for half in 0..L::HALVES {
            let inside = self.mirrored::<V>(leaf, half).inside();
            let skipped = leaf.skipped::<V>(half, self.skip_prim);
            crossed |= skipped.select(V::splat(0.0), inside).bits() << (LANES * half);
        }
        crossed & leaf.filled()
    }

    /// The sheared triangles of one half, mirrored through the origin. Mirroring changes no edge function, and `origin
    /// - corner` can read the corner straight from memory.
    #[inline(always)]
    fn mirrored<V: Vector>(&self, leaf: impl LaneTriangles, half: usize) -> Sheared<V> {
        let mut corners = leaf.corners::<V>(half);
        for [x, y, z] in &mut corners {
            *x = V::splat(self.origin.x) - *x;
            *y = V::splat(self.origin.y) - *y;
            *z = V::splat(self.origin.z) - *z;
        }
        Sheared::new(corners, [V::splat(self.slopes[0]), V::splat(self.slopes[1])])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::accel::node::{Node, NodeRef};
    use crate::accel::prim_ref::packed_box;
    use crate::math::Aabb;
    use crate::simd::{Lanes, Simd, with_vector};

    #[test]
    fn a_ray_enters_the_box_of_a_single_point_that_it_passes_through() {
        let mut random = fastrand::Rng::with_seed(1);
        for simd in Simd::available() {
            for _ in 0..200 {
                // The ray reaches the point at exactly t = 1, but each axis rounds that differently.
                let point = Vec3::new(random.f32(), random.f32(), random.f32()) + 0.1;
                with_vector!(simd, V => {
                    let boxes = [packed_box::<V>(Aabb { min: point, max: point }); LANES];
                    let node = Node::new(boxes, [NodeRef::NONE; LANES]);
                    let ray = PreparedRay::new::<V>(&Ray::new(Vec3::ZERO, point)).trav_ray;
                    assert!(ray.entry::<V>(&node).lane(0) <= ray.exit::<V>(&node, 2.0).lane(0), "{simd:?} {point}");
                });
            }
        }
    }
}
