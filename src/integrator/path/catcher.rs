//! Shadow catchers, by differential rendering: a catcher shows its backdrop times the share of its light that arrives.
//!
//! A path that the camera sends to a catcher, straight or through clear glass, starts afresh there as from a white
//! matte surface. Its first two rays also tell what they would have found with nothing in the way. So where nothing is
//! in the way, the difference is zero in every sample.
//!
//! P. Debevec, *Rendering Synthetic Objects into Real Scenes*, 1998.

use std::f32::consts::PI;

use glam::{Vec2, Vec3, Vec4};

use super::denoiser_guides::DenoiserGuides;
use super::radiance::PathRadiance;
use super::state::{PathState, Transport};
use super::vertex::VertexShading;
use crate::accel::Hit;
use crate::integrator::batch::{Batch, UNSHADOWED_DIMENSION};
use crate::light::{EscapedRay, Unshadowed};
use crate::math::{Ray, Rgb, luminance};
use crate::simd::{Triple, accelerate};
use crate::world::World;

/// How far a path has come on its way to a catcher and beyond.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Progress {
    /// The path has met nothing but clear glass.
    #[default]
    Looking,
    /// The path has met something else first, and treats a catcher as a surface like any other.
    Missed,
    /// The path's ray has just ended on a catcher.
    Arrived,
    /// The shadow ray and the next ray from the catcher are on their way.
    Leaving,
    /// The ray from the catcher has just ended.
    Landed,
    Beyond,
}

/// One path's visit to a shadow catcher.
#[derive(Clone, Copy, Default)]
pub struct CatcherVisit {
    progress: Progress,
    /// The light that the path had gathered before the catcher.
    light_in_front: Rgb,
    /// The path's throughput up to the catcher.
    throughput: Rgb,
    position: Vec3,
    normal: Vec3,
    /// The direction in which the path arrived.
    direction: Vec3,
    /// The length of the path from the camera to the catcher.
    distance: f32,
    /// The catcher's colour.
    color: Rgb,
    /// The width of the border of the picture in which shadows fade out, or 0.
    fade: f32,
    /// Whether the camera's ray met glass.
    is_behind_glass: bool,
    /// The light that the shadow ray from the catcher would bring with nothing in the way.
    pub unshadowed_direct: Rgb,
    /// The light that the next ray from the catcher would bring with nothing in the way.
    pub unshadowed_indirect: Rgb,
}

impl CatcherVisit {
    /// The state of a path that no catcher will catch.
    pub fn missed() -> Self {
        Self { progress: Progress::Missed, ..Self::default() }
    }

    pub fn has_arrived(&self) -> bool {
        self.progress == Progress::Arrived
    }

    pub fn is_leaving(&self) -> bool {
        self.progress == Progress::Leaving
    }

    /// Whether the ray that has ended came from the catcher, which leaves local lights to light sampling.
    pub fn has_landed(&self) -> bool {
        self.progress == Progress::Landed
    }

    pub fn was_caught(&self) -> bool {
        !matches!(self.progress, Progress::Looking | Progress::Missed)
    }

    /// Notes the end of a ray, before its hit is shaded.
    #[inline(always)]
    pub fn arrive(&mut self, world: &World, state: &mut PathState, ray: &Ray, hit: &Hit) {
        match self.progress {
            Progress::Looking => self.look_at(world, state, ray, hit),
            Progress::Leaving => {
                // Catchers do not shade or light one another.
                if world.material_at(hit).is_some_and(|material| material.is_catcher) {
                    self.unshadowed_indirect = Rgb::ZERO;
                    state.transport.extinguish();
                }
                self.progress = Progress::Landed;
            }
            Progress::Landed => self.progress = Progress::Beyond,
            Progress::Arrived => self.distance += hit.t,
            Progress::Missed | Progress::Beyond => {}
        }
    }

