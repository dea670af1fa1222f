//! One ray, with a say over each hit on its way: what Embree calls an intersection filter.
//!
//! The other traversals stay free of callbacks. Only the few rays whose hit there was refused come here.

use super::crossings::Crossings;
use super::trav_ray::{Shear, TravRay, prepare};
use crate::accel::bvh::Bvh;
use crate::accel::deforming::PosedTree;
use crate::accel::hit::{Hit, NO_INSTANCE};
use crate::accel::leaf::LaneTriangles;
use crate::accel::node::{Boxes, NodeKind, NodeRef};
use crate::accel::shape::Shape;
use crate::math::Ray;
use crate::simd::{LANES, Vector, lanes_of};

/// The children still to visit, each with where the ray enters it.
pub type Stack = Vec<(NodeRef, f32)>;

/// The nearest hit that `accepts` takes. It may be asked about hits in any order, and about one more than once.
#[inline(always)]
pub fn trace<V: Vector>(
    bvh: &Bvh,
    extra_shapes: &[Shape],
    ray: &Ray,
    stack: &mut Stack,
    accepts: &mut dyn FnMut(&Hit) -> bool,
) -> Hit {
    let mut nearest = Hit::MISS;
    let mut t_max = ray.t_max.min(f32::MAX);
    let mut offer = |hit: Hit, t_max: &mut f32| {
        if hit.t < *t_max && accepts(&hit) {
            (nearest, *t_max) = (hit, hit.t);
        }
    };
    let own = bvh.root_shapes.iter().map(|root| (root.number, &bvh.shapes[root.number as usize]));
    for (number, shape) in own.chain((bvh.shapes.len() as u32..).zip(extra_shapes)) {
        shape.crossings(ray).into_iter().for_each(|t| offer(Hit::on_shape(t, number), &mut t_max));
    }
    for plane in bvh.moving_planes() {
        offer(Hit::on_shape(bvh.shape_crossings(plane, ray)[0], plane), &mut t_max);
    }
    let (mut trav_ray, mut shear) = prepare::<V>(ray);
    let mut instance = NO_INSTANCE;
    let mut deforming: Option<PosedTree<'_>> = None;
    stack.clear();
    stack.extend([(bvh.moving.root, 0.0), (bvh.root, 0.0)]);
    while let Some((child, entry)) = stack.pop() {
        match child.kind() {
            _ if entry > t_max => {}
            NodeKind::Node(_) if let Some(tree) = deforming => {
                push_entered::<V>(&tree.node(child), &trav_ray, t_max, stack)
            }
            NodeKind::Node(node) => push_entered::<V>(&bvh.nodes[node as usize], &trav_ray, t_max, stack),
            NodeKind::GridNode => push_entered::<V>(&bvh.grids.node::<V>(child), &trav_ray, t_max, stack),
            NodeKind::Leaf(_) if let Some(tree) = deforming => {
                offer_all::<V, _>(tree.leaf(child, shear.axes()), &shear, instance, &mut t_max, &mut offer)
            }
            NodeKind::Leaf(leaf) => {
                offer_all::<V, _>(bvh.triangles.leaf(leaf, shear.axes()), &shear, instance, &mut t_max, &mut offer)
            }
            NodeKind::Block => {
                offer_all::<V, _>(bvh.grids.block(child, shear.axes()), &shear, instance, &mut t_max, &mut offer)
            }
            NodeKind::Shape(number) => {
                for t in bvh.shape_crossings(number, ray) {
                    offer(Hit::on_shape(t, number), &mut t_max);
                }
            }
            NodeKind::Capsules(block) => {
                for crossings in bvh.capsules.crossings::<V>(block, &bvh.enter(instance, ray).0, ray.time()) {
                    for lane in lanes_of(crossings.lt(V::splat(t_max)).bits()) {
                        offer(bvh.capsules.hit(block, lane, crossings.to_array()[lane], instance), &mut t_max);
                    }
                }
            }
            NodeKind::Instance(number) => {
                let (local, root, tree) = bvh.enter(number, ray);
                ((trav_ray, shear), instance, deforming) = (prepare::<V>(&local), number, tree);
                stack.extend([(NodeRef::LEAVE_INSTANCE, 0.0), (root, 0.0)]);
            }
            NodeKind::LeaveInstance => {
                ((trav_ray, shear), instance, deforming) = (prepare::<V>(ray), NO_INSTANCE, None)
            }
            NodeKind::None => {}
        }
    }
    nearest
}

#[inline(always)]
fn push_entered<V: Vector>(node: &impl Boxes, ray: &TravRay, t_max: f32, stack: &mut Stack) {
    let entries = ray.entry::<V>(node);
    let first = stack.len();
    for lane in lanes_of(entries.le(ray.exit(node, t_max)).bits()) {
        // An insertion sort keeps the nearest on top.
        let entry = entries.to_array()[lane];
        let mut place = stack.len();
        stack.push((node.children()[lane], entry));
        while place > first && stack[place - 1].1 < entry {
            stack.swap(place - 1, place);
            place -= 1;
        }
    }
}

#[inline(always)]
fn offer_all<V: Vector, L: LaneTriangles>(
    leaf: L,
    shear: &Shear,
    instance: u32,
    t_max: &mut f32,
    offer: &mut impl FnMut(Hit, &mut f32),
) {
    let mut crossed = shear.crossed::<V, L>(leaf);
    while crossed != 0 {
        let mut crossings = Crossings::default();
        let count = LANES.min(crossed.count_ones() as usize);
        for lane in 0..count {
            crossings.set(lane, 0, shear, *t_max, leaf, &mut crossed);
        }
        crossings.hits::<V>(count).for_each(|(_, hit)| offer(Hit { instance, ..hit }, t_max));
    }
}
