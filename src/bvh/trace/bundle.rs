//! Traversal of sixteen shadow rays that start close together, such as those of neighbouring pixels.
//!
//! The rays walk the tree as one. A node's children are tested against the shaft that holds all the rays, and those
//! that it meets against eight rays at a time. Leaves are tested ray by ray, exactly as in the stream, so which rays
//! are blocked does not depend on whether they went as a bundle.

use std::hint::select_unpredictable;

use super::aim::{LEAST_SLOPE, Shear};
use super::packet::SIZE;
use crate::bvh::hit::NO_INSTANCE;
use crate::bvh::node::{Child, Kind, Node, PADDING};
use crate::bvh::{Bvh, Hit};
use crate::math::Ray;
use crate::simd::{LANES, Vector, lanes_of};

/// The first and the last ray must start within this share of the scene's size.
const WIDEST_START: f32 = 0.03;
/// A node costs a bundle about as much as it costs this many single rays.
const BREAK_EVEN: i32 = 4;
/// The most that a bundle may have saved up, or may start with, in visits of single rays.
const MOST_CREDIT: i32 = 48;

/// Children to visit, each with the rays that enter it.
#[derive(Default)]
pub struct Stack(Vec<(Child, u32)>);

/// Eight rays, for the box test of [`Slabs`](super::aim::Slabs) without knowing which planes are near.
#[derive(Clone, Copy)]
struct Group<V> {
    reciprocals: [V; 3],
    /// For the low and the high plane of each axis.
    offsets: [[V; 2]; 3],
    t_max: V,
}

impl<V: Vector> Group<V> {
    #[inline(always)]
    fn new(rays: &[Ray]) -> Self {
        let [x, y, z, dx, dy, dz, t_max, _] = super::aim::columns::<V>(rays);
        let zero = V::splat(0.0);
        let least = dx.abs().max(dy.abs()).max(dz.abs()) * V::splat(LEAST_SLOPE);
        let slack = x.abs().max(y.abs()).max(z.abs()) * V::splat(PADDING);
        let mut group = Self { reciprocals: [zero; 3], offsets: [[zero; 2]; 3], t_max };
        for (axis, (origin, direction)) in [(x, dx), (y, dy), (z, dz)].into_iter().enumerate() {
            let reciprocal = (V::splat(1.0) / direction.abs().max(least)) | direction & V::splat(-0.0);
            group.reciprocals[axis] = reciprocal;
            group.offsets[axis] = [(origin + slack) * reciprocal, (origin - slack) * reciprocal];
        }
        group
    }

    #[inline(always)]
    fn entering(&self, planes: &[V; 6]) -> u32 {
        let (mut entry, mut exit) = (V::splat(0.0), self.t_max);
        for axis in 0..3 {
            let low = planes[2 * axis].mul_sub(self.reciprocals[axis], self.offsets[axis][0]);
            let high = planes[2 * axis + 1].mul_sub(self.reciprocals[axis], self.offsets[axis][1]);
            (entry, exit) = (entry.max(low.min(high)), exit.min(low.max(high)));
        }
        entry.le(exit).bits()
    }
}

/// The box around the rays' points at each t. Each of its sides moves at the speed of the ray that is fastest outwards.
///
/// It meets a child while its high sides are above the child's low planes, and its low sides below the high planes. A
/// side that moves outwards crosses its plane when that starts to hold, and one that moves inwards when it stops.
struct Shaft {
    /// For each row of planes, the factor and the offset that give the t of that crossing, or a t that limits nothing.
    starts: [[f32; 2]; 6],
    stops: [[f32; 2]; 6],
    t_max: f32,
}

impl Shaft {
    #[inline(always)]
    fn around<V: Vector>(rays: &[Ray; SIZE], open: u32) -> Self {
        let (mut low, mut high) = (V::splat(f32::INFINITY), V::splat(f32::NEG_INFINITY));
        for ray in lanes_of(open) {
            let row = V::from_array(rays[ray % SIZE].to_row());
            (low, high) = (low.min(row), high.max(row));
        }
        let [x, y, z, dx, dy, dz, ..] = low.abs().max(high.abs()).to_array();
        let (slack, least) = (PADDING * x.max(y).max(z), LEAST_SLOPE * dx.max(dy).max(dz));
        let sides = [(high.to_array(), 1.0), (low.to_array(), -1.0)];
        let mut shaft = Self { starts: [[0.0; 2]; 6], stops: [[0.0; 2]; 6], t_max: sides[0].0[6] };
        for row in 0..6 {
            let (axis, (extremes, outwards)) = (row / 2, sides[row % 2]);
            let speed = outwards * extremes[3 + axis];
            // A side that hardly moves is made to move outwards, which keeps the factor finite.
            let factor = outwards / select_unpredictable(speed.abs() < least, least, speed);
            let crossing = [factor, (extremes[axis] + outwards * slack) * factor];
            let widens = outwards * factor > 0.0;
            shaft.starts[row] = select_unpredictable(widens, crossing, [0.0, 0.0]);
            shaft.stops[row] = select_unpredictable(widens, [0.0, f32::NEG_INFINITY], crossing);
        }
        shaft
    }

