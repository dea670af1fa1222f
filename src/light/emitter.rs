//! The radiance of an emissive surface, at a point that light sampling has picked.

use glam::{Vec2, Vec3};

use crate::material::{Input, Material};
use crate::math::Rgb;
use crate::texture::{BitmapMeans, TextureContext};

/// The emission of one material, which all its area lights share.
pub struct Emitter {
    /// The material, or `None` if the radiance is the `mean` everywhere and in all directions.
    varying: Option<Material>,
    pub mean: Rgb,
    pub is_two_sided: bool,
}

/// The values at a point of an emissive surface from which its radiance is looked up.
#[derive(Clone, Copy)]
pub struct EmitterPoint {
    /// The texture coordinates for the emission, for the alpha and for the clear coat. See [`Emitter::uv_sets`].
    pub uvs: [Vec2; 3],
    /// The vertices' alpha.
    pub alpha: f32,
}

impl EmitterPoint {
    /// The point of a triangle at barycentric coordinates.
    pub fn between(corners: &[Self; 3], weights: Vec3) -> Self {
        let uv = |input: usize| (0..3).map(|corner| weights[corner] * corners[corner].uvs[input]).sum();
        Self { uvs: [uv(0), uv(1), uv(2)], alpha: weights.dot(corners.map(|corner| corner.alpha).into()) }
    }
}

impl Emitter {
    pub fn uniform(radiance: Rgb, is_two_sided: bool) -> Self {
        Self { varying: None, mean: radiance, is_two_sided }
    }

    pub fn new(material: &Material, means: &mut BitmapMeans) -> Self {
        let emission = &material.parameters[Input::Emission];
        let is_two_sided = material.is_two_sided();
        let is_uniform = !emission.varies() && !material.is_masked && material.parameters[Input::Clearcoat].is_zero();
        if is_uniform {
            return Self::uniform(material.emission(&TextureContext::NONE, 1.0), is_two_sided);
        }
        Self { varying: Some(material.clone()), mean: Input::Emission.clamp(emission.mean(means)), is_two_sided }
    }

    pub fn varies(&self) -> bool {
        self.varying.is_some()
    }

    /// The sets of texture coordinates that an [`EmitterPoint`] holds.
    pub fn uv_sets(&self) -> [u8; 3] {
        let set = |input| Some(self.varying.as_ref()?.parameters[input].mapping()?.set);
        [Input::Emission, Input::Alpha, Input::Clearcoat].map(|input| set(input).unwrap_or_default())
    }

    /// An estimate of the mean radiance over a triangle, from six points. The points may all miss a bright spot, so a
    /// tenth is the whole texture's mean, and every triangle has a chance of being sampled.
    pub fn mean_over(&self, corners: &[EmitterPoint; 3]) -> Rgb {
        let barycentrics = Vec3::AXES.into_iter().flat_map(|axis| [0.1 + 0.7 * axis, 0.45 - 0.35 * axis]);
        let sum: Rgb = barycentrics.map(|weights| self.radiance(EmitterPoint::between(corners, weights), 1.0)).sum();
        0.15 * sum + 0.1 * self.mean
    }

    /// The radiance from a point at this angle to the normal. Where alpha takes the surface away, it takes the light
    /// away too.
    pub fn radiance(&self, point: EmitterPoint, cos_theta: f32) -> Rgb {
        let Some(material) = &self.varying else { return self.mean };
        let mut context = TextureContext::NONE;
        for (set, uv) in self.uv_sets().into_iter().zip(point.uvs) {
            context.sets[usize::from(set)].uv = uv;
        }
        context.color.w = point.alpha;
        material.emission(&context, cos_theta) * material.coverage(&context)
    }
}
