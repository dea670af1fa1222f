//! Light through windows: thin panes, and slabs with parallel faces.
//!
//! A ray leaves a window in the direction that it came in, so a shadow ray can follow it. Light sampling and BSDF
//! sampling then find the same paths, and are weighed against each other as if the window were not there. For a light
//! at infinity that is exact. For a near one it neglects how far the glass shifts the ray sideways.

use glam::Vec3;

use super::queues::ShadowStart;
use super::shading::ShadingPoint;
use super::state::PathState;
use crate::accel::Hit;
use crate::light::LightSampleContext;
use crate::math::{Ray, Rgb};
use crate::simd::Triple;
use crate::world::{Crossing, Media, SurfaceInteraction, Viewer, WorldTracer};

/// Glass that takes more than this share of the way to an area light shifts rays too far. BSDF sampling finds that
/// light alone. It cannot find a point light, which is therefore always sampled.
const MAX_GLASS_SHARE: f32 = 0.1;

fn is_window(interaction: &SurfaceInteraction<'_>, crossing: Option<&Crossing>, eta: f32) -> bool {
    crossing.is_some_and(|crossing| crossing.is_false)
        || (interaction.material.may_be_clear() && (eta == 1.0 || interaction.is_flat()))
}

/// Whether refractions have cancelled. `eta_scale` is the product of their η².
fn is_straight(before: Vec3, after: Vec3, eta_scale: f32) -> bool {
    before.distance_squared(after) < 1e-6 && (eta_scale - 1.0).abs() < 1e-4
}

/// A path's way through windows since its last vertex that sampled a light.
#[derive(Clone, Copy, bytemuck::Zeroable)]
pub struct WindowPassage {
    /// That vertex, and the ray that left it.
    previous: LightSampleContext<f32>,
    bsdf_pdf: f32,
    direction: Vec3,
    eta_scale: f32,
    /// The last window's normal on its far side, or zero once the path has done anything but pass through.
    onward: Vec3,
    glass_distance: f32,
}

impl WindowPassage {
    pub const NONE: Self = bytemuck::zeroed();

    /// At the end of a ray. If it has come straight through windows, the vertex before them is its last one again.
    pub fn arrive(&mut self, state: &mut PathState<f32>, ray: &Ray, t: f32) {
        if state.bsdf_pdf.is_finite() || ray.direction.dot(self.onward) <= 0.0 {
            *self = Self::NONE;
        } else if is_straight(self.direction, ray.direction, state.eta_scale / self.eta_scale) {
            (state.previous, state.bsdf_pdf) = (self.previous, self.bsdf_pdf);
        } else {
            self.glass_distance += t;
        }
    }

    /// Whether the ray that has arrived came out of a window.
    pub fn is_under_way(&self) -> bool {
        self.onward != Vec3::ZERO
    }

    /// Whether light sampling from the last vertex could have found an area light here.
    pub fn reaches(&self, point: Vec3) -> bool {
        self.glass_distance <= MAX_GLASS_SHARE * point.distance(self.previous.position.into())
    }

    /// Before the path scatters at the ray's hit. Returns whether a shadow ray may have come this way too.
    pub fn leave(
        &mut self,
        state: &PathState<f32>,
        at: &ShadingPoint<'_, '_>,
        crossing: Option<&Crossing>,
        eta: f32,
    ) -> bool {
        let &PathState { previous, bsdf_pdf, eta_scale, .. } = state;
        if !is_window(at.interaction, crossing, eta) || (bsdf_pdf.is_infinite() && self.onward == Vec3::ZERO) {
            *self = Self::NONE;
            return false;
        }
        if bsdf_pdf.is_finite() {
            *self = Self { previous, bsdf_pdf, direction: at.ray.direction, eta_scale, ..*self };
        }
        let onward = -at.interaction.face_forward(at.ray);
        let is_parallel = std::mem::replace(&mut self.onward, onward).distance_squared(onward) < 1e-5;
        bsdf_pdf.is_finite() || eta == 1.0 || is_parallel
    }
}

/// A shadow ray that has met something, and may get through it.
pub struct ShadowWalk<'a, 'w> {
    pub tracer: &'a mut WorldTracer<'w>,
    pub media: &'a mut Media,
    /// Scattering events that the path has left. Each side of a window is one, as it is for BSDF sampling.
    pub bounces: f32,
    pub viewer: Viewer,
}

impl ShadowWalk<'_, '_> {
    /// The share of the light that arrives. `hit` is the ray's nearest.
    pub fn transmittance(mut self, shadow_ray: &Ray, mut hit: Hit, start: ShadowStart) -> Option<Rgb> {
        let world = self.tracer.world;
        let (mut aim, length) = shadow_ray.direction.normalize_and_length();
        let end = shadow_ray.t_max.is_finite().then(|| shadow_ray.origin + shadow_ray.direction);
        let mut ray = Ray { direction: aim, ..*shadow_ray }.until(length * shadow_ray.t_max);
        hit.t *= length;
        let mut passed = Rgb::ONE;
        let mut medium = start.medium;
        let mut eta_scale = 1.0;
        // How far it has run through glass, and by how much that makes the light seem nearer.
        let mut glass_distance = 0.0;
        let mut shortening = 0.0;
        let mut is_bent = false;
        while !hit.is_miss() {
            let contact = world.features.contacts.then(|| self.tracer.contact(&ray, &hit, &self.viewer)).flatten();
            hit = contact.as_ref().map_or(hit, |contact| contact.hit);
            let interaction = world.interaction(&ray, &hit)?;
            passed *= (-hit.t * self.media.sigma_a(world, medium)).exp();
            if is_bent {
                glass_distance += hit.t;
                shortening += hit.t * (1.0 - f32::sqrt(eta_scale).recip());
            }
            let context = interaction.texture_context(0.0);
            let at = ShadingPoint {
                world,
                ray: &ray,
                contact: contact.as_ref(),
                interaction: &interaction,
                context: &context,
            };
            let crossing = at.crossing(self.media, medium);
            let eta = crossing.map_or(1.0, |crossing| crossing.eta(world, 0.0));
            if self.bounces < 1.0 || !is_window(&interaction, crossing.as_ref(), eta) {
                return None;
            }
            let mut direction = ray.direction;
            if !crossing.is_some_and(|crossing| crossing.is_false) {
                let (refracted, weight) = at.specular_transmission(eta)?;
                (direction, passed, self.bounces) = (refracted, passed * weight, self.bounces - 1.0);
            }
            (medium, eta_scale) = (crossing.map_or(medium, |crossing| crossing.beyond), eta_scale * eta * eta);
            let origin = Vec3::from(at.spawn_point().offset_origin(Triple::from_vec3(direction), true));
            is_bent = !is_straight(aim, direction, eta_scale);
            // Inside glass it follows the refraction. Out of it, it heads for the light again.
            let (towards, distance) = end.map_or((aim, f32::INFINITY), |end| (end - origin).normalize_and_length());
            aim = if is_bent { aim } else { towards };
            ray = Ray::new(origin, if is_bent { direction } else { aim }).until(distance).at_time(shadow_ray.time());
            hit = self.tracer.trace_one(&ray, &self.viewer);
            self.tracer.ray_count += 1;
        }
        if is_bent || end.is_none() {
            return (!is_bent).then_some(passed);
        }
        let gain = (length / (length - shortening).max(0.25 * length)).powi(2);
        let absorbed = (-ray.t_max * self.media.sigma_a(world, medium)).exp();
        (start.is_delta || glass_distance <= MAX_GLASS_SHARE * length).then_some(passed * absorbed * gain)
    }
}
