//! The ways in which an image covers the sphere of directions.

use std::f32::consts::FRAC_2_PI;
use std::sync::Arc;

use glam::{Vec2, Vec3};

use super::bitmap::{Bitmap, ColorEncoding, TexelLayout, Texels, WrapMode};
use crate::base::par_map;
use crate::math::equirectangular_direction;

/// How a map of the sky covers the sphere of directions.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Deserialize, serde::Serialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum SkyLayout {
    /// Latitude and longitude: +Y in row 0, -Z in the middle, +X at three quarters.
    #[default]
    LatLong,
    /// The square octahedral map of pbrt 4: +Y in the middle, +X to the right, +Z at the top, and -Y in the corners.
    EqualArea,
}

impl SkyLayout {
    /// A map in this layout as one in latitude and longitude.
    pub fn to_lat_long(self, map: Arc<Bitmap>) -> Arc<Bitmap> {
        if self == Self::LatLong {
            return map;
        }
        // The equator crosses twice the square's side in texels, and a meridian less than one side.
        let height = map.size[1].max(32);
        let width = 2 * height;
        let row = |y: usize| {
            let texel = |x: usize| {
                let uv = Vec2::new((x as f32 + 0.5) / width as f32, (y as f32 + 0.5) / height as f32);
                let position = equal_area_position(equirectangular_direction(uv));
                map.bilinear(position, ColorEncoding::Srgb, [WrapMode::Clamp; 2]).truncate().to_array()
            };
            (0..width).flat_map(texel).collect::<Vec<f32>>()
        };
        let texels = Texels::Floats(par_map(0..height, row).concat());
        Bitmap { size: [width, height], layout: TexelLayout::Rgb, texels }.into()
    }
}

/// Where a unit direction lies in the square. The upper hemisphere is the inner diamond, whose rings have the area of
/// their caps. The lower one is folded out into the corners.
///
/// P. Clarberg, *Fast Equal-Area Mapping of the (Hemi)Sphere using SIMD*, 2008.
fn equal_area_position(direction: Vec3) -> Vec2 {
    let across = Vec2::new(direction.x, -direction.z);
    let radius = (1.0 - direction.y.abs()).max(0.0).sqrt();
    let quarter_turns = across.y.abs().atan2(across.x.abs()) * FRAC_2_PI;
    let inner = radius * Vec2::new(1.0 - quarter_turns, quarter_turns);
    let in_quadrant = if direction.y < 0.0 { 1.0 - Vec2::new(inner.y, inner.x) } else { inner };
    0.5 + 0.5 * in_quadrant.copysign(across)
}
