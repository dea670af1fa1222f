//! Decoded images, and looking texels up in them.

use std::sync::LazyLock;

use glam::{DVec4, Vec2, Vec3, Vec4};

use crate::base::units::counted;
use crate::base::{Result, Warnings, bail, limits};
use crate::math::srgb_to_linear;

/// Larger values are clamped to this, so that sums and products of texels stay finite.
const LARGEST_VALUE: f32 = 1e20;

/// Rows of texels from the top, as the file stores them.
#[derive(Clone, Debug, PartialEq)]
pub struct Bitmap {
    pub size: [usize; 2],
    pub layout: TexelLayout,
    pub texels: Texels,
}

/// The channels of a texel. The number of each variant is its number of channels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TexelLayout {
    Grey = 1,
    GreyAlpha = 2,
    Rgb = 3,
    Rgba = 4,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Texels {
    Bytes(Vec<u8>),
    Words(Vec<u16>),
    /// Floats are always linear.
    Floats(Vec<f32>),
}

/// Refuses an image that is empty or has more than `limit` pixels, before it is decoded. Each pixel will take
/// `bytes_per_pixel` of memory.
pub fn check_image_size(width: usize, height: usize, limit: u64, bytes_per_pixel: u32) -> Result<()> {
    if width == 0 || height == 0 {
        bail!("the image has no pixels");
    }
    limits::check("pixels", width as u128 * height as u128, limit, bytes_per_pixel)
}

/// How an image continues outside the range from 0 to 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum WrapMode {
    Repeat,
    Mirror,
    Clamp,
}

impl WrapMode {
    /// The column or row within an image of this `size` that any `texel` coordinate shows.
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

/// The meaning of an image's values. Alpha is always linear.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ColorEncoding {
    /// Colours: integers are sRGB-encoded, and negative floats count as 0.
    Srgb,
    /// Data, such as roughness or heights.
    Linear,
}

/// The linear value of each byte.
struct ByteTables {
    as_data: [f32; 256],
    as_srgb: [f32; 256],
}

static BYTE_TABLES: LazyLock<ByteTables> = LazyLock::new(|| {
    let as_data: [f32; 256] = std::array::from_fn(|byte| byte as f32 / 255.0);
    ByteTables { as_data, as_srgb: as_data.map(srgb_to_linear) }
});

/// The two columns or rows that a bilinear lookup blends.
struct Neighbors {
    first: usize,
    second: usize,
    second_weight: f32,
}

/// Rounds down without a call. `f32::floor` is a call unless SSE4 is assumed, which it is not.
#[inline(always)]
fn floor(value: f32) -> i32 {
    (value as i32).saturating_sub(i32::from(value < value as i32 as f32))
}

impl TexelLayout {
    pub fn has_alpha(self) -> bool {
        matches!(self, Self::GreyAlpha | Self::Rgba)
    }

    /// The texels at some indices as RGBA, with their values decoded by `color` and `alpha`.
    #[inline(always)]
    fn read<T: Copy, const N: usize>(
        self,
        values: &[T],
        indices: [usize; N],
        color: impl Fn(T) -> f32,
        alpha: impl Fn(T) -> f32,
    ) -> [Vec4; N] {
        #[inline(always)]
        fn read_texels<T: Copy, const N: usize, const C: usize>(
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
            Self::Grey => read_texels(values, indices, |[grey]| Vec3::splat(color(grey)).extend(1.0)),
            Self::GreyAlpha => read_texels(values, indices, |[grey, a]| Vec3::splat(color(grey)).extend(alpha(a))),
            Self::Rgb => read_texels(values, indices, |[r, g, b]| Vec4::new(color(r), color(g), color(b), 1.0)),
            Self::Rgba => {
                read_texels(values, indices, |[r, g, b, a]| Vec4::new(color(r), color(g), color(b), alpha(a)))
            }
        }
    }
}

impl Bitmap {
    /// The linear red, green, blue and alpha of the texel at an index.
    #[inline]
    pub fn texel(&self, index: usize, encoding: ColorEncoding) -> Vec4 {
        self.texels_at([index], encoding)[0]
    }

