//! The passes: everything that the film keeps for a pixel.
//!
//! Each pass names its channels, says which pictures show them, and says how its samples are summed. The layout of the
//! sums and the channels of a picture follow from the three lists here. Light groups have three more sums each.
//!
//! Checkpoints store the sums in the order of these lists. A change to the order, or a further sum, therefore needs a
//! new version of that format.

use std::ops::{AddAssign, Mul};
use std::sync::Arc;

use glam::Vec4;

use super::layers::light_channels;
use crate::denoise::channels::names;
use crate::integrator::{DenoiserGuides, FirstHit};
use crate::math::{Rgb, luminance};
use crate::scene::description::Layer;

/// The channel for the share of a pixel that objects cover, without the shadows on catchers.
pub const OPACITY: &str = "denoise.opacity";

/// The passes over the samples' colours, which every film keeps.
pub const COLOR_PASSES: [Pass<Vec4>; 4] = [
    Pass::new(&["R", "G", "B", "A"], Shown::Always, Summing::Mean(|&color| color)),
    Pass::new(&[names::VARIANCE], Shown::ForDenoiser, Summing::Variance { of: "R", color: |color| color.truncate() }),
    Pass::layer(Layer::Noisy, Summing::CopyOf("R")),
    Pass::new(&[names::SAMPLES], Shown::ForDenoiser, Summing::SampleCount),
];

/// The passes over the samples' first hits. A film keeps all of them if it shows any, after those of the colours.
pub const FIRST_HIT_PASSES: [Pass<FirstHit>; 2] = [
    Pass::layer(Layer::Albedo, Summing::Mean(|hit| padded(hit.albedo))),
    Pass::layer(Layer::GuideNormal, Summing::Mean(|hit| padded(hit.normal))),
];

/// The passes over the denoiser's guides, which a film keeps apart and in `f32`.
pub const GUIDE_PASSES: [Pass<DenoiserGuides>; 9] = [
    Pass::guide(&names::ALBEDO, Summing::Mean(|guides| padded(guides.albedo))),
    Pass::guide(&names::EMITTED, Summing::Mean(|guides| padded(guides.emitted))),
    Pass::guide(&names::DIRECT, Summing::Mean(|guides| padded(guides.direct))),
    Pass::guide(&names::NORMAL, Summing::Mean(|guides| padded(guides.normal))),
    Pass::guide(&[names::NEARNESS], Summing::Mean(|guides| Vec4::splat(guides.nearness()))),
    Pass::guide(&[names::ALBEDO_VARIANCE], Summing::Variance { of: names::ALBEDO[0], color: |guides| guides.albedo }),
    Pass::guide(
        &[names::EMITTED_VARIANCE],
        Summing::Variance { of: names::EMITTED[0], color: |guides| guides.emitted },
    ),
    Pass::guide(&[names::DIRECT_VARIANCE], Summing::Variance { of: names::DIRECT[0], color: |guides| guides.direct }),
    Pass::guide(&[OPACITY], Summing::Mean(|guides| Vec4::splat(guides.opacity))),
];

/// The number of sums that each list of passes takes for a pixel.
pub const COLOR_SUMS: usize = sum_count(&COLOR_PASSES);
pub const FIRST_HIT_SUMS: usize = sum_count(&FIRST_HIT_PASSES);
pub const GUIDE_SUMS: usize = sum_count(&GUIDE_PASSES);

/// The offsets among a tile's sums that adaptive sampling and the checks on a tile read.
pub const ALPHA_SUM: usize = offset_of(&COLOR_PASSES, "A");
pub const COLOR_VARIANCE: VarianceSums =
    VarianceSums { color: offset_of(&COLOR_PASSES, "R"), squares: offset_of(&COLOR_PASSES, names::VARIANCE) };

/// One quantity that the film keeps for each pixel, from samples of the type `Sample`.
pub struct Pass<Sample> {
    /// The names of the channels, as an EXR file has them.
    channels: &'static [&'static str],
    shown: Shown,
    summing: Summing<Sample>,
}

/// The pictures that have a pass's channels. A picture's channels come in this order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Shown {
    Always,
    /// The pictures for which this layer is asked.
    In(Layer),
    /// The pictures that are still to be denoised, which includes shards.
    ForDenoiser,
}

