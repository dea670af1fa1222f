//! From the means of the samples to the picture that was asked for: denoising, and dropping what only that needed.

use super::light_groups::Shortfall;
use super::passes::{OPACITY, is_denoiser_channel};
use super::picture::{Picture, RGBA};
use super::shadows::denoise_shadows;
use crate::denoise::pyramid::Area;
use crate::denoise::{Channels, denoise};
use crate::image::{Crop, NamedChannel};
use crate::simd::Simd;

impl Picture {
    /// Finishes a picture of the crop that was `sampled`, which is to show the `region` within that crop. Both are
    /// given by their left, top, width and height.
    pub(crate) fn finish(mut self, sampled: [u32; 4], region: [u32; 4], simd: Simd) -> Self {
        let [left, top, width, height] = region.map(|number| number as usize);
        let x = left - sampled[0] as usize;
        let y = top - sampled[1] as usize;
        let area = [x..x + width, y..y + height];

        let mut unclamped_alpha = None;
        if self.encoding.has_catcher {
            // The denoiser gets the alpha as it was, since clamping its noise would darken shadows.
            unclamped_alpha = self.channel("A").map(<[f32]>::to_vec);
            self.clamp_catchers();
        }
        self.balance_light_groups(Shortfall::ToEnvironment);
        let denoised = if self.encoding.denoise { self.denoised(&area, unclamped_alpha, simd) } else { Vec::new() };

        self.planes.channels.retain(|channel| !is_denoiser_channel(&channel.name));
        if region != sampled {
            self.cut_to(&area, [left, top]);
        }
        for (name, values) in denoised {
            self.planes.replace(&name, values);
        }
        if self.encoding.denoise {
            self.balance_light_groups(Shortfall::Shared);
        }
        self
    }

    /// The denoised channels of an `area` by their names: the colours, the light groups, and alpha if that holds
    /// shadows. The list is empty if the picture lacks the denoiser's guides.
    fn denoised(&self, area: &Area, unclamped_alpha: Option<Vec<f32>>, simd: Simd) -> Vec<(String, Vec<f32>)> {
        let Some(channels) = Channels::by_name(self.size(), |name| self.channel(name)) else { return Vec::new() };
        let mut denoised = Vec::from_iter(RGBA.map(str::to_owned).into_iter().zip(denoise(&channels, area, simd)));
        if let Some(alpha) = unclamped_alpha
            && let Some(opacity) = self.channel(OPACITY)
        {
            denoised.push(("A".to_owned(), denoise_shadows(&channels, &alpha, opacity, area, simd)));
        }
        denoised.extend(self.denoised_light_groups(&channels, area, simd));
        denoised
    }

    /// Keeps only an `area` of the picture, whose top left pixel is at `corner` in the whole frame.
    fn cut_to(&mut self, [columns, rows]: &Area, corner: [usize; 2]) {
        let image = &mut self.planes;
        for NamedChannel { values, .. } in &mut image.channels {
            let kept_rows = values.chunks(image.size[0]).skip(rows.start).take(rows.len());
            *values = kept_rows.flat_map(|row| &row[columns.clone()]).copied().collect();
        }
        let full_size = image.crop.map_or(image.size, |crop| crop.full_size);
        image.crop = Some(Crop { corner, full_size });
        image.size = [columns.len(), rows.len()];
    }

    /// Brings alpha and the colours into their ranges. A catcher that gains light would have a negative alpha, and
    /// noise may take more light from a catcher than it has.
    fn clamp_catchers(&mut self) {
        for NamedChannel { name, values } in &mut self.planes.channels {
            if name == "A" {
                for alpha in values {
                    *alpha = alpha.clamp(0.0, 1.0);
                }
            } else if RGBA.contains(&name.as_str()) {
                for value in values {
                    *value = value.max(0.0);
                }
            }
        }
    }
}
