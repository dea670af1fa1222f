//! Packet traversal of sixteen neighbouring rays, such as a camera's through a block of pixels.
//!
//! The rays fill a thin frustum. Nodes are tested against the frustum, for the price of one ray, and so are a leaf's
//! triangles. Only the triangles left are tested against the rays themselves, eight rays at a time.
//!
//! A depth here is a length along the axis on which the rays run most directly, from the hindmost origin.

use glam::{Vec3, Vec3A};

use super::trav_ray::{TravRay, columns, major_axis};
use crate::accel::bvh::{Bvh, InstanceNode};
use crate::accel::hit::{Hit, NO_INSTANCE, Query, SHAPE_TAG};
use crate::accel::leaf::{LaneTriangles, corner_of_pair};
use crate::accel::node::{Node, NodeKind, NodeRef, PADDING};
use crate::accel::shape::{Intersections, Sheared, Unsheared, axes_around};
use crate::math::{Ray, SkipPrim};
use crate::simd::memory::prefetch_lines;
use crate::simd::{LANES, Vector, lanes_of};

const HALVES: usize = 2;
pub const SIZE: usize = HALVES * LANES;
/// Rays whose slopes differ by more than this share too little to gain from a packet.
const MAX_SPREAD: f32 = 0.125;
/// Where triangles are smaller than the gaps between the rays, the frustum meets many more than its rays do. The packet
/// gives up at a leaf whose triangles fit so often across it, and after so many steps.
const TINY_TRIANGLES: f32 = 5.0;
const MAX_STEPS: usize = 12 * SIZE;
/// The first and the last ray must start within this share of the scene's size.
const MAX_ORIGIN_SPREAD: f32 = 0.03;
/// A tree of more nodes is not in the cache, and its packets prefetch.
const MANY_NODES: usize = 1 << 13;
/// Entering and leaving an instance cost about this many steps.
const INSTANCE_STEPS: usize = 8;

#[derive(Default)]
pub struct Stack {
    children: Vec<NodeRef>,
    /// The depth at which the frustum enters each child.
    entries: Vec<f32>,
}

/// Finds the closest hits, or returns `None` and leaves the rays to be traced one by one: if they are no packet, or if
/// the packet does not pay.
#[inline(always)]
pub fn trace<V: Vector>(
    bvh: &Bvh,
    query: Query,
    rays: &[Ray; SIZE],
    hits: &mut [Hit; SIZE],
    stack: &mut Stack,
) -> Option<()> {
    let [first, second, ..] = rays;
    let is_parallel =
        || first.direction.distance_squared(second.direction) < MAX_SPREAD.powi(2) * first.direction.length_squared();
    let may_be_camera =
        || query == Query::Closest && first.skip_prim == SkipPrim::NONE && is_parallel() && are_close(bvh, rays);
    if second.origin != first.origin && !may_be_camera() {
        return None;
    }
    let world = Packet::<V>::new(rays)?;
    let mut object;
    let (mut packet, mut instance) = (&world, NO_INSTANCE);
    let mut nearest = [HitK::new(world.halves[0].t_max), HitK::new(world.halves[1].t_max)];
    let mut max_depth = packet.max_depth(&nearest);

    stack.children.resize(bvh.stack_size(), NodeRef::NONE);
    stack.entries.resize(bvh.stack_size(), 0.0);
    (stack.children[0], stack.entries[0]) = (bvh.root, 0.0);
    let (mut top, mut steps) = (1, 0);
    while top > 0 {
        top -= 1;
        if stack.entries[top].to_bits() & !7 > max_depth.to_bits() {
            continue;
        }
        steps += 1;
        let child = stack.children[top];
        if child.is_node() {
            let count = packet.visit_node(&bvh.nodes[child.as_node()], max_depth, stack, top);
            for &child in stack.children[top..top + count].iter().rev().filter(|_| bvh.nodes.len() > MANY_NODES) {
                if child.is_leaf() {
                    prefetch_lines::<7, _>(bvh.triangles.address(child.as_leaf()));
                } else {
                    prefetch_lines::<4, _>(bvh.nodes.as_ptr().wrapping_add(child.as_node()));
                }
            }
            top += count;
            continue;
        } else if child.is_grid_node() {
            top += packet.visit_node(&bvh.grids.node::<V>(child), max_depth, stack, top);
            continue;
        } else if steps > MAX_STEPS {
            return None;
        } else if child.is_leaf() {
            if !packet.visit_leaf(bvh.triangles.leaf(child.as_leaf()), max_depth, instance, &mut nearest)? {
                continue;
            }
        } else if child.is_block() {
            if !packet.visit_leaf(bvh.grids.block(child), max_depth, instance, &mut nearest)? {
                continue;
            }
        } else if let NodeKind::Shape(shape) = child.kind() {
            visit_shape(bvh, shape, rays, &mut nearest);
        } else if let NodeKind::Instance(number) = child.kind() {
            let node = &bvh.instances[number as usize];
            object = Packet::<V>::new(&to_object(node, rays))?;
            (packet, instance, steps) = (&object, number, steps + INSTANCE_STEPS);
            stack.children[top..top + 2].copy_from_slice(&[NodeRef::LEAVE_INSTANCE, node.root]);
            stack.entries[top..top + 2].fill(0.0);
            top += 2;
        } else if child == NodeRef::LEAVE_INSTANCE {
            (packet, instance) = (&world, NO_INSTANCE);
        } else if let NodeKind::Capsules(_) = child.kind() {
            return None;
        }
        max_depth = packet.max_depth(&nearest);
    }
    for (nearest, hits) in nearest.iter().zip(hits.as_chunks_mut().0) {
        nearest.store(hits);
    }
    Some(())
}

