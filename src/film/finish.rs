//! From the means of the samples to the picture that was asked for: denoising, and dropping what only that needed.

use std::ops::Range;

use super::picture::Picture;
use crate::base::par_collect;
use crate::denoise::{Channels, FEATURES, denoise};
use crate::image::Crop;
use crate::simd::Simd;

impl Picture {
    /// It shows `window`, and is to show the `region` within that. Both are left, top, width and height.
    pub(crate) fn finish(mut self, window: [u32; 4], region: [u32; 4], simd: Simd) -> Self {
        let [left, top, width, height] = region.map(|number| number as usize);
        let [x, y] = [left - window[0] as usize, top - window[1] as usize];
        let area = [x..x + width, y..y + height];
        // Limiting its noise before denoising would darken it.
        let alpha = self.channel("A").filter(|_| self.encoding.has_catcher).map(<[f32]>::to_vec);
        if self.encoding.has_catcher {
            self.limit_to_shadows();
        }
        let names = ["R", "G", "B", "A"].iter().chain(&FEATURES);
        let planes =
            names.map(|name| self.channel(name)).collect::<Option<Vec<_>>>().and_then(|all| all.try_into().ok());
        let channels = planes.filter(|_| self.encoding.denoise).map(|planes| Channels { size: self.size(), planes });
        let mut denoised = Vec::from_iter(channels.iter().flat_map(|channels| denoise(channels, &area, simd)));
        denoised.extend(channels.zip(alpha).map(|(own, alpha)| denoise_shadows(&own, &alpha, &area, simd)));

        let image = &mut self.planes;
        image.channels.retain(|(name, _)| !FEATURES.contains(&name.as_str()));
        if region != window {
            for (_, values) in &mut image.channels {
                let rows = values.chunks(image.size[0]).skip(y).take(height);
                *values = rows.flat_map(|row| &row[area[0].clone()]).copied().collect();
            }
            let full_size = image.crop.map_or(image.size, |crop| crop.full_size);
            (image.size, image.crop) = ([width, height], Some(Crop { corner: [left, top], full_size }));
        }
        for (name, values) in ["R", "G", "B", "A"].into_iter().zip(denoised) {
            if let Some(channel) = image.channels.iter_mut().find(|(own, _)| own == name) {
                channel.1 = values;
            }
        }
        self
    }

    /// A catcher that gains light would have a negative alpha, and noise may take more from it than it has.
    fn limit_to_shadows(&mut self) {
        for (name, values) in &mut self.planes.channels {
            match name.as_str() {
                "A" => values.iter_mut().for_each(|alpha| *alpha = alpha.clamp(0.0, 1.0)),
                "R" | "G" | "B" => values.iter_mut().for_each(|value| *value = value.max(0.0)),
                _ => {}
            }
        }
    }
}

/// Alpha, by denoising 1 - alpha as the direct light on a white surface. Pixels that objects fill stay as they are.
fn denoise_shadows(
    Channels { size, planes }: &Channels<'_>,
    unlimited: &[f32],
    area: &[Range<usize>; 2],
    simd: Simd,
) -> Vec<f32> {
    let &[.., alpha, red, green, blue, _, _, _, _, _, _, x, y, z, nearness, _, _, _, _, samples] = planes;
    let each = |value: &(dyn Fn(usize) -> f32 + Sync)| par_collect(alpha.len(), value);
    let is_object = |pixel: usize| alpha[pixel] == 1.0 && red[pixel] + green[pixel] + blue[pixel] > 0.0;
    let (clear, white) =
        (&each(&|pixel| (1.0 - unlimited[pixel]).max(0.0))[..], &each(&|pixel| f32::from(!is_object(pixel)))[..]);
    // A sample mostly finds all the light or none of it, but caustics are noisier, which Haar's diagonal detail shows.
    let [width, height] = *size;
    let detail = each(&|pixel| {
        let (right, down) = (usize::from(pixel % width + 1 < width), width * usize::from(pixel / width + 1 < height));
        (clear[pixel] - clear[pixel + right] - clear[pixel + down] + clear[pixel + right + down]).powi(2) / 4.0
    });
    let variance = &each(&|pixel| {
        let near = |place: usize, end: usize| place.saturating_sub(2)..(place + 2).min(end);
        let rows = near(pixel / width, height).flat_map(|y| &detail[y * width..][near(pixel % width, width)]);
        let (least, samples) = (alpha[pixel] * (1.0 - alpha[pixel]) + 0.01, samples[pixel].max(1.0));
        white[pixel] * (rows.sum::<f32>() / 8.0).min(4.0 / samples).max(least / samples)
    })[..];
    let (none, all) = (&each(&|_| 0.0)[..], &each(&|_| 1.0)[..]);
    let planes = [
        clear, clear, clear, all, white, white, white, none, none, none, clear, clear, clear, x, y, z, nearness, none,
        none, variance, variance, samples,
    ];
    let [_, denoised, _] = denoise(&Channels { size: *size, planes }, area, simd);
    let pixels = area[1].clone().flat_map(|y| area[0].clone().map(move |x| y * size[0] + x));
    let is_kept = |pixel: usize| is_object(pixel) || nearness[pixel] == 0.0;
    // What is left of the filter's own error where there is no shadow would show as a veil.
    let limited = |clear: f32| Some(1.0 - clear).filter(|&alpha| alpha > 0.002).map_or(0.0, |alpha| alpha.min(1.0));
    pixels.zip(denoised).map(|(pixel, own)| if is_kept(pixel) { alpha[pixel] } else { limited(own) }).collect()
}
