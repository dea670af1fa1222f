//! Finding glowing balls and tubes that lie in one another's surface.
//!
//! A ray meets one of two such lamps, but a shadow ray stops short of both, so sampling would count their light twice.

use glam::Vec3;

use crate::accel::Hit;
use crate::light::LightId;
use crate::math::{ROUNDOFF, Ray};
use crate::world::{CapsulePart, MeshUse, World};

/// At most about so many capsules of one object are tried.
const MOST_PROBED: usize = 20_000;
/// No tube is likely to run along this.
const SKEW: Vec3 = Vec3::new(0.539, 0.613, 0.577);

impl World {
    /// Whether any of a mesh's copies has a ball or a tube that coincides with another light.
    pub(super) fn has_coincident_lamps(&self, mesh_use: &MeshUse) -> bool {
        let Some(capsules) = self.geometry.meshes[mesh_use.mesh].capsules() else { return false };
        let count = capsules.loose.len();
        let all = count * mesh_use.copies();
        let mut tracer = self.tracer();
        (0..all).step_by(all.div_ceil(MOST_PROBED).max(1)).any(|number| {
            let transform = self.geometry.bvh.instance_transform(mesh_use.instances.start + (number / count) as u32);
            let [start, end] = capsules.loose.positions(number % count);
            let outward = (end - start).cross(SKEW).normalize_or(SKEW.normalize());
            // Of two tubes that overlap along one line, one has an end within the other.
            [0.02, 0.98].into_iter().any(|share| {
                let local = start.lerp(end, share) + capsules.radius * outward;
                let point = transform.linear * local + transform.translation;
                let normal = transform.normal_to_world(outward).normalize();
                let size = (transform.linear.abs() * (start.abs() + end.abs() + capsules.radius)).max_element();
                let margin = 64.0 * ROUNDOFF * (size + point.abs().max_element());
                let probe = Ray::new(point + margin * normal, -normal).until(2.0 * margin);
                let hits = tracer.all_hits(&probe);
                let lights = Vec::from_iter(hits.iter().filter_map(|hit| self.lamp_facing(&probe, hit, start != end)));
                lights.iter().any(|light| *light != lights[0])
            })
        })
    }

    /// The light at a hit, if that is on a tube's side or else on a ball, and squarely faces the ray.
    fn lamp_facing(&self, ray: &Ray, hit: &Hit, is_side: bool) -> Option<LightId> {
        let surface = self.interaction_of(ray, hit)?;
        let part = surface.capsule_part();
        let is_alike = matches!(part, Some(CapsulePart::Side)) == is_side;
        let is_facing = surface.geometric_normal.dot(ray.direction) < -0.9999;
        if is_alike && is_facing { self.light_at(hit.primitive()?, part) } else { None }
    }
}
