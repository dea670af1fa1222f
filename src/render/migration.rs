//! Bringing the denoiser's features from checkpoints and shards of version 2, which lack the opacity, up to date.

use glam::Vec4;

use crate::film::{FeatureSums, OPACITY, Source, Tile};
use crate::image::ChannelImage;

/// A pixel's sums of features in version 2. The opacity has been added after them.
pub const EARLIER_FEATURE_SUMS: usize = 16;
/// The place of the inverse distance among them.
const NEARNESS_SUM: usize = 12;

/// Objects are taken to fill a pixel that is opaque and has colour, and none of any other in which something was hit.
fn guessed_opacity(color: Vec4, nearness: f32) -> f32 {
    let is_object = color.w == 1.0 && color.truncate().element_sum() > 0.0;
    if is_object || nearness == 0.0 { color.w } else { 0.0 }
}

/// Fills in the opacity of a tile's features, whose other sums have been read.
pub fn complete_features(features: &mut FeatureSums, tile: &Tile) {
    if features.samples == 0 {
        return;
    }
    let [red, green, blue, alpha] = [0, 1, 2, 3].map(|offset| tile.channel(Source::Sum(offset)));
    for (pixel, sums) in features.sums.iter_mut().enumerate() {
        let color = Vec4::new(red[pixel], green[pixel], blue[pixel], alpha[pixel]);
        sums[EARLIER_FEATURE_SUMS] = features.samples as f32 * guessed_opacity(color, sums[NEARNESS_SUM]);
    }
}

/// Adds the opacity to a shard's channels, if it has the other features. They stay in the order of their names.
pub fn complete_channels(planes: &mut ChannelImage) {
    let channel = |wanted: &str| planes.channels.iter().find(|(name, _)| name == wanted).map(|(_, values)| values);
    let [Some(red), Some(green), Some(blue), Some(alpha), Some(nearness)] =
        ["R", "G", "B", "A", "denoise.nearness"].map(channel)
    else {
        return;
    };
    let opacity =
        |pixel: usize| guessed_opacity(Vec4::new(red[pixel], green[pixel], blue[pixel], alpha[pixel]), nearness[pixel]);
    let values = (0..alpha.len()).map(opacity).collect();
    planes.channels.push((OPACITY.to_owned(), values));
    planes.channels.sort_by(|first, second| first.0.cmp(&second.0));
}
