//! Traversal of sixteen neighbouring rays from one point, such as a camera's through a block of pixels.
//!
//! The rays fill a thin pyramid. Nodes are tested against the pyramid, for the price of one ray, and so are a leaf's
//! triangles. Only the triangles left are tested against the rays themselves, eight rays at a time.
//!
//! Distances here are depths: lengths along the axis on which the rays run most directly.

use glam::Vec3A;

use super::aim::{LEAST_SLOPE, Slabs, columns, major_axis};
use crate::bvh::hit::{NO_INSTANCE, SHAPE_TAG};
use crate::bvh::leaf::Rows;
use crate::bvh::node::{Child, Kind};
use crate::bvh::{Bvh, Hit};
use crate::math::Ray;
use crate::shape::triangle::{Sheared, axes_around};
use crate::simd::{LANES, Vector, lanes_of};

const GROUPS: usize = 2;
pub const SIZE: usize = GROUPS * LANES;

/// Rays whose slopes differ by more than this share too little to gain from a packet.
const WIDEST_SPREAD: f32 = 0.125;

/// Where triangles are far smaller than the gaps between the rays, the pyramid meets many more leaves than its rays do.
/// After this many steps the packet gives up.
const MOST_STEPS: usize = 12 * SIZE;

#[derive(Default)]
pub struct Stack {
    children: Vec<Child>,
    entries: Vec<f32>,
}

/// Finds the closest hits, or returns `None` and leaves the rays to be traced one by one: if they are no packet, if the
/// packet does not pay, or if a hit needs exact arithmetic.
#[inline(always)]
pub fn trace<V: Vector>(bvh: &Bvh, rays: &[Ray; SIZE], hits: &mut [Hit; SIZE], stack: &mut Stack) -> Option<()> {
    let mut packet = Packet::<V>::gather(rays)?;
    stack.children.resize(7 * bvh.depth as usize + 1 + LANES, Child::NONE);
    stack.entries.resize(stack.children.len(), 0.0);
    (stack.children[0], stack.entries[0]) = (bvh.root, 0.0);
    let (mut top, mut steps) = (1, 0);
    while top > 0 {
        top -= 1;
        if stack.entries[top].to_bits() & !7 > packet.reach.to_bits() {
            continue;
        }
        steps += 1;
        let child = stack.children[top];
        if child.is_node() {
            let node = &bvh.nodes[child.as_node()];
            let entry = packet.first_to_enter.entry::<V>(node);
            let entered = entry.le(packet.last_to_leave.exit(node, packet.reach));
            let (entries, children) = entry.sort_descending(entered, V::from_array(bytemuck::cast(node.children)));
            stack.entries[top..top + LANES].copy_from_slice(&entries.to_array());
            stack.children[top..top + LANES].copy_from_slice(bytemuck::cast_slice(&children.to_array()));
            top += entered.bits().count_ones() as usize;
        } else if steps > MOST_STEPS {
            return None;
        } else if child.is_leaf() {
            packet.visit_leaf(bvh.triangles.rows(child.as_leaf()))?;
        } else if let Kind::Shape(shape) = child.kind() {
            packet.visit_shape(bvh, shape, rays);
        }
    }
    packet.report(rays, hits);
    Some(())
}

/// Eight rays, one to a lane.
#[derive(Clone, Copy)]
struct Group<V> {
    slopes: [V; 2],
    t_per_depth: V,
    /// The depth of the nearest hit so far, or of the ray's end.
    depth: V,
    /// What was hit, or zero.
    primitive: V,
}

struct Packet<V> {
    groups: [Group<V>; GROUPS],
    axes: [usize; 3],
    origin: [V; 3],
    /// 1 or -1: the sign that makes depths ahead positive.
    forward: V,
    /// The least and the greatest slope along x and y: the sides of the pyramid.
    sides: [[V; 2]; 2],
    /// No ray passes a box's near planes sooner than this one, or its far planes later than that one.
    first_to_enter: Slabs,
    last_to_leave: Slabs,
    /// The greatest depth of any ray.
    reach: f32,
}

#[inline(always)]
fn greatest<V: Vector>(lanes: V) -> V {
    V::splat(0.0) - (V::splat(0.0) - lanes).min_across()
}

