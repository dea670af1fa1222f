//! Denoising the alpha that a shadow catcher gives, as if it were the direct light on a white surface.

use crate::base::par_collect;
use crate::denoise::pyramid::Area;
use crate::denoise::{Channels, denoise};
use crate::simd::Simd;

/// A pixel of which objects leave less than this share open shows no catcher.
const LEAST_OPENING: f32 = 1e-4;
/// A pixel lies on an object's outline if a neighbour is more open by this much.
const OUTLINE_STEP: f32 = 0.02;
/// A fainter shadow is the filter's own error, and would show as a veil.
const FAINTEST_SHADOW: f32 = 0.002;

/// The denoised alpha of an `area`. `unclamped_alpha` is the mean of the samples, whose noise may take it beyond 0 and
/// 1, and `opacity` is the share of each pixel that objects cover.
pub fn denoise_shadows(
    picture: &Channels<'_>,
    unclamped_alpha: &[f32],
    opacity: &[f32],
    area: &Area,
    simd: Simd,
) -> Vec<f32> {
    let shadows = Shadows { size: picture.size, unclamped_alpha, opacity };

    // Few of the samples on an outline reach the catcher, and their guides are mostly the object's. So there the
    // shadow is continued from the neighbours.
    let sources = par_collect(opacity.len(), |pixel| shadows.source_of(pixel));
    let albedo = shadows.plane(&|pixel| f32::from(shadows.opening(sources[pixel]) >= LEAST_OPENING));
    let light = shadows.plane(&|pixel| if albedo[pixel] == 0.0 { 0.0 } else { shadows.light(pixel, sources[pixel]) });
    let continued = |plane: &[f32]| shadows.plane(&|pixel| plane[sources[pixel]]);
    let normal = picture.normal.map(continued);
    let nearness = continued(picture.nearness);
    let variance = shadows.variance(&light, &albedo, picture.samples);

    let zeros = shadows.plane(&|_| 0.0);
    let ones = shadows.plane(&|_| 1.0);
    let white_surface = Channels {
        size: picture.size,
        color: [&light; 3],
        alpha: &ones,
        albedo: [&albedo; 3],
        emitted: [&zeros; 3],
        direct: [&light; 3],
        normal: normal.each_ref().map(Vec::as_slice),
        nearness: &nearness,
        albedo_variance: &zeros,
        emitted_variance: &zeros,
        direct_variance: &variance,
        variance: &variance,
        samples: picture.samples,
    };
    let [_, denoised_light, _] = denoise(&white_surface, area, simd);

    let [columns, rows] = area;
    let pixels = rows.clone().flat_map(|y| columns.clone().map(move |x| y * picture.size[0] + x));
    let alpha_of = |(pixel, light): (usize, f32)| {
        if shadows.is_opaque(pixel) || picture.nearness[pixel] == 0.0 {
            return picture.alpha[pixel];
        }
        let alpha = 1.0 - shadows.opening(pixel) * light;
        if alpha > FAINTEST_SHADOW { alpha.min(1.0) } else { 0.0 }
    };
    pixels.zip(denoised_light).map(alpha_of).collect()
}

/// The noisy shadows of a picture. Pixels are numbered in rows from the top.
struct Shadows<'a> {
    size: [usize; 2],
    unclamped_alpha: &'a [f32],
    opacity: &'a [f32],
}

impl Shadows<'_> {
    /// Computes a value for every pixel, on all threads.
    fn plane(&self, value: &(dyn Fn(usize) -> f32 + Sync)) -> Vec<f32> {
        par_collect(self.opacity.len(), value)
    }

    /// The share of a pixel that no object covers.
    fn opening(&self, pixel: usize) -> f32 {
        (1.0 - self.opacity[pixel]).max(0.0)
    }

    /// The share of a pixel that neither an object nor a shadow covers.
    fn transparency(&self, pixel: usize) -> f32 {
        (1.0 - self.unclamped_alpha[pixel]).max(0.0)
    }

    fn is_opaque(&self, pixel: usize) -> bool {
        self.opening(pixel) < LEAST_OPENING
            || self.neighbours(pixel).all(|neighbour| self.unclamped_alpha[neighbour] == 1.0)
    }

    /// The pixels from so far `before` a pixel to so far `after` it, along both axes.
    fn around(&self, pixel: usize, before: usize, after: usize) -> impl Iterator<Item = usize> + use<> {
        let [width, height] = self.size;
        let span = |center: usize, end: usize| center.saturating_sub(before)..(center + after + 1).min(end);
        let columns = span(pixel % width, width);
        span(pixel / width, height).flat_map(move |y| columns.clone().map(move |x| y * width + x))
    }

    /// The 3 × 3 pixels around a pixel, which include itself.
    fn neighbours(&self, pixel: usize) -> impl Iterator<Item = usize> + use<> {
        self.around(pixel, 1, 1)
    }

    /// The pixel whose guides stand for a pixel's: its most open neighbour if it lies on an outline, and else itself.
    fn source_of(&self, pixel: usize) -> usize {
        let by_opening = |&first: &usize, &second: &usize| self.opening(first).total_cmp(&self.opening(second));
        match self.neighbours(pixel).max_by(by_opening) {
            Some(most_open) if self.opening(most_open) > self.opening(pixel) + OUTLINE_STEP => most_open,
            _ => pixel,
        }
    }

    /// The share of the light that reaches the catcher in a pixel.
    fn light(&self, pixel: usize, source: usize) -> f32 {
        if source == pixel {
            return self.transparency(pixel) / self.opening(pixel);
        }
        let transparency: f32 = self.neighbours(pixel).map(|neighbour| self.transparency(neighbour)).sum();
        let opening: f32 = self.neighbours(pixel).map(|neighbour| self.opening(neighbour)).sum();
        transparency / opening
    }

    /// An estimate of the variance of each pixel's `light`.
    ///
    /// A sample mostly finds all the light or none of it, which gives a binomial variance. Caustics are noisier than
    /// that, which shows in the diagonal detail of a Haar wavelet.
    fn variance(&self, light: &[f32], albedo: &[f32], samples: &[f32]) -> Vec<f32> {
        let [width, height] = self.size;
        let detail = self.plane(&|pixel| {
            let right = usize::from(pixel % width + 1 < width);
            let down = width * usize::from(pixel / width + 1 < height);
            (light[pixel] - light[pixel + right] - light[pixel + down] + light[pixel + right + down]).powi(2) / 4.0
        });
        self.plane(&|pixel| {
            let measured = self.around(pixel, 2, 1).map(|neighbour| detail[neighbour]).sum::<f32>() / 8.0;
            let share = light[pixel].min(1.0);
            let binomial = share * (1.0 - share) + 0.01;
            let samples = samples[pixel].max(1.0);
            albedo[pixel] * measured.min(4.0 / samples).max(binomial / samples)
        })
    }
}
