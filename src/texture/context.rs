//! Where on a surface textures are looked up.

use glam::{Affine2, Mat2, Vec2, Vec4};

/// The number of sets of texture coordinates that textures can use.
pub const UV_SETS: u8 = 8;

/// The values at a point of a surface that its textures read. Only those that its material needs are filled in.
#[derive(Clone, Copy, Debug)]
pub struct TextureContext {
    pub sets: [TexCoord; UV_SETS as usize],
    /// The interpolated colour and alpha of the vertices.
    pub color: Vec4,
}

/// One set of texture coordinates at a point.
#[derive(Clone, Copy, Debug)]
pub struct TexCoord {
    pub uv: Vec2,
    /// How far the coordinates change across the ray's cone, in two perpendicular directions along the surface.
    pub footprint: Mat2,
}

impl TexCoord {
    /// Coordinates without a footprint, which read the finest level of a mipmap.
    pub const fn point(uv: Vec2) -> Self {
        Self { uv, footprint: Mat2::ZERO }
    }
}

impl TextureContext {
    /// The context for a material that has no textures and no vertex colours.
    pub const NONE: Self = Self { sets: [TexCoord::point(Vec2::ZERO); UV_SETS as usize], color: Vec4::ONE };

    /// The coordinates that a mapping starts from.
    #[inline]
    pub fn of(&self, mapping: &UvMapping) -> &TexCoord {
        &self.sets[usize::from(mapping.set % UV_SETS)]
    }
}

/// The map from one of a surface's sets of (u, v) to a texture's (s, t). Both v and t run upward.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct UvMapping {
    pub set: u8,
    pub transform: Affine2,
}
