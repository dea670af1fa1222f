//! An image as named channels of floats, which is what an EXR file holds.

use std::collections::BTreeMap;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct ChannelImage {
    pub size: [usize; 2],
    pub channels: Vec<NamedChannel>,
    pub crop: Option<Crop>,
    /// ASCII text kept in the header.
    pub metadata: Option<String>,
    /// Further texts of the header, by their names.
    pub attributes: BTreeMap<String, String>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct NamedChannel {
    pub name: String,
    /// The value of each pixel, in rows from the top.
    pub values: Vec<f32>,
}

impl ChannelImage {
    /// The values of the channel with this name.
    pub fn channel(&self, name: &str) -> Option<&[f32]> {
        let channel = self.channels.iter().find(|channel| channel.name == name)?;
        Some(&channel.values)
    }

    /// Replaces the values of a channel, if the image has one of that name.
    pub fn replace(&mut self, name: &str, values: Vec<f32>) {
        if let Some(channel) = self.channels.iter_mut().find(|channel| channel.name == name) {
            channel.values = values;
        }
    }

    pub fn has_channel(&self, name: &str) -> bool {
        self.channel(name).is_some()
    }
}

/// Where an image lies within a larger one. In EXR's terms, this is the data window within the display window.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Crop {
    pub corner: [usize; 2],
    pub full_size: [usize; 2],
}

impl Crop {
    /// The crop of a `region` of left, top, width and height, or `None` if the region is the whole image.
    pub fn new(region: [u32; 4], full_size: [u32; 2]) -> Option<Self> {
        let [left, top, width, height] = region;
        if [width, height] == full_size {
            return None;
        }
        Some(Self { corner: [left as usize, top as usize], full_size: full_size.map(|side| side as usize) })
    }
}
