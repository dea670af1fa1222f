//! From the means of the samples to the picture that was asked for: denoising, and dropping what only that needed.

use super::features::{OPACITY, is_feature};
use super::picture::Picture;
use super::shadows::denoise_shadows;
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
        if let (Some(channels), Some(alpha), Some(opacity)) = (&channels, &alpha, self.channel(OPACITY)) {
            denoised.push(denoise_shadows(channels, alpha, opacity, &area, simd));
        }

        let image = &mut self.planes;
        image.channels.retain(|(name, _)| !is_feature(name));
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
