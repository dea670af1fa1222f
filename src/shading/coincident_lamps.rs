//! Finding glowing balls and tubes that lie in one another's surface.
//!
//! A ray meets one of two such lamps, but a shadow ray stops short of both, so sampling would count their light twice.

use glam::Vec3;

use super::coincident_faces::SKEW;
use crate::accel::Hit;
use crate::light::LightId;
use crate::math::{ROUNDOFF, Ray, Transform};
use crate::world::{CapsulePart, MeshUse, World};

/// At most about this many capsules of one object are tried.
const MOST_PROBED: usize = 20_000;

impl World {
    /// Whether any of a mesh's copies has a ball or a tube that coincides with another light.
    pub(super) fn has_coincident_lamps(&self, mesh_use: &MeshUse) -> bool {
        let Some(capsules) = self.geometry.meshes[mesh_use.mesh].capsules() else { return false };
        let per_copy = capsules.loose.segment_count();
        let total = per_copy * mesh_use.copies();
        let mut tracer = self.tracer();
        for number in (0..total).step_by(total.div_ceil(MOST_PROBED).max(1)) {
            let transform = self.geometry.bvh.instance_transform(mesh_use.instances.start + (number / per_copy) as u32);
            let ends @ [start, end] = capsules.loose.positions(number % per_copy);
            // Of two tubes that overlap along one line, one has an end within the other.
            for share in [0.02, 0.98] {
                let probe = probe_through_surface(transform, ends, capsules.radius, share);
                let hits = tracer.all_hits(&probe);
                let lights = Vec::from_iter(hits.iter().filter_map(|hit| self.lamp_facing(&probe, hit, start != end)));
                if lights.iter().any(|light| *light != lights[0]) {
                    return true;
                }
            }
        }
        false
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

/// A very short ray into a capsule's surface, a `share` of the way from one of its `ends` to the other.
fn probe_through_surface(transform: &Transform, ends: [Vec3; 2], radius: f32, share: f32) -> Ray {
    let [start, end] = ends;
    let skew = SKEW.as_vec3();
    let outward = (end - start).cross(skew).normalize_or(skew.normalize());
    let point = transform.linear * (start.lerp(end, share) + radius * outward) + transform.translation;
    let normal = transform.normal_to_world(outward).normalize();
    let size = (transform.linear.abs() * (start.abs() + end.abs() + radius)).max_element();
    let margin = 64.0 * ROUNDOFF * (size + point.abs().max_element());
    Ray::new(point + margin * normal, -normal).until(2.0 * margin)
}
