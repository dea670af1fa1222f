//! The frusta that hold a packet's rays, and those of each of its groups.
//!
//! Coordinates are in the order of the rays' axes. A depth is a length along z, in the way that the rays run, from the
//! hindmost origin. A frustum is narrowest at its waist and widens to both sides, so that it fits the rays of a lens,
//! which meet at its focus, as well as those of a pinhole.

use glam::{Vec2, Vec3};

use super::nearest::Nearest;
use super::rays::{Rays, ShearK};
use super::rows::{SIZE, groups, in_all_groups};
use crate::accel::node::{Node, PADDING};
use crate::accel::traverse::trav_ray::TravRay;
use crate::simd::{LANES, Lanes, Vector, Wide};

/// Added to slopes, which are at most 1, this is wider than any rounding in the triangle test.
const SLOPE_PADDING: f32 = 2.0 * PADDING;
/// The square of a slope at which rays are as good as parallel, and have no waist.
const PARALLEL: f32 = 1e-8;
/// A box is small or tiny beside a frustum if its sides add up to less than so many of its widths.
const SMALL: f32 = 3.0;
const TINY: f32 = 0.38;
/// A frustum that spreads more is mostly empty, and every box counts as small.
const WIDE: f32 = 0.25;

#[derive(Default)]
pub struct Frustum {
    /// The middle of its waist, and that point's depth.
    center: Vec3,
    waist: f32,
    /// Those of its middle ray, for each unit of depth.
    slopes: Vec2,
    /// Half its size at the waist, and what each unit of depth from there adds to that.
    radius: Vec2,
    spread: Vec2,
    /// The depth of the foremost origin.
    front: f32,
    /// What covers the rounding of positions.
    padding: f32,
    /// The middle ray, as thick as the waist, whose t is the depth.
    axis: TravRay,
    /// How much sooner in t the sides reach a plane, for each unit of depth from the waist.
    lead: Vec2,
    small: f32,
}

#[inline(always)]
fn greatest<L: Lanes>(lanes: L) -> f32 {
    -(L::splat(0.0) - lanes).min_across().lane(0)
}

/// The least and the greatest of some value of each ray.
#[inline(always)]
fn range<L: Lanes>(rays: &Rays, value: impl Fn(ShearK<L>) -> L) -> [f32; 2] {
    let mut ends = [value(rays.shears(0)); 2];
    for group in groups::<L>().skip(1) {
        let own = value(rays.shears(group));
        ends = [ends[0].min(own), ends[1].max(own)];
    }
    [ends[0].min_across().lane(0), greatest(ends[1])]
}

/// The same within each group. Each lane has those of the group that its eight rays are in.
#[inline(always)]
fn group_ranges<V: Vector>(value: impl Fn(usize) -> V) -> [V; 2] {
    let mut rows = [V::splat(0.0); SIZE / LANES];
    for (row, first) in rows.iter_mut().zip(groups::<V>()) {
        *row = value(first);
    }
    let [a, b, c, d, e, f, g, h] = V::transpose(rows);
    let low = a.min(b).min(c.min(d)).min(e.min(f).min(g.min(h)));
    let high = a.max(b).max(c.max(d)).max(e.max(f).max(g.max(h)));
    let neighbors = V::from_bits([1, 0, 3, 2, 5, 4, 7, 6]);
    if V::Widest::COUNT == LANES {
        [low, high]
    } else {
        [low.min(low.permute(neighbors)), high.max(high.permute(neighbors))]
    }
}

/// How far beside a point the rays pass, along one axis.
#[inline(always)]
fn beside<L: Lanes>(shear: ShearK<L>, point: Vec3, axis: usize) -> L {
    (L::splat(point.z) - shear.origins[2]).mul_add(shear.slopes[axis], shear.origins[axis] - L::splat(point[axis]))
}

