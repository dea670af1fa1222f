//! Light through thin panes, such as windows: thin-walled glass, and slabs with parallel faces.
//!
//! A ray leaves a pane in the direction that it came in, so a shadow ray can follow it. Light sampling and BSDF
//! sampling then find the same paths, and are weighed against each other as if the pane were not there. For a light
//! at infinity that is exact. For a near one it neglects how far the glass shifts the ray sideways.

use glam::Vec3;

use super::queues::ShadowStart;
use super::shading::ShadingPoint;
use super::state::{Depth, Transport};
use crate::accel::Hit;
use crate::light::LightSampleContext;
use crate::math::{Ray, Rgb};
use crate::simd::Triple;
use crate::world::{Crossing, Media, MediumId, SpanFinder, SurfaceInteraction, Viewer, WorldTracer};

/// Glass that takes more than this share of the way to an area light shifts rays too far, so that light is left to
/// BSDF sampling. A point light is always sampled, since BSDF sampling cannot find it.
const MAX_GLASS_SHARE: f32 = 0.1;

/// Whether a surface may be a face of a thin pane.
fn is_pane_face(interaction: &SurfaceInteraction<'_>, crossing: Option<&Crossing>, eta: f32) -> bool {
    crossing.is_some_and(|crossing| crossing.is_false)
        || (interaction.material.may_be_clear() && (eta == 1.0 || interaction.is_flat()))
}

/// Whether the refractions between two directions have cancelled. `eta_scale` is the product of their η².
fn is_straight(before: Vec3, after: Vec3, eta_scale: f32) -> bool {
    before.distance_squared(after) < 1e-6 && (eta_scale - 1.0).abs() < 1e-4
}

/// A path's way through thin panes since its last vertex that sampled a light.
#[derive(Clone, Copy, bytemuck::Zeroable)]
pub struct ThinPanePassage {
    /// The vertex that sampled the light.
    start: LightSampleContext<f32>,
    /// The pdf, the direction and the path's `eta_scale` of the ray that left that vertex.
    bsdf_pdf: f32,
    direction: Vec3,
    eta_scale: f32,
    /// The normal on the far side of the last face, or zero once the path has done anything but pass through.
    onward_normal: Vec3,
    /// How far the path has run inside glass.
    glass_distance: f32,
}

impl ThinPanePassage {
    pub const NONE: Self = bytemuck::zeroed();

    /// Notes the end of a ray of length `t`. If the ray has come straight through panes, the vertex before them
    /// becomes the path's previous vertex again.
    pub fn arrive(&mut self, transport: &mut Transport<f32>, ray: &Ray, t: f32) {
        if transport.bsdf_pdf.is_finite() || ray.direction.dot(self.onward_normal) <= 0.0 {
            *self = Self::NONE;
        } else if is_straight(self.direction, ray.direction, transport.eta_scale / self.eta_scale) {
            transport.previous = self.start;
            transport.bsdf_pdf = self.bsdf_pdf;
        } else {
            self.glass_distance += t;
        }
    }

    /// Whether the ray that has arrived came through a face of a pane.
    pub fn is_under_way(&self) -> bool {
        self.onward_normal != Vec3::ZERO
    }

    /// Whether light sampling from before the panes could have found an area light at `point`.
    pub fn light_sampling_reaches(&self, point: Vec3) -> bool {
        self.glass_distance <= MAX_GLASS_SHARE * point.distance(self.start.position.into())
    }

    /// Notes the point at which the path is about to scatter. Returns whether a shadow ray may have come this way too.
    pub fn leave(
        &mut self,
        transport: &Transport<f32>,
        point: &ShadingPoint<'_, '_>,
        crossing: Option<&Crossing>,
        eta: f32,
    ) -> bool {
        if !is_pane_face(point.interaction, crossing, eta) || (transport.is_specular() && !self.is_under_way()) {
            *self = Self::NONE;
            return false;
        }

        let is_first_face = transport.bsdf_pdf.is_finite();
        if is_first_face {
            self.start = transport.previous;
            self.bsdf_pdf = transport.bsdf_pdf;
            self.direction = point.ray.direction;
            self.eta_scale = transport.eta_scale;
        }

        let onward_normal = -point.interaction.face_forward(point.ray);
        let is_parallel = self.onward_normal.distance_squared(onward_normal) < 1e-5;
        self.onward_normal = onward_normal;
        is_first_face || eta == 1.0 || is_parallel
    }
}

/// The means to follow a shadow ray that has met something, and may get through it.
pub struct ShadowWalk<'a, 'w> {
    pub tracer: &'a mut WorldTracer<'w>,
    pub spans: &'a mut SpanFinder<'w>,
    pub media: &'a mut Media,
    pub time: f32,
    /// The scattering events that the path has left. Each face of a pane is one, as it is for BSDF sampling.
    pub bounces_left: Depth,
    pub viewer: Viewer,
}

