//! The albedo and the normal that a sample sees, which other programs' denoisers take as guides.

use glam::Vec3;

use super::batch::Batch;
use super::path::DenoiserGuides;
use crate::math::Rgb;

/// The surface that a sample's camera ray meets. Both values are zero for a miss.
#[derive(Clone, Copy, Default)]
pub struct FirstHit {
    pub albedo: Rgb,
    /// The shading normal in world space.
    pub normal: Vec3,
}

impl FirstHit {
    /// The surface that one sample of a traced batch has hit.
    #[inline(always)]
    pub fn of(batch: &Batch<'_>, sample: usize) -> Self {
        let Some(interaction) = batch.first_interaction(sample) else { return Self::default() };
        let cone_width = batch.camera.cone_width(interaction.position.as_vec3(), batch.samplers[sample].index());
        let albedo = interaction.material.color(&interaction.texture_context(cone_width));
        Self { albedo, normal: interaction.shading_normal }
    }

    /// Takes the albedo and the normal of the surface that the sample's path saw in a mirror or through glass, if any.
    pub fn look_through(&mut self, guides: &DenoiserGuides) {
        if let Some(surface) = guides.seen_through {
            self.albedo = surface.albedo;
            self.normal = surface.normal;
        }
    }
}