pub fn are_close(bvh: &Bvh, rays: &[Ray; SIZE]) -> bool {
    rays[0].origin.distance_squared(rays[SIZE - 1].origin)
        < MAX_ORIGIN_SPREAD * MAX_ORIGIN_SPREAD * bvh.bounds.size().length_squared()
}

#[inline(always)]
pub fn to_object(instance: &InstanceNode, rays: &[Ray; SIZE]) -> [Ray; SIZE] {
    let mut rays = *rays;
    for ray in &mut rays {
        *ray = instance.to_object(ray);
    }
    rays
}

/// The nearest hits so far of eight rays.
#[derive(Clone, Copy)]
struct HitK<V> {
    /// The ray's `t_max` until something is hit.
    t: V,
    u: V,
    v: V,
    /// Zero until something is hit.
    primitive: V,
    instance: V,
}

impl<V: Vector> HitK<V> {
    #[inline(always)]
    fn new(t_max: V) -> Self {
        let zero = V::splat(0.0);
        Self { t: t_max, u: zero, v: zero, primitive: zero, instance: V::from_bits([NO_INSTANCE; LANES]) }
    }

    /// Keeps the nearer hits. [`Self::set_instance`] must follow.
    #[inline(always)]
    fn update(&mut self, Intersections { t, u, v }: Intersections<V>, primitive: u32) {
        let is_nearer = t.lt(self.t);
        self.t = t.min(self.t);
        self.u = is_nearer.select(u, self.u);
        self.v = is_nearer.select(v, self.v);
        self.primitive = is_nearer.select(V::from_bits([primitive; LANES]), self.primitive);
    }

    /// Names the instance of the hits that are nearer than `earlier_t`. Doing so once a leaf frees a register.
    #[inline(always)]
    fn set_instance(&mut self, instance: u32, earlier_t: V) {
        self.instance = self.t.lt(earlier_t).select(V::from_bits([instance; LANES]), self.instance);
    }

    #[inline(always)]
    fn store(&self, hits: &mut [Hit; LANES]) {
        let Self { t, u, v, primitive, instance } = *self;
        // As a float, the first shape's number is minus zero. Setting the bits of 1 keeps it apart from a miss.
        let t = (primitive | V::splat(1.0)).eq(V::splat(1.0)).select(V::splat(f32::INFINITY), t);
        for (hit, row) in hits.iter_mut().zip(V::transpose([t, u, v, primitive, instance, t, t, t])) {
            *hit = *bytemuck::from_bytes(&bytemuck::bytes_of(&row.to_array())[..size_of::<Hit>()]);
        }
    }
}

/// Eight rays, one to a lane.
#[derive(Clone, Copy)]
struct ShearK<V> {
    origins: [V; 3],
    slopes: [V; 2],
    t_per_depth: V,
    /// Never negative, unlike its inverse above.
    depth_per_t: V,
    t_max: V,
}

