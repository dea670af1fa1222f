//! Telling the user why a picture has come out black.

use glam::Vec3;

use super::renderer::Renderer;
use crate::accel::Query;
use crate::film::Picture;
use crate::math::Ray;
use crate::sampling::warp;
use crate::scene::description::Integrator;
use crate::world::Culling;

impl Renderer<'_> {
    /// `None` unless it is path traced and wholly black. A scene without light, or nothing in view, was warned of
    /// before.
    pub fn why_black(&self, picture: &Picture) -> Option<String> {
        let world = &self.scene.world;
        let settings = &self.scene.settings;
        // A catcher's shadow is black too, but it is not opaque.
        let is_black =
            || picture.pixels().all(|pixel| pixel[..3] == [0.0; 3] && (pixel[3] == 1.0 || !world.features.catchers));
        if !(self.scene.integrator == Integrator::Path
            && world.has_light()
            && picture.non_finite_samples() == 0
            && is_black()
            && self.sees_anything())
        {
            return None;
        }
        let direction = |step: u32| Vec3::from(warp::fibonacci_sphere(step, 512));
        let rays: Vec<Ray> = (0..512).map(|step| Ray::new(self.scene.camera().position(), direction(step))).collect();
        let is_enclosed = || world.trace_all(Query::Any, Culling::None, &rays).iter().all(|hit| !hit.is_miss());
        let reason = if settings.max_bounces.is_some_and(|bounces| bounces.0 == 0) {
            "`max_bounces = 0` shows only the lights themselves"
        } else if is_enclosed() {
            "the camera is inside a closed surface, such as a dome or a room, which shuts out the light; \
             put a light in there, or the camera outside"
        } else {
            "no light reaches what the camera sees, or all of that is black; a surface emits from its front alone"
        };
        Some(format!("the picture is black, since {reason}"))
    }
}
