//! The parts of space that media fill.

use std::ops::{ControlFlow, Range};
use std::sync::Arc;

use glam::Affine3A;

use super::geometry::Piece;
use crate::material::MaterialId;
use crate::math::{Aabb, AnimatedTransform, BoxTree, Ray};
use crate::medium::Medium;

/// The length that stands for that of a medium which has no end.
pub const ENDLESS: f32 = 1e9;

/// All of a world's participating media.
#[derive(Default)]
pub struct Containers {
    pub fogs: BoxTree<Container>,
    /// The solids whose density varies.
    pub varying_solids: BoxTree<Container>,
    /// For each material, the medium of its solids if that participates. Of one that varies, it is the first copy's.
    pub of_solids: Vec<Option<Filling>>,
    /// The box around each material's solids that participate.
    pub bounds_of_solids: Vec<Aabb>,
    /// Whether any medium emits light.
    pub has_glow: bool,
}

/// A medium, with what else a path needs to know of it.
#[derive(Clone)]
pub struct Filling {
    pub medium: Arc<Medium>,
    /// The object whose light group takes the medium's emission. The fog of the whole scene has none.
    pub object: Option<usize>,
    /// Whether a ray can stay in the medium for ever, as in a sea without a floor.
    pub is_endless: bool,
}

/// One copy of an object that holds a medium.
pub struct Container {
    pub filling: Filling,
    pub material: Option<MaterialId>,
    pub outline: Outline,
    /// The map from the world to the unit cube that the container's box is, when the shutter opens.
    pub to_box: Affine3A,
    /// The same for the cube that the medium's grid fills.
    pub to_grid: Affine3A,
    pub motion: Option<AnimatedTransform>,
    /// Where fogs overlap, those with the highest priority add up, and the others give way.
    pub priority: u32,
    /// The solid that a fog lies in. Any other solid displaces the fog.
    pub host: Option<MaterialId>,
    /// Whether the camera looks through the fog.
    pub is_hidden: bool,
}

/// The part of its box that a container fills.
#[derive(Clone)]
pub enum Outline {
    Box,
    /// The ball that touches the box's faces.
    Ball,
    /// All that lies below the plane of the box's face at z = 1, without end.
    HalfSpace,
    /// The inside of the faces of a mesh that have the container's material.
    Mesh {
        piece: Piece,
        is_inside_out: bool,
    },
    /// The inside of some shapes.
    Shapes(Range<u32>),
}

impl Containers {
    /// Whether a ray runs through the box around any fog.
    pub fn may_meet_fog(&self, ray: &Ray) -> bool {
        let is_met = |bounds: Aabb| bounds.clip(ray.origin.into(), ray.direction.into(), [0.0, ray.t_max]).is_some();
        self.has_fog(is_met, |_| true)
    }

    /// Whether a fog lies inside a material's solids.
    pub fn has_fog_in(&self, solid: MaterialId) -> bool {
        self.has_fog(|_| true, |fog| fog.host == Some(solid))
    }

    fn has_fog(&self, is_met: impl Fn(Aabb) -> bool + Copy, counts: impl Fn(&Container) -> bool) -> bool {
        let mut is_found = false;
        self.fogs.visit_where(is_met, |_, fog| {
            is_found = counts(fog);
            if is_found { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        is_found
    }
}

impl Container {
    /// A `map` from the world that holds when the shutter opens, as it is at another time.
    #[inline(always)]
    pub fn carried(&self, map: Affine3A, time: f32) -> Affine3A {
        self.motion.as_ref().map_or(map, |motion| map * motion.map_at(0.0) * motion.map_at(time).inverse())
    }
}