    /// Decides whether a path that has met nothing but clear glass has now come to a catcher.
    fn look_at(&mut self, world: &World, state: &mut PathState, ray: &Ray, hit: &Hit) {
        let material = match world.material_at(hit) {
            Some(material) if state.transport.is_specular() => material,
            _ => return self.progress = Progress::Missed,
        };
        if let Some(fade) = material.parameters.catcher_fade {
            self.progress = Progress::Arrived;
            self.throughput = Rgb::ONE;
            self.direction = ray.direction;
            self.color = material.plain_bsdf.map_or(Rgb::ONE, |bsdf| bsdf.color.into());
            self.fade = fade;
            state.depth = 0;
        } else if material.transmits() {
            self.is_behind_glass = true;
        } else {
            self.progress = Progress::Missed;
        }
        self.distance += hit.t;
    }

    /// Sets aside what the path has gathered, and starts it afresh at its vertex on the catcher.
    pub fn leave(&mut self, transport: &mut Transport<f32>, radiance: &mut PathRadiance, vertex: &VertexShading<f32>) {
        let normal = Vec3::from(vertex.normal);
        self.progress = Progress::Leaving;
        self.light_in_front = radiance.rgb();
        self.throughput = transport.unrefracted_beta();
        self.position = vertex.spawn_point.position.into();
        self.normal = normal * normal.dot(vertex.spawn_point.normal.into()).signum();

        *radiance = PathRadiance::BLACK;
        transport.beta = Triple::splat(1.0);
        transport.eta_scale = 1.0;
    }
}

/// The irradiance at one point of a catcher.
struct Irradiance {
    /// The irradiance with nothing in the way.
    unshadowed: Rgb,
    /// The change that the objects make. It is negative in a shadow.
    change: Rgb,
}

impl Irradiance {
    /// The share of the light that arrives, channel by channel.
    fn arriving_share(&self) -> Rgb {
        Rgb::from([0, 1, 2].map(|channel| arriving_share(self.change[channel], self.unshadowed[channel])))
    }

    /// The share of the luminance that arrives, as a grey.
    fn arriving_grey(&self) -> Rgb {
        Rgb::splat(arriving_share(luminance(self.change), luminance(self.unshadowed)))
    }
}

fn arriving_share(change: f32, unshadowed: f32) -> f32 {
    if unshadowed > 0.0 { 1.0 + change / unshadowed } else { 1.0 }
}

/// The look of a catcher in one sample.
struct Appearance {
    /// The colour that the catcher shows outside shadows.
    color: Rgb,
    /// The share of the light that arrives.
    lit_share: Rgb,
    /// The share of the sample that is transparent outside shadows.
    transparency: f32,
}

/// Turns the light that caught paths have gathered into the colours that their samples show.
#[derive(Clone)]
pub struct Compositor {
    unshadowed: Unshadowed,
    /// The colour that the picture is meant to lie on, if that is known.
    background: Option<Rgb>,
}

impl Compositor {
    pub fn new(world: &World, background: Option<Rgb>) -> Self {
        let unshadowed = if world.features.catchers { Unshadowed::new(&world.lights) } else { Unshadowed::default() };
        Self { unshadowed, background }
    }

