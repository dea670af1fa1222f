//! The `[output]` table of a scene: how the picture is written. It is recorded as `[render]` is.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize, Serializer};

use crate::scene::values::{Color, Positive, Whole, WrittenColor};

/// How image files are written.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
#[schemars(rename = "Output")]
pub struct OutputSettings {
    /// The exposure of PNG and JPEG files in stops, each of which doubles the brightness. "auto" meters the picture.
    pub exposure: Exposure,
    /// The light that is to look white in PNG and JPEG files: a colour temperature in kelvins, or a colour.
    pub white_balance: Option<WhiteBalance>,
    /// The tone mapping curve of PNG and JPEG files.
    pub tone: Tone,
    /// The background colour of PNG and JPEG files, unless `render.transparent` is set. Default: black, or white in the
    /// `softbox` studio.
    pub background: Color,
    /// The bits per channel of PNG files: 8 or 16.
    pub png_bits: Bits<8, 16>,
    /// The bits per channel of EXR files: 32 for float, or 16 for half.
    pub exr_bits: Bits<16, 32>,
    /// The quality of JPEG files, from 1 to 100. Default: 95.
    pub jpeg_quality: Option<Whole<1, 100>>,
    /// The layers (AOVs) that EXR files hold beside the picture.
    pub layers: Vec<Layer>,
    /// The length of one step in a PNG of the depth. Default: the least power of ten that lets all objects fit.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub depth_scale: Option<Positive>,
}

impl Default for OutputSettings {
    fn default() -> Self {
        Self {
            exposure: Exposure::Stops(0.0),
            white_balance: None,
            tone: Tone::None,
            background: Color(glam::Vec3::ZERO),
            png_bits: Bits::Low,
            exr_bits: Bits::High,
            jpeg_quality: None,
            layers: Vec::new(),
            depth_scale: None,
        }
    }
}

/// How much a picture is brightened.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(try_from = "WrittenExposure")]
#[schemars(inline, !try_from, with = "serde_json::Value", extend("anyOf" = [{ "type": "number" }, { "const": "auto" }]))]
pub enum Exposure {
    Stops(f64),
    /// As a camera's meter would have it, so that the objects are middle grey on average.
    Auto,
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum WrittenExposure {
    Text(String),
    Other(f64),
}

impl TryFrom<WrittenExposure> for Exposure {
    type Error = &'static str;

    fn try_from(written: WrittenExposure) -> Result<Self, Self::Error> {
        match written {
            WrittenExposure::Other(stops) => Ok(Self::Stops(stops)),
            WrittenExposure::Text(word) if word.eq_ignore_ascii_case("auto") => Ok(Self::Auto),
            WrittenExposure::Text(_) => Err("must be a number of stops, or \"auto\""),
        }
    }
}

impl Serialize for Exposure {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match *self {
            Self::Stops(stops) => serializer.serialize_f64(stops),
            Self::Auto => serializer.serialize_str("auto"),
        }
    }
}

/// The light that is to look white.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(try_from = "WrittenColor", untagged)]
#[schemars(inline, !try_from, with = "Color")]
pub enum WhiteBalance {
    /// The light of a black body at this temperature.
    Kelvins(f64),
    Color(Color),
}

impl TryFrom<WrittenColor> for WhiteBalance {
    type Error = String;

    fn try_from(written: WrittenColor) -> Result<Self, String> {
        match written {
            // A cooler body has no blue within the gamut of Rec. 709.
            WrittenColor::Number(kelvins @ 2000.0..=40_000.0) => Ok(Self::Kelvins(kelvins)),
            WrittenColor::Number(kelvins) => Err(format!("must be from 2000 to 40000 kelvins, not {kelvins}")),
            color => match Color::try_from(color)? {
                color if color.0.min_element() > 1e-4 * color.0.max_element() => Ok(Self::Color(color)),
                _ => Err("must have some red, some green and some blue".to_owned()),
            },
        }
    }
}

