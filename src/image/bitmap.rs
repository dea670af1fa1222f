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

/// What a byte stands for as data, and as an sRGB colour.
static OF_BYTE: LazyLock<[[f32; 256]; 2]> = LazyLock::new(|| {
    let linear: [f32; 256] = std::array::from_fn(|byte| byte as f32 / 255.0);
    [linear, linear.map(srgb_to_linear)]
});

/// Without SSE4, which is not assumed, `f32::floor` is a call.
#[inline(always)]
fn floor(value: f32) -> i32 {
    (value as i32).saturating_sub(i32::from(value < value as i32 as f32))
}

impl Layout {
    pub fn has_alpha(self) -> bool {
        matches!(self, Self::GreyAlpha | Self::Rgba)
    }

    #[inline(always)]
    fn read<T: Copy, const N: usize>(
        self,
        values: &[T],
        indices: [usize; N],
        color: impl Fn(T) -> f32,
        alpha: impl Fn(T) -> f32,
    ) -> [Vec4; N] {
        #[inline(always)]
        fn each<T: Copy, const N: usize, const C: usize>(
            values: &[T],
            indices: [usize; N],
            read: impl Fn([T; C]) -> Vec4,
        ) -> [Vec4; N] {
            let mut texels = [Vec4::ZERO; N];
            for (texel, index) in texels.iter_mut().zip(indices) {
                *texel = read(values.as_chunks().0[index]);
            }
            texels
        }
        match self {
            Self::Grey => each(values, indices, |[grey]| Vec3::splat(color(grey)).extend(1.0)),
            Self::GreyAlpha => each(values, indices, |[grey, a]| Vec3::splat(color(grey)).extend(alpha(a))),
            Self::Rgb => each(values, indices, |[r, g, b]| Vec4::new(color(r), color(g), color(b), 1.0)),
            Self::Rgba => each(values, indices, |[r, g, b, a]| Vec4::new(color(r), color(g), color(b), alpha(a))),
        }
    }
}

impl Bitmap {
    /// Linear red, green, blue and alpha.
    #[inline]
    pub fn texel(&self, index: usize, encoding: ColorEncoding) -> Vec4 {
        self.texels_at([index], encoding)[0]
    }

    /// Several at once, so that the image's kind is looked at once.
    #[inline(always)]
    fn texels_at<const N: usize>(&self, indices: [usize; N], encoding: ColorEncoding) -> [Vec4; N] {
        let of_word = |word: u16| f32::from(word) / 65535.0;
        let is_srgb = encoding == ColorEncoding::Srgb;
        match &self.texels {
            Texels::Bytes(values) => {
                let [linear, srgb] = &*OF_BYTE;
                let table = if is_srgb { srgb } else { linear };
                self.layout.read(values, indices, |byte| table[usize::from(byte)], |byte| linear[usize::from(byte)])
            }
            Texels::Words(values) if is_srgb => {
                self.layout.read(values, indices, |word| srgb_to_linear(of_word(word)), of_word)
            }
            Texels::Words(values) => self.layout.read(values, indices, of_word, of_word),
            Texels::Floats(values) => {
                let least = if is_srgb { 0.0 } else { f32::MIN };
                self.layout.read(values, indices, |value| if value > least { value } else { least }, |value| value)
            }
        }
    }

    pub fn mean(&self, encoding: ColorEncoding) -> Vec4 {
        let count = self.size[0] * self.size[1];
        ((0..count).map(|index| self.texel(index, encoding).as_dvec4()).sum::<DVec4>() / count as f64).as_vec4()
    }

    /// Bounds on the values of its colours.
    pub fn range(&self) -> [f32; 2] {
        let Texels::Floats(values) = &self.texels else { return [0.0, 1.0] };
        let colors = values
            .chunks(self.layout as usize)
            .flat_map(|texel| &texel[..texel.len() - usize::from(self.layout.has_alpha())]);
        colors.fold([f32::MAX, f32::MIN], |[least, most], &value| [least.min(value), most.max(value)])
    }

    /// The texel that holds `place`, which runs from 0 to 1, rightward and downward.
    pub fn nearest(&self, place: Vec2, encoding: ColorEncoding, wrap: [WrapMode; 2]) -> Vec4 {
        let along = |axis: usize| wrap[axis].apply(floor(place[axis] * self.size[axis] as f32), self.size[axis] as i32);
        self.texel(along(1) * self.size[0] + along(0), encoding)
    }

    /// Between the four texels that are nearest to `place`.
    pub fn bilinear(&self, place: Vec2, encoding: ColorEncoding, wrap: [WrapMode; 2]) -> Vec4 {
        let along = |axis: usize| {
            let at = (place[axis] * self.size[axis] as f32 - 0.5).clamp(-1e9, 1e9);
            let first = floor(at);
            let size = self.size[axis] as i32;
            (wrap[axis].apply(first, size), wrap[axis].apply(first + 1, size), (at - first as f32).max(0.0))
        };
        let (left, right, across) = along(0);
        let (top, bottom, down) = along(1);
        let top = top * self.size[0];
        let bottom = bottom * self.size[0];
        let [a, b, c, d] = self.texels_at([top + left, top + right, bottom + left, bottom + right], encoding);
        a.lerp(b, across).lerp(c.lerp(d, across), down)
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
            let count = counted(infinities, "infinite one");
            warnings.push(format!("its brightest finite value stands in for {count}; save it with 32-bit floats"));
        }
    }
}