/// The way in which a pixel's samples become the values of a pass.
enum Summing<Sample> {
    /// The mean of the samples' values. Each channel takes one component of the vector.
    Mean(fn(&Sample) -> Vec4),
    /// The variance of the mean luminance of a colour, whose first channel is `of`. The squared luminances are summed.
    Variance { of: &'static str, color: fn(&Sample) -> Rgb },
    /// The means of the channels from this one on, which need no sums of their own.
    CopyOf(&'static str),
    /// The number of samples, which needs no sum.
    SampleCount,
}

#[inline(always)]
fn padded(value: Rgb) -> Vec4 {
    value.extend(0.0)
}

impl<Sample> Pass<Sample> {
    const fn new(channels: &'static [&'static str], shown: Shown, summing: Summing<Sample>) -> Self {
        Self { channels, shown, summing }
    }

    const fn layer(layer: Layer, summing: Summing<Sample>) -> Self {
        Self::new(layer.channels(), Shown::In(layer), summing)
    }

    /// A pass that only the denoiser reads.
    const fn guide(channels: &'static [&'static str], summing: Summing<Sample>) -> Self {
        Self::new(channels, Shown::ForDenoiser, summing)
    }

    #[inline(always)]
    const fn sum_count(&self) -> usize {
        match self.summing {
            Summing::Mean(_) | Summing::Variance { .. } => self.channels.len(),
            Summing::CopyOf(_) | Summing::SampleCount => 0,
        }
    }
}

const fn sum_count<Sample>(passes: &[Pass<Sample>]) -> usize {
    match passes {
        [] => 0,
        [first, rest @ ..] => first.sum_count() + sum_count(rest),
    }
}

/// The offset of a channel's sum among the sums of a list of passes.
const fn offset_of<Sample>(passes: &[Pass<Sample>], channel: &str) -> usize {
    let [first, rest @ ..] = passes else { panic!("no pass has this channel") };
    let mut index = 0;
    while index < first.sum_count() {
        // A constant function cannot compare strings by `==`.
        if first.channels[index].eq_ignore_ascii_case(channel) {
            return index;
        }
        index += 1;
    }
    first.sum_count() + offset_of(rest, channel)
}

/// A float that sums are kept in.
pub trait Sum: Copy + From<f32> + AddAssign + Mul<Output = Self> {}

impl Sum for f32 {}

impl Sum for f64 {}

/// Adds a sample to one pixel's `sums` for a list of passes.
#[inline(always)]
pub fn add_sample<Sample, S: Sum, const N: usize>(passes: &[Pass<Sample>; N], sample: &Sample, sums: &mut [S]) {
    let mut offset = 0;
    // The loop over the passes is written out, so that the compiler can replace each pass by its few additions.
    macro_rules! add_passes {
        ($($index:literal)*) => {
            const { assert!(N <= [$($index),*].len()) };
            $(if let Some(pass) = passes.get($index) {
                add_to_pass(pass, sample, &mut sums[offset..][..pass.sum_count()]);
                offset += pass.sum_count();
            })*
        };
    }
    add_passes!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15);
    debug_assert_eq!(offset, sums.len());
}

#[inline(always)]
fn add_to_pass<Sample, S: Sum>(pass: &Pass<Sample>, sample: &Sample, sums: &mut [S]) {
    match pass.summing {
        Summing::Mean(value) => {
            for (sum, value) in sums.iter_mut().zip(value(sample).to_array()) {
                *sum += S::from(value);
            }
        }
        Summing::Variance { color, .. } => {
            let luminance = S::from(luminance(color(sample)));
            sums[0] += luminance * luminance;
        }
        Summing::CopyOf(_) | Summing::SampleCount => {}
    }
}

/// The offsets of the sums that a variance is found from.
#[derive(Clone, Copy)]
pub struct VarianceSums {
    /// The first of the colour's three sums.
    pub color: usize,
    /// The sum of the squared luminances.
    pub squares: usize,
}

/// The formula for a channel's value, with the offsets of the sums that it reads.
#[derive(Clone, Copy)]
pub enum Source {
    /// A sum, divided by the number of samples.
    Mean(usize),
    Variance(VarianceSums),
    SampleCount,
}

/// The set of a tile's sums that a channel reads.
#[derive(Clone, Copy)]
pub enum Store {
    /// The sums of the colours and the first hits.
    Image,
    Guides,
}

