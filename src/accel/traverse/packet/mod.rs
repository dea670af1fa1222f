//! Packet traversal of 64 neighbouring rays: a camera's through a strip of pixels, or their shadow rays.
//!
//! The rays walk the tree as one, and each box or triangle meets the cheapest test that can turn it away. A node meets
//! the [`frustum`] around all rays, for the price of one ray. Only children that are small beside the frustum meet the
//! rays themselves, in groups of eight or sixteen. A [`leaf`] then narrows down which group can hit which triangle.
//!
//! I. Wald, S. Boulos and P. Shirley, *Ray Tracing Deformable Scenes Using Dynamic Bounding Volume Hierarchies*, 2007.

mod frustum;
mod leaf;
mod nearest;
mod next;
mod rays;
mod rows;
mod space;
mod stack;

use nearest::Nearest;
use next::NextPacket;
use rays::T_MAX;
pub use rows::SIZE;
use rows::{groups, lanes_in};
use space::Space;
use stack::Stack;

use crate::accel::bvh::Bvh;
use crate::accel::hit::{Hit, Query, SHAPE_TAG};
use crate::accel::node::{NodeKind, NodeRef};
use crate::accel::shape::Intersections;
use crate::math::{Ray, SkipPrim};
use crate::simd::{LANES, Lanes, Vector, lanes_of};

/// The cosines of the widest angles at which rays share enough, for the closest hit and for any.
const MIN_COSINES: [f32; 2] = [0.98, 0.3];
/// Neighbours start within these shares of the scene's size, likewise.
const MAX_ORIGIN_SPREADS: [f32; 2] = [0.03, 0.01];
/// Fewer rays are not worth a frustum.
const MIN_RAYS: u32 = 12;
/// What a packet pays, in steps of a single ray: for a node or leaf, for a box that meets the rays, and for an instance.
const STEP_COST: i32 = 2;
const BOX_COST: i32 = 1;
const INSTANCE_COST: i32 = 12;
/// A few leaves that are smaller than the gaps between the rays show early that it will not pay.
const TINY_LEAF_COST: i32 = 40;
/// The most steps that it may have saved up, and those that it starts with.
const MAX_CREDIT: i32 = 128;

/// A glance at a few of the rays, which spares most that are no packet its setup.
#[inline(always)]
pub fn is_likely(bvh: &Bvh, query: Query, rays: &[Ray; SIZE]) -> bool {
    let first = &rays[0];
    let reach = MAX_ORIGIN_SPREADS[query as usize].powi(2) * bvh.bounds.size().length_squared();
    let is_alike = |other: &Ray| {
        let along = first.direction.dot(other.direction);
        let lengths = first.direction.length_squared() * other.direction.length_squared();
        along * along.abs() > MIN_COSINES[query as usize].powi(2) * lengths
    };
    let is_close = |[a, b]: [usize; 2]| rays[a].origin.distance_squared(rays[b].origin) <= reach;
    (query == Query::Any || first.skip_prim == SkipPrim::NONE)
        && [[0, 7], [24, 31], [56, 63]].into_iter().filter(|&ends| is_close(ends)).count() >= 2
        && [1, 2, 3, 4].into_iter().all(|other| is_alike(&rays[other]))
}

/// Whether a quarter of a batch's shadow rays look like packets, by a sample. Fewer gain less than they cost where wide
/// instructions lower the processor's clock for all the other rays.
#[inline(always)]
pub fn are_shadow_rays_likely(bvh: &Bvh, rays: &[Ray]) -> bool {
    let packets = rays.as_chunks().0;
    let sample = packets.iter().step_by(packets.len() / 8 + 1);
    sample.len() <= 4 * sample.filter(|rays| is_likely(bvh, Query::Any, rays)).count()
}

/// Working memory for one packet after another.
#[derive(Default)]
pub struct Packet {
    spaces: Box<[Space; 2]>,
    nearest: Box<Nearest>,
    stack: Stack,
}

impl Packet {
    /// Returns the rays that it leaves to be traced one by one, as bits: the few that run along another axis than the
    /// rest, and all that are unfinished if the packet does not pay. Their hits are misses.
    #[inline(always)]
    pub fn trace<V: Vector>(&mut self, bvh: &Bvh, query: Query, rays: &[Ray; SIZE], hits: &mut [Hit; SIZE]) -> u64 {
        let [world, object] = &mut *self.spaces;
        let nearest = &mut *self.nearest;
        let stack = &mut self.stack;
        for group in groups::<V::Widest>() {
            let columns = V::Widest::columns(Ray::rows(&rays[group..]));
            world.rays.columns.set(group, columns);
            nearest.start(group, columns[T_MAX]);
        }
        let next = NextPacket::after(rays, hits);
        stack.resize(bvh.stack_size());
        let mut traversal =
            Traversal { bvh, query, rays, nearest, stack, left: 0, instanced: 0, credit: MAX_CREDIT, next };
        traversal.next.prefetch_part();
        let mut waiting = u64::MAX;
        let mut found = 0;
        // Rays go together if they are longest along the same axis.
        while waiting.count_ones() >= MIN_RAYS && traversal.credit >= 0 {
            let first = 1 << waiting.trailing_zeros();
            let alike = world.prepare::<V>(waiting);
            waiting &= !(alike | first);
            if alike.count_ones() >= MIN_RAYS {
                found |= traversal.walk::<V>(world, Some(object), bvh.root, 0);
            } else {
                traversal.left |= alike | first;
            }
        }
        traversal.next.prefetch_rest();
        let left = traversal.left | waiting;
        let instanced = traversal.instanced;
        nearest.store::<V>(found & !left, instanced, hits);
        left
    }
}

