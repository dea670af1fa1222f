//! Packet traversal of 64 neighbouring rays: a camera's through a strip of pixels, or their shadow rays.
//!
//! The rays walk the tree as one, and each box or triangle meets the cheapest test that can turn it away. A node meets
//! the [`frustum`] around all rays, for the price of one ray. Only children that are small beside the frustum meet the
//! rays themselves, in [`groups`] of eight. A [`leaf`] then narrows down which group can hit which triangle.
//!
//! I. Wald, S. Boulos and P. Shirley, *Ray Tracing Deformable Scenes Using Dynamic Bounding Volume Hierarchies*, 2007.

mod frustum;
mod groups;
mod leaf;
mod space;
mod stack;

use groups::{GROUPS, HitK, lanes_in};
use space::Space;
pub use stack::Stack;

use super::trav_ray::columns;
use crate::accel::bvh::Bvh;
use crate::accel::hit::{Hit, Query, SHAPE_TAG};
use crate::accel::node::{NodeKind, NodeRef};
use crate::accel::shape::Intersections;
use crate::math::{Ray, SkipPrim};
use crate::simd::{LANES, Vector};

pub const SIZE: usize = GROUPS * LANES;
/// The cosines of the widest angles at which rays share enough, for the closest hit and for any.
const MIN_COSINES: [f32; 2] = [0.98, 0.3];
/// Neighbours start within this share of the scene's size.
const MAX_ORIGIN_SPREAD: f32 = 0.03;
/// Fewer rays are not worth a frustum.
const MIN_RAYS: u32 = 12;
/// What a packet pays, in steps of a single ray: for a node or leaf, for a box that meets the rays, and for an instance.
const STEP_COST: i32 = 2;
const BOX_COST: i32 = 1;
const INSTANCE_COST: i32 = 12;
/// A few leaves in a row that are smaller than the gaps between the rays show early that it will not pay.
const TINY_LEAF_COST: i32 = 40;
/// The most steps that it may have saved up, and those that it starts with.
const MAX_CREDIT: i32 = 128;

/// A glance at a few of the rays, which spares most that are no packet its setup.
#[inline(always)]
pub fn is_likely(bvh: &Bvh, query: Query, rays: &[Ray; SIZE]) -> bool {
    let (first, reach) = (&rays[0], MAX_ORIGIN_SPREAD.powi(2) * bvh.bounds.size().length_squared());
    let is_alike = |other: &Ray| {
        let (along, lengths) =
            (first.direction.dot(other.direction), first.direction.length_squared() * other.direction.length_squared());
        along * along.abs() > MIN_COSINES[query as usize].powi(2) * lengths
    };
    let is_close = |[a, b]: [usize; 2]| rays[a].origin.distance_squared(rays[b].origin) <= reach;
    (query == Query::Any || first.skip_prim == SkipPrim::NONE)
        && [[0, 7], [24, 31], [56, 63]].into_iter().filter(|&ends| is_close(ends)).count() >= 2
        && [1, 2, 3, 4].into_iter().all(|other| is_alike(&rays[other]))
}

/// Working memory for one packet after another.
pub struct Packet<V> {
    spaces: [Space<V>; 2],
    nearest: [HitK<V>; GROUPS],
}

impl<V: Vector> Packet<V> {
    #[inline(always)]
    pub fn new() -> Self {
        Self { spaces: [Space::new(), Space::new()], nearest: [HitK::new(); GROUPS] }
    }

    /// Returns the rays that it leaves to be traced one by one, as bits: the few that run along another axis than the
    /// rest, and all that are unfinished if the packet does not pay. Their hits are misses.
    #[inline(always)]
    pub fn trace(
        &mut self,
        bvh: &Bvh,
        query: Query,
        rays: &[Ray; SIZE],
        hits: &mut [Hit; SIZE],
        stack: &mut Stack,
    ) -> u64 {
        let Self { spaces: [world, object], nearest } = self;
        for (group, rays) in rays.as_chunks::<LANES>().0.iter().enumerate() {
            world.groups.columns[group] = columns::<V>(rays);
            nearest[group].t = world.groups.columns[group][6];
        }
        stack.resize(bvh.stack_size());
        let mut traversal = Traversal { bvh, query, rays, nearest, stack, left: 0, instanced: 0, credit: MAX_CREDIT };
        let (mut waiting, mut found) = (u64::MAX, 0);
        // Rays go together if they are longest along the same axis.
        while waiting.count_ones() >= MIN_RAYS && traversal.credit >= 0 {
            let (first, alike) = (1 << waiting.trailing_zeros(), world.prepare(waiting));
            waiting &= !(alike | first);
            if alike.count_ones() >= MIN_RAYS {
                found |= traversal.walk(world, Some(object), bvh.root, 0);
            } else {
                traversal.left |= alike | first;
            }
        }
        let (left, instanced) = (traversal.left | waiting, traversal.instanced);
        for (group, hits) in hits.as_chunks_mut().0.iter_mut().enumerate() {
            nearest[group].store(lanes_in(found & !left, group), lanes_in(instanced, group), hits);
        }
        left
    }
}

