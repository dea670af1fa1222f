//! Traversal of sixteen shadow rays that start close together, such as those of neighbouring pixels.
//!
//! The rays walk the tree as one, each child's box being tested against eight of them at a time. Leaves are tested ray
//! by ray, exactly as in the stream, so which rays are blocked does not depend on whether they went as a bundle.

use super::aim::{LEAST_SLOPE, Shear};
use super::packet::SIZE;
use crate::bvh::hit::NO_INSTANCE;
use crate::bvh::node::{Child, Kind, PADDING};
use crate::bvh::{Bvh, Hit};
use crate::math::Ray;
use crate::simd::{LANES, Vector, lanes_of};

/// The first and the last ray must start within this share of the scene's size.
const WIDEST_START: f32 = 0.03;
/// A node costs a bundle about as much as it costs this many single rays.
const BREAK_EVEN: i32 = 5;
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
    let mut shears = [Shear::default(); SIZE];
    for (shear, ray) in shears.iter_mut().zip(rays) {
        *shear = Shear::new(&ray.origin, &ray.direction);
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
            for (lane, &child) in node.children.iter().enumerate().take_while(|&(_, &child)| child != Child::NONE) {
                let mut planes = [V::splat(0.0); 6];
                for (plane, row) in planes.iter_mut().zip(&node.planes) {
                    *plane = V::splat(row[lane]);
                }
                let entering = (groups[0].entering(&planes) | groups[1].entering(&planes) << LANES) & active;
                stack[top] = (child, entering);
                top += usize::from(entering != 0);
            }
        } else if child.is_leaf() {
            let rows = bvh.triangles.rows(child.as_leaf());
            let mut crossing = 0;
            for ray in lanes_of(active) {
                crossing |= u32::from(shears[ray % SIZE].apply::<V>(rows).inside().bits() & rows.filled() != 0) << ray;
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
