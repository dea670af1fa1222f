//! Shadow catchers, by differential rendering: a catcher shows its backdrop times the share of its light that arrives.
//!
//! A path that the camera sends to a catcher, straight or through clear glass, starts afresh there as from a white matte
//! surface. Its first two rays also tell what they would have found with nothing in the way, so where nothing is, the
//! difference is zero in every sample.
//!
//! P. Debevec, *Rendering Synthetic Objects into Real Scenes*, 1998.

use std::f32::consts::PI;

use glam::{Vec3, Vec4};

use super::features::FeatureSample;
use super::state::PathState;
use crate::accel::Hit;
use crate::integrator::batch::Batch;
use crate::light::{EscapedRay, Unshadowed};
use crate::math::{Ray, Rgb, luminance};
use crate::simd::{Triple, accelerate};
use crate::world::{SurfacePoint, World};

/// The sampler's dimension for the light without shadows, which no bounce reaches.
const UNSHADOWED_DIMENSION: u32 = u32::MAX - 3;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Stage {
    /// It has met nothing but clear glass.
    #[default]
    Looking,
    /// To it a catcher is a surface like any other.
    Lost,
    Arrived,
    /// Its shadow ray and its next ray are on their way.
    Leaving,
    /// That ray has ended.
    Landed,
    Beyond,
}

/// What one path has to do with a catcher.
#[derive(Clone, Copy, Default)]
pub struct Catch {
    stage: Stage,
    /// The light that it had gathered before, and its throughput until then.
    front: Rgb,
    throughput: Rgb,
    position: Vec3,
    normal: Vec3,
    direction: Vec3,
    distance: f32,
    color: Rgb,
    fade: f32,
    /// Whether the camera's ray met glass.
    is_behind_glass: bool,
    /// What its shadow ray and its next ray would bring with nothing in the way.
    pub unshadowed: [Rgb; 2],
}

impl Catch {
    /// For the copy of a path that is split.
    pub fn lost() -> Self {
        Self { stage: Stage::Lost, ..Self::default() }
    }

    pub fn has_arrived(&self) -> bool {
        self.stage == Stage::Arrived
    }

    pub fn is_leaving(&self) -> bool {
        self.stage == Stage::Leaving
    }

    /// Whether its ray came from the catcher, which has left local lights to light sampling.
    pub fn has_landed(&self) -> bool {
        self.stage == Stage::Landed
    }

    /// Call it for each ray's end, before that is shaded.
    pub fn arrive(&mut self, world: &World, state: &mut PathState<f32>, ray: &Ray, hit: &Hit) {
        let material = || hit.primitive().map(|primitive| world.material(world.material_id_at(primitive)));
        self.stage = match self.stage {
            Stage::Looking => match material().filter(|_| state.bsdf_pdf.is_infinite()) {
                Some(material) if let Some(fade) = material.parameters.catcher_fade => {
                    let color = material.plain.map_or(Rgb::ONE, |bsdf| bsdf.color.into());
                    *self = Self { throughput: Rgb::ONE, direction: ray.direction, color, fade, ..*self };
                    state.depth = 0.0;
                    Stage::Arrived
                }
                Some(material) if material.transmits() => {
                    self.is_behind_glass = true;
                    Stage::Looking
                }
                _ => Stage::Lost,
            },
            Stage::Leaving => {
                // Catchers do not shade or light one another.
                if material().is_some_and(|material| material.is_catcher) {
                    (self.unshadowed[1], state.beta) = (Rgb::ZERO, Triple::splat(0.0));
                }
                Stage::Landed
            }
            Stage::Landed => Stage::Beyond,
            stage => stage,
        };
        self.distance += if matches!(self.stage, Stage::Looking | Stage::Arrived) { hit.t } else { 0.0 };
    }

    /// Starts the path afresh at the catcher.
    pub fn leave(&mut self, state: &mut PathState<f32>, color: &mut Vec4, point: &SurfacePoint<f32>) {
        let normal = Vec3::from(point.shading_normal);
        (self.front, self.throughput) = (color.truncate(), Rgb::from(state.beta) * state.eta_scale);
        self.position = point.spawn_point.position.into();
        self.normal = normal * normal.dot(point.spawn_point.normal.into()).signum();
        (*color, state.beta, state.eta_scale, self.stage) = (Vec4::W, Triple::splat(1.0), 1.0, Stage::Leaving);
    }
}