/// The glass that a shadow ray has passed so far.
struct PassedGlass {
    transmittance: Rgb,
    medium: MediumId,
    /// The product of η² over the refractions.
    eta_scale: f32,
    /// Whether the ray is refracted away from its aim, as it is inside a slab.
    is_bent: bool,
    /// How far the ray has run while it was bent.
    distance: f32,
    /// How much nearer that glass makes the light seem.
    shortening: f32,
}

impl ShadowWalk<'_, '_> {
    /// The share of the light that arrives, or `None` if the ray is blocked. `hit` is the ray's nearest.
    pub fn transmittance(mut self, shadow_ray: &Ray, mut hit: Hit, start: ShadowStart) -> Option<Rgb> {
        let (mut aim, length) = shadow_ray.direction.normalize_and_length();
        let light_position = shadow_ray.t_max.is_finite().then(|| shadow_ray.origin + shadow_ray.direction);
        let mut ray = Ray { direction: aim, ..*shadow_ray }.until(length * shadow_ray.t_max);
        hit.t *= length;
        let mut glass = PassedGlass {
            transmittance: Rgb::ONE,
            medium: start.medium,
            eta_scale: 1.0,
            is_bent: false,
            distance: 0.0,
            shortening: 0.0,
        };

        while !hit.is_miss() {
            let Ray { origin, direction: refracted, .. } = self.pass_face(&ray, hit, &mut glass)?;
            glass.is_bent = !is_straight(aim, refracted, glass.eta_scale);

            // Inside glass the ray follows the refraction. Out of it, the ray heads for the light again.
            let (to_light, distance) = match light_position {
                Some(position) => (position - origin).normalize_and_length(),
                None => (aim, f32::INFINITY),
            };
            if !glass.is_bent {
                aim = to_light;
            }
            let direction = if glass.is_bent { refracted } else { aim };
            ray = Ray::new(origin, direction).until(distance).at_time(self.time);
            hit = self.tracer.trace_one(&ray, &self.viewer);
            self.tracer.ray_count += 1;
        }

        if glass.is_bent {
            return None;
        }
        glass.transmittance *= self.through_media(&ray, glass.medium);
        if light_position.is_none() {
            return Some(glass.transmittance);
        }
        if !start.is_to_delta_light && glass.distance > MAX_GLASS_SHARE * length {
            return None;
        }
        // The inverse-square law holds for the distance at which the light seems to be.
        let gain = (length / (length - glass.shortening).max(0.25 * length)).powi(2);
        let unabsorbed = (-ray.t_max * self.media.sigma_a(self.tracer.world, glass.medium)).exp();
        Some(glass.transmittance * unabsorbed * gain)
    }

    /// The share of the light that participating media let through along one leg of the ray.
    fn through_media(&mut self, leg: &Ray, medium: MediumId) -> Rgb {
        if !self.tracer.world.features.participating_media {
            return Rgb::ONE;
        }
        self.spans.transmittance(self.tracer, &leg.at_time(self.time), self.media.filling(medium), &self.viewer).into()
    }

    /// Takes a ray through the face that it has hit. Returns the ray on the far side, or `None` if the face blocks it.
    fn pass_face(&mut self, ray: &Ray, hit: Hit, glass: &mut PassedGlass) -> Option<Ray> {
        let world = self.tracer.world;
        let contact = if world.features.contacts { self.tracer.contact(ray, &hit, &self.viewer) } else { None };
        let contact = contact.as_ref();
        let hit = contact.map_or(&hit, |contact| &contact.hit);
        let interaction = &world.interaction(ray, hit)?;

        glass.transmittance *= (-hit.t * self.media.sigma_a(world, glass.medium)).exp();
        glass.transmittance *= self.through_media(&ray.until(hit.t), glass.medium);
        if glass.is_bent {
            glass.distance += hit.t;
            glass.shortening += hit.t * (1.0 - glass.eta_scale.sqrt().recip());
        }

        let context = &interaction.texture_context(0.0);
        let point = ShadingPoint { world, ray, hit, contact, interaction, context };
        let crossing = point.crossing(self.media, glass.medium);
        let eta = crossing.map_or(1.0, |crossing| crossing.eta(world, 0.0));
        if self.bounces_left < 1 || !is_pane_face(interaction, crossing.as_ref(), eta) {
            return None;
        }

        let mut direction = ray.direction;
        if !crossing.is_some_and(|crossing| crossing.is_false) {
            let (refracted, weight) = point.specular_transmission(eta)?;
            direction = refracted;
            glass.transmittance *= weight;
            self.bounces_left -= 1;
        }
        if let Some(crossing) = crossing {
            glass.medium = crossing.beyond;
        }
        glass.eta_scale = glass.eta_scale * eta * eta;

        let is_transmitted = true;
        let origin = point.spawn_point().offset_origin(Triple::from_vec3(direction), is_transmitted);
        Some(Ray::new(Vec3::from(origin), direction))
    }
}
