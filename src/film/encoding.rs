//! From linear light to the values of a PNG or JPEG: white balance, exposure, tone mapping, background and sRGB.

use glam::{Vec3, Vec4};
use percent_encoding::{AsciiSet, CONTROLS, percent_decode_str, utf8_percent_encode};
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::image::legend::Legend;
use crate::io::black_body;
use crate::math::{linear_to_srgb, luminance};
use crate::scene::description::{Bits, Exposure, Integrator, OutputSettings, RenderSettings, Tone, WhiteBalance};

/// The settings stand in a file's header between this and a `;`.
const MARKER: &str = "halflight style ";
const ESCAPED: &AsciiSet = &CONTROLS.add(b';').add(b'%');

/// The settings with which a picture is written. Shards carry them, so that merging needs no scene.
///
/// Farms name folders by a hash of these settings as JSON. So the names and the order of the fields must stay, and
/// fields that were added later are left out while they have their defaults.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct OutputEncoding {
    pub integrator: Integrator,
    pub exposure: f32,
    pub tone: Tone,
    pub background: [f32; 3],
    pub is_transparent: bool,
    #[serde(rename = "is_deep_png")]
    pub is_16_bit_png: bool,
    pub is_half_exr: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub jpeg_quality: Option<u8>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub denoise: bool,
    /// Whether alpha holds shadows, and the light that glass lets through.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub has_catcher: bool,
    /// Whether media may add more light than their alpha has room for.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub has_media: bool,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub legends: Vec<Legend>,
    /// The light that is to look white, with the luminance 1.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub white: Option<[f32; 3]>,
}

impl OutputEncoding {
    /// `meter` gives the exposure if that is to be automatic.
    pub(crate) fn new(
        integrator: Integrator,
        settings: &RenderSettings,
        output: &OutputSettings,
        meter: impl FnOnce() -> f32,
    ) -> Self {
        let exposure = match output.exposure {
            Exposure::Stops(stops) => stops.clamp(-100.0, 100.0) as f32,
            Exposure::Auto if integrator == Integrator::Path => meter(),
            Exposure::Auto => 0.0,
        };
        Self {
            integrator,
            exposure,
            tone: output.tone,
            background: output.background.0.into(),
            is_transparent: settings.transparent,
            is_16_bit_png: output.png_bits == Bits::High,
            is_half_exr: output.exr_bits == Bits::Low,
            jpeg_quality: output.jpeg_quality.map(|quality| quality.0 as u8),
            denoise: settings.denoise == Some(true) && integrator == Integrator::Path,
            has_catcher: false,
            has_media: false,
            legends: Vec::new(),
            white: output.white_balance.map(WhiteBalance::white),
        }
    }

    /// The settings as ASCII text, for a file's header. The pixels of an EXR do not tell them.
    pub fn to_text(&self) -> String {
        format!("{MARKER}{};", utf8_percent_encode(&json!(self).to_string(), ESCAPED))
    }

    /// The settings that [`Self::to_text`] has left somewhere in a header.
    pub fn find_in(header: &[u8]) -> Option<Self> {
        let start = memchr::memmem::find(header, MARKER.as_bytes())? + MARKER.len();
        let text = str::from_utf8(header[start..].split(|&byte| byte == b';').next()?).ok()?;
        serde_json::from_str(&percent_decode_str(text).decode_utf8_lossy()).ok()
    }

    /// The settings, each under its key in a scene.
    pub fn keys(&self) -> [(&'static str, serde_json::Value); 10] {
        [
            ("integrator", json!(self.integrator)),
            ("exposure", json!(self.exposure)),
            ("white_balance", json!(self.white)),
            ("tone", json!(self.tone)),
            ("background", json!(self.background)),
            ("transparent", json!(self.is_transparent)),
            ("png_bits", json!(if self.is_16_bit_png { 16 } else { 8 })),
            ("exr_bits", json!(if self.is_half_exr { 16 } else { 32 })),
            ("jpeg_quality", json!(self.jpeg_quality)),
            ("denoise", json!(self.denoise)),
        ]
    }

    /// Encodes a premultiplied linear pixel for display, with straight alpha.
    pub(super) fn encode(&self, mut pixel: Vec4) -> Vec4 {
        if let (Some(white), Integrator::Path) = (self.white, self.integrator) {
            pixel /= Vec3::from(white).extend(1.0);
        }
        let (mut color, mut alpha) = self.straight_color_and_alpha(pixel);

        // The colour of a normal is data, which no curve may touch. The background is then encoded before the two mix.
        let is_data = self.integrator.shows_normals();
        if !self.is_transparent {
            let background = Vec3::from(self.background);
            let background = if is_data { background.map(linear_to_srgb) } else { background };
            color = background.lerp(color, alpha);
            alpha = 1.0;
        }
        if !is_data {
            color = color.map(linear_to_srgb);
        }
        color.extend(alpha)
    }

    /// The exposed and tone-mapped colour of a premultiplied pixel, and the alpha that goes with it.
    fn straight_color_and_alpha(&self, pixel: Vec4) -> (Vec3, f32) {
        let is_radiance = self.integrator == Integrator::Path;
        let shown = |color: Vec3| if is_radiance { self.tone.apply(color * self.exposure.exp2()) } else { color };
        let straight = |color: Vec3, alpha: f32| if alpha > 0.0 { color / alpha } else { Vec3::ZERO };
        let light = pixel.truncate();

        // A flame, or a highlight on clear glass, is light without coverage, which straight alpha cannot hold.
        if self.has_media {
            let alpha = pixel.w.max(shown(light).max_element().min(1.0));
            return (straight(shown(light), alpha), alpha);
        }
        let least_alpha =
            if self.has_catcher { (light.max_element() * self.exposure.exp2()).min(1.0) } else { pixel.w };
        let alpha = pixel.w.max(least_alpha);
        (shown(straight(light, alpha)), alpha)
    }
}

impl WhiteBalance {
    /// The light that is to look white, with the luminance 1.
    fn white(self) -> [f32; 3] {
        let color = match self {
            Self::Kelvins(kelvins) => black_body(kelvins),
            Self::Color(color) => color.0,
        };
        (color / luminance(color)).into()
    }
}