    /// The children that it meets, as bits.
    #[inline(always)]
    fn meets<V: Vector>(&self, node: &Node) -> u32 {
        let (mut entry, mut exit) = (V::splat(0.0), V::splat(self.t_max));
        for row in 0..6 {
            let (planes, start, stop) = (V::from_array(node.planes[row]), self.starts[row], self.stops[row]);
            entry = entry.max(planes.mul_sub(V::splat(start[0]), V::splat(start[1])));
            exit = exit.min(planes.mul_sub(V::splat(stop[0]), V::splat(stop[1])));
        }
        let is_used = V::from_array(node.planes[0]).le(V::from_array(node.planes[1]));
        (entry.le(exit) & is_used).bits()
    }
}

pub fn is_close(bvh: &Bvh, rays: &[Ray; SIZE]) -> bool {
    rays[0].origin.distance_squared(rays[SIZE - 1].origin)
        < WIDEST_START * WIDEST_START * bvh.bounds.size().length_squared()
}

/// Looks for any hit of the rays whose bits are set in `open`. If they drift apart it gives up, and returns the bits of
/// those that are still to be traced.
#[inline(always)]
pub fn trace<V: Vector>(
    bvh: &Bvh,
    rays: &[Ray; SIZE],
    mut open: u32,
    hits: &mut [Hit],
    Stack(stack): &mut Stack,
) -> u32 {
    let groups = [Group::<V>::new(&rays[..LANES]), Group::new(&rays[LANES..])];
    let shaft = Shaft::around::<V>(rays, open);
    let mut shears = [Shear::default(); SIZE];
    for (shear, ray) in shears.iter_mut().zip(rays) {
        *shear = Shear::new(ray);
    }
    stack.resize(7 * bvh.depth as usize + 1 + LANES, (Child::NONE, 0));
    stack[0] = (bvh.root, open);
    let (mut top, mut credit) = (1, MOST_CREDIT);
    while top > 0 {
        top -= 1;
        let (child, active) = (stack[top].0, stack[top].1 & open);
        if active == 0 {
            continue;
        } else if child.is_node() {
            credit = (credit + active.count_ones() as i32 - BREAK_EVEN).min(MOST_CREDIT);
            if credit < 0 {
                return open;
            }
            let node = &bvh.nodes[child.as_node()];
            for lane in lanes_of(shaft.meets::<V>(node)) {
                let mut planes = [V::splat(0.0); 6];
                for (plane, row) in planes.iter_mut().zip(&node.planes) {
                    *plane = V::splat(row[lane % LANES]);
                }
                let entering = (groups[0].entering(&planes) | groups[1].entering(&planes) << LANES) & active;
                stack[top] = (node.children[lane % LANES], entering);
                top += usize::from(entering != 0);
            }
        } else if child.is_leaf() {
            let rows = bvh.triangles.rows(child.as_leaf());
            let mut crossing = 0;
            for ray in lanes_of(active) {
                crossing |= u32::from(shears[ray % SIZE].crosses::<V>(rows)) << ray;
            }
            for ray in lanes_of(crossing) {
                let distances = shears[ray % SIZE].distances::<V>(rows);
                if let Some(lane) = lanes_of(distances.lt(V::splat(rays[ray].t_max)).bits()).next() {
                    hits[ray] = Hit {
                        t: distances.to_array()[lane],
                        primitive: rows.tagged_number(lane),
                        instance: NO_INSTANCE,
                    };
                    open &= !(1 << ray);
                }
            }
        } else if let Kind::Shape(shape) = child.kind() {
            for ray in lanes_of(active) {
                if let Some(t) = bvh.shapes[shape as usize].intersect(&rays[ray]) {
                    (hits[ray], open) = (Hit::on_shape(t, shape), open & !(1 << ray));
                }
            }
        }
    }
    0
}