impl Frustum {
    #[inline(always)]
    pub fn around<V: Vector>(rays: &Rays) -> Self {
        let lead = rays.active.trailing_zeros() as usize / LANES * LANES;
        let forward = rays.forward;
        let first = rays.shears::<V>(lead);
        let mut center = rays.origin(lead);
        let [mut slopes, mut spread, mut radius] = [Vec2::ZERO; 3];
        let mut waist = 0.0;
        let mut front = 0.0;
        for axis in 0..2 {
            let [low, high] = range::<V::Widest>(
                rays,
                #[inline(always)]
                |shear| shear.slopes[axis],
            );
            (slopes[axis], spread[axis]) = (forward * (low + high) / 2.0, (high - low) / 2.0 + SLOPE_PADDING);
        }
        let mut back = center.z;
        if !rays.is_pinhole {
            // By least squares, the z at which eight of the rays come closest to their first.
            let mut closing = V::splat(0.0);
            let mut turning = V::splat(PARALLEL);
            for axis in 0..2 {
                let turn = first.slopes[axis] - V::splat(first.slopes[axis].lane(0));
                (closing, turning) = (turn.mul_add(beside(first, center, axis), closing), turn.mul_add(turn, turning));
            }
            let [low, high] = range::<V::Widest>(
                rays,
                #[inline(always)]
                |shear| shear.origins[2],
            );
            (back, front) = (if forward > 0.0 { low } else { high }, high - low);
            waist = (forward * (center.z - back - Wide(closing).sum() / Wide(turning).sum())).max(0.0);
            center.z = back + forward * waist;
            for axis in 0..2 {
                let [low, high] = range::<V::Widest>(
                    rays,
                    #[inline(always)]
                    |shear| beside(shear, center, axis),
                );
                (center[axis], radius[axis]) = (center[axis] + (low + high) / 2.0, (high - low) / 2.0);
            }
        }
        let padding = 2.0 * PADDING * (center.abs().max_element() + radius.max_element() + waist + front);
        let radius = radius + padding;
        let start = center.truncate() - waist * slopes;
        let axis = TravRay::thick(
            start.extend(back).into(),
            slopes.extend(forward).into(),
            radius.extend(padding).into(),
            rays.axes,
        );
        let lead = spread * axis.inverse_dir().abs().truncate();
        let small = if spread.element_sum() < WIDE { SMALL } else { 1e6 };
        Self { center, waist, slopes, radius, spread, front: front + padding, padding, axis, lead, small }
    }

    /// The depth at which it enters each child, and as bits the children that it enters, and those that are small and tiny beside it.
    ///
    /// Each box is widened by the frustum's greatest size along it, and then meets the middle ray.
    #[inline(always)]
    pub fn enters<V: Vector>(&self, node: &Node, max_depth: f32) -> (V, u32, [u32; 2]) {
        let [near_x, near_y, near] = self.axis.near::<V>(node);
        let [far_x, far_y, far] = self.axis.far::<V>(node);
        let near = near.max(V::splat(0.0));
        let far = far.min(V::splat(max_depth));
        let waist = V::splat(self.waist);
        let from_waist = (far - waist).max(waist - near);
        let along_x = from_waist * V::splat(self.lead.x);
        let along_y = from_waist * V::splat(self.lead.y);
        let entry = (near_x - along_x).max(near_y - along_y).max(near);
        let exit = (far_x + along_x).min(far_y + along_y).min(far);

        let mut size = V::splat(0.0);
        for rows in node.planes.as_chunks::<2>().0 {
            size = size + (V::from_array(rows[1]) - V::from_array(rows[0]));
        }
        let width =
            (entry - waist).abs().mul_add(V::splat(self.spread.element_sum()), V::splat(self.radius.element_sum()));
        (
            entry,
            entry.le(exit).bits(),
            [size.lt(width * V::splat(self.small)).bits(), size.lt(width * V::splat(TINY)).bits()],
        )
    }

    /// The depth beyond which no ray can find a nearer hit, and the same for each group.
    #[inline(always)]
    pub fn depths<V: Vector>(&self, rays: &Rays, nearest: &Nearest) -> (f32, [f32; LANES]) {
        let [_, depths] = group_ranges::<V>(
            #[inline(always)]
            |first| nearest.t::<V>(first) * rays.shears::<V>(first).depth_per_t,
        );
        let depths = depths.mul_add(V::splat(1.0 + PADDING), V::splat(self.front)).min(V::splat(f32::MAX));
        (greatest(depths), depths.to_array())
    }
}

