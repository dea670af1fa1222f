//! An image with copies at half its size, a quarter and so on (L. Williams, *Pyramidal Parametrics*, 1983).

use std::sync::{Arc, LazyLock};

use glam::{Vec2, Vec4};

use super::bitmap::{Bitmap, ColorEncoding, Texels, WrapMode};
use crate::base::par_for_each;
use crate::math::{linear_to_srgb, srgb_to_linear};

/// An image with its coarser levels, which take at most a third as much memory again.
#[derive(Debug)]
pub struct MipMap {
    pub base: Arc<Bitmap>,
    pub encoding: ColorEncoding,
    /// Whether the colours have been multiplied by alpha, as OpenEXR's are.
    pub is_premultiplied: bool,
    coarser: Vec<Bitmap>,
}

/// How a magnified texture is filled in between the centres of its texels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TextureFilter {
    Nearest,
    Linear,
}

/// The number of steps in the table from linear values to sRGB bytes. Even the darkest byte gets several.
const LINEAR_STEPS: usize = 1 << 14;

static BYTE_OF_LINEAR: LazyLock<Vec<u8>> = LazyLock::new(|| {
    (0..=LINEAR_STEPS).map(|step| (255.0 * linear_to_srgb(step as f32 / LINEAR_STEPS as f32) + 0.5) as u8).collect()
});

impl MipMap {
    pub fn new(base: Arc<Bitmap>, encoding: ColorEncoding) -> Self {
        let mut coarser: Vec<Bitmap> = Vec::new();
        loop {
            let finer = coarser.last().unwrap_or(&base);
            if finer.size[0].min(finer.size[1]) <= 1 {
                break;
            }
            coarser.push(halved(finer, encoding));
        }
        Self { base, encoding, is_premultiplied: false, coarser }
    }

    /// A mipmap with only its base, for an image that is only ever looked up at a point.
    pub fn without_levels(base: Arc<Bitmap>, encoding: ColorEncoding) -> Self {
        Self { base, encoding, is_premultiplied: false, coarser: Vec::new() }
    }

    /// Looks a `position` up with trilinear filtering. `width` is the width in texels of the area to average over.
    #[inline]
    pub fn look_up(&self, position: Vec2, width: f32, filter: TextureFilter, wrap: [WrapMode; 2]) -> Vec4 {
        let at_level = |level: usize| {
            if level == 0 && filter == TextureFilter::Nearest {
                return self.base.nearest(position, self.encoding, wrap);
            }
            let bitmap = if level == 0 { &*self.base } else { &self.coarser[level - 1] };
            bitmap.bilinear(position, self.encoding, wrap)
        };
        if width > 1.0 {
            let level = width.log2().min(self.coarser.len() as f32);
            let finer = level as usize;
            let coarser = (finer + 1).min(self.coarser.len());
            at_level(finer).lerp(at_level(coarser), level - finer as f32)
        } else {
            at_level(0)
        }
    }

    /// Whether the image's mean is near (½, ½, 1), as that of a normal map is.
    pub fn looks_like_normal_map(&self) -> bool {
        let mean = self.coarser.last().unwrap_or(&self.base).mean(self.encoding);
        mean.z > 0.7 && mean.z > mean.x.max(mean.y) + 0.05
    }

    #[cfg(test)]
    fn texel_count(&self) -> usize {
        self.coarser.iter().chain([&*self.base]).map(|level| level.size[0] * level.size[1]).sum()
    }
}

