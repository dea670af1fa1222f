//! Telling the user why a picture has come out black.

use glam::Vec3;

use super::renderer::Renderer;
use crate::accel::Query;
use crate::film::Picture;
use crate::math::Ray;
use crate::sampling::warp;
use crate::scene::description::Integrator;
use crate::world::Culling;

/// The number of directions in which the camera looks for a way out.
const ESCAPE_RAYS: u32 = 512;

impl Renderer<'_> {
    /// A warning with the likely cause, if the picture is path traced and wholly black.
    ///
    /// A scene without light, or with nothing in view, gets none, since it was warned of before it was rendered.
    pub fn why_black(&self, picture: &Picture) -> Option<String> {
        let needs_warning = self.scene.integrator == Integrator::Path
            && self.scene.world.has_light()
            && picture.non_finite_samples() == 0
            && self.is_black(picture)
            && self.sees_anything();
        if !needs_warning {
            return None;
        }

        let cause = if self.scene.settings.max_bounces.is_some_and(|bounces| bounces.0 == 0) {
            "`max_bounces = 0` shows only the lights themselves; set `max_bounces` to 1 or more"
        } else if self.scene.dataset.is_some() {
            "no light reaches what this view sees; the views go all round, also behind walls and under floors, \
             so try `--view-layout ring`, or list the cameras in a file"
        } else if self.is_camera_enclosed() {
            "the camera is inside a closed surface, such as a dome or a room, which shuts out the light; \
             put a light inside it, or move the camera outside"
        } else {
            "no light reaches the surfaces in view, or their materials are black; \
             check where the lights are, and that emissive surfaces face the scene, since only their front side emits"
        };
        Some(format!("the picture is black because {cause}"))
    }

    fn is_black(&self, picture: &Picture) -> bool {
        // A catcher's shadow is black too, but it is not opaque.
        let has_catchers = self.scene.world.features.catchers;
        picture
            .pixels()
            .all(|[red, green, blue, alpha]| [red, green, blue] == [0.0; 3] && (alpha == 1.0 || !has_catchers))
    }

    fn is_camera_enclosed(&self) -> bool {
        let origin = self.scene.camera().position();
        let ray = |number: u32| Ray::new(origin, Vec3::from(warp::fibonacci_sphere(number, ESCAPE_RAYS)));
        let rays: Vec<Ray> = (0..ESCAPE_RAYS).map(ray).collect();
        self.scene.world.trace_all(Query::Any, Culling::None, &rays).iter().all(|hit| !hit.is_miss())
    }
}
