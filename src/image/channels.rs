//! An image as named channels of floats, which is what an EXR file holds.

#[derive(Clone, Debug, Default, PartialEq)]
pub struct ChannelImage {
    pub size: [usize; 2],
    /// Each with its name, and rows of values from the top.
    pub channels: Vec<(String, Vec<f32>)>,
    /// ASCII text kept in the header.
    pub metadata: Option<String>,
}