/// An image at half its size. Linear values are averaged, so that every level is as bright as the image.
fn halved(finer: &Bitmap, encoding: ColorEncoding) -> Bitmap {
    let is_srgb = encoding == ColorEncoding::Srgb;
    let has_curve = |channel: ChannelKind| is_srgb && channel == ChannelKind::Color;
    let texels = match &finer.texels {
        Texels::Bytes(values) => {
            let step_of_byte: [f32; 256] =
                std::array::from_fn(|byte| srgb_to_linear(byte as f32 / 255.0) * LINEAR_STEPS as f32);
            let byte_of_step = &*BYTE_OF_LINEAR;
            let decode =
                |byte: u8, channel| if has_curve(channel) { step_of_byte[usize::from(byte)] } else { byte.into() };
            let encode = |mean: f32, channel| {
                let rounded = (mean + 0.5) as u32 as usize;
                if has_curve(channel) { byte_of_step[rounded.min(LINEAR_STEPS)] } else { rounded as u8 }
            };
            Texels::Bytes(box_filter(finer, values, decode, encode))
        }
        Texels::Words(values) => {
            let decode = |word: u16, channel| {
                let value = f32::from(word) / 65535.0;
                if has_curve(channel) { srgb_to_linear(value) } else { value }
            };
            let encode = |mean: f32, channel| {
                let value = if has_curve(channel) { linear_to_srgb(mean) } else { mean };
                (65535.0 * value + 0.5) as u16
            };
            Texels::Words(box_filter(finer, values, decode, encode))
        }
        Texels::Floats(values) => {
            let decode = |value: f32, _| if is_srgb { value.max(0.0) } else { value };
            Texels::Floats(box_filter(finer, values, decode, |mean, _| mean))
        }
    };
    Bitmap { size: finer.size.map(|side| side / 2), layout: finer.layout, texels }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum ChannelKind {
    Color,
    Alpha,
}

/// A row or a column of the finer image, with its weight in one of the coarser image.
#[derive(Clone, Copy)]
struct Tap {
    index: usize,
    weight: f32,
}

/// The texels along a `side` that one `coarse` texel covers. Along an odd side it covers parts of three.
fn taps(side: usize, coarse: usize) -> [Tap; 3] {
    let first = 2 * coarse;
    let tap = |index, weight| Tap { index, weight };
    if side.is_multiple_of(2) {
        return [tap(first, 0.5), tap(first + 1, 0.5), tap(first, 0.0)];
    }
    let half = side / 2;
    let weight = |overlap: usize| overlap as f32 / side as f32;
    [tap(first, weight(half - coarse)), tap(first + 1, weight(half)), tap(first + 2, weight(coarse + 1))]
}

/// Halves the `values` of a bitmap. The number of channels is a constant in the filter, which unrolls its loops.
fn box_filter<T: Copy + Send + Sync>(
    bitmap: &Bitmap,
    values: &[T],
    decode: impl Fn(T, ChannelKind) -> f32 + Sync,
    encode: impl Fn(f32, ChannelKind) -> T + Sync,
) -> Vec<T> {
    match bitmap.layout as usize {
        1 => box_filter_texels::<T, 1>(bitmap.size, values, decode, encode),
        2 => box_filter_texels::<T, 2>(bitmap.size, values, decode, encode),
        3 => box_filter_texels::<T, 3>(bitmap.size, values, decode, encode),
        _ => box_filter_texels::<T, 4>(bitmap.size, values, decode, encode),
    }
}

/// A separable box filter: first down the columns, then along the row.
fn box_filter_texels<T: Copy + Send + Sync, const CHANNELS: usize>(
    [width, height]: [usize; 2],
    values: &[T],
    decode: impl Fn(T, ChannelKind) -> f32 + Sync,
    encode: impl Fn(f32, ChannelKind) -> T + Sync,
) -> Vec<T> {
    // Alpha is the last of two channels, or of four.
    let is_alpha = |channel: usize| CHANNELS.is_multiple_of(2) && channel == CHANNELS - 1;
    let kind_of = |channel: usize| if is_alpha(channel) { ChannelKind::Alpha } else { ChannelKind::Color };
    let texels: &[[T; CHANNELS]] = values.as_chunks().0;
    let column_taps: Vec<[Tap; 3]> = (0..width / 2).map(|x| taps(width, x)).collect();

    let fill_row = |y: usize, row: &mut [[T; CHANNELS]]| {
        let mut sums = vec![[0.0; CHANNELS]; width];
        for Tap { index, weight } in taps(height, y) {
            if weight == 0.0 {
                continue;
            }
            for (sum, texel) in sums.iter_mut().zip(&texels[index * width..]) {
                for channel in 0..CHANNELS {
                    sum[channel] += weight * decode(texel[channel], kind_of(channel));
                }
            }
        }
        for (texel, columns) in row.iter_mut().zip(&column_taps) {
            for channel in 0..CHANNELS {
                let weighted = |tap: Tap| tap.weight * sums[tap.index][channel];
                let mean = weighted(columns[0]) + weighted(columns[1]) + weighted(columns[2]);
                texel[channel] = encode(mean, kind_of(channel));
            }
        }
    };
    let mut result = vec![texels[0]; width / 2 * (height / 2)];
    par_for_each(result.chunks_exact_mut(width / 2).enumerate(), |(y, row)| fill_row(y, row));
    result.into_flattened()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::image::TexelLayout;

    #[test]
    fn every_level_keeps_the_mean_and_all_take_a_third_more() {
        let mut random = fastrand::Rng::with_seed(1);
        for size in [[64, 64], [37, 91], [500, 1], [300, 2]] {
            let texels = Texels::Bytes((0..4 * size[0] * size[1]).map(|_| random.u8(..)).collect());
            let mipmap = MipMap::new(Arc::new(Bitmap { size, layout: TexelLayout::Rgba, texels }), ColorEncoding::Srgb);
            let mean = mipmap.base.mean(ColorEncoding::Srgb);
            assert!(
                mipmap.coarser.iter().all(|level| level.mean(ColorEncoding::Srgb).abs_diff_eq(mean, 6e-3)),
                "{size:?}"
            );
            assert!(3 * mipmap.texel_count() <= 4 * size[0] * size[1]);
        }
    }

    #[test]
    fn a_wide_footprint_averages_and_a_narrow_one_does_not() {
        let stripes = Texels::Bytes((0..64).map(|texel| if texel % 2 == 0 { 255 } else { 0 }).collect());
        let mipmap = MipMap::new(
            Arc::new(Bitmap { size: [8, 8], layout: TexelLayout::Grey, texels: stripes }),
            ColorEncoding::Srgb,
        );
        let red_at =
            |width| mipmap.look_up(Vec2::splat(1.0 / 16.0), width, TextureFilter::Linear, [WrapMode::Repeat; 2]).x;
        assert_eq!([red_at(0.0), red_at(1.0), red_at(f32::NAN)], [1.0; 3]);
        assert!([2.0, 5.0, f32::INFINITY].iter().all(|&width| (red_at(width) - 0.5).abs() < 4e-3));
    }
}