/// One packet being traced.
struct Traversal<'a> {
    bvh: &'a Bvh,
    query: Query,
    rays: &'a [Ray; SIZE],
    nearest: &'a mut Nearest,
    stack: &'a mut Stack,
    /// The rays that it has given up, and those whose nearest hit is in an instance.
    left: u64,
    instanced: u64,
    /// The steps that it has saved over tracing its rays one by one. Below zero it gives up.
    credit: i32,
    next: NextPacket,
}

impl Traversal<'_> {
    /// Takes the rays of a space through one tree, with the stack from `bottom` up. Returns those that found a nearer hit.
    #[inline(never)]
    fn walk<V: Vector>(
        &mut self,
        space: &mut Space,
        mut object: Option<&mut Space>,
        root: NodeRef,
        bottom: usize,
    ) -> u64 {
        V::accelerated(
            #[inline(always)]
            move || {
                let bvh = self.bvh;
                let query = self.query;
                let mut open = space.rays.active;
                let mut found = 0;
                // Wide shadow rays and those among many instances gain enough above the leaves.
                let tiny_cost =
                    if query == Query::Closest && bvh.instances.len() <= LANES { TINY_LEAF_COST } else { 0 };
                let mut top = self.stack.push_root(bottom, root, open);
                space.shorten::<V>(self.nearest);
                while top > bottom && open != 0 {
                    top -= 1;
                    self.next.prefetch_part();
                    let (child, active) = self.stack.get(top, space.max_depth);
                    let active = active & open;
                    if active == 0 {
                        continue;
                    } else if self.credit < 0 {
                        self.left |= open;
                        break;
                    }
                    self.credit = (self.credit + active.count_ones() as i32 - STEP_COST).min(MAX_CREDIT);
                    let mut instanced = 0;
                    let hit = if child.is_node() || child.is_grid_node() {
                        let node =
                            if child.is_node() { &bvh.nodes[child.as_node()] } else { &bvh.grids.node::<V>(child) };
                        let pushed = self.stack.push_entered::<V>(top, node, space, self.nearest, active, query);
                        if bvh.outgrows_cache() {
                            self.stack.children[top..pushed.top].iter().rev().for_each(|&child| bvh.prefetch(child));
                        }
                        self.credit -= pushed.boxes as i32 * BOX_COST + pushed.tiny_leaves as i32 * tiny_cost;
                        top = pushed.top;
                        continue;
                    } else if child.is_leaf() {
                        leaf::visit::<V, _>(
                            space,
                            bvh.triangles.leaf(child.as_leaf(), space.rays.axes),
                            query,
                            active,
                            self.nearest,
                        )
                    } else if child.is_block() {
                        leaf::visit::<V, _>(space, bvh.grids.block(child, space.rays.axes), query, active, self.nearest)
                    } else if let NodeKind::Shape(shape) = child.kind() {
                        visit_shape::<V>(bvh, shape, self.rays, active, self.nearest)
                    } else if let (NodeKind::Instance(number), Some(object)) = (child.kind(), &mut object) {
                        instanced = self.visit_instance::<V>(space, object, number, active, top);
                        instanced
                    } else {
                        self.left |= active;
                        0
                    };
                    (found, open, self.instanced) = (found | hit, open & !self.left, self.instanced & !hit | instanced);
                    if query == Query::Any {
                        open &= !hit;
                    } else if hit != 0 && top > bottom {
                        space.shorten::<V>(self.nearest);
                    }
                }
                found
            },
        )
    }

    #[inline(always)]
    fn visit_instance<V: Vector>(
        &mut self,
        world: &Space,
        object: &mut Space,
        number: u32,
        rays: u64,
        top: usize,
    ) -> u64 {
        let instance = &self.bvh.instances[number as usize];
        let mut waiting = rays;
        let mut hit = 0;
        object.rays.transform::<V::Widest>(&world.rays, &instance.transform);
        while waiting != 0 {
            let first = 1 << waiting.trailing_zeros();
            let alike = object.prepare::<V>(waiting);
            (waiting, self.credit) = (waiting & !(alike | first), self.credit - INSTANCE_COST);
            if alike == 0 {
                self.left |= first;
            } else {
                hit |= self.walk::<V>(object, None, instance.root, top + 1);
            }
        }
        if hit != 0 {
            self.nearest.set_instance::<V::Widest>(hit, number);
        }
        hit
    }
}

/// Returns the rays that have a nearer hit.
#[inline(always)]
fn visit_shape<V: Vector>(bvh: &Bvh, shape: u32, rays: &[Ray; SIZE], active: u64, nearest: &mut Nearest) -> u64 {
    let mut hit = 0;
    for (group, rays) in groups::<V>().zip(rays.as_chunks::<LANES>().0) {
        let mut t = [f32::INFINITY; LANES];
        for lane in lanes_of(lanes_in::<V>(active, group)) {
            t[lane] = bvh.shapes[shape as usize].intersect(&rays[lane]).unwrap_or(f32::INFINITY);
        }
        let hits = Intersections { t: V::from_array(t), u: V::splat(0.0), v: V::splat(0.0) };
        hit |= nearest.update(group, hits, [V::splat_bits(SHAPE_TAG | shape), V::splat(0.0)]);
    }
    hit
}