/// One packet being traced.
struct Traversal<'a, V> {
    bvh: &'a Bvh,
    query: Query,
    rays: &'a [Ray; SIZE],
    nearest: &'a mut [HitK<V>; GROUPS],
    stack: &'a mut Stack,
    /// The rays that it has given up, and those whose nearest hit is in an instance.
    left: u64,
    instanced: u64,
    /// The steps that it has saved over tracing its rays one by one. Below zero it gives up.
    credit: i32,
}

impl<V: Vector> Traversal<'_, V> {
    /// Takes the rays of a space through one tree, with the stack from `bottom` up. Returns those that found a nearer hit.
    #[inline(never)]
    fn walk(&mut self, space: &mut Space<V>, mut object: Option<&mut Space<V>>, root: NodeRef, bottom: usize) -> u64 {
        V::accelerated(
            #[inline(always)]
            move || {
                let (bvh, query, mut open, mut found) = (self.bvh, self.query, space.groups.rays, 0);
                // Wide shadow rays and those among many instances gain enough above the leaves.
                let minds_tiny = query == Query::Closest && bvh.instances.len() <= LANES;
                let mut top = self.stack.push_root(bottom, root, open);
                space.shorten(self.nearest, open);
                while top > bottom && open != 0 {
                    top -= 1;
                    let Some((child, parent, lane)) = self.stack.get(top, space.max_depth) else { continue };
                    let mut active = parent.rays & open;
                    if parent.small >> lane & 1 == 1 {
                        active = space.entering(parent, lane, self.nearest, active);
                        let is_tiny =
                            (parent.tiny >> lane & 1 == 1) & (active != 0) & (child.is_leaf() | child.is_block());
                        self.credit -= BOX_COST + i32::from(is_tiny & minds_tiny) * TINY_LEAF_COST;
                    }
                    if self.credit < 0 {
                        self.left |= open;
                        break;
                    } else if active == 0 {
                        continue;
                    }
                    self.credit = (self.credit + active.count_ones() as i32 - STEP_COST).min(MAX_CREDIT);
                    let mut instanced = 0;
                    let hit = if child.is_node() {
                        let first = top;
                        top = self.stack.push_entered::<V>(
                            top,
                            &bvh.nodes[child.as_node()],
                            &space.frustum,
                            space.max_depth,
                            active,
                            query,
                        );
                        if bvh.outgrows_cache() {
                            self.stack.children[first..top].iter().rev().for_each(|&child| bvh.prefetch(child));
                        }
                        continue;
                    } else if child.is_leaf() {
                        leaf::visit(space, bvh.triangles.leaf(child.as_leaf()), query, active, self.nearest)
                    } else if child.is_grid_node() {
                        top = self.stack.push_entered::<V>(
                            top,
                            &bvh.grids.node::<V>(child),
                            &space.frustum,
                            space.max_depth,
                            active,
                            query,
                        );
                        continue;
                    } else if child.is_block() {
                        leaf::visit(space, bvh.grids.block(child), query, active, self.nearest)
                    } else if let NodeKind::Shape(shape) = child.kind() {
                        visit_shape(bvh, shape, self.rays, active, self.nearest)
                    } else if let (NodeKind::Instance(number), Some(object)) = (child.kind(), &mut object) {
                        instanced = self.visit_instance(space, object, number, active, top);
                        instanced
                    } else {
                        self.left |= active;
                        0
                    };
                    (found, open, self.instanced) = (found | hit, open & !self.left, self.instanced & !hit | instanced);
                    if query == Query::Any {
                        open &= !hit;
                    } else if hit != 0 && top > bottom {
                        space.shorten(self.nearest, open);
                    }
                }
                found
            },
        )
    }

    #[inline(always)]
    fn visit_instance(&mut self, world: &Space<V>, object: &mut Space<V>, number: u32, rays: u64, top: usize) -> u64 {
        let (instance, mut waiting, mut hit) = (&self.bvh.instances[number as usize], rays, 0);
        object.groups.transform(&world.groups, &instance.transform);
        while waiting != 0 {
            let (first, alike) = (1 << waiting.trailing_zeros(), object.prepare(waiting));
            (waiting, self.credit) = (waiting & !(alike | first), self.credit - INSTANCE_COST);
            if alike == 0 {
                self.left |= first;
            } else {
                hit |= self.walk(object, None, instance.root, top + 1);
            }
        }
        for (group, nearest) in self.nearest.iter_mut().enumerate().filter(|_| hit != 0) {
            nearest.set_instance(lanes_in(hit, group), number);
        }
        hit
    }
}

/// Returns the rays that have a nearer hit.
#[inline(always)]
fn visit_shape<V: Vector>(
    bvh: &Bvh,
    shape: u32,
    rays: &[Ray; SIZE],
    active: u64,
    nearest: &mut [HitK<V>; GROUPS],
) -> u64 {
    let mut hit = 0;
    for (group, rays) in rays.as_chunks::<LANES>().0.iter().enumerate() {
        let mut t = [f32::INFINITY; LANES];
        for lane in crate::simd::lanes_of(lanes_in(active, group)) {
            t[lane] = bvh.shapes[shape as usize].intersect(&rays[lane]).unwrap_or(f32::INFINITY);
        }
        let hits = Intersections { t: V::from_array(t), u: V::splat(0.0), v: V::splat(0.0) };
        hit |= u64::from(nearest[group].update(hits, [V::from_bits([SHAPE_TAG | shape; LANES]), V::splat(0.0)]))
            << (LANES * group);
    }
    hit
}
