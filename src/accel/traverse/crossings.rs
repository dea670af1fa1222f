//! The second half of the leaf test. Most triangles are missed, so traversal first finds those that a ray's line crosses.
//! How far away they are is then found for eight of them at once, whichever rays they belong to.

use glam::Vec3;

use super::trav_ray::Shear;
use crate::accel::hit::{Hit, NO_INSTANCE};
use crate::accel::leaf::LaneTriangles;
use crate::accel::pair::{Pair, own_barycentrics};
use crate::accel::shape::{Intersections, Sheared};
use crate::simd::{LANES, Vector, lanes_of};

/// Coordinates are in the order of each ray's axes.
#[derive(Default)]
pub struct Crossings {
    corners: [[[f32; LANES]; 3]; 3],
    shears: [Shear; LANES],
    t_max: [f32; LANES],
    /// The caller's number for the ray, the words of the triangle's pair, and which half of that it is.
    rays: [u32; LANES],
    firsts: [u32; LANES],
    links: [u32; LANES],
    halves: [u32; LANES],
}

impl Crossings {
    /// Puts the triangle of the lowest bit of `crossed` into a lane, and clears that bit.
    #[inline(always)]
    pub fn set(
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
        let triangle = bit % LANES;
        for (rows, corner) in self.corners.iter_mut().zip(leaf.triangle(half, triangle)) {
            [rows[0][lane], rows[1][lane], rows[2][lane]] = corner.to_array();
        }
        (self.shears[lane], self.t_max[lane], self.rays[lane]) = (*shear, t_max, ray as u32);
        (Pair { first: self.firsts[lane], link: self.links[lane] }, self.halves[lane]) =
            (leaf.pair(triangle), half as u32);
    }

    /// The hits in the first `count` lanes that are before their ray's end, each with its ray, and without an instance.
    #[inline(always)]
    pub fn hits<V: Vector>(&self, count: usize) -> impl Iterator<Item = (usize, Hit)> {
        let [x, y, z, slope_x, slope_y, t_per_depth, ..] = Shear::columns::<V>(&self.shears);
        let mut corners = [[x, y, z]; 3];
        for (coordinate, row) in corners.as_flattened_mut().iter_mut().zip(self.corners.as_flattened()) {
            *coordinate = V::from_array(*row) - *coordinate;
        }
        let Intersections { t, u, v } = Sheared::new(corners, [slope_x, slope_y]).intersect(
            V::mask((1 << count) - 1),
            t_per_depth,
            false,
            #[inline(always)]
            |lane| self.shears[lane].beside(self.corners.map(|[x, y, z]| Vec3::new(x[lane], y[lane], z[lane]))),
        );
        let mut numbers = [0; LANES];
        let mut turns = [0; LANES];
        for lane in 0..LANES {
            let pair = Pair { first: self.firsts[lane], link: self.links[lane] };
            let half = self.halves[lane] as usize;
            (numbers[lane], turns[lane]) = (pair.tagged_number(half), pair.turn(half) as u32);
        }
        let [u, v] = own_barycentrics(V::from_bits(turns), u, v);
        let nearer = t.lt(V::from_array(self.t_max)).bits() & 0xff;
        let t = t.to_array();
        let u = u.to_array();
        let v = v.to_array();
        lanes_of(nearer).map(
            #[inline(always)]
            move |lane| {
                let ray = self.rays[lane];
                let primitive = numbers[lane];
                (ray as usize, Hit { t: t[lane], u: u[lane], v: v[lane], primitive, instance: NO_INSTANCE })
            },
        )
    }
}