    /// Replaces the colours and the guides of the samples that were caught. `guides` is empty if none were recorded.
    pub fn composite(&self, visits: &[CatcherVisit], batch: &mut Batch<'_>, guides: &mut [DenoiserGuides]) {
        let lights = &batch.world().lights;
        // Most catchers are flat and still, so the irradiance from infinite lights is kept by normal and time.
        let mut cached_key = Vec4::NAN;
        let mut from_infinite_lights = Rgb::ZERO;

        for (sample, visit) in visits.iter().enumerate() {
            if !visit.was_caught() {
                continue;
            }
            let time = batch.time(sample);
            let key = visit.normal.extend(if lights.has_motion() { time } else { 0.0 });
            if key != cached_key {
                cached_key = key;
                from_infinite_lights = self.unshadowed.infinite(lights, visit.normal, time);
            }

            let irradiance = irradiance_at(visit, from_infinite_lights, batch, sample);
            let Appearance { color, lit_share, transparency } = self.appearance(visit, &irradiance, batch, sample);
            batch.colors[sample] = (visit.light_in_front + color * lit_share).extend(1.0 - transparency * lit_share.x);
            if let Some(guides) = guides.get_mut(sample) {
                *guides = DenoiserGuides {
                    albedo: color,
                    normal: visit.normal,
                    distance: visit.distance,
                    emitted: visit.light_in_front,
                    direct: color * lit_share,
                    opacity: 1.0 - transparency,
                    seen_through: None,
                };
            }
        }

        // Whether a path through glass reaches a catcher is a matter of chance, and so is noise to be removed.
        for (guides, visit) in guides.iter_mut().zip(visits) {
            if visit.is_behind_glass {
                guides.opacity = 0.0;
            }
        }
    }

    fn appearance(
        &self,
        visit: &CatcherVisit,
        irradiance: &Irradiance,
        batch: &mut Batch<'_>,
        sample: usize,
    ) -> Appearance {
        let world = batch.world();
        if world.has_backdrop {
            let time = batch.time(sample);
            let ray = EscapedRay { direction: visit.direction, time, mollifies: false, is_from_camera: true };
            let backdrop = world.lights.escaped_radiance(ray, &Transport::from_camera().previous, |_| 1.0);
            let color = visit.throughput * backdrop;
            return Appearance { color, lit_share: irradiance.arriving_share(), transparency: 0.0 };
        }

        let lit_share = irradiance.arriving_grey();
        if visit.is_behind_glass && is_before_something_opaque(batch, sample) {
            // The pixel is opaque, so the catcher is painted in. Ahead it has to match the background, or the object's
            // outline would show in the glass. Where it is mirrored it is matte, as in any mirror.
            let is_ahead = visit.direction.dot(batch.rays[sample].direction) > 0.0;
            let paint = match self.background {
                Some(background) if is_ahead => background,
                _ => visit.color * irradiance.unshadowed / PI,
            };
            return Appearance { color: visit.throughput * paint, lit_share, transparency: 0.0 };
        }

        // Alpha has no colour, so the light that tinted glass lets through beyond grey shows the catcher's colour.
        let transparency = visit.throughput.min_element();
        Appearance { color: (visit.throughput - transparency) * visit.color, lit_share, transparency }
    }
}

/// The irradiance where a sample's path met its catcher, from the light that the path has gathered since.
fn irradiance_at(visit: &CatcherVisit, from_infinite_lights: Rgb, batch: &Batch<'_>, sample: usize) -> Irradiance {
    let world = batch.world();
    let mut unshadowed = from_infinite_lights;
    if world.lights.has_local_lights() {
        let shift = batch.samplers[sample].get_4d(UNSHADOWED_DIMENSION);
        let time = batch.time(sample);
        unshadowed += accelerate!(world.simd(), V => world.lights.unshadowed_local::<V>(visit.position, visit.normal, shift, time));
    }

    // A white matte surface reflects its irradiance over π.
    let mut change = PI * (batch.colors[sample].truncate() - visit.unshadowed_direct - visit.unshadowed_indirect);
    if visit.fade > 0.0 {
        let inset = (batch.camera.margins(&batch.rays[sample]) / visit.fade).clamp(Vec2::ZERO, Vec2::ONE);
        change *= (inset * (2.0 - inset)).element_product();
    }
    Irradiance { unshadowed, change }
}

/// Whether a sample's camera ray would meet anything but a catcher, if no glass were in its way.
fn is_before_something_opaque(batch: &mut Batch<'_>, sample: usize) -> bool {
    let viewer = batch.viewer(sample, 0);
    let hit = batch.tracer.trace_through_glass(&batch.rays[sample], &viewer);
    batch.world().material_at(&hit).is_some_and(|material| !material.is_catcher)
}
