//! Denoising the alpha that a shadow catcher gives, as if it were the direct light on a white surface.

use std::ops::Range;

use crate::base::par_collect;
use crate::denoise::{Channels, denoise};
use crate::simd::Simd;

/// A pixel of which objects leave less than this open shows no catcher.
const LEAST_OPENING: f32 = 1e-4;
/// A pixel lies on an object's outline if a neighbour is more open by this much.
const OUTLINE_STEP: f32 = 0.02;

/// The pixels from so far before one to so far after it, along both axes.
fn around(
    pixel: usize,
    [before, after]: [usize; 2],
    [width, height]: [usize; 2],
) -> impl Iterator<Item = usize> + Clone {
    let span = |place: usize, end: usize| place.saturating_sub(before)..(place + after + 1).min(end);
    let columns = span(pixel % width, width);
    span(pixel / width, height).flat_map(move |y| columns.clone().map(move |x| y * width + x))
}

/// The alpha of an area. `unlimited` is that of the samples, whose noise may take it beyond 0 and 1, and `opacity` is
/// the share that objects cover.
pub fn denoise_shadows(
    picture: &Channels<'_>,
    unlimited: &[f32],
    opacity: &[f32],
    area: &[Range<usize>; 2],
    simd: Simd,
) -> Vec<f32> {
    let Channels { size, planes: [_, _, _, alpha, .., x, y, z, nearness, _, _, _, _, samples] } = *picture;
    let each = |value: &(dyn Fn(usize) -> f32 + Sync)| par_collect(alpha.len(), value);
    let opening = |pixel: usize| (1.0 - opacity[pixel]).max(0.0);
    let clear = |pixel: usize| (1.0 - unlimited[pixel]).max(0.0);
    let neighbours = |pixel: usize| around(pixel, [1, 1], size);

    // Few of the samples on an outline reach the catcher, and their features are mostly the object's. So there the
    // shadow is continued from the neighbours.
    let sources = par_collect(alpha.len(), |pixel| {
        let most_open = neighbours(pixel).max_by(|&first, &second| opening(first).total_cmp(&opening(second)));
        most_open.filter(|&other| opening(other) > opening(pixel) + OUTLINE_STEP).unwrap_or(pixel)
    });
    let white = &each(&|pixel| f32::from(opening(sources[pixel]) >= LEAST_OPENING))[..];
    let light = &each(&|pixel| match sources[pixel] {
        _ if white[pixel] == 0.0 => 0.0,
        source if source == pixel => clear(pixel) / opening(pixel),
        _ => neighbours(pixel).map(clear).sum::<f32>() / neighbours(pixel).map(opening).sum::<f32>(),
    })[..];
    let geometry = [x, y, z, nearness].map(|plane| each(&|pixel| plane[sources[pixel]]));

    // A sample mostly finds all the light or none of it, but caustics are noisier, which Haar's diagonal detail shows.
    let [width, height] = size;
    let detail = each(&|pixel| {
        let right = usize::from(pixel % width + 1 < width);
        let down = width * usize::from(pixel / width + 1 < height);
        (light[pixel] - light[pixel + right] - light[pixel + down] + light[pixel + right + down]).powi(2) / 4.0
    });
    let variance = &each(&|pixel| {
        let measured = around(pixel, [2, 1], size).map(|other| detail[other]).sum::<f32>() / 8.0;
        let share = light[pixel].min(1.0);
        let least = share * (1.0 - share) + 0.01;
        let samples = samples[pixel].max(1.0);
        white[pixel] * measured.min(4.0 / samples).max(least / samples)
    })[..];

    let none = &each(&|_| 0.0)[..];
    let all = &each(&|_| 1.0)[..];
    let [x, y, z, near] = geometry.each_ref().map(Vec::as_slice);
    let planes = [
        light, light, light, all, white, white, white, none, none, none, light, light, light, x, y, z, near, none,
        none, variance, variance, samples,
    ];
    let [_, denoised, _] = denoise(&Channels { size, planes }, area, simd);
    let pixels = area[1].clone().flat_map(|y| area[0].clone().map(move |x| y * width + x));
    let finished = |(pixel, light): (usize, f32)| {
        let is_opaque = opening(pixel) < LEAST_OPENING || neighbours(pixel).all(|other| unlimited[other] == 1.0);
        if is_opaque || nearness[pixel] == 0.0 {
            return alpha[pixel];
        }
        // What is left of the filter's own error where there is no shadow would show as a veil.
        Some(1.0 - opening(pixel) * light).filter(|&alpha| alpha > 0.002).map_or(0.0, |alpha| alpha.min(1.0))
    };
    pixels.zip(denoised).map(finished).collect()
}
