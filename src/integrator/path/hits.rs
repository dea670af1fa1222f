//! The stage that sorts the rays' hits into the queues for lights and materials.

use super::queues::{AreaLightWork, HitQueues, MaterialWork};
use super::shading::{ShadingPoint, sample_band};
use super::state::{PathId, PathState};
use super::windows::WindowPassage;
use crate::accel::Hit;
use crate::bsdf::{Bsdf, Scattering};
use crate::integrator::batch::Batch;
use crate::math::{Ray, Rgb};
use crate::simd::Triple;
use crate::texture::TextureContext;
use crate::world::{Media, MediumId, World};

/// The sampler's dimension that picks a path's band of the spectrum, which no bounce reaches.
const BAND_DIMENSION: u32 = u32::MAX;

pub struct HitStage<'a, 'w> {
    pub world: &'w World,
    pub max_depth: f32,
    pub batch: &'a mut Batch<'w>,
    pub states: &'a mut [PathState<f32>],
    /// One for each path, or none if the world has no windows.
    pub passages: &'a mut [WindowPassage],
    pub media: &'a mut Media,
    pub sorted: &'a mut HitQueues,
}

impl HitStage<'_, '_> {
    /// Queues what is to be done at the end of a ray. Returns false, having done nothing, if that takes
    /// [`Self::shade`].
    #[inline(always)]
    pub fn enqueue(&mut self, path: PathId, ray: &Ray, hit: &Hit) -> bool {
        let (world, state, features) = (self.world, &mut self.states[path.index()], self.world.features);
        if features.windows {
            self.passages[path.index()].arrive(state, ray, hit.t);
        }
        let Some(primitive) = hit.primitive() else {
            self.sorted.escaped.push(path, ray.direction);
            return true;
        };
        if state.depth >= self.max_depth {
            return !world.material(world.material_id_at(primitive)).emits;
        } else if features.rich_materials && world.material(world.material_id_at(primitive)).plain.is_none() {
            return false;
        }
        let Some(interaction) = world.interaction(ray, hit) else { return true };
        let (material, medium) = (interaction.material, MediumId::from_float(state.medium));
        let Some(mut bsdf) = material.plain else { return false };
        let mut beyond = medium;
        if let Some(checker) = &material.checker {
            bsdf.color = Triple::from_vec3(checker.eval(interaction.uv(checker.mapping.set)));
        } else if material.volume.is_some() {
            if features.windows || features.dispersion || world.may_have_twin(primitive) {
                return false;
            }
            let crossing = self.media.cross(world, medium, interaction.material_id, interaction.is_front_face(ray));
            if crossing.is_false {
                return false;
            }
            bsdf = Bsdf::dielectric(bsdf.color.into(), bsdf.alpha, crossing.eta(world, 0.0), bsdf.scattering);
            beyond = crossing.beyond;
        }
        if features.windows {
            self.passages[path.index()] = WindowPassage::NONE;
        }
        absorb(world, self.media, state, hit.t);
        let work = MaterialWork::new(&interaction, ray, hit, bsdf, interaction.shading_normal, beyond);
        self.sorted.materials[bsdf.kind as usize].push(path, work);
        true
    }

    /// The same for any material. `context` is only memory to work in.
    #[inline(always)]
    pub fn shade(&mut self, path: PathId, ray: &Ray, hit: &Hit, context: &mut TextureContext) {
        let (world, state) = (self.world, &mut self.states[path.index()]);
        let Some(interaction) = &world.interaction(ray, hit) else { return };
        let (material, position, sampler) =
            (interaction.material, interaction.position.as_vec3(), self.batch.samplers[path.index()]);
        absorb(world, self.media, state, hit.t);
        interaction.update_context(context, self.batch.camera.cone_width(position, sampler.index()));
        let passage = self.passages.get_mut(path.index());
        if material.emits && (interaction.is_front_face(ray) || material.is_two_sided()) {
            let is_sampled = passage.as_ref().is_none_or(|passage| passage.reaches(position));
            let (normal, radiance) = (interaction.face_forward(ray), material.emission(context));
            let bsdf_pdf = if is_sampled { state.bsdf_pdf } else { f32::INFINITY };
            self.sorted.area_lights.push(path, AreaLightWork { hit: *hit, position, normal, radiance, bsdf_pdf });
        }
        if state.depth >= self.max_depth || material.is_unlit() {
            return;
        }

        let at = ShadingPoint { world, ray, hit, interaction, context };
        let medium = MediumId::from_float(state.medium);
        let crossing = at.crossing(self.media, medium, &mut self.batch.tracer);
        let (mut eta, mut beyond) = (1.0, medium);
        if let Some(crossing) = crossing {
            if state.band.is_infinite() && !crossing.is_false && crossing.disperses(world) {
                let (band, color) = sample_band(sampler.get_4d(BAND_DIMENSION)[0]);
                (state.band, state.beta) = (band, state.beta * Triple::from_vec3(color));
            }
            (eta, beyond) =
                (crossing.eta(world, if state.band.is_finite() { state.band } else { 0.0 }), crossing.beyond);
        }
        if let Some(passage) = passage {
            passage.leave(state, &at, crossing.as_ref(), eta);
        }

        let is_false = crossing.is_some_and(|crossing| crossing.is_false);
        // Glass that changes nothing takes the ray through a false boundary, and is not counted as a bounce.
        state.depth -= f32::from(is_false);
        let simple = if is_false {
            Some(Bsdf::dielectric(Rgb::ONE, 0.0, 1.0, Scattering::Single))
        } else {
            material.simple_bsdf(context, eta)
        };
        let (queue, bsdf, normal) = match simple {
            Some(bsdf) => (&mut self.sorted.materials[bsdf.kind as usize], bsdf, at.normal(bsdf.kind)),
            None => {
                let bsdf = self.sorted.principled_bsdfs.push_mut(at.principled_bsdf(eta));
                (
                    &mut self.sorted.principled,
                    Bsdf { eta, ..Bsdf::diffuse(Rgb::ZERO, Scattering::Single) },
                    bsdf.normal(),
                )
            }
        };
        queue.push(path, MaterialWork::new(interaction, ray, hit, bsdf, normal, beyond));
    }
}

/// The Beer-Lambert law, over the ray that has just ended.
#[inline(always)]
fn absorb(world: &World, media: &Media, state: &mut PathState<f32>, distance: f32) {
    if world.features.absorption && state.medium != MediumId::VACUUM.to_float() {
        let sigma_a = media.sigma_a(world, MediumId::from_float(state.medium));
        if sigma_a != Rgb::ZERO {
            state.beta = state.beta * Triple::from_vec3((-distance * sigma_a).exp());
        }
    }
}
