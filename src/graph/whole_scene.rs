//! What the file of a whole scene says beside its nodes: its sky, and how it is to be rendered.

use glam::DMat3;

use super::light::Daylight;
use super::materials::ImageSource;
use super::time::Shutter;
use crate::image::SkyLayout;
use crate::math::Rgb;
use crate::medium::Coefficients;

/// The settings that a file states. Those of the user come first.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct FileSettings {
    /// The picture's width and height in pixels.
    pub size: Option<[u32; 2]>,
    /// The part of that picture which is rendered, as left, top, width and height.
    pub region: Option<[u32; 4]>,
    pub samples: Option<u32>,
    pub max_bounces: Option<u32>,
    /// Whether scattering in a medium counts towards `max_bounces`.
    pub counts_medium_bounces: bool,
    /// The medium that fills all space.
    pub fog: Option<Coefficients>,
    pub filter: Option<FileFilter>,
    /// Whether anything moves during the [exposure](Self::EXPOSURE), so that even a still is blurred.
    pub has_motion: bool,
    /// Whether the file is a USD stage. That belongs to no renderer, so ours keeps its own way of scattering light.
    pub is_usd: bool,
}

impl FileSettings {
    /// The span of time that a file's own exposure is mapped to.
    pub const EXPOSURE: Shutter = Shutter { frame: 0, fps: 24.0, open_share: 1.0 };
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FileFilter {
    Box,
    Tent,
    Gaussian,
}

/// Light from all around.
#[derive(Clone, Debug)]
pub struct FileSky {
    /// The radiance, or the factor on the `image` or on the `daylight`.
    pub tint: Rgb,
    pub daylight: Option<Daylight>,
    pub image: Option<ImageSource>,
    pub layout: SkyLayout,
    /// The rotation from the map's axes to the model's, which may also mirror it.
    pub to_model: DMat3,
    /// Whether the camera sees the sky.
    pub is_visible: bool,
}

impl FileSky {
    pub fn uniform(radiance: Rgb) -> Self {
        Self {
            tint: radiance,
            daylight: None,
            image: None,
            layout: SkyLayout::LatLong,
            to_model: DMat3::IDENTITY,
            is_visible: true,
        }
    }
}