/// One of two bit depths.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(try_from = "u32")]
#[schemars(inline, extend("enum" = [LOW, HIGH]))]
pub enum Bits<const LOW: u32, const HIGH: u32> {
    Low,
    High,
}

impl<const LOW: u32, const HIGH: u32> TryFrom<u32> for Bits<LOW, HIGH> {
    type Error = String;

    fn try_from(bits: u32) -> Result<Self, String> {
        if bits == LOW {
            Ok(Self::Low)
        } else if bits == HIGH {
            Ok(Self::High)
        } else {
            Err(format!("must be {LOW} or {HIGH}, not {bits}"))
        }
    }
}

impl<const LOW: u32, const HIGH: u32> Serialize for Bits<LOW, HIGH> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_u32(match self {
            Self::Low => LOW,
            Self::High => HIGH,
        })
    }
}

/// The tone mapping curve, which fits the bright light of a path-traced picture into the range of a PNG or JPEG.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Tone {
    /// Values above 1 are clipped.
    None,
    /// Colours keep their value up to 0.8, then roll off towards white.
    Soft,
    /// Colours are divided by 1 + luminance, which never clips but looks flat.
    Reinhard,
    /// An S-shaped curve gives the contrast of film.
    Filmic,
    /// Khronos PBR Neutral: under white light, a glossy product shows its own sRGB colour.
    PbrNeutral,
    /// AgX covers a wide range, and bright colours fade to white without changing their hue.
    Agx,
}

/// A layer (AOV) that an EXR file can hold beside the picture.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Layer {
    /// The colour of the first surface that is neither a mirror nor clear glass, as `albedo.R`, `albedo.G` and `albedo.B`.
    Albedo,
    /// The unit shading normal at the pixel's centre in world space, as `normal.X`, `normal.Y` and `normal.Z`.
    Normal,
    /// The distance along the view's axis at the pixel's centre, as `Z`. It is infinite where no object is seen.
    Depth,
    /// The object's number counted from 1, as `object.id`. It is 0 where no object is seen.
    Object,
    /// The picture as it is before denoising, as `noisy.R`, `noisy.G` and `noisy.B`.
    Noisy,
    /// The number of the node of the object's file, as `node.id`.
    Node,
    /// The number of the material, as `material.id`.
    Material,
    /// The point at the pixel's centre in world space, as `position.X`, `position.Y` and `position.Z`.
    Position,
    /// The texture coordinates at the pixel's centre, as `uv.U` and `uv.V`.
    Uv,
    /// The optical flow to the next frame or view in pixels, as `flow.X` to the right and `flow.Y` downward.
    Flow,
    /// Anti-aliased masks of the objects, the nodes and the materials, in the Cryptomatte format.
    Cryptomatte,
    /// The light of each light group, as `light.NAME.R`, `light.NAME.G` and `light.NAME.B`. They sum to the picture.
    Lights,
    /// The mean normal of the surfaces that `albedo` shows, for other denoisers, as `guide.X`, `guide.Y` and `guide.Z`.
    GuideNormal,
}

impl Layer {
    /// The name that the layer has in a scene.
    pub(crate) fn name(self) -> String {
        serde_json::json!(self).as_str().unwrap_or_default().to_owned()
    }

    /// Whether the layer tells the nodes of a model's file apart.
    pub(crate) fn needs_nodes(self) -> bool {
        matches!(self, Self::Node | Self::Cryptomatte)
    }

    /// Whether the layer is a mask, whose numbers stand for names.
    pub(crate) fn is_mask(self) -> bool {
        matches!(self, Self::Object | Self::Node | Self::Material | Self::Cryptomatte)
    }

    /// About how many channels the layer has, for predicting memory.
    pub(super) fn usual_channel_count(self) -> u32 {
        match self {
            Self::Cryptomatte => 36,
            Self::Lights => 12,
            Self::Albedo | Self::GuideNormal => 6,
            _ => 3,
        }
    }
}
