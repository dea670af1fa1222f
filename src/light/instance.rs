//! Emissive meshes that are stored once and placed many times, and lights that move.

use glam::Vec3;
use rustc_hash::FxHashMap;

use super::sample::LightSampleContext;
use crate::math::{AnimatedTransform, Rgb, Transform};
use crate::simd::Triple;

/// How lights move while the shutter is open, by their numbers.
#[derive(Default)]
pub struct LightMotions {
    /// How fixed lights move from where they stand.
    pub fixed: FxHashMap<u32, AnimatedTransform>,
    /// Where each moving instance stands at each time.
    pub instances: FxHashMap<u32, AnimatedTransform>,
}

/// One copy of a group of shared lights.
#[derive(Clone, Copy)]
pub struct LightInstance {
    /// The number of the group.
    pub group: u32,
    pub transform: Transform,
    /// A factor on the group's radiance. It must be white if that radiance is textured.
    pub radiance_scale: Rgb,
}

impl LightInstance {
    /// A point that is being lit, with its unit or zero normal, in the group's space. The normal is mapped as a plane's
    /// is, so each light stays on the same side of it.
    #[inline]
    pub fn to_object(self, position: Vec3, normal: Vec3) -> LightSampleContext<f32> {
        LightSampleContext {
            position: Triple::from_vec3(self.transform.point_to_local(position)),
            normal: Triple::from_vec3((self.transform.linear.transpose() * normal).normalize_or_zero()),
        }
    }
}
