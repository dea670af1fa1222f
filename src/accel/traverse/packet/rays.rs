//! A packet's rays in one space, and the change of coordinates that makes each run along z.

use glam::{Mat3, Vec3, Vec3A};

use super::rows::{Rows, SIZE, groups, lanes_in};
use crate::accel::leaf::Axes;
use crate::accel::traverse::trav_ray::major_axis;
use crate::math::Transform;
use crate::simd::{LANES, Lanes};

/// The rows of [`Rays::columns`] after the origin's.
const DIRECTION: usize = 3;
pub const T_MAX: usize = 6;
pub const SKIP_PRIM: usize = 7;

/// The [`Shear`](crate::accel::traverse::trav_ray::Shear) of a group.
#[derive(Clone, Copy)]
pub struct ShearK<L> {
    pub origins: [L; 3],
    pub slopes: [L; 2],
    pub t_per_depth: L,
    /// Zero for the rays that take no part.
    pub depth_per_t: L,
}

impl<L> From<[L; 7]> for ShearK<L> {
    #[inline(always)]
    fn from([x, y, z, slope_x, slope_y, t_per_depth, depth_per_t]: [L; 7]) -> Self {
        Self { origins: [x, y, z], slopes: [slope_x, slope_y], t_per_depth, depth_per_t }
    }
}

#[derive(Default)]
pub struct Rays {
    pub columns: Rows<LANES>,
    shears: Rows<7>,
    /// Those that take part. The shears of the others repeat the first of them.
    pub active: u64,
    /// They are all longest along the last of these.
    pub axes: Axes,
    /// 1 or -1: the way that they all run along it.
    pub forward: f32,
    pub is_pinhole: bool,
}

impl Rays {
    #[inline(always)]
    pub fn shears<L: Lanes>(&self, group: usize) -> ShearK<L> {
        self.shears.get(group).into()
    }

    #[inline(always)]
    pub fn shear(&self, ray: usize) -> ShearK<f32> {
        self.shears.of_ray(ray).into()
    }

    #[inline(always)]
    pub fn origin(&self, ray: usize) -> Vec3 {
        self.shear(ray).origins.into()
    }

    /// Takes the columns of `world` into an instance's space, with the same rounding as a single ray has.
    #[inline(always)]
    pub fn transform<L: Lanes>(&mut self, world: &Self, Transform { inverse_linear, translation, .. }: &Transform) {
        let Mat3 { x_axis, y_axis, z_axis } = *inverse_linear;
        for group in groups::<L>() {
            let mut own @ [x, y, z, dx, dy, dz, ..] = world.columns.get::<L>(group);
            let origin = [x - L::splat(translation.x), y - L::splat(translation.y), z - L::splat(translation.z)];
            for (first, [x, y, z]) in [(0, origin), (DIRECTION, [dx, dy, dz])] {
                for axis in 0..3 {
                    own[first + axis] =
                        L::splat(x_axis[axis]) * x + L::splat(y_axis[axis]) * y + L::splat(z_axis[axis]) * z;
                }
            }
            own[SKIP_PRIM] = L::splat(0.0);
            self.columns.set(group, own);
        }
    }

    /// Keeps those of `rays` that are sound and run along the same axis as the first, and returns them. Each is sheared
    /// exactly as it would be alone.
    #[inline(always)]
    pub fn activate<L: Lanes>(&mut self, rays: u64) -> u64 {
        let first = rays.trailing_zeros() as usize % SIZE;
        let lead = self.columns.of_ray(first);
        let axes = Axes::around(major_axis(Vec3A::from_slice(&lead[DIRECTION..])));
        let [i, j, k] = axes.get().map(|axis| axis & 3);
        let rows = [i, j, k, DIRECTION + i, DIRECTION + j, DIRECTION + k];
        let forward = 1.0_f32.copysign(lead[DIRECTION + k]);
        let zero = L::splat(0.0);
        let infinity = L::splat(f32::INFINITY);
        let mut kept = 0;
        let mut is_pinhole = zero.eq(zero);
        for group in groups::<L>() {
            let mut own = [zero; 6];
            for (value, row) in own.iter_mut().zip(rows) {
                *value = self.columns.value(row, group);
            }
            let along = own[5] * L::splat(forward);
            let mut fits = L::splat(f32::MIN_POSITIVE).le(along)
                & (own[0].abs() + own[1].abs() + own[2].abs() + along).lt(infinity)
                & zero.lt(self.columns.value(T_MAX, group));
            for (axis, across) in [(i, own[3].abs()), (j, own[4].abs())] {
                // Of two equal parts, the earlier is the major one.
                fits = fits & if axis < k { across.lt(along) } else { across.le(along) };
            }
            let lanes = fits.bits() & lanes_in::<L>(rays, group);
            let mut depth_per_t = along;
            if lanes != lanes_in::<L>(u64::MAX, 0) {
                for (value, row) in own.iter_mut().zip(rows) {
                    *value = L::mask(lanes).select(*value, L::splat(lead[row]));
                }
                depth_per_t = along & L::mask(lanes);
            }
            kept |= u64::from(lanes) << group;
            let [x, y, z, dx, dy, _] = own;
            let t_per_depth = L::splat(1.0) / own[5];
            self.shears.set(group, [x, y, z, dx * t_per_depth, dy * t_per_depth, t_per_depth, depth_per_t]);
            is_pinhole = is_pinhole & x.eq(L::splat(lead[i])) & y.eq(L::splat(lead[j])) & z.eq(L::splat(lead[k]));
        }
        (self.axes, self.forward, self.is_pinhole) = (axes, forward, is_pinhole.bits() == lanes_in::<L>(u64::MAX, 0));
        self.active = if kept >> first & 1 == 1 { kept } else { 0 };
        self.active
    }
}
