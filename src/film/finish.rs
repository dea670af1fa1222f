//! From the means of the samples to the picture that was asked for: denoising, and dropping what only that needed.

use super::picture::Picture;
use crate::denoise::{Channels, FEATURES, denoise};
use crate::image::Crop;
use crate::simd::Simd;

impl Picture {
    /// It shows `window`, and is to show the `region` within that. Both are left, top, width and height.
    pub(crate) fn finish(mut self, window: [u32; 4], region: [u32; 4], simd: Simd) -> Self {
        let [left, top, width, height] = region.map(|number| number as usize);
        let [x, y] = [left - window[0] as usize, top - window[1] as usize];
        let area = [x..x + width, y..y + height];
        let names = ["R", "G", "B", "A"].iter().chain(&FEATURES);
        let planes =
            names.map(|name| self.channel(name)).collect::<Option<Vec<_>>>().and_then(|all| all.try_into().ok());
        let denoised = planes
            .filter(|_| self.encoding.denoise)
            .map(|planes| denoise(&Channels { size: self.size(), planes }, &area, simd));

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
        for (name, values) in ["R", "G", "B"].into_iter().zip(denoised.into_iter().flatten()) {
            if let Some(channel) = image.channels.iter_mut().find(|(own, _)| own == name) {
                channel.1 = values;
            }
        }
        self
    }
}
