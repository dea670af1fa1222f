//! A packet's walk through the tree, and the account by which it decides to give up.
//!
//! A step that serves n rays saves n steps of single rays, and costs a little itself. The balance is the packet's
//! *credit*. Where the rays come apart, as they do if triangles are smaller than pixels, the credit falls below zero,
//! and the packet abandons its unfinished rays to the stream.

use super::leaf;
use super::nearest::{Nearest, PrimitiveIds};
use super::prefetch::NextPacket;
use super::rows::{RayMask, SIZE, groups, lanes_in};
use super::space::Space;
use super::stack::{Pending, Stack};
use crate::accel::bvh::Bvh;
use crate::accel::hit::{Query, SHAPE_TAG};
use crate::accel::node::{NodeKind, NodeRef};
use crate::accel::shape::Intersections;
use crate::math::Ray;
use crate::simd::{LANES, Vector, lanes_of};

/// The credit that a packet starts with, and the most that it can save up. All costs are in steps of a single ray.
pub const MAX_CREDIT: i32 = 128;
/// The cost of visiting a node or a leaf.
const STEP_COST: i32 = 2;
/// The cost of testing one box against the rays themselves.
const BOX_COST: i32 = 1;
/// The cost of preparing the rays for an instance.
const INSTANCE_COST: i32 = 12;
/// The penalty for a leaf that is smaller than the gaps between the rays. A few such leaves show early that the packet
/// will not pay.
const TINY_LEAF_COST: i32 = 40;

/// One packet while it is being traced.
pub struct Walk<'a> {
    pub bvh: &'a Bvh,
    pub query: Query,
    pub rays: &'a [Ray; SIZE],
    pub nearest: &'a mut Nearest,
    pub stack: &'a mut Stack,
    /// The rays that the packet has given up.
    pub abandoned: RayMask,
    /// The rays whose nearest hit so far is in an instance.
    pub instanced: RayMask,
    /// The steps saved over tracing the rays one by one.
    pub credit: i32,
    pub next_packet: NextPacket,
}

