//! The inputs that are directions on the surface: normal maps, bump maps and the direction of anisotropy.

use glam::{Vec2, Vec3};

use super::input::Input;
use super::prepared::Material;
use crate::texture::{TextureContext, UvMapping};

/// The directions in which u and v grow, and the shading normal.
#[derive(Clone, Copy, Debug)]
pub struct TangentFrame {
    pub tangent: Vec3,
    pub bitangent: Vec3,
    pub normal: Vec3,
    /// A file's own tangents are those of its textures, however these are turned.
    pub is_from_file: bool,
}

impl TangentFrame {
    /// From a vector along a texture's s and t to one in the world.
    fn along(&self, vector: Vec2, mapping: Option<&UvMapping>) -> Vec3 {
        let turned = mapping.filter(|_| !self.is_from_file).map_or(vector, |mapping| {
            let gradients = mapping.transform.matrix2.transpose();
            vector.x * gradients.x_axis.normalize_or(Vec2::X) + vector.y * gradients.y_axis.normalize_or(Vec2::Y)
        });
        turned.x * self.tangent + turned.y * self.bitangent
    }
}

impl Material {
    /// The set of texture coordinates that its tangents follow, if it needs any.
    pub fn tangent_set(&self) -> Option<u8> {
        let mapped = [Input::Normal, Input::Bump, Input::ClearcoatNormal, Input::AnisotropyDirection];
        let set = mapped.into_iter().find_map(|input| self.parameters[input].mapping()).map(|mapping| mapping.set);
        set.or((!self.parameters[Input::Anisotropy].is_zero()).then_some(0))
    }

    fn mapped(&self, input: Input, context: &TextureContext, frame: &TangentFrame) -> Vec3 {
        let vector = self.value(input, context);
        let normal =
            frame.along(vector.truncate(), self.parameters[input].mapping()) + vector.z.max(0.0) * frame.normal;
        normal.normalize_or(frame.normal)
    }

    /// The normal as the normal map turns it, and the bump map tilts that (J. Blinn, 1978).
    pub fn normal(&self, context: &TextureContext, frame: &TangentFrame) -> Vec3 {
        let normal = self.mapped(Input::Normal, context, frame);
        let Some(bump) = self.parameters[Input::Bump].image() else { return normal };
        let uphill = TangentFrame { is_from_file: false, ..*frame }
            .along(bump.slopes(context.of(&bump.mapping)), Some(&bump.mapping));
        (normal - uphill).normalize_or(normal)
    }

    pub fn clearcoat_normal(&self, context: &TextureContext, frame: &TangentFrame) -> Vec3 {
        self.mapped(Input::ClearcoatNormal, context, frame)
    }

    /// The direction in which the highlight is stretched, of any length.
    pub fn anisotropy_direction(&self, context: &TextureContext, frame: &TangentFrame) -> Vec3 {
        let direction = self.value(Input::AnisotropyDirection, context).truncate();
        let mapping = self.parameters[Input::AnisotropyDirection].mapping();
        frame.along(Vec2::from_angle(self.parameters.anisotropy_rotation).rotate(direction), mapping)
    }
}