/// A group's values stand in the lanes of its rays, by eights. Positions and slopes are relative to the middle ray of the
/// whole frustum.
#[derive(Default)]
pub struct GroupFrusta {
    /// Their low and high sides at the waist, along x and y.
    sides: [[[f32; LANES]; 2]; 2],
    slopes: [[f32; LANES]; 2],
    spreads: [[f32; LANES]; 2],
    steepest: Vec2,
}

impl GroupFrusta {
    #[inline(always)]
    pub fn fit<V: Vector>(&mut self, whole: &Frustum, rays: &Rays) {
        for axis in 0..2 {
            let [low, high] = group_ranges::<V>(
                #[inline(always)]
                |first| rays.shears::<V>(first).slopes[axis],
            );
            let slopes = (low + high).mul_sub(V::splat(rays.forward / 2.0), V::splat(whole.slopes[axis]));
            self.spreads[axis] = (high - low).mul_add(V::splat(0.5), V::splat(SLOPE_PADDING)).to_array();
            (self.slopes[axis], self.steepest[axis]) = (slopes.to_array(), greatest(slopes.abs()));
            let [low, high] = match rays.is_pinhole {
                true => [V::splat(0.0); 2],
                false => group_ranges::<V>(
                    #[inline(always)]
                    |first| beside(rays.shears::<V>(first), whole.center, axis),
                ),
            };
            self.sides[axis] =
                [(low - V::splat(whole.padding)).to_array(), (high + V::splat(whole.padding)).to_array()];
        }
    }

    /// At the first bit of each group a byte with the lanes whose `corners` it may pass between, and the lanes ahead of all origins.
    ///
    /// Sheared along the middle ray, the corners have a box that fits them closely from where the rays come.
    #[inline(always)]
    pub fn meet<V: Vector>(
        &self,
        whole: &Frustum,
        forward: f32,
        corners: &[[V; 3]],
        depths: &[f32; LANES],
    ) -> (u64, u32) {
        let mut low = [V::splat(f32::INFINITY); 3];
        let mut high = [V::splat(f32::NEG_INFINITY); 3];
        for corner in corners {
            let z = (corner[2] - V::splat(whole.center.z)) * V::splat(forward);
            let x = z.mul_add(V::splat(-whole.slopes.x), corner[0] - V::splat(whole.center.x));
            let y = z.mul_add(V::splat(-whole.slopes.y), corner[1] - V::splat(whole.center.y));
            for (axis, value) in [x, y, z].into_iter().enumerate() {
                (low[axis], high[axis]) = (low[axis].min(value), high[axis].max(value));
            }
        }
        let back = V::splat(-whole.waist - whole.padding);
        let nearest = low[2] + V::splat(whole.waist - whole.padding);
        let near = low[2].max(back);
        let middle = (near + high[2]) * V::splat(0.5);
        let half = (high[2] - near) * V::splat(0.5);
        let from_waist = middle.abs() + half;
        for axis in 0..2 {
            let drift = half * V::splat(self.steepest[axis]);
            (low[axis], high[axis]) = (low[axis] - drift, high[axis] + drift);
        }
        let mut met = 0;
        for group in groups::<V::Widest>() {
            let eighth = group / LANES;
            let mut meets = nearest.le(V::splat(depths[eighth]));
            for axis in 0..2 {
                let slope = V::splat(self.slopes[axis][eighth]);
                let spread = V::splat(self.spreads[axis][eighth]);
                let [least, most] = [V::splat(self.sides[axis][0][eighth]), V::splat(self.sides[axis][1][eighth])];
                meets = meets
                    & middle.mul_add(slope, least).le(from_waist.mul_add(spread, high[axis]))
                    & low[axis].le(from_waist.mul_add(spread, middle.mul_add(slope, most)));
            }
            met |= u64::from(meets.bits()) << group;
        }
        (met & in_all_groups::<V::Widest>(back.le(high[2]).bits()), V::splat(whole.front).lt(nearest).bits())
    }
}
