//! Traversal of sixteen shadow rays that start close together, such as those of neighbouring pixels.
//!
//! The rays walk the tree as one. A node's children are tested against the frustum that holds all the rays, and those
//! that it meets against eight rays at a time. Each ray meets a triangle in its own sheared space, as in the stream, so
//! which rays are blocked does not depend on whether they went as a bundle.

use std::hint::select_unpredictable;

use super::packet::{SIZE, to_object};
use super::trav_ray::{MIN_SLOPE, Shear, TravRayK, columns};
use crate::accel::bvh::Bvh;
use crate::accel::hit::{Hit, NO_INSTANCE};
use crate::accel::leaf::LaneTriangles;
use crate::accel::node::{Node, NodeKind, NodeRef, PADDING};
use crate::accel::shape::{Sheared, axes_around};
use crate::math::Ray;
use crate::simd::{LANES, Vector, lanes_of};

/// A node costs a bundle about as much as it costs this many single rays.
const NODE_COST: i32 = 4;
/// The same for entering an instance, where all rays are prepared anew.
const INSTANCE_COST: i32 = 16;
/// The most that a bundle may have saved up, or may start with, in visits of single rays.
const MAX_CREDIT: i32 = 48;

/// Children to visit, each with the rays that enter it.
#[derive(Default)]
pub struct Stack(Vec<(NodeRef, u32)>);

/// The box around the rays' points at each t. Each of its sides moves at the speed of the ray that is fastest outwards.
///
/// It meets a child while its high sides are above the child's low planes, and its low sides below the high planes. A
/// side that moves outwards crosses its plane when that starts to hold, and one that moves inwards when it stops.
struct Frustum {
    /// For each row of planes, the factor and the offset that give the t of that crossing, or a t that limits nothing.
    starts: [[f32; 2]; 6],
    stops: [[f32; 2]; 6],
    t_max: f32,
}

