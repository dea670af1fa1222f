//! The frusta around each group of a packet's rays, and their test against the triangles of a leaf.
//!
//! They share the waist of the [whole frustum](super::frustum), and their positions and slopes are relative to its
//! middle ray. An array with a value for each group has one entry for every eight rays, so a group of sixteen has its
//! value twice.

use glam::Vec2;

use super::frustum::{Frustum, SLOPE_PADDING, greatest, offset_from};
use super::nearest::Nearest;
use super::rays::Rays;
use super::rows::{SIZE, groups, in_all_groups};
use crate::accel::node::PADDING;
use crate::simd::{LANES, Lanes, Vector};

/// The least and the greatest value within each group. `value_of` gives the values of the eight rays from an index on.
#[inline(always)]
fn ranges_over_groups<V: Vector>(value_of: impl Fn(usize) -> V) -> [V; 2] {
    let mut rows = [V::splat(0.0); SIZE / LANES];
    for (row, first) in rows.iter_mut().zip(groups::<V>()) {
        *row = value_of(first);
    }
    let [a, b, c, d, e, f, g, h] = V::transpose(rows);
    let low = a.min(b).min(c.min(d)).min(e.min(f).min(g.min(h)));
    let high = a.max(b).max(c.max(d)).max(e.max(f).max(g.max(h)));
    if V::Widest::COUNT == LANES {
        return [low, high];
    }
    let neighbors = V::from_bits([1, 0, 3, 2, 5, 4, 7, 6]);
    [low.min(low.permute(neighbors)), high.max(high.permute(neighbors))]
}

/// The depths beyond which no ray can find a nearer hit.
#[derive(Default)]
pub struct Depths {
    /// The depth for the whole packet.
    pub packet: f32,
    /// The depth for each group.
    groups: [f32; LANES],
}

impl Depths {
    #[inline(always)]
    pub fn behind<V: Vector>(nearest: &Nearest, frustum: &Frustum, rays: &Rays) -> Self {
        let [_, from_origins] = ranges_over_groups::<V>(
            #[inline(always)]
            |first| nearest.t::<V>(first) * rays.shears::<V>(first).depth_per_t,
        );
        // Each ray is taken to start at the depth of the foremost origin.
        let depths = from_origins.mul_add(V::splat(1.0 + PADDING), V::splat(frustum.front)).min(V::splat(f32::MAX));
        Self { packet: greatest(depths), groups: depths.to_array() }
    }
}

/// The result of testing the groups' frusta against a leaf.
pub struct LeafOverlap {
    /// The combinations of a group and a lane of the leaf that may give a hit. Each has the bit `group + lane`.
    pub candidates: u64,
    /// The lanes of the leaf that lie wholly ahead of all origins.
    pub lanes_ahead: u32,
}

/// Each field has an entry for x and one for y.
#[derive(Default)]
pub struct GroupFrusta {
    /// The low and the high side of each frustum at the waist.
    sides: [[[f32; LANES]; 2]; 2],
    /// The slope of each frustum's middle.
    slopes: [[f32; LANES]; 2],
    /// The growth of each frustum's half size for each unit of depth away from the waist.
    spreads: [[f32; LANES]; 2],
    /// The greatest absolute value among `slopes`.
    steepest: Vec2,
}

impl GroupFrusta {
    #[inline(always)]
    pub fn fit<V: Vector>(&mut self, whole: &Frustum, rays: &Rays) {
        for axis in 0..2 {
            let [low, high] = ranges_over_groups::<V>(
                #[inline(always)]
                |first| rays.shears::<V>(first).slopes[axis],
            );
            let slopes = (low + high).mul_sub(V::splat(rays.forward / 2.0), V::splat(whole.slopes[axis]));
            self.spreads[axis] = (high - low).mul_add(V::splat(0.5), V::splat(SLOPE_PADDING)).to_array();
            self.slopes[axis] = slopes.to_array();
            self.steepest[axis] = greatest(slopes.abs());

            let [low, high] = if rays.is_pinhole {
                [V::splat(0.0); 2]
            } else {
                ranges_over_groups::<V>(
                    #[inline(always)]
                    |first| offset_from(whole.center, rays.shears::<V>(first), axis),
                )
            };
            let padding = V::splat(whole.padding);
            self.sides[axis] = [(low - padding).to_array(), (high + padding).to_array()];
        }
    }

    /// Tests each group's frustum against the lanes of a leaf, which are given by their three or four `corners`.
    #[inline(always)]
    pub fn overlap<V: Vector>(
        &self,
        whole: &Frustum,
        forward: f32,
        corners: &[[V; 3]],
        depths: &Depths,
    ) -> LeafOverlap {
        // Shear the corners along the middle ray, and take the box around each lane. As the rays see it, that box fits
        // much more closely than one in world space. Its z is the depth beyond the waist.
        let mut low = [V::splat(f32::INFINITY); 3];
        let mut high = [V::splat(f32::NEG_INFINITY); 3];
        for corner in corners {
            let z = (corner[2] - V::splat(whole.center.z)) * V::splat(forward);
            let x = z.mul_add(V::splat(-whole.slopes.x), corner[0] - V::splat(whole.center.x));
            let y = z.mul_add(V::splat(-whole.slopes.y), corner[1] - V::splat(whole.center.y));
            for (axis, value) in [x, y, z].into_iter().enumerate() {
                low[axis] = low[axis].min(value);
                high[axis] = high[axis].max(value);
            }
        }

        // Only the part of each box that is ahead of the hindmost origin counts.
        let hindmost_z = V::splat(-whole.waist - whole.padding);
        let nearest_depth = low[2] + V::splat(whole.waist - whole.padding);
        let near_z = low[2].max(hindmost_z);
        let middle_z = (near_z + high[2]) * V::splat(0.5);
        let half_length = (high[2] - near_z) * V::splat(0.5);
        let furthest_from_waist = middle_z.abs() + half_length;

        // Each frustum is tested at the middle of a box only. The boxes are widened by as much as any frustum drifts
        // sideways from there to their ends.
        for axis in 0..2 {
            let drift = half_length * V::splat(self.steepest[axis]);
            low[axis] = low[axis] - drift;
            high[axis] = high[axis] + drift;
        }

        let mut candidates = 0;
        for group in groups::<V::Widest>() {
            let entry = group / LANES;
            let mut overlaps = nearest_depth.le(V::splat(depths.groups[entry]));
            for axis in 0..2 {
                let slope = V::splat(self.slopes[axis][entry]);
                let spread = V::splat(self.spreads[axis][entry]);
                let low_side = middle_z.mul_add(slope, V::splat(self.sides[axis][0][entry]));
                let high_side = middle_z.mul_add(slope, V::splat(self.sides[axis][1][entry]));
                overlaps = overlaps
                    & low_side.le(furthest_from_waist.mul_add(spread, high[axis]))
                    & low[axis].le(furthest_from_waist.mul_add(spread, high_side));
            }
            candidates |= u64::from(overlaps.bits()) << group;
        }

        let lanes_not_behind = hindmost_z.le(high[2]).bits();
        LeafOverlap {
            candidates: candidates & in_all_groups::<V::Widest>(lanes_not_behind),
            lanes_ahead: V::splat(whole.front).lt(nearest_depth).bits(),
        }
    }
}