/// The sixteen rays in the space that they are traversing.
struct Packet<V> {
    halves: [ShearK<V>; HALVES],
    axes: [usize; 3],
    /// The rays' origin if they have one, and else a point at depth 0.
    origin: Vec3,
    /// How far the frustum reaches around that along x and y, and the greatest depth of an origin.
    reach: Vec3,
    is_pinhole: bool,
    /// 1 or -1: the sign that makes depths ahead positive.
    forward: f32,
    /// The least and the greatest slope along x and y: the sides of the frustum.
    sides: [[V; 2]; 2],
    /// No ray passes a box's near planes sooner than this one, or its far planes later than that one.
    first_to_enter: TravRay,
    last_to_leave: TravRay,
}

#[inline(always)]
fn max_across<V: Vector>(lanes: V) -> V {
    V::splat(0.0) - (V::splat(0.0) - lanes).min_across()
}

/// The least and the greatest of sixteen.
#[inline(always)]
fn range<V: Vector>(first: V, second: V) -> [f32; 2] {
    [first.min(second).min_across().to_array()[0], max_across(first.max(second)).to_array()[0]]
}

impl<V: Vector> Packet<V> {
    #[inline(always)]
    fn new(rays: &[Ray; SIZE]) -> Option<Self> {
        let (origin, direction) = (Vec3A::from(rays[0].origin), Vec3A::from(rays[0].direction));
        let axes = axes_around(major_axis(direction));
        let forward = 1.0_f32.copysign(direction[axes[2]]);
        let (zero, infinity) = (V::splat(0.0), V::splat(f32::INFINITY));

        let mut halves =
            [ShearK { origins: [zero; 3], slopes: [zero; 2], t_per_depth: zero, depth_per_t: zero, t_max: zero };
                HALVES];
        let (mut is_alike, mut is_pinhole) = (zero.eq(zero), zero.eq(zero));
        let mut sides = [[infinity, zero - infinity]; 2];
        for (half, rays) in halves.iter_mut().zip(rays.as_chunks::<LANES>().0) {
            let [x, y, z, dx, dy, dz, t_max, skip_prim] = columns::<V>(rays);
            let along = [dx, dy, dz][axes[2]];
            (half.t_per_depth, half.depth_per_t, half.t_max) =
                (V::splat(1.0) / along, along * V::splat(forward), t_max);
            half.origins = [[x, y, z][axes[0]], [x, y, z][axes[1]], [x, y, z][axes[2]]];
            is_pinhole = is_pinhole & x.eq(V::splat(origin.x)) & y.eq(V::splat(origin.y)) & z.eq(V::splat(origin.z));
            is_alike = is_alike
                & zero.lt(half.depth_per_t)
                & half.depth_per_t.lt(infinity)
                & zero.lt(t_max)
                & (x.abs() + y.abs() + z.abs()).lt(infinity)
                & skip_prim.eq(zero);
            for (axis, [min, max]) in sides.iter_mut().enumerate() {
                half.slopes[axis] = [dx, dy, dz][axes[axis]] * half.t_per_depth;
                let slope = half.slopes[axis] * V::splat(forward);
                (*min, *max) = (min.min(slope), max.max(slope));
                is_alike = is_alike & slope.abs().lt(infinity);
            }
        }
        if is_alike.bits() != 0xff {
            return None;
        }

        let (mut lows, mut highs) = (Vec3A::splat(forward), Vec3A::splat(forward));
        for (axis, [min, max]) in sides.iter_mut().enumerate() {
            (*min, *max) = (min.min_across(), max_across(*max));
            let (low, high) = (min.to_array()[0], max.to_array()[0]);
            // Rays on both sides of an axis disagree on which planes are the near ones.
            if high - low > MAX_SPREAD || (low < 0.0 && high > 0.0) {
                return None;
            }
            let [low, high] = [low, high].map(|slope| slope.copysign(if low < 0.0 { -1.0 } else { 1.0 }));
            // Storing one part and then loading the vector would stall.
            let part = Vec3A::AXES[axes[axis]].cmpne(Vec3A::ZERO);
            (lows, highs) =
                (Vec3A::select(part, Vec3A::splat(low), lows), Vec3A::select(part, Vec3A::splat(high), highs));
            // Wider than any rounding in the triangle test.
            (*min, *max) = (*min - V::splat(1e-5), *max + V::splat(1e-5));
        }
        let is_positive = Vec3A::ONE.copysign(lows).cmpgt(Vec3A::ZERO);
        let (is_pinhole, mut ends) = (is_pinhole.bits() == 0xff, [origin; 2]);
        let (mut base, mut reach) = (Vec3::new(origin[axes[0]], origin[axes[1]], origin[axes[2]]), Vec3::ZERO);
        if !is_pinhole {
            (base, reach) = Self::base(&halves, forward);
            for (axis, (middle, half)) in axes.into_iter().zip([(base.x, reach.x), (base.y, reach.y), (base.z, 0.0)]) {
                let half = half.copysign(lows[axis]);
                (ends[0][axis], ends[1][axis]) = (middle + half, middle - half);
            }
        }
        Some(Self {
            halves,
            axes,
            origin: base,
            reach,
            is_pinhole,
            forward,
            sides,
            first_to_enter: TravRay::new(ends[0], Vec3A::select(is_positive, highs, lows)),
            last_to_leave: TravRay::new(ends[1], Vec3A::select(is_positive, lows, highs)),
        })
    }

