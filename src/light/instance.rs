//! Emissive meshes that are stored once and placed many times, and lights that move.

use glam::Vec3;
use rustc_hash::FxHashMap;

use crate::math::{AnimatedTransform, Rgb, Transform};

/// How lights move while the shutter is open, by their numbers.
#[derive(Default)]
pub struct LightMotions {
    /// How fixed lights move from where they stand.
    pub fixed: FxHashMap<u32, AnimatedTransform>,
    /// Where instances stand.
    pub instances: FxHashMap<u32, AnimatedTransform>,
}

#[derive(Clone, Copy)]
pub struct LightInstance {
    /// Which of the groups of shared lights it places.
    pub group: u32,
    pub transform: Transform,
    /// A factor on their radiance, which must be white if that is textured.
    pub scale: Rgb,
}

impl LightInstance {
    /// A point and its unit or zero normal in object space. Which side of a plane a point is on stays the same.
    #[inline]
    pub fn to_object(self, position: Vec3, normal: Vec3) -> (Vec3, Vec3) {
        (self.transform.point_to_local(position), (self.transform.linear.transpose() * normal).normalize_or_zero())
    }
}
