//! A packet's rays in one space, and the change of coordinates that makes each run along z.

use glam::{Mat3, Vec3, Vec3A};

use super::rows::{RayMask, Rows, SIZE, groups, lanes_in};
use crate::accel::leaf::Axes;
use crate::accel::traverse::shear::major_axis;
use crate::math::Transform;
use crate::simd::{LANES, Lanes};

// The rows of `Rays::columns`. The origin and the direction take three each.
const ORIGIN: usize = 0;
const DIRECTION: usize = 3;
pub const T_MAX: usize = 6;
pub const SKIP_PRIM: usize = 7;

/// A [`Shear`](crate::accel::traverse::shear::Shear) in each lane.
#[derive(Clone, Copy)]
pub struct ShearK<L> {
    pub origins: [L; 3],
    pub slopes: [L; 2],
    pub t_per_depth: L,
    /// The absolute value of the direction's z, or zero for a ray that is not active.
    pub depth_per_t: L,
}

impl<L> From<[L; 7]> for ShearK<L> {
    #[inline(always)]
    fn from([x, y, z, slope_x, slope_y, t_per_depth, depth_per_t]: [L; 7]) -> Self {
        Self { origins: [x, y, z], slopes: [slope_x, slope_y], t_per_depth, depth_per_t }
    }
}

/// A packet's rays in world space or in an instance's space.
#[derive(Default)]
pub struct Rays {
    /// The rays as they were given, in the order of the world's axes.
    pub columns: Rows<LANES>,
    shears: Rows<7>,
    /// The rays that take part in the current walk. The shears of the other rays repeat the first active one, so that
    /// they widen no frustum.
    pub active: RayMask,
    /// The order of the axes for the shears. All active rays are longest along the last one.
    pub axes: Axes,
    /// The sign, 1 or -1, with which all active rays run along that axis.
    pub forward: f32,
    /// Whether all active rays start at one point.
    pub is_pinhole: bool,
}

impl Rays {
    /// The shears of a group.
    #[inline(always)]
    pub fn shears<L: Lanes>(&self, group: usize) -> ShearK<L> {
        self.shears.get(group).into()
    }

    /// The shear of one ray.
    #[inline(always)]
    pub fn shear(&self, ray: usize) -> ShearK<f32> {
        self.shears.of_ray(ray).into()
    }

    /// The origin of one ray, in the order of [`Self::axes`].
    #[inline(always)]
    pub fn origin(&self, ray: usize) -> Vec3 {
        self.shear(ray).origins.into()
    }

    /// Takes the rays of `world` into an instance's space, with the same rounding as a single ray gets.
    #[inline(always)]
    pub fn transform<L: Lanes>(&mut self, world: &Self, Transform { inverse_linear, translation, .. }: &Transform) {
        let Mat3 { x_axis, y_axis, z_axis } = *inverse_linear;
        for group in groups::<L>() {
            let mut columns = world.columns.get::<L>(group);
            let [x, y, z, dx, dy, dz, ..] = columns;
            let origin = [x - L::splat(translation.x), y - L::splat(translation.y), z - L::splat(translation.z)];
            for (first_row, [x, y, z]) in [(ORIGIN, origin), (DIRECTION, [dx, dy, dz])] {
                for axis in 0..3 {
                    columns[first_row + axis] =
                        L::splat(x_axis[axis]) * x + L::splat(y_axis[axis]) * y + L::splat(z_axis[axis]) * z;
                }
            }
            // An instanced triangle is never skipped.
            columns[SKIP_PRIM] = L::splat(0.0);
            self.columns.set(group, columns);
        }
    }

    /// Activates those `candidates` that are sound and run along the same major axis as the first candidate, the
    /// *lead*. Returns the active rays, which are none if the lead is unsound.
    ///
    /// Each ray is sheared exactly as it would be alone, so that its triangle tests give the same bits.
    #[inline(always)]
    pub fn activate<L: Lanes>(&mut self, candidates: RayMask) -> RayMask {
        let lead_index = candidates.trailing_zeros() as usize % SIZE;
        let lead = self.columns.of_ray(lead_index);
        let axes = Axes::around(major_axis(Vec3A::from_slice(&lead[DIRECTION..])));
        let [i, j, k] = axes.get().map(|axis| axis & 3);
        let rows = [ORIGIN + i, ORIGIN + j, ORIGIN + k, DIRECTION + i, DIRECTION + j, DIRECTION + k];
        let forward = 1.0_f32.copysign(lead[DIRECTION + k]);

        let zero = L::splat(0.0);
        let all_lanes = lanes_in::<L>(RayMask::MAX, 0);
        let mut active = 0;
        let mut shares_origin = zero.eq(zero);
        for group in groups::<L>() {
            let mut reordered = [zero; 6];
            for (value, row) in reordered.iter_mut().zip(rows) {
                *value = self.columns.value(row, group);
            }

            // Find the rays that fit in with the lead.
            let [x, y, z, dx, dy, dz] = reordered;
            let along = dz * L::splat(forward);
            let runs_forward = L::splat(f32::MIN_POSITIVE).le(along);
            let is_finite = (x.abs() + y.abs() + z.abs() + along).lt(L::splat(f32::INFINITY));
            let mut fits = runs_forward & is_finite & zero.lt(self.columns.value(T_MAX, group));
            for (axis, across) in [(i, dx.abs()), (j, dy.abs())] {
                // Of two equal components, the earlier axis is the major one.
                fits = fits & if axis < k { across.lt(along) } else { across.le(along) };
            }
            let lanes = fits.bits() & lanes_in::<L>(candidates, group);

            // Replace the other rays by copies of the lead.
            let mut depth_per_t = along;
            if lanes != all_lanes {
                for (value, row) in reordered.iter_mut().zip(rows) {
                    *value = L::mask(lanes).select(*value, L::splat(lead[row]));
                }
                depth_per_t = along & L::mask(lanes);
            }
            active |= u64::from(lanes) << group;

            let [x, y, z, dx, dy, dz] = reordered;
            let t_per_depth = L::splat(1.0) / dz;
            self.shears.set(group, [x, y, z, dx * t_per_depth, dy * t_per_depth, t_per_depth, depth_per_t]);
            shares_origin = shares_origin & x.eq(L::splat(lead[i])) & y.eq(L::splat(lead[j])) & z.eq(L::splat(lead[k]));
        }

        self.axes = axes;
        self.forward = forward;
        self.is_pinhole = shares_origin.bits() == all_lanes;
        self.active = if active >> lead_index & 1 == 1 { active } else { 0 };
        self.active
    }
}
