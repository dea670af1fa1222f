//! Local lights where an instance or a motion puts them.
//!
//! A stretched sphere or tube is no longer one. So the lit point is taken into the light's own space, the light is
//! sampled there, and the sample is brought back with its pdf corrected.

use glam::Vec3;

use super::local::{Light, LightData};
use super::sample::LightSample;
use crate::math::Transform;
use crate::simd::{LANES, Real, Vector, Wide};

/// A local light at one time.
#[derive(Clone, Copy)]
pub struct PosedLight {
    pub data: LightData<f32>,
    /// The map from the space of `data` to the world, if they differ.
    pub to_world: Option<Transform>,
}

impl PosedLight {
    /// [`Light::pdf`] for points and a normal in the world, times the `pmf` with which the light is chosen.
    pub fn pdf(&self, light: &Light, pmf: f32, origin: Vec3, point: Vec3, normal: Vec3) -> f32 {
        let Some(map) = &self.to_world else { return pmf * light.pdf(&self.data, origin, point, normal) };
        let origin = map.point_to_local(origin);
        let point = map.point_to_local(point);
        let normal = (map.linear.transpose() * normal).normalize_or_zero();
        pmf * light.pdf(&self.data, origin, point, normal) / solid_angle_gain(map, (point - origin).normalize())
    }
}

/// The factor by which a map widens a narrow cone about a unit direction: |det M| / |Mω|³.
fn solid_angle_gain(map: &Transform, direction: Vec3) -> f32 {
    let linear = map.linear.as_dmat3();
    (linear.determinant().abs() / (linear * direction.as_dvec3()).length().powi(3)) as f32
}

/// Brings each lane's sample from the space of its light into the world.
#[inline(always)]
pub fn sample_to_world<V: Vector>(
    mut sample: LightSample<Wide<V>>,
    poses: &[PosedLight; LANES],
) -> LightSample<Wide<V>> {
    let mut gains = [1.0; LANES];
    for (lane, pose) in poses.iter().enumerate() {
        let Some(map) = &pose.to_world else { continue };
        let wi = sample.wi.lane(lane);
        gains[lane] = solid_angle_gain(map, wi);
        sample.wi.set_lane(lane, (map.linear * wi).normalize_or_zero());
        sample.end.set_lane(lane, map.linear * sample.end.lane(lane) + map.translation);
    }
    // A point light covers no solid angle, so it has no gain.
    let gains = Wide::select(sample.pdf.lt(Wide::splat(f32::INFINITY)), Wide::new(gains), Wide::splat(1.0));
    sample.chosen_with(gains.inverse())
}
