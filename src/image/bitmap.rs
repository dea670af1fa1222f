//! Decoded images, and looking texels up in them.

use std::sync::LazyLock;

use glam::{DVec3, Vec2, Vec3};

use crate::base::{Result, bail, limits};
use crate::math::{Rgb, srgb_to_linear};

/// Rows of texels from the top, as the file stores them.
#[derive(Clone, Debug, PartialEq)]
pub struct Bitmap {
    pub size: [usize; 2],
    pub texels: Texels,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Texels {
    /// Colours among these are sRGB-encoded.
    Bytes(Vec<[u8; 3]>),
    Words(Vec<[u16; 3]>),
    /// Always linear.
    Floats(Vec<Vec3>),
}

/// Refuses an image that is empty or too large, before it is decoded.
pub fn check_image_size(width: usize, height: usize, bytes_each: u32) -> Result<()> {
    if width == 0 || height == 0 {
        bail!("the image has no pixels");
    }
    limits::check("pixels", width as u128 * height as u128, u64::from(limits::IMAGE_SIDE).pow(2), bytes_each)
}

/// What an image shows outside 0 to 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum WrapMode {
    Repeat,
    Mirror,
    Clamp,
}

/// What the integers of an image stand for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ColorEncoding {
    Srgb,
    Linear,
}

static LINEAR_OF_BYTE: LazyLock<[f32; 256]> =
    LazyLock::new(|| std::array::from_fn(|byte| srgb_to_linear(byte as f32 / 255.0)));

impl Bitmap {
    /// Never negative or NaN, whatever the file holds.
    #[inline]
    pub fn texel(&self, index: usize, encoding: ColorEncoding) -> Rgb {
        match (&self.texels, encoding) {
            (Texels::Bytes(texels), ColorEncoding::Srgb) => {
                texels[index].map(|byte| LINEAR_OF_BYTE[usize::from(byte)]).into()
            }
            (Texels::Bytes(texels), ColorEncoding::Linear) => texels[index].map(|byte| f32::from(byte) / 255.0).into(),
            (Texels::Words(texels), ColorEncoding::Srgb) => {
                texels[index].map(|word| srgb_to_linear(f32::from(word) / 65535.0)).into()
            }
            (Texels::Words(texels), ColorEncoding::Linear) => {
                texels[index].map(|word| f32::from(word) / 65535.0).into()
            }
            (Texels::Floats(texels), _) => texels[index].map(|value| if value > 0.0 { value.min(1e20) } else { 0.0 }),
        }
    }

    pub fn mean(&self, encoding: ColorEncoding) -> Rgb {
        let count = self.size[0] * self.size[1];
        ((0..count).map(|index| self.texel(index, encoding).as_dvec3()).sum::<DVec3>() / count as f64).as_vec3()
    }

    /// Between the four nearest texels. `place` runs from 0 to 1, rightward and downward.
    pub fn bilinear(&self, place: Vec2, encoding: ColorEncoding, wrap: [WrapMode; 2]) -> Rgb {
        let [([left, right], across), ([top, bottom], down)] = [0, 1].map(|axis| {
            let size = self.size[axis] as i64;
            let at = (place[axis] * self.size[axis] as f32 - 0.5).clamp(-1e9, 1e9);
            let wrapped = |texel: i64| match wrap[axis] {
                WrapMode::Repeat => texel.rem_euclid(size),
                WrapMode::Mirror => texel.rem_euclid(2 * size).min((-1 - texel).rem_euclid(2 * size)),
                WrapMode::Clamp => texel.clamp(0, size - 1),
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
