//! An image with copies at half its size, a quarter and so on (L. Williams, *Pyramidal Parametrics*, 1983).

use std::sync::{Arc, LazyLock};

use glam::{Vec2, Vec4};

use super::bitmap::{Bitmap, ColorEncoding, Layout, Texels, WrapMode};
use crate::math::{linear_to_srgb, srgb_to_linear};

/// The copies take at most a third as much memory again.
#[derive(Debug)]
pub struct MipMap {
    pub base: Arc<Bitmap>,
    pub encoding: ColorEncoding,
    /// Whether its colours have been multiplied by its alpha, as OpenEXR's are.
    pub is_premultiplied: bool,
    coarser: Vec<Bitmap>,
}

/// What lies between the centres of magnified texels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TextureFilter {
    Nearest,
    Linear,
}

/// Fine enough that the darkest byte has several entries.
const LINEAR_STEPS: usize = 1 << 14;

static BYTE_OF_LINEAR: LazyLock<Vec<u8>> = LazyLock::new(|| {
    (0..=LINEAR_STEPS).map(|step| (255.0 * linear_to_srgb(step as f32 / LINEAR_STEPS as f32) + 0.5) as u8).collect()
});

impl MipMap {
    pub fn new(base: Arc<Bitmap>, encoding: ColorEncoding) -> Self {
        let mut coarser: Vec<Bitmap> = Vec::new();
        while let Some(finer) =
            Some(coarser.last().unwrap_or(&base)).filter(|level| level.size[0].min(level.size[1]) > 1)
        {
            coarser.push(halved(finer, encoding));
        }
        Self { base, encoding, is_premultiplied: false, coarser }
    }

    /// For an image that is only ever looked up at a point.
    pub fn without_levels(base: Arc<Bitmap>, encoding: ColorEncoding) -> Self {
        Self { base, encoding, is_premultiplied: false, coarser: Vec::new() }
    }

    /// Trilinear filtering. `width` is that of the area to average over, in texels.
    #[inline]
    pub fn look_up(&self, place: Vec2, width: f32, filter: TextureFilter, wrap: [WrapMode; 2]) -> Vec4 {
        let at = |level: usize| match (level.checked_sub(1), filter) {
            (None, TextureFilter::Nearest) => self.base.nearest(place, self.encoding, wrap),
            (coarser, _) => {
                coarser.map_or(&*self.base, |level| &self.coarser[level]).bilinear(place, self.encoding, wrap)
            }
        };
        if width > 1.0 {
            let level = width.log2().min(self.coarser.len() as f32);
            let finer = level as usize;
            at(finer).lerp(at((finer + 1).min(self.coarser.len())), level - finer as f32)
        } else {
            at(0)
        }
    }

    /// A normal map is known by its mean, which is near (½, ½, 1).
    pub fn looks_like_normal_map(&self) -> bool {
        let mean = self.coarser.last().unwrap_or(&self.base).mean(self.encoding);
        mean.z > 0.7 && mean.z > mean.x.max(mean.y) + 0.05
    }

    #[cfg(test)]
    fn texel_count(&self) -> usize {
        self.coarser.iter().chain([&*self.base]).map(|level| level.size[0] * level.size[1]).sum()
    }
}

/// Averages linear values, so that every level is as bright as the image.
fn halved(finer: &Bitmap, encoding: ColorEncoding) -> Bitmap {
    let is_srgb = encoding == ColorEncoding::Srgb;
    let texels = match &finer.texels {
        Texels::Bytes(values) => {
            let linear: [f32; 256] =
                std::array::from_fn(|byte| srgb_to_linear(byte as f32 / 255.0) * LINEAR_STEPS as f32);
            let bytes = &*BYTE_OF_LINEAR;
            Texels::Bytes(box_filter(
                finer,
                values,
                |byte, is_color| if is_srgb && is_color { linear[usize::from(byte)] } else { byte.into() },
                |mean, is_color| match (mean + 0.5) as usize {
                    step if is_srgb && is_color => bytes[step.min(LINEAR_STEPS)],
                    byte => byte as u8,
                },
            ))
        }
        Texels::Words(values) => Texels::Words(box_filter(
            finer,
            values,
            |word, is_color| {
                if is_srgb && is_color { srgb_to_linear(f32::from(word) / 65535.0) } else { f32::from(word) / 65535.0 }
            },
            |mean, is_color| (65535.0 * if is_srgb && is_color { linear_to_srgb(mean) } else { mean } + 0.5) as u16,
        )),
        Texels::Floats(values) => Texels::Floats(box_filter(
            finer,
            values,
            |value, _| if is_srgb { value.max(0.0) } else { value },
            |mean, _| mean,
        )),
    };
    Bitmap { size: finer.size.map(|side| side / 2), layout: finer.layout, texels }
}

/// The texels under one of a side that is halved, with their shares. Of an odd side it covers parts of three.
fn taps(side: usize, at: usize) -> [(usize, f32); 3] {
    let half = side / 2;
    let first = 2 * at;
    match side % 2 {
        0 => [(first, 0.5), (first + 1, 0.5), (first, 0.0)],
        _ => [(first, half - at), (first + 1, half), (first + 2, at + 1)]
            .map(|(texel, share)| (texel, share as f32 / side as f32)),
    }
}

fn box_filter<T: Copy>(
    Bitmap { size: [width, height], layout, .. }: &Bitmap,
    values: &[T],
    decode: impl Fn(T, bool) -> f32,
    encode: impl Fn(f32, bool) -> T,
) -> Vec<T> {
    let channels = *layout as usize;
    let colors = channels - usize::from(Layout::has_alpha(*layout));
    let mut result = Vec::with_capacity(width / 2 * (height / 2) * channels);
    let mut sums = vec![0.0; width * channels];
    for y in 0..height / 2 {
        sums.fill(0.0);
        for (row, share) in taps(*height, y).into_iter().filter(|tap| tap.1 > 0.0) {
            let row = values[row * width * channels..].chunks_exact(channels);
            for (sum, texel) in sums.chunks_exact_mut(channels).zip(row) {
                (0..channels).for_each(|channel| sum[channel] += share * decode(texel[channel], channel < colors));
            }
        }
        for columns in (0..width / 2).map(|x| taps(*width, x)) {
            let mean = |channel| columns.iter().map(|&(column, share)| share * sums[column * channels + channel]).sum();
            result.extend((0..channels).map(|channel| encode(mean(channel), channel < colors)));
        }
    }
    result
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_level_keeps_the_mean_and_all_take_a_third_more() {
        let mut random = fastrand::Rng::with_seed(1);
        for size in [[64, 64], [37, 91], [500, 1], [300, 2]] {
            let texels = Texels::Bytes((0..4 * size[0] * size[1]).map(|_| random.u8(..)).collect());
            let mipmap = MipMap::new(Arc::new(Bitmap { size, layout: Layout::Rgba, texels }), ColorEncoding::Srgb);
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
        let stripes = Texels::Bytes((0..64).map(|at| if at % 2 == 0 { 255 } else { 0 }).collect());
        let mipmap =
            MipMap::new(Arc::new(Bitmap { size: [8, 8], layout: Layout::Grey, texels: stripes }), ColorEncoding::Srgb);
        let at = |width| mipmap.look_up(Vec2::splat(1.0 / 16.0), width, TextureFilter::Linear, [WrapMode::Repeat; 2]).x;
        assert_eq!([at(0.0), at(1.0), at(f32::NAN)], [1.0; 3]);
        assert!([2.0, 5.0, f32::INFINITY].iter().all(|&width| (at(width) - 0.5).abs() < 4e-3));
    }
}