impl Walk<'_> {
    /// Takes the active rays of a space through the tree under `root`, using the stack from `bottom` up. Returns the
    /// rays that found a nearer hit.
    ///
    /// In a top tree, `object_space` is the working memory for entering instances.
    #[inline(never)]
    pub fn traverse<V: Vector>(
        &mut self,
        space: &mut Space,
        mut object_space: Option<&mut Space>,
        root: NodeRef,
        bottom: usize,
    ) -> RayMask {
        V::accelerated(
            #[inline(always)]
            move || {
                let bvh = self.bvh;
                let query = self.query;
                let mut unfinished = space.rays.active;
                let mut found = 0;
                // Shadow rays, and rays among many instances, gain enough above the leaves to make up for tiny ones.
                let tiny_leaf_cost =
                    if query == Query::Closest && bvh.instances.len() <= LANES { TINY_LEAF_COST } else { 0 };

                let mut top = self.stack.push_root(bottom, root, unfinished);
                space.shorten::<V>(self.nearest);
                while top > bottom && unfinished != 0 {
                    // Pop a child, and settle the account for this step.
                    top -= 1;
                    self.next_packet.prefetch_part();
                    let Pending { child, rays } = self.stack.get(top, space.depths.packet);
                    let active = rays & unfinished;
                    if active == 0 {
                        continue;
                    }
                    if self.credit < 0 {
                        self.abandoned |= unfinished;
                        break;
                    }
                    self.credit = (self.credit + active.count_ones() as i32 - STEP_COST).min(MAX_CREDIT);

                    if child.is_node() || child.is_grid_node() {
                        top = self.visit_node::<V>(space, child, active, top, tiny_leaf_cost);
                        continue;
                    }

                    // Every other kind of child can give some rays a nearer hit.
                    let mut improved_in_instance = 0;
                    let improved = if child.is_leaf() {
                        let triangles = bvh.triangles.leaf(child.as_leaf(), space.rays.axes);
                        leaf::visit::<V, _>(space, triangles, query, active, self.nearest)
                    } else if child.is_block() {
                        let triangles = bvh.grids.block(child, space.rays.axes);
                        leaf::visit::<V, _>(space, triangles, query, active, self.nearest)
                    } else if let NodeKind::Shape(shape) = child.kind() {
                        self.visit_shape::<V>(shape, active)
                    } else if let NodeKind::Instance(instance) = child.kind()
                        && let Some(object_space) = &mut object_space
                    {
                        improved_in_instance = self.visit_instance::<V>(space, object_space, instance, active, top);
                        improved_in_instance
                    } else {
                        // Packets have no test for capsules.
                        self.abandoned |= active;
                        0
                    };

                    found |= improved;
                    unfinished &= !self.abandoned;
                    self.instanced = self.instanced & !improved | improved_in_instance;
                    if query == Query::Any {
                        unfinished &= !improved;
                    } else if improved != 0 && top > bottom {
                        space.shorten::<V>(self.nearest);
                    }
                }
                found
            },
        )
    }

    /// Pushes the children of a node that the `active` rays may enter, and returns the stack's new top.
    #[inline(always)]
    fn visit_node<V: Vector>(
        &mut self,
        space: &mut Space,
        child: NodeRef,
        active: RayMask,
        top: usize,
        tiny_leaf_cost: i32,
    ) -> usize {
        let bvh = self.bvh;
        let node = if child.is_node() { &bvh.nodes[child.as_node()] } else { &bvh.grids.node::<V>(child) };
        let pushed = self.stack.push_entered::<V>(top, node, space, self.nearest, active, self.query);
        if bvh.outgrows_cache() {
            for &child in self.stack.children[top..pushed.top].iter().rev() {
                bvh.prefetch(child);
            }
        }
        self.credit -= pushed.boxes_tested as i32 * BOX_COST + pushed.tiny_leaves as i32 * tiny_leaf_cost;
        pushed.top
    }

    /// Takes the `active` rays through an instance's mesh, and returns the rays that found a nearer hit.
    #[inline(always)]
    fn visit_instance<V: Vector>(
        &mut self,
        world_space: &Space,
        object_space: &mut Space,
        number: u32,
        active: RayMask,
        top: usize,
    ) -> RayMask {
        let instance = &self.bvh.instances[number as usize];
        object_space.rays.transform::<V::Widest>(&world_space.rays, &instance.transform);

        // In the instance's space, the rays may no longer share their major axis.
        let mut waiting = active;
        let mut improved = 0;
        while waiting != 0 {
            let first = 1 << waiting.trailing_zeros();
            let alike = object_space.prepare::<V>(waiting);
            waiting &= !(alike | first);
            self.credit -= INSTANCE_COST;
            if alike == 0 {
                self.abandoned |= first;
            } else {
                improved |= self.traverse::<V>(object_space, None, instance.root, top + 1);
            }
        }
        if improved != 0 {
            self.nearest.set_instance::<V::Widest>(improved, number);
        }
        improved
    }

    /// Tests the `active` rays against an analytic shape one by one, and returns the rays that found a nearer hit.
    #[inline(always)]
    fn visit_shape<V: Vector>(&mut self, shape: u32, active: RayMask) -> RayMask {
        let mut improved = 0;
        for (group, rays) in groups::<V>().zip(self.rays.as_chunks::<LANES>().0) {
            let mut t = [f32::INFINITY; LANES];
            for lane in lanes_of(lanes_in::<V>(active, group)) {
                t[lane] = self.bvh.shapes[shape as usize].intersect(&rays[lane]).unwrap_or(f32::INFINITY);
            }
            let hits = Intersections { t: V::from_array(t), u: V::splat(0.0), v: V::splat(0.0) };
            let ids = PrimitiveIds { number: V::splat_bits(SHAPE_TAG | shape), rotation: V::splat(0.0) };
            improved |= self.nearest.update(group, hits, ids);
        }
        improved
    }
}
