//! The frustum around all of a packet's rays, and its test against the boxes of a node.
//!
//! Coordinates are in the order of the rays' axes, so the rays run roughly along z. A *depth* is a distance along z, in
//! the direction in which the rays run, from the hindmost origin.
//!
//! ```text
//!   ╲               ╱     The frustum is narrowest at its waist, and widens to both sides.
//!     ╲ _________ ╱       At a depth d, it reaches radius + spread · |d - waist| from its middle ray.
//!   - - - - + - - - -
//!     ╱ ‾‾‾‾‾‾‾‾‾ ╲       A pinhole's rays have their waist at depth 0, and a lens's rays at its focus.
//!   ╱     waist     ╲
//! ```

use glam::{Vec2, Vec3};

use super::rays::{Rays, ShearK};
use super::rows::groups;
use crate::accel::node::{Node, PADDING};
use crate::accel::traverse::trav_ray::TravRay;
use crate::simd::{LANES, Lanes, Vector, Wide};

/// The padding of a frustum's slopes. Slopes are at most 1, so this covers any rounding in the triangle test.
pub const SLOPE_PADDING: f32 = 2.0 * PADDING;
/// The square of a difference in slope below which rays are as good as parallel, and have no waist.
const PARALLEL: f32 = 1e-8;
/// A box is *small* if its three sides add up to less than this many times the frustum's width there. Many of the rays
/// then miss the box.
const SMALL: f32 = 3.0;
/// A box is *tiny* if they add up to less than this share of that width. The box then fits between the rays.
const TINY: f32 = 0.38;
/// A frustum with a greater spread is mostly empty, and every box counts as small.
const WIDE_SPREAD: f32 = 0.25;

#[derive(Default)]
pub struct Frustum {
    /// The point at which the middle ray passes the waist.
    pub center: Vec3,
    /// The depth of the waist.
    pub waist: f32,
    /// The middle ray's change in x and y for each unit of depth.
    pub slopes: Vec2,
    /// Half the frustum's size at the waist.
    radius: Vec2,
    /// The growth of that half size for each unit of depth away from the waist.
    spread: Vec2,
    /// The depth of the foremost origin.
    pub front: f32,
    /// A distance that covers the rounding of positions.
    pub padding: f32,
    /// The middle ray, as thick as the waist. Its t is the depth.
    middle_ray: TravRay,
    /// How much sooner than the middle ray the frustum's sides reach a plane of x or y, for each unit of depth away
    /// from the waist.
    head_start: Vec2,
    /// [`SMALL`], or a huge number for a wide frustum.
    small_ratio: f32,
}

/// The result of testing a frustum against a node. The sets of children have one bit for each lane.
pub struct NodeOverlap<V> {
    /// The depth at which the frustum enters each child's box.
    pub entry: V,
    /// The children whose boxes the frustum enters.
    pub entered: u32,
    /// The children whose boxes are [small](SMALL).
    pub small: u32,
    /// The children whose boxes are [tiny](TINY).
    pub tiny: u32,
}

/// The greatest of all lanes.
#[inline(always)]
pub fn greatest<L: Lanes>(lanes: L) -> f32 {
    -(L::splat(0.0) - lanes).min_across().lane(0)
}

/// The least and the greatest, over all rays, of a value that is computed from each ray's shear.
#[inline(always)]
fn range_over_rays<L: Lanes>(rays: &Rays, value_of: impl Fn(ShearK<L>) -> L) -> [f32; 2] {
    let mut low = value_of(rays.shears(0));
    let mut high = low;
    for group in groups::<L>().skip(1) {
        let value = value_of(rays.shears(group));
        low = low.min(value);
        high = high.max(value);
    }
    [low.min_across().lane(0), greatest(high)]
}

/// The offset along x or y from a point to each ray, where the ray passes the point's z.
#[inline(always)]
pub fn offset_from<L: Lanes>(point: Vec3, shear: ShearK<L>, axis: usize) -> L {
    (L::splat(point.z) - shear.origins[2]).mul_add(shear.slopes[axis], shear.origins[axis] - L::splat(point[axis]))
}

/// The z of `origin`, where the first of eight rays starts, minus the z at which the eight rays come closest together.
///
/// A ray that passes the origin at the offset o, with a slope that is s greater than the first ray's, is o + s·z away
/// after a distance z. By least squares, the rays are closest at z = -Σ o·s / Σ s².
#[inline(always)]
fn distance_from_focus<V: Vector>(eight: ShearK<V>, origin: Vec3) -> f32 {
    let mut products = V::splat(0.0);
    let mut squares = V::splat(PARALLEL);
    for axis in 0..2 {
        let slope = eight.slopes[axis] - V::splat(eight.slopes[axis].lane(0));
        products = slope.mul_add(offset_from(origin, eight, axis), products);
        squares = slope.mul_add(slope, squares);
    }
    Wide(products).sum() / Wide(squares).sum()
}