    /// The `origin` and `reach` of rays that start apart, from where their lines cross the plane of depth 0.
    #[inline(always)]
    fn base([first, second]: &[ShearK<V>; HALVES], forward: f32) -> (Vec3, Vec3) {
        let [back, front] = range(first.origins[2] * V::splat(forward), second.origins[2] * V::splat(forward));
        let (mut base, mut reach) = (Vec3::Z * back * forward, Vec3::Z * (front - back));
        for axis in 0..2 {
            let [low, high] = range(
                first.origins[axis] + (V::splat(base.z) - first.origins[2]) * first.slopes[axis],
                second.origins[axis] + (V::splat(base.z) - second.origins[2]) * second.slopes[axis],
            );
            (base[axis], reach[axis]) = (low.midpoint(high), (high - low) / 2.0);
        }
        (base, reach + PADDING * (base.abs() + reach).max_element())
    }

    /// The depth beyond which no ray can find a nearer hit.
    #[inline(always)]
    fn max_depth(&self, nearest: &[HitK<V>; HALVES]) -> f32 {
        let depths = (nearest[0].t * self.halves[0].depth_per_t).max(nearest[1].t * self.halves[1].depth_per_t);
        max_across((depths + V::splat(self.reach.z)).min(V::splat(f32::MAX))).to_array()[0]
    }

    /// Pushes the children that the frustum enters, the nearest on top, and returns their number.
    #[inline(always)]
    fn visit_node(&self, node: &Node, max_depth: f32, stack: &mut Stack, top: usize) -> usize {
        let entry = self.first_to_enter.entry::<V>(node);
        let entered = entry.le(self.last_to_leave.exit(node, max_depth));
        // Often there is nothing to sort, and the next step need not wait for the sorting network.
        if entered.bits().count_ones() <= 1 {
            let lane = entered.bits().trailing_zeros() as usize % LANES;
            (stack.children[top], stack.entries[top]) = (node.children[lane], 0.0);
            return usize::from(entered.bits() != 0);
        }
        let (entries, children) = entry.sort_descending(entered, V::from_array(bytemuck::cast(node.children)));
        stack.entries[top..top + LANES].copy_from_slice(&entries.to_array());
        stack.children[top..top + LANES].copy_from_slice(bytemuck::cast_slice(&children.to_array()));
        entered.bits().count_ones() as usize
    }

    /// The triangles that the frustum may meet, and those that lie wholly ahead, as bits.
    #[inline(always)]
    fn cull(&self, mut corners: [[V; 3]; 3], max_depth: f32) -> [u32; 2] {
        for corner in &mut corners {
            corner[2] = corner[2] * V::splat(self.forward);
        }
        // A triangle is out if all its corners lie beyond the greatest depth, or outside one side of the frustum.
        let [a, b, c] = corners;
        let nearest = a[2].min(b[2]).min(c[2]);
        let mut within = nearest.le(V::splat(max_depth));
        for (axis, [min, max]) in self.sides.into_iter().enumerate() {
            let below = a[2].mul_sub(min, a[axis]).min(b[2].mul_sub(min, b[axis])).min(c[2].mul_sub(min, c[axis]));
            let above = a[2].mul_sub(max, a[axis]).max(b[2].mul_sub(max, b[axis])).max(c[2].mul_sub(max, c[axis]));
            within = within & below.le(V::splat(self.reach[axis])) & V::splat(-self.reach[axis]).le(above);
        }
        [within.bits(), V::splat(self.reach.z).lt(nearest).bits()]
    }

