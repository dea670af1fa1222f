//! An image as named channels of floats, which is what an EXR file holds.

#[derive(Clone, Debug, Default, PartialEq)]
pub struct ChannelImage {
    pub size: [usize; 2],
    /// Each with its name, and rows of values from the top.
    pub channels: Vec<(String, Vec<f32>)>,
    pub crop: Option<Crop>,
    /// ASCII text kept in the header.
    pub metadata: Option<String>,
}

/// Where an image lies in the larger one that it is a part of: EXR's data window in its display window.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Crop {
    pub corner: [usize; 2],
    pub full_size: [usize; 2],
}

impl Crop {
    /// `window` is left, top, width and height. The whole image is no crop.
    pub fn new([left, top, width, height]: [u32; 4], full_size: [u32; 2]) -> Option<Self> {
        let crop = Self { corner: [left as usize, top as usize], full_size: full_size.map(|side| side as usize) };
        ([width, height] != full_size).then_some(crop)
    }
}