impl Frustum {
    /// Fits a frustum around the active rays. The waist is only an estimate, but the frustum holds every ray wherever
    /// its waist lies.
    #[inline(always)]
    pub fn around<V: Vector>(rays: &Rays) -> Self {
        let forward = rays.forward;
        let first_eight = rays.active.trailing_zeros() as usize / LANES * LANES;
        let sample = rays.shears::<V>(first_eight);

        // The middle ray's slopes lie halfway between the extremes.
        let mut slopes = Vec2::ZERO;
        let mut spread = Vec2::ZERO;
        for axis in 0..2 {
            let [low, high] = range_over_rays::<V::Widest>(
                rays,
                #[inline(always)]
                |shear| shear.slopes[axis],
            );
            slopes[axis] = forward * (low + high) / 2.0;
            spread[axis] = (high - low) / 2.0 + SLOPE_PADDING;
        }

        // For a pinhole, the waist is the common origin.
        let mut center = rays.origin(first_eight);
        let mut hindmost_z = center.z;
        let mut radius = Vec2::ZERO;
        let mut waist = 0.0;
        let mut front = 0.0;
        if !rays.is_pinhole {
            let from_focus = distance_from_focus(sample, center);
            let [low, high] = range_over_rays::<V::Widest>(
                rays,
                #[inline(always)]
                |shear| shear.origins[2],
            );
            hindmost_z = if forward > 0.0 { low } else { high };
            front = high - low;
            waist = (forward * (center.z - hindmost_z - from_focus)).max(0.0);

            // The rectangle around the rays at that depth gives the centre and the radius.
            center.z = hindmost_z + forward * waist;
            for axis in 0..2 {
                let [low, high] = range_over_rays::<V::Widest>(
                    rays,
                    #[inline(always)]
                    |shear| offset_from(center, shear, axis),
                );
                center[axis] += (low + high) / 2.0;
                radius[axis] = (high - low) / 2.0;
            }
        }

        let padding = 2.0 * PADDING * (center.abs().max_element() + radius.max_element() + waist + front);
        let radius = radius + padding;
        let start = center.truncate() - waist * slopes;
        let middle_ray = TravRay::thick(
            start.extend(hindmost_z).into(),
            slopes.extend(forward).into(),
            radius.extend(padding).into(),
            rays.axes,
        );
        let head_start = spread * middle_ray.inverse_dir().abs().truncate();
        let small_ratio = if spread.element_sum() < WIDE_SPREAD { SMALL } else { 1e6 };
        let front = front + padding;
        Self { center, waist, slopes, radius, spread, front, padding, middle_ray, head_start, small_ratio }
    }

    /// Tests the frustum, up to `max_depth`, against a node's boxes.
    ///
    /// In effect, each box is widened by the frustum's greatest half size within the box's range of depths, and then
    /// meets the middle ray in the usual slab test.
    #[inline(always)]
    pub fn overlap<V: Vector>(&self, node: &Node, max_depth: f32) -> NodeOverlap<V> {
        let [near_x, near_y, near_z] = self.middle_ray.near::<V>(node);
        let [far_x, far_y, far_z] = self.middle_ray.far::<V>(node);
        let near_z = near_z.max(V::splat(0.0));
        let far_z = far_z.min(V::splat(max_depth));

        let waist = V::splat(self.waist);
        let furthest_from_waist = (far_z - waist).max(waist - near_z);
        let widening_x = furthest_from_waist * V::splat(self.head_start.x);
        let widening_y = furthest_from_waist * V::splat(self.head_start.y);
        let entry = (near_x - widening_x).max(near_y - widening_y).max(near_z);
        let exit = (far_x + widening_x).min(far_y + widening_y).min(far_z);

        // Compare each box's size with the frustum's width where the frustum enters the box.
        let mut size = V::splat(0.0);
        for [low, high] in node.planes.as_chunks::<2>().0 {
            size = size + (V::from_array(*high) - V::from_array(*low));
        }
        let entry_from_waist = (entry - waist).abs();
        let width = entry_from_waist.mul_add(V::splat(self.spread.element_sum()), V::splat(self.radius.element_sum()));
        NodeOverlap {
            entry,
            entered: entry.le(exit).bits(),
            small: size.lt(width * V::splat(self.small_ratio)).bits(),
            tiny: size.lt(width * V::splat(TINY)).bits(),
        }
    }
}