    /// The triangles that are too small for a packet, as bits.
    #[inline(always)]
    fn tiny(&self, [a, b, c]: [[V; 3]; 3]) -> u32 {
        let width = (self.sides[0][1] - self.sides[0][0]).max(self.sides[1][1] - self.sides[1][0]) * a[2].abs()
            + V::splat(2.0 * self.reach.x.max(self.reach.y));
        let mut extent = V::splat(0.0);
        for axis in 0..3 {
            extent = extent.max((a[axis] - b[axis]).abs()).max((a[axis] - c[axis]).abs());
        }
        (extent * V::splat(TINY_TRIANGLES)).lt(width).bits()
    }

    /// Returns whether any triangle was tested against the rays, or `None` if the packet should give up.
    #[inline(always)]
    fn visit_leaf<L: LaneTriangles>(
        &self,
        leaf: L,
        max_depth: f32,
        instance: u32,
        nearest: &mut [HitK<V>; HALVES],
    ) -> Option<bool> {
        let origin = [V::splat(self.origin.x), V::splat(self.origin.y), V::splat(self.origin.z)];
        let (mut within, mut ahead) = (0, 0);
        for half in 0..L::HALVES {
            let own = self.cull(leaf.half(half).corners_from(origin, self.axes), max_depth);
            (within, ahead) = (within | own[0] << (LANES * half), ahead | own[1] << (LANES * half));
        }
        within &= leaf.filled();
        if within == 0 {
            return Some(false);
        } else if within.count_ones() >= 4
            && leaf.filled() & 0xff & !self.tiny(leaf.corners_from(origin, self.axes)) == 0
        {
            return None;
        }
        let (shared, mut rows) = (if self.is_pinhole { origin } else { [V::splat(0.0); 3] }, [origin; 4]);
        for half in 0..L::HALVES {
            for (corner, own) in leaf.half(half).corners_from(shared, self.axes).into_iter().enumerate() {
                rows[corner_of_pair(corner, half)] = own;
            }
        }
        for (half, stored) in self.halves.iter().zip(nearest) {
            // A copy stays in registers. Updating in place compiles to masked stores, which take AMD processors dozens
            // of cycles.
            let mut nearest = *stored;
            for bit in lanes_of(within) {
                let (leaf, triangle) = (leaf.half(bit / LANES), bit % LANES);
                let mut corners = [origin; 3];
                for (corner, number) in corners.iter_mut().zip(leaf.corner_order(triangle)) {
                    for (coordinate, row) in corner.iter_mut().zip(&rows[number % 4]) {
                        *coordinate = V::splat(row.lane(triangle));
                    }
                }
                for corner in corners.iter_mut().filter(|_| !self.is_pinhole) {
                    *corner = [corner[0] - half.origins[0], corner[1] - half.origins[1], corner[2] - half.origins[2]];
                }
                let hits = Sheared::new(corners, half.slopes).intersect(
                    V::mask(u32::MAX),
                    half.t_per_depth,
                    ahead >> bit & 1 == 1,
                    #[inline(always)]
                    |ray| Unsheared {
                        corners: leaf.triangle(triangle, self.axes),
                        origin: Vec3::new(
                            half.origins[0].lane(ray),
                            half.origins[1].lane(ray),
                            half.origins[2].lane(ray),
                        ),
                        slopes: [half.slopes[0].lane(ray), half.slopes[1].lane(ray)],
                    },
                );
                nearest.update(hits, leaf.tagged_number(triangle));
            }
            nearest.set_instance(instance, stored.t);
            *stored = nearest;
        }
        Some(true)
    }
}

#[inline(always)]
fn visit_shape<V: Vector>(bvh: &Bvh, shape: u32, rays: &[Ray; SIZE], nearest: &mut [HitK<V>; HALVES]) {
    for (nearest, rays) in nearest.iter_mut().zip(rays.as_chunks::<LANES>().0) {
        let mut t = [0.0; LANES];
        for (t, ray) in t.iter_mut().zip(rays) {
            *t = bvh.shapes[shape as usize].intersect(ray).unwrap_or(f32::INFINITY);
        }
        let hits = Intersections { t: V::from_array(t), u: V::splat(0.0), v: V::splat(0.0) };
        let earlier_t = nearest.t;
        nearest.update(hits, SHAPE_TAG | shape);
        nearest.set_instance(NO_INSTANCE, earlier_t);
    }
}
