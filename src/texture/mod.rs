//! Values that vary over a surface.

use std::sync::Arc;

use glam::{Affine2, Vec2, Vec3};
use rustc_hash::FxHashMap;

use crate::image::{Bitmap, ColorEncoding, WrapMode};
use crate::math::Rgb;

#[derive(Clone, Debug)]
pub enum Texture {
    Constant(Rgb),
    /// `squares` to a unit of u and of v.
    Checker {
        colors: [Rgb; 2],
        squares: Vec2,
    },
    Image {
        bitmap: Arc<Bitmap>,
        encoding: ColorEncoding,
        tint: Rgb,
        transform: Affine2,
        wrap: [WrapMode; 2],
    },
}

impl Texture {
    #[inline]
    pub fn eval(&self, uv: Vec2) -> Rgb {
        if let Self::Constant(color) = self { *color } else { self.look_up(uv) }
    }

    fn look_up(&self, uv: Vec2) -> Rgb {
        match self {
            Self::Constant(color) => *color,
            Self::Checker { colors, squares } => colors[((uv * *squares).floor().element_sum() as i64 & 1) as usize],
            Self::Image { bitmap, encoding, tint, transform, wrap } => {
                let st = transform.transform_point2(uv);
                *tint * bitmap.bilinear(Vec2::new(st.x, 1.0 - st.y), *encoding, *wrap).truncate()
            }
        }
    }

    pub fn varies(&self) -> bool {
        !matches!(self, Self::Constant(_))
    }

    /// The mean over the whole texture.
    pub fn mean(&self, known: &mut BitmapMeans) -> Rgb {
        match self {
            Self::Constant(color) => *color,
            Self::Checker { colors: [a, b], .. } => a.midpoint(*b),
            Self::Image { bitmap, encoding, tint, .. } => {
                *tint
                    * *known
                        .0
                        .entry((Arc::as_ptr(bitmap), *encoding))
                        .or_insert_with(|| bitmap.mean(*encoding).truncate())
            }
        }
    }
}

impl From<Vec3> for Texture {
    fn from(color: Rgb) -> Self {
        Self::Constant(color)
    }
}

/// The means found so far, since many textures may share a bitmap.
#[derive(Default)]
pub struct BitmapMeans(FxHashMap<(*const Bitmap, ColorEncoding), Rgb>);

#[cfg(test)]
mod tests {
    use super::*;
    use crate::image::Texels;

    #[test]
    fn images_have_v_upward_and_blend_after_decoding() {
        let bitmap = Arc::new(Bitmap {
            size: [2, 2],
            layout: crate::image::Layout::Grey,
            texels: Texels::Bytes(vec![255, 0, 188, 0]),
        });
        let image = |wrap| Texture::Image {
            bitmap: bitmap.clone(),
            encoding: ColorEncoding::Srgb,
            tint: Rgb::ONE,
            transform: Affine2::IDENTITY,
            wrap: [wrap; 2],
        };
        let eval = |wrap, u, v| image(wrap).eval(Vec2::new(u, v)).x;
        assert_eq!(
            [
                eval(WrapMode::Repeat, 0.25, 0.75),
                eval(WrapMode::Repeat, 0.5, 0.75),
                eval(WrapMode::Repeat, -0.25, 0.75)
            ],
            [1.0, 0.5, 0.0]
        );
        assert_eq!([eval(WrapMode::Clamp, -7.0, 0.75), eval(WrapMode::Mirror, -0.25, 0.75)], [1.0, 1.0]);
        assert!((eval(WrapMode::Repeat, 0.25, 0.25) - 0.5029).abs() < 1e-4);
    }

    #[test]
    fn a_checker_alternates_across_zero() {
        let checker = Texture::Checker { colors: [Rgb::ZERO, Rgb::ONE], squares: Vec2::splat(2.0) };
        assert_eq!([-0.7, -0.2, 0.2, 0.7].map(|u| checker.eval(Vec2::new(u, 0.1)).x), [0.0, 1.0, 0.0, 1.0]);
    }
}
