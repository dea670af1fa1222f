//! Decoded images, and looking texels up in them.

use std::sync::LazyLock;

use glam::{DVec4, Vec2, Vec3, Vec4};

use crate::base::units::counted;
use crate::base::{Result, Warnings, bail, limits};
use crate::math::srgb_to_linear;

/// Rows of texels from the top, as the file stores them.
#[derive(Clone, Debug, PartialEq)]
pub struct Bitmap {
    pub size: [usize; 2],
    pub layout: Layout,
    pub texels: Texels,
}

/// The channels of a texel. Each is as many values as its number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layout {
    Grey = 1,
    GreyAlpha = 2,
    Rgb = 3,
    Rgba = 4,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Texels {
    Bytes(Vec<u8>),
    Words(Vec<u16>),
    /// Always linear.
    Floats(Vec<f32>),
}

/// Refuses an image that is empty or too large, before it is decoded.
pub fn check_image_size(width: usize, height: usize, limit: u64, bytes_each: u32) -> Result<()> {
    if width == 0 || height == 0 {
        bail!("the image has no pixels");
    }
    limits::check("pixels", width as u128 * height as u128, limit, bytes_each)
}

/// What an image shows outside 0 to 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum WrapMode {
    Repeat,
    Mirror,
    Clamp,
}

impl WrapMode {
    #[inline]
    fn apply(self, texel: i32, size: i32) -> usize {
        (match self {
            _ if (0..size).contains(&texel) => texel,
            Self::Repeat => texel.rem_euclid(size),
            Self::Mirror => {
                let phase = i64::from(texel).rem_euclid(2 * i64::from(size));
                phase.min(2 * i64::from(size) - 1 - phase) as i32
            }
            Self::Clamp => texel.clamp(0, size - 1),
        }) as usize
    }
}

/// What the values of an image stand for. Alpha is always linear.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ColorEncoding {
    /// Colours: integers are sRGB-encoded, and negative floats count as 0.
    Srgb,
    /// Data, such as roughness or heights.
    Linear,
}

static LINEAR_OF_BYTE: LazyLock<[f32; 256]> =
    LazyLock::new(|| std::array::from_fn(|byte| srgb_to_linear(byte as f32 / 255.0)));

impl Layout {
    pub fn has_alpha(self) -> bool {
        matches!(self, Self::GreyAlpha | Self::Rgba)
    }

    #[inline(always)]
    fn read<T: Copy>(self, values: &[T], index: usize, color: impl Fn(T) -> f32, alpha: impl Fn(T) -> f32) -> Vec4 {
        match values[index * self as usize..][..self as usize] {
            [r, g, b] => Vec4::new(color(r), color(g), color(b), 1.0),
            [r, g, b, a] => Vec4::new(color(r), color(g), color(b), alpha(a)),
            [grey, a] => Vec3::splat(color(grey)).extend(alpha(a)),
            ref grey => Vec3::splat(color(grey[0])).extend(1.0),
        }
    }
}

impl Bitmap {
    /// Linear red, green, blue and alpha.
    #[inline]
    pub fn texel(&self, index: usize, encoding: ColorEncoding) -> Vec4 {
        let of_byte = |byte: u8| f32::from(byte) / 255.0;
        let of_word = |word: u16| f32::from(word) / 65535.0;
        match (&self.texels, encoding) {
            (Texels::Bytes(values), ColorEncoding::Srgb) => {
                let table = &*LINEAR_OF_BYTE;
                self.layout.read(values, index, |byte| table[usize::from(byte)], of_byte)
            }
            (Texels::Bytes(values), ColorEncoding::Linear) => self.layout.read(values, index, of_byte, of_byte),
            (Texels::Words(values), ColorEncoding::Srgb) => {
                self.layout.read(values, index, |word| srgb_to_linear(of_word(word)), of_word)
            }
            (Texels::Words(values), ColorEncoding::Linear) => self.layout.read(values, index, of_word, of_word),
            (Texels::Floats(values), ColorEncoding::Srgb) => {
                self.layout.read(values, index, |value| value, |value| value).max(Vec4::ZERO)
            }
            (Texels::Floats(values), ColorEncoding::Linear) => {
                self.layout.read(values, index, |value| value, |value| value)
            }
        }
    }

    pub fn mean(&self, encoding: ColorEncoding) -> Vec4 {
        let count = self.size[0] * self.size[1];
        ((0..count).map(|index| self.texel(index, encoding).as_dvec4()).sum::<DVec4>() / count as f64).as_vec4()
    }

    /// The texel that holds `place`, which runs from 0 to 1, rightward and downward.
    pub fn nearest(&self, place: Vec2, encoding: ColorEncoding, wrap: [WrapMode; 2]) -> Vec4 {
        let along = |axis: usize| {
            wrap[axis].apply((place[axis] * self.size[axis] as f32).floor() as i32, self.size[axis] as i32)
        };
        self.texel(along(1) * self.size[0] + along(0), encoding)
    }

    /// Between the four texels that are nearest to `place`.
    pub fn bilinear(&self, place: Vec2, encoding: ColorEncoding, wrap: [WrapMode; 2]) -> Vec4 {
        let along = |axis: usize| {
            let at = (place[axis] * self.size[axis] as f32 - 0.5).clamp(-1e9, 1e9);
            let (first, size) = (at.floor(), self.size[axis] as i32);
            (wrap[axis].apply(first as i32, size), wrap[axis].apply(first as i32 + 1, size), (at - first).max(0.0))
        };
        let ((left, right, across), (top, bottom, down)) = (along(0), along(1));
        let row = |row: usize| {
            self.texel(row * self.size[0] + left, encoding)
                .lerp(self.texel(row * self.size[0] + right, encoding), across)
        };
        row(top).lerp(row(bottom), down)
    }

    /// Gives NaN the value 0, and an infinity that of the brightest finite texel.
    pub fn make_finite(&mut self, warnings: &mut Warnings) {
        let Texels::Floats(values) = &mut self.texels else { return };
        let brightest = values.iter().copied().filter(|value| value.is_finite()).fold(1.0, f32::max);
        let mut infinities = 0;
        for value in values {
            infinities += usize::from(value.is_infinite());
            *value = match *value {
                f32::INFINITY => brightest,
                finite if finite.is_finite() => finite,
                _ => 0.0,
            }
            .clamp(-1e20, 1e20);
        }
        if infinities > 0 {
            warnings.push(format!("its brightest finite value stands in for {}", counted(infinities, "infinite one")));
        }
    }
}
