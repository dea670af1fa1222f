//! The facts about a sample's first hit that image layers show, also known as arbitrary output variables (AOVs).

use glam::Vec3;

use super::batch::Batch;
use super::path::DenoiserGuides;
use crate::math::Rgb;

/// The surface that a sample's camera ray meets.
#[derive(Clone, Copy)]
pub struct FirstHit {
    pub albedo: Rgb,
    /// The shading normal in world space, or zero for a miss.
    pub normal: Vec3,
    /// The distance along the view's axis.
    pub depth: f32,
    /// The object's number counted from 1, or 0 for a miss.
    pub object: u32,
    /// A number above 0, which is larger the nearer the sample is to its pixel's centre.
    pub closeness: f32,
}

impl FirstHit {
    /// The values for a sample whose ray hits nothing.
    #[inline(always)]
    pub fn miss(closeness: f32) -> Self {
        Self { albedo: Rgb::ZERO, normal: Vec3::ZERO, depth: f32::INFINITY, object: 0, closeness }
    }

    /// Fills in the surface that one sample of a traced batch has hit, if there is one.
    #[inline(always)]
    pub fn record(&mut self, batch: &Batch<'_>, sample: usize) {
        let Some(interaction) = batch.first_interaction(sample) else { return };
        let cone_width = batch.camera.cone_width(interaction.position.as_vec3(), batch.samplers[sample].index());
        self.albedo = interaction.material.color(&interaction.texture_context(cone_width));
        self.normal = interaction.shading_normal;
        self.depth = batch.camera.depth(batch.rays[sample].at(interaction.t).into());
        self.object = interaction.object as u32 + 1;
    }

    /// Takes the albedo and the normal of the surface that the sample's path saw in a mirror or through glass, if any.
    pub fn look_through(&mut self, guides: &DenoiserGuides) {
        if let Some(surface) = guides.seen_through {
            self.albedo = surface.albedo;
            self.normal = surface.normal;
        }
    }
}