impl<V: Vector> Packet<V> {
    #[inline(always)]
    fn gather(rays: &[Ray; SIZE]) -> Option<Self> {
        let origin = Vec3A::from(rays[0].origin);
        let direction = Vec3A::from(rays[0].direction);
        if rays[1].origin != rays[0].origin || !origin.is_finite() {
            return None;
        }
        let axes = axes_around(major_axis(direction));
        let sign = 1.0_f32.copysign(direction[axes[2]]);
        let zero = V::splat(0.0);
        let infinity = V::splat(f32::INFINITY);
        let forward = V::splat(sign);

        let mut groups = [Group { slopes: [zero; 2], t_per_depth: zero, depth: zero, primitive: zero }; GROUPS];
        let mut alike = zero.eq(zero);
        let mut sides = [[infinity, zero - infinity]; 2];
        for (group, rays) in groups.iter_mut().zip(rays.as_chunks::<LANES>().0) {
            let [x, y, z, dx, dy, dz, t_max, _] = columns::<V>(rays);
            let along = [dx, dy, dz][axes[2]] * forward;
            group.t_per_depth = V::splat(1.0) / along;
            group.depth = (t_max * along).min(V::splat(f32::MAX));
            alike = alike & x.eq(V::splat(origin.x)) & y.eq(V::splat(origin.y)) & z.eq(V::splat(origin.z));
            alike = alike & zero.lt(along) & along.lt(infinity) & zero.lt(t_max);
            for (axis, [least, most]) in sides.iter_mut().enumerate() {
                let slope = [dx, dy, dz][axes[axis]] * group.t_per_depth;
                (group.slopes[axis], *least, *most) = (slope, least.min(slope), most.max(slope));
                alike = alike & slope.abs().lt(infinity);
            }
        }
        if alike.bits() != 0xff {
            return None;
        }

        let (mut steepest, mut flattest) = ([sign; 3], [sign; 3]);
        for (axis, [least, most]) in sides.iter_mut().enumerate() {
            (*least, *most) = (least.min_across(), greatest(*most));
            let (low, high) = (least.to_array()[0], most.to_array()[0]);
            // Rays on both sides of an axis disagree on which planes are the near ones.
            if high - low > WIDEST_SPREAD || (low < LEAST_SLOPE && high > -LEAST_SLOPE) {
                return None;
            }
            (steepest[axes[axis]], flattest[axes[axis]]) = if low > 0.0 { (high, low) } else { (low, high) };
            // Wider than any rounding in the triangle test.
            (*least, *most) = (*least - V::splat(1e-5), *most + V::splat(1e-5));
        }
        let mut packet = Self {
            groups,
            axes,
            origin: [V::splat(origin[axes[0]]), V::splat(origin[axes[1]]), V::splat(origin[axes[2]])],
            forward,
            sides,
            first_to_enter: Slabs::new(origin, steepest.into()),
            last_to_leave: Slabs::new(origin, flattest.into()),
            reach: 0.0,
        };
        packet.update_reach();
        Some(packet)
    }

    #[inline(always)]
    fn update_reach(&mut self) {
        let mut depth = self.groups[0].depth;
        for group in &self.groups[1..] {
            depth = depth.max(group.depth);
        }
        self.reach = greatest(depth).to_array()[0];
    }

    #[inline(always)]
    fn visit_leaf(&mut self, leaf: Rows<'_>) -> Option<()> {
        let zero = V::splat(0.0);
        let mut corners = leaf.corners_from(self.origin, self.axes);
        for corner in &mut corners {
            corner[2] = corner[2] * self.forward;
        }
        // A triangle is out if all its corners lie beyond the packet's reach, or outside one side of the pyramid.
        let [a, b, c] = corners;
        let nearest = a[2].min(b[2]).min(c[2]);
        let mut within = nearest.le(V::splat(self.reach));
        for (axis, [least, most]) in self.sides.into_iter().enumerate() {
            let below =
                a[2].mul_sub(least, a[axis]).min(b[2].mul_sub(least, b[axis])).min(c[2].mul_sub(least, c[axis]));
            let above = a[2].mul_sub(most, a[axis]).max(b[2].mul_sub(most, b[axis])).max(c[2].mul_sub(most, c[axis]));
            within = within & below.le(zero) & zero.le(above);
        }
        let candidates = within.bits() & leaf.filled();
        if candidates == 0 {
            return Some(());
        }

        let wholly_ahead = zero.lt(nearest).bits();
        let mut rows = [[[0.0; LANES]; 3]; 3];
        for (row, coordinate) in rows.as_flattened_mut().iter_mut().zip(corners.as_flattened()) {
            *row = coordinate.to_array();
        }
        let mut doubtful = zero;
        for lane in lanes_of(candidates) {
            for (coordinate, row) in corners.as_flattened_mut().iter_mut().zip(rows.as_flattened()) {
                *coordinate = V::splat(row[lane % LANES]);
            }
            let primitive = V::from_bits([leaf.tagged_number(lane); LANES]);
            for group in &mut self.groups {
                let sheared = Sheared::new(corners, group.slopes);
                let (inside, depth) = (sheared.inside(), sheared.z());
                let unsure = if wholly_ahead >> lane & 1 == 1 { sheared.on_edge() } else { sheared.depth().doubtful };
                doubtful = doubtful | inside & unsure;
                let nearer = inside & zero.lt(depth) & depth.lt(group.depth);
                group.depth = nearer.select(depth, group.depth);
                group.primitive = nearer.select(primitive, group.primitive);
            }
        }
        self.update_reach();
        (doubtful.bits() == 0).then_some(())
    }

    #[inline(always)]
    fn visit_shape(&mut self, bvh: &Bvh, shape: u32, rays: &[Ray; SIZE]) {
        for (group, rays) in self.groups.iter_mut().zip(rays.as_chunks::<LANES>().0) {
            let mut depths = group.depth.to_array();
            let mut primitives = group.primitive.to_bits();
            for (lane, (ray, t_per_depth)) in rays.iter().zip(group.t_per_depth.to_array()).enumerate() {
                if let Some(t) = bvh.shapes[shape as usize].intersect(&ray.until(depths[lane] * t_per_depth)) {
                    (depths[lane], primitives[lane]) = (t / t_per_depth, SHAPE_TAG | shape);
                }
            }
            (group.depth, group.primitive) = (V::from_array(depths), V::from_bits(primitives));
        }
        self.update_reach();
    }

    #[inline(always)]
    fn report(&self, rays: &[Ray; SIZE], hits: &mut [Hit; SIZE]) {
        for (index, group) in self.groups.iter().enumerate() {
            let distances = (group.depth * group.t_per_depth).to_array();
            let primitives = group.primitive.to_bits();
            for lane in 0..LANES {
                let (t, primitive) = (distances[lane], primitives[lane]);
                let found = (primitive != 0) & (t < rays[LANES * index + lane].t_max);
                let t = std::hint::select_unpredictable(found, t, f32::INFINITY);
                hits[LANES * index + lane] = Hit { t, primitive, instance: NO_INSTANCE };
            }
        }
    }
}