/// Turns the light that the caught paths have gathered into what their samples show.
///
/// `background` is the colour that the picture is meant to lie on, if that is known.
pub fn composite(
    world: &World,
    unshadowed: &Unshadowed,
    background: Option<Rgb>,
    catches: &[Catch],
    batch: &mut Batch<'_>,
    features: &mut [FeatureSample],
) {
    let lights = &world.lights;
    let mut known = (Vec4::NAN, Rgb::ZERO);
    let caught = catches.iter().enumerate().filter(|own| !matches!(own.1.stage, Stage::Looking | Stage::Lost));
    for (sample, catch) in caught {
        let time = batch.times.get(sample).copied().unwrap_or(0.0);
        // Most catchers are flat.
        let key = catch.normal.extend(if lights.has_motion() { time } else { 0.0 });
        if known.0 != key {
            known = (key, unshadowed.infinite(lights, catch.normal, time));
        }
        let mut irradiance = known.1;
        if lights.has_local_lights() {
            let shift = batch.samplers[sample].get_4d(UNSHADOWED_DIMENSION);
            irradiance +=
                accelerate!(world.simd(), V => lights.unshadowed_local::<V>(catch.position, catch.normal, shift, time));
        }
        let mut change = PI * (batch.colors[sample].truncate() - catch.unshadowed[0] - catch.unshadowed[1]);
        if catch.fade > 0.0 {
            let shares =
                (batch.camera.margins(&batch.rays[sample]) / catch.fade).clamp(glam::Vec2::ZERO, glam::Vec2::ONE);
            change *= (shares * (2.0 - shares)).element_product();
        }
        let share = |change: f32, whole: f32| if whole > 0.0 { 1.0 + change / whole } else { 1.0 };
        let (shown, lit, clear) = if world.has_backdrop {
            let ray = EscapedRay { direction: catch.direction, time, mollifies: false, is_from_camera: true };
            let backdrop =
                lights.escaped_radiance(ray, &PathState::from_camera(crate::world::MediumId::VACUUM).previous, |_| 1.0);
            (catch.throughput * backdrop, Rgb::from([0, 1, 2].map(|part| share(change[part], irradiance[part]))), 0.0)
        } else if catch.is_behind_glass && is_before_something_opaque(world, batch, sample) {
            // The pixel is opaque, so the catcher is painted in. Ahead it has to match the background, or the object's
            // outline would show in the glass. Where it is mirrored it is matte, as in any mirror.
            let is_ahead = catch.direction.dot(batch.rays[sample].direction) > 0.0;
            let color = match background {
                Some(background) if is_ahead => background,
                _ => catch.color * irradiance / PI,
            };
            let lit = share(luminance(change), luminance(irradiance));
            (catch.throughput * color, Rgb::splat(lit), 0.0)
        } else {
            // Alpha has no colour, so what tinted glass lets through beyond grey shows the catcher's own.
            let clear = catch.throughput.min_element();
            let lit = share(luminance(change), luminance(irradiance));
            ((catch.throughput - clear) * catch.color, Rgb::splat(lit), clear)
        };
        batch.colors[sample] = (catch.front + shown * lit).extend(1.0 - clear * lit.x);
        if let Some(features) = features.get_mut(sample) {
            features.replace(shown, catch.normal, catch.distance, [catch.front, shown * lit]);
            features.opacity = 1.0 - clear;
        }
    }
    // Whether a path through glass reaches a catcher is a matter of chance, and so is noise to be removed.
    for (features, _) in features.iter_mut().zip(catches).filter(|(_, catch)| catch.is_behind_glass) {
        features.opacity = 0.0;
    }
}

/// Whether a sample's camera ray would meet anything but a catcher, if no glass were in its way.
fn is_before_something_opaque(world: &World, batch: &mut Batch<'_>, sample: usize) -> bool {
    let viewer = batch.viewer(sample, 0);
    let hit = batch.tracer.trace_through_glass(&batch.rays[sample], &viewer);
    hit.primitive().is_some_and(|primitive| !world.material(world.material_id_at(primitive)).is_catcher)
}
