//! The second half of a single ray's test at a leaf.
//!
//! Most triangles are missed, so traversal first finds the few that a ray's line [crosses](Shear::crossed). Those
//! *crossings* are collected here, and their distances are found eight at a time, whichever rays they belong to.

use glam::Vec3;

use super::shear::Shear;
use crate::accel::hit::{Hit, NO_INSTANCE};
use crate::accel::leaf::LaneTriangles;
use crate::accel::pair::{Pair, unrotated_barycentrics};
use crate::accel::shape::{Intersections, Sheared};
use crate::simd::{LANES, Vector, lanes_of};

/// Up to eight crossings of a ray and a triangle, each in a lane.
#[derive(Default)]
pub struct Crossings {
    /// The coordinates of each corner, in the order of the ray's axes.
    corners: [[[f32; LANES]; 3]; 3],
    shears: [Shear; LANES],
    t_max: [f32; LANES],
    /// The number by which the caller knows each ray.
    rays: [u32; LANES],
    /// The two words of each triangle's [`Pair`].
    firsts: [u32; LANES],
    links: [u32; LANES],
    /// The half of its pair that each triangle is.
    halves: [u32; LANES],
}

impl Crossings {
    /// Takes the lowest bit out of `crossed`, and puts that triangle of the leaf into a lane, along with its ray.
    #[inline(always)]
    pub fn take_next(
        &mut self,
        lane: usize,
        ray: usize,
        shear: &Shear,
        t_max: f32,
        leaf: impl LaneTriangles,
        crossed: &mut u32,
    ) {
        let bit = crossed.trailing_zeros() as usize;
        *crossed &= *crossed - 1;
        let half = bit / LANES;
        let leaf_lane = bit % LANES;

        for ([x, y, z], corner) in self.corners.iter_mut().zip(leaf.triangle(half, leaf_lane)) {
            x[lane] = corner.x;
            y[lane] = corner.y;
            z[lane] = corner.z;
        }
        self.shears[lane] = *shear;
        self.t_max[lane] = t_max;
        self.rays[lane] = ray as u32;

        let pair = leaf.pair(leaf_lane);
        self.firsts[lane] = pair.first;
        self.links[lane] = pair.link;
        self.halves[lane] = half as u32;
    }

    /// Intersects the first `count` lanes. Yields the hits that lie before their ray's `t_max`, each with the number of
    /// its ray. The caller fills in the instance.
    #[inline(always)]
    pub fn hits<V: Vector>(&self, count: usize) -> impl Iterator<Item = (usize, Hit)> {
        let [x, y, z, slope_x, slope_y, t_per_depth, ..] = Shear::columns::<V>(&self.shears);
        // Each corner starts as the ray's origin, and becomes the offset from that origin.
        let mut corners = [[x, y, z]; 3];
        for (coordinate, row) in corners.as_flattened_mut().iter_mut().zip(self.corners.as_flattened()) {
            *coordinate = V::from_array(*row) - *coordinate;
        }
        let is_ahead = false;
        let Intersections { t, u, v } = Sheared::new(corners, [slope_x, slope_y]).intersect(
            V::mask((1 << count) - 1),
            t_per_depth,
            is_ahead,
            #[inline(always)]
            |lane| self.shears[lane].unsheared(self.corners.map(|[x, y, z]| Vec3::new(x[lane], y[lane], z[lane]))),
        );

        let mut numbers = [0; LANES];
        let mut rotations = [0; LANES];
        for lane in 0..LANES {
            let pair = Pair { first: self.firsts[lane], link: self.links[lane] };
            let half = self.halves[lane] as usize;
            numbers[lane] = pair.tagged_number(half);
            rotations[lane] = pair.rotation(half) as u32;
        }
        let [u, v] = unrotated_barycentrics(V::from_bits(rotations), u, v);

        let in_range = t.lt(V::from_array(self.t_max)).bits() & 0xff;
        let t = t.to_array();
        let u = u.to_array();
        let v = v.to_array();
        lanes_of(in_range).map(
            #[inline(always)]
            move |lane| {
                let hit = Hit { t: t[lane], u: u[lane], v: v[lane], primitive: numbers[lane], instance: NO_INSTANCE };
                (self.rays[lane] as usize, hit)
            },
        )
    }
}
