//! The traversal of a single ray, whose caller may refuse any hit. Embree calls that an intersection filter.
//!
//! This is the textbook loop. A stack holds the children that the ray enters and has yet to visit, with the nearest on
//! top. Each hit shortens the ray, so that children further away can be dropped unvisited.
//!
//! The other traversals are faster, and stay free of callbacks. A ray comes here only if the hit that it found there
//! was refused.

use super::crossings::Crossings;
use super::shear::{PreparedRay, Shear};
use super::trav_ray::TravRay;
use crate::accel::bvh::Bvh;
use crate::accel::deforming::PosedTree;
use crate::accel::hit::{Hit, NO_INSTANCE};
use crate::accel::leaf::LaneTriangles;
use crate::accel::motion::EnteredInstance;
use crate::accel::node::{Boxes, NodeKind, NodeRef};
use crate::accel::shape::Shape;
use crate::math::Ray;
use crate::simd::{LANES, Vector, lanes_of};

/// A child that is still to be visited.
#[derive(Clone, Copy)]
pub struct StackEntry {
    child: NodeRef,
    /// The t at which the ray enters the child's box.
    entry: f32,
}

impl StackEntry {
    /// An entry that no hit can make the ray skip.
    #[inline(always)]
    fn unconditional(child: NodeRef) -> Self {
        Self { child, entry: 0.0 }
    }
}

pub type Stack = Vec<StackEntry>;

/// The search for the nearest hit that a filter accepts.
struct Search<'a> {
    accepts: &'a mut dyn FnMut(&Hit) -> bool,
    nearest: Hit,
    /// The t of the nearest hit so far, or else the end of the ray.
    t_max: f32,
}

/// The nearest hit that `accepts` takes. The filter may be asked about hits in any order, and about one hit more than
/// once.
#[inline(always)]
pub fn trace<V: Vector>(
    bvh: &Bvh,
    extra_shapes: &[Shape],
    ray: &Ray,
    stack: &mut Stack,
    accepts: &mut dyn FnMut(&Hit) -> bool,
) -> Hit {
    let mut search = Search { accepts, nearest: Hit::MISS, t_max: ray.t_max.min(f32::MAX) };
    search.visit_shapes_outside_tree(bvh, extra_shapes, ray);

    // These three describe the space that the ray is in, and change as it enters and leaves an instance.
    let mut prepared = PreparedRay::new::<V>(ray);
    let mut instance = NO_INSTANCE;
    let mut posed_tree: Option<PosedTree<'_>> = None;

    stack.clear();
    stack.extend([StackEntry::unconditional(bvh.moving.root), StackEntry::unconditional(bvh.root)]);
    while let Some(StackEntry { child, entry }) = stack.pop() {
        if entry > search.t_max {
            continue;
        }
        let PreparedRay { trav_ray, shear } = &prepared;
        match child.kind() {
            NodeKind::Node(node) => match posed_tree {
                Some(tree) => push_entered::<V>(&tree.node(child), trav_ray, search.t_max, stack),
                None => push_entered::<V>(&bvh.nodes[node as usize], trav_ray, search.t_max, stack),
            },
            NodeKind::GridNode => push_entered::<V>(&bvh.grids.node::<V>(child), trav_ray, search.t_max, stack),
            NodeKind::Leaf(leaf) => match posed_tree {
                Some(tree) => search.visit_leaf::<V, _>(tree.leaf(child, shear.axes()), shear, instance),
                None => search.visit_leaf::<V, _>(bvh.triangles.leaf(leaf, shear.axes()), shear, instance),
            },
            NodeKind::Block => search.visit_leaf::<V, _>(bvh.grids.block(child, shear.axes()), shear, instance),
            NodeKind::Shape(number) => search.offer_shape(number, bvh.shape_crossings(number, ray)),
            NodeKind::Capsules(block) => search.visit_capsules::<V>(bvh, block, instance, ray),
            NodeKind::Instance(number) => {
                let EnteredInstance { ray: local_ray, root, posed_tree: tree } = bvh.enter(number, ray);
                prepared = PreparedRay::new::<V>(&local_ray);
                instance = number;
                posed_tree = tree;
                stack.extend([StackEntry::unconditional(NodeRef::LEAVE_INSTANCE), StackEntry::unconditional(root)]);
            }
            NodeKind::LeaveInstance => {
                prepared = PreparedRay::new::<V>(ray);
                instance = NO_INSTANCE;
                posed_tree = None;
            }
            NodeKind::None => {}
        }
    }
    search.nearest
}

/// Pushes the children of a node that the ray enters before `t_max`, with the nearest on top.
#[inline(always)]
fn push_entered<V: Vector>(node: &impl Boxes, ray: &TravRay, t_max: f32, stack: &mut Stack) {
    let entries = ray.entry::<V>(node);
    let entered = entries.le(ray.exit(node, t_max)).bits();
    let first_pushed = stack.len();
    for lane in lanes_of(entered) {
        // This is one step of an insertion sort.
        let entry = entries.to_array()[lane];
        let mut position = stack.len();
        stack.push(StackEntry { child: node.children()[lane], entry });
        while position > first_pushed && stack[position - 1].entry < entry {
            stack.swap(position - 1, position);
            position -= 1;
        }
    }
}

impl Search<'_> {
    /// Keeps a hit if it is the nearest so far and the filter accepts it.
    #[inline(always)]
    fn offer(&mut self, hit: Hit) {
        if hit.t < self.t_max && (self.accepts)(&hit) {
            self.nearest = hit;
            self.t_max = hit.t;
        }
    }

    /// Offers both crossings of a shape, since the filter may refuse the nearer.
    #[inline(always)]
    fn offer_shape(&mut self, number: u32, crossings: [f32; 2]) {
        for t in crossings {
            self.offer(Hit::on_shape(t, number));
        }
    }

    #[inline(always)]
    fn visit_shapes_outside_tree(&mut self, bvh: &Bvh, extra_shapes: &[Shape], ray: &Ray) {
        let root_shapes = bvh.root_shapes.iter().map(|root| (root.number, &bvh.shapes[root.number as usize]));
        for (number, shape) in root_shapes.chain((bvh.shapes.len() as u32..).zip(extra_shapes)) {
            self.offer_shape(number, shape.crossings(ray));
        }
        for plane in bvh.moving_planes() {
            self.offer_shape(plane, bvh.shape_crossings(plane, ray));
        }
    }

    #[inline(always)]
    fn visit_leaf<V: Vector, L: LaneTriangles>(&mut self, leaf: L, shear: &Shear, instance: u32) {
        let mut crossed = shear.crossed::<V, L>(leaf);
        while crossed != 0 {
            let mut crossings = Crossings::default();
            let count = LANES.min(crossed.count_ones() as usize);
            for lane in 0..count {
                crossings.take_next(lane, 0, shear, self.t_max, leaf, &mut crossed);
            }
            for (_, hit) in crossings.hits::<V>(count) {
                self.offer(Hit { instance, ..hit });
            }
        }
    }

    #[inline(always)]
    fn visit_capsules<V: Vector>(&mut self, bvh: &Bvh, block: u32, instance: u32, ray: &Ray) {
        let local_ray = bvh.enter(instance, ray).ray;
        for crossings in bvh.capsules.crossings::<V>(block, &local_ray, ray.time()) {
            for lane in lanes_of(crossings.lt(V::splat(self.t_max)).bits()) {
                self.offer(bvh.capsules.hit(block, lane, crossings.to_array()[lane], instance));
            }
        }
    }
}
