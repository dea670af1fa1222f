//! The stage that sorts the rays' hits into the queues for lights and materials.

use glam::Vec3;

use super::queues::{AreaLightWork, HitQueues, MaterialWork};
use super::shading::{ShadingPoint, sample_band};
use super::state::{PathId, PathState};
use super::windows::WindowPassage;
use crate::accel::Hit;
use crate::bsdf::{Bsdf, Scattering};
use crate::integrator::batch::Batch;
use crate::math::{Ray, Rgb};
use crate::simd::Triple;
use crate::world::{Media, MediumId, SurfaceInteraction, World};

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

impl<'w> HitStage<'_, 'w> {
    /// Finds the hit's interaction, absorbs the light along its ray, and queues what is to be done there.
    #[inline(always)]
    pub fn enqueue(&mut self, path: PathId, ray: &Ray, hit: &Hit) {
        let (world, state) = (self.world, &mut self.states[path.index()]);
        if let Some(passage) = self.passages.get_mut(path.index()) {
            passage.arrive(state, ray, hit.t);
        }
        let Some(primitive) = hit.primitive() else {
            return self.sorted.escaped.push(path, ray.direction);
        };
        let scatters = state.depth < self.max_depth;
        if !scatters && !world.material(world.material_id_at(primitive)).emits {
            return;
        }
        let Some(interaction) = world.interaction(ray, hit) else { return };
        let medium = MediumId::from_float(state.medium);
        if world.features.absorption && medium != MediumId::VACUUM {
            // The Beer-Lambert law.
            state.beta = state.beta * Triple::from_vec3((-hit.t * self.media.sigma_a(world, medium)).exp());
        }
        match interaction.material.plain {
            Some(bsdf) => {
                if let Some(passage) = self.passages.get_mut(path.index()) {
                    *passage = WindowPassage::NONE;
                }
                let work = MaterialWork::new(&interaction, ray, hit, bsdf, interaction.shading_normal, medium);
                self.sorted.materials[bsdf.kind as usize].push(path, work);
            }
            None => self.shade(path, ray, hit, interaction, scatters),
        }
    }

    /// For a material that is textured, emits, or lets light through.
    #[inline(always)]
    fn shade(&mut self, path: PathId, ray: &Ray, hit: &Hit, interaction: SurfaceInteraction<'w>, scatters: bool) {
        let (world, state, material) = (self.world, &mut self.states[path.index()], interaction.material);
        let (position, sampler) = (interaction.position.as_vec3(), self.batch.samplers[path.index()]);
        let context = interaction.texture_context(|| self.batch.camera.cone_width(position, sampler.index()));
        let passage = self.passages.get_mut(path.index());
        if material.emits && (interaction.is_front_face(ray) || material.is_two_sided()) {
            let is_sampled = passage.as_ref().is_none_or(|passage| passage.reaches(position));
            let (normal, radiance) = (interaction.face_forward(ray), material.emission(&context));
            let bsdf_pdf = if is_sampled { state.bsdf_pdf } else { f32::INFINITY };
            self.sorted.area_lights.push(path, AreaLightWork { hit: *hit, position, normal, radiance, bsdf_pdf });
        }
        if !scatters || material.is_unlit() {
            return;
        }

        let at = ShadingPoint { world, ray, hit, interaction: &interaction, context: &context };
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

        let mut push = |bsdf: Bsdf<f32>, normal: Vec3| {
            self.sorted.materials[bsdf.kind as usize]
                .push(path, MaterialWork::new(&interaction, ray, hit, bsdf, normal, beyond));
        };
        if crossing.is_some_and(|crossing| crossing.is_false) {
            // Glass that changes nothing takes the ray through, and is not counted as a bounce.
            state.depth -= 1.0;
            push(Bsdf::dielectric(Rgb::ONE, 0.0, 1.0, Scattering::Single), interaction.geometric_normal);
        } else if let Some(bsdf) = material.simple_bsdf(&context, eta) {
            push(bsdf, at.normal(bsdf.kind));
        } else {
            let bsdf = at.principled_bsdf(eta);
            let stand_in = Bsdf { eta, ..Bsdf::diffuse(Rgb::ZERO, Scattering::Single) };
            self.sorted
                .principled
                .push(path, MaterialWork::new(&interaction, ray, hit, stand_in, bsdf.normal(), beyond));
            self.sorted.principled_bsdfs.push(bsdf);
        }
    }
}