/// One channel of a picture.
pub struct Channel {
    pub name: String,
    pub store: Store,
    pub source: Source,
    shown: Shown,
}

/// Appends the channels of a list of passes, whose sums begin at the offset `start` of a `store`.
fn list_channels<Sample>(passes: &[Pass<Sample>], store: Store, start: usize, channels: &mut Vec<Channel>) {
    let offset = |name| start + offset_of(passes, name);
    for &Pass { channels: names, shown, ref summing } in passes {
        for (index, &name) in names.iter().enumerate() {
            let source = match *summing {
                Summing::Mean(_) => Source::Mean(offset(name)),
                Summing::Variance { of, .. } => {
                    Source::Variance(VarianceSums { color: offset(of), squares: offset(name) })
                }
                Summing::CopyOf(first) => Source::Mean(offset(first) + index),
                Summing::SampleCount => Source::SampleCount,
            };
            channels.push(Channel { name: name.to_owned(), store, source, shown });
        }
    }
}

/// The channels of all passes.
fn all_channels() -> Vec<Channel> {
    let mut channels = Vec::new();
    list_channels(&COLOR_PASSES, Store::Image, 0, &mut channels);
    list_channels(&FIRST_HIT_PASSES, Store::Image, COLOR_SUMS, &mut channels);
    list_channels(&GUIDE_PASSES, Store::Guides, 0, &mut channels);
    channels
}

/// The summed channels of a picture with these layers and light groups, and the denoiser's if it `has_guides`.
pub fn picture_channels(layers: &[Layer], light_groups: &[Arc<str>], has_guides: bool) -> Vec<Channel> {
    let mut channels = all_channels();
    let names = light_groups.iter().flat_map(|group| light_channels(group));
    for (name, offset) in names.zip(sums_per_pixel(layers, 0)..) {
        let shown = Shown::In(Layer::Lights);
        channels.push(Channel { name, store: Store::Image, source: Source::Mean(offset), shown });
    }
    channels.retain(|channel| match channel.shown {
        Shown::Always => true,
        Shown::In(layer) => layers.contains(&layer),
        Shown::ForDenoiser => has_guides,
    });
    channels.sort_by_key(|channel| channel.shown);
    channels
}

/// The number of a pixel's sums: those of its colours, then those of its first hits, and then those of the groups.
pub fn sums_per_pixel(layers: &[Layer], group_count: usize) -> usize {
    let first_hit_sums = if needs_first_hits(layers) { FIRST_HIT_SUMS } else { 0 };
    COLOR_SUMS + first_hit_sums + 3 * group_count
}

/// Whether any of these layers shows the samples' first hits.
pub fn needs_first_hits(layers: &[Layer]) -> bool {
    FIRST_HIT_PASSES.iter().any(|pass| matches!(pass.shown, Shown::In(layer) if layers.contains(&layer)))
}

/// Whether a channel is there for the denoiser alone.
pub fn is_denoiser_channel(name: &str) -> bool {
    all_channels().iter().any(|channel| channel.name == name && channel.shown == Shown::ForDenoiser)
}

/// The variance of the mean of `count` values, from their mean and mean square. A single value may be wholly noise.
pub fn variance_of_mean(mean: f64, mean_square: f64, count: u32) -> f32 {
    let variance = if count > 1 { (mean_square - mean * mean).max(0.0) / f64::from(count - 1) } else { mean_square };
    (variance as f32).min(f32::MAX)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn summed_channels<Sample>(passes: &[Pass<Sample>]) -> String {
        let summed = passes.iter().flat_map(|pass| &pass.channels[..pass.sum_count()]);
        Vec::from_iter(summed.map(|name| name.trim_start_matches("denoise."))).join(" ")
    }

    #[test]
    fn the_sums_lie_as_checkpoints_of_version_3_store_them() {
        assert_eq!(summed_channels(&COLOR_PASSES), "R G B A variance");
        assert_eq!(summed_channels(&FIRST_HIT_PASSES), "albedo.R albedo.G albedo.B guide.X guide.Y guide.Z");
        assert_eq!(
            summed_channels(&GUIDE_PASSES),
            "albedo.R albedo.G albedo.B emitted.R emitted.G emitted.B direct.R direct.G direct.B \
            normal.X normal.Y normal.Z nearness albedo.variance emitted.variance direct.variance opacity"
        );
    }
}
