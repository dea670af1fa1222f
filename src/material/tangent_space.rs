//! The inputs that are directions on the surface: normal maps, bump maps and the direction of anisotropy.

use glam::{Vec2, Vec3};

use super::input::Input;
use super::parameters::{BumpUnit, MaterialParameters};
use super::prepared::Material;
use crate::texture::{TextureContext, UvMapping};

/// The directions in which u and v grow, and the shading normal.
#[derive(Clone, Copy, Debug)]
pub struct TangentFrame {
    pub tangent: Vec3,
    pub bitangent: Vec3,
    pub normal: Vec3,
    /// Whether the tangents are a file's own. Those already follow the textures, however their mappings are turned.
    pub is_from_file: bool,
}

impl TangentFrame {
    /// Takes a vector along a texture's s and t into the world.
    fn along(&self, vector: Vec2, mapping: Option<&UvMapping>) -> Vec3 {
        let mut along_uv = vector;
        if let Some(mapping) = mapping
            && !self.is_from_file
        {
            // The rows of the mapping's matrix are the gradients of s and t over (u, v).
            let gradients = mapping.transform.matrix2.transpose();
            along_uv =
                vector.x * gradients.x_axis.normalize_or(Vec2::X) + vector.y * gradients.y_axis.normalize_or(Vec2::Y);
        }
        along_uv.x * self.tangent + along_uv.y * self.bitangent
    }
}

impl MaterialParameters {
    /// The set of texture coordinates that the tangents follow, if the material needs any.
    pub(super) fn tangent_set(&self) -> Option<u8> {
        let directional = [Input::Normal, Input::Bump, Input::ClearcoatNormal, Input::AnisotropyDirection];
        match directional.into_iter().find_map(|input| self[input].mappings().next()) {
            Some(mapping) => Some(mapping.set),
            None if self[Input::Anisotropy].is_zero() => None,
            None => Some(0),
        }
    }
}

impl Material {
    /// The unit normal that a normal map gives. It never points into the surface.
    fn mapped_normal(&self, input: Input, context: &TextureContext, frame: &TangentFrame) -> Vec3 {
        let vector = self.value(input, context);
        let normal =
            frame.along(vector.truncate(), self.parameters[input].mapping()) + vector.z.max(0.0) * frame.normal;
        normal.normalize_or(frame.normal)
    }

    /// The shading normal. The normal map turns it, and the bump map then tilts it away from the slope (J. Blinn,
    /// 1978). `uv_gradients` gives the gradients of u and of v over the surface, for heights that are lengths.
    pub fn normal(
        &self,
        context: &TextureContext,
        frame: &TangentFrame,
        uv_gradients: impl FnOnce() -> [Vec3; 2],
    ) -> Vec3 {
        let normal = self.mapped_normal(Input::Normal, context, frame);
        if self.parameters.bump_unit == BumpUnit::Length {
            let slopes = self.parameters[Input::Bump].gradient(context);
            let [of_u, of_v] = uv_gradients();
            return (normal - (slopes.x * of_u + slopes.y * of_v).reject_from_normalized(normal)).normalize_or(normal);
        }
        let Some(bump) = self.parameters[Input::Bump].image() else { return normal };
        // The slopes are measured in the texture, so its mapping applies even to a file's own tangents.
        let slopes = bump.slopes(context.of(&bump.mapping));
        let uphill = TangentFrame { is_from_file: false, ..*frame }.along(slopes, Some(&bump.mapping));
        (normal - uphill).normalize_or(normal)
    }

    pub fn clearcoat_normal(&self, context: &TextureContext, frame: &TangentFrame) -> Vec3 {
        self.mapped_normal(Input::ClearcoatNormal, context, frame)
    }

    /// The direction in which the highlight is stretched, of any length.
    pub fn anisotropy_direction(&self, context: &TextureContext, frame: &TangentFrame) -> Vec3 {
        let direction = self.value(Input::AnisotropyDirection, context).truncate();
        let mapping = self.parameters[Input::AnisotropyDirection].mapping();
        frame.along(Vec2::from_angle(self.parameters.anisotropy_rotation).rotate(direction), mapping)
    }
}
