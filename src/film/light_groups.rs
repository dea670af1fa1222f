//! Making the light groups of a picture sum to its colour.
//!
//! The film sums each group's light as the paths find it. A clamp or the ink of lines takes some of the colour away
//! afterwards, and a shadow catcher adds its backdrop, which is the first group's.

use super::layers::{ENVIRONMENT_ATTRIBUTE, group_of_red_channel, light_channels};
use super::picture::{Picture, RGBA};
use crate::base::par_collect;
use crate::denoise::pyramid::Area;
use crate::denoise::{Channels, denoise};
use crate::math::{Rgb, luminance};
use crate::simd::Simd;

/// Groups that fall short of the colour by less than this share do so by rounding.
const ROUNDING: f32 = 1e-4;

/// Who gets the light that the groups lack.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Shortfall {
    ToEnvironment,
    /// Each group gets a part in proportion to its light.
    Shared,
}

impl Picture {
    /// The channels of each light group, with the environment's first.
    fn light_groups(&self) -> Vec<[String; 3]> {
        let mut groups = Vec::from_iter(self.channel_names().filter_map(group_of_red_channel));
        let environment = self.planes.attributes.get(ENVIRONMENT_ATTRIBUTE).map(String::as_str);
        groups.sort_by_key(|&group| (Some(group) != environment, group));
        let has_all_channels = |channels: &[String; 3]| channels.iter().all(|name| self.planes.has_channel(name));
        groups.into_iter().map(light_channels).filter(has_all_channels).collect()
    }

    /// Scales the groups in each pixel until they sum to its colour.
    pub(super) fn balance_light_groups(&mut self, shortfall: Shortfall) {
        let groups = self.light_groups();
        for (primary, name) in RGBA[..3].iter().enumerate() {
            let planes = Vec::from_iter(groups.iter().filter_map(|channels| self.channel(&channels[primary])));
            let Some(color) = self.channel(name) else { continue };
            let balanced = |group: usize, pixel: usize| {
                let total: f32 = planes.iter().map(|plane| plane[pixel]).sum();
                let light = planes[group][pixel];
                let is_short = shortfall == Shortfall::ToEnvironment && total < (1.0 - ROUNDING) * color[pixel];
                if total > f32::MIN_POSITIVE && !is_short {
                    light / total * color[pixel]
                } else if group == 0 {
                    light + color[pixel] - total
                } else {
                    light
                }
            };
            let plane_of = |group: usize| par_collect(color.len(), |pixel| balanced(group, pixel));
            for (channels, values) in groups.iter().zip(Vec::from_iter((0..groups.len()).map(plane_of))) {
                self.planes.replace(&channels[primary], values);
            }
        }
    }

    /// The denoised channels of all groups within an `area`, by their names. The groups must be balanced.
    pub(super) fn denoised_light_groups(
        &self,
        whole: &Channels<'_>,
        area: &Area,
        simd: Simd,
    ) -> Vec<(String, Vec<f32>)> {
        let mut denoised = Vec::new();
        for names in self.light_groups() {
            let color = names.each_ref().map(|name| self.channel(name).unwrap_or_default());
            denoised.extend(names.into_iter().zip(denoise_part(whole, color, area, simd)));
        }
        denoised
    }
}

/// Denoises a part of a picture's light, which is taken to have the same share of all that the guides measure.
fn denoise_part(whole: &Channels<'_>, color: [&[f32]; 3], area: &Area, simd: Simd) -> [Vec<f32>; 3] {
    let pixel_count = whole.alpha.len();
    let share = |pixel: usize| {
        let of_primary = |primary: usize| color[primary][pixel] / whole.color[primary][pixel].max(f32::MIN_POSITIVE);
        Rgb::from([0, 1, 2].map(of_primary)).clamp(Rgb::ZERO, Rgb::ONE)
    };
    let part_of_light = |light: [&[f32]; 3]| {
        [0, 1, 2].map(|primary| par_collect(pixel_count, |pixel| light[primary][pixel] * share(pixel)[primary]))
    };
    let part_of_variance =
        |variance: &[f32]| par_collect(pixel_count, |pixel| variance[pixel] * luminance(share(pixel)));

    let emitted = part_of_light(whole.emitted);
    let direct = part_of_light(whole.direct);
    let part = Channels {
        color,
        emitted: emitted.each_ref().map(Vec::as_slice),
        direct: direct.each_ref().map(Vec::as_slice),
        emitted_variance: &part_of_variance(whole.emitted_variance),
        direct_variance: &part_of_variance(whole.direct_variance),
        variance: &part_of_variance(whole.variance),
        ..*whole
    };
    denoise(&part, area, simd)
}
