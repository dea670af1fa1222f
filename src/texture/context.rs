//! Where on a surface textures are looked up.

use glam::{Affine2, Mat2, Vec2, Vec4};

/// The sets of texture coordinates that textures can use.
pub const UV_SETS: u8 = 8;

/// What a point of a surface gives its textures. Only what its material needs is filled in.
#[derive(Clone, Copy, Debug)]
pub struct TextureContext {
    pub sets: [TexCoord; UV_SETS as usize],
    /// The vertices' colour and alpha.
    pub color: Vec4,
}

#[derive(Clone, Copy, Debug)]
pub struct TexCoord {
    pub uv: Vec2,
    /// How far the coordinates change across the ray's cone, in two perpendicular directions along the surface.
    pub footprint: Mat2,
}

impl TexCoord {
    pub const fn point(uv: Vec2) -> Self {
        Self { uv, footprint: Mat2::ZERO }
    }
}

impl TextureContext {
    pub const NONE: Self = Self { sets: [TexCoord::point(Vec2::ZERO); UV_SETS as usize], color: Vec4::ONE };

    #[inline]
    pub fn of(&self, mapping: &UvMapping) -> &TexCoord {
        &self.sets[usize::from(mapping.set % UV_SETS)]
    }
}

/// From one of a surface's sets of (u, v) to a texture's (s, t). Both v and t run upward.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct UvMapping {
    pub set: u8,
    pub transform: Affine2,
}