    /// Several texels at once, so that the image's type and layout are matched only once.
    #[inline(always)]
    fn texels_at<const N: usize>(&self, indices: [usize; N], encoding: ColorEncoding) -> [Vec4; N] {
        let of_word = |word: u16| f32::from(word) / 65535.0;
        let is_srgb = encoding == ColorEncoding::Srgb;
        match &self.texels {
            Texels::Bytes(values) => {
                let ByteTables { as_data, as_srgb } = &*BYTE_TABLES;
                let colors = if is_srgb { as_srgb } else { as_data };
                self.layout.read(values, indices, |byte| colors[usize::from(byte)], |byte| as_data[usize::from(byte)])
            }
            Texels::Words(values) if is_srgb => {
                self.layout.read(values, indices, |word| srgb_to_linear(of_word(word)), of_word)
            }
            Texels::Words(values) => self.layout.read(values, indices, of_word, of_word),
            Texels::Floats(values) => {
                let lowest = if is_srgb { 0.0 } else { f32::MIN };
                self.layout.read(values, indices, |value| if value > lowest { value } else { lowest }, |value| value)
            }
        }
    }

    pub fn mean(&self, encoding: ColorEncoding) -> Vec4 {
        let count = self.size[0] * self.size[1];
        ((0..count).map(|index| self.texel(index, encoding).as_dvec4()).sum::<DVec4>() / count as f64).as_vec4()
    }

    /// A lower and an upper bound on the values of the colour channels.
    pub fn range(&self) -> [f32; 2] {
        let Texels::Floats(values) = &self.texels else { return [0.0, 1.0] };
        let colors = values
            .chunks(self.layout as usize)
            .flat_map(|texel| &texel[..texel.len() - usize::from(self.layout.has_alpha())]);
        colors.fold([f32::MAX, f32::MIN], |[lowest, highest], &value| [lowest.min(value), highest.max(value)])
    }

    /// The texel that holds `position`, which runs from 0 to 1, rightward and downward.
    pub fn nearest(&self, position: Vec2, encoding: ColorEncoding, wrap: [WrapMode; 2]) -> Vec4 {
        let along =
            |axis: usize| wrap[axis].apply(floor(position[axis] * self.size[axis] as f32), self.size[axis] as i32);
        self.texel(along(1) * self.size[0] + along(0), encoding)
    }

    /// Interpolates between the four texels that are nearest to `position`.
    pub fn bilinear(&self, position: Vec2, encoding: ColorEncoding, wrap: [WrapMode; 2]) -> Vec4 {
        let neighbors_along = |axis: usize| {
            let in_texels = (position[axis] * self.size[axis] as f32 - 0.5).clamp(-1e9, 1e9);
            let first = floor(in_texels);
            let size = self.size[axis] as i32;
            Neighbors {
                first: wrap[axis].apply(first, size),
                second: wrap[axis].apply(first + 1, size),
                second_weight: (in_texels - first as f32).max(0.0),
            }
        };
        let Neighbors { first: left, second: right, second_weight: across } = neighbors_along(0);
        let rows = neighbors_along(1);
        let top = rows.first * self.size[0];
        let bottom = rows.second * self.size[0];

        let [top_left, top_right, bottom_left, bottom_right] =
            self.texels_at([top + left, top + right, bottom + left, bottom + right], encoding);
        top_left.lerp(top_right, across).lerp(bottom_left.lerp(bottom_right, across), rows.second_weight)
    }

    /// Replaces NaN and -∞ by 0, and +∞ by the brightest finite value.
    pub fn make_finite(&mut self, warnings: &mut Warnings) {
        let Texels::Floats(values) = &mut self.texels else { return };
        let brightest = values.iter().copied().filter(|value| value.is_finite()).fold(1.0, f32::max);
        let mut infinities = 0;
        for value in values {
            infinities += usize::from(value.is_infinite());
            let finite = match *value {
                f32::INFINITY => brightest,
                finite if finite.is_finite() => finite,
                _ => 0.0,
            };
            *value = finite.clamp(-LARGEST_VALUE, LARGEST_VALUE);
        }
        if infinities > 0 {
            let count = counted(infinities, "infinite one");
            warnings.push(format!("its brightest finite value stands in for {count}; save it with 32-bit floats"));
        }
    }
}
