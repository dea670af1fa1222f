//! Lights and the environment.

use schemars::JsonSchema;
use serde::Deserialize;

use super::daylight::DaylightDesc;
use crate::base::{Error, Result};
use crate::image::SkyLayout;
use crate::math::SpotFalloff;
use crate::scene::values::{Angle, Color, Direction, Fraction, GroupName, Matrix, NonNegative};

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(rename = "Light", tag = "type", deny_unknown_fields)]
pub enum LightDesc {
    /// A point that shines equally in all directions.
    Point {
        position: [f64; 3],
        /// The intensity per steradian.
        intensity: Color,
        /// The light group that the layer `lights` shows it in. Default: `lights`.
        light_group: Option<GroupName>,
    },
    /// A point that shines within a cone.
    Spot {
        position: [f64; 3],
        look_at: [f64; 3],
        /// The intensity per steradian along the axis.
        intensity: Color,
        /// The cone's full width. Default: 60.
        angle: Option<Angle>,
        /// The outer share of the angle over which it fades. Default: 0.2.
        blend: Option<Fraction>,
        /// The curve by which it fades. Default: `linear`.
        falloff: Option<SpotFalloff>,
        /// The light group that the layer `lights` shows it in. Default: `lights`.
        light_group: Option<GroupName>,
    },
    /// A disk in the sky.
    Sun {
        /// The side that it shines from.
        from: Direction,
        /// The irradiance on a surface that faces the sun. At 3.14 a white surface looks white.
        irradiance: Color,
        /// The disk's full width. Wider gives softer shadows. Default: 0.53.
        angle: Option<Angle>,
        /// Whether the camera sees the disk, if it sees the environment. Default: true.
        visible: Option<bool>,
        /// The light group that the layer `lights` shows it in. Default: `lights`.
        light_group: Option<GroupName>,
    },
}

impl LightDesc {
    pub fn light_group(&self) -> Option<&GroupName> {
        let (Self::Point { light_group, .. } | Self::Spot { light_group, .. } | Self::Sun { light_group, .. }) = self;
        light_group.as_ref()
    }
}

/// Light from all around.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
#[schemars(rename = "Environment")]
pub struct EnvironmentDesc {
    /// The radiance, or the tint of `file` or `sky`. Default: 1.
    pub color: Option<Color>,
    /// A map in latitude and longitude, such as HDR or EXR: +Y in row 0, -Z in the middle, +X at three quarters.
    pub file: Option<String>,
    pub sky: Option<DaylightDesc>,
    /// A factor on the radiance. Default: 1.
    pub strength: Option<NonNegative>,
    /// How the map covers the sphere. Default: `lat-long`.
    pub layout: Option<SkyLayout>,
    /// Turns the map: by one angle about +Y, or by three about X, Y and Z in turn.
    pub rotate: Option<SkyRotation>,
    /// Turns or mirrors the map before `rotate` does, as an object's `matrix` would.
    pub matrix: Option<Matrix>,
    /// Whether the camera sees the environment instead of `output.background`. Default: true, but false in the
    /// `softbox` studio unless it is a `sky`.
    pub visible: Option<bool>,
    /// The light group that the layer `lights` shows it in. Default: `environment`.
    pub light_group: Option<GroupName>,
}

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[schemars(untagged, inline)]
pub enum SkyRotation {
    List([f64; 3]),
    Other(f64),
}

impl EnvironmentDesc {
    /// Whether the keys give a sky of their own, and do not just change that of a file.
    pub fn has_own_sky(&self) -> bool {
        self.color.is_some() || self.file.is_some() || self.sky.is_some()
    }

    pub fn check(&self) -> Result<()> {
        let Some(daylight) = &self.sky else { return Ok(()) };
        if self.file.is_some() {
            return Err(Error::new("an environment is either a `file` or a `sky`").under("sky"));
        }
        daylight.check().map_err(|error| error.under("sky"))
    }
}
