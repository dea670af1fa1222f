//! The instances, shapes and meshes that move while the shutter is open.
//!
//! They have a tree of their own, so that rays meet everything else as quickly as in a still.

use glam::{Affine3A, DAffine3, Vec3};
use rustc_hash::FxHashMap;

use super::bvh::{Bvh, InstanceNode, MovingInstance};
use super::deforming::PosedTree;
use super::node::NodeRef;
use super::shape::{Shape, ShapeKind};
use crate::math::{AnimatedTransform, Ray, Transform};

/// The motions in a scene. Instances, shapes and shared meshes go by their numbers in the
/// [`BvhInput`](super::BvhInput).
#[derive(Default)]
pub struct MotionInput<'a> {
    /// The whole transform of each instance that moves.
    pub instances: FxHashMap<u32, AnimatedTransform>,
    /// The motion of each shape, which is applied on top of its transform.
    pub shapes: FxHashMap<u32, AnimatedTransform>,
    /// The later positions of each mesh that deforms, at even times up to the closing of the shutter.
    pub meshes: FxHashMap<u32, &'a [Vec<Vec3>]>,
}

/// A ray that has entered an instance, and the tree that it meets there.
pub(super) struct EnteredInstance<'a> {
    /// The ray in the instance's space.
    pub ray: Ray,
    /// The root of the instance's mesh.
    pub root: NodeRef,
    /// The mesh's tree at the ray's time, if the mesh deforms.
    pub posed_tree: Option<PosedTree<'a>>,
}

impl InstanceNode {
    /// Takes a ray into an instance that neither moves nor deforms.
    #[inline(always)]
    pub(super) fn enter_still(&self, ray: &Ray) -> EnteredInstance<'static> {
        EnteredInstance { ray: self.to_object(ray), root: self.root, posed_tree: None }
    }
}

impl Bvh {
    #[inline(always)]
    pub fn has_motion(&self) -> bool {
        self.moving.root != NodeRef::NONE || !self.moving.shapes.is_empty()
    }

    /// The motions of this tree's instances and shapes, for building another tree over them.
    pub fn rigid_motion(&self) -> MotionInput<'static> {
        let mut instances = FxHashMap::default();
        for instance in 0..self.instances.len() as u32 {
            if let Some(motion) = self.instance_motion(instance) {
                instances.insert(instance, motion.clone());
            }
        }
        MotionInput { instances, shapes: self.moving.shapes.clone(), ..MotionInput::default() }
    }

    #[inline(always)]
    pub fn instance_motion(&self, instance: u32) -> Option<&AnimatedTransform> {
        self.moving.instances.get(self.instances[instance as usize].motion as usize)?.motion.as_ref()
    }

    #[inline(always)]
    pub fn instance_at(&self, instance: u32, time: f32) -> Transform {
        self.instance_motion(instance).map_or_else(|| *self.instance_transform(instance), |motion| motion.at(time))
    }

    /// An instance's transform at a time, without the cost of its inverse.
    #[inline(always)]
    pub fn instance_map_at(&self, instance: u32, time: f32) -> Affine3A {
        let Transform { linear, translation, .. } = *self.instance_transform(instance);
        match self.instance_motion(instance) {
            Some(motion) => motion.map_at(time),
            None => Affine3A::from_mat3_translation(linear, translation),
        }
    }

    /// Takes a ray into an instance's space at the ray's time.
    #[inline(always)]
    pub(super) fn enter(&self, instance: u32, ray: &Ray) -> EnteredInstance<'_> {
        let placed = &self.instances[instance as usize];
        let Some(MovingInstance { motion, deforming_tree }) = self.moving.instances.get(placed.motion as usize) else {
            return placed.enter_still(ray);
        };
        let posed_tree = deforming_tree.map(|tree| self.moving.trees[tree].at(ray.time()));
        let local = match motion {
            Some(motion) => InstanceNode { transform: motion.at(ray.time()), ..*placed }.to_object(ray),
            None => placed.to_object(ray),
        };
        EnteredInstance { ray: local, root: posed_tree.map_or(placed.root, PosedTree::root), posed_tree }
    }

    #[inline(always)]
    pub fn shape_motion(&self, shape: u32) -> Option<&AnimatedTransform> {
        if self.moving.shapes.is_empty() { None } else { self.moving.shapes.get(&shape) }
    }

    /// The planes that move, which have no box to be found by.
    pub(super) fn moving_planes(&self) -> impl Iterator<Item = u32> {
        self.moving.shapes.keys().copied().filter(|&shape| self.shapes[shape as usize].kind == ShapeKind::Plane)
    }

    /// [`Shape::crossings`] at the ray's time.
    #[inline(always)]
    pub(super) fn shape_crossings(&self, shape: u32, ray: &Ray) -> [f32; 2] {
        match self.shape_motion(shape) {
            Some(motion) => self.shapes[shape as usize].moved(motion, ray.time()).crossings(ray),
            None => self.shapes[shape as usize].crossings(ray),
        }
    }

    /// [`Shape::intersect`] at the ray's time.
    #[inline(always)]
    pub(super) fn intersect_shape(&self, shape: u32, ray: &Ray) -> Option<f32> {
        let at_rest = &self.shapes[shape as usize];
        let Some(motion) = self.shape_motion(shape) else { return at_rest.intersect(ray) };
        let t = at_rest.kind.distance(&at_rest.to_local_at(motion, ray.time()), ray);
        (t < ray.t_max).then_some(t)
    }
}

impl Shape {
    #[inline]
    fn to_world_at(&self, motion: &AnimatedTransform, time: f32) -> DAffine3 {
        motion.map_at(time).as_daffine3() * self.to_world
    }

    /// The map from the world to the moved shape, which is cheaper than all of [`Self::moved`].
    #[inline]
    pub fn to_local_at(&self, motion: &AnimatedTransform, time: f32) -> DAffine3 {
        self.to_world_at(motion, time).inverse()
    }

    /// The shape where a motion has taken it at a time.
    #[inline(never)]
    pub fn moved(&self, motion: &AnimatedTransform, time: f32) -> Self {
        Self::new(self.kind.clone(), self.to_world_at(motion, time))
    }
}
