//! Values that vary over a surface.

use std::sync::{Arc, LazyLock};

use glam::{Affine2, Vec2, Vec3};

use super::Rgb;
use crate::format::Wrap;
use crate::format::image::{Bitmap, Texels, srgb_to_linear};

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
        encoding: Encoding,
        tint: Rgb,
        transform: Affine2,
        wrap: [Wrap; 2],
    },
}

/// What the integers of an image stand for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    Srgb,
    Linear,
}

static LINEAR_OF_BYTE: LazyLock<[f32; 256]> =
    LazyLock::new(|| std::array::from_fn(|byte| srgb_to_linear(byte as f32 / 255.0)));

impl Bitmap {
    /// Never negative or NaN, whatever the file holds.
    #[inline]
    pub(super) fn texel(&self, index: usize, encoding: Encoding) -> Rgb {
        match (&self.texels, encoding) {
            (Texels::Bytes(texels), Encoding::Srgb) => {
                texels[index].map(|byte| LINEAR_OF_BYTE[usize::from(byte)]).into()
            }
            (Texels::Bytes(texels), Encoding::Linear) => texels[index].map(|byte| f32::from(byte) / 255.0).into(),
            (Texels::Words(texels), Encoding::Srgb) => {
                texels[index].map(|word| srgb_to_linear(f32::from(word) / 65535.0)).into()
            }
            (Texels::Words(texels), Encoding::Linear) => texels[index].map(|word| f32::from(word) / 65535.0).into(),
            (Texels::Floats(texels), _) => texels[index].map(|value| if value > 0.0 { value.min(1e20) } else { 0.0 }),
        }
    }

    /// Between the four nearest texels. `place` runs from 0 to 1, rightward and downward.
    pub(super) fn bilinear(&self, place: Vec2, encoding: Encoding, wrap: [Wrap; 2]) -> Rgb {
        let [([left, right], across), ([top, bottom], down)] = [0, 1].map(|axis| {
            let size = self.size[axis] as i64;
            let at = (place[axis] * self.size[axis] as f32 - 0.5).clamp(-1e9, 1e9);
            let wrapped = |texel: i64| match wrap[axis] {
                Wrap::Repeat => texel.rem_euclid(size),
                Wrap::Mirror => texel.rem_euclid(2 * size).min((-1 - texel).rem_euclid(2 * size)),
                Wrap::Clamp => texel.clamp(0, size - 1),
            };
            ([0, 1].map(|step| wrapped(at.floor() as i64 + step) as usize), (at - at.floor()).max(0.0))
        });
        let row = |row: usize| {
            self.texel(row * self.size[0] + left, encoding)
                .lerp(self.texel(row * self.size[0] + right, encoding), across)
        };
        row(top).lerp(row(bottom), down)
    }
}

impl Texture {
    #[inline]
    pub fn at(&self, uv: Vec2) -> Rgb {
        if let Self::Constant(color) = self { *color } else { self.look_up(uv) }
    }

    fn look_up(&self, uv: Vec2) -> Rgb {
        match self {
            Self::Constant(color) => *color,
            Self::Checker { colors, squares } => colors[((uv * *squares).floor().element_sum() as i64 & 1) as usize],
            Self::Image { bitmap, encoding, tint, transform, wrap } => {
                let place = transform.transform_point2(uv);
                *tint * bitmap.bilinear(Vec2::new(place.x, 1.0 - place.y), *encoding, *wrap)
            }
        }
    }

    pub fn varies(&self) -> bool {
        !matches!(self, Self::Constant(_))
    }

    /// The mean over the whole texture.
    pub fn mean(&self) -> Rgb {
        match self {
            Self::Constant(color) => *color,
            Self::Checker { colors: [a, b], .. } => a.midpoint(*b),
            Self::Image { bitmap, encoding, tint, .. } => {
                let count = bitmap.size[0] * bitmap.size[1];
                *tint
                    * ((0..count).map(|index| bitmap.texel(index, *encoding).as_dvec3()).sum::<glam::DVec3>()
                        / count as f64)
                        .as_vec3()
            }
        }
    }
}

impl From<Vec3> for Texture {
    fn from(color: Rgb) -> Self {
        Self::Constant(color)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn images_have_v_upward_and_blend_after_decoding() {
        let bitmap = Arc::new(Bitmap { size: [2, 2], texels: Texels::Bytes(vec![[255; 3], [0; 3], [188; 3], [0; 3]]) });
        let image = |wrap| Texture::Image {
            bitmap: bitmap.clone(),
            encoding: Encoding::Srgb,
            tint: Rgb::ONE,
            transform: Affine2::IDENTITY,
            wrap: [wrap; 2],
        };
        let at = |wrap, u, v| image(wrap).at(Vec2::new(u, v)).x;
        assert_eq!(
            [at(Wrap::Repeat, 0.25, 0.75), at(Wrap::Repeat, 0.5, 0.75), at(Wrap::Repeat, -0.25, 0.75)],
            [1.0, 0.5, 0.0]
        );
        assert_eq!([at(Wrap::Clamp, -7.0, 0.75), at(Wrap::Mirror, -0.25, 0.75)], [1.0, 1.0]);
        assert!((at(Wrap::Repeat, 0.25, 0.25) - 0.5029).abs() < 1e-4);
    }

    #[test]
    fn a_checker_alternates_across_zero() {
        let checker = Texture::Checker { colors: [Rgb::ZERO, Rgb::ONE], squares: Vec2::splat(2.0) };
        assert_eq!([-0.7, -0.2, 0.2, 0.7].map(|u| checker.at(Vec2::new(u, 0.1)).x), [0.0, 1.0, 0.0, 1.0]);
    }
}
