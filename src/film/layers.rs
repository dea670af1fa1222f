//! The names under which a picture holds its layers, and the facts that go with them.

use crate::scene::description::Layer;

/// The attribute of a picture that holds its camera, as an inline table of TOML.
pub const CAMERA_ATTRIBUTE: &str = "halflight/camera";
/// The attribute that holds the length of one step in a PNG of the depth.
pub const DEPTH_SCALE_ATTRIBUTE: &str = "halflight/depth_scale";
/// The attribute that names the light group of the environment. A file sorts its channels, so their order cannot tell.
pub const ENVIRONMENT_ATTRIBUTE: &str = "halflight/environment_group";

const LIGHT_PREFIX: &str = "light.";
/// The layers that may be written as half floats, which are too coarse for distances and numbers.
const COARSE_LAYERS: [Layer; 4] = [Layer::Albedo, Layer::Normal, Layer::Noisy, Layer::GuideNormal];

impl Layer {
    /// The names of the layer's channels, unless those depend on the scene.
    pub(crate) const fn channels(self) -> &'static [&'static str] {
        match self {
            Self::Albedo => &["albedo.R", "albedo.G", "albedo.B"],
            Self::Normal => &["normal.X", "normal.Y", "normal.Z"],
            Self::Depth => &["Z"],
            Self::Object => &["object.id"],
            Self::Noisy => &["noisy.R", "noisy.G", "noisy.B"],
            Self::Node => &["node.id"],
            Self::Material => &["material.id"],
            Self::Position => &["position.X", "position.Y", "position.Z"],
            Self::Uv => &["uv.U", "uv.V"],
            Self::Flow => &["flow.X", "flow.Y"],
            Self::GuideNormal => &["guide.X", "guide.Y", "guide.Z"],
            Self::Cryptomatte | Self::Lights => &[],
        }
    }

    /// The attribute that lists, as JSON, the name that each number of a mask stands for.
    pub(crate) fn names_attribute(self) -> String {
        format!("halflight/names/{}", self.name())
    }
}

/// The channels of a light group.
pub fn light_channels(group: &str) -> [String; 3] {
    ["R", "G", "B"].map(|color| format!("{LIGHT_PREFIX}{group}.{color}"))
}

/// The light group that a channel is the red of.
pub fn group_of_red_channel(channel: &str) -> Option<&str> {
    channel.strip_prefix(LIGHT_PREFIX)?.strip_suffix(".R")
}

/// Whether a channel has 16 bits in a file of half floats.
pub fn may_be_half(channel: &str) -> bool {
    ["R", "G", "B", "A"].contains(&channel)
        || channel.starts_with(LIGHT_PREFIX)
        || COARSE_LAYERS.iter().any(|layer| layer.channels().contains(&channel))
}
