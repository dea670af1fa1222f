//! An image as named channels of floats, which is what an EXR file holds.

#[derive(Clone, Debug, Default, PartialEq)]
pub struct ChannelImage {
    pub size: [usize; 2],
    /// The name of each channel, and its values in rows from the top.
    pub channels: Vec<(String, Vec<f32>)>,
    pub crop: Option<Crop>,
    /// ASCII text kept in the header.
    pub metadata: Option<String>,
}

/// Where an image lies within a larger one. In EXR's terms, this is the data window within the display window.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Crop {
    pub corner: [usize; 2],
    pub full_size: [usize; 2],
}

impl Crop {
    /// The crop of a `window` of left, top, width and height, or `None` if the window is the whole image.
    pub fn new(window: [u32; 4], full_size: [u32; 2]) -> Option<Self> {
        let [left, top, width, height] = window;
        if [width, height] == full_size {
            return None;
        }
        Some(Self { corner: [left as usize, top as usize], full_size: full_size.map(|side| side as usize) })
    }
}
