//! What moves while the shutter is open. It has a tree of its own, so that rays meet all else as in a still.

use glam::{DAffine3, Vec3};
use rustc_hash::FxHashMap;

use super::bvh::{Bvh, InstanceNode};
use super::deforming::PosedTree;
use super::node::NodeRef;
use super::shape::Shape;
use crate::math::{AnimatedTransform, Ray, Transform};

/// Instances, shapes and shared meshes go by their numbers in the [`BvhInput`](super::BvhInput).
#[derive(Default)]
pub struct MotionInput<'a> {
    /// Where they stand. Each instance of a mesh that deforms is among them.
    pub instances: FxHashMap<u32, AnimatedTransform>,
    /// How they move from where they stand.
    pub shapes: FxHashMap<u32, AnimatedTransform>,
    /// Each one's positions at even times after its own.
    pub meshes: FxHashMap<u32, &'a [Vec<Vec3>]>,
}

impl Bvh {
    #[inline(always)]
    pub fn has_motion(&self) -> bool {
        self.moving.root != NodeRef::NONE || !self.moving.shapes.is_empty()
    }

    #[inline(always)]
    pub fn instance_motion(&self, instance: u32) -> Option<&AnimatedTransform> {
        self.moving.instances.get(self.instances[instance as usize].motion as usize).map(|own| &own.0)
    }

    #[inline(always)]
    pub fn instance_at(&self, instance: u32, time: f32) -> Transform {
        self.instance_motion(instance).map_or_else(|| *self.instance_transform(instance), |motion| motion.at(time))
    }

    /// A ray in an instance's space at its time, the root of the mesh, and its tree if it deforms.
    #[inline(always)]
    pub(super) fn enter(&self, instance: u32, ray: &Ray) -> (Ray, NodeRef, Option<PosedTree<'_>>) {
        let placed = &self.instances[instance as usize];
        let Some((motion, tree)) = self.moving.instances.get(placed.motion as usize) else {
            return (placed.to_object(ray), placed.root, None);
        };
        let tree = tree.map(|tree| self.moving.trees[tree].at(ray.time()));
        let local = InstanceNode { transform: motion.at(ray.time()), ..*placed }.to_object(ray);
        (local, tree.map_or(placed.root, PosedTree::root), tree)
    }

    #[inline(always)]
    pub fn shape_motion(&self, shape: u32) -> Option<&AnimatedTransform> {
        if self.moving.shapes.is_empty() { None } else { self.moving.shapes.get(&shape) }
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
        let own = &self.shapes[shape as usize];
        let Some(motion) = self.shape_motion(shape) else { return own.intersect(ray) };
        Some(own.kind.distance(&own.to_local_at(motion, ray.time()), ray)).filter(|&t| t < ray.t_max)
    }
}

impl Shape {
    /// The same as that of [`Self::moved`], to the bit.
    #[inline]
    pub fn to_local_at(&self, motion: &AnimatedTransform, time: f32) -> DAffine3 {
        (motion.map_at(time).as_daffine3() * self.to_world).inverse()
    }

    #[inline(never)]
    pub fn moved(&self, motion: &AnimatedTransform, time: f32) -> Self {
        Self::new(self.kind.clone(), motion.map_at(time).as_daffine3() * self.to_world)
    }
}