impl Frustum {
    #[inline(always)]
    fn around<V: Vector>(rays: &[Ray; SIZE], open: u32) -> Self {
        let (mut low, mut high) = (V::splat(f32::INFINITY), V::splat(f32::NEG_INFINITY));
        for ray in lanes_of(open) {
            let row = V::from_array(rays[ray % SIZE].to_row());
            (low, high) = (low.min(row), high.max(row));
        }
        let [x, y, z, dx, dy, dz, ..] = low.abs().max(high.abs()).to_array();
        let (slack, least) = (PADDING * x.max(y).max(z), MIN_SLOPE * dx.max(dy).max(dz));
        let sides = [(high.to_array(), 1.0), (low.to_array(), -1.0)];
        let mut frustum = Self { starts: [[0.0; 2]; 6], stops: [[0.0; 2]; 6], t_max: sides[0].0[6] };
        for row in 0..6 {
            let (axis, (extremes, outwards)) = (row / 2, sides[row % 2]);
            let speed = outwards * extremes[3 + axis];
            // A side that hardly moves is made to move outwards, which keeps the factor finite.
            let factor = outwards / select_unpredictable(speed.abs() < least, least, speed);
            let crossing = [factor, (extremes[axis] + outwards * slack) * factor];
            let widens = outwards * factor > 0.0;
            frustum.starts[row] = select_unpredictable(widens, crossing, [0.0, 0.0]);
            frustum.stops[row] = select_unpredictable(widens, [0.0, f32::NEG_INFINITY], crossing);
        }
        frustum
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

/// The sixteen rays in the space that they are traversing.
struct Bundle<V> {
    halves: [TravRayK<V>; 2],
    frustum: Frustum,
    shears: [Shear; SIZE],
    /// The rays that are longest along each axis, as bits.
    by_axis: [u32; 3],
}

impl<V: Vector> Bundle<V> {
    #[inline(always)]
    fn new(rays: &[Ray; SIZE], active: u32) -> Self {
        let (mut shears, mut by_axis) = ([Shear::default(); SIZE], [0; 3]);
        for (number, (shear, ray)) in shears.iter_mut().zip(rays).enumerate() {
            *shear = Shear::new(ray);
            by_axis
                .iter_mut()
                .enumerate()
                .for_each(|(axis, bits)| *bits |= u32::from(shear.axes()[2] == axis) << number);
        }
        let halves = [TravRayK::new(columns(&rays[..LANES])), TravRayK::new(columns(&rays[LANES..]))];
        Self { halves, frustum: Frustum::around::<V>(rays, active), shears, by_axis }
    }

    /// Writes the children that any `active` ray enters to `stack`, and returns their number.
    #[inline(always)]
    fn visit_node(&self, node: &Node, active: u32, stack: &mut [(NodeRef, u32)]) -> usize {
        let mut count = 0;
        for lane in lanes_of(self.frustum.meets::<V>(node)) {
            let mut planes = [V::splat(0.0); 6];
            for (plane, row) in planes.iter_mut().zip(&node.planes) {
                *plane = V::splat(row[lane % LANES]);
            }
            let entering = (self.halves[0].entering(&planes) | self.halves[1].entering(&planes) << LANES) & active;
            stack[count] = (node.children[lane % LANES], entering);
            count += usize::from(entering != 0);
        }
        count
    }

    /// The `active` rays that a triangle of the leaf blocks. Those get their hits.
    #[inline(always)]
    fn blocked<L: LaneTriangles>(&self, leaf: L, active: u32, instance: u32, hits: &mut [Hit]) -> u32 {
        let (mut triangles, mut crossing, mut blocked) = (0, 0, 0);
        for ray in lanes_of(active) {
            let crossed = self.shears[ray % SIZE].crossed::<V, L>(leaf);
            (triangles, crossing) = (triangles | crossed, crossing | u32::from(crossed != 0) << ray);
        }
        // Neighbours cross the same few triangles, so each of those meets eight rays at a time.
        for (major, half) in (0..6).map(|both| (both / 2, both % 2)).filter(|_| crossing != 0) {
            let (mut open, axes) = ((crossing & self.by_axis[major]) >> (LANES * half) & 0xff, axes_around(major));
            if open == 0 {
                continue;
            }
            let shears = &self.shears.as_chunks().0[half];
            let [x, y, z, slope_x, slope_y, t_per_depth, _, skip_prim] = Shear::columns::<V>(shears);
            for bit in lanes_of(triangles) {
                let (leaf, mut corners) = (leaf.half(bit / LANES), [[x, y, z]; 3]);
                let (triangle, primitive) = (leaf.triangle(bit % LANES, axes), leaf.tagged_number(bit % LANES));
                for (corner, own) in corners.iter_mut().zip(triangle) {
                    *corner = [V::splat(own.x) - x, V::splat(own.y) - y, V::splat(own.z) - z];
                }
                let found = Sheared::new(corners, [slope_x, slope_y]).intersect(
                    V::mask(open & !skip_prim.eq(V::from_bits([primitive; LANES])).bits()),
                    t_per_depth,
                    false,
                    #[inline(always)]
                    |lane| shears[lane].beside(triangle),
                );
                let stopped = found.t.lt(self.halves[half].t_max).bits();
                for lane in lanes_of(stopped) {
                    let (t, u, v) = (found.t.lane(lane), found.u.lane(lane), found.v.lane(lane));
                    hits[LANES * half + lane] = Hit { t, u, v, primitive, instance };
                }
                (open, blocked) = (open & !stopped, blocked | stopped << (LANES * half));
            }
        }
        blocked
    }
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
    stack.resize(bvh.stack_size(), (NodeRef::NONE, 0));
    stack[0] = (bvh.root, open);
    let (mut top, mut credit) = (1, MAX_CREDIT);
    let world = Bundle::<V>::new(rays, open);
    let mut object;
    let (mut bundle, mut instance) = (&world, NO_INSTANCE);
    while top > 0 {
        top -= 1;
        let (child, active) = (stack[top].0, stack[top].1 & open);
        if child == NodeRef::LEAVE_INSTANCE {
            (bundle, instance) = (&world, NO_INSTANCE);
        } else if active == 0 {
            continue;
        } else if child.is_node() {
            credit = (credit + active.count_ones() as i32 - NODE_COST).min(MAX_CREDIT);
            top += bundle.visit_node(&bvh.nodes[child.as_node()], active, &mut stack[top..]);
        } else if child.is_leaf() {
            open &= !bundle.blocked(bvh.triangles.leaf(child.as_leaf()), active, instance, hits);
        } else if child.is_grid_node() {
            credit = (credit + active.count_ones() as i32 - NODE_COST).min(MAX_CREDIT);
            top += bundle.visit_node(&bvh.grids.node::<V>(child), active, &mut stack[top..]);
        } else if child.is_block() {
            open &= !bundle.blocked(bvh.grids.block(child), active, instance, hits);
        } else if let NodeKind::Instance(number) = child.kind() {
            credit += active.count_ones() as i32 - INSTANCE_COST;
            let node = &bvh.instances[number as usize];
            object = Bundle::<V>::new(&to_object(node, rays), active);
            (bundle, instance) = (&object, number);
            stack[top..top + 2].copy_from_slice(&[(NodeRef::LEAVE_INSTANCE, 0), (node.root, active)]);
            top += 2;
        } else if let NodeKind::Shape(shape) = child.kind() {
            for ray in lanes_of(active) {
                if let Some(t) = bvh.shapes[shape as usize].intersect(&rays[ray]) {
                    (hits[ray], open) = (Hit::on_shape(t, shape), open & !(1 << ray));
                }
            }
        }
        if credit < 0 || matches!(child.kind(), NodeKind::Capsules(_)) {
            return open;
        }
    }
    0
}
